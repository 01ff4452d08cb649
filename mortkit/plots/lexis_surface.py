"""A Lexis surface: death rates by year and age."""

from typing import Any, Literal

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from mortkit.errors import DataError, require_choice
from mortkit.plots import theme
from mortkit.plots.curves import rates_in

_NO_RATE = "#d0d0d0"


def lexis(
    data: Any,
    kind: Literal["heatmap", "contour", "perspective"] = "heatmap",
    *,
    ax: Axes | None = None,
) -> Axes:
    """Plot the death rates of one population by year and age, on a log scale.

    The flat kinds have year across, age up and equal scales, so cohorts run at 45 degrees.
    Cells with a zero or missing rate are grey on the heat map and left out of the other kinds.

    Parameters
    ----------
    data : MortalityData, fit, forecast, or DataFrame of rates with ages down and years across
    kind : {"heatmap", "contour", "perspective"}, default "heatmap"
    ax : matplotlib.axes.Axes, optional
        A perspective needs Axes made with ``projection="3d"``.

    Examples
    --------
    >>> import mortkit as mk
    >>> mk.plots.lexis(mk.datasets.load("denmark").select(sex="male"), "contour").get_xlabel()
    'Year'
    """
    require_choice("kind of Lexis plot", kind, ("heatmap", "contour", "perspective"))
    surface = _surface(rates_in(data))
    if ax is not None and (ax.name == "3d") != (kind == "perspective"):
        raise DataError(
            "kind='perspective' needs Axes made with projection='3d', and the other kinds need "
            "flat ones. Make the Axes to match, or leave ax= out."
        )
    years, ages = edges(surface.columns), edges(surface.index)
    values = np.ma.masked_invalid(surface.where(surface > 0).to_numpy(dtype=float))
    if kind == "perspective":
        ax = theme.themed(ax, projection="3d", figsize=(6.4, 4.8))
        _perspective(ax, _middles(years), _middles(ages), values)
    else:
        inches = min(6 / np.ptp(years), 4.4 / np.ptp(ages))  # for one year, either way
        size = (max(inches * np.ptp(years), 1.5) + 2.1, max(inches * np.ptp(ages), 2.4) + 0.6)
        ax = theme.themed(ax, figsize=size)
        ax.grid(False)
        (_heatmap if kind == "heatmap" else _contour)(ax, years, ages, values)
        ax.set(aspect="equal", xlim=years[[0, -1]], ylim=ages[[0, -1]])
    ax.set(xlabel="Year", ylabel="Age")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    theme.tick_as_integers(ax.yaxis)
    return ax


def _surface(rates: Any) -> pd.DataFrame:
    if not isinstance(rates, pd.DataFrame) or min(rates.shape) < 2:
        raise DataError("A Lexis surface needs rates for at least two ages and two years.")
    if rates.index.nlevels > 1:
        name = rates.index.names[0]
        raise DataError(
            f"A Lexis surface shows one population, but the data still have the dimension {name}. "
            f"Pick one, as with data.select({name}={rates.index[0][0]!r})."
        )
    if not all(axis.dtype.kind in "iuf" for axis in rates.axes):
        raise DataError("A Lexis surface needs numbers as labels: ages down and years across.")
    theme.require_log_scale(rates)
    return rates.sort_index().sort_index(axis="columns")


def edges(starts: pd.Index) -> Any:
    """Each cell runs up to the next, and the last is as wide as the one before it."""
    return np.append(starts, 2 * starts[-1] - starts[-2] if len(starts) > 1 else starts[0] + 1)


def _middles(edges: Any) -> Any:
    return (edges[:-1] + edges[1:]) / 2


def _heatmap(ax: Axes, years: Any, ages: Any, values: Any) -> None:
    colours = mpl.colormaps[theme.LEVELS].with_extremes(bad=_NO_RATE)
    mesh = ax.pcolormesh(years, ages, values, norm=LogNorm(), cmap=colours, rasterized=True)
    label = theme.RATE_UNIT + (" (grey: zero or missing)" if values.mask.any() else "")
    theme.tick_as_rates(ax.figure.colorbar(mesh, ax=ax, label=label).ax.yaxis)


def _contour(ax: Axes, years: Any, ages: Any, values: Any) -> None:
    low, high = values.min(), values.max()
    steps = (1, 3) if high > 1000 * low else (1, 2, 5)
    decades = 10.0 ** np.arange(np.floor(np.log10(low)) - 1, np.log10(high) + 2)
    levels = np.outer(decades, steps).ravel()
    levels = levels[np.searchsorted(levels, low) - 1 : np.searchsorted(levels, high) + 1]
    if len(levels) < 5 and high > low:
        levels = np.maximum(ticker.MaxNLocator(8).tick_values(low, high), levels[0])
    levels = np.unique(levels)
    grid = (_middles(years), _middles(ages), values, levels)
    bands = ax.contourf(*grid, norm=LogNorm(), cmap=theme.LEVELS)
    ax.contour(*grid, colors="white", linewidths=0.4)
    in_full = ticker.FuncFormatter(theme.plain_number)
    ax.figure.colorbar(
        bands, ax=ax, label=theme.RATE_UNIT, ticks=levels, format=in_full
    ).minorticks_off()


def _perspective(ax: Any, years: Any, ages: Any, values: Any) -> None:
    # 3-D Axes have no dependable log scale, so draw logarithms and label them as rates.
    heights = np.log10(values.filled(np.nan))
    ax.plot_surface(
        *np.meshgrid(years, ages),
        heights,
        cmap=theme.LEVELS,
        rcount=120,
        ccount=120,
        linewidth=0,
        antialiased=False,
    )
    low, high = values.min(), values.max()
    ticks = [tick for tick in theme.RateLocator().tick_values(low, high) if low <= tick <= high]
    ax.set_zticks(np.log10(ticks), [theme.plain_number(tick) for tick in ticks], ha="left")
    ax.set_zlabel(theme.RATE_UNIT, labelpad=22)
    ax.xaxis.labelpad = 12
    ax.view_init(elev=22, azim=-35)
    ax.set_box_aspect((1, 1.4, 0.9), zoom=0.95)
