"""The explorer of latent distributions and the best-practice rates that follow from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import holding_warnings
from mortkit.latent import LatentDistribution, LatentFit
from mortkit.plots.theme import RATE_UNIT
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import log_limits
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import Axis, Chart, Line, Points
from mortkit.widgets.view import ExplorerSpec, remembered

CURVE_POINTS = 90
SMOOTHING: dict[str, dict[str, Any]] = {
    "automatic": {},
    "log-normal": {"shape": "lognormal"},
    "none": {"smoothing": 0},
    **{f"lambda = {value}": {"smoothing": value} for value in (1, 10, 70)},
}


def latent(data: MortalityData | None = None, across: str = "region") -> Explorer:
    """Choose an age, a year, a smoothing and a quantile, and see the distribution across units.

    The controls are ``age``, ``smoothing`` and ``quantile``, and one for each other dimension. The
    panels fit the chosen age by itself. The result is the fit to all ages of the chosen year.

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

    @remembered
    def fitted(smoothing: str, units: MortalityData, age: int) -> tuple[LatentFit, pd.DataFrame]:
        fit = LatentDistribution(across, **SMOOTHING[smoothing]).fit(units.select(age=age))
        return fit, fit._charts.moves(0, fit._moments[0])

    def compute(settings: Settings) -> _Shrinkage:
        units = populations.pick(settings)
        cell, table = fitted(settings["smoothing"], units, settings["age"])
        return _Shrinkage(units, cell, table, settings["quantile"])

    def describe(state: _Shrinkage) -> tuple[str, None]:
        return (
            f"At age {state.cell.data.labels('age')[0]} the {state.share:.0%} quantile is "
            f"{1000 * state.quantile:.3g} per 1,000, and the lowest observed rate "
            f"{1000 * state.units['observed'].min():.3g}. The log rates have a standard deviation "
            f"of {state.cell.sd:.2f}.{modelled}"
        ), None

    controls = [
        *populations.controls,
        Slider("age", "Age", ages, 30),
        Menu("smoothing", "Smoothing", list(SMOOTHING)),
        Slider("quantile", "Quantile", [0.01, 0.05, 0.1, 0.25, 0.5], 0.05, "{:.0%}".format),
    ]
    return Explorer(ExplorerSpec("Latent distribution", controls, compute, _draw, describe))


@dataclass(frozen=True)
class _Shrinkage:
    all_ages: MortalityData
    cell: LatentFit  # of the chosen age alone, which is all that the panels need
    units: pd.DataFrame
    share: float

    @cached_property
    def result(self) -> LatentFit:
        with holding_warnings():  # they are in its notes
            fit: LatentFit = self.cell.model.fit(self.all_ages)
        return fit

    @cached_property
    def quantile(self) -> float:
        return float(np.exp(self.cell._estimate.quantile(self.share)[0]))


def _draw(state: _Shrinkage) -> list[Chart]:
    units, names = state.units, list(map(str, state.units.index))
    size, observed, shrunken = units[["size", "observed", "shrunken"]].to_numpy().T
    # The limits follow the data alone, so that they hold still while the smoothing changes.
    low, high = observed[observed > 0].min(), observed.max()
    spread = max(high / low, 1.2) ** 0.35
    x = Axis(RATE_UNIT, log_limits(low / spread, high * spread, steps=2), log=True)
    quantile = Line([state.quantile] * 2, [0, 1.05], colour="orange")

    density, likelihoods = state.cell._charts.curves(0, count=CURVE_POINTS)
    thin = float(np.clip(5 / len(size) ** 0.5, 0.3, 1))
    curves = Chart(
        "Each unit's scaled likelihood, the latent density, and a line at the chosen quantile",
        x,
        Axis("Likelihoods (grey), scaled to 1", (0, 1.05)),
        [
            Line(density.index, likelihoods, width=thin, colour="pale"),
            Line(density.index, density, width=2.5, name="latent density"),
            quantile,
        ],
    )
    moves = Chart(
        "Each unit's observed and shrunken rate, against its size",
        Axis("Exposure", log_limits(size.min() / 2, size.max() * 2), log=True),
        Axis(RATE_UNIT, (0, log_limits(1, 1.04 * high, steps=4)[1])),
        [
            Line(
                size.repeat(3),
                np.column_stack([observed, shrunken, np.nan * size]),
                width=1,
                colour="pale",
            ),
            Points(
                size, observed, size=3, hollow=True, labels=names, name="observed", colour="muted"
            ),
            Points(size, shrunken, size=2.5, labels=names, name="shrunken"),
        ],
    )
    estimate, in_order = state.cell._estimate, np.sort(observed).clip(x.limits[0])
    below = estimate.masses[0].cumsum() - estimate.masses[0] / 2
    ranks = np.arange(1, len(size) + 1) / len(size)
    shares = Chart(
        "The share of the units below each rate: observed, and in the latent distribution",
        x,
        Axis("Share of the units below", (0, 1.05)),
        [
            Line(
                in_order, ranks, until=[*in_order[1:], x.limits[1]], name="observed", colour="muted"
            ),
            Line(np.exp(estimate.grid[0]), below, width=2.5, name="latent"),
            quantile,
        ],
    )
    return [curves, moves, shares]
