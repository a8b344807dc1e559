"""Fuzz the readers of sheets, studies, templates and program output: `python fuzz_files.py [SECONDS] [SEED]`.

Any input must give a result or a clear error, in time that grows with its size. The tests run a short version.
"""

import contextlib
import io
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import evolang as ev
from evolang.cli.earlier import results_in
from evolang.cli.sheet import entries_in, read_file
from evolang.cli.study import Study
from evolang.driver.command import dakota, outputs
from evolang.driver.command.inputs import variables
from evolang.driver.command.responses import Responses
from evolang.driver.command.text import decoded

POINT = {"span": 9.5, "v": [0.25, -0.5], "alloy": "3/8", "on": [True]}
SPACE = {"span": ev.Real(8, 14), "v": ev.Real(-1, 1, dim=2), "alloy": ev.Choice(["3/8", 2, None]), "on": ev.Bits(1)}
RESPONSES = Responses("mass", {"stress": {"max": 500}})
STUDY = """algorithm = "de(size=6)"
budget = 9
x0 = { span = 9.0, v = [1, 2], alloy = "oak" }
[variables]
span = { low = 8.0, high = 14.0, log = true }
v = { low = [0, 1], high = 20, type = "integer", dim = 2 }
alloy = { choices = ["oak", 2] }
[objectives]
mass = "min"
[constraints]
stress = { max = 500 }
[command]
run = ["study.toml", "{span}"]
files = "study.toml"
timeout = 60
pattern = { mass = 'mass = (\\S+)', stress = 'stress = (\\S+)' }
"""
SAMPLES = {
    "sheet": [
        'Wing\nid,span (m),v,alloy,x.on[0],mass,stress\n,m,,,,kg,MPa\n0,9.5,"[0.25, -0.5]",3/8,TRUE,1.5,2\n1,,,,,fail',
        "id;kind;generation;status;x.span;x.v[0];f;attempts;mass;stress\n0;point;0;told;9,50;25%;;1;1.234,5;7\n",
        "id\tx\tmass\tstress\n0\t{'span': 9.5, 'v': [0.25, -0.5], 'alloy': '3/8', 'on': [True]}\t1\t2\n",
    ],
    "earlier": [
        'Wing\nspan (m),v,alloy,x.on[0],mass,stress\nm,,,,kg,MPa\n9.5,"[0.25, -0.5]",3/8,TRUE,1.5,2\n9,,,,fail',
        "id;kind;generation;status;x.span;v1;v2;alloy;on;f;attempts;info\n"
        '0;point;0;told;9,5;0;1;;[0];2;1;{"stress": 7}',
    ],
    "study": [STUDY],
    "formulas": [
        'cheap_constraints = ["1 <= sum(v) / `span` < 9^v[1]"]\n[variables]\nspan = { low = 8, high = 9 }\n'
        'v = { low = 0, high = 1, dim = 2 }\n[derived]\na = "-sqrt(b) * max(v, 2)"\nf = "a + pi"\n'
        '[command]\nrun = "a"\nshell = true\nstdin = "study.toml"\nenv = { A = "{span}" }\n'
    ],
    "template": ["span {span:8.3f} {v} {v[1]:e} ${own} {alloy:>9} {on:d} {id:06} {x}\r\n"],
    "numbers": ["1.0D+5, 0.5771964-104\n"],
    "json": ['{"mass": 1.5e3, "stress": "2", "mesh": [1, {"a": null}]}', "[1, 2]"],
    "patterns": ["mass = 1.5\nstress = 2D2 MPa\n"],
    "dakota": ["1.0 mass\n2.0 stress[1]\n[ 3 4 ]\n[[ 1 2 3 4 ]]\n"],
}
PIECES = [
    *"[]{}()\"'\\,;:.|=#%$~+-_*^/ \t\n\r\0\x1a019eEdcx²٣−äσ\xa0\ufeff\u2028",
    *["id", "nan", "inf", "true", "failed", "1e999", "9" * 30, "9" * 400, "0x" + "f" * 400, "1979-05-27", "[]", "{}"],
    *["a.", '."a"', "0,", "1 ", '\\"', "\\ud800", "\\u0000", "{span", "{span}", "(a)", "\n0,9.5", ",span", "1,000"],
]
ENCODINGS = ["utf-8"] * 8 + ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp932"]


@contextlib.contextmanager
def readers(folder):
    """For each kind of file, a function of its bytes."""

    def saved(name, data):
        (folder / name).write_bytes(data)
        return folder / name

    def study(data):
        plan = Study(saved("study.toml", data))
        plan.command(plan.store)
        ev.Run(plan.space, plan.algorithm, **plan.options)

    def template(data):
        command = ev.Command([sys.executable], templates=[saved("deck.in", data)], json="x.json")
        command._input(variables(POINT), 0, 0)

    def output(read, wanted):
        return lambda data: RESPONSES.outcome(read(decoded(data), wanted))

    with ev.Run(SPACE, ev.recipes.de(6), x0=POINT, seed=1, store=folder / "run.db") as run:
        run._stored().note_outputs(RESPONSES.as_json())
        run.ask()
        run.tell(0, RESPONSES.outcome({"mass": 1234.5, "stress": 7}))
        yield {
            "sheet": lambda data: read_file(saved("sheet.csv", data), lambda text: entries_in(text, run, RESPONSES)),
            "earlier": lambda data: read_file(saved("old.csv", data), lambda text: results_in(text, run, RESPONSES)),
            "study": study,
            "formulas": study,
            "template": template,
            "numbers": output(outputs.from_numbers, RESPONSES.names),
            "json": output(outputs.from_json, RESPONSES.names),
            "patterns": output(outputs.from_patterns, {name: rf"{name} = (\S+)" for name in RESPONSES.names}),
            "dakota": output(dakota.results, RESPONSES.names),
        }


def verdict(read, data):
    """Whether it was read or refused. A refusal must be worded by evolang, and not come from deep inside Python."""
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            read(data)
    except (ValueError, ev.Failure) as error:
        if isinstance(error, UnicodeError) or any(sign in str(error) for sign in ("invalid literal", "to unpack")):
            raise
        return "refused"
    return "read"


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        start, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice([rng.choice(PIECES), rng.choice(PIECES), text[other : other + rng.randrange(20)], ""])
        text = text[:start] + piece * rng.choice([1, 1, 1, 2, 60]) + text[start + rng.choice([0, 0, 1, 2, 3, 9]) :]
    data = bytearray(text.encode(rng.choice(ENCODINGS), "replace"))
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data)


def swollen(text, rng):
    """A function from a size to the text with long runs of short pieces in two places."""
    first, second = sorted(rng.randrange(len(text) + 1) for _ in range(2))
    a, b = (rng.choice(PIECES) + rng.choice(["", rng.choice(PIECES)]) for _ in range(2))
    b = rng.choice([b, "", text[second : second + rng.randrange(1, 60)]])
    return lambda size: "".join(
        [text[:first], a * (size // len(a)), text[first:second], b * (size // (len(b) or 1)), text[second:]]
    ).encode()


def seconds_for(read, data):
    start = time.process_time()
    verdict(read, data)
    return time.process_time() - start


def main(seconds=180, seed=0):
    rng, counts, faults, slowest = random.Random(seed), Counter(), 0, 0.0
    with tempfile.TemporaryDirectory() as folder, readers(Path(folder)) as kinds:
        while time.process_time() < seconds:
            for kind, read in kinds.items():
                grown = swollen(rng.choice(SAMPLES[kind]), rng)
                try:
                    for _ in range(100):
                        counts[kind, verdict(read, data := mutated(rng.choice(SAMPLES[kind]), rng))] += 1
                    small, large = (seconds_for(read, data := grown(size)) for size in (5_000, 40_000))
                    counts[kind, "grown"] += 1
                    slowest = max(slowest, large)
                    if large > max(0.3, 20 * small):
                        raise TimeoutError(f"{small:.3f} s, then {large:.3f} s for 8 times the size: {grown(30)!r}")
                except Exception as error:
                    faults += 1
                    print(f"{kind}: {error!r:.900}\n    {decoded(data)!r:.900}", flush=True)
    for kind in SAMPLES:
        print(f"{kind:<10}", ", ".join(f"{counts[kind, what]:,} {what}" for what in ("read", "refused", "grown")))
    print(f"{faults} faults; the slowest grown input took {slowest:.2f} s")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
