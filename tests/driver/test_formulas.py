"""Formulas are arithmetic and nothing else; and the standard input and environment of a program."""

import math
import sys
from pathlib import Path

import pytest

import evolang as ev
from evolang.driver.command.arithmetic import Formula, Rule

NAMED = {"a": 3, "b": 0.5, "v": [1, 4, 7], "on": [True, False, True], "wing span": 8, "λ": 2, "lambda": 5}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + a * 2 - 8 / 4 / 2 - 1", 5),
        ("-a^2 + 2 ** -1 + 2^3^2", 503.5),
        ("(1 + a) * \u2212.5e1", -20),
        ("v[2] / `wing span` + λ * lambda", 10.875),
        ("sum(v * on) + mean(v) + min(v, b) + max(a, 1)", 15.5),
        ("log(exp(2)) + log10(1000) + sqrt(abs(-4)) + cos(pi) + sin(0) + tan(0)", 6),
        ("1 / 0", math.inf),
        ("9^9^9^9", math.inf),
        ("(-8)^b", math.nan),
        pytest.param("1" + "+1" * 3000, 3001, id="long"),
    ],
)
def test_the_value_of_a_formula(text, value):
    assert Formula(text).value(NAMED) == pytest.approx(value, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "violations"),
    [
        ("0.1 + 0.2 <= 0.3", [0]),
        ("1e-20 <= 1e-21", [9e-21]),
        ("4 <= a <= 5", [1, 0]),
        ("a < 3 > a", [1, 1]),
        ("a == 5 != 5 != 6", [2, 1, 0]),
        ("v >= 5", [5]),
        ("1 / 0 <= a", [math.inf]),
        ("sqrt(-1) != 1", [math.nan]),
        ("absent > 1", []),
    ],
)
def test_by_how_much_a_rule_fails(text, violations):
    assert Rule(text)(NAMED) == pytest.approx(violations, abs=0, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "no function of a formula"),
        ("a.real", "has '.' where an operator"),
        ("2 a", "where an operator"),
        ("0,5 * a", "has ','"),
        ("sqrt(a, b)", "closing bracket"),
        ("a +", "ends where a number"),
        ("a < 1", "has '<'"),
        ("v", "gives a vector"),
        ("v[3]", "cannot be worked out"),
        pytest.param("(" * 5000, "nested", id="brackets"),
        pytest.param("-" * 5000, "nested", id="signs"),
    ],
)
def test_what_is_no_arithmetic_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        Formula(text).value(NAMED)


def test_a_point_goes_to_standard_input_and_the_environment(tmp_path, capsys):
    (tmp_path / "keys.txt").write_text("{span:.1f}\n")
    code = "import os; assert os.environ['NAME'] == '$HOME; `a` 7'; print(float(input()) * int(os.environ['N']))"
    env = {"NAME": "{name} {id}", "N": 2}
    command = ev.Command([sys.executable, "-S", "-c", code], stdin="keys.txt", env=env, home=tmp_path)
    assert command({"span": 1.54, "name": "$HOME; `a`"}, id=7).value == 3
    assert (capsys.readouterr().err, list(tmp_path.glob("trials/*"))) == ("", [])
    assert command({"span": 2, "name": "$HOME; `a`"}, id=7, show=True).value == 4
    assert "f = 4.0 (objective)" in capsys.readouterr().err
    assert Path(tmp_path, "trials/try/stdin.txt").read_text() == "2.0\n"
    with pytest.raises(ValueError, match="never see ribs"):
        command({"span": 2, "name": "", "ribs": 3})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"env": {"A=B": "1"}}, "cannot be the name"),
        ({"env": {"A": [1]}}, "text or a number"),
        ({"env": ["A=1"]}, "must map names"),
        ({"stdin": "none.txt"}, "does not exist"),
        ({"stdin": __file__, "json": "stdin.txt"}, "standard input is kept"),
    ],
)
def test_a_bad_environment_or_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ev.Command([sys.executable], **options)
