"""mortkit beside R packages that were timed on another machine.

The tests of validation hold the answers on the same data to theirs.
"""

from functools import partial

import numpy as np

import mortkit as mk
from tests.answer_keys import r_answers, r_peer
from tests.benchmarks.timing import BESIDE, indirect, need_files
from tests.validation.laws import ENGLAND, ages_for
from tests.validation.lee_carter import STMOMO, english_men, population

TABLES = 10_000


def life_tables():
    need_files()
    men = mk.datasets.load("denmark").select(sex="male", year=2012).ungroup_ages(open_age=100)
    exposure = np.tile(men.exposure, (TABLES, 1))
    deaths = np.random.default_rng(1).poisson(np.tile(men.deaths, (TABLES, 1)))
    build = partial(mk.life_table, deaths=deaths, exposure=exposure, age=range(101))
    recorded = r_peer("MortalityLaws", "LifeTable", "median_time_s")
    for old_ages in (None, "hmd"):
        task = "One life table of 10,000" + ", HMD protocol" * bool(old_ages)
        call = partial(build, old_ages=old_ages)
        yield indirect(task, call, "MortalityLaws", recorded, each=3, count=TABLES)


def laws():
    need_files()
    men = population("GBRTENW").select(sex="male", year=2011)
    for law, (_, in_r) in ENGLAND.items():
        if in_r:
            fit = partial(getattr(mk.laws, law)().fit, men.select(age=ages_for(law)))
            recorded = r_peer("MortalityLaws", in_r, "median_time_s")
            yield indirect(law, fit, "MortalityLaws", recorded)


def lee_carter_family():
    need_files()
    for name, (model, in_r, (first, last)) in STMOMO.items():
        recorded = r_answers("StMoMo", in_r, f"ages {first}-{last}", "OpenBLAS" * (in_r == "LC"))
        fit = partial(model.fit, english_men(first, last))
        yield indirect(name, fit, "StMoMo", recorded["median_time_s"])
    refits = partial(mk.LeeCarter().fit(english_men(55, 89)).bootstrap, 1000, seed=1)
    recorded = r_answers("StMoMo", "LC")["bootstrap_time_per_refit_s"]
    yield indirect("One refit of 1,000", refits, "StMoMo", recorded, each=1, count=1000)


def p_spline():
    need_files()
    best = r_answers("MortalitySmooth", "Mort2Dsmooth", settings="OpenBLAS")["median_time_s"]
    search = partial(mk.PSpline().fit, english_men(50, 100))
    yield indirect("P-spline, with its search", search, "MortalitySmooth", best, each=5)


COLUMNS = BESIDE
BENCHMARKS = [life_tables, laws, lee_carter_family, p_spline]
