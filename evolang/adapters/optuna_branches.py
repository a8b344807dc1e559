"""The branches of an Optuna study, as far as its complete trials show them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import evolang as ev

Owners = dict[str, tuple[str, frozenset[Any]]]  # for a parameter, the categorical one and the choices that bring it in


class Branches:
    """Which parameters the trials had, under each choice of each categorical parameter."""

    def __init__(self) -> None:
        self._forms: dict[tuple[frozenset[str], frozenset[tuple[str, Any]]], None] = {}
        self._found: Owners | None = {}

    def note(self, trial: Any) -> None:
        """Only a complete trial is sure to have asked for all of its parameters."""
        choices = ((name, trial.params[name]) for name, each in trial.distributions.items() if _may_branch(each))
        if (form := (frozenset(trial.params), frozenset(choices))) not in self._forms:
            self._forms[form], self._found = None, None

    def owners(self, searched: Mapping[str, Any]) -> Owners:
        """Those among the searched distributions."""
        if self._found is None:
            self._found = self._find()
        return {
            name: (owner, choices)
            for name, (owner, choices) in self._found.items()
            if name in searched and _may_branch(searched.get(owner)) and choices & set(searched[owner].choices)
        }

    def _find(self) -> Owners:
        """A choice owns a parameter that came with it in every trial, and never without it. The innermost counts."""
        forms = [(names, dict(choices)) for names, choices in self._forms]
        counts = {name: sum(name in names for names, _ in forms) for name in set().union(*(n for n, _ in forms))}
        found: Owners = {}
        for name in [name for name, count in counts.items() if count < len(forms)]:
            having = [chosen for names, chosen in forms if name in names]
            for owner in sorted(set(having[0]).intersection(*having), key=lambda each: (counts[each], each)):
                choices = frozenset(chosen[owner] for chosen in having)
                lacking = {chosen[owner] for names, chosen in forms if name not in names and owner in chosen}
                if lacking and not lacking & choices:
                    found[name] = owner, choices
                    break
        return found


def _may_branch(given: Any) -> bool:
    return hasattr(given, "choices") and all(type(c) in (str, int, float, bool, type(None)) for c in given.choices)


def nested(spaces: Mapping[str, Any], owners: Owners) -> dict[str, Any]:
    """A dict space with each parameter under the choices that own it, or a flat one if `ev.OneOf` cannot hold that."""

    def entry(name: str) -> Any:
        if not (own := {each: (entry(each), choices) for each, (owner, choices) in owners.items() if owner == name}):
            return spaces[name]
        options = spaces[name].options
        return ev.OneOf({option: {n: e for n, (e, choices) in own.items() if option in choices} for option in options})

    with suppress(ValueError):
        return {name: entry(name) for name in spaces if name not in owners}
    return dict(spaces)
