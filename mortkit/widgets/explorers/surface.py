"""The explorer that builds a regression surface term by term."""

import numpy as np
from contourpy import contour_generator

from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.surfaces import RegressionFit, RegressionSurface
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.futures import History, lexis_panel, residual_panel
from mortkit.widgets.explorers.panels import age_axis, ceiling
from mortkit.widgets.scene import Axis, Chart, Line, rule
from mortkit.widgets.view import ExplorerSpec, remembered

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
        Menu("variance", "Extra variance", variances),
        Slider("bump_mean", "Its centre", history.years, years[len(years) // 4], applies=_by_hand),
        Slider("bump_sd", "Its width", range(2, 21), 5, applies=_by_hand),
    ]
    return Explorer(ExplorerSpec("Regression surface", controls, compute, _draw, _describe))


def _by_hand(settings: Settings) -> bool:
    return bool(settings["bump"] == "by hand")


@remembered
def older_ages(data: MortalityData) -> MortalityData:
    if len(ages := data.labels("age")) < 4:
        raise DataError("A surface needs at least 4 ages. Select more.")
    return data.select(age=slice(50, 90)) if ages[0] < 30 and ages[-1] >= 80 else data


@remembered
def likelihood_for(data: MortalityData) -> str:
    """Least squares, unless the data rule it out."""
    cells = data._schedules
    if cells.exposure is None:
        return "least-squares"
    if (cells.ages.closed_width > 1).any():
        return "poisson"
    return "binomial" if (cells.rates() == 0).any() else "least-squares"


def _draw(fit: RegressionFit) -> list[Chart]:
    observed = fit.data.rates
    years, ages = observed.columns.to_numpy(), observed.index.to_numpy()
    logs = [np.ma.log(np.ma.masked_invalid(one.to_numpy())) for one in (observed, fit.fitted)]
    # Round rates, so that the values on hover are easy to read.
    levels = [
        float(f"{rate:.1g}") for rate in np.exp(np.linspace(logs[0].min(), logs[0].max(), 10))
    ]
    lines = [Line([], [], name="observed", colour="pale"), Line([], [], name="fitted")]
    contours = [contour_generator(years, ages, one, line_type="ChunkCombinedNan") for one in logs]
    for rate in dict.fromkeys(levels):
        seen, fitted = (one.lines(np.log(rate))[0][0] for one in contours)
        if seen is not None:
            lines.append(Line(seen[:, 0], seen[:, 1], width=1.2, colour="pale"))
        if fitted is not None:
            lines.append(Line(*fitted.T, name=f"the rate is {rate:g} at age", in_legend=False))
    squares, x = (fit.residuals**2).mean(axis=1), age_axis(ages)
    is_standard = fit._residuals_are_standard
    top = ceiling(squares.max(), (5, 20, 100) if is_standard else (0.005, 0.02, 0.1))
    return [
        lexis_panel("Lines of equal death rates, observed and fitted", observed, lines),
        residual_panel(fit, observed),
        Chart(
            "The mean squared residual at each age, which should be near 1",
            x,
            Axis("Mean squared residual", (0, top)),
            [
                *[rule(x, 1, "ink")] * is_standard,
                Line(ages, squares, name="mean square", in_legend=False),
            ],
        ),
    ]


def _describe(fit: RegressionFit) -> tuple[str, None]:
    headline = (
        f"Dispersion {fit.dispersion:.3g}, AIC {fit.aic:,.0f}, with {fit.n_params} parameters."
    )
    if "bump(year) mean" in (params := fit.params):
        headline += (
            f" The bump is centred on {params['bump(year) mean']:.1f}, with a width of "
            f"{params['bump(year) sd']:.1f} years."
        )
    return headline, None
