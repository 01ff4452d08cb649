"""Time the laws against the recorded times of R's MortalityLaws, on the same data."""

import warnings
from functools import partial

import mortkit as mk
from tests.answer_keys import HMD, R_PEERS, r_peer
from tests.benchmarks.timing import median_time, show
from tests.validation.laws import ENGLAND, ages_for

if __name__ == "__main__" and HMD.is_dir() and R_PEERS.exists():
    warnings.simplefilter("ignore", mk.DataWarning)
    men = mk.hmd.load("GBRTENW", folder=HMD).select(sex="male", year=2011)
    for law, (_, in_r) in ENGLAND.items():
        if in_r:
            fit = partial(getattr(mk.laws, law)().fit, men.select(age=ages_for(law)))
            show(law, median_time(fit, 51), r_peer("MortalityLaws", in_r, "median_time_s"))
elif __name__ == "__main__":
    print("The laws are skipped: they need the HMD files and the recorded times of R.")
