"""A long search for each law's lowest Poisson deviance, which shares no code with the package.

Adult laws are written around age 80, where their level is log(m) and their search box is small.
"""

import numpy as np
from scipy.optimize import differential_evolution, minimize
from scipy.special import expit, xlogy

LEVEL, SLOPE, CONSTANT, BEND = (-7, 0), (0.001, 0.4), (0, 0.05), (0, 6)


def rise(x, level, slope):
    return np.exp(level + slope * (x - 80))


def beard(x, level, slope, bend):
    return rise(x, level, slope) / (1 + bend * rise(x, level, slope))


def frail(x, level, slope, g):
    return rise(x, level, slope) / (1 + g / slope * (rise(x, level, slope) - rise(0, level, slope)))


def heligman_pollard(x, log_a, log_b, c, root_d, log_e, f, level, slope):
    age = np.floor(x)
    hump = (age > 0) * root_d**2 * np.exp(-np.exp(log_e) * np.log(np.maximum(age, 1) / f) ** 2)
    return np.log1p(np.exp(log_a * (age + np.exp(log_b)) ** c) + hump + rise(age, level, slope))


LAWS = {
    "Gompertz": (rise, [LEVEL, SLOPE]),
    "ModalGompertz": (lambda x, m, b: b * np.exp(b * (x - m)), [(40, 110), SLOPE]),
    "Makeham": (lambda x, a, b, c: rise(x, a, b) + c, [LEVEL, SLOPE, CONSTANT]),
    "GammaGompertz": (frail, [LEVEL, SLOPE, (0, 1)]),
    "GammaGompertzMakeham": (
        lambda x, a, b, g, c: frail(x, a, b, g) + c,
        [LEVEL, SLOPE, (0, 1), CONSTANT],
    ),
    "Kannisto": (lambda x, a, b: expit(a + b * (x - 80)), [LEVEL, SLOPE]),
    "Beard": (beard, [LEVEL, SLOPE, BEND]),
    "Perks": (
        lambda x, a, b, k, c: (c + rise(x, a, b)) / (1 + k * rise(x, a, b)),
        [LEVEL, SLOPE, BEND, CONSTANT],
    ),
    "Thatcher": (lambda x, a, b, c: beard(x, a, b, 1) + c, [LEVEL, SLOPE, CONSTANT]),
    "LogQuadratic": (
        lambda x, a, b, c: rise(x, a, b) * np.exp(c * (x - 80) ** 2),
        [LEVEL, SLOPE, (-0.01, 0.01)],
    ),
    "Weibull": (lambda x, a, b: np.exp(a) * (x / 80) ** b, [LEVEL, (1, 20)]),
    "Siler": (
        lambda x, first, fade, c, a, b: np.exp(first - fade * (x - 0.5)) + c + rise(x, a, b),
        [(-12, -1), (0.01, 20), (0, 0.01), LEVEL, SLOPE],
    ),
    "HeligmanPollard": (
        heligman_pollard,
        [
            *(np.log([1e-7, 0.5]), np.log([1e-40, 5]), (0.001, 1)),
            *((0, 0.2), np.log([0.1, 200]), (15, 40), (-5, -1), (0.03, 0.2)),
        ],
    ),
}


def lowest_deviance(law, age, deaths, exposure):
    """The better of two runs of differential evolution, each polished by a simplex search."""
    formula, box = LAWS[law]
    known = (exposure > 0) & ~np.isnan(deaths)
    x, deaths, exposure = (cells[known, None] for cells in (age + 0.5, deaths, exposure))
    saturated = (xlogy(deaths, deaths) - deaths).sum()

    def deviance(params):
        expected = exposure * formula(x, *np.reshape(params, (len(box), -1)))
        return 2 * (saturated + (expected - deaths * np.log(expected)).sum(axis=0))

    found = []
    for seed, strategy in enumerate(["rand1bin", "best1bin"]):
        settings = {"maxiter": 1500, "tol": 0, "atol": 1e-3, "recombination": 0.9, "polish": False}
        best = differential_evolution(
            deviance,
            box,
            strategy=strategy,
            rng=seed,
            updating="deferred",
            vectorized=True,
            **settings,
        )
        found.append(
            minimize(lambda p: deviance(p)[0], best.x, method="Nelder-Mead", bounds=box).fun
        )
    return min(found)
