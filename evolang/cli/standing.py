"""How a run stands: its pace, its failures, and why it may have no value."""

import re
from collections.abc import Sequence
from typing import Any

from toolz import groupby

import evolang as ev

_RECENT, _ENOUGH = 1000, 20  # the most trials that the rate is taken from, and how many make a stretch suffice
_PAUSE = 30  # seconds with no trial out, after which the run is taken to have stood still
_CAUSES = 10
_FOLDER = re.compile(r"; see .*?[/\\]\d{6,}(?:-\d+)?(?:\. Its error output ends: (.*))?", re.DOTALL)
_VARYING = re.compile(r"(?<!code )(?<!signal )(?<![\d.])[-+]?\d[\d.]*(?:[eEdD][-+]?\d+)?")


def pace(run: ev.Run, result: ev.Result, *, finished: bool) -> dict[str, float | None]:
    query = "SELECT asked, finished, attempts FROM trials WHERE finished >= asked ORDER BY finished DESC LIMIT ?"
    rate, left = _rate(_rows(run, query, _RECENT)), None
    if finished:
        left = 0.0
    elif rate and run.budget:
        left = round(max(run.budget - result.evaluations, len(run.pending())) / rate, 1)
    return {"evaluations_per_hour": rate and float(f"{rate * 3600:.4g}"), "seconds_left": left}


def _rate(trials: Sequence[tuple[float, float, int]]) -> float | None:
    """Evaluations a second, over the latest stretches of work. The trials come latest first."""
    seconds, count, start = 0.0, 0, trials[0][1] if trials else 0.0
    for asked, finished, attempts in trials:
        if start - finished > _PAUSE:
            if count >= _ENOUGH:
                break
            start = finished
        seconds, count, start = seconds + max(start - asked, 0), count + attempts, min(start, asked)
    return count / seconds if seconds else None


def failures_by_cause(run: ev.Run) -> list[dict[str, Any]]:
    """The commonest first. Reasons that differ only in their numbers are one cause, and the latest stands for it."""
    rows = _rows(run, "SELECT id, error FROM trials WHERE error IS NOT NULL ORDER BY id")
    groups = groupby(lambda row: _VARYING.sub("#", row[1]), [(id, _cause(str(error))) for id, error in rows])
    ranked = sorted(groups.values(), key=len, reverse=True)
    if rest := sorted((id, "other causes") for group in ranked[_CAUSES:] for id, _ in group):
        ranked[_CAUSES:] = [rest]
    return [{"cause": group[-1][1], "trials": len(group), "last_id": group[-1][0]} for group in ranked]


def _cause(error: str) -> str:
    """A program's failure without its folder, and with only the last line of its error output."""
    if (start := error.find("; see ")) >= 0 and (folder := _FOLDER.fullmatch(error, start)):
        error = error[:start] + (f": {folder[1].splitlines()[-1].strip()}" if folder[1] else "")
    return error.strip().partition("\n")[0][:300]


def has_value(result: ev.Result) -> bool:
    return result.f == result.f if result._front is None else len(result.front) > 0


def last_failure(run: ev.Run) -> str | None:
    """A trial that is out again has no time of finishing, and is the latest."""
    query = "SELECT error FROM trials WHERE error IS NOT NULL ORDER BY finished IS NULL DESC, finished DESC, id DESC"
    return next((error for (error,) in _rows(run, f"{query} LIMIT 1")), None)


def why_no_value(run: ev.Run, result: ev.Result) -> str:
    if (failure := last_failure(run)) is None:
        return "The results were all NaN." if result.evaluations else ""
    others = ", and the others gave NaN" if result.evaluations > result.failures else ""
    return f"{result.failures:,} of {result.evaluations:,} evaluations failed{others}. The last failure: {failure}"


def standing(run: ev.Run, result: ev.Result, *, driver: bool, out: int) -> str:
    """The file cannot tell whether anyone is at work on it, but the driver's lock can."""
    unfinished = result.stop_reason is None or (out and result.stop_reason in ("budget", "generations"))
    if not unfinished:
        said = result.message
    elif driver:
        said = "A driver is at work on the run."
    else:
        said = (
            "The run is unfinished, and no driver is at work on it. "
            "To resume it, repeat the evolang run command or the script that began it, or go on with ask and tell."
        )
    if has_value(result) or not result.evaluations:
        return said
    return f"{said} No trial has given a number. {why_no_value(run, result)}"


def _rows(run: ev.Run, query: str, *parameters: Any) -> list[Any]:
    core = run._stored()
    return core.reading(lambda: core.file.rows(query, *parameters))
