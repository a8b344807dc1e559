"""Ways to call an objective."""

from evolang.evaluators.processes import Processes
from evolang.evaluators.serial import Serial

__all__ = ["Processes", "Serial"]
