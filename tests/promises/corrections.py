"""Answers that were wrong in the first release, and how far their correction may move them."""

import re

ANY = float("inf")  # the labels and the shape must still be the same
OF_TABLES = r"life_expectancy|annuity|insurance|survival|inequality|before_and_after"
WHOLE_TABLES = r"life_table|abridge|decompose"
LAWS = "Gompertz|Makeham|Beard|Perks|LogQuadratic|Siler|Brass|PSpline|surface"
SHORT = "LeeCarter|CBD|APC|M6|M7|Renshaw|Plat|LiLee|FixedEffects|own model|bootstrap|forecast"
GROUPED = "grouped|open|LiLee, poisson|latent|mix|reconstruction|bayes, (LeeCarter|forecast)"

# What was corrected: the results, the questions, and the largest relative change.
CORRECTIONS = {
    "one closing rule for data and models": [
        (SHORT, OF_TABLES, 0.025),
        (f"{SHORT}|one sex", rf"{WHOLE_TABLES}|predict\(104", ANY),
    ],
    "a(x) is continuous at high rates": [
        (GROUPED, OF_TABLES, 0.025),
        (GROUPED, WHOLE_TABLES, ANY),
        (LAWS, "old_ages=x", ANY),
    ],
    "a single age does not get the rate of its group": [(GROUPED, r"predict\([\[1]|simulated", 1)],
    "a unit's ages share a level": [
        ("latent, (by age|lognormal)", rf"{OF_TABLES}|fitted|predict|units|residuals|dev|lik", ANY),
        ("latent, (by age|lognormal)", "bic|n_params|gap", ANY),
    ],
    "an observed jump-off has a chance error": [("jump-off", "level=|simulated", 0.15)],
    "notes say what limits leave out": [("", "notes", ANY)],
}


def allowed_change(name, question):
    return max(
        (
            change
            for entries in CORRECTIONS.values()
            for names, questions, change in entries
            if re.search(names, name) and re.search(questions, question)
        ),
        default=0,
    )
