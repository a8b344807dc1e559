"""Environments that follow Gymnasium's conventions. Gymnasium itself is needed only to make one by its name."""

import copy
import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from evolang.extras import required
from evolang.spaces import Array, Bits, Integer, Real, Space, SpaceLike, as_space


class Made(NamedTuple):
    """An environment, and whether it is for us to close."""

    env: Any
    ours: bool

    def close(self) -> None:
        """A failure to close must not cost the results, or hide an error that is on its way out."""
        try:
            if self.ours and hasattr(self.env, "close"):
                self.env.close()
        except Exception as error:
            warnings.warn(f"The environment could not be closed: {error!r}", RuntimeWarning, stacklevel=2)


def made(env: Any) -> Made:
    """An environment from a name, a function, or one to copy."""
    if isinstance(env, str):
        return Made(required("gymnasium", "gymnasium").make(env), ours=True)
    theirs = [_unwrapped(each) for each in _held_by(env)]
    new = copy.deepcopy(env) if is_environment(env) else env() if callable(env) else env
    result = Made(new, ours=not any(_unwrapped(new) is each for each in theirs))
    if not (hasattr(new, "reset") and hasattr(new, "step")):
        result.close()
        raise TypeError(
            f"An environment has reset and step. Give one, a function that makes one, or a name, not {env!r}."
        )
    return result


def is_environment(env: Any) -> bool:
    return hasattr(env, "step") and not isinstance(env, type)


def _held_by(env: Any) -> list[Any]:
    """What the user has already: `lambda: env` makes no environment, but hands out theirs."""
    if isinstance(env, partial):
        return [*env.args, *env.keywords.values()]
    if inspect.isfunction(env):
        with suppress(ValueError):  # one of its variables has no value yet
            seen = inspect.getclosurevars(env)
            return [*seen.nonlocals.values(), *seen.globals.values(), *(env.__defaults__ or ())]
    return [env]


def _unwrapped(env: Any) -> Any:
    return getattr(env, "unwrapped", env) if hasattr(type(env), "step") else env


class Environments:
    """Lends each thread an environment of its own, and keeps it for the next episode: a simulator is slow to start."""

    def __init__(self, env: Any) -> None:
        from multiprocessing.util import Finalize

        self._env, self._idle = env, list[Made]()
        Finalize(self, _close_all, [self._idle], exitpriority=0)  # unlike atexit, it also runs as a forked worker ends

    def __reduce__(self) -> tuple[Any, ...]:
        return Environments, (self._env,)

    @contextmanager
    def lent(self) -> Iterator[Any]:
        """One in which an error arises may be broken, and is closed at once."""
        try:
            loan: Made | None = self._idle.pop()
        except IndexError:
            loan = None
        loan = loan or made(self._env)
        try:
            yield loan.env
        except BaseException:
            loan.close()
            raise
        self._idle.append(loan)

    def close(self) -> None:
        """Those that are not in use. More are made if they are needed."""
        _close_all(self._idle)


def _close_all(idle: list[Made]) -> None:
    with suppress(IndexError):
        while True:
            idle.pop().close()


def space_of(env: Any, name: str, given: SpaceLike | int | None) -> Space:
    """The environment's `observation_space` or `action_space` as one of ours, unless another is given."""
    found: Any = getattr(env, name, None) if given is None else given
    if isinstance(found, int):
        return Integer(0, found - 1)
    if isinstance(found, Space | dict):
        return as_space(found)
    return _converted(found, name)


def _converted(found: Any, name: str) -> Space:
    if hasattr(found, "nvec") or hasattr(found, "low"):
        first = np.ravel(getattr(found, "low", getattr(found, "start", 0)))
        if hasattr(found, "nvec"):
            return Integer(first + 0 * found.nvec.ravel(), first + found.nvec.ravel() - 1)
        low, high = first.astype(float), found.high.ravel().astype(float)
        whole = first.dtype.kind in "iu"
        low, high = (_unbounded(limit, beyond=2**50 if whole else 1e30) for limit in (low, high))
        if whole and np.isfinite([low, high]).all():
            return Integer(low.astype(int), high.astype(int))
        return Real(low, high)
    if hasattr(found, "n"):
        return (
            Bits(int(np.prod(found.shape)))
            if found.shape
            else Integer(int(found.start), int(found.start + found.n - 1))
        )
    parts = getattr(found, "spaces", None)
    if isinstance(parts, tuple) and all(hasattr(part, "start") and not part.shape for part in parts):
        return Integer([int(part.start) for part in parts], [int(part.start + part.n - 1) for part in parts])
    keyword = {"observation_space": "states", "action_space": "actions"}[name]
    raise ValueError(f"The environment's {name} is {found!r}. Give {keyword}= as a count or a space such as ev.Real.")


def _unbounded(limit: Array, *, beyond: float) -> Array:
    """Environments write the largest number of their type for no bound."""
    return np.where(np.abs(limit) > beyond, np.copysign(np.inf, limit), limit)


def reset(env: Any, seed: int) -> Any:
    """The first state of an episode."""
    answer = env.reset(seed=seed)
    if not (isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], dict)):
        raise TypeError(f"reset(seed=) must return (state, info), as in Gymnasium, not {answer!r}.")
    return answer[0]


def step(env: Any, action: Any) -> tuple[Any, float, bool, bool]:
    """The next state, the reward, and whether the episode has come to its end or been cut off."""
    answer = env.step(action)
    if not (isinstance(answer, tuple) and len(answer) == 5):
        raise TypeError(
            f"step must return (state, reward, terminated, truncated, info), as in Gymnasium, not {answer!r}."
        )
    return answer[0], float(answer[1]), bool(answer[2]), bool(answer[3])
