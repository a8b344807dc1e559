"""What a candidate is: the spaces, and how each turns a genome into a point."""

import importlib
from typing import TYPE_CHECKING

from evolang.spaces.branches import OneOf
from evolang.spaces.coded import Binary, Gray
from evolang.spaces.discrete import Bits, Choice
from evolang.spaces.graphs import Graph
from evolang.spaces.lists import List
from evolang.spaces.mixed import Mixed, Sides, SpaceLike, as_space
from evolang.spaces.numeric import Integer, Real
from evolang.spaces.permutations import Permutation, Tour
from evolang.spaces.policies import Rules
from evolang.spaces.programs.grammars import Grammar
from evolang.spaces.programs.primitives import Primitive
from evolang.spaces.programs.trees import Tree
from evolang.spaces.simplex import Simplex
from evolang.spaces.space import Array, Rng, Space, read_only

if TYPE_CHECKING:
    from evolang.spaces.custom import Custom
    from evolang.spaces.productions import Productions
    from evolang.spaces.programs.cartesian import Cartesian
    from evolang.spaces.programs.edges import EdgeEncoding
    from evolang.spaces.programs.stacks import Stack
    from evolang.spaces.subsets import Subset
else:  # no operator needs these, so they are imported on first use
    _HOMES = {
        "Cartesian": "programs.cartesian",
        "Custom": "custom",
        "EdgeEncoding": "programs.edges",
        "Productions": "productions",
        "Stack": "programs.stacks",
        "Subset": "subsets",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


__all__ = [
    "Array",
    "Binary",
    "Bits",
    "Cartesian",
    "Choice",
    "Custom",
    "EdgeEncoding",
    "Grammar",
    "Graph",
    "Gray",
    "Integer",
    "List",
    "Mixed",
    "OneOf",
    "Permutation",
    "Primitive",
    "Productions",
    "Real",
    "Rng",
    "Rules",
    "Sides",
    "Simplex",
    "Space",
    "SpaceLike",
    "Stack",
    "Subset",
    "Tour",
    "Tree",
    "as_space",
    "read_only",
]
