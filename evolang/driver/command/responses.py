"""A program's named outputs, and which of them are objectives and constraints."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
from toolz import unique, valmap

from evolang.driver.command.arithmetic import Formula
from evolang.language.errors import did_you_mean
from evolang.language.outcome import Outcome

_LIMITS = ("min", "max", "equals")


def _names(objectives: int | str | Sequence[str]) -> tuple[str, ...]:
    if isinstance(objectives, int):
        return ("f",) if objectives == 1 else tuple(f"f{i}" for i in range(1, objectives + 1))
    return (objectives,) if isinstance(objectives, str) else tuple(objectives)


@attrs.frozen
class Responses:
    """`constraints` maps each name to its limits: {"max": 500}, {"min": 1, "max": 2} or {"equals": 0}.

    A study may have `derived` outputs. A trial then gives the `sources` that they are worked out from.
    """

    objectives: tuple[str, ...] = attrs.field(default=1, converter=_names)
    constraints: Mapping[str, Mapping[str, float]] = attrs.field(factory=dict)
    derived: Mapping[str, Formula] = attrs.field(factory=dict)
    sources: tuple[str, ...] = ()

    @classmethod
    def unnamed(cls, objectives: int, inequalities: int, equalities: int) -> "Responses":
        """Those of a run that was made in Python, called as `export` calls them."""
        limits = {f"inequalities[{i}]": {"max": 0.0} for i in range(inequalities)}
        return cls(objectives, limits | {f"equalities[{i}]": {"equals": 0.0} for i in range(equalities)})

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.constraints, Mapping):
            raise ValueError("constraints must map names to limits, as in {'stress': {'max': 500}}.")
        if not self.objectives or not all(isinstance(name, str) for name in self.names):
            raise ValueError("There must be at least one objective, and each name must be text.")
        for name, limits in self.constraints.items():
            if not isinstance(limits, Mapping) or not limits:
                raise ValueError(f"The constraint {name!r} needs a limit: min, max or equals.")
            for key, limit in limits.items():
                if key not in _LIMITS:
                    raise ValueError(
                        f"The constraint {name!r} has {key!r}, not min, max or equals.{did_you_mean(key, _LIMITS)}"
                    )
                if isinstance(limit, bool) or not isinstance(limit, int | float) or limit != limit:
                    raise ValueError(f"The {key} of the constraint {name!r} must be a number, not {limit!r}.")
                if isinstance(limit, int) and limit.bit_length() > 1000:
                    raise ValueError(f"The {key} of the constraint {name!r} is too large. For no limit, leave it out.")

            if limits.get("min", -math.inf) > limits.get("max", math.inf):
                raise ValueError(f"The constraint {name!r} has its min above its max.")

    @property
    def names(self) -> list[str]:
        return list(unique([*self.objectives, *self.constraints]))

    @property
    def measured(self) -> list[str]:
        """What a trial gives, in the order in which unnamed numbers are taken."""
        return list(self.sources) if self.derived else self.names

    def as_json(self) -> dict[str, Any]:
        return {"objectives": list(self.objectives), "constraints": valmap(dict, self.constraints)}

    def completed(self, outputs: Mapping[str, Any], point: Mapping[str, Any]) -> dict[str, Any]:
        """With the derived outputs, unless these were given in the place of their sources."""
        known, derived = {**outputs, **point}, {}
        for name, formula in self.derived.items() if outputs.keys() >= set(self.sources) else ():
            known[name] = derived[name] = formula.value(known)
        return {**outputs, **derived}

    def outcome(self, outputs: Mapping[str, Any], point: Mapping[str, Any] | None = None) -> Outcome:
        outputs = self.completed(outputs, point or {})
        limits = [(outputs[name], key, limit) for name, each in self.constraints.items() for key, limit in each.items()]
        values = [outputs[name] for name in self.objectives]
        return Outcome(
            values if len(values) > 1 else values[0],
            [value - limit if key == "max" else limit - value for value, key, limit in limits if key != "equals"],
            [value - limit for value, key, limit in limits if key == "equals"],
            dict(outputs) if len(outputs) > 1 else None,
        )
