"""What a user's stage can do before the run, and with other algorithms inside it."""

from typing import Annotated, Literal

import numpy as np
import pytest

import evolang as ev
from evolang import assess, init, join, mutate, recipes, schedule, select

SPACE = ev.Real(-5, 5, dim=2)


def sphere(x):
    return float(x @ x)


def test_prepare_runs_before_any_evaluation_and_its_declarations_show():
    seen = []

    def prepare(setup, times):
        seen.append((setup.space, setup.size, setup.budget))
        setup.declare(size=setup.size * times, title="copies")
        return times

    @ev.stage(role="select", prepare=prepare)
    def copies(pop, ctx, times):
        return pop.take(np.arange(len(pop)).repeat(ctx.prepared))

    algorithm = ev.Algorithm(init.uniform(4), copies(3) >> mutate.gaussian() >> join.plus())
    assert "copies 12" in " ".join(algorithm.explain(SPACE).split())
    assert ev.minimize(sphere, SPACE, algorithm, budget=40).evaluations == 40
    assert seen == [(SPACE, 4, None), (SPACE, 4, 40)]


def test_a_declared_size_is_held_to():
    short = ev.stage(size="n")(lambda pop, ctx, n: pop.take(slice(n - 1)))
    with pytest.raises(ev.PipelineError, match="declared a size of 3, but returned 2"):
        ev.minimize(sphere, SPACE, ev.Algorithm(init.uniform(4), short(3)), generations=1)


def test_only_ranges_are_checked_unless_a_stage_is_strict():
    def function(pop, ctx, a: int = 1, b: Literal["x"] = "x", c: "str" = 0, d: Annotated[float, ev.Range(0, 1)] = 0):
        seen.append(d)
        return pop

    seen, lenient, strict = [], ev.stage(function), ev.stage(strict=True)(function)
    lenient(0.5, "y", None)
    for wrong in (lambda: lenient(d=2), lambda: strict(0.5), lambda: strict(b="y")):
        with pytest.raises(ev.PipelineError, match=r"function\(\) needs"):
            wrong()
    algorithm = ev.Algorithm(init.uniform(2), lenient(d=schedule.operator(lambda t: 7)()) >> mutate.gaussian())
    ev.minimize(sphere, SPACE, algorithm, generations=1)
    assert seen == [1]


def test_a_stage_of_ones_own_may_vary_a_part_of_a_dict():
    to_the_top = ev.stage(role="vary")(lambda pop, ctx: pop.with_genes(np.tile(ctx.space.high, (len(pop), 1))))
    varied = ev.per_entry({"b": to_the_top()})([{"a": 0.5, "b": 2.5}], {"a": ev.Real(0, 1), "b": ev.Real(2, 3)})
    assert (varied["a"].tolist(), varied["b"].tolist()) == ([0.5], [3])


@ev.stage(needs_fitness=True, keeps_fitness=True)
def on_a_guess(pop, ctx, search):
    """Search the distance from the point (1, 2), which costs nothing, and try the best that was found."""

    def guess(asked, _):
        return asked.with_fitness(((asked.genes - [1, 2]) ** 2).sum(axis=1))

    deme = ctx.deme(search, evaluate=guess)
    for _ in range(20):
        yield from deme.advance()
    return (yield ctx.newcomers(deme.best.genes))


def test_an_algorithm_can_search_a_function_in_the_objectives_place():
    algorithm = ev.Algorithm(init.uniform(1), on_a_guess(recipes.de(10)))
    result = ev.minimize(sphere, SPACE, algorithm, generations=3, seed=1)
    assert result.population.x[0] == pytest.approx([1, 2], abs=0.01)
    assert (result.evaluations, result.f) == (4, sphere(result.x))


def test_a_fitness_that_is_given_must_fit():
    pop = ev.Population(SPACE, [[0, 0], [1, 1]])
    assert pop.with_fitness([3, np.nan], inequalities=[[2, 1], [0, 0]]).violation.tolist() == [3, 0]
    with pytest.raises(ValueError, match="a row for each of the 2"):
        pop.with_fitness([1.0])
    with pytest.raises(TypeError, match="no column 'inequality'"):
        pop.with_fitness([1, 2], inequality=[0, 0])


def test_an_assessment_of_ones_own_is_what_evaluation_means():
    @ev.stage(role="assess")
    def against_the_middle(pop, ctx):
        own, _ = yield from ctx.play(pop.genes, np.zeros(pop.genes.shape))
        return pop.with_fitness(own)

    algorithm = ev.Algorithm(init.uniform(8), mutate.gaussian() >> against_the_middle() >> join.plus())
    assert ev.minimize(lambda pair: pair[0] - pair[1], ev.Real(-1, 1), algorithm, generations=20, seed=1).x < -0.9


def test_islands_of_rivals_play_off_against_the_second_sides():
    side = ev.Algorithm(init.uniform(4), select.tournament() >> mutate.auto())
    algorithm, kinds = ev.islands([ev.rivals(side, side, assess.pairwise())] * 2), set()

    def match(pair):
        kinds.add((pair[0].dtype.kind, len(pair[1])))
        return float(pair[0].sum() - pair[1].sum())

    ev.maximize(match, ev.Sides(ev.Bits(5), ev.Real(0, 1, dim=2)), algorithm, generations=2)
    assert kinds == {("b", 2)}


def _twins(pop, ctx, algorithm):
    yield from ctx.together([deme.advance() for deme in [ctx.deme(algorithm, afresh=not pop) for _ in range(2)]])


def _forgets_one(pop, ctx, algorithm):
    yield from (deme := ctx.deme(algorithm, afresh=not pop)).advance()
    deme.adopt(deme.population)
    return ctx.newcomers(deme.population.bare)


def _forgets_all(pop, ctx, algorithm):
    ctx.deme(algorithm).advance()


@pytest.mark.parametrize(
    ("function", "prepare", "cause"),
    [
        (_twins, None, "would be one"),
        (_twins, lambda setup, algorithm: [setup.algorithm(algorithm, "a") for _ in "12"], "names two algorithms 'a'"),
        (_twins, lambda setup, other: other, "no parameter 'other'"),
        (_forgets_one, None, r"calls adopt\(...\) without yield from"),
        (_forgets_all, None, "never yields"),
    ],
)
def test_slips_with_demes_are_named(function, prepare, cause):
    made = ev.stage(role="algorithm", resizes=True, prepare=prepare)(function)
    with pytest.raises(ev.PipelineError, match=cause):
        ev.solve(ev.problems.sphere(2), made(ev.recipes.de(6)), budget=30, seed=0)


def test_a_stage_that_is_run_without_yield_from_is_noticed():
    @ev.stage
    def idle(pop, ctx, inner):
        ctx.run(inner, pop)
        return pop

    with pytest.raises(ev.PipelineError, match="without yield from"):
        idle(ev.mutate.gaussian())([[0.0], [1.0]])


@pytest.mark.parametrize(
    "made", [lambda pop: pop.cost, lambda pop: (pop.cost[:1], None), lambda pop: (None, pop.genes)]
)
def test_an_adjusted_rank_must_return_its_pair(made):
    wrong = ev.rank.operator(form="adjusted")(lambda pop, ctx: made(pop))
    with pytest.raises(ev.PipelineError, match=r"to return \(cost, violation\)"):
        ev.solve(ev.problems.sphere(2), ev.recipes.de(6).ranked_by(wrong()), budget=30, seed=0)
