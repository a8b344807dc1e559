"""Tools for those who write algorithms: a check of the engine's contract, and a trace of each stage."""

from evolang.testing.contract import check_algorithm
from evolang.testing.tracing import trace

__all__ = ["check_algorithm", "trace"]
