"""Names of a run file, its one driver, and other programs that hold it."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

import evolang as ev
from evolang import recipes
from evolang.store import claim, file
from evolang.store.claim import Claim, is_claimed

SPACE, DE = ev.Real(-5, 5, dim=2), recipes.de(5)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs links and signals")


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    return tmp_path / "run.db"


@posix
def test_a_second_driver_is_refused_under_any_name(path, monkeypatch):
    monkeypatch.setattr(claim, "_PATIENCE", 0.05)
    driver = ev.iterate(sum, SPACE, DE, budget=10, store=path)
    next(driver)
    os.symlink(path, "link.db"), os.symlink(path.parent, "folder"), os.link(path, "hard.db")
    for name in ("run.db", "~/run.db", "link.db", "folder/run.db", "hard.db"):
        assert is_claimed(name)
        with pytest.raises(ev.StoreError, match="being run already"):
            ev.minimize(sum, SPACE, DE, store=name)
    assert list(driver)[-1].evaluations == 10
    assert (is_claimed(path), sorted(os.listdir())) == (False, ["folder", "hard.db", "link.db", "run.db"])


@posix
def test_a_driver_that_waited_for_one_that_ended_holds_off_a_third(path, monkeypatch):
    first, connect, opened = Claim(path), sqlite3.connect, threading.Event()
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: (connect(*a, **k), opened.set())[0])
    with ThreadPoolExecutor(1) as pool:
        second = pool.submit(Claim, path)
        opened.wait()
        first.release()
        second.result()
    monkeypatch.setattr(claim, "_PATIENCE", 0.05)
    with pytest.raises(ev.StoreError, match="being run already"):
        Claim(path)
    second.result().release()


def test_the_home_folder_and_a_store_in_memory(path):
    run = ev.Run(SPACE, DE, store="~/run.db")
    run.tell(run.ask(1)[0], 3)
    ev.Run.open("~/run.db").export("~/run.csv")
    with ev.Run(SPACE, DE, store=":memory:") as run:
        run.tell(run.ask(2), [4, 5])
    assert (run.trials()["f"], sorted(os.listdir())) == ([4, 5], ["run.csv", "run.db"])
    if sys.platform != "win32":  # a file of that name is a file
        path.rename(":memory:")
        assert ev.Run(SPACE, DE, store=":memory:").result().f == 3


def test_a_run_keeps_its_file_when_the_process_moves(path, monkeypatch):
    run = ev.Run(SPACE, DE, store="run.db")
    trial = run.ask(1)[0]
    os.mkdir("case"), monkeypatch.chdir("case"), run.close(), run.tell(trial, 3)
    assert (ev.Run.open(path).result().f, os.listdir()) == (3, [])


def test_macos_is_asked_to_empty_the_drives_cache(path):
    assert ev.Run(SPACE, DE, store=path)._core.file.one("PRAGMA fullfsync") == 1


@contextmanager
def half_read(path):
    with closing(sqlite3.connect(path, check_same_thread=False)) as reader:
        cursor = reader.execute("SELECT * FROM trials")
        cursor.fetchone()
        yield cursor
        cursor.close()


@pytest.fixture
def outspoken(monkeypatch):
    monkeypatch.setattr(file, "_FOR_READERS", file._FOR_READERS._replace(seconds=0.1))


def test_a_tell_says_that_it_waits_for_a_reader_and_then_goes_through(path, outspoken):
    run, said = ev.Run(SPACE, DE, store=path), []
    batch = run.ask()
    with half_read(path) as cursor, warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = lambda message, *_: (said.append(str(message)), cursor.close())
        run.tell(batch[0], 3)
    assert (len(said), "is being read by another program" in said[0], ev.Run.open(path).result().f) == (1, True, 3)


@posix
def test_a_signal_ends_the_wait_and_the_tell_can_be_repeated(path):
    run = ev.Run(SPACE, DE, store=path)
    batch, before = run.ask(), signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with half_read(path), pytest.raises(KeyboardInterrupt):
            threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGUSR1]).start()
            run.tell(batch[0], 3)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert len(run.pending()) == 5
    run.tell(batch[0], 3)
    assert ev.Run.open(path).result().f == 3


SHIM = """
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>
int shim(int fd, int command, long argument) __asm__("fcntl64");
int shim(int fd, int command, long argument) {
    if (command != F_SETLK && command != F_GETLK) return syscall(SYS_fcntl, fd, command, argument);
    errno = atoi(getenv("LOCK_ERROR"));
    return -1;
}
"""
WITHOUT_LOCKS = """
import errno, os, evolang as ev, evolang.store.claim as claim, evolang.store.file as file
claim._PATIENCE, file._FOR_WRITERS = 0.05, file._FOR_WRITERS._replace(seconds=0)
for code in (errno.ENOSYS, errno.ENOLCK):
    os.environ["LOCK_ERROR"] = str(code)
    for start in (lambda **k: ev.minimize(abs, **k), ev.Run):
        try:
            start(space=ev.Real(0, 1), store="run.db")
        except ev.StoreError as error:
            print(error)
"""


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs a compiler and LD_PRELOAD")
def test_a_file_system_without_locks_is_named(path):
    subprocess.run(["cc", "-shared", "-fPIC", "-xc", "-o", "shim.so", "-"], input=SHIM, text=True, check=True)
    environment = os.environ | {"LD_PRELOAD": str(path.with_name("shim.so"))}
    said = subprocess.check_output([sys.executable, "-c", WITHOUT_LOCKS], env=environment, text=True)
    assert said.count("whose locks do not work") == 4, said
