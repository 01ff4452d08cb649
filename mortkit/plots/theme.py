"""One look for every figure."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib as mpl
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.rcsetup import cycler

from mortkit.errors import DataError

# Okabe and Ito's colour-blind-safe palette, without its yellow, which is too pale for a line.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
SEX_COLOURS = {"male": PALETTE[0], "female": PALETTE[1], "total": PALETTE[6]}
LEVELS = "viridis"
MUTED = "#6b6b6b"
PALE = "#b5b5b5"
GRID = "#e6e6e6"
AXIS_NAMES = {"age": "Age", "year": "Year", "cohort": "Year of birth"}
RATE_UNIT = "Deaths per person-year"

THEME: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.8),
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "grid.color": GRID,
    "image.cmap": LEVELS,
    "legend.frameon": False,
}


def colours_of(names: Sequence[str]) -> dict[str, str]:
    """The sexes keep their own colours, and other names take those that are left."""
    fixed = {name: SEX_COLOURS[name] for name in names if name in SEX_COLOURS}
    others = cycle(colour for colour in PALETTE if colour not in fixed.values())
    return {name: fixed.get(name) or next(others) for name in names}


def use_theme() -> None:
    """Give your own matplotlib figures the look of mortkit's, until the session ends.

    >>> import mortkit as mk
    >>> import matplotlib as mpl
    >>> with mpl.rc_context():  # or with no context, to keep it
    ...     mk.plots.use_theme()
    ...     mpl.rcParams["axes.spines.top"]
    False
    """
    mpl.rcParams.update(THEME)


def themed(ax: Axes | None, **new_axes: Any) -> Axes:
    """Style the given Axes, or new ones, without touching matplotlib's global settings."""
    if ax is None:
        from matplotlib import pyplot

        pyplot.get_backend()  # A notebook's backend sets itself up here, which must outlast this.
        with mpl.rc_context(THEME):
            ax = pyplot.figure(figsize=new_axes.pop("figsize", None)).add_subplot(**new_axes)
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    ax.grid(color=GRID)
    return ax


def plain_number(value: float, _position: float | None = None) -> str:
    """Write 0.00001 and 100,000 in full."""
    return f"{value:,.12f}".rstrip("0").rstrip(".")


class RateLocator(ticker.LogLocator):
    """Powers of ten, with round values between them when the range is short."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        if vmax < 5 * vmin:
            ticks = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
            return [tick for tick in ticks if tick > 0]
        self.set_params(subs=(1, 2, 5) if vmax < 300 * vmin else (1,), numticks=12)
        return super().tick_values(vmin, vmax)


def tick_as_rates(axis: Axis) -> None:
    """Label a log axis with rates, not with powers."""
    axis.set_major_locator(RateLocator())
    axis.set_major_formatter(plain_number)
    axis.set_minor_locator(ticker.NullLocator())


def tick_as_integers(axis: Axis) -> None:
    axis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def by_age(ax: Axes, quantity: str, log: bool = False) -> None:
    """Set up Axes with age across and a quantity up."""
    ax.set(xlabel="Age", ylabel=quantity)
    tick_as_integers(ax.xaxis)
    if log:
        ax.set_yscale("log")
        tick_as_rates(ax.yaxis)
    else:
        ax.yaxis.set_major_formatter(plain_number)


def require_log_scale(rates: pd.DataFrame) -> None:
    if not (rates > 0).any(axis=None) or (rates < 0).any(axis=None):
        raise DataError("A log scale needs rates above 0. Pass the rates, not their logarithms.")
