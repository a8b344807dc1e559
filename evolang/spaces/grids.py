"""Whole-number genes that stand for other numbers: those a step apart, and integers on a log scale."""

from decimal import Decimal

import numpy as np

from evolang.spaces.values import Array

_EXACT = 2**53  # whole numbers below this are exact as floats


class Steps:
    """A gene counts the steps from `lo`. The bounds are rows, with one column if all variables share them."""

    def __init__(self, lo: Array, hi: Array, step: float) -> None:
        self._lo, self._hi, self._step = lo, hi, float(step)
        largest = float(np.abs([lo, hi]).max())
        whole = self._step.is_integer() and largest <= 2**50 and (lo == np.rint(lo)).all()
        self.slack = 0.0 if whole else 4 * np.spacing(largest)  # what adding up steps in floats may be off by
        # In units of the last decimal place the sum is exact, and one division gives the float that one would type.
        places = max(0, *(-int(Decimal(repr(x)).normalize().as_tuple().exponent) for x in [*lo.tolist(), self._step]))
        self._scale = 10.0**places if places <= 22 and max(largest, self._step) * 10**places < _EXACT / 4 else None
        self.first, self.last = np.zeros(len(lo)), np.floor((hi - lo + min(self.slack, step / 4)) / step)

    def values(self, genes: Array) -> Array:
        if self._scale is None:
            return np.asarray(np.minimum(self._lo + genes * self._step, self._hi))
        units = np.rint(self._lo * self._scale) + genes * np.rint(self._step * self._scale)
        return np.asarray(np.minimum(units / self._scale, self._hi))

    def genes(self, values: Array) -> Array:
        return np.asarray(np.rint((values - self._lo) / self._step).clip(self.first, self.last))


class Ratios:
    """A gene is the logarithm of an integer, in units so small that even the largest integer has a gene to itself."""

    slack = 0.0

    def __init__(self, lo: Array, hi: Array) -> None:
        self._lo, self._hi, self._scale = lo, hi, 1.5 * hi
        self.first = np.where(lo < hi, np.ceil(self._scale * np.log1p(-0.5 / lo)), 0.0)
        self.last = np.where(lo < hi, np.floor(self._scale * np.log((hi + 0.5) / lo)), 0.0)

    def values(self, genes: Array) -> Array:
        return np.asarray(np.rint(self._lo * np.exp(genes / self._scale)).clip(self._lo, self._hi))

    def genes(self, values: Array) -> Array:
        return np.asarray(np.rint(self._scale * np.log(values / self._lo)))
