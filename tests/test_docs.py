"""The docs' examples run, their tables are current, and their links lead somewhere."""

import doctest
import itertools
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import evolang as ev

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, code in re.findall(r"```(python|pycon)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            example = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(example).failed == 0
    for link in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / link).exists()


@pytest.mark.skipif(not shutil.which("awk"), reason="needs a POSIX shell")
def test_the_command_line_page(tmp_path):
    text = (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")
    (tmp_path / "study.toml").write_text(re.search(r"```toml\n(.*?)```", text, re.DOTALL)[1])
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, text=True)
    found, *_, told, _ = (line for line in map(json.loads, re.findall("^{.*", printed, re.MULTILINE)) if "f" in line)
    assert (found["feasible"], found["x"]["alloy"], told["f"]) == (True, "7075", 21.5)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
def test_the_filter_example_comes_near_chebyshev(tmp_path):
    study = shutil.copytree(ROOT / "docs" / "examples" / "filter", tmp_path / "filter") / "study.toml"
    best = json.loads(subprocess.check_output([sys.executable, "-m", "evolang", "run", study]))
    assert (best["feasible"], best["f"]) == (True, pytest.approx(42.0, abs=0.5))


def test_the_generated_tables_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run python docs/generate.py"


def test_every_method_exists_and_none_of_lukes_is_left_out():
    text = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    names = re.findall(r"`(\w+)\.(\w+)`", text)
    assert all(name in (ev if owner == "ev" else getattr(ev, owner)).__all__ for owner, name in names)
    sources = [part.strip() for row in re.findall(r"^\|.*?\|(.*?)\|", text, re.MULTILINE) for part in row.split(",")]
    spans = [found for part in sources if (found := re.fullmatch(r"(\d+)(?:–(\d+))?", part))]
    assert {n for span in spans for n in range(int(span[1]), int(span[2] or span[1]) + 1)} == set(range(1, 139))


def sorts_numbers(names, network):
    for bits in itertools.product([0, 1], repeat=names["WIRES"]):
        values = list(bits)
        for low, high in names["COMPARATORS"][network.astype(int)]:
            values[low], values[high] = sorted([values[low], values[high]])
        if values != sorted(bits):
            return False
    return True


SHOWS = {
    "gallery": lambda names: all(ax.has_data() for ax in names["axes"].flat) and Path("gallery.png").exists(),
    "cartpole": lambda names: names["unseen"].mean() >= 475,
    "tuning": lambda names: names["comparison"].tests()["better"] == ["tuned"],
    "three_ways": lambda names: names["run"].result().f < 0.01,
    "nim": lambda names: all(after >= 0.75 and after > before for before, after in map(names["evolve"], range(10))),
    "sorting_networks": lambda names: all(sorts_numbers(names, names["evolve"](seed).x) for seed in range(10)),
    "genetic_algorithm": lambda names: names["result"].f < 0.1,
    "lamarck_and_baldwin": lambda names: (
        names["spread"]["Baldwinian"] > 10 * names["spread"]["Lamarckian"]
        and names["escapes"]["Baldwinian"] > names["escapes"]["Lamarckian"]
    ),
}


def learning_guides_evolution(names):
    learning, control, long = names["plot"]("again.png").values()
    finds_the_needle = learning[-1, 0] < 0.001 < 0.1 < learning[-1, 2] and learning[-1, 3] > 15 > 1.1 > control[-1, 3]
    return finds_the_needle and 0 < long[-1, 2] < long[50, 2] and Path("hinton_nowlan.png").exists()


def instinct_replaces_learning(names):
    fitness, strength, correctness = (sum(names["evolve"](600, 0.01, seed=seed) for seed in range(5)) / 5).T
    dips_then_rises = strength.min() < strength[0] - 0.01 < strength[0] + 0.05 < strength[-1]
    return dips_then_rises and correctness[-1] > 0.95 and fitness[-1] > 0.4 and Path("turney.png").exists()


SHOWS |= {"hinton_nowlan": learning_guides_evolution, "turney": instinct_replaces_learning}


@pytest.mark.parametrize("example", sorted((ROOT / "docs" / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_an_example_shows_what_it_says(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [example.name, "10"])  # generations, for the example that takes minutes
    assert SHOWS[example.stem](runpy.run_path(str(example), run_name="__main__"))
