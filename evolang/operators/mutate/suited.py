"""The mutation that suits a space."""

from evolang.language.combinators import choose
from evolang.language.context import Context
from evolang.language.flow import Flow
from evolang.language.parts import per_kind
from evolang.language.plan import Plan
from evolang.language.population import Population
from evolang.language.stage import expand, primitive
from evolang.operators.mutate.discrete import bit_flip, inversion, random_walk, reset, swap
from evolang.operators.mutate.growth import add_edge, add_node, own, remove_edge, remove_node, resize
from evolang.operators.mutate.inside import items, labels, weights
from evolang.operators.mutate.real import polynomial
from evolang.operators.mutate.trees import hoist, node, subtree
from evolang.operators.scouting import Scouts


@primitive("mutate", alone=True, breeds=True)
def auto(flow: Flow) -> Plan:
    """A small change in any space, by the usual mutation for each kind of variable. `explain` shows which.

    While no parent has a value, because each is NaN, infinite or failed, most children are random points instead.
    """
    suited = per_kind(
        real=polynomial(),
        integer=polynomial() >> random_walk(),  # long steps for wide ranges, and unit steps for narrow ones
        bits=bit_flip(),
        choice=reset(),
        permutation=choose(inversion(chance=0.5), swap(chance=0.5)),
    )
    if flow.space._structures:
        suited = suited._with(
            tree=choose(subtree(3, leaves=0.5), node(), hoist(), weights=[2, 2, 1]),
            list=choose(items(auto()), resize(), weights=[2, 1]),
            graph=choose(
                weights(auto()),
                labels(auto()),
                add_edge(),
                remove_edge(),
                add_node(),
                remove_node(),
                weights=[6, 6, 2, 2, 1, 1],
            ),
            custom=own(),
        )
    scouts = Scouts(flow)

    def scouted(pop: Population, ctx: Context) -> Population:
        genes = scouts(pop._genes, ctx.parents, ctx)
        return pop if genes is pop._genes else pop._bred(genes)

    return expand(flow, suited).then(scouted, title="", evaluated=False)
