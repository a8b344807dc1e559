"""Results that arrive together share a transaction, and none is lost for another's fault."""

import sqlite3
from concurrent.futures import Executor, Future

import pytest

import evolang as ev
from evolang import recipes
from evolang.runs import breeding
from evolang.store.file import RunFile

SPACE = ev.Real(-5, 5, dim=3)
either = pytest.mark.parametrize(
    "algorithm", [recipes.de(20), ev.asynchronous(recipes.de(20))], ids=["whole", "steady"]
)


class Instant(Executor):
    """Twenty workers whose results all arrive together."""

    max_workers = 20

    def submit(self, function, *arguments):
        future = Future()
        try:
            future.set_result(function(*arguments))
        except Exception as error:
            future.set_exception(error)
        return future


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.db"


def bowl(x):
    return float(x @ x)


def told(path):
    table = ev.Run.open(path).trials()
    return [id for id, status in zip(table["id"], table["status"], strict=True) if status == "told"]


def commits(path):
    """SQLite counts them in the file's header."""
    return int.from_bytes(path.read_bytes()[24:28])


@either
def test_a_round_waits_for_the_disk_a_few_times_and_changes_nothing_in_the_run(algorithm, path):
    def objective(x, *, id):
        if id % 7 == 3:
            raise ev.Failure("no mesh")
        return bowl(x)

    options = {"budget": 200, "seed": 1, "workers": Instant(), "timeout": 60, "retries": 0}
    stored, plain = (ev.minimize(objective, SPACE, algorithm, store=store, **options) for store in (path, None))
    assert commits(path) < 40
    assert told(path) == [id for id in range(200) if id % 7 != 3]
    for result in stored, ev.Run.open(path).result():
        assert result.population.genes.tobytes() == plain.population.genes.tobytes()
        assert result.history.tobytes() == plain.history.tobytes()


@either
@pytest.mark.parametrize(("bad", "error"), [(lambda: "text", TypeError), (lambda: 1 / 0, ZeroDivisionError)])
def test_bad_results_lose_none_of_the_good(algorithm, bad, error, path):
    with pytest.raises(error):
        ev.minimize(
            lambda x, *, id: bad() if id in (4, 9) else bowl(x), SPACE, algorithm, workers=Instant(), store=path
        )
    assert told(path) == [id for id in range(20) if id not in (4, 9)]
    assert ev.Run.open(path).pending().ids.tolist() == [4, 9]


def test_jobs_that_the_pool_itself_breaks_lose_no_other(path):
    class Faulty(Instant):
        def submit(self, function, *arguments):
            return (
                super().submit(divmod, 1, 0) if arguments[-1][1][0] in (4, 9) else super().submit(function, *arguments)
            )

    with pytest.raises(ZeroDivisionError):
        ev.minimize(bowl, SPACE, recipes.de(20), workers=Faulty(), parallel=10, store=path)
    assert told(path) == [0, 1, 2, 3, 5, 6, 7, 8]


@either
@pytest.mark.parametrize("trouble", [KeyboardInterrupt, sqlite3.OperationalError])
def test_a_write_that_is_broken_off_is_made_up_for(algorithm, trouble, path, monkeypatch):
    """Ctrl-C comes once. The file refuses one result every time."""
    write, troubles = RunFile.write, []

    def faulty(file, writes):
        write(file, writes)
        ninth = any("'told'" in statement and rows[0][-1] == 9 for statement, rows in writes)
        if ninth and not (troubles and trouble is KeyboardInterrupt):
            troubles.append(trouble)
            raise trouble

    monkeypatch.setattr(RunFile, "write", faulty)
    with pytest.raises((KeyboardInterrupt, ev.StoreError)) as raised:
        ev.minimize(bowl, SPACE, algorithm, workers=Instant(), store=path)
    assert told(path) == [id for id in range(20) if id != 9 or trouble is KeyboardInterrupt]
    assert raised.value.result.evaluations == len(told(path))


def test_results_are_on_disk_before_the_pipeline_goes_on(path):
    seen = []

    @ev.stage
    def look(pop, ctx):
        seen.append(commits(path))
        raise KeyboardInterrupt

    algorithm = ev.Algorithm(ev.init.uniform(20), ev.mutate.gaussian() >> ev.evaluate >> look())
    with pytest.raises(KeyboardInterrupt):
        ev.minimize(bowl, SPACE, algorithm, workers=Instant(), store=path)
    assert (seen, len(told(path))) == ([commits(path)], 40)


def test_the_next_ask_shares_the_write_unless_a_callback_may_stop_the_run(path, monkeypatch):
    monkeypatch.setattr(breeding, "_QUICK", 60)
    options = {"algorithm": ev.asynchronous(recipes.de(20)), "budget": 600, "workers": Instant(), "timeout": 60}
    ev.minimize(bowl, SPACE, store=path, **options)
    assert commits(path) < 40  # for 30 rounds
    stopped = ev.minimize(bowl, SPACE, store=":memory:", callback=lambda result: result.generations == 1, **options)
    assert stopped.evaluations == 40


def test_a_stage_that_raises_in_a_shared_ask_loses_no_result(path, monkeypatch):
    @ev.stage
    def broken(pop, ctx):
        raise ArithmeticError

    monkeypatch.setattr(breeding, "_QUICK", 60)
    algorithm = ev.asynchronous(ev.Algorithm(ev.init.uniform(20), broken()))
    with pytest.raises(ArithmeticError):
        ev.minimize(bowl, SPACE, algorithm, workers=Instant(), store=path)
    assert (told(path), len(ev.Run.open(path).pending())) == (list(range(20)), 0)
