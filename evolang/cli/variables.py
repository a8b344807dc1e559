"""The variables of a study file."""

from collections.abc import Callable, Mapping
from typing import Any

import evolang as ev
from evolang.cli.keys import AT_THE_TOP, NUMBER, checked
from evolang.language.errors import did_you_mean

_VARIABLE = {
    **dict.fromkeys(["low", "high"], (*NUMBER, list)),
    "choices": (list, dict),
    "type": str,
    "log": bool,
    "step": NUMBER,
    "ordered": bool,
    "dim": (int, list),
}
_KEYS_OF = {
    "real": ({"low", "high"}, {"log", "step", "dim"}),
    "integer": ({"low", "high"}, {"log", "step", "dim"}),
    "choice": ({"choices"}, {"ordered", "dim"}),
    "bits": ({"dim"}, set()),
    "permutation": ({"dim"}, set()),
    "simplex": ({"dim"}, set()),
}
_COUNTED: dict[str, Callable[[int], ev.Space]] = {"bits": ev.Bits, "permutation": ev.Permutation, "simplex": ev.Simplex}


def variable(name: str, entry: Any, homes: Mapping[str, str]) -> ev.Space | ev.OneOf:
    if homes.get(name) == AT_THE_TOP and not isinstance(entry, dict):
        raise ValueError(f"{name} stands under [variables]. Move it to the top, before the first [table].")
    given = dict(checked(entry, _VARIABLE, f"the variable {name!r}", homes))
    kind = given.pop("type", "choice" if "choices" in given else "real").lower()
    if kind not in _KEYS_OF:
        hint = did_you_mean({"float": "real", "int": "integer"}.get(kind, kind), _KEYS_OF)
        raise ValueError(f"the type of {name!r} must be one of {', '.join(_KEYS_OF)}, not {kind!r}.{hint}")
    needed, optional = _KEYS_OF[kind]
    for key in sorted(needed - given.keys()):
        raise ValueError(f"the variable {name!r} needs {key}.")
    for key in sorted(given.keys() - needed - optional):
        raise ValueError(f"the variable {name!r} is of the type {kind}, which takes no {key}.")
    if not all(type(choice) in (str, int, float, bool) for choice in given.get("choices", ())):
        raise ValueError(f"the choices of {name!r} must be text, numbers, true or false.")
    try:
        if kind in ("real", "integer"):
            return (ev.Real if kind == "real" else ev.Integer)(given.pop("low"), given.pop("high"), **given)
        if kind == "choice":
            choices = given.pop("choices")
            return _one_of(choices, given) if isinstance(choices, dict) else ev.Choice(choices, **given)
        return _COUNTED[kind](given["dim"])
    except ValueError as error:
        raise ValueError(f"the variable {name!r}: {error}") from None


def _one_of(choices: dict[str, Any], others: Mapping[str, Any]) -> ev.OneOf:
    for key in sorted(others):
        raise ValueError(f"its choices have variables of their own, so it takes no {key}.")
    for option, entries in choices.items():
        if not isinstance(entries, dict):
            raise ValueError(f"the choice {option!r} needs a table of its variables, or {{}}, not {entries!r:.60}.")
    return ev.OneOf({option: {n: variable(n, e, {}) for n, e in own.items()} for option, own in choices.items()})
