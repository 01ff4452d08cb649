"""The targets on the Validation page, and that the page is current."""

from itertools import chain

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mortkit as mk
from tests.validation import (
    forms,
    global_search,
    latent,
    laws,
    lee_carter,
    life_tables,
    mixing,
    surfaces,
)
from tests.validation.report import PAGE, quietly

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("hmd_folder")]
NOT_AT_THEIR_OPTIMUM = {"Iceland, women": [1957], "Iceland, men": [1950, 1954, 1958, 1962, 1965]}


@pytest.mark.parametrize(
    ("comparisons", "count"),
    [
        (life_tables.period_tables, 350 * 3 + 138 * 2),
        (life_tables.cohort_tables, 59),
        (life_tables.present_values, 42),
    ],
)
def test_published_figures(comparisons, count):
    held = [one for one in comparisons() if one.limit is not None]
    assert sum(len(one.published) for one in held) == count
    for one in held:
        assert one.beyond_limit == NOT_AT_THEIR_OPTIMUM.get(one.population, []), one.population


def test_intervals_cover_the_truth_in_populations_of_50_000():
    shares = life_tables.coverage()
    assert len(shares) == 4
    assert all(0.93 <= share <= 0.97 for share in shares.values()), shares


def test_the_closing_rule_holds_where_it_was_not_tuned():
    count, typical, _ = forms.closing_errors()
    assert count > 2000 and typical[85] < 0.1 and typical[75] < 0.5


@pytest.mark.parametrize("seed", range(4))
def test_no_form_of_the_data_is_far_off_in_silence(seed):
    random = np.random.default_rng(seed)
    code, sex = random.choice(list(forms.countries())), random.choice(["female", "male"])
    year = random.choice(forms.countries()[code].labels("year")[-10:])
    rows = pd.DataFrame(forms.one_population(str(code), str(sex), int(year), with_models=seed == 0))
    found = forms.counts(rows).sum()
    assert found["off"] > 20 and found["quiet"] == 0
    assert forms.share_of_ordinary_tables_with_a_warning(rows) == 0


def test_the_laws_reach_the_known_deviances_and_beat_r():
    for law, (best, in_r, fit) in laws.england().items():
        assert fit.converged and fit.deviance == pytest.approx(best, abs=0.01), law
        assert in_r is None or law == "HeligmanPollard" or fit.deviance <= in_r, law


@pytest.mark.parametrize(("seed", "law"), list(enumerate(global_search.LAWS)))
def test_a_sample_of_the_sweep(seed, law):
    groups = laws.populations().select(age=60).to_frame()[["region", "sex", "year"]]
    for row in np.random.default_rng(seed).choice(len(groups), 3):
        group = groups.iloc[row].to_dict()
        fit = laws.quiet_fit(law, laws.populations().select(**group))
        assert fit.converged and fit.deviance <= laws.searched(law, **group) + 0.1, group


@pytest.mark.parametrize("name", lee_carter.STMOMO)
def test_the_family_matches_stmomo(name):
    theirs, ours = lee_carter.against_stmomo(name)
    assert ours[["npar", "nobs", "converged"]].equals(theirs[["npar", "nobs", "converged"]])
    if name.startswith("Renshaw"):
        assert ours["deviance"] <= theirs["deviance"] + 1e-6
    else:
        assert ours["deviance"] == pytest.approx(theirs["deviance"], abs=0.01)
    if "Hunt" not in name:  # StMoMo stopped short of that optimum
        others = ours.index.drop("deviance")
        assert_allclose(ours[others], theirs[others], rtol=1e-5)


@pytest.mark.parametrize("adjust", lee_carter.DEMOGRAPHY)
def test_the_svd_matches_demography(adjust):
    theirs, ours = lee_carter.against_demography(adjust)
    assert_allclose(ours, theirs, rtol=1e-5)


def test_every_model_converges_on_every_population():
    counts = lee_carter.convergence()
    assert len(counts) == 7 and (counts["Fits"] == 52).all()
    assert (counts["Converged"] == 52).all()
    assert counts.query("`Fell back` > 0").index.tolist() == ["RenshawHaberman"]


@pytest.mark.filterwarnings("ignore:Deaths are so few")  # as they are in Iceland
def test_lee_carter_takes_zeros_and_missing_years():
    fits = lee_carter.hard_cases()
    assert len(fits) == 6
    for (code, _), fit in fits.items():
        assert fit.converged and np.isfinite(fit.forecast().predict(level=0.9)).all(axis=None)
        assert fit.kt.index[fit.kt.isna()].tolist() == [*range(1914, 1919)] * (code == "BEL")
        used = fit.data.deaths.where(fit.residuals.notna())
        expected = (fit.fitted * fit.data.exposure).where(used.notna())
        assert_allclose(expected.sum(axis=1), used.sum(axis=1), rtol=1e-5)


def test_forecast_intervals_cover_simulated_futures():
    shares = lee_carter.coverage()
    assert shares.loc["With the error of the drift (default)"].between(0.87, 0.93).all()
    assert (shares.loc["Shocks only"] < 0.87).all()


def test_the_dutch_dispersions():
    found = surfaces.dispersions()
    assert_allclose(found["Ours"], [2.17, 1.41, 2.87, 1.60], atol=0.005)
    assert found["With the extra variance"].between(0.95, 1.05).all()


def test_the_tables_of_the_thesis():
    found = {(one.quantity, one.population): one for one in surfaces.comparisons()}
    assert sum(len(one.published) for one in found.values()) == 100 + 19 + 20 + 2
    for (quantity, _), one in found.items():
        assert one.beyond_limit == [], quantity
        assert not one.relative or one.difference.abs().median() < 0.01


@pytest.mark.parametrize("settings", surfaces.MORTALITY_SMOOTH)
def test_p_splines_match_mortalitysmooth(settings):
    theirs, ours = surfaces.against_mortalitysmooth(settings)
    assert_allclose(ours, theirs, rtol=1e-6)


@pytest.mark.parametrize("smoothing", latent.CHECKS)
def test_the_published_em(smoothing):
    theirs, ours = latent.against_checks(smoothing)
    assert_allclose(ours.drop("5% quantile"), theirs.drop("5% quantile"), atol=1e-5)
    assert ours["5% quantile"] == pytest.approx(theirs["5% quantile"], rel=0.004)  # a grid step


@pytest.mark.parametrize("sex", ["female", "male"])
@pytest.mark.parametrize("settings", [{}, {"smoothing": 10}, {"age_bandwidth": 3}], ids=str)
def test_every_cell_of_the_latent_surface(sex, settings):
    fit = mk.LatentDistribution(**settings).fit(latent.populations().select(sex=sex))
    quantiles = np.array([fit.quantile(share) for share in (0.01, 0.05, 0.5, 0.95, 0.99)])
    assert fit.converged and quantiles[0].size == 2201 and np.isfinite(quantiles).all()
    assert (quantiles > 0).all() and (np.diff(quantiles, axis=0) > 0).all()
    assert (fit.density >= 0).all(axis=None) and (fit.fitted > 0).all(axis=None)
    assert_allclose(fit.density.sum(axis=1), 1)
    assert (fit.observed_minimum().rates == 0).to_numpy().sum() > 20


@pytest.mark.parametrize("age", latent.AGES)
def test_a_latent_log_normal_is_recovered(age):
    found = latent.simulation(age)
    assert abs(found["sd"]) < 0.15 and abs(found["quantile"]) < 0.05
    assert found["shrunken"] < found["raw"] and found["coverage"] >= 0.8
    for kind in ("same", "new"):
        assert found[f"borrowed, {kind}"] < found[f"alone, {kind}"]


def test_the_czech_cohorts():
    data = mixing.czech_cohorts()
    with quietly():  # the published method warns that it moves the level
        fit = mk.CredibilityMix("CZE").fit(data.select(cohort=range(1886, 1902)))
    assert_allclose(fit.weights[["HUN", "SVK", "AUT", "DEU"]], [0.7018, 0.2982, 0, 0], atol=0.001)
    printed = mk.datasets.load("czech_1886")
    ours = data.select(region="CZE", cohort=1886).exposure.to_numpy()
    assert_allclose(
        ours[11:], printed.select(series="observed").exposure.to_numpy().ravel()[11:], atol=1
    )
    ours, theirs = fit.mixed.select(cohort=1886).deaths, printed.select(series="mixed").deaths
    assert np.median(np.abs(np.ravel(ours) / np.ravel(theirs) - 1)) < 0.02


@pytest.mark.parametrize(("target", "years"), mixing.THINNED, ids=str)
def test_a_thinned_population_is_recovered(target, years):
    found = mixing.thinned(target, years).loc["holdout"]
    assert found["error"] <= 0.5 and found["coverage"] >= 0.9


@pytest.mark.parametrize(
    ("case", "limit"), [("East Germany, 1991-95", 0.25), ("Danes with diabetes, 2011-15", 0.4)]
)
def test_hidden_old_ages_are_recovered(case, limit):
    errors = mixing.e65_errors(case, "consistent")
    assert len(errors) == 2 and errors.abs().max() < limit


def test_the_page_is_current():
    page = PAGE.read_text("utf-8")
    for section in chain(
        *(
            part.sections()
            for part in (life_tables, forms, laws, lee_carter, surfaces, latent, mixing)
        )
    ):
        assert section in page, "Run: python run.py validate"
