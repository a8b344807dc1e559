"""Simplifying formulas, by way of a normal form: a sum of products, each with a coefficient.

Products are never multiplied out. A value changes only by rounding, or where the formula divided by exactly 0.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from evolang.spaces.programs.primitives import Primitive, built_in
from evolang.spaces.programs.vocabulary import Nodes

Factor: TypeAlias = tuple[int, str, tuple[Any, ...]]  # its kind, its name, and the sorted terms of each argument
Product: TypeAlias = tuple[tuple[Factor, int], ...]  # sorted, and with exponents; a number is the empty product
Term: TypeAlias = tuple[Product, float]
Sum: TypeAlias = dict[Product, float]

INPUT, BRACKET, CALL = range(3)
ROUNDING = 1e-12  # numbers that differ by less than this share are the same


def _rounded(number: float) -> float:
    """Without the traces of rounding, so that 0.1 * 3 is 0.3."""
    if not number % 1:
        return number
    short = float(f"{number:.6g}")
    return short if abs(short - number) <= ROUNDING * abs(number) else number


def _number(value: float) -> Sum:
    return {(): value} if value else {}


def _added(total: Sum, terms: Iterable[Term], sign: float = 1.0) -> Sum:
    for product, coefficient in terms:
        new = total.pop(product, 0.0) + sign * coefficient
        if not abs(new) <= ROUNDING * abs(coefficient) < math.inf:
            total[product] = new
    return total


def _joined(first: Product, second: Product, power: int = 1) -> Product:
    if len(second) == 1 and (not first or first[-1][0] < second[0][0]):  # the usual case, for speed
        return (*first, (second[0][0], power * second[0][1]))
    exponents = dict(first)
    for factor, exponent in second:
        if new := exponents.pop(factor, 0) + power * exponent:
            exponents[factor] = new
    return tuple(sorted(exponents.items()))


def _spread(product: Product, coefficient: float) -> Sum:
    """A term as a sum. A lone bracket is opened."""
    if not coefficient:
        return {}
    if len(product) == 1 and product[0][1] == 1 and product[0][0][0] == BRACKET:
        return {inner: coefficient * own for inner, own in product[0][0][2][0] if coefficient * own}
    return {product: coefficient}


def _gathered(total: Sum) -> Sum:
    """With each factor that several terms share taken out of them, the commonest first."""
    if len(total) < 2:
        return total
    holders: dict[tuple[Factor, bool], list[tuple[Product, int]]] = {}
    for product in total:
        for factor, exponent in product:
            holders.setdefault((factor, exponent > 0), []).append((product, exponent))
    if len(holders) == sum(map(len, total)):
        return total
    (factor, _), sharing = max(holders.items(), key=lambda item: (len(item[1]), item[0]))
    common, rest, inside = ((factor, min((exponent for _, exponent in sharing), key=abs)),), total.copy(), Sum()
    for product, _ in sharing:
        _added(inside, _spread(_joined(product, common, -1), rest.pop(product)).items())
    product, coefficient = _as_term(inside)
    return _gathered(_added(rest, _spread(_joined(product, common), coefficient).items()))


def _as_term(total: Sum) -> Term:
    """A sum of several terms goes into a bracket, where the commonest coefficient is made 1. It uses the sum up."""
    if len(total) < 2 or len(total := _gathered(total)) < 2:
        return total.popitem() if total else ((), 0.0)
    terms = sorted(total.items())
    own = [coefficient for product, coefficient in terms if product]
    sizes = list(map(abs, own))
    lead = own[sizes.index(max(sizes, key=sizes.count))]
    inside = tuple([(product, _rounded(coefficient / lead)) for product, coefficient in terms if coefficient / lead])
    return (((BRACKET, "", (inside,)), 1),), lead


def _cancelled(product: Product, coefficient: float) -> Term:
    """A factor moves into a bracket of two terms if it cancels there: x (1 + y / x) is x + y."""
    for bracket, power in product:
        if bracket[0] == BRACKET and abs(power) == 1 and len(terms := bracket[2][0]) == 2:
            for factor, exponent in product:
                if (opposite := (factor, -exponent * power)) in terms[0][0] or opposite in terms[1][0]:
                    total = Sum()
                    for inner, own in terms:
                        _added(total, _spread(_joined(inner, (opposite,), -1), own).items())
                    inside, scale = _as_term(total)
                    if scale:
                        rest = _joined(product, ((bracket, power), (factor, exponent)), -1)
                        return _joined(rest, inside, power), coefficient * scale if power > 0 else coefficient / scale
    return product, coefficient


def _multiplied(first: Sum, second: Sum, power: int) -> Sum:
    if not second:
        return {} if power > 0 else {(): 1.0}  # division is protected
    (left, a), (right, b) = _as_term(first), _as_term(second)
    product = left if not right else right if not left and power > 0 else _joined(left, right, power)
    return _spread(*_cancelled(product, a * b if power > 0 else a / b))


def _raised(base: Sum, power: int) -> Sum:
    product, coefficient = _as_term(base)
    with np.errstate(all="ignore"):
        return _spread(_joined((), product, power), float(np.float64(coefficient) ** power))


def terms_of(total: Sum) -> tuple[Term, ...]:
    return tuple(sorted([(product, _rounded(coefficient)) for product, coefficient in _gathered(total).items()]))


def _call(name: str, *arguments: Sum) -> Product:
    return (((CALL, name, tuple(map(terms_of, arguments))), 1),)


class Algebra:
    """What is known of some primitives of numbers. A user's own is only worked out for constant arguments.

    The inputs named in `positive` are taken to be so, which lets roots cancel squares.
    """

    def __init__(self, primitives: Sequence[Primitive], positive: Collection[str] = ()) -> None:
        self._positive = positive
        self.primitives: Mapping[str, Primitive] = {p.name: p for p in primitives}
        self.known = {p.name for p in primitives if built_in(p)}

    def read(self, nodes: Nodes) -> Sum:
        """The normal form of a tree. A whole number as a node raises its child to that power."""
        stack: list[Sum] = []
        push, pop, known = stack.append, stack.pop, self.known
        for node in reversed(nodes):
            if type(node) is tuple:
                push(_number(node[1]))
            elif type(node) is int:
                push(self._under_one_root(_raised(pop(), node)))
            elif node not in self.primitives:
                push({(((INPUT, node, ()), 1),): 1.0})
            elif node in ("mul", "div") and node in known:
                push(self._under_one_root(_multiplied(pop(), pop(), 1 if node == "mul" else -1)))
            elif node in ("add", "sub") and node in known:
                push(_added(pop(), pop().items(), 1.0 if node == "add" else -1.0))
            else:
                push(self._applied(node, [pop() for _ in self.primitives[node].takes]))
        return stack[0]

    def _applied(self, name: str, arguments: list[Sum]) -> Sum:
        if not any(map(any, arguments)):
            with np.errstate(all="ignore"):
                return _number(float(self.primitives[name].function(*[np.float64(a.get((), 0)) for a in arguments])))
        inner = arguments[0]
        match name in self.known and name:
            case "neg":
                return _added({}, inner.items(), -1.0)
            case "square":
                return self._under_one_root(_raised(inner, 2))
            case "sqrt" | "log" | "abs":
                return self._of_magnitude(name, *_as_term(inner))
            case "exp" if 0 < abs(inner.get((), 0)) < 30:
                scale = math.exp(inner.pop(()))
                return {_call(name, inner): scale}
            case "sin" | "cos" | "tanh":
                return self._wave(name, inner)
        return {_call(name, *arguments): 1.0}

    def _is_positive(self, factor: Factor) -> bool:
        kind, name, arguments = factor
        if kind == BRACKET:
            return all(own > 0 and all(not n % 2 or self._is_positive(f) for f, n in p) for p, own in arguments[0])
        return name in self._positive if kind == INPUT else name in self.known and name in ("exp", "sqrt", "abs")

    def _under_one_root(self, total: Sum) -> Sum:
        """√a √b is √(a b)."""
        if len(total) != 1 or "sqrt" not in self.known:
            return total
        [(product, coefficient)] = total.items()
        roots = [each for each in product if each[0][1] == "sqrt"]
        if not roots or (len(roots) == 1 and roots[0][1] % 2):
            return total
        inside = _number(1.0)
        for (_, _, [terms]), exponent in roots:
            inside = _multiplied(inside, _raised(dict(terms), abs(exponent)), 1 if exponent > 0 else -1)
        rest = _spread(_joined(product, tuple(roots), -1), coefficient)
        return _multiplied(rest, self._applied("sqrt", [inside]), 1)

    def _of_magnitude(self, name: str, product: Product, coefficient: float) -> Sum:
        """These ignore the sign. It stays inside all the same, so that the formula reads right without protection."""
        size, call = abs(coefficient), _call(name, _spread(product, math.copysign(1, coefficient)))
        if not product or not size:
            return self._applied(name, [_number(coefficient)])
        if name == "sqrt" and (out := tuple((f, n // 2) for f, n in product if not n % 2 and self._is_positive(f))):
            return _multiplied(_spread(out, 1.0), self._of_magnitude(name, _joined(product, out, -2), coefficient), 1)
        (_, inner, arguments), exponent = product[0]
        exponential = len(product) == 1 and inner == "exp" and inner in self.known
        if name == "log":
            return _added(_number(math.log(size)), *(arguments[0], exponent) if exponential else ([(call, 1.0)], 1))
        if name == "sqrt" and exponential:
            call = _call("exp", _added({}, arguments[0], exponent / 2))
        return {call: math.sqrt(size) if name == "sqrt" else size}

    def _wave(self, name: str, inner: Sum) -> Sum:
        """With a positive argument, and without whole quarter turns in its phase."""
        sign, turns = 1.0, inner.get((), 0.0) / (math.pi / 2)
        if name != "tanh" and 0.5 < abs(turns) < 100 and abs(turns - round(turns)) < 100 * ROUNDING:
            quarters = round(turns) + (name == "cos")
            if (shifted := "cos" if quarters % 2 else "sin") in self.known:
                name, sign = shifted, -1.0 if quarters % 4 > 1 else 1.0
                del inner[()]
        if all(coefficient < 0 for product, coefficient in inner.items() if product):
            inner, sign = _added({}, inner.items(), -1.0), sign if name == "cos" else -sign
        return {_call(name, inner): sign}
