"""A dict that can outgrow memory: what a run must know of all its past points."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

V = TypeVar("V")


class Lookup(Generic[V]):
    """Holds its entries in memory. In a stored run it looks up in the file those that it has not met."""

    def __init__(self) -> None:
        self.held: dict[bytes, V | None] = {}
        self.count = 0
        self.look_up: Callable[[bytes], V | None] | None = None
        self.changed: set[bytes] = set()

    def get(self, key: bytes) -> V | None:
        if self.look_up is not None and self.count and key not in self.held:
            self.held[key] = self.look_up(key)
        return self.held.get(key)

    def put(self, key: bytes, value: V | None) -> None:
        """Set an entry, or with None remove it."""
        self.count += (value is not None) - (self.get(key) is not None)
        self.held[key] = value
        if self.look_up is not None:
            self.changed.add(key)

    def __getitem__(self, key: bytes) -> V:
        value = self.get(key)
        if value is None:
            raise KeyError(key)
        return value

    def __contains__(self, key: bytes) -> bool:
        return self.get(key) is not None

    def __len__(self) -> int:
        return self.count

    def flushed(self) -> dict[bytes, Any]:
        """The entries that have changed, for the file."""
        changed, self.changed = self.changed, set()
        return {key: self.held[key] for key in changed}

    def forget(self, count: int) -> None:
        """Drop what is in memory; the file has `count` entries."""
        self.held, self.changed, self.count = {}, set(), count
