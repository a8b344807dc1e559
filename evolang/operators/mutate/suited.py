"""The mutation that suits a space."""

from evolang.language.combinators import choose
from evolang.language.parts import per_kind
from evolang.language.plan import Flow, Plan
from evolang.language.stage import expand, primitive
from evolang.operators.mutate.discrete import bit_flip, inversion, random_walk, reset, swap
from evolang.operators.mutate.real import polynomial


@primitive("mutate", alone=True, breeds=True)
def auto(flow: Flow) -> Plan:
    """A small change in any space, by the usual mutation for each kind of variable. `explain` shows which."""
    suited = per_kind(
        real=polynomial(),
        integer=polynomial() >> random_walk(),  # long steps for wide ranges, and unit steps for narrow ones
        bits=bit_flip(),
        choice=reset(),
        permutation=choose(inversion(chance=0.5), swap(chance=0.5)),
    )
    return expand(flow, suited)
