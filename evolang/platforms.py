"""What differs between Linux, macOS and Windows. No other module asks which one it runs on."""

import os
from pathlib import PurePath


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def sqlite_address(path: PurePath) -> str:
    """The URI of an absolute path. SQLite refuses a host there, so the server of a Windows share goes in the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else f"file:////{uri.removeprefix('file://')}"
