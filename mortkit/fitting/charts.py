"""What goes into the charts over time: the observed values, the model's, and their bands."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.data.ages import single_years
from mortkit.errors import DataError, holding_warnings
from mortkit.fitting import scores
from mortkit.fitting.fit import Fit
from mortkit.fitting.rates import death_rates
from mortkit.fitting.result import ModelResult
from mortkit.lifetables import life_expectancy

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Levels = float | Sequence[float] | None


def rates_chart(
    fit: Fit, future: ModelResult | None, age: Any, levels: Levels, ax: "Axes | None"
) -> "Axes":
    from mortkit.plots.fans import rates_over_time

    cells = fit._cells
    starts = cells.ages.start
    spread = starts[np.linspace(0, len(starts) - 1, 7)[1::2].round().astype(int)]
    ages = single_years(spread if age is None else age).start

    def rates(source: ModelResult, year: slice | None, level: float | None) -> Any:
        curves = source._curves(year, age=ages)
        values = curves.values(single_years(ages), death_rates, level)
        return curves.cells.summaries(values, ages)

    in_data = np.isin(starts, ages)
    observed = (
        cells.summary(cells.rates()[:, in_data], "mx", starts[in_data]) if in_data.any() else None
    )
    return rates_over_time(observed, *_lines_and_bands(rates, fit, future, levels), ax)


def expectancy_chart(
    fit: Fit, future: ModelResult, age: int | None, levels: Levels, ax: "Axes | None"
) -> "Axes":
    from mortkit.plots.fans import fan

    cells = fit._cells
    age = int(cells.ages.start[0]) if age is None else age

    def expectancy(source: ModelResult, year: slice | None, level: float | None) -> Any:
        values = source.life_expectancy(age, year=year, level=level)
        return values.to_frame("central") if level is None else values

    future.life_expectancy(age)  # any warning about the closing rule, once
    with holding_warnings():
        lines, bands = _lines_and_bands(expectancy, fit, future, levels)
        try:
            observed = life_expectancy(fit.data, age) if cells.ages.is_open else None
        except DataError:  # a missing cell: the chart does without its points
            observed = None
        if not cells.ages.is_open and age in cells.ages.start:
            observed = cells.summary(
                scores.expectancy(cells, scores.observed_rates(cells), age), "ex"
            )
    return fan(observed, lines, bands, f"Life expectancy at {age} (years)", ax)


def _lines_and_bands(
    values: Callable[[ModelResult, slice | None, float | None], Any],
    fit: Fit,
    future: ModelResult | None,
    levels: Levels,
) -> tuple[list[pd.Series], dict[float, pd.DataFrame]]:
    """The past is the forecast's own, since meeting a target moves it."""
    if future is None:
        lines = [values(fit, None, None)["central"]]
    else:
        past = slice(None, fit.data.labels("year")[-1])
        lines = [values(future, year, None)["central"] for year in (past, None)]
    wanted = [] if levels is None else np.ravel(levels).tolist()
    return lines, {level: values(future or fit, None, level) for level in wanted}
