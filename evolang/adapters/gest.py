"""A generator of the gest-api standard, which libEnsemble, Xopt and optimas drive."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

import evolang as ev
from evolang.engine.arguments import whole
from evolang.extras import required

if TYPE_CHECKING:
    import gest_api
    from gest_api import vocs as fields
else:
    gest_api, fields = required("gest_api", "gest"), required("gest_api.vocs", "gest")

__all__ = ["Generator"]


class Generator(gest_api.Generator):  # type: ignore[misc]
    """Suggests the trials of `run`, an `ev.Run` of this algorithm with these options, such as `seed` and `store`.

    By default it is asynchronous DE, or NSGA-II with several objectives, which can always suggest more. A generational
    algorithm can suggest only what is left of its generation. A result without `_id` is added as a known point.
    A point that Xopt marks with `xopt_error` has failed, and is suggested again up to `retries` times.
    """

    returns_id = True

    def __init__(self, vocs: Any, algorithm: ev.Algorithm | None = None, **options: Any) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        directions = [
            "max" if isinstance(each, fields.MaximizeObjective) else "min" for each in vocs.objectives.values()
        ]
        algorithm = algorithm or ev.asynchronous(ev.recipes.de() if len(directions) == 1 else ev.recipes.nsga2())
        space = {name: _space(name, variable) for name, variable in vocs.variables.items()}
        self.run = ev.Run(space, algorithm, direction=directions, **options)
        self._ready: list[ev.Trial] = []  # asked for, when a driver wanted more than there were
        self._out: dict[int, dict[str, Any]] = {}

    def _validate_vocs(self, vocs: Any) -> None:
        if not hasattr(vocs, "objectives"):
            raise TypeError(f"Expected a gest_api.vocs.VOCS, not {vocs!r:.100}.")
        if not vocs.objectives or any(isinstance(each, fields.ExploreObjective) for each in vocs.objectives.values()):
            raise ValueError("evolang needs one or more objectives, each to MINIMIZE or MAXIMIZE.")

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        """Exactly so many points, or by default all that are ready."""
        num_points = None if num_points is None else whole("num_points", num_points, 0)
        if num_points is None and not self._ready:
            self._ready += self.run.ask()
        while num_points and len(self._ready) < num_points:
            if self.run.waiting or self.run.done:
                raise ValueError(f"Only {len(self._ready)} points can be suggested, not {num_points}. {self._cause()}")
            self._ready += self.run.ask(num_points - len(self._ready))
        trials = self._ready[:num_points]
        del self._ready[:num_points]
        self._out |= {trial.id: trial.x for trial in trials}
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**trial.x, **constants, "_id": trial.id} for trial in trials]

    def _cause(self) -> str:
        result = self.run.result()
        if result.stop_reason is None:
            return "The rest must wait for results. Ask for batches that fit a generation, or use ev.asynchronous."
        return result.message + " Leave the budget to the driver." * (result.stop_reason == "budget")

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Record results. Those with an `_id` are told together, so a bad one among them changes nothing."""
        failed = [(_id(result), result) for result in results if self._failed(result)]
        read = [(_id(result), *self._read(result)) for result in results if not self._failed(result)]
        if asked := [each for each in read if each[0] is not None]:
            ids, points, outcomes = map(list, zip(*asked, strict=True))
            moved = any(self._out.get(id) != point for id, point in zip(ids, points, strict=True))
            self.run.tell(ids, outcomes, x=points if moved else None)
            for id in ids:
                self._out.pop(id, None)
        for id, result in failed:
            if id is not None:
                self.run.fail(id, str(result.get("xopt_error_str", "")).strip().rpartition("\n")[2])
                self._out.pop(id, None)
        self._add([(point, outcome) for id, point, outcome in read if id is None])

    def _add(self, known: list[tuple[dict[str, Any], ev.Outcome]]) -> None:
        """One that is refused does not keep out the others."""
        refusals = []
        for point, outcome in known:
            try:
                self.run.add(point, outcome)
            except ValueError as refusal:
                refusals.append(refusal)
        if refusals:
            raise ValueError(f"{refusals[0]} All but {len(refusals)} of the results were recorded.") from refusals[0]

    def _failed(self, result: dict[str, Any]) -> bool:
        error = result.get("xopt_error")
        return not _absent(error) and bool(error) and any(_absent(result.get(name)) for name in self.vocs.objectives)

    def _read(self, result: dict[str, Any]) -> tuple[dict[str, Any], ev.Outcome]:
        outputs = (*self.vocs.objectives, *self.vocs.constraints)
        for name in (*self.vocs.variables, *outputs):
            if name not in result:
                raise ValueError(f"A result has no {name!r}: {result!r}. For a failed one, give NaN.")
        point = {name: _unrounded(result[name], variable) for name, variable in self.vocs.variables.items()}
        return point, self._outcome(result | {name: math.nan for name in outputs if _absent(result[name])})

    def _outcome(self, result: dict[str, Any]) -> ev.Outcome:
        excesses = []
        for name, limit in self.vocs.constraints.items():
            if isinstance(limit, fields.BoundsConstraint):
                excesses += [limit.range[0] - result[name], result[name] - limit.range[1]]
            else:
                excesses.append(
                    (result[name] - limit.value) * (1 if isinstance(limit, fields.LessThanConstraint) else -1)
                )
        observed = {name: result[name] for name in self.vocs.observables if name in result}
        return ev.Outcome([result[name] for name in self.vocs.objectives], excesses, info=observed or None)

    def finalize(self) -> None:
        self.run.close()


def _absent(value: Any) -> bool:
    """A data frame fills a gap with None, NaN or pandas' NA."""
    return (
        value is None or type(value).__name__ == "NAType" or (isinstance(value, float | np.floating) and value != value)
    )


def _id(result: dict[str, Any]) -> int | None:
    id: Any = result.get("_id")
    return None if _absent(id) else whole("_id", int(id) if isinstance(id, str | np.ndarray) else id, 0)


def _unrounded(value: Any, variable: Any) -> Any:
    """A driver that keeps a variable as float32 rounds its bounds, perhaps to just outside them."""
    if isinstance(variable, fields.ContinuousVariable) and (kind := np.dtype(variable.dtype or float)).kind == "f":
        return next((bound for bound in variable.domain if float(kind.type(bound)) == value), value)
    return value


def _space(name: str, variable: Any) -> ev.Space:
    if isinstance(variable, fields.DiscreteVariable):
        numeric = all(isinstance(value, int | float) for value in variable.values)
        return ev.Choice(sorted(variable.values, key=None if numeric else repr))  # a set's own order varies
    kind = np.dtype(variable.dtype or float)
    if isinstance(variable, fields.ContextualVariable) or kind.kind not in "iuf":
        raise ValueError(f"The variable {name!r} must be one number or a set of values that evolang may choose.")
    low, high = variable.domain
    return ev.Real(low, high) if kind.kind == "f" else ev.Integer(int(np.ceil(low)), int(np.floor(high)))
