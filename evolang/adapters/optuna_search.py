"""The search of one space for an Optuna study, whose trials are made, finished and abandoned at the user's will."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import attrs
import numpy as np

import evolang as ev
from evolang.adapters.optuna_branches import Owners, nested
from evolang.adapters.optuna_ranges import Constraints, Variable
from evolang.spaces import as_space

_PATIENCE = 3  # how many trials must run from start to end, one after another, before an earlier one is given up


@attrs.define
class _Asked:
    """A point that one of Optuna's trials was given."""

    run: ev.Run
    trial: ev.Trial
    newest: int  # the study's newest trial when it was last overtaken
    overtaken: int = 0
    given_up: bool = False


class Search:
    """A run that learns from every finished trial, and an asynchronous one that stands in while it has no point."""

    def __init__(
        self,
        variables: Mapping[str, Variable],
        owners: Owners,
        constraints: Constraints,
        algorithm: ev.Algorithm,
        **options: Any,
    ) -> None:
        self.variables, self.owners, self._constraints = variables, owners, constraints
        spaces = {name: each.space for name, each in variables.items()}
        self._flat, self.run = as_space(spaces), ev.Run(nested(spaces, owners), algorithm, **options)
        self._options: dict[str, Any] = {name: options.get(name) for name in ("direction", "cheap_constraints")}
        self._rng = np.random.default_rng(options["seed"])
        self._stand_in: ev.Run | None = None
        self._stand_in_stalled = False
        self._asked: dict[int, _Asked] = {}
        self._seen: set[int] = set()
        self._results: list[tuple[dict[str, Any], ev.Outcome]] = []
        self._patience, self._last_complete = _PATIENCE, -1

    def fits(self, constraints: Constraints) -> bool:
        own = self._constraints
        return (own.always or (), own.others) == (constraints.always or (), constraints.others)

    def learn(self, trials: Sequence[Any]) -> None:
        for trial in trials:
            if trial.number not in self._seen and trial.state.is_finished():
                self._seen.add(trial.number)
                self._record(trial)
        self._give_up_the_overtaken(len(trials) - 1)

    def ask(self, number: int) -> dict[str, Any]:
        """The point for Optuna's trial of this number. It is empty if neither run has one."""
        if number not in self._asked:
            run = self.run
            if not (batch := _next(run)) and not self._stand_in_stalled:
                batch = _next(run := self._standing_in())
                self._stand_in_stalled = not batch  # finding that out again would be slow
            if batch:
                self._asked[number] = _Asked(run, batch[0], number)
        return self.point(number)

    def point(self, number: int) -> dict[str, Any]:
        return self._asked[number].trial.x if number in self._asked else {}

    def _standing_in(self) -> ev.Run:
        if self._stand_in is None:
            algorithm = _never_waiting(objectives=len(self._options["direction"]))
            self._stand_in = ev.Run(self.run.space, algorithm, seed=int(self._rng.integers(2**32)), **self._options)
            for result in self._results:
                _add(self._stand_in, *result)
        return self._stand_in

    def _give_up_the_overtaken(self, newest: int) -> None:
        """An abandoned trial stays RUNNING for ever. Only the trials that overtake it tell it from a slow one."""
        for asked in self._asked.values():
            if self._last_complete > asked.newest:
                asked.newest, asked.overtaken = newest, asked.overtaken + 1
            if asked.overtaken >= self._patience and not asked.given_up and asked.run.waiting:
                asked.run.tell(asked.trial, math.nan)
                asked.given_up = True

    def _record(self, trial: Any) -> None:
        asked, told = self._asked.pop(trial.number, None), None
        complete = trial.state.name == "COMPLETE"
        point = self._point_used(trial, asked) if complete else None
        outcome = ev.Outcome(trial.values, self._constraints.inequalities(trial) if complete else ())
        if asked and asked.given_up:
            self._patience = max(self._patience, 2 * asked.overtaken)  # it was only slow
        elif asked:
            told, moved = asked.run, point != asked.trial.x
            told.tell(asked.trial, math.nan if point is None else outcome, x=point if moved else None)
        if complete:
            self._last_complete = max(self._last_complete, trial.number)
        if point is not None:
            self._results.append((point, outcome))
            for run in (self.run, self._stand_in):
                if run is not None and run is not told:
                    _add(run, point, outcome)

    def _point_used(self, trial: Any, asked: _Asked | None) -> dict[str, Any] | None:
        """None if it lies outside the space. What a trial did not use has no effect, so any value will do."""
        given = asked.trial.x if asked else {}
        spare = self._flat.point(self._flat.sample(1, self._rng)[0]) if len(given) < len(self.variables) else {}
        point = spare | given
        try:
            for name in self.variables.keys() & trial.params.keys():
                each, value, its = self.variables[name], trial.params[name], trial.distributions[name]
                kept = its.to_internal_repr  # a storage keeps a large integer as a float
                if name not in given or kept(value) != kept(
                    each.parameter(point[name], its)
                ):  # as for an enqueued trial
                    point[name] = each.point(value, its)
        except (AttributeError, TypeError, ValueError):  # it was added from a study with another kind of parameter
            return None
        return self.run.space._record(point) if point in self._flat else None


def _never_waiting(*, objectives: int) -> ev.Algorithm:
    """DE has a share of plain mutations, without which it soon stalls on whole numbers and choices."""
    if objectives > 1:
        return ev.asynchronous(ev.recipes.nsga2(20))
    vary = ev.choose(ev.mutate.differential(0.6) >> ev.crossover.binomial(0.9), ev.mutate.auto(), weights=[4, 1])
    return ev.asynchronous(ev.Algorithm(ev.init.auto(10), vary >> ev.join.pairwise()))


def _next(run: ev.Run) -> ev.Batch | None:
    return None if run.waiting or run.done else run.ask(1)


def _add(run: ev.Run, point: dict[str, Any], outcome: ev.Outcome) -> None:
    with suppress(ValueError):  # it fails a cheap constraint, which Optuna does not know of
        run.add(point, outcome)
