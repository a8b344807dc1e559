"""What a user's stage can do: compare, run other stages, have a role and share state."""

import copy
import pickle

import attrs
import cloudpickle
import numpy as np
import pytest
import toolz

import evolang as ev
from evolang import condition, init, join, learn, model, mutate, rank, recipes, schedule, select

SPACE = ev.Real(-5, 5, dim=2)


def bowl(x):
    return float(x @ x)


def ridge(x):
    return ev.Outcome(x[0], [-x[0]])


@ev.stage(needs_fitness=True, accepts="numbers")
def try_opposite(pop, ctx, *, by=None):
    opposite = yield pop.with_genes(ctx.space.low + ctx.space.high - pop.genes)
    return pop.where(ctx.better(opposite, pop, by=by), opposite)


@ev.stage(needs_fitness=True)
def refine(pop, ctx, local, *, n=5):
    rows = ctx.order(pop)[:n]
    return pop.put(rows, (yield from ctx.run(local, pop.take(rows))))


@ev.stage(role="join", resizes=True)
def fittest(pop, ctx):
    everyone = pop.concat(ctx.parents)
    return everyone.take(ctx.order(everyone)[: len(ctx.parents)])


def members(objective, step, size=8, generations=1, **options):
    algorithm = step if isinstance(step, ev.Algorithm) else ev.Algorithm(init.uniform(size), step)
    return ev.minimize(objective, SPACE, algorithm, generations=generations, seed=1, **options).population


def test_better_respects_constraints_nan_and_the_algorithms_rank():
    first = members(ridge, ev.keep, generations=0).x
    assert members(ridge, try_opposite()).x.tolist() == (first * np.sign(first[:, :1])).tolist()
    assert (members(lambda x: np.nan if x[0] < 0 else x[0], try_opposite()).x[:, 0] > 0).all()
    by_value = ev.Algorithm(init.uniform(8), try_opposite()).ranked_by(rank.value())
    assert (members(ridge, by_value).x[:, 0] < 0).all()


def test_order_goes_by_fronts_with_several_objectives():
    @ev.stage(needs_fitness=True)
    def ordered(pop, ctx):
        return pop.take(ctx.order(pop))

    pop = ev.Population(ev.Integer(0, 9), [0, 1, 2, 3], f=[[3, 3], [1, 2], [0, 0], [2, 1]], inequalities=[0, 0, 1, 0])
    assert ordered()(pop).x.tolist() == [1, 3, 0, 2]


def test_a_nested_stage_has_its_own_parents_schedules_and_state():
    @ev.stage
    def counting(pop, ctx, *, step):
        ctx.state["calls"] = ctx.state.get("calls", 0) + 1
        seen.append((ctx.state["calls"], step, len(ctx.parents)))
        return pop

    @ev.stage
    def twice(pop, ctx, first, second):
        ctx.state["own"] = ctx.state.get("own", 0) + 1
        for stage in (first, first, second):
            yield from ctx.run(stage, pop.take(slice(3)))
        assert (list(ctx.state), len(ctx.parents)) == (["own"], 8)
        return pop

    seen, same = [], counting(step=0)
    members(bowl, twice(same, same))
    assert [calls for calls, _, _ in seen] == [1, 2, 1]
    seen, step = [], schedule.linear(0, 2, generations=2)
    members(bowl, twice(counting(step=step), counting(step=9)), generations=2)
    assert seen == [(1, 0, 3), (2, 0, 3), (1, 9, 3), (3, 1, 3), (4, 1, 3), (2, 9, 3)]


def test_a_combinator_is_checked_explained_and_written_like_a_built_in():
    climb = mutate.gaussian(schedule.one_fifth(0.5)) >> join.pairwise()
    algorithm = ev.Algorithm(init.uniform(8), refine(climb, n=3))
    ev.testing.check_algorithm(algorithm, SPACE, budget=80)
    assert "join.pairwise()" in algorithm.explain(SPACE).splitlines()[-3]
    before, after = members(bowl, algorithm, generations=0).f, members(bowl, algorithm, generations=30).f
    assert ((after < before) == (before <= np.sort(before)[2])).all()
    with pytest.raises(ev.PipelineError, match=r"stage 1\.1, mutate\.bit_flip\(\), needs bits"):
        ev.Run(SPACE, ev.Algorithm(init.uniform(8), refine(mutate.bit_flip())))
    for inner in (mutate.self_adaptive() >> join.plus(), refine(climb), learn.lamarckian(refine(climb), steps=2)):
        ev.testing.check_algorithm(ev.Algorithm(init.uniform(8), refine(inner)), SPACE, budget=50, stored=False)


def test_a_stage_that_is_made_during_the_run():
    @ev.stage(needs_fitness=True)
    def narrowing(pop, ctx, *, adaptive=False):
        vary = mutate.self_adaptive() if adaptive else mutate.gaussian(float(pop.genes.std()) + 1e-9)
        return (yield from ctx.run(vary >> join.plus(), pop))

    assert members(bowl, narrowing(), 20, 60).f.max() < 1e-3
    ev.testing.check_algorithm(ev.Algorithm(init.uniform(8), narrowing()), SPACE, budget=60)
    with pytest.raises(ev.PipelineError, match="as an argument"):
        members(bowl, narrowing(adaptive=True))


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (lambda pop, ctx: ctx.run(ev.keep, pop), "yield from"),
        (lambda pop, ctx: (yield ctx.run(ev.keep, pop)), "yield from"),
        (lambda pop, ctx: (yield from ctx.run(mutate.gaussian, pop)), "until it is called"),
        (lambda pop, ctx: ctx.better(pop, pop.take([0])), "row by row"),
        (lambda pop, ctx: ctx.better(pop.with_genes(pop.genes / 2), pop), "no fitness yet"),
        (lambda pop, ctx: ctx.order(pop, by=rank.epsilon), "with its brackets"),
        (lambda pop, ctx: pop.measures, r"Outcome\(value, measures"),
    ],
)
def test_mistakes_are_named(body, message):
    with pytest.raises(ev.PipelineError, match=message):
        members(bowl, ev.stage(needs_fitness=True)(body)())


def test_roles_place_a_stage():
    @ev.stage(role="vary")
    def shake(pop, ctx):
        return pop.with_genes(pop.genes + 0.1 * ctx.rng.normal(size=pop.genes.shape))

    @ev.stage(role="select", needs_fitness=True)
    def upper_half(pop, ctx):
        return pop.take(ctx.rng.choice(ctx.order(pop)[: len(pop) // 2], len(pop)))

    algorithm = ev.Algorithm(init.uniform(10), upper_half() >> shake() >> fittest())
    assert algorithm.after_breeding(ev.keep).step.stages[2] == ev.keep
    assert algorithm.explain(SPACE).count("(evaluate)") == 2
    for each in (algorithm, ev.asynchronous(algorithm), recipes.surrogate(algorithm)):
        assert ev.minimize(bowl, SPACE, each, budget=600, target=1e-3, seed=1).f < 1e-3
    with pytest.raises(ev.PipelineError, match="turned 8 parents into 3"):
        members(bowl, select.best(3) >> ev.stage(role="join")(lambda pop, ctx: pop)())
    with pytest.raises(ValueError, match="role must be"):
        ev.stage(role="mutate")


def test_a_stage_that_keeps_fitness_may_follow_the_join():
    def after_the_join(body=lambda pop, ctx: pop, **declared):
        return ev.Algorithm(init.uniform(8), mutate.gaussian() >> join.plus() >> ev.stage(**declared)(body)())

    assert "at most 8 " in after_the_join(keeps_fitness=True).explain(SPACE)
    assert ev.minimize(bowl, SPACE, ev.asynchronous(after_the_join(keeps_fitness=True)), budget=40).generations == 4
    with pytest.raises(ev.PipelineError, match="keeps_fitness=True"):
        ev.Run(SPACE, ev.asynchronous(after_the_join()))
    with pytest.raises(ev.PipelineError, match="must keep everyone's fitness"):
        members(bowl, after_the_join(lambda pop, ctx: pop.with_genes(pop.genes / 2), keeps_fitness=True))


def test_the_one_fifth_rule_does_not_count_rows_that_pass_it_by():
    for vary in (mutate.gaussian(schedule.one_fifth(1.0), chance=0.5), ev.choose(mutate.one_fifth(), ev.keep)):
        assert members(bowl, vary >> join.pairwise(), 20, 150).f.min() < 1e-4


@ev.shared
class tally:
    def __init__(self, start=0):
        self.start = start


@ev.stage
def count(pop, ctx, book):
    state = ctx.state_of(book)
    state["rows"] = state.get("rows", np.array(getattr(book, "start", 0)))
    state["rows"] += len(pop)
    return pop


def test_stages_share_state_through_a_value_and_the_result_reads_it(tmp_path):
    inner = ev.Algorithm(init.uniform(2), count(tally(5)) >> mutate.gaussian())
    step = count(tally(5)) >> count(tally()) >> learn.lamarckian(count("learners")) >> mutate.gaussian()
    outer = ev.Algorithm(init.uniform(4), step >> ev.restart(condition.after(1), init.uniform(4)))
    options = {"generations": 3, "seed": 1, "store": tmp_path / "run.db"}
    *_, earlier, last = ev.iterate(bowl, SPACE, ev.islands([outer, inner], every=9), **options)
    for result in (last, ev.Run.open(tmp_path / "run.db").result(), pickle.loads(pickle.dumps(last))):
        assert [result.state_of(key)["rows"] for key in (tally(5), tally(0), "learners")] == [5 + 18, 12, 12]
    assert earlier.state_of(tally())["rows"] == 8
    with pytest.raises(ValueError, match=r"No stage.*tally\(1\)"):
        last.state_of(tally(1))


def test_unequal_values_with_one_text_share_nothing():
    @attrs.frozen
    class Book:
        start: int

    @model.operator
    class fixed:
        def __init__(self, space, place):
            self.place = place

        def start(self, genome, rng):
            return {"at": np.array(self.place())}

        def sample(self, state, n, rng):
            return np.tile(state["at"], (n, 1))

        def update(self, state, x, weights):
            pass

    left, right = fixed(lambda: [-1.0, 0]), fixed(lambda: [1.0, 0])
    both = ev.concat(left.sample(1), right.sample(1))
    result = ev.minimize(bowl, SPACE, ev.Algorithm(both, count(Book(1)) >> count(Book(7)) >> both), generations=1)
    assert (str(left), result.population.x[:, 0].tolist()) == (str(right), [-1, 1])
    assert (result.state_of(right)["at"][0], result.state_of(Book(7))["rows"]) == (1, 9)


def test_a_rank_may_read_shared_state():
    @rank.operator
    def near_the_count(pop, ctx):
        return np.abs(pop.x[:, 0] - ctx.state_of("book")["rows"] / 4)

    first = members(bowl, ev.keep, generations=0).x[:, 0]
    picked = members(bowl, count("book") >> select.best(1, by=near_the_count())).x[0, 0]
    assert picked == first[np.abs(first - 2).argmin()]


def test_measures_are_told_stored_and_checked(tmp_path):
    run = ev.Run(SPACE, recipes.de(4), store=tmp_path / "run.db")
    batch = run.ask()
    run.tell(batch[:2], ev.Outcome([1, 2], measures=[[1, 2], [3, np.nan]]))
    with pytest.raises(ValueError, match="3 measures, but earlier ones had 2"):
        run.tell(batch[2], ev.Outcome(3, measures=[1, 2, 3]))
    with pytest.raises(ValueError, match="another value"):
        run.tell(batch[0], ev.Outcome(1, measures=[1, 9]))
    run.tell(batch[2:], [3, ev.Outcome(4, measures=(5, 6))])
    expected = [[1, 2], [3, np.nan], [np.nan, np.nan], [5, 6]]
    np.testing.assert_array_equal(ev.Run.open(tmp_path / "run.db").result().population.measures, expected)
    assert run.trials()["measures[0]"] == [1, 3, None, 5]


@pytest.mark.parametrize(
    ("stop", "generations"),
    [
        (condition.after(3), 3),
        (condition.evaluations(20), 3),
        (condition.both(condition.after(2), condition.negated(condition.after(3))), 2),
        (condition.either(condition.noisy(), condition.after(4), lambda pop: len(pop) > 5), 4),
        (condition.both(condition.noisy(), condition.after(1)), 9),
        (condition.stagnant(6), 6),
        (lambda pop: pop.f == 0, 0),
    ],
)
def test_stop_takes_any_condition(stop, generations, tmp_path):
    def run(store=None, limit=9):
        return ev.minimize(lambda x: 0, SPACE, recipes.random_search(5), stop=stop, generations=limit, store=store)

    run(tmp_path / "run.db", limit=min(1, generations))
    for result in (run(), run(tmp_path / "run.db"), run(tmp_path / "run.db")):
        assert (result.generations, result.stop_reason) == (
            generations,
            "condition" if generations < 9 else "generations",
        )


def test_a_stop_is_copied_with_its_state():
    run = ev.Run(SPACE, recipes.random_search(2), stop=condition.stagnant(4))
    while not run.done:
        trial = run.ask(1)[0]
        (run := copy.deepcopy(run)).tell(trial, 0)
    assert (run.result().generations, run.result().message) == (4, "The condition condition.stagnant(4) holds.")


def test_conditions_and_operators_that_are_joined_wrongly_say_how():
    a, b = condition.after(1), condition.flat()
    with pytest.warns(UserWarning, match=r"condition\.both"):
        assert (a and b) == b
    with pytest.raises(TypeError, match=r"condition\.either"):
        a | b
    for wrong in (condition.flat, [a, b], 5):
        with pytest.raises(TypeError, match="stop="):
            ev.Run(SPACE, stop=wrong)
    for joined in (lambda: select.best >> mutate.gaussian, lambda: refine >> fittest, lambda: fittest >> ev.keep):
        with pytest.raises(ev.PipelineError, match="is not a stage until it is called"):
            joined()


def test_operators_travel():
    local = ev.stage(lambda pop, ctx: pop)
    assert pickle.loads(pickle.dumps(select.best)) is select.best
    assert copy.deepcopy(local()) == local()
    sent = pickle.loads(cloudpickle.dumps([local(), local()]))
    assert (sent[0] == sent[1], sent[0]([[1.0]]).tolist()) == (True, [[1.0]])


def test_curried_and_composed_functions_serve_as_objectives_conditions_and_operators():
    @toolz.curry
    def shifted(by, x, rng):
        return x + by

    @toolz.curry
    def distance(centre, x, *, seed):
        return float((x - centre) @ (x - centre))

    small = toolz.compose(lambda best: best < 1e-3, np.min, lambda pop: pop.f)
    assert ev.minimize(distance(1), SPACE, recipes.de(), stop=small, seed=1).x == pytest.approx([1, 1], abs=0.04)
    assert ev.minimize(toolz.compose(abs, sum), SPACE, recipes.de(), budget=900, seed=1).f < 0.01
    pop = ev.Population(SPACE, [[0, 0], [1, 1]], f=[2, 1])
    assert toolz.pipe(pop, select.best(1), mutate.operator(shifted(2))()).x.tolist() == [[3, 3]]
    doubled = mutate.operator(toolz.compose(lambda x: 2 * x, shifted(1)))
    assert doubled()(pop).x.tolist() == [[2, 2], [4, 4]]
    assert members(bowl, ev.when(toolz.complement(small), doubled())).evaluated.all()
