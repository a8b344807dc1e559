"""The command line."""

from evolang.cli.arguments import main

__all__ = ["main"]
