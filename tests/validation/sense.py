"""Which forecasts of the shared populations draw a warning, and the history behind its limits."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

import mortkit as mk
from mortkit.fitting.sense import record_changes
from tests.validation.forms import countries
from tests.validation.report import markdown, quietly

START_OFF, LEAST_CHANGE, MOST_CHANGE, HORIZON = 1.5, -3, 9, 20
ORIGINS, LENGTHS = (1970, 1980, 1990, 2000, 2010, None), (20, 30, 50)
SEXES = ("female", "male")
SMALL = ("ISL", "LUX")  # where records would be set by chance
RECORD_AGES, RECORD_SPANS = (0, 20, 40, 55, 65, 80, 90), (5, 10, 20, 40, 60)

# The age of the life expectancy, and the data.
AGES = {
    "0-89": (0, lambda data: data.select(age=range(90))),
    "0-100+": (0, lambda data: data.with_open_age(100)),
    "55-89": (65, lambda data: data.select(age=range(55, 90))),
}
ANY, ADULTS = list(AGES), ["55-89"]
FROM_BIRTH = "bs(age, df=12) * year"

# A model, the ages that it takes, and the options of its forecast.
MODELS = {
    "ConvergingTrend": (mk.ConvergingTrend(), ANY, {}),
    "LeeCarter": (mk.LeeCarter(), ANY, {}),
    "LeeCarter, from observed rates": (mk.LeeCarter(), ANY, {"jump_off": "observed"}),
    "LeeCarter by SVD": (mk.LeeCarter(method="svd"), ANY, {}),
    "LiLee": (mk.LiLee(), ANY, {}),
    "CBD": (mk.CBD(), ADULTS, {}),
    "APC": (mk.APC(), ADULTS, {}),
    "M6": (mk.M6(), ADULTS, {}),
    "M7": (mk.M7(), ADULTS, {}),
    "Plat": (mk.Plat(), ADULTS, {}),
    "RenshawHaberman": (mk.RenshawHaberman(), ADULTS, {}),
    "FixedEffects": (mk.FixedEffects(), ["0-89", "55-89"], {}),
    "RegressionSurface": (mk.RegressionSurface("poly(age, 2) * year"), ADULTS, {}),
    "PSpline": (mk.PSpline(), ["0-89", "55-89"], {}),
    "PSpline, with Improvement": (mk.PSpline(), ADULTS, {"rule": mk.Improvement(0.015)}),
}


def judged(model, data, age, options):
    """The start's distance from the data, the change from them, and whether forecast() warned."""
    origin = data.labels("year")[-1]
    with quietly():
        fit = model.fit(data)
    with warnings.catch_warnings(record=True, action="always") as caught:
        future = fit.forecast(HORIZON, paths=0, **options)
    with quietly():
        observed = np.ravel(mk.life_expectancy(data.select(year=origin), age))
        first, last = (
            np.ravel(future.life_expectancy(age, year=origin + ahead)) for ahead in (1, HORIZON)
        )
    start, change = first - observed, last - observed
    # The note on a rate of 0 at the jump-off is no verdict on the forecast.
    said = [str(one.message) for one in caught if "is 0 or missing" not in str(one.message)]
    return {
        "start": np.abs(start).max(),
        "least": change.min(),
        "most": change.max(),
        "warned": bool(said),
        "said": " ".join(said),
    }


def sweep(seed, per_model, models=MODELS):
    """Each model gets populations and sexes in turn, with ages, origin and length at random."""
    random, rows = np.random.default_rng(seed), []
    pairs = [(code, sex) for code in countries() for sex in SEXES]
    for name in models:
        model, forms, options = MODELS[name]
        for turn in np.resize(random.permutation(len(pairs)), per_model):
            code, sex = pairs[turn]
            years = countries()[code].labels("year")
            origins = [year or years[-1] for year in ORIGINS]
            origin = int(random.choice([y for y in origins if years[0] + 19 <= y <= years[-1]]))
            form, length = random.choice(forms), int(random.choice(LENGTHS))
            age, shaped = AGES[form]
            data = countries()[code].select(
                sex=list(SEXES) if name == "LiLee" else sex, year=slice(origin - length + 1, origin)
            )
            try:
                verdict = judged(model, shaped(data), age, options)
            except mk.DataError:  # as for the SVD, where a cell has no deaths
                continue
            about = {"model": name, "code": code, "sex": sex, "ages": form, "origin": origin}
            rows.append(about | {"length": length} | verdict)
    rows = pd.DataFrame(rows)
    is_sane = (
        (rows["start"] <= START_OFF)
        & (rows["least"] >= LEAST_CHANGE)
        & (rows["most"] <= MOST_CHANGE)
    )
    return rows.assign(absurd=~is_sane)


def shares_warned(rows):
    """Of the absurd forecasts, and of the sane ones."""
    return rows["warned"][rows["absurd"]].mean(), rows["warned"][~rows["absurd"]].mean()


@cache
def history():
    """Every change in life expectancy since 1947, by age, starting level and span."""
    changes = []
    for code in sorted(countries().keys() - set(SMALL)):
        for sex in SEXES:
            data = countries()[code].select(sex=sex, year=slice(1947, None)).with_open_age(95)
            with quietly():
                by_year = mk.life_table(data)["ex"].unstack("age")[list(RECORD_AGES)].to_numpy()
            for span in RECORD_SPANS:
                level, change = by_year[:-span], by_year[span:] - by_year[:-span]
                age = np.resize(RECORD_AGES, level.size)
                columns = {"age": age, "level": level.ravel(), "change": change.ravel()}
                changes.append(pd.DataFrame(columns).assign(span=span))
    return pd.concat(changes, ignore_index=True).dropna()


def beyond_the_records(changes):
    lost, gained = record_changes(changes["age"], changes["level"], changes["span"])
    return (changes["change"] < -lost) | (changes["change"] > gained)


def sweep_section():
    rows = sweep(seed=0, per_model=104)
    table = [
        {
            "Model": name,
            "Absurd": part["absurd"].sum(),
            "Of those, warned": (part["absurd"] & part["warned"]).sum(),
            "Sane": (~part["absurd"]).sum(),
            "Of those, warned ": (~part["absurd"] & part["warned"]).sum(),
        }
        for name, part in [*rows.groupby("model", sort=False), ("All", rows)]
    ]
    absurd, sane = shares_warned(rows)
    changes = history()
    return f"""## Warnings of absurd forecasts

Every `forecast()` makes a [check of sense](forecasts.md#the-check-of-sense). Here each model
forecasts both sexes of {len(countries())} HMD populations twice, with a random origin from 1970 on
and up to 20, 30 or 50 years of data. Ages 0-89 and 0-100+ are judged by $e_0$, and 55-89 by
$e_{{65}}$. A forecast is *absurd* if its first year is over {START_OFF} years from the last
observed life expectancy, or if the change in {HORIZON} years is below {LEAST_CHANGE} or above
+{MOST_CHANGE}. Of the absurd forecasts {absurd:.1%} warn, and of the others {sane:.1%}.

{markdown(table)}

The check is stricter than that definition at 65, where no population has come near such changes.
Of {len(changes):,} real changes since 1947, at {len(RECORD_AGES)} ages and over 5 to 60 years,
the number beyond its limits is {beyond_the_records(changes).sum()}."""
