"""The explorer that removes a cause of death."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.lifetables import CauseScenarios, leading_causes
from mortkit.plots.curves import DEATHS_UNIT
from mortkit.plots.theme import MUTED, PALE, PALETTE, RATE_UNIT, by_age
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import ceiling, draw_rates_and_deaths
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

SHARES = [step / 20 for step in range(21)]
PANELS = [
    "Death rates by age before and after, with those of the cause, on a log scale",
    "Deaths by age before and after",
    "The years of life gained by removing each cause in full",
]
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

    @lru_cache(maxsize=32)
    def population(data: MortalityData) -> tuple[CauseScenarios, list[float]]:
        scenarios = CauseScenarios(data)
        return scenarios, [scenarios.gain(name) for name in shown]

    def compute(settings: Settings) -> _Removal:
        scenarios, gains = population(populations.pick(settings))
        cause, share = settings["cause"], settings["removed"]
        table, fates = scenarios.remove(cause, share)
        caption = populations.caption(settings)
        return _Removal(table, scenarios, fates, pd.Series(gains, shown), cause, share, caption)

    def set_up(axes: Sequence[Axes]) -> None:
        by_age(axes[0], RATE_UNIT, log=True)
        by_age(axes[1], DEATHS_UNIT)
        axes[2].set_yticks(range(len(shown)), [str(name)[:18] for name in shown], fontsize="small")
        axes[2].set(xlabel="Years gained if removed in full", ylim=(len(shown) - 0.4, -0.6))
        axes[2].grid(False, axis="y")

    controls = [
        *populations.controls,
        Menu("cause", "Cause", names, on_page=names[:4]),
        Slider("removed", "Removed", SHARES, 1.0, "{:.0%}".format, [0, 0.25, 0.5, 0.75]),
    ]
    return Explorer(
        ExplorerSpec("Remove a cause", controls, PANELS, compute, set_up, _draw, _describe)
    )


class _Removal(NamedTuple):
    result: pd.DataFrame
    scenarios: CauseScenarios
    fates: pd.DataFrame  # the share who die of each cause, before and after
    gains: pd.Series
    cause: Any
    share: float
    caption: str


def _draw(axes: Sequence[Axes], removal: _Removal) -> None:
    rates, deaths, bars = axes
    draw_rates_and_deaths(rates, deaths, removal.result, removal.scenarios.observed)
    own = removal.scenarios.rates_of(removal.cause)
    rates.plot(
        removal.result.index, np.where(own > 0, own, np.nan), color=PALETTE[1], linewidth=0.9
    )
    keys = {"before": MUTED, "after": PALETTE[0], str(removal.cause)[:24]: PALETTE[1]}
    for line, (name, colour) in enumerate(keys.items()):
        rates.text(0.08, 0.92 - line / 11, name, color=colour, transform=rates.transAxes)
    reach = [
        table["lx"].iloc[-1] / table["lx"].iloc[0]
        for table in (removal.scenarios.observed, removal.result)
    ]
    note = "Not drawn: deaths at {}+,\n{:.0%} before and {:.0%} after".format(
        removal.result.index[-1], *reach
    )
    deaths.text(0.08, 0.82, note, color=MUTED, fontsize="small", transform=deaths.transAxes)
    gains = removal.gains
    colours = [PALETTE[1] if name == removal.cause else PALE for name in gains.index]
    bars.hlines(range(len(gains)), 0, gains.fillna(0), colours, linewidth=9)
    bars.set_xlim(0, ceiling(gains.max(), (10, 20, 50)))


def _describe(removal: _Removal) -> tuple[str, pd.DataFrame]:
    age = removal.result.index[0]
    ex, before = removal.result["ex"][age], removal.scenarios.observed["ex"][age]
    headline = (
        f"{removal.caption}, "
        * bool(removal.caption)
        + f"{removal.share:.0%} of {removal.cause} removed: e{age} = {ex:.2f} years "
        f"({ex - before:+.2f})"
    )
    fates = removal.fates.nlargest(MOST_ROWS, "before")
    cells = {name: [f"{share:.1%}" for share in fates[name]] for name in fates}
    return headline, pd.DataFrame({"People die of": fates.index, **cells})
