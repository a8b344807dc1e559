"""Real and integer variables."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import attrs
import numpy as np

from evolang.spaces.space import FARTHEST, Array, Space, held, read_only
from evolang.spaces.values import aligned, as_array, check_units, rounding

_LOG_DIGITS = 13


def _given(value: float | Sequence[float] | Array) -> Any:
    """Tells type checkers what a bound may be. The two are read together, since their units and labels must agree."""
    return value


def _bound(value: Any) -> Any:
    array = as_array(value)
    if array.dtype.kind not in "iuf" or array.ndim > 1 or not array.size or np.isnan(array).any():
        raise ValueError(f"A bound must be a number or a flat list of numbers, not {value!r}.")
    return tuple(array.tolist()) if array.ndim else array.item()


@attrs.frozen(slots=False, repr=False)
class _Interval(Space):
    lo: Any = attrs.field(converter=_given)
    hi: Any = attrs.field(converter=_given)
    dim: int | None = None
    _separable = True

    def __attrs_post_init__(self) -> None:
        given = self.lo, aligned("hi", self.hi, self.lo)
        object.__setattr__(self, "lo", _bound(given[0]))
        object.__setattr__(self, "hi", _bound(given[1]))
        check_units("The bounds", given)
        lengths = {len(bound) for bound in (self.lo, self.hi) if isinstance(bound, tuple)}
        if self.dim is not None:
            lengths.add(held("dim", self.dim))
        if len(lengths) > 1:
            raise ValueError(f"The bounds and dim of {self!r} disagree on the number of variables.")
        object.__setattr__(self, "dim", lengths.pop() if lengths else None)
        lo, hi = self._declared
        if (lo > hi).any():
            raise ValueError(f"{self!r} has a lower bound above its upper bound.")

    @property
    def _declared(self) -> Array:
        """A row for each bound, with one column if all variables share them. So checks take no time for a large dim."""
        return np.array(np.broadcast_arrays(np.atleast_1d(self.lo), self.hi), float)

    @property
    def _length(self) -> int:
        return self.dim or 1

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        return np.full(self.dim or 1, self.lo, float), np.full(self.dim or 1, self.hi, float)

    def _features(self, genes: Array) -> tuple[Array, Array]:
        return self.rounded(genes) / np.where(self.span > 0, self.span, 1.0), np.empty((len(genes), 0))

    def part(self, variables: Sequence[int]) -> tuple[Self, Array]:
        columns = np.array(variables)
        lo, hi = (np.array(bound)[columns] if isinstance(bound, tuple) else bound for bound in (self.lo, self.hi))
        return attrs.evolve(self, lo=lo, hi=hi, dim=len(columns))._in_units(self._units[columns]), columns

    def _in_units(self, units: Array) -> Self:
        scaled = attrs.evolve(self)
        vars(scaled)["_units"] = read_only(np.array(units, float))
        return scaled

    def _within(self, point: Any) -> Array:
        row = self._numbers(point, () if self.dim is None else (self.dim,))
        lo, hi = self._bounds
        if ((lo <= row) & (row <= hi) & np.isfinite(row)).all():
            return row
        slack = self._slack(point, row)
        with np.errstate(invalid="ignore"):
            wrong = ~((lo - slack <= row) & (row <= hi + slack) & np.isfinite(row))
        if wrong.any():
            value, least, most = (float(each[wrong.argmax()]) for each in (row, lo, hi))
            digits = 17 if f"{value:g}" in (f"{least:g}", f"{most:g}") else 6
            raise self._outside(point, f"{value:.{digits}g} is not between {least:.{digits}g} and {most:.{digits}g}")
        return row.clip(lo, hi)

    def _slack(self, point: Any, row: Array) -> Array:
        """How far rounding may have taken each number from the one that was meant."""
        return rounding(point).reshape(-1)

    def __repr__(self) -> str:
        bounds = [repr(list(bound) if isinstance(bound, tuple) else bound) for bound in (self.lo, self.hi)]
        dim = [] if self.dim is None else [f"dim={self.dim}"]
        log = ["log=True"] if getattr(self, "log", False) else []
        return f"{type(self).__name__}({', '.join([*bounds, *dim, *log])})"


@attrs.frozen(slots=False, repr=False)
class Real(_Interval):
    """Real numbers from `lo` to `hi`. Bounds may be arrays or infinite, and `lo == hi` fixes a variable.

    With `log=True` the search runs over the natural logarithm, so every decade gets the same attention.

    >>> 0.01 in Real(1e-5, 1, log=True), [0, 9] in Real(-5, 5, dim=2)
    (True, False)
    """

    log: bool = False
    kinds = frozenset({"real"})

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        lo, hi = bounds = self._declared
        if (lo == np.inf).any() or (hi == -np.inf).any():
            raise ValueError(f"{self!r} holds no finite number.")
        if self.log and not ((lo > 0) & np.isfinite(hi)).all():
            raise ValueError(f"{self!r} is on a log scale, so its bounds must be finite and above 0.")
        if not self.log and (np.isfinite(bounds) & (np.abs(bounds) > FARTHEST)).any():
            raise ValueError(f"{self!r} has a bound beyond {FARTHEST:g}. Use inf for no bound.")

    @property
    def size(self) -> float:
        return math.inf if self.span.any() else 1

    def _limits(self) -> tuple[Array, Array, Array]:
        lo, hi = np.log(self._bounds) if self.log else self._bounds
        return lo, hi, np.zeros(len(lo), bool)

    def _canonical(self, genes: Array) -> Array:
        if not self.log:
            return genes
        lo, hi = self._bounds
        inner = np.clip(_significant(np.exp(genes)), lo, hi)
        return np.where(genes <= self.low, lo, np.where(genes >= self.high, hi, inner))

    def decode(self, genes: Array) -> Any:
        points = self._canonical(genes).copy()
        return points[:, 0] if self.dim is None else points

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        row = self._within(point)
        return np.clip(np.log(row), self.low, self.high) if self.log else row

    def _slack(self, point: Any, row: Array) -> Array:
        slack = super()._slack(point, row)
        if not self.log:
            return slack
        inside = row.clip(*self._bounds)  # exp turns the rounding of a logarithm into a share of the number
        rounded = np.maximum(np.minimum(slack, inside * 2.0**-11), np.spacing(inside))
        return np.asarray(slack + rounded * (1 + 2 * np.abs(np.log(inside))))


def _significant(x: Array) -> Array:
    """Round away the error of exp(log(x)), so that a point given as 0.001 comes back as 0.001."""
    shift = np.minimum(_LOG_DIGITS - 1 - np.floor(np.log10(x)), 300)
    up, down = 10.0 ** np.maximum(shift, 0), 10.0 ** np.maximum(-shift, 0)
    rounded: Array = np.rint(x * up / down) * down / up
    return rounded


@attrs.frozen(slots=False, repr=False)
class Integer(_Interval):
    """Whole numbers from `lo` to `hi`, both included.

    Genes are floats that are rounded on decoding, so the operators for reals work and small steps add up.

    >>> Integer(1, 6, dim=2).size
    36
    """

    kinds = frozenset({"integer"})

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        bounds = self._declared
        if (np.abs(bounds) > 2**50).any() or (bounds != np.rint(bounds)).any():
            raise ValueError(f"The bounds of {self!r} must be whole numbers within ±2**50.")

    @property
    def size(self) -> float:
        return math.prod(int(count) for count in self.span)

    def _limits(self) -> tuple[Array, Array, Array]:
        lo, hi = self._bounds
        return lo - 0.5, hi + 0.5, np.ones(len(lo), bool)

    def _canonical(self, genes: Array) -> Array:
        return self.rounded(genes).astype(np.int64)

    def decode(self, genes: Array) -> Any:
        points = self._canonical(genes)
        return points[:, 0] if self.dim is None else points

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        row = self._within(point)
        if (row != np.rint(row)).any():
            raise self._outside(point, "it must be whole")
        return row
