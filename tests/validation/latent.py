"""Latent distributions, against an independent calculation and against simulated truth."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import mortkit as mk
from tests.answer_keys import HMD
from tests.validation.report import markdown

CODES = (
    "AUT AUS BEL CAN DNK GBRTENW FIN FRATNP ISL ITA JPN LUX NLD NZL_NM NOR PRT ESP SWE CHE USA "
    "DEUTW"
)
CHECKED = ["Iterations", "Mean", "sd", "5% quantile", "Iceland's shrunken rate"]
CHECKS = {
    10: [9, 0.124593, 0.126456, 0.0960, 0.117578],
    70: [6, 0.124804, 0.142820, 0.0952, 0.116388],
}
AGES, SD, DRAWS = (40, 85), 0.15, 400


@cache
def populations():
    return mk.hmd.load(CODES.split(), folder=HMD).select(age=range(30, 101), year=range(1970, 2001))


def against_checks(smoothing):
    model = mk.LatentDistribution(smoothing=smoothing, grid=np.geomspace(0.05, 0.25, 401))
    fit = model.fit(populations().select(sex="female", age=85, year=1980))
    ours = [fit.iterations, fit.mean, fit.sd, fit.quantile(0.05), fit.fitted["ISL"]]
    return pd.Series(CHECKS[smoothing], CHECKED), pd.Series(ours, CHECKED)


def drawn(age, same_units):
    """Simulated data by draw, at 19 ages around one; and that age's true rates and quantile."""
    real = populations().select(sex="female", year=1980, age=range(age - 9, age + 10))
    exposure, deaths = real.exposure.unstack("age"), real.deaths.unstack("age")
    random, median = np.random.default_rng(age), (deaths.sum() / exposure.sum()).to_numpy()
    rates = median * np.exp(random.normal(0, SD, (DRAWS, 21, 1 if same_units else 19)))
    index = pd.MultiIndex.from_product(
        [range(DRAWS), *exposure.axes], names=["draw", "region", "age"]
    )
    cells = pd.DataFrame({"exposure": np.tile(exposure.to_numpy().ravel(), DRAWS)}, index)
    cells["deaths"] = random.poisson(rates.ravel() * cells["exposure"])
    quantile = median[9] * np.exp(SD * stats.norm.ppf(0.05))
    return mk.MortalityData(cells.reset_index()), rates[..., 9].ravel(), quantile


@cache
def simulation(age):
    found = {}
    for kind in ("new", "same"):
        data, rates, truth = drawn(age, kind == "same")
        fit = mk.LatentDistribution().fit(data.select(age=age))
        borrowed = (
            mk.LatentDistribution(age_bandwidth=3).fit(data).quantile(0.05).xs(age, level="age")
        )
        for name, quantiles in {"alone": fit.quantile(0.05), "borrowed": borrowed}.items():
            found[f"{name}, {kind}"] = np.mean((quantiles / truth - 1) ** 2) ** 0.5
    limits = fit.quantile(0.05, level=0.9, seed=1)
    return found | {
        "sd": fit.sd.mean() / SD - 1,
        "quantile": fit.quantile(0.05).mean() / truth - 1,
        "raw": np.mean((fit.data.rates.to_numpy() / rates - 1) ** 2) ** 0.5,
        "shrunken": np.mean((fit.fitted.to_numpy() / rates - 1) ** 2) ** 0.5,
        "coverage": ((limits["lower"] <= truth) & (truth <= limits["upper"])).mean(),
    }


def sections():
    rows = [
        {"Lambda": smoothing, "By": name, **values.map("{:.6g}".format)}
        for smoothing in CHECKS
        for name, values in zip(["Check", "mortkit"], against_checks(smoothing), strict=True)
    ]
    yield (
        "## Latent distributions\n\n"
        "Women aged 85 in 1980 in 21 populations, on 401 points evenly spaced in log from 0.05 to "
        "0.25.\n"
        "The check values come from a separate calculation. We interpolate quantiles between the\n"
        "points.\n\n" + markdown(rows)
    )
    names = {
        "sd": "Bias of the sd (limit 15%)",
        "quantile": "Bias of the 5% quantile (limit 5%)",
        "raw": "Error of the observed rates",
        "shrunken": "Error of the shrunken rates",
        "coverage": "Coverage of the quantile's 90% interval (at least 80%)",
        "alone, same": "Error of the quantile",
        "borrowed, same": "With `age_bandwidth=3`",
        "alone, new": "Error of the quantile, if each age draws its units afresh",
        "borrowed, new": "That, with `age_bandwidth=3`",
    }
    rows = [
        {"Figure": name, **{f"Age {age}": f"{simulation(age)[key]:z.1%}" for age in AGES}}
        for key, name in names.items()
    ]
    yield (
        "### A known distribution\n\n"
        f"These are {DRAWS} simulations with those populations' exposures and default settings. "
        "The truth is\n"
        f"log-normal with an sd of {SD}, and a unit lies equally far from the median at every age. "
        "An error is a\n"
        "relative root mean square. Other ages help little when they hold the same few units.\n\n"
        + markdown(rows)
    )
