"""Distributions that are sampled and updated: `m.sample() >> select.weighted() >> m.update()`."""

from .cma import diagonal_gaussian, gaussian
from .marginal import compact, marginals
from .network import network
from .regions import regions
from .stages import operator
from .trails import pheromones

__all__ = ["compact", "diagonal_gaussian", "gaussian", "marginals", "network", "operator", "pheromones", "regions"]
