"""The SQLite file: its schema, its checks, and its transactions."""

import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from evolang.store.errors import StoreError

VERSION = 1
APPLICATION_ID = 0x45564F4C  # "EVOL"

_PATIENCE = 600  # seconds to wait for another process' lock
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

    kind, application, version, schema = "run file", APPLICATION_ID, VERSION, _SCHEMA

    def __init__(self, path: str | os.PathLike[str], *, create: bool) -> None:
        self._connection: sqlite3.Connection | None = None
        self.path = Path(path)
        self._look_before_opening(create)
        self._address = f"{self.path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"

    def _look_before_opening(self, create: bool) -> None:
        """SQLite would take a tiny foreign file for an empty database, and its errors do not name the cause."""
        try:
            size = self.path.stat().st_size
        except FileNotFoundError:
            if create and self.path.absolute().parent.is_dir():
                return
            raise StoreError(f"{self.path.parent if create else self.path} does not exist.") from None
        except OSError as error:
            raise StoreError(f"{self.path} cannot be opened: {error.strerror}.") from None
        if self.path.is_dir():
            raise StoreError(f"{self.path} is a folder, not a {self.kind}.")
        if 0 < size < 100:
            raise StoreError(f"{self.path} is not an evolang {self.kind}, or is cut short.")

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
        """All or nothing. Writers take turns, and a reader sees one moment."""
        try:
            connection = self._connection or self._connect()
            connection.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield
            connection.execute("COMMIT")
        except sqlite3.Error as error:
            raise self._explained(error) from None
        finally:
            if self._connection is not None and self._connection.in_transaction:
                with suppress(sqlite3.Error):
                    self._connection.execute("ROLLBACK")

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._address, _PATIENCE, isolation_level=None, check_same_thread=False, uri=True)
        self._connection = connection
        connection.execute("PRAGMA trusted_schema = OFF")
        try:
            connection.execute("PRAGMA synchronous = EXTRA")  # the first statement to read the schema
        except (sqlite3.Error, UnicodeDecodeError) as error:  # SQLite's message may quote the damage
            self.close()
            raise self._explained(error) from None
        return connection

    def is_new(self) -> bool:
        """Whether the file holds nothing yet. If it holds something other than a whole run, this raises."""
        application, version = self.one("PRAGMA application_id"), self.one("PRAGMA user_version")
        size = self.path.stat().st_size
        if not size:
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
        assert self._connection is not None
        return self._connection.execute(statement, parameters).fetchall()

    def one(self, statement: str, *parameters: Any) -> Any:
        rows = self.rows(statement, *parameters)
        return rows[0][0] if rows else None

    def write(self, writes: Iterable[Write]) -> None:
        assert self._connection is not None
        for statement, rows in writes:
            self._connection.executemany(statement, rows)

    def close(self) -> None:
        """Let go of the file. A later transaction opens it again."""
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    __del__ = close

    def _explained(self, error: Exception) -> StoreError:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            cause = "cannot be written: the disk is full or failing. Nothing was changed; make room and try again"
        elif code == "SQLITE_NOTADB":
            cause = f"is not an evolang {self.kind}"
        elif code.startswith("SQLITE_BUSY"):
            cause = f"has been locked by another process for {_PATIENCE} seconds"
        elif not self.path.exists() and self._connection is not None:
            cause = "was moved or deleted while it was in use"
        elif code.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            cause = "cannot be written: check the permissions of the file and its folder"
        else:
            cause = "is damaged or cut short. Restore it from a copy"
        return StoreError(f"{self.path} {cause} ({error}).")
