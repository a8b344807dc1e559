"""Each layer imports only from those under it."""

import ast
import functools
import inspect
import re
import tomllib
from pathlib import Path

import pytest

import evolang as ev

ROOT = Path(__file__).parents[1]
LAYERS = [
    {"compiling", "extras", "platforms"},
    {"cores", "spaces"},
    {"language"},
    {"operators"},
    {"namespaces"},
    {"engine"},
    {"store"},
    {"runs"},
    {"driver"},
    {"analysis", "policy", "problems", "testing"},
]


@functools.cache
def imports(path):
    return tuple(imported(path))


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            home = ".".join([*path.relative_to(ROOT).parts[: -node.level or 0], *filter(None, [node.module])])
            yield from (f"{home}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("level", range(len(LAYERS)))
def test_layers(level):
    below = set().union(*LAYERS[:level])
    files = {path: name for name in LAYERS[level] for path in (ROOT / "evolang").glob(f"{name}*/**/*.py")}
    files |= {path: name for name in LAYERS[level] for path in (ROOT / "evolang").glob(f"{name}.py")}
    assert files
    for path, own in files.items():
        used = {f"{name}.".split(".")[1] for name in imports(path) if name.startswith("evolang")}
        if own == "operators":  # they import public names, as users do
            used = {
                getattr(ev, name).__module__.split(".")[1] if name in ev.__all__ else name
                for name in used - {"", "PipelineError"}
            }
        assert used <= below | {own}, path


def test_recipes_use_only_public_names():
    for path in (ROOT / "recipes").glob("*.py"):
        used = {name.split(".")[1] for name in imports(path) if name.startswith("evolang.")}
        assert used <= set(ev.__all__), path
        attributes = [node.attr for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Attribute)]
        assert not [name for name in attributes if name.startswith("_")], path


def test_every_package_is_in_a_layer_and_in_the_wheel():
    folders = {path.parent.relative_to(ROOT) for path in (ROOT / "evolang").rglob("__init__.py")}
    packages = {".".join(folder.parts) for folder in folders} | {"evolang.recipes"}
    assert packages == set(tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"])
    assert {name.split(".")[1] for name in packages - {"evolang"}} <= set().union(
        *LAYERS, {"adapters", "cli", "recipes"}
    )


def test_one_module_asks_which_platform_it_is_on():
    asking = re.compile(r"\b(sys\.platform|os\.name|os\.uname|platform\.system)\b")
    sources = [*(ROOT / "evolang").rglob("*.py"), *(ROOT / "recipes").glob("*.py")]
    found = [path for path in sources if asking.search("\n".join([path.read_text(encoding="utf-8"), *imports(path)]))]
    assert found == [ROOT / "evolang" / "platforms.py"]


def test_a_checkout_finds_the_recipes_without_a_link():
    assert not [path for top in ("evolang", "recipes") for path in (ROOT / top).rglob("*") if path.is_symlink()]
    assert Path(inspect.getfile(ev.recipes)).samefile(ROOT / "recipes" / "__init__.py")
    assert ev.recipes.de.__module__ == "evolang.recipes.differential"


def test_no_two_files_import_each_other():
    modules = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "evolang").rglob("*.py")
    }
    named = {module: set(imports(path)) for module, path in modules.items()}
    used = {
        module: (names | {name.rpartition(".")[0] for name in names}) & modules.keys()
        for module, names in named.items()
    }
    assert sum(map(len, used.values())) > 500
    assert [(module, other) for module in used for other in used[module] if module in used[other]] == []
