"""Surrogates: cheap models of every objective and constraint, and the stages that choose points by them."""

from .kernels import gaussian_process, rbf
from .models import quadratic, regressor
from .perturbing import perturbed
from .picking import pick, search
from .record import remember, results
from .region import trust_region

__all__ = [
    "gaussian_process",
    "perturbed",
    "pick",
    "quadratic",
    "rbf",
    "regressor",
    "remember",
    "results",
    "search",
    "trust_region",
]
