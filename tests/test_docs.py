"""The docs' examples run, their tables are current, and their links lead somewhere."""

import doctest
import itertools
import re
import runpy
from pathlib import Path

import pytest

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
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists()


def test_the_generated_tables_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run python docs/generate.py"


def sorts_numbers(names, network):
    for bits in itertools.product([0, 1], repeat=names["WIRES"]):
        values = list(bits)
        for low, high in names["COMPARATORS"][network.astype(int)]:
            values[low], values[high] = sorted([values[low], values[high]])
        if values != sorted(bits):
            return False
    return True


SHOWS = {
    "three_ways": lambda names: names["run"].result().f < 0.01,
    "nim": lambda names: all(after >= 0.75 and after > before for before, after in map(names["evolve"], range(10))),
    "sorting_networks": lambda names: all(sorts_numbers(names, names["evolve"](seed).x) for seed in range(10)),
    "genetic_algorithm": lambda names: names["result"].f < 0.1,
    "lamarck_and_baldwin": lambda names: (
        names["spread"]["Baldwinian"] > 10 * names["spread"]["Lamarckian"]
        and names["escapes"]["Baldwinian"] > names["escapes"]["Lamarckian"]
    ),
}


@pytest.mark.parametrize("example", sorted((ROOT / "docs" / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_an_example_shows_what_it_says(example):
    assert SHOWS[example.stem](runpy.run_path(str(example), run_name="__main__"))
