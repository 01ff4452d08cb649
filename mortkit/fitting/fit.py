"""The result that every model returns."""

import textwrap
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.display import Report, as_html, report
from mortkit.fitting.observations import LIKELIHOODS, Observations
from mortkit.fitting.rates import AgeRates
from mortkit.fitting.result import ModelResult
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ModelResult):
    """A fitted model. Every model's ``fit`` returns one, and it never changes.

    Attributes
    ----------
    model
        The model and its settings.
    data : MortalityData
        What it was fitted to.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> fit = mk.LeeCarter().fit(men)
    >>> fit.converged, fit.n_params, round(fit.deviance)
    (True, 107, 1735)
    """

    model: Any
    data: MortalityData
    _observations: Observations

    @property
    @abstractmethod
    def params(self) -> Any:
        """The estimates: a Series, or a DataFrame with a row for each group."""

    @property
    @abstractmethod
    def stderr(self) -> Any:
        """Their standard errors, in the same shape."""

    @property
    @abstractmethod
    def converged(self) -> bool:
        """Whether the search finished, in every group. If not, it gave a ConvergenceWarning."""

    @property
    @abstractmethod
    def n_params(self) -> float:
        """The number of parameters that were estimated."""

    @abstractmethod
    def _rates_at(self, ages: AgeGroups) -> AgeRates:
        """The fitted schedule of each row of the data."""

    def _remarks(self) -> list[str]:
        return []

    def _estimates(self) -> pd.DataFrame:
        if isinstance(params := self.params, pd.DataFrame):
            return params
        return pd.DataFrame({"estimate": params, "stderr": self.stderr})

    @property
    def fitted(self) -> Any:
        """The model's death rates, in the shape of ``data.rates``."""
        rates = self._rates_at(self._cells.ages).mx
        return self._cells.labelled(np.where(self._cells.present, rates, np.nan), "mx")

    @property
    def residuals(self) -> Any:
        """Deviance residuals, in the shape of ``data.rates``: NaN in the cells left out.

        They are positive where more died than the model expects. If the model is right, they are
        about standard normal. Under least squares without weights they are the plain differences.
        """
        return self._by_cell(self._residuals, "residual")

    @property
    def n_cells(self) -> int:
        """The number of cells that the fit used."""
        return int(np.count_nonzero(self._observations.used))

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood lost against a perfect fit; or the sum of squares."""
        return float(self._terms[0].sum())

    @property
    def loglik(self) -> float:
        """The log-likelihood, with its constant terms."""
        return float(self._observations.likelihood.log_likelihood(self._terms[0].sum(axis=1)).sum())

    @property
    def aic(self) -> float:
        """Akaike's criterion: -2 ``loglik`` + 2 ``n_params``. Lower is better."""
        return 2 * self.n_params - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian criterion: -2 ``loglik`` + ln(``n_cells``) ``n_params``."""
        return float(np.log(self.n_cells) * self.n_params - 2 * self.loglik)

    @property
    def notes(self) -> list[str]:
        """What else there is to know, such as cells left out and parameters on a bound."""
        return [*self._remarks(), *self._observations.notes()]

    def summary(self) -> Report:
        """The data, the estimates, the measures of fit and the notes: as text, or as HTML."""
        ages, estimates, notes = self._cells.ages, self._estimates(), self.notes
        title = f"{self.model._title}, by {self._method()}"
        outcome = "converged" if self.converged else "NOT converged"
        measures = ", ".join(
            f"{name} {value:,.2f}" if abs(value) >= 1 else f"{name} {value:.3g}"
            for name, value in {"deviance": self.deviance, "AIC": self.aic, "BIC": self.bic}.items()
        )
        lines = [
            title,
            f"Cells: {self.n_cells:,}, at ages {ages.label(0)} to {ages.label(-1)}; {outcome}",
            "",
            estimates.to_string(float_format="{:.4g}".format, max_rows=20, min_rows=10),
            "",
            measures,
            *(textwrap.fill(note, 80) for note in notes),
        ]
        facts = self._cells.extent() | {"fit": f"{self.n_cells:,} cells; {outcome}; {measures}"}
        return report("\n".join(lines), as_html(title.replace("\n", ": "), facts, estimates, notes))

    def _method(self) -> str:
        return LIKELIHOODS[self._observations.kind]

    @abstractmethod
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the observed rates as points and the fitted ones as lines."""

    def plot_residuals(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the residuals by age; for one population over many years, as a heat map."""
        from mortkit.plots.fits import residuals

        return residuals(self.residuals, standard=self._residuals_are_standard, ax=ax)

    def _by_cell(self, values: Floats, name: str) -> Any:
        return self._cells.labelled(np.where(self._observations.used, values, np.nan), name)

    @property
    def _residuals(self) -> Floats:
        deviance, score, _ = self._terms
        return np.asarray(np.sign(score) * np.sqrt(np.abs(deviance)))

    @property
    def _residuals_are_standard(self) -> bool:
        return self._observations.are_counts

    @property
    def _cells(self) -> Schedules:
        return self._observations.data

    @cached_property
    def _terms(self) -> Terms:
        observations = self._observations
        with np.errstate(all="ignore"):
            rates = self._rates_at(observations.data.ages)
            fitted = rates.mx if observations.measure == "rate" else rates.hazard
            terms = observations.likelihood.terms(observations.mean(fitted))
        deviance, score, weight = (np.where(observations.used, cells, 0) for cells in terms)
        return deviance, score, weight

    @property
    def _pearson(self) -> Floats:
        """Each cell's squared Pearson residual."""
        _, score, weight = self._terms
        return np.divide(score, weight, out=np.zeros_like(score), where=weight > 0) * score

    def _old_age_rates(self, ages: AgeGroups) -> Floats:
        """The rates for a life table. ``mortkit.life_table`` calls this for ``old_ages=``."""
        return self._rates_at(ages).mx
