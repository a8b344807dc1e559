"""`ev.Command`."""

import copy
import os
import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeAlias

from toolz import valmap

from evolang.driver.command.responses import Responses
from evolang.driver.command.running import stop
from evolang.driver.command.trial import Setup, evaluate, prepared
from evolang.driver.objective import CONVENTION, Evaluator
from evolang.language.outcome import Outcome
from evolang.platforms import find_program, program_names
from evolang.spaces import Space

PathLike: TypeAlias = str | os.PathLike[str]


class Command:
    """An objective that runs a program, in a new folder for each trial.

    The point goes wherever `{name}` or `{name:format}` stands in `argv` and in the `templates`; or to the
    file `json`; or else after the last argument. `{id}` and `{seed}` are the trial's. `files` are copied in.

    The result is read from standard output or the file `output`: bare numbers, JSON, or the group of a
    `pattern`, which may be one for each name. `objectives` is a count or a list of names, and `constraints`
    maps further names to their limits, such as `{"stress": {"max": 500}}`.

    With `dakota=True` or "aprepro" the program is a Dakota analysis driver. A program that fails, prints no
    result or outlasts `timeout` keeps its folder, and its trial is retried. `keep=True` keeps every folder.

    >>> import sys, tempfile
    >>> square = Command([sys.executable, "-c", "print({x} * {x})"], folder=tempfile.gettempdir())
    >>> square(3.0).value
    9.0
    """

    def __init__(
        self,
        argv: Sequence[PathLike] | str,
        *,
        templates: Sequence[PathLike] | Mapping[str, PathLike] = (),
        json: str | None = None,
        files: Sequence[PathLike] = (),
        output: str | None = None,
        pattern: str | Mapping[str, str] | None = None,
        objectives: int | str | Sequence[str] = 1,
        constraints: Mapping[str, Mapping[str, float]] | None = None,
        dakota: bool | Literal["aprepro"] = False,
        timeout: float | None = None,
        folder: PathLike = "trials",
        keep: bool = False,
        shell: bool = False,
        home: PathLike = ".",
    ) -> None:
        """Relative paths, those among the arguments too, start from `home`."""
        home = Path(os.path.expanduser(home)).absolute()
        dakota = "aprepro" if str(dakota).lower() == "aprepro" else dakota
        if dakota not in (True, False, "aprepro"):
            raise ValueError(f"dakota must be true, false or 'aprepro', not {dakota!r}.")
        if dakota and (output or pattern):
            raise ValueError("A Dakota driver writes a results file, so it takes neither output nor pattern.")
        if timeout is not None and (
            isinstance(timeout, bool) or not isinstance(timeout, int | float) or not 0 < timeout < 1e9
        ):
            raise ValueError(f"timeout must be a number of seconds above 0, not {timeout!r}.")
        folder, copied = _from(home, folder), [_existing(_from(home, file)) for file in _listed(files)]
        for source in copied:
            if folder.resolve().is_relative_to(source.resolve()):
                raise ValueError(f"{source} cannot be copied for each trial, since it holds the trials' folders.")
        if not isinstance(templates, Mapping):
            templates = {_place(_from(home, template), copied): template for template in _listed(templates)}
        sources = {name: _existing(_from(home, source)) for name, source in templates.items()}
        responses = Responses(objectives, constraints or {})
        patterns = _patterns(pattern, responses.names)
        own = {*sources, *(file.name for file in copied), *filter(None, (json, output))}
        for name in own:
            if Path(name).anchor or ".." in Path(name).parts:
                raise ValueError(f"{name!r} must be a name inside the trial's folder.")
        self._setup = Setup(
            argv=_command_line(argv, home, own, sources, shell=shell),
            home=home,
            folder=folder,
            files=copied,
            sources=sources,
            templates=valmap(Path.read_bytes, sources),
            json=json,
            output=output,
            patterns=patterns,
            responses=responses,
            dakota=dakota,
            timeout=timeout,
            keep=keep,
        )

    _wants = ("id", "seed")

    def __call__(self, x: Any, *, id: int = 0, seed: int = 0) -> Outcome:
        """Run the program for one point. It raises `ev.Failure` if there is no result."""
        return evaluate(self._setup, x, id, seed)

    def _evaluator(self, space: Space, timeout: float | None, convention: int = CONVENTION) -> Evaluator:
        """With a copy for the run, whose programs can be stopped without touching another run's."""
        own = copy.copy(self)
        setup = own._setup = prepared(self._setup, space, timeout, convention)
        count, outputs = len(setup.responses.objectives), setup.responses.as_json()
        return Evaluator(own, external=True, objectives=count, outputs=outputs, close=partial(stop, setup))

    def __repr__(self) -> str:
        return f"<Command {self._setup.argv!r}>"


def _listed(paths: PathLike | Sequence[PathLike]) -> Sequence[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else paths


def _from(home: Path, path: PathLike) -> Path:
    return home / os.path.expanduser(path)


def _existing(path: Path) -> Path:
    if not os.path.exists(path):
        raise ValueError(f"{path} does not exist.")
    return path


def _place(template: Path, files: Sequence[Path]) -> str:
    """A template goes to the top of a trial's folder, unless it lies in a folder that is copied."""
    return str(next((template.relative_to(f.parent) for f in files if template.is_relative_to(f)), template.name))


def _patterns(pattern: str | Mapping[str, str] | None, names: Sequence[str]) -> dict[str, str]:
    if pattern is None:
        return {}
    patterns = dict(pattern) if isinstance(pattern, Mapping) else {names[0]: pattern}
    for name in names:
        if name not in patterns:
            raise ValueError(f"There is no pattern for {name!r}. Give one for each of {list(names)}.")
    for name, text in patterns.items():
        try:
            groups = re.compile(text).groups
        except (re.error, TypeError, OverflowError, RecursionError) as error:
            raise ValueError(f"The pattern for {name!r} is not a regular expression: {error}.") from None
        if groups != 1:
            raise ValueError(rf"The pattern for {name!r} needs one group around the number, as in 'mass = (\S+)'.")
    return patterns


def _command_line(
    argv: Sequence[PathLike] | str, home: Path, own: set[str], templates: Mapping[str, Path], *, shell: bool
) -> list[str] | str:
    """The program runs elsewhere, so arguments that name files at home are made absolute."""
    if shell != isinstance(argv, str) or not argv:
        raise ValueError("Give the command as a list of arguments, or as one line of text with shell=True.")
    if isinstance(argv, str):
        return argv
    words = [os.fspath(word) if isinstance(word, str | os.PathLike) else str(word) for word in argv]
    program = os.path.expanduser(words[0])
    words[0] = next((name for name in program_names(program) if name in own or os.path.isfile(home / name)), program)
    filled = {source: name for name, source in templates.items()}
    words = [filled.get(home / word, word) for word in words]
    local = [any(Path(word).is_relative_to(name) for name in own) for word in words]
    words = [
        str(home / w) if os.path.isfile(home / w) and not here else w for w, here in zip(words, local, strict=True)
    ]
    if local[0]:
        words[0] = os.path.join(os.curdir, os.path.normpath(words[0]))
    elif find_program(words[0], home) is None:
        raise ValueError(f"The program {words[0]!r} was not found, or is not executable.")
    return words
