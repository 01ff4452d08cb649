"""The explorer that asks why women outlive men."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.lifetables import decompose, leading_causes, life_table
from mortkit.plots.gaps import MOST_CAUSES, name_causes, stacked_bars
from mortkit.plots.theme import SEX_COLOURS, by_age
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import ceiling
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

SEXES = ("male", "female")
PANELS = [
    "Each age's part of the gap in life expectancy, stacked by cause",
    "The male death rate over the female one, by age",
    "Survivors of each sex by age; the area between the curves is the gap",
]
MOST_ROWS = 8


def sex_gap(data: MortalityData | None = None) -> Explorer:
    """Split the gap between women's and men's life expectancy by age and cause.

    ``from_age`` is the age at which life expectancy is compared. There is a control for each
    dimension but sex, cause and age. The result is that of :func:`mortkit.decompose`.

    Parameters
    ----------
    data : MortalityData, optional
        For both sexes, with or without causes. By default, ``"denmark_causes"``.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.sex_gap()
    >>> explorer.controls["year"].value = 1943
    >>> explorer.result.sum().idxmax()
    'Violent'
    """
    data = datasets.load("denmark_causes") if data is None else data
    populations = picker(data, keep=["sex", "cause"])
    if "sex" not in data.dims or not set(SEXES) <= set(data.labels("sex")):
        raise DataError("This explorer needs data for both sexes, 'female' and 'male'.")
    every_cause = leading_causes(data) if "cause" in data.dims else []
    coloured = every_cause[:MOST_CAUSES]
    first, *later = data.labels("age")
    starts = [first, *(age for age in later[:-1] if age % 5 == 0 and age <= 85)]

    def compute(settings: Settings) -> _Gap:
        both, age = populations.pick(settings), settings["from_age"]
        men, women = (both.select(sex=sex) for sex in SEXES)
        tables = [life_table(sex).loc[age:] for sex in (men, women)]
        return _Gap(decompose(men, women, age=age), tables, coloured, populations.caption(settings))

    def set_up(axes: Sequence[Axes]) -> None:
        for ax, quantity in zip(
            axes, ("Years of the gap", "Male rate / female rate", "Share alive"), strict=True
        ):
            by_age(ax, quantity)
            ax.set_xlim(first - 2, max([first, *later]) + 7)
        if coloured:
            style = {"fontsize": 6.5, "loc": "upper left", "ncols": 2, "handlelength": 1}
            name_causes(
                axes[0],
                coloured,
                len(every_cause),
                columnspacing=1,
                bbox_to_anchor=(0.08, 1.02),
                **style,
            )
        axes[0].axhline(0, color="black", linewidth=0.8)
        axes[1].axhline(1, color="black", linewidth=0.8)
        axes[2].set_ylim(0, 1.03)
        for line, sex in enumerate(SEXES):
            axes[2].text(
                0.06, 0.08 + line / 11, sex, color=SEX_COLOURS[sex], transform=axes[2].transAxes
            )

    controls = [*populations.controls, Slider("from_age", "From age", starts)]
    return Explorer(
        ExplorerSpec("The sex gap", controls, PANELS, compute, set_up, _draw, _describe)
    )


class _Gap(NamedTuple):
    result: Any
    tables: list[pd.DataFrame]  # in the order of SEXES
    coloured: list[Any]
    caption: str


def _draw(axes: Sequence[Axes], gap: _Gap) -> None:
    parts, ratio, alive = axes
    bars = stacked_bars(gap.result, gap.coloured, width=5)
    parts.add_collection(bars, autolim=False)
    heights = np.array([path.vertices for path in bars.get_paths()])[:, :, 1]
    top = ceiling(1.2 * heights.max(), (1.2, 2.4, 6))
    parts.set_ylim(-ceiling(-heights.min(), (top / 6, top)), top)
    men, women = gap.tables
    ages = men.index.to_numpy()
    ratios = men["mx"] / women["mx"].where(women["mx"] > 0)
    ratio.plot(ages, ratios, ".", color="black", markersize=3)
    ratio.set_ylim(0, ceiling(ratios.fillna(0).max(), (5, 10, 20)))
    curves = [table["lx"].to_numpy() / table["lx"].iloc[0] for table in gap.tables]
    alive.fill_between(ages, curves[0], curves[1], color="#dddddd", linewidth=0)
    for sex, curve in zip(SEXES, curves, strict=True):
        alive.plot(ages, curve, color=SEX_COLOURS[sex])


def _describe(gap: _Gap) -> tuple[str, pd.DataFrame]:
    men, women = (table["ex"].iloc[0] for table in gap.tables)
    age, parts = gap.tables[0].index[0], gap.result
    headline = (
        f"{gap.caption}: " * bool(gap.caption)
        + f"e{age} is {women:.2f} for women and {men:.2f} for men, a gap of {women - men:.2f} years"
    )
    if isinstance(parts, pd.DataFrame):
        name, sums = "Cause", parts.sum()
        sums = sums[sums.abs().nlargest(MOST_ROWS).index]
    else:
        name, sums = "From age", parts.groupby(np.maximum(parts.index // 15 * 15, age)).sum()
    return headline, pd.DataFrame({name: sums.index, "Years": [f"{v:+.2f}" for v in sums]})
