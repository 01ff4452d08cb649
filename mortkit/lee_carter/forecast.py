"""The forecast of Lee-Carter or one of its relatives."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.ages import AgeGroups
from mortkit.errors import holding_warnings, listing, require_level, require_memory, warn
from mortkit.fitting.calendar import Calendar, Rows
from mortkit.fitting.forecast import Forecast
from mortkit.fitting.over_time import ResultOverTime, SimulatedOverTime
from mortkit.fitting.rates import closing_note, death_rates
from mortkit.lee_carter.chance import doubt_about_the_shocks, jump_off_errors
from mortkit.lee_carter.open_group import note_on
from mortkit.lee_carter.predictor import Parameters
from mortkit.lee_carter.trends import Projection, Trends, simulate
from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.likelihoods import Squares, rough_predictor
from mortkit.numerics.limits import normal_limits

_ADULT = 20
_WILDEST = 100  # log rate. A fit that ran off to infinity would overflow, and give NaN limits


@dataclass(frozen=True, eq=False, repr=False)
class FamilyForecast(SimulatedOverTime, Forecast):
    """The forecast of a :class:`FamilyFit`. It has all that a :class:`Forecast` has, and these.

    Its limits are percentiles of the paths. They leave out the error of the fitted parameters, and
    so are too narrow in the first years, unless it comes from ``fit.bootstrap().forecast()``.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> round(mk.LeeCarter().fit(men).forecast().drift, 2)
    -0.49
    """

    fit: Any  # a FamilyFit
    _trends: Trends
    _jump_off: str
    _seed: np.random.SeedSequence
    _exact: bool  # whether every path starts from the same parameters
    _added: int = 0  # the steps beyond the horizon that was asked for

    def __post_init__(self) -> None:
        series = len(self._trends.periods) + (self._trends.cohort is not None)
        require_memory(
            4 * self.paths * self.horizon * series,
            f"{self.paths:,} paths over a horizon of {self.horizon}",
            "Ask for fewer paths: 10,000 are enough for any interval.",
        )

    def _warn_of_settings(self) -> None:
        if self.paths and getattr(self.model, "degrees", None) is not None:
            warn(
                "A polynomial kt has no shocks, so this forecast's intervals are far too narrow. "
                "Leave degrees= out, or give paths=0."
            )
        if self._jump_off == "observed" and (unusable := np.isnan(self._last_observed)).any():
            ages = self._calendar.ages.start[unusable.any(axis=0)].tolist()
            warn(
                f"The observed rate in {self._calendar.years[self._trends.kept[-1]]} is 0 or "
                f"missing at age {listing(ages)}, so the forecast starts from the fitted rate "
                "there."
            )

    @property
    def kt(self) -> Any:
        """The central period indexes, shaped like the fit's."""
        values = np.column_stack([one.mean[0, -self.horizon :] for one in self._central_periods])
        return self._trends.labels.by_term(values, self._years, "kt")

    @property
    def gc(self) -> pd.Series | None:
        """The central effects of the cohorts that are younger than those fitted, if any."""
        if (projection := self._trends.project_cohorts(self.fit._whole)) is None:
            return None
        cohorts = pd.Index(self._calendar.cohorts[-len(projection.root) :], name="cohort")
        return pd.Series(projection.mean[0], cohorts, name="gc")

    @property
    def drift(self) -> Any:
        """The expected change of kt in one step: a float, or a Series by term."""
        return self._per_term([one.drift[0] for one in self._central_periods])

    @property
    def drift_per_year(self) -> Any:
        """The same in one year, which differs if the data come in periods."""
        return self.drift / self._calendar.step

    @property
    def step_variance(self) -> Any:
        """The variance of one step's shock to kt."""
        return self._per_term([np.square(one.shocks).sum() for one in self._central_periods])

    def kt_interval(self, level: float = 0.95) -> pd.DataFrame:
        """``central``, ``lower`` and ``upper`` for kt by year: normal limits, not simulated."""
        require_level(level)
        self._warn_of_limits()
        tables, ahead = {}, slice(-self.horizon, None)
        for term, central, one in zip(
            self._trends.labels.terms, self._central_periods, self._periods, strict=True
        ):
            variance = one.variance.mean(axis=0) + one.mean.var(axis=0)
            limits = normal_limits(central.mean[0, ahead], variance[ahead] ** 0.5, level)
            tables[term] = pd.DataFrame(limits, self._years)
        return pd.concat(tables, names=["term"]) if len(tables) > 1 else tables[1]

    def _assumptions(self) -> list[str]:
        trends, refits = self._trends, self.fit._sampled_by
        drift = (
            "and the error of the drift"
            if trends.drift_error
            else "only, without the error of the drift"
        )
        others = (
            f"The parameters vary over {refits}."
            if refits
            else "The fitted parameters count as exact, which makes the limits of the first years "
            "too narrow: fit.bootstrap().forecast() adds their error."
        )
        start = " The intervals hold their chance error." * (self._jump_off == "observed")
        return [
            " ".join(trends.description),
            f"It starts from the {self._jump_off} rates of "
            f"{self._calendar.years[trends.kept[-1]]}.{start}",
            f"Intervals hold the random shocks {drift}. {others}",
            "The intervals leave out the choice of model, and any change of trend.",
            *note_on(self.fit._panel),
            *([] if self.fit.converged else ["The fit did NOT converge."]),
            *([] if self._calendar.ages.is_open else [closing_note(self._calendar.ages)]),
        ]

    @property
    def _years_relied_on(self) -> Ints:
        return self._calendar.years[self._trends.kept]

    def _doubt_about_the_model(self) -> str:
        if not self._is_for_older_ages:
            return ""
        return (
            f"{self.model} is meant for adults, and was fitted from age "
            f"{self._calendar.ages.start[0]}. Its forecast may be absurd, as it lets the mortality "
            "of children shape that of the old."
        )

    @property
    def _is_for_older_ages(self) -> bool:
        structure, starts = self._trends.labels.structure, self._calendar.ages.start
        has_children = starts[0] < _ADULT < starts[-1] / 3
        return has_children and (structure.cohort is not None or not structure.static)

    def _remedies(self, starts_off: bool) -> list[str]:
        if self._is_for_older_ages:
            return ["select older ages", "use mk.LeeCarter or mk.ConvergingTrend"]
        remedies = super()._remedies(starts_off)
        if self._trends.cohort is not None:
            remedies.insert(1, "try a model without a cohort term")
        if starts_off and self._jump_off == "fitted":
            remedies.insert(0, 'give jump_off="observed"')
        return remedies

    def _carried_to(self, year: int) -> ResultOverTime:
        horizon = self._horizon_for(year)
        with holding_warnings():  # this forecast has given them
            trends = self._trends.reaching(self.fit._central, horizon)
            return replace(self, horizon=horizon, _trends=trends, _added=horizon - self.horizon)

    @property
    def _draw_count(self) -> int:
        return self.paths

    def _rates_on_paths(self, rows: Rows, ages: AgeGroups) -> Floats:
        return np.hstack(list(self._curves_of(rows).draws(ages, death_rates)))

    def _per_term(self, values: list[float]) -> Any:
        if len(values) == 1:
            return float(values[0])
        return pd.Series(values, pd.Index(self._trends.labels.terms, name="term"))

    @property
    def _years(self) -> pd.Index:
        return pd.Index(self._calendar.years[-self.horizon :], name="year")

    @cached_property
    def _calendar(self) -> Calendar:
        return replace(self._trends.calendar, groups=self.fit._calendar.groups)

    @cached_property
    def _known_years(self) -> Bools:
        return ~np.isnan(self._central.kt[0, 0, :, 0])

    @cached_property
    def _central_periods(self) -> list[Projection]:
        return self._trends.project_periods(self.fit._whole)

    @cached_property
    def _central(self) -> Parameters:
        cohorts = self._trends.project_cohorts(self.fit._whole)
        kt = np.stack([one.mean for one in self._central_periods], axis=2)
        return self._trends.continued(self.fit._whole, kt, cohorts.mean if cohorts else None)

    @property
    def _samples(self) -> Parameters:
        samples: Parameters = self.fit._whole if self._exact else self.fit._whole_spread
        return samples

    @cached_property
    def _periods(self) -> list[Projection]:
        return self._trends.project_periods(self._samples)

    @cached_property
    def _paths(self) -> tuple[Floats, Floats | None]:
        random = np.random.default_rng(self._seed)
        later = [np.random.default_rng([*self._seed.generate_state(4), part]) for part in (1, 2)]
        kt = simulate(self._periods, self.paths, random, self._added, later[0])
        if (cohorts := self._trends.project_cohorts(self._samples)) is None:
            return kt, None
        return kt, simulate([cohorts], self.paths, random, self._added, later[1])[:, :, 0]

    @cached_property
    def _last_observed(self) -> Floats:
        """On the scale of the link, by population and age. Clipped cells count here."""
        likelihood = self.fit._panel.with_all_ages.unweighted.likelihood
        values, weight = rough_predictor(likelihood)
        usable = (weight > 0) & ((likelihood.observed > 0) | isinstance(likelihood, Squares))
        by_year = np.where(usable, values, np.nan).reshape(
            -1, len(self.fit._known_years), values.shape[1]
        )
        return by_year[:, self._trends.kept[-1]]

    def _predictor(self, rows: Rows, draws: Ints | None) -> Floats:
        params = self._central
        if draws is not None:
            (kt, gc), samples = self._paths, self._samples.take(draws % len(self._samples.ax))
            params = self._trends.continued(samples, kt[draws], None if gc is None else gc[draws])
        predicted = partial(self.fit._predicted, params, self._trends.calendar)
        values: Floats = predicted(rows)
        if self._jump_off == "observed":
            last = self._trends.kept[-1]
            start = predicted(rows._replace(year=np.full((1, 1), last)))
            observed = self._last_observed[None] if draws is None else self._true_starts[draws]
            gap = np.nan_to_num(observed[:, rows.group, rows.ages] - start)
            values += gap * ((rows.year == last) | (rows.year >= self._trends.first_year))
        return values.clip(-_WILDEST, _WILDEST, out=values)

    @cached_property
    def _true_starts(self) -> Floats:
        """On each path, the rates that chance turned into the observed ones."""
        random = np.random.default_rng([*self._seed.generate_state(4), 3])
        errors = jump_off_errors(self.fit, self._trends.kept[-1], self.paths, random)
        return self._last_observed + errors

    @cached_property
    def _doubt_about_the_limits(self) -> str:
        is_random_walk = self._trends.orders[0] is None
        return doubt_about_the_shocks(self) if is_random_walk and self.fit._has_noisy_kt else ""
