"""Sets of production rules: L-systems."""

from collections.abc import Hashable, Iterable, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any

import attrs

from evolang.spaces.space import Rng, held, positive_count
from evolang.spaces.structure import Text, Varied, anyone, between


@attrs.frozen(slots=False, repr=False)
class Productions(Varied):
    """A rule for each of the `nonterminals`, which rewrites it as up to `longest` of those and the `terminals`.

    The objective gets the text that the first nonterminal becomes in `steps` rewritings of all symbols at once, cut
    off at `limit`. Its `rules` are a dict. Unless they are `recursive`, a rule names only later nonterminals.

    >>> koch = Productions("F", "+-", steps=2)
    >>> koch.point(koch.encode({"F": "F+F"}))
    'F+F+F+F'
    """

    nonterminals: str
    terminals: str
    longest: int = attrs.field(default=10, kw_only=True)
    steps: int = attrs.field(default=4, kw_only=True)
    limit: int = attrs.field(default=10_000, kw_only=True)
    recursive: bool = attrs.field(default=True, kw_only=True)

    def __attrs_post_init__(self) -> None:
        texts = isinstance(self.nonterminals, str) and isinstance(self.terminals, str)
        if not (texts and self.nonterminals and self.terminals):
            raise ValueError("Productions needs two strings, with one character for each symbol, such as 'AB', '+-'.")
        if len(set(self.nonterminals + self.terminals)) < len(self.nonterminals + self.terminals):
            raise ValueError(f"A symbol occurs twice in {self.nonterminals!r} and {self.terminals!r}.")
        held("longest", self.longest, len(self.nonterminals))
        held("steps", self.steps)
        (held if self.steps > 30 else positive_count)("limit", self.limit)  # text that doubles at each step reaches it

    def _symbols(self, rule: int) -> str:
        return self.nonterminals[0 if self.recursive else rule + 1 :] + self.terminals

    def _random(self, rng: Rng) -> Any:
        """Where there is room, each symbol is named by an earlier rule, so that no rule starts as an orphan."""
        rules = range(len(self.nonterminals))
        heads = ["".join(anyone(self._symbols(i), rng) for _ in range(between(1, self.longest, rng))) for i in rules]
        for i in rules[1:]:
            if not any(self.nonterminals[i] in head for head in heads[:i]):
                host = between(0, i - 1, rng)
                heads[host] = (self.nonterminals[i] + heads[host])[: self.longest]
        return tuple(heads)

    def mutated(self, gene: Any, rng: Rng) -> Any:
        """Insert, delete or replace a symbol of one rule."""
        i = between(0, len(gene) - 1, rng)
        taken, given = anyone([(0, 1), (1, 0), (1, 1)], rng)
        at = between(0, len(gene[i]) - taken, rng)
        head = gene[i][:at] + anyone(self._symbols(i), rng) * given + gene[i][at + taken :]
        return (*gene[:i], head, *gene[i + 1 :]) if 1 <= len(head) <= self.longest else gene

    def crossed(self, a: Any, b: Any, rng: Rng) -> tuple[Any, Any]:
        """Trade whole rules."""
        first, second = zip(*((p, q) if rng.random() < 0.5 else (q, p) for p, q in zip(a, b, strict=True)), strict=True)
        return first, second

    def _shown(self, gene: Any) -> Any:
        text, table = self.nonterminals[0], dict(zip(map(ord, self.nonterminals), gene, strict=True))
        for _ in range(self.steps):
            text = text.translate(table)[: self.limit]
        return Expansion(self, gene, text)

    def _read(self, point: Any) -> Any:
        if not isinstance(point, Mapping) or set(point) != set(self.nonterminals):
            raise ValueError(f"it must be a dict with a rule for each of {list(self.nonterminals)}")
        for i, name in enumerate(self.nonterminals):
            head = point[name]
            if not isinstance(head, str) or not 1 <= len(head) <= self.longest or set(head) - set(self._symbols(i)):
                raise ValueError(f"the rule for {name} must be 1 to {self.longest} of the symbols {self._symbols(i)}")
        return tuple(point[name] for name in self.nonterminals)

    def _extent(self, gene: Any) -> int:
        return sum(map(len, gene))

    def _parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        return (((i, pair), 1.0) for i, head in enumerate(gene) for pair in pairwise(f"^{head}"))

    def __repr__(self) -> str:
        return f"Productions({self.nonterminals!r}, {self.terminals!r})"


class Expansion(Text):
    """The text that some `rules` produce."""

    _editable = True

    @cached_property
    def rules(self) -> dict[str, str]:
        return dict(zip(self._space.nonterminals, self._gene, strict=True))

    def _written(self) -> Any:
        return self.rules
