"""One run of a `Command`: its folder, its input, the program, and its output."""

import itertools
import json
import os
import shutil
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from toolz import mapcat

from evolang.driver.command import dakota, outputs, running
from evolang.driver.command.dakota import Layout
from evolang.driver.command.inputs import Filler, entries_of, variables, words
from evolang.driver.command.responses import Responses
from evolang.engine.failure import Failure
from evolang.language.outcome import Outcome
from evolang.platforms import command_line, shell_word
from evolang.spaces import Choice, Space


@attrs.frozen(eq=False, kw_only=True)
class Setup:
    """A `Command`'s arguments, checked."""

    argv: list[str] | str  # text is for the shell
    home: Path
    folder: Path
    files: list[Path]
    sources: dict[str, Path]  # of the templates
    templates: dict[str, bytes]
    json: str | None
    output: str | None
    patterns: dict[str, str]
    responses: Responses
    dakota: bool | str
    timeout: float | None
    keep: bool
    layout: Layout = attrs.field(factory=dict)

    @property
    def shell(self) -> bool:
        return isinstance(self.argv, str)


def prepared(setup: Setup, space: Space, timeout: float | None, convention: int) -> Setup:
    """Fit a command to its run's space, and refuse now what some later trial could not be given."""
    setup = attrs.evolve(setup, layout=dakota.layout_of(space, convention), timeout=timeout or setup.timeout)
    entries, rng = entries_of(space), np.random.default_rng(0)
    example = {name: one.point(one.sample(1, rng)[0]) for name, one in entries.items() if not one._structures}
    if setup.dakota:
        dakota.descriptors(variables(example))
    for name, entry in entries.items():
        if isinstance(entry, Choice) and not space._structures:
            for option in filter(_is_unquotable, entry.options):
                named = variables(example | {name: [option] * entry.dim if entry.dim else option})
                command_line(_input(setup, named, 0, 0)[0], setup.home)
    return setup


def _is_unquotable(option: Any) -> bool:
    try:
        shell_word(option if isinstance(option, str) else "")
    except ValueError:
        return True
    return False


def evaluate(setup: Setup, x: Any, id: int, seed: int) -> Outcome:
    named = variables(x)
    argv, files = _input(setup, named, id, seed)
    folder = _new_folder(Path(setup.folder), id)
    _furnish(setup, folder, files)
    shared = _shared(setup)
    environment = {"EVOLANG_TRIAL": str(id), "EVOLANG_SEED": str(seed)}
    if setup.dakota:
        environment |= {"DAKOTA_PARAMETERS_FILE": dakota.PARAMETERS, "DAKOTA_RESULTS_FILE": dakota.RESULTS}
    try:
        running.run(argv, folder, environment, setup.timeout, setup)
        outcome = setup.responses.outcome(_output(setup, folder))
    except Failure as failure:
        said = running.last_words(folder)
        ending = f". Its error output ends: {said}" if said else ""
        raise type(failure)(f"{failure}; see {folder}{ending}") from None
    for name, _ in shared - _shared(setup):
        raise ValueError(f"{name} changed during a trial, but all trials share it. Remove it, or list it in files.")
    if not setup.keep:
        shutil.rmtree(folder, ignore_errors=True)
    return outcome


def _furnish(setup: Setup, folder: Path, files: dict[str, bytes]) -> None:
    for source in setup.files:
        (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / source.name)
    if setup.output or setup.dakota:  # an old result may have been copied in
        (folder / (setup.output or dakota.RESULTS)).unlink(missing_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        if name in setup.sources and os.access(setup.sources[name], os.X_OK):
            (folder / name).chmod(0o755)


def _shared(setup: Setup) -> set[tuple[str, int]]:
    """The files among the arguments that lie outside the trial's folder, and when each was last written."""
    names = [] if setup.shell else [word for word in setup.argv if os.path.isabs(word) and os.path.isfile(word)]
    return {(name, os.stat(name).st_mtime_ns) for name in names}


def _input(setup: Setup, named: dict[str, Any], id: int, seed: int) -> tuple[list[str] | str, dict[str, bytes]]:
    """The command line, and the files to write."""
    filler, files = Filler(named, id=id, seed=seed), {}
    for name, template in setup.templates.items():
        try:
            files[name] = filler.file(template)
        except UnicodeError as error:
            raise ValueError(f"The template {name} cannot be filled in: {error}. Save it as UTF-8.") from None
    if setup.shell:
        line = filler.text(str(setup.argv), shell_word)
    else:
        argv = list(mapcat(filler.arguments, setup.argv))
    appended = []
    if setup.json:
        files[setup.json] = json.dumps(named).encode()
    if setup.dakota:
        text = dakota.parameters(named, setup.layout, setup.responses, id, aprepro=setup.dakota == "aprepro")
        files[dakota.PARAMETERS], appended = text.encode(), [dakota.PARAMETERS, dakota.RESULTS]
    elif not setup.json and (unused := filler.unused()):
        if files or unused != Filler(named).unused():
            raise ValueError(f"The program would never see {unused[0]}: no argument or template holds {{{unused[0]}}}.")
        appended = words(list(named.values()))
    return " ".join([line, *map(shell_word, appended)]) if setup.shell else argv + appended, files


def _new_folder(parent: Path, id: int) -> Path:
    """A retry gets a folder of its own, so it never reads what an earlier attempt left."""
    parent.mkdir(parents=True, exist_ok=True)
    for attempt in itertools.count(1):
        folder = parent / (f"{id:06}" if attempt == 1 else f"{id:06}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder
    raise AssertionError


def _output(setup: Setup, folder: Path) -> dict[str, Any]:
    if setup.dakota:
        return dakota.results(outputs.read(folder / dakota.RESULTS), dakota.functions(setup.responses))
    text, names = outputs.read(folder / (setup.output or running.STDOUT)), setup.responses.names
    if setup.patterns:
        return outputs.from_patterns(text, setup.patterns)
    return (outputs.from_json if text.lstrip()[0] in "[{" else outputs.from_numbers)(text, names)
