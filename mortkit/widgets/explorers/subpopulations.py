"""The explorer that hides the old ages of groups, and reconstructs them."""

from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.data.labels import is_total, is_unknown
from mortkit.errors import DataError, require_choice
from mortkit.lifetables import life_expectancy
from mortkit.subpopulations import LAWS, METHODS, Reconstruction, ReconstructionFit
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import age_axis, ceiling
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.scene import COLOURS, Axis, Chart, Line, Mark, Points
from mortkit.widgets.view import ExplorerSpec, remembered


def subpopulations(data: MortalityData | None = None, across: str | None = None) -> Explorer:
    """Hide the groups above some age, and see their reconstruction against the truth.

    The controls are ``last_known_age``, ``converge_at`` and ``method``, and one for each other
    dimension. The result is the fit.

    Parameters
    ----------
    data : MortalityData, optional
        Groups that are known at all ages. By default ``"diabetes"``, in groups of five ages
        from 40 and of five years.
    across : str, optional
        By default ``"education"`` for your own data.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.subpopulations()
    >>> explorer.controls["last_known_age"].value = 80
    >>> explorer.result.model.last_known_age
    80
    """
    across = across or ("diabetes" if data is None else "education")
    if data is None:
        data = datasets.load("diabetes").select(age=slice(40, None), year=range(1996, 2016))
        data = data.group_ages(5).with_open_age(95).group_years([1996, 2001, 2006, 2011])
    populations, ages = picker(data, keep=[across]), data.labels("age")
    require_choice("dimension", across, data.dims)
    if len(ages) < 3:
        raise DataError(
            "The explorer needs three ages or more: two that are known, and one to hide."
        )
    names = [name for name in data.labels(across) if not (is_total(name) or is_unknown(name))]

    @remembered
    def known(population: MortalityData) -> tuple[MortalityData, MortalityData, Any]:
        truth = population.select(**{across: names})
        total = truth.sum_over(across)
        true = (
            truth.rates.unstack(across).div(total.rates, axis=0),
            truth.exposure.unstack(across).div(total.exposure, axis=0),
        )
        return truth, total, true

    def compute(settings: Settings) -> _Reconstructed:
        (truth, total, true), last = known(populations.pick(settings)), settings["last_known_age"]
        fit = Reconstruction(
            across, last, method=settings["method"], converge_at=settings["converge_at"]
        ).fit(truth, total)
        estimated = fit.ratios.unstack(across), fit.shares.unstack(across)
        expectancy = [life_expectancy(one, last) for one in (fit.reconstructed, truth)]
        return _Reconstructed(fit, last, true, estimated, *expectancy)

    def describe(state: _Reconstructed) -> tuple[str, None]:
        figures = (
            f"{name} {state.expectancy[name]:.2f} (truth {state.true_expectancy[name]:.2f})"
            for name in names
        )
        return f"Life expectancy at {state.last}, by {across}: {'; '.join(figures)}.", None

    hidden = ages[1:-1]
    controls = [
        *populations.controls,
        Slider("last_known_age", "Known up to", hidden, 65),
        Menu("method", "Method", METHODS),
        Slider("converge_at", "Converge at", range(95, 135, 5), 100, applies=_converges),
    ]
    return Explorer(ExplorerSpec("Sub-populations", controls, compute, _draw, describe))


def _converges(settings: Settings) -> bool:
    return settings["method"] not in LAWS


class _Reconstructed(NamedTuple):
    result: ReconstructionFit
    last: int
    true: tuple[pd.DataFrame, pd.DataFrame]  # ratios and shares, by age and group
    estimated: tuple[pd.DataFrame, pd.DataFrame]
    expectancy: pd.Series
    true_expectancy: pd.Series


def _draw(state: _Reconstructed) -> list[Chart]:
    ages = state.true[0].index.to_numpy()
    later, top = ages >= state.last, ceiling(1.05 * np.nanmax(state.true[0]), (2, 3, 6, 10))
    heights = {
        "death rate over the total's": Axis("Rate over the total's", (0, top)),
        "share of the exposure": Axis("Share of the exposure", (-0.05, 1.05)),
    }
    panels = []
    for (what, y), true, estimated in zip(
        heights.items(), state.true, state.estimated, strict=True
    ):
        marks: list[Mark] = [Line([state.last] * 2, y.limits, width=1, dashed=True, colour="muted")]
        for name, colour in zip(true, cycle(COLOURS)):
            own = estimated[name].to_numpy()[later]
            marks.append(Points(ages, true[name], size=2.5, name=f"{name}, true", colour=colour))
            marks.append(Line(ages[later], own, name=f"{name}, rebuilt", colour=colour))
        alt = f"Each group's {what}: the truth, and the reconstruction"
        panels.append(Chart(alt, age_axis(ages), y, marks))
    return panels
