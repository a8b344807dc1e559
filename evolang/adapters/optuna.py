"""An Optuna sampler."""

import inspect
import math
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import evolang as ev
from evolang.engine.arguments import as_algorithm, refuse_unknown
from evolang.extras import required

if TYPE_CHECKING:
    import optuna
else:
    optuna = required("optuna", "optuna")

__all__ = ["Sampler"]


class _Variable(NamedTuple):
    space: ev.Space
    parameter: Callable[[Any], Any]  # from a point of the space
    point: Callable[[Any], Any]


def _variable(given: Any) -> _Variable:
    if isinstance(given, optuna.distributions.CategoricalDistribution):
        return _Variable(ev.Choice(given.choices), lambda x: x, lambda value: value)
    if given.step is None or given.log:
        return _Variable(ev.Real(given.low, given.high, log=given.log), round if given.step else float, float)
    return _Variable(
        ev.Integer(0, round((given.high - given.low) / given.step)),
        lambda x: min(given.low + x * given.step, given.high),
        lambda value: round((value - given.low) / given.step),
    )


class Sampler(optuna.samplers.BaseSampler):  # type: ignore[misc]
    """Samples by an algorithm, by default `recipes.auto()`. The options are those of `ev.Run`, such as `horizon`.

    It searches every parameter that has been seen, also those of other branches, unless its range varies. Such a one is
    drawn at random, as is a new one, and a trial for which the algorithm must still wait. It learns from those too,
    and from other processes' trials. A trial that failed or was pruned ranks last.
    """

    def __init__(self, algorithm: ev.Algorithm | None = None, *, seed: int | None = None, **options: Any) -> None:
        if "constraints_func" in options:
            raise TypeError("There is no option 'constraints_func'. Use trial.set_constraint in the objective.")
        refuse_unknown(options, inspect.signature(ev.Run).parameters.keys() - {"space", "direction", "objectives"})
        algorithm = as_algorithm(algorithm, two_sided=False)
        self._algorithm, self._seed, self._options = algorithm, seed, options
        self._random, self._lock = optuna.samplers.RandomSampler(seed), threading.Lock()
        self._met: dict[str, Any] = {}  # each parameter's distribution, or None if it has had several
        self._surveyed: set[int] = set()
        self._searched: dict[str, Any] = {}

    def __getstate__(self) -> Any:
        """A copy learns again from the study."""
        return self._algorithm, self._seed, self._options

    def __setstate__(self, state: Any) -> None:
        Sampler.__init__(self, state[0], seed=state[1], **state[2])

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        with self._lock:
            for past in study.get_trials(deepcopy=False):
                if past.number not in self._surveyed and past.state.is_finished():
                    self._surveyed.add(past.number)
                    for name, each in past.distributions.items():
                        self._met[name] = each if self._met.get(name, each) == each else None
            return {name: each for name, each in sorted(self._met.items()) if each and not each.single()}

    def sample_independent(self, study: Any, trial: Any, param_name: str, param_distribution: Any) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def sample_relative(self, study: Any, trial: Any, search_space: dict[str, Any]) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            if search_space != self._searched:
                self._begin(study, search_space, trial.number)
            for past in study.get_trials(deepcopy=False):
                if past.state.is_finished() and past.number not in self._seen:
                    self._seen.add(past.number)
                    self._learn(past)
            if self._run.waiting or self._run.done:
                return {}
            self._asked[trial.number] = asked = self._run.ask(1)[0]
            return {name: variable.parameter(asked.x[name]) for name, variable in self._variables.items()}

    def _begin(self, study: Any, search_space: dict[str, Any], number: int) -> None:
        """The seed goes by the trial's number, so that a study which is taken up again repeats no point."""
        self._variables = {name: _variable(each) for name, each in search_space.items()}
        directions = ["max" if each.name == "MAXIMIZE" else "min" for each in study.directions]
        space, seed = {name: each.space for name, each in self._variables.items()}, self._seed
        seed = None if seed is None else seed + (number << 32)
        self._run = ev.Run(space, self._algorithm, direction=directions, seed=seed, **self._options)
        self._rng = np.random.default_rng(seed)
        self._searched, self._seen, self._asked = search_space, set[int](), dict[int, ev.Trial]()

    def _learn(self, past: Any) -> None:
        asked, complete = self._asked.pop(past.number, None), past.state == optuna.trial.TrialState.COMPLETE
        used = {name: each for name, each in self._variables.items() if name in past.params}
        space = self._run.space  # what a trial did not use has no effect, so any value will do
        point = space.point(space.sample(1, self._rng)[0]) if asked is None else asked.x
        point = point | {name: each.point(past.params[name]) for name, each in used.items()}
        if not complete or point not in space:
            if asked is not None:
                self._run.tell(asked, math.nan)
            return
        limits = getattr(past, "constraints", {})
        outcome = ev.Outcome(past.values, [limits[name] for name in sorted(limits)])
        if asked is None:
            self._run.add(point, outcome)
        else:  # an enqueued trial has its own parameters
            kept = all(past.params[name] == each.parameter(asked.x[name]) for name, each in used.items())
            self._run.tell(asked, outcome, x=None if kept else point)
