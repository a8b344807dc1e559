"""A trace shows what each stage did in the very run that `solve` makes."""

import numpy as np
import pandas as pd
import pytest

import evolang as ev
from evolang import init, join, learn, mutate, select
from evolang.testing import trace

SPHERE = ev.problems.sphere(3)
CLIMB = ev.repeat(2, mutate.gaussian() >> join.pairwise())


@ev.stage(needs_fitness=True)
def refine(pop, ctx, local):
    rows = ctx.order(pop)[:2]
    return pop.put(rows, (yield from ctx.run(local, pop.take(rows))))


def test_each_row_says_what_its_stage_did():
    step = select.best(4) >> ev.concat(ev.keep, mutate.gaussian()) >> join.plus()
    steps = trace(ev.Algorithm(init.uniform(10), step), SPHERE)
    table = pd.DataFrame(steps)
    assert table[["generation", "stage", "depth", "size_in", "size_out", "evaluations"]].values.tolist() == [
        [0, "init.uniform(10)", 0, 0, 10, 0],
        [0, "(evaluate)", 0, 10, 10, 10],
        [1, "select.best(4)", 0, 10, 4, 0],
        [1, "ev.concat", 0, 4, 8, 0],
        [1, "mutate.gaussian()", 1, 4, 4, 0],
        [1, "(evaluate)", 0, 8, 8, 4],
        [1, "join.plus()", 0, 8, 10, 0],
    ]
    assert table.changed[:6].tolist() == [10, 0, 0, 4, 4, 0]
    assert steps[0]["best"] is None
    assert steps[-1]["best"] == steps[-1]["after"].f.min() == steps.result.f
    assert steps[3]["seconds"] >= steps[4]["seconds"] > 0
    assert "\n    mutate.gaussian()" in str(steps)
    assert "(evaluate)" in steps._repr_html_()


def test_the_best_is_feasible_and_the_spread_a_share_of_the_range():
    problem = ev.Problem(lambda x: ev.Outcome(x, [x - 5]), ev.Real(0, 10), direction="max")
    row = trace(ev.Algorithm(init.points([0.0, 3.0, 9.0]), ev.keep), problem, 0)[-1]
    assert (row["best"], row["violation"], row["spread"]) == (3, 0, pytest.approx(0.6))


@pytest.mark.parametrize(
    ("algorithm", "inner"),
    [
        (ev.recipes.de(6).after_breeding(learn.lamarckian(CLIMB)), "mutate.gaussian()"),
        (ev.recipes.de(6).after_breeding(learn.baldwinian(select.uniform() >> mutate.cauchy())), "mutate.cauchy()"),
        (ev.recipes.de(6).after_breeding(refine(CLIMB)), "mutate.gaussian()"),
        (ev.islands([ev.recipes.de(6), ev.recipes.cma_es()], every=1), "select.weighted()"),
        (ev.recipes.host_parasite(*[ev.recipes.ga(8)] * 2), "mutate.auto()"),
    ],
)
def test_it_follows_nested_stages_and_asks_for_the_same_points(algorithm, inner):
    def logged(log):
        return ev.Problem(lambda x: log.append(np.ravel(x).tolist()) or np.sum(x), SPHERE.space)

    steps = trace(algorithm, logged(traced := []), 3, seed=5)
    ev.solve(logged(plain := []), algorithm, generations=3, seed=5)
    assert traced == plain
    assert sum(row["evaluations"] for row in steps if row["depth"] == 0) == len(plain)
    assert {row["generation"] for row in steps} == {0, 1, 2, 3}
    assert any(row["depth"] and row["stage"].startswith(inner[:7]) for row in steps)


def test_an_error_carries_the_trace_so_far():
    @ev.stage
    def broken(pop, ctx):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) as caught:
        trace(ev.Algorithm(init.uniform(5), mutate.gaussian() >> ev.repeat(2, broken())), SPHERE)
    assert [row["size_out"] for row in caught.value.trace] == [5, 5, 5, None, None]
    assert any("broken() (unfinished)" in note for note in caught.value.__notes__)
