"""A study's derived outputs and cheap constraints: checking them, and keeping their text with the run."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import attrs
import numpy as np
from toolz import merge

import evolang as ev
from evolang.cli.points import examples
from evolang.driver.command.arithmetic import Formula, Rule
from evolang.driver.command.responses import Responses
from evolang.language.errors import did_you_mean
from evolang.spaces import as_space
from evolang.store.errors import StoreError
from evolang.store.file import RunFile

F = TypeVar("F", bound=Formula)


def checked_formulas(
    space: Mapping[str, Any], responses: Responses, derived: Mapping[str, Any], cheap: Sequence[Any]
) -> tuple[Responses, list[Rule]]:
    """Each is worked out once here, so that a mistake costs no simulation."""
    if not (derived or cheap):
        return responses, []
    sample = examples(as_space(space))
    point = merge(sample)
    texts = {name for x in sample for name, value in x.items() if np.asarray(value).dtype.kind not in "biuf"}
    formulas: dict[str, Formula] = {}
    for name, text in derived.items():
        try:
            formula = _of_numbers(Formula(text), point, texts)
            for used in formula.names:
                if used in derived and used not in formulas:
                    raise ValueError(f"it uses {used}, which must be derived above it.")
                if used in point and used in responses.names:
                    raise ValueError(f"{used} is both a variable and an output. Rename one.")
                if used in point and not all(used in x for x in sample):
                    raise ValueError(f"it uses {used}, which only some points have.")
            if name in point:
                raise ValueError("a variable has that name. Rename one.")
            formula.value(dict.fromkeys(formula.names, 1.0) | point)
        except ValueError as error:
            raise ValueError(f"{name} in [derived]: {error}") from None
        formulas[name] = formula
    try:
        rules = [_of_numbers(Rule(text), point, texts) for text in cheap]
        for rule in rules:
            for name in (name for name in rule.names if name not in point):
                hint = did_you_mean(name, point) or " A limit on an output belongs in [constraints]."
                raise ValueError(f"{rule.text!r:.200} uses {name}, which is no variable.{hint}")
            rule(point)
    except ValueError as error:
        raise ValueError(f"in cheap_constraints: {error}") from None
    used_names = _expanded([*responses.names, *formulas], formulas)
    sources = tuple(name for name in used_names if name not in point or name in responses.names)
    responses = attrs.evolve(responses, derived=formulas, sources=sources)
    if not responses.measured:
        raise ValueError("every output is derived from the variables alone, so a trial has nothing to give.")
    return responses, rules


def _of_numbers(formula: F, point: Mapping[str, Any], texts: set[str]) -> F:
    for name in sorted(texts.intersection(formula.names)):
        raise ValueError(f"{formula.text!r:.200} uses {name}, whose options are text. A formula takes only numbers.")
    if "pi" in point and "pi" in formula._tokens:
        raise ValueError("pi is the number 3.14159... in a formula. Write `pi` for the variable.")
    return formula


def _expanded(names: Iterable[str], formulas: Mapping[str, Formula]) -> Iterator[str]:
    """The names in order, with each derived one replaced by those in its formula."""
    stack, seen = list(names)[::-1], set()
    while stack:
        if (name := stack.pop()) not in seen:
            seen.add(name)
            if name in formulas:
                stack += formulas[name].names[::-1]
            else:
                yield name


def require_same_formulas(store: Path, responses: Responses) -> None:
    """Stored results were worked out by the stored formulas, so those cannot change."""
    if not store.is_file():
        return
    stored, _, _ = _read(store)
    same = stored.keys() == responses.derived.keys() and all(responses.derived[n].is_like(f) for n, f in stored.items())
    if not same and _one(store, "SELECT 1 FROM trials WHERE outcome IS NOT NULL LIMIT 1"):
        before, now = ({name: f.text for name, f in each.items()} for each in (stored, responses.derived))
        raise StoreError(
            f"{store} holds another run: its derived outputs are {before}, not {now}. "
            "Use another file, and bring the results over with export and add."
        )


def keep_formulas(run: ev.Run, responses: Responses, rules: Sequence[Rule]) -> None:
    core = run._stored()
    if not (responses.derived or rules or "formulas" in core.header.entries):
        return
    derived = {name: formula.text for name, formula in responses.derived.items()}
    texts = {"derived": derived, "measured": responses.measured, "cheap_constraints": [rule.text for rule in rules]}
    entries = {"formulas": texts, "cheap_constraints": bool(rules)}
    rows = [(name, json.dumps(value)) for name, value in entries.items()]
    core._atomically(lambda: core.file.write([("INSERT OR REPLACE INTO run VALUES (?, ?)", rows)]), attach=False)
    core.header.entries |= entries


def attach(store: str) -> ev.Run:
    """As `Run.open`, with the cheap constraints of the study that made the file."""
    return ev.Run.open(store, cheap_constraints=_read(Path(store))[2])


def responses_of(run: ev.Run) -> Responses:
    """The study's; or for a run that was made in Python, the values that its results have had."""
    core = run._stored()
    if noted := core.header.entries.get("responses"):
        derived, measured, _ = _read(core.file.path)
        return attrs.evolve(Responses(**noted), derived=derived, sources=measured)
    return Responses.unnamed(core.task.objectives, *core.reader.constraints)


def _read(store: Path) -> tuple[dict[str, Formula], tuple[str, ...], list[Rule]]:
    """The derived outputs, their sources, and the cheap constraints."""
    if (stored := _one(store, "SELECT value FROM run WHERE name = 'formulas'")) is None:
        return {}, (), []
    try:
        entry = json.loads(stored)
        derived = {name: Formula(text) for name, text in entry["derived"].items()}
        return derived, tuple(map(str, entry["measured"])), [Rule(text) for text in entry["cheap_constraints"]]
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise StoreError(f"{store} is damaged: its formulas cannot be read ({error}).") from None


def _one(store: Path, query: str) -> Any:
    file = RunFile(store, create=False)
    with file.transaction(write=False):
        return None if file.is_new() else file.one(query)
