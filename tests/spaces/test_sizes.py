import pytest

import evolang as ev
from evolang import problems

TREE = ev.Tree(["add"], ["x"])


@pytest.mark.parametrize("size", [10**10, 10**30])
@pytest.mark.parametrize(
    ("argument", "make"),
    [
        ("dim", lambda n: ev.Real(0, 1, n)),
        ("dim", lambda n: ev.Choice([1, 2], n)),
        ("dim", lambda n: ev.Gray(ev.Real(0, 1, n // 100))),
        ("options", lambda n: ev.Choice(range(n))),
        ("n", ev.Bits),
        ("n", ev.Permutation),
        ("n", ev.Subset),
        ("longest", lambda n: ev.List(ev.Bits(1000), 1, n // 1000)),
        ("longest", lambda n: ev.Stack(TREE, 1, n)),
        ("longest", lambda n: ev.Rules(ev.Bits(1), ev.Bits(1), 1, n)),
        ("longest", lambda n: ev.Productions("A", "b", longest=n)),
        ("steps", lambda n: ev.Productions("A", "b", steps=n)),
        ("limit", lambda n: ev.Productions("A", "b", steps=99, limit=n)),
        ("wraps", lambda n: ev.Grammar("<a> ::= x", wraps=n)),
        ("nodes", lambda n: ev.Cartesian(TREE, n)),
        ("outputs", lambda n: ev.Cartesian(TREE, outputs=n)),
        ("outputs", lambda n: ev.Graph(n, outputs=n)),
        ("takes", lambda n: ev.Primitive(max, n)),
        ("dim", problems.zdt4),
        ("dim", lambda n: problems.michalewicz(n // 1000)),
        ("points", problems.quartic),
        ("objectives", problems.dtlz2),
    ],
)
def test_a_size_that_cannot_be_held_is_refused_by_name(argument, make, size):
    with pytest.raises(ValueError, match=f"{argument} is too large"):
        make(size)


@pytest.mark.parametrize("space", [ev.Tree(["add"], ["x"], depth=10**13, nodes=10**13), ev.Graph(10**13, 10**13)])
def test_a_limit_that_is_never_reached_may_be_any_size(space):
    assert ev.maximize(lambda x: len(str(x)), space, budget=30, seed=0).evaluations == 30
