"""ConvergingTrend and Lee-Carter, against what happened."""

from functools import cache

import numpy as np
import pandas as pd

import mortkit as mk
from mortkit.converging.counts import Experience, observe_counts
from mortkit.converging.long_term import past_pace
from mortkit.converging.uncertainty import roughness
from tests.answer_keys import HMD
from tests.validation.forms import countries
from tests.validation.report import markdown, quietly

ORIGINS, WINDOW, LEAST, HORIZON = (1970, 1980, 1990, 2000), 30, 20, 20
AGES = {0: range(90), 65: range(55, 90)}
SEXES = ("female", "male")
MODELS = ("Lee-Carter", "No hindsight", "Bundled")
SHORT, LONG = range(1, 6), range(16, 21)
ROUGHEST, TURNED = 0.1, ["CZE", "DEUTE", "HUN", "SVK"]


def others(country, sex, age):
    """Germany's parts and its whole are not each other's reference."""
    apart = [one for one in countries() if one[:3] != country]
    return everyone().select(region=apart, sex=sex, age=AGES[age])


@cache
def everyone():
    data = mk.hmd.load(list(countries()), folder=HMD)
    return data.select(age=AGES[0], year=slice(1940, max(ORIGINS)))


def backtests(code, sex, origins=ORIGINS, paths=500):
    """A row for each model, age, origin and horizon."""
    country = countries()[code].select(sex=sex)
    first, *_, last = country.labels("year")
    for age, ages in AGES.items():
        references = others(code[:3], sex, age)
        models = mk.LeeCarter(), mk.ConvergingTrend(references), mk.ConvergingTrend()
        models = dict(zip(MODELS, models, strict=True))
        for origin in (year for year in origins if first + LEAST - 1 <= year < last):
            data = country.select(age=ages, year=slice(origin - WINDOW + 1, origin + HORIZON))
            with quietly():
                rows = mk.backtest(
                    models, data, HORIZON, origins=origin, age=age, by="horizon", paths=paths
                )
            past = mk.ConvergingTrend().fit(data.select(year=slice(None, origin)))
            rough = roughness(past._steps.counts)
            yield rows.reset_index().assign(code=code, sex=sex, age=age, origin=origin, rough=rough)


def sweep(codes=None, **options):
    pairs = [(code, sex) for code in codes or countries() for sex in SEXES]
    rows = pd.concat(one for pair in pairs for one in backtests(*pair, **options))
    return rows[rows["model"] != "No change"]


def figures(rows):
    """By age and model. Each forecast year counts once."""
    rows = rows.assign(mse=rows["rmse_log_rate"] ** 2, model=rows["model"].astype(str))
    columns = ["mae_ex", "bias_ex", "mse", "interval_score_ex", "coverage_ex", "coverage_rate"]
    means = rows.groupby(["age", "model"], sort=False)[columns].mean()
    means["rmse"] = means.pop("mse") ** 0.5
    for name, span in {"short": SHORT, "long": LONG}.items():
        part = rows[rows["horizon"].isin(span)].groupby(["age", "model"])
        means[[f"{name} ex", f"{name} rate"]] = part[["coverage_ex", "coverage_rate"]].mean()
    relative = ["mae_ex", "rmse", "interval_score_ex"]
    ratios = means[relative].div(means[relative].xs("Lee-Carter", level="model"), level="age")
    return means.join(ratios.add_suffix(" ratio"))


def roughest(rows):
    """The forecasts whose fitted years were the roughest, judged for each range of ages."""
    return rows[rows["rough"] > rows.groupby("age")["rough"].transform("quantile", 1 - ROUGHEST)]


def past_median():
    """The pace by age from which the bundled one was rounded, in per cent."""
    paces = []
    for code in sorted(countries().keys() - {"DEUTNP", "NZL_NM"}):  # they lack some of the years
        for sex in SEXES:
            data = countries()[code].select(sex=sex, year=range(1968, 2018), age=range(106))
            paces.append(past_pace(Experience.of(observe_counts(data._schedules))))
    return pd.Series(100 * np.median(paces, axis=0))


def _table(rows):
    def relative(row, column, digits):
        return f"{row[column]:.{digits}f} ({row[column + ' ratio']:.2f})"

    return markdown(
        [
            {
                "": f"$e_{{{age}}}$",
                "Model": model,
                "Mean error in years": relative(row, "mae_ex", 2),
                "Bias": f"{row['bias_ex']:+.2f}",
                "Error of log rates": relative(row, "rmse", 3),
                "Interval score": relative(row, "interval_score_ex", 1),
                "$e_x$ held": "{:.0%} ({:.0%}, {:.0%})".format(
                    *row[["coverage_ex", "short ex", "long ex"]]
                ),
                "Rates held": "{:.0%} ({:.0%}, {:.0%})".format(
                    *row[["coverage_rate", "short rate", "long rate"]]
                ),
            }
            for (age, model), row in figures(rows)
            .sort_index(level=0, sort_remaining=False)
            .iterrows()
        ]
    )


def sweep_section():
    rows = sweep()
    count = len(rows[["code", "sex", "origin"]].drop_duplicates())
    return f"""## Forecasts against what happened

[`ConvergingTrend`](converging.md) and Lee-Carter forecast both sexes of {len(countries())} HMD
populations from {", ".join(map(str, ORIGINS[:-1]))} and {ORIGINS[-1]}, by `mk.backtest`. Each is
fitted to the last {WINDOW} years, or to at least {LEAST}, and forecasts up to {HORIZON}. That makes
{count} forecasts of $e_0$ from ages 0-89, and as many of $e_{{65}}$ from ages 55-89.

- **No hindsight** takes its long-term pace from the other countries, in the years up to the origin.
- **Bundled** is the default. Its long-term pace has seen the later years of these very populations.

In both, the [method's other constants](converging.md#where-the-constants-come-from) were chosen on
all the years, and so were the sizes of its errors. So neither is a wholly blind test, and the
coverage is the figure most flattered. Errors have their ratio to Lee-Carter's in brackets. The last
columns say how often the 90% intervals held what was observed, and in brackets how often at 1-5 and
at 16-20 years ahead.

{_table(rows)}

Next are the {ROUGHEST:.0%} of those forecasts whose fitted years were
[the roughest](converging.md#the-paths). Most are of men, either from 1970 or in central Europe.

{_table(roughest(rows))}

A rough past widens the limits, but it cannot foretell a break. Last are Czechia, East Germany,
Hungary and Slovakia, whose trends turned around 1990.

{_table(rows[rows["code"].isin(TURNED)])}"""
