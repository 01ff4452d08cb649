"""Time the Lee-Carter family against the recorded times of StMoMo, and against pystmomo."""

import importlib.util
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import statsmodels.api as sm

import mortkit as mk
from mortkit.numerics._threads import one_thread
from tests.answer_keys import HMD, R_PEERS, r_answers
from tests.benchmarks.timing import median_time, show
from tests.validation.lee_carter import STMOMO, english_men
from tests.validation.report import quietly


def against_stmomo():
    for name, (model, in_r, (first, last)) in STMOMO.items():
        recorded = r_answers("StMoMo", in_r, f"ages {first}-{last}", "OpenBLAS" * (in_r == "LC"))
        fit = partial(model.fit, english_men(first, last))
        show(name, median_time(fit), recorded["median_time_s"])
    fit = mk.LeeCarter().fit(english_men(55, 89))
    refit = median_time(partial(fit.bootstrap, 1000, seed=1), 5) / 1000
    show("Bootstrap refit", refit, r_answers("StMoMo", "LC")["bootstrap_time_per_refit_s"])


def against_pystmomo():
    if importlib.util.find_spec("pystmomo") is None:
        print("pystmomo is skipped: install it into .venv to compare.")
        return
    import pystmomo

    men = english_men(55, 89)
    deaths, exposure = men.deaths, men.exposure
    theirs = partial(
        pystmomo.lc().fit,
        deaths.to_numpy(),
        exposure.to_numpy(),
        ages=deaths.index.to_numpy(),
        years=deaths.columns.to_numpy(),
        wxt=np.ones(deaths.shape),
    )
    ours = partial(mk.LeeCarter().fit, men)
    assert abs(theirs().deviance - ours().deviance) < 0.01
    turns = [(median_time(ours, 9), median_time(theirs, 9)) for _ in range(7)]
    show("Lee-Carter against pystmomo", *np.median(turns, axis=0))


def yardstick():
    """The same GLM was timed beside StMoMo, so it shows how the two machines compare."""
    cells = english_men(55, 89).to_frame()
    design = pd.get_dummies(cells[["age", "year"]].astype(str), drop_first=True, dtype=float)
    design, offset = design.assign(level=1.0).to_numpy(), np.log(cells["exposure"].to_numpy())
    glm = partial(sm.GLM, cells["deaths"].to_numpy(), design, sm.families.Poisson(), offset=offset)
    with one_thread():
        here = median_time(lambda: glm().fit(), 9)
    there = r_answers("statsmodels", "age + period Poisson GLM")["median_time_s"]
    print(f"A statsmodels GLM: {1000 * here:.0f} ms here, {1000 * there:.0f} ms beside StMoMo")


def many_paths():
    fit = mk.LeeCarter().fit(english_men(0, 100))

    def bands():
        with quietly():
            fit.forecast(50, 10_000, seed=1).life_expectancy(level=0.9)

    seconds = median_time(bands, 1)
    tracemalloc.start()
    bands()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"Bands from 10,000 paths of 101 ages by 50 years: {seconds:.1f} s, {peak:.0f} MB")


if __name__ == "__main__" and HMD.is_dir() and R_PEERS.exists():
    against_stmomo()
    against_pystmomo()
    yardstick()
    many_paths()
elif __name__ == "__main__":
    print("Lee-Carter is skipped: it needs the HMD files and the recorded times of R.")
