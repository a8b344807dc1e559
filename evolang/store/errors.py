"""The error for a run file that cannot be used."""


class StoreError(Exception):
    """A run file cannot be read, written or continued. The message says why, and the file is as it was."""


StoreError.__module__ = "evolang"
