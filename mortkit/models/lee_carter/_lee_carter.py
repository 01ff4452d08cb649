"""The Lee-Carter model."""

from dataclasses import dataclass
from typing import Any

from mortkit._errors import DataError, require_choice, require_count
from mortkit.data._schedules import Schedules
from mortkit.models._observations import Observations
from mortkit.models.lee_carter import _svd
from mortkit.models.lee_carter._model import FamilyModel, observe_logs
from mortkit.models.lee_carter._panel import Panel, each
from mortkit.models.lee_carter._recipe import FREE, Estimate, Recipe, maximised, population
from mortkit.numerics._arrays import Floats
from mortkit.numerics._likelihoods import Likelihood


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ByEitherMethod(FamilyModel):
    """Free period terms, which can come from the likelihood or from the SVD."""

    method: str = "poisson"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("method", self.method, ["poisson", "svd"])
        if self.method == "svd" and (self.link != "log" or self.clip):
            raise DataError('method="svd" takes every log rate, so it has no link= and no clip=.')

    def _panel(self, cells: Schedules, weights: Any) -> Panel:
        if self.method == "svd" and weights is not None:
            raise DataError(
                'method="svd" weighs all cells alike. For weights, use method="poisson".'
            )
        return super()._panel(cells, weights)

    def _observe(self, cells: Schedules) -> Observations:
        if self.method == "svd":
            _svd.require_logarithms(cells)
            return observe_logs(cells)
        if cells.exposure is None and self.link == "log":
            raise DataError(
                f"{self} fits deaths and exposure by Poisson likelihood, and these data hold only "
                'rates. Give method="svd", which fits their logarithms.'
            )
        return super()._observe(cells)

    def _terms_of(
        self, panel: Panel, likelihood: Likelihood, offset: Floats | float = 0
    ) -> Estimate:
        problem = self._recipe.problem(panel, likelihood, offset)
        if self.method == "poisson":
            return maximised(problem, panel, self, self.max_iterations)
        parts = _svd.decomposed(problem.model, likelihood.observed, self)
        return Estimate(each(parts, None), problem.n_params, problem)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LeeCarter(ByEitherMethod):
    r"""Lee and Carter (1992): :math:`\log m_{x,t} = a_x + b_x k_t`, with sum(b) = 1 and sum(k) = 0.

    It also takes the last four settings of :class:`AgePeriodCohort`.

    Parameters
    ----------
    method : {"poisson", "svd"}
        Maximum likelihood, which needs exposure and accepts zero deaths; or least squares on the
        log rates, by singular value decomposition.
    terms : int, default 1
        The number of products b k. They are orthogonal. In later ones, sum(abs(b)) = 1.
    adjust : {None, "deaths", "e0"}
        After the SVD, move each year's first k until the model gives that year's deaths, or its
        life expectancy at the first age. For the second, the last age counts as open.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male")
    >>> future = LeeCarter().fit(men).forecast(horizon=40, seed=1)
    >>> future.life_expectancy(65, cohort=1947, level=0.9).round(1).to_dict()
    {'central': 18.3, 'lower': 17.6, 'upper': 18.9}
    """

    terms: int = 1
    adjust: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("terms", self.terms, least=1)
        require_choice("adjust", self.adjust, [None, "deaths", "e0"])
        if self.adjust and self.method != "svd":
            raise DataError('adjust= is a second step after the SVD. Give method="svd" too.')

    @property
    def _recipe(self) -> Recipe:
        return Recipe([FREE] * self.terms, static=True, constraints={"kt": 0})

    def _estimate(self, panel: Panel, likelihood: Likelihood) -> Estimate:
        estimate = self._terms_of(panel, population(likelihood))
        if self.adjust is None:
            return estimate
        parts = _svd.adjusted(each(estimate.parts, 0), likelihood.observed[0], panel, self.adjust)
        return Estimate(each(parts, None), estimate.n_params)
