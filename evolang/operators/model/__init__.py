"""Distributions that are sampled and updated: `m.sample() >> select.weighted() >> m.update()`."""

from evolang.operators.model.cma import diagonal_gaussian, gaussian
from evolang.operators.model.marginal import compact, marginals
from evolang.operators.model.network import network
from evolang.operators.model.regions import regions
from evolang.operators.model.stages import operator
from evolang.operators.model.trails import pheromones

__all__ = ["compact", "diagonal_gaussian", "gaussian", "marginals", "network", "operator", "pheromones", "regions"]
