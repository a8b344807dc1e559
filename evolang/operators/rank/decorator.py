"""`rank.operator`."""

import evolang as ev
from evolang import Rank

from ..decorators import AfterTwo, decorator

operator: AfterTwo[Rank] = ev.operator(Rank)
rank: AfterTwo[Rank] = decorator(operator, strict=True)
handling: AfterTwo[Rank] = decorator(rank, form="adjusted", handles_constraints=True, rowwise=True)
