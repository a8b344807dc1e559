"""The contract that every algorithm keeps, as a check that you can run on your own."""

import random
import tempfile
import zlib
from collections.abc import Callable, Hashable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evolang.driver.minimize import minimize
from evolang.engine.result import Result
from evolang.language.algorithm import Algorithm
from evolang.language.asynchronous import inside
from evolang.language.errors import PipelineError
from evolang.language.genes import points_of
from evolang.language.outcome import Outcome
from evolang.language.parser import parse
from evolang.language.population import Frame
from evolang.runs.run import Run
from evolang.spaces import (
    Array,
    Bits,
    Cartesian,
    Choice,
    Grammar,
    Graph,
    Integer,
    List,
    Permutation,
    Real,
    Rules,
    Space,
    SpaceLike,
    Subset,
    Tour,
    Tree,
    as_space,
)

__all__ = ["check_algorithm"]

_SPACES: tuple[SpaceLike, ...] = (
    Real(-5, 5, dim=4),
    Real(1e-3, 10, log=True),
    Integer(-3, 12, dim=5),
    Bits(24),
    Permutation(8),
    {
        "length": Real([0, 500, 2], [10, 20_000, 2]),
        "count": Integer(1, 9),
        "material": Choice(["steel", "oak", None]),
        "switches": Bits(3),
        "order": Permutation(4),
    },
)
_STRUCTURES: tuple[SpaceLike, ...] = (
    Tree(["add", "mul", "sin"], ["x", "y"], constants=Real(-1, 1), nodes=30),
    List(Integer(0, 9), 1, 12),
    Grammar("<e> ::= x | y | (<e> + <e>) | f(<e>)", 5, 20),
    Graph(8, 12, inputs=2, outputs=1, acyclic=True, label=Real(-1, 1)),
    Rules(Real(0, 1, dim=2), Choice(["left", "right"]), longest=8),
    Subset(12, (2, 6)),
    Tour(np.random.default_rng(0).random((12, 12))),
)


def check_algorithm(
    algorithm: Algorithm,
    space: SpaceLike | None = None,
    *,
    budget: int = 503,
    seed: int = 0,
    stored: bool = True,
    objectives: int = 1,
    constraints: bool = False,
) -> None:
    """Raise AssertionError if the algorithm breaks the engine's contract.

    - Its text parses back to an equal algorithm.
    - `minimize`, whole batches, and shuffled single tells give the same run; so does maximising −f.
    - It spends its budget exactly, or says why it stopped. A larger budget continues the same run.
    - Every point is in the space, and outside games every value belongs to its point.
    - With `stored`, a run file that is reopened after every tell gives the same run, for the first 20 tells.
    - It leaves the global random generators alone.

    Without a `space` it is checked on each of several kinds of vector that it accepts, or else of structure. The
    objective has as many values as `objectives`, and with `constraints` an inequality and an equality. For an
    archive or `rank.novelty` it also has two measures, from 0 to 1.

    >>> import evolang as ev
    >>> check_algorithm(ev.recipes.de(), ev.Real(-1, 1, dim=3))
    """
    _require(parse(str(algorithm), algorithm.labels()) == algorithm, "its text does not parse back to it")
    if inside(algorithm) is not None:
        raise ValueError("An asynchronous run depends on the order of its results. Check the algorithm inside it.")
    spaces = _accepted(algorithm, objectives) if space is None else [as_space(space)]
    for each in spaces:
        try:
            _check(
                algorithm,
                partial(_Objective, each, algorithm, objectives, constraints, {}),
                budget,
                seed,
                stored=stored and each is spaces[-1],
            )
        except AssertionError as error:
            raise AssertionError(f"In {each!r}, {error}\nThe algorithm: {algorithm}") from None


def _require(holds: object, complaint: str) -> None:
    if not holds:
        raise AssertionError(f"{complaint}.")


def _accepted(algorithm: Algorithm, objectives: int) -> list[Space]:
    accepted, refusals = list[Space](), []
    for spaces in (_SPACES, _STRUCTURES):
        for space in () if accepted else map(as_space, spaces):
            try:
                algorithm._compile(Frame.of(space, objectives=objectives))
                accepted.append(space)
            except PipelineError as error:
                refusals.append(error)
    if not accepted:
        refusals[0].add_note("None of the standard spaces suits this algorithm. Give check_algorithm one that does.")
        raise refusals[0]
    return accepted


def _measures(algorithm: Algorithm) -> bool:
    """Whether a built-in part of it reads measures."""
    names = (term.name for part in algorithm._inner() for term in part._walk())
    return any(name.startswith("archive.") or name == "rank.novelty" for name in names)


class _Place(NamedTuple):
    """What is worked out for a point: where it lies in the unit cube, its key, and its value or values."""

    unit: Array
    key: bytes
    value: Any


class _Objective:
    """Bowls with a little roughness. It checks and logs each point that it is given."""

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
        self._places = places
        self.space, self.objectives, self.keys = space, objectives, list[bytes]()
        self._constrained, self._sign = constrained, sign
        self._measured = _measures(algorithm)
        self._sides = Frame.of(space).matches if algorithm._plays else None
        self._centres = [np.linspace(0.2, 0.7, space.length) + 0.2 * i for i in range(objectives)]
        self._states = space.states.sample(3, np.random.default_rng(0)) if isinstance(space, Rules) else ()

    def value(self, point: Any) -> Any:
        return self._placed(point, self.space).value

    def __call__(self, x: Any) -> Any:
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

    def _values(self, unit: Array, key: bytes) -> Any:
        centres = (centre if len(centre) == len(unit) else np.resize(centre, len(unit)) for centre in self._centres)
        values = [float(((unit - centre) ** 2).sum()) + zlib.crc32(key) % 4 / 1000 for centre in centres]
        return values if self.objectives > 1 else values[0]

    def _placed(self, point: Any, space: Space) -> _Place:
        content = id(space), _content(point)
        if (place := self._places.get(content)) is None:
            place = self._places[content] = self._place(point, space)
        return place

    def _place(self, point: Any, space: Space) -> _Place:
        try:
            genome = space.encode(point, exact=True)
        except ValueError as error:
            raise AssertionError(f"it gave a point outside the space: {error}") from None
        if space._structures or isinstance(space, Cartesian):  # where many genomes stand for one point
            unit = np.tanh(np.hstack(space._features(genome[None]), dtype=float)[0])
        else:
            unit = (genome - np.where(space._bounded, space.low, 0)) / np.where(space.span > 0, space.span, 1)
        key = space._keys(genome[None])[0]
        return _Place(unit, key, self._values(unit, key))


def _content(point: Any) -> Hashable:
    """Equal only for plain points that are the same in type and value."""
    if type(point) is dict:
        return tuple((name, _content(value)) for name, value in point.items())
    if type(point) is np.ndarray and not point.dtype.hasobject:
        return point.dtype, point.shape, point.tobytes()
    return (type(point), point) if type(point) in (int, float, str, type(None)) else object()


def _check(algorithm: Algorithm, made: Callable[..., _Objective], budget: int, seed: int, *, stored: bool) -> None:
    objective, states = made(), _global_states()
    space, options = objective.space, dict[str, Any](seed=seed, horizon=budget, objectives=objective.objectives)
    result = minimize(
        objective,
        space,
        algorithm,
        budget=budget,
        progress=False,
        callback=lambda r: _check_values(r, objective),
        **options,
    )
    _require(states == _global_states(), "it uses a global random generator, and not the rng that it is given")
    _require(result.evaluations == len(objective.keys) <= budget, "it does not count its evaluations")
    _require(result.evaluations == budget or result.stop_reason == "stalled", "it does not spend its budget")
    _check_values(result, objective)

    def run(budget: int, direction: str = "min", store: Path | None = None) -> Run:
        return Run(space, algorithm, direction=direction, budget=budget, store=store, **options)

    drivers: dict[str, Callable[[_Objective], Result]] = {
        "telling one by one in a shuffled order": lambda f: _shuffled(run(budget), f),
        "maximising -f in whole batches": lambda f: _in_batches(run(budget, "max"), f),
        "raising the budget from 1 and asking for whole batches": lambda f: _continued(run(1), f, budget),
    }
    for name, drive in drivers.items():
        other = drive(again := made(-1 if name.startswith("maximising") else 1))
        same = again.keys == objective.keys and _summary(other) == _summary(result)
        _require(same, f"{name} gives another run than minimize: a stage may keep state outside ctx.state")
    if stored:
        other = _reopened(lambda path: run(budget, store=path), again := made())
        whole = other.stop_reason == "stalled" or len(again.keys) == budget
        expected = result if whole else _in_batches(run(len(again.keys)), made())
        same = again.keys == objective.keys[: len(again.keys)] and _summary(other)[::3] == _summary(expected)[::3]
        _require(
            same, "reopening its file after every tell gives another run: a stage may keep state outside ctx.state"
        )


def _check_values(result: Result, objective: _Objective) -> None:
    population, front = result.population, result._front
    if result.relative or (front is None and result.x is None):
        return
    for group in [population] if front is None else [population, front]:
        values = [objective.value(point) for point in points_of(group.x)]
        _require(values == group.f.tolist(), "a member of the population has another point's value")
    own = population._valued(population._own())
    rivals = own.f[own.violation == result.violation]
    if front is None:
        best = result.f == objective.value(result.x) <= rivals.min(initial=np.inf)
    else:
        best = (front.f <= rivals[:, None]).all(axis=2).any(axis=1).all()
    _require(best and result.violation <= own.violation.min(), "the result is not the best that was evaluated")


def _global_states() -> tuple[Any, ...]:
    _, key, *rest = np.random.get_state()  # noqa: NPY002
    return random.getstate(), np.asarray(key).tobytes(), rest


def _summary(result: Result) -> tuple[Any, ...]:
    if result._front is not None:
        best: Any = sorted(zip(map(repr, result.front.genes.tolist()), np.abs(result.front.f).tolist(), strict=True))
    else:
        best = None if result.x is None else (result.population.space.encode(result.x).tolist(), abs(result.f))
    return best, result.generations, result.stop_reason, result.population.genes.tolist()


def _in_batches(run: Run, objective: _Objective) -> Result:
    while not run.done:
        batch = run.ask()
        run.tell(batch, np.array([objective(trial.x) for trial in batch]))
    return run.result()


def _shuffled(run: Run, objective: _Objective) -> Result:
    rng = np.random.default_rng(0)
    out: list[tuple[Any, Any]] = []
    while not run.done:
        out += [(trial, objective(trial.x)) for trial in run.ask(int(rng.integers(1, 6)))]
        run.tell(*out.pop(rng.integers(len(out))))
    return run.result()


def _reopened(opened: Callable[[Path], Run], objective: _Objective) -> Result:
    """Each time, tell a part of what is asked and abandon the rest, as a process that is killed would."""
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(20):
            with opened(Path(folder, "run.db")) as run:
                batch = run.ask()
                part = batch[: max(2 * len(batch) // 3, 10)]
                if part:
                    run.tell(part, np.array([objective(trial.x) for trial in part]))
                result = run.result()
            if not part:
                break
    return result


def _continued(run: Run, objective: _Objective, budget: int) -> Result:
    _require(_in_batches(run, objective).evaluations == 1, "it does not keep to a budget of 1")
    run.budget = budget
    return _in_batches(run, objective)
