"""Survival, annuities and insurance. Published values are in test_validation.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mortkit as mk

TINY = mk.life_table(qx=[0.1, 0.5, 1], age=[0, 1, 2])
STEADY = mk.life_table(mx=[0.05] * 3, age=["60", "61-69", "70+"], ax="constant")


@pytest.mark.parametrize(("interest", "cover", "due"), [(0, 1, 2.35), (0.05, 0.892128, 2.265306)])
def test_case_17a(interest, cover, due):
    assert mk.insurance(TINY, 0, interest) == pytest.approx(cover, abs=1e-6)
    assert mk.annuity(TINY, age=0, interest=interest, timing="due") == pytest.approx(due, abs=1e-6)
    assert mk.annuity(TINY, 0, interest, "immediate") == pytest.approx(due - 1, abs=1e-6)


def test_case_17b():
    halved = mk.life_table(qx=[0.05, 0.25, 1], age=[0, 1, 2])
    assert mk.annuity(halved, 0, 0, growth=0) == pytest.approx(2.6625)
    assert mk.annuity(TINY, 0, 0, growth=0, qx_factor=0.5) == pytest.approx(2.6625)
    assert mk.annuity(TINY, 0, 0, growth=0.1, qx_factor=0.5) == pytest.approx(1 + 1.045 + 0.862125)
    assert mk.annuity(TINY, 0, 0, qx_factor=3) == pytest.approx(1.7)


@pytest.mark.parametrize("age", [60, 64.3, 95])
@pytest.mark.parametrize("term", [None, 1, 7, 60])
@pytest.mark.parametrize(("deferred", "growth", "frequency"), [(0, 0, 1), (4.5, 0.02, 12)])
@pytest.mark.parametrize("interest", [0.03, -0.01])
@pytest.mark.slow
def test_a_constant_hazard_payment_by_payment(age, term, deferred, growth, frequency, interest):
    periods = np.arange((term or 2000) * frequency)
    start, sums = deferred + periods / frequency, (1 + growth) ** (periods // frequency)
    end, force = start + 1 / frequency, np.log1p(interest)
    terms = {"term": term, "deferred": deferred, "growth": growth, "frequency": frequency}
    for timing, times in {"due": start, "immediate": end}.items():
        expected = sums @ np.exp(-(0.05 + force) * times) / frequency
        assert mk.annuity(STEADY, age, interest, timing, **terms) == pytest.approx(expected)
    cover = sums @ ((np.exp(-0.05 * start) - np.exp(-0.05 * end)) * np.exp(-force * end))
    assert mk.insurance(STEADY, age, interest, **terms) == pytest.approx(cover)
    if term:
        expected = cover + sums[-1] * np.exp(-(0.05 + force) * end[-1])
        assert mk.insurance(STEADY, age, interest, endowment=True, **terms) == pytest.approx(
            expected
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The open group 99")  # the identities hold in it all the same
def test_identities_on_real_tables(denmark):
    ages = [0, 65, 99]
    due = mk.annuity(denmark, ages, 0.03)
    assert due.index.names == ["sex", "year", "age"]
    assert_allclose(mk.insurance(denmark, ages, 0.03), 1 - 0.03 / 1.03 * due)
    split = mk.annuity(denmark, ages, 0.03, term=10) + mk.annuity(denmark, ages, 0.03, deferred=10)
    assert_allclose(split, due)
    daily = mk.annuity(denmark, ages, 0, frequency=365)
    assert_allclose(daily, mk.life_expectancy(denmark, ages) + 0.5 / 365, atol=1e-5)
    abridged = mk.annuity(mk.abridge(denmark), 67, 0.03)
    assert_allclose(abridged, mk.annuity(denmark, 67, 0.03), atol=0.05)


def test_survival(denmark):
    lx = mk.life_table(denmark)["lx"].unstack()
    assert_allclose(mk.survival(denmark, 65, 85), lx[85] / lx[65])
    assert mk.survival(STEADY, 62.5, 130) == pytest.approx(np.exp(-0.05 * 67.5))
    assert mk.survival(TINY, [0, 2.5], 2.75).tolist() == pytest.approx([0.45 / 4, 0.5])
    assert mk.survival(TINY, 1, 50) == 0


@pytest.mark.parametrize("value", [mk.annuity, mk.insurance])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interest": -1}, "interest rate is -1.*-100%"),
        ({"interest": -1.5}, "-100%"),
        ({"interest": np.nan}, "interest rate is nan"),
        ({"interest": "2%"}, "0.02 for 2%"),
        ({"interest": -0.2}, "no finite value"),
        ({"growth": 0.5}, "no finite value"),
        ({"age": 59}, "first age is 60"),
        ({"term": 2.5}, "term is 2.5"),
        ({"deferred": -1}, "deferred is -1"),
        ({"frequency": 0}, "frequency is 0"),
    ],
)
def test_bad_contracts(value, change, message):
    with pytest.raises(mk.DataError, match=message):
        value(STEADY, **{"age": 60, "interest": 0.02} | change)


def test_a_factor_on_q_applies_to_each_year_of_a_group(denmark):
    single, grouped = (mk.annuity(t, 85, 0.02, qx_factor=2) for t in (denmark, mk.abridge(denmark)))
    assert_allclose(grouped, single, rtol=0.12)


def test_other_bad_input():
    with pytest.warns(mk.DataWarning, match="is 200% a year"):
        mk.annuity(TINY, 0, 2)
    with pytest.raises(mk.DataError, match="Nobody reaches age 3"):
        mk.annuity(TINY, 3, 0)
    with pytest.raises(mk.DataError, match="to_age is 0"):
        mk.survival(TINY, 1, 0)
    with pytest.raises(mk.DataError, match="Give term"):
        mk.insurance(TINY, 0, 0, endowment=True)
