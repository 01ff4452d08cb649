"""Projecting surfaces and populations, and equivalent ages."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import mortkit as mk
from tests.surfaces.test_surfaces import AGE, PLAIN, YEAR, exact, simulated

LINES = mk.RegressionSurface("age * year")


def logits(model, *ages, **when):
    return special.logit(model.predict(*ages, measure="qx", **when))


def test_tables_follow_the_surface_to_100():
    fit = LINES.fit(exact(PLAIN))
    ages = np.arange(50, 100)
    for when, years in (({"year": 2010}, 2010), ({"cohort": 1940}, 1940 + ages)):
        qx = special.expit(-3.3 + 0.1 * (ages - 70) - 0.015 * (years - 1970))
        table = fit.life_table(**when)
        assert_allclose(table["qx"], [*qx, 1])
        alive = np.cumprod(1 - qx)
        assert table["ex"][50] == pytest.approx(0.5 + alive.sum() + 1.5 * alive[-1])
    assert (
        mk.RegressionSurface("age", open_age=110).fit(fit.data).life_table(year=1960).index[-1]
        == 110
    )


@pytest.mark.slow
def test_standard_errors_agree_with_simulation():
    """Each of 4,000 simulated populations is fitted and summarised with numpy alone."""
    truth, random, ages = (
        PLAIN - 2e-4 * (AGE - 70) ** 2,
        np.random.default_rng(0),
        np.arange(50, 100),
    )

    def design(age, year):
        x, t = np.broadcast_arrays(np.ravel(age) - 70.0, np.ravel(year) - 1970.0)
        return np.column_stack([x**0, x, x**2, t, x * t, x**2 * t])

    cells, found = design(AGE, YEAR), []
    period, cohort = design(ages, 1990), design(ages, 1970 + ages)
    for qx in random.binomial(50_000, special.expit(truth).ravel(), (4000, truth.size)) / 50_000:
        weighted = cells.T * qx * (1 - qx)
        fitted = np.linalg.solve(weighted @ cells, weighted @ special.logit(qx))
        now, later = (np.cumprod(special.expit(-rows @ fitted)) for rows in (period, cohort))
        found.append([now.sum() + 1.5 * now[-1], later.sum() + 1.5 * later[-1], later[34]])
    fit = mk.RegressionSurface("poly(age, 2) * year", overdispersion=False).fit(simulated(truth, 0))
    stated = [
        fit.life_expectancy(50, year=1990, level=0.9),
        fit.life_expectancy(50, cohort=1970, level=0.9),
        fit.survival(55, 85, cohort=1970, level=0.9),
    ]
    assert_allclose([one["stderr"] for one in stated], np.std(found, axis=0), rtol=0.05)


@pytest.mark.parametrize(
    "model", [mk.RegressionSurface("age * (year + bump(year))"), mk.PSpline()], ids=str
)
@pytest.mark.parametrize("way", ["extrapolate", "blend", "target", "factors"])
@pytest.mark.slow
def test_the_delta_method_agrees_with_the_paths(denmark, old_men, model, way):
    fit, women = model.fit(old_men), denmark.select(sex="female", age=range(55, 90))
    rule = {
        "extrapolate": None,
        "blend": mk.Blend(model.fit(women), 0.3),
        "target": mk.Target(2030, ex={65: 20}),
        "factors": mk.Improvement(since=1990),
    }[way]
    future = fit.forecast(10, 10_000, 1, rule=rule)
    rates = future.simulated_rates(cohort=1935).to_numpy()[:, 10:]
    chance = np.prod((1 - rates / 2) / (1 + rates / 2), axis=1)
    stated = future.survival(65, 90, cohort=1935, level=0.9)
    assert stated["stderr"] == pytest.approx(chance.std(), rel=0.05)
    assert stated["central"] == pytest.approx(np.median(chance), rel=0.005)


@pytest.mark.parametrize("age", [None, 70])
def test_a_blend_mixes_the_slopes_and_has_no_jump(age):
    model = mk.RegressionSurface("age * year + bump(year, 1985, 5)")
    own = model.fit(exact(PLAIN + np.exp(-(((YEAR - 1985) / 5) ** 2) / 2) / 10))
    other = model.fit(exact(PLAIN - 0.5 - (0.01 + 2e-4 * (AGE - 70)) * (YEAR - 1970)))
    years = range(1990, 2041)
    blended = own.forecast(rule=mk.Blend(other, 0.25, age))
    shift = logits(blended, year=years) - logits(own, year=years)
    gap = 0.01 + 2e-4 * (AGE[:, :1] - 70) * (age is None)
    assert_allclose(shift, -0.25 * gap * np.maximum(np.array(years) - 1995, 0), atol=1e-9)


def test_a_target_is_constrained_least_squares():
    data = simulated(PLAIN, 1)
    future = LINES.fit(data).forecast(rule=mk.Target(2020, qx={80: 0.04, 60: 0.005}))
    qx = (data.deaths / 50_000).to_numpy().ravel()

    def design(age, year):
        x, t = np.broadcast_arrays(np.ravel(age) - 70.0, np.ravel(year) - 1970.0)
        return np.column_stack([x**0, x, t, x * t])

    rows, wanted = design([60, 80], 2020), special.logit([0.005, 0.04])
    weighted = design(AGE, YEAR).T * qx * (1 - qx)
    equations = np.block([[weighted @ design(AGE, YEAR), rows.T], [rows, np.zeros((2, 2))]])
    theirs = np.linalg.solve(equations, [*weighted @ special.logit(qx), *wanted])[:4]
    assert_allclose(logits(future, year=1980), design(AGE[:, 0], 1980) @ theirs, atol=1e-7)
    assert_allclose(future.predict([60, 80], "qx", year=2020), [0.005, 0.04], rtol=1e-9)


@pytest.mark.parametrize("model", [LINES, mk.PSpline()], ids=str)
def test_targets_are_met_exactly(old_men, model):
    future = model.fit(old_men).forecast(rule=mk.Target(2050, ex={65: 24}, mx={60: 0.004}))
    found = future.life_expectancy(65, year=2050, level=0.9)
    assert_allclose(
        [*found.iloc[:3], future.predict(60, year=2050)], [24, 24, 24, 0.004], rtol=1e-7
    )


def test_a_target_for_life_expectancy_takes_the_cheapest_way(old_men):
    fit, ages = LINES.fit(old_men), np.arange(65.0, 100)
    future, root = (
        fit.forecast(rule=mk.Target(2040, ex={65: 23})),
        np.linalg.cholesky(fit.covariance),
    )
    rows = np.column_stack([ages**0, ages, 2040 + 0 * ages, 2040 * ages])

    def shortfall(move):
        alive = np.cumprod(special.expit(-rows @ (fit.params.to_numpy() + root @ move)))
        return 0.5 + alive.sum() + 1.5 * alive[-1] - 23

    rule = {"type": "eq", "fun": shortfall}
    best = optimize.minimize(
        lambda move: move @ move / 1e4, np.zeros(4), constraints=rule, tol=1e-13
    )
    theirs = rows @ (fit.params.to_numpy() + root @ best.x)
    assert_allclose(logits(future, ages, year=2040), theirs, atol=1e-3)


def test_improvement_factors(old_men):
    fit = LINES.fit(old_men)
    qx = fit.predict(measure="qx")
    factors = fit.improvement(1992)
    assert_allclose(factors, 1 - (qx[2012] / qx[1992]) ** (1 / 20))
    for rule in (mk.Improvement(factors), mk.Improvement(since=1992)):
        future = fit.forecast(rule=rule)
        assert_allclose(future.predict(measure="qx")[2032], qx[2012] ** 2 / qx[1992])
        assert_allclose(future.predict(year=2000), fit.fitted[2000])


def test_a_polynomial_that_turns_is_reported():
    down = mk.RegressionSurface("poly(age, 2) + year").fit(exact(-2 - 1e-3 * (AGE - 95) ** 2))
    assert down.predict(94, year=1990) > 0
    with pytest.warns(mk.DataWarning, match=r"turns down after age 95 \(cohort 1910\)"):
        down.life_expectancy(cohort=1910)
    up = mk.RegressionSurface("age + poly(year, 2)").fit(exact(PLAIN + 1.5e-4 * (YEAR - 1970) ** 2))
    up.forecast(20)
    with pytest.warns(mk.DataWarning, match="turns up in 2020"):
        up.forecast(40)
    with pytest.warns(mk.DataWarning, match="turns up in 2020"):
        up.forecast(20).life_table(year=2040)


def test_surfaces_take_part_in_a_backtest(old_men):
    rule = mk.Improvement(0.02)
    scores = mk.backtest([LINES, mk.PSpline()], old_men, 5, origins=2005, rule=rule)
    for model in (LINES, mk.PSpline()):
        future = model.fit(old_men.select(year=slice(None, 2005))).forecast(5, rule=rule)
        miss = np.log(future.rates / old_men.rates).mean(axis=None)
        assert scores.loc[str(model), "bias_log_rate"] == pytest.approx(miss)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda fit: "blend", "Give a mk.Blend"),
        (lambda fit: mk.Blend(LINES), "another fitted surface"),
        (lambda fit: mk.Blend(fit, 2), "weight is 2"),
        (lambda fit: mk.Blend(mk.PSpline().fit(fit.data)), "same likelihood"),
        (lambda fit: mk.Blend(LINES.fit(fit.data.select(age=range(60, 90)))), "age 55 to 59"),
        (lambda fit: mk.Target(2000, ex={65: 20}), "after those of the data"),
        (lambda fit: mk.Target(2030, ex=20), "dict by age"),
        (lambda fit: mk.Target(2030, ex={65: 60}), "No surface"),
        (lambda fit: mk.Target(2030, qx={60: 0.01, 70: 0.05, 80: 0.06}), "No surface"),
        (lambda fit: mk.Improvement(1.5), "0.015 for 1.5%"),
        (lambda fit: mk.Improvement(since=2012), "earlier fitted year"),
    ],
)
def test_bad_rules(old_men, rule, message):
    fit = LINES.fit(old_men)
    with pytest.raises(mk.DataError, match=message):
        fit.forecast(rule=rule(fit))


def test_a_projected_population_loses_exactly_its_deaths(denmark, old_men):
    last = denmark.select(sex="male", year=2012)
    start = last.exposure.loc[40:]
    found = mk.project_population(start, LINES.fit(old_men), 2013, 2080, younger=last)
    totals = found.groupby("year").sum()
    assert totals["population"][2013] == pytest.approx(start.sum())
    assert_allclose(-totals["population"].diff().dropna(), totals["deaths"][:-1], atol=1e-7)
    assert found.loc[2030].index[0] == 57
    with pytest.raises(mk.DataError, match="starts at age 40, and the rates at 55"):
        mk.project_population(start, LINES.fit(old_men), 2013, 2020)


def test_a_stationary_population_stays_as_it_is(denmark):
    table = mk.life_table(denmark.select(sex="female", year=2012))
    found = mk.project_population(table["Lx"], table, 2000, 2010).loc[2010, "population"]
    assert_allclose(found, table["Lx"].loc[10:])


def test_equivalent_ages_against_closed_forms():
    """Halving a Gompertz hazard with this slope makes everyone 7 years younger."""
    ages, slope = np.arange(30, 131), np.log(2) / 7

    def table(level):
        hazard = level * np.exp(slope * ages) * np.expm1(slope) / slope
        return mk.life_table(qx=-np.expm1(-hazard[:80]), age=ages[:80], open_rate=1)

    def expectancy(level, age):
        z = level * np.exp(slope * age) / slope
        return np.exp(z) * special.exp1(z) / slope

    found = mk.equivalent_age(table(2e-5), table(1e-5), 65)
    assert_allclose(found.drop("mean_over_age"), 72, atol=0.01)
    share = optimize.brentq(lambda x: expectancy(1e-5, x) / x - expectancy(2e-5, 65) / 65, 65, 80)
    assert found["mean_over_age"] == pytest.approx(share, abs=0.01)


def test_equivalent_ages_for_many_tables(denmark):
    men = denmark.select(sex="male")
    found = mk.equivalent_age(men.select(year=1974), men)
    assert isinstance(found, pd.DataFrame) and found.shape == (39, 6)
    assert_allclose(found.loc[1974], 65, atol=1e-6)
    with pytest.raises(mk.DataError, match="No age from 80"):
        mk.equivalent_age(men.select(year=1974), men.select(year=2012, age=slice(80, None)))


@pytest.mark.slow
def test_the_explorer_applies_each_rule():
    explorer = mk.widgets.projection()
    start, headlines = explorer.result.life_expectancy(50, year=2012), set()
    for model in explorer.controls["model"].options:
        for rule in explorer.controls["rule"].options:
            explorer.controls["model"].value, explorer.controls["rule"].value = model[1], rule[1]
            assert explorer.error is None
            headlines.add(explorer._view.text)
    assert len(headlines) == 16
    for name, value in {"model": "Straight lines", "rule": "target", "gain": 3}.items():
        explorer.controls[name].value = value
    assert explorer.result.life_expectancy(50, year=2042) == pytest.approx(start + 3)


def test_the_explorer_draws_no_wild_p_spline_and_announces_other_wild_forecasts():
    explorer = mk.widgets.projection()
    for name, value in {"sex": "male", "last_year": 1976}.items():
        explorer.controls[name].value = value
    assert explorer.error is None and "no population has kept up" in explorer._view.text
    explorer.controls["model"].value = "P-spline"  # whose limits would be 0.1 and 1,175.8
    assert "too wild to draw" in str(explorer.error) and not explorer._view.panels


def test_erratic_projections_are_reported(hmd_folder, old_men):
    usa = mk.hmd.load("USA", folder=hmd_folder).select(
        sex="male", age=range(50, 91), year=slice(1960, 2019)
    )
    with pytest.warns(mk.DataWarning, match='erratic.*criterion="qbic"'):
        future = mk.PSpline().fit(usa).forecast()
    with pytest.warns(mk.DataWarning, match="limits mean little"):
        future.predict(70, level=0.9)
    with pytest.warns(mk.DataWarning, match="has it rise in 201"):
        mk.RegressionSurface("age + year + bump(year, 2012, 5)").fit(old_men).forecast()


def test_a_population_may_follow_observed_rates(denmark):
    men = denmark.select(sex="male")
    found = mk.project_population(men.exposure.loc[60:, 1980], men, 1980, 2000)
    ours, counted = found.loc[2000, "population"].loc[80:90], men.exposure.loc[80:90, 2000]
    assert_allclose(ours, counted, rtol=0.04)
    with pytest.warns(mk.DataWarning, match="look like groups"):
        mk.project_population({60: 5, 65: 4, 70: 3}, men, 1980, 1981)
