"""The explorer of latent distributions and the best-practice rates that follow from them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.latent import LatentDistribution, LatentFit
from mortkit.plots.distributions import draw_likelihoods, draw_shrinkage
from mortkit.plots.theme import PALETTE, RATE_UNIT, tick_as_rates
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import log_limits
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

PANELS = [
    "Each unit's scaled likelihood, the latent density, and a line at the chosen quantile",
    "Each unit's observed and shrunken rate, against its size",
    "The chosen quantile and the lowest observed rate, by age",
]
SMOOTHING: dict[str, dict[str, Any]] = {
    "automatic": {},
    "log-normal": {"shape": "lognormal"},
    "none": {"smoothing": 0},
    **{f"lambda = {value}": {"smoothing": value} for value in (1, 10, 70)},
}


def latent(data: MortalityData | None = None, across: str = "region") -> Explorer:
    """Choose an age, a year, a smoothing and a quantile, and see the distribution across units.

    The controls are ``age``, ``smoothing`` and ``quantile``, and one for each other dimension. The
    result is the fit to all ages of the chosen year.

    Parameters
    ----------
    data : MortalityData, optional
        By default ``"world"``, whose figures are modelled.
    across : str, default "region"

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.latent()
    >>> explorer.controls["smoothing"].value = "lambda = 10"
    >>> explorer.result.model.smoothing
    10
    """
    modelled = " The UN's figures are modelled." * (data is None)
    data = datasets.load("world") if data is None else data
    populations, ages = picker(data, keep=[across]), data.labels("age")

    @lru_cache(maxsize=16)
    def fitted(smoothing: str, units: MortalityData) -> LatentFit:
        return LatentDistribution(across, **SMOOTHING[smoothing]).fit(units)

    def compute(settings: Settings) -> _Shrinkage:
        fit, share = fitted(settings["smoothing"], populations.pick(settings)), settings["quantile"]
        rates = {"quantile": fit.best_practice(share), "minimum": fit.observed_minimum()}
        by_age = pd.DataFrame({name: np.ravel(one.rates) for name, one in rates.items()}, ages)
        return _Shrinkage(fit, fit._charts.one_cell({"age": settings["age"]}), share, by_age)

    def describe(state: _Shrinkage) -> tuple[str, None]:
        quantile, lowest = 1000 * state.by_age.iloc[state.cell]
        return (
            f"At age {ages[state.cell]} the {state.share:.0%} quantile is {quantile:.3g} per "
            "1,000, "
            f"and the lowest observed rate {lowest:.3g}. The log rates have a standard deviation "
            f"of {np.ravel(state.result.sd)[state.cell]:.2f}.{modelled}"
        ), None

    controls = [
        *populations.controls,
        Slider("age", "Age", ages, 30),
        Menu(
            "smoothing",
            "Smoothing",
            list(SMOOTHING),
            on_page=["none", "lambda = 10", "lambda = 70"],
        ),
        Slider("quantile", "Quantile", [0.01, 0.05, 0.1, 0.25, 0.5], 0.05, "{:.0%}".format),
    ]
    return Explorer(
        ExplorerSpec("Latent distribution", controls, PANELS, compute, _set_up, _draw, describe)
    )


class _Shrinkage(NamedTuple):
    result: LatentFit
    cell: int  # also the position of its age
    share: float
    by_age: pd.DataFrame


def _set_up(axes: Sequence[Axes]) -> None:
    axes[0].set(xscale="log", xlabel=RATE_UNIT, ylim=(0, 1.05))
    axes[0].set_title("Likelihoods (grey) and latent density", fontsize="small")
    axes[1].set(xscale="log", xlabel="Exposure", ylabel=RATE_UNIT)
    axes[1].set_title("Observed (open) and shrunken", fontsize="small")
    axes[2].set(yscale="log", xlabel="Age", ylabel=RATE_UNIT)
    axes[2].set_title("Quantile (line) and minimum (points)", fontsize="small")
    for axis in (axes[0].xaxis, axes[2].yaxis):
        tick_as_rates(axis)
    axes[0].tick_params(axis="x", labelsize="x-small")


def _draw(axes: Sequence[Axes], state: _Shrinkage) -> None:
    fit, by_age = state.result, state.by_age
    draw_likelihoods(axes[0], *fit._charts.curves(state.cell, count=150))
    quantile = by_age["quantile"].iloc[state.cell]
    axes[0].plot([quantile] * 2, [0, 1.05], color=PALETTE[1])
    units = fit._charts.moves(state.cell, fit._moments[0])
    draw_shrinkage(axes[1], units)
    # The limits follow the data alone, so that they hold still while the smoothing changes.
    above_zero = units["observed"][units["observed"] > 0]
    spread = max(above_zero.max() / above_zero.min(), 1.2) ** 0.35
    axes[0].set_xlim(log_limits(above_zero.min() / spread, above_zero.max() * spread, steps=2))
    axes[1].set_xlim(log_limits(units["size"].min() / 2, units["size"].max() * 2))
    axes[1].set_ylim(log_limits(1, 1.04 * above_zero.max(), steps=4)[1] * np.array([-0.04, 1]))
    ages, lowest = by_age.index.to_numpy(), by_age["minimum"].to_numpy()
    floor, top = log_limits(np.nanmin(fit.mean) / 20, np.nanmax(fit.mean))
    axes[2].plot(
        ages, by_age["quantile"].to_numpy(), color=PALETTE[1], marker="_" * (len(ages) == 1)
    )
    axes[2].plot(ages, np.where(lowest > 0, lowest, np.nan), "k.", markersize=3)
    axes[2].plot(ages[lowest == 0], np.full((lowest == 0).sum(), 1.3 * floor), "kv", markersize=3)
    axes[2].plot(ages[state.cell], quantile, "o", color=PALETTE[1])
    axes[2].set(xlim=(ages[0] - 2, ages[-1] + 2), ylim=(floor, top))
