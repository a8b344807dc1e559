"""XCS (Wilson, 1995)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from evolang.language.stage import Stage
from evolang.operators.parameters import Count, Positive, Probability
from evolang.policy import rulebase
from evolang.policy.accuracy import BREED, Accurate
from evolang.policy.agent import Agent, with_options
from evolang.spaces import Array, SpaceLike


class XCS(Accurate, Agent):
    """Evolves up to `size` rules that predict each action's payoff accurately, and are as general as that allows.

    A rule is accurate if it is off by less than `error`, by default 1% of the range of the payoffs. It acts at random
    with probability `explore`. `generality` is how much a rule for a new state leaves open. Rules that match together
    `breed` about every `interval` steps. With `subsumption`, an accurate rule takes over those that it covers.

    >>> import evolang as ev
    >>> agent = XCS(ev.Bits(2), actions=2, size=50, seed=1)
    >>> for state in [[0, 0], [0, 1], [1, 0], [1, 1]] * 100:
    ...     agent.tell(agent.ask(state) == state[0], done=True)
    >>> agent.predict([1, 0])
    1
    """

    @with_options
    def __init__(
        self,
        states: SpaceLike | int,
        actions: int | Sequence[Any],
        *,
        size: Count = 800,
        discount: Probability = 0.71,
        explore: Probability = 0.5,
        learning_rate: Probability = 0.2,
        error: Positive | None = None,
        generality: Probability = 0.33,
        interval: Count = 25,
        subsumption: bool = True,
        breed: Stage | None = None,
        seed: int | None = None,
    ) -> None:
        super().__init__(states, actions, seed)
        self._begin(self._count, BREED, prediction=())

    @property
    def rules(self) -> dict[str, list[Any]]:
        """Columns of the rules, the most numerous first. `pandas.DataFrame` takes them."""
        rules = self._state["rules"]
        return self._table(action=self._actions._objects[rules["action"]], prediction=rules["prediction"])

    def _payoffs(self, rows: Array) -> Array:
        """The mean prediction for each action, weighted by fitness."""
        rules = self._state["rules"]
        actions, fitness = rules["action"][rows], rules["fitness"][rows] + 1e-100
        weights = np.bincount(actions, fitness, self._count)
        sums = np.bincount(actions, fitness * rules["prediction"][rows], self._count)
        return np.asarray(np.divide(sums, weights, out=np.full(self._count, -np.inf), where=weights > 0))

    def _values(self, state: Array) -> Array:
        return self._payoffs(rulebase.nearest(self._state["rules"], state, self._space))

    def _covered(self, genes: Array) -> tuple[Array, Array]:
        """The rules that match, after any action that has none has been given one, and the payoffs."""
        state = self._state
        for _ in range(100 * self._count):  # making room may take another action's last rule
            payoffs = self._payoffs(rows := rulebase.matching(state["rules"], genes))
            if payoffs[missing := int(payoffs.argmin())] > -np.inf:
                break
            self._cover(genes, missing, prediction=state["lowest"] if state["lowest"] < np.inf else 0.0)
        return rows, payoffs

    def _act(self, state: Array, told: Any) -> tuple[int, Any]:
        if told is not None:
            self._end(told[0], told[1], state)
        (rows, payoffs), rules = self._covered(state), self._state["rules"]
        action = self._greedy(payoffs)
        rows = rows[rules["action"][rows] == action]
        return action, (rows, rules["birth"][rows], state)

    def _end(self, step: Any, reward: float, state: Array | None) -> None:
        payoff = reward if state is None else reward + self._discount * float(self._covered(state)[1].max())
        rules, (rows, births, genes) = self._state["rules"], step
        if len(rows := rulebase.surviving(rules, rows, births)):
            rates, prediction = self._rates(rows, payoff), rules["prediction"][rows]
            rules["prediction"][rows] = prediction = prediction + rates * (payoff - prediction)
            self._judge(rows, np.abs(payoff - prediction), rates, genes)
