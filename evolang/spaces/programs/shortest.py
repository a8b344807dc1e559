"""The shortest way to finish each rule of a grammar, or each type of a tree."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence


def shortest_ways(
    ways: Mapping[str, Sequence[Sequence[str]]], combine: Callable[[Iterable[int]], int], most: int
) -> dict[str, tuple[int, int]]:
    """For each name that can be finished at a cost of at most `most`: that cost, and the number of the way.

    A way lists the names that it needs, and costs 1 more than `combine` makes of their costs. This is Dijkstra's
    algorithm for grammars (Knuth, 1977). Of equal ways it takes the first that sweeps over the names in order would
    complete. That rule must stay, since it decides the sentences of stored genomes.
    """
    place = {name: i for i, name in enumerate(ways)}
    found: dict[str, tuple[int, int]] = {}
    sweeps: dict[str, int] = {}
    missing, users, ready = {}, defaultdict(list), list[tuple[int, int, int, str]]()
    for name, own in ways.items():
        for number, needs in enumerate(own):
            missing[name, number] = len(needs)
            for need in needs:
                users[need].append((name, number))
            if not needs:
                heapq.heappush(ready, (1, 0, number, name))
    while ready and ready[0][0] <= most:
        cost, sweep, number, name = heapq.heappop(ready)
        if name in found:
            continue
        found[name], sweeps[name] = (cost, number), sweep
        for user, way in users[name]:
            missing[user, way] -= 1
            if not missing[user, way]:
                needs = ways[user][way]
                sweep = max(sweeps[need] + (place[need] > place[user]) for need in needs)
                heapq.heappush(ready, (1 + combine(found[need][0] for need in needs), sweep, way, user))
    return found
