"""Answers for the chapter "Lee-Carter's relatives, and judging forecasts"."""

import numpy as np

import mortkit as mk
from mortkit.course.checks import Key


def _count() -> Key:
    effects = 20 + 30 + (20 + 30 - 1)
    return Key(
        effects - 3,
        0.1,
        "Count the ages, the years and the diagonals, and take off one for each constraint.",
        {
            "Some changes to these leave every rate as it is. Take them off.": effects,
            "Besides the two levels, a linear trend can move between the effects.": effects - 2,
        },
    )


def _recipe() -> Key:
    men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    tilted = mk.AgePeriodCohort(period=[1, lambda age: age - 72], constraints={"kt": 0})
    return Key(
        tilted.fit(men).deviance,
        0.1,
        "Give two loadings, and make each index sum to 0.",
        {
            "That is CBD. This model has an age pattern too.": mk.CBD().fit(men).deviance,
            "Both loadings are fixed, and neither is free.": mk.LeeCarter().fit(men).deviance,
        },
    )


def _score() -> Key:
    men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    observed = men.rates.loc[:, 2006:]
    future = mk.CBD().fit(men.select(year=slice(None, 2005))).forecast(7)
    misses = np.log(future.rates / observed).to_numpy()
    in_sample = np.log(mk.CBD().fit(men).fitted.loc[:, 2006:] / observed).to_numpy()
    return Key(
        np.mean(misses**2) ** 0.5,
        5e-4,
        "Square the differences of the log rates, average them, and take the root.",
        {
            "Take the square root.": np.mean(misses**2),
            "That is the bias. Square the errors before you average them.": misses.mean(),
            "The model must not see the years that test it.": np.mean(in_sample**2) ** 0.5,
        },
    )


def _coherent_gap() -> Key:
    denmark = mk.datasets.load("denmark")
    e0 = mk.LiLee().fit(denmark).forecast(48).life_expectancy(0, year=2060)
    women, men = (
        mk.LeeCarter().fit(denmark.select(sex=sex)).forecast(48).life_expectancy(0, year=2060)
        for sex in ("female", "male")
    )
    return Key(
        e0["female"] - e0["male"],
        0.01,
        "Fit mk.LiLee to both sexes at once, and forecast to 2060.",
        {
            "That comes from two separate fits.": women - men,
            "Subtract the other way round.": e0["male"] - e0["female"],
        },
    )


KEYS = {
    "relatives/count": _count,
    "relatives/recipe": _recipe,
    "relatives/score": _score,
    "relatives/coherent-gap": _coherent_gap,
}
