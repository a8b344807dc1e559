"""Distributions that are sampled and updated: `m.sample() >> select.weighted() >> m.update()`."""

from evolang.operators.model.cma import gaussian
from evolang.operators.model.stages import operator

__all__ = ["gaussian", "operator"]
