"""The order of a parameters file, the labels of a results file, and which failures are unreadable output."""

import sys

import pytest

import evolang as ev
from evolang.driver.command import dakota
from evolang.driver.command.inputs import Filler, variables
from evolang.engine.failure import Unreadable
from evolang.spaces import as_space

PYTHON = [sys.executable, "-S", "-c"]
SPACE = {
    "t": ev.Choice([1, 1.5]),
    "s": ev.Choice(["oak", 2]),
    "k": ev.Choice([3, True], dim=2),
    "n": ev.Integer(0, 9),
    "w": ev.Real(0, 1),
    "pair": ev.Choice([(1, 0.5), (2, 3)]),
}


def written(command, x):
    text = command._input(variables(x), 0, 0)[1][dakota.PARAMETERS].decode()
    return [tuple(line.split()) for line in text.splitlines()]


def test_the_order_and_the_kinds_come_from_the_space():
    command = ev.Command(PYTHON, dakota=True)._evaluator(as_space(SPACE), None).function
    points = [each.x for each in ev.Run(SPACE, ev.recipes.de(40), seed=1).ask()]
    for lines in (written(command, x) for x in points):
        assert [tag for _, tag in lines[1:9]] == ["w", "k_1", "k_2", "n", "pair_1", "s", "t", "pair_2"]
        assert lines[7][0] in ("1.0000000000000000e+00", "1.5000000000000000e+00")
        assert lines[11:13] == [("1", "derivative_variables"), ("1", "DVV_1:w")]


def test_without_a_space_the_first_call_fixes_the_order():
    command = ev.Command(PYTHON, dakota=True)
    for x in ({"t": 1, "w": 0.5, "u": 0.25}, {"t": 1.5, "w": 0.5, "u": 0.25}, {"u": 0.25, "w": 0, "t": "oak"}):
        lines = written(command, x)[1:4]
        assert [tag for _, tag in lines] == ["w", "u", "t"]
        assert [value if value == "oak" else float(value) for value, _ in lines] == [x["w"], x["u"], x["t"]]


@pytest.mark.parametrize(("vector", "scalar"), [("a", "a_1"), ("x", "x2")])
def test_names_that_clash_are_refused_before_any_trial(tmp_path, vector, scalar):
    command = ev.Command(PYTHON, dakota=True, folder=tmp_path / "trials")
    space = {vector: ev.Real(0, 1, dim=2), scalar: ev.Real(0, 1)}
    with pytest.raises(ValueError, match=f"both be written as {scalar}"):
        ev.minimize(command, space, budget=1, store=tmp_path / "run.db")
    with pytest.raises(ValueError, match=f"both be written as {scalar}"):
        command({scalar: 0.5, vector: [0.5, 0.5]})
    assert not list(tmp_path.iterdir())


def test_a_placeholder_with_two_meanings_is_refused():
    with pytest.raises(ValueError, match="Rename one"):
        Filler({"a": [1, 2], "a[0]": 3}).text("{a[0]}")


@pytest.mark.parametrize(
    "text",
    [
        "1.0 stress[1]\n2.0 stress[2]",
        "2.0 stress[2]\n1.0 stress[1]\n[ 3 4 ]\n[5 6]\n[[ 1 2 3 4 ]]",
        "1 2nd_mode\n2 |u|",
        "1 [a]\n2 [b]\n[3 4]",
        "1 2[3 4]",
    ],
)
def test_labels_and_gradients(text):
    assert dakota.results(text, ["stress[1]", "stress[2]"]) == {"stress[1]": 1, "stress[2]": 2}


@pytest.mark.parametrize("text", ["1 ***** 2", "1 1.#INF 2", "1 2,5 3", "1 a\n[ 2 ]", "a 1\nb 2"])
def test_a_broken_number_is_no_label(text):
    with pytest.raises(Unreadable):
        dakota.results(text, ["f", "g"])


@pytest.mark.parametrize(
    ("code", "options", "unreadable"),
    [
        ("print('mass = 9')", {"pattern": r"mas = (\S+)"}, True),
        ("pass", {"output": "out"}, True),
        ("open('results.out', 'w').write('1 2')", {"dakota": True}, True),
        ("open('results.out', 'w').write('FAIL')", {"dakota": True}, False),
        ("raise SystemExit(1)", {}, False),
    ],
)
def test_only_a_program_that_ends_well_is_unreadable(tmp_path, code, options, unreadable):
    with pytest.raises(ev.Failure, match="; see ") as caught:
        ev.Command([*PYTHON, code], folder=tmp_path, **options)(0.5)
    assert isinstance(caught.value, Unreadable) == unreadable


def test_a_label_that_contradicts_its_place_is_a_failure():
    with pytest.raises(ev.Failure, match="labelled stress is not in its place"):
        dakota.results("1 stress\n2 obj_fn", ["mass", "stress"])


@pytest.mark.parametrize("earlier", [False, True])
def test_a_run_that_was_begun_with_the_earlier_order_keeps_it(earlier, tmp_path):
    space, path = {"t": ev.Choice([1.0, 1.5]), "span": ev.Real(8, 14)}, tmp_path / "run.db"
    first = "open('results.out', 'w').write(open('params.in').readlines()[1].split()[0])"
    command = ev.Command([*PYTHON, first], dakota=True, folder=tmp_path)
    if earlier:  # it has a trial, and no convention
        ev.Run(space, ev.recipes.de(4), store=path).ask(1)
    for budget in (1, 2):
        ev.minimize(command, space, ev.recipes.de(4), budget=budget, store=path)
    trials = ev.Run.open(path).trials()
    assert trials["f"] == trials["x.t" if earlier else "x.span"]
