"""A model against its data: by age, over time, and in its residuals and parameters."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mortkit.errors import DataError
from mortkit.plots import theme
from mortkit.plots.curves import one_column_per_curve, rates

_MOST_WITH_POINTS = 7
_BAND_SHADE = 0.2
_SHADE = 0.16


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
        ax.fill_between(band.index, band["lower"], band["upper"], alpha=_BAND_SHADE, **look)
        key.append(Patch(alpha=1 - (1 - _BAND_SHADE) ** depth, label=f"{level:.0%} band", **look))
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


def fan(
    observed: pd.Series | None,
    lines: Sequence[pd.Series],
    bands: Mapping[float, pd.DataFrame],
    quantity: str,
    ax: Axes | None,
) -> Axes:
    """Everything is indexed by year, and by any other labels. Lines after the first are dashed."""
    ax = theme.themed(ax)
    ax.set(xlabel="Year", ylabel=quantity)
    theme.tick_as_integers(ax.xaxis)
    colours = theme.colours_of([name for name, _ in _by_year(lines[0])])
    for band in bands.values():
        for name, limits in _by_year(band):
            look: dict[str, Any] = {"color": colours[name], "alpha": _SHADE, "linewidth": 0}
            ax.fill_between(limits.index, limits["lower"], limits["upper"], **look)
    for name, points in _by_year(observed) if observed is not None else ():
        ax.plot(points, ".", color=colours[name], markersize=3.5)
    for position, line in enumerate(lines):
        for name, values in _by_year(line):
            step = values.index.to_series().diff().median()
            pieces = (values.index.to_series().diff() > 1.5 * step).cumsum()  # no line over a gap
            for _, piece in values.groupby(pieces):
                ax.plot(piece, "--" if position else "-", color=colours[name], linewidth=1.3)
            if name and line is lines[-1]:
                end = (values.index[-1], values.iloc[-1])
                ax.annotate(
                    name, end, (4, 0), textcoords="offset points", va="center", color=colours[name]
                )
    if bands:
        key = [
            Patch(color=theme.MUTED, alpha=1 - (1 - _SHADE) ** depth, lw=0, label=f"{level:.0%}")
            for depth, level in enumerate(sorted(bands, reverse=True), start=1)
        ]
        ax.legend(handles=key[::-1], frameon=False, ncols=len(key), fontsize="small")
    return ax


def rates_over_time(
    observed: pd.Series | None,
    lines: Sequence[pd.Series],
    bands: Mapping[float, pd.DataFrame],
    ax: Axes | None,
) -> Axes:
    points = None if observed is None else observed.where(observed > 0)
    ax = fan(points, lines, bands, theme.RATE_UNIT, ax)
    ax.set_yscale("log")
    theme.tick_as_rates(ax.yaxis)
    return ax


def _by_year(values: Any) -> Iterator[tuple[str, Any]]:
    others = [name for name in values.index.names if name != "year"]
    if not others:
        yield "", values
        return
    for key, part in values.groupby(others, sort=False):
        words = [
            f"age {v}" if name == "age" else str(v) for name, v in zip(others, key, strict=True)
        ]
        yield ", ".join(words), part.droplevel(others)


def parameters(
    panels: Mapping[str, Mapping[str, pd.DataFrame]], axes: Sequence[Axes] | None
) -> list[Axes]:
    """A panel for each title, and in it a line for each label, with any ``lower`` and ``upper``."""
    chosen = _new_axes(len(panels)) if axes is None else list(np.ravel(np.asarray(axes)))
    if len(chosen) != len(panels):
        raise DataError(
            f"This plot has {len(panels)} panels: {', '.join(panels)}. Give as many axes."
        )
    for ax, (title, lines) in zip(chosen, panels.items(), strict=True):
        theme.themed(ax)
        for label, colour in theme.colours_of(list(lines)).items():
            values = lines[label]
            ax.plot(values["central"], color=colour, label=label)
            if "lower" in values:
                look: dict[str, Any] = {"color": colour, "alpha": 0.25, "linewidth": 0}
                ax.fill_between(values.index, values["lower"], values["upper"], **look)
            ax.set_xlabel(theme.AXIS_NAMES[str(values.index.name)])
        ax.set_title(title, loc="left", fontsize="medium")
        ax.xaxis.set_major_locator(
            mpl.ticker.MaxNLocator(4, integer=True, steps=[1, 2, 2.5, 5, 10])
        )
        if 1 < len(lines) <= len(theme.PALETTE):
            ax.legend(frameon=False, fontsize="small")
    return chosen


def _new_axes(count: int) -> list[Axes]:
    across = count if count <= 3 else 2 if count == 4 else 3
    down = -(-count // across)
    first = theme.themed(None, figsize=(2.4 * max(across, 2.7), 2.5 * down))
    figure = first.figure
    first.remove()
    with mpl.rc_context(theme.THEME):
        return [figure.add_subplot(down, across, position + 1) for position in range(count)]
