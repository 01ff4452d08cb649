"""The explorer that shrinks a population, and mixes it with the neighbours of your choice."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import Said, holding_warnings, require_choice, warn
from mortkit.mixing import CredibilityMix, MixFit
from mortkit.plots.theme import PALETTE
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

PANELS = [
    "The small population's own rates, and the mixed ones with their band, over the true rates",
    "The credibility of its own rate, by age",
    "The weight of each neighbour",
]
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

    @lru_cache(maxsize=16)
    def fitted(*chosen: Any) -> tuple[MixFit, Said]:
        """The warnings are kept with the fit, so that each view of it shows them."""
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
        with holding_warnings() as said:
            return CredibilityMix(target, across, method=settings["method"]).fit(small), said

    def compute(settings: Settings) -> _Mixed:
        fit, said = fitted(*(pair for pair in settings.items() if pair[0] != "year"))
        for message, kind in said:
            warn(message, kind)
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
        Menu("target", "Target", names, first[0], on_page=[first[0], *["Japan"] * bundled]),
        *(
            menu(place, place.capitalize(), default=name, on_page=[name], heading=heading)
            for place, name, heading in zip(PLACES, first[1:], ["Neighbours", "", ""], strict=False)
        ),
        Slider("size", "Size", SIZES, 0.001, lambda size: f"{100 * size:g}%", heading="Mixing"),
        Menu("method", "Method", ["published", "holdout"]),
    ]
    return Explorer(ExplorerSpec("Mixing", controls, PANELS, compute, _set_up, _draw, describe))


class _Mixed(NamedTuple):
    result: MixFit
    ratios: pd.DataFrame  # to the full data
    credibility: pd.Series
    size: float


def _set_up(axes: Sequence[Axes]) -> None:
    axes[0].set(xlabel="Age", ylabel="Rate over the full data's", ylim=(0.4, 1.8))
    axes[0].set_title("Own (points), mixed and 95% band", fontsize="small")
    axes[1].set(xlabel="Age", ylabel="Credibility", ylim=(-0.03, 1.03))
    axes[2].set(xlabel="Weight", xlim=(0, 1), ylim=(2.5, -0.7), yticks=[])


def _draw(axes: Sequence[Axes], state: _Mixed) -> None:
    ratios, ages = state.ratios, state.ratios.index.to_numpy()
    axes[0].plot(ages, np.ones(len(ages)), color="grey", linewidth=0.8)
    axes[0].fill_between(ages, ratios["lower"], ratios["upper"], color=PALETTE[0], alpha=0.25)
    axes[0].plot(ages, ratios["central"].to_numpy(), color=PALETTE[0])
    own = ratios["own"].to_numpy()
    for marker, shown in ((".", (own >= 0.4) & (own <= 1.8)), ("v", own < 0.4), ("^", own > 1.8)):
        axes[0].plot(ages[shown], own[shown].clip(0.42, 1.78), "k" + marker, markersize=4)
    axes[1].plot(ages, state.credibility.to_numpy(), color=PALETTE[0])
    for ax in axes[:2]:
        ax.set_xlim(ages[0] - 2, ages[-1] + 2)
    for row, (name, weight) in enumerate(state.result.weights.items()):
        axes[2].add_artist(Rectangle((0, row - 0.1), weight, 0.35, color=PALETTE[0]))
        axes[2].text(0.02, row - 0.2, f"{name}: {weight:.2f}", fontsize="small")
