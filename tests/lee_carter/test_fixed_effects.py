"""The fixed-effects models, against plain means and planted effects."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import mortkit as mk
from tests.support import surface
from tests.surfaces.test_surfaces import AGE, PLAIN, YEAR, simulated


def with_cohorts(frame):
    cells = frame.stack()
    return cells.set_axis(cells.index.get_level_values(1) - cells.index.get_level_values(0))


def odds_of(rates):
    return special.logit(rates / (1 + rates / 2))


@pytest.mark.parametrize("period", ["additive", "lee-carter"])
def test_the_effects_are_plain_means(old_men, period):
    logits = odds_of(old_men.rates)
    centred = logits.sub(logits.mean(axis=1), axis=0)
    kt = centred.mean()
    bx = centred @ kt / (kt @ kt) if period == "lee-carter" else 0 * centred[2000] + 1
    fit = mk.FixedEffects(period=period, cohort=True).fit(old_men)
    assert_allclose(fit.kt, kt)
    assert_allclose(fit.bx, bx)
    assert_allclose(fit.gc, with_cohorts(centred - np.outer(bx, kt)).groupby(level=0).mean())
    future = fit.forecast(10, jump_off="observed", leave_out=slice(None, 1989))
    drift = (kt[2012] - kt[1990]) / 22
    expected = logits.loc[80, 2012] + 10 * drift * bx[80] + fit.gc[1942] - fit.gc[1932]
    assert odds_of(future.rates.loc[80, 2022]) == pytest.approx(expected)
    assert_allclose(future.gc, fit.gc.mean(), atol=1e-4)


def test_wilmoth_s_terms_are_the_svd_of_the_additive_residuals(old_men):
    additive = mk.FixedEffects().fit(old_men)
    singular = np.linalg.svd(additive.residuals, compute_uv=False)
    fit = mk.FixedEffects(terms=2).fit(old_men)
    assert fit.deviance == pytest.approx((singular[2:] ** 2).sum())
    assert (additive.n_params, fit.n_params) == (73, 35 * 39 - (34 - 2) * (38 - 2))


def test_a_planted_cohort_effect_is_recovered():
    def effect(cohort):
        return 0.1 * np.sin(cohort / 1.5)

    fit = mk.FixedEffects(cohort=True, clip=10).fit(simulated(PLAIN + effect(YEAR - AGE), 3))
    assert np.abs(fit.gc - effect(fit.gc.index.to_numpy())).max() < 0.04
    assert np.polyfit(effect(fit.gc.index), fit.gc, 1)[0] == pytest.approx(1, abs=0.03)


def test_polynomial_reductions(old_men):
    whole, reduced = (
        mk.FixedEffects(cohort=True, degrees=d).fit(old_men) for d in (None, (3, 4, 5))
    )
    for effect, degree in (("ax", 3), ("kt", 4)):
        values = getattr(whole, effect)
        line = np.polynomial.Polynomial.fit(values.index, values, degree)
        assert_allclose(getattr(reduced, effect), line(values.index.to_numpy()), atol=1e-10)
    assert_allclose(np.diff(reduced.gc, 6), 0, atol=1e-12)
    assert reduced.n_params == 1 + 3 + 4 + 5 - 1 and pd.notna(reduced.stderr).all()


def test_bad_input():
    with pytest.raises(mk.DataError, match="one for age, one for year"):
        mk.FixedEffects(degrees=(3, 4, 9))
    with pytest.raises(mk.DataError, match=r"age 61 \(year 2000\).*no deaths"):
        mk.FixedEffects().fit(surface([60, 61], range(2000, 2003), deaths=[[1], [0]], exposure=9))
