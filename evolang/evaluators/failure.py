"""The exception that means "no result"."""


class Failure(Exception):
    """Raise it from an objective to say that a trial gave no result. The trial is retried, and the run goes on."""


Failure.__module__ = "evolang"
