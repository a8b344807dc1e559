import csv
import json
import math
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evolang as ev
from evolang import recipes
from evolang.engine.ledger import DetachedTrial
from evolang.store.codec import Codec

SPACE = {"span": ev.Real(8, 14), "ribs": ev.Integer(4, 20), "alloy": ev.Choice(["2024", "=7075"])}
FIXTURES = Path(__file__).parent / "formats"


def wing(x):
    return ev.Outcome(x["span"] + x["ribs"], inequalities=[10 - x["span"]], info={"ribs": x["ribs"]})


def partly_run(path, algorithm, **options):
    """One added point, 24 results, one trial given up and two that are out."""
    run = ev.Run(SPACE, algorithm, budget=100, seed=1, retries=0, store=path, **options)
    run.add({"span": 13.0, "ribs": 19, "alloy": "2024"}, wing({"span": 13.0, "ribs": 19}))
    for _ in range(25):
        trial = run.ask(1)[0]
        run.fail(trial, "=cmd|' /C calc'!A0") if trial.id == 3 else run.tell(trial, wing(trial.x))
    run.ask(2)
    run.close()
    return run


@pytest.fixture
def path(tmp_path):
    partly_run(tmp_path / "run.db", recipes.de(10))
    return tmp_path / "run.db"


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def foreign(path):
    path.unlink()
    execute(path, "CREATE TABLE customers (name)")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:-10]), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:50]), "cut short"),
        (lambda path: path.write_text("x"), "not an evolang run file"),
        (lambda path: path.write_text("span,f\n" * 500), "not an evolang run file"),
        (foreign, "not an evolang run file"),
        (lambda path: execute(path, "PRAGMA user_version = 2"), "format 2.*Upgrade"),
        (lambda path: execute(path, "UPDATE journal SET data = zeroblob(9) || data"), "damaged"),
        (lambda path: execute(path, "DELETE FROM journal"), "damaged"),
        (lambda path: execute(path, "DELETE FROM run WHERE name = 'settings'"), "damaged"),
    ],
)
def test_a_bad_file_is_named_and_left_alone(path, spoil, message):
    spoil(path)
    before = path.read_bytes()
    for attempt in (ev.Run.open, lambda path: ev.Run(SPACE, recipes.de(10), store=path)):
        with pytest.raises(ev.StoreError, match=message):
            attempt(path)
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


def test_a_missing_file_is_not_made_by_opening_it(tmp_path):
    with pytest.raises(ev.StoreError, match="does not exist"):
        ev.Run.open(tmp_path / "none.db")
    with pytest.raises(ev.PipelineError):
        ev.Run(ev.Bits(4), recipes.cma_es(), store=tmp_path / "none.db")
    assert not list(tmp_path.iterdir())


def test_a_file_never_starts_code(path, tmp_path):
    text = json.dumps(f"__import__('pathlib').Path({str(tmp_path / 'ran')!r}).touch()").replace("'", "''")
    execute(path, f"UPDATE run SET value = '{text}' WHERE name = 'algorithm'")
    assert ev.Run.open(path).algorithm is None
    execute(path, f"UPDATE run SET value = '{text}' WHERE name = 'space'")
    with pytest.raises(ev.StoreError, match="damaged"):
        ev.Run.open(path)
    assert not (tmp_path / "ran").exists()


def test_random_damage_gives_an_error_or_a_run(path):
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    used = [i for i, byte in enumerate(whole) if byte]
    for _ in range(150):
        data = bytearray(whole)
        data[rng.choice(used)] = rng.randrange(256)
        path.write_bytes(data)
        try:
            run = ev.Run.open(path)
            run.result(), run.trials()
        except ev.StoreError:
            refused += 1
    assert 10 < refused < 150


FULL_DISK = """
import resource, signal, sys, evolang as ev
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
run, outcome = ev.Run.open(sys.argv[1]), ev.Outcome(-1.0, [0], info="long" * 100_000)
trial, room = run.pending()[0], resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, room[1]))
try:
    run.tell(trial, outcome)
except ev.StoreError as error:
    print(error, len(run.pending()), run.result().f > 0)
resource.setrlimit(resource.RLIMIT_FSIZE, room)
run.tell(trial, outcome)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_full_disk_changes_nothing_and_the_tell_can_be_repeated(path):
    said = subprocess.run([sys.executable, "-c", FULL_DISK, path], capture_output=True, text=True, check=True).stdout
    assert "disk is full" in said
    assert said.endswith("2 True\n")
    assert ev.Run.open(path).result().f == -1


def test_trials_as_columns_csv_and_json_lines(path):
    run = ev.Run.open(path)
    run.tell(run.pending(), [math.nan, ev.Outcome(math.inf, [0])])
    table = pd.DataFrame(run.trials()).set_index("id")
    assert table.status.value_counts().to_dict() == {"told": 26, "failed": 1, "added": 1}
    told = table[table.status == "told"][:-2]
    assert (told.f == told["x.span"] + told["x.ribs"]).all()
    assert (told["inequalities[0]"] == 10 - told["x.span"]).all()
    assert (pd.to_datetime(told.finished) >= pd.to_datetime(told.asked)).all()
    assert told["info"].tolist() == [{"ribs": ribs} for ribs in told["x.ribs"]]

    run.export(path.with_suffix(".csv"))
    assert pd.read_csv(path.with_suffix(".csv")).f.tolist() == pytest.approx(table.f.tolist(), nan_ok=True)
    with path.with_suffix(".csv").open(encoding="utf-8-sig", newline="") as file:
        cells = {cell for row in csv.reader(file) for cell in row}
    assert {"'=7075", "'=cmd|' /C calc'!A0"} <= cells
    assert not [cell for cell in cells if cell.startswith("=")]

    run.export(path.with_suffix(".jsonl"))
    rows = [
        json.loads(line, parse_constant=pytest.fail) for line in path.with_suffix(".jsonl").read_text().splitlines()
    ]
    assert (rows[4]["error"], rows[-2]["f"], rows[-1]["f"]) == ("=cmd|' /C calc'!A0", None, math.inf)


def front(x):
    return [x["span"], x["ribs"] - x["span"]]


STORED = {
    "de": (wing, SPACE, recipes.de(10), {"cache": True}),
    "islands": (wing, SPACE, ev.islands([recipes.pso(5), recipes.ga(6)]), {}),
    "asynchronous": (wing, SPACE, ev.asynchronous(recipes.de(10)), {}),
    "auto": (wing, SPACE, None, {}),
    "noisy": (wing, SPACE, recipes.es_plus(3, 6), {"noisy": True}),
    "front": (front, SPACE, recipes.nsga2(8), {"objectives": 2}),
    "game": (lambda pair: pair[0] - pair[1], ev.Real(0, 1), recipes.competitive(recipes.ga(4)), {}),
    "trees": (lambda f: abs(f(2) - 7), ev.Tree(["add", "mul"], ["x"], constants=ev.Real(0, 1)), recipes.gp(8), {}),
}


def write_fixture(kind, path):
    """How the files of a new format are made: 24 results, a failure, and two trials that are out."""
    objective, space, algorithm, options = STORED[kind]
    with ev.Run(space, algorithm, budget=100, seed=1, retries=0, store=path, **options) as run:
        for _ in range(25):
            trial = run.ask(1)[0]
            run.fail(trial, "no licence") if trial.id == 3 else run.tell(trial, objective(trial.x))
        run.ask(2)
        run.export(path.with_suffix(".jsonl"))
        path.with_suffix(".txt").write_text(summary(run))


def summary(run):
    result = run.result()
    best = result.front.f.tolist() if result.population.f.ndim > 1 else [result.f, str(result.x)]
    counts = [result.evaluations, result.failures, result.generations, run.pending().ids.tolist()]
    return json.dumps([best, counts, result.population.f.tolist(), result.history["best"].tolist()])


@pytest.mark.filterwarnings("ignore:.*(other points|other stages)")  # another machine or version may replay otherwise
@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("*.db")), ids=lambda path: path.stem)
def test_files_of_every_format_open_whole_and_go_on(fixture, tmp_path):
    path, (*problem, options) = shutil.copy(fixture, tmp_path), STORED[fixture.stem.partition("-")[2]]
    run = ev.Run.open(path)
    run.export(tmp_path / "trials.jsonl")
    assert (tmp_path / "trials.jsonl").read_text() == fixture.with_suffix(".jsonl").read_text()
    assert (summary(run), run.algorithm is None) == (fixture.with_suffix(".txt").read_text(), False)
    before, after = run.result().history, ev.minimize(*problem, budget=50, store=path, **options)
    assert (after.evaluations, after.history[: len(before)].tobytes()) == (50, before.tobytes())


def test_a_file_that_is_written_now_reads_back_the_same(tmp_path):
    write_fixture("auto", tmp_path / "run.db")
    assert summary(ev.Run.open(tmp_path / "run.db")) == (tmp_path / "run.txt").read_text()


@pytest.mark.parametrize("dtype", [float, bool, "i2"])
def test_trials_that_are_out_are_written_as_any_other_tuples(dtype):
    codec, shared = Codec(str, str), np.ones(2)
    trials = {id: DetachedTrial(np.arange(id, id + 3).astype(dtype), "point", id % 2) for id in (7, 0, 12)}
    plain = {id: tuple(trial) for id, trial in trials.items()}
    assert codec.dumps([shared, trials, np.zeros(1), shared]) == codec.dumps([shared, plain, np.zeros(1), shared])
