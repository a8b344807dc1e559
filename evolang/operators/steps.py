"""Step sizes: `sigma` is in a variable's own units, and `scale` is a share of its range."""

from typing import Any, TypeAlias

import numpy as np

from evolang import Setup, Space

from .arrays import Array, Rng
from .parameters import Amounts

StepSize: TypeAlias = Amounts | None


def step_sizes(space: Space, sigma: Any, scale: Any, default: float = 0.1) -> Array:
    """One step size for each gene."""
    unit, share = (space.span, default if scale is None else scale) if sigma is None else (space.span > 0, sigma)
    sizes: Array = np.multiply(share, unit)
    return sizes


def scattered(start: Array, n: int, rng: Rng) -> Array:
    """Normal points around a start. Its size may be its scale or only an offset, so a quarter have a spread of 1."""
    size = np.abs(start)
    own = np.where((size > 0) & (size < 0.01), size, np.maximum(size / 4, 1))
    return np.asarray(start + np.where(np.arange(n)[:, None] % 4, own, 1) * rng.standard_normal((n, len(start))))


def check_steps(setup: Setup, sigma: Any, scale: Any) -> None:
    setup.declare(accepts="numbers")
    if sigma is not None and scale is not None:
        setup.refuse("has both sigma and scale", "Give sigma in the variables' units, or scale as a share of range.")
    for name, given in {"sigma": sigma, "scale": scale}.items():
        if isinstance(given, tuple | np.ndarray) and np.shape(given) not in ((1,), (setup.space.length,)):
            setup.refuse(f"needs one {name}, or one for each of the {setup.space.length} genes")


def encode_mean(space: Space, mean: Any) -> Array:
    """The genome of a `mean`: a point, or one number for all variables."""
    spread = isinstance(mean, int | float) and getattr(space, "dim", None)
    return space.encode([mean] * space.length if spread else mean)


def checked_mean(setup: Setup, mean: Any) -> Array | None:
    try:
        return None if mean is None else encode_mean(setup.space, mean)
    except ValueError as error:
        setup.refuse("needs a mean inside the space", str(error))


def units(space: Space) -> Array:
    """The size of a typical step in each unbounded gene, which a large `x0` sets; 1 for the others."""
    return np.where(space.bounded, 1.0, space.span / 10)
