"""Timing calls, and writing the results as cells of a table."""

import timeit
import tracemalloc
from functools import cache, partial

import numpy as np
import pandas as pd

from mortkit.numerics.threads import one_thread
from tests.answer_keys import HMD, R_PEERS, r_answers
from tests.validation.lee_carter import english_men

BESIDE = ("Task", "mortkit", "Compared with", "Its time", "Ratio")


class Absent(Exception):
    """A peer or some data that a comparison needs, which is then skipped."""


def rounded(value):
    return f"{value:,.{2 if value < 2 else 1 if value < 20 else 0}f}"


def duration(seconds):
    if seconds >= 1:
        return f"{rounded(seconds)} s"
    return f"{rounded(seconds * 1e3)} ms" if seconds >= 1e-4 else f"{rounded(seconds * 1e6)} µs"


def beside(task, ours, peer, theirs):
    """A row with the columns ``BESIDE``."""
    return task, duration(ours), peer, duration(theirs), rounded(theirs / ours)


def median_time(call, repeat=201):
    return np.median(timeit.repeat(call, number=1, repeat=repeat))


def in_turns(ours, theirs, turns=7, each=(21, 5)):
    """The two median times, taken by turns so that both meet the same load."""
    pairs = [(median_time(ours, each[0]), median_time(theirs, each[1])) for _ in range(turns)]
    return np.median(pairs, axis=0)


def peak_megabytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def need_files():
    if not (HMD.is_dir() and R_PEERS.exists()):
        raise Absent("the HMD files and the recorded answers of R")


def glm(cells, factors):
    """A call that fits a Poisson GLM in statsmodels, with an effect for each factor's levels."""
    import statsmodels.api as sm

    design = pd.get_dummies(cells[factors].astype(str), drop_first=True, dtype=float)
    if "cohort" in factors:  # it is year minus age, so one more column is redundant
        design = design.iloc[:, :-1]
    deaths, offset = cells["deaths"].to_numpy(), np.log(cells["exposure"].to_numpy())
    model = partial(sm.GLM, deaths, design.assign(level=1.0).to_numpy(), sm.families.Poisson())

    def fit():
        with one_thread():
            return model(offset=offset).fit()

    return fit


@cache
def yardstick():
    """A GLM that was also timed beside the R packages, and the time that it took there."""
    need_files()
    there = r_answers("statsmodels", "age + period Poisson GLM")
    fit = glm(english_men(55, 89).to_frame(), ["age", "year"])
    assert abs(fit().deviance - there["deviance"]) < 0.01
    return fit, there["median_time_s"]


def indirect(task, call, peer, recorded, each=21, count=1):
    """Against a time from another machine, scaled by the yardstick's time here and there."""
    fit, there = yardstick()
    ours, here = in_turns(call, fit, turns=5, each=(each, 3))
    return beside(task, ours / count, f"{peer}, indirect", recorded * here / there)
