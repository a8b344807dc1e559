"""The formulas of a study. They are parsed into steps for a stack, and never run as Python."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from itertools import pairwise
from typing import Any, NoReturn, TypeAlias

import numpy as np

from evolang.language.errors import did_you_mean
from evolang.spaces import Array

_DEEPEST, _LONGEST = 50, 100_000  # brackets inside brackets; characters
_ROUNDING = 1e-14  # relative, so that 0.1 + 0.2 <= 0.3 holds
_NUMBER, _NAME = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?", r"[^\W\d]\w*|`[^`]+`"
_TOKEN = re.compile(rf"{_NUMBER}|{_NAME}|\*\*|[<>=!]=|\S")
_COMPARISONS = ("<=", ">=", "<", ">", "==", "!=")
_OPERATORS: dict[str, Callable[..., Any]] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_OF_ONE = {name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan")}
_OF_MANY = {name: getattr(np, name) for name in ("min", "max", "sum", "mean")}

_Step: TypeAlias = float | str | tuple[Callable[..., Any], int]  # a number, a name, or a function and its arity


class Formula:
    """Arithmetic on named numbers and vectors. As for floats, 1 / 0 is infinite and sqrt(-1) is NaN.

    >>> Formula("-2^2 + max(v) / `wing span`").value({"v": [3, 12], "wing span": 2})
    2.0
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise ValueError(f"a formula must be text of up to {_LONGEST:,} characters, not {text!r:.60}.")
        self.text, self._tokens = text, _TOKEN.findall(text.replace("\u2212", "-"))
        self._steps: list[_Step] = []
        self._place = 0
        self._parse()
        if self._place < len(self._tokens):
            self._refuse("an operator")
        self.names = list(dict.fromkeys(step for step in self._steps if isinstance(step, str)))

    def value(self, named: Mapping[str, Any]) -> float:
        (result,) = self._results(named)
        if np.ndim(result):
            raise ValueError(f"{self.text!r:.200} gives a vector, not one number. Use an index, sum, min or max.")
        return float(result)

    def is_like(self, other: "Formula") -> bool:
        return self._tokens == other._tokens

    def _results(self, named: Mapping[str, Any]) -> list[Array]:
        stack: list[Any] = []
        try:
            with np.errstate(all="ignore"):
                for step in self._steps:
                    if isinstance(step, tuple):
                        stack[-step[1] :] = [step[0](*stack[-step[1] :])]
                    else:
                        stack.append(np.asarray(named[step] if isinstance(step, str) else step, float))
        except KeyError as error:
            raise ValueError(f"{self.text!r:.200} needs {error}, which this point does not have.") from None
        except (ValueError, IndexError, TypeError, OverflowError) as error:
            raise ValueError(f"{self.text!r:.200} cannot be worked out: {str(error).strip()}.") from None
        return stack

    def _parse(self) -> None:
        self._sum(0)

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while sign := self._take("+", "-"):
            self._product(depth)
            self._steps.append((_OPERATORS[sign], 2))

    def _product(self, depth: int) -> None:
        self._power(depth)
        while sign := self._take("*", "/"):
            self._power(depth)
            self._steps.append((_OPERATORS[sign], 2))

    def _power(self, depth: int) -> None:
        if depth > _DEEPEST:
            raise ValueError(f"{self.text!r:.60} is nested more than {_DEEPEST} deep.")
        if sign := self._take("+", "-"):
            self._power(depth + 1)
            self._steps += [(np.negative, 1)] if sign == "-" else []
            return
        self._operand(depth)
        if self._take("^", "**"):
            self._power(depth + 1)
            self._steps.append((np.power, 2))

    def _operand(self, depth: int) -> None:
        if self._take("("):
            self._sum(depth + 1)
            self._expect(r"\)", "a closing bracket")
        elif re.fullmatch(_NUMBER, token := self._expect(f"{_NUMBER}|{_NAME}", "a number or a name")):
            self._steps.append(float(token))
        elif self._take("("):
            self._call(token, depth)
        else:
            self._steps.append(np.pi if token == "pi" else token.strip("`"))
            while self._take("["):
                self._steps.append((partial(_item, int(self._expect("[0-9]{1,9}", "an index"))), 1))
                self._expect(r"\]", "a closing bracket")

    def _call(self, name: str, depth: int) -> None:
        if name not in (known := [*_OF_ONE, *_OF_MANY]):
            hint = did_you_mean(name.lower(), known) or f" There are: {', '.join(known)}."
            raise ValueError(f"{self.text!r:.200} calls {name:.60}, which is no function of a formula.{hint}")
        self._sum(depth + 1)
        count = 1
        while name in _OF_MANY and self._take(","):
            self._sum(depth + 1)
            count += 1
        self._expect(r"\)", "a closing bracket")
        self._steps.append((_OF_ONE.get(name) or partial(_over_all, _OF_MANY[name]), count))

    def _take(self, *wanted: str) -> str:
        token: str = self._tokens[self._place] if self._place < len(self._tokens) else ""
        self._place += token in wanted
        return token if token in wanted else ""

    def _expect(self, pattern: str, wanted: str) -> str:
        if self._place == len(self._tokens) or not re.fullmatch(pattern, self._tokens[self._place]):
            self._refuse(wanted)
        return self._take(self._tokens[self._place])

    def _refuse(self, wanted: str) -> NoReturn:
        found = f"has {self._tokens[self._place]!r:.60}" if self._place < len(self._tokens) else "ends"
        raise ValueError(f"{self.text!r:.200} {found} where {wanted} should be.")


class Rule(Formula):
    """A cheap constraint. It does not apply to a point that lacks one of its variables.

    >>> Rule("1 <= a + b <= 3")({"a": 2, "b": 3})
    [0.0, 2.0]
    """

    def _parse(self) -> None:
        self._signs: list[str] = []
        self._sum(0)
        while sign := self._take(*_COMPARISONS):
            self._signs.append(sign)
            self._sum(0)
        if not self._signs:
            self._refuse("a comparison such as <=")

    def __call__(self, x: Mapping[str, Any]) -> list[float]:
        """By how much each comparison fails."""
        if not all(name in x for name in self.names):
            return []
        sides = pairwise(self._results(x))
        return [_violation(sign, *pair) for sign, pair in zip(self._signs, sides, strict=True)]


@np.errstate(all="ignore")
def _violation(sign: str, left: Array, right: Array) -> float:
    excess = right - left if ">" in sign else left - right
    equal = (left == right) | (np.abs(excess) < _ROUNDING * np.maximum(np.abs(left), np.abs(right)))
    apart = np.abs(excess) if sign == "==" else np.minimum(np.abs(excess), 0) if sign == "!=" else np.maximum(excess, 0)
    return float(np.where(equal, sign in ("<", ">", "!="), apart).sum())


def _item(index: int, vector: Array) -> Any:
    if not np.ndim(vector):
        raise ValueError("only a vector takes an index")
    return vector[index]


def _over_all(function: Callable[[Array], Any], *arguments: Array) -> Any:
    return function(np.concatenate([np.ravel(each) for each in arguments]))
