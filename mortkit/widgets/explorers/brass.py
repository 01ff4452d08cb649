"""The explorer for Brass's two parameters."""

from typing import Any, NamedTuple

import pandas as pd

from mortkit.data import MortalityData
from mortkit.laws import Brass, logit_of_survival
from mortkit.widgets.controls import Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import (
    closable,
    deaths_panel,
    rates_panel,
    survivors_panel,
    table_of,
)
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import Axis, Chart, Line
from mortkit.widgets.view import ExplorerSpec, remembered

ALPHAS = [step / 10 for step in range(-30, 21)]
BETAS = [step / 50 for step in range(20, 81)]


def brass(data: MortalityData | None = None) -> Explorer:
    """Shift and tilt a standard life table with ``alpha`` and ``beta``.

    The other controls choose the standard. The result is the new life table.

    Parameters
    ----------
    data : MortalityData, optional
        By default, ``population``, ``sex`` and ``year`` choose from the bundled data.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.brass()
    >>> explorer.controls["alpha"].value = 0
    >>> round(float(explorer.result.loc[0, "ex"]), 1)
    82.0
    """
    populations = picker(data, keep=["cause"])

    @remembered
    def model_of(population: MortalityData) -> Brass:
        standard: Any = table_of(population)[0]  # which spares reading a table back in
        return Brass(standard)

    def compute(settings: Settings) -> _Relation:
        population = closable(populations.pick(settings))
        table = model_of(population).life_table(settings["alpha"], settings["beta"])
        return _Relation(table, table_of(population)[1], populations.caption(settings))

    controls = [
        *populations.controls,
        Slider("alpha", "Alpha", ALPHAS, -1.0, "{:.1f}".format, "The new table"),
        Slider("beta", "Beta", BETAS, 1.0, "{:.2f}".format),
    ]
    return Explorer(ExplorerSpec("Brass's model", controls, compute, _draw, _describe))


class _Relation(NamedTuple):
    result: pd.DataFrame
    standard: pd.DataFrame
    caption: str


def _draw(relation: _Relation) -> list[Chart]:
    table, standard, _ = relation
    tables, along = {"standard": standard, "new": table}, logit_of_survival(standard)
    logits = Chart(
        "The logit of survival against the standard's",
        Axis("Logit of the standard's survival", (-7, 7)),
        Axis("Logit of survival", (-10, 10)),
        [
            Line(along, along, width=1.2, name="standard", colour="muted"),
            Line(along, logit_of_survival(table), name="new"),
        ],
    )
    return [logits, survivors_panel(tables), rates_panel(tables), deaths_panel(tables)]


def _describe(relation: _Relation) -> tuple[str, None]:
    table, standard, caption = relation
    ex, before = table["ex"].iloc[0], standard["ex"].iloc[0]
    named = f" ({caption})" * bool(caption)
    return f"e{table.index[0]} = {ex:.2f} years, against {before:.2f} in the standard{named}", None
