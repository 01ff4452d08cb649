"""Every kind of data, fit and forecast answers to the same verbs."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from matplotlib import pyplot

import mortkit as mk
from tests.promises import results

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.DataWarning")
HOSTILE = '<img src=x onerror="alert(1)">$a$'
# For each kind of result, a year for which it has a life table.
KINDS = {
    "Gompertz": 2010,
    "Brass": 2010,
    "LeeCarter": 2010,
    "surface": 2010,
    "mix": 2010,
    "forecast, Plat": 2020,
    "forecast, PSpline": 2020,
}
OF_TABLES = {
    "life_expectancy": lambda table, **more: mk.life_expectancy(table, [65, 70], **more),
    "annuity": lambda table, **more: mk.annuity(table, 65, 0.02, "immediate", term=9, **more),
    "insurance": lambda table, **more: mk.insurance(table, 65, 0.02, deferred=2, **more),
    "survival": lambda table, **more: mk.survival(table, 65, 85.5, **more),
    "abridge": lambda table, **more: mk.abridge(table, 10, **more)["ex"],
    "unabridge": lambda table, **more: mk.unabridge(table, **more)["ex"],
    "inequality": lambda table, **more: mk.lifespan_inequality(table, "gini", age=65, **more),
}


@pytest.fixture(scope="module")
def everything():
    return results.everything(with_bayes=False)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def drawn(ax):
    """The lines and the points of a plot, as Series."""
    series = {"-": [], "--": [], "None": []}
    for line in ax.lines:
        series[line.get_linestyle()].append(pd.Series(*line.get_xydata().T[::-1]))
    return series["-"] + series["--"], series["None"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("verb", OF_TABLES)
def test_a_function_of_a_life_table_takes_a_fit_or_a_forecast(everything, kind, verb):
    result, year = everything[kind], KINDS[kind]
    expected = OF_TABLES[verb](result.life_table(year=year))
    np.testing.assert_allclose(OF_TABLES[verb](result, year=year), expected, rtol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_the_life_table_of_a_result_is_its_own(everything, kind):
    result = everything[kind]
    pd.testing.assert_frame_equal(mk.life_table(result, radix=1), result.life_table(radix=1))
    for plot in (mk.plots.survival, mk.plots.deaths):
        ours, theirs = (plot(one).lines[-1].get_xydata() for one in (result, result.life_table()))
        np.testing.assert_array_equal(ours, theirs)
    last = np.asarray(result.predict()).reshape(len(result.predict()), -1)[:, -1]
    np.testing.assert_allclose(mk.plots.rates(result).lines[-1].get_ydata(), last)


def test_functions_of_two_tables_take_fits_and_forecasts(denmark):
    women, men = (mk.LeeCarter().fit(denmark.select(sex=sex)) for sex in ("female", "male"))
    ahead = women.forecast(seed=1)
    parts = mk.decompose(men, ahead, year=2050)
    gap = ahead.life_expectancy(year=2050) - men.life_expectancy(year=2050)
    assert parts.sum() == pytest.approx(gap, abs=1e-9)
    law = mk.laws.Kannisto().fit(denmark.select(sex="male", year=2012, age=range(60, 99)))
    np.testing.assert_allclose(mk.equivalent_age(law, law, 70), 70, atol=1e-6)
    assert mk.Brass(law).fit(law.life_table()).params.tolist() == pytest.approx([0, 1], abs=1e-4)
    # A Poisson fit gives each age its deaths, so over all the years the ratio is 1.
    expected = denmark.select(sex="male").deaths.sum() / mk.mortality_ratio(men.data, men)
    assert expected.sum() == pytest.approx(men.data.deaths.sum().sum(), rel=1e-7)
    pd.testing.assert_series_equal(
        mk.standardised_rate(ahead), mk.standardised_rate(ahead.to_data()), rtol=1e-9
    )


def test_limits_cohorts_and_rules_pass_through_the_functions(everything):
    future = everything["forecast, LeeCarter"]
    pd.testing.assert_series_equal(
        mk.annuity(future, 65, 0.02, cohort=1950, level=0.9),
        future.annuity(65, 0.02, cohort=1950, level=0.9),
    )
    table = mk.life_table(future, year=2020, open_rate=0.25, radix=10)
    assert (table["ex"].iloc[-1], table["lx"].iloc[0]) == (4, 10)
    with pytest.raises(mk.DataError, match="its own interval"):
        mk.life_expectancy(future, 65, level=0.9, method="chiang")
    for model in (mk.LeeCarter(), everything["Brass"].model):
        with pytest.raises(mk.DataError, match="has not been fitted"):
            mk.life_expectancy(model)


def test_a_year_can_be_chosen_from_data_too(denmark):
    pd.testing.assert_frame_equal(
        mk.life_table(denmark, year=2000), mk.life_table(denmark.select(year=2000))
    )
    with pytest.raises(mk.DataError, match="goes with no cohort="):
        mk.life_table(denmark, year=2000, cohort=1920)


@pytest.mark.parametrize("kind", [*KINDS, "PSpline", "forecast, LeeCarter"])
def test_a_year_is_plotted_by_age(everything, kind):
    result, year = everything[kind], KINDS.get(kind, 2010)
    ages = [60, 65, 70, 75]
    ax = result.plot(year=year, age=ages, level=0.9)
    (line,), points = drawn(ax)
    assert ax.get_xlabel() == "Age" and line.index.tolist() == ages
    limits = result.predict(ages, year=year, level=0.9)
    if kind == "mix":  # its ages are groups
        limits = result.predict(year=year, level=0.9).loc[ages]
    np.testing.assert_allclose(line, limits["central"])
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == limits["upper"].max()
    data = getattr(result, "fit", result).data
    if year > 2012:
        assert points == []
    else:
        np.testing.assert_allclose(points[0].loc[ages], data.select(year=year).rates.loc[ages])


@pytest.mark.parametrize("kind", ["law", "LeeCarter", "surface", "mix", "forecast, PSpline"])
def test_an_age_is_plotted_over_the_years(everything, kind):
    result = everything.get(kind) or mk.laws.Gompertz().fit(everything["LeeCarter"].data)
    ax = result.plot(age=70, year=slice(2000, 2010))
    (line,), (points,) = drawn(ax)
    rates = getattr(result, "fit", result).data.rates.loc[70, 2000:2010]
    assert ax.get_xlabel() == "Year" and line.index.tolist() == rates.index.tolist()
    np.testing.assert_allclose(line, result.predict(year=slice(2000, 2010)).loc[70])
    np.testing.assert_allclose(points, rates)


def test_years_in_and_beyond_the_data_and_several_populations_share_a_plot(everything):
    lines, points = drawn(everything["forecast, LeeCarter"].plot(year=[2000, 2060]))
    assert [one.notna().all() for one in (*lines, *points)] == [True, True, True, False]
    lines, points = drawn(everything["LiLee"].plot(year=2000, age=slice(70, 79)))
    assert [len(one) for one in (*lines, *points)] == [10] * 4
    (line,), (points,) = drawn(everything["LeeCarter, open"].plot(year=[2000], age=range(60, 80)))
    assert line.index.tolist() == points.index.tolist() == [60, 65, 70, 75]
    with pytest.raises(mk.DataError, match="single number"):
        everything["LeeCarter"].plot(year=2000, age=70)
    with pytest.raises(mk.DataError, match="Give one"):
        everything["Gompertz"].plot(age=[60, 70], to_age=100)


@pytest.mark.parametrize(
    "call",
    [
        "LeeCarter()",
        "LeeCarter(clip=2, terms=2)",
        "LiLee(across='region', method='svd')",
        "FixedEffects(degrees=[2, 3])",
        "AgePeriodCohort(period=['free', 1], constraints={'kt': 0})",
        "RegressionSurface('poly(age, 2) * year', variance='age', eliminate=0.05)",
        "PSpline(smoothing=[10, 100], order=1)",
        "LatentDistribution(across='county', age_bandwidth=3)",
        "CredibilityMix('Iceland', method='holdout', weights={'Norway': 1})",
        "Reconstruction(last_known_age=65, method='nonparametric')",
        "bayes.Gompertz(seed=1, slope_prior=[0.1, 0.01])",
    ],
)
def test_a_model_s_repr_is_the_call_that_makes_it(call):
    assert repr(eval(f"mk.{call}")) == call


def test_formulas_and_settings_show_and_rows_keep_their_short_names(everything):
    assert repr(mk.laws.Makeham(fixed={"c": 0})) == (
        "Makeham(fixed={'c': 0}): hazard = a * exp(b * x) + c"
    )
    assert repr(everything["Brass"].model) == "Brass(<MortalityData>)"
    assert "<81 values from 0.0001 to 0.02>" in repr(everything["latent, published"])
    for name in ("surface", "forecast, surface"):
        assert "'poly(age, 2) * year + bump(year)'" in repr(everything[name])
    assert mk.compare([everything["PSpline"], everything["CBD"]]).index.sort_values().tolist() == [
        "CBD",
        "PSpline",
    ]


def test_everything_shows_as_html_and_then_pickles(everything):
    for name, thing in everything.items():
        page = BeautifulSoup(thing._repr_html_(), "html.parser")
        assert "age" in [cell.text for cell in page.select("th")], name
        assert [note.text for note in page.select("li")] == getattr(thing, "notes", []), name
        text = repr(thing)
        for again in (pickle.loads(pickle.dumps(thing)), copy.deepcopy(thing)):
            assert repr(again) == text, name


def test_a_model_with_a_lambda_pickles_with_its_fit_and_forecast(old_men):
    middle = 72
    model = mk.AgePeriodCohort(
        period=[1, lambda age: age - middle], constraints={"kt": lambda year: 0 * year + 1}
    )
    future = model.fit(old_men).forecast(seed=1)
    again = pickle.loads(pickle.dumps(future))
    pd.testing.assert_frame_equal(again.simulated_rates(70), future.simulated_rates(70))
    pd.testing.assert_series_equal(again.model.fit(old_men).params, future.fit.params)


def test_labels_are_escaped_in_html(denmark):
    frame = denmark.select(age=range(60, 70), year=slice(2000, 2012)).to_frame()
    frame[HOSTILE] = frame.pop("sex").map({"female": HOSTILE, "male": "<b>men"})
    data = mk.MortalityData(frame, source=HOSTILE)
    coherent = mk.LiLee(HOSTILE).fit(data)
    mix = mk.CredibilityMix("<b>men", HOSTILE).fit(data)
    for thing in (data, mk.laws.Gompertz().fit(data), coherent.summary(), coherent.forecast(), mix):
        page = BeautifulSoup(thing._repr_html_(), "html.parser")
        assert HOSTILE in page.text and not page.select("img, b")
        assert "tex2jax_ignore" in page.div["class"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [("M", "male"), ("f", "female"), ("Women", "female"), (["F", "men"], ["female", "male"])],
)
def test_a_sex_is_selected_as_a_file_would_write_it(denmark, written, meant):
    ours, plain = denmark.select(sex=written), denmark.select(sex=meant)
    assert ours.dims == plain.dims
    pd.testing.assert_frame_equal(ours.rates, plain.rates)
