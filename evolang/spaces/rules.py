"""Sets of rules that map states to actions."""

from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np

from evolang.spaces.coded import Binary
from evolang.spaces.lists import Listing
from evolang.spaces.mixed import Mixed, as_space
from evolang.spaces.policies import Policy, Usage
from evolang.spaces.space import Array, Space
from evolang.spaces.states import check_states, entries, extremes
from evolang.spaces.structure import OverLimit

_ARBITRATIONS = ("specific", "first", "vote")


@attrs.frozen(slots=False, repr=False)
class Rules(Listing):
    """Sets of if-then rules. The objective gets a policy: a function from `states` to `actions`.

    A rule is two states and an action. It matches the numbers that lie between those states', and any bit or choice
    on which they differ. Of the rules that match, the most "specific" or the "first" acts, or they "vote".
    If none matches, the nearest acts.

    >>> import evolang as ev
    >>> space = Rules(ev.Real(0, 40), ev.Choice(["heat", "cool"]))
    >>> thermostat = space.point(space.encode([(0, 18, "heat"), (25, 40, "cool")]))
    >>> thermostat
    if 0 <= state <= 18: 'heat'
    if 25 <= state <= 40: 'cool'
    >>> thermostat(10), thermostat(24)
    ('heat', 'cool')
    """

    states: Space = attrs.field(converter=as_space)
    actions: Space = attrs.field(converter=as_space)
    shortest: int = 1
    longest: int = 30
    arbitration: Literal["specific", "first", "vote"] = attrs.field(default="specific", kw_only=True)

    @property
    def _distinct(self) -> bool:
        return True

    def __attrs_post_init__(self) -> None:
        check_states(self.states)
        if self.actions._structures or isinstance(self.actions, Binary):
            raise ValueError(f"A rule's action is numbers, bits and choices, not {self.actions!r}.")
        if self.arbitration not in _ARBITRATIONS:
            raise ValueError(f"arbitration must be one of {_ARBITRATIONS}, not {self.arbitration!r}.")
        if self.shortest == 0:
            raise ValueError("A policy needs at least one rule, so shortest must be at least 1.")
        super().__attrs_post_init__()

    @cached_property
    def item(self) -> Space:
        parts = {"from": self.states, "to": self.states, "action": self.actions}
        return Mixed(tuple((f"{role} {name}".strip(), e) for role, part in parts.items() for name, e in entries(part)))

    def _shown(self, gene: Any) -> Any:
        return Policy(self, gene)

    def _read(self, point: Any) -> Any:
        if not isinstance(point, list | tuple) or not all(isinstance(r, list | tuple) and len(r) == 3 for r in point):
            raise ValueError("it must be a list of rules, each two states and an action")
        spaces = self.states, self.states, self.actions
        rows = [np.concatenate([s.encode(part) for s, part in zip(spaces, rule, strict=True)]) for rule in point]
        gene = self.packed(self.item.cast(np.reshape(rows, (-1, self._width))))
        if self.kept(gene, None) != gene:
            raise OverLimit(f"it must have {self.shortest} to {self.longest} distinct rules")
        return gene

    def table(self, gene: Any) -> tuple[Array, Array, Array]:
        """For each rule, the lower and upper limits of the state's genes, and the action's genes."""
        a, b, actions = np.split(
            self.unpacked(gene).astype(float), [self.states.length, 2 * self.states.length], axis=1
        )
        anything, (first, last) = self.states.unordered & (a != b), extremes(self.states)
        return np.where(anything, first, np.minimum(a, b)), np.where(anything, last, np.maximum(a, b)), actions

    def from_table(self, low: Array, high: Array, actions: Array) -> Any:
        limits = (limit.clip(*extremes(self.states)) for limit in (low, high))
        return self.packed(self.item.cast(np.hstack([*limits, actions])))

    def usage(self, gene: Any, told: Array) -> Usage:
        """How each rule fared, from a row of `pop.outcomes["usage"]`."""
        return Usage.of(told, self._extent(gene), self.states.length)

    def coverage(self, low: Array, high: Array) -> Array:
        """How much of all states each rule matches."""
        return np.asarray(((high - low + self.states.whole + 1e-300) / (self.states.span + 1e-300)).prod(axis=1))

    def __repr__(self) -> str:
        return f"Rules({self.states!r}, {self.actions!r}, {self.shortest}, {self.longest})"
