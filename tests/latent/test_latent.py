"""Latent distributions, against plain EM, numerical integration and simulated truth."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import optimize, stats

import mortkit as mk
from tests.latent.dense_em import dense_em
from tests.support import data_from
from tests.widgets.rate_explorer import pictures

AGES, YEARS = np.arange(60, 90), np.arange(2000, 2010)
Latent = mk.LatentDistribution


def one_cell(rates, exposure, seed=0):
    deaths = np.random.default_rng(seed).poisson(rates * exposure)
    return data_from(region=range(len(rates)), age=70, deaths=deaths, exposure=exposure).select(
        age=70
    )


def many_cells(wave=0.0, units=12):
    index = pd.MultiIndex.from_product([range(units), YEARS, AGES], names=["region", "year", "age"])
    cells, random = index.to_frame(index=False), np.random.default_rng(1)
    level = 0.15 * stats.norm.ppf((cells["region"] + 0.5) / units)
    logs = (
        0.1 * cells["age"]
        - 11
        - 0.02 * (cells["year"] - 2000)
        + level
        + wave * np.sin(cells["age"] * 1.3)
    )
    cells["exposure"] = 500.0 * 2 ** (cells["region"] * 5 % 7)
    return cells.assign(deaths=random.poisson(cells["exposure"] * np.exp(logs)) * 1.0)


@pytest.fixture(scope="module")
def sids():
    return mk.datasets.load("sids").select(year=1974, age=0)


@pytest.fixture(scope="module")
def surface():
    return Latent().fit(many_cells())


@pytest.mark.parametrize("likelihood", ["poisson", "binomial"])
@pytest.mark.parametrize("smoothing", [0, 3, 70])
@pytest.mark.slow
def test_against_plain_em(sids, smoothing, likelihood):
    grid, deaths = np.geomspace(2e-4, 0.02, 61), sids.deaths.to_numpy()[:, None]
    size = (sids.exposure if likelihood == "poisson" else sids.survivors).to_numpy()[:, None]
    rest = -size * grid if likelihood == "poisson" else (size - deaths) * np.log1p(-grid)
    masses, posteriors = dense_em(deaths * np.log(grid) + rest, smoothing)
    fit = Latent(smoothing=smoothing, grid=grid, likelihood=likelihood).fit(sids)
    assert_allclose(fit.density, masses, atol=1e-10)
    assert_allclose(fit.density.index, grid)
    assert_allclose(fit.posterior().T, posteriors, atol=1e-9)
    assert_allclose(fit.units()["central"], posteriors @ grid)
    assert_allclose(
        fit.predict(measure="mx" if likelihood == "poisson" else "qx"), posteriors @ grid
    )


@pytest.mark.parametrize("settings", [{}, {"smoothing": 5, "grid": np.geomspace(1e-3, 0.5, 301)}])
def test_a_surface_is_its_cells_one_by_one(settings):
    data = mk.MortalityData(many_cells())
    whole = Latent(**settings).fit(data)
    for age, year in ((60, 2000), (75, 2009), (89, 2004)):
        one = Latent(**settings).fit(data.select(age=age, year=year))
        assert whole.quantile(0.05).loc[age, year] == pytest.approx(one.quantile(0.05), rel=1e-6)
        if not settings:  # the shrunken rates draw on the year's other ages
            one = Latent().fit(data.select(year=year))
        fitted = one.fitted if settings else one.fitted.xs(age, level="age")
        assert_allclose(whole.fitted[year].xs(age, level="age"), fitted, rtol=1e-6)


def test_the_log_normal_against_numerical_integration(sids):
    logs = np.linspace(-10, -3, 3001)
    likelihoods = stats.poisson.pmf(
        sids.deaths.to_numpy()[:, None], np.outer(sids.exposure, np.exp(logs))
    )

    def loss(at):
        return -np.log(likelihoods @ stats.norm.pdf(logs, *at)).sum() - np.log(at[1]) + at[1]

    mean, sd = optimize.minimize(loss, [-6, 0.4], method="Nelder-Mead", tol=1e-9).x
    fit = Latent(shape="lognormal").fit(sids)
    assert_allclose([fit.sd, fit.mean], [sd, np.exp(mean + sd**2 / 2)], rtol=1e-4)
    assert fit.quantile(0.05) == pytest.approx(np.exp(stats.norm.ppf(0.05, mean, sd)), rel=5e-4)
    posteriors = likelihoods * stats.norm.pdf(logs, mean, sd)
    posteriors /= posteriors.sum(axis=1, keepdims=True)
    units, below = fit.units(0.9), posteriors.cumsum(axis=1) - posteriors / 2
    assert_allclose(units["central"], posteriors @ np.exp(logs), rtol=2e-4)
    assert_allclose(
        units["lower"], [np.exp(np.interp(0.05, one, logs)) for one in below], rtol=2e-3
    )
    assert_allclose(units["rank"], 0.5 + (posteriors @ below.T).sum(axis=1), atol=0.05)


def test_two_humps_are_found_and_do_not_depend_on_the_grid():
    random = np.random.default_rng(2)
    logs = np.log(0.01) + random.choice([-0.5, 0.3], 600, p=[0.3, 0.7]) + random.normal(0, 0.1, 600)
    data = one_cell(np.exp(logs), 10 ** random.uniform(3, 8, 600))
    fit, finer, normal = (
        Latent(**s).fit(data) for s in ({}, {"grid": 641}, {"shape": "lognormal"})
    )
    for share in (0.05, 0.2, 0.6, 0.95):
        assert fit.quantile(share) == pytest.approx(finer.quantile(share), rel=2e-3)
        assert np.log(fit.quantile(share)) == pytest.approx(np.quantile(logs, share), abs=0.04)
    assert abs(np.log(normal.quantile(0.2)) - np.quantile(logs, 0.2)) > 0.1
    assert fit.sd == pytest.approx(logs.std(), rel=0.02) and fit.blur < fit.sd / 2
    assert_allclose(fit.fitted, finer.fitted, rtol=0.01)
    units = fit.units(0.9)
    assert pd.Series(np.exp(logs)).between(units["lower"], units["upper"]).mean() == pytest.approx(
        0.9, abs=0.03
    )


def test_a_huge_unit_far_from_the_rest_keeps_its_own_rate():
    rates = 0.01 * np.append(np.random.default_rng(0).lognormal(0, 0.02, 200), 3)
    data = one_cell(rates, np.full(201, 1e10))
    assert_allclose(Latent().fit(data).fitted, data.rates, rtol=1e-5)


def test_equal_units_give_a_narrow_distribution():
    fit = Latent().fit(data_from(region=list("abcde"), age=70, deaths=1000, exposure=1e5))
    assert fit.converged and 0 < fit.sd < 0.02 and fit.mean == pytest.approx(0.01, rel=1e-3)


def test_neighbours_remove_the_waves_and_keep_the_trend():
    data = mk.MortalityData(many_cells(wave=0.08))
    straight = np.add.outer(0.1 * AGES - 11, -0.02 * (YEARS - 2000)) - 1.645 * 0.15
    alone, borrowed = (
        np.log(Latent(**settings).fit(data).quantile(0.05)) - straight
        for settings in ({}, {"age_bandwidth": 3, "year_bandwidth": 2})
    )
    assert borrowed.stack().std() < alone.stack().std() / 3 and abs(borrowed.mean(axis=None)) < 0.03


@pytest.mark.slow
def test_infants_and_other_groups_do_not_borrow():
    world = mk.datasets.load("world").select(year=[2010, 2020])
    alone, borrowed = (
        Latent(shape="lognormal", age_bandwidth=width).fit(world).mean for width in (0, 5)
    )
    assert_allclose(borrowed.xs(0, level="age"), alone.xs(0, level="age"))
    both, men = (
        Latent(year_bandwidth=10).fit(data).mean for data in (world, world.select(sex="male"))
    )
    assert_allclose(both.loc["male"], men, rtol=1e-3)


@pytest.mark.filterwarnings("ignore:The last age")  # only the gap between two tables matters
def test_best_practice_is_data_for_everything_else(surface):
    best = surface.best_practice(0.1)
    assert_allclose(best.rates, surface.quantile(0.1))
    assert_allclose(surface.gap(0.1).loc[3], surface.fitted.loc[3] / best.rates)
    assert_allclose(surface.observed_minimum().rates, surface.data.rates.groupby("age").min())
    worst = surface.data.select(region=11)
    gap = mk.life_expectancy(best, 60) - mk.life_expectancy(worst, 60)
    parts = mk.decompose(worst.select(year=2005), best.select(year=2005))
    assert abs(parts.sum()) == pytest.approx(gap[2005]) and (gap > 2).all()
    future = mk.LeeCarter(method="svd").fit(best).forecast(5)
    assert future.drift / len(AGES) == pytest.approx(-0.02, abs=0.005)
    limits = surface.life_expectancy(year=2005, level=0.9)
    assert limits["central"].between(limits["lower"], limits["upper"]).all()


@pytest.mark.slow
def test_the_bootstrap_does_not_depend_on_the_workers():
    fit = Latent(age_bandwidth=2).fit(mk.MortalityData(many_cells()).select(year=2000))
    serial, parallel = (fit.quantile(0.05, level=0.9, n=120, seed=1, n_jobs=n) for n in (1, 2))
    assert_allclose(serial, parallel)
    assert (np.diff(serial[["lower", "central", "upper"]]) > 0).all()


@pytest.mark.slow
def test_what_is_left_out_is_said():
    cells = many_cells()
    cells = cells[(cells["region"] != 4) | (cells["year"] > 2002)].copy()
    cells.loc[(cells["age"] == 61) & (cells["year"] == 2005), "deaths"] = 0
    cells.loc[(cells["age"] == 80) & (cells["year"] == 2001) & (cells["region"] > 1), "deaths"] = (
        np.nan
    )
    with pytest.warns(mk.DataWarning) as caught:
        fit = Latent().fit(cells)
    said = " ".join(str(one.message) for one in caught)
    for words in (
        "lack 4; the first has no data for 2000, 2001, 2002",
        "unit at age 61 (year 2005)",
    ):
        assert words in said and words in " ".join(fit.notes)
    assert "Fewer than 3 units have data at age 80 (year 2001)" in said
    missing = fit.quantile(0.05).isna().stack()
    assert missing.index[missing].tolist() == [(61, 2005), (80, 2001)]
    assert fit.quantile(0.05, level=0.9, n=20, seed=1).isna().any(axis=1).sum() == 2
    assert np.isfinite(fit.aic)
    with pytest.warns(mk.DataWarning, match="Some years lack|only from neighbouring cells"):
        assert Latent(age_bandwidth=2).fit(cells).quantile(0.05).notna().all(axis=None)


@pytest.mark.slow
def test_sparse_old_ages_stay_sane_and_converge(hmd_folder):
    men = mk.hmd.load(["SWE", "ISL", "JPN"], folder=hmd_folder).select(
        sex="male", year=range(1970, 2001)
    )
    with pytest.warns(mk.DataWarning):
        fit = Latent(age_bandwidth=3).fit(men)
    assert fit.converged and fit.quantile(0.05).max(axis=None) < 6


def test_one_high_unit_does_not_lower_best_practice():
    deaths = [*np.linspace(850, 1150, 20).round(), 5000]
    fit = Latent().fit(data_from(region=range(21), age=70, deaths=deaths, exposure=1e5))
    assert fit.quantile(0.05) == pytest.approx(0.0085, rel=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda d: Latent().fit(d.select(region=["Ashe", "Wake"])), "at least 3 units"),
        (lambda d: Latent("county").fit(d), "no dimension to fit across 'county'"),
        (lambda d: Latent(smoothing=9, grid=np.geomspace(0.01, 1, 99)).fit(d), "does not cover"),
        (lambda d: Latent(smoothing=9, grid=np.geomspace(1e-4, 3e-3, 99)).fit(d), "Anson"),
        (lambda d: Latent(smoothing=9, grid=np.linspace(-7, -4, 99)), "not their logarithms"),
        (lambda d: Latent(grid=np.geomspace(1e-4, 1, 99)), "needs smoothing="),
        (lambda d: Latent(smoothing=-1), "smoothing is -1"),
        (lambda d: Latent().fit(d.to_frame().assign(deaths=0)), "no deaths in any unit at age 0"),
        (lambda d: Latent("year").fit(mk.datasets.load("usa")), "needs deaths and exposure"),
        (lambda d: Latent().fit(d.to_frame().replace("Wake", "Total")), "count twice"),
        (lambda d: Latent().fit(d).quantile(5), "share is 5"),
        (lambda d: Latent().fit(mk.datasets.load("sids")).plot(), "with year=1979"),
    ],
)
def test_bad_input(sids, call, message):
    with pytest.raises(mk.DataError, match=message):
        call(sids)


def test_a_coarse_grid_and_too_few_iterations_are_reported(sids):
    with pytest.warns(mk.DataWarning, match="narrower than one step"):
        Latent(smoothing=0.01, grid=np.geomspace(1e-6, 1, 9)).fit(sids)
    with pytest.warns(mk.ConvergenceWarning, match="max_iterations=30"):
        assert not Latent(smoothing=0, max_iterations=30).fit(sids).converged


def test_the_plots_draw_the_numbers(surface):
    cell = {"age": 70, "year": 2003}
    rates, density = surface.plot(**cell).lines[-1].get_data()
    peak = surface.grid.loc[2003, 70][surface.density.loc[2003, 70].idxmax()]
    assert rates[density.argmax()] == pytest.approx(peak, rel=0.01)
    shrunken = surface.plot_shrinkage(**cell).lines[-1].get_ydata()
    assert_allclose(shrunken, surface.fitted[2003].xs(70, level="age"))
    assert_allclose(surface.plot_image(year=2003).lines[1].get_ydata(), surface.quantile(0.1)[2003])
    assert len(surface.plot_ridges(year=2003, age=slice(70, 79)).collections) == 10
    pyplot.close("all")


@pytest.mark.slow
def test_the_explorer(sids):
    data = mk.MortalityData(many_cells())
    explorer = mk.widgets.latent(data)
    for name, value in {
        "year": 2002,
        "age": 80,
        "smoothing": "lambda = 10",
        "quantile": 0.25,
    }.items():
        before = pictures(explorer)[0]
        explorer.controls[name].value = value
        assert pictures(explorer)[0] != before
    quantile = Latent(smoothing=10).fit(data.select(year=2002, age=80)).quantile(0.25)
    assert f"is {1000 * quantile:.3g} per 1,000" in explorer._view.text
    assert mk.widgets.latent(sids).error is None and mk.widgets.latent().error is None
