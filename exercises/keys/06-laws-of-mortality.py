"""Answers for the chapter "Laws of mortality"."""

import numpy as np

import mortkit as mk
from mortkit.course.checks import Key


def _women(year: int, first: int = 60) -> mk.MortalityData:
    return mk.datasets.load("denmark").select(sex="female", year=year, age=range(first, 99))


def _survive_a_decade() -> Key:
    law, a, b = mk.laws.Gompertz(), 2e-5, 0.1
    chance = law.survival(70, 80, a=a, b=b)
    return Key(
        chance,
        5e-4,
        "Integrate the hazard from 70 to 80, and take exp of minus that.",
        {
            "That is the chance for a newborn. She is already 70.": law.survival(0, 80, a=a, b=b),
            "That is the chance of dying.": 1 - chance,
            "The hazard does not stay at its value at 70.": np.exp(-10 * law.hazard(70, a=a, b=b)),
            "Hazards add up inside an exponential, not as probabilities.": 1 + np.log(chance),
        },
    )


def _doubling_time() -> Key:
    early, late = (mk.laws.Gompertz().fit(_women(year)).params["b"] for year in (1974, 2012))
    return Key(
        np.log(2) / early,
        0.005,
        "Fit the law, then solve exp(b t) = 2 for t.",
        {
            "That is the slope b. Turn it into a time.": early,
            "In 1 / b years the hazard grows by a factor of e, not 2.": 1 / early,
            "That is for 2012.": np.log(2) / late,
        },
    )


def _makeham_term() -> Key:
    gompertz, makeham = (law().fit(_women(1974, 20)) for law in (mk.laws.Gompertz, mk.laws.Makeham))
    gain = gompertz.aic - makeham.aic
    return Key(
        gain,
        0.1,
        "Fit both laws to the same ages, and subtract Makeham's AIC from Gompertz's.",
        {
            "That is the fall in deviance. The AIC also charges for the parameter.": gain + 2,
            "A lower AIC is better, so subtract the other way round.": -gain,
        },
    )


def _two_extrapolations() -> Key:
    fits = [law().fit(_women(2012, 80)) for law in (mk.laws.Gompertz, mk.laws.Kannisto)]
    return Key(
        [fit.predict(110, "qx") for fit in fits],
        0.002,
        "Ask predict for measure='qx' at age 110, Gompertz first.",
        {
            "Those are rates, which can exceed 1. Ask for probabilities.": [
                fit.predict(110) for fit in fits
            ],
            "Those are in the wrong order.": [fit.predict(110, "qx") for fit in fits[::-1]],
        },
    )


KEYS = {
    "laws/survive-a-decade": _survive_a_decade,
    "laws/doubling-time": _doubling_time,
    "laws/makeham-term": _makeham_term,
    "laws/two-extrapolations": _two_extrapolations,
}
