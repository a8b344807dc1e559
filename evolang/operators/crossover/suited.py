"""The crossover that suits a space."""

from evolang.language.flow import Flow
from evolang.language.parameters import Probability
from evolang.language.parts import per_kind
from evolang.language.plan import Plan
from evolang.language.stage import expand, primitive
from evolang.operators.crossover.blending import sbx
from evolang.operators.crossover.exchanging import two_point, uniform
from evolang.operators.crossover.orders import order
from evolang.operators.crossover.structures import own, subgraph, subtree


@primitive("crossover", breeds=True)
def auto(flow: Flow, *, chance: Probability = 0.9) -> Plan:
    """The usual crossover for each kind of variable in the space. `explain` shows which."""
    flow.need(2, flow.size)
    blend, trade = sbx(chance=chance), uniform(chance=chance)
    structures = {"tree": subtree, "list": two_point, "graph": subgraph, "custom": own, "permutation": order}
    others = {kind: crossover(chance=chance) for kind, crossover in structures.items()}
    return expand(flow, per_kind(real=blend, integer=blend, bits=trade, choice=trade, **others))
