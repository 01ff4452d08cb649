"""What the explorers over time share: their years, and panels of forecasts and residuals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.fitting.fit import Fit
from mortkit.fitting.forecast import Forecast
from mortkit.fitting.scores import expectancy, observed_rates
from mortkit.numerics.arrays import Floats
from mortkit.plots.lexis_surface import edges
from mortkit.plots.theme import PALETTE, RATE_UNIT, tick_as_rates
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.explorers.panels import ceiling, log_limits
from mortkit.widgets.explorers.populations import picker

FUTURE_PANELS = [
    "Observed death rates at three ages over time, with the fit and its forecast",
    "Life expectancy at the first age: observed, fitted and forecast, with a 90% band",
]
LEVEL, LONGEST = 0.9, 50
_BAND_POINTS = 6  # the years at which the bands are worked out


class History:
    """The controls that pick one population, with all its years."""

    def __init__(self, data: MortalityData | None) -> None:
        self.data = datasets.load("denmark") if data is None else data
        populations = picker(self.data, keep=["year"])
        if "year" not in self.data.dims or len(self.data.labels("year")) < 3:
            raise DataError("This explorer needs data with at least 3 years.")
        self.controls = populations.controls
        self.step = int(np.diff(self.data.labels("year")).max())
        self.pick = populations.pick

    def years(self, settings: Settings) -> list[int]:
        return self.pick(settings).labels("year")

    def year_sliders(self) -> list[Slider]:
        years = self.data.labels("year")
        return [
            Slider("first_year", "First year", lambda at: self.years(at)[:-2], max(1950, years[0])),
            Slider("last_year", "Last year", lambda at: self.years(at)[2:], years[-1]),
        ]


def between(settings: Settings, low: str, high: str) -> slice:
    if settings[low] > settings[high]:
        raise DataError(f"{settings[low]} comes after {settings[high]}. Move one of the two.")
    return slice(settings[low], settings[high])


class Future(NamedTuple):
    result: Forecast
    observed: pd.DataFrame  # rates, also in the years that were not fitted
    lived: Floats  # the life expectancy that they give
    expectancy: pd.DataFrame  # the forecast at the first age, with limits, in a few years

    @classmethod
    def of(cls, future: Forecast, data: MortalityData) -> "Future":
        ahead = future._calendar.years[future._shown_years]
        # Bands widen fastest at first, so that is where their points lie closest.
        few = ahead[
            np.unique(np.linspace(0, 1, _BAND_POINTS) ** 2 * (len(ahead) - 1) // 1).astype(int)
        ]
        cells = data._schedules
        lived = expectancy(cells, observed_rates(cells), int(cells.ages.start[0]))
        return cls(
            future, data.rates, lived, future.life_expectancy(year=few, level=LEVEL).iloc[:, :3]
        )

    @property
    def past(self) -> slice:
        """The fitted years, whose rates a target may have moved."""
        return slice(None, self.result.fit.data.labels("year")[-1])

    @property
    def headline(self) -> str:
        central, lower, upper = self.expectancy.iloc[-1]
        return (
            f"Life expectancy at {self.observed.index[0]} in {self.expectancy.index[-1]}: "
            f"{central:.1f} years, with a {LEVEL:.0%} interval from {lower:.1f} to {upper:.1f}."
        )


def set_up_years(ax: Axes) -> None:
    ax.set_xlabel("Year")
    ax.locator_params(axis="x", nbins=5, integer=True, steps=[1, 2, 2.5, 5, 10])


def set_up_future(axes: Sequence[Axes]) -> None:
    axes[0].set(ylabel=RATE_UNIT, yscale="log")
    axes[1].set_ylabel("Life expectancy")
    tick_as_rates(axes[0].yaxis)
    for ax in axes[:2]:
        set_up_years(ax)


def set_up_lexis(ax: Axes, title: str = "Residuals (red: more deaths than fitted)") -> None:
    set_up_years(ax)
    ax.set_ylabel("Age")
    ax.set_title(title, fontsize="small")
    ax.grid(False)


def draw_residuals(ax: Axes, fit: Fit, shown: pd.DataFrame) -> None:
    """On axes that span the ages and years of ``shown``."""
    residuals, reach = fit.residuals, 4 if fit._residuals_are_standard else 0.2
    cells = edges(residuals.columns), edges(residuals.index), residuals.to_numpy()
    ax.pcolormesh(*cells, cmap="RdBu_r", vmin=-reach, vmax=reach)
    youngest, oldest = edges(shown.index)[[0, -1]]
    ax.set_xlim(*edges(shown.columns)[[0, -1]])
    ax.set_ylim(10 * (youngest // 10), -10 * (-oldest // 10))


def draw_future(axes: Sequence[Axes], state: Future) -> None:
    years = state.observed.columns.to_numpy()
    for ax in axes[:2]:
        ax.set_xlim(years[0] - 1, years[-1] + LONGEST + 1)
    _draw_rates(axes[0], state)
    _draw_expectancy(axes[1], state)


def _draw_rates(ax: Axes, state: Future) -> None:
    future, observed, few = state.result, state.observed, state.expectancy.index.to_numpy()
    rows = np.unique(np.array([0, 0.4, 0.8]) * len(observed) // 1).astype(int)
    ages, fitted = observed.index[rows], future.predict(year=state.past)
    bands = future.predict(ages, year=few, level=LEVEL).to_numpy().reshape(len(few), len(ages), -1)
    points = observed.to_numpy()[rows]
    points = np.where(points > 0, points, np.nan)
    for position, (row, colour) in enumerate(zip(rows, PALETTE, strict=False)):
        ax.plot(observed.columns.to_numpy(), points[position], ".", color=colour, markersize=2.5)
        _draw_model(ax, fitted.iloc[row], few, bands[:, position], colour)
        ax.text(
            0.98,
            0.03 + position / 12,
            f"age {ages[position]}",
            color=colour,
            ha="right",
            size="small",
            transform=ax.transAxes,
        )
    low, high = np.nanmin(points, initial=1) / 10, np.nanmax(points, initial=1e-5) * 1.25
    ax.set_ylim(log_limits(low, high, steps=2))


def _draw_expectancy(ax: Axes, state: Future) -> None:
    fitted, band = state.result.life_expectancy(year=state.past), state.expectancy
    ax.plot(state.observed.columns.to_numpy(), state.lived, ".", color="black", markersize=2.5)
    _draw_model(ax, fitted, band.index.to_numpy(), band.to_numpy(), PALETTE[0])
    low = 5 * np.floor(np.nanmin([*state.lived, *fitted, *band["lower"]]) / 5)
    ax.set_ylim(low, low + ceiling(np.nanmax([*state.lived, *band["upper"]]) - low, (15, 25, 50)))
    ax.text(0.04, 0.92, f"at {state.observed.index[0]}", size="small", transform=ax.transAxes)


def _draw_model(ax: Axes, fitted: pd.Series, years: Any, band: Any, colour: str) -> None:
    ax.plot(fitted.index.to_numpy(), fitted.to_numpy(), color=colour, linewidth=1.1)
    ax.plot(years, band[:, 0], "--", color=colour, linewidth=1.1)
    outline = np.r_[years, years[::-1]], np.r_[band[:, 1], band[::-1, 2]]
    ax.add_artist(Polygon(np.column_stack(outline), color=colour, alpha=0.2, linewidth=0))
