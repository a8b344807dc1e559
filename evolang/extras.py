"""Packages that only some parts need."""

import importlib
from typing import Any


def required(module: str, extra: str) -> Any:
    """An optional module, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module.partition(".")[0]:
            raise
        raise ImportError(f'This needs {error.name}. Install it with: pip install "evolang[{extra}]"') from None
