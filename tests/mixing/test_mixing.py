"""Credibility mixing, against the paper's table, sums by hand and known truths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit

import mortkit as mk
from tests.support import ROOT
from tests.widgets.rate_explorer import pictures

Mix = mk.CredibilityMix
AGES, YEARS = np.arange(70, 100), np.arange(2000, 2010)
CURVE = expit(-10.5 + 0.105 * AGES)
METHODS = ["published", "holdout"]


def regions(random=None, years=YEARS, **rates_and_sizes):
    """Each region's deaths are as expected, or else drawn."""
    frames = []
    for name, (rates, size) in rates_and_sizes.items():
        for year in years:
            deaths = rates * size if random is None else random.poisson(rates * size)
            columns = {"age": AGES, "deaths": deaths, "exposure": float(size)}
            frames.append(pd.DataFrame({"region": name, "year": year, **columns}))
    return pd.concat(frames, ignore_index=True)


@pytest.fixture
def cells():
    tilt = np.exp((AGES - 85) / 60)
    return regions(
        np.random.default_rng(1),
        small=(CURVE, 200),
        steep=(CURVE * tilt, 20_000),
        flat=(CURVE / tilt, 5_000),
        high=(CURVE * 1.5, 50_000),
    )


@pytest.mark.parametrize(("series", "annuity"), [("observed", 8.1837), ("mixed", 8.4764)])
def test_the_papers_table(series, annuity):
    rates = mk.datasets.load("czech_1886").select(series=series).rates
    table = mk.life_table(qx=np.append(-np.expm1(-rates[:-1]), 1), age=rates.index, ax="midpoint")
    printed = pd.read_csv(ROOT / "data/czech_1886.csv").query("series == @series")
    assert_allclose(table["ex"], printed["published_ex"], atol=0.006)
    assert mk.annuity(table, 70, 0.01, timing="immediate") == pytest.approx(annuity, abs=5e-5)


def test_the_papers_logistic_curve():
    own = mk.datasets.load("czech_1886").select(series="observed").to_frame()
    twins = pd.concat([own.assign(region=name) for name in "ab"])
    far = Mix("a", weights={"b": 1}).fit(twins).extrapolate(ages=range(70, 91))
    assert far.loc[105, "central"] == pytest.approx(0.70958, abs=1e-5)
    assert_allclose(far["central"], expit(-10.42148 + 0.107760 * np.arange(70, 106)), rtol=1e-4)


def test_the_published_method_by_hand(cells):
    fit = Mix("small").fit(cells)
    wide = cells.pivot(index=["year", "age"], columns="region")
    names, rates = fit.weights.index, wide["deaths"] / wide["exposure"]
    best = minimize(
        lambda w: ((rates[names] @ w - rates["small"]) ** 2).sum(),
        np.full(3, 1 / 3),
        bounds=[(0, 1)] * 3,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-14,
    )
    assert_allclose(fit.weights, best.x, atol=1e-5)
    z = 200 / (200 + wide["exposure"][names] @ fit.weights)
    mixed = z * rates["small"] + (1 - z) * (rates[names] @ fit.weights)
    assert_allclose(fit.credibility.T.stack(), z)
    assert_allclose(fit.mixed.rates.T.stack(), mixed)
    assert_allclose(fit.mixed.exposure, 200)


def test_an_exact_blend_is_found():
    other = CURVE * np.exp((AGES - 85) / 40)
    blend = 0.3 * CURVE + 0.7 * other
    cells = regions(own=(blend, 100), a=(CURVE, 1e4), b=(other, 1e4), c=(CURVE**1.3, 1e4))
    assert_allclose(Mix("own").fit(cells).weights, [0.3, 0.7, 0], atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_own_weights(cells, method):
    fit = Mix("small", method=method, weights={"flat": 3, "steep": 1}).fit(cells)
    assert fit.weights.to_dict() == {"flat": 0.75, "steep": 0.25}


def test_a_healthy_population_keeps_its_level():
    cells = regions(np.random.default_rng(2), own=(0.7 * CURVE, 300), a=(CURVE, 3e4))
    with pytest.warns(mk.DataWarning, match="level is lost"):
        published = Mix("own").fit(cells)
    ours = Mix("own", method="holdout").fit(cells)
    assert (published.fitted.T / CURVE).mean(axis=None) > 0.98
    assert (ours.fitted.T / CURVE).mean(axis=None) == pytest.approx(0.7, abs=0.02)
    assert ours.levels["a"] == pytest.approx(0.7, abs=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_the_extrapolated_band_covers(method):
    random, truth = np.random.default_rng(3), expit(-10.5 + 0.105 * 105)
    inside = []
    for _ in range(100):
        cells = regions(random, [2000], own=(CURVE, 500), a=(CURVE, 5_000))
        far = Mix("own", method=method).fit(cells).extrapolate().iloc[-1]
        inside.append(far["lower"] < truth < far["upper"])
        assert far["upper"] < 1.3 * far["lower"]
    assert np.mean(inside) >= 0.9


@pytest.mark.parametrize("method", METHODS)
def test_other_models_take_the_mixed_data(cells, method):
    fit = Mix("small", method=method).fit(cells)
    assert mk.LeeCarter().fit(fit.mixed).converged and mk.laws.Gompertz().fit(fit.mixed).converged
    both = fit.before_and_after(80, 0.02)
    assert_allclose(both["ex_before"], mk.life_expectancy(fit.data, 80))
    assert_allclose(both["annuity_after"], mk.annuity(fit.mixed, 80, 0.02))
    assert both["ex_after"].std() < both["ex_before"].std()
    assert fit.plot(year=2005).collections and "credibility" in str(fit.summary())


@pytest.mark.filterwarnings("ignore:.*level is lost")
def test_cohorts():
    cells = regions(None, range(1970, 2010), own=(CURVE, 100), a=(CURVE * 1.1, 900))
    data = mk.MortalityData(cells)
    far = Mix("own").fit(data.select(cohort=range(1900, 1905))).extrapolate()
    assert far.index.names == ["cohort", "age"] and len(far) == 5 * 36
    assert_allclose(far.loc[(1902, 80), "central"], 1.09 * CURVE[10], rtol=0.01)
    with pytest.warns(mk.DataWarning, match="1911, 1912.* not yet extinct"):
        fit = Mix("own").fit(data.select(cohort=range(1908, 1913)))
    with pytest.raises(mk.DataError, match="may not have died out"):
        fit.before_and_after()


@pytest.mark.filterwarnings("ignore:.*level is lost")
def test_the_curve_is_fitted_to_old_ages():
    men = mk.datasets.load("diabetes").select(sex="male", year=2015)
    fit = Mix("with", "diabetes").fit(men)
    pd.testing.assert_frame_equal(fit.extrapolate(), fit.extrapolate(ages=range(70, 100)))


def test_cells_with_nothing_to_borrow(cells):
    cells.loc[cells.eval("age == 99 and year == 2003"), "deaths"] = 0
    with pytest.warns(mk.DataWarning, match="99.*2003.*mixed rate is 0"):
        Mix("small").fit(cells)


def test_the_unknown_are_no_neighbour(cells):
    assert list(Mix("small").fit(cells.replace("high", "unknown")).weights.index) == [
        "flat",
        "steep",
    ]


def test_a_neighbour_with_fewer_years(cells):
    short = cells.query("not (region == 'flat' and year == 2009)")
    with pytest.warns(mk.DataWarning, match="'flat' lack.*2009"):
        assert Mix("small").fit(short).fitted.notna().all(axis=None)


@pytest.mark.parametrize(
    ("settings", "change", "message"),
    [
        ({"target": "smal"}, "age > 0", "'smal'.*'small'"),
        ({}, "region == 'small'", "no neighbours"),
        ({}, "region != 'flat' or age < 95", "'flat' has no data at age 95.*same ages"),
        ({"across": "country"}, "age > 0", "country"),
        ({"weights": {"far": 1}}, "age > 0", "'far'"),
        ({"weights": {"flat": -1}}, "age > 0", "from 0 up"),
        ({"weights": [0.5, 0.5]}, "age > 0", "dict"),
        ({"method": "best"}, "age > 0", "holdout"),
        ({}, "age < 72 and year == 2000", "at least 3 cells"),
    ],
)
def test_bad_input(cells, settings, change, message):
    with pytest.raises(mk.DataError, match=message):
        Mix(**{"target": "small"} | settings).fit(cells.query(change))


def test_two_sexes_are_refused(cells):
    with pytest.raises(mk.DataError, match="sex"):
        Mix("small").fit(pd.concat([cells.assign(sex=sex) for sex in ("female", "male")]))


@pytest.mark.slow
def test_the_explorer(cells):
    explorer = mk.widgets.mixing(mk.MortalityData(cells))
    for name, value in {
        "size": 0.1,
        "third": "(nobody)",
        "method": "holdout",
        "year": 2003,
    }.items():
        before = pictures(explorer)
        explorer.controls[name].value = value
        assert pictures(explorer) != before
    assert_allclose(explorer.result.data.exposure, 500)
    explorer.controls["size"].value = 1
    expected = Mix("flat", method="holdout").fit(cells.query("region != 'steep'"))
    assert_allclose(explorer.result.fitted, expected.fitted)
    for place in ("first", "second"):
        explorer.controls[place].value = "(nobody)"
    assert "no neighbours" in str(explorer.error)
