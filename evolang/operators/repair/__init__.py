"""Ways to bring genes back within their limits, where reflection is otherwise implied, or onto their equalities."""

from .bounds import clip, halfway, operator, reflect, resample, wrap
from .newton import equalities

__all__ = ["clip", "equalities", "halfway", "operator", "reflect", "resample", "wrap"]
