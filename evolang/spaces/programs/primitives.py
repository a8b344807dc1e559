"""What programs are made of."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from evolang.spaces.structure import function_or_label

_WIDEST = 1000  # children of one node


@attrs.frozen(init=False)
class Primitive:
    """A function as a node of programs. Wrap one in this only to say more than its signature does.

    `takes` is the number of its children or a list of their types, and `gives` its own type; a type is any name.
    With `effects`, its first argument is the `world=` that the program was called with. With `branches`, so many
    more children follow, which are not evaluated beforehand: the function returns the number of the one to run.

    >>> above = Primitive(np.greater, ["number", "number"], "bool", name="above")
    >>> if_wall = Primitive(lambda robot: 0 if robot.at_wall() else 1, name="if_wall", effects=True, branches=2)
    """

    function: Callable[..., Any]
    takes: tuple[str | None, ...]  # None: the type of the space's other values
    gives: str | None
    name: str = attrs.field(kw_only=True)
    effects: bool = attrs.field(kw_only=True)
    branches: int = attrs.field(kw_only=True)

    def __init__(
        self,
        function: Callable[..., Any],
        takes: int | Sequence[str | None] | None = None,
        gives: str | None = None,
        *,
        name: str | None = None,
        effects: bool = False,
        branches: int = 0,
    ) -> None:
        function_or_label("A primitive", function)
        name = name or getattr(function, "__name__", "")
        if not isinstance(name, str) or not name.isidentifier():
            raise ValueError(
                f"A primitive needs a name that is one word: ev.Primitive(function, name=...), not {name!r}."
            )
        takes = _arity(function, name) - effects if takes is None else takes
        for argument, count in {"takes": takes, "branches": branches}.items():
            if isinstance(count, int) and count > _WIDEST:
                raise ValueError(f"{argument} is too large for {name}: a node has at most {_WIDEST:,} children.")
        types = (None,) * takes if isinstance(takes, int) else tuple(takes)
        if isinstance(takes, str) or not all(isinstance(each, str | None) for each in (*types, gives)):
            raise ValueError(f"{name} needs a count or a list of names for takes, and a name for gives.")
        if not isinstance(branches, int) or branches < 0:
            raise ValueError(f"branches is a number of children, not {branches!r}.")
        self.__attrs_init__(function, types, gives, name=name, effects=effects, branches=branches)


def _arity(function: Any, name: str) -> int:
    if isinstance(function, np.ufunc):
        return function.nin
    try:
        parameters = inspect.signature(function).parameters.values()
        if not any(p.kind is p.VAR_POSITIONAL for p in parameters):
            return sum(p.default is p.empty and p.kind < p.VAR_POSITIONAL for p in parameters)
    except (ValueError, TypeError):
        pass
    raise ValueError(f"Say how many children {name} has, as in ev.Primitive({name}, 2).")


def _div(a: Any, b: Any) -> Any:
    quotient = np.divide(a, b)
    return quotient if np.count_nonzero(b) == np.size(b) else np.where(b == 0, 1.0, quotient)[()]


def _log(a: Any) -> Any:
    return np.log(np.abs(a) + (a == 0))


def _sqrt(a: Any) -> Any:
    return np.sqrt(np.abs(a))


def _nand(a: Any, b: Any) -> Any:
    return ~np.logical_and(a, b)


def _nor(a: Any, b: Any) -> Any:
    return ~np.logical_or(a, b)


def _if(test: Any, then: Any, otherwise: Any) -> Any:
    return np.where(test, then, otherwise)[()]


def _table(takes: str, gives: str, functions: dict[str, Any]) -> dict[str, Primitive]:
    return {name: Primitive(function, takes.split(), gives, name=name) for name, function in functions.items()}


_ARITHMETIC = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": _div, "min": np.minimum, "max": np.maximum}
_CURVES = {"neg": np.negative, "abs": np.abs, "square": np.square, "sqrt": _sqrt, "exp": np.exp, "log": _log}
_GATES = {"and": np.logical_and, "or": np.logical_or, "xor": np.logical_xor, "nand": _nand, "nor": _nor}

PRIMITIVES = {
    **_table("number number", "number", _ARITHMETIC),
    **_table("number", "number", _CURVES | {"sin": np.sin, "cos": np.cos, "tanh": np.tanh}),
    **_table("bool bool", "bool", _GATES),
    **_table("bool", "bool", {"not": np.logical_not}),
    **_table("bool bool bool", "bool", {"if": _if}),
    **_table("number number", "bool", {"less": np.less}),
    **_table("bool number number", "number", {"where": _if}),
}


def built_in(primitive: Primitive) -> bool:
    """Whether it means what its name means here. A user's `np.log` does not, since it is not protected."""
    return primitive.name in PRIMITIVES and PRIMITIVES[primitive.name].function is primitive.function
