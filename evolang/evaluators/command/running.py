"""Starting a program, and making sure that it ends."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from evolang.evaluators.command.text import decoded
from evolang.evaluators.failure import Failure

STDOUT, STDERR = "stdout.txt", "stderr.txt"

_live: dict[subprocess.Popen[bytes], object] = {}  # each running program, and whose it is
_lock = threading.Lock()


def run(
    argv: Sequence[str] | str, folder: Path, environment: Mapping[str, str], timeout: float | None, owner: object
) -> None:
    """Run a program in its own process group, which is killed when it ends or its time is up. Text runs in a shell."""
    with (folder / STDOUT).open("wb") as stdout, (folder / STDERR).open("wb") as stderr, _lock:
        try:
            process = subprocess.Popen(
                argv,
                shell=isinstance(argv, str),
                cwd=folder,
                env={**os.environ, **environment},
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        except FileNotFoundError as error:
            hint = "If it is a script, check its #! line, which must not end as on Windows."
            raise ValueError(f"{error.filename} cannot be started. {hint}") from None
        _live[process] = owner
    late = threading.Event()

    def expire() -> None:
        late.set()
        _kill(process)

    alarm = threading.Timer(timeout or 0, expire)  # `wait(timeout)` would poll
    try:
        if timeout is not None:
            alarm.daemon = True
            alarm.start()
        with _guarded(process.pid):
            process.wait()
    finally:
        alarm.cancel()
        _kill(process)
        process.wait()
        with _lock:
            del _live[process]
    if process.returncode:
        code = process.returncode
        ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
        raise Failure(f"timed out after {timeout:g} s" if late.is_set() else f"the program {ending}")


@contextmanager
def _guarded(group: int) -> Iterator[None]:
    """Have a process group killed if this process dies, however it does: that closes the guard's input."""
    if sys.platform == "win32":
        yield
        return
    line = ["/bin/sh", "-c", 'read -r _; kill -s KILL -- "-$0"', str(group)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True) as guard:
        try:
            yield
        finally:
            guard.kill()


def stop(owner: object) -> None:
    """Kill the programs that other threads are running for this owner."""
    with _lock:
        for process in [process for process, whose in _live.items() if whose is owner]:
            _kill(process)


def _kill(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def last_words(folder: Path) -> str:
    """The end of what a program wrote to its error output."""
    with suppress(OSError), (folder / STDERR).open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 600))
        return decoded(file.read()).strip()
    return ""
