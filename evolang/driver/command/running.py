"""Starting a program, and making sure that it ends."""

import os
import threading
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from subprocess import DEVNULL

from evolang import platforms
from evolang.driver.command.text import decoded
from evolang.engine.failure import Failure

STDIN, STDOUT, STDERR = "stdin.txt", "stdout.txt", "stderr.txt"

_live: dict[platforms.Kill, object] = {}  # how to kill each running program, and whose it is
_lock = threading.Lock()


def run(
    argv: Sequence[str] | str,
    folder: Path,
    environment: Mapping[str, str],
    timeout: float | None,
    owner: object,
    *,
    fed: bool = False,
) -> None:
    """Run a program in its own process group, which is killed when it ends or its time is up.

    Text runs in a shell. A program that is `fed` reads the folder's `STDIN`.
    """
    line, late = platforms.command_line(argv, folder), threading.Event()
    with ExitStack() as stack:
        stdin = stack.enter_context((folder / STDIN).open("rb")) if fed else DEVNULL
        with (folder / STDOUT).open("wb") as stdout, (folder / STDERR).open("wb") as stderr, _lock:
            group = platforms.process_group(
                line, cwd=folder, env={**os.environ, **environment}, stdin=stdin, stdout=stdout, stderr=stderr
            )
            try:
                process, kill = stack.enter_context(group)
            except FileNotFoundError as error:
                hint = "If it is a script, check its #! line, which must not end as on Windows."
                raise ValueError(f"{error.filename or line[0]} cannot be started. {hint}") from None
            except UnicodeEncodeError as error:
                hint = "Set LC_ALL=C.UTF-8, or pass it in a template."
                raise ValueError(f"{error.object!r:.60} cannot be given to a program in this locale. {hint}") from None
            _live[kill] = owner
            stack.callback(_forget, kill)

        def expire() -> None:
            with _lock:
                if kill in _live:  # or its id may be another program's by now
                    late.set()
                    kill()

        if timeout is not None:
            alarm = threading.Timer(timeout, expire)  # `wait(timeout)` would poll
            alarm.daemon = True
            stack.callback(alarm.cancel)
            alarm.start()
        code = process.wait()
    if code:
        ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
        raise Failure(f"timed out after {timeout:g} s" if late.is_set() else f"the program {ending}")


def _forget(kill: platforms.Kill) -> None:
    with _lock:
        del _live[kill]


def stop(owner: object) -> None:
    """Kill the programs that other threads are running for this owner."""
    with _lock:
        for kill, whose in _live.items():
            if whose is owner:
                kill()


def last_words(folder: Path) -> str:
    """The end of what a program wrote to its error output."""
    with suppress(OSError), (folder / STDERR).open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - 600))
        return decoded(file.read()).strip()
    return ""
