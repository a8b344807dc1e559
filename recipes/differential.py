"""Differential evolution."""

from evolang import Algorithm, Stage, crossover, init, join, mutate, recipe, repair, schedule, select


@recipe
def de(size: int = 30, *, weight: float = 0.6, rate: float = 0.9) -> Algorithm:
    """Differential evolution, DE/rand/1/bin: each parent competes with its own child.

    Robust on rugged, constrained and mixed problems. Lower `rate` where the variables act separately.
    """
    return Algorithm(init.auto(size), mutate.differential(weight) >> crossover.binomial(rate) >> join.pairwise())


def adaptive_de(*, elite: float, archive: float, rate: float) -> Stage:
    """SHADE's children: each moves towards one of the best, with its own weight and crossover rate."""
    weight = schedule.success_history(0.5, noise="cauchy")
    mutant = mutate.differential(weight, strategy="current-to-best/1", elite=elite, archive=archive)
    return mutant >> crossover.binomial(schedule.success_history(rate)) >> repair.halfway()


@recipe
def lshade(size: int | None = None) -> Algorithm:
    """L-SHADE: DE that learns its weights and rates from their successes, and shrinks to four members over the run.

    It starts with 18 for each variable. Strong on rugged problems, given thousands of evaluations a variable.
    """
    first = size or schedule.per_gene(18, most=2000)
    shrink = select.thinned(schedule.linear(first, 4))
    return Algorithm(init.auto(first), adaptive_de(elite=0.11, archive=2.6, rate=0.5) >> join.pairwise() >> shrink)
