"""Regression surfaces against Higgins's thesis, and P-splines against R's MortalitySmooth."""

from functools import cache

import pandas as pd

import mortkit as mk
from tests.answer_keys import HMD, ROOT, r_answers
from tests.validation.lee_carter import english_men
from tests.validation.report import Comparison, markdown, quietly, summary

LAST_YEAR = {1890: 1938, 1946: 1991}
QUARTIC, CURVED = "poly(age, 4) * year", "age * year + I(year**2)"
MODELS = {
    ("male", 1890): (f"{QUARTIC} + I(year == 1918) + I(year == 1918):age", "age + year"),
    ("male", 1946): (f"{QUARTIC} + bump(year, 1972, 9) + poly(age, 3):bump(year, 1972, 9)", CURVED),
    ("female", 1890): (
        "poly(age, 4) + year + age:year + I(year == 1918) + I(year == 1918):poly(age, 3)",
        CURVED,
    ),
    ("female", 1946): (
        f"{QUARTIC} + bump(year, 1959, 12) + poly(age, 3):bump(year, 1959, 12)",
        f"{CURVED} + I(age**2)",
    ),
}
MORTALITY_SMOOTH = {"by BIC": mk.PSpline(), "fixed": mk.PSpline(smoothing=(10, 100))}


@cache
def dutch():
    return mk.hmd.load_lexis("NLD", folder=HMD).parallelograms()


@cache
def thesis_fit(sex, first, extra_variance=True):
    formula, variance = MODELS[sex, first]
    cells = dutch().select(sex=sex, age=range(50, 91), year=slice(first, LAST_YEAR[first]))
    return mk.RegressionSurface(formula, variance if extra_variance else None).fit(cells)


def printed(tables, sex):
    rows = pd.read_csv(ROOT / "book/replications/higgins-tables.csv", comment="#", dtype=str)
    rows = rows[rows["table"].isin(tables) & (rows["sex"] == sex)]
    return rows.set_index(["row", "column"])["printed"].astype(float)


def dispersions():
    rows = [
        {
            "Fit": f"{sex.capitalize()}s, {first}-{LAST_YEAR[first]}",
            "Printed": printed(["4.2"], sex)["dispersion", f"{first}-{LAST_YEAR[first]}"],
            "Ours": thesis_fit(sex, first, False).dispersion,
            "With the extra variance": thesis_fit(sex, first).dispersion,
        }
        for sex, first in MODELS
    ]
    return pd.DataFrame(rows).set_index("Fit")


def source(sex, column):
    """The fit or projection behind a column such as "1950" or "2030 blend", and its year."""
    year, other = int(column[:4]), {"male": "female", "female": "male"}[sex]
    fit = thesis_fit(sex, 1890 if year < 1946 else 1946)
    if "blend" in column:
        return fit.forecast(rule=mk.Blend(thesis_fit(other, 1946), 1 / 7, age=70)), year
    return fit, year


def fitted_q(sex, age, column):
    model, year = source(sex, column)
    return 100 * model.predict(int(age), "qx", year=year)


def turning_point(sex, kind, cohort):
    """The first peak, and the trough that follows it."""
    points = thesis_fit(sex, 1946).turning_points(cohort=int(cohort))
    peak = points.query("kind == 'peak'")["age"].iloc[0]
    return points[(points["kind"] == kind) & (points["age"] >= peak)]["age"].iloc[0]


def expectancy(sex, age, column):
    model, year = source(sex, column)
    return model.life_expectancy(int(age), year=year)


def equivalent(sex, criterion, year):
    fit = thesis_fit(sex, 1946)
    return mk.equivalent_age(fit.life_table(year=1957), fit.life_table(year=int(year)))[criterion]


@cache
def comparisons():
    figures = [
        ("Fitted q (5.1, 5.2)", ["5.1", "5.2"], slice(None), fitted_q, 0.03),
        ("Turning points (5.3, 5.4)", ["5.3", "5.4"], slice(None), turning_point, 1),
        ("Period e50, with both projections (7.4, 7.5)", ["7.4", "7.5"], ["50"], expectancy, 0.25),
        ("Equivalent age by the mean (7.12)", ["7.12"], ["mean"], equivalent, 0.3),
    ]
    found = []
    for name, tables, rows, ours, limit in figures:
        for sex in ("male", "female"):
            theirs = printed(tables, sex).loc[rows]
            with quietly():
                values = pd.Series([ours(sex, *at) for at in theirs.index], theirs.index)
            relative = ours is fitted_q
            found.append(
                Comparison(f"{sex.capitalize()}s", name, theirs, values, limit, 1, relative)
            )
    return found


@cache
def against_mortalitysmooth(settings):
    fit = MORTALITY_SMOOTH[settings].fit(english_men(50, 100))
    ours = {
        "lambda_age": fit.smoothing["age"],
        "lambda_year": fit.smoothing["year"],
        "effective_dimension": fit.n_params,
        "deviance": fit.deviance,
        "rate_65_1990": fit.fitted.loc[65, 1990],
    }
    theirs = r_answers("MortalitySmooth", "Mort2Dsmooth", settings=f"lambdas {settings}")
    return theirs[list(ours)], pd.Series(ours)


def sections():
    medians = [one.difference.abs().median() for one in comparisons() if one.relative]
    yield (
        "## Regression surfaces\n\n"
        "Higgins's models for the Netherlands at ages 50-90, refitted to the Human Mortality "
        "Database.\n"
        "The numbers in brackets are his tables, and the\n"
        "[replication](../replications/higgins-netherlands.ipynb) shows every figure.\n\n"
        f"{summary(comparisons())}\n\n"
        f"The median gap in q is {medians[0]:.1%} for males and {medians[1]:.1%} for females. "
        "After the war our dispersion is lower,\nsince the database's triangles for 1950-79 are "
        "estimates, and so smoother than counts.\n\n"
        + markdown(dispersions().map("{:.2f}".format).reset_index().to_dict("records"))
    )
    rows = [
        {
            "Smoothing": settings,
            "By": name,
            "For age, year": f"{found['lambda_age']:.0f}, {found['lambda_year']:.0f}",
            "Effective dimension": f"{found['effective_dimension']:.3f}",
            "Deviance": f"{found['deviance']:.3f}",
        }
        for settings in MORTALITY_SMOOTH
        for name, found in zip(["R", "mortkit"], against_mortalitysmooth(settings), strict=True)
    ]
    yield (
        "### P-splines\n\n"
        "Men in England and Wales at ages 50-100 in 1961-2011, against MortalitySmooth 2.3.4. The\n"
        "limit for the deviance is 0.1%.\n\n" + markdown(rows)
    )
