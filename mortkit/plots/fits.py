"""A model against its data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mortkit.plots import theme
from mortkit.plots.curves import one_column_per_curve, rates

_MOST_WITH_POINTS = 7
_SHADE = 0.2


def fitted_curves(
    observed: Any, fitted: Any, bands: Mapping[float, pd.DataFrame], ax: Axes | None
) -> Axes:
    """Points, lines in the same colours, and bands. Many curves are drawn without their points."""
    curves = one_column_per_curve(fitted)
    name = "fitted" if observed is not None else "forecast"
    ax = rates(curves, ax=ax, **({"label": name} if bands else {}))
    lines = ax.lines[-curves.shape[1] :]
    if observed is not None and len(lines) <= _MOST_WITH_POINTS:
        points = one_column_per_curve(observed)
        if points.shape != (len(points), len(lines)):  # some of the years lie beyond the data
            points = points.reindex(columns=curves.columns)
        for line, (_, column) in zip(lines, points.items(), strict=True):
            colour, label = line.get_color(), "observed" if bands else None
            ax.plot(column.where(column > 0), ".", color=colour, markersize=4, label=label)
            if (zeros := column.index[column == 0]).size:
                ax.vlines(zeros, 0, 0.03, color=colour, transform=ax.get_xaxis_transform())
                ax.set_xlabel("Age (a tick on the edge marks a rate of zero)")
    key = []
    for depth, level in enumerate(sorted(bands, reverse=True), start=1):
        band = bands[level]
        look: dict[str, Any] = {"color": lines[0].get_color(), "linewidth": 0}
        ax.fill_between(band.index, band["lower"], band["upper"], alpha=_SHADE, **look)
        key.append(Patch(alpha=1 - (1 - _SHADE) ** depth, label=f"{level:.0%} band", **look))
    if bands:
        ax.legend(handles=[*ax.get_legend_handles_labels()[0], *key[::-1]], frameon=False)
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
