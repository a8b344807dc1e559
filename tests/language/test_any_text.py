"""Any text gives a result or a clear error, at a cost in proportion to its length."""

import itertools
import math
import random
import runpy
import tracemalloc
from contextlib import suppress
from pathlib import Path

import pytest

import evolang as ev
from evolang.spaces.programs.shortest import shortest_ways

FUZZ = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "fuzz_text.py"))
MANY = 9_000_000


@pytest.mark.parametrize("reader", FUZZ["READERS"])
def test_damaged_text_is_read_or_refused(reader):
    texts = {outcome: text for text, outcome in itertools.islice(FUZZ["outcomes"](reader, 0), 100)}
    assert texts.keys() == {"read", "refused"}, texts


@pytest.mark.parametrize(
    "text",
    [
        f"Real(1, 2, {MANY}, True)",
        f"Gray(Integer(0, 9, {MANY}))",
        f"List({{'a': Permutation({MANY}), 'b': Bits({MANY})}}, 1, 2, distinct=True)",
        f"List(Subset({MANY}), distinct=True)",
        f"Rules(Real(0, 1, {MANY}), Choice([1, 2], {MANY}), 1, 2)",
        f"List(Cartesian(Tree(['add'], ['x']), {MANY}), 1, 2)",
        f"island_ga({MANY})",
        pytest.param(FUZZ["SHAPES"]["padded array"][1](400), id="padded array"),
        pytest.param(FUZZ["SHAPES"]["padded bound"][1](400), id="padded bound"),
    ],
)
def test_a_short_text_takes_little_memory(text):
    ev.parse("de()")  # so that its imports are not counted
    tracemalloc.start()
    try:
        with suppress(ev.PipelineError):
            ev.parse(text)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_text_that_doubles_at_each_level_is_refused():
    with pytest.raises(ev.PipelineError, match="too many stages"):
        ev.parse("ev.islands([" * 22 + "de()" + "])" * 22)


def test_a_recipe_that_calculates_with_a_bad_argument_gives_only_the_error():
    with pytest.raises(ev.PipelineError, match="whole number"):
        ev.parse("lem(np.array([np.inf]))")


def test_a_long_formula_is_read_no_further_than_the_limit():
    with pytest.raises(ValueError, match="at most 500 nodes") as caught:
        FUZZ["TREE"].parse("x+" * 100_000 + "?")
    assert len(str(caught.value)) < 1000


def test_long_texts_that_would_take_minutes_at_a_quadratic_cost():
    assert len(FUZZ["ENDLESS"].parse("x+" * 40_000 + "x")) == 80_001
    space = ev.Grammar(FUZZ["SHAPES"]["rules"][1](19_000))
    assert space.point(space.encode([0] * 10)) == "x"
    with pytest.raises(ValueError, match="is not a number"):
        FUZZ["read_tsplib"](FUZZ["SHAPES"]["digits"][1](10_000))


def test_of_equally_short_expansions_the_first_that_sweeps_find_is_taken():
    rng = random.Random(0)
    for _ in range(300):
        ways = {name: [rng.choices("abcdef", k=rng.choice([0, 1, 1, 1, 2])) for _ in range(2)] for name in "abcdef"}
        best = dict.fromkeys(ways, (math.inf, None))
        for _, name, number in itertools.product(ways, ways, range(2)):
            if (cost := 1 + sum(best[need][0] for need in ways[name][number])) < best[name][0]:
                best[name] = cost, number
        assert shortest_ways(ways, sum, 1000) == {name: way for name, way in best.items() if way[0] < math.inf}
