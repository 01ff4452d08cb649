"""A forecast that starts far from the data, or outruns history, warns as it is made."""

import pickle

import numpy as np
import pytest

import mortkit as mk
from tests.support import surface
from tests.validation.forms import ABRIDGED, rates_only

pytestmark = pytest.mark.filterwarnings("ignore:The model stops before")
FAR, WILD = "starts far from the data", "a pace that no population has kept up"


@pytest.fixture(scope="module")
def hungary(hmd_folder):
    return mk.hmd.load("HUN", folder=hmd_folder).select(year=slice(1960, 2013)).with_open_age(100)


def falling(pace, ages=range(55, 90)):
    years = np.arange(1990, 2020)
    rates = 0.005 * np.exp(0.1 * (np.array(ages)[:, None] - 55) - pace * (years - 2019))
    return surface(ages, years, deaths=1e6 * rates, exposure=1e6)


def test_a_far_start_warns_with_figures_and_a_remedy_that_works(hungary):
    fit = mk.LeeCarter().fit(hungary.select(sex="male"))
    said = r'is 67\.2 in 2014, and was observed to be 72\.1 in 2013\. Give jump_off="observed"'
    with pytest.warns(mk.DataWarning, match=said) as caught:
        future = fit.forecast()
    assert [one.filename for one in caught] == [__file__]
    assert future.life_expectancy(0, year=2014) == pytest.approx(67.21, abs=0.005)
    mended = fit.forecast(jump_off="observed").life_expectancy(0, year=2014)
    assert mended == pytest.approx(72.26, abs=0.2)  # as observed in 2014


@pytest.mark.parametrize(
    "fitted",
    [
        lambda men: mk.LeeCarter().fit(ABRIDGED(men)),
        lambda men: mk.LeeCarter(method="svd").fit(rates_only(ABRIDGED(men))),
        lambda men: mk.LeeCarter().fit(ABRIDGED(men)).bootstrap(5, 1, n_jobs=1),
        lambda men: pickle.loads(pickle.dumps(mk.LeeCarter().fit(ABRIDGED(men)))),
        lambda men: mk.RegressionSurface("age + year").fit(men.select(age=range(40, 90))),
    ],
    ids=["grouped", "rates", "bootstrap", "pickle", "surface"],
)
def test_a_far_start_warns_in_other_forms(hungary, fitted):
    fit = fitted(hungary.select(sex="male"))
    with pytest.warns(mk.DataWarning, match=FAR):
        fit.forecast()


def test_of_several_populations_only_the_one_that_is_off_warns(hungary):
    fits = mk.fit_groups(mk.LeeCarter(), ABRIDGED(hungary), n_jobs=1)
    fits["female"].forecast()
    with pytest.warns(mk.DataWarning, match=FAR):
        fits["male"].forecast()


def test_m6_keeps_its_numbers_for_french_women_and_warns(hmd_folder):
    france = mk.hmd.load("FRATNP", folder=hmd_folder)
    fit = mk.M6().fit(france.select(sex="female", age=range(55, 90), year=slice(1970, 2018)))
    with pytest.warns(mk.DataWarning, match=f"{WILD}.*without a cohort term"):
        future = fit.forecast(20)
    assert future.life_expectancy(65, year=2038) == pytest.approx(14.1, abs=0.05)


def test_wild_p_splines_warn_and_so_do_limits_that_say_nothing(denmark):
    older = denmark.select(age=range(50, 91))
    with pytest.warns(mk.DataWarning, match=f"{WILD}.*mk.Improvement"):
        mk.PSpline().fit(older.select(sex="male", year=slice(None, 1976))).forecast(30)
    with pytest.warns(mk.DataWarning, match="says next to nothing"):
        mk.PSpline(criterion="qbic").fit(
            older.select(sex="female", year=slice(2010, None))
        ).forecast(30)


@pytest.mark.parametrize(
    "model", [mk.LeeCarter(), mk.CBD(), mk.RegressionSurface("age + year")], ids=str
)
def test_a_pace_beyond_the_records_warns_either_way(model):
    model.fit(falling(0.02)).forecast(20)
    for pace, record in [(0.05, "gain"), (-0.03, "loss")]:
        with pytest.warns(mk.DataWarning, match=f"{WILD}.*record {record}"):
            model.fit(falling(pace)).forecast(20)


def test_a_forecast_that_goes_on_beyond_its_horizon_is_checked_again():
    future = mk.LeeCarter().fit(falling(-0.02)).forecast(3)
    with pytest.warns(mk.DataWarning, match=WILD):
        future.annuity(65, 0.02, cohort=1970)


def test_a_last_year_that_is_left_out_is_not_the_start(old_men):
    frame = old_men.to_frame()
    frame.loc[frame["year"] == 2012, "deaths"] *= 1.5
    mk.LeeCarter().fit(frame).forecast(leave_out=2012)
    mk.ConvergingTrend().fit(frame).forecast(leave_out=2012)
