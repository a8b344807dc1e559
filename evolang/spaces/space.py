"""The protocol that every space follows."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from numbers import Integral
from typing import Any, Self, TypeAlias

import attrs
import numpy as np

from evolang.spaces.distance import Distance, Metric
from evolang.spaces.values import Array as Array
from evolang.spaces.values import as_numbers

Rng: TypeAlias = np.random.Generator

# Where an unbounded gene stops, so that its square and its reflection stay finite.
FARTHEST = 1e150
_LARGE = 1e4  # around a start of an unbounded gene that is beyond this, steps of about 1 lead nowhere
_MOST_AXES = 8
_MOST = 500_000_000  # numbers in one point or table, which then takes 4 GB


def read_only(array: Array) -> Array:
    array.setflags(False)  # type: ignore[call-arg]  # by position it takes a third of the time
    return array


def positive_count(name: str, value: Any) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(value)


def held(name: str, value: Any, each: int = 1) -> int:
    """A count of things that are all in memory at once, and take `each` numbers."""
    if (count := positive_count(name, value)) * each > _MOST:
        raise ValueError(f"{name} is too large at {count:,}: that takes more than {_MOST:,} numbers to hold.")
    return count


def checked_dim(dim: int | Sequence[int] | None) -> Any:
    """None, a count, or a shape of at least two axes."""
    if not isinstance(dim, tuple | list):
        return None if dim is None else held("dim", dim)
    if not 1 <= len(dim) <= _MOST_AXES:
        raise ValueError(f"dim must be a count, or a shape of 1 to {_MOST_AXES} counts such as (3, 4), not {dim!r}.")
    shape = tuple(positive_count("Each count in dim", each) for each in dim)
    held("dim", math.prod(shape))
    return shape if len(shape) > 1 else shape[0]


def shape_of(dim: Any) -> tuple[int, ...]:
    return () if dim is None else dim if isinstance(dim, tuple) else (dim,)


class Space(ABC):
    """A set of points, and the genomes that stand for them.

    Operators work on *genes*, an (n, length) array. The objective sees *points*, which `decode` makes.
    """

    _separable = False  # whether each gene is a variable of its own
    _snaps = False  # whether `rounded` does more than take whole genes to the nearest whole number
    _declared_kind = ""  # that of a real or a choice, which may be searched as an integer

    @cached_property
    def genome(self) -> str:
        """How genes are held: "numbers" (float), "bits" (bool), "permutation" (int), or a kind of structure."""
        return "numbers"

    @property
    def _structures(self) -> int:
        """How many of its genes are structures, such as trees. With any, all genes are held as objects."""
        return 0

    @property
    def _storable(self) -> bool:
        """Whether a run file can hold its genes."""
        return True

    @cached_property
    def kinds(self) -> frozenset[str]:
        """The kinds of variable that occur in the space, such as "real" and "tree"."""
        return frozenset({self.genome})

    @property
    @abstractmethod
    def size(self) -> float:
        """How many points there are."""

    @abstractmethod
    def _limits(self) -> tuple[Array, Array, Array]:
        """Each gene's lower limit, upper limit, and whether it is rounded."""

    def _canonical(self, genes: Array) -> Array:
        """Numbers that are equal exactly where genomes, inside the limits, stand for the same point."""
        return genes

    @abstractmethod
    def decode(self, genes: Array) -> Any:
        """The points of genomes that are inside the limits, as new arrays with a leading axis."""

    @abstractmethod
    def encode(self, point: Any, *, exact: bool = False) -> Array:
        """The genome of one point. A space with a grid takes the nearest point on it, unless `exact`."""

    @cached_property
    def low(self) -> Array:
        """Each gene's lower limit. Rounded genes reach half a unit further, so all values are as wide."""
        return read_only(self._limits()[0])

    @cached_property
    def high(self) -> Array:
        """Each gene's upper limit."""
        return read_only(self._limits()[1])

    @cached_property
    def whole(self) -> Array:
        """Which genes are rounded."""
        return read_only(self._limits()[2])

    @cached_property
    def unordered(self) -> Array:
        """Which genes are labels, with no order among their values: bits and choices."""
        return read_only(np.full(self.length, self.kinds <= {"bits", "choice"}))

    @cached_property
    def logarithmic(self) -> Array:
        """Which genes are the logarithms of their variables."""
        return read_only(np.full(self.length, bool(getattr(self, "log", False)) and not self._rounds))

    @cached_property
    def length(self) -> int:
        """The number of genes."""
        return self._length

    @property
    def _length(self) -> int:
        """Found without making the limits, so that a space takes no memory until it is used."""
        return len(self.low)

    @property
    def _vast(self) -> bool:
        """Whether working out `size` could take long."""
        return self.length > 100

    @cached_property
    def bounded(self) -> Array:
        """Which genes have two finite limits."""
        return read_only(np.isfinite(self.low) & np.isfinite(self.high))

    @cached_property
    def span(self) -> Array:
        """Each gene's range, which `scale` is a share of. An unbounded gene is 10 wide, or more by a large `x0`."""
        return read_only(np.where(self.bounded, self.high - self.low, 10 * self._units))

    @cached_property
    def _units(self) -> Array:
        """For each unbounded gene, the size of a typical step."""
        return read_only(np.ones(self.length))

    def _in_units(self, units: Array) -> Self:
        """An equal space, whose unbounded genes have these units."""
        return self

    def _unordered_choices(self) -> "Space":
        """The same space with no order among the options of any choice, as files from before `ordered=` have it."""
        fields = {field.alias: getattr(self, field.name) for field in attrs.fields(type(self))}  # type: ignore[arg-type]
        inner = {name: each._unordered_choices() for name, each in fields.items() if isinstance(each, Space)}
        same = all(each is fields[name] for name, each in inner.items())
        return self if same else attrs.evolve(self, **inner)  # type: ignore[misc]

    def _units_of(self, starts: Array) -> Array | None:
        """The units that suit these genomes, if any is large. A tiny start may only stand for 0, and sets none."""
        if self.bounded.all() or not len(starts):
            return None
        free, units = np.flatnonzero(~self.bounded), np.ones(self.length)
        sizes = np.abs(starts[:, free].astype(float)).max(axis=0)
        units[free] = np.where(sizes > _LARGE, np.minimum(sizes, FARTHEST) / 4, 1.0)
        return None if (units == 1).all() else units

    @cached_property
    def same_limits(self) -> bool:
        """Whether all genes have the same limits, so that they can trade places."""
        return all((column == column[0]).all() for column in (self.low, self.high, self.whole))

    def sample(self, n: int, rng: Rng) -> Array:
        """Random genomes: uniform between two limits, else standard normal, folded at a single limit."""
        if self.bounded.all():
            return self.from_unit(rng.random((n, self.length)))
        uniform = np.where(self.bounded, self.low, 0.0) + self.span * rng.random((n, self.length))
        limit = np.where(np.isfinite(self.low), self.low, np.where(np.isfinite(self.high), self.high, 0.0))
        normal = limit + self._units * rng.standard_normal((n, self.length))
        return self.rounded(self.reflect(np.where(self.bounded, uniform, normal)))

    def from_unit(self, unit: Array) -> Array:
        """The genomes at these places in the unit cube."""
        return self.cast(self.rounded(np.minimum(self.low + unit * self.span, self.high)))

    def cast(self, numbers: Array) -> Array:
        """Genes of this space's own type, from the floats that hold them in a mixed space."""
        return numbers.astype(float, copy=False)

    def rounded(self, genes: Array) -> Array:
        """The genomes with every rounded gene on its nearest legal value."""
        if not self._rounds:
            return genes
        first, last, every = self._ends
        whole: Array = np.minimum(np.maximum(np.rint(genes), first), last) + 0.0  # no -0.0
        return whole if every else np.where(self.whole, whole, genes)

    def reflect(self, genes: Array) -> Array:
        """The genomes mirrored into the limits. Genes that are inside keep their exact value."""
        if self.genome != "numbers" or not genes.size:
            return genes
        if self._holds(genes):
            return genes
        mirrored: Array = genes.clip(*self._walls)
        mirrored += mirrored
        mirrored -= genes
        if not self._holds(mirrored):
            self._reflect_far(genes, mirrored)
        return mirrored

    def _shown(self, genes: Array) -> Any:
        """The points, for a reader that changes nothing. They may be a view of the genes."""
        return self.decode(genes)

    def _split(self, points: Any) -> list[Any]:
        """Decoded points one by one."""
        return list(points.tolist() if points.ndim == 1 else points)

    def points(self, genes: Array) -> list[Any]:
        """The points of genomes that are inside the limits, one by one."""
        return self._split(self.decode(genes))

    def point(self, genome: Array) -> Any:
        """The point of one genome."""
        return self.points(genome[None])[0]

    def _record(self, point: Any) -> Any:
        """A point as the table of trials shows it."""
        return point

    def _encode_all(self, points: Iterable[Any], *, exact: bool = False) -> Array:
        rows = [self.encode(point, exact=exact) for point in points]
        return np.stack(rows) if rows else self.cast(np.empty((0, self.length)))

    def hashes(self, genes: Array) -> list[bytes]:
        """A hashable key for each genome, equal for equal points."""
        canonical = self._canonical(genes)
        if canonical.dtype.kind == "O":
            return [hashlib.blake2b(ascii(row).encode(), digest_size=16).digest() for row in canonical.tolist()]
        if canonical.dtype.kind == "f":
            canonical = canonical + 0.0  # -0.0 and 0.0 are one point
        rows = np.ascontiguousarray(canonical).view(f"S{canonical.shape[1] * canonical.itemsize}")
        keys: list[bytes] = rows[:, 0].tolist()
        return keys

    def _differ(self, a: Array, b: Array) -> Array:
        """Which rows stand for different points."""
        return _rows_differ(self._canonical(a), self._canonical(b))

    def _features(self, genes: Array) -> tuple[Array, Array]:
        """For distances: the variables that have an order, as shares of their ranges, and those that have none."""
        return np.empty((len(genes), 0)), self._canonical(genes)

    def metric(self, distance: Distance = None) -> Metric:
        """Distances between genomes: by default as shares of the ranges; or by a scipy metric or a function."""
        return Metric(self, distance)

    def _measured(self, columns: int) -> int:
        """How many variables so many columns of features stand for."""
        return columns

    def sizes(self, genes: Array) -> Array:
        """The size of each genome, which parsimony counts."""
        return np.full(len(genes), self.length)

    @property
    def variables(self) -> Sequence[int | str]:
        """What `part` can choose from: the names of a dict's entries, or else numbers."""
        return range(self.length if self._separable else 1)

    def part(self, variables: Sequence[int]) -> tuple["Space", Array]:
        """The space of the variables at these places, and the columns of their genes."""
        return self, np.arange(self.length)

    def __contains__(self, point: Any) -> bool:
        try:
            self.encode(point, exact=True)
        except ValueError:
            return False
        return True

    @cached_property
    def _rounds(self) -> bool:
        return self.genome == "numbers" and bool(self.whole.any())

    @cached_property
    def _ends(self) -> tuple[Array, Array, bool]:
        """The first and last values of rounded genes, and whether all genes are rounded."""
        return self.low + 0.5, self.high - 0.5, bool(self.whole.all())

    @cached_property
    def _walls(self) -> tuple[Any, Any]:
        """Finite limits, as two scalars where possible: those broadcast and compare much faster."""
        low, high = np.maximum(self.low, -FARTHEST), np.minimum(self.high, FARTHEST)
        return (float(low[0]), float(high[0])) if self.same_limits else (low, high)

    def _holds(self, genes: Array) -> bool:
        low, high = self._walls
        if self.same_limits:
            return bool(low <= genes.item(genes.argmin()) and genes.item(genes.argmax()) <= high)
        return bool((inside := (low <= genes) & (genes <= high)).item(inside.argmin()))

    def _reflect_far(self, genes: Array, mirrored: Array) -> None:
        """Finish the genes that one mirror at each wall did not bring inside."""
        low, high = self._walls
        far = ~((low <= mirrored) & (mirrored <= high))
        if not self.same_limits:
            columns = far.nonzero()[-1]
            low, high = low[columns], high[columns]
        stray = genes[far].clip(-1e300, 1e300)
        if np.isnan(stray).any():
            raise ValueError("A stage made genes that are NaN, and no point stands for those.")
        width = high - low
        phase = np.mod(stray - low, np.where(width > 0, 2 * width, 1.0))
        mirrored[far] = (high - np.abs(phase - width)).clip(low, high)

    def _numbers(self, point: Any, shape: tuple[int, ...]) -> Array:
        """One point as a row of floats, or the reason why it is not one."""
        given = as_numbers("A point", point)
        if given is None or given.shape != shape:
            wanted = f"{' × '.join(map(str, shape))} numbers" if shape else "one number"
            raise self._outside(point, f"it must be {wanted}")
        return given.astype(float).reshape(-1)

    def _outside(self, point: Any, cause: str) -> ValueError:
        return ValueError(f"{_brief(point)} is not a point of {_brief(self)}: {cause}.")


@np.errstate(all="ignore")  # pandas overflows as it prints half precision
def _brief(value: Any) -> str:
    return text if len(text := repr(value)) <= 1000 else f"{text[:300]} ... {text[-100:]}"


def _rows_differ(a: Array, b: Array) -> Array:
    """`(a != b).any(axis=1)`. Rows compare faster as strings of 4-byte characters, and many bits as 4-byte numbers."""
    characters, rest = divmod(a.shape[1] * a.itemsize, 4)
    if not (rest or a.dtype.hasobject) and a.flags.c_contiguous and b.flags.c_contiguous:
        if a.itemsize > 1 or characters < 60:
            text = _text_type(characters)
            return (a.view(text) != b.view(text))[:, 0]  # type: ignore[no-any-return]
        a, b = a.view(np.uint32), b.view(np.uint32)
    return np.logical_or.reduce(a != b, 1)  # type: ignore[no-any-return]


@lru_cache(maxsize=64)
def _text_type(characters: int) -> np.dtype[Any]:
    return np.dtype(f"U{characters}")
