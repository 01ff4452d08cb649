"""The Lee-Carter model: by SVD, with the second step that adjusts k, or by Poisson likelihood."""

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
from mortkit.lee_carter.newton import BilinearProblem, FamilyEstimate, maximised
from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.predictor import Parameters, normalised
from mortkit.lee_carter.structure import FREE, ModelStructure, population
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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LeeCarter(PoissonOrSvd):
    r"""The Lee-Carter model: each age follows one index of time, at a pace of its own.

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
    {shared settings}

    Notes
    -----
    .. math::

       \ln m_{x,t} = a_x + b_x k_t, \qquad \sum_x b_x = 1, \qquad \sum_t k_t = 0

    By SVD, in ``_by_svd``, :math:`a_x` is each age's mean log rate, and :math:`b_x` and :math:`k_t`
    are the first singular vectors of what is left. By likelihood, in ``_by_poisson``, the deaths
    are Poisson with the mean :math:`\hat D_{x,t} = E_{x,t} \, e^{a_x + b_x k_t}`, and the fit
    maximises

    .. math::

       \ell = \sum_{x,t} \left[ D_{x,t} (a_x + b_x k_t) - \hat D_{x,t} \right].

    The steps of Newton's method are in ``lee_carter/newton.py``. :meth:`FamilyFit.forecast` carries
    :math:`k_t` on. See :doc:`Chapter 8 </chapters/08-lee-carter>`.

    References
    ----------
    - Lee and Carter (1992). *Journal of the American Statistical Association* 87, 659-671.
    - Brouhns, Denuit and Vermunt (2002). *Insurance: Mathematics and Economics* 31, 373-393.
    - Lee and Miller (2001). *Demography* 38, 537-549.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male")
    >>> future = mk.LeeCarter().fit(men).forecast(horizon=40, seed=1)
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
        estimate = self._terms_of(panel, population(likelihood), self)
        if self.adjust is None:
            return estimate
        params = adjusted(estimate.params.take(0), likelihood.observed[0], panel, self.adjust)
        return FamilyEstimate(params.take(None), estimate.n_params)

    def _terms_of(
        self, panel: Panel, likelihood: Likelihood, name: object, offset: Floats | float = 0
    ) -> FamilyEstimate:
        """a, b and k for one table with years down and ages across, on top of any ``offset``."""
        problem = self._structure.problem(panel, likelihood, offset)
        if self.method == "svd":
            return self._by_svd(problem, name)
        return self._by_poisson(problem, panel, name)

    def _by_svd(self, problem: BilinearProblem, name: object) -> FamilyEstimate:
        log_rates = problem.likelihood.observed - problem.model.offset
        # 1. a(x) is each age's mean over the years.
        ax = log_rates.mean(axis=0)
        # 2. What is left is U S V'. The product k(t) b(x) that is nearest to it comes from the
        #    first column of U and the first row of V'.
        left, sizes, right = np.linalg.svd(log_rates - ax, full_matrices=False)
        if (rank := np.count_nonzero(sizes > 1e-10)) < self.terms:
            raise DataError(
                f"{name} needs {self.terms} independent patterns of change over the years, and "
                f"these rates have {rank}. Check the data, or ask for fewer terms."
            )
        bx, kt = right[: self.terms], left[:, : self.terms] * sizes[: self.terms]
        # 3. Divide b by its sum, and multiply k by it. The sum of k is 0 already.
        params = normalised(problem.model, Parameters(ax, bx, kt, b0x=0 * ax, gc=np.zeros(0)))
        return FamilyEstimate(params.take(None), problem.n_params, problem)

    def _by_poisson(self, problem: BilinearProblem, panel: Panel, name: object) -> FamilyEstimate:
        """At the maximum, the misses D - E exp(a + b k) add up to 0 in three ways.

        They do so over the years at each age, which settles a(x); over the years with the weights
        k(t), which settles b(x); and over the ages with the weights b(x), which settles k(t). The
        book improves the three in turn. Here Newton's method moves them all at once, from a start
        by least squares.
        """
        return maximised(problem, panel, name, self.max_iterations)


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
            # k <- k + miss / slope, with the slope from a small nudge to k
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
