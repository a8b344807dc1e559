"""What is promised to programs: `surface.txt` lists every public name and parameter.

Once released, a line there may only gain optional parameters. `python tests/test_surface.py` writes the file anew.
"""

import importlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import evolang as ev
from evolang.analysis.table import Table
from evolang.cli.arguments import _parser
from evolang.cli.study import _COMMAND, _STUDY
from evolang.cli.variables import _VARIABLE
from evolang.driver.minimize import Options
from evolang.engine.archive import Archive
from evolang.engine.front import FrontPopulation
from evolang.engine.importance import Importance
from evolang.engine.picking import Pick
from evolang.language.demes import InnerAlgorithm
from evolang.language.stage import Inner
from evolang.language.term import definition_of
from evolang.spaces.distance import Metric
from evolang.spaces.graphs import Draft
from evolang.spaces.networks import Network
from evolang.spaces.policies import Policy
from evolang.spaces.productions import Expansion
from evolang.spaces.programs.cartesian import Circuit
from evolang.spaces.programs.data import Data
from evolang.spaces.programs.edges import Grown
from evolang.spaces.programs.grammars import Sentence
from evolang.spaces.programs.stacks import Script
from evolang.spaces.programs.trees import Program
from evolang.spaces.programs.vocabulary import Vocabulary

PINNED = Path(__file__).with_name("surface.txt")
ADAPTERS = ["gest", "ioh", "optuna", "pymoo", "scipy"]
# Programs get these from evolang, and never build them.
RETURNED = [Archive, Circuit, Expansion, FrontPopulation, Grown, Network, Policy, Program, Script, Sentence, Table]
RETURNED += [Draft, Inner, InnerAlgorithm, Metric, Vocabulary, type(ev.problems.episodes(ev.problems.Maze()))]
RETURNED += [Data, Importance, Pick]
NOT_BUILT = [*RETURNED, ev.Batch, ev.Comparison, ev.Condition, ev.Context, ev.Model, ev.Rank, ev.Result, ev.Stage]
NOT_BUILT += [
    ev.Deme,
    ev.Schedule,
    ev.Setup,
    ev.Shared,
    ev.Space,
    ev.Trial,
    ev.Failure,
    ev.PipelineError,
    ev.StoreError,
]


def parameters(function):
    """Their names and order, with = after those that are optional."""
    signature = inspect.signature(function)
    kept = [p for name, p in signature.parameters.items() if name != "self" and not name.startswith("_")]
    bare = [p.replace(annotation=p.empty, default=p.empty if p.default is p.empty else ...) for p in kept]
    return str(inspect.Signature(bare)).replace("Ellipsis", "")


def members(cls):
    """Those that it defines itself, or inherits from a class that is not listed."""
    own = [
        base for base in cls.__mro__ if base.__module__.startswith("evolang") and (base is cls or base is not ev.Space)
    ]
    names = {name for base in own for name in vars(base)} | {
        field.name for field in getattr(cls, "__attrs_attrs__", ())
    }
    return sorted(name for name in names if not name.startswith("_") or name in ("__call__", "__rshift__"))


def described(name, thing):
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from described(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing):
        yield name if thing in NOT_BUILT else name + parameters(thing)
        for member in members(thing):
            yield from described(f"{name}.{member}", getattr(thing, member, None))
    else:
        yield (
            name + parameters(thing)
            if inspect.isfunction(thing) or inspect.ismethod(thing) or definition_of(thing)
            else name
        )


def surface():
    yield from described("ev", ev)
    yield from (f"option of minimize: {name}" for name in Options.__annotations__)
    for name in ADAPTERS:
        yield from described(f"adapters.{name}", importlib.import_module(f"evolang.adapters.{name}"))
    for cls in RETURNED:
        yield from described(f"<{cls.__name__}>", cls)
    for name, command in _parser()._subparsers._group_actions[0].choices.items():
        yield " ".join(["evolang", name, *(min(each.option_strings or [each.dest]) for each in command._actions[1:])])
    for table, keys in {"": _STUDY, "command.": _COMMAND, "variables.*.": _VARIABLE}.items():
        yield from (f"study.toml: {table}{key}" for key in sorted(keys))


def test_the_public_surface_is_the_pinned_one():
    assert list(surface()) == PINNED.read_text(encoding="utf-8").splitlines()


def test_every_public_name_is_documented():
    docs = "".join(page.read_text(encoding="utf-8") for page in (PINNED.parents[1] / "docs").glob("*.md"))
    assert [name for name in ev.__all__ if not re.search(rf"\bev\.{name}\b|`{name}\b|\b{name}\.\w", docs)] == []


TYPED = """
from collections.abc import Generator
from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray

import evolang as ev
from evolang import crossover, init, join, learn, model, mutate, rank, recipes, schedule, select

@mutate.operator
def creep(x: NDArray[np.float64], rng: np.random.Generator, *, step: float = 0.1) -> NDArray[np.float64]:
    return x + step

@ev.stage(needs_fitness=True)
def look(pop: ev.Population, ctx: ev.Context, *, k: int = 2) -> Generator[ev.Population, ev.Population, ev.Population]:
    return (yield pop)

def survive(by: ev.Rank) -> ev.Stage:
    return join.elitist(2, by=by)

step = select.tournament(3, n=10) >> crossover.two_point(chance=0.5) >> creep(step=schedule.linear(1, 0)) >> look(k=3)
assert_type(step >> learn.lamarckian(recipes.bfgs()) >> survive(rank.epsilon()), ev.Stage)
assert_type(model.gaussian(0.1).sample(5), ev.Stage)
assert_type(ev.minimize(sum, ev.Real(0, 1, dim=3), ev.Algorithm(init.uniform(9), step), budget=100).f, float)

@ev.stage  # wrong
def forgetful(pop: ev.Population, ctx: ev.Context) -> None: ...

creep(stp=1)  # wrong
look(k="a")  # wrong
select.tournament("3")  # wrong
ev.minimize(sum, ev.Bits(3), budgett=3)  # wrong
ev.Run(ev.Bits(3), budgett=3)  # wrong
ev.Real("a", "b")  # wrong
recipes.de(weigth=1)  # wrong
step >> recipes.de()  # wrong
step >> mutate.gaussian  # wrong
"""


def test_a_type_checker_follows_a_users_pipeline(tmp_path):
    pytest.importorskip("mypy")
    names = [
        f"{space}.{name}" for space in ("crossover", "mutate", "select", "join") for name in getattr(ev, space).__all__
    ]
    text = TYPED + "".join(f"reveal_type({name})\n" for name in names)
    (tmp_path / "user.py").write_text(text)
    command = [sys.executable, "-m", "mypy", "--strict", tmp_path / "user.py"]
    said = subprocess.run(command, cwd=PINNED.parents[1], capture_output=True, text=True).stdout
    wrong = {i for i, line in enumerate(text.splitlines(), 1) if line.endswith("# wrong")}
    assert {int(line) for line in re.findall(r"user\.py:(\d+): error", said)} == wrong, said
    assert (said.count("Revealed type"), 'Revealed type is "Any"' in said) == (len(names), False), said


if __name__ == "__main__":
    PINNED.write_text("".join(f"{line}\n" for line in surface()), encoding="utf-8")
