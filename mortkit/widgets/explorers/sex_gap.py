"""The explorer that asks why women outlive men."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.lifetables import decompose, leading_causes
from mortkit.plots.gaps import MOST_CAUSES, stacks
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import age_axis, ceiling, closable, column, table_of
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import COLOURS, Axis, Band, Bars, Chart, Line, Points, rule
from mortkit.widgets.view import ExplorerSpec, Table, remembered

SEXES = ("male", "female")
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

    @remembered
    def by_sex(both: MortalityData) -> list[MortalityData]:
        return [both.select(sex=sex) for sex in SEXES]

    def compute(settings: Settings) -> _Gap:
        age, pair = settings["from_age"], by_sex(closable(populations.pick(settings)))
        (men, women), frames = zip(*map(table_of, pair), strict=True)
        tables = [frame.loc[age:] for frame in frames]
        return _Gap(decompose(men, women, age=age), tables, coloured, populations.caption(settings))

    draw = partial(_draw, age_axis([first, max([first, *later]) + 5]))
    controls = [*populations.controls, Slider("from_age", "From age", starts)]
    return Explorer(ExplorerSpec("The sex gap", controls, compute, draw, _describe))


class _Gap(NamedTuple):
    result: Any
    tables: list[pd.DataFrame]  # in the order of SEXES
    coloured: list[Any]
    caption: str


def _draw(x: Axis, gap: _Gap) -> list[Chart]:
    edges, starts, ends = stacks(gap.result, gap.coloured, width=5)
    rest = ("All the rest", "pale") if gap.coloured else ("Years", "blue")
    keys = [*zip(map(str, gap.coloured), COLOURS, strict=False), rest][: gap.result.shape[-1]]
    bars = [
        Bars(edges[:-1], edges[1:], start, end, name=name, colour=colour)
        for (name, colour), start, end in zip(keys, starts.T, ends.T, strict=False)
    ]
    top = ceiling(ends.max(), (1, 2, 6))
    parts = Chart(
        "Each age's part of the gap in life expectancy, stacked by cause",
        x,
        Axis("Years of the gap", (-ceiling(-ends.min(), (top / 6, top)), top)),
        [*bars, rule(x, 0, "ink")],
    )
    men, women = gap.tables
    ratios = column(men, "mx") / np.where(column(women, "mx") > 0, column(women, "mx"), np.nan)
    ratio = Chart(
        "The male death rate over the female one, by age",
        x,
        Axis("Male rate / female rate", (0, ceiling(np.nanmax(ratios, initial=0), (5, 10, 20)))),
        [rule(x, 1, "ink"), Points(men.index, ratios, name="ratio", in_legend=False, colour="ink")],
    )
    curves = [column(table, "lx") / column(table, "lx")[0] for table in gap.tables]
    lines = [
        Line(men.index, curve, name=sex, colour=colour)
        for sex, curve, colour in zip(SEXES, curves, COLOURS, strict=False)
    ]
    alive = Chart(
        "Survivors of each sex by age; the area between the curves is the gap",
        x,
        Axis("Share alive", (0, 1.03)),
        [Band(men.index, *curves, colour="muted"), *lines],
    )
    return [parts, ratio, alive]


def _describe(gap: _Gap) -> tuple[str, Table]:
    men, women = (column(table, "ex")[0] for table in gap.tables)
    age, parts = gap.tables[0].index[0], gap.result
    headline = (
        f"{gap.caption}: " * bool(gap.caption)
        + f"e{age} is {women:.2f} for women and {men:.2f} for men, a gap of {women - men:.2f} years"
    )
    if isinstance(parts, pd.DataFrame):
        totals = parts.to_numpy().sum(axis=0)
        largest = np.argsort(-np.abs(totals), kind="stable")[:MOST_ROWS]
        name, sums = "Cause", pd.Series(totals[largest], parts.columns[largest])
    else:
        name, sums = "From age", parts.groupby(np.maximum(parts.index // 15 * 15, age)).sum()
    return headline, {name: list(map(str, sums.index)), "Years": [f"{v:+.2f}" for v in sums]}
