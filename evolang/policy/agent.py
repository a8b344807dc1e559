"""The turns that every agent takes."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import closing
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np
from toolz import dissoc

from evolang.driver import environment
from evolang.language.context import generator
from evolang.language.parameters import complaint
from evolang.policy.files import Saved
from evolang.spaces import Array, Choice, Space, SpaceLike
from evolang.spaces.space import positive_count

Init = TypeVar("Init", bound=Callable[..., None])


def with_options(init: Init) -> Init:
    """An `__init__` that finds its keywords in `self._arguments`. Numbers are checked by their annotations."""
    options = dissoc(init.__kwdefaults__, "seed")

    @functools.wraps(init)
    def checked(self: Saved, *args: Any, **given: Any) -> None:
        self._arguments = {name: given.get(name, default) for name, default in options.items()}
        for name, value in self._arguments.items():
            if name not in ("breed", "subsumption") and (wanted := complaint(init.__annotations__[name], value)):
                raise ValueError(f"{name} must be {wanted}, not {value!r}.")
        init(self, *args, **given)

    return cast(Init, checked)


def finite(name: str, value: Any) -> float:
    if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}. Nothing was learned, so tell it again.")
    return float(value)


def states_of(states: Any) -> Space:
    """From a count, a space, or one of Gymnasium's."""
    counted = isinstance(states, int | np.integer)
    return environment.space_of(None, "observation_space", positive_count("states", states) if counted else states)


class Agent(Saved, ABC):
    """Each `ask` is followed by one `tell`. Learning from a step waits for the next state, unless the episode ends."""

    def __init__(self, states: SpaceLike | int, actions: int | Sequence[Any], seed: int | None) -> None:
        self._space = states_of(states)
        if hasattr(actions, "n"):  # Gymnasium's Discrete
            actions = range(first := int(getattr(actions, "start", 0)), first + int(actions.n))
        counted = isinstance(actions, int | np.integer)
        listed = range(positive_count("actions", actions)) if counted else actions
        self._actions = actions if isinstance(actions, Choice) else Choice(listed, ordered=False)
        self._arguments |= {"states": self._space, "actions": self._actions}
        self._count, self._discount = len(self._actions.options), self._arguments["discount"]
        self._state = {"rng": generator(seed), "steps": 0, "asked": None, "told": None}

    @abstractmethod
    def _perceived(self, state: Any) -> Any:
        """The state as the other methods take it, or an error."""

    @abstractmethod
    def _act(self, state: Any, told: Any) -> tuple[int, Any]:
        """Learn from what was `told` of the last step, if anything. Returns an action, and what to remember of it."""

    @abstractmethod
    def _end(self, step: Any, reward: float, state: Any) -> None:
        """Learn from an episode's last step. `state` is where it was cut off, or None."""

    @abstractmethod
    def _values(self, state: Any) -> Array:
        """The worth of each action, -inf if unknown."""

    def ask(self, state: Any) -> Any:
        """The action to take, which may be an experiment."""
        if self._state["asked"] is not None:
            raise RuntimeError("The last action has no reward yet: tell it first. To look without acting, use predict.")
        action, step = self._act(self._perceived(state), self._state["told"])
        self._state.update(asked=step, told=None)
        return self._actions.options[action]

    def tell(self, reward: float, *, done: bool, truncated_at: Any = None) -> None:
        """The reward for the last action, and whether that ended the episode.

        If the episode was only cut off, give the state that it reached as `truncated_at`: its worth still counts.
        """
        if (step := self._state["asked"]) is None:
            raise RuntimeError("There is no action to reward: ask for one first.")
        reward, last = finite("A reward", reward), None if truncated_at is None else self._perceived(truncated_at)
        self._state.update(asked=None, steps=self._state["steps"] + 1)
        if done or last is not None:
            self._end(step, reward, last)
        else:
            self._state["told"] = step, reward

    def predict(self, state: Any) -> Any:
        """The best action. It learns nothing and draws no random number."""
        return self._actions.options[self._values(self._perceived(state)).argmax()]

    def train(self, env: Any, episodes: int, *, steps: int = 10_000) -> Array:
        """Act in an environment with Gymnasium's `reset` and `step`, which it seeds. Returns each episode's total."""
        made = environment.Made(env, ours=False) if environment.is_environment(env) else environment.made(env)
        with closing(made):
            return self._trained(made.env, episodes, steps)

    def _trained(self, env: Any, episodes: int, steps: int) -> Array:
        if (count := getattr(getattr(env, "action_space", None), "n", None)) not in (None, self._count):
            raise ValueError(f"The environment has {count} actions, but the agent has {self._count}.")
        totals = np.zeros(positive_count("episodes", episodes))
        self._state.update(asked=None, told=None)  # of an episode that was interrupted
        for episode in range(episodes):
            state = environment.reset(env, int(self._rng.integers(2**31, 2**32)))
            for left in reversed(range(positive_count("steps", steps))):
                state, reward, terminated, truncated = environment.step(env, self.ask(state))
                cut = not terminated and (truncated or not left)
                self.tell(reward, done=terminated or cut, truncated_at=state if cut else None)
                totals[episode] += reward
                if terminated or cut:
                    break
        return totals

    def _greedy(self, values: Array) -> int:
        """ε-greedy, with ties by chance."""
        coin, spin = self._rng.random(2)
        options = np.flatnonzero(values > -np.inf if coin < self._arguments["explore"] else values == values.max())
        return int(options[int(spin * len(options))])
