"""The explorer that hides the old ages of groups, and reconstructs them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit import datasets
from mortkit.data import MortalityData
from mortkit.data.labels import is_total, is_unknown
from mortkit.errors import DataError, require_choice
from mortkit.lifetables import life_expectancy
from mortkit.plots.theme import PALETTE
from mortkit.subpopulations import METHODS, Reconstruction, ReconstructionFit
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.panels import ceiling
from mortkit.widgets.explorers.populations import picker
from mortkit.widgets.view import ExplorerSpec

PANELS = [
    "Each group's death rate over the total's: the truth, and the reconstruction",
    "Each group's share of the exposure: the truth, and the reconstruction",
]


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
        data = data.group_ages(5).group_years([1996, 2001, 2006, 2011])
    populations, ages = picker(data, keep=[across]), data.labels("age")
    require_choice("dimension", across, data.dims)
    if len(ages) < 3:
        raise DataError(
            "The explorer needs three ages or more: two that are known, and one to hide."
        )
    names = [name for name in data.labels(across) if not (is_total(name) or is_unknown(name))]

    def compute(settings: Settings) -> _Reconstructed:
        truth, last = (
            populations.pick(settings).select(**{across: names}),
            settings["last_known_age"],
        )
        total = truth.sum_over(across)
        fit = Reconstruction(
            across, last, method=settings["method"], converge_at=settings["converge_at"]
        ).fit(truth, total)
        true = (
            truth.rates.unstack(across).div(total.rates, axis=0),
            truth.exposure.unstack(across).div(total.exposure, axis=0),
        )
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
        Slider("converge_at", "Converge at", range(95, 135, 5), 100),
        Menu("method", "Method", METHODS, on_page=METHODS[:3]),
    ]
    return Explorer(
        ExplorerSpec("Sub-populations", controls, PANELS, compute, _set_up, _draw, describe)
    )


class _Reconstructed(NamedTuple):
    result: ReconstructionFit
    last: int
    true: tuple[pd.DataFrame, pd.DataFrame]  # ratios and shares, by age and group
    estimated: tuple[pd.DataFrame, pd.DataFrame]
    expectancy: pd.Series
    true_expectancy: pd.Series


def _set_up(axes: Sequence[Axes]) -> None:
    axes[0].set(xlabel="Age", ylabel="Rate over the total's")
    axes[0].set_title("Truth (points) and reconstruction (lines)", fontsize="small")
    axes[1].set(xlabel="Age", ylabel="Share of the exposure", ylim=(-0.05, 1.05))


def _draw(axes: Sequence[Axes], state: _Reconstructed) -> None:
    ages = state.true[0].index.to_numpy()
    later, top = ages >= state.last, ceiling(1.05 * np.nanmax(state.true[0]), (2, 3, 6, 10))
    axes[0].set_ylim(0, top)
    for ax, true, estimated in zip(axes, state.true, state.estimated, strict=True):
        ax.set_xlim(ages[0] - 2, ages[-1] + 2)
        ax.plot([state.last] * 2, [-1, top], "k:", linewidth=0.8)
        for position, name in enumerate(true):
            colour = PALETTE[position % len(PALETTE)]
            ax.plot(ages, true[name].to_numpy(), "o", color=colour, markersize=3)
            ax.plot(ages[later], estimated[name].to_numpy()[later], color=colour)
            if ax is axes[1]:
                first = true[name].iloc[0]
                ax.text(ages[0], first + (0.06 if first < 0.8 else -0.14), str(name), color=colour)
