"""Step sizes: `sigma` is in a variable's own units, and `scale` is a share of its range."""

from typing import Any

import numpy as np

from evolang.language.flow import Flow
from evolang.spaces import Array, Rng, Space

DEFAULT_SCALE = 0.1


def step_sizes(space: Space, sigma: Any, scale: Any, default: float = DEFAULT_SCALE) -> Array:
    """One step size for each gene."""
    unit, share = (space.span, default if scale is None else scale) if sigma is None else (space.span > 0, sigma)
    sizes: Array = np.multiply(share, unit)
    return sizes


def scattered(start: Array, n: int, rng: Rng) -> Array:
    """Normal points around a start. Its size may be its scale or only an offset, so a quarter have a spread of 1."""
    size = np.abs(start)
    own = np.where((size > 0) & (size < 0.01), size, np.maximum(size / 4, 1))
    return np.asarray(start + np.where(np.arange(n)[:, None] % 4, own, 1) * rng.standard_normal((n, len(start))))


def check_steps(flow: Flow, arguments: Any) -> None:
    flow.accept(["numbers"])
    if arguments["sigma"] is not None and arguments["scale"] is not None:
        flow.refuse("has both sigma and scale", "Give sigma in the variables' units, or scale as a share of range.")
    for name in ("sigma", "scale"):
        if isinstance(arguments[name], tuple | np.ndarray):
            try:
                np.broadcast_to(arguments[name], flow.space.length)
            except ValueError:
                flow.refuse(f"needs one {name}, or one for each of the {flow.space.length} genes")


def encode_mean(space: Space, mean: Any) -> Array:
    """The genome of a `mean`: a point, or one number for all variables."""
    spread = isinstance(mean, int | float) and getattr(space, "dim", None)
    return space.encode([mean] * space.length if spread else mean)


def checked_mean(flow: Flow, mean: Any) -> Array | None:
    try:
        return None if mean is None else encode_mean(flow.space, mean)
    except ValueError as error:
        flow.refuse("needs a mean inside the space", str(error))
