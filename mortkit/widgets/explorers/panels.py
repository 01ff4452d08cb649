"""Axes and panels that several explorers draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.schedules import group_rows
from mortkit.errors import warn
from mortkit.lifetables import COLUMNS, Tables, as_frame, tables_of
from mortkit.numerics.arrays import Floats
from mortkit.plots.curves import DEATHS_UNIT, deaths_per_year
from mortkit.plots.theme import RATE_UNIT
from mortkit.widgets.scene import Axis, Chart, Line, Mark, Points
from mortkit.widgets.view import remembered

_OLD, _ENOUGH_DEATHS = 80, 3
Named = dict[str, pd.DataFrame]  # life tables; the last is the one that matters


@remembered
def closable(data: MortalityData) -> MortalityData:
    """The data, with a lower open group if their oldest ages are too thin for a life table."""
    cells = data._schedules
    if cells.exposure is None or not cells.ages.is_open:
        return data
    deaths = np.nan_to_num(cells.deaths_and_exposure("An explorer")[0])
    tables, _ = group_rows(cells.labels_but("cause"), len(deaths))
    by_table = np.array([deaths[tables == one].sum(axis=0) for one in range(tables.max() + 1)])
    has_gaps = ~(cells.exposure > 0)[:, cells.ages.start >= _OLD].all()
    if by_table[:, -1].all() and not has_gaps:
        return data
    later = by_table[:, ::-1].cumsum(axis=1)[:, ::-1].min(axis=0)
    is_known = np.logical_and.accumulate((cells.exposure > 0).all(axis=0))
    if not (ages := cells.ages.start[(later >= _ENOUGH_DEATHS) & is_known]).size:
        return data
    warn(f"Deaths are few at the oldest ages, so the open group starts at {ages[-1]} here.")
    return data.with_open_age(int(ages[-1]))


@remembered
def table_of(population: MortalityData) -> tuple[Tables, pd.DataFrame]:
    """Its life table: as the library works with it, and as users see it."""
    tables = tables_of(population, {})
    return tables, as_frame(tables.risks, tables.data, tables.radix)


def column(table: pd.DataFrame, name: str) -> Floats:
    """Of a life table. It is ten times as fast as ``table[name]``, which a view asks for often."""
    return table.to_numpy()[:, COLUMNS.index(name)]


def ceiling(value: float, steps: Sequence[float]) -> float:
    """The first step above a value. Wide, round limits hold still while the sliders move."""
    return next((step for step in steps if not value >= step), 1.03 * value)


def log_limits(low: float, high: float, steps: int = 1) -> tuple[float, float]:
    """Round limits for a log scale, with so many steps to each power of ten."""
    ends = steps * np.log10([low, high])
    return 10 ** (np.floor(ends[0]) / steps), 10 ** ((np.floor(ends[1]) + 1) / steps)


def age_axis(ages: Any, least_end: int = 0) -> Axis:
    return Axis("Age", (ages[0] - 2, max(least_end, ages[-1] + 2)), whole=True)


def rate_axis(first_age: int, top: float = 2) -> Axis:
    """Its foot follows the first age in steps."""
    foot = 1e-5 if first_age < 30 else 1e-4 if first_age < 60 else 1e-3
    return Axis(RATE_UNIT, (foot, top), log=True)


def observed_points(rates: pd.Series) -> Points:
    return Points(rates.index, rates, name="observed", colour="ink")


def rates_panel(tables: Named, *others: Mark) -> Chart:
    *_, table = tables.values()
    y = rate_axis(table.index[0], ceiling(column(table, "mx").max(), (2, 20)))
    marks = [*table_lines(tables, "mx"), *others]
    return Chart("Death rates by age, on a log scale", age_axis(table.index, 112), y, marks)


def survivors_panel(tables: Named) -> Chart:
    *_, table = tables.values()
    axes = age_axis(table.index, 112), Axis("Survivors", (0, 103_000))
    return Chart("Survivors by age", *axes, table_lines(tables, "lx"))


def deaths_panel(tables: Named) -> Chart:
    """The open group has no height, and infant deaths may leave the panel."""
    marks, tallest = [], 0
    for table, style in _styled(tables):
        ages, heights = table.index.to_numpy(), deaths_per_year(table).to_numpy()
        marks.append(Line(ages, heights, until=ages + column(table, "n"), **style))
        tallest = np.nanmax(heights[ages > 0], initial=tallest)
    y = Axis(DEATHS_UNIT, (0, ceiling(tallest, (6_000, 15_000, 40_000, 103_000))))
    return Chart("Deaths by age", age_axis(ages, 112), y, marks)


def table_lines(tables: Named, name: str) -> list[Line]:
    return [Line(table.index, column(table, name), **style) for table, style in _styled(tables)]


def _styled(tables: Named) -> list[tuple[pd.DataFrame, dict[str, Any]]]:
    *earlier, last = tables
    faint = [(tables[name], {"name": name, "colour": "muted", "width": 1.2}) for name in earlier]
    return [*faint, (tables[last], {"name": last})]
