"""The laws of mortality, against R's MortalityLaws and against a long global search."""

import inspect
from functools import cache

import joblib
import pandas as pd

import mortkit as mk
from tests.answer_keys import HMD, ROOT, r_peer
from tests.validation import global_search
from tests.validation.report import markdown, quietly

# The lowest deviances that an independent calculation found, and each law's name in R.
ENGLAND = {
    "Gompertz": (383.383, "gompertz"),
    "GammaGompertz": (383.383, "ggompertz"),
    "Beard": (383.383, "beard"),
    "Makeham": (180.605, "makeham"),
    "GammaGompertzMakeham": (144.402, None),
    "Kannisto": (973.617, "kannisto"),
    "LogQuadratic": (232.701, None),
    "Siler": (1839.716, "siler"),
    "HeligmanPollard": (904.93, "HP"),
}


def ages_for(law):
    return range(0 if law in ("Siler", "HeligmanPollard") else 60, 101)


def quiet_fit(law, data, **settings):
    with quietly():
        return getattr(mk.laws, law)(**settings).fit(data.select(age=ages_for(law)))


@cache
def england():
    men = mk.hmd.load("GBRTENW", folder=HMD).select(sex="male", year=2011)
    return {
        law: (best, in_r and r_peer("MortalityLaws", in_r, "poisson_deviance"), quiet_fit(law, men))
        for law, (best, in_r) in ENGLAND.items()
    }


@cache
def populations():
    everyone = mk.hmd.load(sorted(path.name for path in HMD.iterdir()), folder=HMD)
    return everyone.select(sex=["female", "male"], year=slice(1950, None, 10))


def searched(law, region, sex, year):
    one = populations().select(region=region, sex=sex, year=year, age=ages_for(law))
    counts = one.deaths.index.to_numpy(), one.deaths.to_numpy(), one.exposure.to_numpy()
    return global_search.lowest_deviance(law, *counts)


@joblib.Memory(ROOT / ".cache", verbose=0).cache
def all_searched(law, groups, source_of_the_search):
    print(f"Searching for the optima of {law}; the results are kept in .cache", flush=True)
    return [searched(law, *group) for group in groups]


def sweep(law):
    ours = quiet_fit(law, populations()).by_group
    best = all_searched(law, ours.index.tolist(), inspect.getsource(global_search))
    return ours.assign(excess=ours["deviance"] - best)


def sections():
    rows = [
        {
            "Law": law,
            "Lowest known": f"{best:.2f}",
            "MortalityLaws": f"{in_r:.2f}" if in_r else "",
            "Ours": f"{fit.deviance:.2f}",
            "Difference from the lowest": f"{round(fit.deviance - best, 2):+z.2f}",
        }
        for law, (best, in_r, fit) in england().items()
    ]
    yield (
        "## Laws of mortality\n\n"
        "Poisson deviances for men in England and Wales in 2011, at ages 60-100, or 0-100 for the\n"
        "last two laws. The lowest known come from a separate global search. MortalityLaws 2.1.3\n"
        "reaches a lower figure for Heligman and Pollard's law by moving the accident hump to age\n"
        "4e54. We keep it between 15 and 40, and the fit says that it sits on that bound.\n\n"
        + markdown(rows)
    )


def sweep_section():
    """This takes twenty minutes the first time, so the tests repeat only a sample of it."""
    results = {law: sweep(law) for law in global_search.LAWS}
    rows = [
        {
            "Law": law,
            "Converged": found["converged"].sum(),
            "Within 0.1 of the search, or better": (found["excess"] <= 0.1).sum(),
            "Better by over 0.1": (found["excess"] < -0.1).sum(),
            "Largest excess": f"{max(found['excess'].max(), 0):.2f}",
        }
        for law, found in results.items()
    ]
    humps = quiet_fit("HeligmanPollard", populations()).params["F"]
    groups = pd.concat(results).loc["Gompertz"].index
    return (
        "### The default fit against a long search\n\n"
        f"There are {len(groups)} fits of each law: {len(groups.unique('region'))} populations of "
        "the Human Mortality Database,\neach sex, and every tenth year since 1950. The search is "
        "two runs of differential evolution,\nof up to 1,500 generations, in code that shares "
        f"nothing with the package. The target is 99%.\n\n{markdown(rows)}\n\n"
        f"Heligman and Pollard's hump sits on its upper bound of 40 in {(humps > 39.999).sum()} of "
        "these fits.\nThere it serves middle age, and should not be read as accidents."
    )
