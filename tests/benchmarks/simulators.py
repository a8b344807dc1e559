"""Workers and run files: python tests/benchmarks/simulators.py [parallel] [busy] [default] [feeding] [durable]

Run files go to the temporary folder, so set TMPDIR to the disk that you want to measure.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import evolang as ev
from evolang import recipes

SPACE = ev.Real(-5, 5, dim=10)


def timed(function, *arguments, **options):
    start = time.perf_counter()
    function(*arguments, **options)
    return time.perf_counter() - start


def burn(x):
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return x @ x


def parallel(folder):
    one, two = (
        timed(ev.minimize, burn, SPACE, recipes.de(), budget=1000, seed=1, workers=n, progress=False) for n in (1, 2)
    )
    print(f"1,000 trials of 20 ms, start-up included: 2 workers are {one / two:.2f} times as fast (target 1.8)")


def share_busy(algorithm, store, workers=64, seconds=lambda rng: rng.lognormal(-1, 1), told=lambda x: x @ x, **options):
    """From the first trial's start to the last one's. Times are log-normal: nine in ten take 0.07 to 1.9 s."""
    spans, rng = [], np.random.default_rng(0)

    def sleep(x):
        start = time.perf_counter()
        time.sleep(seconds(rng))
        spans.append((start, time.perf_counter()))
        return told(x)

    options |= {"budget": 20 * workers, "workers": workers, "threads": True, "store": store, "progress": False}
    ev.minimize(sleep, SPACE, algorithm, **options)
    first, last = np.min(spans, axis=0)[0], np.max(spans, axis=0)[0]
    return np.diff(np.minimum(spans, last)).sum() / (workers * (last - first))


def default(folder):
    """Eight workers with a run file. Even trials take 2 s, and uneven ones that on average."""
    cases = {
        "constraints": {"told": lambda x: ev.Outcome(np.abs(x).sum(), [1 - x[0] * x[1]])},
        "a front": {"told": lambda x: [x @ x, np.abs(x - 1).sum()], "objectives": 2},
    }
    for name, case in cases.items():
        even = share_busy(None, folder / f"{name}.db", 8, lambda rng: 2, **case)
        steady = ev.asynchronous(recipes.auto())
        uneven = share_busy(steady, folder / f"{name} 2.db", 8, lambda rng: rng.lognormal(0.2, 1), **case)
        print(f"the default, with {name}: {even:.1%} busy (target 90%); asynchronous, {uneven:.1%} (target 95%)")


def busy(folder):
    for recipe in (recipes.steady_state_ga, recipes.de, recipes.es_plus, recipes.pso):
        shares = [share_busy(ev.asynchronous(recipe()), store) for store in (None, folder / f"{recipe.__name__}.db")]
        print(f"asynchronous {recipe.__name__}: {shares[0]:.1%} busy, stored {shares[1]:.1%} (target 95%)")
    print(f"generational de(64): {share_busy(recipes.de(64), None):.1%} busy")


def feeding(folder):
    """The driver's limit: an objective that takes no time, with a time-out so that each trial travels alone."""
    from distributed import Client, LocalCluster

    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # else its health page takes port 8787
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with (
        LocalCluster(n_workers=2, threads_per_worker=8, silence_logs=logging.CRITICAL, **options) as cluster,
        Client(cluster) as client,
    ):
        pools = {"threads": {"workers": 16, "threads": True}, "processes": {"workers": 2}, "Dask": {"workers": client}}
        for name, pool in pools.items():
            run = [sum, SPACE, ev.asynchronous(recipes.de())]
            rates = [
                3000 / timed(ev.minimize, *run, budget=3000, timeout=60, store=store, progress=False, **pool)
                for store in (None, folder / f"{name}.db")
            ]
            print(f"{name}: {rates[0]:,.0f} trials a second, stored {rates[1]:,.0f}")


def durable(folder, count=500):
    import optuna

    def one_by_one(run):
        for _ in range(count):
            trial = run.ask(1)[0]
            run.tell(trial, trial.x @ trial.x)

    def with_optuna():
        for _ in range(count):
            trial = study.ask(ranges)
            study.tell(trial, sum(value**2 for value in trial.params.values()))

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(storage=f"sqlite:///{folder}/optuna.db", sampler=optuna.samplers.RandomSampler(0))
    ranges = {f"x{i}": optuna.distributions.FloatDistribution(-5, 5) for i in range(10)}
    theirs, path, rng = timed(with_optuna), folder / "durable.db", np.random.default_rng(0)
    print(f"Optuna {optuna.__version__}, random sampler: {theirs / count * 1e3:.1f} ms an ask and tell")
    run = ev.Run(SPACE, recipes.de(), seed=1, store=path)
    for size in (1000, 100_000):
        while run.result().evaluations < size:
            batch = run.ask()
            run.tell(batch, rng.random(len(batch)))
        opening = min(timed(lambda: ev.Run.open(path).ask(0)) for _ in range(20))
        ours = timed(one_by_one, run)
        print(
            f"after {size:,} trials: {ours / count * 1e3:.2f} ms, {theirs / ours:.1f} times Optuna (target 5); "
            f"opening takes {opening * 1e3:.1f} ms; the file has {path.stat().st_size / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or ["parallel", "busy", "default", "feeding", "durable"]:
        with tempfile.TemporaryDirectory() as folder:
            {"parallel": parallel, "busy": busy, "default": default, "feeding": feeding, "durable": durable}[name](
                Path(folder)
            )
