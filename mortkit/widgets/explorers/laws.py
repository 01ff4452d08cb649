"""The explorer in which a law is fitted by hand, and then by the library."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.laws import LAWS, LawFit, curve_by_hand
from mortkit.widgets.controls import Menu, Settings, Slider, Toggle
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import age_axis, ceiling, observed_points, rate_axis
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import COLOURS, Axis, Chart, Line, Mark, Points, rule
from mortkit.widgets.view import ExplorerSpec, Table, remembered

LEVELS = [round(0.01 * 1.02**step, 5) for step in range(165)]
SLOPES = [step / 1000 for step in range(40, 161)]
CONSTANTS = [step / 10_000 for step in range(101)]
BENDS = [step / 100 for step in range(51)]


def laws(data: MortalityData | None = None) -> Explorer:
    """Fit a law by hand with the deviance in view, then press "Fit".

    ``level`` is the hazard at 80, ``slope`` is b, ``constant`` is Makeham's c, and ``bend`` is the
    frailty variance g. ``fit`` shows the best curve of ``law`` for the ages from ``from_age``. The
    result is that fit, or the curve by hand until then.

    Parameters
    ----------
    data : MortalityData, optional
        By default, ``"denmark"``.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.laws()
    >>> explorer.controls["fit"].value = True
    >>> round(float(explorer.result.params["b"]), 2)
    0.11
    """
    data = datasets.load("denmark") if data is None else data
    populations = picker(data)
    ages = data.labels("age")
    starts = [age for age in ages[:-3] if age % 5 == 0 and age <= 90] or ages[:1]

    @remembered
    def fitted(population: MortalityData, from_age: int, law: str) -> tuple[LawFit, pd.Series]:
        one = population.select(age=slice(from_age, None))
        return LAWS[law](method="local").fit(one), one.rates

    def compute(settings: Settings) -> _Attempt:
        best, rates = fitted(populations.pick(settings), settings["from_age"], settings["law"])
        knobs = (settings[name] for name in ("level", "slope", "bend", "constant"))
        return _Attempt(curve_by_hand(best.data, *knobs), best, settings["fit"], rates)

    controls = [
        *populations.controls,
        Slider("from_age", "From age", starts, ages[0] if ages[0] >= 30 else 60),
        Slider("level", "Rate at 80", LEVELS, 0.04, "{:.3f}".format, "Your curve"),
        Slider("slope", "Slope b", SLOPES, 0.08, "{:.3f}".format),
        Slider("constant", "Constant c", CONSTANTS, 0, "{:.4f}".format),
        Slider("bend", "Bend g", BENDS, 0, "{:.2f}".format),
        Menu("law", "Law", list(LAWS), heading="The library's curve"),
        Toggle("fit", "Fit"),
    ]
    return Explorer(ExplorerSpec("Fit a law", controls, compute, _draw, _describe))


class _Attempt(NamedTuple):
    by_hand: LawFit
    best: LawFit
    revealed: bool
    observed: pd.Series

    @property
    def result(self) -> LawFit:
        return self.best if self.revealed else self.by_hand


def _draw(attempt: _Attempt) -> list[Chart]:
    observed = attempt.observed
    ages, residuals = observed.index, []
    rates: list[Mark] = [observed_points(observed)]
    curves = {"yours": attempt.by_hand} | ({"fitted": attempt.best} if attempt.revealed else {})
    for (name, fit), colour in zip(curves.items(), COLOURS, strict=False):
        rates.append(Line(ages, fit.fitted, name=name, colour=colour))
        residuals.append(Points(ages, fit.residuals, size=2.5, name=name, colour=colour))
    x = age_axis([30 * (ages[0] // 30), ages[-1]])
    reach = ceiling(np.nanmax(np.abs(residuals[0].y)), (0.5, 5, 20, 80, 400))
    return [
        Chart(
            "Observed death rates by age with the curves, on a log scale",
            x,
            rate_axis(ages[0]),
            rates,
        ),
        Chart("Residuals by age", x, Axis("Residual", (-reach, reach)), [rule(x, 0), *residuals]),
    ]


def _describe(attempt: _Attempt) -> tuple[str, Table | None]:
    by_hand, best, revealed, _ = attempt
    headline = (
        f"Your deviance is {by_hand.deviance:,.1f} on {best.n_cells} ages. "
        f"The best {best.model} curve has {best.deviance:,.1f}."
    )
    if not revealed:
        return headline, None
    columns = {"Estimate": best.params, "Standard error": best.stderr}
    table: Table = {"Parameter": list(best.params.index)}
    table |= {name: [f"{value:.3g}" for value in values] for name, values in columns.items()}
    return f"{headline} Its rate at 80 is {best.hazard(80):.3f}.", table
