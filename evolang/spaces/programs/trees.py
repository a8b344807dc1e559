"""The space of genetic programming."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import attrs
import numpy as np

from evolang.spaces.numeric import Integer, Real
from evolang.spaces.programs import running
from evolang.spaces.programs.formulas import formula, parsed, too_large
from evolang.spaces.programs.primitives import PRIMITIVES, Primitive, built_in
from evolang.spaces.programs.running import Call
from evolang.spaces.programs.vocabulary import Signature, Vocabulary
from evolang.spaces.programs.writing import Writer
from evolang.spaces.space import Rng, Space, positive_count
from evolang.spaces.structure import Point, Structure, between, is_table
from evolang.spaces.tables import by_heading, by_position
from evolang.spaces.values import aligned, as_array, check_units, floats

_DTYPES: dict[str, np.dtype[Any]] = {"number": np.dtype(float), "bool": np.dtype(bool)}
_MOST_FUNCTIONS = 200  # each may call all before it, so their cost grows with the square


class Branching(Structure):
    """A gene is a tuple of trees: any automatically defined functions, and last the main one."""

    genome = "tree"
    branches: tuple[Vocabulary, ...]

    def _random(self, rng: Rng) -> Any:
        return tuple(words.random_tree(between(2, 6, rng), rng, full=rng.random() < 0.5) for words in self.branches)

    def _extent(self, gene: Any) -> int:
        return sum(map(len, gene))

    def _parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        return ((pair, 1.0) for nodes in gene for pair in pairwise((None, *nodes)))

    def _within_limits(self, texts: Sequence[str]) -> Any:
        gene = tuple(parsed(text, words, words.nodes) for text, words in zip(texts, self.branches, strict=True))
        for nodes, words in zip(gene, self.branches, strict=True):
            if not words._fits(nodes):
                raise too_large(words)
        return gene


def _primitives(given: Any) -> tuple[str | Primitive, ...]:
    if isinstance(given, str) or not isinstance(given, Sequence):
        raise ValueError(f"Tree needs a list of primitives, such as ['add', 'mul', np.sin], not {given!r}.")
    for name in given:
        if isinstance(name, str) and name not in PRIMITIVES:
            raise ValueError(f"{name!r} is no built-in primitive. Give a function, or one of: {', '.join(PRIMITIVES)}.")
    return tuple(each if isinstance(each, str | Primitive) else Primitive(each) for each in given)


def names_of(primitives: Any) -> list[str]:
    return [each if isinstance(each, str) else each.name for each in _primitives(primitives)]


def _functions(given: Mapping[str, Any]) -> dict[str, Any]:
    return dict(given)


def _named(given: Any) -> Any:
    return dict(given) if isinstance(given, Mapping) else (given,) if isinstance(given, str) else tuple(given)


@attrs.frozen(slots=False, repr=False)
class Tree(Branching):
    """Expressions over some `primitives` and `inputs`. The objective gets a `Program`, and calls it with the inputs.

    A primitive is a built-in's name, a function or an `ev.Primitive`. `constants` is the `Real` or `Integer` that
    ephemeral constants are drawn from. With several types, `inputs` maps names to types, `constants` maps types to
    spaces, and `gives` is the root's. No tree has more than `nodes` nodes, or more than `depth` from root to leaf.
    `functions` names automatically defined functions, each a `Tree` that may call those before it.

    >>> space = Tree(["add", "mul", "sin"], ["x"], constants=Real(-1, 1))
    >>> program = space.parse("x * (x + 0.5)")
    >>> program(np.array([1.0, 2.0])), len(program)
    (array([1.5, 5. ]), 5)
    """

    primitives: tuple[str | Primitive, ...] = attrs.field(converter=_primitives)
    inputs: Any = attrs.field(default=(), converter=_named, hash=False)
    constants: Any = attrs.field(default=None, kw_only=True, hash=False)
    gives: str | None = attrs.field(default=None, kw_only=True)
    functions: dict[str, "Tree"] = attrs.field(factory=dict, converter=_functions, kw_only=True, hash=False)
    depth: int = attrs.field(default=17, kw_only=True)
    nodes: int = attrs.field(default=500, kw_only=True)

    @property
    def data(self) -> Any:
        """The table of a regression, if this is its space and constants can be fitted in it; otherwise None."""
        return vars(self).get("_data")

    def __attrs_post_init__(self) -> None:
        positive_count("depth", self.depth)
        positive_count("nodes", self.nodes)
        for space in self._constants.values():
            if not isinstance(space, Real | Integer):
                raise ValueError(f"Constants are drawn from a Real or an Integer, not from {space!r}.")
            if isinstance(space.dim, tuple) or (isinstance(space, Real) and space.step):
                raise ValueError(
                    f"Constants are numbers or flat vectors, and real ones have no step, unlike {space!r}."
                )
        if len(self.functions) > _MOST_FUNCTIONS:
            raise ValueError(f"functions may name at most {_MOST_FUNCTIONS} trees, not {len(self.functions):,}.")
        for name, tree in self.functions.items():
            if not isinstance(tree, Tree) or tree.functions:
                raise ValueError(f"The function {name!r} must be a Tree that has no functions of its own.")
        self.branches  # noqa: B018  # so that a mistake shows now

    @cached_property
    def _known(self) -> tuple[Primitive, ...]:
        return tuple(PRIMITIVES[each] if isinstance(each, str) else each for each in self.primitives)

    @cached_property
    def _usual(self) -> str:
        """The type of whatever names none."""
        named = [each for p in self._known for each in (p.gives, *p.takes) if each]
        return "number" if "number" in named else self.gives or (named[0] if named else "number")

    @property
    def _constants(self) -> dict[str, Space]:
        if self.constants is None or isinstance(self.constants, Mapping):
            return dict(self.constants or {})
        return {self._usual: self.constants}

    @cached_property
    def _signature(self) -> Signature:
        takes = self.inputs.values() if isinstance(self.inputs, dict) else [self._usual] * len(self.inputs)
        return Signature(tuple(takes), self.gives or self._usual)

    def _vocabulary(self, functions: Mapping[str, "Tree"]) -> Vocabulary:
        usual = self._usual
        nodes = [
            *((name, Signature((), type)) for name, type in zip(self.inputs, self._signature.takes, strict=True)),
            *((name, tree._signature) for name, tree in functions.items()),
        ]
        for p in self._known:
            takes = (*(each or usual for each in p.takes), *[p.gives or usual] * p.branches)
            nodes.append((p.name, Signature(takes, p.gives or usual)))
        counts = Counter(name for name, _ in nodes if isinstance(name, str))
        for name, _ in nodes:
            if not isinstance(name, str) or not name.isidentifier() or counts[name] > 1:
                raise ValueError(f"Each primitive, input and function needs a word of its own as a name, not {name!r}.")
        return Vocabulary(dict(nodes), self._constants, self._signature.gives, self.depth, self.nodes)

    @cached_property
    def _trees(self) -> list["Tree"]:
        return [*self.functions.values(), self]

    @cached_property
    def branches(self) -> tuple[Vocabulary, ...]:  # type: ignore[override]
        functions = list(self.functions.items())
        return tuple(tree._vocabulary(dict(functions[:i])) for i, tree in enumerate(self._trees))

    @cached_property
    def _calls(self) -> dict[Any, Call]:
        return {p.name: Call(p.function, len(p.takes), p.effects, p.branches) for p in self._known}

    @cached_property
    def _is_pure(self) -> bool:
        return not any(p.effects or p.branches for tree in self._trees for p in tree._known)

    @cached_property
    def _writer(self) -> Writer | None:
        """For formulas of numbers alone, in which any coefficient can be written."""
        words, source = self.branches[-1], self._constants.get("number")
        plain = self._is_pure and not self.functions and not words.typed and all(p.takes for p in self._known)
        arithmetic = {"add", "mul"} <= {p.name for p in self._known if built_in(p)}
        return Writer(self._known) if plain and arithmetic and isinstance(source, Real) and source.dim is None else None

    def _given(self, inputs: Sequence[Any], named: Mapping[str, Any]) -> dict[str, Any]:
        """A call's inputs by name. A "number" becomes a float, which neither wraps round nor adds as bools do."""
        types = self._input_types
        if len(inputs) == 1 and not named and (columns := self._columns(inputs[0])) is not None:
            inputs, named = (), columns
        values = dict(zip(types, inputs, strict=False), **named)
        if len(inputs) + len(named) != len(types) or values.keys() != types.keys():
            raise TypeError(
                f"This program takes {', '.join(types) or 'no inputs'}, but got {', '.join(values) or 'none'}."
            )
        first = None
        for name, value in values.items():
            if (wanted := _DTYPES.get(types[name])) and not (type(value) is np.ndarray and value.dtype == wanted):
                first = value if first is None and hasattr(value, "iloc") else first
                values[name] = self._converted(name, value if first is None else aligned(name, value, first), wanted)
        return values

    def _columns(self, given: Any) -> dict[str, Any] | None:
        """The inputs in a lone argument, if that is a table, or a row with headings."""
        types = self._input_types
        if _DTYPES.keys().isdisjoint(types.values()):
            return None
        if is_table(given) or (len(types) > 1 and hasattr(given, "keys")):
            return by_heading(given, types)
        numbered = [f"x{i}" for i in range(len(types))]  # as `regression` names the columns of an array
        names = numbered if types.keys() == set(numbered) else list(types)
        if len(types) == 1 and names != numbered:  # a lone input may have any shape
            return None
        columns = by_position(given, len(names))
        return None if columns is None else dict(zip(names, columns, strict=True))

    def _converted(self, name: str, value: Any, wanted: np.dtype[Any]) -> Any:
        """What is no number stays as it is, for the user's own primitives."""
        if type(value) in (float, np.float64, bool):
            return wanted.type(value)
        array = as_array(value)
        if array.dtype.kind in "biuf":
            if type(value) not in (int, np.ndarray):
                check_units(name, value)
            if wanted.kind == "b" and hasattr(value, "mask") and np.isnan(array).any():
                raise ValueError(f"{name} has a missing entry, which is neither true nor false.")
            return array.astype(wanted)[()]
        if wanted.kind == "f" and array.ndim and array.dtype.kind != "c" and self._calculates:
            with suppress(ValueError):
                return floats(name, value)
        return array if isinstance(value, np.ndarray) and hasattr(value, "mask") else value

    @cached_property
    def _calculates(self) -> bool:
        """Whether some primitive says that it takes numbers."""
        return any("number" in p.takes or isinstance(p.function, np.ufunc) for p in self._known)

    @cached_property
    def _input_types(self) -> dict[str, str]:
        return dict(zip(self.inputs, self._signature.takes, strict=True))

    def _shown(self, gene: Any) -> Any:
        return Program(self, gene)

    def parse(self, text: str) -> "Program":
        """The program that a formula describes: the inverse of `str`."""
        program: Program = self.point(self.encode(text))
        return program

    def _read(self, point: Any) -> Any:
        if not isinstance(point, str):
            raise ValueError("it must be a program, or a formula as text")
        *definitions, main = point.split(";")
        named = [definition.partition("=") for definition in definitions]
        if [head.partition("(")[0].strip() for head, _, _ in named] != list(self.functions):
            raise ValueError(f"it must define the functions {list(self.functions)} in order, each before a semicolon")
        return self._within_limits([*(body for _, _, body in named), main])

    def __repr__(self) -> str:
        return f"Tree({[p.name for p in self._known]}, {list(self.inputs)})"


def spread(value: Any, inputs: Mapping[str, Any]) -> Any:
    """A program that ignores its columns of inputs still returns a column."""
    if type(value) is not np.ndarray and np.isscalar(value):
        shapes = [each.shape for each in inputs.values() if type(each) is np.ndarray]
        return np.full(np.broadcast_shapes(*shapes), value) if shapes else value
    return value


class Program(Point):
    """Call it with numbers or whole columns: by position, by name, or as a table. Effects get `world`.

    It prints as a formula. `len` is its number of nodes, and `depth` that of its main tree.
    """

    _space: Tree

    def __call__(self, /, *inputs: Any, world: Any = None, **named: Any) -> Any:
        space = self._space
        values = space._given(inputs, named)
        if not space._is_pure:
            return running.ordered(self._code, values, world)
        calls = self._calls(len(space.functions)) if space.functions else space._calls
        with np.errstate(all="ignore"):
            value = running.pure(self._gene[-1], calls, values)
        return (
            value
            if type(value) is np.ndarray or not values.keys().isdisjoint(self._gene[-1])
            else spread(value, values)
        )

    def _calls(self, branch: int) -> dict[Any, Call]:
        """How a branch runs its nodes, among them the functions before it."""
        space = self._space
        calls = space._trees[branch]._calls.copy()
        for i, (name, tree) in enumerate(list(space.functions.items())[:branch]):
            nodes, inner = self._gene[i], self._calls(i)
            if space._is_pure:
                function = partial(_call_pure, nodes, inner, tuple(tree.inputs))
            else:
                function = partial(_call_ordered, running.compiled(nodes, inner), tuple(tree.inputs))
            calls[name] = Call(function, len(tree.inputs), effects=not space._is_pure)
        return calls

    @cached_property
    def _code(self) -> running.Code:
        return running.compiled(self._gene[-1], self._calls(len(self._gene) - 1))

    def simplified(self) -> "Program":
        """The same formula with like terms gathered and constants worked out, if that makes it no longer.

        It needs a space of numbers with add, mul and real constants. Values change only by rounding, or where the
        formula divided by exactly 0.

        >>> Tree(["add", "mul", "div"], ["x", "y"], constants=Real(0, 1)).parse("(x + x) * y * 3 / x").simplified()
        6.0 * y
        """
        space = self._space
        nodes = space._writer and space._writer.simplified(self._gene[-1])
        return (
            Program(space, (nodes,)) if nodes and len(nodes) <= len(self) and space.branches[0]._fits(nodes) else self
        )

    def __len__(self) -> int:
        return self._space._extent(self._gene)

    @property
    def depth(self) -> int:
        return self._space.branches[-1]._depth_of(self._gene[-1])

    def __str__(self) -> str:
        heads = [f"{name}({', '.join(tree.inputs)}) = " for name, tree in self._space.functions.items()]
        texts = map(formula, self._gene, self._space.branches)
        return "; ".join(head + text for head, text in zip([*heads, ""], texts, strict=True))


def _call_pure(nodes: Any, calls: dict[Any, Call], names: Sequence[str], *given: Any) -> Any:
    return running.pure(nodes, calls, dict(zip(names, given, strict=True)))


def _call_ordered(code: running.Code, names: Sequence[str], world: Any, *given: Any) -> Any:
    return running.ordered(code, dict(zip(names, given, strict=True)), world)


def check_plain(tree: Any, user: str) -> None:
    """For a space whose primitives another encoding borrows."""
    if not isinstance(tree, Tree) or tree.functions or not tree._is_pure:
        raise ValueError(f"{user} needs an ev.Tree without functions=, effects or branches, not {tree!r}.")
