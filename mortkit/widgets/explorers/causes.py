"""The explorer that removes a cause of death."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.lifetables import CauseScenarios, leading_causes
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import ceiling, closable, column, deaths_panel, rates_panel
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import Axis, Bars, Chart, Label, Line
from mortkit.widgets.view import ExplorerSpec, Table, remembered

SHARES = [step / 20 for step in range(21)]
MOST_BARS, MOST_ROWS = 10, 8


def causes(data: MortalityData | None = None) -> Explorer:
    """Remove a cause of death, and see how long people live and what they die of instead.

    ``cause`` picks the cause, and ``removed`` the share of its death rate that goes. There is a
    control for each other dimension but age. The result is the cause-deleted life table.

    Parameters
    ----------
    data : MortalityData, optional
        With the dimension ``cause``. By default, ``"denmark_causes"``.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.causes()
    >>> explorer.controls["cause"].value = "Cancer"
    >>> round(float(explorer.result.loc[0, "ex"]), 1)
    81.8
    """
    data = datasets.load("denmark_causes") if data is None else data
    populations = picker(data, keep=["cause"])
    if "cause" not in data.dims:
        raise DataError("This explorer needs data with the dimension 'cause'.")
    names = leading_causes(data)
    shown = names[:MOST_BARS]

    @remembered
    def population(data: MortalityData) -> tuple[CauseScenarios, list[float]]:
        scenarios = CauseScenarios(data)
        return scenarios, [scenarios.gain(name) for name in shown]

    def compute(settings: Settings) -> _Removal:
        scenarios, gains = population(closable(populations.pick(settings)))
        cause, share = settings["cause"], settings["removed"]
        table, fates = scenarios.remove(cause, share)
        caption = populations.caption(settings)
        return _Removal(table, scenarios, fates, pd.Series(gains, shown), cause, share, caption)

    controls = [
        *populations.controls,
        Menu("cause", "Cause", names),
        Slider("removed", "Removed", SHARES, 1.0, "{:.0%}".format),
    ]
    return Explorer(ExplorerSpec("Remove a cause", controls, compute, _draw, _describe))


class _Removal(NamedTuple):
    result: pd.DataFrame
    scenarios: CauseScenarios
    fates: pd.DataFrame  # the share who die of each cause, before and after
    gains: pd.Series
    cause: Any
    share: float
    caption: str


def _draw(removal: _Removal) -> list[Chart]:
    tables = {"before": removal.scenarios.observed, "after": removal.result}
    ages, own = removal.result.index, removal.scenarios.rates_of(removal.cause)
    of_the_cause = Line(ages, own, width=1.2, name=str(removal.cause), colour="orange")
    deaths = deaths_panel(tables)
    before, after = (column(table, "lx")[-1] / column(table, "lx")[0] for table in tables.values())
    lines = f"Not drawn: deaths at {ages[-1]}+,", f"{before:.0%} before and {after:.0%} after"
    note = [
        Label(ages[0] + 5, deaths.y.limits[1] * share, text)
        for share, text in zip((0.93, 0.85), lines, strict=True)
    ]
    gains, rows = removal.gains, np.arange(len(removal.gains))
    bars = [
        Bars(
            rows - 0.4,
            rows + 0.4,
            0 * rows,
            np.where(shown, gains.to_numpy(), np.nan),
            lying=True,
            name="years gained",
            in_legend=False,
            colour=colour,
        )
        for colour, shown in [
            ("orange", gains.index == removal.cause),
            ("pale", gains.index != removal.cause),
        ]
    ]
    ranking = Chart(
        "The years of life gained by removing each cause in full",
        Axis("Years gained if removed in full", (0, ceiling(gains.max(), (10, 20, 50)))),
        Axis("", (len(rows) - 0.4, -0.6), names=[str(name)[:18] for name in gains.index]),
        bars,
    )
    return [
        rates_panel(tables, of_the_cause),
        replace(deaths, marks=[*deaths.marks, *note]),
        ranking,
    ]


def _describe(removal: _Removal) -> tuple[str, Table]:
    age = removal.result.index[0]
    ex, before = (column(one, "ex")[0] for one in (removal.result, removal.scenarios.observed))
    headline = (
        f"{removal.caption}, "
        * bool(removal.caption)
        + f"{removal.share:.0%} of {removal.cause} removed: e{age} = {ex:.2f} years "
        f"({ex - before:+.2f})"
    )
    fates = removal.fates.to_numpy()
    rows = np.argsort(-fates[:, 0], kind="stable")[:MOST_ROWS]
    table: Table = {"People die of": list(map(str, removal.fates.index[rows]))}
    for name, shares in zip(removal.fates.columns, fates[rows].T, strict=True):
        table[name] = [f"{share:.1%}" for share in shares]
    return headline, table
