"""Panels that several explorers draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit.plots.curves import deaths_per_year
from mortkit.plots.theme import MUTED, PALETTE


def ceiling(value: float, steps: Sequence[float]) -> float:
    """The first step above a value. Wide, round limits hold still while the sliders move."""
    return next((step for step in steps if value < step), 1.03 * value)


def log_limits(low: float, high: float, steps: int = 1) -> tuple[float, float]:
    """Round limits for a log scale, with so many steps to each power of ten."""
    ends = steps * np.log10([low, high])
    return 10 ** (np.floor(ends[0]) / steps), 10 ** (np.ceil(ends[1]) / steps)


def table_lines(table: pd.DataFrame, before: pd.DataFrame) -> list[tuple[pd.DataFrame, Any]]:
    """A table and its style, after the one that it is compared with, if that is another."""
    marker = "." if len(table) < 30 else ""
    now = (table, {"color": PALETTE[0], "linewidth": 1.6, "marker": marker})
    earlier = (before, {"color": MUTED, "linewidth": 0.9, "marker": marker})
    return [now] if table is before else [earlier, now]


def draw_rates_and_deaths(
    rates: Axes, deaths: Axes, table: pd.DataFrame, before: pd.DataFrame
) -> None:
    ages, tallest = table.index.to_numpy(), 0
    for shown, line in table_lines(table, before):
        mx, heights = shown["mx"].to_numpy(), deaths_per_year(shown).to_numpy()
        rates.plot(ages, np.where(mx > 0, mx, np.nan), **line)
        edges = np.column_stack([ages, ages + shown["n"].to_numpy()]).ravel()
        deaths.plot(edges, heights.repeat(2), **line | {"marker": ""})
        tallest = np.nanmax(heights[ages > 0], initial=tallest)  # infant deaths may leave the panel
    for ax in (rates, deaths):
        ax.set_xlim(ages[0] - 2, max(112, ages[-1] + 2))
    rates.set_ylim(1e-5 if ages[0] < 60 else 1e-3, ceiling(table["mx"].max(), (2, 20)))
    deaths.set_ylim(0, ceiling(tallest, (6_000, 15_000, 40_000, 103_000)))


def draw_observed(ax: Axes, rates: pd.Series, last_age: int) -> None:
    """Rates as points by age, between limits that follow the first age in steps."""
    ages, values = rates.index.to_numpy(), rates.to_numpy()
    ax.plot(ages, np.where(values > 0, values, np.nan), ".", color="black", markersize=3)
    ax.set_xlim(30 * (ages[0] // 30) - 2, last_age)
    ax.set_ylim(1e-5 if ages[0] < 30 else 1e-4 if ages[0] < 60 else 1e-3, 2)
