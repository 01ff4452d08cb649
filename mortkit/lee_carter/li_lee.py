"""Li and Lee's model, in which several populations share a trend."""

from dataclasses import dataclass, field

import numpy as np

from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, require_choice
from mortkit.fitting.observations import require_one_population
from mortkit.lee_carter.model import LeeCarter, PoissonOrSvd
from mortkit.lee_carter.newton import FamilyEstimate
from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.predictor import Parameters
from mortkit.lee_carter.structure import FREE, ModelStructure, population
from mortkit.numerics.likelihoods import Likelihood


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LiLee(PoissonOrSvd):
    r"""Li and Lee's model, in which several populations share a trend and never drift apart.

    ``bx`` and ``kt`` have a column ``"common"``, and one for each population.

    Parameters
    ----------
    across : str, default "sex"
        The dimension that holds the populations. A total among them is not pooled with the rest.
    method : {"poisson", "svd"}
        As for :class:`LeeCarter`. Without exposure, pooling takes the mean of the log rates.
    {shared settings}

    Notes
    -----
    For population :math:`j`,

    .. math::

       \ln m_{j,x,t} = a_{j,x} + B_x K_t + b_{j,x} k_{j,t}.

    ``_estimate`` fits Lee-Carter to the pooled populations for :math:`B` and :math:`K`, and then to
    what each has left. In a forecast :math:`K` is a random walk with drift, and each :math:`k_j`
    returns to 0 as an AR(1). See :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Li and Lee (2005). *Demography* 42, 575-594.

    Examples
    --------
    >>> import mortkit as mk
    >>> future = mk.LiLee(across="sex").fit(mk.datasets.load("denmark")).forecast(horizon=50)
    >>> future.life_expectancy(0, year=2060).round(1).to_dict()
    {'female': 87.3, 'male': 83.8}
    """

    across: str = field(default="sex", kw_only=False)

    @property
    def _structure(self) -> ModelStructure:
        return ModelStructure([FREE], static=True, constraints={"kt": 0})

    def _require_populations(self, cells: Schedules) -> None:
        dims = [name for name in cells.labels if name not in ("year", "cohort")]
        if dims:
            require_choice("dimension to fit across", self.across, dims)
        if not dims or len(set(cells.labels[self.across][~cells.totals(self.across)])) < 2:
            raise DataError(
                f"{self} needs at least two populations by {self.across}, apart from any total. "
                "Keep that dimension in the data, or fit mk.LeeCarter."
            )
        require_one_population(self, cells, but=self.across)

    def _estimate(self, panel: Panel, likelihood: Likelihood) -> FamilyEstimate:
        groups = panel.calendar.groups
        single = LeeCarter(method=self.method, max_iterations=self.max_iterations)
        # 1. B and K are those of the pooled populations.
        common = single._terms_of(panel, self._pooled(panel, likelihood), self)
        shared = common.params.take(0)
        # 2. Each population's a, b and k are fitted with B K held fixed.
        own = [
            single._terms_of(panel, population(likelihood, group), self, shared.kt @ shared.bx)
            for group in range(len(groups.present))
        ]
        params = Parameters(*map(np.concatenate, zip(*(one.params for one in own), strict=True)))
        first = common.params.take([0] * len(own))
        params = params._replace(
            bx=np.concatenate([first.bx, params.bx], axis=1),
            kt=np.concatenate([first.kt, params.kt], axis=2),
        )
        names = ["the pooled populations", *groups.labels[self.across]]
        faults = [
            f"for {name}, {one.fault}"
            for name, one in zip(names, [common, *own], strict=True)
            if one.fault
        ]
        count = sum(one.n_params for one in [common, *own]) - len(shared.ax)
        return FamilyEstimate(params, count, fault=faults[0] if faults else "")

    def _pooled(self, panel: Panel, likelihood: Likelihood) -> Likelihood:
        cells, members = panel.observations.data, ~panel.calendar.groups.totals(self.across)
        observed, size = likelihood.observed[members], likelihood.size[members]
        exposure = cells.exposure
        if exposure is None:
            return type(likelihood)(observed.mean(axis=0), size[0])
        exposure = exposure.reshape(len(members), -1, size.shape[2])[members][:, panel.years]
        if self.method == "svd":
            exposure = np.where(np.isnan(exposure).any(axis=0), 1, exposure)
            rates = (np.exp(observed) * exposure).sum(axis=0) / exposure.sum(axis=0)
            return type(likelihood)(np.log(rates), size[0])
        # A sum that lacks one population would jump to the level of the others.
        whole = ((size > 0) | (exposure == 0)).all(axis=0)
        return type(likelihood)(observed.sum(axis=0) * whole, size.sum(axis=0) * whole)
