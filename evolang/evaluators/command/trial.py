"""One run of a `Command`: its folder, its input, the program, and its output."""

import itertools
import json
import os
import shlex
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evolang.evaluators.command import dakota, outputs, running
from evolang.evaluators.command.inputs import Filler, variables, words
from evolang.evaluators.command.text import encoding_of
from evolang.evaluators.failure import Failure
from evolang.language.outcome import Outcome

if TYPE_CHECKING:
    from evolang.evaluators.command.program import Command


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
        raise Failure(f"{failure}; see {folder}" + (f". Its error output ends: {said}" if said else "")) from None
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
        encoding = encoding_of(template)  # bytes that are no text in it pass through as they are
        errors = "surrogateescape" if encoding.startswith("utf-8") else "surrogatepass"
        files[name] = filler.text(template.decode(encoding, errors)).encode(encoding, errors)
    if command._shell:
        line = filler.text(str(command._argv), shlex.quote)
    else:
        argv = [word for argument in command._argv for word in filler.arguments(argument)]
    appended = []
    if command._json:
        files[command._json] = json.dumps(named).encode()
    if command._dakota:
        text = dakota.parameters(named, command._responses, id, aprepro=command._dakota == "aprepro")
        files[dakota.PARAMETERS], appended = text.encode(), [dakota.PARAMETERS, dakota.RESULTS]
    elif not command._json and (unused := filler.unused()):
        if files or unused != Filler(named).unused():
            raise ValueError(f"The program would never see {unused[0]}: no argument or template holds {{{unused[0]}}}.")
        appended = words(list(named.values()))
    return " ".join([line, *map(shlex.quote, appended)]) if command._shell else argv + appended, files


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
