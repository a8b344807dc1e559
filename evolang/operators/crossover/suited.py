"""The crossover that suits a space."""

from evolang.language.parameters import Probability
from evolang.language.parts import per_kind
from evolang.language.plan import Flow, Plan
from evolang.language.stage import expand, primitive
from evolang.operators.crossover.blending import sbx
from evolang.operators.crossover.exchanging import order, uniform


@primitive("crossover", breeds=True)
def auto(flow: Flow, *, chance: Probability = 0.9) -> Plan:
    """The usual crossover for each kind of variable in the space. `explain` shows which."""
    flow.need(2, flow.size)
    blend, trade = sbx(chance=chance), uniform(chance=chance)
    return expand(flow, per_kind(real=blend, integer=blend, bits=trade, choice=trade, permutation=order(chance=chance)))
