"""A generator of the gest-api standard, which libEnsemble, Xopt and optimas drive."""

from typing import TYPE_CHECKING, Any

import numpy as np

import evolang as ev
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
        if num_points is None and not self._ready:
            self._ready += self.run.ask()
        while num_points and len(self._ready) < num_points:
            if self.run.waiting or self.run.done:
                cause = (
                    self.run.result().message if self.run.result().stop_reason else "The rest must wait for results."
                )
                raise ValueError(f"Only {len(self._ready)} points can be suggested, not {num_points}. {cause}")
            self._ready += self.run.ask(num_points - len(self._ready))
        trials = self._ready[:num_points]
        del self._ready[:num_points]
        self._out |= {trial.id: trial.x for trial in trials}
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [{**trial.x, **constants, "_id": trial.id} for trial in trials]

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Record results. Those with an `_id` are told together, so a bad one among them changes nothing."""
        for result in results:
            for name in (*self.vocs.variables, *self.vocs.objectives, *self.vocs.constraints):
                if name not in result:
                    raise ValueError(f"A result has no {name!r}: {result!r}. For a failed one, give NaN.")
        points = [{name: result[name] for name in self.vocs.variables} for result in results]
        asked = [i for i, result in enumerate(results) if "_id" in result]
        if asked:
            ids, used = [int(results[i]["_id"]) for i in asked], [points[i] for i in asked]
            moved = any(self._out.get(id, point) != point for id, point in zip(ids, used, strict=True))
            self.run.tell(ids, [self._outcome(results[i]) for i in asked], x=used if moved else None)
            for id in ids:
                self._out.pop(id, None)
        for result, point in zip(results, points, strict=True):
            if "_id" not in result:
                self.run.add(point, self._outcome(result))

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


def _space(name: str, variable: Any) -> ev.Space:
    if isinstance(variable, fields.DiscreteVariable):
        numeric = all(isinstance(value, int | float) for value in variable.values)
        return ev.Choice(sorted(variable.values, key=None if numeric else repr))  # a set's own order varies
    kind = np.dtype(variable.dtype or float)
    if isinstance(variable, fields.ContextualVariable) or kind.kind not in "iuf":
        raise ValueError(f"The variable {name!r} must be one number or a set of values that evolang may choose.")
    low, high = variable.domain
    return ev.Real(low, high) if kind.kind == "f" else ev.Integer(int(np.ceil(low)), int(np.floor(high)))
