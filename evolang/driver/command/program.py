"""`ev.Command`: for each trial a folder, the input, a run of the program, and its output."""

import copy
import itertools
import json
import os
import re
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from toolz import mapcat, valmap

from evolang.driver.command import dakota, inputs, outputs, running, transcript
from evolang.driver.command.dakota import Layout
from evolang.driver.command.inputs import Filler, entries_of, stand_ins, variables
from evolang.driver.command.responses import Responses
from evolang.driver.work import CONVENTION, Evaluator
from evolang.engine.failure import Failure
from evolang.language.outcome import Outcome
from evolang.platforms import command_line, find_program, program_names, shell_word
from evolang.spaces import Choice, Space

PathLike: TypeAlias = str | os.PathLike[str]


class _Input(NamedTuple):
    argv: list[str] | str
    files: dict[str, bytes]
    environment: dict[str, str]


class Command:
    """An objective that runs a program, in a new folder for each trial.

    The point goes wherever `{name}` or `{name:format}` stands in `argv`, in the `templates`, in the template
    `stdin` for standard input, and in the values of the environment variables `env`; or to the file `json`;
    or else after the last argument. `{id}` and `{seed}` are the trial's. `files` are copied in.

    The result is read from standard output or the file `output`: bare numbers, JSON, or the group of a
    `pattern`, which may be one for each name. `objectives` is a count or a list of names, and `constraints`
    maps further names to their limits, such as `{"stress": {"max": 500}}`.

    With `dakota=True` or "aprepro" the program is a Dakota analysis driver. A program that fails, prints no
    result or outlasts `timeout` keeps its folder, and its trial is retried. `keep=True` keeps every folder.

    >>> import sys, tempfile
    >>> square = Command([sys.executable, "-c", "print({x} * {x})"], folder=tempfile.gettempdir())
    >>> square(3.0).value
    9.0
    """

    def __init__(
        self,
        argv: Sequence[PathLike] | str,
        *,
        templates: Sequence[PathLike] | Mapping[str, PathLike] = (),
        json: str | None = None,
        files: Sequence[PathLike] = (),
        output: str | None = None,
        pattern: str | Mapping[str, str] | None = None,
        objectives: int | str | Sequence[str] = 1,
        constraints: Mapping[str, Mapping[str, float]] | None = None,
        dakota: bool | Literal["aprepro"] = False,
        timeout: float | None = None,
        folder: PathLike = "trials",
        keep: bool = False,
        shell: bool = False,
        home: PathLike = ".",
        stdin: PathLike | None = None,
        env: Mapping[str, str | float] | None = None,
    ) -> None:
        """Relative paths, those among the arguments too, start from `home`."""
        home = Path(os.path.expanduser(home)).absolute()
        dakota = "aprepro" if str(dakota).lower() == "aprepro" else dakota
        if dakota not in (True, False, "aprepro"):
            raise ValueError(f"dakota must be true, false or 'aprepro', not {dakota!r}.")
        if dakota and (output or pattern):
            raise ValueError("A Dakota driver writes a results file, so it takes neither output nor pattern.")
        if timeout is not None and (
            isinstance(timeout, bool) or not isinstance(timeout, int | float) or not 0 < timeout < 1e9
        ):
            raise ValueError(f"timeout must be a number of seconds above 0, not {timeout!r}.")
        self._folder, self._files = _from(home, folder), [_existing(_from(home, file)) for file in _listed(files)]
        for source in self._files:
            if self._folder.resolve().is_relative_to(source.resolve()):
                raise ValueError(f"{source} cannot be copied for each trial, since it holds the trials' folders.")
        if not isinstance(templates, Mapping):
            templates = {_place(_from(home, template), self._files): template for template in _listed(templates)}
        self._sources = {name: _existing(_from(home, source)) for name, source in templates.items()}
        self._responses = self._measured = Responses(objectives, constraints or {})  # a study may derive the first
        self._patterns = _patterns(pattern, self._responses.names)
        own = {*self._sources, *(file.name for file in self._files), *filter(None, (json, output))}
        for name in own:
            if Path(name).anchor or ".." in Path(name).parts:
                raise ValueError(f"{name!r} must be a name inside the trial's folder.")
        self._argv = _command_line(argv, home, own, self._sources, shell=shell)  # text is for the shell
        self._templates = valmap(Path.read_bytes, self._sources)
        self._env, self._fed = _environment({} if env is None else env), stdin is not None
        if stdin is not None:
            if running.STDIN in own:
                raise ValueError(
                    f"{running.STDIN} is where standard input is kept, so no other file can have that name."
                )
            self._templates[running.STDIN] = _existing(_from(home, stdin)).read_bytes()
        self._home, self._timeout, self._keep = home, timeout, keep
        self._json, self._output, self._dakota, self._layout = json, output, dakota, Layout()
        self._stand_ins: dict[str, Any] = {}

    _wants = ("id", "seed")

    def __call__(self, x: Any, *, id: int = 0, seed: int = 0, show: bool = False) -> Outcome:
        """Run the program for one point. It raises `ev.Failure` if there is no result.

        `show=True` prints what went in, what came out and what was read to standard error, and keeps the folder.
        """
        named = variables(x)
        argv, files, environment = self._input(named, id, seed)
        folder = _new_folder(self._folder, "try" if show else f"{id:06}")
        self._furnish(folder, files)
        if show:
            transcript.show(transcript.went_in(folder, argv, environment, files, self._templates))
        shared, begun = self._shared(), time.monotonic()
        try:
            running.run(argv, folder, environment, self._timeout, self, fed=self._fed)
            read = self._results(folder)
        except Failure as failure:
            said = running.last_words(folder)
            ending = f". Its error output ends: {said}" if said else ""
            raise type(failure)(f"{failure}; see {folder}{ending}") from None
        finally:
            if show:
                transcript.show(
                    transcript.came_out(folder, self._result_file, self._patterns, time.monotonic() - begun)
                )
        for name, _ in shared - self._shared():
            raise ValueError(f"{name} changed during a trial, but all trials share it. Remove it, or list it in files.")
        outcome = self._responses.outcome(read, named)
        if show:
            transcript.show(transcript.was_read(self._responses.completed(read, named), self._responses))
        elif not self._keep:
            shutil.rmtree(folder, ignore_errors=True)
        return outcome

    @property
    def _result_file(self) -> str:
        return dakota.RESULTS if self._dakota else self._output or running.STDOUT

    def _evaluator(self, space: Space, timeout: float | None, convention: int = CONVENTION) -> Evaluator:
        """With a copy for the run, whose programs can be stopped without touching another run's."""
        own = copy.copy(self)
        own._prepare(space, timeout, convention)
        count, named = len(self._responses.objectives), self._responses.as_json()
        return Evaluator(own, external=True, objectives=count, outputs=named, close=partial(running.stop, own))

    def _prepare(self, space: Space, timeout: float | None, convention: int) -> None:
        """Fit it to its run's space, and refuse now what some later trial could not be given."""
        self._layout, self._timeout = dakota.layout_of(space, convention), timeout or self._timeout
        self._stand_ins = stand_ins(space)
        entries, rng = entries_of(space), np.random.default_rng(0)
        example = {name: one.point(one.sample(1, rng)[0]) for name, one in entries.items() if not one._structures}
        if self._dakota:
            dakota.descriptors(variables(example))
        for name, entry in entries.items():
            if isinstance(entry, Choice) and not space._structures:
                for option in filter(_is_unquotable, entry.options):
                    named = variables(example | {name: np.full(entry.dim, option, object) if entry.dim else option})
                    command_line(self._input(named, 0, 0).argv, self._home)

    def _input(self, named: dict[str, Any], id: int, seed: int) -> _Input:
        active, named = named, self._stand_ins | named
        filler, files = Filler(named, id=id, seed=seed), {}
        for name, template in self._templates.items():
            try:
                files[name] = filler.file(template)
            except UnicodeError as error:
                raise ValueError(f"The template {name} cannot be filled in: {error}. Save it as UTF-8.") from None
        argv = self._argv
        argv = filler.text(argv, shell_word) if isinstance(argv, str) else list(mapcat(filler.arguments, argv))
        environment = valmap(filler.text, self._env) | {"EVOLANG_TRIAL": str(id), "EVOLANG_SEED": str(seed)}
        appended = []
        if self._json:
            files[self._json] = json.dumps(active).encode()
        if self._dakota:
            text = dakota.parameters(named, self._layout, self._measured, id, aprepro=self._dakota == "aprepro")
            files[dakota.PARAMETERS], appended = text.encode(), [dakota.PARAMETERS, dakota.RESULTS]
            environment |= {"DAKOTA_PARAMETERS_FILE": dakota.PARAMETERS, "DAKOTA_RESULTS_FILE": dakota.RESULTS}
        elif not self._json and (unused := filler.unused()):
            if files or unused != Filler(named).unused():
                raise ValueError(
                    f"The program would never see {unused[0]}: no argument or template holds {{{unused[0]}}}."
                )
            appended = inputs.words(list(named.values()))
        argv = " ".join([argv, *map(shell_word, appended)]) if isinstance(argv, str) else argv + appended
        return _Input(argv, files, environment)

    def _furnish(self, folder: Path, files: dict[str, bytes]) -> None:
        for source in self._files:
            (shutil.copytree if source.is_dir() else shutil.copy2)(source, folder / source.name)
        if self._output or self._dakota:  # an old result may have been copied in
            (folder / self._result_file).unlink(missing_ok=True)
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
            if name in self._sources and os.access(self._sources[name], os.X_OK):
                (folder / name).chmod(0o755)

    def _shared(self) -> set[tuple[str, int]]:
        """The files among the arguments that lie outside the trial's folder, and when each was last written."""
        arguments = [] if isinstance(self._argv, str) else self._argv
        return {(word, os.stat(word).st_mtime_ns) for word in arguments if os.path.isabs(word) and os.path.isfile(word)}

    def _results(self, folder: Path) -> dict[str, Any]:
        text, names = outputs.read(folder / self._result_file), self._measured.names
        if self._dakota:
            return dakota.results(text, dakota.functions(self._measured))
        if self._patterns:
            return outputs.from_patterns(text, self._patterns)
        return (outputs.from_json if text.lstrip()[0] in "[{" else outputs.from_numbers)(text, names)

    def __repr__(self) -> str:
        return f"<Command {self._argv!r}>"


def _is_unquotable(option: Any) -> bool:
    try:
        shell_word(option if isinstance(option, str) else "")
    except ValueError:
        return True
    return False


def _new_folder(parent: Path, name: str) -> Path:
    """A retry gets a folder of its own, so it never reads what an earlier attempt left."""
    parent.mkdir(parents=True, exist_ok=True)
    for attempt in itertools.count(1):
        folder = parent / (name if attempt == 1 else f"{name}-{attempt}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def _environment(env: Mapping[str, str | float]) -> dict[str, str]:
    if not isinstance(env, Mapping):
        raise ValueError(f"env must map names to values, as in {{'OMP_NUM_THREADS': '1'}}, not {env!r:.60}.")
    for name, value in env.items():
        if not isinstance(name, str) or not re.fullmatch(r"[^=\0]+", name):
            raise ValueError(f"{name!r:.60} cannot be the name of an environment variable.")
        if isinstance(value, bool) or not isinstance(value, str | int | float | os.PathLike) or "\0" in str(value):
            raise ValueError(f"The environment variable {name} must be text or a number, not {value!r:.60}.")
    return {name: str(value) for name, value in env.items()}


def _listed(paths: PathLike | Sequence[PathLike]) -> Sequence[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else paths


def _from(home: Path, path: PathLike) -> Path:
    return home / os.path.expanduser(path)


def _existing(path: Path) -> Path:
    if not os.path.exists(path):
        raise ValueError(f"{path} does not exist.")
    return path


def _place(template: Path, files: Sequence[Path]) -> str:
    """A template goes to the top of a trial's folder, unless it lies in a folder that is copied."""
    return str(next((template.relative_to(f.parent) for f in files if template.is_relative_to(f)), template.name))


def _patterns(pattern: str | Mapping[str, str] | None, names: Sequence[str]) -> dict[str, str]:
    if pattern is None:
        return {}
    patterns = dict(pattern) if isinstance(pattern, Mapping) else {names[0]: pattern}
    for name in names:
        if name not in patterns:
            raise ValueError(f"There is no pattern for {name!r}. Give one for each of {list(names)}.")
    for name, text in patterns.items():
        try:
            groups = re.compile(text).groups
        except (re.error, TypeError, OverflowError, RecursionError) as error:
            raise ValueError(f"The pattern for {name!r} is not a regular expression: {error}.") from None
        if groups != 1:
            raise ValueError(rf"The pattern for {name!r} needs one group around the number, as in 'mass = (\S+)'.")
    return patterns


def _command_line(
    argv: Sequence[PathLike] | str, home: Path, own: set[str], templates: Mapping[str, Path], *, shell: bool
) -> list[str] | str:
    """The program runs elsewhere, so arguments that name files at home are made absolute."""
    if shell != isinstance(argv, str) or not argv:
        raise ValueError("Give the command as a list of arguments, or as one line of text with shell=True.")
    if isinstance(argv, str):
        return argv
    words = [os.fspath(word) if isinstance(word, str | os.PathLike) else str(word) for word in argv]
    program = os.path.expanduser(words[0])
    words[0] = next((name for name in program_names(program) if name in own or os.path.isfile(home / name)), program)
    filled = {source: name for name, source in templates.items()}
    words = [filled.get(home / word, word) for word in words]
    local = [any(Path(word).is_relative_to(name) for name in own) for word in words]
    words = [
        str(home / w) if os.path.isfile(home / w) and not here else w for w, here in zip(words, local, strict=True)
    ]
    if local[0]:
        words[0] = os.path.join(os.curdir, os.path.normpath(words[0]))
    elif find_program(words[0], home) is None:
        raise ValueError(f"The program {words[0]!r} was not found, or is not executable.")
    return words
