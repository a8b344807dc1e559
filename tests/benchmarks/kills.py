"""SIGKILL stored runs at random moments until they end: python tests/benchmarks/kills.py [--kills N] [CASE ...]

Each victim is a real process, forked so that it starts quickly. It logs each trial before it evaluates it, and
again when `tell` has returned. The log then shows whether a result that was accepted is lost or run again, and
the value of a point shows whether it stands with that point.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import contextlib
import io
import json
import random
import signal
import tempfile
import time
import traceback
import warnings
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

import evolang as ev
from evolang import cli, init, join, recipes, select

SPACE = ev.Real(-5, 5, dim=4)


@ev.stage
def drift(pop, ctx):
    """A user's stage with a state."""
    ctx.state["wind"] = 0.5 * ctx.state.get("wind", np.zeros(4)) + ctx.rng.normal(size=4) / 10
    return pop.with_genes(pop.x + ctx.state["wind"] + ctx.rng.normal(size=pop.x.shape) / 10)


def value(x):
    """Of a point; or of a match, which is two."""
    squares = [sum(v * v for v in point) for point in np.reshape(x, (-1, 4)).tolist()]
    return squares[0] if len(squares) == 1 else squares[1] - squares[0]


def ask_and_tell(algorithm, store, budget, log):
    run = ev.Run(SPACE, algorithm, budget=budget, seed=1, store=store)
    while not run.done:
        for trial in reversed(list(run.ask(3))):
            log("asked", trial.id, np.ravel(trial.x).tolist())
            run.tell(trial, value(trial.x))
            log("told", trial.id)
    return run.result()


def minimize(algorithm, store, budget, log, **options):
    def objective(x, *, id):
        log("evaluated" if options else "alone", id, x.tolist())
        return value(x)

    return ev.minimize(objective, SPACE, algorithm, budget=budget, seed=1, store=store, progress=False, **options)


def attached(store, budget, log):
    """One of several processes. When nothing can be asked, it takes over a trial that may have lost its process."""
    run = ev.Run.open(store)
    while not run.done:
        for trial in run.ask(2) or run.pending()[:1]:
            log("evaluated", trial.id, trial.x.tolist())
            run.tell(trial, value(trial.x))
            log("told", trial.id)


def command(*words):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()) as said:
        code = cli.main(list(map(str, words)))
    assert code in (0, 3, 4), said.getvalue()
    return [json.loads(line) for line in printed.getvalue().splitlines()]


STUDY = """
budget = {budget}
seed = 1
[variables]
x = {{ low = -5.0, high = 5.0, dim = 4 }}
[command]
run = ["awk", "-v", "OFMT=%.17g", "-f", "bowl.awk", "{{id}}", "{{x}}"]
"""
PROGRAM = r"""BEGIN {
    a = ARGV[2]; b = ARGV[3]; c = ARGV[4]; d = ARGV[5]
    printf "[%s, \"alone\", %s, [%s, %s, %s, %s]]\n", ENVIRON["LIFE"], ARGV[1], a, b, c, d >> ENVIRON["LOG"]
    print a * a + b * b + c * c + d * d
}"""


def write_study(store, budget):
    store.with_name("bowl.awk").write_text(PROGRAM)
    store.with_suffix(".toml").write_text(STUDY.format(budget=budget))


def evolang_run(store, budget, log):
    os.environ.update(LIFE=str(os.getpid()), LOG=str(store.with_name("log")))
    command("run", store.with_suffix(".toml"))


def evolang_ask_and_tell(store, budget, log):
    command("new", store, store.with_suffix(".toml"))
    while trials := command("pending", store) or command("ask", store, "-n", 3):
        for trial in trials:
            log("asked", trial["id"], trial["x"]["x"])
            command("tell", store, trial["id"], repr(value(trial["x"]["x"])))
            log("told", trial["id"])


class Case(NamedTuple):
    drive: Any
    repeats: bool = False  # it must end bit for bit as the unbroken run
    prepare: Any = None
    processes: int = 1


def generational(algorithm):
    return Case(partial(ask_and_tell, algorithm), repeats=True)


def shared(algorithm):
    def make(store, budget):
        ev.Run(SPACE, algorithm, budget=budget, seed=1, store=store).close()

    return Case(attached, prepare=make, processes=3)


CASES = {
    "default": generational(None),
    "cma_es": generational(recipes.cma_es()),
    "memetic": generational(recipes.memetic(6)),
    "islands": generational(ev.islands([recipes.de(6), recipes.pso(5), recipes.cma_es()], every=2)),
    "games": generational(recipes.competitive(recipes.ga(8))),
    "teams": generational(recipes.cooperative(2, recipes.de(6), steps=2)),
    "own": generational(ev.Algorithm(init.uniform(12), select.tournament(2) >> drift() >> join.elitist(1))),
    "minimize": Case(partial(minimize, None), repeats=True),
    "asynchronous": Case(partial(ask_and_tell, ev.asynchronous(recipes.pso(8)))),
    "threads": Case(partial(minimize, ev.asynchronous(recipes.de(8)), workers=3, threads=True)),
    "run": Case(evolang_run, prepare=write_study),
    "tell": Case(evolang_ask_and_tell, prepare=write_study),
    "shared": shared(None),
    "shared_asynchronous": shared(ev.asynchronous(recipes.de(8))),
}


def start(case, store, budget):
    if pid := os.fork():
        return pid
    try:
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*(is offered yet again|by another program)")
        file = os.open(store.with_name("log"), os.O_WRONLY | os.O_APPEND)
        case.drive(store, budget, lambda *entry: os.write(file, f"{json.dumps([os.getpid(), *entry])}\n".encode()))
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


def has_ended(pid):
    return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE


def await_moment(pid, log, rng):
    """Any time from the start of a process, where it opens and replays; or soon after it has got to work."""
    if rng.random() < 0.4:
        time.sleep(rng.uniform(0, 0.04))
        return
    size, deadline = log.stat().st_size, time.monotonic() + 2
    while log.stat().st_size == size and time.monotonic() < deadline and not has_ended(pid):
        time.sleep(0.001)
    time.sleep(rng.uniform(0, 0.015))


def audit(store, counts):
    """Every accepted result is in the file, with its own point, and was not run again. Returns those of the file."""
    points, accepted, last = {}, set(), {}
    for line in store.with_name("log").read_text().splitlines():
        life, event, id, *content = json.loads(line)
        if event == "told":
            accepted.add(id)
            continue
        assert points.setdefault(id, content[0]) == content[0], f"trial {id} had two points"
        assert event == "evaluated" or id not in accepted, f"trial {id} was run again after it was told"
        if event == "alone":  # a driver with one worker has told each result before it begins the next trial
            accepted |= {last[life]} if life in last else set()
            last[life] = id
    with ev.Run.open(store) as run:
        table, result = run.trials(), run.result()
    xs = np.transpose([column for name, column in table.items() if name.startswith("x")]).tolist()
    told = {id: (x, f) for id, x, f in zip(table["id"], xs, table["f"], strict=False) if f is not None}
    assert accepted <= told.keys(), f"the results of {accepted - told.keys()} are lost"
    for id, (x, f) in told.items():
        assert (x, f) == (points[id], value(x)), f"trial {id} has another point or value"
    assert result.evaluations == len(told)
    if told and not result.relative:
        best, members = (x["x"] if isinstance(x, dict) else x for x in (result.x, result.population.x))
        assert result.f == value(best) == min(f for _, f in told.values())
        assert [value(x) for x in members] == result.population.f.tolist(), "a member has another point's value"
    counts["audits"] += 1
    return {id: f for id, (_, f) in told.items()}


def survives(case, folder, budget, most, rng):
    """Kill it up to `most` times, let it finish, and check it. Returns counts of what was done."""
    store, log, counts, told = Path(folder, "run.db"), Path(folder, "log"), Counter(), {}
    log.touch()
    if case.prepare:
        case.prepare(store, budget)
    alive = [start(case, store, budget) for _ in range(case.processes)]
    while alive:
        pid = alive.pop(rng.randrange(len(alive)))
        if counts["kills"] < most:
            await_moment(pid, log, rng)
            os.kill(pid, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        assert code in (0, -signal.SIGKILL), "a process failed"
        if code:
            counts["kills"] += 1
            counts["within a write"] += case.processes == 1 and store.with_name("run.db-journal").exists()
            if case.processes == 1 and log.stat().st_size and rng.random() < 0.2:  # mostly the victim must recover
                before, told = told, audit(store, counts)
                assert before.items() <= told.items(), "a result that was in the file is gone"
            alive.append(start(case, store, budget))
        else:
            most = 0
    assert told.items() <= (final := audit(store, counts)).items()
    assert len(final) == budget
    if case.repeats:
        result, unbroken = (case.drive(each, budget, lambda *entry: None) for each in (store, None))
        assert result.population.genes.tobytes() == unbroken.population.genes.tobytes()
        assert result.history.tobytes() == unbroken.history.tobytes()
        assert (result.x.tobytes(), result.f) == (unbroken.x.tobytes(), unbroken.f)
    return counts + Counter(results=budget)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--kills", type=int, default=10_000, help="at least so many, shared evenly among the cases")
    parser.add_argument("--budget", type=int, default=200)
    options, rng, total = parser.parse_args(), random.Random(), Counter()
    share = -(-options.kills // len(options.cases))
    ev.minimize(value, SPACE, budget=30, store=":memory:", progress=False)  # so that victims need import nothing
    for name in options.cases:
        counts = Counter()
        while counts["kills"] < share:
            with tempfile.TemporaryDirectory() as folder:
                counts += survives(CASES[name], folder, options.budget, share - counts["kills"], rng)
        print(f"{name}: nothing lost or miscredited; {dict(counts)}", flush=True)
        total += counts
    print(f"in all: {dict(total)}")


if __name__ == "__main__":
    main()
