"""A population: columns of genes, fitness and traits."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from evolang.language import fitness as fit
from evolang.language.aliases import alias
from evolang.language.errors import PipelineError
from evolang.language.fitness import Fitness
from evolang.language.genes import checked_genes, points_of
from evolang.language.task import Task
from evolang.spaces import Array, Rng, Space, SpaceLike, read_only

# Where genes may lie. Strayed genes are reflected when they are evaluated; a model's raw samples never are.
INSIDE, STRAYED, RAW = range(3)
_NOT_TOLD = frozenset({"cost", "status", "violation", "context"})


@attrs.frozen
class Trait:
    """A named column that travels with each individual, and its value for newcomers.

    `initial` is a number, or a function of the newcomers and the generator that returns one row for each.
    If it returns a population, the trait is a remembered individual.

    >>> age = Trait("age", 0)
    >>> birthplace = Trait("birthplace", lambda newcomers, rng: newcomers)
    """

    name: str
    initial: "float | Callable[[Population, Rng], Array | Population]" = 0.0


@lru_cache(maxsize=32)
def unevaluated(n: int, objectives: int) -> Fitness:
    return {name: read_only(column) for name, column in fit.missing(n, objectives, fit.UNKNOWN).items()}


@lru_cache(maxsize=32)
def _filled(n: int, value: float, dtype: type) -> Array:
    return read_only(np.full(n, value, dtype))


@lru_cache(maxsize=32)
def _own_slots(n: int) -> Array:
    return read_only(np.arange(n))


class Population:
    """Individuals as read-only columns. Every method returns a new population.

    Runs make their own populations. Build one from points to try a stage on it:

    >>> import evolang as ev
    >>> pop = Population(ev.Real(0, 9), [1.0, 2.0, 3.0], f=[30, 10, 20])
    >>> ev.select.best(2)(pop).x
    array([2., 3.])
    """

    __slots__ = ("_basis", "_bounds", "_fitness", "_genes", "_learned", "_slots", "_task", "_traits")
    _task: Task
    _genes: Array
    _bounds: int
    _fitness: Fitness
    _learned: Fitness | None
    # The genes that `_fitness` was told for, if they have changed since. They are compared once,
    # when fitness is next read, and not after each operator.
    _basis: Array | None
    _slots: Array | None  # None: each row is in its own slot
    _traits: dict[str, Any]
    space: Space = alias("_task.space", "The space that its points are in.")
    genes: Array = alias("_genes", "The genomes, (n, length).")

    def __init__(
        self,
        space: SpaceLike,
        x: Any,
        f: Any = None,
        *,
        direction: str | Sequence[str] = "min",
        inequalities: Any = None,
        equalities: Any = None,
        measures: Any = None,
    ) -> None:
        values = None if f is None else np.array(f, float)
        objectives = 1 if values is None or values.ndim < 2 else values.shape[1]
        task = Task.of(space, direction, objectives)
        genes = task.space._encode_all(points_of(x))
        if values is not None and values.shape[:1] != (len(genes),):
            raise ValueError(f"f must hold a value for each of the {len(genes)} points, not {f!r}.")
        if values is not None and objectives == 1:
            values = values.reshape(-1)
        given = {"inequalities": inequalities, "equalities": equalities, "measures": measures}
        told = {name: np.array(rows, float) for name, rows in given.items() if rows is not None}
        for name, rows in told.items():
            if values is None or rows.shape[:1] != (len(genes),):
                raise ValueError(f"{name} must come with f, and hold a row for each of the {len(genes)} points.")
        constraints = fit.of_constraints({name: fit.table(rows) for name, rows in told.items()}, fit.TOLERANCE)
        self._set(task, genes, None if values is None else fit.of_cost(values * task.sign) | constraints, INSIDE)

    def _set(self, task: Task, genes: Array, fitness: Fitness | None, bounds: int) -> None:
        self._task, self._genes, self._bounds = task, read_only(genes), bounds
        self._fitness = fitness or unevaluated(len(genes), task.objectives)
        self._learned = self._basis = self._slots = None
        self._traits = {}

    def _copy(self) -> "Population":
        new = _new(Population)
        new._task, new._genes, new._bounds = self._task, self._genes, self._bounds
        new._fitness, new._learned, new._basis = self._fitness, self._learned, self._basis
        new._slots, new._traits = self._slots, self._traits
        return new

    def __deepcopy__(self, memo: object) -> "Population":
        return self  # it is read-only

    def __len__(self) -> int:
        return len(self._genes)

    if not TYPE_CHECKING:

        def __getitem__(self, rows):
            raise TypeError("A population is columns. Use its .x and .f, as in zip(pop.x, pop.f), or pop.take(rows).")

    def __repr__(self) -> str:
        traits = f", traits {list(self._traits)}" if self._traits else ""
        return f"<Population of {len(self)} in {self.space!r}{traits}>"

    @property
    def inside(self) -> Array:
        """The genomes as they are evaluated: genes that have strayed are reflected into the limits."""
        return self._genes if self._bounds == INSIDE else self._task.space.reflect(self._genes)

    @property
    def x(self) -> Any:
        """The points: an array with a leading axis, or a dict of them."""
        points = self.space.decode(self.inside)
        for column in points.values() if isinstance(points, dict) else [points]:
            read_only(column)
        return points

    @property
    def f(self) -> Array:
        """The objective values of the genomes, as they were told."""
        return read_only(self._known(judged=False)["cost"] * self._task.sign)

    @property
    def learned(self) -> Array:
        """The values that selection sees: those of Baldwinian learning where there was any, else `f`."""
        return read_only(self.cost * self._task.sign)

    @property
    def cost(self) -> Array:
        """`learned`, negated where it is maximised, so that lower is always better."""
        return read_only(self._known(judged=True)["cost"])

    @property
    def violation(self) -> Array:
        """The total by which the constraints are broken, as selection sees it; 0 is feasible."""
        violation = self._known(judged=True).get("violation")
        return _filled(len(self._genes), 0, float) if violation is None else read_only(violation)

    @property
    def status(self) -> Array:
        """0 for a row that has a value, 1 for NaN or a point that a cheap constraint ruled out, and 2 for a failure."""
        status = self._known(judged=True).get("status")
        return _filled(len(self._genes), 0, np.int8) if status is None else read_only(status)

    def excesses(self, tolerance: float = fit.TOLERANCE) -> Array:
        """By how much each constraint is broken, as selection sees it: the inequalities first. NaN is infinite."""
        return fit.excesses(self._known(judged=True), tolerance)

    @property
    def valueless(self) -> Array:
        """Which rows were evaluated in vain: they are NaN, infinite or failed, or a constraint is NaN."""
        return fit.valueless(self._judged())

    @property
    def lost(self) -> bool:
        """Whether no row had a value when it was last evaluated, and not only because of cheap constraints."""
        return fit.lost(self._learned or self._fitness)

    @property
    def judged(self) -> "Population":
        """The same individuals, with what they learned as their own fitness. Without learning it is this object."""
        return self if self._learned is None else self._valued(self._judged())

    @property
    def outcomes(self) -> Mapping[str, Array]:
        """Whichever of inequalities, equalities, cases, scores, gradient, measures and usage were told, a row each."""
        if len(fitness := self._known(judged=False)) == 1:
            return {}
        return {name: read_only(column) for name, column in fitness.items() if name not in _NOT_TOLD}

    @property
    def measures(self) -> Array:
        """What was told as `measures`, a row each. It is NaN for a result that came without them."""
        fitness = self._known(judged=False)
        if "measures" not in fitness and (fit.criteria(fitness)[0] == fit.OK).any():
            raise PipelineError("These results have no measures. Return ev.Outcome(value, measures=[...]).")
        return read_only(fitness.get("measures", np.empty((len(self), 0))))

    @property
    def evaluated(self) -> Array:
        """Which rows have a fitness."""
        unknown = self._unknown()
        return _filled(len(self._genes), True, bool) if unknown is None else read_only(~unknown)

    @property
    def traits(self) -> Mapping[str, Any]:
        """Each trait's column: an array, or a population for a remembered individual."""
        return MappingProxyType(self._traits)

    @property
    def slots(self) -> Array:
        """For each row, the row of the scope's parents that it descends from."""
        return _own_slots(len(self._genes)) if self._slots is None else read_only(self._slots)

    @property
    def in_place(self) -> bool:
        """Whether no stage has picked or moved the rows, so that each is in its own slot."""
        return self._slots is None

    @property
    def bare(self) -> "Population":
        """Without traits or slots, as an individual is remembered."""
        if not self._traits and self._slots is None:
            return self
        new = self._copy()
        new._traits, new._slots = {}, None
        return new

    def take(self, rows: Any) -> "Population":
        """The given rows: indices, which may repeat, a mask or a slice."""
        if type(rows) is not np.ndarray or rows.dtype.kind != "i":
            rows = _own_slots(len(self._genes))[rows].reshape(-1)
        if self._basis is not None:
            self._settle()
        new = _new(Population)
        new._task, new._bounds, new._traits = self._task, self._bounds, self._traits
        new._learned = new._basis = None
        new._genes, new._fitness = read_only(self._genes.take(rows, 0)), fit.take(self._fitness, rows)
        new._slots = rows.copy() if self._slots is None else self._slots[rows]
        if self._learned is not None:
            new._learned = fit.take(self._learned, rows)
        if self._traits:
            new._traits = {
                name: column.take(rows) if type(column) is Population else read_only(column.take(rows, 0))
                for name, column in self._traits.items()
            }
        return new

    def put(self, rows: Any, other: "Population") -> "Population":
        """This population with `rows` replaced by those of `other`."""
        order = np.arange(n := len(self._genes))
        try:
            order[rows] = _own_slots(n + len(other._genes))[n:]
        except (AttributeError, ValueError):
            raise ValueError(f"put needs a population with one for each of these rows, not {other!r}.") from None
        return self.concat(other).take(order)

    def where(self, mask: Array, other: "Population") -> "Population":
        """Row by row: `other` where the mask is set, else this population."""
        if mask.shape != self._genes.shape[:1] or mask.dtype.kind != "b":
            mask = _as_mask(mask, len(self))
        if self._traits.keys() != other._traits.keys():
            return self.put(mask, other.take(mask))
        if not len(rows := mask.nonzero()[0]):
            return self
        new = self._valued(fit.merged(self._own(), mask, other._own()))
        new._genes = read_only(fit.mixed(self._genes, rows, other._genes))
        new._bounds = self._bounds if self._bounds > other._bounds else other._bounds
        if self._learned or other._learned:
            new._learned = fit.merged(self._judged(), mask, other._judged())
        if self._traits:
            new._traits = {
                name: own.where(mask, other._traits[name])
                if type(own) is Population
                else read_only(fit.mixed(own, rows, other._traits[name]))
                for name, own in self._traits.items()
            }
        if self._slots is not other._slots:
            new._slots = fit.mixed(self.slots, rows, other.slots)
        return new

    def concat(self, *others: "Population") -> "Population":
        """This population followed by the others."""
        parts = [part for part in (self, *others) if len(part._genes)] or [self]
        if len(parts) == 1:
            return parts[0]
        new, genes, fitness, slots = _new(Population), [], [], []
        new._task, new._bounds, new._learned, new._basis, new._traits = self._task, INSIDE, None, None, {}
        learned = traits = False
        for part in parts:  # one pass, since a small generation spends much of its time here
            genes.append(part._genes)
            fitness.append(part._fitness if part._basis is None else part._own())
            slots.append(_own_slots(len(part._genes)) if part._slots is None else part._slots)
            new._bounds = part._bounds if part._bounds > new._bounds else new._bounds
            learned, traits = learned or part._learned is not None, traits or len(part._traits) > 0
        new._genes, new._fitness = read_only(np.concatenate(genes)), fit.concatenate(fitness)
        new._slots = np.concatenate(slots)
        if learned:
            new._learned = fit.concatenate([part._judged() for part in parts])
        for name in {name: None for part in parts for name in part._traits} if traits else ():
            if any(name not in part._traits for part in parts):
                raise PipelineError(
                    f"Only some individuals have the trait {name!r}. Give it a value for newcomers: "
                    f"@ev.stage(traits=[ev.Trait({name!r}, initial)])."
                )
            first, *rest = columns = [part._traits[name] for part in parts]
            remembered = type(first) is Population
            new._traits[name] = first.concat(*rest) if remembered else read_only(np.concatenate(columns))
        return new

    def with_genes(self, genes: Any) -> "Population":
        """The same individuals with other genomes. Rows whose point changes lose their fitness."""
        return self.replace(checked_genes(self.space, genes, len(self), self._genes))

    def with_traits(self, **columns: Any) -> "Population":
        """The same individuals with these traits set, each to a number, an array or a population."""
        return self.replace(traits={name: trait_column(name, given, len(self)) for name, given in columns.items()})

    def with_fitness(
        self,
        fitness: "Population | Array",
        *,
        learned: "Population | None" = None,
        tolerance: float = fit.TOLERANCE,
        **columns: Array,
    ) -> "Population":
        """The same individuals with a fitness that no trial gave them: another population's, or some costs.

        `columns` set its cost, violation or outcomes, and `inequalities` and `equalities` imply the violation. What
        they had learned is dropped, or becomes the fitness of `learned`. The run's best point never comes from this.
        """
        own = fitness._own() if isinstance(fitness, Population) else fit.of_cost(np.array(fitness, float))
        if columns:
            if stray := columns.keys() - {"cost", "violation", *fit.OUTCOMES}:
                raise TypeError(f"A fitness has no column {min(stray)!r}. It has cost, violation and {fit.OUTCOMES}.")
            given = {name: np.array(rows, float) for name, rows in columns.items()}
            given |= {name: fit.table(given[name]) for name in given.keys() & fit.OUTCOMES}
            own = own | fit.of_constraints(given, tolerance)
        other = None if learned is None or learned is fitness else learned._own()
        for column in (*own.values(), *(other or own).values()):
            if column.shape[:1] != self._genes.shape[:1]:
                raise ValueError(f"A fitness needs a row for each of the {len(self)} individuals.")
        return self._reflected()._valued(own, other)

    def replace(
        self, genes: Array | None = None, *, traits: Mapping[str, Any] | None = None, slots: Any = ...
    ) -> "Population":
        """The fast form of `with_genes` and `with_traits`: it takes arrays as they are, and makes them read-only.

        A trait of None is dropped. `slots` are row numbers, those of another population, or None for each row's own.
        """
        new = _new(Population)
        new._task, new._fitness, new._learned = self._task, self._fitness, self._learned
        new._basis, new._slots, new._traits = self._basis, self._slots, self._traits
        if genes is None:
            new._genes, new._bounds = self._genes, self._bounds
        else:
            if self._basis is None:
                new._basis = self._genes if self._bounds == INSIDE else self.inside
            new._genes, new._bounds = read_only(genes), STRAYED if genes.dtype.kind == "f" else INSIDE
        if traits:
            new._traits = self._traits.copy()
            for name, column in traits.items():
                if column is None:
                    new._traits.pop(name, None)
                else:
                    new._traits[name] = column.bare if type(column) is Population else read_only(column)
        if slots is not ...:
            new._slots = slots._slots if type(slots) is Population else slots
        return new

    def _remembered(self) -> dict[str, "Population"]:
        return {name: trait for name, trait in self._traits.items() if type(trait) is Population}

    def _in_slots(self, slots: Array | None) -> "Population":
        if slots is self._slots:
            return self
        new = self._copy()
        new._slots = slots
        return new

    def _valued(self, fitness: Fitness, learned: Fitness | None = None) -> "Population":
        new = _new(Population)
        new._task, new._genes, new._bounds = self._task, self._genes, self._bounds
        new._fitness, new._learned, new._basis = fitness, learned, None
        new._slots, new._traits = self._slots, self._traits
        return new

    def _reflected(self) -> "Population":
        """With bred genes brought inside the limits."""
        if self._bounds != STRAYED:
            return self
        new, genes = self._copy(), self._task.space.reflect(self._genes)
        new._genes, new._bounds = genes if genes is self._genes else read_only(genes), INSIDE
        return new

    def _unknown(self) -> Array | None:
        """Which rows lack a fitness; None may stand for no row."""
        status = self._fitness.get("status")
        unknown: Array | None = None if status is None else status == fit.UNKNOWN
        if self._basis is None:
            return unknown
        changed = self._task.space._differ(self._genes if self._bounds == INSIDE else self.inside, self._basis)
        return changed if unknown is None else unknown | changed

    def _settle(self) -> None:
        """Drop the fitness of the rows whose point has changed."""
        rows = np.flatnonzero(~self.evaluated)
        nothing = unevaluated(len(rows), self._task.objectives)
        self._fitness = fit.put(self._fitness, rows, nothing)
        self._learned = self._learned and fit.put(self._learned, rows, nothing)
        self._basis = None

    def _own(self) -> Fitness:
        if self._basis is not None:
            self._settle()
        return self._fitness

    def _judged(self) -> Fitness:
        if self._basis is not None:
            self._settle()
        return self._learned or self._fitness

    def _known(self, *, judged: bool) -> Fitness:
        if self._basis is not None:
            self._settle()
        fitness = (judged and self._learned) or self._fitness
        if len(status := fitness.get("status", ())) and status.item(status.argmax()) == fit.UNKNOWN:  # type: ignore[union-attr]
            raise PipelineError(
                "Some of these individuals have no fitness yet. Put ev.evaluate before the stage that "
                "reads it, or declare that stage with @ev.stage(needs_fitness=True). Inside a stage, "
                "keep what yield returns: pop = yield pop."
            )
        return fitness


_new = object.__new__


def fresh(task: Task, genes: Array, fitness: Fitness | None = None, bounds: int = INSIDE) -> Population:
    """A population that takes these arrays as they are."""
    population = _new(Population)
    population._set(task, genes, fitness, bounds)
    return population


def nobody(task: Task) -> Population:
    return fresh(task, task.space._encode_all([]))


def _as_mask(mask: Array, n: int) -> Array:
    if mask.size != n:
        raise ValueError(f"where needs True or False for each of {n} individuals. For row numbers, use put.")
    return mask.reshape(n).astype(bool)


def trait_column(name: str, given: Any, n: int) -> Any:
    """A private copy of what a trait is set to."""
    if type(given) in (int, float):
        return _filled(n, given, float if type(given) is float else int)
    if not isinstance(given, Population):
        given = np.array(given)
        given = given if given.ndim else given.repeat(n)
    if len(given) != n:
        raise ValueError(f"The trait {name!r} has {len(given)} rows for {n} individuals.")
    return given
