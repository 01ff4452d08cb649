"""The explorer that builds a regression surface term by term."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from contourpy import contour_generator
from matplotlib.axes import Axes

from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.plots.theme import PALE, PALETTE
from mortkit.surfaces import RegressionFit, RegressionSurface
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.futures import History, draw_residuals, set_up_lexis
from mortkit.widgets.explorers.panels import ceiling
from mortkit.widgets.view import ExplorerSpec

PANELS = [
    "Contours of the observed and of the fitted death rates, by age and year",
    "Residuals by age and year",
    "The mean squared residual at each age, which should be near 1",
]
VARIANCES = {"none": None, "constant": "1", "by age and year": "age + year"}


def surface(data: MortalityData | None = None) -> Explorer:
    """Set a surface's degrees, its bump and its extra variance, and watch the residuals.

    The controls are ``age_degree``, ``year_degree``, ``bump``, ``bump_mean``, ``bump_sd`` and
    ``variance``. The result is the fit. Data that run from youth to old age are cut to ages 50-90.

    Parameters
    ----------
    data : MortalityData, optional
        By default, ``"denmark"``.

    Examples
    --------
    >>> import mortkit as mk
    >>> explorer = mk.widgets.surface()
    >>> explorer.controls["bump"].value = "none"
    >>> explorer.result.model.formula
    'poly(age, 2) * poly(year, 1)'
    """
    history = History(data)
    years = history.data.labels("year")

    def compute(settings: Settings) -> RegressionFit:
        one, degree = older_ages(history.pick(settings)), settings["age_degree"]
        formula = f"poly(age, {degree}) * poly(year, {settings['year_degree']})"
        if settings["bump"] != "none":
            shape = f", {settings['bump_mean']}, {settings['bump_sd']}"
            bump = f"bump(year{shape * (settings['bump'] == 'by hand')})"
            formula += f" + {bump} + poly(age, {min(degree, 3)}):{bump}"
        variance = VARIANCES[settings["variance"]]
        return RegressionSurface(formula, variance, likelihood=likelihood_for(one)).fit(one)

    def variances(settings: Settings) -> list[str]:
        possible = likelihood_for(older_ages(history.pick(settings))) == "least-squares"
        return list(VARIANCES) if possible else ["none"]

    controls = [
        *history.controls,
        Slider("age_degree", "Degree in age", range(1, 7), 2),
        Slider("year_degree", "Degree in year", range(1, 5)),
        Menu("bump", "Bump", ["by hand", "none", "estimated"]),
        Menu("variance", "Extra variance", variances, on_page=["by age and year"]),
        Slider("bump_mean", "Its centre", history.years, years[len(years) // 4]),
        Slider("bump_sd", "Its width", range(2, 21), 5),
    ]
    return Explorer(
        ExplorerSpec("Regression surface", controls, PANELS, compute, _set_up, _draw, _describe)
    )


def older_ages(data: MortalityData) -> MortalityData:
    if len(ages := data.labels("age")) < 4:
        raise DataError("A surface needs at least 4 ages. Select more.")
    return data.select(age=slice(50, 90)) if ages[0] < 30 and ages[-1] >= 80 else data


def likelihood_for(data: MortalityData) -> str:
    """Least squares, unless the data rule it out."""
    cells = data._schedules
    if cells.exposure is None:
        return "least-squares"
    if (cells.ages.closed_width > 1).any():
        return "poisson"
    return "binomial" if (cells.rates() == 0).any() else "least-squares"


def _set_up(axes: Sequence[Axes]) -> None:
    set_up_lexis(axes[0], "Equal rates: observed (grey) and fitted")
    set_up_lexis(axes[1])
    axes[2].set(xlabel="Age", ylabel="Mean squared residual")


def _draw(axes: Sequence[Axes], fit: RegressionFit) -> None:
    observed = fit.data.rates
    years, ages = observed.columns.to_numpy(), observed.index.to_numpy()
    logs = [np.ma.log(np.ma.masked_invalid(one.to_numpy())) for one in (observed, fit.fitted)]
    levels = np.linspace(logs[0].min(), logs[0].max(), 12)
    for values, colour, width in zip(logs, (PALE, PALETTE[0]), (0.8, 1.2), strict=True):
        # As one line with breaks, which is several times as fast as Axes.contour.
        contours = contour_generator(years, ages, values, line_type="ChunkCombinedNan")
        lines = [
            contour[0][0] for contour in contours.multi_lines(levels) if contour[0][0] is not None
        ]
        if lines:
            joined = np.vstack([np.vstack([points, [np.nan] * 2]) for points in lines])
            axes[0].plot(*joined.T, color=colour, linewidth=width)
    draw_residuals(axes[1], fit, observed)
    axes[0].set(xlim=axes[1].get_xlim(), ylim=axes[1].get_ylim())
    squares = (fit.residuals**2).mean(axis=1)
    axes[2].plot(ages, squares.to_numpy(), ".-", linewidth=0.8)
    if fit._residuals_are_standard:
        axes[2].plot(ages[[0, -1]], [1, 1], color="black", linewidth=0.8)
    steps = (5, 20, 100) if fit._residuals_are_standard else (0.005, 0.02, 0.1)
    axes[2].set(xlim=(ages[0] - 1, ages[-1] + 1), ylim=(0, ceiling(squares.max(), steps)))


def _describe(fit: RegressionFit) -> tuple[str, pd.DataFrame | None]:
    headline = (
        f"Dispersion {fit.dispersion:.3g}, AIC {fit.aic:,.0f}, with {fit.n_params} parameters."
    )
    if "bump(year) mean" in (params := fit.params):
        headline += (
            f" The bump is centred on {params['bump(year) mean']:.1f}, with a width of "
            f"{params['bump(year) sd']:.1f} years."
        )
    return headline, None
