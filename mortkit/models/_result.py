"""The result that every model returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit._errors import require_choice, require_level, require_number, warn
from mortkit.data import MortalityData
from mortkit.data._ages import AgeGroups, exact_ages, single_years
from mortkit.data._schedules import Schedules
from mortkit.data._selection import select
from mortkit.lifetables._columns import COLUMNS, RADIX, Risks, risks_from_hazards
from mortkit.lifetables._tables import Tables
from mortkit.models._observations import LIKELIHOODS, Observations
from mortkit.models._report import Report, report
from mortkit.numerics._arrays import Floats, Ints
from mortkit.numerics._likelihoods import Terms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Gives a stack of schedules by age: each group's "rate", or its added-up "hazard".
Measured = Callable[[str], Floats]
Quantity = Callable[[Measured], Floats]

_WITH_LIMITS = ("mx", "qx", "lx", "ex")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ABC):
    """A fitted model. Every model's ``fit`` returns one, and it never changes.

    Attributes
    ----------
    model
        The model and its settings.
    data : MortalityData
        What it was fitted to.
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
    def _measured(self, ages: AgeGroups) -> Measured:
        """The fitted schedule of each row of the data."""

    @abstractmethod
    def _limits(self, ages: AgeGroups, quantity: Quantity, level: float) -> tuple[Floats, Floats]:
        """The lower and upper limits of something positive that follows from each schedule."""

    def _remarks(self) -> list[str]:
        return []

    def _estimates(self) -> pd.DataFrame:
        if isinstance(params := self.params, pd.DataFrame):
            return params
        return pd.DataFrame({"estimate": params, "stderr": self.stderr})

    @property
    def fitted(self) -> Any:
        """The model's death rates, in the shape of ``data.rates``."""
        rates = self._measured(self._cells.ages)("rate")
        return self._cells.labelled(np.where(self._cells.present, rates, np.nan), "mx")

    @property
    def residuals(self) -> Any:
        """Deviance residuals, in the shape of ``data.rates``: NaN in the cells left out.

        They are positive where more died than the model expects. If the model is right, they are
        about standard normal. Under least squares they are the plain differences.
        """
        deviance, score, _ = self._terms
        residuals = np.sign(score) * np.sqrt(np.abs(deviance))
        return self._cells.labelled(
            np.where(self._observations.used, residuals, np.nan), "residual"
        )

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
        """The data, the estimates, the measures of fit and the notes, as text."""
        ages = self._cells.ages
        opening = (
            f"{self.model}, by {self._method()}\nCells: {self.n_cells:,}, at ages {ages.label(0)} "
            f"to {ages.label(-1)}; {'converged' if self.converged else 'NOT converged'}"
        )
        measures = {"deviance": self.deviance, "AIC": self.aic, "BIC": self.bic}
        return report(opening, self._estimates(), measures, self.notes)

    def _method(self) -> str:
        return LIKELIHOODS[self._observations.kind]

    def __repr__(self) -> str:
        return str(self.summary())

    def predict(
        self, age: Any = None, measure: str = "mx", *, year: Any = None, level: float | None = None
    ) -> Any:
        """The model's rates at any single ages, also beyond the data.

        Parameters
        ----------
        age : int or list of int, optional
            By default, the data's own age groups.
        measure : {"mx", "qx"}
        year : int, list or slice, optional
            Keep some of the years.
        level : float, optional
            Add a band, such as 0.95. It holds the error in the parameters, not in the model.

        Returns
        -------
        float, pandas.Series or pandas.DataFrame
            Shaped like ``data.rates``. With ``level``, the columns ``central``, ``lower`` and
            ``upper``, with a row for each cell.
        """
        require_choice("measure", measure, ["mx", "qx"])
        ages = self._cells.ages if age is None else single_years(age)
        kind = "rate" if measure == "mx" else "hazard"
        values = self._with_limits(ages, lambda measured: measured(kind), level)
        if measure == "qx":
            values = {
                k: np.where(np.isinf(ages.width), 1, -np.expm1(-v)) for k, v in values.items()
            }
        cells, rows = self._in_years(year)
        one_age = age is not None and np.ndim(age) == 0
        if level is None:
            dropped = cells.dropped | {"age"} if one_age else cells.dropped - {"age"}
            return replace(cells, ages=ages, dropped=dropped).labelled(
                values["central"][rows], measure
            )
        return cells.summaries(
            {k: v[rows] for k, v in values.items()}, None if one_age else ages.start
        )

    def life_table(
        self, *, year: Any = None, level: float | None = None, radix: float = RADIX
    ) -> pd.DataFrame:
        """The life table of the fitted rates, from the first age of the data to 110+.

        Brass's model has the ages of its standard instead. ``level`` adds limits for ``mx``,
        ``qx``, ``lx`` and ``ex``, as ``ex_lower``, ``ex_upper`` and so on.
        """
        require_number("radix", radix, above=0)
        ages, (cells, rows) = self._table_ages(), self._in_years(year)
        table = self._tables().rows(rows).to_frame(cells, radix)
        if level is not None:
            positions = [COLUMNS.index(name) for name in _WITH_LIMITS]
            limits = self._with_limits(
                ages,
                lambda measured: np.hstack(list(_risks(ages, measured).columns(radix)[positions])),
                level,
            )
            for position, name in enumerate(_WITH_LIMITS):
                for side in ("lower", "upper"):
                    values = np.hsplit(limits[side][rows], len(positions))[position].ravel()
                    most = {"qx": 1, "lx": radix}.get(name, np.inf)
                    table[f"{name}_{side}"] = np.minimum(values, most)
        return table

    def life_expectancy(
        self, age: Any = None, *, year: Any = None, level: float | None = None
    ) -> Any:
        """Life expectancy in :meth:`life_table`, by default at its first age.

        The result is as for :func:`mortkit.life_expectancy`.
        """
        ages, (cells, rows) = self._table_ages(), self._in_years(year)
        age = int(ages.start[0]) if age is None else age
        columns = Tables(self._cells, self._tables()).columns_at(age, "life expectancy")
        values = self._with_limits(
            ages, lambda measured: _risks(ages, measured).expectancy()[:, columns], level
        )
        index = ages.start[columns] if np.ndim(age) else None
        if level is None:
            return cells.summary(
                values["central"][rows], "ex" if np.ndim(age) else f"e{age}", index
            )
        return cells.summaries({name: cell[rows] for name, cell in values.items()}, index)

    def survival(self, age: Any, from_age: float | None = None) -> Any:
        """The probability in :meth:`life_table` of living from one exact age to others."""
        lives = self._tables().lifespans()
        start = exact_ages(lives.age[0] if from_age is None else from_age, int(lives.age[0]))
        with np.errstate(invalid="ignore"):
            chance = np.nan_to_num(lives.alive(exact_ages(age, start[0])) / lives.alive(start))
        return self._cells.summary(chance, "survival", np.ravel(age) if np.ndim(age) else None)

    def plot(
        self, ax: "Axes | None" = None, *, to_age: int | None = None, level: float | None = 0.95
    ) -> "Axes":
        """Plot the observed rates as points and the fitted ones as lines.

        ``to_age`` carries the lines on beyond the data. A single curve gets a band at ``level``.
        """
        from mortkit.plots._fits import fitted_curves

        ages = None if to_age is None else range(self._cells.ages.start[0], to_age + 1)
        one = level is not None and not self._cells.dims
        band = self.predict(ages, level=level) if one else None
        return fitted_curves(self._by_age(self._cells.rates()), self.predict(ages), band, level, ax)

    def plot_residuals(self, ax: "Axes | None" = None) -> "Axes":
        """Plot the residuals by age; for one population over many years, as a heat map."""
        from mortkit.plots._fits import residuals

        return residuals(self.residuals, standard=self._observations.are_counts, ax=ax)

    def _by_age(self, values: Floats) -> Any:
        return replace(self._cells, dropped=self._cells.dropped - {"age"}).labelled(values, "mx")

    @property
    def _cells(self) -> Schedules:
        return self._observations.data

    @cached_property
    def _terms(self) -> Terms:
        seen = self._observations
        with np.errstate(all="ignore"):
            terms = seen.likelihood.terms(seen.mean(self._measured(seen.data.ages)(seen.measure)))
        deviance, score, weight = (np.where(seen.used, cells, 0) for cells in terms)
        return deviance, score, weight

    def _with_limits(
        self, ages: AgeGroups, quantity: Quantity, level: float | None
    ) -> dict[str, Floats]:
        with np.errstate(all="ignore"):
            values = {"central": quantity(self._measured(ages))}
            self._cells.refuse_rows(
                ~np.isfinite(values["central"].sum(axis=1)) | (values["central"].min(axis=1) < 0),
                lambda table, _: (
                    f"{self.model} has no finite, positive rates at some of the ages "
                    f"{ages.label(0)} to {ages.label(-1)} in {table}. Stay closer to the ages that "
                    "were fitted."
                ),
            )
            if level is not None:
                require_level(level)
                values["lower"], values["upper"] = self._limits(ages, quantity, level)
        return values

    def _in_years(self, year: Any) -> tuple[Schedules, Ints]:
        rows = np.arange(len(self._cells.present))
        if year is None:
            return self._cells, rows
        numbered = np.broadcast_to(rows[:, None].astype(float), self._cells.present.shape)
        chosen = select(replace(self._cells, values={"row": numbered}), {"year": year})
        return chosen, chosen.values["row"][:, 0].astype(np.int64)

    def _table_ages(self) -> AgeGroups:
        ages: AgeGroups = self.model._table_ages(self._cells.ages)
        return ages

    def _tables(self) -> Risks:
        ages = self._table_ages()
        self._old_age_rates(ages)
        if "cause" in self._cells.dims:
            warn(
                "Each cause was fitted alone, so its life table is for a world with no other. For "
                'real lives, fit data.sum_over("cause").'
            )
        with np.errstate(all="ignore"):
            return _risks(ages, self._measured(ages))

    def _old_age_rates(self, ages: AgeGroups) -> Floats:
        """The rates for a life table. ``mortkit.life_table`` calls this for ``old_ages=``."""
        rates = self._with_limits(ages, lambda measured: measured("rate"), None)["central"]
        self._cells.refuse_rows(
            rates[:, -1] < 1e-12,
            lambda table, _: f"The rates of {self.model} fall to 0 in {table}. Choose another law.",
        )
        return rates


def _risks(ages: AgeGroups, measured: Measured) -> Risks:
    return risks_from_hazards(ages, measured("rate"), measured("hazard"))
