"""One run of a program, told to a person: what went in, what came out, and what was read."""

import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from toolz import unique

from evolang.driver.command import outputs, running
from evolang.driver.command.responses import Responses
from evolang.driver.command.text import decoded
from evolang.engine.failure import Unreadable

_LINES, _WIDTH = 20, 200  # of each file


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(re.sub(r"[\0-\x08\n-\x1f\x7f]", "?", line), file=sys.stderr, flush=True)  # a terminal obeys these


def went_in(
    folder: Path,
    argv: Sequence[str] | str,
    environment: Mapping[str, str],
    files: Mapping[str, bytes],
    templates: Mapping[str, bytes],
) -> Iterator[str]:
    yield f"Folder: {folder}"
    yield f"Command: {argv if isinstance(argv, str) else shlex.join(argv)}"
    yield f"Environment: {' '.join(f'{name}={shlex.quote(value)}' for name, value in environment.items())}"
    for name, content in files.items():
        blank = set(decoded(templates.get(name, b"")).split("\n"))
        lines = [(number, line) for number, line in _numbered(decoded(content)) if line not in blank]
        yield from _excerpt(f"Filled into {name}" if name in templates else f"Written to {name}", lines)


def came_out(folder: Path, output: str, patterns: Mapping[str, str], seconds: float) -> Iterator[str]:
    yield f"After {seconds:.3g} s the folder has: {', '.join(sorted(path.name for path in folder.glob('*'))):.500}"
    for name in unique([running.STDOUT, running.STDERR, output]):
        with suppress(Unreadable):  # the failure says why, if it matters
            yield from _excerpt(f"Came out in {name}", _numbered(outputs.read(folder / name)))
    with suppress(Unreadable):
        text = outputs.read(folder / output) if patterns else ""
        for name, pattern in patterns.items():
            matches = list(re.finditer(pattern, text, re.MULTILINE))
            if not matches:
                yield f"The pattern for {name} matches nothing."
                continue
            line = text.count("\n", 0, matches[-1].end(1)) + 1
            others = f", the last of {len(matches):,} matches" if len(matches) > 1 else ""
            yield f"The pattern for {name} finds {matches[-1][1]!r:.60} on line {line}{others}."


def was_read(values: Mapping[str, Any], responses: Responses) -> Iterator[str]:
    yield "Read:"
    for name, value in values.items():
        notes = [f"from {responses.derived[name].text}"] if name in responses.derived else []
        notes += ["objective"] * (name in responses.objectives)
        notes += [f"{key} {limit}" for key, limit in responses.constraints.get(name, {}).items()]
        yield f"  {name} = {value!r:.{_WIDTH}}" + (f" ({', '.join(notes)})" if notes else "")


def _numbered(text: str) -> list[tuple[int, str]]:
    return [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _excerpt(title: str, lines: Sequence[tuple[int, str]]) -> Iterator[str]:
    yield title + (f", the last {_LINES} of {len(lines):,} lines:" if len(lines) > _LINES else ":")
    yield from (f"{number:>5} | {line:.{_WIDTH}}" for number, line in lines[-_LINES:])
