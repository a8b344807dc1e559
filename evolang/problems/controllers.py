"""The forms of policy that can be searched for: a space, and how one of its points acts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evolang.spaces import (
    Array,
    Bits,
    Cartesian,
    Choice,
    Grammar,
    Graph,
    Integer,
    Mixed,
    Real,
    Rules,
    Space,
    Stack,
    Tree,
)
from evolang.spaces.space import held
from evolang.spaces.states import Numbering, situation

Policy = Callable[[Any], Any]


class Form(NamedTuple):
    space: Space
    acting: Callable[[Any], Policy]


def _options(actions: Space) -> list[Any] | None:
    """The actions, if one of a few is to be picked."""
    if isinstance(actions, Choice) and actions.dim is None:
        return list(actions.options)
    if isinstance(actions, Integer) and actions.dim is None:
        return [actions.lo + i * (actions.step or 1) for i in range(held(f"The size of {actions!r}", actions.size))]
    return None


def _decider(actions: Space) -> tuple[int, Callable[[Array], Any]]:
    """How many scores an action takes, and the action for them. Two options need only a sign."""
    if (options := _options(actions)) and len(options) == 2:
        return 1, lambda scores: options[int(scores[0] > 0)]
    if options:
        return len(options), lambda scores: options[scores.argmax()]
    if not isinstance(actions, Real | Integer | Bits):
        raise ValueError(f"Actions must be one choice, or numbers or bits, not {actions!r}.")
    middle, reach = np.where(actions.bounded, actions.low, 0) + actions.bounded * actions.span / 2, actions.span / 2

    def action(scores: Array) -> Any:
        scores = np.nan_to_num(scores)
        genes = np.where(actions.bounded, middle + reach * np.tanh(scores), scores).clip(actions.low, actions.high)
        return actions.point(actions.cast(genes))

    return actions.length, action


def _perceiver(states: Space) -> tuple[int, Callable[[Any], Array]]:
    """A network's inputs: one for each value of a lone discrete state, or its numbers, scaled to ±1 if bounded."""
    if options := _options(states):
        number, unit = Numbering(states), np.arange(len(options))
        return len(options), lambda state: (unit == number(state)).astype(float)
    middle = np.where(states.bounded, states.low, 0) + states.bounded * states.span / 2
    reach = np.where(states.bounded & (states.span > 0), states.span / 2, 1)
    return states.length, lambda state: (situation(states, state) - middle) / reach


def _layered(states: Space, actions: Space, hidden: list[int]) -> Form:
    (inputs, perceive), (outputs, decide) = _perceiver(states), _decider(actions)
    shapes = [(after, before + 1) for before, after in zip([inputs, *hidden], [*hidden, outputs], strict=True)]
    ends = np.cumsum([rows * columns for rows, columns in shapes])

    def acting(x: Array) -> Policy:
        tables = [part.reshape(shape) for part, shape in zip(np.split(x, ends[:-1]), shapes, strict=True)]
        *inner, (last, last_bias) = [(table[:, 1:].copy(), table[:, 0].copy()) for table in tables]

        def policy(state: Any) -> Any:
            signal = perceive(state)
            for weights, bias in inner:
                signal = np.tanh(weights @ signal + bias)
            return decide(last @ signal + last_bias)

        return policy

    return Form(Real(-np.inf, np.inf, int(ends[-1])), acting)


def _tabular(states: Space, actions: Space) -> Form:
    if not (options := _options(actions)):
        raise ValueError(f"A table needs actions that are one choice or integer, not {actions!r}.")
    number = Numbering(states)
    return Form(Choice(options, number.count, ordered=False), lambda x: lambda state: x[number(state)])


def _programmed(space: Space, states: Space, actions: Space) -> Form:
    """Programs or networks that take the state's numbers, and between them give the scores."""
    outputs, decide = _decider(actions)
    parts = [entry for _, entry in space._entries] if isinstance(space, Mixed) else [space]
    given = 0
    for part in parts:
        tree: Any = getattr(part, "tree", part)
        if not isinstance(part, Tree | Graph | Cartesian | Stack | Grammar) or tree is None:
            raise ValueError(f"The points of {part!r} cannot be called as a policy.")
        if (inputs := part.inputs if isinstance(part, Graph) else len(tree.inputs)) != states.length:
            raise ValueError(f"{part!r} has {inputs} inputs, but a state has {states.length} numbers.")
        given += getattr(part, "outputs", 1)
    if given != outputs:
        raise ValueError(f"An action takes {outputs} score(s), but {space!r} gives {given}.")

    def acting(x: Any) -> Policy:
        programs = list(x.values()) if isinstance(space, Mixed) else [x]

        def policy(state: Any) -> Any:
            numbers = situation(states, state)
            return decide(np.array([program(*numbers) for program in programs], float).ravel())

        return policy

    return Form(space, acting)


def form_of(policy: str | Space, states: Space, actions: Space, hidden: int) -> Form:
    match policy:
        case "tabular":
            return _tabular(states, actions)
        case "linear" | "neural":
            return _layered(states, actions, [held("hidden", hidden)] * (policy == "neural"))
        case "rules":
            if not states.bounded.all():
                raise ValueError(f"Rules need bounded states, not {states!r}. Give states=ev.Real(lows, highs).")
            options = _options(actions)
            return Form(Rules(states, Choice(options, ordered=False) if options else actions), lambda x: x)
        case "tree":
            names, count = [f"s{i}" for i in range(states.length)], _decider(actions)[0]
            tree = Tree(["add", "sub", "mul", "min", "max"], names, constants=Real(-1, 1), depth=8, nodes=50)
            return _programmed(
                Mixed(tuple((f"a{i}", tree) for i in range(count))) if count > 1 else tree, states, actions
            )
        case Rules():
            return Form(policy, lambda x: x)
        case Space():
            return _programmed(policy, states, actions)
    raise ValueError(f"policy must be 'tabular', 'linear', 'neural', 'rules', 'tree' or a space, not {policy!r}.")
