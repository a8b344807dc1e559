"""Variables that exist only under some options of a choice."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

import attrs

from evolang.spaces.discrete import Choice
from evolang.spaces.space import Space

DEEPEST = 8  # OneOfs inside one another

Entries: TypeAlias = "tuple[tuple[str, Space | OneOf], ...]"


def checked_entries(given: Mapping[Any, Any]) -> Entries:
    """Those of a dict space or of one option. No name may stand for two variables of the same point."""
    taken: set[str] = set()
    for name, entry in given.items():
        if not isinstance(name, str) or not isinstance(entry, Space | OneOf) or hasattr(entry, "_entries"):
            raise TypeError(
                f"A dict space maps names to spaces, such as 'span': ev.Real(8, 14), not {name!r}: {entry!r}."
            )
        for each in [name, *(entry._below if isinstance(entry, OneOf) else ())]:
            if each in taken:
                raise ValueError(
                    f"The name {each!r} is used both under an option of a OneOf and outside that OneOf, "
                    "so a point could have it twice. Rename one of them."
                )
            taken.add(each)
    return tuple(given.items())


def _branches(options: Mapping[Any, Mapping[str, Any]]) -> tuple[tuple[Any, Entries], ...]:
    if not isinstance(options, Mapping) or not options:
        raise ValueError(
            "OneOf needs a dict of options, each with a dict of its variables, "
            f"such as {{'rbf': {{'gamma': ev.Real(0, 1)}}, 'linear': {{}}}}, not {options!r}."
        )
    for option, entries in options.items():
        if not (type(option) in (str, int, bool, type(None)) or (type(option) is float and math.isfinite(option))):
            raise ValueError(f"An option of a OneOf is text, a finite number, True, False or None, not {option!r}.")
        if not isinstance(entries, Mapping):
            raise ValueError(f"The option {option!r} needs a dict of its variables, or {{}} for none, not {entries!r}.")
    return tuple((option, checked_entries(entries)) for option, entries in options.items())


@attrs.frozen(slots=False, repr=False)
class OneOf:
    """An entry of a dict space that chooses an option, and brings in that option's own variables.

    The objective gets one flat dict, with the option and only the variables under it. Several options may share a
    variable, if they give it the same space. A variable may be a `OneOf` itself, up to 8 deep.

    >>> import evolang as ev
    >>> space = {"kernel": OneOf({"rbf": {"gamma": ev.Real(0, 1)}, "linear": {}}), "C": ev.Real(1, 9)}
    >>> ev.Run(space, x0={"kernel": "linear", "C": 2}).ask()[0].x
    {'kernel': 'linear', 'C': 2.0}
    """

    _options: tuple[tuple[Any, Entries], ...] = attrs.field(converter=_branches)

    def __attrs_post_init__(self) -> None:
        if self._depth > DEEPEST:
            raise ValueError(f"OneOfs may be nested at most {DEEPEST} deep.")
        self._below  # noqa: B018  # so that a mistake shows now

    @cached_property
    def _depth(self) -> int:
        inner = (entry for _, entries in self._options for _, entry in entries if isinstance(entry, OneOf))
        return 1 + max((entry._depth for entry in inner), default=0)

    @cached_property
    def _choice(self) -> Choice:
        return Choice([option for option, _ in self._options], ordered=False)

    @cached_property
    def _below(self) -> dict[str, "Space | OneOf"]:
        """The variables under all its options, at any depth."""
        found: dict[str, tuple[Any, Space | OneOf]] = {}
        for option, entries in self._options:
            for name, entry in flattened(entries).items():
                first, known = found.setdefault(name, (option, entry))
                if not _same(known, entry):
                    raise ValueError(
                        f"The variable {name!r} is {known!r} under the option {first!r}, but {entry!r} under "
                        f"{option!r}. Give it the same space under both, or two names."
                    )
        return {name: entry for name, (_, entry) in found.items()}

    def _as_dict(self) -> dict[Any, dict[str, Any]]:
        return {option: dict(entries) for option, entries in self._options}

    def _unordered_choices(self) -> "OneOf":
        return OneOf({option: {n: e._unordered_choices() for n, e in entries} for option, entries in self._options})

    def __repr__(self) -> str:
        return f"OneOf({self._as_dict()!r})"


def flattened(entries: Entries) -> dict[str, Space | OneOf]:
    """Each entry, followed by the variables under it."""
    found: dict[str, Space | OneOf] = {}
    for name, entry in entries:
        found |= {name: entry, **(entry._below if isinstance(entry, OneOf) else {})}
    return found


def count(entries: Entries) -> float:
    """How many points there are."""
    sizes = [sum(count(own) for _, own in e._options) if isinstance(e, OneOf) else e.size for _, e in entries]
    return math.inf if math.inf in sizes else math.prod(sizes)


def _same(a: Any, b: Any) -> bool:
    try:
        return a is b or bool(a == b)
    except ValueError:  # options that are arrays
        return repr(a) == repr(b)
