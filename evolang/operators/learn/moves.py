"""2-opt (Croes, 1958) and Or-opt (Or, 1976) with neighbour lists, on one tour.

`order` is the tour and `at` each place's position in it. `near` holds each place's neighbours, and `reach` how far
they are. A position plus `1 - n` or `-1` is that ahead or behind, as an index that needs no modulo.
"""

from evolang import compiled

from ..arrays import Array
from ..distances import cost

_SURE = 1 - 1e-12  # what is added must be less than this share of what is removed, or the gain may be rounding


@compiled(indexed=True)
def shorten(
    order: Array,
    places: Array,
    data: Array,
    rule: int,
    near: Array,
    reach: Array,
    stretch: int,
    symmetric: bool,
    at: Array,
    queue: Array,
    waits: Array,
    ends: Array,
) -> None:
    """Make moves from the `places`, and again from any place whose links have changed (Bentley, 1992)."""
    n, head, count = len(order), 0, len(places)
    for i in range(n):
        at[order[i]] = i
    for i in range(count):
        queue[i], waits[places[i]] = places[i], 1
    while count:
        a = queue[head]
        waits[a], head, count = 0, (head + 1) % n, count - 1
        moved = _uncrossed(order, at, a, data, rule, near, reach, ends) if symmetric else 0
        for i in range(moved or _shifted(order, at, a, data, rule, near, reach, ends, stretch, symmetric)):
            if not waits[ends[i]]:
                queue[(head + count) % n], waits[ends[i]], count = ends[i], 1, count + 1


@compiled(indexed=True)
def _uncrossed(order: Array, at: Array, a: int, data: Array, rule: int, near: Array, reach: Array, ends: Array) -> int:
    """2-opt: replace the links a-b and c-d by a-c and b-d. It returns how many places it has put in `ends`."""
    n = len(order)
    for step in (1 - n, -1):
        b = order[at[a] + step]
        old = cost(data, rule, a, b)
        for k in range(near.shape[1]):
            if reach[a, k] >= old:
                break
            c = near[a, k]
            d = order[at[c] + step]
            if b == d or b == c or a == d:
                continue
            if cost(data, rule, a, c) + cost(data, rule, b, d) < _SURE * (old + cost(data, rule, c, d)):
                first, last = (at[a], at[d]) if step == -1 else (at[b], at[c])
                count = (last - first) % n + 1
                if 2 * count > n:  # to reverse all the rest gives the same tour
                    first, count = last + 1, n - count
                _reverse(order, at, first, count)
                ends[0], ends[1], ends[2], ends[3] = a, b, c, d
                return 4
    return 0


@compiled(indexed=True)
def _shifted(
    order: Array,
    at: Array,
    a: int,
    data: Array,
    rule: int,
    near: Array,
    reach: Array,
    ends: Array,
    stretch: int,
    symmetric: bool,
) -> int:
    """Or-opt: move the stretch from a to z, which lies between b and y, so that it lies between c and d."""
    n, here = len(order), at[a]
    for side in range(1 + symmetric):
        way = 1 - 2 * side
        b, y = order[(here - way) % n], a
        for length in range(1, min(stretch, n - 2) + 1):
            z, y = y, order[(here + way * length) % n]
            removed, added = cost(data, rule, b, a) + cost(data, rule, z, y), cost(data, rule, b, y)
            for k in range(near.shape[1]):
                if symmetric and added + reach[a, k] >= removed:
                    break
                c = near[a, k]
                if way * (at[c] - here) % n < length:
                    continue
                for behind in range(1 + symmetric):
                    d = order[at[c] + (-1 if behind else 1 - n)]
                    if way * (at[d] - here) % n < length:
                        continue
                    new = added + cost(data, rule, c, a) + cost(data, rule, z, d)
                    if new < _SURE * (removed + cost(data, rule, c, d)):
                        _move(order, at, at[z] if side else here, length, at[d] if behind else at[c], side != behind)
                        ends[0], ends[1], ends[2], ends[3], ends[4], ends[5] = a, z, b, y, c, d
                        return 6
    return 0


@compiled(indexed=True)
def _move(order: Array, at: Array, first: int, length: int, gap: int, turned: bool) -> None:
    """Put the stretch from position `first` after position `gap`: it trades places with the shorter way there."""
    ahead = (gap - first - length + 1) % len(order)
    behind = len(order) - length - ahead
    if ahead <= behind:
        _reverse(order, at, first, length + ahead)
        _reverse(order, at, first, ahead)
    else:
        _reverse(order, at, gap + 1, behind + length)
        _reverse(order, at, gap + 1 + length, behind)
    if not turned:
        _reverse(order, at, first + ahead if ahead <= behind else gap + 1, length)


@compiled(indexed=True)
def _reverse(order: Array, at: Array, first: int, count: int) -> None:
    n = len(order)
    i, j = first % n, (first + count - 1) % n
    for _ in range(count // 2):
        a, b = order[i], order[j]
        order[i], order[j], at[a], at[b] = b, a, j, i
        i, j = i + 1 if i + 1 < n else 0, j - 1 if j else n - 1
