"""A study file: a run described in TOML."""

import os
import re
import sys
import tomllib
from pathlib import Path
from typing import Any

import evolang as ev
from evolang.cli.formulas import checked_formulas
from evolang.cli.keys import AT_THE_TOP, NUMBER, checked
from evolang.cli.variables import variable
from evolang.driver.command.responses import Responses
from evolang.driver.command.text import decoded, encoding_of
from evolang.language.errors import did_you_mean

LARGEST = 2_000_000  # bytes

# tomllib takes quadratic time over the parts of a dotted key.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){50}""")
_OF_THE_RUN: dict[str, Any] = {
    **dict.fromkeys(["budget", "generations", "stagnation", "seed", "retries", "horizon"], NUMBER),
    **dict.fromkeys(["target", "seconds", "tolerance", "quorum"], NUMBER),
    **dict.fromkeys(["cache", "noisy"], bool),
    "x0": (dict, list),
}
_STUDY = _OF_THE_RUN | {
    "algorithm": str,
    "asynchronous": bool,
    "direction": str,
    "workers": int,
    "store": str,
    "cheap_constraints": (list, str),
    **dict.fromkeys(["variables", "objectives", "constraints", "derived", "command"], dict),
}
_COMMAND = {
    "run": (list, str),
    "templates": (list, dict, str),
    "files": (list, str),
    "pattern": (str, dict),
    "dakota": (bool, str),
    "timeout": NUMBER,
    "env": dict,
    **dict.fromkeys(["json", "output", "folder", "stdin"], str),
    **dict.fromkeys(["keep", "shell"], bool),
}
_HOMES = dict.fromkeys(_COMMAND, "in [command]") | dict.fromkeys(_STUDY, AT_THE_TOP)


class Study:
    """A study file, read and checked. Paths in it start from its own folder."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            data = checked(_load(path), _STUDY, "the study", _HOMES)
            if not data.get("variables"):
                raise ValueError("it needs a [variables] table, such as span = { low = 8.0, high = 14.0 }.")
            self.space = {name: variable(name, entry, _HOMES) for name, entry in data["variables"].items()}
            if "direction" in data and "objectives" in data:
                raise ValueError("it has both direction and [objectives]. Give each objective its direction there.")
            objectives = data.get("objectives", {"f": data.get("direction", "min")})
            for name, direction in objectives.items():
                if not isinstance(direction, str) or direction.lower() not in ("min", "max"):
                    raise ValueError(f'the direction of {name} must be "min" or "max", not {direction!r:.60}.')
            cheap, responses = (
                data.get("cheap_constraints", []),
                Responses(list(objectives), data.get("constraints", {})),
            )
            self.responses, self.rules = checked_formulas(
                self.space, responses, data.get("derived", {}), [cheap] if isinstance(cheap, str) else cheap
            )
            algorithm = algorithm_from(data.get("algorithm", "auto"))
            self._command = checked(data["command"], _COMMAND, "[command]", _HOMES) if "command" in data else None
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        named = algorithm if "algorithm" in data else None  # a run that names none fits the default to its workers
        self.algorithm = ev.asynchronous(algorithm) if data.get("asynchronous") else named
        self.options: dict[str, Any] = {key: data[key] for key in _OF_THE_RUN if key in data} | {
            "direction": [direction.lower() for direction in objectives.values()],
            "cheap_constraints": self.rules,
        }
        self.workers: int = data.get("workers", 1)
        self.store = path.parent / os.path.expanduser(data["store"]) if "store" in data else path.with_suffix(".db")

    def command(self, store: Path) -> ev.Command:
        if self._command is None or "run" not in self._command:
            raise ValueError(f'{self._path} names no program. Add a [command] table with run = ["program", ...].')
        options = {"folder": store.absolute().with_suffix(".trials"), **self._command}
        names = {"objectives": self.responses.objectives, "constraints": self.responses.constraints}
        if self.responses.derived:
            names = {"objectives": self.responses.measured}
        try:
            command = ev.Command(options.pop("run"), home=self._path.parent, **names, **options)  # type: ignore[arg-type]
        except (ValueError, TypeError) as error:
            raise ValueError(f"{self._path}, [command]: {error}") from None
        command._responses = self.responses
        return command


def algorithm_from(text: str) -> ev.Algorithm:
    """A recipe's name, a call such as de(size=20), or the text of an algorithm."""
    text = text.strip()
    name = text.removeprefix("recipes.")
    if re.fullmatch(r"[\w-]+", name):
        if name.lower() not in ev.recipes.catalog:
            hint = did_you_mean(name.lower(), ev.recipes.catalog) or " evolang recipes lists them."
            raise ValueError(f"there is no recipe {name!r}.{hint}")
        return ev.recipes.catalog[name.lower()]()
    try:
        algorithm = ev.parse(text)
    except ev.PipelineError as error:
        raise ValueError(f"in the algorithm: {error}") from None
    if not isinstance(algorithm, ev.Algorithm):
        raise ValueError(f"{text!r:.200} is not a whole algorithm. Write Algorithm(init.uniform(50), step).")
    return algorithm


def _load(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        data = file.read(LARGEST + 1)
    if len(data) > LARGEST:
        raise ValueError(f"it is larger than {LARGEST:,} bytes.")
    if data.startswith(b"SQLite format"):
        raise ValueError("it is a run file, where a study file was expected.")
    try:
        text = decoded(data, "strict")
    except UnicodeDecodeError as error:
        line = data[: data.find(error.object) + error.start].count(b"\n") + 1
        raise ValueError(f"line {line} is not UTF-8 or UTF-16. Save the file as UTF-8.") from None
    if not (encoding := encoding_of(data)).startswith("utf"):
        print(f"{path} is not UTF-8, so it was read as {encoding}.", file=sys.stderr)
    if _LONG_KEY.search(text):
        raise ValueError("it is nested too deeply.")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        wrong = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise ValueError(f"{error}: {wrong.strip():.120}{_advice(wrong)}") from None


def _advice(line: str) -> str:
    if "\\" in line:
        return "\nPut a Windows path or a pattern in 'single quotes', where a backslash is itself."
    if re.search(r"[“”‘’]", line):
        return '\nUse straight quotes, ".'
    if re.search(r"=\s*-?\d+,\d", line):
        return "\nWrite numbers with a decimal point, and no comma."
    if re.search(r"[^\x00-\x7f]", line) and re.search(r"[\xa0\u200b\u2212\ufeff]", line):
        return "\nThe line has a special space or minus sign. Type it again."
    return ""
