"""What is known before a run, as it passes through the stages to be checked."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple, NoReturn

from evolang.language.assessment import OUT_OF_REACH, Assessor, assessed
from evolang.language.context import Context
from evolang.language.errors import PipelineError
from evolang.language.evaluation import Suspended, evaluated
from evolang.language.parameters import Range
from evolang.language.population import Population, Trait
from evolang.language.task import Task
from evolang.language.term import Personal, Rank, Schedule, Term
from evolang.spaces import Space


class RunProperties(NamedTuple):
    """Conditions that are settled before the run read these. Each notes in `reasons` what it found, for `explain`."""

    budget: int | None = None  # the run's first horizon or budget
    noisy: bool = False
    constrained: bool | None = None  # a run learns this only from its results
    reasons: dict[str, None] | None = None
    pipelines: tuple[Any, ...] = ()  # the init and the step of the outermost algorithm
    tracer: Callable[[Any, Any], Any] | None = None  # given a step of a plan and its input, the step to run instead
    asynchronous: bool = False
    on_cache: Callable[[], None] | None = None  # called if the algorithm asks that no point be evaluated twice


GENOMES = {
    "numbers": "numbers",
    "bits": "bits",
    "permutation": "a permutation",
    "tree": "a tree",
    "list": "a list",
    "graph": "a graph",
    "custom": "a space with its own operators",
}
_SUITED = {
    ("mutate", "numbers"): "mutate.gaussian() or mutate.polynomial()",
    ("mutate", "bits"): "mutate.bit_flip()",
    ("mutate", "permutation"): "mutate.swap() or mutate.inversion()",
    ("crossover", "numbers"): "crossover.uniform() or crossover.sbx()",
    ("crossover", "bits"): "crossover.two_point() or crossover.uniform()",
    ("crossover", "permutation"): "crossover.order()",
    ("init", "bits"): "init.uniform()",
    ("init", "permutation"): "init.uniform()",
    ("mutate", "tree"): "mutate.subtree()",
    ("mutate", "list"): "mutate.items(mutate.auto()) or mutate.resize()",
    ("mutate", "graph"): "mutate.add_edge() or mutate.add_node()",
    ("crossover", "tree"): "crossover.subtree()",
    ("crossover", "list"): "crossover.one_point()",
    ("crossover", "graph"): "crossover.subgraph()",
}


class StageInput(NamedTuple):
    """What is known, before the run, about the population that reaches a stage."""

    task: Task
    traits: dict[str, Trait]  # all that are declared anywhere in the algorithm
    size: int | None  # None: it varies
    parents: int | None
    evaluated: bool = False
    rank: Rank | None = None  # for stages that are given no `by=`
    by_fronts: bool = False  # without a rank, several objectives go by fronts; else they are refused
    place: str = ""  # such as "stage 3.1"; it names the stage in errors, and its state
    term: Term | None = None
    untouched: bool = False  # nothing has happened to the parents yet
    repeating: bool = False
    learning: bool = False
    branch: bool = False  # it is one of several parts of a population, so it may be left with nobody
    emptied: bool = False  # and a stage before this one may have done that
    joins: bool = False  # a stage in this scope reads the parents' fitness
    scope: str = ""  # the place of the enclosing scope, if it is not the step
    within: str = ""  # such as "island 2, ", before each place
    assessor: Assessor | None = None  # what evaluation means, if it is not the objective
    pipelines: tuple[Term, ...] = ()  # the algorithm's init and step
    singly: bool = False  # results come back one at a time
    properties: RunProperties = RunProperties()
    entire: Space | None = None  # the whole space, for a stage that sees only a part of it
    demes: dict[Any, Any] | None = None  # the inner algorithms that have been compiled for this one

    @property
    def space(self) -> Space:
        return self.task.space

    @property
    def whole_space(self) -> Space:
        return self.entire or self.task.space

    @property
    def relative(self) -> bool:
        return self.assessor is not None

    @property
    def mate(self) -> str:
        """The trait in which crossover notes each child's other parent, if a stage in this scope declares it."""
        return f"mate in {self.scope}" if self.scope else "mate"

    def scoped(self, body: Term, **changes: Any) -> "StageInput":
        """The input of a pipeline that has its own parents."""
        joins = any(term._definition.reads_parents for term in body._walk(scopes=False))
        return self._replace(**{"parents": self.size, "joins": joins, "scope": self.place, **changes})

    def evaluator(self) -> Callable[[Population, Context], Suspended[Population]]:
        """What gives a population its fitness here."""
        if self.assessor is None:
            return evaluated
        if self.assessor is OUT_OF_REACH:
            raise PipelineError(
                f"{self.place} leaves individuals without a fitness, outside the populations that play the game.\n"
                "Put stages that breed inside those populations' algorithms."
            )
        return partial(assessed, self.assessor, with_parents=self.joins)

    def evaluations(self) -> int | None:
        """The most trials that an evaluation takes here."""
        if self.assessor is None:
            return self.size
        players = total([self.size, self.parents if self.joins else 0])
        return None if players is None else self.assessor.cost(players)

    def at(self, index: int) -> "StageInput":
        return self._replace(place=f"{self.place}{'.' if self.place[-1:].isdigit() else ' '}{index}")

    def within_argument(self, name: str) -> "StageInput":
        return self._replace(place=f"{self.place} {name}")

    def refuse(self, cause: str, fix: str = "") -> NoReturn:
        raise self.error(cause, fix)

    def error(self, cause: str, fix: str) -> PipelineError:
        text = str(self.term)
        text = text if len(text) <= 100 else f"{text.partition('(')[0]}(...)"
        return PipelineError(f"{self.place}, {text}, {cause}.{chr(10) + fix if fix else ''}")

    def accept(self, accepts: str | Sequence[str] | None) -> None:
        """Refuse a space whose genome is none of these."""
        if (genomes := accepted(accepts)) is None or self.space.genome in genomes:
            return
        assert self.term is not None
        namespace = self.term._definition.namespace or ""
        usual = f"{namespace}.auto()" if namespace in ("mutate", "crossover") else "recipes.auto()"
        suited = _SUITED.get((namespace, self.space.genome), usual)
        if kinds := [kind for kind in (*genomes, *["real"] * ("numbers" in genomes)) if kind in self.space.kinds]:
            suited = f"ev.per_kind({kinds[0]}={self.term}), which applies it to those entries alone"
        wanted = " or ".join(GENOMES[genome] for genome in genomes)
        self.refuse(f"needs {wanted}, but the space is {self.space!r}", f"Try {suited}.")

    def need(self, minimum: int, size: int | None, who: str = "individuals") -> None:
        """Refuse a size that is known to be too small."""
        if size is not None and size < minimum and (size or not self.emptied):
            fix = f"Use a population of at least {minimum}."
            if self.learning:
                fix = "In learning each individual searches alone, so it has no others to draw on."
            elif size == 0:
                fix = "Begin with a stage that makes a population, such as init.uniform(50)."
            self.refuse(f"needs at least {minimum} {who}, but gets {size}", fix)

    def need_children(self) -> None:
        """Refuse a stage that would only meet the parents with themselves."""
        self.need(1, self.parents, "parents")
        if self.untouched:
            self.refuse("comes before any children are made", "Put it after the stages that select and mutate.")

    def declare(self, traits: Iterable[Trait]) -> None:
        if traits and self.entire is not None:
            self.refuse("has traits, which belong to whole individuals", "Apply it to the whole space.")
        for trait in traits:
            if trait.name not in self.traits or isinstance(self.traits[trait.name], _Wanted):
                self.traits[trait.name] = trait

    def require(self, trait: str, fix: str) -> None:
        """Refuse the algorithm, once all of it is compiled, if none of its stages declares this trait."""
        refuse = partial(self.refuse, f"needs the trait {trait!r}, which no stage writes", fix)
        self.traits.setdefault(trait, _Wanted(trait, lambda newcomers, rng: refuse()))

    def arguments(
        self, names: Iterable[str] | None = None, *, beside: dict[str, Any] | None = None
    ) -> Callable[[Context], dict[str, Any]]:
        """A reader of the term's arguments, with each schedule at its current value."""
        assert self.term is not None
        term = self.term
        given = {name: term.arguments[name] for name in (term.arguments if names is None else names)}
        ranges, fixed = term._definition.ranges, {**(beside or {}), **given}
        varying = [
            (name, self._reader(name, value, ranges.get(name))) for name, value in given.items() if varies(value)
        ]
        if not varying:
            return lambda ctx: fixed

        def read(ctx: Context) -> dict[str, Any]:
            now = fixed.copy()
            for name, value in varying:
                now[name] = value(ctx)
            return now

        return read

    def _reader(self, name: str, value: Any, allowed: Range | None) -> Callable[[Context], Any]:
        if isinstance(value, Personal):
            self.refuse(f"takes one {name} for everyone, but {value} gives each individual its own")
        if not varies(value):
            return lambda ctx: value
        if type(value) is tuple:
            items = [self._reader(f"{name.removesuffix('s')} {i}", item, allowed) for i, item in enumerate(value)]
            return lambda ctx: tuple(item(ctx) for item in items)
        read: Callable[[Context], Any] = value._definition.build(value, self.within_argument(name))
        return (lambda ctx: allowed._nearest(read(ctx))) if allowed else read

    def argument(self, name: str) -> Callable[[Context], Any]:
        assert self.term is not None
        return self._reader(name, self.term.arguments[name], self.term._definition.ranges.get(name))


class _Wanted(Trait):
    """A trait that is read, and so far not declared. Its initial value is the refusal."""


def require_traits(traits: dict[str, Trait]) -> None:
    for trait in traits.values():
        if isinstance(trait, _Wanted):
            trait.initial(None, None)  # type: ignore[operator, arg-type]


def accepted(accepts: str | Sequence[str] | None) -> tuple[str, ...] | None:
    """A declaration of `accepts=`, checked."""
    genomes = None if accepts is None else (accepts,) if isinstance(accepts, str) else tuple(accepts)
    if genomes is not None and not (genomes and set(genomes) <= set(GENOMES)):
        raise ValueError(f"accepts takes one or more of {tuple(GENOMES)}, not {accepts!r}.")
    return genomes


def varies(value: Any) -> bool:
    """Whether an argument is a schedule, or a list with one in it."""
    return any(isinstance(item, Schedule) for item in value) if type(value) is tuple else isinstance(value, Schedule)


def known(count: Any, otherwise: int | None = None) -> int | None:
    """A count, as far as it is known before the run."""
    return otherwise if count is None else None if isinstance(count, Schedule) else int(count)


def total(counts: Iterable[int | None], times: int | None = 1) -> int | None:
    """A sum, times a count, where any of them may be unknown."""
    listed = list(counts)
    if None in listed:
        return None
    amount = sum(count or 0 for count in listed)
    return None if amount and times is None else amount * (times or 0)
