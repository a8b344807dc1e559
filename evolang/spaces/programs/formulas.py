"""Trees as text, and back. Neither recurses, so depth is no limit."""

import math
import re
from typing import Any

from evolang.spaces.numeric import Integer
from evolang.spaces.programs.vocabulary import Nodes, Vocabulary, constant, in_prefix_order
from evolang.spaces.structure import OverLimit

_INFIX = {"add": ("+", 1), "sub": ("-", 1), "mul": ("*", 2), "div": ("/", 2)}
_BY_SIGN = {sign: (name, binding) for name, (sign, binding) in _INFIX.items()}
_TIGHTEST = 3
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NAME = r"[^\s\x00-/:-@\[-^`{-\x7f]+"  # \w would leave out the vowel signs of many scripts
_OPERAND = re.compile(
    rf"\s*(?:(?P<number>{_NUMBER})|\[(?P<vector>[^\]]*)\]|(?P<name>{_NAME})(?P<call>\s*\((?!\s*\)))?|\()"
)
_EMPTY_CALL = re.compile(r"\s*\(\s*\)")
_OPERATOR = re.compile(r"\s*([-+*/,)]|$)")


def value_text(value: Any) -> str:
    return repr(list(value) if type(value) is tuple else value)


def formula(nodes: Nodes, words: Vocabulary) -> str:
    """With no more brackets than keep the tree's shape."""
    stack: list[tuple[str, int]] = []
    for node in reversed(nodes):
        children = [stack.pop() for _ in range(words.arity.get(node, 0))]
        if type(node) is not str:
            stack.append((value_text(node[1]), _TIGHTEST))
        elif node in _INFIX and len(children) == 2:
            (sign, binding), ((left, first), (right, second)) = _INFIX[node], children
            left, right = left if first >= binding else f"({left})", right if second > binding else f"({right})"
            stack.append((f"{left} {sign} {right}", binding))
        else:
            stack.append((f"{node}({', '.join(text for text, _ in children)})" if children else node, _TIGHTEST))
    return stack[0][0]


def too_large(words: Vocabulary) -> OverLimit:
    return OverLimit(f"a tree may have at most {words.nodes} nodes and depth {words.depth}")


def parsed(text: str, words: Vocabulary, most: float = math.inf) -> Nodes:
    """The tree that a formula describes. Reading stops once it has more than `most` leaves."""
    operands: list[list[Any]] = []  # trees, each a node and then its children
    open_ones: list[tuple[str, int, int]] = []  # a name, its binding (0 for a bracket) and where its operands begin

    def close(name: str, count: int) -> None:
        if name not in words.arity:
            raise ValueError(f"{name!r} is none of {', '.join(words.arity)}")
        if words.arity[name] != count:
            raise ValueError(f"{name} takes {words.arity[name]} argument(s), not {count}")
        first = len(operands) - count
        operands[first:] = [[name, *operands[first:]]]

    at, expecting, leaves = 0, True, 0
    while leaves <= most:
        found = (_OPERAND if expecting else _OPERATOR).match(text, at)
        if found is None:
            raise ValueError(f"it cannot be read from {text[at : at + 20].strip()!r}" if text[at:] else "it ends early")
        at = found.end()
        if expecting:
            if found["call"] or found[0].strip() == "(":
                open_ones.append((found["name"] or "", 0, len(operands)))
                continue
            if found["name"]:
                close(found["name"], 0)
                at = empty.end() if (empty := _EMPTY_CALL.match(text, at)) else at
            else:
                operands.append([(found["number"] or found["vector"].split(","),)])
            expecting, leaves = False, leaves + 1
            continue
        sign = found[1]
        name, binding = _BY_SIGN.get(sign, ("", 1))
        while open_ones and open_ones[-1][1] >= binding:
            close(open_ones.pop()[0], 2)
        if name:
            open_ones.append((name, binding, 0))
        elif bool(sign) != bool(open_ones) or (sign == "," and not open_ones[-1][0]):
            raise ValueError("its brackets and commas do not match")
        elif not sign:
            return typed(in_prefix_order(operands[0]), words)
        elif sign == ")" and (bracket := open_ones.pop())[0]:
            close(bracket[0], len(operands) - bracket[2])
        expecting = sign != ")"
    raise too_large(words)


def typed(nodes: list[Any], words: Vocabulary) -> Nodes:
    """Check each node against its place. A constant is a tuple that ends in its value, and takes its place's type."""
    waiting, checked = [words.gives], []
    for node in nodes:
        wanted = waiting.pop()
        if type(node) is not str:
            node = checked_constant(node[-1], wanted, words)
        elif words.type_of(node) != wanted:
            raise ValueError(f"{node} gives a {words.type_of(node)!r} where a {wanted!r} is needed")
        else:
            waiting += reversed(words.signatures[node].takes)
        checked.append(node)
    return tuple(checked)


def checked_constant(given: Any, type: str, words: Vocabulary) -> tuple[str, Any]:
    """Whole numbers keep to their range. A real's range is only where new constants are drawn."""
    if type not in words.constants:
        raise ValueError(f"the space has no constants of the type {type!r}")
    space = words.constants[type]
    value = [float(each) for each in given] if isinstance(given, list) else float(given)
    if isinstance(space, Integer):
        return constant(type, space.point(space.encode(value)))
    if (len(value) if isinstance(value, list) else None) != getattr(space, "dim", None):
        raise ValueError(f"the constant {value} does not have the shape of {space!r}")
    return type, tuple(value) if isinstance(value, list) else value
