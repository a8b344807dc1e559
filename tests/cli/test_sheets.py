"""A sheet's results reach the designs that its rows show, or the sheet is refused whole."""

import csv
import json
import re
from pathlib import Path

import pytest

import evolang as ev
from evolang.cli import main
from evolang.cli.designs import Fit, fit
from evolang.cli.sheet import entries_in
from evolang.driver.command.responses import Responses

SPACE = {
    "span": ev.Real(0, 2000),
    "v": ev.Real(-1, 1, dim=2),
    "gauge": ev.Choice([1, 1.5, 2]),
    "alloy": ev.Choice(["mild steel", "007", "-Träger"]),
    "on": ev.Bits(1),
}
POINTS = [
    {"span": 11.236, "v": [0.25, -0.5], "gauge": 1.5, "alloy": "mild steel", "on": [True]},
    {"span": 1234.5, "v": [0.75, 0.125], "gauge": 2, "alloy": "007", "on": [False]},
    {"span": 11.0, "v": [0.5, 0.5], "gauge": 1, "alloy": "-Träger", "on": [False]},
]
MASS = Responses("mass")


def asked(path, space, points, responses=None):
    run = ev.Run(space, ev.recipes.de(6), x0=points, seed=1, store=path)
    if responses:
        run._stored().note_outputs(responses.as_json())
    run.ask(len(points))
    return run


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with asked(tmp_path_factory.mktemp("sheets") / "run.db", SPACE, POINTS) as run:
        yield run


def read(text, run, responses=MASS):
    return {entry.id: entry.outputs and list(entry.outputs.values()) for entry in entries_in(text, run, responses)}


@pytest.mark.parametrize(
    ("heading", "right", "wrong"),
    [
        ("span", "11.24", "11.23"),
        ("x.span", "11.2", "11.20"),
        ("Span (m)", "11,236", "1234,5"),
        ("x.span [m]", "1.12E+01", "1.13E+01"),
        ("span", "11.236 m", "#####"),
        ("x.v[1]", "-0.5", "0.25"),
        ("v[0] [mm]", "25%", "26%"),
        ("v", "[0.25, -0.5]", "[-0.5, 0.25]"),
        ("x.v", "[ 0.25 -0.5 ]", "[0.25]"),
        ("v0;v1", "0.25;−0.5", "0.25;0.5"),
        ("v_1;v_2", "0.25;-0.5", "-0.5;0.25"),
        ("gauge", "1.50", "2"),
        ("alloy", "Mild Steel", "7"),
        ("on[0]", "TRUE", "FALSE"),
        ("x.on[0]", "WAHR", "0"),
        ("x", str(POINTS[0]), str(POINTS[1])),
    ],
)
@pytest.mark.parametrize("result", ["3", "failed"])
def test_each_way_to_show_a_variable_is_checked(run, heading, right, wrong, result):
    assert read(f"id;{heading};mass\n0;{right};{result}", run) == {0: [3] if result == "3" else None}
    with pytest.raises(ValueError, match=r"line 2 has .* but trial 0 has"):
        read(f"id;{heading};mass\n0;{wrong};{result}", run)


def test_a_refusal_names_the_place_both_values_and_the_owner_and_records_nothing(run, tmp_path, capsys):
    (tmp_path / "sorted.csv").write_text('id,span,f\n2,11,5\n0,"1,234.50",6\n1,11.24,7\n')
    assert main(["tell", str(run._stored().file.path), "--from", str(tmp_path / "sorted.csv")]) == 1
    said = capsys.readouterr().err
    assert "line 3 has 1,234.50 for span, but trial 0 has 11.236. The row seems to belong to trial 1." in said
    assert len(run.pending()) == 3


def test_coarse_rounding_is_refused_only_if_it_spells_a_trial_that_has_no_row(run):
    assert read("id,span,mass\n0,11,3\n2,11,4", run) == {0: [3], 2: [4]}
    with pytest.raises(ValueError, match=r"belong to trial 2.*more digits"):
        read("id,span,mass\n0,11,3", run)


@pytest.mark.parametrize(
    ("cell", "value", "expected"),
    [
        ("0.333333333333333", 1 / 3, Fit.EXACT),
        ("0.13", 0.125, Fit.ROUNDED),
        ("0.12", 0.125, Fit.ROUNDED),
        ("0.00E+00", 0.001, Fit.WRONG),
        ("1e999", 1.0, Fit.WRONG),
        ("1125899906842623", 2**50, Fit.WRONG),
        ("'-Träger", "-Träger", Fit.EXACT),
        ("Tra\u0308ger", "Träger", Fit.ROUNDED),
        ("7", "007", Fit.ROUNDED),
        ("2", "1.5", Fit.WRONG),
        ("08-Mar", "3/8", Fit.ROUNDED),
        ("08-Mar", "1/4", Fit.WRONG),
        ("?-phase", "σ-phase", Fit.ROUNDED),
    ],
)
def test_what_spreadsheets_do_to_a_cell(cell, value, expected):
    assert fit(cell, value) is expected


def test_a_name_that_a_variable_shares(tmp_path, capsys):
    space = {"mass": ev.Real(0, 9), "f": ev.Real(0, 9), "t": ev.Real(0, 9), "T": ev.Real(0, 9)}
    with asked(tmp_path / "run.db", space, [{"mass": 1, "f": 2, "t": 3, "T": 4}]) as run:
        for text in ("id,x.mass,mass\n0,1,8", "id,mass,value\n0,1,8", "id,x.f,f,x.mass,T,t\n0,2,8,1,4,3"):
            assert read(text, run) == {0: [8]}
        assert not capsys.readouterr().err
        assert read("id,mass\n0,8", run) == {0: [8]}
        assert "read as the result mass" in capsys.readouterr().err
        for text in ("id,x.mass,mass\n0,8,1", "id,T,t,value\n0,3,4,8"):
            with pytest.raises(ValueError, match="but trial 0 has"):
                read(text, run)


def test_an_id_that_comes_twice(run):
    assert read("id,mass\n0,failed\n0,3\n0,3.0", run) == {0: [3]}
    with pytest.raises(ValueError, match="one result on line 2 and another on line 4"):
        read("id,mass\n0,3\n1,3\n0,4", run)
    with pytest.raises(ValueError, match=r"line 3 .* belong to trial 1"):
        read("id,span,mass\n0,11.236,3\n0,1234.5,3", run)


@pytest.mark.parametrize(
    "head",
    [
        "id,span,mass\n,m,kg",
        "id,span,mass\n\n[-],[m^2],[kg/m3]",
        "id,span,mass\n#,1/s,kg s-1",
        "id [-],span(m),mass (kg)",
        "id,span [mm],Mass [N/(m s)]",
        "id,span,mass (kg)\nid,span,mass (kg)\n,,%",
    ],
)
def test_units_are_passed_over(run, head):
    assert read(f"{head}\n0,11.236,3", run) == {0: [3]}


@pytest.mark.parametrize("row", [",,3", ",,3 kg", ",11.2,kg", ",,failed", ",,nan", ",,#DIV/0!", ",,ca. 3", "1,,kg"])
def test_a_row_of_data_is_never_taken_for_units(run, row):
    with pytest.raises(ValueError, match="line 2"):
        read(f"id,span,mass\n{row}\n0,11.236,3", run)


def test_units_stand_only_under_the_header_and_a_quote_must_end(run):
    with pytest.raises(ValueError, match="line 3 has a result but no id"):
        read("id,mass\n0,3\n,kg", run)
    with pytest.raises(ValueError, match="line 3 opens a quote"):
        read('id,mass,note\n0,3\n1,4,"late\n2,5', run)
    with pytest.raises(ValueError, match="two columns"):
        read("id,mass (dry),mass (wet)\n0,3,4", run)


def as_excel_saves(path):
    """Eight digits, decimal commas, its own words for truth, and the ANSI code page."""

    def cell(text):
        if re.fullmatch(r"-?\d+(\.\d+)?(e[-+]\d+)?", text):
            return f"{float(text):.8G}".replace(".", ",")
        return {"True": "WAHR", "False": "FALSCH"}.get(text, text)

    rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    with path.open("w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows([map(cell, row) for row in rows])


@pytest.mark.parametrize(
    ("objective", "constraint"), [("Höhe", "stress"), ("seconds", "span"), ("error", "violation"), ("t", "f")]
)
@pytest.mark.parametrize("resaved", [False, True])
def test_whatever_export_wrote_goes_back_in(tmp_path, objective, constraint, resaved):
    space = SPACE | {"Span": ev.Real(1e-9, 1, log=True), "status": ev.Integer(0, 9), "tree": ev.Tree(["add"], ["a"])}
    responses, sheet = Responses(objective, {constraint: {"max": 1}}), tmp_path / "trials.csv"
    with ev.Run(space, seed=1, retries=0, store=tmp_path / "run.db") as run:
        run._stored().note_outputs(responses.as_json())
        run.ask(5)
        for id, value in enumerate([1 / 3, float("nan"), float("inf")]):
            run.tell(id, responses.outcome({objective: value, constraint: 2 / 3}))
        run.fail(3, "no licence")
        before = json.dumps(run.trials())
        run.export(sheet)
        if resaved:
            as_excel_saves(sheet)
        assert main(["tell", str(tmp_path / "run.db"), "--from", str(sheet)]) == 0
        assert json.dumps(run.trials()) == before


def test_an_export_with_a_changed_result_is_refused(tmp_path, capsys):
    with asked(tmp_path / "run.db", SPACE, POINTS) as run:
        run.tell(0, 41.25)
        run.export(sheet := Path(tmp_path, "trials.csv"))
    sheet.write_bytes(sheet.read_bytes().replace(b",41.25,", b",41.75,"))
    assert main(["tell", str(tmp_path / "run.db"), "--from", str(sheet)]) == 1
    assert "Trial 0" in capsys.readouterr().err


@pytest.mark.parametrize("heading", ["span_m", "span in m", "Spannweite:"])
def test_a_variable_under_another_heading_is_known_by_its_numbers(run, heading, capsys):
    assert read(f"id,{heading},mass,cost\n0,11.236,1,11.5\n1,1234.5,2,9\n", run) == {0: [1], 1: [2]}
    assert not capsys.readouterr().err
    with pytest.raises(ValueError, match="seems to belong to trial 1"):
        read(f"id,{heading},mass\n0,1234.5,1\n1,11.236,2\n", run)
    assert read(f"id,{heading},mass\n0,7,1\n1,8,2\n", run) == {0: [1], 1: [2]}
    assert "the ids were not checked" in capsys.readouterr().err


def test_ditto_marks_hide_no_row(run):
    with pytest.raises(ValueError, match="line 3 has a lone quote"):
        read('id,mass,note\n0,1,fine\n1,2,"\n2,3,"\n', run)
    assert read('id,mass,note\n0,1,"two\nlines, at least,"\n1,2,\n', run) == {0: [1], 1: [2]}
