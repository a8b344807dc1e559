"""What differs by platform. Windows is simulated: these tests hold what is asked of it, and not what it does."""

import ctypes
import io
import locale
import os
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath
from unittest import mock

import psutil
import pytest

import evolang as ev
from evolang import platforms
from evolang.driver.command.inputs import Filler
from evolang.driver.command.text import decoded


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(platforms, "WINDOWS", True)
    monkeypatch.setenv("PATHEXT", ".COM;.EXE;.BAT;.CMD")


def program(path, text=""):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\server\share\my wing.db"), "file:////server/share/my%20wing.db"),
        (PureWindowsPath(r"C:\runs\50%#1.db"), "file:///C:/runs/50%25%231.db"),
        (PurePosixPath("/runs/a?b.db"), "file:///runs/a%3Fb.db"),
    ],
)
def test_addresses_for_sqlite(path, address):
    assert platforms.sqlite_address(path) == address


@pytest.mark.skipif(platforms.WINDOWS, reason="a POSIX system takes //folder for /folder")
def test_sqlite_takes_the_address_of_a_share(tmp_path):
    share = PureWindowsPath(f"/{tmp_path}/wing.db")
    with closing(sqlite3.connect(platforms.sqlite_address(share), uri=True)) as connection:
        connection.execute("CREATE TABLE t (x)")
    assert (tmp_path / "wing.db").exists()


def test_text_in_the_ansi_code_page(monkeypatch):
    monkeypatch.setattr(platforms, "WINDOWS", False)
    assert decoded("Höhe = 5 €\r\n".encode("cp1252")) == "Höhe = 5 €\n"
    assert decoded("σ = 1\n".encode() + "Größe = 2 µm\n".encode("cp1252")) == "σ = 1\nGröße = 2 µm\n"
    assert decoded("σ = 1 ".encode() + b"\xb5m").startswith("σ = 1 ")
    deck = Filler({"Höhe": "Träger", "phase": "σ"}).file("{Höhe} {phase}".encode("cp1252") + b"\x81")
    assert deck == "Träger ".encode("cp1252") + "σ".encode() + b"\x81"
    monkeypatch.setattr(platforms, "WINDOWS", True)
    for setting, text, encoding in [
        ("cp1251", "масса", "cp1251"),
        ("cp932", "質量", "cp932"),
        ("UTF-8", "ö", "cp1252"),
    ]:
        monkeypatch.setattr(locale, "getencoding", lambda setting=setting: setting)
        assert decoded(text.encode(encoding)) == text


def test_a_terminal_keeps_its_encoding_and_never_fails():
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    platforms.write_any_text(stream := io.TextIOWrapper(Terminal(), "cp1252", write_through=True))
    stream.write("öσ")
    assert stream.buffer.getvalue() == b"\xf6\\u03c3"


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("-1.5e+3", "-1.5e+3"),
        ("mild steel", '"mild steel"'),
        ("a&b|c>d^(e)", '"a&b|c>d^(e)"'),
        ("a,b=c", '"a,b=c"'),
        ("C:\\my runs\\", '"C:\\my runs\\\\"'),
        ("", '""'),
    ],
)
def test_quoting_for_cmd(windows, text, word):
    assert platforms.shell_word(text) == word


@pytest.mark.parametrize("text", ['2" pipe', "%PATH%", "!name!", "two\nlines"])
def test_what_cmd_cannot_quote_is_refused_before_any_trial(windows, tmp_path, text):
    program(tmp_path / "solver.bat")
    for command in (ev.Command("solver {x}", shell=True, home=tmp_path), ev.Command(["solver"], home=tmp_path)):
        with pytest.raises(ValueError, match=r"cannot be passed through cmd\.exe"):
            ev.minimize(command, ev.Choice(["oak", text]), budget=1, x0="oak")
    assert not (tmp_path / "trials").exists()
    ev.Command("solver", shell=True, json="x.json")._evaluator(ev.Choice(["oak", text]), None)


def test_programs_are_started_by_their_full_paths(windows, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path / "my bin"), str(tmp_path / "other")]))
    batch, mesher = program(tmp_path / "my bin/solver.bat"), program(tmp_path / "other/mesher.exe")
    for decoy in ("my bin/solver", "my bin/mesher", "other/solver.exe"):
        program(tmp_path / decoy)
    assert platforms.command_line(["solver", "a&b"], tmp_path) == f'"{batch}" "a&b"'
    assert platforms.command_line(["mesher", "5%"], tmp_path) == [str(mesher), "5%"]
    copied = program(tmp_path / "trial/mesher.exe")
    for name in ("mesher", "mesher.exe"):
        listed = ev.Command([name], files=[mesher], home=tmp_path)
        assert platforms.command_line(listed._argv, copied.parent) == [str(copied)]


@pytest.mark.skipif(platforms.WINDOWS, reason="needs a #! line")
def test_a_relative_folder_on_the_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "bin")
    program(Path("bin/solver"), "#!/bin/sh\necho $1")
    assert ev.Command(["solver"])(2.5).value == 2.5


class Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, as winnt.h declares it."""

    _fields_ = (
        ("times", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", ctypes.c_uint32),
        ("affinity", ctypes.c_size_t),
        ("classes", ctypes.c_uint32 * 2),
        ("io", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


@pytest.fixture
def system(windows, monkeypatch):
    """Records the calls to kernel32, subprocess and psutil in one list."""
    system = mock.Mock()
    system.CreateJobObjectW.return_value, system.OpenProcess.return_value, system.Popen.return_value.pid = 11, 22, 33
    monkeypatch.setattr(ctypes, "WinDLL", lambda _: system, raising=False)
    for module, name in ((subprocess, "Popen"), (subprocess, "run"), (psutil, "Process")):
        monkeypatch.setattr(module, name, getattr(system, name))
    return system


def test_a_program_runs_only_once_it_is_in_a_job_that_kills_on_close(system):
    with platforms.process_group(["solver.exe"]):
        started = [name for name, *_ in system.mock_calls]
    assert started[-3:] == ["AssignProcessToJobObject", "Process", "Process().resume"]
    assert "CloseHandle" not in started
    assert system.Popen.call_args.kwargs == {"shell": False, "creationflags": 4}
    job, kind, limits, size = system.SetInformationJobObject.call_args.args
    assert (job.value, kind, Limits.from_buffer_copy(limits).flags, size) == (11, 9, 0x2000, ctypes.sizeof(Limits))
    assert [handle.value for handle in system.AssignProcessToJobObject.call_args.args] == [11, 22]
    ended = [(name, [getattr(each, "value", each) for each in args]) for name, args, _ in system.mock_calls]
    assert ended[len(started) :][:3] == [("TerminateJobObject", [11, 1]), ("CloseHandle", [22]), ("CloseHandle", [11])]


def test_a_program_that_no_job_takes_still_runs_and_is_killed(system):
    system.AssignProcessToJobObject.return_value = 0
    with platforms.process_group("solver"):
        system.Process().resume.assert_called_once()
    assert system.run.call_args.args[0] == ["taskkill", "/F", "/T", "/PID", "33"]


def test_a_program_that_cannot_be_resumed_is_not_waited_for_alive(system):
    system.Process.side_effect = psutil.AccessDenied
    with pytest.raises(psutil.AccessDenied), platforms.process_group("solver"):
        pass
    assert [name for name, *_ in system.mock_calls][-2:] == ["Popen().kill", "Popen().wait"]


def test_a_worker_on_windows_waits_for_its_driver(windows):
    with subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(0.1)"]) as driver:
        platforms.outlive(driver.pid)
        assert not psutil.pid_exists(driver.pid)
    platforms.outlive(driver.pid)
