"""The draws of a Bayesian fit, and whether they can be trusted."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from mortkit._errors import ConvergenceWarning, warn
from mortkit.models.bayes._sampling import Chains, require_numpyro
from mortkit.numerics._arrays import Floats

MOST_RHAT, LEAST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005


class Diagnosed(ABC):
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
            f"{self._chains.divergences} draws diverged."
        ]
