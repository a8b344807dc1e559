"""An individual's memory of its best self."""

from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.ordering import Rank, ordering
from evolang.language.plan import Plan, begin
from evolang.language.population import Population, Trait
from evolang.language.stage import primitive

BEST = "best"


@primitive("ev", alone=True)
def remember(flow: Flow, trait: str = BEST, *, by: Rank | None = None) -> Plan:
    """Keep in a trait the best that each individual has been, as a particle does."""
    flow.need(1, flow.size)
    flow.declare([Trait(trait, lambda newcomers, rng: newcomers)])
    order = ordering(flow, by)

    def call(pop: Population, ctx: Context) -> Population:
        now, before = pop._bare(), pop._traits[trait]
        return pop._carrying({trait: before.where(order.no_worse(now, before, ctx), now)})

    return begin(flow, needs_fitness=True).then(call)
