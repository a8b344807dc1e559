"""What a candidate is: the spaces, and how each turns a genome into a point."""

from evolang.spaces.coded import Binary, Gray
from evolang.spaces.discrete import Bits, Choice, Permutation
from evolang.spaces.mixed import Mixed, SpaceLike, as_space
from evolang.spaces.numeric import Integer, Real
from evolang.spaces.sides import Sides
from evolang.spaces.space import Array, Rng, Space, read_only

__all__ = [
    "Array",
    "Binary",
    "Bits",
    "Choice",
    "Gray",
    "Integer",
    "Mixed",
    "Permutation",
    "Real",
    "Rng",
    "Sides",
    "Space",
    "SpaceLike",
    "as_space",
    "read_only",
]
