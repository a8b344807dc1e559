"""One run of a `Command`: its folder, its input, the program, and its output."""

import itertools
import json
import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evolang.evaluators.command import dakota, outputs, running
from evolang.evaluators.command.inputs import Filler, entries_of, variables, words
from evolang.evaluators.failure import Failure
from evolang.language.outcome import Outcome
from evolang.platforms import command_line, shell_word
from evolang.spaces import Choice, Space

if TYPE_CHECKING:
    from evolang.evaluators.command.program import Command


def prepare(command: "Command", space: Space) -> None:
    """Fit a command to its run's space, and refuse now what some later trial could not be given."""
    command._layout = dakota.layout_of(space)
    entries, rng = entries_of(space), np.random.default_rng(0)
    example = {name: one.point(one.sample(1, rng)[0]) for name, one in entries.items() if not one._structures}
    if command._dakota:
        dakota.descriptors(variables(example))
    for name, entry in entries.items():
        if isinstance(entry, Choice) and not space._structures:
            for option in filter(_is_unquotable, entry.options):
                named = variables(example | {name: [option] * entry.dim if entry.dim else option})
                command_line(_input(command, named, 0, 0)[0], command._home)


def _is_unquotable(option: Any) -> bool:
    try:
        shell_word(option if isinstance(option, str) else "")
    except ValueError:
        return True
    return False


def evaluate(command: "Command", x: Any, id: int, seed: int) -> Outcome:
    named = variables(x)
    argv, files = _input(command, named, id, seed)
    folder = _new_folder(Path(command._folder), id)
    _furnish(command, folder, files)
    shared = _shared(command)
    environment = {"EVOLANG_TRIAL": str(id), "EVOLANG_SEED": str(seed)}
    if command._dakota:
        environment |= {"DAKOTA_PARAMETERS_FILE": dakota.PARAMETERS, "DAKOTA_RESULTS_FILE": dakota.RESULTS}
    try:
        running.run(argv, folder, environment, command._timeout, command)
        outcome = command._responses.outcome(_output(command, folder))
    except Failure as failure:
        said = running.last_words(folder)
        ending = f". Its error output ends: {said}" if said else ""
        raise type(failure)(f"{failure}; see {folder}{ending}") from None
    for name, _ in shared - _shared(command):
        raise ValueError(f"{name} changed during a trial, but all trials share it. Remove it, or list it in files.")
    if not command._keep:
        shutil.rmtree(folder, ignore_errors=True)
    return outcome


def _furnish(command: "Command", folder: Path, files: dict[str, bytes]) -> None:
    for source in command._files:
        (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / source.name)
    if command._output or command._dakota:  # an old result may have been copied in
        (folder / (command._output or dakota.RESULTS)).unlink(missing_ok=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        if name in command._sources and os.access(command._sources[name], os.X_OK):
            (folder / name).chmod(0o755)


def _shared(command: "Command") -> set[tuple[str, int]]:
    """The files among the arguments that lie outside the trial's folder, and when each was last written."""
    names = [] if command._shell else [word for word in command._argv if os.path.isabs(word) and os.path.isfile(word)]
    return {(name, os.stat(name).st_mtime_ns) for name in names}


def _input(command: "Command", named: dict[str, Any], id: int, seed: int) -> tuple[list[str] | str, dict[str, bytes]]:
    """The command line, and the files to write."""
    filler, files = Filler(named, id=id, seed=seed), {}
    for name, template in command._templates.items():
        try:
            files[name] = filler.file(template)
        except UnicodeError as error:
            raise ValueError(f"The template {name} cannot be filled in: {error}. Save it as UTF-8.") from None
    if command._shell:
        line = filler.text(str(command._argv), shell_word)
    else:
        argv = [word for argument in command._argv for word in filler.arguments(argument)]
    appended = []
    if command._json:
        files[command._json] = json.dumps(named).encode()
    if command._dakota:
        text = dakota.parameters(named, command._layout, command._responses, id, aprepro=command._dakota == "aprepro")
        files[dakota.PARAMETERS], appended = text.encode(), [dakota.PARAMETERS, dakota.RESULTS]
    elif not command._json and (unused := filler.unused()):
        if files or unused != Filler(named).unused():
            raise ValueError(f"The program would never see {unused[0]}: no argument or template holds {{{unused[0]}}}.")
        appended = words(list(named.values()))
    return " ".join([line, *map(shell_word, appended)]) if command._shell else argv + appended, files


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


def _output(command: "Command", folder: Path) -> dict[str, Any]:
    if command._dakota:
        return dakota.results(outputs.read(folder / dakota.RESULTS), dakota.functions(command._responses))
    text, names = outputs.read(folder / (command._output or running.STDOUT)), command._responses.names
    if command._patterns:
        return outputs.from_patterns(text, command._patterns)
    return (outputs.from_json if text.lstrip()[0] in "[{" else outputs.from_numbers)(text, names)
