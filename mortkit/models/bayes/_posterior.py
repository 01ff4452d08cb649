"""The result of a Bayesian fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortkit._errors import require_level
from mortkit.data._ages import AgeGroups
from mortkit.models._age_fit import AgeFit
from mortkit.models._age_model import AgeModel
from mortkit.models._modelled import Measured, Quantity
from mortkit.models.bayes._diagnostics import Diagnosed
from mortkit.models.bayes._sampling import Chains
from mortkit.numerics._arrays import Floats

_DRAWS_FOR_LIMITS = 2000


@dataclass(frozen=True, eq=False, repr=False)
class PosteriorFit(Diagnosed, AgeFit):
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
