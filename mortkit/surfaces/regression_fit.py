"""The result of fitting a regression surface."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortkit.errors import DataError, listing, require_level
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Likelihood
from mortkit.numerics.limits import normal_limits
from mortkit.surfaces.elimination import Dropped
from mortkit.surfaces.estimation import RegressionEstimate
from mortkit.surfaces.fit import SurfaceFit
from mortkit.surfaces.formula_surface import FormulaSurface, FormulaTerms
from mortkit.surfaces.surface import places

_ENOUGH_YEARS = 15  # for clustered errors to be trusted


@dataclass(frozen=True, eq=False, repr=False)
class RegressionFit(SurfaceFit):
    """A :class:`SurfaceFit` with named coefficients, and these.

    Under least squares, ``residuals``, ``deviance`` and ``dispersion`` allow for the binomial and
    the extra variance, and ``loglik`` takes those two as the whole variance.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(50, 91))
    >>> mk.RegressionSurface("age + year").fit(men).confint().loc["year"].round(3).tolist()
    [-0.013, -0.014, -0.013]
    """

    _surface: FormulaSurface
    _estimate: RegressionEstimate
    _variance_terms: FormulaTerms | None
    _dropped: Dropped
    _caveats: list[str]

    @property
    def params(self) -> pd.Series:
        terms = self._surface.terms
        values = [*self._surface.coefficients, *(terms.shapes[at] for at in terms.free)]
        return pd.Series(values, terms.names, name="estimate")

    @property
    def stderr(self) -> pd.Series:
        errors = np.linalg.norm(self._surface.root, axis=1)
        return pd.Series(errors, self._surface.terms.names, name="stderr")

    @property
    def covariance(self) -> pd.DataFrame:
        """Of ``params``."""
        root, names = self._surface.root, self._surface.terms.names
        return pd.DataFrame(root @ root.T, names, names)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """``central``, ``lower`` and ``upper`` for ``params``: normal limits."""
        require_level(level)
        return pd.DataFrame(normal_limits(self.params, self.stderr, level))

    @property
    def n_params(self) -> float:
        extra = self._estimate.extra
        return len(self._surface.root) + (0 if extra is None else len(extra.coefficients))

    @property
    def dispersion(self) -> float:
        """The sum of the squared Pearson residuals, over the cells less the size of ``params``."""
        return float(self._pearson.sum() / max(self.n_cells - len(self._surface.root), 1))

    @property
    def loglik(self) -> float:
        if not self._is_weighted:
            return super().loglik
        return float(np.log(self._estimate.likelihood.size / (2 * np.pi)).sum() - self.deviance) / 2

    @property
    def variance_params(self) -> pd.DataFrame | None:
        """The ``estimate`` and ``stderr`` of each coefficient of the log extra variance, if any."""
        if (extra := self._estimate.extra) is None or self._variance_terms is None:
            return None
        errors = np.sqrt(np.abs(extra.covariance.diagonal()))
        return pd.DataFrame(
            {"estimate": extra.coefficients, "stderr": errors}, self._variance_terms.names
        )

    @property
    def variance(self) -> pd.DataFrame:
        """Each cell's ``binomial``, ``extra`` and ``total`` variance, under least squares."""
        if not self._is_weighted:
            raise DataError('Only likelihood="least-squares" with exposure has these variances.')
        used = self._observations.used
        binomial = np.where(used, 1 / np.where(used, self._observations.likelihood.size, 1), np.nan)
        columns = {"binomial": binomial, "extra": self._extra, "total": binomial + self._extra}
        table: pd.DataFrame = self._cells.summaries(columns, self._cells.ages.start)
        return table[used.ravel()]

    @property
    def cooks_distance(self) -> Any:
        """How far each cell moves the whole fit, in the shape of ``data.rates``.

        It is 0 in a cell that has a term to itself, which no other cell feels.
        """
        leverage, count = self._spread_out(self._estimate.leverage), len(self._surface.root)
        left = np.where(leverage < 1 - 1e-8, 1 - leverage, np.inf)
        return self._by_cell(self._pearson * leverage / (count * self._scale * left**2), "cook")

    @property
    def eliminated(self) -> pd.Series:
        """The p-value at which each term was dropped, in the order of dropping."""
        return pd.Series(dict(self._dropped), name="p_value", dtype=float)

    @property
    def _scale(self) -> float:
        return self._estimate.scale

    @property
    def _is_weighted(self) -> bool:
        return not self._observations.are_counts and self._cells.exposure is not None

    @property
    def _residuals_are_standard(self) -> bool:
        return self._cells.exposure is not None

    def _spread_out(self, values: Floats) -> Floats:
        """From the cells that were used to all, with 0 in the others."""
        cells = np.zeros(self._observations.used.shape)
        cells[self._observations.used] = values
        return cells

    @cached_property
    def _extra(self) -> Floats:
        known = self._observations.likelihood.size[self._observations.used]
        return self._spread_out(np.maximum(1 / self._estimate.likelihood.size - 1 / known, 0))

    @cached_property
    def _terms(self) -> tuple[Floats, Floats, Floats]:
        if self._observations.are_counts:
            return super()._terms
        likelihood, used = self._estimate.likelihood, self._observations.used
        predictor = self._surface.values(*(at[used] for at in places(self._cells)))
        deviance, score, weight = map(self._spread_out, likelihood.terms(predictor))
        return deviance, score, weight

    def _scatter(self, age: Floats, year: Floats, predictor: Floats) -> Floats:
        return super()._scatter(age, year, predictor) + self._extra.take(self._nearest(age, year))

    def _method(self) -> str:
        return "weighted " * self._is_weighted + super()._method()

    def _remarks(self) -> list[str]:
        remarks = [f"Formula: {self.model.formula}", *super()._remarks(), *self._caveats]
        if self._dropped:
            remarks.append(f"Eliminated: {listing(name for name, _ in self._dropped)}.")
        if self._estimate.extra is not None:
            share = (self._extra[self._observations.used] * self._estimate.likelihood.size).mean()
            remarks.append(
                f"The extra variance follows {self.model.variance}, and is on average {share:.0%} "
                "of the total."
            )
        name = "dispersion" if self._residuals_are_standard else "variance of the residuals"
        return [*remarks, f"The {name} is {self.dispersion:.3g}.", *self._remarks_on_clusters()]

    def _remarks_on_clusters(self) -> list[str]:
        if self.model.cluster is None:
            return self._remarks_on_shocks('Give cluster="year" to allow for them.')
        remark = "The errors are clustered by year. They leave out shocks that last several years."
        years = len(np.unique(places(self._cells)[1][self._observations.used]))
        if years < _ENOUGH_YEARS:
            remark += (
                f" It takes about {_ENOUGH_YEARS} years to measure the shocks, and the data have "
                f"{years}, so the errors may still be too small."
            )
        return [remark]

    @property
    def _used_likelihood(self) -> Likelihood:
        return self._estimate.likelihood

    def _remarks_on_errors(self) -> str:
        return (
            "Intervals hold only the errors of the parameters. They take the formula to be right "
            "for ever, and leave out the shocks of years to come, so they are far narrower than "
            "the real uncertainty."
        )
