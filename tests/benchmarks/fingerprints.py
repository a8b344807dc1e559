"""A checksum of the points that each recipe asks for under a seed: python tests/benchmarks/fingerprints.py

Run it before and after moving code, on one machine. Any line that differs shows a change of behaviour.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import zlib

import numpy as np

import evolang as ev

PLACES = np.random.default_rng(0).random((12, 12))
SPACES = {
    "reals": ev.Real(-5, 5, dim=4),
    "bits": ev.Bits(16),
    "mixed": {"r": ev.Real(1e-3, 9, log=True), "i": ev.Integer(0, 30, dim=2), "c": ev.Choice(["a", "b", "c"])},
    "tour": ev.Tour(PLACES + PLACES.T),
    "tree": ev.Tree(["add", "mul"], ["x"], constants=ev.Real(-1, 1), nodes=20),
    "graph": ev.Graph(8, 12, inputs=2, outputs=1, acyclic=True, label=ev.Real(-1, 1), weight=ev.Real(-1, 1)),
}
MODES = {"plain": {}, "constrained": {}, "front": {"objectives": 2}, "noisy": {"noisy": True}, "cache": {"cache": True}}


def fingerprint(algorithm, space, mode):
    """Some trials fail and some points are added, and results come in reverse."""
    run, checksum = ev.Run(space, algorithm, budget=260, seed=1, **MODES[mode]), 0
    while not run.done:
        for trial in reversed(list(run.ask(7))):
            checksum = zlib.crc32(text := repr(trial.x).encode(), checksum)
            a, b = divmod(zlib.crc32(text) / 2**24, 16)
            if trial.id % 41 == 40:
                run.fail(trial)
            else:
                limited = mode == "constrained" and trial.kind == "point"
                run.tell(trial, [a, b] if mode == "front" else ev.Outcome(a + b, [b - 9]) if limited else a + b)
            if trial.id == 50 and trial.kind == "point":
                run.add(trial.x)
    return zlib.crc32(run.result().history.tobytes(), checksum)


if __name__ == "__main__":
    np.set_printoptions(precision=17)
    algorithms = {name: recipe() for name, recipe in ev.recipes.catalog.items()}
    algorithms |= {f"asynchronous {name}": ev.asynchronous(algorithms[name]) for name in ("de", "pso", "es_plus")}
    for name, algorithm in algorithms.items():
        for kind, space in SPACES.items():
            for mode in MODES if kind == "reals" else ["plain"]:
                try:
                    print(name, kind, mode, f"{fingerprint(algorithm, space, mode):08x}")
                except ValueError as refusal:
                    print(name, kind, mode, repr(str(refusal))[:200])
