"""Dakota's parameters and results files, as its user's manual describes them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from evolang.evaluators.command import outputs
from evolang.evaluators.command.numbers import number_in
from evolang.evaluators.command.responses import Responses
from evolang.evaluators.failure import Failure

PARAMETERS, RESULTS = "params.in", "results.out"

_APREPRO = {
    "variables": "DAKOTA_VARS",
    "functions": "DAKOTA_FNS",
    "derivative_variables": "DAKOTA_DER_VARS",
    "analysis_components": "DAKOTA_AN_COMPS",
    "eval_id": "DAKOTA_EVAL_ID",
    "metadata": "DAKOTA_METADATA",
}


def functions(responses: Responses) -> list[str]:
    """Objectives, then inequalities, then equalities."""
    equalities = {name for name, limits in responses.constraints.items() if "equals" in limits}
    return sorted(responses.names, key=lambda name: name in equalities and name not in responses.objectives)


def parameters(named: Mapping[str, Any], responses: Responses, id: int, *, aprepro: bool) -> str:
    """Reals come first, then integers, then text. Only values are asked for, never derivatives."""
    flat: dict[str, Any] = {}
    for name, value in named.items():
        stem = name if name == "x" else f"{name}_"
        flat |= {f"{stem}{i}": item for i, item in enumerate(value, 1)} if isinstance(value, list) else {name: value}
    ordered = sorted(flat.items(), key=lambda item: (not isinstance(item[1], float), not isinstance(item[1], int)))
    reals, names = [name for name, value in ordered if isinstance(value, float)], functions(responses)

    def heading(word: str, count: int) -> tuple[str, str]:
        return _APREPRO[word] if aprepro else word, str(count)

    lines = [
        heading("variables", len(ordered)),
        *((name, _written(value, quoted=aprepro)) for name, value in ordered),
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


def _written(value: Any, *, quoted: bool) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"
    return str(int(value)) if isinstance(value, int) else f'"{value}"' if quoted else str(value)


def results(text: str, names: Sequence[str]) -> dict[str, float]:
    """Values in order, each perhaps with a label. If the labels are just the names, they decide."""
    if text.lstrip()[:4].lower() == "fail":
        raise Failure("the driver reported a failure")
    values: list[str] = []
    labels: dict[str, str] = {}
    labelled = True
    for word in text.partition("[")[0].split():  # gradients and Hessians follow in brackets
        if labelled or number_in(word) is not None or not re.match(r"[^\W\d]", word):
            values.append(word)
            labelled = False
        else:
            labels[word], labelled = values[-1], True
    by_label = len(values) == len(names) and labels.keys() == set(names)
    return outputs.in_order([labels[name] for name in names] if by_label else values, names)
