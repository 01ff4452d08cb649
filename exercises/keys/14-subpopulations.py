"""Answers for the chapter "Reconstructing sub-populations"."""

import pandas as pd

import mortkit as mk
from mortkit.course.checks import Key


def _women() -> mk.MortalityData:
    women = mk.datasets.load("diabetes").select(sex="female", year=2015, age=slice(40, None))
    return women.group_ages(5)


def _e65(last_known_age: int, converge_at: int = 100) -> pd.Series:
    fit = mk.Reconstruction("diabetes", last_known_age, converge_at=converge_at).fit(_women())
    return pd.Series(fit.life_expectancy(65))


def _ratio() -> Key:
    return Key(
        1.6 - 0.6 * 20 / 30,
        0.005,
        "The line runs from 1.6 at age 70 to 1 at age 100.",
        {
            "Two thirds of the gap have gone by then, and not one third.": 1.6 - 0.6 / 3,
            "The line ends at 1, and not at 0.": 1.6 / 3,
        },
    )


def _adding_up() -> Key:
    return Key(
        2000 * 0.45 / (0.45 + 0.63),
        0.6,
        "Each group's deaths are in proportion to its share times its ratio.",
        {
            "With the second group's, those come to more than 2,000.": 2000 * 0.45,
            "That leaves out the ratios.": 2000 * 0.3,
            "That leaves out the shares.": 2000 * 1.5 / 2.4,
        },
    )


def _error() -> Key:
    truth = mk.life_expectancy(_women(), 65)["with"]
    error = _e65(70)["with"] - truth
    return Key(
        error,
        0.006,
        "Set last_known_age, and compare the two life expectancies.",
        {
            "Take the reconstruction minus the truth.": -error,
            "The last known age group is 70-74, which starts at 70.": _e65(75)["with"] - truth,
        },
    )


def _gap() -> Key:
    late, usual = (_e65(70, age).diff()["without"] for age in (120, 100))
    return Key(
        late,
        0.01,
        "Set converge_at, and subtract the two life expectancies.",
        {"That converges at 100.": usual, "Take those without diabetes first.": -late},
    )


KEYS = {
    "groups/ratio": _ratio,
    "groups/adding-up": _adding_up,
    "groups/error": _error,
    "groups/gap": _gap,
}
