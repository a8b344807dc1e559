"""Numbers that come masked, with units, with labels or in low precision."""

import numpy as np
import pandas as pd
import pytest

import evolang as ev
from evolang import problems
from evolang.spaces import as_space

GAP = np.ma.array([1, 0], mask=[False, True])
SQUARE = np.ma.array([[0, 1], [1, 0]], mask=[[0, 1], [0, 0]])


class Measured(np.ndarray):
    def __new__(cls, value, unit):
        (array := np.array(value, float).view(cls)).unit = unit
        return array


@pytest.mark.parametrize(
    "use",
    [
        lambda: ev.Real(-1, GAP),
        lambda: ev.Integer([0, np.ma.masked], 5),
        lambda: ev.Real(0, 1, 2).encode(GAP),
        lambda: ev.Real(0, 1).encode(np.ma.masked),
        lambda: ev.Bits(2).encode(GAP),
        lambda: ev.Permutation(2).encode(GAP),
        lambda: ev.Choice([0, 1]).encode(np.ma.array(1, mask=True)),
        lambda: ev.Choice([0, 1], 2).encode(GAP),
        lambda: ev.Choice(GAP),
        lambda: ev.List(ev.Integer(0, 1)).encode(GAP),
        lambda: ev.Subset(2, cost=GAP),
        lambda: ev.Tour(SQUARE),
        lambda: ev.Tour(list(SQUARE)),
        lambda: ev.Tour(np.array([[0, 1j], [1, 0]])),
        lambda: ev.Tree(["not"], ["a"]).parse("a")(GAP > 0),
        lambda: problems.tsp(SQUARE),
        lambda: problems.linear(GAP),
        lambda: problems.knapsack([1, 1], GAP, 1),
        lambda: problems.knapsack([1, 1], [1, 1], np.ma.masked),
        lambda: problems.regression({"a": GAP}, [1, 2]),
        lambda: problems.regression([1, 2], GAP),
        lambda: problems.regression([1, 2], np.array([1, 2j])),
    ],
)
def test_a_hidden_or_complex_value_is_refused(use):
    with pytest.raises(ValueError, match=r"masked|missing|finite|complex|bound|point|at least 0"):
        use()


def test_a_masked_input_gives_nan_and_an_empty_mask_changes_nothing():
    network = ev.Graph(inputs=1, outputs=1).encode({"nodes": [[0, None], [1, None]], "edges": [[0, 1, 1]]})
    for program in (ev.Tree(["add"], ["x"]).parse("x + x"), ev.Graph(inputs=1, outputs=1).point(network)):
        assert np.isnan(program(GAP)).tolist() == [False, True]
    assert ev.Real(0, np.ma.array([1, 2])) == ev.Real(0, [1, 2])


@pytest.mark.parametrize(
    "use",
    [
        lambda a, b: ev.Real(a, b),
        lambda a, b: ev.Integer(0, [a, b]),
        lambda a, b: ev.Real(0, 9, 2).encode([a, b]),
        lambda a, b: ev.Tour([[0, a], [b, 0]]),
        lambda a, b: problems.knapsack([1], [a], b),
        lambda a, b: problems.regression([a, b], [1, 2]),
        lambda a, b: ev.Tree(["add"], ["x"]).parse("x")([a, b]),
    ],
)
def test_several_units_are_refused_and_one_is_dropped_with_a_warning(use):
    with pytest.raises(ValueError, match="different units: g, kg"):
        use(Measured(3, "g"), Measured(5, "kg"))
    with pytest.warns(UserWarning, match="came in kg"):
        use(Measured(3, "kg"), Measured(5, "kg"))


def test_times_are_counted_with_a_warning_and_a_missing_one_is_refused():
    hours = np.array([1, 2, "NaT"], "m8[h]")
    with pytest.warns(UserWarning, match=r"timedelta64\[h\]"):
        assert problems.regression(hours[:2], [1, 2])("x") == 0
        with pytest.raises(ValueError, match="row 2"):
            problems.regression(hours, [1, 2, 3])


def test_labelled_data_is_paired_by_label():
    low, high = pd.Series({"a": 0, "unit": 10}), pd.Series({"unit": 20, "a": 1})
    assert ev.Real(low, high) == ev.Real([0, 10], [1, 20])
    assert problems.regression(low, high)("x") == (1 + 100) / 2
    assert ev.Tree(["sub"], ["p", "q"]).parse("q - p")(low, high).tolist() == [1, 10]
    assert [1] not in problems.knapsack(low, high, 5).space
    table = pd.DataFrame([[0, 1, 2], [3, 0, 4], [5, 6, 0]], index=[*"abc"], columns=[*"abc"])
    assert ev.Tour(table[[*"cab"]]).distances.tolist() == table.to_numpy().tolist()
    with pytest.warns(UserWarning, match="paired by position"):
        assert problems.regression(pd.Series([1, 2])[::-1], pd.Series([2, 1]))("x") == 0


@pytest.mark.parametrize("dtype", [np.float32, np.float16])
@pytest.mark.parametrize("wrap", [np.asarray, pd.Series, list, lambda x: [x[0], 0.3], lambda x: np.array([*x], object)])
@pytest.mark.parametrize(
    "make", [ev.Real, lambda *given: ev.Gray(ev.Real(*given)), lambda *given: ev.Real(*given, log=True)]
)
def test_a_point_on_the_bounds_in_low_precision(make, wrap, dtype):
    for lo, hi in [(0.1, 0.3), (0.07, 0.3)]:
        space, given = make(lo, hi, 2), wrap(np.array([lo, hi], dtype))
        point = space.point(space.encode(given, exact=True))
        assert lo <= point[0] and point[1] <= hi and point == pytest.approx([lo, hi], rel=1e-3)
        assert wrap(np.array([lo * 0.98, hi], dtype)) not in space


def test_the_next_number_beyond_a_bound_is_outside():
    space = ev.Real(0, 0.1)
    assert np.array(0.1, np.float32) in space
    assert np.nextafter(np.float32(0.1), np.float32(1)) not in space
    assert np.float16(np.inf) not in ev.Real(0, 1e10)
    with pytest.raises(ValueError, match=r"0\.10000000000000002 is not between"):
        space.encode(np.nextafter(0.1, 1))
    assert np.exp(np.log(np.float32(1e-9))) in ev.Real(1e-9, 1e-9, log=True)


def test_a_row_of_a_table_is_a_point():
    space = as_space({"t": ev.Choice(np.array([0.3, 0.1])), "w": ev.Real(0, 0.1)})
    assert space.point(space.encode(pd.Series({"w": 0.1, "t": 0.1}, dtype=np.float32))) == {"t": 0.1, "w": 0.1}
    assert pd.Series(np.float32([0.1, 0.3])) in ev.Choice([0.3, 0.1], 2)
    assert np.float32(0.2) not in ev.Choice([0.3, 0.1])
    assert pd.Series([0.1, 0.0], dtype=np.float32) in ev.List(ev.Real(0, 0.1))
    assert np.array(0.1) not in ev.List(ev.Real(0, 0.1))
