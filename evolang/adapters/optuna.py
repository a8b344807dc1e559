"""An Optuna sampler."""

import inspect
import threading
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import evolang as ev
from evolang.adapters.optuna_branches import Branches
from evolang.adapters.optuna_ranges import Constraints, Ranges, alike, at_share, too_wide, variable
from evolang.adapters.optuna_search import Search
from evolang.engine.arguments import as_algorithm, refuse_unknown
from evolang.extras import required

if TYPE_CHECKING:
    import optuna
else:
    optuna = required("optuna", "optuna")

__all__ = ["Sampler"]

_MANY = 20  # trials that had no guidance, before that is worth a warning


class _Study:
    """What the sampler knows of one study."""

    def __init__(self) -> None:
        self.trials: Sequence[Any] = ()
        self.ranges, self.branches, self.constraints = Ranges(), Branches(), Constraints()
        self.finished, self.any_complete = set[int](), False
        self.search: Search | None = None
        self.searched: Any = None  # what the search was made for
        self.served, self.unserved, self.novel = set[int](), set[int](), set[int]()  # trials' numbers
        self._newest: Any = None

    def goes_on_as(self, trials: Sequence[Any]) -> bool:
        """A name may be used again, or in another storage. The moment at which a trial began tells studies apart."""
        number, start = self._newest
        return bool(number < len(trials) and trials[number].datetime_start == start)

    def survey(self, trials: Sequence[Any], number: int) -> None:
        self.trials = trials
        if self._newest is None or number > self._newest[0]:
            self._newest = number, trials[number].datetime_start
        for trial in trials:
            if trial.number not in self.finished and trial.state.is_finished():
                self.finished.add(trial.number)
                self.ranges.note(trial)
                if trial.state == optuna.trial.TrialState.COMPLETE:
                    self.branches.note(trial)
                    self.constraints, self.any_complete = self.constraints.noting(trial), True


class Sampler(optuna.samplers.BaseSampler):  # type: ignore[misc]
    """Samples by an algorithm, by default `recipes.auto()`. The options are those of `ev.Run`, such as `horizon`.

    It searches every parameter that a finished trial has had, and draws a new one at random. Parameters that come
    only with some choices of a categorical one are searched as an `ev.OneOf`. While the algorithm waits for results,
    asynchronous DE or NSGA-II stands in. Both learn from every trial, other processes' included. A trial that failed,
    was pruned or was abandoned ranks last.
    """

    def __init__(self, algorithm: ev.Algorithm | None = None, *, seed: int | None = None, **options: Any) -> None:
        if "constraints_func" in options:
            raise TypeError("There is no option 'constraints_func'. Use trial.set_constraint in the objective.")
        refuse_unknown(options, inspect.signature(ev.Run).parameters.keys() - {"space", "direction", "objectives"})
        algorithm = as_algorithm(algorithm, two_sided=False)
        self._algorithm, self._seed, self._options = algorithm, seed, options
        self._random, self._lock = optuna.samplers.RandomSampler(seed), threading.Lock()
        self._studies: dict[str, list[_Study]] = {}
        self._run: ev.Run | None = None  # the one that was begun last
        self._warned: set[str] = set()

    def __getstate__(self) -> Any:
        """A copy learns again from the study."""
        return self._algorithm, self._seed, self._options

    def __setstate__(self, state: Any) -> None:
        Sampler.__init__(self, state[0], seed=state[1], **state[2])

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(self, study: Any, trial: Any) -> dict[str, Any]:
        with self._lock:
            return self._surveyed(study, trial).ranges.searchable()

    def sample_relative(self, study: Any, trial: Any, search_space: dict[str, Any]) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            known = self._surveyed(study, trial)
            search = self._search(known, study, search_space, trial.number)
            search.learn(known.trials)
            point = search.ask(trial.number)
            (known.served if point else known.unserved).add(trial.number)
            self._warn_if_unguided(known, search)
            settled = (name for name in point if name not in known.ranges.varying)
            return {name: search.variables[name].parameter(point[name], search_space[name]) for name in settled}

    def sample_independent(self, study: Any, trial: Any, param_name: str, param_distribution: Any) -> Any:
        """Optuna also comes here for a range that goes by the trial, and a value that rounding took off its step."""
        with self._lock:
            known = self._surveyed(study, trial)
            if known.search and param_name in (point := known.search.point(trial.number)):
                searched, varying = known.searched[param_name]
                if alike(searched, param_distribution) if varying else searched == param_distribution:
                    return known.search.variables[param_name].parameter(point[param_name], param_distribution)
            if trial.number in known.served:
                known.novel.add(trial.number)
        wide = too_wide(param_distribution)
        drawn = optuna.distributions.FloatDistribution(0, 1) if wide else param_distribution
        value = self._random.sample_independent(study, trial, param_name, drawn)
        return at_share(value, param_distribution) if wide else value

    def _surveyed(self, study: Any, trial: Any) -> _Study:
        trials = optuna.Study.get_trials(study, deepcopy=False)  # under Hyperband its own method shows one bracket
        namesakes = self._studies.setdefault(study.study_name, [])
        if (known := next((each for each in namesakes if each.goes_on_as(trials)), None)) is None:
            namesakes.insert(0, known := _Study())
        known.survey(trials, trial.number)
        return known

    def _search(self, known: _Study, study: Any, search_space: dict[str, Any], number: int) -> Search:
        """It begins anew, from all results so far, if the space or the constraints have changed."""
        wanted = {name: (each, name in known.ranges.varying) for name, each in search_space.items()}
        flat = self._options.get("cheap_constraints") is not None  # they may read any parameter
        owners = {} if flat else known.branches.owners(search_space)
        if (
            known.search
            and (wanted, owners) == (known.searched, known.search.owners)
            and known.search.fits(known.constraints)
        ):
            return known.search
        options = self._options | {
            "direction": ["max" if each.name == "MAXIMIZE" else "min" for each in study.directions],
            # By the trial's number, so that a study which is taken up again repeats no point.
            "seed": None if self._seed is None else self._seed + (number << 32),
        }
        if self._run is not None and options.pop("store", None) is not None:
            self._warn(
                "The sampler's store= keeps one search, and takes no more trials",
                "the study, its parameters or its constraints have changed. Give Optuna a storage to keep them all.",
            )
        variables = {name: variable(each, varying=varying) for name, (each, varying) in wanted.items()}
        search = Search(variables, owners, known.constraints, self._algorithm, **options)
        known.search, known.searched, self._run = search, wanted, search.run
        return search

    def _warn_if_unguided(self, known: _Study, search: Search) -> None:
        if search.run.done:
            result = search.run.result()
            hint = "" if result.stop_reason in ("stalled", "exhausted") else " Leave it to n_trials to end the study."
            if result.stop_reason != "exhausted" or self._options.get("cache"):  # else nothing was left to guide
                self._warn("The sampler's algorithm has stopped, and guides no more trials", result.message + hint)
        elif len(known.unserved) >= max(_MANY, len(known.served)):
            self._warn(
                "Most trials are drawn at random",
                "the algorithm waits for results. Give Sampler(ev.recipes.auto(parallel=n)) for n trials at once.",
            )
        if len(known.novel) >= max(_MANY, len(known.served) / 2):
            self._warn(
                "Most trials have parameters that are drawn at random",
                "no finished trial had them. Use the same names in every trial.",
            )
        if len(known.finished) >= _MANY and not known.any_complete:
            self._warn(
                "The sampler's trials are no better than random",
                "all so far have failed or been pruned, and it learns only from those that are complete.",
            )

    def _warn(self, what: str, why: str) -> None:
        if what not in self._warned:
            self._warned.add(what)
            warnings.warn(f"{what}: {why}", RuntimeWarning, stacklevel=2)
