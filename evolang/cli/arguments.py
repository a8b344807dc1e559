"""The commands' arguments, and how mistakes are reported."""

import argparse
import os
import re
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from evolang.cli import commands
from evolang.driver.command.text import number_in
from evolang.platforms import write_any_text
from evolang.store.errors import StoreError

_PATHS = ("store", "study", "sheet", "target", "subject")
_CODES = f"""exit codes:
  0    done
  {commands.ERROR}    an error, which one message explains (2 for a mistake in the arguments)
  {commands.FINISHED}    from ask: the run is finished
  {commands.WAITING}    from ask: nothing can be asked until a result is told
  130  interrupted; run again to resume"""


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "evolang",
        description="Evolutionary optimisation from a shell.",
        epilog=_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    group = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    def command(function: Callable[..., int | None], *positional: str) -> Callable[..., Any]:
        own = group.add_parser(function.__name__.rstrip("_"), help=function.__doc__, description=function.__doc__)
        own.set_defaults(function=function)
        for argument in positional:
            own.add_argument(
                argument, metavar={"store": "RUN.db", "study": "STUDY.toml"}.get(argument, argument.upper())
            )
        return own.add_argument

    switch = {"action": "store_true", "help": "go on from the stored population with the study's algorithm"}
    widen = {"action": "store_true", "help": "go on with the study's variables, and keep every stored result"}
    option = command(commands.try_, "study")
    option("values", metavar="NAME=VALUE", nargs="*", help="the others come from x0, or lie in the middle")
    option = command(commands.run, "study")
    option("--store", metavar="RUN.db", help="the run file; by default the study's name with .db")
    option("--workers", type=int, help="how many programs run at once; -1 for one on each core")
    option("--budget", type=int)
    option("--change-algorithm", **switch)
    option("--change-space", **widen)
    option = command(commands.new, "store", "study")
    option("--change-algorithm", **switch)
    option("--change-space", **widen)
    option = command(commands.add, "store")
    option("--from", dest="sheet", metavar="RESULTS.csv", required=True, help="the table; export writes one")
    option = command(commands.ask, "store")
    option("-n", type=int, default=1, help="at most this many trials (default 1)")
    option("--csv", action="store_true", help="print a table with empty result columns, for tell --from")
    command(commands.pending, "store")
    option = command(commands.tell, "store")
    option("id", metavar="ID", nargs="?", type=int)
    option("values", metavar="VALUE", nargs="*", help="the objectives, then the constraints")
    option("--failed", metavar="REASON", nargs="?", const="it was told as failed", help="the trial gave no result")
    option("--from", dest="sheet", metavar="RESULTS.csv", help="a table with an id column and one for each value")
    option = command(commands.best, "store")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    option("--weights", metavar="WEIGHT", **several, help="pick by a weight for each objective, or by NAME=WEIGHT")
    option("--limit", metavar="NAME=VALUE", **several, help="pick among points that are no worse than this")
    option("--knee", action="store_true", help="pick the point where the front bends most")
    command(commands.status, "store")
    option = command(commands.export, "store")
    option("target", metavar="FILE", nargs="?", help="a .csv or .jsonl file; by default standard output")
    option("--format", dest="form", choices=["csv", "jsonl"], default="csv", help="for standard output")
    command(commands.report, "store")
    command(commands.recipes)
    option = command(commands.explain)
    option("subject", metavar="STUDY.toml|ALGORITHM")
    option("--space", default="Real(-5, 5, dim=10)", help="for an algorithm (default: %(default)s)")
    option = command(commands.solve, "problem")
    option("--dim", type=int, help="the number of variables or bits")
    option("--algorithm", default="auto", help="a recipe's name, or pipeline text")
    option("--budget", type=int, default=10_000)
    option("--seed", type=int)
    return parser


def _shielded(argument: str) -> str:
    """argparse takes -1.5e-3 for an option, but not with a space before it."""
    negative = argument.startswith("-") and number_in(argument.replace(",", ".")) is not None
    return f" {argument}" if negative else argument


def _in_flags(message: str) -> str:
    return re.sub(r"change_(algorithm|space)=True", r"--change-\1", message)


def main(argv: Sequence[str] | None = None) -> int:
    write_any_text(sys.stdout)
    write_any_text(sys.stderr)
    arguments = vars(_parser().parse_args([_shielded(word) for word in (sys.argv[1:] if argv is None else argv)]))
    for name in _PATHS:  # cmd.exe never expands ~, and no shell does in --store=~/run.db
        if arguments.get(name):
            arguments[name] = os.path.expanduser(arguments[name])
    function = arguments.pop("function")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's notice
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"evolang: {message}", file=sys.stderr)
            code: int = function(**arguments) or 0
            sys.stdout.flush()
            return code
    except KeyboardInterrupt:
        print("evolang: interrupted. The run file is whole; repeat the command to go on.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return commands.ERROR
    except (ValueError, TypeError, RuntimeError, OSError, StoreError, MemoryError, ImportError) as error:
        cause = f"{error.filename}: {error.strerror}." if isinstance(error, OSError) and error.filename else str(error)
        print(f"evolang: {_in_flags(cause)}", file=sys.stderr)
        return commands.ERROR
    finally:
        signal.signal(signal.SIGTERM, before)
