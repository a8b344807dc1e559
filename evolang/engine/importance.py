"""Which variables mattered in a run, and whether its trials can tell."""

import math
import warnings
from collections.abc import Iterator, Mapping
from numbers import Integral

import attrs
import numpy as np

from evolang.engine.coordinates import Coordinates, mixture_with, names_of, spread_out, variables_of
from evolang.engine.sensitivity import Sensitivity
from evolang.language import fitness as fit
from evolang.language.errors import did_you_mean
from evolang.language.population import Population
from evolang.spaces import Array, Space

_CANDIDATES, _FITTED, _VARIABLES = 6000, 400, 100  # the most that are looked at, and that a model is fitted to
_POOR = 0.5  # an error at which a model explains three quarters of the variance
_APART = 0.02  # trials that differ by less than this share of the ranges count as one
_UNSURE = 0.15  # the model's own estimate flatters it: beyond this, known shares were missed by 0.1 or more
_SHOWN = 20


@attrs.frozen(eq=False, repr=False)
class Importance(Mapping[str, float]):
    """Each variable's share of the objective's variation, largest first. The shares sum to 1, or are NaN if unknown.

    - `error`: that of the surrogate on held-out trials, in standard deviations of their values. 0 is exact, and 1 is
      no better than their mean.
    - `warnings`: the reasons to doubt the shares, a sentence or two each.
    """

    error: float
    warnings: tuple[str, ...]
    _shares: dict[str, float]
    _names: list[str]  # in the order of the genes
    _sign: float
    _model: Sensitivity | None

    def __getitem__(self, name: str) -> float:
        if name not in self._shares:
            raise KeyError(f"There is no variable {name!r}.{did_you_mean(str(name), self._names)}")
        return self._shares[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._shares)

    def __len__(self) -> int:
        return len(self._shares)

    def effect(self, name: str) -> tuple[Array, Array]:
        """Values of one variable, and at each the predicted objective, averaged over the other variables.

        Both are empty for a variable that the surrogate does not have.
        """
        if not self[name] > 0 or (model := self._model) is None:
            return np.empty(0), np.empty(0)
        gene, genes, values, costs = self._names.index(name), model.backgrounds(128), [], []
        space = model.coordinates.space
        mixture = mixture_with(space, gene)
        rest = np.maximum(space.rounded(genes)[:, mixture], 1e-12) * (mixture != gene)
        for level in np.linspace(0, 1, 25) if len(mixture) else model.coordinates.grid(gene, 25):
            genes[:, mixture] = (1 - level) * rest / rest.sum(axis=1, keepdims=True)  # they keep their proportions
            genes[:, gene] = level
            column = variables_of(space, genes)[name]
            column = np.asarray(column[rows := ~np.ma.getmaskarray(column)])
            if not len(column):
                return np.empty(0), np.empty(0)
            values.append(column[:1])
            costs.append(model.mean_cost(genes[rows]))
        return np.concatenate(values), self._sign * np.array(costs)

    def _remarks(self) -> list[str]:
        """What the shares rest on."""
        if self._model is None:
            return []
        held = f"{self._model.held_out} held-out trials"
        remarks = [f"On {held}, the surrogate's error is {self.error:.1%} of the values' standard deviation."]
        logarithmic = "The values span orders of magnitude, so the shares and the error are of their logarithm."
        return remarks + [logarithmic] * (self._model.offset is not None)

    def __repr__(self) -> str:
        rows = [(" ".join(name.split()), share) for name, share in self.items()]
        if len(rows) > _SHOWN + 1:
            rows[_SHOWN:] = [(f"{len(rows) - _SHOWN:,} others", sum(share for _, share in rows[_SHOWN:]))]
        width = max(len("variable"), *(len(name) for name, _ in rows))
        lines = [f"{'variable':<{width}}   share"]
        for name, share in rows:
            shown = f"{share:6.1%}  {'#' * round(30 * share)}" if share == share else "     -"
            lines.append(f"{name:<{width}}  {shown}".rstrip())
        return "\n".join([*lines, *self._remarks(), *(f"Warning: {doubt}" for doubt in self.warnings)])


def importance(trials: Population, objective: int = 0) -> Importance:
    """Each variable's share in the variation of one objective, with a warning where the trials cannot tell."""
    found = quiet_importance(trials, objective)
    if found.warnings:
        warnings.warn(" ".join(found.warnings), UserWarning, stacklevel=3)
    return found


def quiet_importance(trials: Population, objective: int) -> Importance:
    """The same, for a caller that shows the warnings itself."""
    signs = np.ravel(trials._task.sign)
    if isinstance(objective, bool) or not isinstance(objective, Integral) or not 0 <= objective < len(signs):
        raise ValueError(f"objective must be a whole number from 0 to {len(signs) - 1}, not {objective!r}.")
    names, cost = names_of(trials.space), fit.table(trials._own()["cost"])[:, objective]
    valued = np.flatnonzero(np.isfinite(cost))
    penalised = _penalties(cost[valued])
    rows = _candidates(trials.inside, valued[~penalised])
    genes = trials.inside[rows].astype(float)
    model, doubts = _modelled(trials.space, names, genes, cost[rows])
    if penalised.any():
        penalty = cost[valued].max() * signs[objective]
        doubts.append(f"The value {penalty:g} looks like a penalty, so its {penalised.sum():,} trials are left out.")
    shares, error = np.full(len(names), math.nan if model is None else 0.0), math.nan
    if model is not None:
        shares[model.coordinates.varied], error = model.shares, model.error
    ranked = {names[i]: float(shares[i]) for i in np.argsort(-shares, kind="stable")}
    return Importance(error, tuple(doubts), ranked, names, signs[objective], model)


def _penalties(cost: Array) -> Array:
    """The rows with the worst cost, if that lies a thousand times as far from the best as any other does."""
    levels = np.unique(cost) / 2
    far = len(levels) > 10 and (levels[-1] - levels[0]) / 1000 > levels[-2] - levels[0]
    return np.asarray(cost == cost.max()) if far else np.zeros(len(cost), bool)


def sampled_rows(n: int, most: int = _CANDIDATES) -> Array:
    """The first trials, which range widest, and the rest at even steps."""
    if n <= most:
        return np.arange(n)
    return np.union1d(np.arange(most // 3), np.linspace(most // 3, n - 1, most - most // 3, dtype=int))


def _candidates(genes: Array, rows: Array) -> Array:
    """A bounded number of the rows, with each variable's extremes among them."""
    if len(rows) <= (most := int(np.clip(1_000_000 // genes.shape[1], _FITTED, _CANDIDATES))):
        return rows
    picked = [sampled_rows(len(rows), most)]
    if genes.shape[1] <= _VARIABLES:
        picked += [(valued := genes[rows]).argmin(axis=0), valued.argmax(axis=0)]
    return np.asarray(rows[np.unique(np.concatenate(picked))])


def _modelled(space: Space, names: list[str], genes: Array, cost: Array) -> tuple[Sensitivity | None, list[str]]:
    doubts = []
    if len(cost) < 3:
        return None, [f"There are too few trials to tell: {len(cost)} with a value."]
    coordinates = Coordinates(space, genes, np.arange(space.length))
    if len(still := np.setdiff1d(np.flatnonzero(space.high - space.low > space.whole), coordinates.varied)):
        doubts.append(f"{_listed(names, still)} never varied, so the trials cannot show an effect there.")
    if not len(coordinates.varied):
        return None, doubts or ["Every variable is fixed."]
    if len(coordinates.varied) > _VARIABLES:
        coordinates = Coordinates(space, genes, _likeliest(coordinates, genes, cost))
        doubts.append(f"Only the {_VARIABLES} variables that correlate most with the value were given a share.")
    x, count = coordinates(genes), len(coordinates.varied)
    rows = spread_out(x, _APART * math.sqrt(coordinates.numeric.sum()) + 1e-5, 2, _FITTED)[0]
    genes, cost = genes[rows], cost[rows]
    if cost.min() == cost.max():
        return None, [*doubts, "The trials that differ all have the same value, so no variable shows an effect."]
    model = _on_its_scale(coordinates, genes, cost)
    exact = len(rows) >= 20 and max(model.error, model.doubt) < 0.02
    if len(rows) < (needed := 15 + 3 * count) and not exact and (space.length > 10 or len(rows) < space.size):
        doubts.append(f"There are too few trials: {len(rows)} lie apart, and these variables need {needed} or more.")
    elif len(together := _moved_together(x[rows], coordinates.owners)):
        listed = _listed(names, coordinates.varied[together])
        doubts.append(f"{listed} moved together, so the trials cannot tell their effects apart.")
    if not model.error <= _POOR:
        doubts.append("The surrogate predicts held-out trials poorly, so the shares may be far off.")
    elif model.doubt > _UNSURE:
        doubts.append("The trials leave the surrogate unsure in much of the space, so the shares may be far off.")
    narrow = space.bounded & ~space.unordered & (coordinates.tried < space.span / 2)
    if len(narrow := np.intersect1d(np.flatnonzero(narrow), coordinates.varied)):
        doubts.append(
            f"{_listed(names, narrow)} covered less than half of the range, so the effect in the rest is a guess."
        )
    return model, doubts


def _on_its_scale(coordinates: Coordinates, genes: Array, cost: Array) -> Sensitivity:
    """A model of the costs, or of their logarithms if a few dwarf the rest and that predicts clearly better."""
    model = Sensitivity(coordinates, genes, cost)
    low, middle, worst = np.quantile(cost[model.distinct] / 2 - cost.min() / 2, [0.1, 0.5, 1])
    if model.error < _POOR / 2 or not 0 < low <= middle < worst / 20 < 1e300:
        return model
    logarithmic = Sensitivity(coordinates, genes, cost, 2 * low)
    return logarithmic if logarithmic.error < 0.8 * model.error else model


def _likeliest(coordinates: Coordinates, genes: Array, cost: Array) -> Array:
    """The genes whose coordinates, or their squares, go most with the ranks of the costs."""
    x, ranks, scores = coordinates(genes), cost.argsort().argsort(), np.zeros(len(coordinates.varied))
    for terms in (x, x**2):
        np.maximum.at(scores, coordinates.owners, abs((ranks - ranks.mean()) @ terms) / (terms.std(axis=0) + 1e-6))
    return np.sort(coordinates.varied[np.argsort(-scores, kind="stable")[:_VARIABLES]])


def _moved_together(x: Array, owners: Array) -> Array:
    """The variables that a linear fit to the others gives to within a twentieth of their variance."""
    if len(x) < 2 * len(owners) or len(owners) < 2:
        return np.empty(0, int)
    x = (x - x.mean(axis=0)) / (x.std(axis=0) + 1e-12)
    precision = np.linalg.inv(x.T @ x / len(x) + 1e-6 * np.eye(len(owners)))
    own = [owners == i for i in range(owners.max() + 1)]
    return np.flatnonzero([np.linalg.inv(precision[np.ix_(each, each)]).diagonal().mean() < 0.05 for each in own])


def _listed(names: list[str], genes: Array) -> str:
    shown = [repr(names[gene]) for gene in genes[:5]] + [f"{len(genes) - 5:,} more"] * (len(genes) > 5)
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
