"""Data, and each kind of fit and forecast, with the questions that a user would put to them.

This is a program written against the first release, so it uses only that release's names.
"""

import warnings
from copy import copy

import numpy as np
import pandas as pd

import mortkit as mk

OF_DATA = """
x.to_frame(); x.source; x.dims; x.rates; x.check(); x.parallelograms().to_frame()
mk.life_table(x); mk.life_table(x, old_ages="hmd"); mk.life_table(x, cohort=1920)
mk.life_expectancy(x, 65, level=0.9); mk.life_expectancy(x, level=0.9, method="simulation", seed=1)
mk.lifespan_inequality(x); mk.annuity(x, 65, 0.02, frequency=12, qx_factor=0.9)
mk.insurance(x, 65.5, 0.02, term=10); mk.survival(x, 60, [70, 80.5]); mk.abridge(x)
mk.unabridge(x, "smooth"); mk.standardised_rate(x, level=0.9); mk.multiple_decrement(x)
mk.cause_deleted(x, "Cancer"); mk.years_of_life_lost(x)
mk.decompose(x.select(sex="male"), x.select(sex="female"))
mk.decompose(x.select(sex="male"), x.select(sex="female"), "gini", steps=3)
mk.equivalent_age(x.select(sex="male", year=1988), x)
"""
OF_MODELS = """
str(x.model); x.data.to_frame(); x.notes; x.params; x.stderr; x.converged; x.n_params; x.fitted
x.residuals; x.deviance; x.loglik; x.bic; x.dispersion; x.confint(0.9); x.rates; x.predict()
x.predict([70, 80], "qx", level=0.9); x.predict(104, level=0.8); x.life_table()
x.life_table(year=2010, level=0.9); x.life_expectancy(); x.life_expectancy([65, 70], year=2011)
x.life_expectancy(65, year=2020, level=0.9); x.survival(65, 85, year=2010, level=0.9)
x.annuity(65, 0.02, cohort=1935, level=0.9); x.annuity(65, 0.02, "immediate", qx_factor=0.9)
x.insurance(65, 0.02, term=10); x.survival(65, 85); x.hazard(80.5); x.density(80); x.by_group
x.ax; x.bx; x.kt; x.gc; x.drift; x.kt_interval(); x.residuals_by("cohort")
x.simulated_rates([65, 75]); x.simulated_rates(cohort=1935); x.to_data().to_frame()
x.derivative("cohort"); x.turning_points(); x.fastest_ageing(); x.prediction_interval(70)
x.improvement(2000); x.variance; x.variance_params; x.cooks_distance; x.eliminated; x.smoothing
x.density; x.sd; x.blur; x.quantile(0.1, level=0.9, n=20, seed=1); x.units(); x.gap()
x.best_practice().to_frame(); x.weights; x.credibility; x.mixed.to_frame(); x.extrapolate()
x.before_and_after(); x.reconstructed.to_frame(); x.shares; x.ratios; x.draws; x.diagnostics
x.forecast(5, 20, 1).life_expectancy(65, level=0.9); x.bootstrap(5, 1).stderr
mk.life_table(x.data, old_ages=x); mk.project_population({70: 1000}, x, 2011, 2014)
"""


def questions(thing):
    text = OF_DATA if isinstance(thing, mk.MortalityData | mk.LexisData) else OF_MODELS
    return [question for line in text.strip().splitlines() for question in line.split("; ")]


def answer(thing, question):
    with warnings.catch_warnings(action="ignore"):
        return eval(question, {"mk": mk, "x": thing})


def answers(thing):
    """Each question that the thing can answer, with the answer."""
    given = {}
    for question in questions(thing):
        try:
            value = answer(thing, question)
        except (AttributeError, TypeError, mk.DataError):
            continue
        if not callable(value):
            given[question] = value
    return given


def level_of_age(age):
    return age - 72


def data_sets():
    denmark = mk.datasets.load("denmark")
    year, age = (at.ravel() for at in np.meshgrid(range(2000, 2004), range(70, 74)))
    cells = pd.DataFrame({"year": year, "age": age})
    triangles = [cells.assign(cohort=year - age - lag, deaths=age % 5 + lag) for lag in (0, 1)]
    return {
        "data": denmark.select(year=[1988, 2012]),
        "data, one sex": denmark.select(sex="female", age=range(60, 100)),
        "data, grouped": denmark.group_ages("abridged").group_years(10),
        "data, by cause": mk.datasets.load("denmark_causes").select(year=1988),
        "data, probabilities": mk.datasets.load("graunt"),
        "data, triangles": mk.LexisData(
            pd.concat(triangles).query("year < 2003"), cells.assign(population=300 - age)
        ),
    }


def fits():
    denmark, world = mk.datasets.load("denmark"), mk.datasets.load("world")
    both = denmark.select(age=range(60, 90), year=slice(1990, 2012))
    men, year = both.select(sex="male"), denmark.select(sex="male", year=2010)
    adults = year.select(age=slice(40, None))
    standard = denmark.select(sex="female", year=1974)
    nordic = world.select(sex="male", region=["Iceland", "Denmark", "Norway", "Sweden", "Finland"])
    nordic = nordic.select(age=slice(50, None), year=slice(1995, None))
    counties = mk.datasets.load("sids").select(year=1974, age=0)
    groups = mk.datasets.load("diabetes").select(sex="male", year=[2010, 2011], age=range(40, 100))
    groups = groups.group_ages(5)
    whole_life = {"Siler", "HeligmanPollard"}
    models = {
        name: (getattr(mk.laws, name)(), year if name in whole_life else adults)
        for name in mk.laws.catalog().index
    }
    models |= {
        name: (getattr(mk, name)(), men)
        for name in ["LeeCarter", "CBD", "APC", "M6", "M7", "RenshawHaberman", "PSpline"]
    }
    models |= {
        "Gompertz, covariates": (mk.laws.Gompertz(covariates=["sex", "cohort"]), both),
        "Kannisto, binomial": (mk.laws.Kannisto(likelihood="binomial"), men.group_ages(5)),
        "Brass": (mk.Brass(standard), year),
        "Brass, survival": (mk.Brass(mk.life_table(standard)), {5: 0.99, 65: 0.8}),
        "LeeCarter, open": (mk.LeeCarter(), denmark.select(sex="male").group_ages("abridged")),
        "LeeCarter, svd": (mk.LeeCarter(method="svd", terms=2), men),
        "LeeCarter, e0": (mk.LeeCarter(method="svd", adjust="e0"), men),
        "LeeCarter, deaths": (mk.LeeCarter(method="svd", adjust="deaths"), men),
        "CBD, logit": (mk.CBD(link="logit"), men),
        "Plat": (mk.Plat(terms=3), men),
        "LiLee": (mk.LiLee(method="svd"), both),
        "LiLee, poisson": (mk.LiLee(), both.group_ages(5)),
        "FixedEffects": (mk.FixedEffects(cohort=True, terms=1, clip=3), men),
        "own model": (mk.AgePeriodCohort(period=[1, level_of_age], constraints={"kt": 0}), men),
        "surface": (mk.RegressionSurface("poly(age, 2) * year + bump(year)", "age"), men),
        "surface, splines": (mk.RegressionSurface("bs(age, 4) + year", likelihood="poisson"), men),
        "surface, pruned": (mk.RegressionSurface("poly(age, 4) * year", eliminate=0.05), men),
        "latent": (mk.LatentDistribution(), counties),
        "latent, by age": (mk.LatentDistribution(age_bandwidth=5), nordic.select(year=2010)),
        "latent, lognormal": (mk.LatentDistribution(shape="lognormal"), nordic),
        "latent, published": (
            mk.LatentDistribution(smoothing=10, grid=np.geomspace(1e-4, 0.02, 81)),
            counties,
        ),
        "mix": (mk.CredibilityMix("Iceland"), nordic),
        "mix, holdout": (mk.CredibilityMix("Iceland", method="holdout"), nordic),
    }
    fitted = {name: model.fit(data) for name, (model, data) in models.items()}
    for method in ("consistent", "nonparametric", "gamma-gompertz"):
        fitted[f"reconstruction, {method}"] = mk.Reconstruction("diabetes", 65, method=method).fit(
            groups.select(age=slice(40, 65)), groups.sum_over("diabetes")
        )
    fitted["bootstrap"] = fitted["LeeCarter"].bootstrap(20, 1)
    fitted["surface, women"] = mk.RegressionSurface("age + year").fit(both.select(sex="female"))
    return fitted


def forecasts(fitted):
    plain = ["LeeCarter", "LeeCarter, open", "M7", "Plat", "LiLee", "FixedEffects", "bootstrap"]
    options = {name: (name, {}) for name in [*plain, "own model", "surface", "PSpline"]}
    options |= {
        "arima": ("APC", {"arima": (1, 1, 0), "cohort_arima": (0, 1, 1), "leave_out": 2005}),
        "jump-off": ("LeeCarter, svd", {"jump_off": "observed", "drift_error": False}),
        "blend": ("surface", {"rule": mk.Blend(fitted["surface, women"])}),
        "target": ("surface", {"rule": mk.Target(2030, ex={65: 20})}),
        "improvement": ("PSpline", {"rule": mk.Improvement(since=2000)}),
    }
    return {
        f"forecast, {name}": copy(fitted[of]).forecast(15, 50, 1, **given)
        for name, (of, given) in options.items()
    }


def bayesian():
    denmark = mk.datasets.load("denmark").select(age=range(60, 100)).group_ages(10)
    men, short = denmark.select(sex="male"), {"draws": 20, "warmup": 20, "chains": 1, "seed": 1}
    brass = mk.bayes.HierarchicalBrass(men.select(year=1974), effects=[], **short)
    lee_carter = mk.bayes.LeeCarter(**short).fit(men.select(year=slice(2005, 2012)))
    return {
        "bayes, Gompertz": mk.bayes.Gompertz(**short).fit(men.select(year=2010)),
        "bayes, Brass": brass.fit(denmark.select(year=2010)),
        "bayes, LeeCarter": lee_carter,
        "bayes, forecast": lee_carter.forecast(15, 50, 1),
    }


def everything(with_bayes):
    with warnings.catch_warnings(action="ignore"):
        fitted = fits()
        return data_sets() | fitted | forecasts(fitted) | (bayesian() if with_bayes else {})
