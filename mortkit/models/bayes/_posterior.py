"""The result of a Bayesian fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortkit._errors import ConvergenceWarning, require_level, warn
from mortkit.data._ages import AgeGroups
from mortkit.models._age_model import AgeModel
from mortkit.models._result import Fit, Measured, Quantity
from mortkit.models.bayes._sampling import Chains, require_numpyro
from mortkit.numerics._arrays import Floats

MOST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005
_DRAWS_FOR_LIMITS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class PosteriorFit(Fit):
    """A Bayesian fit. It has all that a :class:`mortkit.Fit` has, and these.

    ``params`` are posterior medians, and the fitted rates and tables follow from them. ``stderr``
    are posterior standard deviations. Any ``level`` gives an equal-tailed credible interval.
    ``n_params`` is the effective number, which makes ``aic`` the deviance information criterion.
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

    @property
    def converged(self) -> bool:
        """Whether every R-hat is at most 1.01, every effective sample size is at least 400, and at
        most 0.5% of the draws diverged.
        """
        return not self._faults()

    @cached_property
    def n_params(self) -> float:
        seen, total = self._observations, 0.0
        for row in range(len(seen.data.present)):
            rates = self._drawn(seen.data.ages, row)("rate")
            total += seen.likelihood.terms(rates, np.array([row]))[0].sum(axis=1).mean()
        return float(total - self.deviance)

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """The columns ``central``, ``lower`` and ``upper`` for each parameter."""
        require_level(level)
        draws = np.dstack(list(self._by_row.values()))
        shares = {"central": 0.5, "lower": (1 - level) / 2, "upper": (1 + level) / 2}
        cells = {name: np.quantile(draws, share, axis=0).ravel() for name, share in shares.items()}
        return pd.DataFrame(cells, self._cells.index_with(parameter=list(self._by_row)))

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

    def _with_values(self, ages: AgeGroups, values: dict[str, Floats]) -> Measured:
        columns = {name: cells[:, None] for name, cells in values.items()}
        return lambda measure: self._curve._schedule(ages, measure)(columns, None)

    def _measured(self, ages: AgeGroups) -> Measured:
        return self._with_values(ages, self._medians)

    def _drawn(self, ages: AgeGroups, row: int) -> Measured:
        every = -(-self._flat[:, :, 0].size // _DRAWS_FOR_LIMITS)
        return self._with_values(
            ages, {k: cells[::every, row] for k, cells in self._by_row.items()}
        )

    def _limits(self, ages: AgeGroups, quantity: Quantity, level: float) -> tuple[Floats, Floats]:
        tails = [(1 - level) / 2, (1 + level) / 2]
        rows = range(len(self._cells.present))
        lower, upper = np.stack(
            [np.quantile(quantity(self._drawn(ages, r)), tails, axis=0) for r in rows], 1
        )
        return lower, upper

    def _table_ages(self) -> AgeGroups:
        return self._curve._table_ages(self._cells.ages)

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

    def _checked(self) -> "PosteriorFit":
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
            f"{self._chains.divergences} draws diverged."
        ]
