"""Which file a user means."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """With the home folder for `~`, unless there really is a folder of that name."""
    given = Path(path)
    return given if given.parts and os.path.lexists(given.parts[0]) else Path(os.path.expanduser(given))


def located(path: str | os.PathLike[str]) -> Path | None:
    """Where a store lies, whatever links lead to it; None for SQLite's ":memory:", unless a file has that name."""
    if os.fspath(path) == ":memory:" and not os.path.lexists(path):
        return None
    return Path(os.path.realpath(expanded(path)))
