"""The objectives that the contract is checked on: standard ones, and a user's problem."""

import random
import zlib
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from evolang.engine.failure import Failure
from evolang.engine.problem import Problem
from evolang.engine.trials import Trial, wanted_by
from evolang.language.algorithm import Algorithm
from evolang.language.outcome import Outcome
from evolang.language.parameters import frozen, same
from evolang.language.task import Task
from evolang.spaces import Array, Cartesian, Rules, Space

_SIGNED = ("value", "cases", "scores", "gradient")  # what turns round with the direction
_NUMBERS = (*_SIGNED, "inequalities", "equalities", "measures")
_OTHER = {"min": "max", "max": "min"}


class Objective(ABC):
    """For one run. It checks and logs each point. With a `sign` of −1 it is −f, in the other direction."""

    _wants: Sequence[str] = ()  # which of its trial's id and seed it takes

    def __init__(self, space: Space, directions: list[str], sign: int) -> None:
        self.space, self.keys, self._sign = space, list[bytes](), sign
        self.directions = directions if sign > 0 else [_OTHER[word] for word in directions]

    @abstractmethod
    def __call__(self, x: Any, **trial: int) -> Any: ...

    @abstractmethod
    def gave(self, point: Any, value: Any) -> bool:
        """Whether this is a value of f at the point."""

    def of(self, trial: Trial) -> Any:
        return self(trial.x, **{name: getattr(trial, name) for name in self._wants})


def _genome(point: Any, space: Space) -> Array:
    try:
        return space.encode(point, exact=True)
    except ValueError as error:
        raise AssertionError(f"it gave a point outside the space: {error}") from None


class Given(Objective):
    """A problem's objective. A vectorised one gets a point at a time, so that no value depends on its batch."""

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        objectives: int,
        told: dict[bytes, dict[Hashable, dict[str, Any]]],
        sign: int = 1,
    ) -> None:
        """The runs of one check share what has been `told` for each point, by its trial's id and seed."""
        task = Task.of(problem.space, problem.direction, objectives)
        super().__init__(problem.space, ["min" if each > 0 else "max" for each in np.atleast_1d(task.sign)], sign)
        self._problem, self._told, self._wants = problem, told, wanted_by(problem.objective)
        self._asked = task.matches if algorithm.plays else problem.space

    def __call__(self, x: Any, **trial: int) -> Outcome:
        genome = _genome(x, self._asked)
        self.keys.append(key := self._asked.hashes(genome[None])[0])
        told, occasion = self._told.setdefault(key, {}), tuple(trial.values())
        if occasion not in told:
            told[occasion] = self._repeatable(genome, trial)
        fields = told[occasion]
        return Outcome(**fields | {name: self._sign * fields[name] for name in _SIGNED if name in fields})

    def gave(self, point: Any, value: Any) -> bool:
        told = self._told.get(self.space.hashes(_genome(point, self.space)[None])[0], {})
        return any(np.array_equal(each["value"].ravel(), np.ravel(value), equal_nan=True) for each in told.values())

    def _repeatable(self, genome: Array, trial: dict[str, int]) -> dict[str, Any]:
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        first, second = self._fields(genome, trial), self._fields(genome, trial)
        random.setstate(states[0])  # or the algorithm would be blamed for an objective that seeds these
        np.random.set_state(states[1])  # noqa: NPY002
        for name in _NUMBERS:
            if not same(a := frozen(first.get(name)), b := frozen(second.get(name))):
                raise ValueError(
                    f"The objective does not repeat: at {self._asked.point(genome)!r:.200} its {name} was {a}, and "
                    f"then {b}. So the check cannot tell whether the algorithm does.\n"
                    "Write it as f(x, *, seed), and draw its random numbers from that seed."
                )
        return first

    def _fields(self, genome: Array, trial: dict[str, int]) -> dict[str, Any]:
        """A copy of the result for one point, without its `info`."""
        objective, vectorized = self._problem.objective, self._problem.vectorized
        try:
            if vectorized:
                told = objective(self._asked.decode(genome[None]), **{k: np.array([v]) for k, v in trial.items()})
            else:
                told = objective(self._asked.point(genome), **trial)
        except Failure as failure:
            told = failure
        if told is None or isinstance(told, Failure):
            raise ValueError(
                f"The objective gives no result at {self._asked.point(genome)!r:.200}, and the check needs one for "
                "every point. Return NaN there."
            ) from told
        outcome = told if isinstance(told, Outcome) else Outcome(told)
        fields = {name: np.array(v) for name in _NUMBERS if (v := getattr(outcome, name)) is not None and np.size(v)}
        fields |= {"usage": outcome.usage} if len(outcome.usage) else {}
        return {name: np.asarray(column[0]) for name, column in fields.items()} if vectorized else fields


def _measures(algorithm: Algorithm) -> bool:
    """Whether a built-in part of it reads measures."""
    names = (term.name for part in algorithm._inner() for term in part._walk())
    return any(name.startswith("archive.") or name == "rank.novelty" for name in names)


class _Place(NamedTuple):
    """What is worked out for a point: where it lies in the unit cube, its key, and its value or values."""

    unit: Array
    key: bytes
    value: Any


class Bowls(Objective):
    """Bowls with a little roughness, in any space."""

    def __init__(
        self,
        space: Space,
        algorithm: Algorithm,
        objectives: int,
        constrained: bool,
        places: dict[Hashable, _Place],
        sign: int = 1,
    ) -> None:
        """The runs of one check meet the same points, so they share the `places` that have been worked out."""
        super().__init__(space, ["min"] * objectives, sign)
        self._places, self._constrained, self.objectives = places, constrained, objectives
        self._measured = _measures(algorithm)
        self._sides = Task.of(space).matches if algorithm.plays else None
        self._centres = [np.linspace(0.2, 0.7, space.length) + 0.2 * i for i in range(objectives)]
        self._states = space.states.sample(3, np.random.default_rng(0)) if isinstance(space, Rules) else ()

    def gave(self, point: Any, value: Any) -> bool:
        return bool(self._placed(point, self.space).value == value)

    def __call__(self, x: Any, **trial: int) -> Any:
        """The value of a point, or in a game the difference between the players' values."""
        if self._sides is not None:
            first, second = self._placed(x[0], self._sides.first), self._placed(x[1], self._sides.second)
            self.keys.append(first.key + second.key)
            return self._sign * (first.value - second.value)
        unit, key, value = self._placed(x, self.space)
        self.keys.append(key)
        value = self._sign * (np.array(value) if self.objectives > 1 else np.float64(value))
        found: dict[str, Any] = {"measures": np.clip(unit[[0, -1]], 0, 1)} if self._measured else {}
        if isinstance(self.space, Rules):
            for genes in self._states:
                x(self.space.states.point(genes))
                x.reward(unit[0])
            found["usage"] = x.usage
        elif self._constrained:
            found |= {"inequalities": [0.4 - unit[0]], "equalities": [(unit[-1] - 0.6) / 100]}
        return Outcome(value, **found) if found else value

    def _placed(self, point: Any, space: Space) -> _Place:
        content = id(space), _content(point)
        if (place := self._places.get(content)) is None:
            place = self._places[content] = self._place(point, space)
        return place

    def _place(self, point: Any, space: Space) -> _Place:
        genome = _genome(point, space)
        if space._structures or isinstance(space, Cartesian):  # where many genomes stand for one point
            unit = np.tanh(np.hstack(space._features(genome[None]), dtype=float)[0])
        else:
            unit = (genome - np.where(space.bounded, space.low, 0)) / np.where(space.span > 0, space.span, 1)
        key = space.hashes(genome[None])[0]
        roughness = zlib.crc32(key) % 4 / 1000
        values = [float(((unit - np.resize(centre, len(unit))) ** 2).sum()) + roughness for centre in self._centres]
        return _Place(unit, key, values if self.objectives > 1 else values[0])


def _content(point: Any) -> Hashable:
    """Equal only for plain points that are the same in type and value."""
    if type(point) is dict:
        return tuple((name, _content(value)) for name, value in point.items())
    if type(point) is np.ndarray and not point.dtype.hasobject:
        return point.dtype, point.shape, point.tobytes()
    return (type(point), point) if type(point) in (int, float, str, type(None)) else object()
