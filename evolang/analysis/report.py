"""A run file as one HTML page, with no script and nothing to fetch."""

import base64
import io
import re
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from html import escape
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from toolz import keyfilter

from evolang.analysis.plot.axes import Axes
from evolang.analysis.plot.fronts import front
from evolang.engine.result import Result
from evolang.engine.trials import listing
from evolang.extras import required
from evolang.language.genes import points_of
from evolang.runs.run import Run
from evolang.spaces import Array
from evolang.store.errors import StoreError

_START = '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="evolang">\n'
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; color: #222 }
table { border-collapse: collapse } th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0 }
tr { border-bottom: 1px solid #ddd } td { white-space: pre-wrap; overflow-wrap: anywhere }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto; font-size: 13px } h2 { margin-top: 2.2rem }
figure { display: inline-block; margin: 0 1rem 1rem 0; max-width: 100% } img { max-width: 100% }
figcaption { text-align: center; overflow-wrap: anywhere; width: 0; min-width: 100% }
"""
_MOST_VARIABLES, _MOST_ROWS, _MOST_LABELS = 24, 50, 12


def _values(table: dict[str, list[Any]]) -> list[list[Any]]:
    return [column for name, column in table.items() if name == "f" or name.startswith("f[")]


def _outliers(cost: Array) -> Array:
    """The costs beyond a thousandfold gap, if they are few or all alike, as penalties are."""
    behind = cost / 2 - cost.min() / 2
    levels = np.unique(behind)[1:]
    for i in np.flatnonzero(levels[1:] / 1000 > levels[:-1]):
        if i >= 2 and (2 * np.count_nonzero(behind > levels[i]) < len(cost) or len(levels) - i <= 3):
            return np.asarray(behind > levels[i])
    return np.zeros(len(cost), bool)


class _Trials:
    """The columns of the trials that have a value."""

    def __init__(self, table: dict[str, list[Any]], signs: Array) -> None:
        values = np.array(_values(table), float)
        rows = np.flatnonzero(np.isfinite(values).all(axis=0))
        self.values, self.signs, self.order = values[:, rows], signs, rows + 1
        self.feasible = ~(np.array(table.get("violation", [0] * values.shape[1]), float)[rows] > 0)
        variables = keyfilter(lambda name: name == "x" or name.startswith(("x.", "x[")), table)
        self.variables = {name.removeprefix("x."): [column[row] for row in rows] for name, column in variables.items()}

    def dots(self, ax: Axes, x: Array, objective: int) -> None:
        values, sign = self.values[objective], self.signs[objective]
        far = _outliers(values * sign)
        for shown, colour in ((~self.feasible, "0.75"), (self.feasible, "C0")):
            ax.plot(x[shown & ~far], values[shown & ~far], ".", color=colour, markersize=3, alpha=0.6)
        if 0 < 1000 * values[~far].min() < values[~far].max():
            ax.set_yscale("log")
        ax.set_ylim(ax.get_ylim())
        edge = np.full(far.sum(), 0.98 if sign > 0 else 0.02)
        ax.plot(x[far], edge, "^" if sign > 0 else "v", color="C3", markersize=3, transform=ax.get_xaxis_transform())

    def progress(self, ax: Axes, objective: int) -> None:
        self.dots(ax, self.order, objective)
        costs = np.where(self.feasible, self.values[objective] * self.signs[objective], np.nan)
        ax.step(self.order, np.fmin.accumulate(costs) * self.signs[objective], where="post", color="C1")
        ax.set(xlabel="trial", ylabel="value")
        ax.xaxis.get_major_locator().set_params(integer=True)

    def against(self, ax: Axes, name: str, objective: int) -> None:
        column = self.variables[name]
        if all(value is None or type(value) in (int, float) for value in column) and set(column) != {None}:
            self.dots(ax, x := np.array(column, float), objective)
            ax.set_xscale("log" if 0 < 1000 * np.nanquantile(x, 0.1) < np.nanmax(x) else "linear")
        else:
            labels, places = np.unique([ascii(value).strip("'") for value in column], return_inverse=True)
            self.dots(ax, places + np.random.default_rng(0).uniform(-0.2, 0.2, len(places)), objective)
            ax.set_xticks(
                range(len(labels)), [label[:14] for label in labels], parse_math=False, rotation=30 * (len(labels) > 3)
            )

    def drawable(self) -> list[str]:
        """Numbers, and text that has few values."""
        texts = {
            name: {str(v) for v in column if isinstance(v, str | list | dict)}
            for name, column in self.variables.items()
        }
        return [name for name, values in texts.items() if len(values) <= _MOST_LABELS]


def _figure(caption: str, draw: Callable[[Axes], object], size: tuple[float, float], **options: Any) -> str:
    figure, stream = required("matplotlib.figure", "plot").Figure(size, layout="constrained"), io.BytesIO()
    draw(figure.add_subplot(**options))
    figure.savefig(stream, format="png", dpi=160, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"
    image = f'<img width="{96 * size[0]:.0f}" alt="{escape(caption)}" src="{source}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def _table(rows: Iterable[Sequence[Any]], titles: Sequence[str] = ()) -> str:
    def cell(value: Any) -> str:
        if isinstance(value, float):
            return f"{value:.8g}"
        if isinstance(value, list):
            return f"[{', '.join(map(cell, value))}]"
        if isinstance(value, dict):
            return ", ".join(f"{cell(name)}: {cell(item)}" for name, item in value.items())
        return escape(str(value))

    listed = list(rows)
    head = f"<tr>{''.join(f'<th>{escape(title)}</th>' for title in titles)}</tr>" * bool(titles)
    body = "".join(f"<tr>{''.join(f'<td>{cell(value)}</td>' for value in row)}</tr>\n" for row in listed[:_MOST_ROWS])
    more = f"<p>And {len(listed) - _MOST_ROWS:,} more.</p>" * (len(listed) > _MOST_ROWS)
    return f"<table>{head}{body}</table>{more}"


def _best(run: Run, result: Result, names: list[str]) -> str:
    heading, space = run._stored().header, result.population.space
    if result._front is not None:
        if not len(result.front):
            return "<p>There is no result yet.</p>"
        solid = "3d" if len(names) == 3 else None
        plain = [name if name.isascii() else f"objective {i}" for i, name in enumerate(names)]  # for the font
        picture = _figure(
            "The front", lambda ax: front(result.front.f, names=plain, ax=ax), (6.5, 4.5), projection=solid
        )
        points = (heading.plain(x, space) for x in points_of(result.front.x))
        members = ([*values, x] for values, x in zip(result.front.f.tolist(), points, strict=True))
        listed = f"<details><summary>Its points</summary>{_table(members, [*names, 'point'])}</details>"
        return "<p>No point is feasible yet.</p>" * (not result.feasible) + picture + listed
    if result._finding.genes is None:
        return "<p>There is no result yet.</p>"
    point = heading.plain(result.x, space)
    rows = [(names[0], result.f), *(point.items() if isinstance(point, dict) else [("x", point)])]
    rows += [("infeasible by", result.violation)] * (result.violation > 0)
    return _table(rows + [("info", str(result.info))] * (result.info is not None))


def _failures(table: dict[str, list[Any]], retries: int) -> str:
    """Errors that differ only in their numbers share a row. A result of NaN counts as one."""
    groups: dict[tuple[str, str], tuple[str, list[int]]] = {}
    values = zip(*_values(table), strict=True)
    rows = zip(table["id"], table["status"], table["error"], table["attempts"], values, strict=True)
    for id, status, error, attempts, told in rows:
        outcome = {"told": "a retry succeeded", "pending": "being retried"}.get(status, "given up")
        outcome = "to be retried" if status == "failed" and attempts <= retries else outcome
        if status == "told" and None in told:
            error, outcome = "the value was NaN", "ranked last"
        if error is not None:
            groups.setdefault((re.sub(r"-?\d[\d.e+-]*", "0", error), outcome), (error, []))[1].append(id)
    found = [[len(ids), error, outcome, listing(ids)] for (_, outcome), (error, ids) in groups.items()]
    titles = ["count", "first error", "outcome", "trials"]
    return _table(sorted(found, key=itemgetter(0), reverse=True), titles) if found else "<p>None.</p>"


def _pipeline(run: Run) -> str:
    core = run._stored()
    text = core.header.entries["algorithm"]
    if run.algorithm is not None:
        properties: dict[str, Any] = {
            "budget": core.settings.planned,
            "noisy": core.settings.noisy,
            "constraints": any(core.reader.constraints),
        }
        text = run.algorithm.explain(run.space, objectives=core.task.objectives, **properties)
    return f"<p>{escape(core.header.entries['recipe'] or '')}</p><pre>{escape(text)}</pre>"


def page(run: Run, title: str) -> str:
    core, result, table = run._stored(), run.result(), run.trials()
    count = core.task.objectives
    names = core.header.entries.get("responses", {}).get("objectives") or [f"objective {i}" for i in range(count)]
    names = ["value"] if list(names) == ["objective 0"] else list(names)
    points = [row for row, kind in enumerate(table["kind"]) if kind == "point"]
    trials = _Trials(
        {name: [column[row] for row in points] for name, column in table.items()}, np.ravel(core.task.sign)
    )
    state = [
        ("state", result.message if result.stop_reason else "In progress."),
        ("direction", ", ".join(core.settings.directions)),
        ("evaluations", f"{result.evaluations:,}" + f" of {run.budget or 0:,}" * (run.budget is not None)),
        ("pending", len(run.pending())),
        ("generations", result.generations),
        ("seed", result.seed),
    ]
    sections = {"": _table(state), "Best so far" if count == 1 else "Front": _best(run, result, names)}
    if len(trials.order):
        key = "<p>Dots are trials: grey if infeasible, and red if off the scale. The line is the best so far.</p>"
        curves = (_figure(name, partial(trials.progress, objective=i), (9, 3.5)) for i, name in enumerate(names))
        sections["Convergence"] = key + "".join(curves)
        pairs = [(name, i) for i in range(count) for name in trials.drawable()]
        panels = (
            _figure(f"{names[i]} against {name}", partial(trials.against, name=name, objective=i), (3.2, 2.4))
            for name, i in pairs[:_MOST_VARIABLES]
        )
        more = f"<p>The first {_MOST_VARIABLES} of {len(pairs):,}.</p>" * (len(pairs) > _MOST_VARIABLES)
        sections |= {"Variables": more + "".join(panels)} if pairs else {}
    sections |= {"Failures": _failures(table, core.limits.retries), "Pipeline": _pipeline(run)}
    body = "\n".join(f"<h2>{name}</h2>" * bool(name) + content for name, content in sections.items())
    head = f'<meta name="viewport" content="width=device-width"><title>{escape(title)}</title><style>{_STYLE}</style>'
    return f"{_START}{head}</head><body>\n<h1>{escape(title)}</h1>\n{body}\n</body></html>\n"


def write_report(store: Path) -> Path:
    """Beside the run file. It replaces only an earlier report."""
    target = store.with_suffix(".html")
    with Run.open(store) as run:
        text = page(run, store.name)
    if target.exists() and not target.read_bytes().startswith(_START.encode()):
        raise StoreError(f"{target} exists, and is no report of evolang's. Move it away first.")
    target.write_bytes(text.encode(errors="replace"))
    return target
