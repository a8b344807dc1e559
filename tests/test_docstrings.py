import doctest
import importlib
import pkgutil

import pytest

import evolang

MODULES = ["evolang", *(module.name for module in pkgutil.walk_packages(evolang.__path__, "evolang."))]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_in_docstrings_run(name):
    assert doctest.testmod(importlib.import_module(name), extraglobs={"__name__": "__main__"}).failed == 0
