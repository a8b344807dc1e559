"""The finished runs of a comparison, and the file that keeps them."""

import json
import math
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

from evolang.store.errors import StoreError
from evolang.store.file import RunFile

Entries = dict[tuple[str, str], Any]  # what each setting, algorithm and problem is, by its kind and name


class Record(NamedTuple):
    """One finished run."""

    problem: str
    algorithm: str
    run: int
    seed: int
    value: float
    feasible: bool
    violation: float
    evaluations: int
    seconds: float


class ComparisonFile(RunFile):
    """Each row is JSON with its checksum, so that a damaged number is never taken for a result."""

    kind, application, version = "comparison file", 0x45564F43, 1  # "EVOC"
    schema = (
        "CREATE TABLE entries (number INTEGER PRIMARY KEY, entry TEXT NOT NULL, checksum INTEGER NOT NULL)",
        "CREATE TABLE runs (number INTEGER PRIMARY KEY, entry TEXT NOT NULL, checksum INTEGER NOT NULL)",
    )

    def adopt(self, entries: Entries) -> None:
        """Make the file, or add to it what is new. A name that stands for something else in it is refused."""
        with self.transaction(write=True):
            if self.is_new():
                self.create()
            if not self.one("SELECT count(*) FROM runs"):  # so that a mistaken call binds nothing
                self.rows("DELETE FROM entries")
            stored = self._entries()
            for (kind, name), meaning in entries.items():
                if (kind, name) not in stored:
                    self._append("entries", {"kind": kind, "name": name, "meaning": meaning})
                elif stored[kind, name] != json.loads(json.dumps(meaning)):
                    raise StoreError(
                        f"{self.path} holds another comparison: its {kind} {name!r} is {stored[kind, name]}, "
                        f"not {meaning}. Use another file{'' if kind == 'setting' else ' or another name'}."
                    )

    def read(self) -> tuple[Entries, list[Record]]:
        with self.transaction(write=False):
            if self.is_new():
                raise StoreError(f"{self.path} is empty, so it holds no comparison.")
            floats = ("value", "violation")
            runs = [run | {name: float(run[name]) for name in floats} for run in self._table("runs")]
            return self._entries(), [Record(**run) for run in runs]

    def add(self, record: Record) -> None:
        """Numbers that JSON lacks are written as text: "nan", "inf" and "-inf"."""
        fields = record._asdict().items()
        with self.transaction(write=True):
            self._append("runs", {k: v if type(v) is not float or math.isfinite(v) else str(v) for k, v in fields})

    def _entries(self) -> Entries:
        return {(entry["kind"], entry["name"]): entry["meaning"] for entry in self._table("entries")}

    def _append(self, table: str, entry: Mapping[str, Any]) -> None:
        text = json.dumps(entry)
        self.rows(f"INSERT INTO {table} (entry, checksum) VALUES (?, ?)", text, zlib.crc32(text.encode()))

    def _table(self, table: str) -> list[Any]:
        rows = self.rows(f"SELECT CAST(entry AS BLOB), checksum FROM {table} ORDER BY number")
        if any(text is None or zlib.crc32(text) != checksum for text, checksum in rows):
            raise StoreError(f"{self.path} is damaged: a checksum is wrong. Restore it from a copy.")
        return [json.loads(text) for text, _ in rows]
