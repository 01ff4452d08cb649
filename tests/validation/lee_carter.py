"""The Lee-Carter family, against R's StMoMo and demography, and against simulated truth."""

from functools import cache

import numpy as np
import pandas as pd

import mortkit as mk
from tests.answer_keys import HMD, r_answers
from tests.support import surface
from tests.validation.report import markdown, quietly

# Each model, its name in StMoMo, and its ages.
STMOMO = {
    "Lee-Carter": (mk.LeeCarter(), "LC", (55, 89)),
    "Lee-Carter, ages 0-100": (mk.LeeCarter(), "LC", (0, 100)),
    "CBD": (mk.CBD(), "CBD", (55, 89)),
    "CBD, logit": (mk.CBD(link="logit"), "CBD logit", (55, 89)),
    "APC": (mk.APC(), "APC", (55, 89)),
    "M6": (mk.M6(), "M6", (55, 89)),
    "M7": (mk.M7(), "M7", (55, 89)),
    "Plat": (mk.Plat(), "Plat", (55, 89)),
    "Renshaw-Haberman": (mk.RenshawHaberman(), "RH", (55, 89)),
    "Renshaw-Haberman, Hunt-Villegas": (
        mk.RenshawHaberman(hunt_villegas=True),
        "RH approxConst",
        (55, 89),
    ),
}
DEMOGRAPHY = {None: "none", "deaths": "dt", "e0": "e0"}
SEXES = ("female", "male")
SIMULATIONS = 1000


@cache
def population(code):
    return mk.hmd.load(code, folder=HMD)


def english_men(first, last):
    return population("GBRTENW").select(sex="male", age=slice(first, last), year=slice(1961, 2011))


@cache
def against_stmomo(name):
    model, in_r, (first, last) = STMOMO[name]
    fit = model.fit(english_men(first, last))
    rates = fit.predict(measure="qx" if model.link == "logit" else "mx")
    ours = {
        "deviance": fit.deviance,
        "npar": fit.n_params,
        "nobs": fit.n_cells,
        "converged": fit.converged,
        "rate_65_1990": rates.loc[65, 1990],
        "rate_85_2011": rates.loc[85, 2011],
    }
    if in_r == "LC":
        future = fit.forecast(20)
        ours |= {
            "loglik": fit.loglik,
            "ax_65": fit.ax[65],
            "bx_65": fit.bx[65],
            "kt_1961": fit.kt[1961],
            "kt_2011": fit.kt[2011],
            "forecast_drift": future.drift,
            "forecast_innovation_variance": future.step_variance,
            "forecast_rate_65_2031": future.rates.loc[65, 2031],
        }
    theirs = r_answers("StMoMo", in_r, f"ages {first}-{last}")
    return theirs[list(ours)], pd.Series(ours, dtype=float)


@cache
def against_demography(adjust):
    """It does not recentre k after adjusting it, so a and k are compared through the rates."""
    given = r_answers("demography", "LC SVD", settings=f"adjust={DEMOGRAPHY[adjust]}")
    fit = mk.LeeCarter(method="svd", adjust=adjust).fit(english_men(0, 100))
    theirs = {f"b at {age}": given[f"bx_{age}"] for age in (0, 65)}
    ours = {f"b at {age}": fit.bx[age] for age in (0, 65)}
    for year in (1961, 2011):
        name = f"Rate at 65 in {year}"
        theirs[name] = np.exp(given["ax_65"] + given["bx_65"] * given[f"kt_{year}"])
        ours[name] = fit.fitted.loc[65, year]
    return pd.Series(theirs), pd.Series(ours)


@cache
def convergence():
    rows = []
    for code in sorted(path.name for path in HMD.iterdir()):
        for sex in SEXES:
            data = population(code).select(sex=sex, age=range(55, 90), year=slice(1961, None))
            for model in (mk.LeeCarter, mk.CBD, mk.APC, mk.M6, mk.M7, mk.Plat, mk.RenshawHaberman):
                with quietly():
                    fit = model().fit(data)
                rows.append((model.__name__, 1, fit.converged, "fell back" in " ".join(fit.notes)))
    table = pd.DataFrame(rows, columns=["Model", "Fits", "Converged", "Fell back"])
    return table.groupby("Model", sort=False).sum()


@cache
def hard_cases():
    with quietly():
        return {
            (code, sex): mk.LeeCarter().fit(population(code).select(sex=sex, age=range(101)))
            for code in ("ISL", "LUX", "BEL")
            for sex in SEXES
        }


@cache
def coverage():
    """Fit 40 simulated years, and look 20 ahead. The truth's life table takes the plain route."""
    random, ages, years = np.random.default_rng(0), np.arange(60, 101, 5), np.arange(1961, 2021)
    labels = [*(f"{age}-{age + 4}" for age in ages[:-1]), "100+"]
    ax, bx = np.log(0.01) + 0.095 * (ages - 60), np.linspace(1.5, 0.5, len(ages)) / len(ages)
    rows = []
    for seed in range(SIMULATIONS):
        rates = np.exp(ax[:, None] + np.outer(bx, random.normal(-0.15, 0.25, 60).cumsum()))
        deaths = random.poisson(5e5 * rates[:, :40])
        fit = mk.LeeCarter().fit(surface(labels, years[:40], deaths=deaths, exposure=5e5))
        e60 = mk.life_table(mx=rates[:, -1], age=labels)["ex"].iloc[0]
        for name, error in (
            ("With the error of the drift (default)", True),
            ("Shocks only", False),
        ):
            future = fit.forecast(20, 500, seed, drift_error=error)
            rate = future.predict(year=2020, level=0.9).loc[70]
            expectancy = future.life_expectancy(year=2020, level=0.9)
            inside = [
                limits["lower"] <= truth <= limits["upper"]
                for truth, limits in ((rates[2, -1], rate), (e60, expectancy))
            ]
            rows.append((name, *inside))
    table = pd.DataFrame(rows, columns=["Interval", "Rate at 70-74", "Life expectancy at 60"])
    return table.groupby("Interval", sort=False).mean()


def largest_gap(theirs, ours):
    gap = (ours / theirs - 1).abs().max()
    return "below 1e-06" if gap < 1e-6 else f"{gap:.0e}"


def sections():
    rows = []
    for name in STMOMO:
        theirs, ours = against_stmomo(name)
        rows.append(
            {
                "Model": name,
                "StMoMo's deviance": f"{theirs['deviance']:.3f}",
                "Ours": f"{ours['deviance']:.3f}",
                "Parameters: StMoMo's, ours": f"{theirs['npar']:.0f}, {ours['npar']:.0f}",
                "Rates: relative gap": largest_gap(theirs.filter(like="rate"), ours),
            }
        )
    yield (
        "## The Lee-Carter family\n\n"
        "Men in England and Wales, 1961-2011, at ages 55-89, against StMoMo 0.4.1. The rates are\n"
        "those at 65 in 1990 and 85 in 2011, and for Lee-Carter the forecast at 65 in 2031. The\n"
        "limits are 0.01 for a deviance and 1e-05 for a rate. In the last row StMoMo stops short "
        "of\n"
        "the optimum, so its rates differ.\n\n" + markdown(rows)
    )
    rows = []
    for adjust in DEMOGRAPHY:
        theirs, ours = against_demography(adjust)
        rate = "Rate at 65 in 2011"
        rows.append(
            {
                "`adjust=`": f"`{adjust!r}`",
                f"{rate}: demography": f"{theirs[rate]:.7f}",
                "Ours": f"{ours[rate]:.7f}",
                "Largest relative gap": largest_gap(theirs, ours),
            }
        )
    yield (
        "### The SVD\n\n"
        "The same men at ages 0-100, against demography 2.0. The gap is over $b$ at 0 and 65, and "
        "the\n"
        "rates at 65 in 1961 and 2011. The two packages differ in their rule for infants' `ax`.\n\n"
        + markdown(rows)
    )
    fits = hard_cases()
    zeros = sum(
        ((fit.data.deaths == 0) & fit.residuals.notna()).to_numpy().sum() for fit in fits.values()
    )
    yield (
        "### Convergence\n\n"
        "Each sex of 26 populations of the Human Mortality Database, at ages 55-89 from 1961, "
        "with\n"
        "the default settings. To fall back is to take the Hunt-Villegas constraint.\n\n"
        f"{markdown(convergence().reset_index().to_dict('records'))}\n\n"
        "On all years at ages 0-100 of each sex in Iceland, Luxembourg and Belgium, Lee-Carter\n"
        f"converges in {sum(fit.converged for fit in fits.values())} of {len(fits)} fits. They "
        f"hold {zeros:,} cells without deaths, and Belgium has no data for 1914-18."
    )
    yield (
        "### Coverage of forecasts\n\n"
        f"{SIMULATIONS:,} populations are simulated from Lee-Carter, with Poisson deaths. Each is "
        "fitted for 40\n"
        "years. These are the shares of 90% intervals that hold the truth 20 years later, and the\n"
        "target is 87-93%. On real data the model is wrong too, and `mk.backtest` finds less.\n\n"
        + markdown(coverage().map("{:.1%}".format).reset_index().to_dict("records"))
    )
