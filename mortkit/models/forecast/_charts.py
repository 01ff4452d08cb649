"""What goes into the charts over time: the observed values, the model's, and their bands."""

import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit._errors import DataError, DataWarning
from mortkit.data._ages import single_years
from mortkit.lifetables import life_expectancy
from mortkit.models._modelled import Modelled
from mortkit.models._result import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def rates_chart(
    fit: Fit, future: Modelled | None, age: Any, levels: Sequence[float], ax: "Axes | None"
) -> "Axes":
    from mortkit.plots._fans import rates_over_time

    cells = fit._cells
    starts = cells.ages.start
    spread = starts[np.linspace(0, len(starts) - 1, 7)[1::2].round().astype(int)]
    ages = single_years(spread if age is None else age).start

    def rates(source: Modelled, level: float | None) -> Any:
        curves = source._curves(age=ages)
        values = curves.values(single_years(ages), lambda measured: measured("rate"), level)
        return curves.cells.summaries(values, ages)

    seen = np.isin(starts, ages)
    observed = cells.summary(cells.rates()[:, seen], "mx", starts[seen]) if seen.any() else None
    return rates_over_time(observed, *_lines_and_bands(rates, fit, future, levels), ax)


def expectancy_chart(
    fit: Fit, future: Modelled, age: int | None, levels: Sequence[float], ax: "Axes | None"
) -> "Axes":
    from mortkit.plots._fans import fan

    age = int(fit._cells.ages.start[0]) if age is None else age

    def expectancy(source: Modelled, level: float | None) -> Any:
        values = source.life_expectancy(age, level=level)
        return values.to_frame("central") if level is None else values

    future.life_expectancy(age)  # any warning about the closing rule, once
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        lines, bands = _lines_and_bands(expectancy, fit, future, levels)
        try:
            observed = life_expectancy(fit.data, age) if fit._cells.ages.is_open else None
        except DataError:  # a missing cell: the chart does without its points
            observed = None
    return fan(observed, lines, bands, f"Life expectancy at {age} (years)", ax)


def _lines_and_bands(
    values: Callable[[Modelled, float | None], Any],
    fit: Fit,
    future: Modelled | None,
    levels: Sequence[float],
) -> tuple[list[pd.Series], dict[float, pd.DataFrame]]:
    lines = [values(source, None)["central"] for source in (fit, future) if source is not None]
    return lines, {level: values(future or fit, level) for level in np.ravel(levels).tolist()}
