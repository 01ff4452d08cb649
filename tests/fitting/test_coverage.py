"""Every interval holds a known truth as often as it says, or its notes say what it leaves out.

``EVIDENCE`` names the tests for each public function and method that takes a ``level``.
"""

import inspect
import re
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mortkit as mk
from tests.interface import lines
from tests.support import ROOT, data_from, lacking, surface

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.DataWarning")

LEVEL = 0.9  # unlike 0.95, it lets a few runs show limits that are too wide as well
RUNS = 60  # where each needs a fit of its own
BY_CHANCE = 0.0005  # that limits which are right fall outside one bound of one check

STARTS = np.arange(60, 100, 5)
GROUPS = [*(f"{age}-{age + 4}" for age in STARTS[:-1]), "95+"]
RATES = 0.01 * np.exp(0.1 * (STARTS - 60))
PEOPLE = np.exp(-5 * (RATES.cumsum() - RATES / 2))  # in each group, for one aged 60
YEARS = np.arange(2000, 2010)


def require_coverage(inside, cautious=False):
    """``inside`` has, by question, whether each run's limits held the truth.

    Limits that are ``cautious`` may be too wide. With ``pytest -s`` it prints the shares.
    """
    for question, held in inside.items():
        count = len(held)
        least, most = stats.binom.ppf([BY_CHANCE, 1 - BY_CHANCE], count, LEVEL) / count
        print(f"{question}: {np.mean(held):.1%} of {count}")
        assert least <= np.mean(held) <= (1 if cautious else most), question


def holds(limits, truth):
    return np.ravel((np.asarray(limits["lower"]) <= truth) & (truth <= np.asarray(limits["upper"])))


def from_the_table(result, **asked):
    table = result.life_table(**asked)
    at_80 = table[table.index.get_level_values("age") == 80]
    return {"central": at_80["ex"], "lower": at_80["ex_lower"], "upper": at_80["ex_upper"]}


# The methods that all fits and forecasts share.
QUESTIONS = {
    "predict": lambda result, **asked: result.predict(85, **asked),
    "life_expectancy": lambda result, **asked: result.life_expectancy(65, **asked),
    "life_table": from_the_table,
    "survival": lambda result, **asked: result.survival(65, 85, **asked),
    "annuity": lambda result, **asked: result.annuity(65, 0.02, **asked),
    "insurance": lambda result, **asked: result.insurance(65, 0.02, **asked),
}
BASIC = ["predict", "life_expectancy"]  # for a second kind of error behind the same methods


def coverage(results, exact, parameter=None, questions=QUESTIONS, **when):
    """By question, whether each answer holds that of ``exact``: a fit to data without noise."""

    def ask(result):
        return {name: QUESTIONS[name](result, level=LEVEL, **when) for name in questions}

    truth = {name: np.ravel(limits["central"]) for name, limits in ask(exact).items()}
    inside = defaultdict(list)
    for result in results:
        for name, limits in ask(result).items():
            inside[name] += holds(limits, truth[name]).tolist()
        if parameter is not None:
            limits = result.confint(LEVEL)
            batch = "run" in limits.index.names
            limits = limits.xs(parameter, level="parameter") if batch else limits.loc[parameter]
            inside["confint"] += holds(limits, exact.params[parameter]).tolist()
    return inside


def without_noise(model, ages, years, rates, exposure):
    """A fit that is checked to have found the true rates, so that its answers are the truth."""
    exposure = 1e4 * np.broadcast_to(exposure, rates.shape)
    exact = model.fit(surface(ages, years, deaths=rates * exposure, exposure=exposure))
    assert_allclose(exact.fitted, rates, rtol=1e-3)
    return exact


def drawn(ages, years, rates, exposure, runs):
    random = np.random.default_rng(0)
    for _ in range(runs):
        yield surface(ages, years, deaths=random.poisson(rates * exposure), exposure=exposure)


def in_one_batch(ages, rates, exposure, runs):
    deaths = np.random.default_rng(0).poisson(np.tile(rates * exposure, runs))
    run = np.arange(runs).repeat(len(ages))
    return data_from(
        run=run, age=list(ages) * runs, deaths=deaths, exposure=np.tile(exposure, runs)
    )


@pytest.mark.parametrize(("people", "cautious"), [(100, True), (20_000, False)])
def test_standardised_rates_and_ratios(people, cautious):
    """Limits that are exact for a count err on the wide side where deaths are few."""
    towns = in_one_batch(GROUPS, 1.2 * RATES, people * PEOPLE, 2000)
    nation = data_from(age=GROUPS, deaths=1e6 * RATES * PEOPLE**0.5, exposure=1e6 * PEOPLE**0.5)
    truth = 1.2 * np.average(RATES, weights=PEOPLE**0.5)
    inside = {
        method: holds(mk.standardised_rate(towns, nation, method=method, level=LEVEL), truth)
        for method in ("direct", "indirect")
    }
    inside["ratio"] = holds(mk.mortality_ratio(towns, nation, level=LEVEL), 1.2)
    require_coverage(inside, cautious=cautious)


AGES = np.arange(60, 100)
GOMPERTZ = mk.laws.Gompertz().hazard(AGES + 0.5, a=2.5e-5, b=0.1).to_numpy()
TOWN = 1000 * np.exp(-GOMPERTZ.cumsum())


def exact_curve(model, rates=GOMPERTZ):
    exact = model.fit(data_from(age=AGES, deaths=rates * TOWN, exposure=TOWN))
    assert_allclose(exact.fitted, rates, rtol=1e-3)
    return exact


@pytest.mark.slow
def test_a_law():
    model = mk.laws.Gompertz()
    fit = model.fit(in_one_batch(AGES, GOMPERTZ, TOWN, 500))
    require_coverage(coverage([fit], exact_curve(model), "b"))


@pytest.mark.slow
def test_brass(denmark):
    model = mk.Brass(denmark.select(sex="male", year=2012, age=slice(60, None)).with_open_age(99))
    table, ages = model.life_table(0.3, 1.1, radix=1000), [*AGES[:-1], "99+"]
    exact = model.fit(data_from(age=ages, deaths=table["dx"], exposure=table["Lx"]))
    assert_allclose(exact.params, [0.3, 1.1], rtol=1e-4)
    fit = model.fit(in_one_batch(ages, table["mx"].to_numpy(), table["Lx"].to_numpy(), 500))
    require_coverage(coverage([fit], exact, "beta"))


BX = np.linspace(1.5, 0.5, len(STARTS)) / len(STARTS)
KT = np.array([2, 1.7, 1, 0.9, 0.2, -0.3, -0.5, -1.3, -1.6, -2.1])
LEE_CARTER = RATES[:, None] * np.exp(np.outer(BX, KT))
COUNTRY = 20_000 * PEOPLE[:, None]


@pytest.mark.slow
@pytest.mark.parametrize("bootstrap", [None, "semiparametric", "residual"])
def test_lee_carter(bootstrap):
    model = mk.LeeCarter()
    exact = without_noise(model, GROUPS, YEARS, LEE_CARTER, COUNTRY)
    fits = map(model.fit, drawn(GROUPS, YEARS, LEE_CARTER, COUNTRY, RUNS))
    if bootstrap:
        fits = (fit.bootstrap(100, run, method=bootstrap, n_jobs=1) for run, fit in enumerate(fits))
    questions = BASIC if bootstrap else QUESTIONS
    require_coverage(coverage(fits, exact, ("kt", 2009), questions, year=2009))


@pytest.mark.slow
def test_li_lee_in_two_steps():
    """Given their many refits, its runs are populations: each has errors of its own."""
    random, count = np.random.default_rng(0), 30
    own = np.outer(BX[::-1], np.cos(YEARS))[None] * random.normal(0, 1, (count, 1, 1))
    rates = LEE_CARTER * np.exp(own)
    regions = {f"r{at:02}": (rates[at], COUNTRY) for at in range(count)}
    fit = mk.LiLee("region").fit(side_by_side("region", random, **regions))
    limits = fit.bootstrap(40, 0, method="residual", n_jobs=1).predict(year=2009, level=LEVEL)
    require_coverage({"predict": holds(limits.xs(85, level="age"), rates[:, 5, -1])})


@pytest.mark.parametrize("model", [mk.LeeCarter(method="svd"), mk.FixedEffects()], ids=str)
def test_least_squares_says_what_it_leaves_out(model, old_men):
    assert "leave out that few deaths make a rate noisy" in str(model.fit(old_men).notes)
    assert "leave out" not in str(mk.LeeCarter().fit(old_men).notes)


def test_forecasts_say_what_they_leave_out(old_men):
    fit = mk.LeeCarter().fit(old_men)
    usual, observed = (str(fit.forecast(jump_off=at).notes) for at in ("fitted", "observed"))
    assert "parameters count as exact" in usual and "leave out the choice of model" in usual
    assert "hold their chance error" in observed and "chance error" not in usual
    for model, words in [
        (mk.RegressionSurface("age + year"), "leave out the shocks of years to come"),
        (mk.PSpline(smoothing=1000), "leave out the error of the smoothing"),
    ]:
        for rule in (None, mk.Improvement(0.01), mk.Target(2030, ex={65: 20})):
            assert words in str(model.fit(old_men).forecast(rule=rule).notes)


@pytest.mark.slow
def test_the_index_of_a_forecast():
    random, years, inside = np.random.default_rng(0), np.arange(1970, 2010), []
    for _ in range(100):
        kt = random.normal(-0.15, 0.25, len(years) + 10).cumsum()
        kt -= kt[: len(years)].mean()
        deaths = random.poisson(5e5 * RATES[:, None] * np.exp(np.outer(BX, kt[: len(years)])))
        fit = mk.LeeCarter().fit(surface(GROUPS, years, deaths=deaths, exposure=5e5))
        inside += holds(fit.forecast(10, paths=0).kt_interval(LEVEL).iloc[-1], kt[-1]).tolist()
    require_coverage({"kt_interval": inside})


PLANE = GOMPERTZ[:, None] * np.exp(-0.02 * (YEARS - 2000))
REGION = 5 * TOWN[:, None]


@pytest.mark.slow
def test_a_regression_surface_and_its_projection():
    model = mk.RegressionSurface("age + year", likelihood="poisson")
    exact = without_noise(model, AGES, YEARS, PLANE, REGION)
    fits = list(map(model.fit, drawn(AGES, YEARS, PLANE, REGION, RUNS)))
    require_coverage(coverage(fits, exact, "year", year=2009))
    futures = (fit.forecast(10) for fit in fits)
    require_coverage(coverage(futures, exact.forecast(10), questions=BASIC, year=2019))


@pytest.mark.slow
def test_p_splines():
    rates = PLANE * np.exp(0.1 * np.sin((AGES[:, None] - 60) / 8))
    exact = without_noise(mk.PSpline(smoothing=1e-3, segments=(20, 4)), AGES, YEARS, rates, REGION)
    fits = map(mk.PSpline().fit, drawn(AGES, YEARS, rates, REGION, RUNS))
    require_coverage(coverage(fits, exact, questions=BASIC, year=2009))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [mk.RegressionSurface("age + year"), mk.PSpline(smoothing=1000)], ids=str
)
def test_prediction_intervals(model):
    """Each run has new deaths at one age, in the last year and in the next."""
    random, inside = np.random.default_rng(1), defaultdict(list)
    rates = GOMPERTZ[:, None] * np.exp(-0.02 * np.arange(len(YEARS) + 1))
    if model.link == "logit":
        rates = rates / (1 + rates / 2)  # the rates at which these are the odds of dying
    for data in drawn(AGES[:30], YEARS, rates[:30, :-1], REGION[:30], RUNS):
        fit, new = model.fit(data), random.poisson(rates[15, -2:] * REGION[15]) / REGION[15]
        for name, result, year, rate in zip(
            ["fit", "forecast"], [fit, fit.forecast(1)], [2009, 2010], new, strict=True
        ):
            limits = result.prediction_interval(75, year=year, level=LEVEL)
            inside[name] += holds(limits, rate).tolist()
    require_coverage(inside)


def side_by_side(dimension, random=None, years=YEARS, **rates_and_exposure):
    frames = []
    for name, (rates, exposure) in rates_and_exposure.items():
        mean = np.broadcast_to((rates * exposure).T, (len(years), len(GROUPS))).T
        deaths = mean if random is None else random.poisson(mean)
        cells = surface(GROUPS, years, deaths=deaths, exposure=exposure).to_frame()
        frames.append(cells.assign(**{dimension: name}))
    return mk.MortalityData(pd.concat(frames))


@pytest.mark.slow
def test_published_mixing():
    """Its limits are for a target with its neighbour's true rates. Each year is then a run."""
    model, years = mk.CredibilityMix("town"), np.arange(1900, 2000)
    both = {"town": (RATES[:, None], COUNTRY / 20), "nation": (RATES[:, None], COUNTRY)}
    exact = model.fit(side_by_side("region", None, years[:1], **both))
    assert_allclose(np.ravel(exact.fitted), RATES)
    fit = model.fit(side_by_side("region", np.random.default_rng(0), years, **both))
    require_coverage(coverage([fit], exact))
    assert "take the neighbours' true rates to be the target's" in str(fit.notes)


@pytest.mark.slow
def test_holdout_mixing():
    model, random = mk.CredibilityMix("town", method="holdout"), np.random.default_rng(0)
    both = {"town": (0.7 * LEE_CARTER, COUNTRY / 20), "nation": (LEE_CARTER, COUNTRY)}
    exact = model.fit(side_by_side("region", **both))
    assert_allclose(exact.fitted, 0.7 * LEE_CARTER, rtol=1e-6)
    fits = (model.fit(side_by_side("region", random, **both)) for _ in range(RUNS))
    require_coverage(coverage(fits, exact, questions=BASIC, year=2009), cautious=True)
    assert "leave out the error of the weights" in str(exact.notes)


@pytest.mark.slow
def test_reconstruction():
    """Each year is a run, in which the groups converge at a pace such as the limits allow for."""
    random, years = np.random.default_rng(0), np.arange(1900, 2000)
    closed = np.outer(np.maximum(STARTS - 70, 0) / 30, random.normal(1, 0.5, len(years)))
    gap = 0.3 * (1 - np.minimum(closed, 1))
    rates = {"high": RATES[:, None] * (1 - gap), "low": RATES[:, None] * (1 + gap)}
    both = {name: (values, COUNTRY) for name, values in rates.items()}
    fit = mk.Reconstruction(last_known_age=70).fit(side_by_side("education", random, years, **both))
    truth = side_by_side("education", None, years, **both).select(education="high")
    e65 = mk.life_expectancy(truth, 65).to_numpy()
    inside = {
        "predict": holds(
            fit.predict(level=LEVEL).loc["high"].xs(85, level="age"), rates["high"][5]
        ),
        "life_expectancy": holds(fit.life_expectancy(65, level=LEVEL).loc["high"], e65),
    }
    require_coverage(inside)


@pytest.mark.parametrize(
    ("method", "words"),
    [("consistent", "leave out the error of the shares"), ("gamma-gompertz", "law may be wrong")],
)
def test_reconstructions_say_what_they_leave_out(method, words):
    both = {"high": (0.8 * RATES[:, None], COUNTRY), "low": (RATES[:, None], COUNTRY)}
    model = mk.Reconstruction(last_known_age=85, method=method)
    assert words in str(model.fit(side_by_side("education", None, [2000], **both)).notes)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mortkit.ConvergenceWarning")  # one short chain is enough here
def test_bayesian_gompertz():
    if not mk.bayes.available():
        lacking('the extra "bayes"')
    model = mk.bayes.Gompertz(draws=500, warmup=200, chains=1, seed=0)
    fit = model.fit(in_one_batch(AGES, GOMPERTZ, TOWN, RUNS))
    require_coverage(coverage([fit], exact_curve(mk.laws.Gompertz()), "b", BASIC))
    assert "leave out any over-dispersion" in str(fit.notes)


def here(*tests):
    return [f"fitting/test_coverage.py::{test.__name__}" for test in tests]


def methods(*more):
    """A plot only draws the limits that the other methods give."""
    return {*QUESTIONS, "plot", *more}


FORECASTS = "validation/test_validation.py::test_forecast_intervals_cover_simulated_futures"
CLUSTERS = "surfaces/test_yearly_shocks.py::test_clustered_limits_cover_where_the_model_s_do_not"

# By function or class: its methods that take a level, and the tests of their limits.
EVIDENCE = {
    "life_expectancy": (
        {""},
        ["validation/test_validation.py::test_intervals_cover_the_truth_in_populations_of_50_000"],
    ),
    "standardised_rate": ({""}, here(test_standardised_rates_and_ratios)),
    "mortality_ratio": ({""}, here(test_standardised_rates_and_ratios)),
    "backtest": (
        {""},
        [
            "lee_carter/test_forecasts.py::"
            "test_a_backtest_finds_the_stated_coverage_when_the_model_is_true",
            "validation/test_converging.py::test_a_sample_of_the_backtests",
        ],
    ),
    "laws.LawFit": (
        methods("confint"),
        [*here(test_a_law), "laws/test_laws.py::test_simulated_intervals_cover"],
    ),
    "CurveFit": (methods("confint"), here(test_brass)),
    "FamilyFit": (
        methods("confint", "plot_parameters"),
        here(test_lee_carter, test_li_lee_in_two_steps, test_least_squares_says_what_it_leaves_out),
    ),
    "FamilyForecast": (
        methods("kt_interval", "plot_life_expectancy"),
        [FORECASTS, *here(test_the_index_of_a_forecast, test_forecasts_say_what_they_leave_out)],
    ),
    "RegressionFit": (
        methods("confint", "prediction_interval"),
        [CLUSTERS, *here(test_a_regression_surface_and_its_projection, test_prediction_intervals)],
    ),
    "PSplineFit": (methods("prediction_interval"), here(test_p_splines, test_prediction_intervals)),
    "SurfaceForecast": (
        methods("prediction_interval", "plot_life_expectancy"),
        here(
            test_a_regression_surface_and_its_projection,
            test_prediction_intervals,
            test_forecasts_say_what_they_leave_out,
        ),
    ),
    "MixFit": (
        methods("extrapolate"),
        [
            *here(test_published_mixing, test_holdout_mixing),
            "mixing/test_mixing.py::test_the_extrapolated_band_covers",
        ],
    ),
    "ReconstructionFit": (
        methods(),
        here(test_reconstruction, test_reconstructions_say_what_they_leave_out),
    ),
    "LatentFit": (
        methods("quantile", "units"),
        [
            "validation/test_validation.py::test_a_latent_log_normal_is_recovered",
            "latent/test_shared.py::test_limits_cover_and_the_error_is_below_the_raw_tables",
            "latent/test_shared.py::test_every_verb_covers_in_each_year_and_for_cohorts",
            "latent/test_shared.py::test_the_published_method_warns_of_the_right_size",
            "latent/test_best_practice.py::test_the_limits_cover_although_the_estimate_is_biased",
        ],
    ),
    "bayes.PosteriorFit": (
        methods("confint"),
        [
            *here(test_bayesian_gompertz),
            "bayes/test_bayes.py::test_pooling_beats_separate_fits_on_small_groups",
        ],
    ),
    "bayes.LeeCarterPosterior": (
        methods("confint", "plot_parameters"),
        ["bayes/test_bayes.py::test_lee_carter_lies_close_to_the_poisson_fit"],
    ),
}
# No result is of these classes alone, so their subclasses answer for them.
ABSTRACT = {"Fit", "Forecast", "SurfaceFit"}


def test_everything_with_a_level_has_its_evidence():
    offered = {line.partition("(")[0] for line in lines() if re.search(r"[( ]level[=,)]", line)}
    offered = {name for name in offered if name.rpartition(".")[0] not in ABSTRACT}
    listed = {
        f"{owner}.{name}".rstrip(".") for owner, (names, _) in EVIDENCE.items() for name in names
    }
    assert len(offered) > 90 and all(inspect.isabstract(getattr(mk, name)) for name in ABSTRACT)
    assert offered - listed == set(), "Test their coverage, and add them to EVIDENCE."


def test_the_evidence_exists():
    for test in {test for _, tests in EVIDENCE.values() for test in tests}:
        path, name = test.split("::")
        assert f"def {name}(" in (ROOT / "tests" / path).read_text("utf-8"), test
