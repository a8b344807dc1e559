"""A Gaussian process for a whole region, which learns how much each variable counts.

The surrogates of a search treat all variables alike, and would lend an idle one some of the others' effect.
"""

import numpy as np

from evolang.spaces import Array

_TERMS, _DEGREE = 400, 8  # the polynomials have about so many terms in all, and at most this degree
_STEPS = 40  # of the search for the likeliest kernel
_DIVERSITY = 2.5  # the prior's standard deviation among the logarithms of the variables' scales


def _inverse_factor(kernel: Array) -> Array:
    """The inverse of the Cholesky factor, by halves. scipy's own has a second pool of threads, which fights numpy's."""
    if (n := len(kernel)) <= 48:
        return np.asarray(np.linalg.inv(np.linalg.cholesky(kernel)))
    k, inverse = n // 2, np.zeros((n, n))
    inverse[:k, :k] = first = _inverse_factor(kernel[:k, :k])
    across = kernel[k:, :k] @ first.T
    inverse[k:, k:] = second = _inverse_factor(kernel[k:, k:] - across @ across.T)
    inverse[k:, :k] = -second @ across @ first
    return inverse


class Emulator:
    """Its kernel is a polynomial in each variable alone, plus a Gaussian one in all of them, plus noise.

    Each variable has a scale in both parts, fitted by the marginal likelihood (Rasmussen and Williams, chapter 5).
    """

    def __init__(self, x: Array, y: Array, owners: Array, numeric: Array) -> None:
        """`owners` has the variable of each column of x, and `numeric` says which columns are numbers."""
        from scipy.optimize import minimize

        count, degree = int(owners.max()) + 1, int(np.clip(_TERMS // len(owners), 2, _DEGREE))
        self._x, self._owners, self._numeric, self._degree = x, owners, numeric, degree
        self._mean, self._unit = y.mean(), y.std() or 1.0
        self._y, self._terms = (y - self._mean) / self._unit, self._polynomials(x)
        self._term_owners = np.concatenate([owners, np.repeat(owners[numeric], degree - 1)])
        self._term_degrees = np.concatenate([0 * owners, np.tile(np.arange(1, degree), numeric.sum())])
        # The logarithms of: each variable's polynomial, its inverse squared length, each degree, the Gaussian, noise.
        sizes, self._cuts = [count, count, degree, 1, 1], np.cumsum([count, count, degree, 1])
        self._start = np.repeat([-np.log(count), np.log(15 / count), 0, -1, -4], sizes)
        self._start[self._cuts[1] : self._cuts[2]] = -1 - 1.5 * np.maximum(np.arange(degree) - 1, 0)
        bounds = np.repeat([(-16, 6), (-12, 6), (-16, 3), (-12, 6), (-11, 1)], sizes, axis=0)
        options = {"maxfun": _STEPS, "ftol": 1e-4}
        self._loss(minimize(self._loss, self._start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)

    def _polynomials(self, x: Array) -> Array:
        """Legendre's, each with a variance of 1 across the region. A label has only the first."""
        degrees = np.arange(2, self._degree + 1)
        higher = np.polynomial.legendre.legvander(2 * x[:, self._numeric], self._degree)[..., 2:]
        first = x * np.where(self._numeric, 12**0.5, 2)
        return np.hstack([first, (higher * np.sqrt(2 * degrees + 1)).reshape(len(x), -1)])

    def _gaussian(self, x: Array) -> Array:
        a, b = x * self._rates**0.5, self._x * self._rates**0.5
        exponent = a @ b.T
        exponent -= np.vecdot(a, a)[:, None] / 2
        exponent -= np.vecdot(b, b) / 2 - self._height
        return np.asarray(np.exp(np.maximum(exponent, -40, out=exponent), out=exponent))

    def _loss(self, logarithms: Array) -> tuple[float, Array]:
        """Take this kernel, and return its negative log posterior with the gradient."""
        scales, rates, degrees, (self._height,), (noise,) = np.split(logarithms, self._cuts)
        self._variances = np.exp(scales[self._term_owners] + degrees[self._term_degrees])
        self._rates = np.exp(rates[self._owners])
        x, terms, gaussian = self._x, self._terms * self._variances**0.5, self._gaussian(self._x)
        kernel = terms @ terms.T + gaussian + 1
        kernel.flat[:: len(x) + 1] += np.exp(noise) + 1e-11 * kernel.max()
        half = _inverse_factor(kernel)
        self._inverse = half.T @ half
        self._weights = self._inverse @ self._y
        slope = (self._inverse - np.outer(self._weights, self._weights)) / 2  # of the loss, by each entry of the kernel
        by_term, gaussian = (terms * (slope @ terms)).sum(axis=0), gaussian * slope
        by_rate = self._rates * ((x * (gaussian @ x)).sum(axis=0) - gaussian.sum(axis=0) @ x**2)
        gradient = [np.bincount(self._term_owners, by_term), np.bincount(self._owners, by_rate)]
        gradient += [np.bincount(self._term_degrees, by_term, self._degree)]
        gradient += [np.array([gaussian.sum(), np.exp(noise) * slope.trace()])]
        moved, pull = logarithms - self._start, np.zeros(len(logarithms))
        pull[: self._cuts[1]] = np.concatenate([scales - scales.mean(), rates - rates.mean()]) / _DIVERSITY**2
        pull += moved / 100
        loss = self._y @ self._weights / 2 - np.log(half.diagonal()).sum() + pull @ moved / 2
        return float(loss), np.concatenate(gradient) + pull

    def __call__(self, x: Array) -> Array:
        coefficients = self._variances * (self._weights @ self._terms)
        y = self._polynomials(x) @ coefficients + self._gaussian(x) @ self._weights + self._weights.sum()
        return np.asarray(self._mean + self._unit * y)

    def variance(self, x: Array) -> Array:
        """Of each prediction, without the noise."""
        terms = self._polynomials(x)
        across = (terms * self._variances) @ self._terms.T + self._gaussian(x) + 1
        prior = terms**2 @ self._variances + np.exp(self._height) + 1
        return np.asarray(self._unit**2 * np.maximum(prior - np.vecdot(across @ self._inverse, across), 0))
