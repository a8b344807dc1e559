"""Mutations that adapt: Gaussian ones that find their own step sizes, and that of a trait."""

import itertools
import math
from typing import Any, Literal

import numpy as np

from evolang import Context, Population, Rank, Setup, Stage, Trait, stage

from .. import schedule
from ..arrays import Array
from ..parameters import AtLeastOne, Count, NonNegative, Positive, Probability
from ..scouting import scouted
from ..steps import StepSize, check_steps, step_sizes
from .real import gaussian

_ANGLE_STEP = 0.0873  # 5 degrees, after Schwefel
_SMALLEST = 1e-100


@stage(role="vary", accepts="numbers", needs_fitness="parents", fixed=["scale", "factor", "window"], strict=True)
def one_fifth(
    setup: Setup,
    scale: Positive = 0.2,
    *,
    factor: AtLeastOne = 1.22,
    window: Count | None = None,
    by: Rank | None = None,
) -> Stage:
    """Gaussian mutation whose `scale` follows `schedule.one_fifth`, and never exceeds a bounded range."""
    most = max(scale, 1.0) if setup.space.bounded.all() else 1e100
    return gaussian(scale=schedule.one_fifth(scale, factor=factor, window=window, most=most, by=by))


def _own_steps(setup: Setup, kind: str, sigma: Any, scale: Any) -> tuple[Array, Array]:
    """Declare the traits, and return each gene's range, never 0, and its widest step."""
    space, d, first = setup.space, setup.space.length, step_sizes(setup.space, sigma, scale)
    span = np.where(space.span > 0, space.span, 1.0)
    if kind == "one":
        share = (first / span).sum() / max(1, np.count_nonzero(space.span))
        setup.declare(traits=[Trait("scale", lambda pop, rng: np.full((len(pop), 1), share))])
    else:
        setup.declare(traits=[Trait("sigma", lambda pop, rng: np.tile(first, (len(pop), 1)))])
    if kind == "correlated":
        setup.declare(traits=[Trait("angles", lambda pop, rng: np.zeros((len(pop), d * (d - 1) // 2)))])
    # A step much wider than a bounded range is blind, so selection could no longer bring it back.
    return span, np.where(space.bounded, np.maximum(space.span, first), 1e100)


@stage(role="vary", fixed=["sigma", "scale"], rowwise=True, prepare=[check_steps, _own_steps], strict=True)
def self_adaptive(
    pop: Population,
    ctx: Context,
    kind: Literal["one", "per_gene", "correlated"] = "per_gene",
    *,
    sigma: StepSize = None,
    scale: StepSize = None,
    speed: NonNegative = 1.0,
) -> Population:
    """Each individual mutates its own step sizes, then its genes with them, so that selection tunes both.

    The traits are `scale` ("one"), `sigma` ("per_gene"), or `sigma` and `angles` ("correlated").
    `speed` multiplies the usual learning rates: 1/√d for one step, else 1/√(2d) shared and 1/√(2√d) per gene.
    """
    (n, d), rng, (span, widest) = pop.genes.shape, ctx.rng, ctx.prepared
    if kind == "one":
        shares = pop.traits["scale"] * np.exp(speed / math.sqrt(d) * rng.standard_normal((n, 1)))
        traits = {"scale": np.clip(shares, _SMALLEST, (widest / span).max())}
        offsets = traits["scale"] * ctx.space.span * rng.standard_normal((n, d))
    else:
        common = rng.standard_normal((n, 1)) / math.sqrt(2 * d)
        own = rng.standard_normal((n, d)) / math.sqrt(2 * math.sqrt(d))
        steps = pop.traits["sigma"] * np.exp(speed * (common + own))
        traits = {"sigma": np.minimum(np.maximum(steps, _SMALLEST), widest)}
        offsets = traits["sigma"] * rng.standard_normal((n, d))
    if kind == "correlated":
        turned = pop.traits["angles"] + _ANGLE_STEP * rng.standard_normal(pop.traits["angles"].shape)
        traits["angles"] = np.pi - np.mod(np.pi - turned, 2 * np.pi)
        offsets = _rotated(offsets / span, traits["angles"]) * ctx.space.span
    return pop.replace(scouted(pop.genes + offsets, ctx.parents, ctx, pop.genes), traits=traits)


def _rotated(offsets: Array, angles: Array) -> Array:
    """Turn each row in every plane of two genes, last plane first."""
    axes, cos, sin = offsets.T.copy(), np.cos(angles.T), np.sin(angles.T)
    for m, (i, j) in reversed(list(enumerate(itertools.combinations(range(len(axes)), 2)))):
        axes[i], axes[j] = axes[i] * cos[m] - axes[j] * sin[m], axes[i] * sin[m] + axes[j] * cos[m]
    return axes.T


def _uniform_at_first(setup: Setup, name: str, per_gene: bool) -> None:
    shape = (setup.space.length,) * per_gene
    setup.declare(traits=[Trait(name, lambda newcomers, rng: rng.random((len(newcomers), *shape)))])


@stage(keeps_fitness=True, least=1, rowwise=True, prepare=_uniform_at_first, strict=True)
def trait(
    pop: Population,
    ctx: Context,
    name: str,
    sigma: NonNegative = 0.1,
    *,
    decay: Probability = 1.0,
    redraw: Probability = 0.0,
    per_gene: bool = False,
) -> Population:
    """Give everyone a heritable number from 0 to 1, or one `per_gene`, such as the strength of an instinct.

    It starts uniform. Here it is multiplied by `decay`, gets normal noise and is clipped; or with
    probability `redraw` it is drawn anew. The genes stay as they are.
    """
    values, rng = decay * pop.traits[name], ctx.rng
    if sigma:
        values = np.clip(values + sigma * rng.standard_normal(values.shape), 0, 1)
    if redraw:
        values = np.where(rng.random(values.shape) < redraw, rng.random(values.shape), values)
    return pop.replace(traits={name: values})
