"""Life tables and what follows from them, against publishers and against simulated truth."""

from functools import cache

import numpy as np
import pandas as pd

import mortkit as mk
from tests.answer_keys import FORMATS, HMD, published
from tests.validation.report import Comparison, markdown, quietly, section

COUNTRIES = {"CZE": "Czechia", "USA": "USA", "ISL": "Iceland"}
ITEMS = {"female": "fltper_1x1", "male": "mltper_1x1", "total": "bltper_1x1"}
PEOPLE = {"female": "women", "male": "men", "total": "both sexes"}


def column_at(frame, column, age):
    return frame[frame["age"] == str(age)].set_index("year")[column]


@cache
def period_tables():
    comparisons = []
    for code, country in COUNTRIES.items():
        counts = mk.hmd.load(code, folder=HMD).select(year=slice(1950, None))
        tables = mk.life_table(counts, old_ages="hmd")
        for sex in ["female", "male", *["total"] * (code == "CZE")]:
            key, name = (
                published(code, ITEMS[sex]).query("year >= 1950"),
                f"{country}, {PEOPLE[sex]}",
            )
            ours = tables.loc[sex].swaplevel()
            comparisons += [
                Comparison(
                    name, f"$e_{{{age}}}$", column_at(key, "ex", age), ours["ex"][age], 0.011
                )
                for age in (0, 65)
            ]
            m100 = column_at(key, "mx", 100), ours["mx"][100]
            limit = None if code == "ISL" else 0.01
            comparisons.append(Comparison(name, "$m_{100}$", *m100, limit, 4, relative=True))
    return comparisons


@cache
def cohort_tables():
    key = column_at(published("NLD", "mltcoh_1x1"), "ex", 0).loc[1850:1908].rename_axis("cohort")
    routes = {
        "Lexis triangles": (mk.hmd.load_lexis("NLD", folder=HMD), 0.02),
        "cohort rates": (mk.hmd.load("NLD", folder=HMD, cohort=True), None),
        "period diagonals": (mk.hmd.load("NLD", folder=HMD), None),
    }
    return [
        Comparison(
            f"Dutch men, from {route}",
            "$e_0$",
            key,
            mk.life_expectancy(data.select(sex="male"), cohort=key.index.tolist()),
            limit,
        )
        for route, (data, limit) in routes.items()
    ]


@cache
def present_values():
    path = FORMATS / "ssa" / "PerLifeTables_F_Hist_TR2020.csv"
    key = pd.read_csv(path, skiprows=4).query("Year == 2017").rename(columns={"x": "age"})
    table = mk.life_table(qx=key["q(x)"], age=key["age"])
    key = key.set_index("age").loc[0:100:5]
    terms = {"table": table, "age": key.index.tolist(), "interest": 0.023}
    name = "US women, 2017"
    return [
        Comparison(name, r"$\ddot a_x$", key["a(x)"], mk.annuity(**terms), 0.0002, 4),
        Comparison(name, "$A_x$", key["A(x)"], mk.insurance(**terms), 0.0001, 4),
    ]


def towns(count, seed, open_age, groups=1):
    """Simulated populations of 50,000 with the ages and death rates of Danish men in 2012."""
    men = mk.datasets.load("denmark").select(sex="male", year=2012)
    men = men.with_open_age(open_age).group_ages(groups)
    cells = pd.concat([men.to_frame()] * count, keys=range(count), names=["town", None])
    cells[["deaths", "exposure"]] *= 50_000 / men.exposure.sum()
    truth = mk.MortalityData(cells.loc[0])
    cells["deaths"] = np.random.default_rng(seed).poisson(cells["deaths"])
    return truth, mk.MortalityData(cells)


@cache
def coverage():
    """The share of 95% intervals that hold the true e0."""
    simulated = {"method": "simulation", "n": 400, "seed": 1}
    designs = {
        ("Chiang", "single, to 90+"): (4000, 90, 1, {}),
        ("Chiang", "0, 1-4, 5-9 to 85+"): (4000, 85, "abridged", {}),
        ("Simulation", "0, 1-4, 5-9 to 85+"): (2000, 85, "abridged", simulated),
        ("Simulation", 'single, `old_ages="hmd"`'): (1000, 99, 1, simulated | {"old_ages": "hmd"}),
    }
    found = {}
    for name, (count, open_age, groups, options) in designs.items():
        truth, data = towns(count, 1, open_age, groups)
        e0 = mk.life_expectancy(truth, old_ages=options.get("old_ages"))
        with quietly():  # by chance, a town or two has an odd open group
            limits = mk.life_expectancy(data, level=0.95, **options)
        found[(*name, count)] = ((limits["lower"] < e0) & (e0 < limits["upper"])).mean()
    return found


def sections():
    yield section(
        "Period life tables",
        """
Each table is built from deaths and exposures alone, with `old_ages="hmd"`, for every year since
1950. The published figures are the Human Mortality Database's (mortality.org, files of February
2022, CC BY 4.0), which rounds $e_x$ to two decimals.

The six Icelandic tables beyond the limit are for women in 1957, and men in 1950, 1954, 1958, 1962
and 1965. Their published old-age curves do not maximise the likelihood, and ours do.
""",
        period_tables(),
    )
    yield section(
        "Cohort life tables",
        """
Dutch men born in 1850-1908, against the same database. It builds its tables from Lexis triangles.
The other two rows show the price of less detailed data. The database's file of cohort rates has a
lower rate at age 0 than its cohort tables, and a diagonal of period data mixes two years of birth.
""",
        cohort_tables(),
    )
    yield section(
        "Annuities and insurance",
        """
The US Social Security Administration prints the whole-life annuity-due and insurance at 2.3%
interest beside its life tables (2020 Trustees Report). Ours start from its $q_x$.
""",
        present_values(),
    )
    rows = [
        {"Method": method, "Ages": ages, "Populations": f"{count:,}", "Covered": f"{share:.1%}"}
        for (method, ages, count), share in coverage().items()
    ]
    yield (
        "## Confidence intervals\n\n"
        "These populations are simulated. Each has 50,000 people with the ages of Danish men in\n"
        "2012, and Poisson deaths at their rates. The 95% interval for $e_0$ should cover the "
        f"truth\nin 93-97% of them.\n\n{markdown(rows)}"
    )
