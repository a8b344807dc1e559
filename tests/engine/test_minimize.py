import os
import subprocess
import sys

import numpy as np
import pytest

import evolang as ev
from evolang import recipes

SPACE = ev.Real(-5, 5, dim=2)


def test_with_no_stop_it_ends_at_ten_thousand_evaluations():
    assert ev.solve(ev.problems.rastrigin(10), ev.recipes.de(), seed=0).evaluations == 10_000


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_carries_the_best_so_far(error):
    values = []

    def objective(x):
        if len(values) == 47:
            raise error
        values.append(x.sum())
        return values[-1]

    with pytest.raises(error) as raised:
        ev.minimize(objective, SPACE, recipes.de())
    result = raised.value.result
    assert (result.f, result.evaluations) == (min(values), 47)
    assert result.stop_reason == ("error" if error is ZeroDivisionError else "interrupted")


@pytest.mark.parametrize("spoil", [lambda: 1 / 0, lambda: None])
def test_an_exception_or_a_bad_value_names_the_point_as_it_was_asked(spoil):
    def objective(x):
        x[:] = 0
        return spoil()

    with pytest.raises((ZeroDivisionError, TypeError), match=r"x = array\(\[1\., 2\.\]\)") as raised:
        ev.minimize(objective, SPACE, x0=[1, 2])
    assert raised.value.x.tolist() == [1, 2]


def test_one_bad_point_does_not_doom_a_vectorized_batch():
    def objective(x):
        if (x[:, 0] == 1).any():
            raise ArithmeticError
        return x[:, 0]

    options = {"x0": [1, 2], "vectorized": True, "on_error": "retry", "generations": 0}
    assert np.isnan(ev.minimize(objective, SPACE, recipes.de(), **options).population.f).sum() == 1


def test_a_target_ends_a_batch_of_slow_evaluations_at_once():
    assert ev.minimize(sum, SPACE, recipes.ga(), target=100).evaluations == 1


def test_iteration_gives_each_generation_and_the_end():
    results = list(ev.iterate(sum, SPACE, recipes.de(10), budget=35, seed=0))
    assert [(result.generations, result.evaluations) for result in results] == [(0, 10), (1, 20), (2, 30), (2, 35)]
    assert results[-1].f == ev.minimize(sum, SPACE, recipes.de(10), budget=35, seed=0).f


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budjet": 5}, "Did you mean budget"),
        ({"budget": 0}, "at least 1"),
        ({"budget": 2.5}, "whole number"),
        ({"seed": "one"}, "seed must be"),
        ({"direction": "max"}, "contradicts"),
        ({"on_error": "ignore"}, "'raise' or 'retry'"),
        ({"x0": [9, 9]}, "x0 does not fit.*not between"),
        ({"x0": [[0, 0], [9, 9]]}, "x0 does not fit.*not between"),
        ({"x0": [0, 0], "cheap_constraints": lambda x: False}, "fails a cheap constraint"),
        ({"cheap_constraints": lambda x: None}, "must return True, False or numbers"),
        ({"cache": True, "noisy": True}, "Choose one"),
        ({"target": np.nan}, "target must be a number"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ev.minimize(sum, SPACE, **options)


SCRIPT = """
import logging, sys
import evolang as ev
ev.minimize(sum, ev.Real(0, 1, 3), budget=200, horizon=10_000)
assert not {"scipy", "moocore", "loky", "tqdm"} & set(sys.modules) or sys.stderr.isatty()
ev.minimize(sum, ev.Real(0, 1, 3), budget=20)  # a surrogate takes scipy
assert not logging.root.handlers
assert not {"moocore", "loky", "tqdm"} & set(sys.modules) or sys.stderr.isatty()
"""


def test_a_default_run_is_silent_when_piped_writes_nothing_and_imports_little(tmp_path):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr, list(tmp_path.iterdir())) == (0, b"", b"", [])


def test_a_terminal_shows_a_bar():
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    reader, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    subprocess.run([sys.executable, "-c", SCRIPT], stderr=terminal, check=True)
    shown = os.read(reader, 10_000)
    os.close(reader)
    os.close(terminal)
    assert b"200/200" in shown
    assert b"best" in shown
