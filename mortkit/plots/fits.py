"""A model against its data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit.plots import theme
from mortkit.plots.curves import one_column_per_curve, rates

_MOST_WITH_POINTS = 7


def fitted_curves(
    observed: Any, fitted: Any, band: pd.DataFrame | None, level: float | None, ax: Axes | None
) -> Axes:
    """Points, lines in the same colours, and a band. Many curves are drawn without their points."""
    points, curves = one_column_per_curve(observed), one_column_per_curve(fitted)
    ax = rates(curves, ax=ax, **({"label": "fitted"} if band is not None else {}))
    lines = ax.lines[-curves.shape[1] :]
    if len(lines) <= _MOST_WITH_POINTS:
        for line, (_, column) in zip(lines, points.items(), strict=True):
            label = "observed" if band is not None else None
            ax.plot(
                column.where(column > 0), ".", color=line.get_color(), markersize=4, label=label
            )
            if (zeros := column.index[column == 0]).size:
                ax.vlines(
                    zeros, 0, 0.03, color=line.get_color(), transform=ax.get_xaxis_transform()
                )
                ax.set_xlabel("Age (a tick on the edge marks a rate of zero)")
    if band is not None:
        look: dict[str, Any] = {"color": lines[0].get_color(), "alpha": 0.2, "linewidth": 0}
        ax.fill_between(band.index, band["lower"], band["upper"], label=f"{level:.0%} band", **look)
        ax.legend(frameon=False)
    return ax


def residuals(values: Any, standard: bool, ax: Axes | None) -> Axes:
    """Points by age, or a heat map of age by year. ``standard`` ones should lie within 2 of 0."""
    name = "Standardised residual" if standard else "Residual"
    columns = one_column_per_curve(values)
    if columns.columns.name in ("year", "cohort") and columns.shape[1] > _MOST_WITH_POINTS:
        ax = theme.themed(ax)
        ax.grid(False)
        reach = max(3.0 * standard, float(np.nanquantile(np.abs(columns), 0.99)))
        edges = (np.append(at, 2 * at[-1] - at[-2]) for at in map(np.asarray, columns.axes[::-1]))
        mesh = ax.pcolormesh(*edges, columns, cmap="RdBu_r", vmin=-reach, vmax=reach)
        ax.figure.colorbar(mesh, ax=ax, label=name, extend="both")
        if 0.3 < np.ptp(columns.index) / np.ptp(columns.columns) < 1.5:
            ax.set_aspect("equal")  # cohorts then run at 45 degrees
        ax.set(xlabel=str(columns.columns.name).capitalize(), ylabel="Age")
        return ax
    ax = theme.themed(ax)
    theme.by_age(ax, name)
    if standard:
        ax.axhspan(-2, 2, color=theme.GRID, alpha=0.6, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.8)
    few = columns.shape[1] <= _MOST_WITH_POINTS
    for position, (key, column) in enumerate(columns.items()):
        label = ", ".join(map(str, key)) if isinstance(key, tuple) else str(key)
        colour = theme.SEX_COLOURS.get(label, theme.PALETTE[position * few])
        ax.plot(column, ".", color=colour, alpha=1 if few else 0.3, label=label)
    if few and columns.shape[1] > 1:
        ax.legend(frameon=False)
    return ax


def spread_of_residuals(quantiles: pd.DataFrame, ax: Axes | None) -> Axes:
    """A middle line, between a lower and an upper one."""
    ax = theme.themed(ax)
    low, middle, high = (quantiles[name] for name in quantiles.columns)
    look: dict[str, Any] = {"color": theme.PALETTE[0], "alpha": 0.2, "linewidth": 0}
    ax.fill_between(quantiles.index, low, high, label=f"{low.name:.0%} to {high.name:.0%}", **look)
    ax.plot(middle, color=theme.PALETTE[0], label="median")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set(xlabel=theme.AXIS_NAMES[str(quantiles.index.name)], ylabel="Residual")
    theme.tick_as_integers(ax.xaxis)
    ax.legend(frameon=False)
    return ax
