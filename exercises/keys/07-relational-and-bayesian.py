"""Answers for the chapter "Relational and Bayesian models"."""

import numpy as np

import mortkit as mk
from mortkit.course.checks import Key


def _one_logit() -> Key:
    logit = -0.5 + 1.2 * np.log(4)
    alive = 1 / (1 + np.exp(-logit))
    return Key(
        alive,
        5e-4,
        "Take the logit of 0.8, apply the line, and turn the result back into a share.",
        {
            "That is still a logit. Turn it back into a share.": logit,
            "The line is in the logits, not in the shares themselves.": -0.5 + 1.2 * 0.8,
            "That is the share who have died.": 1 - alive,
        },
    )


def _from_child_survival() -> Key:
    standard = mk.datasets.load("world").select(region="Kenya", sex="female", year=2020)
    model = mk.Brass(standard)
    return Key(
        model.fit({5: 0.9}).life_expectancy(),
        0.02,
        "Give Brass the standard, and its fit a dict from age to the share alive.",
        {
            "That is the standard's own life expectancy.": mk.life_expectancy(standard),
            "The model needs the share who survive, not the share who die.": model.fit(
                {5: 0.1}
            ).life_expectancy(),
            "The children are followed to their fifth birthday.": model.fit(
                {1: 0.9}
            ).life_expectancy(),
        },
    )


def _posterior_rate() -> Key:
    return Key(
        (10 + 4) / (200 + 30),
        2e-4,
        "Multiply prior and likelihood on a grid of rates, normalise, and take the mean.",
        {
            "That is the village's own rate. The prior has a say too.": 4 / 30,
            "That is the prior mean. The data have a say too.": 0.05,
            "The two do not weigh the same: the prior is worth more years.": (4 / 30 + 0.05) / 2,
            "That is the peak of the posterior, not its mean.": 13 / 230,
        },
    )


KEYS = {
    "relational/one-logit": _one_logit,
    "relational/from-child-survival": _from_child_survival,
    "relational/posterior-rate": _posterior_rate,
}
