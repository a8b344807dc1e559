"""Learning: each individual searches alone, all in one batch, and returns the best point that it visited."""

from evolang.operators.learn.decorator import operator
from evolang.operators.learn.direct import coordinates
from evolang.operators.learn.scopes import baldwinian, lamarckian, partly

__all__ = ["baldwinian", "coordinates", "lamarckian", "operator", "partly"]
