"""Each algorithm as one hand-tuned numpy function: the baseline that the engine's overhead is measured against.

Each returns the best value and the number of evaluations.
"""

import math

import numpy as np


def _generator(seed):
    return np.random.Generator(np.random.SFC64(seed))


def _reflected(x, bound):
    x = np.maximum(x, -2 * bound - x)
    return np.minimum(x, 2 * bound - x, out=x)


def ga(objective, length, size, generations, seed):
    rng, half, total = _generator(seed), size // 2, size * length
    tails = np.arange(length) >= np.arange(length)[:, None]
    columns = np.arange(size)
    x = rng.integers(0, 2, (size, length), dtype=bool)
    f = objective(x)
    best = f.max()
    for _ in range(generations):
        entrants = (rng.random((3, size)) * size).astype(np.intp)
        x = x.take(entrants[f[entrants].argmax(axis=0), columns], 0)
        cuts = (rng.random((2, half)) * length).astype(np.intp)
        traded = x[:half] ^ x[half:]
        traded &= tails.take(cuts[0], 0) ^ tails.take(cuts[1], 0)
        x[:half] ^= traded
        x[half:] ^= traded
        gaps = rng.standard_exponential(size + 6 * math.isqrt(size)) * (-1 / math.log1p(-1 / length))
        hits = (gaps.astype(np.intp) + 1).cumsum() - 1
        x.reshape(-1)[hits[: hits.searchsorted(total)]] ^= True
        f = objective(x)
        best = max(best, f.max())
    return best, size * (generations + 1)


def de(objective, dim, size, generations, seed, bound=5.12, weight=0.5, rate=0.9):
    rng, rows = _generator(seed), np.arange(size)
    ranges = np.array([[size - 1], [size - 2], [size - 3], [dim]], float)
    x = rng.uniform(-bound, bound, (size, dim))
    f = objective(x)
    for _ in range(generations):
        r = (rng.random((4, size)) * ranges).astype(np.intp)
        r[2] += r[2] >= r[1]
        r[1:3] += r[1:3] >= r[0]
        r[:3] += r[:3] >= rows
        mutant = x.take(r[0], 0)
        mutant -= x.take(r[1], 0)
        mutant *= weight
        mutant += x.take(r[2], 0)
        keep = rng.bit_generator.random_raw(size * dim // 2).view(np.uint32).reshape(size, dim) >= int(rate * 2**32)
        keep[rows, r[3]] = False
        np.putmask(mutant, keep, x)
        mutant = _reflected(mutant, bound)
        g = objective(mutant)
        won = (g <= f).nonzero()[0]
        x[won], f[won] = mutant.take(won, 0), g[won]
    return f.min(), size * (generations + 1)


def pso(objective, dim, size, generations, seed, bound=5.12, inertia=0.7298, pull=1.4962):
    rng = _generator(seed)
    x = rng.uniform(-bound, bound, (size, dim))
    v = (rng.uniform(-bound, bound, (size, dim)) - rng.uniform(-bound, bound, (size, dim))) / 2
    memory, f = x.copy(), objective(x)
    for _ in range(generations):
        r = rng.random((2, size, dim))
        r *= pull
        r[0] *= memory - x
        r[1] *= memory[f.argmin()] - x
        v *= inertia
        v += r[0]
        v += r[1]
        v.clip(-2 * bound, 2 * bound, out=v)
        x = _reflected(x + v, bound)
        g = objective(x)
        won = (g <= f).nonzero()[0]
        memory[won], f[won] = x.take(won, 0), g[won]
    return f.min(), size * (generations + 1)


def cma(objective, start, sigma, generations, seed):
    """Active CMA-ES without bounds."""
    rng, n, mean = _generator(seed), len(start), np.array(start)
    size = 4 + int(3 * math.log(n))
    raw = np.log((size + 1) / 2 / np.arange(1, size + 1))
    good, bad = np.maximum(raw, 0) / raw[raw > 0].sum(), np.minimum(raw, 0) / -raw[raw < 0].sum()
    mu = 1 / (good @ good)
    cs, cc, c1 = (mu + 2) / (n + mu + 5), (4 + mu / n) / (n + 4 + 2 * mu / n), 2 / ((n + 1.3) ** 2 + mu)
    cmu = min(1 - c1, 2 * (mu - 1.75 + 1 / mu) / ((n + 2) ** 2 + mu))
    bad *= min(1 + c1 / cmu, 1 + 2 / (bad @ bad) / (mu + 2), (1 - c1 - cmu) / (n * cmu))
    damping, chi = 1 + cs + 2 * max(0, math.sqrt((mu - 1) / (n + 1)) - 1), math.sqrt(n) * (1 - 1 / (4 * n))
    decay, gap = 1 - c1 - cmu * (1 + bad.sum()), math.ceil(1 / (n * (c1 + cmu)))
    C, root, ps, pc, best = np.eye(n), np.eye(n), np.zeros(n), np.zeros(n), np.inf
    for generation in range(1, generations + 1):
        z = rng.standard_normal((size, n))
        y = z.dot(root)
        f = objective(mean + sigma * y)
        order = f.argsort()
        z, y, best = z.take(order, 0), y.take(order, 0), min(best, f[order[0]])
        step = good.dot(y)
        mean = mean + sigma * step
        ps = (1 - cs) * ps + math.sqrt(cs * (2 - cs) * mu) * good.dot(z)
        length = math.sqrt(ps.dot(ps)) / chi
        pc = (1 - cc) * pc + (length < 1.4 + 2 / (n + 1)) * math.sqrt(cc * (2 - cc) * mu) * step
        C *= decay
        C += (y.T * (cmu * (good + bad * n / np.einsum("ij,ij->i", z, z)))).dot(y)
        C += (c1 * pc)[:, None] * pc
        sigma *= math.exp(cs / damping * (length - 1))
        if generation % gap == 0:
            variances, axes = np.linalg.eigh(C)
            root = (axes * np.sqrt(np.abs(variances))).dot(axes.T)
    return best, size * generations
