"""Archives for quality-diversity: the best individual in each cell of a space of measures, and the stages for them."""

from evolang.operators.archive.cells import centroids, grid
from evolang.operators.archive.stages import add, draw, iso_line, join

__all__ = ["add", "centroids", "draw", "grid", "iso_line", "join"]
