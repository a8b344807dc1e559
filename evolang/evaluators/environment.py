"""Calling an environment that follows Gymnasium's conventions."""

from typing import Any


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
