"""The mutation of a trait."""

import numpy as np

from evolang import Context, Population, Setup, Trait, stage

from ..parameters import NonNegative, Probability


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
