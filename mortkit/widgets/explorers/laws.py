"""The explorer in which a law is fitted by hand, and then by the library."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.laws import LAWS, LawFit, curve_by_hand
from mortkit.plots.theme import MUTED, PALETTE, RATE_UNIT, by_age
from mortkit.widgets.controls import Menu, Settings, Slider, Toggle
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import ceiling, draw_observed
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

PANELS = ["Observed death rates by age with the curves, on a log scale", "Residuals by age"]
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

    def compute(settings: Settings) -> _Attempt:
        one = populations.pick(settings).select(age=slice(settings["from_age"], None))
        knobs = (settings[name] for name in ("level", "slope", "bend", "constant"))
        best = LAWS[settings["law"]](method="local").fit(one)
        return _Attempt(curve_by_hand(one, *knobs), best, settings["fit"])

    controls = [
        *populations.controls,
        Slider(
            "from_age", "From age", starts, ages[0] if ages[0] >= 30 else 60, on_page=[40, 60, 80]
        ),
        Slider(
            "level", "Rate at 80", LEVELS, 0.04, "{:.3f}".format, LEVELS[70:111:4], "Your curve"
        ),
        Slider("slope", "Slope b", SLOPES, 0.08, "{:.3f}".format, SLOPES[30:91:5]),
        Slider("constant", "Constant c", CONSTANTS, 0, "{:.4f}".format, CONSTANTS[:61:20]),
        Slider("bend", "Bend g", BENDS, 0, "{:.2f}".format, BENDS[:31:10]),
        Menu(
            "law", "Law", list(LAWS), on_page=["Gompertz", "Makeham"], heading="The library's curve"
        ),
        Toggle("fit", "Fit"),
    ]
    return Explorer(ExplorerSpec("Fit a law", controls, PANELS, compute, _set_up, _draw, _describe))


class _Attempt(NamedTuple):
    by_hand: LawFit
    best: LawFit
    revealed: bool

    @property
    def result(self) -> LawFit:
        return self.best if self.revealed else self.by_hand


def _set_up(axes: Sequence[Axes]) -> None:
    by_age(axes[0], RATE_UNIT, log=True)
    by_age(axes[1], "Residual")
    axes[1].axhline(0, color=MUTED, linewidth=0.8)


def _draw(axes: Sequence[Axes], attempt: _Attempt) -> None:
    rates, residuals = axes
    observed = attempt.best.data.rates
    draw_observed(rates, observed, observed.index[-1] + 2)
    curves = {"yours": attempt.by_hand} | ({"fitted": attempt.best} if attempt.revealed else {})
    for line, ((name, fit), colour) in enumerate(zip(curves.items(), PALETTE, strict=False)):
        misses = fit.residuals.to_numpy()
        rates.plot(observed.index.to_numpy(), fit.fitted.to_numpy(), color=colour)
        residuals.plot(observed.index.to_numpy(), misses, ".", color=colour, markersize=4)
        rates.text(0.06, 0.9 - line / 11, name, color=colour, transform=rates.transAxes)
    reach = ceiling(attempt.by_hand.residuals.abs().max(), (0.5, 5, 20, 80, 400))
    residuals.set(xlim=rates.get_xlim(), ylim=(-reach, reach))


def _describe(attempt: _Attempt) -> tuple[str, pd.DataFrame | None]:
    by_hand, best, revealed = attempt
    headline = (
        f"Your deviance is {by_hand.deviance:,.1f} on {best.n_cells} ages. "
        f"The best {best.model} curve has {best.deviance:,.1f}."
    )
    if not revealed:
        return headline, None
    cells = {"Estimate": best.params, "Standard error": best.stderr}
    table = pd.DataFrame(cells).map("{:.3g}".format).rename_axis("Parameter").reset_index()
    return f"{headline} Its rate at 80 is {best.hazard(80):.3f}.", table
