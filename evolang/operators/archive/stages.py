"""Adding to an archive, drawing from it, and varying what was drawn."""

import math
from typing import Any

import numpy as np

from evolang.language.context import Context
from evolang.language.custom import stage
from evolang.language.errors import PipelineError
from evolang.language.population import Population
from evolang.operators.archive.elites import Elites, without_traits


@stage(needs_fitness=True, keeps_fitness=True)
def add(pop: Population, ctx: Context, archive: Any, *, learning_rate: Any = None, threshold: Any = None) -> Population:
    """Put each individual in its cell, if that is empty or holds a worse one. The population passes on unchanged.

    With a `learning_rate`, each value that beats its cell's threshold moves the threshold that share of the way to
    itself, for `rank.improvement`. Thresholds start at the value `threshold`, or else at the worst value so far.

    >>> import evolang as ev
    >>> ev.mutate.gaussian() >> add(ev.archive.grid(10, [(0, 1)]))
    mutate.gaussian() >> archive.add(archive.grid(10, [[0, 1]]))
    """
    if not (learning_rate is None or 0 <= learning_rate <= 1) or not (threshold is None or math.isfinite(threshold)):
        raise PipelineError(
            f"archive.add needs a learning_rate from 0 to 1 and a finite threshold, not {learning_rate}, {threshold}."
        )
    elites = Elites(archive, ctx.state_of(archive))
    rows, cells = elites.placed(pop)
    elites.require_measures(pop)
    elites.offer(pop, rows, cells)
    if learning_rate is not None and (counts := (pop.violation[rows] == 0) & (pop.cost[rows] > -np.inf)).any():
        # A cost is the value, negated if that is maximised. Even a zero keeps the sign that shows which.
        sign = math.copysign(1, pop.cost[rows[0]]) * math.copysign(1, pop.learned[rows[0]])
        empty = None if threshold is None else sign * threshold
        elites.anneal(pop.cost[rows[counts]], cells[counts], learning_rate, empty)
    return pop


@stage(role="join", resizes=True)
def join(pop: Population, ctx: Context, archive: Any) -> Population:
    """As `add`, but it is a join, which `ev.asynchronous` needs: the children also take the oldest parents' places."""
    elites, parents = Elites(archive, ctx.state_of(archive)), ctx.parents
    everyone = pop if len(pop) == len(parents) else parents.concat(pop)  # a parent may have come since the last draw
    elites.offer(everyone, *elites.placed(everyone))
    latest = elites.state["joined"] = everyone if everyone is pop else everyone.take(slice(len(pop), None))
    return latest


@stage(needs_fitness=True, resizes=True)
def draw(pop: Population, ctx: Context, archive: Any, n: int | None = None) -> Population:
    """Draw `n` elites uniformly, with replacement: by default as many as come in. An empty archive gives random points.

    Those that come in are added first, which is how the first population and added points reach the archive.
    """
    if n is not None and n < 1:
        raise PipelineError(f"archive.draw needs a whole number of at least 1 for n, not {n!r}.")
    elites, n = Elites(archive, ctx.state_of(archive)), n or len(pop) or 1
    if pop and not ("joined" in elites.state and pop.genes is elites.state["joined"].genes):
        elites.offer(pop, *elites.placed(pop))
        elites.require_measures(pop)
    if not elites:
        return ctx.newcomers(ctx.space.sample(n, ctx.rng))
    drawn = elites.at(ctx.rng.integers(len(elites), size=n))
    suited = drawn if pop and drawn.traits.keys() == pop.traits.keys() else ctx.newcomers(drawn.genes)
    return without_traits(drawn).with_traits(**suited.traits)


@stage(accepts="numbers", role="vary")
def iso_line(pop: Population, ctx: Context, sigma: Any = None, *, scale: Any = 0.01, line: Any = 0.2) -> Population:
    """Iso+LineDD (Vassiliades and Mouret, 2018): normal noise in each gene, and a normal step towards the next row.

    Their deviations are `sigma` or else `scale` of each range, and `line` of the distance. It suits elites that were
    drawn at random: they often have much in common, and the line between two of them keeps that.
    """
    x = pop.genes
    noise = ctx.rng.standard_normal(x.shape)
    noise *= np.multiply(scale, ctx.space.span) if sigma is None else sigma
    children = np.concatenate([x[1:], x[:1]])
    children -= x
    children *= line * ctx.rng.standard_normal((len(x), 1))
    children += x
    children += noise
    return pop.with_genes(children)
