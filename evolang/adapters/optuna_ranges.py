"""Optuna's parameters and constraints, which may differ from trial to trial, as those of a run, which may not."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import evolang as ev
from evolang.spaces.space import FARTHEST

_MOST_STEPS = 2**50  # of an ev.Integer
_SOON = 10  # a range that changes twice within so many trials is taken to depend on the trial
_ABSENT = -1.0  # met, and not at 0, where a model would take the boundary to be

Conversion = Callable[[Any, Any], Any]


class Variable(NamedTuple):
    """One parameter. Both conversions also get its distribution in the trial at hand, which matters if that varies."""

    space: ev.Space
    parameter: Conversion  # from a point of the space
    point: Conversion


def variable(given: Any, *, varying: bool) -> Variable:
    """A range that varies, or that no space of ours has, is searched as the share of the way through it."""
    if varying:
        return Variable(ev.Real(0, 1), at_share, _share)
    if hasattr(given, "choices"):
        return Variable(ev.Choice(_distinct(given)), *[lambda value, _: _chosen(value, given)] * 2)
    whole = isinstance(given.low, int)
    try:
        space = (ev.Integer if whole else ev.Real)(
            given.low, given.high, log=given.log, step=None if given.log else given.step
        )
    except ValueError:
        return Variable(ev.Real(0, 1), lambda x, _: at_share(x, given), lambda value, _: _share(value, given))
    return Variable(space, _same, _same)


def too_wide(given: Any) -> bool:
    """Whether no space of ours has its numbers."""
    if hasattr(given, "choices") or given.log or math.inf in (-given.low, given.high):
        return False
    return bool(max(-given.low, given.high) > FARTHEST or (given.step and _steps(given, given.high) > _MOST_STEPS))


def at_share(share: float, given: Any) -> Any:
    """The value that lies this share of the way through the range."""
    if given.log:
        return _nearest(math.exp((1 - share) * math.log(given.low) + share * math.log(given.high)), given)
    if given.step:
        return min(given.low + int(Fraction(share) * (_steps(given, given.high) + 1)) * given.step, given.high)
    return _nearest((1 - share) * given.low + share * given.high, given)


def _share(value: Any, given: Any) -> float:
    if given.low == given.high:
        return 0.5
    if given.step and not given.log:
        return (2 * _steps(given, value) + 1) / (2 * _steps(given, given.high) + 2)
    scale: Any = math.log if given.log else Fraction
    return float((scale(value) - scale(given.low)) / (scale(given.high) - scale(given.low)))


def _steps(given: Any, value: Any) -> int:
    return round((Fraction(value) - Fraction(given.low)) / Fraction(given.step))


def _same(value: Any, given: Any) -> Any:
    return value


def _nearest(x: Any, given: Any) -> Any:
    return min(max(round(x) if given.step else x, given.low), given.high)


def _distinct(given: Any) -> list[Any]:
    """Optuna takes equal choices, such as 1 and True, for the first of them."""
    return [each for i, each in enumerate(given.choices) if given.to_internal_repr(each) == i]


def _chosen(value: Any, given: Any) -> Any:
    return given.choices[given.to_internal_repr(value)]


class Ranges:
    """The latest distribution of each parameter, and the names of those whose range goes by the trial."""

    def __init__(self) -> None:
        self.latest: dict[str, Any] = {}
        self.varying: set[str] = set()
        self._changed: dict[str, int] = {}

    def note(self, trial: Any) -> None:
        for name, given in trial.distributions.items():
            known = self.latest.setdefault(name, given)
            if known != given and (name not in self.varying or not alike(known, given)):
                if alike(known, given) and trial.number - self._changed.get(name, -math.inf) <= _SOON:
                    self.varying.add(name)
                self.latest[name], self._changed[name] = given, trial.number

    def searchable(self) -> dict[str, Any]:
        return {name: each for name, each in sorted(self.latest.items()) if name in self.varying or not _fixed(each)}


class Constraints(NamedTuple):
    """The names of those that every complete trial has set, and whether there are others."""

    always: tuple[str, ...] | None = None
    others: bool = False

    def noting(self, trial: Any) -> "Constraints":
        names = set(_limits(trial))
        always = names if self.always is None else set(self.always)
        return Constraints(tuple(sorted(always & names)), self.others or always != names)

    def inequalities(self, trial: Any) -> list[float]:
        """The others are one inequality: their total violation, or else the tightest. An absent one is met."""
        limits = dict(_limits(trial))
        own = [limits.pop(name) for name in self.always or ()]
        rest = sum(value for value in limits.values() if value > 0) or max(limits.values(), default=_ABSENT)
        return [*own, rest] if self.others else own


def _limits(trial: Any) -> Any:
    return getattr(trial, "constraints", {})  # they came with Optuna 5


def alike(a: Any, b: Any) -> bool:
    """Whether both are ranges of numbers, of one type and scale."""
    return type(a) is type(b) and not hasattr(a, "choices") and a.log == b.log


def _fixed(given: Any) -> bool:
    return (
        all(given.to_internal_repr(each) == 0 for each in given.choices)
        if hasattr(given, "choices")
        else bool(given.single())
    )
