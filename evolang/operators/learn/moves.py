"""The moves of Lin and Kernighan (1973) and of Or (1976), on one tour. A chain of one step is a 2-opt move.

`order` is the tour and `at` each place's position in it. `near` holds each place's neighbours, and `reach` how far
they are. Each move is made of exchanges of two links. `log` lists the four places of each, up to the entry `log[0]`.
"""

from evolang import compiled

from ..arrays import Array
from ..distances import cost

_SURE = 1 - 1e-12  # what is added must be less than this share of what is removed, or the gain may be rounding
_QUEUED, _STACKED = 1, 2  # a place waits for a chain, and for Or-opt, which does best once no chain is left
_FROM, _TO, _FLIP, _TRIED = range(4)  # the columns of a chain's `steps`
_REMOVED, _ADDED, _PROMISE = range(3)  # and of its `sums`


@compiled(indexed=True)
def shorten(
    order: Array,
    places: Array,
    kicks: Array,
    data: Array,
    rule: int,
    near: Array,
    reach: Array,
    symmetric: bool,
    stretch: int,
    breadth: Array,
    at: Array,
    queue: Array,
    stack: Array,
    waits: Array,
    log: Array,
    steps: Array,
    sums: Array,
) -> None:
    """Make moves from the `places`, and again from any place whose links have changed (Bentley, 1992).

    Then do so after each of the `kicks`, and undo it if the tour is longer. A kick is a position, and the lengths of
    the two stretches from there that trade places.
    """
    n, head, count, later = len(order), 0, len(places), 0
    for i in range(n):
        at[order[i]] = i
    for i in range(count):
        queue[i], waits[places[i]] = places[i], _QUEUED
    for kick in range(-1, len(kicks)):
        log[0], read, gain = 0, 0, 0.0
        if kick >= 0:
            first, second = kicks[kick, 0], kicks[kick, 0] + kicks[kick, 1]
            b, a, z, y = order[first - 1], order[first], order[(second - 1) % n], order[second % n]
            c, d = order[(second + kicks[kick, 2] - 1) % n], order[(second + kicks[kick, 2]) % n]
            for place, old, new in ((b, a, y), (z, y, d), (c, d, a)):
                gain += cost(data, rule, place, old) - cost(data, rule, place, new)
            _insert(order, at, log, b, a, z, y, c, d, symmetric)
        while count or later or read < log[0]:
            if read < log[0]:
                a, read = log[read + 1], read + 1
                if not waits[a] & _QUEUED:
                    queue[(head + count) % n], waits[a], count = a, waits[a] | _QUEUED, count + 1
                continue
            if kick < 0:
                log[0] = read = 0
            undoable = read + 4 * len(breadth) + 12 < len(log)
            if count:
                a, head, count = queue[head], (head + 1) % n, count - 1
                if not waits[a] & _STACKED:
                    stack[later], later = a, later + 1
                waits[a] = _STACKED
                if undoable:
                    gain += _chain(order, at, log, a, data, rule, near, reach, symmetric, breadth, steps, sums)
            else:
                a, later = stack[later - 1], later - 1
                waits[a] = 0
                if undoable:
                    gain += _shift(order, at, log, a, data, rule, near, reach, stretch, symmetric)
        if gain < 0:
            for i in range(log[0], 0, -4):
                log[0] = i - 4
                _exchange(order, at, log, log[i - 3], log[i - 1], log[i - 2], log[i], symmetric)


@compiled(indexed=True)
def _chain(
    order: Array,
    at: Array,
    log: Array,
    base: int,
    data: Array,
    rule: int,
    near: Array,
    reach: Array,
    symmetric: bool,
    breadth: Array,
    steps: Array,
    sums: Array,
) -> float:
    """Lin–Kernighan: cut a link of `base`, link the loose end a to a neighbour c, cut c from d, and go on from d.

    It goes on while more is removed than added, and tries `breadth[k]` ways at step k, the most promising first. It
    makes the best start of the first chain that gains, and returns the gain. Until then the tour is left alone: read
    from the loose end, a step reverses its first so many places, and a position is traced through those flips.
    """
    n = len(order)
    for side in range(2 * symmetric):
        way = 1 - 2 * side
        origin = (at[base] + way) % n
        level, best, depth = 0, 0.0, 0
        steps[0, _FROM], steps[0, _TRIED] = order[origin], 0
        sums[0, _REMOVED], sums[0, _ADDED] = cost(data, rule, base, order[origin]), 0.0
        while level >= 0:
            a, removed, added = steps[level, _FROM], sums[level, _REMOVED], sums[level, _ADDED]
            promise, found = 0.0, False
            for k in range(near.shape[1] if level < len(breadth) and steps[level, _TRIED] < breadth[level] else 0):
                if added + reach[a, k] + best >= removed:
                    break
                c = near[a, k]
                flip = way * (at[c] - origin)
                flip += n if flip < 0 else 0
                for j in range(level):
                    flip = steps[j, _FLIP] - 1 - flip if flip < steps[j, _FLIP] else flip
                if flip < 2 or c == base:
                    continue
                position = flip - 1
                for j in range(level - 1, -1, -1):
                    position = steps[j, _FLIP] - 1 - position if position < steps[j, _FLIP] else position
                position = origin + way * position
                d = order[position - n if position >= n else position]
                worth = cost(data, rule, c, d) - cost(data, rule, a, c)
                if level == len(breadth) - 1:  # the chain has to close there
                    worth -= cost(data, rule, d, base)
                if (found and worth <= promise) or (steps[level, _TRIED] and worth >= sums[level, _PROMISE]):
                    continue
                for j in range(level):  # a link that the chain has added stays
                    if steps[j, _FROM] + steps[j, _TO] == c + d and (steps[j, _TO] == c or steps[j, _TO] == d):
                        break
                else:
                    promise, found = worth, True
                    steps[level, _TO], steps[level, _FLIP], steps[level + 1, _FROM] = c, flip, d
            if not found:
                level = -1 if depth else level - 1
                continue
            c, d, sums[level, _PROMISE] = steps[level, _TO], steps[level + 1, _FROM], promise
            steps[level, _TRIED] += 1
            level, removed, added = level + 1, removed + cost(data, rule, c, d), added + cost(data, rule, a, c)
            steps[level, _TRIED], sums[level, _REMOVED], sums[level, _ADDED] = 0, removed, added
            added += cost(data, rule, d, base)
            if added < _SURE * removed and removed - added > best:
                best, depth = removed - added, level
        for j in range(depth):
            _exchange(order, at, log, base, steps[j, _FROM], steps[j + 1, _FROM], steps[j, _TO], symmetric)
        if depth:
            return best
    return 0.0


@compiled(indexed=True)
def _shift(
    order: Array,
    at: Array,
    log: Array,
    a: int,
    data: Array,
    rule: int,
    near: Array,
    reach: Array,
    stretch: int,
    symmetric: bool,
) -> float:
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
                    old = removed + cost(data, rule, c, d)
                    new = added + cost(data, rule, c, a) + cost(data, rule, z, d)
                    if new < _SURE * old:
                        if side == behind:
                            _insert(order, at, log, b, a, z, y, c, d, symmetric)
                        else:
                            _exchange(order, at, log, b, a, d, c, symmetric)
                            _exchange(order, at, log, b, d, y, z, symmetric)
                        return old - new
    return 0.0


@compiled(indexed=True)
def _insert(
    order: Array, at: Array, log: Array, b: int, a: int, z: int, y: int, c: int, d: int, symmetric: bool
) -> None:
    """From b a…z y…c d make b y…c a…z d."""
    if not symmetric and 2 * ((at[c] - at[z]) % len(order)) > len(order):  # then d…b is the shorter to pass
        b, a, z, y, c, d = c, d, b, a, z, y
    _exchange(order, at, log, b, a, c, d, symmetric)
    _exchange(order, at, log, b, c, y, z, symmetric)
    _exchange(order, at, log, c, z, a, d, symmetric)


@compiled(indexed=True)
def _exchange(order: Array, at: Array, log: Array, a: int, b: int, c: int, d: int, symmetric: bool) -> None:
    """From a b…c d make a c…b d, whichever way round the tour is held. If `symmetric`, the rest may turn instead."""
    n, end = len(order), log[0]
    log[0], log[end + 1], log[end + 2], log[end + 3], log[end + 4] = end + 4, a, b, c, d
    i, j = (at[b], at[c]) if order[at[b] - 1] == a else (at[c], at[b])
    count = (j - i) % n + 1
    if symmetric and 2 * count > n:
        i, j, count = (j + 1) % n, (i - 1) % n, n - count
    for _ in range(count // 2):
        p, q = order[i], order[j]
        order[i], order[j], at[p], at[q] = q, p, j, i
        i, j = i + 1 if i + 1 < n else 0, j - 1 if j else n - 1
