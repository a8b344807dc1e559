"""Real and integer variables."""

import math
from collections.abc import Sequence
from functools import cached_property
from numbers import Real as Number
from typing import Any, Self

import attrs
import numpy as np

from evolang.spaces.grids import Ratios, Steps
from evolang.spaces.space import FARTHEST, Array, Space, checked_dim, read_only, shape_of
from evolang.spaces.values import aligned, as_array, check_units, rounding

_LOG_DIGITS = 13
_MOST_BY_RATIO = 10**12  # beyond this, a logarithm soon fails to tell an integer from the next


def _given(value: float | Sequence[float] | Array) -> Any:
    """Tells type checkers what a bound may be. The two are read together, since their units and labels must agree."""
    return value


def _bound(value: Any, dim: Any) -> Any:
    array, shaped = as_array(value), isinstance(dim, tuple)
    if array.dtype.kind not in "iuf" or (array.ndim > 1 and not shaped) or not array.size or np.isnan(array).any():
        hint = f" For an array of variables, give dim={array.shape}." * (array.ndim > 1 and not shaped)
        raise ValueError(f"A bound must be a number or a flat list of numbers, not {value!r}.{hint}")
    if shaped and array.ndim:
        try:
            array = np.broadcast_to(array, dim)
        except ValueError:
            raise ValueError(f"A bound of shape {array.shape} does not broadcast to dim={dim}.") from None
    return _tuples(array.tolist())


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _step(step: float | None) -> Any:
    if step is None:
        return None
    if isinstance(step, bool) or not isinstance(step, Number) or not 0 < step <= FARTHEST:
        raise ValueError(f"step must be one finite number above 0, not {step!r}.")
    return float(str(step) if isinstance(step, np.floating) else step)  # 0.1 in single precision means 0.1


@attrs.frozen(slots=False, repr=False)
class _Interval(Space):
    lo: Any = attrs.field(converter=_given)
    hi: Any = attrs.field(converter=_given)
    dim: Any = attrs.field(default=None, converter=checked_dim)
    log: bool = False
    step: Any = attrs.field(default=None, converter=_step, kw_only=True)
    _separable = True

    def __attrs_post_init__(self) -> None:
        given = self.lo, aligned("hi", self.hi, self.lo)
        object.__setattr__(self, "lo", _bound(given[0], self.dim))
        object.__setattr__(self, "hi", _bound(given[1], self.dim))
        check_units("The bounds", given)
        if not isinstance(self.dim, tuple):
            lengths = {len(bound) for bound in (self.lo, self.hi) if isinstance(bound, tuple)} | {*shape_of(self.dim)}
            if len(lengths) > 1:
                raise ValueError(f"The bounds and dim of {self!r} disagree on the number of variables.")
            object.__setattr__(self, "dim", lengths.pop() if lengths else None)
        lo, hi = self._declared
        if (lo > hi).any():
            raise ValueError(f"{self!r} has a lower bound above its upper bound.")
        if self.log and self.step:
            raise ValueError(f"{self!r} has even steps and a log scale. Choose one, or list the values in a Choice.")
        if self.log and not ((lo > 0) & np.isfinite(hi)).all():
            raise ValueError(f"{self!r} is on a log scale, so its bounds must be finite and above 0.")

    @property
    def _declared(self) -> Array:
        """A row for each bound, with one column if all variables share them. So checks take no time for a large dim."""
        return np.array(np.broadcast_arrays(np.ravel(self.lo), np.ravel(self.hi)), float)

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        return shape_of(self.dim)

    @property
    def _length(self) -> int:
        return math.prod(self._shape)

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        lo, hi = self._declared
        return np.full(self.length, lo), np.full(self.length, hi)

    @cached_property
    def _grid(self) -> Steps | Ratios | None:
        """What whole genes stand for, unless that is themselves."""
        lo, hi = self._declared
        return Steps(lo, hi, self.step) if self.step else Ratios(lo, hi) if self._snaps else None

    @property
    def _whole_range(self) -> Array:
        """The first and last values of whole genes, in the form of `_declared`."""
        return np.array([self._grid.first, self._grid.last]) if self._grid else self._declared

    def _limits(self) -> tuple[Array, Array, Array]:
        first, last = self._whole_range
        return np.full(self.length, first - 0.5), np.full(self.length, last + 0.5), np.ones(self.length, bool)

    @property
    def size(self) -> float:
        return math.prod(int(count) for count in self.span)

    def _features(self, genes: Array) -> tuple[Array, Array]:
        return self.rounded(genes) / np.where(self.span > 0, self.span, 1.0), np.empty((len(genes), 0))

    def _on_grid(self, point: Any, row: Array, *, exact: bool) -> Array:
        assert self._grid is not None
        genome = self._grid.genes(row)
        nearest = self._grid.values(genome)
        if exact and (np.abs(nearest - row) > self._slack(point, row)).any():
            raise self._outside(point, f"the nearest point on its grid is {self.point(genome)!r}")
        return genome + 0.0

    def part(self, variables: Sequence[int]) -> tuple[Self, Array]:
        columns = np.array(variables)
        lo, hi = (np.ravel(bound)[columns] if isinstance(bound, tuple) else bound for bound in (self.lo, self.hi))
        return attrs.evolve(self, lo=lo, hi=hi, dim=len(columns))._in_units(self._units[columns]), columns

    def _in_units(self, units: Array) -> Self:
        scaled = attrs.evolve(self)
        vars(scaled)["_units"] = read_only(np.array(units, float))
        return scaled

    def _within(self, point: Any) -> Array:
        row = self._numbers(point, self._shape)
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
        return rounding(point).reshape(-1) + (self._grid.slack if self._grid else 0.0)

    def __repr__(self) -> str:
        bounds = [repr(np.array(bound).tolist() if isinstance(bound, tuple) else bound) for bound in (self.lo, self.hi)]
        dim = [] if self.dim is None else [f"dim={self.dim}"]
        scale = ["log=True"] * bool(self.log) + [f"step={self.step!r}"] * bool(self.step)
        return f"{type(self).__name__}({', '.join([*bounds, *dim, *scale])})"


@attrs.frozen(slots=False, repr=False)
class Real(_Interval):
    """Real numbers from `lo` to `hi`. Bounds may be arrays or infinite, and `lo == hi` fixes a variable.

    With `log=True` the search runs over the natural logarithm, so every decade gets the same attention.
    With a `step` the values are `lo` plus whole steps, and are searched as integers. `dim` is a count or a shape.

    >>> 0.01 in Real(1e-5, 1, log=True), [0, 9] in Real(-5, 5, dim=2), 0.3 in Real(0, 1, step=0.1)
    (True, False, True)
    """

    _declared_kind = "real"

    @cached_property
    def kinds(self) -> frozenset[str]:
        return frozenset({"integer" if self.step else "real"})

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        lo, hi = bounds = self._declared
        if (lo == np.inf).any() or (hi == -np.inf).any():
            raise ValueError(f"{self!r} holds no finite number.")
        if not self.log and (np.isfinite(bounds) & (np.abs(bounds) > FARTHEST)).any():
            raise ValueError(f"{self!r} has a bound beyond {FARTHEST:g}. Use inf for no bound.")
        if self.step and not np.isfinite(bounds).all():
            raise ValueError(f"{self!r} has a step, so its bounds must be finite.")
        if self.step and np.abs(bounds).max() > self.step * 1e14:
            raise ValueError(f"The step of {self!r} is too small for floats of that size. Leave it out.")

    @property
    def size(self) -> float:
        return super().size if self.step else math.inf if self.span.any() else 1

    def _limits(self) -> tuple[Array, Array, Array]:
        if self.step:
            return super()._limits()
        lo, hi = np.log(self._bounds) if self.log else self._bounds
        return lo, hi, np.zeros(len(lo), bool)

    def _canonical(self, genes: Array) -> Array:
        if not self.log:
            return self._grid.values(self.rounded(genes)) if self._grid else genes
        lo, hi = self._bounds
        inner = np.clip(_significant(np.exp(genes)), lo, hi)
        return np.where(genes <= self.low, lo, np.where(genes >= self.high, hi, inner))

    def decode(self, genes: Array) -> Any:
        points = self._canonical(genes).copy()
        return points if type(self.dim) is int else points.reshape(len(genes), *self._shape)

    def _shown(self, genes: Array) -> Any:
        return self._canonical(genes).reshape(len(genes), *self._shape)

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        row = self._within(point)
        if self.step:
            return self._on_grid(point, row, exact=exact)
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
    With a `step` the values are `lo` plus whole steps, and with `log=True` they are searched by ratio.

    >>> Integer(1, 6, dim=2).size, Integer(8, 64, step=8).size, 1000 in Integer(1, 4096, log=True)
    (36, 8, True)
    """

    kinds = frozenset({"integer"})

    def __attrs_post_init__(self) -> None:
        if self.step and not self.step.is_integer():
            raise ValueError(f"The step of an Integer must be whole, not {self.step}. A Real takes any step.")
        object.__setattr__(self, "step", int(self.step) if self.step and self.step > 1 else None)
        super().__attrs_post_init__()
        bounds = self._declared
        if (np.abs(bounds) > 2**50).any() or (bounds != np.rint(bounds)).any():
            raise ValueError(f"The bounds of {self!r} must be whole numbers within ±2**50.")
        if self.log and bounds.max() > _MOST_BY_RATIO:
            raise ValueError(f"{self!r} is on a log scale, so its bounds must be at most 10**12. Use a Real.")

    @cached_property
    def _snaps(self) -> bool:  # type: ignore[override]
        return bool(self.log)

    @property
    def size(self) -> float:
        lo, hi = self._bounds
        return math.prod(int(width) // (self.step or 1) + 1 for width in hi - lo)

    def rounded(self, genes: Array) -> Array:
        whole = super().rounded(genes)
        return self._grid.genes(self._grid.values(whole)) if self.log and self._grid else whole

    def _canonical(self, genes: Array) -> Array:
        whole = super().rounded(genes)
        return (self._grid.values(whole) if self._grid else whole).astype(np.int64)

    def decode(self, genes: Array) -> Any:
        return self._canonical(genes).reshape(len(genes), *self._shape)

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        row = self._within(point)
        if (row != np.rint(row)).any():
            raise self._outside(point, "it must be whole")
        return self._on_grid(point, row, exact=exact) if self._grid else row
