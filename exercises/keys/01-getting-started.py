"""Answers for the chapter "Getting started"."""

import mortkit as mk
from mortkit.course.checks import Key


def _one_rate() -> Key:
    cell = mk.datasets.load("denmark").select(age=80, year=1990)
    women = cell.select(sex="female")
    return Key(
        women.rates,
        1e-4,
        "Select one sex, one age and one year, and divide the deaths by the exposure.",
        {
            "That is the number of deaths. Divide it by the years lived.": women.deaths,
            "That is upside down: deaths go on top.": 1 / women.rates,
            "That is the men's rate.": cell.select(sex="male").rates,
        },
    )


def _group_rate() -> Key:
    men = mk.datasets.load("denmark").select(sex="male", year=2012)

    def pooled(last_age: int) -> float:
        return float(men.deaths.loc[70:last_age].sum() / men.exposure.loc[70:last_age].sum())

    rates = men.rates.loc[70:89]
    return Key(
        pooled(89),
        1e-4,
        "A rate is always deaths divided by exposure. What are the group's deaths and exposure?",
        {
            "A mean of the rates gives the few oldest men too much weight.": rates.mean(),
            "Rates do not add up over ages, but deaths and exposures do.": rates.sum(),
            "Age 89 is missing: a range stops before its end.": pooled(88),
            "Age 90 slipped in: a slice includes its end.": pooled(90),
        },
    )


def _sex_ratio() -> Key:
    rates = mk.datasets.load("usa").select(year=2019).rates
    men, women = rates["male"], rates["female"]
    return Key(
        (men / women).idxmax(),
        0.5,
        "Divide the men's rates by the women's. idxmax() gives the label of the largest value.",
        {
            "That is where the difference is largest. Use the ratio.": (men - women).idxmax(),
            "That is the ratio itself. Give the age at which it occurs.": (men / women).max(),
        },
    )


KEYS = {
    "getting-started/one-rate": _one_rate,
    "getting-started/group-rate": _group_rate,
    "getting-started/sex-ratio": _sex_ratio,
}
