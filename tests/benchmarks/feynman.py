"""Equations from the Feynman Lectures on Physics, by their numbers, with ranges after Udrescu and Tegmark (2020).

They are listed by kind and dealt out in turn: one set to develop on, and one that is only run to report.
"""

from numpy import cos, exp, log, pi, sin, sqrt, tanh

WIDE, NARROW, SLOW, FAST = (1, 5), (1, 3), (1, 2), (3, 10)

_LAWS = {  # a law, and the range of each of its inputs, or one for all
    "I.12.2": (lambda p, q, e, r: p * q / (4 * pi * e * r**2), WIDE),
    "I.32.5": (lambda q, a, e, c: q**2 * a**2 / (6 * pi * e * c**3), WIDE),
    "I.47.23": (lambda g, p, rho: sqrt(g * p / rho), WIDE),
    "I.38.12": (lambda e, h, m, q: e * h**2 / (pi * m * q**2), WIDE),
    "I.13.12": (lambda g, m, n, r, s: g * m * n * (1 / s - 1 / r), WIDE),
    "I.12.11": (lambda q, e, b, v, t: q * (e + b * v * sin(t)), WIDE),
    "I.11.19": (lambda a, b, c, x, y, z: a * x + b * y + c * z, WIDE),
    "I.13.4": (lambda m, u, v, w: m * (u**2 + v**2 + w**2) / 2, WIDE),
    "I.18.4": (lambda m, n, r, s: (m * r + n * s) / (m + n), WIDE),
    "I.27.6": (lambda d, e, n: 1 / (1 / d + n / e), WIDE),
    "I.16.6": (lambda c, u, v: (u + v) / (1 + u * v / c**2), WIDE),
    "II.11.3": (lambda q, e, m, v, w: q * e / (m * (v**2 - w**2)), NARROW, NARROW, NARROW, (3, 5), SLOW),
    "I.10.7": (lambda m, v, c: m / sqrt(1 - v**2 / c**2), WIDE, SLOW, FAST),
    "I.48.2": (lambda m, v, c: m * c**2 / sqrt(1 - v**2 / c**2), WIDE, SLOW, FAST),
    "I.15.3x": (lambda x, u, c, t: (x - u * t) / sqrt(1 - u**2 / c**2), (5, 10), SLOW, (3, 20), SLOW),
    "I.34.14": (lambda w, v, c: w * (1 + v / c) / sqrt(1 - v**2 / c**2), WIDE, SLOW, FAST),
    "I.6.2": (lambda s, t: exp(-((t / s) ** 2) / 2) / (sqrt(2 * pi) * s), NARROW),
    "I.40.1": (lambda n, m, g, x, k, t: n * exp(-m * g * x / (k * t)), WIDE),
    "III.4.33": (lambda h, w, k, t: h * w / (2 * pi) / (exp(h * w / (2 * pi * k * t)) - 1), WIDE),
    "III.14.14": (lambda i, q, v, k, t: i * (exp(q * v / (k * t)) - 1), WIDE, SLOW, SLOW, SLOW, SLOW),
    "I.44.4": (lambda n, k, t, u, v: n * k * t * log(v / u), WIDE),
    "II.35.21": (lambda n, m, b, k, t: n * m * tanh(m * b / (k * t)), WIDE),
    "I.37.4": (lambda i, j, d: i + j + 2 * sqrt(i * j) * cos(d), WIDE),
    "III.15.12": (lambda u, k, d: 2 * u * (1 - cos(k * d)), WIDE),
    "I.50.26": (lambda x, w, t, a: x * (cos(w * t) + a * cos(w * t) ** 2), NARROW),
    "III.8.54": (lambda e, t, h: sin(2 * pi * e * t / h) ** 2, SLOW, SLOW, (1, 4)),
    "I.8.14": (lambda a, b, x, y: sqrt((b - a) ** 2 + (y - x) ** 2), WIDE),
    "III.10.19": (lambda m, x, y, z: m * sqrt(x**2 + y**2 + z**2), WIDE),
    "II.11.27": (lambda n, a, e, f: n * a * e * f / (1 - n * a / 3), (0, 1), (0, 1), SLOW, SLOW),
    "II.6.15b": (lambda e, p, t, r: 3 * p * cos(t) * sin(t) / (4 * pi * e * r**3), NARROW),
    "I.30.3": (lambda i, t, n: i * sin(n * t / 2) ** 2 / sin(t / 2) ** 2, WIDE),
    "I.29.16": (lambda x, y, s, t: sqrt(x**2 + y**2 - 2 * x * y * cos(s - t)), WIDE),
    "II.24.17": (lambda w, c, d: sqrt(w**2 / c**2 - pi**2 / d**2), (4, 6), SLOW, (2, 4)),
    "II.11.20": (lambda n, p, e, k, t: n * p**2 * e / (3 * k * t), WIDE),
    "II.2.42": (lambda k, s, t, a, d: k * (t - s) * a / d, WIDE),
    "I.41.16": (lambda w, t, h, k, c: h * w**3 / (2 * pi**3 * c**2 * (exp(h * w / (2 * pi * k * t)) - 1)), WIDE),
}
DEVELOPMENT, REPORT = dict(list(_LAWS.items())[::2]), dict(list(_LAWS.items())[1::2])
