"""Workers that other tasks hold, and clusters that have none."""

import logging
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import evolang as ev
from evolang import recipes

SPACE, DE = ev.Real(-5, 5, dim=2), recipes.de(8)


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler, "protocol": "tcp://"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=5, processes=False, silence_logs=logging.CRITICAL, **options) as c,
        Client(c) as client,
    ):
        yield client


@pytest.mark.parametrize("kind", ["dask", "threads"])
def test_a_time_out_counts_from_the_start_of_a_trial(kind, client):
    def objective(x):
        time.sleep(1.5 * (x[0] == 1))
        return x @ x

    with ThreadPoolExecutor(5) as threads:
        workers = client if kind == "dask" else threads
        others = [workers.submit(time.sleep, 1 + i / 100) for i in range(5)]
        while kind == "dask" and not any(client.processing().values()):
            time.sleep(0.01)
        time.sleep(0.1)
        result = ev.minimize(objective, SPACE, DE, x0=[1, 1], budget=8, workers=workers, timeout=0.6, retries=0)
        assert (result.evaluations, result.failures) == (8, 1)
        assert [other.result() for other in others] == [None] * 5


def test_a_clients_executor_is_given_a_trial_for_each_thread(client, tmp_path):
    def objective(x, *, id):
        (tmp_path / str(id)).touch()
        for _ in range(1000):
            if len(list(tmp_path.iterdir())) == 5:
                return 0
            time.sleep(0.01)
        raise AssertionError("the others never began")

    assert ev.minimize(objective, SPACE, DE, budget=5, workers=client.get_executor()).evaluations == 5


def test_jobs_that_queue_behind_hung_ones_do_not_wait_for_ever():
    release = threading.Event()
    with ThreadPoolExecutor(1) as workers:
        try:
            with pytest.raises(RuntimeError, match="Every worker is held"):
                ev.minimize(lambda x: release.wait(), SPACE, DE, workers=workers, parallel=3, timeout=0.05)
        finally:
            release.set()


def test_a_cluster_without_workers_is_named_and_seconds_still_ends_the_run(client, tmp_path):
    """This takes the cluster's worker away, so it brings one back."""
    client.cluster.scale(0)
    while client.nthreads():
        time.sleep(0.01)
    try:
        with pytest.warns(RuntimeWarning, match="no workers"):
            result = ev.minimize(sum, SPACE, DE, budget=1, seconds=0.3, workers=client, store=tmp_path / "run.db")
    finally:
        client.cluster.scale(1)
        client.wait_for_workers(1)
    assert (result.stop_reason, len(ev.Run.open(tmp_path / "run.db").pending())) == ("seconds", 1)


def test_trials_that_no_worker_can_take_do_not_outlast_seconds(client):
    with pytest.warns(RuntimeWarning, match="resources"):
        result = ev.minimize(sum, SPACE, DE, seconds=0.1, workers=client.get_executor(resources={"GPU": 1}))
    assert (result.stop_reason, result.evaluations) == ("seconds", 0)


@pytest.mark.parametrize("size", [10, 100_000], ids=["published", "fetched"])
def test_work_and_results_of_any_size_travel_and_leave_nothing_behind(client, size):
    ballast = os.urandom(size).hex()
    result = ev.minimize(lambda x: ev.Outcome(x @ x, info=ballast), SPACE, DE, budget=16, seed=1, workers=client)
    assert (result.f, result.info) == (ev.minimize(lambda x: x @ x, SPACE, DE, budget=16, seed=1).f, ballast)
    for _ in range(500):
        if client.cluster.scheduler.tasks:
            time.sleep(0.01)
    assert not client.cluster.scheduler.tasks


def test_idle_workers_share_one_message_and_get_a_task_each(client, monkeypatch):
    sizes, send = [], client.map
    monkeypatch.setattr(client, "map", lambda *a, **k: sizes.append(len(k["key"])) or send(*a, **k))
    assert ev.minimize(sum, SPACE, DE, budget=5, workers=client).evaluations == 5
    assert sizes == [5]


@pytest.mark.parametrize("end", ["worker", "driver"])
def test_a_result_that_cannot_travel_ends_the_run_with_its_error(client, end, tmp_path):
    class Brittle:
        def __reduce__(self):
            return (divmod, (1, 0)) if end == "driver" else 1 / 0

    def objective(x, *, id):
        while id == 2 and ev.Run.open(tmp_path / "run.db").result().evaluations < 4:
            time.sleep(0.01)
        return ev.Outcome(x @ x, info=Brittle() if id == 2 else None)

    with pytest.raises(ZeroDivisionError) as raised:
        ev.minimize(objective, SPACE, DE, budget=5, workers=client, timeout=30, store=tmp_path / "run.db")
    assert raised.value.result.evaluations == 4
