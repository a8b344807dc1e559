"""Sets of rules that map states to actions."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np

from evolang.spaces.coded import Binary
from evolang.spaces.discrete import Bits, Choice
from evolang.spaces.lists import Listing
from evolang.spaces.mixed import Mixed, as_space
from evolang.spaces.numeric import Integer, Real
from evolang.spaces.space import Array, Space
from evolang.spaces.structure import Point

_ARBITRATIONS = ("specific", "first", "vote")


def _entries(space: Space) -> tuple[tuple[str, Space], ...]:
    return space.entries if isinstance(space, Mixed) else (("", space),)


@attrs.frozen(slots=False, repr=False)
class Rules(Listing):
    """Sets of if-then rules. The objective gets a policy: a function from a `state` to an `action`.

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

    state: Space = attrs.field(converter=as_space)
    action: Space = attrs.field(converter=as_space)
    shortest: int = 1
    longest: int = 30
    arbitration: Literal["specific", "first", "vote"] = attrs.field(default="specific", kw_only=True)
    distinct = True

    def __attrs_post_init__(self) -> None:
        for _, entry in _entries(self.state):
            if not isinstance(entry, Real | Integer | Bits | Choice) or not entry.bounded.all():
                raise ValueError(f"A rule's state is bounded numbers, bits and choices, not {entry!r}.")
        if self.action.structures or isinstance(self.action, Binary):
            raise ValueError(f"A rule's action is numbers, bits and choices, not {self.action!r}.")
        if self.arbitration not in _ARBITRATIONS:
            raise ValueError(f"arbitration must be one of {_ARBITRATIONS}, not {self.arbitration!r}.")
        if self.shortest == 0:
            raise ValueError("A policy needs at least one rule, so shortest must be at least 1.")
        super().__attrs_post_init__()

    @cached_property
    def item(self) -> Space:  # type: ignore[override]
        parts = {"from": self.state, "to": self.state, "action": self.action}
        return Mixed(tuple((f"{role} {name}".strip(), e) for role, part in parts.items() for name, e in _entries(part)))

    def shown(self, gene: Any) -> Any:
        return Policy(self, gene)

    def read(self, point: Any) -> Any:
        if not isinstance(point, list | tuple) or not all(isinstance(r, list | tuple) and len(r) == 3 for r in point):
            raise ValueError("it must be a list of rules, each two states and an action")
        spaces = self.state, self.state, self.action
        rows = [np.concatenate([s.encode(part) for s, part in zip(spaces, rule, strict=True)]) for rule in point]
        gene = self.flat(self.item.from_numbers(np.reshape(rows, (-1, self.width))))
        if self.kept(gene, None) != gene:
            raise ValueError(f"it must have {self.shortest} to {self.longest} distinct rules")
        return gene

    def situation(self, state: Any) -> Array:
        """A state's genes. Numbers may lie outside the bounds."""
        entries = _entries(self.state)
        if isinstance(self.state, Mixed) and not (isinstance(state, Mapping) and all(n in state for n, _ in entries)):
            raise ValueError(f"A state is a dict of {[name for name, _ in entries]}, not {state!r}.")
        parts = []
        for name, entry in entries:
            value = state[name] if isinstance(self.state, Mixed) else state
            genes = entry.encode(value) if isinstance(entry, Choice) else np.asarray(value, float).ravel()
            if len(genes) != entry.length:
                raise ValueError(f"{value!r} is not a state of {entry!r}.")
            parts.append(np.log(np.maximum(genes, 1e-300)) if entry.logarithmic[0] else genes)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def __repr__(self) -> str:
        return f"Rules({self.state!r}, {self.action!r}, {self.shortest}, {self.longest})"


class Policy(Point):
    """Call it with a state. `rules` lists each rule as two states and an action."""

    _space: Rules

    def __len__(self) -> int:
        return self._space.extent(self._gene)

    @cached_property
    def _columns(self) -> list[Array]:
        d = self._space.state.length
        return np.split(self._space.items(self._gene).astype(float), [d, 2 * d], axis=1)

    @cached_property
    def _box(self) -> tuple[Array, Array, Array]:
        """Each rule's lower and upper limits, and the share of all states that it matches."""
        state, (a, b, _) = self._space.state, self._columns
        anything, half = state.unordered & (a != b), state.whole / 2
        low = np.where(anything, state.low, np.minimum(a, b) - half)
        high = np.where(anything, state.high, np.maximum(a, b) + half)
        return low, high, ((high - low + 1e-300) / (state.span + 1e-300)).prod(axis=1)

    def matching(self, state: Any) -> Array:
        """The numbers of the rules that match a state; or of the nearest, if none does."""
        space, (low, high, _) = self._space.state, self._box
        genes = self._space.situation(state)
        beyond = np.maximum(np.maximum(low - genes, genes - high), 0)
        gaps = np.where(space.unordered, beyond > 0, beyond / (space.span + 1e-300)).sum(axis=1)
        return np.flatnonzero(~(gaps > gaps.min()))

    def acting(self, state: Any) -> int:
        """The number of the rule that acts in a state."""
        rows, arbitration = self.matching(state), self._space.arbitration
        if arbitration == "specific":
            return int(rows[self._box[2][rows].argmin()])
        if arbitration == "first":
            return int(rows[0])
        actions = self._columns[2][rows]
        return int(rows[(actions == actions[:, None]).all(axis=2).sum(axis=1).argmax()])

    def __call__(self, state: Any) -> Any:
        action = self._space.action
        return action.point(action.from_numbers(self._columns[2][[self.acting(state)]])[0])

    @property
    def rules(self) -> list[tuple[Any, Any, Any]]:
        spaces = self._space.state, self._space.state, self._space.action
        parts = (s.split(s.decode(s.from_numbers(genes))) for s, genes in zip(spaces, self._columns, strict=True))
        return list(zip(*parts, strict=True))

    def _written(self) -> Any:
        return self.rules

    def __str__(self) -> str:
        lines = []
        for a, b, action in self.rules:
            tests = " and ".join(_tests(self._space.state, a, b)) or "anything"
            lines.append(f"if {tests}: {action.tolist() if isinstance(action, np.ndarray) else action!r}")
        return "\n".join(lines)


def _tests(space: Space, first: Any, second: Any) -> Iterator[str]:
    for name, entry in _entries(space):
        a, b = (first[name], second[name]) if isinstance(space, Mixed) else (first, second)
        name = name or "state"
        if isinstance(entry, Bits):
            yield f"{name} is {''.join(np.where(a == b, a.astype(int).astype(str), '#'))}"
            continue
        single = getattr(entry, "dim", None) is None
        for i, (p, q) in enumerate([(a, b)] if single else zip(a, b, strict=True)):
            variable = name if single else f"{name}[{i}]"
            if not isinstance(entry, Choice):
                yield f"{min(p, q):.4g} <= {variable} <= {max(p, q):.4g}"
            elif p is q:
                yield f"{variable} is {p!r}"
