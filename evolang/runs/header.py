"""What a run file says of itself: its space, algorithm and settings, and whether a script agrees with them."""

import json
import math
import warnings
import zlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import attrs
from toolz import dissoc

from evolang.engine.arguments import default_for
from evolang.engine.settings import Settings
from evolang.language.algorithm import Algorithm
from evolang.language.errors import PipelineError
from evolang.language.parser import parse
from evolang.language.text import Writer
from evolang.spaces import Choice, Mixed, Space, as_space
from evolang.spaces.structure import Label
from evolang.store.codec import Codec
from evolang.store.errors import StoreError
from evolang.store.file import RunFile, Write
from evolang.store.plain import plain, strict_json


class Header:
    """The `run` table, as `entries`. It also turns this run's spaces and points into text and back."""

    def __init__(self, space: Space, entries: dict[str, Any], labels: Mapping[str, Any]) -> None:
        self.space, self.entries, self._writer = space, entries, Writer()
        self._writer.labels.update(labels)
        self.labels, self.write = self._writer.labels, self._writer.write
        self._texts: dict[int, tuple[Space, str]] = {}
        self._spaces: dict[str, Space] = {}
        self.read_as(space)
        self.codec = Codec(self._text_of, self._space_of)
        self.complaint = ""  # why the algorithm could not be rebuilt

    @classmethod
    def of(cls, space: Space, algorithm: Algorithm, settings: Settings, *, cheap_constraints: bool) -> "Header":
        if not space._storable:
            raise StoreError(f"A run file cannot hold the points of {space!r}. Give ev.Custom encode= and decode=.")
        header = cls(space, {}, {})
        header.entries = {
            "space": header._text_of(space),
            "labels": list(header._writer.labels),
            **_naming(algorithm),
            "settings": attrs.asdict(settings),
            "cheap_constraints": cheap_constraints,
        }
        return header

    @classmethod
    def read(cls, file: RunFile, names: Mapping[str, Any]) -> "Header":
        entries = _entries(file)
        try:
            labels = {label: names.get(label, Label(label)) for label in entries["labels"]}  # or it stands as its label
            return cls(as_space(parse(entries["space"], labels)), entries, labels)
        except (ValueError, TypeError) as error:
            raise StoreError(f"{file.path} is damaged: its space cannot be read ({error}).") from None

    @property
    def settings(self) -> Settings:
        return Settings(**self.entries["settings"])

    @property
    def units(self) -> list[float] | None:
        """The scales that unbounded variables took from `x0`, if they took any."""
        return self.entries.get("units")

    @property
    def unfitted(self) -> bool:
        """Whether the run named no algorithm, and has yet to learn how many trials are evaluated at once."""
        return self.entries.get("parallel", 1) is None

    def fitted(self, parallel: int) -> Algorithm:
        """Become that of the default for so many workers."""
        self.entries |= _naming(algorithm := default_for(parallel)) | {"parallel": parallel}
        return algorithm

    @cached_property
    def checksum(self) -> int:
        """Of its space, which a stored state must be of."""
        return zlib.crc32(self.entries["space"].encode(errors="replace"))

    def read_as(self, space: Space) -> None:
        """Stored populations of a space with this one's text are to be read as this one's."""
        self._spaces[self._text_of(space)] = space

    def algorithm(self, names: Mapping[str, Any], *, cheap_constraints: bool) -> Algorithm | None:
        """The algorithm rebuilt from its text, or None if it needs something that was not supplied."""
        if self.entries["cheap_constraints"] and not cheap_constraints:
            self.complaint = "It has cheap constraints: give them to Run.open as cheap_constraints=."
            return None
        if missing := _needed(self.space):
            needs = f"Its space needs {', '.join(missing)}: give them to Run.open as names={{...}}."
            self.complaint = f"{needs} The space is {self.entries['space']:.300}"
            return None
        if "parallel" in self.entries:  # the default has a long text, and is built sooner than read
            default = default_for(self.entries["parallel"] or 1)
            if str(default) == self.entries["algorithm"]:
                return default
        try:
            algorithm = parse(self.entries["algorithm"], names)
        except PipelineError as error:
            self.complaint = str(error)
            return None
        return algorithm if isinstance(algorithm, Algorithm) else None

    def unrunnable(self) -> StoreError:
        return StoreError(f"This run can be read and told, but cannot breed. {self.complaint}")

    def written(self) -> Write:
        return "INSERT OR REPLACE INTO run VALUES (?, ?)", [(name, json.dumps(v)) for name, v in self.entries.items()]

    def adopt(self, file: RunFile, *, seeded: bool, change_algorithm: bool, change_space: bool) -> bool:
        """Refuse a file that holds another run than this header's, and say whether the algorithm changes."""
        stored = _entries(file)
        own, theirs = self.entries["settings"], stored["settings"]
        own.update(seed=own["seed"] if seeded else theirs["seed"], planned=theirs["planned"])
        differences = [
            f"its {_OPTIONS.get(name, name)} is {theirs[name]!r}, not {value!r}"
            for name, value in json.loads(json.dumps(own)).items()
            if theirs[name] != value
        ]
        moved = stored["space"] != self.entries["space"]
        fix = "Use another file." if differences else "To go on with its results in this space, pass change_space=True."
        if moved and not change_space:
            differences = [_space_difference(Header.read(file, {}).space, self.space), *differences]
        if differences:
            raise StoreError(f"{file.path} holds another run: {'; '.join(differences)}. {fix}")
        if self.entries["recipe"] == default_for(1)._recipe and (stored.get("parallel") or 1) > 1:
            self.fitted(stored["parallel"])
        theirs = {"parallel"} if moved else {"parallel", "units"}
        self.entries = dissoc(stored, *["units"] * moved) | dissoc(self.entries, *theirs)
        if stored["algorithm"] == self.entries["algorithm"]:
            return False
        if "parallel" in stored and stored["recipe"] != self.entries["recipe"]:
            self.entries["parallel"] = 1
        if stored["recipe"] is not None and stored["recipe"] == self.entries["recipe"]:
            message = (
                f"{stored['recipe']} has other stages now than in {file.path}. The run goes on from its population."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=5)
        elif not change_algorithm:
            before, now = (entries["recipe"] or entries["algorithm"] for entries in (stored, self.entries))
            raise StoreError(
                f"{file.path} holds a run of another algorithm.\n  stored: {before}\n  given:  {now}\n"
                "To go on from its population with this one, pass change_algorithm=True."
            )
        return True

    def require_same(self, file: RunFile) -> None:
        """For a copy of a run, whose file may have been replaced since."""
        stored = _entries(file)
        own = json.loads(json.dumps(self.entries))
        if any(stored[name] != own[name] for name in ("space", "settings", "algorithm")):
            raise StoreError(f"{file.path} now holds another run than the one that was copied.")

    def __deepcopy__(self, memo: object) -> "Header":
        return self  # its labels must stay the very objects of the space

    def __reduce__(self) -> tuple[Any, ...]:
        return Header, (self.space, self.entries, self._writer.labels), {"complaint": self.complaint}

    def json(self, point: Any, space: Space) -> str:
        return strict_json(self.plain(point, space))

    def plain(self, point: Any, space: Space) -> Any:
        """A point as JSON can hold it. An option that it cannot hold stands as its label."""
        return plain(space._record(point), self.write)

    def _text_of(self, space: Space) -> str:
        if id(space) not in self._texts:
            self._texts[id(space)] = space, self._writer.write(space)
        return self._texts[id(space)][1]

    def _space_of(self, text: str) -> Space:
        if text not in self._spaces:
            self._spaces[text] = as_space(parse(text, self._writer.labels))
        return self._spaces[text]


def _naming(algorithm: Algorithm) -> dict[str, Any]:
    return {"algorithm": Writer().write(algorithm._unobserved()), "recipe": algorithm._recipe}


def stored_parallel(file: RunFile) -> int | None:
    """How many workers the default of this file is fitted to; None if that is still open."""
    parallel: int | None = _entries(file).get("parallel", 1)
    return parallel


def _needed(part: Any) -> list[str]:
    """The labels in a space that breeding cannot do without. It can without a choice's options, and primitives."""
    if isinstance(part, Label):
        return [str(part)]
    if isinstance(part, Space) and not isinstance(part, Choice):
        part = attrs.astuple(part, recurse=False)  # type: ignore[arg-type]
    return [label for each in part for label in _needed(each)] if isinstance(part, tuple) else []


_OPTIONS = {"directions": "direction", "plays": "playing of games", "finalists": "number of external finalists"}


def _entries(file: RunFile) -> dict[str, Any]:
    try:
        entries = {name: json.loads(value) for name, value in file.rows("SELECT name, value FROM run")}
        entries["settings"] = attrs.asdict(Settings(**entries["settings"]))
        if not all(0 < unit < math.inf for unit in entries.get("units", ())):
            raise ValueError("units")
        if (parallel := entries.get("parallel")) is not None and not (type(parallel) is int and 0 < parallel < 2**31):
            raise ValueError("parallel")
        missing = {"space", "labels", "algorithm", "recipe", "cheap_constraints"} - entries.keys()
    except (ValueError, TypeError, KeyError) as error:
        missing = {str(error)}
    if missing:
        raise StoreError(f"{file.path} is damaged: its description cannot be read ({min(missing)}).")
    return entries


def _space_difference(stored: Space, given: Space) -> str:
    if isinstance(stored, Mixed) and isinstance(given, Mixed):
        before, now = dict(stored._entries), dict(given._entries)
        for name in before | now:
            if Writer().write(before.get(name)) != Writer().write(now.get(name)):
                return f"in its space {name!r} is {before.get(name, 'absent')}, not {now.get(name, 'absent')}"
        if list(before) != list(now):
            return f"its variables are in the order {list(before)}, not {list(now)}"
    if repr(stored) == repr(given):
        texts = Writer().write(stored), Writer().write(given)
        start = max(0, next((i for i, (a, b) in enumerate(zip(*texts, strict=False)) if a != b), 0) - 30)
        return "its space has ...{:.90}..., not ...{:.90}...".format(*(text[start:] for text in texts))
    return f"its space is {stored!r}, not {given!r}"
