"""The result of a Bayesian fit: its draws, and whether they can be trusted."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from mortkit.bayes.sampling import Chains, require_numpyro
from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.errors import ConvergenceWarning, require_level, warn
from mortkit.fitting.curves import Curves, DrawnCurves, Quantity
from mortkit.fitting.rates import AgeRates
from mortkit.laws import AgeFit, AgeModel, FormulaRates
from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.limits import percentile_limits

MOST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005
_DRAWS_FOR_LIMITS = 2000


class ChainDiagnostics(ABC):
    model: Any
    _chains: Chains

    @property
    @abstractmethod
    def _names(self) -> list[str]:
        """One for each number in a draw."""

    @property
    def converged(self) -> bool:
        """Whether every R-hat is at most 1.01, every effective sample size is at least 400, and at
        most 0.5% of the draws diverged.
        """
        return not self._faults()

    @property
    def draws(self) -> pd.DataFrame:
        """The posterior sample: a row for each chain and draw, and a column for each parameter."""
        cells = self._flat
        index = pd.MultiIndex.from_product(
            [range(n) for n in cells.shape[:2]], names=["chain", "draw"]
        )
        return pd.DataFrame(cells.reshape(len(index), -1), index, self._names)

    @property
    def diagnostics(self) -> pd.DataFrame:
        """Each parameter's median, split R-hat and effective sample size."""
        return self._diagnostics.copy()

    @cached_property
    def _diagnostics(self) -> pd.DataFrame:
        tools, cells = require_numpyro().diagnostics, self._flat
        with np.errstate(all="ignore"):  # chains that never moved
            columns = {
                "median": np.median(cells, axis=(0, 1)),
                "rhat": np.nan_to_num(tools.split_gelman_rubin(cells), nan=np.inf),
                "ess": np.nan_to_num(tools.effective_sample_size(cells)).clip(min=0),
            }
        return pd.DataFrame(columns, pd.Index(self._names, name="parameter"))

    @cached_property
    def _flat(self) -> Floats:
        return np.dstack(
            [cells.reshape(*cells.shape[:2], -1) for cells in self._chains.draws.values()]
        )

    def _method(self) -> str:
        return "NUTS with a Poisson likelihood"

    def _faults(self) -> list[str]:
        table, share = self._diagnostics, self._chains.divergences / self._flat[:, :, 0].size
        rhat, ess = table["rhat"], table["ess"]
        faults = []
        if rhat.max() > MOST_RHAT:
            faults.append(f"R-hat is {rhat.max():.3f} for {rhat.idxmax()}")
        if ess.min() < LEAST_ESS:
            faults.append(f"the effective sample size is only {ess.min():.0f} for {ess.idxmin()}")
        if share > MOST_DIVERGENT:
            faults.append(f"{share:.1%} of the draws diverged")
        return faults

    def _checked(self) -> Self:
        if faults := self._faults():
            advice = "Raise draws= and warmup=, or simplify the model."
            warn(
                f"{self.model} did not converge: {'; '.join(faults)}. {advice}", ConvergenceWarning
            )
        return self

    def _remarks(self) -> list[str]:
        table, (chains, draws) = self._diagnostics, self._flat.shape[:2]
        return [
            f"{chains} chains of {draws} draws. R-hat is at most {table['rhat'].max():.3f}, the "
            f"effective sample size at least {table['ess'].min():.0f}, and "
            f"{self._chains.divergences} draws diverged.",
            "Intervals take the deaths as Poisson, and the model and its priors as right. They "
            "leave out any over-dispersion.",
        ]


@dataclass(frozen=True, eq=False, repr=False)
class PosteriorFit(ChainDiagnostics, AgeFit):
    """A Bayesian fit. It has all that a :class:`mortkit.Fit` has, and these.

    ``params`` are posterior medians, and the fitted rates and tables follow from them. ``stderr``
    are posterior standard deviations. Any ``level`` gives an equal-tailed credible interval.
    ``n_params`` is the effective number, which makes ``aic`` the deviance information criterion.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(60, 99))
    >>> fit = mk.bayes.Gompertz(seed=1).fit(men)
    >>> fit.converged, len(fit.draws)
    (True, 4000)
    """

    _curve: AgeModel  # its parameters have a value for each row of the data
    _chains: Chains

    @property
    def params(self) -> Any:
        return self._cells.summaries(self._medians)

    @property
    def stderr(self) -> Any:
        return self._cells.summaries(
            {name: cells.std(axis=0) for name, cells in self._by_row.items()}
        )

    @cached_property
    def n_params(self) -> float:
        observations, total = self._observations, 0.0
        for row in range(len(observations.data.present)):
            rates = self._drawn(observations.data.ages, row).mx
            total += observations.likelihood.terms(rates, np.array([row]))[0].sum(axis=1).mean()
        return float(total - self.deviance)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """The columns ``central``, ``lower`` and ``upper`` for each parameter."""
        require_level(level)
        draws = np.dstack(list(self._by_row.values()))
        lower, upper = percentile_limits(draws, level)
        limits = {"central": np.quantile(draws, 0.5, axis=0), "lower": lower, "upper": upper}
        cells = {side: values.ravel() for side, values in limits.items()}
        return pd.DataFrame(cells, self._cells.index_with(parameter=list(self._by_row)))

    @cached_property
    def _names(self) -> list[str]:
        rows = [""]
        if dims := self._cells.dims:
            labels = zip(*(self._cells.labels[name] for name in dims), strict=True)
            rows = [f"[{', '.join(map(str, row))}]" for row in labels]
        return [
            name + suffix
            for name in self._chains.draws
            for suffix in (rows if name in self._curve.bounds else [""])
        ]

    @cached_property
    def _by_row(self) -> dict[str, Floats]:
        return {name: np.concatenate(list(self._chains.draws[name])) for name in self._curve.bounds}

    @cached_property
    def _medians(self) -> dict[str, Floats]:
        return {name: np.median(cells, axis=0) for name, cells in self._by_row.items()}

    def _with_values(self, ages: AgeGroups, values: dict[str, Floats]) -> AgeRates:
        columns = {name: cells[:, None] for name, cells in values.items()}
        return FormulaRates(ages, self._curve, columns, max(map(len, values.values())))

    def _rates_at(self, ages: AgeGroups) -> AgeRates:
        return self._with_values(ages, self._medians)

    def _drawn(self, ages: AgeGroups, row: int) -> AgeRates:
        every = -(-self._flat[:, :, 0].size // _DRAWS_FOR_LIMITS)
        return self._with_values(
            ages, {k: cells[::every, row] for k, cells in self._by_row.items()}
        )

    def _curves_of(self, cells: Schedules, rows: Ints) -> Curves:
        return PosteriorCurves(self.model, cells, self, rows)

    def _table_ages(self) -> AgeGroups:
        return self._curve._table_ages(self._cells.ages)


@dataclass(frozen=True, eq=False)
class PosteriorCurves(DrawnCurves):
    has_formula: ClassVar[bool] = True

    fit: PosteriorFit
    rows: Ints

    def rates(self, ages: AgeGroups) -> AgeRates:
        medians = {name: values[self.rows] for name, values in self.fit._medians.items()}
        return self.fit._with_values(ages, medians)

    def table_ages(self) -> AgeGroups:
        return self.fit._checked_table_ages()

    def draws(self, ages: AgeGroups, quantity: Quantity) -> Iterator[Floats]:
        return (quantity(self.fit._drawn(ages, row))[:, None] for row in self.rows.tolist())
