"""The laws and their fitter. Real deviances and the global search are in test_validation.py."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import integrate, stats

import mortkit as mk
from mortkit import laws
from tests.support import data_from

TRUTH = {
    "Gompertz": {"a": 2e-5, "b": 0.1},
    "ModalGompertz": {"M": 85, "b": 0.1},
    "Makeham": {"a": 2e-5, "b": 0.1, "c": 0.002},
    "GammaGompertz": {"a": 1e-5, "b": 0.11, "g": 0.15},
    "GammaGompertzMakeham": {"a": 1e-5, "b": 0.11, "g": 0.15, "c": 0.002},
    "Kannisto": {"a": -11.5, "b": 0.11},
    "Beard": {"a": 1e-5, "b": 0.11, "k": 1.3},
    "Perks": {"a": 1e-5, "b": 0.11, "c": 0.002, "k": 1.3},
    "Thatcher": {"a": 1e-5, "b": 0.11, "c": 0.002},
    "LogQuadratic": {"a": -13, "b": 0.16, "c": -4e-4},
    "Weibull": {"a": 4e-17, "b": 8},
    "Siler": {"a1": 0.04, "b1": 1.2, "c": 8e-4, "a2": 3e-5, "b2": 0.095},
    "HeligmanPollard": dict(
        zip("ABCDEFGH", [1e-3, 0.02, 0.12, 1e-3, 12, 21, 4e-5, 1.1], strict=True)
    ),
}
DOUBLING = data_from(age=[60, 61, 62], deaths=[10, 20, 40], exposure=1000)


def simulated(name, count=None, extra_variance=0.0, first=None):
    """Expected deaths under a law, or that many Poisson draws of them."""
    age = np.arange(first or (0 if name in ("Siler", "HeligmanPollard") else 30), 101)
    rates = getattr(laws, name)().hazard(age + 0.5, **TRUTH[name]).to_numpy()
    exposure = 2e5 * np.exp(rates / 2 - np.cumsum(rates))
    if count is None:
        return data_from(age=[f"{x}-{x}" for x in age], deaths=rates * exposure, exposure=exposure)
    random, mean = np.random.default_rng(1), np.tile(rates * exposure, count)
    if extra_variance:
        mean = random.gamma(mean / extra_variance, extra_variance)
    cells = {"run": np.arange(count).repeat(len(age)), "age": np.tile(age, count)}
    return data_from(**cells, deaths=random.poisson(mean), exposure=np.tile(exposure, count))


def covered(limits, truth):
    return ((limits["lower"] <= truth) & (truth <= limits["upper"])).mean()


@pytest.fixture(scope="module")
def men(denmark):
    return denmark.select(sex="male", year=2012, age=range(60, 99))


def test_case_9_true_age_and_standard_errors():
    fit = laws.Gompertz().fit(DOUBLING)
    assert_allclose([np.log(fit.params["a"]), fit.params["b"]], [-46.540575, np.log(2)], atol=1e-6)
    assert fit.stderr["b"] == pytest.approx(0.164083, abs=1e-6)


def test_case_3a_a_cell_without_exposure_is_left_out():
    data = data_from(age=["98", "99", "100+"], deaths=[4, 3, 0], exposure=[10, 5, 0])
    fit = laws.Gompertz().fit(data)
    assert_allclose(fit.fitted.loc[:99], [0.4, 0.6])
    assert fit.n_cells == 2 and np.isnan(fit.residuals[100])
    assert "no exposure: first age 100+" in fit.summary()


def test_case_10_limits():
    with pytest.raises(mk.DataError, match=r"3 parameters.*only 2 ages"):
        laws.Makeham().fit(DOUBLING.select(age=[60, 61]))
    with pytest.warns(mk.ConvergenceWarning, match="max_iterations=1"):
        fit = laws.Perks(max_iterations=1).fit(simulated("Perks"))
    assert fit.converged is False and "NOT converged" in fit.summary()


def test_case_11_fractional_deaths():
    fit = laws.Gompertz(fixed={"a": 0.02, "b": 0}).fit(
        data_from(age=[60], deaths=2.5, exposure=100)
    )
    assert fit.loglik == pytest.approx(-1.468106, abs=1e-6)


@pytest.mark.parametrize("name", TRUTH)
@pytest.mark.parametrize("likelihood", ["poisson", "least-squares", "least-squares-rates"])
def test_exact_data_give_their_parameters_back(name, likelihood):
    fit = getattr(laws, name)(likelihood=likelihood).fit(simulated(name))
    assert fit.converged
    assert fit.params.to_dict() == pytest.approx(TRUTH[name], rel=1e-3, abs=0)
    assert list(TRUTH) == laws.catalog().index.tolist()


@pytest.mark.parametrize("name", TRUTH)
@pytest.mark.slow
def test_simulated_intervals_cover(name):
    count = 200 if name == "HeligmanPollard" else 1000
    fit = getattr(laws, name)().fit(simulated(name, count))
    margin = 3 * np.sqrt(0.95 * 0.05 / count)  # a dispersion of at least 1 adds a little
    for parameter, limits in fit.confint().groupby("parameter"):
        assert 0.95 - margin < covered(limits, TRUTH[name][parameter]) < 0.96 + margin, parameter
    truth = getattr(laws, name)().hazard(105.5, **TRUTH[name])
    assert 0.95 - margin < covered(fit.predict(105, level=0.95), truth) < 0.96 + margin


def test_over_dispersion_is_allowed_for():
    data, e65 = simulated("Makeham", 1000, extra_variance=3), simulated("Makeham")
    e65 = laws.Makeham().fit(e65).life_expectancy(65)
    allowed, ignored = (laws.Makeham(overdispersion=on).fit(data) for on in (True, False))
    assert allowed.dispersion.mean() == pytest.approx(4, rel=0.03)
    assert 0.93 < covered(allowed.life_expectancy(65, level=0.95), e65) < 0.97
    assert covered(ignored.life_expectancy(65, level=0.95), e65) < 0.75


def test_likelihoods_against_scipy(denmark):
    data = denmark.select(sex="male", year=2012, age=range(60, 99))
    fit = laws.Makeham().fit(data)
    loglik = stats.poisson.logpmf(data.deaths, fit.fitted * data.exposure).sum()
    assert [fit.loglik, fit.aic, fit.bic] == pytest.approx(
        [loglik, 6 - 2 * loglik, 3 * np.log(39) - 2 * loglik]
    )
    assert (fit.residuals**2).sum() == pytest.approx(fit.deviance)
    assert (np.sign(fit.residuals) == np.sign(data.rates - fit.fitted)).all()
    cells = data.to_frame().assign(survivors=data.survivors.round().to_numpy())
    fit = laws.Makeham(likelihood="binomial").fit(cells)
    chances = stats.binom.logpmf(cells["deaths"], cells["survivors"], fit.predict(measure="qx"))
    assert fit.loglik == pytest.approx(chances.sum())
    line = stats.linregress(np.arange(60.5, 99), np.log(data.rates))
    fit = laws.Gompertz().fit(data_from(age=range(60, 99), mx=data.rates.to_numpy()))
    assert [fit.params["b"], fit.stderr["b"]] == pytest.approx([line.slope, line.stderr], rel=1e-6)


def test_binomial_data_give_their_parameters_back():
    age = np.arange(60, 100)
    qx = -np.expm1(-laws.Gompertz().hazard(age + 0.5, a=2e-5, b=0.1).to_numpy())
    data = data_from(age=age, deaths=1000 * qx, exposure=1000 - 500 * qx)
    assert_allclose(laws.Gompertz(likelihood="binomial").fit(data).params, [2e-5, 0.1], rtol=1e-6)


def test_groups_and_an_open_group_are_not_taken_at_their_midpoints():
    def alive(x):
        return np.exp(-2e-4 * np.expm1(0.1 * x))

    edges = [50, 60, 70, 80, 125]
    exposure = [1e5 * integrate.quad(alive, *ends)[0] for ends in pairwise(edges)]
    deaths = -1e5 * np.diff(alive(np.array(edges)))
    data = data_from(age=["50-59", "60-69", "70-79", "80+"], deaths=deaths, exposure=exposure)
    assert_allclose(laws.Gompertz().fit(data).params, [2e-5, 0.1], rtol=5e-3)


@pytest.mark.parametrize("name", TRUTH)
@pytest.mark.slow
def test_hazard_survival_and_density_agree(name):
    law, truth = getattr(laws, name)(), TRUTH[name]
    added = sum(
        integrate.quad(lambda x: law.hazard(x, **truth), k, k + 1)[0] for k in range(60, 80)
    )
    assert law.survival(60, 80, **truth) == pytest.approx(np.exp(-added))
    ages = np.arange(0.005, 90, 0.01)
    assert law.density(ages, **truth).sum() / 100 == pytest.approx(
        1 - law.survival(0, 90, **truth), 1e-4
    )


def test_the_formulas_are_the_published_ones():
    assert laws.Gompertz().density(80, a=2e-5, b=0.1) == pytest.approx(
        stats.gompertz.pdf(80, 2e-4, scale=10)
    )
    assert laws.Weibull().survival(0, 80, a=9 / 90**9, b=8) == pytest.approx(
        stats.weibull_min.sf(80, 9, scale=90)
    )
    odds = 1e-3 ** (0.02**0.12) + 4e-5
    assert laws.HeligmanPollard().survival(0, 1, **TRUTH["HeligmanPollard"]) == pytest.approx(
        1 / (1 + odds)
    )
    mixed = stats.gamma(1 / 0.15, scale=0.15).expect(
        lambda z: np.exp(-z / 11000 * np.expm1(0.11 * 90))
    )
    assert laws.GammaGompertz().survival(0, 90, **TRUTH["GammaGompertz"]) == pytest.approx(mixed)


@pytest.mark.slow
def test_groups_are_fitted_one_by_one_whatever_the_workers(denmark):
    data = denmark.select(age=slice(60, None))
    fit, one = (laws.Makeham().fit(d) for d in (data, data.select(sex="male", year=1990)))
    assert_allclose(fit.params.loc["male", 1990], one.params, rtol=1e-4)
    assert_allclose(fit.life_table(year=1990).loc["male"], one.life_table(), rtol=1e-4)
    assert fit.fitted.shape == fit.residuals.shape == data.rates.shape
    assert fit.predict(range(90, 111), year=[2000, 2001]).shape == (42, 2)
    assert fit.deviance == pytest.approx(fit.by_group["deviance"].sum())
    few, model = data.select(year=2012), laws.Makeham(method="global")
    assert model.fit(few, n_jobs=2).params.equals(model.fit(few).params)


class Wave(laws.Law):
    formula = "exp(a + b * x + h * tanh((x - at) / 2))"
    bounds = {"a": (-20, 0), "b": (0, 0.3), "h": (-1, 1), "at": (30, 100)}


def test_a_law_of_one_s_own_needs_no_starting_values():
    truth = {"a": -10, "b": 0.09, "h": 0.3, "at": 47}
    rates = Wave().hazard(np.arange(30.5, 100), **truth).to_numpy()
    data = data_from(age=range(30, 100), deaths=1e4 * rates, exposure=1e4)
    assert Wave().fit(data).params.to_dict() == pytest.approx(truth, rel=1e-4)


def test_differential_evolution_rescues_a_start_that_goes_nowhere(men):
    class Lost(laws.Law):
        formula, bounds = "a * (x - z)", {"a": (0, 1), "z": (0, 200)}

        def start(self, clues):
            return {"a": 0.5, "z": 150}

    with pytest.raises(mk.DataError, match="no finite, positive rates"):
        Lost(method="local").fit(men)
    assert Lost().fit(men).converged


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a * x^2", r"x\*\*2"),
        ("np.exp(a * x)", "without np"),
        ("a * b", "'b' must be"),
        ("a *", "Cannot read"),
    ],
)
def test_a_bad_formula_is_refused_where_it_is_defined(formula, message):
    with pytest.raises(mk.DataError, match=message):
        type("Mine", (laws.Law,), {"formula": formula, "bounds": {"a": (0, 1)}})


def test_the_hump_stays_a_hump_and_says_when_it_is_held(hmd_folder):
    data = mk.hmd.load("GBRTENW", folder=hmd_folder).select(sex="male", year=2011, age=range(101))
    with pytest.warns(mk.DataWarning, match="F is on its upper bound of 40"):
        fit = laws.HeligmanPollard().fit(data)
    assert fit.on_bound == ["F"] and "upper bound" in fit.summary()


def plateau_cells(slope, runs):
    index = pd.MultiIndex.from_product(
        [range(runs), ["female", "male"], range(2000, 2010), range(105, 112)]
    )
    cells = index.to_frame(index=False, name=["run", "sex", "year", "age"])
    effects = 0.1 * (cells["sex"] == "male") - 0.02 * (cells["year"] - cells["age"] - 1889)
    cells["exposure"] = 300 * 0.5 ** (cells["age"] - 105)
    return cells.assign(
        deaths=cells["exposure"] * 0.7 * np.exp(effects + slope * (cells["age"] + 0.5 - 104.5))
    )


def test_proportional_effects_are_recovered():
    fit = laws.Gompertz(covariates=["cohort", "sex"]).fit(plateau_cells(0.05, 1))
    assert fit.params.drop("a").to_dict() == pytest.approx(
        {"b": 0.05, "cohort": -0.02, "sex[male]": 0.1}
    )
    assert "relative to cohort 1889, sex female" in " ".join(fit.notes)
    assert fit.hazard(104.5)["female", 2000] == pytest.approx(0.7 * np.exp(-0.02 * 7))


@pytest.mark.parametrize(("slope", "rejected"), [(0, (0.03, 0.07)), (0.05, (0.95, 1.01))])
@pytest.mark.slow
def test_the_plateau_test_has_its_size_and_power(slope, rejected):
    cells = plateau_cells(slope, 1000)
    cells["deaths"] = np.random.default_rng(1).poisson(cells["deaths"])
    tests = laws.plateau_test(cells, 105, ["cohort", "sex"])
    assert rejected[0] < (tests["p_value"] < 0.05).mean() < rejected[1]


def test_a_test_on_a_bound_has_its_size():
    tests = laws.GammaGompertz().fit(simulated("Gompertz", 1000)).test(g=0)
    assert 0.03 < (tests["p_value"] < 0.05).mean() < 0.07


def test_a_law_closes_a_life_table(denmark):
    data = denmark.select(year=2012)
    fit = laws.Beard().fit(data.select(age=range(70, 95)))
    table = mk.life_table(data, old_ages=fit, switch_age=90).loc["male"]
    assert_allclose(table["mx"].loc[:89], data.rates["male"].loc[:89])
    assert_allclose(table["mx"].loc[90:109], fit.predict(range(90, 110))["male"])
    assert mk.life_table(data, old_ages=fit).loc["male", "mx"][94] == data.rates["male"][94]
    short = data.with_open_age(85).group_ages("abridged")
    closed = mk.life_expectancy(
        short, old_ages=laws.Gompertz().fit(short.select(age=slice(70, None)))
    )
    assert_allclose(closed, mk.life_expectancy(data), atol=0.1)
    with pytest.raises(mk.DataError, match="has been fitted"):
        mk.life_table(data, old_ages=laws.Beard())


def test_a_fit_s_life_table_follows_its_survival(men):
    fit = laws.Gompertz().fit(men)
    table = fit.life_table(radix=1, level=0.9)
    assert_allclose(table["lx"].loc[:100], fit.survival(60, range(60, 101)), rtol=3e-3)
    assert fit.life_expectancy() == pytest.approx(
        integrate.quad(partial(fit.survival, 60), 60, 130)[0], abs=0.01
    )
    assert mk.annuity(table, 65, 0) == pytest.approx(fit.life_expectancy(65) + 0.5, abs=0.01)
    assert_allclose(table["ex_lower"][65], fit.life_expectancy(65, level=0.9)["lower"])
    with pytest.warns(mk.DataWarning, match="turn down|poorly|guesswork") as said:
        laws.LogQuadratic(fixed={"a": -21, "b": 0.4, "c": -0.002}).fit(men).life_table()
    assert "turn down" in str(said[0].message)


def test_compare(men):
    fits = [law().fit(men) for law in (laws.Weibull, laws.Gompertz, laws.Makeham)]
    table = mk.compare(fits)
    assert table.index.tolist() == ["Makeham", "Gompertz", "Weibull"]
    assert_allclose(table["behind"], table["deviance"] - fits[2].deviance - [0, 2, 2], atol=1e-8)
    with pytest.raises(mk.DataError, match="different cells"):
        mk.compare([*fits, laws.Gompertz().fit(men.select(age=range(61, 99)))])
    with pytest.raises(mk.DataError, match="one likelihood"):
        mk.compare([*fits, laws.Gompertz(likelihood="binomial").fit(men)])


def test_plots_draw_the_fit(men, denmark):
    fit = laws.Gompertz().fit(men)
    line, points = fit.plot(to_age=110).lines
    assert_allclose(line.get_ydata(), fit.predict(range(60, 111)))
    assert_allclose(points.get_ydata(), men.rates)
    assert_allclose(fit.plot_residuals().lines[-1].get_ydata(), fit.residuals)
    years = laws.Gompertz().fit(denmark.select(sex="male", age=range(60, 99)))
    assert_allclose(years.plot_residuals().collections[0].get_array(), years.residuals)
    assert len(years.plot().lines) == 39
    pyplot.close("all")


def test_bad_input(men, denmark):
    cells = denmark.select(age=range(60, 99)).to_frame()
    cells.loc[cells.eval("sex == 'male' and year == 1980"), "deaths"] = 0
    with pytest.raises(mk.DataError, match=r"no deaths at all in the table \(sex male, year 1980"):
        laws.Gompertz().fit(cells.query("sex == 'male' and year == 1980"))
    for law in (laws.Siler, laws.HeligmanPollard):
        with pytest.warns(mk.ConvergenceWarning, match="childhood term. Include ages from 0"):
            assert not law().fit(men).converged
    with pytest.raises(mk.DataError, match="cannot be told"):
        laws.Gompertz(covariates=["cohort", "year"]).fit(denmark)
    with pytest.raises(mk.DataError, match="count twice"):
        laws.Gompertz(covariates="sex").fit(mk.datasets.load("usa"))
    with pytest.raises(mk.DataError, match="needs deaths and exposure"):
        laws.Gompertz(likelihood="poisson").fit(mk.datasets.load("usa"))
    with pytest.raises(mk.DataError, match="parameter c is -1"):
        laws.Makeham(fixed={"c": -1}).fit(men)
    with pytest.raises(mk.DataError, match="whole numbers"):
        laws.Gompertz().fit(men).predict(80.5)


@pytest.mark.parametrize("closing", [[], [1]])
def test_probabilities_are_fitted_as_they_are(closing):
    qx = [*-np.expm1(-2e-5 * np.exp(0.1 * np.arange(80.5, 110))), *closing]
    fit = laws.Gompertz().fit(data_from(age=range(80, 80 + len(qx)), qx=qx))
    assert_allclose(fit.params, [2e-5, 0.1], rtol=1e-6)
    assert fit.n_cells == 30 and ("all or none die" in fit.summary()) == bool(closing)


def test_a_law_that_turns_negative_gives_no_numbers_there(men):
    class Line(laws.Law):
        formula, bounds = "b * (x - z)", {"b": (1e-5, 1), "z": (0, 60)}

    fit = Line().fit(men)
    for call in (fit.predict, partial(fit.survival, 0), fit.hazard):
        with pytest.raises(mk.DataError, match=r"positive rates|negative"):
            call(20)


def test_doubtful_uses_warn(men, denmark, by_cause):
    with pytest.warns(mk.DataWarning, match="per 1,000"):
        laws.Gompertz().fit(data_from(age=range(60, 99), mx=1000 * men.rates.to_numpy()))
    with pytest.warns(mk.DataWarning, match="world with no other"):
        laws.Gompertz().fit(by_cause.select(year=1988, age=slice(60, None))).life_table()
    with pytest.warns(mk.DataWarning, match="fitted to sex male"):
        mk.life_table(denmark.select(year=2012), old_ages=laws.Gompertz().fit(men))
    with pytest.warns(mk.DataWarning, match="only up to age 69"):
        table = mk.life_table(men, old_ages=laws.Gompertz().fit(men.select(age=range(60, 70))))
    assert table["mx"][79] == men.rates[79]


def test_selected_cohorts_are_fitted_one_by_one(denmark):
    fit = laws.Gompertz().fit(denmark.select(cohort=[1905, 1910], age=range(70, 95)))
    one = laws.Gompertz().fit(denmark.select(sex="male", cohort=1910, age=range(70, 95)))
    assert_allclose(fit.params.loc["male", 1910], one.params)


def test_a_year_that_is_missing_is_not_a_year_without_deaths():
    data = data_from(year=[1, 1, 2, 2], age=[60, 61] * 2, deaths=[1, 2, np.nan, np.nan], exposure=9)
    with pytest.warns(mk.DataWarning, match=r"year 2\) has only 0 ages with data"):
        laws.Gompertz().fit(data)


def test_a_trend_by_year_goes_on_beyond_the_data(denmark):
    import statsmodels.api as sm

    data = denmark.select(year=slice(2000, 2010), age=range(55, 90))
    fit = mk.laws.Gompertz(covariates=["year"]).fit(data.select(sex="male"))
    cells = data.select(sex="male").to_frame()
    design = sm.add_constant(cells[["age", "year"]].astype(float))
    glm = sm.GLM(cells["deaths"], design, sm.families.Poisson(), exposure=cells["exposure"]).fit()
    right = np.exp(np.array([[1, 70, year] for year in (1990, 2005, 2030)]) @ glm.params)
    assert_allclose(fit.predict(70, year=[1990, 2005, 2030]), right, rtol=1e-5)

    row, limits = np.array([1, 70, 2030]), fit.predict(70, year=2030, level=0.95)
    error = (row @ glm.cov_params() @ row * glm.pearson_chi2 / glm.df_resid) ** 0.5
    assert np.log(limits["upper"] / limits["central"]) == pytest.approx(1.96 * error, rel=0.01)
    both = mk.laws.Gompertz(covariates=["year"]).fit(data).predict(70, year=2030)
    assert both["male"] == pytest.approx(right[-1], rel=1e-5)

    with pytest.raises(mk.DataError, match="The year 30 is over 200 years from the data"):
        fit.predict(70, year=30)
    with pytest.raises(mk.DataError, match="no year 2030"):
        mk.laws.Gompertz().fit(data).predict(70, year=2030)
