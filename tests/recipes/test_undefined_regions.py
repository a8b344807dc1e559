"""Every recipe leaves a region where results carry no information."""

import numpy as np
import pytest

import evolang as ev
from evolang import recipes

BOX = ev.Real(-5, 5, dim=6)
OTHER_SPACES = (".programs", ".construction", ".rules")
NUMERIC = [
    name
    for name, recipe in recipes.catalog.items()
    if name == "cartesian_gp"
    or not (recipe.__module__.endswith(OTHER_SPACES) or name in ("competitive", "host_parasite"))
]

# What is told in the nine tenths of the box where x[0] > -4. A constraint's value leads further in.
VOIDS = {
    "nan": lambda x: np.nan,
    "infinite": lambda x: np.inf,
    "inequality": lambda x: ev.Outcome(-x[0], inequalities=[np.nan]),
    "equality": lambda x: ev.Outcome(-x[0], equalities=[np.nan]),
}


def beyond(void):
    def objective(x):
        told = VOIDS[void](x)
        if x[0] > -4:
            return told
        return ev.Outcome(
            9.0, **{name: [0.0] for name in ("inequalities", "equalities") if len(getattr(told, name, ()))}
        )

    return objective


def finds(objective, space, algorithm, **options):
    return ev.minimize(objective, space, algorithm, **{"budget": 250, "target": 9} | options).stop_reason == "target"


@pytest.mark.parametrize("name", NUMERIC)
def test_a_recipe_finds_the_tenth_of_the_box_that_has_values(name, suited):
    algorithm = recipes.catalog[name]()
    for seed, void in enumerate(VOIDS):
        assert finds(suited(algorithm, beyond(void)), BOX, algorithm, x0=[4] * 6, seed=seed), void


@pytest.mark.parametrize(
    "algorithm",
    [
        recipes.de(4),
        recipes.pso(3),
        recipes.firefly(3),
        recipes.cuckoo_search(3),
        recipes.es_plus(1, 4),
        recipes.elitist_ga(4),
        recipes.umda(4),
        recipes.hill_climbing(ev.mutate.gaussian(0.01)),
        recipes.bfgs(restarts=False),
        recipes.nelder_mead(restarts=False, size=2),
        recipes.pattern_search(restarts=False, size=2),
        ev.asynchronous(recipes.de(4)),
    ],
    ids=lambda algorithm: algorithm._recipe[:40],
)
def test_so_does_one_with_few_members_or_no_restarts(algorithm):
    assert all(finds(beyond("nan"), BOX, algorithm, x0=[4] * 6, seed=seed) for seed in range(3))


@pytest.mark.parametrize("algorithm", [recipes.nsga2(4), recipes.gde3(4), recipes.moead(4, neighbours=2)], ids=str)
def test_so_does_one_for_several_objectives(algorithm):
    def objective(x):
        return ev.Outcome([-x[0], -x.sum()], [np.nan if x[0] > -4 else 0])

    assert len(ev.minimize(objective, BOX, algorithm, objectives=2, x0=[4] * 6, budget=160, seed=1).front)


@pytest.mark.parametrize("recipe", [recipes.auto, recipes.steepest_ascent, recipes.tabu_search])
def test_integers_bits_and_unbounded_reals_are_searched_too(recipe):
    mixed = {"n": ev.Integer(0, 999), "kind": ev.Choice(["a", "b"]), "order": ev.Permutation(4)}
    start = {"n": 990, "kind": "a", "order": [0, 1, 2, 3]}
    assert finds(lambda x: np.nan if x["n"] > 150 else 0, mixed, recipe(), x0=start, seed=1)
    assert finds(lambda x: np.nan if x[:3].any() else 0, ev.Bits(200), recipe(), x0=[1] * 200, seed=1)
    assert finds(lambda x: np.nan if x[0] > 0 else 0, ev.Real(-np.inf, np.inf, 2), recipe(), x0=[1e6, 1], seed=1)


@pytest.mark.parametrize("recipe", [recipes.hill_climbing, recipes.nelder_mead, recipes.newton, recipes.cma_es])
def test_a_start_where_trials_fail_is_left_before_the_run_gives_up(recipe):
    def simulate(x):
        if x[0] > 0:
            raise RuntimeError("The mesh is tangled.")
        return 0.0

    assert finds(simulate, ev.Real(-5, 5, dim=3), recipe(), x0=[4] * 3, on_error="retry", retries=0, seed=1)


@pytest.mark.parametrize("recipe", [recipes.bfgs, recipes.nelder_mead, recipes.pattern_search, recipes.one_plus_one])
def test_a_start_on_the_edge_of_a_tiny_region_with_values_is_mended_nearby(recipe):
    def objective(x):
        return 0.0 if x[0] > 0 and abs(x).max() < 1.1 else np.nan

    assert finds(objective, ev.Real(-5, 5, dim=8), recipe(), x0=[0] * 8, seed=1)


def test_constraints_still_lead_to_a_tiny_region_with_values():
    def objective(x):
        return ev.Outcome(0.0 if abs(x - 1).max() <= 0.5 else np.nan, abs(x - 1) - 0.5)

    assert finds(objective, BOX, recipes.cma_es(), budget=2000, seed=1)


@pytest.mark.parametrize("recipe", [recipes.steepest_ascent, recipes.bfgs, recipes.cma_es])
def test_a_stored_run_goes_on_scouting_as_if_it_had_not_stopped(recipe, tmp_path):
    def asked(budgets, store):
        points = []
        for budget in budgets:
            with ev.Run(BOX, recipe(), budget=budget, horizon=40, seed=1, store=store) as run:
                while not run.done:
                    points += list((batch := run.ask()).x)
                    run.tell(batch, [np.nan] * len(batch))
        return points

    assert np.array_equal(asked([25, 40], tmp_path / "run.db"), asked([40], None))
