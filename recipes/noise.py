"""Noisy objectives."""

from typing import Any

from evolang import Algorithm, model, recipe

from .covariance import cycle


@recipe
def noisy_cma_es(size: int | None = None, *, sigma: Any = None, scale: Any = None, mean: Any = None) -> Algorithm:
    """CMA-ES that measures the noise by how ranks change in a second evaluation, as UH-CMA-ES does. For `noisy=True`.

    While noise upsets the ranks, it keeps its steps wide and its population grows from `size`. Its answer is the
    average of its last means.
    """
    normal = model.noisy_gaussian(sigma, scale=scale, mean=mean)
    step = cycle(normal, size) >> model.reevaluate(normal)
    return Algorithm(step, step)
