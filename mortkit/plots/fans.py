"""Values over time: points for the data, lines for a model, and nested bands for its errors."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mortkit.plots import theme

_SHADE = 0.16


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
