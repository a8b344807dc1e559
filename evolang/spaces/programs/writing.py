"""From the normal form of a formula back to a tree: the shortest one, or one with every coefficient laid open."""

import math
from collections.abc import Sequence

from evolang.spaces.programs.algebra import BRACKET, INPUT, ROUNDING, Algebra, Factor, Product, Term, terms_of
from evolang.spaces.programs.vocabulary import Nodes

# The types of constants in an opened tree. The tree's value is linear in all of the last type together.
FIXED, FREE, LINEAR = "number", "free", "linear"


def _chain(name: str, parts: Sequence[Nodes]) -> Nodes:
    return sum(parts, (name,) * (len(parts) - 1))


def _bracket(terms: Sequence[Term], scale: float) -> Factor:
    return BRACKET, "", (tuple([(product, coefficient * scale) for product, coefficient in terms]),)


class Writer(Algebra):
    """It needs add and mul, and writes no other primitive that it was not given."""

    def simplified(self, nodes: Nodes) -> Nodes | None:
        """The same formula in few nodes, or None if a constant would overflow."""
        short = self._sum(terms_of(self.read(nodes)))
        return short if all(type(node) is str or math.isfinite(node[1]) for node in short) else None

    def raised(self, nodes: Nodes, power: int) -> Nodes:
        """The tree to a power of at least 1."""
        if power > 1 and not power % 2 and "square" in self.known:
            return ("square", *self.raised(nodes, power // 2))
        return nodes if power == 1 else ("mul", *nodes, *self.raised(nodes, power - 1))

    def opened(self, nodes: Nodes, *, linear: bool) -> Nodes:
        """With an intercept, and a constant to fit wherever one would not repeat the effect of another.

        If `linear`, a bracket takes in the coefficient before it, which is easier to fit. Otherwise its terms keep
        their ratios, which are more often simple numbers.
        """
        terms = terms_of(self.read(nodes))
        terms = terms if terms and not terms[0][0] else (((), 0.0), *terms)
        return self._open_sum(terms, LINEAR, linear)

    def _open_sum(self, terms: Sequence[Term], kind: str, linear: bool, *, scaled: bool = False) -> Nodes:
        """If the sum is `scaled` from outside, one coefficient stays fixed."""
        parts = []
        for product, coefficient in terms:
            fixed = scaled and bool(product) and abs(coefficient) == 1
            scaled = scaled and not fixed
            parts.append(self._open_term(product, coefficient, FIXED if fixed else kind, linear))
        return _chain("add", parts or [((FIXED, 0.0),)])

    def _open_term(self, product: Product, coefficient: float, kind: str, linear: bool) -> Nodes:
        above: list[Nodes] = []
        below: list[Nodes] = []
        bare = kind == FIXED and coefficient == 1
        for factor, exponent in product:
            form, name, arguments = factor
            if form == INPUT:
                nodes: Nodes = (name,)
            elif form == BRACKET and exponent == 1 and linear and kind != FIXED and not bare:
                nodes, bare = self._open_sum(_bracket(arguments[0], coefficient)[2][0], kind, linear), True
            else:
                scaled = form == BRACKET or (name in ("sqrt", "log", "abs") and name in self.known)
                inner = [self._open_sum(terms, FREE, linear, scaled=scaled) for terms in arguments]
                nodes = sum(inner, (name,) if name else ())
            (above if exponent > 0 else below).append((abs(exponent), *nodes) if abs(exponent) > 1 else nodes)
        if not (bare and above):
            above.append(((kind, coefficient),))
        return ("div", *_chain("mul", above), *_chain("mul", below)) if below else _chain("mul", above)

    def _sum(self, terms: Sequence[Term]) -> Nodes:
        if len(terms) == 1:
            return self._term(*terms[0])
        alike: dict[float, list[Term]] = {}
        for term in terms:
            alike.setdefault(abs(term[1]) if term[0] else 0, []).append(term)
        grouped: list[Term] = []
        for size, own in alike.items():
            if len(own) > 1 and size != 1:
                own = [(((_bracket([(p, c / own[0][1]) for p, c in own], 1), 1),), own[0][1])]
            grouped += own
        first, *rest = sorted(grouped, key=lambda term: (term[1] < 0, not term[0])) or [((), 0.0)]
        nodes = self._term(*first)
        for product, coefficient in rest:
            if coefficient < 0 and "sub" in self.known:
                nodes = ("sub", *nodes, *self._term(product, -coefficient))
            else:
                nodes = ("add", *nodes, *self._term(product, coefficient))
        return nodes

    def _term(self, product: Product, coefficient: float) -> Nodes:
        for i, ((form, _, arguments), exponent) in enumerate(product if coefficient < 0 else ()):
            if form == BRACKET and exponent % 2 and any(own < 0 for _, own in arguments[0]):  # −(a − b) is b − a
                return self._term(
                    (*product[:i], (_bracket(arguments[0], -1), exponent), *product[i + 1 :]), -coefficient
                )
        above, below = self._fraction(product)
        if coefficient == -1 and above and "neg" in self.known:
            return ("neg", *self._term(product, 1.0))
        divisor = 1 / coefficient if 1e-3 < coefficient < 0.4 and above and "div" in self.known else 0.5
        if abs(divisor - round(divisor)) < ROUNDING * divisor and coefficient != round(coefficient, 6):
            below.insert(0, ((FIXED, float(round(divisor))),))
        elif coefficient != 1 or not above:
            above.insert(0, ((FIXED, coefficient),))
        return ("div", *_chain("mul", above), *_chain("mul", below)) if below else _chain("mul", above)

    def _fraction(self, product: Product) -> tuple[list[Nodes], list[Nodes]]:
        """The factors above and below the line. All even powers share one square."""
        above: list[Nodes] = []
        below: list[Nodes] = []
        halves, squares = [], "square" in self.known
        for factor, exponent in product:
            if times := exponent % 2 if squares else abs(exponent):
                nodes = sum(map(self._sum, factor[2]), (factor[1],) if factor[1] else ())
                (above if exponent > 0 else below).extend([nodes] * times)
            if squares and abs(exponent) > 1:
                halves.append((factor, int(exponent / 2)))
        if any(exponent > 0 for _, exponent in halves):
            above.append(("square", *self._term(tuple(halves), 1.0)))
        elif halves:
            below.append(("square", *self._term(tuple((factor, -half) for factor, half in halves), 1.0)))
        return above, below
