"""A run file as one HTML page, with no script and nothing to fetch."""

import re
from collections.abc import Sequence
from functools import partial
from html import escape
from math import isfinite
from operator import itemgetter
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from toolz import keyfilter

from evolang.analysis import binding
from evolang.analysis.markup import MOST_ROWS, STYLE, Share, figure, folded, paragraph, table
from evolang.analysis.panels import Dots, drawable, effect
from evolang.analysis.plot.fronts import front
from evolang.engine.coordinates import names_of
from evolang.engine.importance import Importance, quiet_importance, sampled_rows
from evolang.engine.picking import picked_row
from evolang.engine.result import Result
from evolang.engine.trials import listing
from evolang.language.genes import points_of
from evolang.runs.run import Run
from evolang.runs.trials import Record, Trials, has_result
from evolang.spaces import Array
from evolang.store.errors import StoreError

_START = '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="evolang">\n'
_PANELS, _PANEL = 12, (3.2, 2.4)  # how many small pictures an objective gets in each section, and their inches


def _values(record: Record) -> list[Any]:
    return record["f"] if isinstance(record["f"], list) else [record["f"]]


def _front(run: Run, result: Result, names: list[str]) -> str:
    members, heading = result.front, run._stored().header
    if not len(members):
        return "<p>There is no result yet.</p>"
    plain = [name if name.isascii() else f"objective {i}" for i, name in enumerate(names)]  # for the font
    solid = "3d" if len(names) == 3 else None
    picture = figure("The front", lambda ax: front(members.f, names=plain, ax=ax), (6.5, 4.5), projection=solid)

    def listed(rows: Any) -> str:
        some = members.take(rows)
        points = (heading.plain(x, members.space) for x in points_of(some.x))
        cells = ([id, *f, x] for id, f, x in zip(some.ids.tolist(), some.f.tolist(), points, strict=True))
        return table(cells, ["trial", *names, "point"])

    knee = "<p>Its knee:</p>" + listed([picked_row(members.f, members._task.sign, members.ids, None, None)])
    rows = np.linspace(0, len(members) - 1, min(len(members), MOST_ROWS)).round().astype(int)
    summary = "Its points" if len(rows) == len(members) else f"{len(rows)} of its {len(members):,} points, end to end"
    return "<p>No point is feasible yet.</p>" * (not result.feasible) + picture + knee + folded(summary, listed(rows))


def _best(run: Run, result: Result, name: str) -> str:
    if result._finding.genes is None:
        return "<p>There is no result yet.</p>"
    point = run._stored().header.plain(result.x, result.population.space)
    rows: list[tuple[str, Any]] = [(name, result.f), *[("trial", result.id)] * (result.id is not None)]
    rows += [("infeasible by", result.violation)] * (result.violation > 0)
    rows += [("info", result.info if type(result.info) is dict else str(result.info))] * (result.info is not None)
    return table([*rows, *(point.items() if isinstance(point, dict) else [("x", point)])])


def _importance(found: Importance, name: str) -> str:
    markup = "".join(paragraph(doubt, warning=True) for doubt in found.warnings)
    if not (ranked := [variable for variable in found if found[variable] > 0]):
        return markup
    rows = [(variable, Share(share)) for variable, share in found.items()]
    markup += paragraph(" ".join([f"Each variable's share in the variation of {name}.", *found._remarks()]))
    markup += table(rows[:_PANELS])
    if rest := rows[_PANELS:]:
        markup += folded(f"The other {len(rest):,}, with {sum(share for _, share in rest):.1%} in all", table(rest))
    curves = {variable: curve for variable in ranked[:_PANELS] if len((curve := found.effect(variable))[0])}
    means = np.concatenate([means for _, means in curves.values()])
    markup += paragraph("Each curve is the surrogate's prediction, averaged over the other variables, on one scale.")
    for variable, (values, own) in curves.items():
        draw = partial(effect, values=values.tolist(), means=own, limits=(means.min(), means.max()))
        markup += figure(f"effect of {variable}", draw, _PANEL)
    return markup


def _scatters(dots: Dots, columns: dict[str, list[Any]], objective: int, name: str, ranked: bool) -> str:
    shown = f"The {_PANELS} that matter most" if ranked else f"The first {_PANELS}"
    return paragraph(f"{shown} of {len(columns):,} variables.") * (len(columns) > _PANELS) + "".join(
        figure(f"{name} against {variable}", partial(dots.against, column=column, objective=objective), _PANEL)
        for variable, column in list(columns.items())[:_PANELS]
    )


def _findings(run: Run, result: Result, records: list[Record], names: list[str]) -> dict[str, str]:
    """The sections on the trials that have a value. Past some thousands, only a sample is modelled and scattered."""
    core, points = run._stored(), [record for record in records if record["kind"] == "point"]
    order = [
        i
        for i, each in enumerate(points)
        if has_result(each) and all(v is not None and isfinite(v) for v in _values(each))
    ]
    if not (valued := [points[i] for i in order]):
        return {}
    signs, tolerance, space = np.ravel(core.task.sign), core.settings.tolerance, core.task.space
    ids = set(result.front.ids.tolist() if len(names) > 1 else [result.id])
    best = np.flatnonzero([each["id"] in ids for each in valued])
    sampled = [valued[row] for row in np.union1d(sampled_rows(len(valued)), best)]
    sample = attrs.evolve(core._trials(), records=lambda: sampled)
    named = core.header.entries.get("responses", {}).get("constraints", {})
    limits = binding.constraints(valued, best, named, signs, tolerance) if len(best) else ""
    try:
        names_of(space)
    except ValueError:  # a structure has no shares and no bounds
        found = []
    else:
        trials = sample.population(tolerance)
        found = [quiet_importance(trials, i) for i in range(len(names))]
        answer = result.front.genes if len(names) > 1 else result._finding.genes
        limits += binding.bounds(space, np.atleast_2d(answer)) if answer is not None and len(best) else ""
    dots = Dots(valued, np.add(order, 1), signs)
    key = "<p>Dots are trials: grey if infeasible, and red if off the scale. The line is the best so far.</p>"
    curves = (figure(name, partial(dots.progress, objective=i), (9, 3.5)) for i, name in enumerate(names))
    shares = (
        f"<h3>{escape(name)}</h3>" * (len(names) > 1) + _importance(each, name)
        for each, name in zip(found, names, strict=False)
    )
    scatters = _variables(sample, found, names, signs)
    few = paragraph(f"The dots are {len(sampled):,} of the {len(valued):,} trials.") * (len(sampled) < len(valued))
    return {
        "Constraints": limits,
        "Convergence": key + "".join(curves),
        "Importance": "".join(shares),
        "Variables": scatters and few + scatters,
    }


def _variables(sample: Trials, found: Sequence[Importance], names: list[str], signs: Array) -> str:
    variables = keyfilter(lambda name: name == "x" or name.startswith(("x.", "x[")), sample.columns())
    columns = {name.removeprefix("x."): column for name, column in variables.items() if drawable(column)}
    dots, markup = Dots(records := sample.records(), np.arange(len(records)), signs), ""
    for i, name in enumerate(names):
        first = {each: columns[each] for each in (found[i] if found else ()) if each in columns and found[i][each] > 0}
        markup += _scatters(dots, first | columns, i, name, bool(first))
    return markup


def _failures(records: list[Record], retries: int) -> str:
    """Errors that differ only in their numbers share a row. A result of NaN counts as one."""
    groups: dict[tuple[str, str], tuple[str, list[int]]] = {}
    for record in records:
        id, status, error, attempts = itemgetter("id", "status", "error", "attempts")(record)
        outcome = {"told": "a retry succeeded", "pending": "being retried"}.get(status, "given up")
        outcome = "to be retried" if status == "failed" and attempts <= retries else outcome
        if status == "told" and None in _values(record):
            error, outcome = "the value was NaN", "ranked last"
        if error is not None:
            groups.setdefault((re.sub(r"-?\d[\d.e+-]*", "0", error), outcome), (error, []))[1].append(id)
    found = [[len(ids), error, outcome, listing(ids)] for (_, outcome), (error, ids) in groups.items()]
    titles = ["count", "first error", "outcome", "trials"]
    return table(sorted(found, key=itemgetter(0), reverse=True), titles) if found else "<p>None.</p>"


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
    core, result = run._stored(), run.result()
    count, records = core.task.objectives, core.trials()
    names = core.header.entries.get("responses", {}).get("objectives") or [f"objective {i}" for i in range(count)]
    names = ["value"] if list(names) == ["objective 0"] else list(names)
    state = [
        ("state", result.message if result.stop_reason else "In progress."),
        ("direction", ", ".join(core.settings.directions)),
        ("evaluations", f"{result.evaluations:,}" + f" of {run.budget or 0:,}" * (run.budget is not None)),
        ("pending", len(run.pending())),
        ("generations", result.generations),
        ("seed", result.seed),
    ]
    sections = {"": table(state)}
    sections |= {"Best so far": _best(run, result, names[0])} if count == 1 else {"Front": _front(run, result, names)}
    sections |= _findings(run, result, records, names)
    sections |= {"Failures": _failures(records, core.limits.retries), "Pipeline": _pipeline(run)}
    body = "\n".join(f"<h2>{name}</h2>" * bool(name) + content for name, content in sections.items() if content)
    head = f'<meta name="viewport" content="width=device-width"><title>{escape(title)}</title><style>{STYLE}</style>'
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
