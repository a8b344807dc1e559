"""Workers and run files: python tests/benchmarks/simulators.py [PART ...]

The parts are parallel, busy, default, feeding, thousand and durable. `quick` is feeding and a short thousand.
Run files go to the temporary folder, so set TMPDIR to the disk that you want to measure.
"""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")

import gc
import logging
import random
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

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
    """Times are log-normal: nine in ten take 0.07 to 1.9 s."""
    spans, rng = [], np.random.default_rng(0)

    def sleep(x):
        start = time.perf_counter()
        time.sleep(seconds(rng))
        spans.append((start, time.perf_counter()))
        return told(x)

    options |= {"budget": 20 * workers, "workers": workers, "threads": True, "store": store, "progress": False}
    ev.minimize(sleep, SPACE, algorithm, **options)
    return share_of(spans, workers)


def share_of(spans, workers):
    """Of the workers' time, from the first trial's start to the last one's."""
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


@contextmanager
def cluster(threads):
    """Two worker processes, and a scheduler in the driver's process, where dask-jobqueue puts it too."""
    import dask
    from distributed import Client, LocalCluster

    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}  # else its health page takes port 8787
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler, "memory_limit": 0}
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),  # it samples every thread 100 times a second
        LocalCluster(n_workers=2, threads_per_worker=threads // 2, silence_logs=logging.CRITICAL, **options) as local,
        Client(local) as client,
    ):
        ev.minimize(sum, SPACE, recipes.de(), budget=60, workers=client, progress=False)  # the workers import evolang
        client.gather(client.map(time.sleep, [threads / 1000] * threads, pure=False))  # and start their threads
        client.run(gc.disable)  # they stand for other machines, so they should take little of this one
        yield client


def rate(count, function, *arguments, **options):
    """With the processor time of this process, which limits a driver whose workers have machines of their own."""
    start = time.process_time()
    seconds = timed(function, *arguments, **options)
    return f"{count / seconds:,.0f} a second ({(time.process_time() - start) / count * 1e3:.2f} ms of CPU each)"


def feeding(folder):
    """The driver's limit: an objective that takes no time, and one trial to a job.

    A time-out makes each trial travel alone, and so do more workers than the population has members.
    """

    def row(name, count, **options):
        run = [count, ev.minimize, sum, SPACE, ev.asynchronous(recipes.de())]
        stores = None, folder / f"{name}.db"
        memory, stored = (rate(*run, budget=count, store=store, progress=False, **options) for store in stores)
        print(f"{name}: {memory}; stored, {stored}", flush=True)

    row("16 threads", 2000, workers=16, threads=True, timeout=60)
    row("2 processes", 500, workers=2, timeout=60)
    with cluster(16) as client:
        row("Dask, 16 threads", 600, workers=client, timeout=60)
    with cluster(1000) as client:
        row("Dask, 1,000 threads (target 500)", 4000, workers=client)
        row("the same with a time-out", 3000, workers=client, timeout=60)
        bare = rate(4000, lambda: client.gather(client.map(abs, range(4000), pure=False)))
        print(f"Dask alone, bare tasks in one map and one gather: {bare}", flush=True)


THOUSAND = {  # an algorithm, and the range of its trials' seconds
    "asynchronous de()": (ev.asynchronous(recipes.de()), (2.5, 7.5)),
    "generational de(1000)": (recipes.de(1000), (5, 5)),
    "generational de(3000)": (recipes.de(3000), (5, 5)),
    "the default": (None, (5, 5)),
}


def thousand(folder, rounds=12, cases=THOUSAND):
    """A real scheduler, and 1,000 sleeping threads for workers. Each trial is a task, and times itself."""
    with cluster(1000) as client:
        for name, (algorithm, (least, most)) in cases.items():

            def sleep(x, *, id, least=least, most=most):
                start = time.time()
                time.sleep(random.Random(id).uniform(least, most))
                return ev.Outcome(x @ x, info=[start, time.time()])

            options = {"budget": 1000 * rounds, "workers": client, "store": folder / f"{name}.db", "progress": False}
            spans = ev.minimize(sleep, SPACE, algorithm, seed=1, **options).trials()["info"]
            print(f"1,000 workers, {name}, stored: {share_of(spans, 1000):.1%} busy (target 90%)", flush=True)
        bare = timed(lambda: client.gather(client.map(time.sleep, [5] * 1000, pure=False)))
        print(f"Dask alone, one map and one gather of 1,000 such tasks: {5 / bare:.1%} busy", flush=True)


def quick(folder):
    feeding(folder)
    thousand(folder, 4, {name: case for name, case in THOUSAND.items() if "3000" not in name})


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
    parts = {part.__name__: part for part in (parallel, busy, default, feeding, thousand, durable)}
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            psutil.cpu_times_percent()
            (parts | {"quick": quick})[name](Path(folder))
            if (stolen := getattr(psutil.cpu_times_percent(), "steal", 0)) > 2:
                print(f"The host of this virtual machine took {stolen:.0f}% of its processor time meanwhile.")
