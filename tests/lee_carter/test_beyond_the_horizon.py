"""A forecast goes on as far as a question needs."""

import numpy as np
import pandas as pd
import pytest

import mortkit as mk

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.DataWarning")
CASES = {
    "Lee-Carter": (mk.LeeCarter(), {}),
    "observed": (mk.LeeCarter(), {"jump_off": "observed", "leave_out": [2011, 2012]}),
    "M7": (mk.M7(), {"drift_error": False}),
    "ARIMA": (mk.APC(), {"arima": (0, 1, 1), "cohort_arima": (2, 0, 0)}),
}


@pytest.fixture(params=CASES, scope="module")
def short_and_long(request, old_men):
    model, options = CASES[request.param]
    fit = model.fit(old_men)
    return fit.forecast(5, 4000, 1, **options), fit.forecast(45, 4000, 2, **options)


def test_an_annuity_for_a_cohort_needs_no_horizon(old_men):
    fit = mk.LeeCarter().fit(old_men)
    value = fit.forecast().annuity(65, 0.02, cohort=1950)
    assert value == pytest.approx(fit.forecast(60).annuity(65, 0.02, cohort=1950), rel=1e-12)
    assert value == pytest.approx(fit.annuity(65, 0.02, cohort=1950), rel=1e-12)


def test_it_goes_on_as_a_longer_forecast_would(short_and_long):
    short, long = short_and_long
    pd.testing.assert_series_equal(short.predict(year=2055), long.predict(year=2055), rtol=1e-9)
    ours, theirs = (np.log(one.simulated_rates([55, 80], year=2055)) for one in (short, long))
    # With 4,000 paths, the ratio of two standard deviations has a standard error of 1.6%.
    np.testing.assert_allclose(ours.std(), theirs.std(), rtol=0.05)
    assert (abs(ours.mean() - theirs.mean()) < 0.07 * theirs.std()).all()
    assert short.horizon == 5 and short.rates.columns[-1] == 2017


def test_each_path_stays_the_same_however_far_it_goes(short_and_long):
    short, _ = short_and_long
    near, far = (short.simulated_rates(55, year=[2015, 2025, end]) for end in (2030, 2060))
    np.testing.assert_allclose(near[2015], short.simulated_rates(55, year=2015), rtol=1e-9)
    np.testing.assert_allclose(near[[2015, 2025]], far[[2015, 2025]], rtol=1e-9)


def test_a_forecast_without_a_seed_gives_the_same_answer_twice(old_men):
    future = mk.LeeCarter().fit(old_men).forecast(2, 50)
    first, second = (future.life_expectancy(65, cohort=1960, level=0.9) for _ in range(2))
    pd.testing.assert_series_equal(first, second)
