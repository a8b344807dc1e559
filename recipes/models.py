"""Estimation of distribution: sample a model, select, and update it."""

from typing import Literal

from evolang import Algorithm, crossover, init, join, model, mutate, recipe, repeat, schedule, select

from .choosing import scaled


@recipe
def pbil(size: int = 50, *, parents: int | None = None, learning_rate: float = 0.1) -> Algorithm:
    """Population-based incremental learning: each gene's distribution moves a little towards a sample's best tenth."""
    marginals = model.marginals(learning_rate)
    cycle = marginals.sample(size) >> select.best(parents or scaled(size, 0.1)) >> marginals.update()
    return Algorithm(cycle, cycle)


@recipe
def umda(size: int = 100, *, parents: int | None = None) -> Algorithm:
    """The univariate marginal distribution algorithm: each gene is drawn as it is spread among a sample's best 30%.

    Quick on bits, choices and numbers that act separately, and misled where they do not.
    """
    return pbil(size, parents=parents or scaled(size, 0.3), learning_rate=1)


@recipe
def compact_ga(population: int = 100, *, size: int = 2) -> Algorithm:
    """The compact GA: `size` samples meet in pairs, and shift the gene counts of a `population` that is never held."""
    counts = model.compact(population)
    cycle = counts.sample(size) >> select.weighted() >> counts.update()
    return Algorithm(cycle, cycle)


@recipe
def boa(size: int | None = None, *, dependencies: int = 4) -> Algorithm:
    """The Bayesian optimisation algorithm: a network learns which bits or choices belong together.

    It needs a large population to see that: by default 100 for each gene. The better half is kept.
    """
    network = model.network(dependencies)
    whole = size or schedule.per_gene(100, least=120, most=10_000)
    half = scaled(whole, 0.5)
    first = network.sample(whole) >> select.best(half) >> network.update()
    return Algorithm(first, network.sample(half) >> join.plus() >> network.update())


@recipe
def lem(
    size: int = 60, *, sampling: Literal["region", "rejection", "weighted"] = "region", generations: int = 1
) -> Algorithm:
    """The learnable evolution model: a decision tree finds where the fit lie, and new points are drawn there.

    They replace the worst third. In between come so many `generations` of a genetic algorithm.
    """
    regions = model.regions(sampling)
    learning = repeat(1, regions.sample(max(size // 3, 1)) >> join.steady_state("worst"))
    evolution = repeat(
        generations, select.tournament(2, n=max(size // 3, 2)) >> crossover.auto() >> mutate.auto() >> join.plus()
    )
    fitting = select.weighted() >> regions.update()
    return Algorithm(init.auto(size) >> fitting, learning >> evolution >> fitting)
