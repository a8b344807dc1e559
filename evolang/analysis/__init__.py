"""Judging runs: indicators of a front, and comparisons of algorithms."""
