import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import evolang as ev
from evolang import plot, problems, recipes


@pytest.fixture(autouse=True)
def drawn_and_closed():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).draw_without_rendering()
    pyplot.close("all")


def told(values, direction="min"):
    """A run that is told these values, one in each generation."""
    values = iter(values)
    return ev.iterate(lambda x: next(values), ev.Real(0, 1), recipes.random_search(1), budget=4, direction=direction)


def test_convergence_shows_the_median_of_the_best_so_far():
    runs = [list(told(values, "max"))[-1] for values in ([1, 0, 5, 2], [3, 3, 4, 9], [np.nan, 2, 2, 8])]
    ax = plot.convergence({"a $5 fit, a $6 fit\\": runs})
    assert ax.lines[0].get_ydata().tolist() == [1, 2, 4, 8]
    assert (len(ax.collections), len(ax.get_legend().texts)) == (2, 1)
    assert plot.convergence(runs[0], optimum=10, ax=ax) is ax
    assert (ax.lines[1].get_ydata().tolist(), ax.get_yscale()) == ([9, 9, 5, 5], "log")


def test_targets_counts_pairs_of_run_and_target():
    runs = [list(told(values))[-1] for values in ([9, 5, 5, 0], [9, 9, 9, 4])]
    assert plot.targets(runs, [5, 1]).lines[0].get_ydata().tolist() == [0, 0.25, 0.25, 0.75]


@pytest.mark.parametrize(("count", "kind"), [(2, "rectilinear"), (3, "3d"), (5, "rectilinear")])
def test_fronts(count, kind):
    result = ev.solve(problems.dtlz2(objectives=count), recipes.nsga2(20), budget=40, seed=0)
    ax = plot.front({"found": result, "corner": np.eye(count)})
    assert ax.name == kind
    if count == 5:
        assert len(ax.lines) == len(result.front) + 5 + 2 + 5
    else:
        assert len(ax.collections[0].get_offsets()) == len(result.front)
    with pytest.raises(ValueError, match=r"Try plot\.front"):
        plot.convergence(result)


def test_a_landscape_and_its_animation(tmp_path):
    space, results = {"a": ev.Real(1e-2, 1e2, log=True), "n": ev.Integer(0, 9)}, []
    problem = ev.Problem(lambda x: ev.Outcome(x["a"] + x["n"], [3 - x["n"]]), space)
    last = ev.solve(problem, recipes.de(8), generations=2, seed=0, callback=results.append)
    ax = plot.landscape(problem, last, grid=12)
    assert ax.collections[-1].get_offsets().T.tolist() == [
        last.population.x["a"].tolist(),
        last.population.x["n"].tolist(),
    ]
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "n")
    plot.animation(problem, results, grid=5).save(tmp_path / "run.gif", writer="pillow", dpi=30)
    with Image.open(tmp_path / "run.gif") as film:
        assert film.n_frames == 3
    with pytest.raises(ValueError, match="two bounded numbers"):
        plot.landscape(problems.sphere(3))


def test_diversity_and_traits():
    pops = [ev.Population(ev.Real(0, 10), x).with_traits(age=x) for x in ([0, 10], [2, 2, 5])]
    assert plot.diversity(pops).lines[0].get_ydata() == pytest.approx([1, 0.2])
    assert plot.trait(pops, "age").lines[0].get_ydata().tolist() == [5, 2]
    with pytest.raises(ValueError, match="There are: age"):
        plot.trait(pops, "sigma")
    with pytest.raises(TypeError, match=r"callback=results\.append"):
        plot.diversity(pops[0])


def test_a_pipeline_has_a_box_for_each_stage():
    texts = [text.get_text() for text in plot.pipeline(recipes.de(), ev.Real(0, 1, 3)).texts]
    assert [text for text in texts if "." in text] == ["init.auto(30)", *map(str, recipes.de().step.stages)]


def test_notebooks_show_text_as_text():
    result = ev.minimize(len, ev.Choice(["<b>"]), recipes.ga(), budget=1)
    assert "&lt;b&gt;" in result._repr_html_()
    assert "&gt;&gt;" in recipes.ga()._repr_html_()


def test_what_cannot_be_drawn_is_said():
    hopeless = ev.minimize(lambda x: ev.Outcome(x, [1]), ev.Real(0, 1), budget=20)
    assert "no feasible point" in plot.convergence(hopeless).texts[0].get_text()
    assert "no feasible point" in plot.front(np.empty((0, 3))).texts[0].get_text()
    solved = ev.solve(problems.one_max(20), target=20, seed=0)
    ax = plot.convergence(solved, optimum=20)
    assert ax.get_ylim()[0] < ax.lines[0].get_ydata()[-1] == 0
    with pytest.warns(UserWarning, match="beats optimum=15"):
        plot.convergence(solved, optimum=15)


def test_a_landscape_shows_values_and_options_where_genes_are_only_counts():
    space = {"n": ev.Integer(1, 1000, log=True), "grade": ev.Choice(["low", "mid", "high"], ordered=True)}
    problem = ev.Problem(lambda x: x["n"] * len(x["grade"]), space)
    ax = plot.landscape(problem, ev.Population(space, [{"n": 30, "grade": "high"}]), grid=6)
    assert ax.collections[-1].get_offsets().tolist() == [[30, 2]]
    assert (ax.get_xscale(), [label.get_text() for label in ax.get_yticklabels()]) == ("log", ["low", "mid", "high"])
