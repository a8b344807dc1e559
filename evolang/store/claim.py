"""Locks: one driver at a time, and telling a file that is locked from a file system that cannot lock."""

import os
import sqlite3
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

from evolang.platforms import sqlite_address
from evolang.store.errors import StoreError
from evolang.store.paths import located

_SUFFIX = "-lock"
_PATIENCE = 1  # seconds to wait for a driver that is just ending
NO_LOCKS = (
    "lies on a file system whose locks do not work, and SQLite needs them even for one process. "
    "Keep the file on a local disk, or mount this one with locks (Lustre: flock; NFS: version 4)"
)


class Claim:
    """A lock on an empty file beside the run's. The system lets go of it however the process ends."""

    def __init__(self, store: str | os.PathLike[str]) -> None:
        self._connection: sqlite3.Connection | None = None
        if (path := located(store)) is None:
            return
        self._path, self._owner = Path(f"{path}{_SUFFIX}"), os.getpid()
        try:
            self._connection = _locked(self._path)
            taken = self._connection is None or any(map(_is_held, _locks_of_other_names(path)))
        except sqlite3.Error as error:
            if cannot_lock(error, path):
                raise StoreError(f"{store} {NO_LOCKS}.") from None
            taken = is_busy(error)  # the run file will explain any other trouble better
        if taken:
            self.release()
            raise StoreError(f"{store} is being run already. A second driver would repeat its trials.")

    def release(self) -> None:
        if self._connection is not None and self._owner == os.getpid():  # a forked child holds nothing
            with suppress(OSError):
                self._path.unlink()
            self._connection.close()
            self._connection = None

    __del__ = release


def is_claimed(store: str | os.PathLike[str]) -> bool:
    """Whether a driver holds this run."""
    path = located(store)
    return path is not None and any(map(_is_held, [Path(f"{path}{_SUFFIX}"), *_locks_of_other_names(path)]))


def _locked(path: Path) -> sqlite3.Connection | None:
    """A driver removes its file as it ends, so a lock counts only if the path named one file all the while."""
    deadline = time.monotonic() + 10 * _PATIENCE
    while time.monotonic() < deadline:
        before = _identity(path)
        connection = sqlite3.connect(path, timeout=_PATIENCE, isolation_level=None, check_same_thread=False)
        try:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            connection.close()
            if before in (None, _identity(path)):
                raise
        else:
            if before is not None and before == _identity(path):
                return connection
            connection.close()
    return None


def _identity(path: Path) -> tuple[int, int, int] | None:
    """With the time of its making, since a new file may get the number of one that is gone."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino, status.st_mtime_ns


def _is_held(lock: Path) -> bool:
    try:
        with closing(sqlite3.connect(f"{sqlite_address(lock)}?mode=ro", timeout=0, uri=True)) as connection:
            connection.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return is_busy(error)
    return False


def _locks_of_other_names(path: Path) -> list[Path]:
    """Those of the file's hard links in its own folder. Links elsewhere cannot be found."""
    locks = []
    with suppress(OSError):
        for lock in path.parent.glob(f"*{_SUFFIX}") if path.stat().st_nlink > 1 else ():
            other = lock.with_name(lock.name.removesuffix(_SUFFIX) or path.name)
            if other != path and other.exists() and other.samefile(path):
                locks.append(lock)
    return locks


def code_of(error: Exception) -> str:
    """Such as "SQLITE_BUSY"."""
    return getattr(error, "sqlite_errorname", "")


def is_busy(error: Exception) -> bool:
    return code_of(error).startswith("SQLITE_BUSY")


def cannot_lock(error: Exception, path: Path) -> bool:
    """Whether the file system is at fault. SQLite calls "no locks available" busy, so a file of our own is tried."""
    if not is_busy(error):
        return _about_locks(error)
    try:
        with (
            tempfile.TemporaryDirectory(dir=path.parent, prefix=".evolang-") as folder,
            closing(sqlite3.connect(Path(folder, "probe"), timeout=0, isolation_level=None)) as connection,
        ):
            connection.execute("BEGIN EXCLUSIVE")
    except (OSError, sqlite3.Error) as trouble:
        return is_busy(trouble) or _about_locks(trouble)
    return False


def _about_locks(error: Exception) -> bool:
    return code_of(error).startswith("SQLITE_IOERR") and code_of(error).endswith("LOCK")
