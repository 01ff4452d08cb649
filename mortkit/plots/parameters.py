"""A model's parameters by age, year and cohort."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit.errors import DataError
from mortkit.plots import theme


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
