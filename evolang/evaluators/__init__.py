"""Ways to call an objective. Each gives `(index, value, error)` for every argument, as results arrive."""

from evolang.evaluators.processes import Processes
from evolang.evaluators.serial import Serial

__all__ = ["Processes", "Serial"]
