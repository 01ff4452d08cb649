"""An analyst's own file: a simulated pension fund, with few people at the highest ages."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.support import data_from


@pytest.fixture(scope="module")
def sheet():
    year, age = (at.ravel() for at in np.meshgrid(range(2005, 2024), range(55, 101)))
    exposure = np.round(1500 * np.exp(-(((age - 66) / 14) ** 2)), 2)
    rates = 0.011 * np.exp(0.105 * (age - 65) - 0.018 * (year - 2005))
    deaths = np.random.default_rng(1).poisson(exposure * rates)
    exposure[(age >= 99) & (year == 2010)] = deaths[(age >= 97) & (year == 2010)] = 0
    return pd.DataFrame({"Year": year, "Age": age, "Person-years": exposure, "Deaths": deaths})


def test_a_frame_is_read_like_its_file(sheet, tmp_path):
    sheet.to_csv(tmp_path / "fund.csv", index=False)
    expected = mk.read(tmp_path / "fund.csv").to_frame()
    tidy = expected[["year", "age", "deaths", "exposure"]]
    for data in (
        mk.read(sheet),
        mk.read(sheet.set_index(["Year", "Age"])),
        mk.read(tidy.set_index("age")),
        mk.read(tidy.assign(expected=0.5), columns={"expected": None}),
    ):
        pd.testing.assert_frame_equal(data.to_frame(), expected)
    with pytest.raises(mk.DataError, match="Did you mean 'exposure'"):
        mk.read(tmp_path / "fund.csv", columns={"Person-years": "expsure"})


def test_the_open_age_that_is_advised_works(sheet):
    fund = mk.read(sheet)
    with pytest.raises(mk.DataError, match=r"with_open_age\(96\)"):
        mk.life_table(fund)
    with pytest.warns(mk.DataWarning, match="reach 96 another 34"):  # from very few deaths
        assert np.isfinite(mk.life_table(fund.with_open_age(96))["ex"]).all()


def test_an_open_group_that_drifts_to_great_ages_is_named():
    rates = np.outer([0.1, 0.3], 0.9 ** np.arange(5)).ravel()
    data = data_from(age=np.repeat(["90-94", "95+"], 5), year=[*range(2000, 2005)] * 2, mx=rates)
    with pytest.warns(mk.DataWarning, match="pace that no population has kept up"):
        future = mk.LeeCarter(method="svd").fit(data).forecast(20)
    future.life_expectancy(90, year=2005)
    with pytest.warns(mk.DataWarning, match=f"another {1 / (0.3 * 0.9**24):.1f} years"):
        future.annuity(90, 0.02, year=2024)


def test_a_period_is_not_compared_with_its_first_year(old_men):
    with pytest.raises(mk.DataError, match="is 6 years long, and that of the standard 1"):
        mk.mortality_ratio(old_men.group_years(10), old_men)
    pooled = old_men.sum_over("year")
    assert_allclose(pooled.deaths, old_men.deaths.sum(axis=1))
    assert mk.mortality_ratio(pooled, pooled) == pytest.approx(1)


@pytest.mark.parametrize("model", [mk.laws.Gompertz(), mk.LeeCarter(), mk.PSpline()], ids=str)
def test_a_fit_prices_as_its_table_does(model, denmark):
    fit = model.fit(denmark.select(sex="male", age=slice(60, None), year=slice(2005, None)))
    table, terms = fit.life_table(year=2012), {"qx_factor": 0.9, "term": 10}
    assert_allclose(fit.survival(65, [75, 85], year=2012), mk.survival(table, 65, [75, 85]))
    assert_allclose(fit.survival([65, 70], 85, year=2012), mk.survival(table, [65, 70], 85))
    assert_allclose(fit.annuity(65, 0.03, year=2012, **terms), mk.annuity(table, 65, 0.03, **terms))
    assert_allclose(
        fit.insurance(65, 0.03, year=2012, endowment=True, **terms),
        mk.insurance(table, 65, 0.03, endowment=True, **terms),
    )
    with pytest.raises(mk.DataError, match="from age to to_age"):
        fit.survival(85, 65)


def test_one_age_of_a_group_has_a_probability_for_one_year(old_men):
    fit = mk.LeeCarter().fit(old_men.group_ages(5))
    rate = fit.predict(65, year=2012)
    assert fit.predict(65, "qx", year=2012) == pytest.approx(rate / (1 + rate / 2))
    rate = fit.predict(year=2012)[65]
    assert fit.predict(measure="qx", year=2012)[65] == pytest.approx(5 * rate / (1 + 2.5 * rate))


def test_a_horizon_in_decades_is_pointed_out(old_men):
    fit = mk.LeeCarter().fit(old_men.select(year=[1980, 1990, 2000, 2010]))
    assert fit.forecast(3).rates.columns.tolist() == [2020, 2030, 2040]
    with pytest.warns(mk.DataWarning, match="runs to 2310. For 30 years, give horizon=3"):
        fit.forecast(30)


def test_a_fund_beside_its_nation(old_men):
    nation = mk.combine({"DNK": old_men}).select(region="DNK")
    cells = old_men.to_frame().eval("deaths = deaths * 0.007").eval("exposure = exposure * 0.01")
    both = mk.combine({"fund": mk.MortalityData(cells), "nation": nation})
    with pytest.warns(mk.DataWarning, match="level is lost"):
        mk.CredibilityMix("fund").fit(both)
    assert "level is lost" not in str(mk.CredibilityMix("fund", method="holdout").fit(both).notes)


def test_a_control_cannot_be_replaced_by_its_value():
    with pytest.raises(TypeError, match=r"controls\['sex'\].value = 'male'"):
        mk.widgets.life_table().controls["sex"] = "male"
