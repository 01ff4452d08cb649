"""A backtest's interval score, against the formula."""

import numpy as np
import pytest
from scipy import stats

import mortkit as mk
from mortkit.fitting.scores import _judged


def test_the_score_is_the_width_and_a_multiple_of_the_miss():
    inside, score = _judged(np.array([1.5, 0.5, 2.1, np.nan]), (1, 2), level=0.9)
    np.testing.assert_allclose(inside, [1, 0, 0, np.nan])
    np.testing.assert_allclose(score, [1, 11, 3, np.nan])


def test_honest_limits_beat_wide_and_narrow_ones():
    values = stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000))
    mean = {z: _judged(values, (-z, z), 0.9)[1].mean() for z in (1, 1.5, 1.645, 1.8, 4)}
    assert min(mean, key=mean.get) == 1.645
    assert mean[1.645] == pytest.approx(4 * stats.norm.pdf(1.645) / 0.1, rel=0.002)


def test_a_backtest_scores_the_limits_that_a_forecast_gives(denmark):
    old_men = denmark.select(sex="male", age=slice(65, None)).with_open_age(90)
    # A backtest adds the chance in future deaths, which a thousand Denmarks do not have.
    old_men = mk.MortalityData(
        old_men.to_frame().eval("deaths = 1000 * deaths\nexposure = 1000 * exposure")
    )
    scores = mk.backtest(mk.LeeCarter(), old_men, 15, origins=1995, age=65, level=0.5, paths=2000)
    future = mk.LeeCarter().fit(old_men.select(year=slice(None, 1995))).forecast(15, 2000, 1)
    limits = future.life_expectancy(65, level=0.5)
    truth = mk.life_expectancy(old_men, 65).loc[1996:2010]
    miss = (truth - limits["upper"]).clip(lower=0) + (limits["lower"] - truth).clip(lower=0)
    by_hand = (limits["upper"] - limits["lower"] + 4 * miss).mean()
    assert scores.loc["LeeCarter", "interval_score_ex"] == pytest.approx(by_hand, rel=0.05)
    assert scores.loc["No change"].filter(like="interval_score").isna().all()
