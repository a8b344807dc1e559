import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evolang as ev
from evolang.spaces import as_space

SPACES = [
    ev.Real(-5, 5),
    ev.Real([0, 500, 3], [10, 20_000, 3]),
    ev.Real(1e-7, 0.3, dim=2, log=True),
    ev.Real([-np.inf, 0, -np.inf], [np.inf, np.inf, -2]),
    ev.Integer(-2, 7),
    ev.Integer([0, 5], [1, 5]),
    ev.Bits(5),
    ev.Choice(["a", None, 3.5], dim=2),
    ev.Permutation(6),
    ev.Binary(ev.Real(-1, 2, dim=2), bits=5),
    ev.Gray(ev.Integer(3, 12)),
    as_space({"a": ev.Bits(2), "b": ev.Gray(ev.Real(1, 100, log=True), 6)}),
    as_space({"r": ev.Real(0, 1), "i": ev.Integer(1, 3, 2), "c": ev.Choice([(1, 2), 0]), "p": ev.Permutation(3)}),
]


@pytest.mark.parametrize("space", SPACES, ids=repr)
def test_encoding_a_point_gives_the_same_point_back(space):
    genes = space.sample(200, np.random.default_rng(0))
    points = space._split(space.decode(genes))
    assert all(point in space for point in points)
    assert space.hashes(space._encode_all(points)) == space.hashes(genes)


@pytest.mark.parametrize("space", [space for space in SPACES if space.genome == "numbers"], ids=repr)
@given(value=st.floats(allow_nan=False))
def test_any_gene_decodes_to_a_point_of_the_space(space, value):
    assert space.point(space.reflect(np.full((1, space.length), value))[0]) in space


def test_reflection_mirrors_at_each_wall_and_leaves_the_inside_exact():
    genes = np.array([[-3.0], [11.0], [25.0], [-14.0], [1e-300]])
    assert ev.Real(-2, 10).reflect(genes).ravel().tolist() == [-1, 9, 1, 10, 1e-300]


def test_genes_that_are_nan_are_refused():
    with pytest.raises(ValueError, match="NaN"):
        ev.Real(0, 1).reflect(np.array([[0.5], [np.nan]]))


def test_a_log_scale_is_uniform_over_decades_and_keeps_given_points(assert_frequencies):
    space = ev.Real(1e-4, 1, log=True)
    assert_frequencies(np.log10(ev.init.uniform(4000)(space=space, seed=0)) + 4, [1, 1, 1, 1])
    assert [space.point(space.encode(x)) for x in (1e-4, 0.001, 0.0123, 1)] == [1e-4, 0.001, 0.0123, 1]


def test_both_ends_of_an_integer_range_are_as_likely_as_the_rest(assert_frequencies):
    assert_frequencies(ev.init.uniform(4000)(space=ev.Integer(0, 3), seed=0), [1, 1, 1, 1])


def test_all_permutations_are_equally_likely(assert_frequencies):
    orders = list(itertools.permutations(range(3)))
    drawn = ev.init.uniform(3000)(space=ev.Permutation(3), seed=0)
    assert_frequencies([orders.index(tuple(row)) for row in drawn], np.ones(6))


def test_gray_neighbours_differ_in_one_bit_and_binary_counts_up():
    gray = ev.Gray(ev.Integer(0, 15))._encode_all(range(16))
    assert ((gray != np.roll(gray, 1, axis=0)).sum(axis=1) == 1).all()
    assert (ev.Binary(ev.Integer(0, 15))._encode_all(range(16)) @ [8, 4, 2, 1]).tolist() == list(range(16))


def test_coded_numbers_reach_every_value_and_both_bounds():
    codes = np.array(list(itertools.product([False, True], repeat=3)))
    assert set(ev.Gray(ev.Integer(2, 6)).decode(codes)) == {2, 3, 4, 5, 6}
    assert ev.Binary(ev.Real(0.1, 0.8), 3).decode(codes) == pytest.approx(np.linspace(0.1, 0.8, 8))
    assert 0.15 not in ev.Binary(ev.Real(0.1, 0.8), 3)


def test_sizes():
    assert [space.size for space in SPACES[:9]] == [*[math.inf] * 4, 10, 2, 32, 9, 720]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: ev.Real(5, -5), "lower bound above"),
        (lambda: ev.Real(0, 1, log=True), "above 0"),
        (lambda: ev.Real([0, 0], [1, 1, 1]), "disagree"),
        (lambda: ev.Real("0", 1), "must be a number"),
        (lambda: ev.Real(0, np.nan), "must be a number"),
        (lambda: ev.Real(0, 1, dim=0), "at least 1"),
        (lambda: ev.Integer(0, 2.5), "whole"),
        (lambda: ev.Bits(2.0), "whole number"),
        (lambda: ev.Choice([]), "at least one"),
        (lambda: ev.Choice({"a", "b"}), "fixed order"),
        (lambda: ev.Gray(ev.Integer(0, 100), bits=3), "from 7"),
        (lambda: ev.Binary(ev.Real(0, np.inf)), "bounded"),
        (lambda: ev.Run({"a": (0, 1)}), "maps names to spaces"),
        (lambda: ev.Run([(0, 1)]), "Expected a space"),
    ],
)
def test_a_bad_space_names_the_cause(make, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        make()
