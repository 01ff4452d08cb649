"""The explorer that refits and forecasts a model of the Lee-Carter family."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mortkit._errors import DataError
from mortkit.data import MortalityData
from mortkit.io import datasets
from mortkit.models.forecast._scoring import expectancy, observed_rates
from mortkit.models.lee_carter._forecast import FamilyForecast
from mortkit.models.lee_carter._lee_carter import LeeCarter
from mortkit.models.lee_carter._model import FamilyModel
from mortkit.models.lee_carter._relatives import APC, CBD, M6, M7, Plat, RenshawHaberman
from mortkit.numerics._arrays import Floats
from mortkit.plots._theme import PALETTE, RATE_UNIT, tick_as_rates
from mortkit.widgets._controls import Menu, Settings, Slider
from mortkit.widgets._engine import Explorer
from mortkit.widgets._panels import ceiling
from mortkit.widgets._populations import picker
from mortkit.widgets._view import Recipe

PANELS = [
    "Observed death rates at three ages over time, with the fit and its forecast",
    "Life expectancy at the first age: observed, fitted and forecast, with a 90% band",
    "Residuals by age and year",
]
MODELS: dict[str, FamilyModel] = {
    "Lee-Carter": LeeCarter(),
    "Lee-Carter (SVD)": LeeCarter(method="svd"),
    "CBD": CBD(),
    "APC": APC(),
    "Renshaw-Haberman": RenshawHaberman(hunt_villegas=True),
    "M6": M6(),
    "M7": M7(),
    "Plat": Plat(),
}
LEVEL, PATHS, LONGEST = 0.9, 200, 50
_BAND_POINTS = 6  # the years at which the bands are simulated


def lee_carter(data: MortalityData | None = None) -> Explorer:
    """Choose a model, its years and its ages, and watch the fit and the forecast follow.

    The controls are ``model``, ``first_year``, ``last_year``, ``from_age``, ``to_age``, ``horizon``
    and ``jump_off``. Years after ``last_year`` stay in view, so you can see how the forecast fared.
    The result is the forecast, whose ``fit`` is the fit.

    Parameters
    ----------
    data : MortalityData, optional
        By default, ``"denmark"``.

    Examples
    --------
    >>> explorer = lee_carter()
    >>> explorer.controls["last_year"].value = 1995
    >>> int(explorer.result.rates.columns[0])
    1996
    """
    data = datasets.load("denmark") if data is None else data
    populations = picker(data, keep=["year"])
    if "year" not in data.dims or len(data.labels("year")) < 3:
        raise DataError("This explorer needs data with at least 3 years.")
    names, ages = [control.name for control in populations.controls], data.labels("age")
    step = int(np.diff(data.labels("year")).max())
    counted = data._schedules.exposure is not None

    @lru_cache(maxsize=32)
    def population(*values: Any) -> MortalityData:
        return populations.pick(dict(zip(names, values, strict=True)))

    def years(settings: Settings) -> list[int]:
        return population(*(settings[name] for name in names)).labels("year")

    def compute(settings: Settings) -> _State:
        one = population(*(settings[name] for name in names))
        for low, high in (("first_year", "last_year"), ("from_age", "to_age")):
            if settings[low] > settings[high]:
                raise DataError(
                    f"{settings[low]} comes after {settings[high]}. Move one of the two."
                )
        one = one.select(age=slice(settings["from_age"], settings["to_age"]))
        seen = one.select(year=slice(settings["first_year"], settings["last_year"]))
        fit = MODELS[settings["model"]].fit(seen)
        steps = -(-settings["horizon"] // step)
        return _State.of(fit.forecast(steps, PATHS, seed=1, jump_off=settings["jump_off"]), one)

    start, end = max(1950, data.labels("year")[0]), ages[-1] if ages[-1] < 100 else 99
    models = [name for name in MODELS if counted or name != "Lee-Carter"]
    controls = [
        *populations.controls,
        Menu("model", "Model", models, on_page=[models[0], "CBD", "APC"]),
        Menu("jump_off", "Jump-off", ["fitted", "observed"]),
        Slider("first_year", "First year", lambda settings: years(settings)[:-2], start),
        Slider(
            "last_year", "Last year", lambda settings: years(settings)[2:], data.labels("year")[-1]
        ),
        Slider(
            "from_age",
            "From age",
            ages[:-1] or ages,
            60 if end > 70 else ages[0],
            on_page=[0, 40, 75],
        ),
        Slider("to_age", "To age", ages[1:] or ages, end, on_page=[89]),
        Slider(
            "horizon",
            "Years ahead",
            range(step, max(LONGEST, step) + 1, step),
            30,
            on_page=[10, 50],
        ),
    ]
    return Explorer(Recipe("Lee-Carter", controls, PANELS, compute, _set_up, _draw, _describe))


class _State(NamedTuple):
    result: FamilyForecast
    observed: pd.DataFrame  # rates, also in the years that were not fitted
    lived: Floats  # the life expectancy that they give
    expectancy: pd.DataFrame  # the forecast at the first age, with limits, in a few years

    @classmethod
    def of(cls, future: FamilyForecast, data: MortalityData) -> "_State":
        ahead = future._years.to_numpy()
        # Bands widen fastest at first, so that is where their points lie closest.
        few = ahead[
            np.unique(np.linspace(0, 1, _BAND_POINTS) ** 2 * (len(ahead) - 1) // 1).astype(int)
        ]
        cells = data._schedules
        lived = expectancy(cells, observed_rates(cells), int(cells.ages.start[0]))
        return cls(future, data.rates, lived, future.life_expectancy(year=few, level=LEVEL))


def _set_up(axes: Sequence[Axes]) -> None:
    axes[0].set(ylabel=RATE_UNIT, yscale="log")
    tick_as_rates(axes[0].yaxis)
    axes[2].set_ylabel("Age")
    axes[2].set_title("Residuals (red: more deaths than fitted)", fontsize="small")
    axes[2].grid(False)
    for ax in axes:
        ax.set_xlabel("Year")
        ax.locator_params(axis="x", nbins=5, integer=True, steps=[1, 2, 2.5, 5, 10])


def _draw(axes: Sequence[Axes], state: _State) -> None:
    years, ages = (np.asarray(at) for at in state.observed.axes[::-1])
    for ax in axes[:2]:
        ax.set_xlim(years[0] - 1, years[-1] + LONGEST + 1)
    _draw_rates(axes[0], state)
    _draw_expectancy(axes[1], state)
    residuals = state.result.fit.residuals
    reach = 4 if state.result.fit._observations.are_counts else 0.2
    edges = (np.append(at, 2 * at[-1] - at[-2:][0]) for at in (residuals.columns, ages))
    axes[2].pcolormesh(*edges, residuals.to_numpy(), cmap="RdBu_r", vmin=-reach, vmax=reach)
    axes[2].set(xlim=(years[0], 2 * years[-1] - years[-2]), ylim=(ages[0], ages[-1] + 1))


def _draw_rates(ax: Axes, state: _State) -> None:
    future, observed, few = state.result, state.observed, state.expectancy.index.to_numpy()
    rows = np.unique(np.array([0, 0.4, 0.8]) * len(observed) // 1).astype(int)
    ages, fitted = observed.index[rows], future.fit.fitted
    bands = future.predict(ages, year=few, level=LEVEL).to_numpy().reshape(len(few), -1, 3)
    points = observed.to_numpy()[rows]
    points = np.where(points > 0, points, np.nan)
    for position, (row, colour) in enumerate(zip(rows, PALETTE, strict=False)):
        ax.plot(observed.columns.to_numpy(), points[position], ".", color=colour, markersize=2.5)
        _draw_model(ax, fitted.iloc[row], few, bands[:, position], colour)
        ax.text(
            0.98,
            0.03 + position / 12,
            f"age {ages[position]}",
            color=colour,
            ha="right",
            size="small",
            transform=ax.transAxes,
        )
    low, high = np.log10([np.nanmin(points, initial=1) / 10, np.nanmax(points, initial=1e-5)])
    ax.set_ylim(10 ** (np.floor(2 * low) / 2), 10 ** (np.ceil(2 * high + 0.2) / 2))


def _draw_expectancy(ax: Axes, state: _State) -> None:
    fitted, band = state.result.fit.life_expectancy(), state.expectancy
    ax.plot(state.observed.columns.to_numpy(), state.lived, ".", color="black", markersize=2.5)
    _draw_model(ax, fitted, band.index.to_numpy(), band.to_numpy(), PALETTE[0])
    low = 5 * np.floor(np.nanmin([*state.lived, *fitted, *band["lower"]]) / 5)
    ax.set_ylim(low, low + ceiling(np.nanmax([*state.lived, *band["upper"]]) - low, (15, 25, 50)))
    ax.set_ylabel(f"Life expectancy at {state.observed.index[0]}")


def _draw_model(ax: Axes, fitted: pd.Series, years: Any, band: Any, colour: str) -> None:
    ax.plot(fitted.index.to_numpy(), fitted.to_numpy(), color=colour, linewidth=1.1)
    ax.plot(years, band[:, 0], "--", color=colour, linewidth=1.1)
    ax.fill_between(years, band[:, 1], band[:, 2], color=colour, alpha=0.2, linewidth=0)


def _describe(state: _State) -> tuple[str, None]:
    fit, (central, lower, upper) = state.result.fit, state.expectancy.iloc[-1]
    return (
        f"Life expectancy at {state.observed.index[0]} in {state.expectancy.index[-1]}: "
        f"{central:.1f} years, with a {LEVEL:.0%} interval from {lower:.1f} to {upper:.1f}. The "
        f"fit has a deviance of {fit.deviance:,.{0 if fit.deviance > 100 else 2}f} on "
        f"{fit.n_cells:,} cells."
    ), None
