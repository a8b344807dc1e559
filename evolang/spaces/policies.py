"""A set of rules at work: which rule acts in a state, and how each has fared."""

import copy
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from evolang.spaces.discrete import Choice
from evolang.spaces.space import Array, Space
from evolang.spaces.states import condition_text, situation
from evolang.spaces.structure import Point

_RATE = 0.2  # SAMUEL's α and β: the weight of the latest reward, and of the latest action
_DECAY = 0.95  # its δ: what is left of a rule's activity after another's action
_CAUTION = 0.5  # its γ, on the deviation, since the variance is in other units than the utility
_EPISODES = 52  # that are remembered, as the bits of a float


class Usage(NamedTuple):
    """How the rules fared, a row each."""

    strength: Array  # the mean reward of the episodes in which it was active, less for its spread; NaN if none
    activity: Array
    successes: Array  # a bit for each episode of at least the mean reward in which it was active
    matched: Array  # the genes of the last state in which it was active, or NaN
    missed: Array  # those of the last state in which it acted without matching, or NaN

    @classmethod
    def of(cls, table: Array, rules: int, length: int) -> "Usage":
        """From a policy's `usage`."""
        rows = table.reshape(-1, 3 + 2 * length)[:rules]
        return cls(rows[:, 0], rows[:, 1], rows[:, 2], rows[:, 3 : 3 + length], rows[:, 3 + length :])


class _Record:
    """Algorithm 125 of Luke's book."""

    def __init__(self, rules: int, length: int) -> None:
        self.utility, self.variance, self.count = np.zeros((3, rules))
        self.activity, self.active = np.full(rules, 0.5), np.zeros(rules, bool)
        self.matched, self.missed = np.full((2, rules, length), np.nan)
        self.episodes: list[tuple[float, Array]] = []

    def acted(self, rows: Array, genes: Array, *, matched: bool) -> None:
        raised = self.activity[rows] * (1 - _RATE) + _RATE
        self.activity *= _DECAY
        self.activity[rows], self.active[rows] = raised, True
        (self.matched if matched else self.missed)[rows] = genes

    @np.errstate(all="ignore")
    def rewarded(self, reward: float) -> None:
        rows, self.active = self.active, np.zeros_like(self.active)
        self.count += rows
        rate = np.maximum(1 / self.count[rows], _RATE)  # a plain mean at first, so that no start value lingers
        self.utility[rows] += rate * (reward - self.utility[rows])
        self.variance[rows] += rate * ((reward - self.utility[rows]) ** 2 - self.variance[rows])
        self.episodes = [*self.episodes[1 - _EPISODES :], (reward, rows)]

    @np.errstate(all="ignore")
    def table(self) -> Array:
        strength = np.where(self.count > 0, self.utility - _CAUTION * np.sqrt(self.variance), np.nan)
        rewards = [reward for reward, _ in self.episodes] or [0.0]
        bar, successes = min(sum(rewards) / len(rewards), max(rewards)), np.zeros(len(strength))
        for bit, (reward, rows) in enumerate(self.episodes):
            successes += rows * (reward >= bar) * 2.0**bit
        return np.column_stack([strength, self.activity, successes, self.matched, self.missed])


class RuleSpace(Protocol):
    """What a policy reads of its `ev.Rules`."""

    @property
    def states(self) -> Space: ...
    @property
    def actions(self) -> Space: ...
    @property
    def arbitration(self) -> str: ...
    @property
    def longest(self) -> int: ...
    def _extent(self, gene: Any) -> int: ...
    def unpacked(self, gene: Any) -> Array: ...
    def table(self, gene: Any) -> tuple[Array, Array, Array]: ...
    def coverage(self, low: Array, high: Array) -> Array: ...


class Policy(Point):
    """Call it with a state, for an action. `rules` lists each rule as two states and an action.

    For SAMUEL's operators, tell it each episode's total `reward`, and return `ev.Outcome(value, usage=policy.usage)`.
    """

    _space: RuleSpace
    _editable = True

    def __len__(self) -> int:
        return self._space._extent(self._gene)

    @cached_property
    def _table(self) -> tuple[Array, Array, Array]:
        return self._space.table(self._gene)

    @cached_property
    def _shares(self) -> Array:
        return self._space.coverage(*self._table[:2])

    @cached_property
    def _actions(self) -> list[Any]:
        space = self._space.actions
        return space._split(space.decode(space.cast(self._table[2])))

    @cached_property
    def _record(self) -> _Record:
        return _Record(*self._table[0].shape)

    @cached_property
    def _choices(self) -> dict[bytes, tuple[int, Array, bool]]:
        return {}

    def _chosen(self, genes: Array) -> tuple[int, Array, bool]:
        """The rule that acts, those that agree with it, and whether they match the state or only come nearest."""
        space, (low, high, actions) = self._space, self._table
        beyond = np.maximum(np.maximum(low - genes, genes - high), 0)
        gaps = np.where(space.states.unordered, beyond > 0, beyond / (space.states.span + 1e-300)).sum(axis=1)
        rows = np.flatnonzero(gaps == gaps.min())
        agreeing = (actions[rows] == actions[rows, None]).all(axis=2)
        merit = {"specific": -self._shares[rows], "first": -rows, "vote": agreeing.sum(axis=1)}[space.arbitration]
        return int(rows[best := merit.argmax()]), rows[agreeing[best]], not gaps[rows[0]]

    def __call__(self, state: Any) -> Any:
        genes = situation(self._space.states, state)
        if (choice := self._choices.get(key := genes.tobytes())) is None:
            if len(self._choices) > 10_000:
                self._choices.clear()
            choice = self._choices[key] = self._chosen(genes)
        self._record.acted(choice[1], genes, matched=choice[2])
        action = self._actions[choice[0]]
        declared = isinstance(self._space.actions, Choice) and self._space.actions.dim is None
        return action if declared else copy.deepcopy(action)

    def reward(self, total: float) -> None:
        """End an episode: the rules that were active in it share in its reward. Higher is better."""
        self._record.rewarded(float(total))

    @property
    def usage(self) -> Array:
        """How each rule has fared, for `ev.Outcome`."""
        table = self._record.table()
        return np.pad(table, [(0, self._space.longest - len(table)), (0, 0)], constant_values=np.nan).ravel()

    @cached_property
    def rules(self) -> list[tuple[Any, Any, Any]]:
        space, d = self._space, self._space.states.length
        columns = np.split(space.unpacked(self._gene), [d, 2 * d], axis=1)
        spaces = zip((space.states, space.states, space.actions), columns, strict=True)
        return list(zip(*(s._split(s.decode(s.cast(genes))) for s, genes in spaces), strict=True))

    def _written(self) -> Any:
        return self.rules

    def _edited(self) -> bool:
        return "rules" in vars(self) and super()._edited()  # rules that nobody has read are not worked out

    def __str__(self) -> str:
        conditions = (condition_text(self._space.states, low, high) for low, high in zip(*self._table[:2], strict=True))
        actions = (action.tolist() if isinstance(action, np.ndarray) else action for _, _, action in self.rules)
        return "\n".join(f"if {condition}: {action!r}" for condition, action in zip(conditions, actions, strict=True))
