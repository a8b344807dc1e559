"""Archives for quality-diversity: the best individual in each cell of a space of measures, and the stages for them."""

from .cells import centroids, grid
from .stages import add, draw, iso_line, join

__all__ = ["add", "centroids", "draw", "grid", "iso_line", "join"]
