"""Single-state methods for any space. Each is also a local search: `learn.lamarckian(recipes.tabu_search())`.

`tweak` is the mutation, by default the one that suits the space. `size` climbers work side by side.
"""

from evolang import Algorithm, Stage, condition, init, join, learn, mutate, recipe, repeat, schedule, select, when


def _tweak(tweak: Stage | None) -> Stage:
    return mutate.auto() if tweak is None else tweak


def anew(chance: float = 1.0) -> Stage:
    """A jump to a random point."""
    return when(condition.space("permutation"), mutate.shuffle(chance=chance), otherwise=mutate.reset(1, chance=chance))


@recipe
def hill_climbing(tweak: Stage | None = None, *, size: int = 1) -> Algorithm:
    """Hill climbing: try a small change, and keep it if it is no worse."""
    return Algorithm(init.auto(size), _tweak(tweak) >> join.pairwise())


@recipe
def steepest_ascent(
    tweak: Stage | None = None, *, tweaks: int = 10, replacement: bool = False, size: int = 1
) -> Algorithm:
    """Hill climbing by the best of several changes. With `replacement` that is taken even if it is worse."""
    return Algorithm(
        init.auto(size), select.each(tweaks) >> _tweak(tweak) >> (join.successor() if replacement else join.pairwise())
    )


@recipe
def random_restarts(tweak: Stage | None = None, *, interval: int = 1000, size: int = 1) -> Algorithm:
    """Hill climbing that begins again from a random point after a random time, of `interval` steps on average."""
    return Algorithm(init.auto(size), hill_climbing(tweak).step >> anew(1 / interval))


@recipe
def simulated_annealing(tweak: Stage | None = None, *, temperature: float | None = None, size: int = 1) -> Algorithm:
    """Simulated annealing: a worse change is kept with a chance that falls over the run.

    `temperature` is a number or a schedule in the objective's units. By default it falls from the mean loss
    of the first worse changes to a hundredth of that, or with numbers to a ten-thousandth.
    """
    coarse, fine = (join.anneal(schedule.geometric(1, end), relative=True) for end in (1e-2, 1e-4))
    cooling = when(condition.space("bits", "choice", "permutation"), coarse, otherwise=fine)
    return Algorithm(init.auto(size), _tweak(tweak) >> (cooling if temperature is None else join.anneal(temperature)))


@recipe
def tabu_search(
    tweak: Stage | None = None, *, tweaks: int = 20, tenure: int | None = None, features: bool = False, size: int = 1
) -> Algorithm:
    """Tabu search: always take the best of several changes, but none that returns to one of the last 100 points.

    With `features`, none that changes a gene which was changed lately: by default within a quarter of
    as many steps as there are genes, and at most ten.
    """
    tenure = tenure or (schedule.per_gene(0.25, most=10) if features else 100)
    allowed = select.not_tabu(tenure, features=features)
    return Algorithm(init.auto(size), select.each(tweaks) >> _tweak(tweak) >> allowed >> join.successor())


@recipe
def iterated_local_search(
    local: Algorithm | None = None,
    *,
    kick: Stage | None = None,
    steps: int = 100,
    home: Stage | None = None,
    size: int = 1,
) -> Algorithm:
    """Iterated local search: `kick` the home point, take `steps` of `local` from there, and let a join pick the `home`.

    By default the kick is four small changes, the search is hill climbing, and the better point is the home.
    """
    search = learn.lamarckian(local or hill_climbing(), steps=steps)
    return Algorithm(init.auto(size), (kick or repeat(4, mutate.auto())) >> search >> (home or join.pairwise()))
