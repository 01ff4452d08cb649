"""The time or memory of tasks that have no peer."""

from functools import partial

import mortkit as mk
from tests.benchmarks.simulated import groups
from tests.benchmarks.timing import duration, median_time, need_files, peak_megabytes, rounded
from tests.validation.lee_carter import english_men
from tests.validation.mixing import METHODS
from tests.validation.surfaces import thesis_fit


def _timed(task, call):
    return task, duration(median_time(call, 51))


def surfaces_and_paths():
    need_files()
    thesis = thesis_fit("male", 1946)
    yield _timed("Higgins's surface", partial(thesis.model.fit, thesis.data))
    fit = mk.LeeCarter().fit(english_men(0, 100))
    peak = peak_megabytes(lambda: fit.forecast(50, 10_000, seed=1).life_expectancy(level=0.9))
    yield "Bands from 10,000 paths", f"{rounded(peak)} MB"


def mixing():
    cohorts = groups("region", 5, range(1956, 1997), range(70, 96)).select(cohort=range(1886, 1902))
    for method in ("published", "holdout"):
        model = mk.CredibilityMix(0, method=method)
        yield _timed(f"Mixing, {method}", lambda model=model: model.fit(cohorts).mixed)
    known = groups("education", 3, range(2000, 2010), range(30, 105, 5))
    for method in METHODS:
        fit = partial(mk.Reconstruction(last_known_age=75, method=method).fit, known)
        yield _timed(f"Reconstruction, {method}", lambda fit=fit: fit().reconstructed)


COLUMNS = ("Task", "Time or memory")
BENCHMARKS = [surfaces_and_paths, mixing]
