"""A small stack language."""

import re
from collections.abc import Hashable, Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from evolang.spaces.discrete import Choice
from evolang.spaces.lists import Listing
from evolang.spaces.mixed import Mixed
from evolang.spaces.programs.formulas import value_text
from evolang.spaces.programs.trees import Tree, check_plain, spread
from evolang.spaces.programs.vocabulary import constant
from evolang.spaces.space import Array, Space
from evolang.spaces.structure import OverLimit, Point, genewise

_SHUFFLES = {"dup": (1, (0, 0)), "swap": (2, (1, 0)), "drop": (1, ())}  # how many each takes, and which it puts back
_WORD = re.compile(r"\[[^\[\]]*\]|\S+")


@attrs.frozen(slots=False, repr=False)
class Stack(Listing):
    """Lists of a tree's primitives, inputs and constants in postfix order, and of the words dup, swap and drop.

    The objective gets a `Script`, which is called as the tree's programs are. Each type has its own stack, and a word
    that lacks its arguments does nothing. The result is the top of the result type's stack, on which dup, swap and
    drop act, or 0.

    >>> space = Stack(Tree(["add", "mul"], ["x"]))
    >>> float(space.point(space.encode("x dup dup mul add"))(3))
    12.0
    """

    tree: Tree
    shortest: int = 1
    longest: int = 40

    def __attrs_post_init__(self) -> None:
        check_plain(self.tree, "Stack")
        words = self.tree.branches[0]
        if len(words.constants) > 1 or words.arity.keys() & _SHUFFLES.keys():
            raise ValueError("Stack takes constants of one type, and keeps the names dup, swap and drop for itself.")
        super().__attrs_post_init__()

    @cached_property
    def item(self) -> Space:  # type: ignore[override]
        words = self.tree.branches[0]
        leaves = [name for name, arity in words.arity.items() if not arity] + [None] * len(words.constants)
        functions = [name for name, arity in words.arity.items() if arity]
        often = max(1, round(len(functions) / len(leaves)))  # so that random programs push as often as they pop
        word = Choice([*leaves * often, *functions, *_SHUFFLES])
        return Mixed((("word", word), *(("constant", space) for space in words.constants.values())))

    def _shown(self, gene: Any) -> Any:
        return Script(self, gene)

    def _canonical(self, genes: Array) -> Array:
        return genewise(lambda gene: str(Script(self, gene)), genes)

    def _parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        return ((pair, 1.0) for pair in pairwise(["", *Script(self, gene)._words]))

    def _read(self, point: Any) -> Any:
        if not isinstance(point, str):
            raise ValueError("it must be words with spaces between them")
        if not self.shortest <= len(words := _WORD.findall(point)) <= self.longest:
            raise OverLimit(f"it must have {self.shortest} to {self.longest} words")
        items, spare = [], {}
        for space in self.tree.branches[0].constants.values():  # every item has a constant, though few use theirs
            spare["constant"] = space.point(space.sample(1, np.random.default_rng(0))[0])
        for word in words:
            if word.isidentifier() or not spare:
                items.append({"word": word, **spare})
            else:
                value = [float(each) for each in word[1:-1].split(",")] if word[0] == "[" else float(word)
                items.append({"word": None, "constant": value})
        return super()._read(items)

    def __repr__(self) -> str:
        return f"Stack({self.tree!r}, {self.shortest}, {self.longest})"


class Script(Point):
    """Call it with the inputs. It prints as its words."""

    _space: Stack

    @cached_property
    def _words(self) -> list[Any]:
        type = next(iter(self._space.tree.branches[0].constants), "")
        items = self._space.item.points(self._space.unpack(self._gene))
        return [item["word"] or constant(type, item["constant"]) for item in items]

    def __call__(self, *inputs: Any, **named: Any) -> Any:
        tree = self._space.tree
        given, words = tree._given(inputs, named), tree.branches[0]
        stacks: dict[str, list[Any]] = {each: [] for each in words.shallowest}
        main = stacks[words.gives]
        with np.errstate(all="ignore"):
            for word in self._words:
                if word in _SHUFFLES:
                    count, order = _SHUFFLES[word]
                    if len(main) >= count:
                        main[-count:] = [main[i - count] for i in order]
                elif word not in tree._calls:
                    stacks[words.type_of(word)].append(given[word] if type(word) is str else word[1])
                else:
                    takes, gives = words.signatures[word]
                    if all(len(stacks[each]) >= takes.count(each) for each in takes):
                        arguments = [stacks[each].pop() for each in reversed(takes)]
                        stacks[gives].append(tree._calls[word].function(*reversed(arguments)))
        return spread(main[-1] if main else False if words.gives == "bool" else 0.0, given)

    def __len__(self) -> int:
        return len(self._words)

    def __str__(self) -> str:
        return " ".join(word if type(word) is str else value_text(word[1]) for word in self._words)
