"""Environments that follow Gymnasium's conventions. Gymnasium itself is needed only to make one by its name."""

import copy
from typing import Any

import numpy as np

from evolang.extras import required
from evolang.spaces import Bits, Integer, Real, Space, SpaceLike, as_space


def made(env: Any) -> Any:
    """An environment that nobody else holds."""
    if isinstance(env, str):
        return required("gymnasium", "gymnasium").make(env)
    own = copy.deepcopy(env) if hasattr(env, "step") and not isinstance(env, type) else env() if callable(env) else env
    if not (hasattr(own, "reset") and hasattr(own, "step")):
        raise TypeError(
            f"An environment has reset and step. Give one, a function that makes one, or a name, not {env!r}."
        )
    return own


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
        if first.dtype.kind in "iu":
            return Integer(first.astype(int), found.high.ravel().astype(int))
        low, high = (np.where(np.abs(limit) > 1e30, limit * np.inf, limit) for limit in (first, found.high.ravel()))
        return Real(low.astype(float), high.astype(float))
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
