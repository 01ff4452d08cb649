"""Curves by age: death rates, survivors and deaths."""

from itertools import pairwise
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D

from mortkit.errors import DataError
from mortkit.plots import theme

DEATHS_UNIT = "Deaths per year of age"
_MOST_NAMED = 14  # each colour once solid and once dashed


def rates(data: Any, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot death rates by age on a log scale, one curve for each population and year.

    A rate of zero has no logarithm, so it is marked by a tick on the bottom edge.

    Parameters
    ----------
    data : MortalityData, fit, forecast, life table, or Series or DataFrame of rates indexed by age
    ax : matplotlib.axes.Axes, optional
    **style
        Passed to ``ax.plot``. Use ``linestyle="none", marker="."`` for points.

    Examples
    --------
    >>> import mortkit as mk
    >>> mk.plots.rates(mk.datasets.load("denmark").select(year=2012)).get_yscale()
    'log'
    """
    values = rates_in(data)
    curves = one_column_per_curve(
        values["mx"] if "mx" in getattr(values, "columns", []) else values
    )
    theme.require_log_scale(curves)
    ax = theme.themed(ax)
    theme.by_age(ax, theme.RATE_UNIT, log=True)
    lines = _draw(ax, curves.where(curves > 0), style)
    for line, (_, curve) in zip(lines, curves.items(), strict=True):
        if (zeros := curve.index[curve == 0]).size:
            ax.vlines(zeros, 0, 0.03, color=line.get_color(), transform=ax.get_xaxis_transform())
    if (curves == 0).any(axis=None):
        ax.set_xlabel("Age (a tick on the edge marks a rate of zero)")
    return ax


def survival(table: Any, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the survivors ``lx`` of life tables, a fit or a forecast, as in :func:`rates`.

    >>> import mortkit as mk
    >>> table = mk.life_table(mk.datasets.load("graunt"), radix=100)
    >>> mk.plots.survival(table).lines[0].get_xydata()[-2:].round().tolist()
    [[76.0, 1.0], [80.0, 0.0]]
    """
    table = _table_in(table)
    curves = one_column_per_curve(table["lx"])
    ends = table[np.isfinite(table["n"]) & (table["qx"] == 1)]
    if len(ends):
        end = ends.index.get_level_values("age")[-1] + int(ends["n"].iloc[-1])
        curves = curves.reindex(curves.index.union([end]))
        curves = curves.mask(curves.isna() & curves.shift().notna(), 0)
    ax = theme.themed(ax)
    theme.by_age(ax, "Survivors")
    _draw(ax, curves, style)
    ax.set_ylim(bottom=0, auto=None)
    return ax


def deaths(table: Any, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the ages at death in life tables, a fit or a forecast, as in :func:`rates`.

    Deaths are spread evenly over each age group, so that groups of any width compare. The open
    group has no width, and is left out.

    >>> import mortkit as mk
    >>> table = mk.life_table(mk.datasets.load("graunt"), radix=100)
    >>> float(mk.plots.deaths(table).lines[0].get_ydata()[0])  # 36 deaths in 6 years
    6.0
    """
    table = _table_in(table)
    curves = one_column_per_curve(deaths_per_year(table))
    end = (table.index.get_level_values("age") + table["n"]).max()
    if np.isfinite(end):
        curves.loc[int(end)] = np.nan
    curves = curves.ffill(limit=1)  # the point at which the last step ends
    ax = theme.themed(ax)
    theme.by_age(ax, DEATHS_UNIT)
    _draw(ax, curves, {"drawstyle": "steps-post", **style})
    ax.set_ylim(bottom=0, auto=None)
    return ax


def deaths_per_year(table: pd.DataFrame) -> pd.Series:
    """The height of the death curve in each age group, which is NaN in the open one."""
    n = table["n"].to_numpy()
    return pd.Series(np.where(np.isinf(n), np.nan, table["dx"].to_numpy() / n), table.index)


def rates_in(data: Any) -> Any:
    """The rates of data, a forecast or a fit. Anything else is taken to be rates."""
    if isinstance(data, pd.Series | pd.DataFrame):
        return data
    return data.rates if hasattr(type(data), "rates") else getattr(data, "fitted", data)


def _table_in(table: Any) -> pd.DataFrame:
    if hasattr(type(table), "life_expectancy"):  # a fit or a forecast
        table = table.life_table()
    if not isinstance(table, pd.DataFrame) or not {"n", "qx", "lx", "dx"} <= set(table.columns):
        raise DataError("This plot needs a life table. Pass it mk.life_table(data).")
    return table


def one_column_per_curve(values: Any) -> pd.DataFrame:
    if isinstance(values, pd.Series | pd.DataFrame):
        index = values.index
        if "age" in index.names and index.nlevels > 1:
            return pd.DataFrame(values.unstack([name for name in index.names if name != "age"]))
        if index.name in ("age", None) and index.dtype.kind in "iuf":
            return values.to_frame(None) if isinstance(values, pd.Series) else values
    raise DataError(
        "This plot needs values at several ages. Pass data that still have the dimension age, or "
        "a pandas Series or DataFrame whose index is named 'age'."
    )


def _draw(ax: Axes, curves: pd.DataFrame, style: dict[str, Any]) -> list[Line2D]:
    """Draw each column, and say which is which by labels, a legend or a colour bar."""
    keys: Any = curves.columns
    count = len(keys)
    style = mpl.cbook.normalize_kwargs(style, Line2D)
    names = [", ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in keys]
    scale = None
    if count > len(theme.PALETTE) and keys.dtype.kind in "iuf":
        scale = ScalarMappable(Normalize(keys.min(), keys.max()), theme.LEVELS)
    lines = []
    for position, (key, name) in enumerate(zip(keys, names, strict=True)):
        rounds, turn = divmod(len(ax.lines), len(theme.PALETTE))
        look: dict[str, Any] = {"label": name if count > 1 else None}
        if scale is not None:
            look |= {"color": scale.to_rgba(key), "linewidth": 0.8}
        elif count > _MOST_NAMED:
            look |= {"color": theme.PALETTE[0], "linewidth": 0.6, "alpha": 0.3}
        else:
            look["color"] = theme.SEX_COLOURS.get(name, theme.PALETTE[turn])
            look["linestyle"] = "--" if rounds % 2 else "-"
        lines += ax.plot(curves.index, curves.iloc[:, position], **look | style)
    if scale is not None and "color" not in style:
        bar = ax.figure.colorbar(scale, ax=ax, label=str(keys.name or "").capitalize())
        theme.tick_as_integers(bar.ax.yaxis)
    elif 1 < count <= _MOST_NAMED or "label" in style:
        _name_lines(ax, lines)
    return lines


def _name_lines(ax: Axes, lines: list[Line2D]) -> None:
    """Label the lines at their ends if the labels have room there, or else in a legend."""
    ends = [np.asarray(line.get_xydata())[-1] for line in lines]
    ax.autoscale_view()
    heights = sorted((ax.transData + ax.transAxes.inverted()).transform(ends)[:, 1])
    alone = len(lines) == len(ax.lines) > 1
    if not (alone and all(upper - lower > 0.06 for lower, upper in pairwise(heights))):
        ax.legend(frameon=False)
        return
    for line, end in zip(lines, ends, strict=True):
        label, colour = str(line.get_label()), line.get_color()
        ax.annotate(
            label, tuple(end), (4, 0), textcoords="offset points", va="center", color=colour
        )
