"""Algorithms that are made of other algorithms, each with a population of its own."""
