"""The commands. Results go to standard output as JSON, and all else to standard error. One may return an exit code."""

import inspect
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import evolang as ev
from evolang.cli.earlier import add_new, results_in
from evolang.cli.formulas import attach, keep_formulas, require_same_formulas, responses_of
from evolang.cli.picking import one_for_each
from evolang.cli.sheet import Entry, entries_in, read_file
from evolang.cli.standing import failures_by_cause, has_value, last_failure, pace, standing, why_no_value
from evolang.cli.study import Study, algorithm_from
from evolang.cli.trying import point_to_try
from evolang.driver.command.text import number_in
from evolang.driver.loop import Loop
from evolang.driver.work import CONVENTION
from evolang.engine.arguments import checked_workers, default_for
from evolang.engine.picking import Pick
from evolang.language.errors import did_you_mean
from evolang.language.fitness import TOLERANCE
from evolang.language.genes import points_of
from evolang.spaces import as_space
from evolang.store.claim import is_claimed
from evolang.store.export import write_csv, write_json_lines
from evolang.store.plain import plain, strict_json

ERROR, FINISHED, WAITING = 1, 3, 4


def try_(study: str, values: Sequence[str]) -> None:
    """Run a study's program for one point, and show what went in, what came out and what was read."""
    plan = Study(Path(study))
    space = as_space(plan.space)
    command = plan.command(plan.store)
    command._prepare(space, None, CONVENTION)
    x = point_to_try(space, plan.options.get("x0"), values, plan.rules)
    print(f"Point: {strict_json(plain(x))}", file=sys.stderr)
    try:
        outcome = command(x, show=True)
    except ev.Failure as failure:
        raise ValueError(f"There is no result: {failure}") from None
    tolerance = plan.options.get("tolerance", TOLERANCE)
    feasible = all(g <= 0 for g in outcome.inequalities) and all(abs(h) <= tolerance for h in outcome.equalities)
    info = {} if outcome.info is None else {"info": outcome.info}
    _print(plain({"x": x, "f": outcome.value, "feasible": feasible, **info}))


def run(
    study: str, store: str | None, workers: int | None, budget: int | None, change_algorithm: bool, change_space: bool
) -> None:
    """Optimise a study's program. Run it again to resume."""
    plan = Study(Path(study))
    given = {"workers": workers, "budget": budget, "store": store}
    options: dict[str, Any] = {"workers": plan.workers, "store": plan.store, "change_algorithm": change_algorithm}
    options |= plan.options | {name: value for name, value in given.items() if value is not None}
    command = plan.command(Path(options["store"]))
    require_same_formulas(Path(options["store"]), plan.responses)
    options |= {"change_space": change_space, "progress": True if sys.stderr.isatty() else "lines"}
    loop = Loop(command, plan.space, plan.algorithm, **options)
    keep_formulas(loop.run, plan.responses, plan.rules)
    result = loop.finish()
    if not has_value(result):
        raise ValueError(f"No trial gave a number. {why_no_value(loop.run, result)}")
    _print(_best(result, loop.run))


def new(store: str, study: str, change_algorithm: bool, change_space: bool) -> None:
    """Make a run file for ask and tell. Given again, it applies the study's budget and stops to that file."""
    plan = Study(Path(study))
    options: dict[str, Any] = plan.options | {"change_space": change_space}
    require_same_formulas(Path(store), plan.responses)
    with ev.Run(plan.space, plan.algorithm, store=store, change_algorithm=change_algorithm, **options) as made:
        made._stored().note_outputs(plan.responses.as_json())
        keep_formulas(made, plan.responses, plan.rules)


def add(store: str, sheet: str) -> None:
    """Bring in earlier results from a table, which has a column for each variable and each value."""
    attached = attach(store)
    responses = responses_of(attached)
    results = read_file(Path(sheet), lambda text: results_in(text, attached, responses))
    added = add_new(attached, results, responses)
    _print({"added": added, "known": len(results) - added})


def ask(store: str, n: int, csv: bool) -> int:
    """Print up to n new trials, a line of JSON each, or as a table to fill in."""
    if n < 1:
        raise ValueError(f"-n must be at least 1, not {n}.")
    attached = attach(store)
    while not (batch := attached.ask(n)):
        if attached.done:
            print(f"The run is finished. {attached.result().message}", file=sys.stderr)
            return FINISHED
        if attached.waiting:
            print(f"The run waits for {len(attached.pending())} results; see evolang pending.", file=sys.stderr)
            return WAITING
    (_print_sheet if csv else _print_trials)(batch, attached)
    if csv and len(batch) < n:
        print(f"The run has only {len(batch)} trials to give now. Tell them, and ask again.", file=sys.stderr)
    return 0


def pending(store: str) -> None:
    """Print the trials that are out, as ask did."""
    attached = attach(store)
    _print_trials(attached.pending(), attached)


def tell(store: str, id: int | None, values: Sequence[str], failed: str | None, sheet: str | None) -> None:
    """Record one trial's values or its failure, or a table of results."""
    if [bool(values), failed is not None, sheet is not None].count(True) != 1 or (id is None) != (sheet is not None):
        raise ValueError("Give tell an ID and its values, or an ID and --failed, or --from and a file.")
    attached = attach(store)
    responses = responses_of(attached)
    if sheet is not None:
        entries = read_file(Path(sheet), lambda text: entries_in(text, attached, responses))
    else:
        assert id is not None
        entries = [Entry(id, None if failed else _outputs(values, responses.measured), failed)]
    attached._stored().require_known([entry.id for entry in entries])
    points = {trial["id"]: trial["x"] for trial in attached._stored().trials()} if responses.derived else {}
    told = [(entry.id, responses.outcome(entry.outputs, points.get(entry.id))) for entry in entries if entry.outputs]
    if told:
        attached.tell([id for id, _ in told], [outcome for _, outcome in told])
    for entry in entries:
        if entry.outputs is None:
            attached.fail(entry.id, entry.failure)
    if sheet is not None:
        print(f"Read {len(told)} results and {len(entries) - len(told)} failures.", file=sys.stderr)


def best(store: str, weights: Sequence[str], limit: Sequence[str], knee: bool) -> None:
    """Print the best point and its value, or with several objectives the front, or one point picked from it."""
    if weights and knee:
        raise ValueError("Give --weights or --knee, not both. Either may have --limit beside it.")
    attached = attach(store)
    result = attached.result()
    if not (result._front or result._finding.genes is not None):
        raise ValueError(f"{store} has no result yet. {why_no_value(attached, result)}".strip())
    if not has_value(result):
        print(f"No trial gave a number. {why_no_value(attached, result)}", file=sys.stderr)
    _print(_picked(result, attached, weights, limit) if weights or limit or knee else _best(result, attached))


def status(store: str) -> None:
    """Print how the run stands."""
    attached = attach(store)
    result, out, core = attached.result(), len(attached.pending()), attached._stored()
    waiting = out and (result.stop_reason or core.ledger.unresolved == core.ledger.out > 0)
    driver = is_claimed(store)
    state = "waiting" if waiting else "finished" if result.stop_reason else "ready"
    _print(
        {
            "state": state,
            "message": standing(attached, result, driver=driver, out=out),
            "driver": driver,
            "evaluations": result.evaluations,
            "budget": attached.budget,
            "pending": out,
            "failed": core.reading(lambda: core.file.one("SELECT count(*) FROM trials WHERE status = 'failed'")),
            "last_failure": last_failure(attached),
            "generations": result.generations,
            "best": None if result._front is not None else result.f,
            "seed": result.seed,
            "algorithm": core.header.entries["recipe"] or core.header.entries["algorithm"],
            **pace(attached, result, finished=state == "finished"),
            "failures_by_cause": failures_by_cause(attached),
        }
    )


def export(store: str, target: str | None, form: str) -> None:
    """Write every trial as CSV or JSON lines."""
    attached = attach(store)
    if target is not None:
        attached.export(target)
    elif form == "csv":
        write_csv(attached.trials(), sys.stdout, "\n")
    else:
        write_json_lines(attached._stored().trials(), sys.stdout)


def report(store: str) -> None:
    """Write an HTML page beside the run file, and print its name."""
    from evolang.analysis.report import write_report

    print(write_report(Path(store)))


def recipes() -> None:
    """List the recipes."""
    for name, recipe in ev.recipes.catalog.items():
        print(f"{name:<24}{(inspect.getdoc(recipe) or '').splitlines()[0]}")


def explain(subject: str, space: str) -> None:
    """Show the stages of a study's algorithm, a recipe or pipeline text."""
    if subject.lower().endswith(".toml"):
        plan = Study(Path(subject))
        properties = {name: plan.options[name] for name in ("budget", "noisy") if name in plan.options}
        algorithm = plan.algorithm or default_for(checked_workers(plan.workers))
        objectives, constraints = len(plan.responses.objectives), bool(plan.responses.constraints)
        print(algorithm.explain(plan.space, objectives=objectives, constraints=constraints, **properties))
    else:
        print(algorithm_from(subject).explain(ev.parse(space)))


def solve(problem: str, dim: int | None, algorithm: str, budget: int, seed: int | None) -> None:
    """Optimise a built-in test problem."""
    built_from_data = ("Maze", "episodes", "knapsack", "regression", "rotated", "tsp", "tsplib")
    names = [name for name in ev.problems.__all__ if name not in built_from_data]
    if problem not in names:
        raise ValueError(f"There is no problem {problem!r}.{did_you_mean(problem, names) or f' There are: {names}.'}")
    make = getattr(ev.problems, problem)
    sized = inspect.signature(make).parameters.keys() & {"dim", "n"}
    if dim is not None and not sized:
        raise ValueError(f"{problem} has a fixed number of variables, so it takes no --dim.")
    made = make() if dim is None else make(**{min(sized): dim})
    result = ev.solve(made, algorithm_from(algorithm), budget=budget, seed=seed)
    if made.front is None:
        _print({"x": plain(made.space._record(result.x)), "f": result.f, "optimum": made.optimum, **_counts(result)})
    else:
        quality = {"hypervolume": ev.hypervolume(result, made.reference), "igd": ev.igd(result, made.front)}
        _print({"points": len(result.front), **quality, **_counts(result)})


def _print(value: Any) -> None:
    print(strict_json(value))


def _print_trials(batch: ev.Batch, attached: ev.Run) -> None:
    for trial in batch:
        kind = {"kind": trial.kind} if "match" in attached._core.origins else {}
        _print({"id": trial.id, "x": attached._stored().header.plain(trial.x, batch._origin.space), **kind})


def _print_sheet(batch: ev.Batch, attached: ev.Run) -> None:
    """With the headings of `export`, which no output's name can be taken for."""
    trials, ids = attached.trials(), {trial.id for trial in batch}
    rows = [row for row, id in enumerate(trials["id"]) if id in ids]
    names = [name for name in trials if name in ("id", "x") or name.startswith(("x.", "x["))]
    outputs = responses_of(attached).measured
    sheet = {name: [trials[name][row] for row in rows] for name in names if name == "id" or name not in outputs}
    write_csv(sheet | {name: [None] * len(rows) for name in outputs if name != "id"}, sys.stdout, "\n")


def _counts(result: ev.Result) -> dict[str, Any]:
    return {"feasible": result.feasible, "evaluations": result.evaluations}


def _point(found: Any, result: ev.Result, attached: ev.Run, **counts: Any) -> dict[str, Any]:
    """The best point, or one of the front."""
    x, info = attached._stored().header.plain(found.x, result.population.space), plain(found.info)
    return {"id": found.id, "x": x, "f": plain(found.f), **counts, **({} if info is None else {"info": info})}


def _best(result: ev.Result, attached: ev.Run) -> dict[str, Any]:
    if (front := result._front) is None:
        return _point(result, result, attached, **_counts(result))
    members = map(Pick, points_of(front.x), front.f, front.ids.tolist(), front.info)
    return {"front": [_point(member, result, attached) for member in members], **_counts(result)}


def _picked(result: ev.Result, attached: ev.Run, weights: Sequence[str], limits: Sequence[str]) -> dict[str, Any]:
    if result._front is None:
        raise ValueError("The run has one objective, so there is no front to pick from. Give best no option.")
    names = responses_of(attached).objectives
    shares = [weight or 0.0 for weight in one_for_each("--weights", weights, names)] if weights else None
    worst = one_for_each("--limit", limits, names) if limits else None
    try:
        pick = result.front.pick(shares, limits=worst)
    except ValueError as error:
        raise ValueError(re.sub(r"objective (\d+)", lambda found: names[int(found[1])], str(error))) from None
    return _point(pick, result, attached, **_counts(result))


def _outputs(values: Sequence[str], names: Sequence[str]) -> dict[str, float]:
    if len(values) != len(names):
        raise ValueError(f"A trial has {len(names)} values ({', '.join(names)}), not {len(values)}.")
    outputs = {}
    for name, text in zip(names, values, strict=True):
        if (value := number_in(text)) is None:
            raise ValueError(f"{text.strip()!r} is not a number, such as -1.5e-3. For no result, use --failed.")
        outputs[name] = value
    return outputs
