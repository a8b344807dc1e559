"""Spaces of programs: trees, and other ways to encode what a tree can say."""
