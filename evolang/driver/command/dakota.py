"""Dakota's parameters and results files, as its user's manual describes them."""

import re
from collections.abc import Mapping, Sequence
from enum import IntEnum
from itertools import cycle, zip_longest
from typing import Any, TypeAlias

from evolang.driver.command import outputs
from evolang.driver.command.inputs import Matrix, entries_of, variables
from evolang.driver.command.responses import Responses
from evolang.driver.command.text import number_in
from evolang.engine.failure import Failure
from evolang.spaces import Choice, List, Real, Space

PARAMETERS, RESULTS = "params.in", "results.out"

_LIKE_A_NUMBER = re.compile(r"[-+*.,\d]+(?:[eEdD][-+.,\d]+|#.*)?")  # such as *****, 1,5 or 1.#INF
_LABEL_IN_BRACKETS = re.compile(r"\[[^\W\d].*")
_APREPRO = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}


class Kind(IntEnum):
    """The kinds of design variable, in the order of a parameters file."""

    CONTINUOUS, INTEGER, STRING, DISCRETE_REAL = range(4)


Layout: TypeAlias = dict[str, list[Kind]]  # each name in its order, with its items' kinds; these repeat if too few


def layout_of(space: Space, convention: int) -> Layout:
    """A value does not show the kind of a choice or a stepped real. Any other is left to its first value.

    In a run of convention 1 a choice of reals has stood among the continuous variables, and stays there.
    """
    return {
        name: [] if convention == 1 and _holds_only_reals(entry) else _declared(entry)
        for name, entry in entries_of(space).items()
    }


def _holds_only_reals(space: Space) -> bool:
    options = variables(list(space.options))["x"] if isinstance(space, Choice) else [None]
    return all(isinstance(item, float) for option in options for item in _items(option))


def _declared(space: Space, *, listed: bool = False) -> list[Kind]:
    if isinstance(space, List):
        return _declared(space.item, listed=True)
    if not isinstance(space, Choice):
        return [Kind.DISCRETE_REAL] if isinstance(space, Real) and space.step else []
    options = variables(list(space.options))["x"]
    rows = [[_kind(item) for item in ([one] if listed or space.dim else _items(one))] for one in options]
    return [_common_kind(set(column) - {None}) for column in zip_longest(*rows)]


def _common_kind(kinds: set[Kind]) -> Kind:
    return Kind.STRING if Kind.STRING in kinds else Kind.DISCRETE_REAL if Kind.CONTINUOUS in kinds else Kind.INTEGER


def _kind(value: Any) -> Kind:
    return Kind.CONTINUOUS if isinstance(value, float) else Kind.INTEGER if isinstance(value, int) else Kind.STRING


def _items(value: Any) -> list[Any]:
    """A matrix is written row by row."""
    if isinstance(value, Matrix):
        return [item for row in value for item in _items(Matrix(row) if isinstance(row, list) else row)]
    return value if isinstance(value, list) else [value]


def descriptors(named: Mapping[str, Any]) -> dict[str, list[str]]:
    """What each variable's items are called: x1, x2 or name_1, name_2. No two may be called the same."""
    owners: dict[str, str] = {}
    called = {}
    for name, value in named.items():
        stem = name if name == "x" else f"{name}_"
        called[name] = [f"{stem}{i + 1}" for i in range(len(_items(value)))] if isinstance(value, list) else [name]
        for tag in called[name]:
            if owners.setdefault(tag, name) != name:
                raise ValueError(
                    f"The variables {owners[tag]!r} and {name!r} would both be written as {tag} "
                    "in Dakota's parameters file. Rename one of them."
                )
    return called


def _ordered(named: Mapping[str, Any], layout: Layout) -> list[tuple[Kind, str, Any]]:
    """The layout learns what it lacks, so that a variable keeps its place from call to call."""
    called = descriptors(named)
    for name, value in named.items():
        layout[name] = layout.get(name) or [_kind(item) for item in _items(value)]
    rows = [
        row
        for name in list(layout)
        if name in named
        for row in zip(cycle(layout[name]), called[name], _items(named[name]), strict=False)
    ]
    return sorted(rows, key=lambda row: row[0])


def functions(responses: Responses) -> list[str]:
    """Objectives, then inequalities, then equalities."""
    equalities = {name for name, limits in responses.constraints.items() if "equals" in limits}
    return sorted(responses.names, key=lambda name: name in equalities and name not in responses.objectives)


def parameters(named: Mapping[str, Any], layout: Layout, responses: Responses, id: int, *, aprepro: bool) -> str:
    """Only values are asked for, never derivatives."""
    ordered, names = _ordered(named, layout), functions(responses)
    reals = [tag for kind, tag, _ in ordered if kind is Kind.CONTINUOUS]

    def heading(word: str, count: int) -> tuple[str, str]:
        return _APREPRO[word] if aprepro else word, str(count)

    lines = [
        heading("variables", len(ordered)),
        *((tag, _written(value, kind, quoted=aprepro)) for kind, tag, value in ordered),
        heading("functions", len(names)),
        *((f"ASV_{i}:{name}", "1") for i, name in enumerate(names, 1)),
        heading("derivative_variables", len(reals)),
        *((f"DVV_{i}:{name}", str(i)) for i, name in enumerate(reals, 1)),
        heading("analysis_components", 0),
        heading("eval_id", id + 1),
        heading("metadata", 0),
    ]
    form = "{:20}{{ {tag:<15} = {value:>22} }}\n" if aprepro else "{:20}{value:>23} {tag}\n"
    return "".join(form.format("", tag=tag, value=value) for tag, value in lines)


def _written(value: Any, kind: Kind, *, quoted: bool) -> str:
    if isinstance(value, float) or (isinstance(value, int) and kind is Kind.DISCRETE_REAL):
        return f"{value:.16e}"
    return str(int(value)) if isinstance(value, int) else f'"{value}"' if quoted else str(value)


def results(text: str, names: Sequence[str]) -> dict[str, float]:
    """Values in order, each perhaps with a label. If the labels are just the names, they decide."""
    if text.lstrip()[:4].lower() == "fail":
        raise Failure("the driver reported a failure")
    values: list[str] = []
    labels: dict[str, str] = {}
    labelled = True
    for word in text.split():
        start, bracket, _ = word.partition("[")
        numeric = number_in(start) is not None or _LIKE_A_NUMBER.fullmatch(start)
        if not labelled and not numeric and (start or _LABEL_IN_BRACKETS.fullmatch(word)):
            labels[word], labelled = values[-1], True
            continue
        if start:
            values.append(start if numeric else word)
            labelled = False
        if bracket and (numeric or not start):  # gradients and Hessians follow
            break
    by_label = len(values) == len(names) and labels.keys() == set(names)
    for name, value in zip(names, values, strict=False):
        if not by_label and labels.get(name, value) != value:
            raise Failure(f"the value labelled {name} is not in its place; the order is {', '.join(names)}")
    return outputs.in_order([labels[name] for name in names] if by_label else values, names)
