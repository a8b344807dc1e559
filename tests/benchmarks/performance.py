"""Every figure of docs/performance.md, in about 20 minutes: python tests/benchmarks/performance.py TSPLIB_FOLDER

The folder holds pcb442.tsp and dsj1000.tsp. Run files go to the temporary folder, so set TMPDIR to a real disk.
"""

import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import psutil

PACKAGES = "numpy numba scipy deap pymoo pygmo cma cmaes nevergrad evosax jax elkai pyoperon distributed optuna"


def main(folder):
    print(f"{platform.platform()}, {psutil.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES.split()))
    parts = [
        ["speed.py"],
        ["scaling.py", "sizes"],
        ["tours.py", folder, "quick"],
        ["formulas.py", "--quick"],
        ["simulators.py", "quick", "durable"],
    ]
    for script, *arguments in parts:
        print(f"\n# {script}", flush=True)
        psutil.cpu_times_percent()
        subprocess.run([sys.executable, "-u", Path(__file__).with_name(script), *arguments], check=True)
        print(f"Processor time that the host took meanwhile: {getattr(psutil.cpu_times_percent(), 'steal', 0):.0f}%")


if __name__ == "__main__":
    main(*sys.argv[1:2] or sys.exit(__doc__))
