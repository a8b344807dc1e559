"""SIGKILL a stored run at random moments until it ends: python tests/benchmarks/kills.py [kills]

The victim is a real process. It logs each trial before it tells it and after, so the logs show whether a
result that `tell` had accepted was ever asked for again.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import evolang as ev
from evolang import init, join, recipes, select

SPACE, BUDGET = ev.Real(-5, 5, dim=4), 300


@ev.stage
def drift(pop, ctx):
    """A user's stage with a state."""
    ctx.state["wind"] = 0.5 * ctx.state.get("wind", np.zeros(4)) + ctx.rng.normal(size=4) / 10
    return pop.with_genes(pop.x + ctx.state["wind"] + ctx.rng.normal(size=pop.x.shape) / 10)


ALGORITHMS = {
    "cma_es": recipes.cma_es(),
    "memetic": recipes.memetic(6),
    "islands": ev.islands([recipes.de(6), recipes.pso(5), recipes.cma_es()], every=2),
    "games": recipes.competitive(recipes.ga(8)),
    "teams": recipes.cooperative(2, recipes.de(6), steps=2),
    "own": ev.Algorithm(init.uniform(12), select.tournament(2) >> drift() >> join.elitist(1)),
}


def value(trial):
    return float(trial.x[1] @ trial.x[1] - trial.x[0] @ trial.x[0] if trial.kind == "match" else trial.x @ trial.x)


def drive(name, store, log):
    run = ev.Run(SPACE, ALGORITHMS[name], budget=BUDGET, seed=1, store=store)
    while not run.done:
        for trial in run.ask(3):
            log(["asked", trial.id, np.ravel(trial.x).tolist()])
            run.tell(trial, value(trial))
            log(["told", trial.id, value(trial)])
    return run


def victim(name, folder):
    file = os.open(Path(folder, "log"), os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    print("ready", flush=True)
    drive(name, Path(folder, "run.db"), lambda entry: os.write(file, f"{json.dumps(entry)}\n".encode()))


def survives(name, folder, kills, rng):
    """Kill it up to this many times, let it finish, and check it against an unbroken run. Returns the kills."""
    for done in range(kills + 1):
        with subprocess.Popen([sys.executable, __file__, name, str(folder)], stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            if done < kills:
                time.sleep(rng.uniform(0, 0.12))
                process.kill()
        if process.returncode >= 0:
            assert process.returncode == 0
            break
    expected, told = [], {}
    unbroken = drive(name, None, expected.append).result()
    entries = [json.loads(line) for line in Path(folder, "log").read_text().splitlines()]
    for event, id, content in entries:
        assert [event, id, content] in expected, f"trial {id} had another point"
        assert id not in told, f"trial {id} was run again after it was told"
        told |= {id: content} if event == "told" else {}
    with ev.Run.open(Path(folder, "run.db")) as run:
        result = run.result()
        assert run.trials()["f"] == [content for event, _, content in expected if event == "told"]
    assert result.population.genes.tobytes() == unbroken.population.genes.tobytes()
    assert result.history.tobytes() == unbroken.history.tobytes()
    assert (result.x.tobytes(), result.f, result.evaluations) == (unbroken.x.tobytes(), unbroken.f, BUDGET)
    return done


def main(wanted=200):
    total, rng = 0, random.Random()
    while total < wanted:
        for name in ALGORITHMS:
            with tempfile.TemporaryDirectory() as folder:
                total += survives(name, folder, 1000, rng)
            print(f"{name}: the same end, with nothing lost; {total} kills so far")


if __name__ == "__main__":
    victim(*sys.argv[1:]) if len(sys.argv) == 3 else main(*map(int, sys.argv[1:]))
