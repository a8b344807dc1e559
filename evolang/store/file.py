"""The SQLite file: its schema, its checks, and its transactions."""

import math
import os
import sqlite3
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from evolang.platforms import sqlite_address
from evolang.store.claim import NO_LOCKS, cannot_lock, code_of, is_busy
from evolang.store.errors import StoreError
from evolang.store.paths import expanded, located


class _Waiting(NamedTuple):
    seconds: float  # after which the cause is told
    cause: str


_PATIENCE, _SLICE = 600, 0.1  # seconds to wait for another program's lock: in all, and at a time
_FOR_READERS = _Waiting(
    2,
    "is being read by another program, and nothing can be stored until that ends. Close the database viewer, or "
    "finish the query. If you interrupt now, the result that waits here is not stored.",
)
_FOR_WRITERS = _Waiting(5, "is locked by another program, which is writing or has a transaction open. Waiting for it.")
_SETTINGS = (
    "trusted_schema = OFF",
    "synchronous = EXTRA",  # the first statement to read the schema
    "fullfsync = ON",  # on macOS a plain fsync leaves the data in the drive's cache
    "cache_spill = OFF",  # so that only a commit waits for readers
)
_SCHEMA: Sequence[str] = (
    "CREATE TABLE run (name TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    """CREATE TABLE trials (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, generation INTEGER NOT NULL, x TEXT NOT NULL,
        status TEXT NOT NULL, outcome TEXT, info TEXT, error TEXT, attempts INTEGER NOT NULL,
        asked REAL, finished REAL)""",
    """CREATE TABLE history (
        deme TEXT NOT NULL, generation INTEGER NOT NULL, evaluations INTEGER NOT NULL, summary BLOB NOT NULL,
        PRIMARY KEY (deme, generation)) WITHOUT ROWID""",
    "CREATE TABLE journal (number INTEGER PRIMARY KEY, kind TEXT NOT NULL, data BLOB NOT NULL)",
    "CREATE TABLE shelves (shelf TEXT, key BLOB, data BLOB NOT NULL, PRIMARY KEY (shelf, key))",
)

Write: TypeAlias = tuple[str, Sequence[Sequence[Any]]]  # a statement, and rows of parameters for it


class RunFile:
    """A connection to one run file.

    It uses SQLite's rollback journal with full synchronisation. WAL would be faster, but needs memory
    that is shared between the processes, which a network file system cannot give.
    """

    kind, application, version, schema = "run file", 0x45564F4C, 1, _SCHEMA  # "EVOL"

    def __init__(self, path: str | os.PathLike[str], *, create: bool) -> None:
        self._connection: sqlite3.Connection | None = None
        self.path, self.location = expanded(path), located(path)  # for messages; and wherever the process moves
        self.patience: float = _PATIENCE
        self._address = ":memory:"
        if self.location is not None:
            self._look_before_opening(self.location, create)
            self._address = f"{sqlite_address(self.location)}?mode={'rwc' if create else 'rw'}"

    def _look_before_opening(self, location: Path, create: bool) -> None:
        """SQLite would take a tiny foreign file for an empty database, and its errors do not name the cause."""
        try:
            size = location.stat().st_size
        except FileNotFoundError:
            if create and location.parent.is_dir():
                return
            hint = " Give the file's path, not a URL." * str(self.path).startswith(("sqlite:", "file:"))
            raise StoreError(f"{self.path.parent if create else self.path} does not exist.{hint}") from None
        except OSError as error:
            raise StoreError(f"{self.path} cannot be opened: {error.strerror}.") from None
        if location.is_dir():
            raise StoreError(f"{self.path} is a folder, not a {self.kind}.")
        if 0 < size < 100:
            raise StoreError(f"{self.path} is not an evolang {self.kind}, or is cut short.")

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """All or nothing. Writers take turns, and a reader sees one moment."""
        try:
            if self._connection is None:
                self._connect()
            self.rows("BEGIN IMMEDIATE" if write else "BEGIN")
            yield
            self.rows("COMMIT")
        except sqlite3.Error as error:
            raise self._explained(error) from None
        finally:
            if self._connection is not None and self._connection.in_transaction:
                with suppress(sqlite3.Error):
                    self._connection.execute("ROLLBACK")

    def _connect(self) -> None:
        self._connection = sqlite3.connect(
            self._address, _SLICE, isolation_level=None, check_same_thread=False, uri=True
        )
        try:
            for setting in _SETTINGS:
                self.rows(f"PRAGMA {setting}")
        except BaseException as error:
            self.close()
            if isinstance(error, sqlite3.Error | UnicodeDecodeError):  # SQLite's message may quote the damage
                raise self._explained(error) from None
            raise

    def is_new(self) -> bool:
        """Whether the file holds nothing yet. If it holds something other than a whole run, this raises."""
        application, version = self.one("PRAGMA application_id"), self.one("PRAGMA user_version")
        if self.location is None:
            return not application
        if not (size := self.location.stat().st_size):
            return True
        if application != self.application:
            raise StoreError(f"{self.path} is not an evolang {self.kind}.")
        if version > self.version:
            raise StoreError(
                f"{self.path} has format {version}, and this evolang reads up to format {self.version}. "
                "Upgrade evolang."
            )
        if size < self.one("PRAGMA page_count") * self.one("PRAGMA page_size"):
            raise StoreError(f"{self.path} is damaged: it is cut short. Restore it from a copy.")
        return False

    def create(self) -> None:
        marks = f"PRAGMA application_id = {self.application}", f"PRAGMA user_version = {self.version}"
        for statement in (*self.schema, *marks):
            self.rows(statement)

    def rows(self, statement: str, *parameters: Any) -> list[Any]:
        """It waits for a lock in short slices, since Python handles no signal while SQLite waits."""
        assert self._connection is not None
        begun, waiting = time.monotonic(), _FOR_READERS if statement == "COMMIT" else _FOR_WRITERS
        notice = waiting.seconds
        while True:
            try:
                return self._connection.execute(statement, parameters).fetchall()
            except sqlite3.OperationalError as error:
                waited = time.monotonic() - begun
                if not is_busy(error) or waited >= self.patience:
                    raise
                if waited >= notice:
                    if cannot_lock(error, self.location or self.path):
                        raise
                    warnings.warn(f"{self.path} {waiting.cause}", RuntimeWarning, stacklevel=2)
                    notice = math.inf
                time.sleep(0.001)

    def one(self, statement: str, *parameters: Any) -> Any:
        rows = self.rows(statement, *parameters)
        return rows[0][0] if rows else None

    def write(self, writes: Iterable[Write]) -> None:
        assert self._connection is not None
        for statement, rows in writes:
            if rows:
                self._connection.executemany(statement, rows)

    def close(self) -> None:
        """Let go of the file. A later transaction opens it again."""
        if self._connection is not None and self.location is not None:
            self._connection.close()
            self._connection = None

    def __del__(self) -> None:
        if self._connection is not None:
            self._connection.close()

    def __getstate__(self) -> dict[str, Any]:
        """A copy opens the same file when it needs it. A database in memory is copied whole."""
        content = self._connection.serialize() if self._connection and self.location is None else None
        return vars(self) | {"_connection": content, "_address": self._address.replace("?mode=rwc", "?mode=rw")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _connection=None)
        if state["_connection"] is not None:
            self._connect()
            assert self._connection is not None
            self._connection.deserialize(state["_connection"])

    def _explained(self, error: Exception) -> StoreError:
        code, location = code_of(error), self.location or self.path
        if cannot_lock(error, location):
            cause = NO_LOCKS
        elif code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            cause = "cannot be written: the disk is full or failing. Nothing was changed; make room and try again"
        elif code == "SQLITE_NOTADB":
            cause = f"is not an evolang {self.kind}"
        elif is_busy(error):
            cause = f"has been locked by another program for {self.patience:g} seconds. Nothing was changed"
        elif code == "SQLITE_READONLY_DBMOVED" or (not location.exists() and self._connection is not None):
            cause = "was moved or deleted while it was in use"
        elif code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            cause = "cannot be written: check the permissions of the file and its folder"
        else:
            cause = "is damaged or cut short. Restore it from a copy"
        return StoreError(f"{self.path} {cause} ({error}).")
