"""Evaluating a tree. No text is compiled, and nothing recurses but a call of another tree."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from evolang.spaces.programs.vocabulary import Nodes


class Call(NamedTuple):
    """How to run a node that is a function."""

    function: Callable[..., Any]
    arity: int  # of the children that are evaluated first
    effects: bool = False
    branches: int = 0


def pure(nodes: Nodes, calls: Mapping[Any, Call], inputs: Mapping[str, Any]) -> Any:
    """The value of a tree in which order does not matter. Read backwards, it needs only a stack."""
    stack: list[Any] = []
    push, pop, look_up = stack.append, stack.pop, calls.get
    for node in reversed(nodes):
        if (call := look_up(node)) is None:
            push(inputs[node] if type(node) is str else node[1])
        elif (arity := call[1]) == 2:
            stack[-1] = call[0](pop(), stack[-1])
        elif arity == 1:
            stack[-1] = call[0](stack[-1])
        else:
            push(call[0](*[pop() for _ in range(arity)]))
    return stack[0]


def together(trees: Iterable[Nodes], calls: Mapping[Any, Call], inputs: Mapping[str, Any], room: int) -> Iterator[Any]:
    """As `pure` for each tree, for functions that always give the same. It remembers about `room` values of subtrees.

    A population's trees are made of one another's parts, so most subtrees have been worked out already. A value is
    known by its identity, which holds as long as it is remembered.
    """
    known: dict[Any, Any] = {}
    key: tuple[Any, ...]
    arities, recall = {name: call.arity for name, call in calls.items()}.get, known.get
    for nodes in trees:
        if len(known) > room or not known:
            known.clear()
            known.update(inputs)
        stack: list[Any] = []
        push, pop = stack.append, stack.pop
        for node in reversed(nodes):
            if (arity := arities(node)) is None:
                if (value := recall(node)) is None:
                    value = known[node] = node[1]
            elif arity == 2:
                a, b = pop(), pop()
                if (value := recall(key := (node, id(a), id(b)))) is None:
                    value = known[key] = calls[node][0](a, b)
            else:
                given = [pop() for _ in range(arity)]
                if (value := recall(key := (node, *map(id, given)))) is None:
                    value = known[key] = calls[node][0](*given)
            push(value)
        yield stack[0]


_INPUT, _CONSTANT, _CALL, _BRANCH, _JUMP = range(5)
Code: TypeAlias = list[tuple[int, Any, Any]]


def compiled(nodes: Nodes, calls: Mapping[Any, Call]) -> Code:
    """Instructions that evaluate children from left to right, and jump over the branches that are not taken."""
    stack: list[Code] = []
    for node in reversed(nodes):
        if (call := calls.get(node)) is None:
            stack.append([(_INPUT, node, None) if type(node) is str else (_CONSTANT, node[1], None)])
            continue
        code = [step for _ in range(call.arity) for step in stack.pop()]
        branches, starts, tail = [stack.pop() for _ in range(call.branches)], [], list[tuple[int, Any, Any]]()
        length = sum(len(branch) + 1 for branch in branches)
        for branch in branches:
            starts.append(len(tail))
            tail += [*branch, (_JUMP, length - len(tail) - len(branch) - 1, None)]
        stack.append([*code, (_BRANCH if branches else _CALL, call, starts), *tail])
    return stack[0]


def ordered(code: Code, inputs: Mapping[str, Any], world: Any) -> Any:
    stack: list[Any] = []
    at, end = 0, len(code)
    while at < end:
        kind, what, starts = code[at]
        at += 1
        if kind == _JUMP:
            at += what
        elif kind >= _CALL:
            function, arity, effects, _ = what
            if arity:
                given = stack[-arity:]
                del stack[-arity:]
                value = function(world, *given) if effects else function(*given)
            else:
                value = function(world) if effects else function()
            if kind == _CALL:
                stack.append(value)
            elif 0 <= value < len(starts):
                at += starts[int(value)]
            else:
                raise ValueError(
                    f"{function!r} must return the number of one of its {len(starts)} branches, not {value!r}."
                )
        else:
            stack.append(inputs[what] if kind == _INPUT else what)
    return stack[0]
