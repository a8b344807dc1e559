"""One driver at a time."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path

from evolang.store.errors import StoreError


class Claim:
    """A lock on an empty file beside the run's. The system lets go of it however the process ends."""

    def __init__(self, store: str | os.PathLike[str]) -> None:
        self._connection: sqlite3.Connection | None = None
        self._path, connection = Path(f"{os.fspath(store)}-lock").absolute(), None
        try:
            connection = sqlite3.connect(self._path, timeout=1, isolation_level=None, check_same_thread=False)
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
            self._connection = connection
        except sqlite3.Error as error:  # the run file will explain any other trouble better
            if connection is not None:
                connection.close()
            if error.sqlite_errorname == "SQLITE_BUSY":
                raise StoreError(f"{store} is being run already. A second driver would repeat its trials.") from None

    def release(self) -> None:
        if self._connection is not None:
            with suppress(OSError):
                self._path.unlink()
            self._connection.close()
            self._connection = None

    __del__ = release
