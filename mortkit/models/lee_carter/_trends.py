"""The time-series models of a fit's period indexes and cohort effects."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from mortkit._errors import (
    ConvergenceWarning,
    DataError,
    listing,
    require_memory,
    warn,
)
from mortkit.models.forecast._calendar import Calendar, years_among
from mortkit.models.lee_carter._labels import Labels
from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._bilinear import Parts
from mortkit.numerics._threads import one_thread
from mortkit.numerics._time_series import Order, Process, Projection, arima, random_walk


@dataclass(frozen=True, eq=False)
class Trends:
    """Every year and cohort after the last that was estimated is projected."""

    labels: Labels
    calendar: Calendar  # with the years to come
    kept: Ints  # the positions of the years that the trend is taken from
    periods: list[Process]
    cohort: Process | None
    drift_error: bool
    description: list[str]

    @classmethod
    def of(
        cls,
        labels: Labels,
        parts: Parts,
        horizon: int,
        leave_out: Any,
        order: Order | None,
        cohort_order: Order,
        drift_error: bool,
    ) -> Self:
        panel = labels.panel
        size = len(panel.years) + horizon
        require_memory(8 * size**2, f"A horizon of {horizon:,}", "Ask for a shorter one.")
        calendar = panel.calendar.extended(horizon)
        skipped = years_among(leave_out, panel.calendar.years.tolist(), "year to leave out")
        kept = np.flatnonzero(panel.years & ~np.isin(panel.calendar.years, skipped))
        if len(kept) < 3:
            raise DataError(f"leave_out= leaves {len(kept)} of the years, and a trend needs 3.")
        if order is not None and np.ptp(np.diff(calendar.times)) > 1e-9:
            raise DataError("arima= needs periods of one length. Select those that are whole.")
        series = labels.distinct(panel.whole(parts).kt)[0, kept].T
        trending = series[:1] if labels.populations else series
        periods = [
            random_walk(calendar.times)
            if order is None
            else _fitted(one, kept, size, order, "arima")
            for one in trending
        ]
        periods += [_fitted(one, kept, size, (1, 0, 0), "") for one in series[len(trending) :]]
        model = "a random walk with drift" if order is None else f"ARIMA{tuple(order)}"
        description = [f"kt follows {model}."]
        if labels.populations:
            description = [
                f"The common kt follows {model}, and each population's own returns to 0 as an "
                "AR(1)."
            ]
        cohort = None
        if labels.recipe.cohort is not None:
            known = np.flatnonzero(panel.cohorts)
            cohort = _fitted(
                parts.gc[0, 0], known, len(calendar.cohorts), cohort_order, "cohort_arima"
            )
            description.append(f"gc follows ARIMA{tuple(cohort_order)}.")
        if skipped:
            description.append(f"The trend leaves out {listing(sorted(set(skipped)))}.")
        return cls(labels, calendar, kept, periods, cohort, bool(drift_error), description)

    @property
    def first_year(self) -> int:
        """The position of the first year that is projected."""
        return int(np.flatnonzero(self.labels.panel.years)[-1] + 1)

    def project_periods(self, whole: Parts) -> list[Projection]:
        series = self.labels.distinct(whole.kt)[:, self.kept]
        wanted = np.arange(self.first_year, len(self.calendar.years))
        with one_thread():
            return [
                process.project(series[:, :, term], self.kept, wanted, self.drift_error)
                for term, process in enumerate(self.periods)
            ]

    def project_cohorts(self, whole: Parts) -> Projection | None:
        if self.cohort is None:
            return None
        known = np.flatnonzero(self.labels.panel.cohorts)
        wanted = np.arange(known[-1] + 1, len(self.calendar.cohorts))
        with one_thread():
            return self.cohort.project(whole.gc[:, 0, known], known, wanted, self.drift_error)

    def continued(self, whole: Parts, kt: Floats, gc: Floats | None) -> Parts:
        """The parts with some projected values: by sample and year, and by distinct term."""
        future = np.moveaxis(kt[:, :, self.labels.term_of], 2, 1)
        whole = whole._replace(
            kt=np.concatenate([whole.kt[:, :, : self.first_year], future], axis=2)
        )
        if gc is None:
            return whole
        past = whole.gc[:, :, : len(self.calendar.cohorts) - gc.shape[1]]
        return whole._replace(gc=np.concatenate([past, gc[:, None]], axis=2))


def _fitted(series: Floats, known: Ints, size: int, order: Any, setting: str) -> Process:
    """``setting`` names the argument that chose the order. A fixed one has no constant."""
    whole = isinstance(order, tuple | list) and all(
        isinstance(n, Integral) and int(n) >= 0 for n in order
    )
    if not (whole and len(order) == 3 and order[1] <= 2):
        raise DataError(
            f"{setting} is {order!r}. Give (p, d, q), such as (1, 1, 0), with d at most 2."
        )
    if len(series) < (needed := sum(order) + 2):
        raise DataError(
            f"ARIMA{tuple(order)} needs a series of at least {needed} values, and has "
            f"{len(series)}. Fit more years, or give {setting}=(0, 1, 0)."
        )
    with one_thread():
        process = arima(series, known, size, (order[0], order[1], order[2]), constant=bool(setting))
    if not process.converged:
        advice = f" Give a lower order as {setting}=." * bool(setting)
        warn(f"The fit of ARIMA{tuple(order)} did not converge.{advice}", ConvergenceWarning)
    return process
