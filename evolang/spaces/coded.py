"""Numbers written as bits, in binary or Gray code."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from evolang.spaces.discrete import BitString
from evolang.spaces.numeric import Integer, Real
from evolang.spaces.space import Array, Space, held, positive_count


@attrs.frozen(slots=False, repr=False)
class Binary(BitString):
    """A `Real` or `Integer` space searched as a bit string, `bits` to a variable, highest bit first.

    Reals lie on an even grid that includes both bounds (16 bits by default). Integers and steps get the
    fewest bits that reach every value.

    >>> Binary(Integer(0, 15)).encode(8).astype(int)
    array([1, 0, 0, 0])
    """

    numbers: Real | Integer
    bits: int | None = None

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.numbers, Real | Integer) or not np.isfinite(self.numbers._declared).all():
            hint = f" A string of bits is ev.Bits({self.numbers})." * isinstance(self.numbers, int)
            raise ValueError(f"Only a bounded Real or Integer can be written as bits, not {self.numbers!r}.{hint}")
        integer = "integer" in self.numbers.kinds
        fewest = max(1, int(np.ptp(self.numbers._whole_range, axis=0).max()).bit_length()) if integer else 1
        bits = (fewest if integer else 16) if self.bits is None else positive_count("bits", self.bits)
        if not fewest <= bits <= 52:
            raise ValueError(f"{self.numbers!r} takes from {fewest} to 52 bits a variable, not {bits}.")
        object.__setattr__(self, "bits", bits)
        held("dim", self.numbers.length, bits)

    @property
    def _length(self) -> int:
        return self.numbers.length * len(self._places)

    @cached_property
    def _places(self) -> Array:
        assert self.bits is not None
        return 1 << np.arange(self.bits, dtype=np.int64)[::-1]

    @cached_property
    def _top(self) -> int:
        return int(self._places.sum())

    @property
    def size(self) -> float:
        if self.numbers._rounds:
            return self.numbers.size
        return math.prod(self._top + 1 if width else 1 for width in self.numbers.span)

    def _to_binary(self, digits: Array) -> Array:
        return digits

    def _from_binary(self, codes: Array) -> Array:
        return codes

    def _numeric_genes(self, genes: Array) -> Array:
        digits = genes.reshape(len(genes), self.numbers.length, len(self._places))
        codes = self._to_binary(digits) @ self._places
        if self.numbers._rounds:  # the middle of each code's share of the range
            return self.numbers.from_unit((codes + 0.5) / (self._top + 1))
        return np.where(codes == self._top, self.numbers.high, self.numbers.from_unit(codes / self._top))

    def _canonical(self, genes: Array) -> Array:
        return self.numbers._canonical(self._numeric_genes(genes))

    def decode(self, genes: Array) -> Any:
        return self.numbers.decode(self._numeric_genes(genes))

    def encode(self, point: Any, *, exact: bool = False) -> Array:
        numbers = self.numbers
        given = numbers.encode(point, exact=exact)
        unit = (given - numbers.low) / np.where(numbers.span > 0, numbers.span, 1.0)
        place = unit * (self._top + 1) - 0.5 if numbers._rounds else unit * self._top
        codes = self._from_binary(np.rint(place).astype(np.int64))
        genome: Array = (codes[:, None] & self._places).astype(bool).reshape(-1)
        if exact and (off := np.abs(self._numeric_genes(genome[None]) - given) > 1e-12 * (1 + abs(given))).any():
            row = numbers._within(point)
            if (off & (np.abs(self._canonical(genome[None]) - row) > numbers._slack(point, row))).any():
                raise self._outside(point, f"the nearest point on its grid is {self.point(genome)!r}")
        return genome

    def _features(self, genes: Array) -> tuple[Array, Array]:
        return self.numbers._features(self._numeric_genes(genes))

    @property
    def variables(self) -> Sequence[int | str]:
        return self.numbers.variables

    def part(self, variables: Sequence[int]) -> tuple[Space, Array]:
        numbers, chosen = self.numbers.part(variables)
        return type(self)(numbers, self.bits), np.arange(self.length).reshape(-1, len(self._places))[chosen].ravel()

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.numbers!r}, bits={self.bits})"


@attrs.frozen(slots=False, repr=False)
class Gray(Binary):
    """As `Binary`, in Gray code: neighbouring numbers differ in one bit, so there are no Hamming cliffs.

    >>> Gray(Integer(0, 15)).encode(8).astype(int)
    array([1, 1, 0, 0])
    """

    def _to_binary(self, digits: Array) -> Array:
        return np.logical_xor.accumulate(digits, axis=-1)

    def _from_binary(self, codes: Array) -> Array:
        gray: Array = codes ^ (codes >> 1)
        return gray
