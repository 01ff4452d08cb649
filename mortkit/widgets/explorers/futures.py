"""What the explorers over time share: their years, and panels of forecasts and residuals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.fitting.fit import Fit
from mortkit.fitting.forecast import Forecast
from mortkit.fitting.rates import AgeRates
from mortkit.fitting.scores import expectancy, observed_rates
from mortkit.numerics.arrays import Floats, Ints
from mortkit.plots.lexis_surface import edges
from mortkit.plots.theme import RATE_UNIT
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.explorers.panels import ceiling, log_limits
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import COLOURS, Axis, Band, Chart, HeatMap, Line, Mark, Points
from mortkit.widgets.view import remembered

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


def between(settings: Settings, low: str, high: str) -> tuple[int, int]:
    if settings[low] > settings[high]:
        raise DataError(f"{settings[low]} comes after {settings[high]}. Move one of the two.")
    return settings[low], settings[high]


class Future(NamedTuple):
    """Its columns hold life expectancy at the first age, and then the rates of a few ages."""

    result: Forecast
    observed: pd.DataFrame  # rates, also in the years that were not fitted
    lived: Floats  # the life expectancy that they give
    rows: Ints  # of the few ages
    past: Ints
    fitted: Floats  # by past year and column; a target may have moved them
    few: Ints  # of the years ahead
    ahead: Floats  # the central values and the two limits, by year and column

    @classmethod
    def of(cls, future: Forecast, data: MortalityData) -> "Future":
        observed, lived = _what_happened(data)
        rows = np.unique(np.array([0, 0.4, 0.8]) * len(observed) // 1).astype(int)
        years = future._calendar.years[future._shown_years]
        # Bands widen fastest at first, so that is where their points lie closest.
        few = years[
            np.unique(np.linspace(0, 1, _BAND_POINTS) ** 2 * (len(years) - 1) // 1).astype(int)
        ]
        past = np.array(future.fit.data.labels("year"))

        def columns(rates: AgeRates) -> Floats:
            return np.column_stack([rates.risks().expectancy()[:, 0], rates.mx[:, rows]])

        before, later = future._curves(past.tolist()), future._curves(few.tolist())
        ages = later.table_ages()
        later.ending(later.risks(ages)).check_expectancy(int(ages.start[0]))
        values = later.values(ages, columns, LEVEL)
        ahead = np.array([values[name] for name in ("central", "lower", "upper")])
        fitted = before.values(ages, columns, None)["central"]
        return cls(future, observed, lived, rows, past, fitted, few, ahead)

    @property
    def headline(self) -> str:
        central, lower, upper = self.ahead[:, -1, 0]
        return (
            f"Life expectancy at {self.observed.index[0]} in {self.few[-1]}: "
            f"{central:.1f} years, with a {LEVEL:.0%} interval from {lower:.1f} to {upper:.1f}."
        )


@remembered
def _what_happened(data: MortalityData) -> tuple[pd.DataFrame, Floats]:
    cells = data._schedules
    return data.rates, expectancy(cells, observed_rates(cells), int(cells.ages.start[0]))


def lexis_panel(alt: str, shown: pd.DataFrame, marks: Sequence[Mark]) -> Chart:
    """Its axes span the ages and years of ``shown``."""
    (first, last), (youngest, oldest) = (edges(one)[[0, -1]] for one in shown.axes[::-1])
    y = Axis("Age", (5 * (youngest // 5), -5 * (-oldest // 5)), whole=True)
    is_near_square = 0.3 < (last - first) / (oldest - youngest) < 3
    return Chart(alt, Axis("Year", (first, last), whole=True), y, marks, equal=is_near_square)


def residual_panel(fit: Fit, shown: pd.DataFrame) -> Chart:
    residuals, reach = fit.residuals, 4 if fit._residuals_are_standard else 0.2
    scale = Axis("Residual (red: more deaths)", (-reach, reach))
    cells = HeatMap(
        edges(residuals.columns), edges(residuals.index), residuals, scale, name="residual"
    )
    return lexis_panel("Residuals by age and year", shown, [cells])


def future_panels(state: Future) -> list[Chart]:
    years, observed = state.observed.columns.to_numpy(), state.observed.to_numpy()
    x = Axis("Year", (years[0] - 1, years[-1] + LONGEST + 1), whole=True)
    rates: list[Mark] = []
    for column, (row, colour) in enumerate(zip(state.rows, COLOURS, strict=False), start=1):
        name = f"age {state.observed.index[row]}"
        rates.append(Points(years, observed[row], size=1.7, name=name, colour=colour))
        rates += _model_marks(state, column, f"{name}, ", colour)
    points = observed[state.rows][observed[state.rows] > 0]
    limits = log_limits(points.min(initial=1) / 10, points.max(initial=1e-5) * 1.25, steps=2)
    of_rates = Chart(
        "Observed death rates at three ages over time, with the fit and its forecast",
        x,
        Axis(RATE_UNIT, limits, log=True),
        rates,
    )
    every = np.r_[state.lived, state.fitted[:, 0], state.ahead[..., 0].ravel()]
    low = 5 * np.floor(np.nanmin(every) / 5)
    high = low + ceiling(np.nanmax(every[np.isfinite(every)]) - low, (15, 25, 50))
    of_expectancy = Chart(
        f"Life expectancy: observed, fitted and forecast, with a {LEVEL:.0%} band",
        x,
        Axis(f"Life expectancy at {state.observed.index[0]}", (low, high)),
        [
            Points(years, state.lived, size=1.7, name="observed", colour="ink"),
            *_model_marks(state, 0, "", "blue"),
        ],
    )
    return [of_rates, of_expectancy]


def _model_marks(state: Future, column: int, prefix: str, colour: str) -> list[Mark]:
    central, lower, upper = state.ahead[..., column]
    style: dict[str, Any] = {"colour": colour, "in_legend": not prefix}
    return [
        Line(state.past, state.fitted[:, column], width=1.5, name=f"{prefix}fitted", **style),
        Line(state.few, central, width=1.5, dashed=True, name=f"{prefix}forecast", **style),
        Band(state.few, lower, upper, name=f"{prefix}{LEVEL:.0%} band", **style),
    ]
