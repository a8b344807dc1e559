"""The kinds of variable in study files, tables of trials, result sheets and a program's input."""

import csv
import io
import sys
import tomllib

import numpy as np
import pytest

import evolang as ev
from evolang.cli import main
from evolang.cli.variables import variable
from evolang.driver.command import dakota
from evolang.driver.command.inputs import Filler, stand_ins, variables
from evolang.spaces import as_space

STUDY = """algorithm = "de(size=20)"
seed = 1
[variables]
wall = { low = 0, high = 1, step = 0.1 }
cells = { low = 1, high = 4096, type = "integer", log = true }
grade = { choices = ["low", "high"], ordered = true }
gains = { low = -1, high = 1, dim = [2, 2] }
blend = { type = "simplex", dim = 2 }
[variables.kernel.choices]
rbf.gamma = { low = 1, high = 3 }
linear = {}
"""
SPACE = {
    "wall": ev.Real(0, 1, step=0.1),
    "cells": ev.Integer(1, 4096, log=True),
    "grade": ev.Choice(["low", "high"], ordered=True),
    "gains": ev.Real(-1, 1, dim=(2, 2)),
    "blend": ev.Simplex(2),
    "kernel": ev.OneOf({"rbf": {"gamma": ev.Real(1, 3)}, "linear": {}}),
}
POINT = {"wall": 0.3, "cells": 7, "grade": "low", "gains": np.array([[0.5, 1], [0, -1]]), "blend": [1.0, 0.0]}


def test_a_study_goes_through_a_run_file_an_export_and_a_sheet(tmp_path, capsys):
    (study := tmp_path / "s.toml").write_text(STUDY)
    store, sheet = str(tmp_path / "s.db"), tmp_path / "results.csv"
    assert main(["new", store, str(study)]) == main(["ask", store, "-n", "20"]) == 0
    capsys.readouterr()
    assert main(["export", store]) == 0
    rows = [row | {"f": row["x.gains[1][0]"]} for row in csv.DictReader(io.StringIO(capsys.readouterr().out))]
    assert {(row["x.kernel"], bool(row["x.gamma"])) for row in rows} == {("rbf", True), ("linear", False)}

    def told(blank):
        with sheet.open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(row | {"x.gamma": row["x.gamma"] or blank} for row in rows)
        return main(["tell", store, "--from", str(sheet)])

    assert told("2.5") != 0
    assert "has 2.5 for x.gamma" in capsys.readouterr().err
    assert told("NA") == 0
    with ev.Run.open(store) as run:
        assert run.space == as_space(SPACE)
        assert (run.result().evaluations, run.result().f) == (20, run.result().x["gains"][1, 0])


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("{ low = 0, high = 1, step = 0 }", "'v': step must be"),
        ("{ choices = [1], step = 1 }", "takes no step"),
        ("{ choices = { a = 1 } }", "'a' needs a table of its variables"),
        ("{ choices = { a = {} }, dim = 2 }", "takes no dim"),
        ("{ choices = { a = { g = { low = 0 } } } }", "'v': the variable 'g' needs high"),
        ("{ type = 'simplex', dim = [2, 2] }", "must be a whole number"),
    ],
)
def test_a_bad_variable_is_refused_by_name(entry, cause):
    with pytest.raises(ValueError, match=cause):
        variable("v", tomllib.loads(f"v = {entry}")["v"], {})


def test_a_template_takes_a_matrix_whole_by_rows_or_by_items():
    filler = Filler(variables({"m": POINT["gains"]}))
    assert (filler.text("{m[0]} | {m[1][1]:.0f}"), filler.unused()) == ("0.5 1.0 | -1", ["m[1][0]"])
    assert (filler.text("{m}"), filler.unused()) == ("0.5 1.0 0.0 -1.0", [])


def test_a_dakota_file_has_a_place_for_every_item_and_for_an_inactive_variable():
    space = as_space(SPACE)
    command = ev.Command([sys.executable], dakota=True)._evaluator(space, None).function
    named = stand_ins(space) | variables(POINT | {"kernel": "linear"})
    lines = [line.split() for line in command._input(named, 0, 0)[1][dakota.PARAMETERS].decode().splitlines()]
    reals = {"gains_1": 0.5, "gains_2": 1, "gains_3": 0, "gains_4": -1, "blend_1": 1, "blend_2": 0, "gamma": 2}
    assert [tag for _, tag in lines[1:12]] == [*reals, "cells", "grade", "kernel", "wall"]
    assert [float(value) for value, _ in lines[1:8]] == list(reals.values())
    assert ["7", "derivative_variables"] in lines
