"""Pictures of runs. Each draws on the matplotlib axis `ax`, or on a new one, and returns it."""

from evolang.analysis.plot.archives import archive
from evolang.analysis.plot.diagrams import pipeline
from evolang.analysis.plot.fronts import front
from evolang.analysis.plot.landscapes import animation, landscape
from evolang.analysis.plot.progress import convergence, diversity, targets, trait

__all__ = ["animation", "archive", "convergence", "diversity", "front", "landscape", "pipeline", "targets", "trait"]
