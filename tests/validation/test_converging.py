"""A sample of the backtests on the Validation page, and the bundled long-term pace."""

import numpy as np
import pytest

from mortkit.converging.long_term import BUNDLED
from tests.validation import converging

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("hmd_folder")]


def test_the_bundled_pace_is_the_median_of_the_past():
    found = converging.past_median().loc[:100]
    bundled = np.interp(found.index, list(BUNDLED), list(BUNDLED.values()))
    assert np.abs(found - bundled).max() < 0.3 and np.abs(found - bundled).mean() < 0.1


def test_a_sample_of_the_backtests():
    codes = np.random.default_rng(0).choice(list(converging.countries()), 6, replace=False).tolist()
    found = converging.figures(converging.sweep(codes, origins=(1980, 2000), paths=100))
    assert (found.xs("No hindsight", level="model")["mae_ex ratio"] < 0.85).all()
    bundled = found.xs("Bundled", level="model")
    assert (bundled["mae_ex ratio"] < 0.8).all()
    assert (bundled["interval_score_ex ratio"] < [0.55, 0.75]).all()
    assert bundled["coverage_rate"].between(0.85, 0.95).all()
