"""A study from its first try to the decision: try, add, sheets, formulas, status and picks."""

import csv
import io
import json
import math
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

import evolang as ev

STUDY = """algorithm = "de(size=6)"
budget = 40
seed = 1
[variables]
span = { low = 8.0, high = 1400.0 }
ribs = { low = 4, high = 20, type = "integer" }
alloy = { choices = ["2024", "-Träger"] }
[objectives]
mass = "min"
[constraints]
stress = { max = 500 }
"""
DERIVED = STUDY.replace("stress = {", "ratio = {") + '[derived]\nratio = "stress / mass + ribs"\n'
OLD = "span,ribs,alloy,mass,stress\n9.5,7,2024,21.5,480\n1234.5,12,-Träger,19,520.25\n"
POINTS = [{"span": 9.5, "ribs": 7, "alloy": "2024"}, {"span": 1234.5, "ribs": 12, "alloy": "-Träger"}]


def program(code, options=""):
    return f"[command]\nrun = ['{sys.executable}', '-S', '-c', '{code}']\n{options}\n"


def results(store="run.db"):
    trials = ev.Run.open(store)._stored().trials()
    return [(t["x"], t["f"], t.get("inequalities")) for t in sorted(trials, key=lambda t: abs(t["id"]))]


def sql(statement, rows=((),)):
    with closing(sqlite3.connect("run.db")) as connection, connection:
        connection.executemany(statement, rows)


@pytest.mark.parametrize(
    ("top", "given", "x"),
    [
        ("", "", {"span": 704, "ribs": 12}),
        ('x0 = [{ span = 9, ribs = 5, alloy = "2024" }]', "ribs=6", {"span": 9, "ribs": 6, "alloy": "2024"}),
        ('cheap_constraints = "span < 100"', "ribs=4 alloy=-träger", {"ribs": 4, "alloy": "-Träger"}),
    ],
)
def test_try_runs_one_point_and_makes_no_run_file(evolang, top, given, x):
    study = f"{top}\n{STUDY}{program('import sys; print(*sys.argv[1:3])')}"
    tried = evolang(f"try study.toml {given}", study_toml=study)
    assert tried["x"].items() >= x.items()
    assert (tried["f"], tried["feasible"], tried["f"] < 100) == (tried["x"]["span"], True, bool(top))
    assert f"stress = {x['ribs']}.0 (max 500)" in evolang.said
    assert sorted(map(str, Path().glob("**/*.*"))) == sorted(
        ["study.toml", "study.trials", *(str(Path("study.trials/try", name)) for name in ("stdout.txt", "stderr.txt"))]
    )


def test_try_shows_why_nothing_was_read(evolang):
    options = "stdin = 'keys.txt'\nenv = { ALLOY = '{alloy}' }\npattern = { mass = 'M (.*)', stress = 'S (.*)' }"
    study = STUDY + program('print("M", input())', options)
    said = evolang("try study.toml alloy=2024", 1, study_toml=study, keys_txt="{span:.1f}\n{ribs}\n")
    for part in ("ALLOY=2024", "1 | 704.0", "1 | M 704.0", "mass finds '704.0' on line 1", "stress matches nothing"):
        assert part in said


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("spam=9", "Did you mean span"),
        ("9", "with its name"),
        ("span=7", "not between 8 and 1400"),
        ("ribs=4.5", "must be whole"),
        ("v=[1]", "needs 2 values"),
        ("span=1000 v[1]=0.25", "'v': [0.5, 0.25]} fails the cheap constraint"),
    ],
)
def test_try_refuses_a_point_before_the_program_runs(evolang, monkeypatch, given, message):
    monkeypatch.setattr("evolang.cli.trying._DRAWS", 5)
    study = STUDY.replace("[objectives]", "v = { low = 0, high = 1, dim = 2 }\n[objectives]") + program("")
    assert message in evolang(f"try study.toml {given}", 1, study_toml=f'cheap_constraints = "span < 999"\n{study}')
    assert not Path("study.trials").exists()


@pytest.mark.parametrize(
    "data",
    [
        OLD.replace("21.5", "２１．５") + "10,8,2024,failed,\n11,8,2024,,\n",
        "Wings by span;;\r\n\r\nStress (MPa);Note;x.span;RIBS;Alloy;f\r\nMPa;;m;-;;kg\r\n480;a;9,5;7,0;2024;21,5\r\n"
        "520,25;;1.234,5;12;'-träger;19\r\n".encode("cp1252"),
        OLD.replace(",", "\t").encode("utf-16"),
    ],
    ids=["plain", "spreadsheet", "unicode text"],
)
def test_earlier_results_are_added_once(evolang, data):
    evolang("new run.db study.toml", study_toml=STUDY)
    assert evolang("add run.db --from old.csv", old_csv=data) == {"added": 2, "known": 0}
    grown = OLD.replace("9.5", "9.50000000000001") + "9.5,7,2024,21.5,490\n"
    assert evolang("add run.db --from old.csv", old_csv=grown) == {"added": 1, "known": 2}
    assert "another result" in evolang.said
    assert results() == [(POINTS[0], 21.5, [-20]), (POINTS[1], 19, [20.25]), (POINTS[0], 21.5, [-10])]
    assert evolang("best run.db").items() >= {"x": POINTS[0], "evaluations": 0}.items()


def test_a_bad_row_refuses_the_table_and_changes_nothing(evolang):
    evolang("new run.db study.toml", study_toml=f'cheap_constraints = "ribs != 13"\n{STUDY}')
    before = Path("run.db").read_bytes()
    for old, new, message in [
        ("1234.5", "1500", "line 3: In 'span'"),
        ("1234.5", "", "line 3 has nothing for span"),
        (",12,", ",12.5,", "line 3: In 'ribs'"),
        (",12,", ",13,", "line 3: its point fails the cheap constraint 'ribs != 13'"),
        ("-Träger", "oak", "line 3: 'oak' for alloy is none of its options"),
        ("520.25", "#DIV/0!", "line 3 has '#DIV/0!', which is not a number for stress"),
        ("520.25", "", "line 3 has nothing for stress"),
        ("520.25", "520,25", "line 3 has more cells"),
        ("ribs", "rips", "no column 'ribs'"),
        ("stress", "strain", "no column 'stress'"),
        ("stress\n", "stress,span\n", "two columns are called 'span'"),
        (OLD, "run," + OLD.replace("\n9", "\nA,9").replace("\n1", "\nMean:,1"), "line 3 begins with 'Mean:'"),
        (OLD, "1,2\n", "no header"),
    ]:
        assert message in evolang("add run.db --from old.csv", 1, old_csv=OLD.replace(old, new))
    assert Path("run.db").read_bytes() == before


def test_an_export_is_added_to_another_run(evolang):
    space = {"v": ev.Real(0, 1, dim=2), "on": ev.Bits(2), "order": ev.Permutation(3), "k": ev.Choice([None, 1.5, "=a"])}
    with ev.Run(space, seed=1, store="first.db", objectives=2) as run:
        batch = run.ask(6)
        for trial, value in zip(batch, [1.5, -math.inf, math.nan, 1 / 3], strict=False):
            run.tell(trial, ev.Outcome([value, trial.id], [trial.id - 1.0], info={"note": "a,b"}))
        run.fail(4)
        run.export("first.csv")
    ev.Run(space, seed=2, store="run.db", objectives=2).close()
    assert evolang("add run.db --from first.csv") == {"added": 4, "known": 0}
    assert results() == results("first.db")[:4]
    assert ev.Run.open("run.db").trials()["info"] == [{"note": "a,b"}] * 4
    assert evolang("add first.db --from first.csv") == {"added": 0, "known": 4}
    ev.Run({"v": space["v"]}, store="fewer.db", objectives=2).close()
    assert "has the variable 'x.on[0]'" in evolang("add fewer.db --from first.csv", 1)


def test_the_objective_of_an_export_is_not_taken_for_another(evolang):
    evolang("new first.db study.toml", study_toml=STUDY)
    evolang("add first.db --from old.csv", old_csv=OLD)
    evolang("export first.db first.csv")
    evolang("new run.db study.toml", study_toml=STUDY.replace("mass", "cost"))
    assert "no column 'cost'" in evolang("add run.db --from first.csv", 1)


def test_repeated_rows_are_samples_only_in_a_noisy_run(evolang):
    for noisy, count in (("false", 2), ("true", 3)):
        evolang(f"new {noisy}.db study.toml", study_toml=f"noisy = {noisy}\n{STUDY}")
        twice = [evolang(f"add {noisy}.db --from old.csv", old_csv=OLD + OLD.split()[1])["added"] for _ in range(2)]
        assert twice == [count, 0]


@pytest.mark.parametrize("study", [STUDY, DERIVED], ids=["plain", "derived"])
def test_the_sheet_that_ask_writes_is_told(evolang, study):
    evolang("new run.db study.toml", study_toml=study)
    evolang("ask run.db")
    header, *rows = evolang("ask run.db -n 4 --csv", parse=lambda text: list(csv.reader(io.StringIO(text))))
    assert header == ["id", "x.span", "x.ribs", "x.alloy", "mass", "stress"]
    assert [[row[0], *row[4:]] for row in rows] == [[str(id), "", ""] for id in range(1, 5)]
    rows[0][4:], rows[1][4] = ["4", "600"], "failed"
    evolang("tell run.db --from sheet.csv", sheet_csv="\n".join(map(",".join, [header, *rows])))
    assert ev.Run.open("run.db").trials()["status"] == ["pending", "told", "failed", "pending", "pending"]
    assert results()[1][1:] == (4, [100 if study == STUDY else 150 + int(rows[0][2]) - 500])


def test_derived_outputs_follow_their_formulas_everywhere(evolang):
    study = DERIVED.replace("budget = 40", "budget = 3") + program("print(4, 600)")
    best = evolang("run study.toml --store run.db", study_toml=study)
    assert best["info"] == {"mass": 4, "stress": 600, "ratio": 150 + best["x"]["ribs"]}
    evolang("export run.db trials.csv")
    changed = study.replace("stress / mass", "stress / mass / 2")
    assert "its derived outputs are" in evolang("run study.toml --store run.db", 1, study_toml=changed)
    evolang("new other.db study.toml")
    evolang("add other.db --from trials.csv")
    assert results("other.db") == [(x, f, [g - 75]) for x, f, (g,) in results()]
    evolang("add other.db --from old.csv", old_csv=OLD.replace("stress", "ratio"))
    evolang("ask other.db")
    evolang("tell other.db 0 2 8")
    (x, *told), *_, added = results("other.db")
    assert (told, added) == ([2, [2 + x["ribs"] - 500]], (POINTS[1], 19, [20.25]))


def test_ask_respects_the_stored_cheap_constraints(evolang):
    def asked():
        trials = evolang("ask run.db -n 6", parse=lambda text: list(map(json.loads, text.splitlines())))
        evolang("tell run.db --from r.csv", r_csv="id,mass,stress\n" + "".join(f"{t['id']},1,1\n" for t in trials))
        return [trial["x"]["span"] / trial["x"]["ribs"] for trial in trials]

    evolang("new run.db study.toml", study_toml=f'cheap_constraints = ["20 <= span / ribs <= 50"]\n{STUDY}')
    Path("study.toml").unlink()
    assert all(20 <= ratio <= 50 for _ in range(4) for ratio in asked())
    evolang("new run.db study.toml", study_toml=STUDY)
    assert not all(20 <= ratio <= 50 for _ in range(2) for ratio in asked())
    damaged = {"derived": {}, "measured": [], "cheap_constraints": ["open('made', 'w') > 1"]}
    sql("UPDATE run SET value = ? WHERE name = 'formulas'", [(json.dumps(damaged),)])
    assert "is damaged: its formulas" in evolang("ask run.db", 1)
    assert not Path("made").exists()


@pytest.mark.parametrize(
    ("cheap", "derived", "message"),
    [
        ("spam < 3", "", "Did you mean span"),
        ("mass < 3", "", "belongs in [constraints]"),
        ("alloy > 3", "", "options are text"),
        ("span[0] > 3", "", "only a vector takes an index"),
        ("span > 3", 'a = "b"\nb = "1"', "must be derived above"),
        ("span > 3", 'span = "mass"', "a variable has that name"),
        ("span > 3", "a = 3", "must be text"),
        ("span > 3", 'mass = "span"\nstress = "ribs"', "nothing to give"),
    ],
)
def test_a_mistake_in_a_formula(evolang, cheap, derived, message):
    study = f'cheap_constraints = "{cheap}"\n{STUDY}[derived]\n{derived}'
    assert message in evolang("new run.db study.toml", 1, study_toml=study)
    assert not Path("run.db").exists()


def test_status_gives_the_pace_and_the_causes_of_failure(evolang):
    evolang("new run.db study.toml", study_toml=STUDY)
    assert evolang("status run.db").items() >= {"seconds_left": None, "failures_by_cause": []}.items()
    with ev.Run.open("run.db") as run:
        run.ask(6)
        for id, code in enumerate([1, 2, 1]):
            ending = f"Its error output ends: step {id}\nno mesh at {id}.5"
            run.fail(id, f"the program exited with code {code}; see /a b/00000{id}-2. {ending}")
        run.tell([3, 4, 5], [1, 2, 3])
    starts = [0, 0, 60, 60, 86400, 86400]  # two at a time for a minute each, with a night's pause
    sql("UPDATE trials SET asked = ?, finished = ? WHERE id = ?", [(t, t + 60, id) for id, t in enumerate(starts)])
    status = evolang("status run.db")
    assert (status["evaluations_per_hour"], status["seconds_left"]) == (120, 34 * 30)
    assert status["failures_by_cause"] == [
        {"cause": "the program exited with code 1: no mesh at 2.5", "trials": 2, "last_id": 2},
        {"cause": "the program exited with code 2: no mesh at 1.5", "trials": 1, "last_id": 1},
    ]


@pytest.mark.parametrize("line", ["new run.db study.toml", "run study.toml --store run.db"])
def test_a_bound_is_changed_only_when_that_is_asked_for(evolang, line):
    study = STUDY.replace("budget = 40", "budget = 3") + program("print(30, 400)")
    evolang(line, study_toml=study)
    evolang("add run.db --from old.csv", old_csv=OLD)
    before = results()
    assert "--change-space" in evolang(line, 1, study_toml=study.replace("1400.0", "1000.0"))
    assert results() == before
    evolang(f"{line} --change-space")
    assert results() == before
    assert "1000" in repr(ev.Run.open("run.db").space)
    assert (evolang("best run.db")["id"], evolang("best run.db")["f"]) == (-1, 21.5)


def test_a_program_gets_a_value_for_an_inactive_variable(evolang):
    study = """[variables.kernel.choices]
rbf.gamma = { low = 2, high = 4 }
linear = {}
"""
    code = "import sys; print(sys.argv[2])"
    options = "json = 'x.json'\nkeep = true\nfolder = 'trials'"
    text = "budget = 6\nseed = 1\nalgorithm = 'random_search(6)'\n" + study + program(code, options)
    evolang(
        "run study.toml --store run.db", study_toml=text.replace(f"'{code}'", f"'{code}', '{{kernel}}', '{{gamma}}'")
    )
    assert {x["kernel"] for x, _, _ in results()} == {"rbf", "linear"}
    assert all(f == pytest.approx(x.get("gamma", 3)) for x, f, _ in results())
    written = [json.loads(file.read_text()) for file in sorted(Path("trials").glob("*/x.json"))]
    assert written == [x for x, _, _ in results()]


def test_best_picks_from_a_front(evolang):
    study = STUDY.replace("de(size=6)", "nsga2").replace("[constraints]\nstress = { max = 500 }", 'life = "max"')
    evolang("new run.db study.toml", study_toml=study)
    rows = "".join(f"{9 + i},7,2024,{values}\n" for i, values in enumerate(["1,0", "2,80", "6,95", "10,100"]))
    evolang("add run.db --from old.csv", old_csv=f"span,ribs,alloy,mass,life\n{rows}")
    knee = {"id": -2, "x": POINTS[0] | {"span": 10}, "f": [2, 80], "info": {"mass": 2, "life": 80}}
    assert evolang("best run.db --knee").items() >= knee.items()
    for options, mass in {
        "--weights 1 0": 1,
        "--weights 1,20": 10,
        "--weights mass=1 --limit life=90": 6,
        "--limit mass=7 --limit life=90": 6,
    }.items():
        assert evolang(f"best run.db {options}")["f"][0] == mass
    for options, message in {
        "--limit life=101": "life is below 101",
        "--limit lif=1": "Did you mean life",
        "--weights 1": "a number for each of mass, life",
        "--weights -1 1": "0 or more",
        "--weights 1 1 --knee": "not both",
    }.items():
        assert message in evolang(f"best run.db {options}", 1)
    evolang("new one.db study.toml", study_toml=STUDY)
    evolang("add one.db --from old.csv", old_csv=OLD)
    assert "one objective" in evolang("best one.db --knee", 1)
