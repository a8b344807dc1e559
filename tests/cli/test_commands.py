import json
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import evolang as ev
from evolang.cli import main

STUDY = """algorithm = "de(size=6)"
budget = 9
seed = 1
[variables]
span = { low = 8.0, high = 14.0 }
ribs = { low = 4, high = 20, type = "integer" }
alloy = { choices = ["2024", "7075"] }
"""
WITH_A_PROGRAM = f"""{STUDY}[objectives]
mass = "min"
[constraints]
stress = {{ max = 500 }}
[command]
run = ['{sys.executable}', "-S", "wing.py"]
"""
WING = "import sys; span, ribs = map(float, sys.argv[1:3]); print(span + ribs, 500 * span / ribs)"


@pytest.fixture
def evolang(evolang):
    """These tests read a line of JSON for each trial."""
    return partial(evolang, parse=lambda out: list(map(json.loads, out.splitlines())))


@pytest.fixture
def asked(evolang):
    evolang("new run.db study.toml")
    return evolang("ask run.db -n 8")


def test_ask_and_tell(evolang, asked):
    assert [(trial["id"], list(trial["x"])) for trial in asked] == [(i, ["span", "ribs", "alloy"]) for i in range(6)]
    assert "waits for 6" in evolang("ask run.db", 4)
    assert (evolang("pending run.db"), evolang("status run.db")[0]["state"]) == (asked, "waiting")
    assert "no result yet" in evolang("best run.db", 1)
    for id, value in enumerate(["-1.5e-3", "3", "-1D-9", "nan", "inf", "--failed"]):
        evolang(f"tell run.db {id} {value}")
    assert evolang("best run.db")[0].items() >= {"x": asked[0]["x"], "f": -1.5e-3}.items()
    assert evolang("ask run.db -n 4") == asked[5:]
    evolang("tell run.db 5 1")
    for trial in evolang("ask run.db -n 4"):
        evolang(f"tell run.db {trial['id']} 2")
    assert "finished" in evolang("ask run.db", 3)
    assert evolang("status run.db")[0].items() >= {"state": "finished", "evaluations": 9}.items()
    assert [row["f"] for row in evolang("export run.db --format jsonl")][:4] == [-1.5e-3, 3, -1e-9, None]
    Path("study.toml").write_text(STUDY.replace("budget = 9", "budget = 10"))
    evolang("new run.db study.toml")
    assert evolang("ask run.db")[0]["id"] == 8


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("tell run.db 99 1", "Trial 99 is unknown"),
        ("tell run.db 0 1,5", "not a number"),
        ("tell run.db 0 1 2", "has 1 values"),
        ("tell run.db 0", "Give tell"),
        ("tell run.db --from none.csv", "none.csv: No such file"),
        ("ask none.db", "does not exist"),
        ("best study.toml", "not an evolang run file"),
        ("new other.db run.db", "run.db"),
        ("export run.db run.db", "ends in .csv"),
        ("run run.db", "is a run file"),
        ("run study.toml", "names no program"),
        ("solve rastrigen", "Did you mean rastrigin"),
        ("explain cmaes", "Did you mean cma_es"),
        ("explain " + "(" * 5000, "nested"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_is_one_message(evolang, asked, line, message):
    assert message in evolang(line, 1)
    assert evolang("pending run.db") == asked


def test_the_other_commands(evolang):
    assert [line.split()[0] for line in evolang("recipes", parse=str.splitlines)] == list(ev.recipes.catalog)
    assert "join." in evolang("explain study.toml", parse=str)
    assert evolang("solve sphere --dim 3 --budget 2000 --seed 1")[0]["f"] < 1e-6


def test_run_optimises_a_program_and_resumes(evolang):
    Path("study.toml").write_text(WITH_A_PROGRAM)
    Path("wing.py").write_text(WING)
    evolang("run study.toml")
    (best,) = evolang("run study.toml --budget 25 --workers 2")
    space = {"span": ev.Real(8, 14), "ribs": ev.Integer(4, 20), "alloy": ev.Choice(["2024", "7075"])}
    wing = lambda x: ev.Outcome(x["span"] + x["ribs"], [500 * x["span"] / x["ribs"] - 500])  # noqa: E731
    direct = ev.minimize(wing, space, ev.recipes.de(6), budget=25, seed=1)
    assert (best["feasible"], best["evaluations"], best["x"], best["f"]) == (True, 25, direct.x, direct.f)
    assert evolang("run study.toml --budget 25 --store unbroken.db") == [best] == evolang("best study.db")
    Path("study.toml").write_text(WITH_A_PROGRAM.replace("500", "400"))
    assert "another run" in evolang("run study.toml --budget 200", 1)
    assert b"wing.py" not in Path("study.db").read_bytes()


def test_several_objectives_give_a_front(evolang):
    study = WITH_A_PROGRAM.replace("de(size=6)", "auto")
    Path("study.toml").write_text(study.replace("[constraints]\nstress = { max = 500 }", 'stress = "min"'))
    Path("wing.py").write_text(WING)
    mass, stress = zip(
        *sorted(member["f"] for member in evolang("run study.toml --budget 45")[0]["front"]), strict=True
    )
    assert len(mass) > 1
    assert list(stress) == sorted(stress, reverse=True)


def test_solve_judges_a_front(evolang):
    assert evolang("solve dtlz2 --dim 3 --budget 200 --seed 0")[0]["igd"] < 0.2


def test_a_program_that_always_fails_shows_its_error(evolang):
    Path("study.toml").write_text(WITH_A_PROGRAM)
    Path("wing.py").write_text("raise SystemExit('no licence')")
    assert "9 failed\nThe last failure: the program exited" in (said := evolang("run study.toml", 1))
    assert "no licence" in said
    Path("wing.py").write_text(WING)
    assert evolang("run study.toml --budget 30")[0]["f"] > 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGTERM")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_notice_from_a_batch_system_loses_nothing(evolang, workers):
    Path("study.toml").write_text(WITH_A_PROGRAM)
    Path("wing.py").write_text(f"import os, time; time.sleep(60 * (os.environ['EVOLANG_TRIAL'] > '2'))\n{WING}")
    line = [sys.executable, "-m", "evolang", "run", "study.toml", f"--workers={workers}"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        while not Path(f"study.trials/00000{2 + workers}/stdout.txt").exists():
            with suppress(subprocess.TimeoutExpired):
                pytest.fail(f"it ended with {process.wait(0.05)}")
        process.send_signal(signal.SIGTERM)
        assert "interrupted" in process.communicate(timeout=30)[1]
    assert process.returncode == 130
    assert evolang("status study.db")[0].items() >= {"evaluations": 3, "pending": workers, "failed": 0}.items()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_study_from_windows(evolang, asked, encoding):
    Path("windows.toml").write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    evolang("new windows.db windows.toml")
    assert evolang("ask windows.db -n 8") == asked


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget", "budgte", "Did you mean budget"),
        ("low = 8.0", "min = 8.0", "Did you mean low"),
        ('"integer"', '"int"', "Did you mean integer"),
        ("8.0", "8,0", "decimal point"),
        ("8.0", "18.0", "'span'"),
        ("= 9", '= "9"', "must be a number"),
        ("size=6", "sise=6", "sise"),
        ('"de(size=6)"', '"C:\\Users"', "single quotes"),
        ('"7075"] }', '"7075"] }\nworkers = 2', "Move it to the top"),
        ("de(size=6)", "de(size=6)" + " >> x" * 100_000, "too many stages"),
        ("de(size=6)", "de(size=6)" + " >> x" * 300_000, "the limit is 1,000,000"),
        ("= 9", "= " + "[" * 5000, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_in_a_study(evolang, old, new, message):
    Path("study.toml").write_text(STUDY.replace(old, new))
    assert message in evolang("new run.db study.toml", 1)
    assert not Path("run.db").exists()


@pytest.mark.parametrize(
    "data",
    [
        b"id,f\n0,1234.5\n1,-0.25\n2,failed\n3,\n",
        "\ufeffWing results;;\r\n\r\n ID ;Note;F\r\n0;a;1.234,5\r\n;;\r\n1;;\u22120,25\r\n2;;FAILED\r\n".encode(),
        "Id\tValue\r\n0\t1234.5\r\n1\t-2.5E-01\r\n2\tfailed\r\n".encode("utf-16"),
        b'sep=,\nid,f,note\n0,"1234,5",\xb5\n1.0,"-0,25"\n2,fail',
    ],
)
def test_results_from_a_spreadsheet(evolang, asked, data):
    Path("results.csv").write_bytes(data)
    for _ in range(2):
        evolang("tell run.db --from results.csv")
    trials = ev.Run.open("run.db").trials()
    assert (trials["f"][:2], trials["status"][2:4]) == ([1234.5, -0.25], ["failed", "pending"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,f\n0,1\n1,2,5", "line 3 has more cells"),
        ("id;f\n0;1\n1;1.234", "could be over a thousand"),
        ("id;f\n0;1,5\n1;2.5", "one decimal mark"),
        ("id,f\n0,1\n1,#DIV/0!", "line 3 has '#DIV/0!'"),
        ("id,f\n0,1\n0,2", "Trial 0"),
        ("id,f\n0,1\n77,failed", "Trial 77 is unknown"),
        ("id,mass\n0,1", "no column 'f'"),
        ("0,1", "no header"),
        ("PK\3\4", "workbook"),
    ],
)
def test_a_bad_sheet_is_refused_whole(evolang, asked, text, message):
    Path("results.csv").write_text(text)
    assert message in evolang("tell run.db --from results.csv", 1)
    assert evolang("pending run.db") == asked


def test_an_export_can_be_filled_in_and_told(evolang, asked):
    evolang("export run.db trials.csv")
    Path("trials.csv").write_bytes(Path("trials.csv").read_bytes().replace(b",,1,", b",2.5,1,", 2))
    evolang("tell run.db --from trials.csv")
    assert ev.Run.open("run.db").trials()["f"][:3] == [2.5, 2.5, None]


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(0, 200), st.integers(0, 9), st.text('[]{}="\n,.;-019 eidf\0') | st.text())
def test_edited_files_never_give_a_traceback(evolang, asked, place, length, text):
    for whole, line in ((STUDY, "explain edited.toml"), ("id,f\n0,1.5\n1,2\n", "tell run.db --from edited.toml")):
        start = place % len(whole)
        Path("edited.toml").write_text(whole[:start] + text + whole[start + length :], encoding="utf-8")
        assert main(line.split()) in (0, 1)
