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
    colours = [*theme.PALETTE[: len(named)], theme.PALE] if named else [theme.PALETTE[0]]
    if named:
        keys = [*zip([*map(str, named), "All the rest"], colours, strict=True)][: parts.shape[-1]]
        handles = [Patch(color=colour, label=name[:30]) for name, colour in keys]
        ax.legend(handles=handles, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    edges, start, end = stacks(parts, named, width)
    left, right = (np.broadcast_to(x[:, None], end.shape) for x in (edges[:-1], edges[1:]))
    left, right = left + 0.05 * width, right - 0.05 * width
    corners = np.array([[left, start], [right, start], [right, end], [left, end]])
    boxes = corners.reshape(4, 2, -1).transpose(2, 0, 1)
    ax.add_collection(PolyCollection(list(boxes), facecolors=colours * len(end), linewidths=0))
    ax.axhline(0, color="black", linewidth=0.8)
    ax.autoscale_view()
    return ax


def stacks(parts: pd.Series | pd.DataFrame, causes: list[Any], width: int) -> tuple[Any, Any, Any]:
    """The edges of the bars, and where each part starts and ends, by bar and cause.

    Gains stack upwards and losses downwards. Causes that are not listed share the last column.
    """
    ages, cells = parts.index.to_numpy(), parts.to_numpy()
    if isinstance(parts, pd.DataFrame):
        named = cells[:, parts.columns.get_indexer(pd.Index(causes))]
        cells = np.column_stack([named, cells.sum(axis=1) - named.sum(axis=1)])
    first = np.flatnonzero(np.diff(ages // width, prepend=-1))
    heights = np.add.reduceat(cells.reshape(len(ages), -1), first)
    edges = np.append(ages[first], max(ages[first[-1]] + width, ages[-1] + 1))
    up, down = (np.cumsum(side(heights, 0), axis=1) for side in (np.maximum, np.minimum))
    end = np.where(heights > 0, up, down)
    return edges, end - heights, end
