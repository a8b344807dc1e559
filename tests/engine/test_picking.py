import itertools
import math

import numpy as np
import pytest

import evolang as ev

BENT = [[0, 1000], [1, 600], [2, 200], [6, 90], [10, 0]]


def front_of(values, direction=None, **outcome):
    """Trial i has the ith values."""
    direction = direction or ["min"] * len(values[0])
    run = ev.Run({"a": ev.Real(0, 1)}, ev.recipes.nsga2(100), direction=direction, seed=0)
    for trial, told in zip(run.ask(len(values)), values, strict=True):
        run.tell(trial, ev.Outcome(told, info={"of": trial.x}, **outcome))
    return run.result().front


def test_a_pick_is_one_trial():
    picked = front_of(BENT).pick()
    assert (picked.id, picked.f.tolist(), picked.info) == (2, [2, 200], {"of": picked.x})
    with pytest.raises(AttributeError):
        picked.id = 3


@pytest.mark.parametrize("sign", [1, -1])
def test_weights_and_limits_follow_the_direction_and_not_the_units(sign):
    front = front_of(np.multiply(BENT, [1, sign]), ["min", "min" if sign > 0 else "max"])
    assert [front.pick(weights).id for weights in ([1, 0], [1, 1], [1, 4], np.array([0, 7]))] == [0, 2, 3, 4]
    assert front.pick([0, 1], limits=[6, None]).id == 3
    assert front.pick([1, 0], limits=[None, 600 * sign]).id == 1
    assert front.pick(limits=[None, 200 * sign]).id == 3
    side = "above 150" if sign > 0 else "below -150"
    with pytest.raises(ValueError, match=rf"nearest is trial 2, with f = \[2, {200 * sign}\], where .* 1 is {side}\."):
        front.pick(limits=[2, 150 * sign])


@pytest.mark.parametrize("power", [0.5, 1, 2])
@pytest.mark.parametrize("count", [2, 3, 4])
def test_the_knee_of_a_symmetric_front_is_its_middle(count, power):
    shares = np.array([row for row in itertools.product(range(count + 1), repeat=count) if sum(row) == count]) / count
    assert front_of(shares ** (1 / power)).pick().f == pytest.approx([count ** (-1 / power)] * count)


def test_infinite_values_and_single_points():
    front = front_of([[-1, math.inf], *BENT])
    assert (front.pick().id, front.pick([1, 0]).id, front.pick([1, 1e-3]).id) == (3, 0, 1)
    assert front.take([0]).pick().id == front.take([0]).pick([1, 1]).id == 0


def test_an_infeasible_or_empty_front():
    with pytest.warns(UserWarning, match="breaks them by 3"):
        assert front_of(BENT, inequalities=[3]).pick().id == 2
    with pytest.raises(ValueError, match="front is empty"):
        front_of([[math.nan, 1]]).pick()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *[({"weights": bad}, "a number for each of the 2") for bad in (1, [1], "12", [1, None], {0: 1, 1: 1})],
        *[({"weights": bad}, "0 or more and not all 0") for bad in ([0, 0], [1, -1], [1, math.inf])],
        *[({"limits": bad}, "a number or None for each of the 2") for bad in (5, [1, 2, 3], [math.nan, 1], ["1", 1])],
    ],
)
def test_bad_choices(options, cause):
    with pytest.raises(ValueError, match=cause):
        front_of(BENT).pick(**options)
