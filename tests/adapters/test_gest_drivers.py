"""The generator takes the calls that Xopt and libEnsemble make."""

import copy
import math

import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from evolang import recipes
from evolang.adapters.gest import Generator

LINE = VOCS(variables={"x": [-5, 5]}, objectives={"f": "MINIMIZE"}, constraints={"c": ["LESS_THAN", 9]})
ERROR = {"xopt_error": True, "xopt_error_str": "Traceback:\n  ...\nKeyError: 'mesh'\n"}


def ran(point):
    return point | {"f": abs(point["x"] - 2), "c": 0}


def framed(results):
    return pd.DataFrame(results).to_dict(orient="records")


@pytest.mark.parametrize("good", [0, 2])
def test_what_xopt_marks_as_an_error_has_failed_and_is_suggested_again(good):
    generator = Generator(LINE, seed=0)
    points = generator.suggest(4)
    generator.ingest(framed([*map(ran, points[:good]), *(point | ERROR for point in points[good:]), {"x": 1} | ERROR]))
    result = generator.run.result()
    assert (result.failures, len(generator.run.pending())) == (4 - good, 0)
    assert result.message.endswith("KeyError: 'mesh'")
    assert generator.suggest(4 - good) == points[good:]


def test_a_value_that_comes_with_an_error_is_kept():
    generator = Generator(LINE, seed=0)
    generator.ingest([result := ran(generator.suggest(1)[0]) | ERROR])
    assert generator.run.result().f == result["f"]


@pytest.mark.parametrize("gap", [math.nan, np.float32("nan"), None, pd.NA])
def test_a_gap_is_no_id_and_no_value(gap):
    generator = Generator(LINE, seed=0)
    first, second = generator.suggest(2)
    generator.ingest([ran(first) | {"_id": 0.0}, second | {"f": gap, "c": gap}, ran({"x": 2.0, "_id": gap})])
    assert (generator.run.result().x, generator.run.result().evaluations) == ({"x": 2.0}, 2)


def test_an_id_is_not_rounded():
    generator = Generator(LINE, seed=0)
    with pytest.raises(ValueError, match="_id must be a whole number"):
        generator.ingest([ran(generator.suggest(1)[0]) | {"_id": 0.5}])


def test_a_known_point_that_is_refused_keeps_out_no_other():
    generator = Generator(LINE, seed=0)
    with pytest.raises(ValueError, match="All but 1"):
        generator.ingest([ran({"x": 7}), ran({"x": 2})])
    assert generator.run.result().f == 0


def test_a_bound_that_float32_rounds_outwards_is_the_bound():
    variables = {"x": ContinuousVariable(domain=[0, 0.1], dtype="float32")}
    generator = Generator(VOCS(variables=variables, objectives={"f": "MINIMIZE"}), seed=0)
    generator.ingest([ran(generator.suggest(1)[0] | {"x": float(np.float32(0.1))})])
    assert generator.run.result().x == {"x": 0.1}


@pytest.mark.parametrize("stored", [False, True])
def test_a_copy_goes_on_as_the_original_would(stored, tmp_path):
    def driven(generator, copied):
        with pytest.raises(ValueError, match="fit a generation"):
            generator.suggest(7)
        out = generator.suggest(2)
        generator = copied(generator)
        generator.ingest([ran(point) for point in out + generator.suggest(4)])
        points = generator.suggest()
        generator.finalize()
        return points

    original = Generator(LINE, recipes.de(6), seed=0, store=tmp_path / "run.db" if stored else None)
    assert driven(original, copy.deepcopy) == driven(Generator(LINE, recipes.de(6), seed=0), lambda same: same)
    original.finalize()


def test_after_a_restart_a_result_is_credited_to_the_point_that_was_run(tmp_path):
    before = Generator(LINE, seed=0, store=tmp_path / "run.db")
    [point] = before.suggest(1)
    before.finalize()
    after = Generator(LINE, seed=0, store=tmp_path / "run.db")
    after.ingest([ran(point | {"x": 2.0})])
    assert after.run.result().x == {"x": 2.0}
    after.finalize()


def test_a_spent_budget_says_whose_it_should_be():
    generator = Generator(LINE, budget=3, seed=0)
    with pytest.raises(ValueError, match="Leave the budget to the driver"):
        generator.suggest(4)
    assert len(generator.suggest(3)) == 3
