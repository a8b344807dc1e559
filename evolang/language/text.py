"""Writing terms as source text."""

import keyword
import math
import re
from inspect import Parameter
from typing import Any

import numpy as np

from evolang.language.parameters import same
from evolang.language.term import BUILT_IN, Composite, Term


class Writer:
    """Writes terms as Python source. What has no literal gets a label, which `labels` maps back."""

    def __init__(self) -> None:
        self.labels: dict[str, Any] = {}

    def write(self, value: Any) -> str:
        if isinstance(value, Term):
            return self._term(value) + ".step" * (value.definition.spelling == "algorithm")
        if isinstance(value, Composite):
            init, step = value._inner()
            whole = init == step and step.definition.spelling == "algorithm"
            return self._term(step) if whole else f"ev.Algorithm({self.write(init)}, {self.write(step)})"
        if type(value) is float and not math.isfinite(value):
            return repr(value).replace("inf", "np.inf").replace("nan", "np.nan")
        if value is None or type(value) in (bool, int, float, str):
            return repr(value)
        if type(value) in (tuple, list):
            return f"[{', '.join(map(self.write, value))}]"
        if type(value) is dict:
            return "{" + ", ".join(f"{self.write(k)}: {self.write(v)}" for k, v in value.items()) + "}"
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return f"np.array({self.write(value.tolist())})"
        return self._label(value)

    def _term(self, term: Term) -> str:
        definition = term.definition
        if definition.spelling == "chain":
            return " >> ".join(map(self.write, term.arguments["stages"]))
        name = definition.name if definition.built_in else self._label(term._factory)
        if definition.spelling == "word":
            return name
        arguments = self._arguments(term)
        if definition.spelling == "method":
            name = f"{arguments.pop(0)}.{definition.function.__name__}"
        return f"{name}({', '.join(arguments)})"

    def _arguments(self, term: Term) -> list[str]:
        """Positional arguments unless they are None, and keywords unless they are the default."""
        written: list[str] = []
        by_position = True
        for name, parameter in term.definition.signature.parameters.items():
            value = term.arguments[name]
            by_position = by_position and parameter.kind is not Parameter.KEYWORD_ONLY
            if parameter.kind is Parameter.VAR_POSITIONAL:
                written.extend(map(self.write, value))
            elif same(value, parameter.default) and (value is None or not by_position):
                by_position = False
            else:
                written.append(self.write(value) if by_position else f"{name}={self.write(value)}")
        return written

    def _label(self, value: Any) -> str:
        for label, known in self.labels.items():
            if same(known, value):
                return label
        stem = re.sub(r"\W|^\d", "", str(getattr(value, "__name__", type(value).__name__)), flags=re.ASCII)
        reserved = {name.partition(".")[0] for name in BUILT_IN} | {"recipes"}
        if not stem.isidentifier() or keyword.iskeyword(stem) or stem in reserved:
            stem = "function" if callable(value) else "value"
        label, count = stem, 1
        while label in self.labels:
            count += 1
            label = f"{stem}_{count}"
        self.labels[label] = value
        return label
