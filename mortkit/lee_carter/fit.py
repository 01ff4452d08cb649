"""The result of fitting Lee-Carter or one of its relatives."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from mortkit.data.ages import AgeGroups
from mortkit.errors import (
    DataError,
    listing,
    require_choice,
    require_count,
    require_level,
    require_seed,
    warn,
)
from mortkit.fitting.calendar import Calendar, Rows
from mortkit.fitting.over_time import ResultOverTime, SimulatedOverTime
from mortkit.fitting.rates import AgeRates
from mortkit.fitting.sense import warn_if_absurd
from mortkit.fitting.time_fit import TimeFit, require_forecast_settings
from mortkit.lee_carter.forecast import FamilyForecast
from mortkit.lee_carter.labels import Labels
from mortkit.lee_carter.newton import FamilyEstimate
from mortkit.lee_carter.open_group import note_on, own_level, with_open_group
from mortkit.lee_carter.panel import Panel, predictor
from mortkit.lee_carter.predictor import Parameters
from mortkit.lee_carter.resampling import Bootstrap, directions
from mortkit.lee_carter.trends import Trends
from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.limits import normal_limits, percentile_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NORMAL_DRAWS, _REFITS_FOR_ERRORS = 2000, 200


@dataclass(frozen=True, eq=False, repr=False)
class FamilyFit(SimulatedOverTime, TimeFit):
    """A fitted model of the Lee-Carter family. It has all that a :class:`Fit` has, and these.

    ``params`` and ``stderr`` are indexed by the parameter's name, and then by its age, year or
    cohort. A ``year=`` or ``cohort=`` that reaches beyond the data uses :meth:`forecast` with its
    defaults and ``seed=0``, and its limits also hold the errors of the parameters.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> mk.LeeCarter().fit(men).kt.loc[[1974, 2012]].round(1).tolist()
    [5.7, -12.9]
    """

    _has_noisy_kt: ClassVar[bool] = True  # each year's comes from that year's deaths alone

    _panel: Panel
    _estimate: FamilyEstimate
    _samples: Parameters | None = None  # refits or posterior draws, by sample and population
    _sampled_by: str = ""

    @property
    def ax(self) -> Any:
        """The static term by age, or None if there is none. For Li-Lee, by population too."""
        labels, values = self._labels, self._estimate.params.ax
        if labels.populations:
            return pd.DataFrame(values.T, labels.ages, labels.populations, copy=True)
        return (
            pd.Series(values[0], labels.ages, name="ax", copy=True)
            if labels.structure.static
            else None
        )

    @property
    def bx(self) -> Any:
        """The loadings by age: a Series, or a DataFrame with a column for each period term."""
        labels = self._labels
        return labels.by_term(labels.distinct(self._whole.bx.mT)[0], labels.ages, "bx")

    @property
    def kt(self) -> Any:
        """The period indexes by year, shaped like ``bx``. A year without data has NaN."""
        given = self._panel.years_given
        years = pd.Index(self._calendar.years[given], name="year")
        return self._labels.by_term(self._labels.distinct(self._whole.kt)[0, given], years, "kt")

    @property
    def gc(self) -> pd.Series | None:
        """The effect of each cohort that was fitted, or None if the model has none."""
        last = self._labels.blocks(self._central)[-1]
        return (
            pd.Series(last.values[0], last.index, name="gc", copy=True)
            if last.symbol == "gc"
            else None
        )

    @property
    def params(self) -> pd.Series:
        return self._labels.flat(self._central).iloc[0].rename("estimate")

    @property
    def stderr(self) -> pd.Series:
        if self._samples is not None or self._estimate.problem is None:
            return self._labels.flat(self._spread).std().rename("stderr")
        rows = self._labels.flat(self._unpacked(self._directions))
        return ((rows**2).sum() ** 0.5).rename("stderr")

    @property
    def converged(self) -> bool:
        return not self._estimate.fault

    @property
    def n_params(self) -> float:
        return self._estimate.n_params + (self._panel.cut_from is not None)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """``central``, ``lower`` and ``upper``: normal limits, or percentiles after a bootstrap."""
        require_level(level)
        if self._samples is None:
            return pd.DataFrame(normal_limits(self.params, self.stderr, level))
        lower, upper = percentile_limits(self._labels.flat(self._samples).to_numpy(), level)
        return pd.DataFrame({"central": self.params, "lower": lower, "upper": upper})

    def forecast(
        self,
        horizon: int = 20,
        paths: int = 1000,
        seed: int | None = None,
        *,
        jump_off: str = "fitted",
        drift_error: bool = True,
        leave_out: Any = (),
        arima: tuple[int, int, int] | None = None,
        cohort_arima: tuple[int, int, int] | None = None,
    ) -> FamilyForecast:
        r"""Carry the period indexes on as a random walk with drift, and cohort effects by ARIMA.

        Parameters
        ----------
        horizon : int, default 20
            The number of steps ahead. A step is a year, or the spacing of the data if it is wider.
        paths : int, default 1000
            The number of simulated futures behind the intervals.
        seed : int, optional
        jump_off : {"fitted", "observed"}
            Start from the last year's fitted rates, or from its observed ones, whose chance error
            then enters the intervals.
        drift_error : bool, default True
            Whether the intervals allow for the drift being an estimate.
        leave_out : int, list or slice, optional
            Years that say nothing about the trend, such as ``[2020, 2021]``. If they are the last,
            the forecast jumps off from the year before them. They still shape ``ax`` and ``bx``,
            unless the fit gave them a weight of 0.
        arima, cohort_arima : (p, d, q)
            The order of an ARIMA model for each period index, in place of the random walk; and for
            the cohort effects, in place of (1, 1, 0). It has a mean if d is 0, and a drift if d
            is 1.

        Warns
        -----
        DataWarning
            If it starts far from the last observed life expectancy, or moves at a pace that no
            population has kept up. Its limits warn if the steps of ``kt`` are largely chance.

        Notes
        -----
        The index follows :math:`k_t = k_{t-1} + \delta + \varepsilon_t`. From :math:`N` past steps,
        the drift is estimated by their mean, and their variance by :math:`\sigma^2`. After
        :math:`h` more steps,

        .. math::

           \hat k_{t+h} = k_t + h \hat\delta, \qquad
           \mathrm{Var} = h \sigma^2 + h^2 \sigma^2 / N.

        The second term is the error of the drift. The intervals leave out the error of the fitted
        parameters, which matters most in the first years: ``fit.bootstrap().forecast()`` adds it.
        The steps are in ``lee_carter/trends.py``. See
        :doc:`Chapter 8 </chapters/08-lee-carter>`.

        References
        ----------
        - Lee and Carter (1992). *Journal of the American Statistical Association* 87, 659-671.
        """
        require_forecast_settings(horizon, paths, seed)
        require_choice("jump_off", jump_off, ["fitted", "observed"])
        self._calendar.warn_of_long_steps(horizon)
        cohort_order = self._labels.structure.cohort_order if cohort_arima is None else cohort_arima
        trends = Trends.of(
            self._labels, self._central, horizon, leave_out, arima, cohort_order, drift_error
        )
        stream = np.random.SeedSequence(seed)
        exact = self._samples is None
        future = FamilyForecast(self, horizon, paths, trends, jump_off, stream, exact)
        future._warn_of_settings()
        warn_if_absurd(future)
        return future

    def bootstrap(
        self,
        n: int = 1000,
        seed: int | None = None,
        *,
        method: str | None = None,
        n_jobs: int | None = None,
    ) -> "FamilyFit":
        r"""The same fit, with ``n`` refits to redrawn data behind its errors and its forecasts.

        Parameters
        ----------
        n : int, default 1000
        seed : int, optional
        method : {"semiparametric", "residual"}, optional
            Redraw each cell's deaths around the observed number, or shuffle the residuals. The
            second also allows for over-dispersion, and is the only one for least squares.
        n_jobs : int, optional
            The number of workers, as in joblib. The result does not depend on it.

        Notes
        -----
        The semiparametric method draws :math:`D^*_{x,t} \sim \mathrm{Poisson}(D_{x,t})` in every
        cell, and fits the model to each such table. The steps are in ``lee_carter/resampling.py``.
        See :doc:`Chapter 8 </chapters/08-lee-carter>`.

        References
        ----------
        - Villegas, Kaishev and Millossovich (2018). *Journal of Statistical Software* 84(3).
        """
        require_count("n", n, least=2)
        require_seed(seed)
        methods = ["semiparametric", "residual"] if self._observations.are_counts else ["residual"]
        require_choice(
            f"bootstrap of a fit by {self._method()} called", method or methods[0], methods
        )
        if not self.converged:
            raise DataError(f"{self.model} did not converge, so its refits would mean nothing.")
        self._warn_of_thin_ages()
        method, fitted = method or methods[0], self._fitted_by_the_terms
        samples = Bootstrap(self.model, self._panel, self._estimate, fitted, method).run(
            n, seed, n_jobs
        )
        return replace(
            self,
            _samples=samples,
            _sampled_by=f"{len(samples.ax):,} refits of a {method} bootstrap",
        )

    def plot_parameters(
        self, axes: "Sequence[Axes] | None" = None, *, level: float | None = 0.95
    ) -> "list[Axes]":
        """Plot each run of estimated parameters, with a band unless ``level`` is None."""
        from mortkit.plots.fits import parameters

        table = self.params.to_frame("central") if level is None else self.confint(level)
        panels: dict[str, dict[str, pd.DataFrame]] = {}
        years, apart = self._calendar.years[self._panel.years_given], not self._labels.populations
        for block in self._labels.blocks(self._central):
            values = table[table.index.get_level_values(0) == block.name].set_axis(block.index)
            if block.symbol == "kt":
                values = values.reindex(pd.Index(years, name="year"))
            panels.setdefault(block.name if apart else block.symbol, {})[str(block.label)] = values
        return parameters(panels, axes)

    def _estimates(self) -> pd.DataFrame:
        rows = {
            block.name: (f"{block.index[0]} to {block.index[-1]}", *block.values[0, [0, -1]])
            for block in self._labels.blocks(self._central)
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["for", "first", "last"])

    def _remarks(self) -> list[str]:
        estimate, panel = self._estimate, self._panel
        remarks = [estimate.fault and f"Not converged: {estimate.fault}", estimate.caveat]
        remarks += note_on(panel)
        if not panel.years[panel.years_given].all():
            remarks.append(self._missing_years())
        if self._labels.structure.cohort is not None and not panel.cohorts.all():
            remarks.append(
                "In the fitted rates, a cohort that was left out takes the effect of those beside "
                "it."
            )
        if self._sampled_by:
            remarks.append(f"Errors and intervals come from {self._sampled_by}.")
        if not self._observations.are_counts:
            remarks.append(
                "The errors take all cells as equally precise, and leave out that few deaths make "
                "a rate noisy. So limits are too narrow where deaths are few, and too wide where "
                "they are many. A fit to deaths and exposure by likelihood avoids this."
            )
        return [remark for remark in remarks if remark]

    def _warn_of_missing_years(self) -> None:
        if not self._panel.years[self._panel.years_given].all():
            warn(self._missing_years())

    def _warn_of_thin_ages(self) -> None:
        counts = self._panel.likelihood
        thin = (counts.observed.sum(axis=1) < np.count_nonzero(counts.size, axis=1)).any(axis=0)
        if self._labels.structure.free and self._observations.are_counts and thin.any():
            ages = listing(self._panel.calendar.ages.start[thin].tolist())
            warn(
                f"There is less than one death a year at age {ages}. Refits of bx are erratic "
                "there, and can make a forecast's intervals far too wide. Pool those ages with "
                "data.group_ages(), or use mk.bayes.LeeCarter."
            )

    def _missing_years(self) -> str:
        years = listing(self._calendar.years[self._panel.years_given & ~self._panel.years].tolist())
        return (
            f"No cell is used in {years}, so kt and the fitted rates are NaN there. Forecasts step "
            "over the gap."
        )

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self._panel, self.model._structure)

    @property
    def _central(self) -> Parameters:
        return self._estimate.params.take(None)

    @cached_property
    def _whole(self) -> Parameters:
        return self._panel.whole(self._central)

    @cached_property
    def _directions(self) -> Floats:
        widens = self.model.overdispersion and self.dispersion > 1
        factor = self.dispersion if widens or not self._observations.are_counts else 1
        return np.asarray(directions(self._estimate) * factor**0.5)

    def _unpacked(self, vectors: Floats) -> Parameters:
        assert self._estimate.problem is not None
        return self._estimate.problem.model.unpack(vectors[:, None])

    @cached_property
    def _spread(self) -> Parameters:
        """Draws of the parameters. An estimate in two steps has no formula for them."""
        if self._samples is not None:
            return self._samples
        if (problem := self._estimate.problem) is None:
            method = "residual" if self.model.overdispersion else None
            return self.bootstrap(_REFITS_FOR_ERRORS, 0, method=method)._spread
        normal = np.random.default_rng(0).standard_normal(
            (_NORMAL_DRAWS // 2, len(self._directions))
        )
        centre = problem.model.pack(self._estimate.params)
        return self._unpacked(centre + np.concatenate([normal, -normal]) @ self._directions)

    @cached_property
    def _whole_spread(self) -> Parameters:
        return self._panel.whole(self._spread)

    @property
    def _calendar(self) -> Calendar:
        return self._panel.with_all_ages.calendar

    @property
    def _known_years(self) -> Bools:
        return self._panel.years

    @property
    def _draw_count(self) -> int:
        return len(self._spread.ax)

    def _predictor(self, rows: Rows, draws: Ints | None) -> Floats:
        params = self._whole if draws is None else self._whole_spread.take(draws)
        return self._predicted(params, self._panel.calendar, rows)

    def _predicted(self, params: Parameters, calendar: Calendar, rows: Rows) -> Floats:
        """``calendar`` has the ages that the terms were fitted to, and ``rows`` the data's."""
        if self._panel.cut_from is None:
            return predictor(params, calendar, rows)
        return with_open_group(params, calendar, rows, self._open_level)

    @cached_property
    def _open_level(self) -> float:
        return own_level(self._whole, self._panel)

    @property
    def _fitted_by_the_terms(self) -> Floats:
        """On the scale of the link, and in the shape of the panel's likelihood."""
        panel = self._panel
        values = predictor(self._whole, panel.calendar, panel.calendar.in_years(panel.years))
        return values.reshape(panel.likelihood.size.shape)

    def _carried_to(self, year: int) -> ResultOverTime:
        return replace(self.forecast(self._calendar.steps_to(year), seed=0), _exact=False)

    def _rates_at(self, ages: AgeGroups) -> AgeRates:
        return self._curves_of(self._calendar.in_years(self._panel.years_given)).rates(ages)
