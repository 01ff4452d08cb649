"""Judging forecasts against years that the models did not see."""

import inspect
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.schedules import Schedules
from mortkit.errors import (
    ConvergenceWarning,
    DataError,
    listing,
    require_choice,
    require_count,
    require_level,
    require_seed,
    warn,
)
from mortkit.fitting.calendar import LEAST_YEARS, Calendar, years_among
from mortkit.fitting.comparison import named
from mortkit.fitting.groups import described, split
from mortkit.fitting.observations import as_data
from mortkit.fitting.scores import errors, last_rates, summarised
from mortkit.parallel import Attempt, attempt, map_pieces, report_failures

BASELINE = "No change"
_YEARS_TO_START = 20


def backtest(
    models: Any,
    data: MortalityData | pd.DataFrame,
    horizon: int = 10,
    *,
    origins: Any = None,
    window: int | None = None,
    age: int | None = None,
    level: float = 0.9,
    by: str | list[str] | None = None,
    paths: int = 500,
    seed: int | None = 0,
    n_jobs: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    r"""Fit models up to each of some past years, and set their forecasts against what followed.

    Parameters
    ----------
    models : model, list or dict of models
        Not yet fitted. A dict's keys name the rows.
    data : MortalityData or tidy DataFrame
        Several populations are tested one by one, but a model such as Li-Lee gets its own together.
    horizon : int, default 10
        Every step from 1 to this is scored.
    origins : int, list or slice, optional
        The last years to fit. By default, every year that has ``horizon`` steps after it and 20
        up to it, or the one latest year if the data are shorter than that.
    window : int, optional
        Fit only this many steps up to each origin. By default, all of them.
    age : int, optional
        The age of the life expectancy. By default, the first.
    level : float, default 0.9
        Of the intervals. With exposure, they include the chance variation of the observed deaths.
    by : "horizon", "origin" or a list of both, optional
        Keep these apart.
    paths, seed, n_jobs
        As for a forecast and a bootstrap.
    **options
        Passed to each ``forecast``, such as ``jump_off`` or ``leave_out``.

    Returns
    -------
    pandas.DataFrame
        A row for each model, and one for ``"No change"``, which keeps the origin's observed rates.
        ``rmse_log_rate`` and ``bias_log_rate`` are the root mean square and the mean of forecast
        minus observed log rates. ``mae_ex`` and ``bias_ex`` are the mean absolute and mean errors
        of life expectancy, in years. ``coverage_rate`` and ``coverage_ex`` are the shares of
        observed values inside the intervals: NaN for the baseline, which has none. ``converged`` is
        the share of the fits that did, and ``origins`` the number that were scored.
        ``interval_score_log_rate`` and ``interval_score_ex`` judge width and coverage together:
        lower is better, and a wide band cannot win.

    Warns
    -----
    DataWarning
        A forecast that cannot be made is left out, and named with the reason. Compare rows only if
        they have the same ``origins``. If no forecast can be made, that is a DataError.

    Notes
    -----
    From each origin :math:`t_0`, the error at the horizon :math:`h` is
    :math:`\ln \hat m_{x,t_0+h} - \ln m_{x,t_0+h}`, and likewise the difference of the life
    expectancies. For limits :math:`l` and :math:`u` at the level :math:`1 - \alpha`, and an
    observed :math:`y`, the interval score is

    .. math::

       (u - l) + \frac{2}{\alpha} \max(l - y, \, y - u, \, 0).

    ``_Settings.run`` makes one forecast, and ``fitting/scores.py`` scores it. See
    :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Booth and Tickle (2008). *Annals of Actuarial Science* 3, 3-43.
    - Gneiting and Raftery (2007). *Journal of the American Statistical Association* 102, 359-378.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> mk.backtest([mk.LeeCarter(), mk.APC()], men)[["mae_ex", "coverage_ex"]].round(2)
               mae_ex  coverage_ex
    model
    LeeCarter    0.87         0.66
    APC          0.71         0.98
    No change    1.17          NaN
    """
    data, models = as_data(data), _checked(models)
    require_count("horizon", horizon, least=1)
    require_count("paths", paths, least=2)
    require_level(level)
    require_seed(seed)
    if window is not None:
        require_count("window", window, least=LEAST_YEARS)
    kept = [by] if isinstance(by, str) else list(by or [])
    for name in kept:
        require_choice("value of by", name, ["horizon", "origin"])
    dims = [name for name in data._schedules.dims if name not in ("year", "cohort")]
    shared = {getattr(model, "across", None) for model in models.values()}
    trials, short = [], []
    apart = [name for name in dims if name not in shared]
    groups = split(data, apart)
    for labels, together in groups.items():
        chosen = attempt(partial(_origins, origins, horizon, window), together)
        about = f"For {described(apart, labels)}: " * bool(apart)
        for message, kind in chosen.said:
            warn(about + message, kind)
        if chosen.failure:
            short.append(about + chosen.failure)
            continue
        for name, model in (models | {BASELINE: None}).items():
            rest = [d for d in dims if d in shared - {getattr(model, "across", None)}]
            for own, part in split(together, rest).items():
                where = described([*apart, *rest], [*labels, *own])
                trials += [_Trial(name, model, part, origin, where) for origin in chosen.result]
    report_failures(short, len(groups), "populations")
    rules = _Settings(
        horizon,
        window,
        age,
        level,
        paths,
        np.random.SeedSequence(seed).generate_state(1)[0],
        options,
    )
    scores = _gathered(trials, map_pieces(partial(attempt, rules.run), trials, n_jobs))
    _warn_of_trouble(scores)
    scores["model"] = pd.Categorical(scores["model"], [*models, BASELINE])
    return summarised(scores, [*dims, "model", *kept])


@dataclass(frozen=True, eq=False)
class _Trial:
    name: str
    model: Any
    data: MortalityData
    origin: int
    where: str


@dataclass(frozen=True, eq=False)
class _Settings:
    horizon: int
    window: int | None
    age: int | None
    level: float
    paths: int
    seed: int
    options: dict[str, Any]

    def run(self, trial: _Trial) -> pd.DataFrame:
        years = trial.data.labels("year")
        end = years.index(trial.origin) + 1
        past = trial.data.select(year=years[max(end - (self.window or end), 0) : end])
        later = trial.data.select(year=years[end : end + self.horizon])._schedules
        random = np.random.default_rng([self.seed, trial.origin])
        central, drawn = last_rates(past._schedules, later), None
        if trial.model is not None:
            future = self._forecast(trial, past, later, int(random.integers(2**32)))
            central = future._curves().rates(later.ages).mx
            drawn = future.simulated_rates().to_numpy().reshape(self.paths, *central.shape)
        scores = errors(later, central, drawn, self.age, self.level, random)
        steps = later.labels["year"].codes + 1
        return scores.assign(model=trial.name, origin=trial.origin, horizon=steps)

    def _forecast(self, trial: _Trial, past: MortalityData, later: Schedules, seed: int) -> Any:
        options, steps = dict(self.options), len(later.labels["year"].categories)
        if "leave_out" in options:
            skipped = years_among(options["leave_out"], trial.data.labels("year"), "year")
            options["leave_out"] = np.intersect1d(skipped, past.labels("year"))
        fit = trial.model.fit(past)
        for name in options:
            known = list(inspect.signature(fit.forecast).parameters)[3:]
            require_choice("option of its forecast called", name, known)
        return fit.forecast(steps, self.paths, seed, **options)


def _gathered(trials: list[_Trial], attempts: list[Attempt]) -> pd.DataFrame:
    scores: list[pd.DataFrame] = []
    failures = []
    for trial, one in zip(trials, attempts, strict=True):
        if not one.failure:
            converged = all(kind is not ConvergenceWarning for _, kind in one.said)
            scores.append(one.result.assign(converged=converged))
        elif trial.model is not None:  # the baseline fails only where the models do too
            where = f" ({trial.where})" * bool(trial.where)
            failures.append(f"For {trial.name}{where} up to {trial.origin}: {one.failure}")
    report_failures(failures, sum(trial.model is not None for trial in trials), "forecasts")
    return pd.concat(scores, ignore_index=True)


def _checked(given: Any) -> dict[str, Any]:
    models = named(given if isinstance(given, Iterable) else [given], str)
    if not models or not all(
        hasattr(model, "_forecasts") and not isinstance(model, type) for model in models.values()
    ):
        raise DataError(
            "backtest needs models that can forecast and are not yet fitted, such as "
            "[mk.LeeCarter(), mk.APC()]."
        )
    if BASELINE in models:
        raise DataError(f"The name {BASELINE!r} belongs to the baseline. Choose another.")
    return models


def _origins(given: Any, horizon: int, window: int | None, data: MortalityData) -> list[int]:
    years = Calendar.of(data._schedules, "mk.backtest").years.tolist()
    if given is not None:
        usable = years[LEAST_YEARS - 1 : -1]
        if not (asked := years_among(given, usable, "origin with years before and after it at")):
            raise DataError(f"origins is {given!r}. Choose some of {listing(usable)}.")
        whole = years[(window or 1) - 1 : -horizon]
        if short := [origin for origin in asked if origin not in whole]:
            warn(f"The data cut the window or the horizon short for the origin {listing(short)}.")
        return asked
    if len(years) < horizon + (window or LEAST_YEARS):
        raise DataError(
            f"A backtest with horizon={horizon} needs at least {horizon + (window or LEAST_YEARS)} "
            f"years, and the data have {len(years)}. Shorten the horizon."
        )
    return list(years[min(window or _YEARS_TO_START, len(years) - horizon) - 1 : -horizon])


def _warn_of_trouble(scores: pd.DataFrame) -> None:
    for name, failed in scores[~scores["converged"]].groupby("model"):
        origins = listing(sorted(set(failed["origin"].tolist())))
        warn(
            f"{name} did not converge up to {origins}. Those forecasts count too.",
            ConvergenceWarning,
        )
    if (unscored := scores["ex"].isna()).any():
        warn(
            "Life expectancy is not scored in "
            f"{listing(sorted(set(scores['year'][unscored].tolist())))}, where some rates or "
            "ages are missing. Select ages and years that are complete."
        )
