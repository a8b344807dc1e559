"""Steps, integers on a log scale, ordered choices, shapes, shares, and variables under an option."""

import json
import pickle
from decimal import Decimal

import numpy as np
import pytest

import evolang as ev
from evolang import mutate, recipes
from evolang.language.genes import points_of
from evolang.language.text import Writer
from evolang.spaces import as_space
from evolang.store.plain import plain

GAMMA = ev.Real(1e-3, 1, log=True)
KERNEL = ev.OneOf(
    {
        "rbf": {"gamma": GAMMA},
        "poly": {"shift": ev.OneOf({False: {}, True: {"by": ev.Choice([5, 1, 3], (2, 2))}}), "gamma": GAMMA},
        "linear": {},
    }
)
SVC = as_space({"kernel": KERNEL, "C": ev.Integer(1, 9)})
SPACES = {
    "steps": ev.Real([-0.35, 0], [1, 7], step=0.1),
    "thirds": ev.Real(0, 1, step=1 / 3),
    "eights": ev.Integer(4, 70, step=8),
    "ratios": ev.Integer([1, 7, 30], [10**12, 7, 40], log=True),
    "sizes": ev.Choice([16, 12, 20.5], dim=(2, 3)),
    "grades": ev.Choice(["low", "mid", "high"], ordered=True),
    "matrix": ev.Real([0, 1, 2], 5, dim=(2, 3)),
    "shares": ev.Simplex(5),
    "coded": ev.Gray(ev.Real(0, 1, (2, 2), step=0.05)),
    "svc": SVC,
    "structures": {"a": ev.OneOf({1: {"p": ev.Permutation(3), "b": ev.Bits(2)}, None: {"l": ev.List(ev.Simplex(2))}})},
    "layers": ev.List({"kind": ev.OneOf({"dense": {"width": ev.Integer(1, 99, log=True)}, "norm": {}})}, 1, 3),
}


def drawn(space, n):
    space = as_space(space)
    return space.points(space.sample(n, np.random.default_rng(0)))


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
def test_a_recorded_point_comes_back_exactly_and_so_does_the_text(space):
    space = as_space(space)
    genes = space.sample(30, np.random.default_rng(1))
    records = [json.loads(json.dumps(plain(space._record(x)))) for x in space.points(genes)]
    back = np.array([space.encode(record, exact=True) for record in records])
    assert [plain(x) for x in space.points(back)] == records
    assert space._structures or space.hashes(back) == space.hashes(genes) == space.hashes(space.rounded(genes))
    assert as_space(ev.parse(Writer().write(space))) == as_space(ev.parse(repr(space))) == space
    assert pickle.loads(pickle.dumps(space)) == space


def test_steps_are_the_numbers_that_one_would_type():
    for lo, hi, step in [("0", "1", "0.1"), ("-0.35", "0.7", "0.07"), ("1e-9", "9e-9", "1e-9"), ("0.1", "0.35", "0.1")]:
        space = ev.Real(float(lo), float(hi), step=float(step))
        typed = [
            float(Decimal(lo) + k * Decimal(step)) for k in range(int((Decimal(hi) - Decimal(lo)) / Decimal(step)) + 1)
        ]
        assert sorted(set(drawn(space, 400))) == typed
        assert space.size == len(typed)
    assert sorted(set(drawn(SPACES["thirds"], 99))) == [0, 1 / 3, 2 / 3, 1]
    assert sorted(set(drawn(SPACES["eights"], 200))) == list(range(4, 70, 8))


def test_a_point_off_the_grid_is_outside_unless_the_nearest_will_do():
    space = ev.Real(0, 0.3, step=0.1)
    assert [x in space for x in (0.1 + 0.2, np.float32(0.1), 0.14, 0.4)] == [True, True, False, False]
    assert space.point(space.encode(0.14)) == 0.1
    assert [x in ev.Integer(0, 2**50, step=2) for x in (2**50 - 2, 2**50 - 1)] == [True, False]


def test_a_log_integer_is_drawn_by_ratio_and_reaches_every_value(assert_frequencies):
    values = np.arange(1, 21)
    draws = np.array(drawn(ev.Integer(1, 20, log=True), 3000))
    assert_frequencies(np.digitize(draws, [2, 4, 8]), np.diff(np.log([0.5, 1.5, 3.5, 7.5, 20.5])))
    for space, some in ((ev.Integer(1, 20, log=True), values), (ev.Integer(1, 10**12, log=True), 10**12 - values)):
        assert [space.point(space.encode(x, exact=True)) for x in some] == some.tolist()
    assert type(drawn(space, 1)[0]) is int


@pytest.mark.parametrize("recipe", [recipes.auto, recipes.ga])
def test_ordered_sizes_give_the_very_run_of_an_integer_index(recipe):
    def cost(sizes):
        return float((sizes**1.5 + 3e7 * np.arange(1, 5) / sizes**4.87).sum())

    sizes = np.array([12, 16, 20, 24, 30, 40.0])
    by_index = ev.minimize(lambda i: cost(sizes[i]), ev.Integer(0, 5, 4), recipe(), budget=25, seed=3)
    by_size = ev.minimize(cost, ev.Choice(sizes[[3, 0, 5, 1, 4, 2]], 4), recipe(), budget=25, seed=3)
    assert by_size.x.tolist() == sizes[by_index.x].tolist()


def test_only_numbers_are_ordered_unasked():
    given = [[1, 2.5], range(3), [False, True], [1, None], [1, np.nan], ["1", "2"]]
    assert [ev.Choice(options).ordered for options in given] == [True, True, False, False, False, False]


def test_stored_text_and_hashes_stay_as_they_were_released():
    choice = ev.Choice([3, 1, 2])
    space = as_space({"c": choice, "l": ev.List(choice, 1, 2), "i": ev.Integer(0, 9), "r": ev.Real(1, 2, 3, True)})
    released = (
        "{'c': ev.Choice([3, 1, 2], None), 'l': ev.List(ev.Choice([3, 1, 2], None), 1, 2, distinct=False), "
        "'i': ev.Integer(0, 9, None), 'r': ev.Real(1.0, 2.0, 3, True)}"
    )
    assert Writer().write(space._unordered_choices()) == released != Writer().write(space)
    assert as_space(ev.parse(released)) == space._unordered_choices()
    assert len({each.hashes(each.encode(2)[None])[0] for each in (choice, choice._unordered_choices())}) == 1
    for other in (SVC, ev.Sides(choice, choice), ev.Rules(choice, choice), ev.Graph(3, 3, weight=choice)):
        assert Writer().write(other._unordered_choices()) == Writer().write(other).replace(", ordered=True", "")


def test_a_stage_for_choices_or_reals_still_gets_them_if_there_is_none_for_integers():
    space = {"c": ev.Choice([1, 2, 3]), "r": ev.Real(0, 1, step=0.1)}
    pop = ev.Population(space, [{"c": 1, "r": 0.5}] * 60)
    for kind, changed in (("choice", ["c"]), ("real", ["r"]), ("integer", ["c", "r"])):
        varied = ev.per_kind(**{kind: mutate.reset(1.0)})(pop)
        assert [name for name, column in varied.x.items() if len(set(column)) > 1] == changed


def test_a_shape_broadcasts_its_bounds_and_has_a_leading_axis_in_a_batch():
    x = ev.Run(SPACES["matrix"], recipes.de(40)).ask().x
    assert x.shape == (40, 2, 3)
    assert (x.min(axis=0) >= [0, 1, 2]).all()
    assert np.ones(6) * 3 not in SPACES["matrix"]
    assert SPACES["matrix"].part([2, 4])[0] == ev.Real([2, 1], 5)


def test_shares_sum_to_one_and_reach_zero_whatever_gradient_is_told():
    corners = ev.Simplex(3).decode(np.array([[-0.1, -0.1, -0.1], [0, 0, 0], [1, 1, 1], [-0.05, 0.2, -0.1]]))
    assert corners.tolist() == [[1 / 3] * 3] * 3 + [[0, 1, 0]]
    assert [x in ev.Simplex(2) for x in ([0.5, 0.6], [1.5, -0.5], [np.nan, 1], np.float32([0.1, 0.9]))] == [0, 0, 0, 1]
    aim = np.array([0.8, 0.4, -0.5])
    told = lambda x: ev.Outcome(((x - aim) ** 2).sum(), gradient=2 * (x - aim))  # noqa: E731
    best = ev.minimize(told, ev.Simplex(3), recipes.bfgs(), x0=[0.4, 0.3, 0.3], budget=150, seed=0).x
    assert best[2] == 0
    assert best == pytest.approx([0.7, 0.3, 0], abs=1e-4)


def test_a_point_has_just_the_variables_of_its_options():
    genes = SVC.sample(60, np.random.default_rng(0))
    assert {tuple(x) for x in SVC.points(genes)} == {
        ("kernel", "gamma", "C"),
        ("kernel", "gamma", "shift", "C"),
        ("kernel", "gamma", "shift", "by", "C"),
        ("kernel", "C"),
    }
    columns = SVC.decode(genes)
    assert columns["gamma"].mask.tolist() == (columns["kernel"] == "linear").tolist()
    assert SVC.hashes(SVC._encode_all(points_of(columns), exact=True)) == SVC.hashes(genes)
    assert [plain(SVC._record(x)) for x in points_of(columns)] == plain(SVC.points(genes))


def test_an_inactive_variable_may_be_blank_but_has_no_value():
    linear = {"kernel": "linear", "C": 2}
    assert all(linear | {"gamma": blank} in SVC for blank in (None, np.nan, ""))
    assert not any(x in SVC for x in (linear | {"gamma": 0.5}, linear | {"kernel": "rbf"}, linear | {"D": None}, {}, 3))
    assert SVC.point(SVC.encode(linear | {"gamma": 0.5})) == linear


def test_points_that_differ_only_in_what_is_inactive_are_evaluated_once():
    space = {"a": ev.OneOf({"on": {"n": ev.Integer(1, 4)}, "off": {}}), "b": ev.Choice(["x", "y"])}
    seen = []
    result = ev.minimize(lambda x: seen.append(repr(x)) or 0, space, recipes.ga(8), budget=99, cache=True)
    assert (len(seen), len(set(seen)), as_space(space).size, result.stop_reason) == (10, 10, 10, "exhausted")
    idle = ev.Algorithm(ev.init.uniform(1), ev.per_entry({"n": mutate.reset(1.0)}) >> ev.join.plus())
    assert ev.minimize(lambda x: 0, space, idle, x0={"a": "off", "b": "x"}, generations=9).evaluations == 1
    genes = np.array([[1, 1, 0], [1, 4, 0]], float)
    assert as_space(space).metric().paired(genes, np.array(0), genes, np.array(1)) == 0


@pytest.mark.parametrize("recipe", [recipes.ga, recipes.cma_es, recipes.dycors])
def test_the_contract_holds_with_every_kind_at_once(recipe):
    space = {"kernel": KERNEL} | {name: SPACES[name] for name in ("thirds", "ratios", "grades")} | {"w": ev.Simplex(2)}
    algorithm = recipe(8) if recipe is recipes.ga else recipe()
    ev.testing.check_algorithm(algorithm, space, budget=30, stored=recipe is recipes.ga)


def nested(depth):
    return ev.OneOf({"stop": {}, "go": {f"v{depth}": nested(depth - 1)} if depth > 1 else {}})


@pytest.mark.parametrize(
    ("declare", "cause"),
    [
        (lambda: ev.Real(0, 1, step=0), "step must be one finite number above 0"),
        (lambda: ev.Real(0, 1, step=np.nan), "above 0"),
        (lambda: ev.Real(0, np.inf, step=1), "bounds must be finite"),
        (lambda: ev.Real(0, 1, step=1e-17), "too small"),
        (lambda: ev.Real(1, 2, log=True, step=0.5), "steps and a log scale"),
        (lambda: ev.Integer(0, 9, step=2.5), "must be whole"),
        (lambda: ev.Integer(0, 9, log=True), "above 0"),
        (lambda: ev.Integer(1, 10**13, log=True), "at most 10"),
        (lambda: ev.Real(0, 1, dim=(3, 0)), "Each count in dim"),
        (lambda: ev.Real(0, 1, dim=(10**5, 10**5)), "too large"),
        (lambda: ev.Real([0, 0], 1, dim=(2, 3)), "does not broadcast"),
        (lambda: ev.Choice([1, 2], ordered="yes"), "True or False"),
        (lambda: ev.Choice([KERNEL]), "would not be searched"),
        (lambda: ev.Simplex(1), "at least 2"),
        (lambda: ev.OneOf(["a", "b"]), "needs a dict of options"),
        (lambda: ev.OneOf({"a": GAMMA}), "needs a dict of its variables"),
        (lambda: ev.OneOf({len: {}}), "is text, a finite number"),
        (lambda: ev.OneOf({"a": {"g": GAMMA}, "b": {"g": ev.Real(0, 1)}}), "'g' is Real.* under the option 'a', but"),
        (lambda: as_space({"kernel": KERNEL, "gamma": GAMMA}), "'gamma' is used both"),
        (lambda: as_space({"by": KERNEL}), "'by' is used both"),
        (lambda: as_space(KERNEL), "entry of a dict"),
        (lambda: nested(9), "at most 8 deep"),
        (lambda: ev.Rules(SVC, ev.Bits(1)), "cannot have a OneOf"),
        (lambda: ev.Tree(["add"], ["x"], constants=ev.Real(0, 1, step=0.5)), "no step"),
    ],
)
def test_a_bad_declaration_is_refused_with_its_cause(declare, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        declare()


def test_the_deepest_nesting_can_be_stored():
    space = as_space({"top": nested(8)})
    assert as_space(ev.parse(Writer().write(space))).size == 9
