"""The explorer that shrinks a population, and mixes it with the neighbours of your choice."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import require_choice
from mortkit.mixing import CredibilityMix, MixFit
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import age_axis
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import Axis, Band, Bars, Chart, Line, Points, rule
from mortkit.widgets.view import ExplorerSpec, remembered

PLACES, NOBODY = ("first", "second", "third"), "(nobody)"
SIZES = [0.0001, 0.001, 0.01, 0.1, 1]


def mixing(data: MortalityData | None = None, across: str = "region") -> Explorer:
    """Choose a target and up to three neighbours, shrink the target, and see what it borrows.

    The controls are ``target``; the neighbours ``first``, ``second`` and ``third``; ``size`` and
    ``method``; and one for each other dimension. The result is the fit to all years. Below full
    size the target's deaths are simulated, and its full data stand for the truth.

    Parameters
    ----------
    data : MortalityData, optional
        By default ages 50 and up in ``"world"``, whose figures are modelled.
    across : str, default "region"

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.mixing()
    >>> explorer.controls["third"].value = "(nobody)"
    >>> list(explorer.result.weights.index)
    ['Belgium', 'Germany']
    """
    bundled = data is None
    if data is None:
        data = datasets.load("world").select(age=slice(50, None), year=slice(2000, None))
    picked = picker(data, keep=[across]).controls
    require_choice("dimension", across, data.dims)
    names = data.labels(across)
    first = ["France", "Belgium", "Germany", "Spain"] if bundled else [*names, *[NOBODY] * 3]
    others = [one.name for one in picked if one.name != "year"]

    @remembered
    def fitted(*chosen: Any) -> MixFit:
        settings = dict(chosen)
        target, near = settings["target"], {settings[place] for place in PLACES} - {NOBODY}
        choice = {across: [target, *sorted(near)]} | {name: settings[name] for name in others}
        cells = data.select(**choice)._schedules
        deaths, exposure = cells.deaths_and_exposure("Mixing")
        if (size := settings["size"]) < 1:
            own = np.asarray(cells.labels[across] == target)[:, None] & ~np.isnan(deaths)
            drawn = np.random.default_rng(0).poisson(size * np.where(own, deaths, 0))
            deaths, exposure = np.where(own, drawn, deaths), np.where(own, size, 1) * exposure
        small = data._holding(replace(cells, values={"deaths": deaths, "exposure": exposure}))
        return CredibilityMix(target, across, method=settings["method"]).fit(small)

    def compute(settings: Settings) -> _Mixed:
        fit = fitted(*(pair for pair in settings.items() if pair[0] != "year"))
        when = {"year": settings["year"]} if "year" in settings else {}
        truth = data.select(
            **{across: settings["target"]}, **{one.name: settings[one.name] for one in picked}
        ).rates
        z = fit.credibility[when["year"]] if when else fit.credibility
        rates = fit.predict(**when, level=0.95).set_axis(truth.index)
        rates["own"] = fit.data.select(**when).rates
        return _Mixed(fit, rates.div(truth.where(truth > 0), axis=0), z, settings["size"])

    def describe(state: _Mixed) -> tuple[str, None]:
        own, mixed = ((state.ratios[name] - 1).abs().mean() for name in ("own", "central"))
        text = f"The mean credibility is {state.credibility.mean():.2f}. "
        if state.size < 1:
            text += (
                f"The simulated rates miss by {own:.1%} on average, and the mixed by {mixed:.1%}."
            )
        else:
            text += f"Mixing moves the rates by {mixed:.1%} on average."
        return text + " The UN's figures are modelled." * bundled, None

    def neighbours(settings: Settings) -> list[Any]:
        return [*(name for name in names if name != settings["target"]), NOBODY]

    menu = partial(Menu, values=neighbours)
    controls = [
        *picked,
        Menu("target", "Target", names, first[0]),
        *(
            menu(place, place.capitalize(), default=name, heading=heading)
            for place, name, heading in zip(PLACES, first[1:], ["Neighbours", "", ""], strict=False)
        ),
        Slider("size", "Size", SIZES, 0.001, lambda size: f"{100 * size:g}%", heading="Mixing"),
        Menu("method", "Method", ["published", "holdout"]),
    ]
    return Explorer(ExplorerSpec("Mixing", controls, compute, _draw, describe))


class _Mixed(NamedTuple):
    result: MixFit
    ratios: pd.DataFrame  # to the full data
    credibility: pd.Series
    size: float


def _draw(state: _Mixed) -> list[Chart]:
    ratios, weights = state.ratios, state.result.weights
    ages, rows = ratios.index, np.arange(len(weights))
    x = age_axis(ages)
    rates = Chart(
        "The small population's own rates, and the mixed ones with their band, over the true rates",
        x,
        Axis("Rate over the full data's", (0.4, 1.8)),
        [
            rule(x, 1),
            Band(ages, ratios["lower"], ratios["upper"], name="95% band"),
            Line(ages, ratios["central"], name="mixed"),
            Points(ages, ratios["own"], size=2.5, name="own", colour="ink"),
        ],
    )
    credibility = Chart(
        "The credibility of its own rate, by age",
        x,
        Axis("Credibility", (-0.03, 1.03)),
        [Line(ages, state.credibility, name="credibility", in_legend=False)],
    )
    neighbours = Chart(
        "The weight of each neighbour",
        Axis("Weight", (0, 1)),
        Axis("", (2.6, -0.6), names=[str(name)[:18] for name in weights.index]),
        [
            Bars(
                rows - 0.3,
                rows + 0.3,
                0 * rows,
                weights,
                lying=True,
                name="weight",
                in_legend=False,
            )
        ],
    )
    return [rates, credibility, neighbours]
