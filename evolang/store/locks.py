"""Telling a file that is locked from a file system that cannot lock."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

NO_LOCKS = (
    "lies on a file system whose locks do not work, and SQLite needs them even for one process. "
    "Keep the file on a local disk, or mount this one with locks (Lustre: flock; NFS: version 4)"
)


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
