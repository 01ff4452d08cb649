"""Time the laws against the recorded times of R's MortalityLaws, on the same data."""

import timeit
import warnings
from functools import partial

import numpy as np

import mortkit as mk
from tests.answer_keys import HMD, R_PEERS, r_peer
from tests.validation.laws import ENGLAND, ages_for

if __name__ == "__main__" and HMD.is_dir() and R_PEERS.exists():
    warnings.simplefilter("ignore", mk.DataWarning)
    men = mk.hmd.load("GBRTENW", folder=HMD).select(sex="male", year=2011)
    for law, (_, in_r) in ENGLAND.items():
        if in_r:
            fit = partial(getattr(mk.laws, law)().fit, men.select(age=ages_for(law)))
            ours = np.median(timeit.repeat(fit, number=1, repeat=51))
            theirs = r_peer("MortalityLaws", in_r, "median_time_s")
            print(
                f"{law}: {1000 * ours:.2f} ms against {1000 * theirs:.1f} ms, ratio "
                f"{theirs / ours:.0f}"
            )
elif __name__ == "__main__":
    print("The laws are skipped: they need the HMD files and the recorded times of R.")
