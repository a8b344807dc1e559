"""The exceptions that mean "no result"."""


class Failure(Exception):
    """Raise it from an objective to say that a trial gave no result. The trial is retried, and the run goes on."""


class Unreadable(Failure):
    """A program ended well, but its output holds no result. If that is so from the start, the study is at fault."""


Failure.__module__ = "evolang"
