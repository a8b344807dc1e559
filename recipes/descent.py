"""Single-state methods for smooth functions of reals. Each begins again from a random point when it is stuck.

With `restarts=False` each is a finisher: `learn.lamarckian(recipes.bfgs(restarts=False), steps=20)`.
"""

from evolang import Algorithm, Stage, condition, init, learn, mutate, recipe, schedule, when

from .climbing import anew


def _descent(step: Stage, patience: int, restarts: bool, size: int) -> Algorithm:
    return Algorithm(init.auto(size), step >> when(condition.stuck(patience), anew()) if restarts else step)


@recipe
def gradient_ascent(learning_rate: float | None = None, *, restarts: bool = True, size: int = 1) -> Algorithm:
    """Gradient ascent or descent, with a line search, or with steps of `learning_rate` times the gradient.

    It uses `Outcome(gradient=)` if you give that, and else finite differences, which count as evaluations.
    """
    return _descent(
        learn.gradient(learning_rate) >> (learn.line_search() if learning_rate is None else mutate.move("direction")),
        3,
        restarts,
        size,
    )


@recipe
def newton(*, restarts: bool = True, size: int = 1) -> Algorithm:
    """Newton's method with a line search. Few steps, but without a told gradient each costs d²/2 evaluations."""
    return _descent(learn.newton() >> learn.line_search(), 2, restarts, size)


@recipe
def bfgs(*, restarts: bool = True, size: int = 1) -> Algorithm:
    """BFGS with a line search: the fastest on smooth functions without noise.

    Its memory and the time of a step grow as d². Each search holds 8 MB at 1,000 variables and 200 MB at 5,000, and
    about five times that during a step, so it suits up to a few thousand.
    """
    return _descent(learn.bfgs() >> learn.line_search(), 3, restarts, size)


@recipe
def sqp(*, restarts: bool = True, size: int = 1) -> Algorithm:
    """Sequential quadratic programming (Powell, 1978): the fastest under smooth constraints, without noise.

    `size` searches run side by side. With `restarts`, each goes to a random point as soon as it has converged,
    and half the time begins there with wide differences, which see through ripples.
    """
    step = learn.sqp(coarse=0.3) >> when(condition.settled(), anew()) if restarts else learn.sqp()
    return Algorithm(init.auto(size), step)


@recipe
def nelder_mead(*, scale: float = 0.1, restarts: bool = True, size: int = 1) -> Algorithm:
    """The Nelder-Mead simplex method. It needs no slopes, and is good for up to about ten variables."""
    step = learn.simplex(scale) >> learn.reflect() >> learn.expand() >> learn.contract() >> learn.shrink()
    return _descent(step, schedule.per_gene(30, least=100), restarts, size)


@recipe
def pattern_search(*, scale: float = 0.1, restarts: bool = True, size: int = 1) -> Algorithm:
    """Hooke and Jeeves' pattern search. It copes with kinks, and takes unit steps in integers."""
    return _descent(learn.extrapolate() >> learn.explore(scale), 15, restarts, size)
