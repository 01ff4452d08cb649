"""Answers for the chapter "Borrowing from neighbours"."""

from functools import cache

import mortkit as mk
from mortkit.course.checks import Key
from mortkit.errors import holding_warnings


@cache
def _women(method: str) -> mk.MixFit:
    women = mk.datasets.load("diabetes").select(sex="female", age=range(70, 100))
    with holding_warnings():  # the student's own fit gives them, and a check must not
        return mk.CredibilityMix("with", "diabetes", method=method).fit(women)


def _extinct() -> Key:
    return Key(
        25 / 60,
        0.004,
        "Everyone who reached 101 died at that age or later.",
        {
            "Those who died at 100 never reached 101.": 25 / 100,
            "Those who died at 101 had reached it too.": 25 / 35,
            "That is the rate m, and not the probability q.": 25 / 47.5,
        },
    )


def _cell() -> Key:
    def mixed(z: float) -> float:
        return z * 0.3 + (1 - z) * (0.75 * 0.2 + 0.25 * 0.1)

    return Key(
        mixed(20 / 220),
        6e-4,
        "Find z from the exposures, and the neighbours' mean rate from their weights.",
        {
            "In z, the neighbours' exposures are weighted too.": mixed(20 / 620),
            "z goes with the target's own rate.": mixed(200 / 220),
            "Weight the neighbours' rates, and not their deaths.": 33.5 / 220,
        },
    )


def _gain() -> Key:
    def gain(method: str) -> float:
        both = _women(method).before_and_after(70, old_ages="hmd").loc[2016]
        return float(both["ex_after"] - both["ex_before"])

    return Key(
        gain("published"),
        0.01,
        "The fit's before_and_after() has both figures.",
        {
            "Take after minus before.": -gain("published"),
            "That is by the hold-out method.": gain("holdout"),
        },
    )


def _far() -> Key:
    ours, theirs = (
        _women(method).extrapolate()["central"][2016] for method in ("holdout", "published")
    )
    return Key(
        ours[105],
        0.001,
        "The fit's extrapolate() has a row for each year and age.",
        {"That is by the published method.": theirs[105], "That is at age 100.": ours[100]},
    )


KEYS = {"mixing/extinct": _extinct, "mixing/cell": _cell, "mixing/gain": _gain, "mixing/far": _far}
