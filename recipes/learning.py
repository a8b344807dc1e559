"""Evolution with learning in each lifetime."""

from collections.abc import Callable
from typing import Any

from evolang import (
    Algorithm,
    Stage,
    choose,
    concat,
    crossover,
    init,
    join,
    keep,
    learn,
    mutate,
    per_kind,
    recipe,
    repeat,
    select,
)

from .choosing import or_default
from .genetic import elitist_ga

Local = Stage | Algorithm | Callable[[Any], Any]


def _climb(steps: int = 5) -> Stage:
    return repeat(steps, mutate.auto() >> join.pairwise())


@recipe
def lamarckian(inner: Algorithm | None = None, local: Local | None = None) -> Algorithm:
    """Any algorithm, with every child replaced by the best that `local` finds from it.

    By default a genetic algorithm with five steps of hill climbing. Children inherit what was learned.
    """
    return or_default(inner, elitist_ga(30)).after_breeding(learn.lamarckian(local or _climb()))


@recipe
def baldwinian(inner: Algorithm | None = None, local: Local | None = None) -> Algorithm:
    """Any algorithm, with every child judged by the best that `local` finds from it.

    Genomes stay as they were born, which keeps more diversity than `lamarckian` and converges later.
    """
    return or_default(inner, elitist_ga(30)).after_breeding(learn.baldwinian(local or _climb()))


@recipe
def memetic(size: int = 20, *, steps: int = 10, local: Local | None = None) -> Algorithm:
    """A small genetic algorithm whose children each climb a hill, and then compete with their parents."""
    genetic = elitist_ga(size, tournament=2).replace(join.elitist, join.plus())
    return lamarckian(genetic, local or _climb(steps))


@recipe
def scatter_search(best: int = 4, diverse: int = 4, *, size: int = 30, local: Local | None = None) -> Algorithm:
    """Scatter search with path relinking: every pair among the `best` and the most `diverse` breeds, and climbs.

    It starts from `size` points that lie far apart, and from `x0`.
    """
    line, path = crossover.line(), crossover.relink()
    relink = per_kind(real=line, integer=line, bits=path, choice=path, permutation=path)
    climb = learn.lamarckian(local or _climb())
    children = select.pairs() >> relink >> choose(mutate.auto(), keep) >> climb
    return Algorithm(init.diverse(size) >> climb, select.diverse(best + diverse, elites=best) >> concat(keep, children))
