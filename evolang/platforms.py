"""What differs between Linux, macOS and Windows. No other module asks which one it runs on.

Each function reads `WINDOWS` when it is called, so that tests can take the other branch.
"""

import codecs
import io
import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from subprocess import Popen

WINDOWS = sys.platform == "win32"

Kill: TypeAlias = Callable[[], object]

_CREATE_SUSPENDED = 0x4
_PROCESS_TERMINATE_AND_SET_QUOTA = 0x101
_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000


def usable_cores() -> int:
    """How many cores this process may use, by its affinity and its container's limit."""
    from loky import cpu_count

    return int(cpu_count())


def sqlite_address(path: PurePath) -> str:
    """The URI of an absolute path. SQLite refuses a host there, so the server of a Windows share goes in the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else f"file:////{uri.removeprefix('file://')}"


def ansi_code_page() -> str:
    """The encoding of text that is not Unicode: what Windows is set to, or else its commonest setting."""
    import locale

    own = codecs.lookup(locale.getencoding()).name if WINDOWS else "utf-8"
    return "cp1252" if own == "utf-8" else own


def write_any_text(stream: object) -> None:
    """Make a redirected stream UTF-8, where Windows would use its code page. A terminal escapes what it lacks."""
    if isinstance(stream, io.TextIOWrapper):
        errors = "backslashreplace" if stream.errors == "strict" else stream.errors
        stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors=errors)


def shell_word(text: str) -> str:
    """Text that the shell, which on Windows is cmd.exe, passes on as one argument."""
    if not WINDOWS:
        import shlex

        return shlex.quote(text)
    if unsafe := re.search(r'["%!\x00-\x08\x0a-\x1f]', text):  # these act even inside quotes
        raise ValueError(
            f"{text!r:.200} cannot be passed through cmd.exe, which would act on its {unsafe[0]!r}. "
            "Pass it in a template or a JSON file, or start an .exe without a shell."
        )
    if re.fullmatch(r"[\w+:./\\-]+", text):
        return text
    backslashes = text[len(text.rstrip("\\")) :]  # doubled, or the last would escape the closing quote
    return f'"{text}{backslashes}"'


def _program_endings() -> list[str]:
    endings = os.environ.get("PATHEXT") or ".COM;.EXE;.BAT;.CMD"
    return [ending for ending in endings.lower().split(";") if ending] if WINDOWS else []


def program_names(name: str) -> list[str]:
    """What the file of a program may be called. On Windows `solver` is `solver.exe`, `solver.bat` and so on."""
    endings, own = _program_endings(), os.path.splitext(name)[1].lower()
    return [name] if not endings or own in endings else [name + ending for ending in endings] + [name] * bool(own)


def find_program(name: str, folder: Path) -> Path | None:
    """A program's full path: from `folder` if the name has a folder in it, and else on the PATH."""
    places = [folder] if os.path.dirname(name) else [Path(place.strip('"')) for place in os.get_exec_path()]
    paths = (place.absolute() / file for place in places for file in program_names(name))
    return next((path for path in paths if os.path.isfile(path) and os.access(path, os.X_OK)), None)


def command_line(argv: Sequence[str] | str, folder: Path) -> list[str] | str:
    """What to start in a folder: a list with the program's full path, or a line for the shell.

    Windows runs a batch file through cmd.exe in any case, so its arguments are quoted for that.
    """
    if isinstance(argv, str):
        return argv
    words = [str(find_program(argv[0], folder) or argv[0]), *argv[1:]]
    script = os.path.splitext(words[0])[1].lower() in {*_program_endings(), ".bat", ".cmd"} - {".com", ".exe"}
    return " ".join(map(shell_word, words)) if WINDOWS and script else words


@contextmanager
def process_group(line: list[str] | str, **options: Any) -> Iterator[tuple["Popen[bytes]", Kill]]:
    """Start a program, and give a way to kill it with all it starts. They die with the block, or with this process."""
    import subprocess

    options |= {"creationflags": _CREATE_SUSPENDED} if WINDOWS else {"start_new_session": True}
    with ExitStack() as stack:
        process = subprocess.Popen(line, shell=isinstance(line, str), **options)
        stack.callback(process.wait)
        stack.callback(process.kill)
        kill = (_job if WINDOWS else _guarded_session)(process.pid, stack)
        stack.callback(kill)
        yield process, kill


def _guarded_session(pid: int, stack: ExitStack) -> Kill:
    """However this process dies, that closes the guard's input, and the guard kills the group."""
    import signal
    from subprocess import DEVNULL, PIPE, Popen

    def kill() -> None:
        with suppress(ProcessLookupError, PermissionError):  # macOS gives the second for a group of zombies
            os.killpg(pid, signal.SIGKILL)

    line = ["/bin/sh", "-c", 'read -r _; kill -s KILL -- "-$0"', str(pid)]
    guard = stack.enter_context(Popen(line, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, start_new_session=True))
    stack.callback(guard.kill)
    return kill


def _job(pid: int, stack: ExitStack) -> Kill:
    """Put a suspended process, which can have no children yet, into a job object that kills on close, and resume it."""
    import ctypes
    import struct
    import subprocess

    import psutil

    kernel32 = vars(ctypes)["WinDLL"]("kernel32")
    kernel32.CreateJobObjectW.restype = kernel32.OpenProcess.restype = ctypes.c_void_p
    job = ctypes.c_void_p(kernel32.CreateJobObjectW(None, None))
    stack.callback(kernel32.CloseHandle, job)
    process = ctypes.c_void_p(kernel32.OpenProcess(_PROCESS_TERMINATE_AND_SET_QUOTA, False, pid))
    stack.callback(kernel32.CloseHandle, process)
    # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with nothing set but LimitFlags, which follows two 64-bit times.
    limits = struct.pack("<16xI", _KILL_ON_JOB_CLOSE).ljust(144 if ctypes.sizeof(job) == 8 else 112, b"\0")
    limited = kernel32.SetInformationJobObject(job, _EXTENDED_LIMIT_INFORMATION, limits, len(limits))
    held = limited and kernel32.AssignProcessToJobObject(job, process)
    psutil.Process(pid).resume()
    if held:
        return lambda: kernel32.TerminateJobObject(job, 1)
    return lambda: subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)


def outlive(parent: int) -> None:
    """Return once the process that started this one has ended."""
    if WINDOWS:  # there an orphan keeps its parent's id, and a launcher may stand between the two
        import psutil

        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
