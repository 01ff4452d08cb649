"""The result of fitting latent distributions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.schedules import Schedules
from mortkit.errors import require_count, require_level, require_seed
from mortkit.fitting.curves import Curves
from mortkit.fitting.table_fit import DRAWS, TableFit
from mortkit.latent.best_practice import BestPractice
from mortkit.latent.bootstrap import quantile_limits
from mortkit.latent.charts import LatentCharts
from mortkit.latent.em import BLURS, quantiles
from mortkit.latent.estimation import LatentEstimate, LatentEstimator, part
from mortkit.latent.lognormal import fit_normal
from mortkit.latent.posteriors import Posteriors
from mortkit.latent.separate_ages import CAUSE, SeparateAges
from mortkit.latent.shared import fit_curves
from mortkit.latent.simulation import QuantileFit
from mortkit.latent.units import Units
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import mean_of
from mortkit.numerics.threads import one_thread

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class LatentFit(TableFit):
    """A distribution for each cell. It has all that a :class:`Fit` has, and these.

    A summary of the distributions is a float for one cell, and otherwise has ages down and years
    across. ``fitted`` holds each unit's shrunken rate, which is its posterior mean, and the life
    tables, ``deviance`` and ``n_params`` are for those rates. Unless ``smoothing`` was given, the
    posterior also draws on the unit's other ages. The plots choose their cells by keyword, as in
    ``plot(age=85, year=1980)``.

    >>> import mortkit as mk
    >>> fit = mk.LatentDistribution().fit(mk.datasets.load("sids").select(year=1974, age=0))
    >>> round(1000 * fit.mean, 1), round(fit.sd, 2)  # the second is of the log rates
    (2.1, 0.41)
    """

    _units: Units
    _estimator: LatentEstimator
    _estimate: LatentEstimate
    _caveats: list[str]
    _shares_ages: bool

    @property
    def density(self) -> Any:
        """The masses, which sum to 1. For one cell, a Series by rate.

        Otherwise a row for each cell, with a column for each point of ``grid``.
        """
        return self._by_point(self._estimate.masses, "mass")

    @property
    def grid(self) -> Any:
        """The rates that carry the masses, in the shape of ``density``."""
        return self._by_point(self._values, "rate")

    @property
    def mean(self) -> Any:
        """The mean of the units' true rates."""
        return self._labelled(self._mean, "mean")

    @property
    def sd(self) -> Any:
        """The standard deviation of their logarithms, so that 0.1 is a spread of about 10%."""
        return self._labelled(self._estimate.variance**0.5, "sd")

    @property
    def blur(self) -> Any:
        """About how far the smoother spreads a mass, on the scale of ``sd``."""
        estimate = self._estimate
        if estimate.normal is None or self.model.smoothing is not None:
            step = np.asarray(np.diff(estimate.grid, axis=1).mean(axis=1))
            return self._labelled(np.asarray(2 * self.model.smoothing**0.5 * step), "blur")
        share = 1 if estimate.blurs is None else np.take(BLURS, estimate.blurs)
        return self._labelled(np.asarray(share * estimate.normal.sd), "blur")

    @property
    def iterations(self) -> Any:
        """The number of EM steps, or 0 if they did not converge."""
        return self._labelled(self._estimate.steps.astype(float), "iterations")

    def quantile(
        self,
        share: float,
        *,
        level: float | None = None,
        n: int = 200,
        seed: int | None = None,
        n_jobs: int | None = None,
    ) -> Any:
        """The rate below which a share of the units' true rates lie.

        With ``level``, it gives ``central``, ``lower`` and ``upper`` for each cell. The limits come
        from ``n`` refits to units drawn with replacement, on ``n_jobs`` workers.
        """
        require_level(share, "share", 0.05)
        estimate, counts = self._estimate, self._units.counts
        if level is None:
            return self._labelled(mean_of(counts, estimate.quantile(share)), "quantile")
        require_level(level)
        require_count("n", n, least=20)
        require_seed(seed)
        limits = quantile_limits(self._estimator, counts, estimate, share, level, n, seed, n_jobs)
        values = mean_of(counts, np.vstack([estimate.quantile(share), limits]))
        return self._table(dict(zip(["central", "lower", "upper"], values, strict=True)))

    def best_practice(self, share: float = 0.05) -> MortalityData:
        """A low quantile at every age and year, as data for life tables and forecasts.

        ``mk.life_expectancy(fit.best_practice(), level=0.95)`` adds limits, from refits to ``n``
        sets of simulated units. For speed, ``select`` the years first, and give ``n=200``.
        """
        require_level(share, "share", 0.05)
        values = mean_of(self._units.counts, self._estimate.quantile(share))
        data = self._as_data(values, f"The {share:.3g} quantile across {self.model.across}")
        units, estimate = self._units, self._estimate
        origin = QuantileFit(self._estimator, units.counts, units.cells.ages, estimate, share)
        return BestPractice._from_fit(data, origin)

    def observed_minimum(self) -> MortalityData:
        """The lowest observed value in each cell, for comparison. It may be 0."""
        lowest = np.fmin.reduce(self._units.by_cell(self._observed, np.nan), axis=2)
        return self._as_data(lowest, f"The observed minimum across {self.model.across}")

    def gap(self, share: float = 0.05) -> Any:
        """Each unit's shrunken rate over best practice, in the shape of ``data.rates``."""
        require_level(share, "share", 0.05)
        best = mean_of(self._units.counts, self._estimate.quantile(share))
        return self._by_cell(self._units.as_data(self._moments[0] / best[:, None]), "gap")

    def units(self, level: float = 0.95) -> pd.DataFrame:
        """A row for each unit in each cell where it has data.

        The columns are the ``observed`` value; the posterior mean ``central``, with ``lower`` and
        ``upper``; and the expected ``rank``, where 1 is the lowest mortality.
        """
        require_level(level)
        tails = [(1 - level) / 2, (1 + level) / 2]
        limits = self._posteriors.summarised(
            lambda masses, grid: [quantiles(masses, grid, t) for t in tails], 2
        )
        lower, upper = mean_of(self._units.counts, limits)
        columns = {"central": self._moments[0], "lower": lower, "upper": upper}
        columns["rank"] = self._posteriors.expected_ranks()
        values = {name: self._units.as_data(cells) for name, cells in columns.items()}
        ages = None if "age" in self._cells.dropped else self._cells.ages.start
        table: pd.DataFrame = self._cells.summaries({"observed": self._observed} | values, ages)
        return table[self._observations.used.ravel()]

    def posterior(self, **cell: Any) -> pd.DataFrame:
        """One cell's posterior masses, with the grid down and a column for each unit."""
        at = self._charts.one_cell(cell)
        masses = self._posteriors.on_grid(np.array([at]))[0].T
        names = pd.Index(self._units.names, name=self.model.across)
        return pd.DataFrame(masses, pd.Index(self._values[at], name="rate"), names)

    def plot(self, ax: "Axes | None" = None, **cell: Any) -> "Axes":
        """Plot one cell's latent density over its units' scaled likelihoods."""
        return self._charts.likelihoods(cell, ax)

    def plot_shrinkage(self, ax: "Axes | None" = None, **cell: Any) -> "Axes":
        """Plot how far each unit moves from its observed rate, against its size."""
        return self._charts.shrinkage(cell, self._moments[0], ax)

    def plot_ridges(self, ax: "Axes | None" = None, **cells: Any) -> "Axes":
        """Plot the density of each age in one year, one behind another."""
        return self._charts.by_age(cells, None, ax)

    def plot_image(
        self, ax: "Axes | None" = None, *, quantiles: Sequence[float] = (0.05, 0.1), **cells: Any
    ) -> "Axes":
        """Plot the densities of one year as an image by age, with lines for some quantiles."""
        return self._charts.by_age(cells, () if quantiles is None else quantiles, ax)

    @property
    def params(self) -> Any:
        return self._table({"mean": self._mean, "sd": self._estimate.variance**0.5})

    @property
    def stderr(self) -> Any:
        """Rough errors, from the log-normal fit to each cell alone."""
        estimate, errors = self._estimate, np.full((2, len(self._estimate.known)), np.nan)
        own = estimate.known & estimate.counts.observed.any(axis=1)
        normal = fit_normal(part(estimate.counts, own), 500)
        errors[:, own] = normal.precision**-0.5, normal.sd_precision**-0.5
        return self._table(
            {"mean": self._mean * errors[0], "sd": estimate.variance**0.5 * errors[1]}
        )

    @property
    def converged(self) -> bool:
        return bool(self._estimate.steps[self._estimate.known].all())

    @property
    def n_params(self) -> float:
        """How closely the shrunken deaths follow the observed ones, added up over the units."""
        return float(np.nansum(self._estimate.counts.size * self._moments[3]))

    def _remarks(self) -> list[str]:
        notes = list(self._caveats)
        if self._shares_ages:
            notes.append(
                "A unit's shrunken rates draw on its other ages in the same year. Their limits "
                "allow only roughly for the error of the spread between units. Those of best "
                "practice leave out the error of the shape, and fail if the units hardly differ."
            )
        elif self._ages_are_separate:
            notes.append(f"{CAUSE} For life tables, fit again without smoothing=.")
        if self.model.smoothing and (share := np.nanmedian(self.blur / self.sd)) > 0.7:
            notes.append(
                f"The blur is typically {share:.0%} of the sd, so most of the spread comes from "
                "the smoother. Use a finer grid, less smoothing, or no settings."
            )
        return notes

    def _method(self) -> str:
        how = "a log-normal" if self._estimator.normal else "smoothed EM"
        return f"{how} across {len(self._units.names)} units, with {super()._method()}"

    def _estimates(self) -> pd.DataFrame:
        params = self.params
        return params if isinstance(params, pd.DataFrame) else super()._estimates()

    @property
    def _charts(self) -> LatentCharts:
        return LatentCharts(self._units, self._estimate)

    @property
    def _values(self) -> Floats:
        return mean_of(self._units.counts, self._estimate.grid)

    @property
    def _mean(self) -> Floats:
        return np.asarray((self._estimate.masses * self._values).sum(axis=1))

    @property
    def _observed(self) -> Floats:
        counts = self._units.observations.likelihood
        return counts.observed / np.where(counts.size > 0, counts.size, np.nan)

    @cached_property
    def _moments(self) -> Floats:
        """By cell and unit: the mean rate, the mean and sd of its log, and their covariance."""

        def moments(masses: Floats, grid: Floats) -> list[Floats]:
            values, centre = mean_of(self._units.counts, grid), (masses * grid).sum(axis=2)
            apart = grid - centre[..., None]
            sums = [(masses * one).sum(axis=2) for one in (values, apart**2, apart * values)]
            return [sums[0], centre, sums[1] ** 0.5, sums[2]]

        return self._posteriors.summarised(moments, 4)

    @cached_property
    def _posteriors(self) -> Posteriors:
        estimate, ages, shared = self._estimate, self._cells.ages, None
        if self._shares_ages:
            with one_thread():
                shared = fit_curves(estimate, ages, bool(self._estimator.kernels)).priors
        return Posteriors(estimate, shared, estimate.normal is None or self.model.smoothing == 0)

    @property
    def _ages_are_separate(self) -> bool:
        return not self._shares_ages and len(self._cells.ages.start) > 1

    def _curves_of(self, cells: Schedules) -> Curves:
        if not self._ages_are_separate:
            return super()._curves_of(cells)
        kept = self._units.as_data(self._estimate.counts.size * self._moments[3])
        return SeparateAges(self.model, cells, self, kept)

    @property
    def _rates(self) -> Floats:
        return self._as_rates(self._units.as_data(self._moments[0]))

    def _drawn_rates(self, random: np.random.Generator) -> Floats:
        centre, spread = (self._units.as_data(one) for one in self._moments[1:3])
        drawn = (centre + spread * errors for errors in self._drawn_errors(random))
        return np.array([self._as_rates(mean_of(self._units.counts, one)) for one in drawn])

    def _drawn_errors(self, random: np.random.Generator) -> Iterator[Floats]:
        """Tables of standard normal errors, correlated through each unit's curve."""
        shared, units = self._posteriors.shared, self._units
        if shared is None:
            yield from (random.standard_normal(self._rates.shape) for _ in range(DRAWS))
            return
        alone = np.sqrt(np.maximum(1 - np.square(shared.loadings).sum(axis=2), 0))
        for _ in range(DRAWS):
            # One draw serves all of a unit's years, so a cohort's limits err on the wide side.
            curves = random.standard_normal(shared.loadings.shape[1:])
            together = np.einsum("cuk,uk->cu", shared.loadings, curves)
            yield units.as_data(together + alone * random.standard_normal(alone.shape))

    def _as_rates(self, values: Floats) -> Floats:
        return (
            values if self._link == "log" else self._cells.intervals().from_probabilities(values)[0]
        )

    @property
    def _link(self) -> str:
        return "log" if self.model.likelihood == "poisson" else "logit"

    def _shaped(self, values: Floats) -> Floats:
        return np.where(self._estimate.known, values, np.nan).reshape(
            self._units.cells.present.shape
        )

    def _labelled(self, values: Floats, name: str) -> Any:
        if len(values) == 1:
            return float(values[0])
        return self._units.cells.labelled(self._shaped(values), name)

    def _table(self, columns: dict[str, Floats]) -> Any:
        if len(self._estimate.known) == 1:
            return pd.Series({name: values.item() for name, values in columns.items()})
        cells = self._units.cells
        shaped = {name: self._shaped(values) for name, values in columns.items()}
        return cells.summaries(shaped, None if "age" in cells.dropped else cells.ages.start)

    def _by_point(self, values: Floats, name: str) -> Any:
        estimate, rates = self._estimate, pd.Index(self._values[0], name="rate")
        if len(values) == 1:
            return pd.Series(values[0], rates, name=name, copy=True)
        points = rates if estimate.normal is None else pd.RangeIndex(len(rates), name="point")
        return pd.DataFrame(
            np.where(estimate.known[:, None], values, np.nan), self.params.index, points
        )

    def _as_data(self, values: Floats, source: str) -> MortalityData:
        cells, name = self._units.cells, "mx" if self._link == "log" else "qx"
        cells = replace(cells, values={name: values.reshape(cells.present.shape)})
        return MortalityData._of(cells, f"{source}; {self.data.source}".rstrip("; "))
