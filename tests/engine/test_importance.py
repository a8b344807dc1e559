import math
import pickle

import numpy as np
import pytest

import evolang as ev
from evolang.engine.coordinates import spread_out
from evolang.engine.importance import importance, quiet_importance
from evolang.language.population import fresh

CUBE = ev.Real(-1, 1, dim=3)


def uniform(space, function, n, **options):
    space = ev.Population(space, []).space
    points = space.points(space.sample(n, np.random.default_rng(0)))
    return ev.Population(space, points, [function(x) for x in points], **options)


def converging(space, function, n, centre):
    """As an optimiser leaves them: n all over the space, and then ever nearer to one point, up to 100,000."""
    rng, task = np.random.default_rng(0), ev.Population(space, [])._task
    steps = np.geomspace(0.02, 1e-9, 100_000 - n)[:, None] * space.span * rng.normal(size=(100_000 - n, space.length))
    genes = np.vstack([space.sample(n, rng), space.reflect(centre + steps)])
    return fresh(task, genes, {"cost": function(genes.T)})


def shares(found):
    return [found[name] for name in sorted(found)]


def test_ishigami_after_a_long_convergence():
    def ishigami(x):
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    found = importance(converging(ev.Real(-math.pi, math.pi, dim=3), ishigami, 140, [-math.pi / 2, 0, math.pi]))
    assert shares(found) == pytest.approx(np.array([0.5576, 0.4424, 0.2437]) / 1.2437, abs=0.04)
    x, f = found.effect("x[1]")
    assert f == pytest.approx(7 * np.sin(x) ** 2, abs=1)


def test_sobols_g():
    a = np.array([0, 1, 9])
    found = importance(uniform(ev.Real(0, 1, dim=3), lambda x: ((abs(4 * x - 2) + a) / (1 + a)).prod(), 120))
    totals = 1 / (1 + 3 * (1 + a) ** 2)
    assert shares(found) == pytest.approx(totals / totals.sum(), abs=0.05)


def test_a_weighted_sphere_with_a_dummy_as_an_optimiser_leaves_it():
    space, weights, points = ev.Real(-5, 5, dim=4), np.array([3, 2, 1, 0]), []
    ev.minimize(lambda x: points.append(x.copy()) or weights @ x**2, space, ev.recipes.de(20), budget=200, seed=0)
    found = importance(ev.Population(space, points, np.square(points) @ weights))
    assert list(found) == ["x[0]", "x[1]", "x[2]", "x[3]"]
    assert (list(found.values()), found.error < 0.05) == (pytest.approx(weights**2 / 14, abs=0.01), True)


def test_every_kind_of_variable_and_a_maximised_second_objective():
    space = {"alloy": ev.Choice(["a", None, (1, 2)]), "n": ev.Integer(1, 4), "on": ev.Bits(2)}
    space |= {"rate": ev.Real(1e-3, 1e3, log=True), "fixed": ev.Real(2, 2)}

    def function(x):
        return [x["n"], {"a": 0, None: 3, (1, 2): 0}[x["alloy"]] + x["n"] + 2 * x["on"][1] + math.log10(x["rate"])]

    trials = uniform(space, function, 60, direction=["min", "max"])
    found = importance(trials, 1)
    variances = {"rate": 3, "alloy": 2, "n": 1.25, "on[1]": 1, "on[0]": 0, "fixed": 0}
    assert dict(found) == pytest.approx({name: each / 7.25 for name, each in variances.items()}, abs=0.01)
    assert found == pickle.loads(pickle.dumps(importance(trials, 1)))
    for name, values, means in [("alloy", ["a", None, (1, 2)], [3.5, 6.5, 3.5]), ("n", [1, 2, 3, 4], [3, 4, 5, 6])]:
        assert [each.tolist() for each in found.effect(name)] == [values, pytest.approx(means, abs=0.05)]
    x, f = found.effect("rate")
    assert (x[0], x[-1], f) == (1e-3, 1e3, pytest.approx(4.5 + np.log10(x), abs=0.05))
    assert found.effect("fixed")[0].size == 0
    assert repr(found).splitlines()[1].startswith("rate       41.")
    assert "held-out trials" in repr(found)
    with pytest.raises(KeyError, match="rate"):
        found.effect("rat")


def test_near_copies_do_not_flatter_the_error():
    """The values are noise, but each point has 20 near-copies, from which it could be predicted."""
    rng = np.random.default_rng(0)
    x, f = rng.uniform(-0.9, 0.9, (25, 3)).repeat(20, 0), rng.normal(size=25).repeat(20)
    with pytest.warns(UserWarning, match="predicts held-out trials poorly"):
        assert importance(ev.Population(CUBE, x + rng.uniform(-0.04, 0.04, x.shape), f)).error > 0.7


def test_groups_lie_apart_and_cover_every_row():
    x = np.random.default_rng(0).random((300, 2))
    rows, nearest = spread_out(x, 0.2, 2, 100)
    apart = np.linalg.norm(x[:, None] - x[rows], axis=2)
    assert (nearest == apart.argmin(axis=1)).all()
    assert apart.min(axis=1).max() <= 0.2 < np.sort(apart[rows])[:, 1].min()


@pytest.mark.parametrize(
    ("n", "change", "warning"),
    [
        (8, lambda x: x, "too few trials: 8 lie apart"),
        (2, lambda x: x, "too few trials to tell"),
        (0, lambda x: x, "too few trials to tell"),
        (40, lambda x: x * [1, 1, 0], r"^'x\[2\]' never varied"),
        (40, lambda x: x[:, [0, 1, 0]], r"^'x\[0\]' and 'x\[2\]' moved together"),
        (40, lambda x: x * [1, 0.2, 1], r"'x\[1\]' covered less than half"),
        (40, lambda x: abs(x) * 0.6 - 1 + 1.4 * (x[:, :1] > 0.9), "unsure|poorly|together"),
    ],
)
def test_it_warns_when_the_trials_cannot_tell(n, change, warning):
    x = change(np.random.default_rng(0).uniform(-1, 1, (n, 3)))
    with pytest.warns(UserWarning, match=warning):
        found = importance(ev.Population(CUBE, x, np.sin(2 * x).sum(axis=1)))
    assert all(f"Warning: {each}" in repr(found) for each in found.warnings)
    assert np.isnan(shares(found)).all() if n < 3 else sum(found.values()) == pytest.approx(1)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_rows_without_a_value_and_penalties_are_left_out(scale):
    def function(x):
        return [math.nan, math.inf, 1e9 * scale][int(x[2] * 100) % 3] if x[2] > 0.4 else scale * (2 * x[0] + x[1])

    with pytest.warns(UserWarning, match="^The value .* looks like a penalty"):
        assert shares(importance(uniform(CUBE, function, 50))) == pytest.approx([0.8, 0.2, 0], abs=0.01)


def test_equal_values_show_nothing():
    with pytest.warns(UserWarning, match="same value"):
        assert np.isnan(shares(importance(uniform(CUBE, lambda x: 1, 30)))).all()


def test_values_of_many_magnitudes_go_by_their_logarithm():
    found = quiet_importance(uniform(CUBE, lambda x: math.exp(16 * x[0] + 8 * x[1]), 60), 0)
    assert ("logarithm" in repr(found), shares(found)) == (True, pytest.approx([0.8, 0.2, 0], abs=0.06))


@pytest.mark.parametrize("part", [ev.Permutation(3), ev.Tree(["add"], ["y"]), ev.Subset(3), ev.Gray(ev.Real(0, 1), 4)])
def test_structures_are_refused(part):
    for space, named in [(part, type(part).__name__), ({"a": ev.Real(0, 1), "b": part}, "'b', which is")]:
        with pytest.raises(ValueError, match=f"needs reals, integers, choices and bits.*{named}"):
            importance(uniform(space, lambda x: 1, 3))


@pytest.mark.parametrize("objective", [1, -1, "f", 0.0])
def test_an_objective_that_is_not_there(objective):
    with pytest.raises(ValueError, match="objective must be a whole number from 0 to 0"):
        importance(uniform(CUBE, sum, 3), objective)


def test_a_share_of_a_mixture_has_its_effect_from_0_to_1():
    space = {"blend": ev.Simplex(3), "other": ev.Real(0, 1)}
    result = ev.minimize(lambda x: 10 * x["blend"][0], space, ev.recipes.random_search(20), budget=100, seed=1)
    levels, values = result.importance().effect("blend[0]")
    assert levels == pytest.approx(np.linspace(0, 1, 25))
    assert values == pytest.approx(10 * levels, abs=0.1)
    assert result.importance().effect("blend[1]")[1] == pytest.approx(5 * (1 - levels), abs=0.4)
