"""Stands in for the top-level `recipes/` in a checkout. A wheel has that folder here, in the place of this one.

A symbolic link would do the same, but Git on Windows makes none by default.
"""

import typing as _typing

if _typing.TYPE_CHECKING:
    from recipes import *  # noqa: F403
    from recipes import __all__ as __all__
else:
    import importlib.machinery as _machinery
    import pathlib as _pathlib
    import sys as _sys

    __path__[:] = [str(_pathlib.Path(__file__).parents[2] / "recipes")]  # noqa: F405
    __file__ = str(_pathlib.Path(__path__[0], "__init__.py"))  # noqa: F405
    _machinery.SourceFileLoader(__name__, __file__).exec_module(_sys.modules[__name__])
