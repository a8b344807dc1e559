"""The variables of a study file."""

from collections.abc import Mapping
from typing import Any

import evolang as ev
from evolang.cli.keys import AT_THE_TOP, NUMBER, checked
from evolang.language.errors import did_you_mean

_VARIABLE = {"low": (*NUMBER, list), "high": (*NUMBER, list), "choices": list, "type": str, "log": bool, "dim": int}
_KEYS_OF = {
    "real": ({"low", "high"}, {"log", "dim"}),
    "integer": ({"low", "high"}, {"dim"}),
    "choice": ({"choices"}, {"dim"}),
    "bits": ({"dim"}, set()),
    "permutation": ({"dim"}, set()),
}


def variable(name: str, entry: Any, homes: Mapping[str, str]) -> ev.Space:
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
            return ev.Choice(given["choices"], given.get("dim"))
        return ev.Bits(given["dim"]) if kind == "bits" else ev.Permutation(given["dim"])
    except ValueError as error:
        raise ValueError(f"the variable {name!r}: {error}") from None
