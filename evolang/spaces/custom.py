"""A genome of the user's own."""

import copy
import hashlib
import inspect
import io
import json
import pickle
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import attrs
import numpy as np

from evolang.spaces.space import Rng
from evolang.spaces.structure import Varied, are_twins, function_or_label, supplied


@attrs.frozen(slots=False, repr=False)
class Custom(Varied):
    """Any Python objects, given `sample(rng)`, which makes one, and `mutate(x, rng)`, which returns a changed one.

    `crossover(a, b, rng)` returns one child or two. All get copies to change. To be stored, a point needs
    `encode(x)`, which returns what JSON can hold, and its inverse `decode`.

    >>> import evolang as ev
    >>> def word(rng):
    ...     return "".join(rng.choice(list("abc"), 3))
    >>> def typo(x, rng):
    ...     i = rng.integers(len(x))
    ...     return x[:i] + word(rng)[: rng.integers(1, 3)] + x[i + 1 :]
    >>> ev.maximize(lambda x: x.count("ab") - len(x) / 3, Custom(word, typo), target=2, seed=1).stop_reason
    'target'
    """

    _sample: Callable[[Rng], Any]
    _mutate: Callable[[Any, Rng], Any]
    _crossover: Callable[[Any, Any, Rng], Any] | None = None
    _encode: Callable[[Any], Any] | None = attrs.field(default=None, kw_only=True)
    _decode: Callable[[Any], Any] | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        for field in attrs.fields(Custom):
            function_or_label(field.name.removeprefix("_"), getattr(self, field.name))
        if self._sample is None or self._mutate is None:
            raise TypeError("Custom needs the functions sample(rng) and mutate(x, rng).")
        if (self._encode is None) != (self._decode is None):
            raise TypeError("Custom needs both encode= and decode=, or neither.")

    @property
    def _storable(self) -> bool:
        return self._encode is not None

    def _random(self, rng: Rng) -> Any:
        return self._made("sample", self._sample(rng))

    def mutated(self, gene: Any, rng: Rng) -> Any:
        return self._made("mutate", self._mutate(self._shown(gene), rng))

    def crossed(self, a: Any, b: Any, rng: Rng) -> tuple[Any, Any]:
        if self._crossover is None:
            return a, b
        made = self._crossover(parent := self._shown(a), self._shown(b), rng)
        first, second = (
            made if are_twins(made, parent) else (made, self._crossover(self._shown(b), self._shown(a), rng))
        )
        return self._made("crossover", first), self._made("crossover", second)

    def _made(self, name: str, point: Any) -> Any:
        if point is None:
            raise TypeError(f"Custom's {name} returned None. It must return the new point.")
        return self._read(point)

    def _shown(self, gene: Any) -> Any:
        if self._decode is None:
            return copy.deepcopy(gene.point)
        return self._decode(json.loads(gene)) if supplied(self._decode) else json.loads(gene)

    def _read(self, point: Any) -> Any:
        if self._encode is None:
            return _Held(point)
        try:
            return json.dumps(self._record(point), default=_listed)
        except TypeError as error:
            raise ValueError(f"Custom's encode must turn a point into what JSON can hold: {error}") from None

    def _record(self, point: Any) -> Any:
        return self._encode(point) if self._encode and supplied(self._encode) else point

    def _extent(self, gene: Any) -> int:
        point = self._shown(gene)
        return len(point) if hasattr(point, "__len__") else 1

    def _parts(self, gene: Any) -> Iterable[tuple[Hashable, float]]:
        return [(gene, 1.0)]

    def __repr__(self) -> str:
        return f"Custom({', '.join(getattr(f, '__name__', str(f)) for f in (self._sample, self._mutate))})"


def _listed(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"it gave a {type(value).__name__}")


class _Fingerprinter(pickle.Pickler):
    """Pickles only to compare. Nothing is ever read back, so a class's name can stand for it."""

    def persistent_id(self, value: Any) -> str | None:
        return value.__qualname__ if inspect.isclass(value) or inspect.isroutine(value) else None


class _Held:
    """A gene that is a private copy of an object. Objects of the same content are equal."""

    __slots__ = ("digest", "point")

    def __init__(self, point: Any) -> None:
        self.point = copy.deepcopy(point)
        for fast in (True, False):  # "fast" ignores which parts are shared, but cannot follow a cycle
            pickler = _Fingerprinter(content := io.BytesIO())
            pickler.fast = fast
            try:
                pickler.dump(self.point)
                break
            except (ValueError, RecursionError):
                if not fast:
                    raise
        self.digest = hashlib.blake2b(content.getvalue(), digest_size=16).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Held) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return self.digest
