"""What the commands say of a run that is unfinished or has no value, and the studies that they forgive."""

import io
import sys
from pathlib import Path

import pytest

import evolang as ev
from evolang.cli import main
from evolang.cli.study import Study
from evolang.store.claim import Claim

STUDY = """budget = 2
seed = 1
algorithm = "de"
[variables]
"σ" = { low = 8.0, high = 14.0 }
[objectives]
mass = "min"
"""
TWO = 'cost = "min"\n'


def with_program(code, study=STUDY, options=""):
    text = f"{study}[command]\nrun = ['{sys.executable}', '-S', '-c', '{code}']\n{options}"
    Path("study.toml").write_text(text, encoding="utf-8")


@pytest.mark.parametrize("study", [STUDY, STUDY.replace('"de"', '"nsga2"') + TWO], ids=["one", "two"])
def test_every_command_gives_the_stored_failure(evolang, study):
    with_program('print("heavy")', study)
    first = evolang("run study.toml", 1)
    cause = "'heavy', which is not a number" if TWO not in study else "has 1 items"
    status = evolang("status study.db")
    for said in (first, evolang("run study.toml", 1), evolang("best study.db", 1), status["message"]):
        assert cause in said
        assert "NaN" not in said
    assert cause in status["last_failure"]


def test_results_that_were_all_nan_are_called_so(evolang):
    with_program('print("nan")')
    assert "all NaN" in evolang("run study.toml", 1)


@pytest.mark.parametrize("asked", [1, 2])
def test_status_says_whether_a_driver_is_at_work(evolang, asked):
    evolang("new run.db study.toml")
    evolang(f"ask run.db -n {asked}", parse=str)
    claim = Claim("run.db")
    held = evolang("status run.db")
    claim.release()
    left = evolang("status run.db")
    assert (held["driver"], held["message"]) == (True, "A driver is at work on the run.")
    assert (left["driver"], left["state"]) == (False, held["state"])
    assert "unfinished" in left["message"]
    assert "To resume" in left["message"]
    for id in range(2):
        evolang("ask run.db", 0 if id == 0 and asked == 1 else 4)
        evolang(f"tell run.db {id} 1")
    assert evolang("status run.db")["message"] == "The budget is spent."


def test_the_home_folder_and_all_cores(evolang, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    with_program("print(1)", f'store = "~/a.db"\nworkers = -1\n{STUDY}', 'folder = "~/cases"\n')
    evolang("run study.toml")
    evolang("run study.toml --store=~/b.db --workers -1")
    evolang("export ~/b.db ~/b.csv")
    assert {path.name for path in home.iterdir()} >= {"a.db", "b.db", "b.csv", "cases"}
    assert {path.name for path in tmp_path.iterdir()} == {"home", "study.toml"}


def test_a_study_in_capitals_and_in_a_code_page(tmp_path, capsys):
    text = 'algorithm = "DE" # ä\n[variables]\n"Höhe" = { low = 1, high = 3, type = "Integer" }\n'
    (tmp_path / "study.toml").write_bytes(f'{text}[objectives]\nmass = "MIN"\nlift = "Max"'.encode("cp1252"))
    study = Study(tmp_path / "study.toml")
    assert (study.space, study.options["direction"]) == ({"Höhe": ev.Integer(1, 3)}, ["min", "max"])
    assert study.algorithm == ev.recipes.de()
    assert "read as cp1252" in capsys.readouterr().err


def test_redirected_output_is_utf8(evolang, monkeypatch):
    evolang("new run.db study.toml")
    evolang("ask run.db")
    for name, line in {"stdout": "export run.db", "stderr": "best σ.db"}.items():
        with monkeypatch.context() as patch:
            patch.setattr(sys, name, stream := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
            main(line.split())
        assert "σ".encode() in stream.buffer.getvalue()


def test_each_point_of_a_front_has_its_id_and_info(evolang):
    Path("study.toml").write_text(STUDY.replace('"de"', '"nsga2"') + TWO, encoding="utf-8")
    evolang("new run.db study.toml")
    asked = [evolang("ask run.db"), evolang("ask run.db")]
    evolang("tell run.db 0 5 1")
    evolang("tell run.db 1 2 3")
    assert evolang("best run.db")["front"] == [
        asked[1] | {"f": [2, 3], "info": {"mass": 2, "cost": 3}},
        asked[0] | {"f": [5, 1], "info": {"mass": 5, "cost": 1}},
    ]
