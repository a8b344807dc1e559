"""Any sheet, study, template or program output gives a result or a clear error, and a huge one does so too."""

import random
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

fuzz = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "fuzz_files.py")))


@pytest.fixture(scope="module")
def readers(tmp_path_factory):
    with fuzz.readers(tmp_path_factory.mktemp("fuzz")) as readers:
        yield readers


@pytest.mark.parametrize("kind", fuzz.SAMPLES)
def test_damaged_files(readers, kind):
    rng, samples = random.Random(0), fuzz.SAMPLES[kind]
    assert {fuzz.verdict(readers[kind], sample.encode()) for sample in samples} == {"read"}
    for _ in range(60):
        fuzz.verdict(readers[kind], fuzz.mutated(rng.choice(samples), rng))


HUGE = {  # each would take billions of steps, if the work grew with the square of its size
    "a wide header over short rows": ("sheet", "id,mass,stress" + "," * 50_000 + "z" + "\n1" * 20_000, "read"),
    "a heading of brackets": ("sheet", "id,mass,stress,a" + "(" * 50_000 + ")" * 50_000 + "\n1,2,3", "read"),
    "a cell of quotes": ("sheet", "id\tv\tmass\tstress\n0\t[" + '\\"' * 100_000 + "\t1\t2", "refused"),
    "a dotted key": ("study", "a." * 400_000 + "a = 1", "refused"),
    "a dotted table": ("study", "[" + '"a".' * 400_000 + "a]", "refused"),
    "open braces": ("template", "{span" * 100_000, "read"),
    "a wide format": ("template", "{span:99999999999}", "refused"),
    "white space": ("numbers", "1" + " " * 1_000_000 + "2", "read"),
    "a long label": ("dakota", "1 " + "1" * 300_000 + "x 2", "read"),
}


@pytest.mark.parametrize("name", HUGE)
def test_huge_files(readers, name):
    kind, text, verdict = HUGE[name]
    assert fuzz.verdict(readers[kind], text.encode()) == verdict
