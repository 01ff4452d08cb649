"""The one fitter behind Lee-Carter and its relatives."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.schedules import Schedules
from mortkit.errors import (
    ConvergenceWarning,
    DataError,
    require_choice,
    require_count,
    warn,
)
from mortkit.fitting.calendar import Calendar
from mortkit.fitting.model import Model
from mortkit.fitting.observations import Observations, as_data, observe, require_one_population
from mortkit.fitting.rates import LINKS
from mortkit.lee_carter.fit import FamilyFit
from mortkit.lee_carter.newton import FamilyEstimate, maximised
from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.structure import (
    Constraint,
    Loading,
    ModelStructure,
    population,
    with_functions_whole,
)
from mortkit.lifetables import warn_if_last_age_looks_open
from mortkit.numerics.likelihoods import Likelihood

_NOT_IN_THE_NAME = ("max_iterations", "overdispersion", "clip")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FamilyModel(Model, ABC):
    _shared_settings: ClassVar[str] = """
    link : {{"log", "logit"}}, default "{model.link}"
        Model the log of ``mx`` with Poisson deaths, or the logit of ``qx`` with binomial deaths.
    clip : int, default {model.clip}
        Leave out this many of the oldest cohorts and of the youngest, which have few cells.
    overdispersion : bool, default True
        Widen the standard errors by Pearson's dispersion, if it is above 1.
    max_iterations : int, default 100
    """
    _forecasts: ClassVar[bool] = True

    link: str = "log"
    clip: int = 0
    overdispersion: bool = True
    max_iterations: int = 100

    def __post_init__(self) -> None:
        require_choice("link", self.link, LINKS)
        require_count("clip", self.clip, least=0)
        require_count("max_iterations", self.max_iterations, least=1)

    def __str__(self) -> str:
        changed = [
            f"{setting.name}={getattr(self, setting.name)!r}"
            for setting in fields(self)
            if setting.name not in _NOT_IN_THE_NAME
            and getattr(self, setting.name) != setting.default
        ]
        return type(self).__name__ + f"({', '.join(changed)})" * bool(changed)

    @property
    @abstractmethod
    def _structure(self) -> ModelStructure: ...

    def fit(self, data: MortalityData | pd.DataFrame, *, weights: Any = None) -> FamilyFit:
        """Fit the model to one population over at least three years, which may be unevenly spaced.

        Parameters
        ----------
        data : MortalityData or tidy DataFrame
            Cells that are missing or have no exposure are left out, and the summary says so.
        weights : DataFrame, array or function, optional
            A number from 0 up for each cell, shaped like ``data.rates``, or a function of age and
            year. It multiplies the cell's deaths and exposure, so 0 leaves the cell out.

        Raises
        ------
        DataError
            For several populations, or for an age, year or cohort without deaths.
        """
        data = as_data(data)
        panel = self._panel(data._schedules, weights)
        self._require_enough(panel)
        estimate = self._estimate(panel, panel.likelihood)
        if estimate.fault:
            warn(f"{self} did not converge: {estimate.fault}", ConvergenceWarning)
        elif estimate.caveat:
            warn(estimate.caveat)
        fit = FamilyFit(self, data, panel.as_given, panel, estimate)
        fit._warn_of_missing_years()
        return fit

    def _panel(self, cells: Schedules, weights: Any) -> Panel:
        self._require_populations(cells)
        calendar, observations = Calendar.of(cells, self, fill=True), self._observe(cells)
        warn_if_last_age_looks_open(self, cells)
        panel = Panel.of(calendar, observations)
        if weights is not None:
            panel = panel.weighted(weights)
        is_cut = self._needs_closed_ages and cells.ages.is_open and len(cells.ages.start) > 1
        if self.clip:
            panel = panel.clipped(self.clip, closed_only=is_cut)
        return panel.without_open_group() if is_cut else panel

    @property
    def _needs_closed_ages(self) -> bool:
        return self._structure.needs_closed_ages

    def _require_enough(self, panel: Panel) -> None:
        structure = self._structure
        per_age = structure.static + structure.free + structure.free_cohort
        panel.require_enough(self, per_age, len(structure.period), structure.cohort is not None)

    def _require_populations(self, cells: Schedules) -> None:
        require_one_population(self, cells)

    def _observe(self, cells: Schedules) -> Observations:
        if self.link == "log":
            return observe_logs(cells) if cells.exposure is None else observe(cells, "poisson")
        self._require_closed(cells)
        return observe(cells, "least-squares-odds" if cells.exposure is None else "binomial")

    def _require_closed(self, cells: Schedules) -> None:
        if cells.ages.is_open:
            raise DataError(
                f'link="logit" is for the probability of dying, which is 1 in the open group '
                f"{cells.ages.label(-1)}. Select the ages below it, or use the log link."
            )

    def _estimate(self, panel: Panel, likelihood: Likelihood) -> FamilyEstimate:
        """``likelihood`` is the panel's own, or one with redrawn deaths."""
        problem = self._structure.problem(panel, population(likelihood))
        return maximised(problem, panel, self, self.max_iterations)


def observe_logs(cells: Schedules) -> Observations:
    """Least squares on the log rates, also where the data came as probabilities."""
    rates = (
        cells if cells.has_rates else replace(cells, values={**cells.values, "mx": cells.rates()})
    )
    return observe(rates, "least-squares")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AgePeriodCohort(FamilyModel):
    r"""A model of your own, from terms for age, period and cohort.

    Parameters
    ----------
    period : list
        The loading :math:`b_x` of each period term: a number, a function of the array of ages, or
        ``"free"`` to estimate it. Free ones come first, and are scaled for you.
    static : bool, default True
        Whether there is an :math:`a_x`.
    cohort : number, function or "free", optional
        The loading of a cohort term.
    constraints : dict
        For ``"kt"`` (every period term), ``"kt1"``, ``"kt2"`` and so on, or ``"gc"``. A number
        rules out a polynomial of that degree: 0 makes the values sum to 0, and 1 also removes their
        linear trend. A function of the years gives weights, with which they must sum to 0.
    name : str, optional
        For summaries and tables.
    {shared settings}

    Notes
    -----
    .. math::

       \ln m_{x,t} = a_x + \sum_i b^{(i)}_x k^{(i)}_t + b^{(0)}_x g_{t-x}

    Every named model of the family is a choice of these terms and constraints. With exposure the
    fit is by likelihood, and without it by least squares. Its steps are in
    ``lee_carter/newton.py``. See :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Villegas, Kaishev and Millossovich (2018). *Journal of Statistical Software* 84(3).

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> tilted = mk.AgePeriodCohort(period=[1, lambda age: age - 72], constraints={"kt": 0})
    >>> tilted.fit(men).n_params  # 35 ages, 2 x 39 years, and 2 constraints
    111
    """

    period: Sequence[Loading]
    static: bool = True
    cohort: Loading | None = None
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    name: str = "AgePeriodCohort"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._structure.check()
        object.__setattr__(self, "period", tuple(self.period))
        object.__setattr__(self, "constraints", dict(self.constraints))

    def __str__(self) -> str:
        return str(self.name)

    @property
    def _title(self) -> str:
        return repr(self) if self.name == "AgePeriodCohort" else str(self)

    def __getstate__(self) -> dict[str, Any]:
        return with_functions_whole(self)

    @property
    def _structure(self) -> ModelStructure:
        return ModelStructure(self.period, bool(self.static), self.cohort, self.constraints)
