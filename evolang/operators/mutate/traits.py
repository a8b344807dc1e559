"""The mutation of a trait."""

import numpy as np

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.parameters import NonNegative, Probability
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import primitive


@primitive("mutate", alone=True, breeds=False)
def trait(
    flow: Flow,
    name: str,
    sigma: NonNegative = 0.1,
    *,
    decay: Probability = 1.0,
    redraw: Probability = 0.0,
    per_gene: bool = False,
) -> Plan:
    """Give everyone a heritable number from 0 to 1, or one `per_gene`, such as the strength of an instinct.

    It starts uniform. Here it is multiplied by `decay`, gets normal noise and is clipped; or with
    probability `redraw` it is drawn anew. The genes stay as they are.
    """
    flow.need(1, flow.size)
    shape, arguments = (flow.space.length,) * per_gene, flow.arguments(["sigma", "decay", "redraw"])
    flow.declare([Trait(name, lambda newcomers, rng: rng.random((len(newcomers), *shape)))])

    def call(pop: Population, ctx: Context) -> Population:
        (sigma, decay, redraw), rng = arguments(ctx).values(), ctx.rng
        values = decay * pop._traits[name]
        if sigma:
            values = np.clip(values + sigma * rng.standard_normal(values.shape), 0, 1)
        if redraw:
            values = np.where(rng.random(values.shape) < redraw, rng.random(values.shape), values)
        return pop._carrying({name: values})

    return begin(flow).then(call)
