"""The parts of a gap, stacked by age and cause."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from mortkit.errors import DataError, require_choice, require_count
from mortkit.plots import theme

MOST_CAUSES = 6


def contributions(
    parts: pd.Series | pd.DataFrame,
    *,
    causes: Sequence[Any] | None = None,
    width: int = 5,
    unit: str = "Years",
    ax: Axes | None = None,
) -> Axes:
    """Plot a result of :func:`mortkit.decompose` as bars by age, stacked by cause.

    The last bar holds the open group.

    Parameters
    ----------
    parts : Series or DataFrame indexed by age
    causes : list, optional
        Up to six causes to colour, in order. By default, those with the largest parts.
    width : int, default 5
        The years of age in one bar.
    unit : str, default "Years"
        The unit of the gap, for the axis.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import mortkit as mk
    >>> danes = mk.datasets.load("denmark_causes").select(year=1988)
    >>> parts = mk.decompose(danes.select(sex="male"), danes.select(sex="female"))
    >>> mk.plots.contributions(parts).get_legend().get_texts()[0].get_text()
    'Heart'
    """
    if (
        not isinstance(parts, pd.Series | pd.DataFrame)
        or parts.index.names != ["age"]
        or parts.empty
    ):
        raise DataError(
            "This plot needs one decomposition, indexed by age alone. Pick one, as with "
            "parts.loc[1988]."
        )
    require_count("width", width, least=1)
    named = []
    if isinstance(parts, pd.DataFrame):
        causes = [causes] if isinstance(causes, str) else causes
        named = list(parts.abs().sum().nlargest(MOST_CAUSES).index if causes is None else causes)
        for cause in named:
            require_choice("cause", cause, parts.columns.tolist())
        if len(named) > MOST_CAUSES:
            raise DataError(f"There are colours for {MOST_CAUSES} causes. Name fewer.")
    ax = theme.themed(ax)
    theme.by_age(ax, f"{unit} of the gap")
    if named:
        name_causes(ax, named, parts.shape[-1], loc="upper left", bbox_to_anchor=(1, 1))
    ax.add_collection(stacked_bars(parts, named, width))
    ax.axhline(0, color="black", linewidth=0.8)
    ax.autoscale_view()
    return ax


def name_causes(ax: Axes, causes: Sequence[Any], in_all: int, **style: Any) -> None:
    keys = [*zip(map(str, causes), theme.PALETTE, strict=False), ("All the rest", theme.PALE)]
    handles = [Patch(color=colour, label=name[:30]) for name, colour in keys[:in_all]]
    ax.legend(handles=handles, frameon=False, **style)


def stacked_bars(parts: pd.Series | pd.DataFrame, causes: list[Any], width: int) -> PolyCollection:
    """Gains stack upwards and losses downwards. Causes that are not listed share one colour."""
    ages, cells = parts.index.to_numpy(), parts.to_numpy()
    colours = [theme.PALETTE[0]]
    if isinstance(parts, pd.DataFrame):
        named = cells[:, parts.columns.get_indexer(pd.Index(causes))]
        cells = np.column_stack([named, cells.sum(axis=1) - named.sum(axis=1)])
        colours = [*theme.PALETTE[: len(causes)], theme.PALE]
    first = np.flatnonzero(np.diff(ages // width, prepend=-1))
    heights = np.add.reduceat(cells.reshape(len(ages), -1), first)
    edges = np.append(ages[first], max(ages[first[-1]] + width, ages[-1] + 1))
    up, down = (np.cumsum(side(heights, 0), axis=1) for side in (np.maximum, np.minimum))
    end = np.where(heights > 0, up, down)
    start = end - heights
    left, right = (np.broadcast_to(x[:, None], end.shape) for x in (edges[:-1], edges[1:]))
    left, right = left + 0.05 * width, right - 0.05 * width
    corners = np.array([[left, start], [right, start], [right, end], [left, end]])
    boxes = corners.reshape(4, 2, -1).transpose(2, 0, 1)
    return PolyCollection(list(boxes), facecolors=colours * len(first), linewidths=0)
