"""The algebra of formulas, their derivatives, and least squares for their constants."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import optimize

import evolang as ev
from evolang import init, learn, mutate, problems, rank, select
from evolang.spaces.programs import running
from evolang.spaces.programs.batches import Batch
from evolang.spaces.programs.fitting import Fit

EVERY = ["add", "sub", "mul", "div", "neg", "abs", "square", "sqrt", "exp", "log", "sin", "cos", "tanh", "min"]
SPACE = ev.Tree([*EVERY, np.hypot], ["x", "y", "z"], constants=ev.Real(-2, 2))
INPUTS = dict(zip("xyz", np.random.default_rng(0).uniform(-2, 2, (3, 40)), strict=True))
X, Y, Z = INPUTS.values()
NOISE = np.random.default_rng(1).standard_normal(40)


def batch_of(trees):
    return Batch(trees, SPACE._writer.primitives, INPUTS)


@given(st.integers(0, 2**32), st.sampled_from([EVERY, EVERY[:4], ["add", "mul", "sin"], ["add", "mul", "div", np.log]]))
def test_simplifying_and_opening_keep_the_values(seed, primitives):
    space = ev.Tree(primitives, ["x", "y"], constants=ev.Real(-2, 2))
    [program] = init.ptc2(1)(space=space, seed=seed)
    program = space.parse(
        str(program).replace("0.", "1.0 + 0.0 * 0.") if seed % 2 and program.depth < 9 else str(program)
    )
    values = program(X, Y)
    with np.errstate(all="ignore"):  # rows where rounding is not magnified
        steady = np.abs(program(X * (1 + 1e-12), Y * (1 - 1e-12)) - values) < 1e-8 * (1 + np.abs(values))
    assume(steady.sum() > 5)
    writer, (nodes,) = space._writer, program._gene
    for written in (writer.simplified(nodes), *(writer.simplified(writer.opened(nodes, linear=b)) for b in (0, 1))):
        assume(written)
        found = space.point(np.fromiter([(written,)], object))(X, Y)
        assert np.isclose(found, values, rtol=1e-6, atol=1e-6)[steady].mean() > 0.9
    assert len(program.simplified()) <= len(program)


@pytest.mark.parametrize(
    ("text", "short"),
    [
        ("x + x + 0.1 * 3 * y - 0.3 * y", "2.0 * x"),
        ("x * y / (x * 3)", "y / 3.0"),
        ("x * y + x * z", "x * (y + z)"),
        ("2.5 * x - 2.5 * y + z", "2.5 * (x - y) + z"),
        ("x * x * z / (y * y)", "z * square(x / y)"),
        ("x * (1 + y / x)", "x + y"),
        ("-1 * z * (x - y)", "z * (y - x)"),
        ("sqrt(4 - 4 * x * x)", "2.0 * sqrt(1.0 - square(x))"),
        (f"sin({math.pi / 2} - x)", "cos(x)"),
        ("log(exp(x + y)) - hypot(3, 4)", "x + y - 5.0"),
        ("x / (y - y)", "1.0"),
        ("square(sqrt(x))", "sqrt(square(x))"),  # which is |x|
        ("sqrt(x) * sqrt(exp(y) * exp(y) / z)", "exp(y) * sqrt(x / z)"),
        ("exp(exp(9)) * x", "exp(exp(9.0)) * x"),
    ],
)
def test_what_is_simplified(text, short):
    assert str(SPACE.parse(text).simplified()) == short


def test_a_users_function_is_not_taken_for_the_built_in_of_its_name():
    space = ev.Tree(["add", "mul", ev.Primitive(lambda a: a + 1, name="neg")], ["x"], constants=ev.Real(0, 1))
    assert space.parse("neg(neg(x)) + neg(1)").simplified()(0) == 4


@np.errstate(all="ignore")
def test_a_batch_and_shared_subtrees_give_the_values_of_programs():
    programs = init.ptc2(200)(space=SPACE, seed=0)
    trees, wanted = [p._gene[0] for p in programs], np.array([p(INPUTS) for p in programs])
    for room in (5, 10**6):
        found = [np.broadcast_to(each, 40) for each in running.together(trees, SPACE._calls, INPUTS, room)]
        assert np.array_equal(found, wanted, equal_nan=True)
    (batch := batch_of(trees)).evaluate(np.ones(200, bool))
    unprotected = ~np.isfinite(np.add.reduceat(batch.values, batch.roots))
    assert unprotected.mean() < 0.1 and (batch.values[batch.roots] == wanted)[~unprotected].all()


@pytest.mark.parametrize("name", [*EVERY, "hypot"])
def test_derivatives_agree_with_differences(name):
    inner = f"{name}({{}} * x, y + {{}})" if SPACE.branches[0].arity[name] == 2 else f"{name}({{}} * x - {{}})"
    text, at = f"{{}} - z / (30 + {inner})", np.array([0.3, 0.7, 2.6])
    batch = batch_of([SPACE.parse(text.format(*at))._gene[0]])
    batch.evaluate(np.ones(1, bool))
    batch.differentiate(batch.above(places := np.delete(batch.constants, 1)))
    for place, step in zip(places, 1e-6 * np.eye(3), strict=True):
        up, down = (SPACE.parse(text.format(*moved))(INPUTS) for moved in (at + step, at - step))
        assert batch.slopes[place] == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-8)


def solved(text, y, steps):
    opened = SPACE._writer.opened(SPACE.parse(text)._gene[0], linear=True)
    with np.errstate(all="ignore"):
        fit = Fit(batch_of([opened]), y, 1.0, 0.0)
        fit.solve(steps, 1e-14)
    return fit.constants[0], fit.squares[0]


def test_the_linear_constants_are_solved_for_at_once():
    wanted, [squares], *_ = np.linalg.lstsq(np.transpose([X**0, X * Y, X * Z, np.exp(Y)]), NOISE)
    constants, found = solved("x * (y + z) + exp(y)", NOISE, steps=0)
    assert constants == pytest.approx([*wanted[:3], 1, wanted[3]]) and found == pytest.approx(squares)


def test_levenberg_marquardt_agrees_with_scipy():
    y = 0.5 + 3 * np.exp(0.6 * X) + 0.1 * NOISE
    theirs = optimize.least_squares(lambda c: c[0] + np.exp(c[1] * X) * c[2] - y, [0, 1, 1], xtol=1e-14, ftol=1e-14)
    constants, squares = solved("exp(x)", y, steps=20)
    assert constants == pytest.approx(theirs.x, rel=1e-5) and squares == pytest.approx(2 * theirs.cost)


@pytest.mark.parametrize(
    ("y", "start", "fitted"),
    [
        (2.5 * X * Y - 7, "x * y + z", "2.5 * x * y - 7.0"),
        (2.5 * X * Y - 7 + 0.01 * NOISE, "x * y + z", "2.5 * x * y - 7.0"),
        (np.sin(X) / 3, "sin(1.2 * x)", "sin(x) / 3.0"),
        (1.0001 * X, "x", "1.0001 * x"),
        (6.674e-11 * X * Y, "x * y", "6.674e-11 * x * y"),
        (np.sqrt(9 - X), "sqrt(x - 8)", "sqrt(9.0 - x)"),
    ],
)
def test_constants_are_snapped_as_far_as_the_fit_allows(y, start, fitted):
    space = problems.formula(INPUTS, y).space
    assert str(learn.least_squares(20)([start], space, seed=0)[0]) == fitted


@pytest.mark.parametrize(
    ("y", "parent"),
    [(X + np.sin(Y), "x"), (X / (1 + Y * Y), "x"), (3 * X**2 * Y / Z**3, "z"), (Z * np.exp(-0.3 * X * Y), "z")],
)
def test_a_semantic_mutation_can_supply_what_is_missing(y, parent):
    children = mutate.semantic()([parent] * 150, problems.formula(INPUTS, y).space, seed=0)
    assert any(np.allclose(child(INPUTS), y) for child in children)


@pytest.mark.parametrize("stage", [learn.least_squares(), mutate.semantic()])
def test_a_space_without_data_is_refused(stage):
    with pytest.raises(ev.PipelineError, match="needs a space that has the data of a regression"):
        stage(["x"], SPACE)


def test_fronts_of_value_against_size():
    values = {"x": 5, "y": 6, "neg(x)": 4, "x + y": 4.5, "y + x": 4.5, "neg(x + y)": 1, "z": np.nan, "x + y + z": 0}
    pop = ev.Population(SPACE, list(values), f=list(values.values()))
    ranked = [str(program) for program in select.best(8, by=rank.size_fronts(4))(pop).x]
    assert ranked == ["neg(x + y)", "neg(x)", "x", "x + y", "y", "x + y + z", "y + x", "z"]
