"""Algorithms that are made of other algorithms, each with a population of its own."""

from evolang.operators.demes.handover import handover
from evolang.operators.demes.islands import islands
from evolang.operators.demes.portfolio import portfolio
from evolang.operators.demes.rivals import rivals
from evolang.operators.demes.species import species

__all__ = ["handover", "islands", "portfolio", "rivals", "species"]
