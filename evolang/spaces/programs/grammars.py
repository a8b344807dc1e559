"""Grammatical evolution: lists of numbers that choose a grammar's expansions."""

import re
from collections.abc import Container, Hashable, Iterable
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import attrs

from evolang.spaces.discrete import Choice
from evolang.spaces.lists import Listing
from evolang.spaces.programs.formulas import parsed
from evolang.spaces.programs.shortest import shortest_ways
from evolang.spaces.programs.trees import Program, Tree
from evolang.spaces.space import Array, Space, held
from evolang.spaces.structure import Text, genewise

_NAME = r"<[^<>\s|]+>"
_HEAD = re.compile(rf"\s*({_NAME})\s*::=")
_PIECE = re.compile(rf"""({_NAME})|"([^"]*)"|'([^']*)'|(\|)|(.)""")
_FORCED = 10_000  # symbols that the shortest sentence of a rule may have
_REMEMBERED = 2000  # sentences; each is needed to compare a child with its parent, and again to evaluate it

Alternative = tuple[tuple[bool, str], ...]  # each symbol: whether it names a rule, and its text


class Derivation(NamedTuple):
    text: str
    codon_spans: list[tuple[str, int, int]]


def rules_of(bnf: str) -> dict[str, list[Alternative]]:
    if not isinstance(bnf, str):
        raise TypeError(f"Grammar needs the text of a grammar, not {bnf!r}.")
    bodies: dict[str, list[str]] = {}
    for number, line in enumerate(bnf.removeprefix("\ufeff").splitlines(), 1):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        if head := _HEAD.match(line):
            if head[1] in bodies:
                raise ValueError(f"Line {number} of the grammar defines {head[1]} again. Join the expansions with |.")
            bodies[name := head[1]] = [line[head.end() :]]
        elif bodies and "::=" not in line and "|" in (line.lstrip()[0], bodies[name][-1].rstrip()[-1:]):
            bodies[name].append(line)
        else:
            raise ValueError(f"Line {number} of the grammar is neither <name> ::= ... nor a further | expansion.")
    if not bodies:
        raise ValueError("The grammar has no rule, such as <sum> ::= x | <sum> + <sum>.")
    return {name: _expansions(name, "".join(lines), bodies) for name, lines in bodies.items()}


def _expansions(name: str, body: str, known: Container[str]) -> list[Alternative]:
    pieces: list[list[re.Match[str]]] = [[]]
    for piece in _PIECE.finditer(body):
        if piece[1] and piece[1] not in known:
            raise ValueError(f"The rule {name} names {piece[1]}, which has no rule. Quote it if it is text.")
        pieces.append([]) if piece[4] else pieces[-1].append(piece)
    expansions = []
    for own in pieces:
        solid = [i for i, piece in enumerate(own) if not piece[0].isspace()]
        if not solid:
            raise ValueError(f'The rule {name} has an empty expansion. Write "" if that is meant.')
        symbols: list[tuple[bool, str]] = []
        for rule, run in groupby(own[solid[0] : solid[-1] + 1], lambda piece: bool(piece[1])):
            texts = [piece[piece.lastindex or 0] for piece in run]
            symbols += [(True, text) for text in texts] if rule else [(False, "".join(texts))]
        expansions.append(tuple(symbols))
    return expansions


@attrs.frozen(slots=False, repr=False)
class Grammar(Listing):
    """The sentences of a BNF grammar, whose first rule is the start. The objective gets their text.

    A genome is a list of codons from 0 to 255. Each choice of an expansion, leftmost first, takes the next codon. After
    going round the list `wraps` more times, every choice is the shortest, so each genome has a sentence. If the
    sentences are formulas of a `tree`, they can also be called.

    >>> space = Grammar("<sum> ::= x | (<sum> + <sum>)", shortest=1)
    >>> space.point(space.encode([1, 0, 0]))
    '(x + x)'
    """

    bnf: str
    shortest: int = 10
    longest: int = 100
    wraps: int = attrs.field(default=2, kw_only=True)
    tree: Tree | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.wraps, int) or self.wraps < 0:
            raise ValueError(f"wraps must be a whole number of at least 0, not {self.wraps!r}.")
        if self.tree is not None and (not isinstance(self.tree, Tree) or self.tree.functions):
            raise ValueError(f"tree must be an ev.Tree without functions=, not {self.tree!r}.")
        held("wraps", self.wraps or 1)
        self._shortest  # noqa: B018  # so that a mistake shows now
        super().__attrs_post_init__()

    @cached_property
    def _rules(self) -> dict[str, list[Alternative]]:
        return rules_of(self.bnf)

    @cached_property
    def item(self) -> Space:  # type: ignore[override]
        return Choice(range(max(256, *map(len, self._rules.values()))), ordered=False)

    @cached_property
    def _shortest(self) -> dict[str, Alternative]:
        """For each rule, the expansion that ends soonest."""
        rules = self._rules
        ways = {name: [[text for rule, text in each if rule] for each in own] for name, own in rules.items()}
        found = shortest_ways(ways, sum, _FORCED)
        for name in rules:
            if name not in found:
                raise ValueError(f"The rule {name} never ends, or only after more than {_FORCED:,} expansions.")
        return {name: rules[name][number] for name, (_, number) in found.items()}

    @cached_property
    def _derivations(self) -> dict[Any, Derivation]:
        return {}

    def _derived(self, gene: tuple[float, ...]) -> Derivation:
        if (known := self._derivations.get(gene)) is not None:
            return known
        rules, used, most = self._rules, 0, len(gene) * (1 + self.wraps)
        words, codon_spans = [], []
        waiting: list[tuple[Any, Any]] = [(True, next(iter(rules)))]
        while waiting:
            rule, text = waiting.pop()
            if rule is False:
                words.append(text)
            elif rule is not True:  # the end of a rule, and the codon at which it began
                codon_spans.append((rule, text, used))
            elif len(rules[text]) == 1 or used == most:
                waiting += reversed(self._shortest[text])
            else:
                waiting.append((text, used))
                waiting += reversed(rules[text][int(gene[used % len(gene)]) % len(rules[text])])
                used += 1
        if len(self._derivations) >= _REMEMBERED:
            self._derivations.clear()
        unwrapped = [each for each in codon_spans if each[2] <= len(gene)]
        known = self._derivations[gene] = Derivation("".join(words), unwrapped)
        return known

    def codon_spans(self, gene: tuple[float, ...]) -> list[tuple[str, int, int]]:
        """Each rule that was expanded without wrapping, and where the codons that it took begin and end."""
        return self._derived(gene).codon_spans

    def _canonical(self, genes: Array) -> Array:
        return genewise(lambda gene: self._derived(gene).text, genes)

    def _shown(self, gene: Any) -> Any:
        return Sentence(self, gene, self._derived(gene).text)

    def _read(self, point: Any) -> Any:
        if isinstance(point, str):
            raise ValueError("text does not tell its codons, so give a sentence that a run returned, or the codons")
        return super()._read(point)

    def _parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        return ((pair, 1.0) for pair in pairwise(f"^{self._derived(gene).text}"))

    def __repr__(self) -> str:
        return f"Grammar(<{len(self._rules)} rules>, {self.shortest}, {self.longest})"


class Sentence(Text):
    """Text that a grammar made from some `codons`."""

    @property
    def codons(self) -> list[int]:
        return [int(codon) for codon in self._gene]

    @cached_property
    def _program(self) -> Program:
        if (tree := self._space.tree) is None:
            raise TypeError("A sentence can be called only if its Grammar has a tree= that reads it.")
        try:
            return Program(tree, (parsed(self, tree.branches[0]),))
        except ValueError as error:
            raise ValueError(f"The grammar made {self!r}, which is no formula of its tree: {error}.") from None

    def __call__(self, *inputs: Any, **named: Any) -> Any:
        return self._program(*inputs, **named)
