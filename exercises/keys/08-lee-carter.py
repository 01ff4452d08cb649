"""Answers for the chapter "The Lee-Carter model"."""

import numpy as np

import mortkit as mk
from mortkit.course.checks import Key


def _index() -> Key:
    logs = np.log([[0.012, 0.010, 0.007], [0.090, 0.080, 0.075]])
    u, s, v = np.linalg.svd(logs - logs.mean(axis=1, keepdims=True))
    kt = s[0] * v[0] * u[:, 0].sum()
    unscaled = kt / abs(u[:, 0].sum())
    return Key(
        kt,
        1e-3,
        "Take logs, subtract each age's mean, and scale the first term so that b sums to 1.",
        {
            "The sign is flipped. With b summing to 1, k falls when the rates fall.": -kt,
            "Scale k up by as much as you scale b down to make it sum to 1.": unscaled,
            "Both the sign and the size are set by making b sum to 1.": -unscaled,
            "The singular value belongs in k too.": kt / s[0],
        },
    )


def _spread() -> Key:
    steps = np.diff([5, 4, 1, 0, -3, -5])
    variance = steps.var(ddof=1) * (15 + 15**2 / 5)
    return Key(
        variance**0.5,
        0.01,
        "Add the variance of the shocks and that due to the drift, and take the square root.",
        {
            "That is the shocks alone. The drift is uncertain too.": (15 * steps.var(ddof=1))
            ** 0.5,
            "That is the variance.": variance,
            "Six years make only five steps.": (steps.var(ddof=1) * (15 + 15**2 / 6)) ** 0.5,
            "The drift was estimated, so divide by one less: ddof=1.": (0.8 * variance) ** 0.5,
        },
    )


def _pension() -> Key:
    future = mk.LeeCarter().fit(mk.datasets.load("denmark").select(sex="female")).forecast(40)
    return Key(
        future.annuity(70, 0.01, cohort=1942),
        0.005,
        "Forecast until she is 99, and ask for the annuity of her cohort.",
        {
            "That uses the rates of 2012 throughout. Follow her cohort.": future.annuity(
                70, 0.01, year=2012
            ),
            "The first payment is made at once.": future.annuity(
                70, 0.01, "immediate", cohort=1942
            ),
            "She was not born in 1947.": future.annuity(70, 0.01, cohort=1947),
        },
    )


def _which_past() -> Key:
    women = mk.datasets.load("denmark").select(sex="female")
    long, short = (
        mk.LeeCarter().fit(data).forecast(28).life_expectancy(0, year=2040)
        for data in (women, women.select(year=slice(1995, None)))
    )
    return Key(
        short - long,
        0.01,
        "Select the years before you fit, and forecast each fit to 2040.",
        {
            "Subtract the other way round.": long - short,
            "That is one of the two life expectancies. Give their difference.": short,
        },
    )


KEYS = {
    "lee-carter/index": _index,
    "lee-carter/spread": _spread,
    "lee-carter/pension": _pension,
    "lee-carter/which-past": _which_past,
}
