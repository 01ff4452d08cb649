"""The Lee-Carter model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortkit.data.checks import require_no_gaps
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, require_choice, require_count
from mortkit.fitting.observations import Observations
from mortkit.fitting.rates import PredictedRates
from mortkit.lee_carter.family import FamilyModel, observe_logs
from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.predictor import BilinearPredictor, Parameters, normalised
from mortkit.lee_carter.structure import FREE, FamilyEstimate, ModelStructure, maximised, population
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Likelihood


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PoissonOrSvd(FamilyModel):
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
            require_logarithms(cells)
            return observe_logs(cells)
        if cells.exposure is None and self.link == "log":
            raise DataError(
                f"{self} fits deaths and exposure by Poisson likelihood, and these data hold only "
                'rates. Give method="svd", which fits their logarithms.'
            )
        return super()._observe(cells)

    def _terms_of(
        self, panel: Panel, likelihood: Likelihood, offset: Floats | float = 0
    ) -> FamilyEstimate:
        problem = self._structure.problem(panel, likelihood, offset)
        if self.method == "poisson":
            return maximised(problem, panel, self, self.max_iterations)
        params = decomposed(problem.model, likelihood.observed, self)
        return FamilyEstimate(params.take(None), problem.n_params, problem)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LeeCarter(PoissonOrSvd):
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
    def _structure(self) -> ModelStructure:
        return ModelStructure([FREE] * self.terms, static=True, constraints={"kt": 0})

    def _estimate(self, panel: Panel, likelihood: Likelihood) -> FamilyEstimate:
        estimate = self._terms_of(panel, population(likelihood))
        if self.adjust is None:
            return estimate
        params = adjusted(estimate.params.take(0), likelihood.observed[0], panel, self.adjust)
        return FamilyEstimate(params.take(None), estimate.n_params)


def require_logarithms(cells: Schedules) -> None:
    rates = cells.rates()
    way_out = (
        'Use method="poisson", which accepts such cells, or group the ages first with '
        "data.group_ages() or data.with_open_age()."
        if cells.exposure is not None
        else 'Select other ages or years, or supply deaths and exposure and use method="poisson".'
    )
    cells.refuse(
        rates == 0,
        lambda place, _: (
            f'The death rate at {place} is 0, and method="svd" takes its logarithm. {way_out}'
        ),
    )
    cells.refuse(
        np.isnan(rates) & ~np.isnan(rates).all(axis=1, keepdims=True),
        lambda place, _: (
            f'The death rate at {place} is missing, and method="svd" needs them all. {way_out}'
        ),
    )


def decomposed(model: BilinearPredictor, log_rates: Floats, name: object) -> Parameters:
    rest = log_rates - model.offset
    ax, terms = rest.mean(axis=0), model.free
    left, sizes, right = np.linalg.svd(rest - ax, full_matrices=False)
    if (rank := np.count_nonzero(sizes > 1e-10)) < terms:
        raise DataError(
            f"{name} needs {terms} independent patterns of change over the years, and these rates "
            f"have {rank}. Check the data, or ask for fewer terms."
        )
    return normalised(
        model, Parameters(ax, right[:terms], left[:, :terms] * sizes[:terms], 0 * ax, np.zeros(0))
    )


def adjusted(params: Parameters, log_rates: Floats, panel: Panel, to: str) -> Parameters:
    """Newton's method, in every year at once. Afterwards k is centred again."""
    measure = _log_deaths(panel) if to == "deaths" else _log_expectancy(panel)
    target, fitted, bx = measure(log_rates), params.ax + params.kt @ params.bx, params.bx[0]
    shift, nudge, most = np.zeros(len(fitted)), 1e-6 / np.abs(bx).max(), 0.5 / np.abs(bx).max()
    with np.errstate(all="ignore"):
        for _ in range(50):
            here, there = (measure(fitted + np.outer(shift + by, bx)) for by in (0, nudge))
            if (matched := np.abs(target - here) < 1e-12).all():
                kt = params.kt.copy()
                kt[:, 0] += shift - shift.mean()
                return params._replace(ax=params.ax + shift.mean() * bx, kt=kt)
            shift += np.clip((target - here) * nudge / (there - here), -most, most)
    raise DataError(
        f"No value of kt gives the {to} of {panel.calendar.years[panel.years][matched.argmin()]}, "
        'because bx has both signs. Use adjust=None, or method="poisson".'
    )


def _log_deaths(panel: Panel) -> Callable[[Floats], Floats]:
    cells = panel.observations.data
    _, exposure = cells.deaths_and_exposure('adjust="deaths"')
    cells.refuse(
        np.isnan(exposure) & panel.observations.used,
        lambda place, _: f'The exposure at {place} is missing, and adjust="deaths" needs it.',
    )
    return lambda log_rates: np.log((exposure[panel.years] * np.exp(log_rates)).sum(axis=1))


def _log_expectancy(panel: Panel) -> Callable[[Floats], Floats]:
    groups = panel.calendar.groups
    require_no_gaps(replace(groups, present=groups.present | True), 'adjust="e0" needs every age.')
    ages, female = (
        replace(groups.ages, width=np.append(groups.ages.width[:-1], np.inf)),
        groups.intervals().female,
    )
    return lambda log_rates: np.log(
        PredictedRates(ages, log_rates, "log", ages, female).risks().expectancy()[:, 0]
    )
