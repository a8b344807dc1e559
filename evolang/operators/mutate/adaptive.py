"""Gaussian mutations that find their own step sizes."""

import itertools
import math
from typing import Literal

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import Rank
from evolang.language.parameters import Amounts, AtLeastOne, Count, NonNegative, Positive
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import expand, primitive
from evolang.operators import schedule
from evolang.operators.mutate.real import gaussian
from evolang.operators.scouting import scouting
from evolang.operators.steps import check_steps, step_sizes
from evolang.spaces import Array

_ANGLE_STEP = 0.0873  # 5 degrees, after Schwefel
_SMALLEST = 1e-100


@primitive("mutate", breeds=True, reads_parents=True)
def one_fifth(
    flow: Flow, scale: Positive = 0.2, *, factor: AtLeastOne = 1.22, window: Count | None = None, by: Rank | None = None
) -> Plan:
    """Gaussian mutation whose `scale` follows `schedule.one_fifth`, and never exceeds a bounded range."""
    scale, factor, window = map(flow.initial, ("scale", "factor", "window"))
    most = max(scale, 1.0) if flow.space._bounded.all() else 1e100
    flow.accept(["numbers"])
    return expand(flow, gaussian(scale=schedule.one_fifth(scale, factor=factor, window=window, most=most, by=by)))


@primitive("mutate", alone=True, breeds=True)
def self_adaptive(
    flow: Flow,
    kind: Literal["one", "per_gene", "correlated"] = "per_gene",
    *,
    sigma: Amounts | None = None,
    scale: Amounts | None = None,
    speed: NonNegative = 1.0,
) -> Plan:
    """Each individual mutates its own step sizes, then its genes with them, so that selection tunes both.

    The traits are `scale` ("one"), `sigma` ("per_gene"), or `sigma` and `angles` ("correlated").
    `speed` multiplies the usual learning rates: 1/√d for one step, else 1/√(2d) shared and 1/√(2√d) per gene.
    """
    assert flow.term is not None
    check_steps(flow, flow.term.arguments)
    flow.need(1, flow.size)
    space, d, pace = flow.space, flow.space.length, flow.argument("speed")
    first = step_sizes(space, flow.initial("sigma"), flow.initial("scale"))
    span = np.where(space.span > 0, space.span, 1.0)
    # A step much wider than a bounded range is blind, so selection could no longer bring it back.
    widest = np.where(space._bounded, np.maximum(space.span, first), 1e100)

    def one_step(pop: Population, ctx: Context) -> Population:
        n, rng = len(pop), ctx.rng
        shares = pop._traits["scale"] * np.exp(pace(ctx) / math.sqrt(d) * rng.standard_normal((n, 1)))
        shares = np.clip(shares, _SMALLEST, (widest / span).max())
        genes = pop.genes + shares * space.span * rng.standard_normal((n, d))
        return pop._bred(genes)._carrying({"scale": shares})

    def many_steps(pop: Population, ctx: Context) -> Population:
        n, rng = len(pop), ctx.rng
        shared = rng.standard_normal((n, 1)) / math.sqrt(2 * d)
        own = rng.standard_normal((n, d)) / math.sqrt(2 * math.sqrt(d))
        sigma = pop._traits["sigma"] * np.exp(pace(ctx) * (shared + own))
        traits = {"sigma": np.minimum(np.maximum(sigma, _SMALLEST), widest)}
        offsets = traits["sigma"] * rng.standard_normal((n, d))
        if kind == "correlated":
            turned = pop._traits["angles"] + _ANGLE_STEP * rng.standard_normal(pop._traits["angles"].shape)
            traits["angles"] = np.pi - np.mod(np.pi - turned, 2 * np.pi)
            offsets = _rotated(offsets / span, traits["angles"]) * space.span
        return pop._bred(pop.genes + offsets)._carrying(traits)

    if kind == "one":
        share = (first / span).sum() / max(1, np.count_nonzero(space.span))
        flow.declare([Trait("scale", lambda pop, rng: np.full((len(pop), 1), share))])
    else:
        flow.declare([Trait("sigma", lambda pop, rng: np.tile(first, (len(pop), 1)))])
    if kind == "correlated":
        flow.declare([Trait("angles", lambda pop, rng: np.zeros((len(pop), d * (d - 1) // 2)))])
    return begin(flow).then(scouting(flow, one_step if kind == "one" else many_steps), evaluated=False)


def _rotated(offsets: Array, angles: Array) -> Array:
    """Turn each row in every plane of two genes, last plane first."""
    axes, cos, sin = offsets.T.copy(), np.cos(angles.T), np.sin(angles.T)
    for m, (i, j) in reversed(list(enumerate(itertools.combinations(range(len(axes)), 2)))):
        axes[i], axes[j] = axes[i] * cos[m] - axes[j] * sin[m], axes[i] * sin[m] + axes[j] * cos[m]
    return axes.T
