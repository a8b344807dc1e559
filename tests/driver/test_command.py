import json
import math
import os
import select
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evolang as ev
from evolang.driver.command import dakota, outputs
from evolang.driver.command.inputs import Filler

PYTHON = [sys.executable, "-S", "-c"]
POINT = {"span": 9.5, "ribs": 7, "alloy": "a b; touch hacked", "on": [True, False]}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printing(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return ev.Command([*PYTHON, f"import sys; sys.stdout.buffer.write(bytes.fromhex({data.hex()!r}))"], **options)(0)


def echoed(code, *arguments, **options):
    """What an expression comes to in the program."""
    program = f"import json, sys; print(json.dumps(dict(f=0, seen={code})))"
    return ev.Command([*PYTHON, program, *arguments], **options)(POINT, id=4, seed=5).info["seen"]


def test_inputs_as_arguments_json_and_templates(tmp_path):
    assert echoed("sys.argv[1:]") == ["9.5", "7", POINT["alloy"], "1", "0"]
    arguments = ["--span={span:.2f}", "{ribs}", "{alloy}", "{on}", "{id}-{seed}"]
    assert echoed("sys.argv[1:]", *arguments) == ["--span=9.50", "7", POINT["alloy"], "1", "0", "4-5"]
    assert echoed("json.load(open('in.json'))", json="in.json") == POINT
    (tmp_path / "deck.in").write_bytes(b"\xb5 {span:8.3f}{ribs:4d}\r\n{alloy} {on[0]}{on[1]} {own} { x }")
    (tmp_path / "mesh").write_text("nodes")
    deck = echoed(
        "[open(n, 'rb').read().decode('latin1') for n in ('deck.in', 'mesh')]", templates="deck.in", files="mesh"
    )
    assert deck == [f"µ    9.500   7\r\n{POINT['alloy']} 10 {{own}} {{ x }}", "nodes"]
    assert not list((tmp_path / "trials").iterdir())


def test_a_variable_that_reaches_nothing_is_an_error():
    with pytest.raises(ValueError, match="never see ribs"):
        echoed("0", "{span}", "{rib}", "{alloy}", "{on}")


@posix
def test_a_shell_only_when_asked_for_and_values_stay_text(tmp_path):
    with pytest.raises(ValueError, match="shell=True"):
        ev.Command("echo 1")
    assert ev.Command("printf %s {alloy} | wc -c", shell=True, keep=True)({"alloy": POINT["alloy"]}).value == 17
    assert not list(tmp_path.rglob("hacked"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.0D+5", 1e5),
        (" 0.5771964-104\r\n", 0.5771964e-104),
        ("-.5d-3\n\n", -5e-4),
        ("-Infinity", -math.inf),
        ("2.5".encode("utf-16"), 2.5),
        ('\ufeff{"f": "1D2", "mesh": [1]}', 100),
        ("[3]", 3),
    ],
)
def test_numbers(text, value):
    assert printing(text).value == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("*****", "not a number"),
        (" \n", "is empty"),
        ("1,5", "has 2 items"),
        ("1_0", "not a number"),
        ("12-104", "not a number"),
        ("mass 3", "give a pattern"),
        ('{"g": 1}', "no 'f'"),
        ('{"f": true}', "not a number"),
        ("[" * 60 + "]" * 60, "nested"),
        ("[" * 9000, "not JSON"),
    ],
    ids=lambda text: text[:12],
)
def test_what_is_no_result(text, cause):
    with pytest.raises(ev.Failure, match=cause):
        printing(text)


def test_patterns_and_constraints():
    limits = {"stress": {"min": 1, "max": 500}, "lift": {"equals": 2}}
    patterns = {name: rf"^{name} = (\S+)" for name in ("mass", "stress", "lift")}
    text = "mass = 9\nlift = 2.5\nstress = 6D2\nmass = 3\n"
    outcome = printing(text, pattern=patterns, objectives="mass", constraints=limits)
    assert (outcome.value, outcome.inequalities, outcome.equalities) == (3, [-599, 100], [0.5])


def test_a_failed_trial_keeps_its_folder_and_error_output(tmp_path):
    program = "import sys; {x} > 5 and sys.exit('mesh broke'); open('out', 'w').write(str({x}))"
    command = ev.Command([*PYTHON, program], output="out")
    result = ev.minimize(command, ev.Integer(0, 9), x0=[9, 0], budget=3, retries=0, store="run.db", workers=2)
    assert (result.x, result.f) == (0, 0)
    assert "exited with code 1" in (error := ev.Run.open("run.db").trials()["error"][0])
    assert error.endswith("mesh broke")
    assert (tmp_path / "trials" / "000000" / "stderr.txt").read_text() == "mesh broke\n"
    assert not (tmp_path / "trials" / "000001").exists()
    with pytest.raises(ev.Failure, match="out cannot be read"):
        printing("1", output="out")
    with pytest.raises(ev.Failure, match="larger than"):
        ev.Command([*PYTHON, "print('1' * 17_000_000)"])(0)


@posix
def test_a_time_out_kills_the_children_too(tmp_path):
    os.mkfifo(tmp_path / "alive")
    reader = os.open(tmp_path / "alive", os.O_RDONLY | os.O_NONBLOCK)
    command = ev.Command(f"(echo up; sleep 60) > {tmp_path}/alive & sleep 60; echo", shell=True, timeout=0.5)
    with pytest.raises(ev.Failure, match=r"timed out after 0.5 s"):
        command(0)
    time.sleep(0.2)
    assert (os.read(reader, 9), os.read(reader, 9)) == (b"up\n", b"")  # the end of the pipe: nobody holds it
    os.close(reader)


@posix
def test_the_program_dies_with_a_driver_that_is_killed(tmp_path):
    os.mkfifo(tmp_path / "alive")
    code = f"import evolang; evolang.Command('(sleep 0.3; echo up; sleep 60) > {tmp_path}/alive; echo', shell=True)(0)"
    with subprocess.Popen([sys.executable, "-c", code]) as driver, open(tmp_path / "alive") as pipe:
        pipe.readline()
        driver.kill()
        assert select.select([pipe], [], [], 10)[0]


@posix
def test_trials_never_read_each_others_files_or_old_results(tmp_path):
    (tmp_path / "case").mkdir()
    for name, text in {"scratch": "9", "case/out": "9", "case/run": "#!/bin/sh\nx=7; echo {x}${x}"}.items():
        (tmp_path / name).write_text(text)
        os.utime(tmp_path / name, (0, 0))
    (tmp_path / "case/run").chmod(0o755)
    writing = ["sh", "-c", "echo {x} > $0; cat $0", "scratch"]
    assert ev.Command(writing, files="scratch")(2).value == 2
    with pytest.raises(ValueError, match="all trials share it"):
        ev.Command(writing)(2)
    with pytest.raises(ev.Failure, match="out cannot be read"):
        ev.Command(["true"], files="case", output="case/out")(2)
    for files in ([], ["case"]):
        assert ev.Command(["case/run"], templates="case/run", files=files)(2).value == 27


def test_limits_cannot_change_under_stored_results():
    def run(limit):
        command = ev.Command([*PYTHON, "print({x}, {x})"], constraints={"stress": {"max": limit}})
        ev.minimize(command, ev.Real(0, 1), budget=1, store="run.db")

    run(5)
    with pytest.raises(ev.StoreError, match="its outputs are"):
        run(1)
    table = ev.Run.open("run.db").trials()
    assert table["stress"] == table["x"]


DRIVER = """
import sys
lines = [line.split() for line in open(sys.argv[1])]
values = {tag: float(value) for value, tag in lines[1 : 1 + int(lines[0][0])]}
open(sys.argv[2], "w").write("%r f\\n%r c\\n" % ((values["x1"] - 1) ** 2 + values["x2"] ** 2, values["x1"]))
"""


def test_a_dakota_driver(tmp_path):
    (tmp_path / "driver.py").write_text(DRIVER)
    command = ev.Command([sys.executable, "-S", "driver.py"], dakota=True, constraints={"c": {"max": 0}})
    space, options = ev.Real(-2, 2, dim=2), {"algorithm": ev.recipes.de(8), "budget": 24, "seed": 1}
    found = ev.minimize(command, space, workers=2, **options).population
    direct = ev.minimize(lambda x: ev.Outcome((x[0] - 1) ** 2 + x[1] ** 2, [x[0]]), space, **options).population
    assert np.c_[found.x, found.f, found.violation] == pytest.approx(np.c_[direct.x, direct.f, direct.violation])


def test_dakota_parameters_files(tmp_path):
    def written(form):
        command = ev.Command([*PYTHON, "open('results.out', 'w').write('1')"], dakota=form, keep=True, folder=str(form))
        command({"n": 3, "s": "oak", "w": 1.5}, id=6)
        return [
            " ".join(line.split()) for line in (tmp_path / str(form) / "000006" / "params.in").read_text().splitlines()
        ]

    assert "|".join(written(True)) == (
        "3 variables|1.5000000000000000e+00 w|3 n|oak s|1 functions|1 ASV_1:f|"
        "1 derivative_variables|1 DVV_1:w|0 analysis_components|7 eval_id|0 metadata"
    )
    assert written("aprepro")[::3] == [
        "{ DAKOTA_VARS = 3 }",
        '{ s = "oak" }',
        "{ DAKOTA_DER_VARS = 1 }",
        "{ DAKOTA_EVAL_ID = 7 }",
    ]


def test_dakota_results_files():
    for text in ("1 2", "1.0D0 a\n2 b\n[ 3 4 ]\n", "2 g\n1 f"):
        assert dakota.results(text, ["f", "g"]) == {"f": 1, "g": 2}
    for text in ("FAIL", "1 f", "***** f\n2 g", "1 f\n***** g", "1 2 3"):
        with pytest.raises(ev.Failure):
            dakota.results(text, ["f", "g"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"argv": ["no-such-simulator"]}, "not found"),
        ({"templates": ["none.in"]}, "does not exist"),
        ({"files": ["."]}, "holds the trials"),
        ({"constraints": {"stress": {"min": 5, "max": 1}}}, "min above its max"),
        ({"output": "../out"}, "inside the trial's folder"),
        ({"pattern": r"mass = \S+"}, "one group"),
        ({"constraints": {"stress": {"maxi": 1}}}, "Did you mean max"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(ValueError, match=message):
        ev.Command(**{"argv": PYTHON} | options)


@given(st.text('0123456789.+-eEDf{}[]":, \n*x') | st.text() | st.floats().map(json.dumps))
def test_any_output_is_one_number_or_a_failure(text):
    for read in (outputs.from_numbers, outputs.from_json, dakota.results):
        with suppress(ev.Failure):
            assert type(read(text, ["f"])["f"]) is float
    assert Filler({"absent": 1}).text(text) == text
