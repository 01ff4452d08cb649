"""Time the regression surface, and the P-spline against the recorded time of MortalitySmooth."""

from functools import partial

import mortkit as mk
from tests.answer_keys import HMD, R_PEERS, r_answers
from tests.benchmarks.timing import median_time, show
from tests.validation.lee_carter import english_men
from tests.validation.surfaces import thesis_fit

if __name__ == "__main__" and HMD.is_dir() and R_PEERS.exists():
    for sex in ("male", "female"):
        fit = thesis_fit(sex, 1946)
        seconds = median_time(partial(fit.model.fit, fit.data), 51)
        print(f"The joint fit to 41 x 46 cells, {sex}s: {1000 * seconds:.0f} ms")
    best = r_answers("MortalitySmooth", "Mort2Dsmooth", settings="OpenBLAS")["median_time_s"]
    for criterion in ("bic", "qbic"):
        search = partial(mk.PSpline(criterion=criterion).fit, english_men(50, 100))
        show(f"P-spline with its search by {criterion}", median_time(search, 51), best)
elif __name__ == "__main__":
    print("The surfaces are skipped: they need the HMD files and the recorded times of R.")
