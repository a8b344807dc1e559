"""The error that the language raises, and help in wording it."""

from collections.abc import Iterable


class PipelineError(ValueError):
    """A pipeline cannot be built or run. The message names the stage, the cause and a fix."""


PipelineError.__module__ = "evolang"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that suggests the closest known word, or nothing."""
    import difflib

    closest = difflib.get_close_matches(word, list(known), n=1)
    return f" Did you mean {closest[0]}?" if closest else ""
