"""The explorer that refits and forecasts a model of the Lee-Carter family, or its rival."""

from typing import Any

from mortkit.converging import ConvergingTrend
from mortkit.data import MortalityData
from mortkit.lee_carter import APC, CBD, M6, M7, FamilyModel, LeeCarter, Plat, RenshawHaberman
from mortkit.widgets.controls import Menu, Settings, Slider
from mortkit.widgets.engine import Explorer
from mortkit.widgets.explorers.futures import (
    LONGEST,
    Future,
    History,
    between,
    future_panels,
    residual_panel,
)
from mortkit.widgets.scene import Chart
from mortkit.widgets.view import ExplorerSpec, remembered

MODELS: dict[str, FamilyModel | ConvergingTrend] = {
    "Lee-Carter": LeeCarter(),
    "Lee-Carter (SVD)": LeeCarter(method="svd"),
    "CBD": CBD(),
    "APC": APC(),
    "Renshaw-Haberman": RenshawHaberman(hunt_villegas=True),
    "M6": M6(),
    "M7": M7(),
    "Plat": Plat(),
    "Converging trend": ConvergingTrend(),
}
PATHS = 200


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
    >>> import mortkit as mk
    >>> explorer = mk.widgets.lee_carter()
    >>> explorer.controls["last_year"].value = 1995
    >>> int(explorer.result.rates.columns[0])
    1996
    """
    history = History(data)
    ages, step = history.data.labels("age"), history.step

    @remembered
    def at_ages(population: MortalityData, ages: tuple[int, int]) -> MortalityData:
        return population.select(age=slice(*ages))

    @remembered
    def fitted(one: MortalityData, years: tuple[int, int], model: str) -> Any:
        return MODELS[model].fit(one.select(year=slice(*years)))

    def compute(settings: Settings) -> Future:
        one = at_ages(history.pick(settings), between(settings, "from_age", "to_age"))
        fit = fitted(one, between(settings, "first_year", "last_year"), settings["model"])
        steps = -(-settings["horizon"] // step)
        return Future.of(fit.forecast(steps, PATHS, seed=1, jump_off=settings["jump_off"]), one)

    end, counted = min(ages[-1], 99), history.data._schedules.exposure is not None
    models = [name for name in MODELS if counted or name != "Lee-Carter"]
    controls = [
        *history.controls,
        Menu("model", "Model", models),
        Menu("jump_off", "Jump-off", ["fitted", "observed"]),
        *history.year_sliders(),
        Slider("from_age", "From age", ages[:-1] or ages, 60 if end > 70 else ages[0]),
        Slider("to_age", "To age", ages[1:] or ages, end),
        Slider("horizon", "Years ahead", range(step, max(LONGEST, step) + 1, step), 30),
    ]
    return Explorer(ExplorerSpec("Lee-Carter", controls, compute, _draw, _describe))


def _draw(state: Future) -> list[Chart]:
    return [*future_panels(state), residual_panel(state.result.fit, state.observed)]


def _describe(state: Future) -> tuple[str, None]:
    fit = state.result.fit
    deviance = f"{fit.deviance:,.{0 if fit.deviance > 100 else 2}f}"
    return f"{state.headline} The fit has a deviance of {deviance} on {fit.n_cells:,} cells.", None
