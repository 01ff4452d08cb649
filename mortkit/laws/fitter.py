"""The one fitter behind the laws and Brass's model: a curve by age, with a few parameters.

``AgeModel._fit`` has the steps. The search itself is Fisher scoring: from a start, it adds the
inverse of the information times the slope of the log-likelihood, until that gains nothing.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.data.selection import along_diagonals, is_band_of_cohorts
from mortkit.errors import (
    ConvergenceWarning,
    DataError,
    require_choice,
    require_count,
    require_seed,
    warn,
)
from mortkit.fitting.model import Model
from mortkit.fitting.observations import LIKELIHOODS, Observations, as_data, observe
from mortkit.laws.covariates import CovariateDesign, design_for, require_separable
from mortkit.laws.fit import CurveFit
from mortkit.laws.search import Bounds, ParameterSpace, Search
from mortkit.lifetables import OPEN_AGE, warn_if_last_age_looks_open
from mortkit.numerics.arrays import Bools, Ints
from mortkit.numerics.fisher_scoring import Optimum
from mortkit.parallel import map_pieces, report_failures

# From parameters by name, and the log of any factor on the hazard, to a value for each age group.
Schedule = Callable[[dict[str, Any], Any], Any]

_EFFECT_BOUNDS = (-10.0, 10.0)
_WORK_IN_A_PIECE = 3000  # groups times starts times parameters


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class AgeModel(Model, ABC):
    _shared_settings: ClassVar[str] = """
    likelihood : str, optional
        ``"poisson"``, ``"binomial"``, ``"least-squares"`` on the log rates, or
        ``"least-squares-rates"``. By default Poisson, or least squares if there is no exposure.
    method : {{"auto", "local", "global"}}
        ``"local"`` is Fisher scoring and ``"global"`` differential evolution. The default tries the
        second if the first fails.
    fixed : dict, optional
        Parameters to hold at given values.
    overdispersion : bool, default True
        Widen the standard errors if the deaths scatter more than the likelihood allows.
    max_iterations : int, default 300
    seed : int, default 0
        For the searches that draw random numbers.
    """
    bounds: ClassVar[Bounds]

    likelihood: str | None = None
    method: str = "auto"
    fixed: Mapping[str, float] = field(default_factory=dict)
    overdispersion: bool = True
    max_iterations: int = 300
    seed: int | None = 0

    def __post_init__(self) -> None:
        require_choice("likelihood", self.likelihood, [None, *LIKELIHOODS])
        require_choice("method", self.method, ["auto", "local", "global"])
        require_count("max_iterations", self.max_iterations, least=1)
        require_seed(self.seed)
        if not isinstance(self.fixed, Mapping | pd.Series):
            raise DataError(f"fixed is {self.fixed!r}. Give a dict, such as {{'b': 0.1}}.")
        object.__setattr__(self, "fixed", dict(self.fixed.items()))

    def __str__(self) -> str:
        shown = [name for name in ("covariates", "fixed") if getattr(self, name, None)]
        settings = ", ".join(f"{name}={getattr(self, name)!r}" for name in shown)
        return type(self).__name__ + f"({settings})" * bool(settings)

    @abstractmethod
    def _schedule(self, ages: AgeGroups, measure: str, xp: Any = np) -> Schedule:
        """The function for each group's "rate" or added-up "hazard", on the array library xp."""

    @abstractmethod
    def _starts(self, observations: Observations, design: CovariateDesign) -> list[dict[str, Any]]:
        """Starting values to try. Each is a number, or one number for each group."""

    def _covariates(self) -> Sequence[str]:
        return ()

    def _table_ages(self, data: AgeGroups) -> AgeGroups:
        return data.singles_to(OPEN_AGE)

    def _is_asked_to_complete(self, data: Schedules) -> bool:
        """Whether the data are so few that the user has plainly chosen to trust the model."""
        return False

    def _default_likelihood(self, data: Schedules) -> str:
        return "least-squares" if data.exposure is None else "poisson"

    def _unsuited(self, observations: Observations, design: CovariateDesign) -> tuple[Any, str]:
        """Flag the groups whose ages cannot settle this model, and say why."""
        return False, ""

    def _result(self, *parts: Any) -> CurveFit:
        return CurveFit(self, *parts)

    def fit(self, data: MortalityData | pd.DataFrame, *, n_jobs: int | None = None) -> Any:
        """Fit the model to each population and year of the data.

        Parameters
        ----------
        data : MortalityData or tidy DataFrame
            After ``select(cohort=[...])``, each cohort is fitted instead of each year.
            Cells that are missing or have no exposure are left out, and the summary says so.
        n_jobs : int, optional
            The number of workers for many groups, as in joblib. The result does not depend on it.

        Warns
        -----
        DataWarning
            A group with no deaths, or with fewer ages than there are parameters, is left out of the
            fit and of its ``data``. If that leaves none, it is a DataError.
        """
        data = as_data(data)
        if not self._covariates() and is_band_of_cohorts(data._schedules):
            data = data._holding(along_diagonals(data._schedules))
        warn_if_last_age_looks_open(self, data._schedules)
        left_out: list[str] = []
        count = 0
        while True:
            try:
                return self._fit(data, n_jobs, left_out, count)
            except _Unfit as unfit:
                cells, count = data._schedules, count or unfit.groups
                left_out += unfit.reasons
                if unfit.rows.all():
                    raise DataError(left_out[0]) from None
                data = data._holding(
                    cells.take(~unfit.rows, np.any(cells.present[~unfit.rows], axis=0))
                )

    def _fit(self, data: MortalityData, n_jobs: int | None, left_out: list[str], of: int) -> Any:
        cells = data._schedules
        # 1. The likelihood: by default, D ~ Poisson(E m) at each age.
        observations = observe(cells, self.likelihood or self._default_likelihood(cells))
        # 2. The parameters, and which rows of the data share them.
        design = design_for(cells, self._covariates())
        space = self._space(design)
        _require_enough(self, observations, design, space)
        unsuited, why = self._unsuited(observations, design)
        # 3. The maximum, with the information there. Its inverse gives the standard errors.
        best = self._optimum(
            observations, design, space, "local" if np.any(unsuited) else self.method, n_jobs
        )
        if left_out:
            report_failures(left_out, of, "groups")
        if not np.any(unsuited):
            why = (
                f"it reached the limit of max_iterations={self.max_iterations}. Raise the limit, "
                "or fit a model with fewer parameters."
            )
        failed = ~best.converged | unsuited
        problem = ""
        if failed.any():
            problem = f"{self} did not converge for {design.groups.name_rows(failed)}: {why}"
            warn(problem, ConvergenceWarning)
        best = replace(best, converged=~failed)
        fit = self._result(data, observations, design, space, best, problem, left_out)
        if not problem:
            fit._warn_of_bounds()
        return fit

    def _space(self, design: CovariateDesign) -> ParameterSpace:
        bounds = {**self.bounds, **{effect.name: _EFFECT_BOUNDS for effect in design.effects}}
        for name, value in self.fixed.items():
            require_choice(f"parameter of {type(self).__name__}", name, bounds)
            require_within(name, value, bounds[name])
        return ParameterSpace(bounds, self.fixed)

    def _optimum(
        self,
        observations: Observations,
        design: CovariateDesign,
        space: ParameterSpace,
        method: str,
        n_jobs: int | None,
    ) -> Optimum:
        count = len(design.groups.present)
        if not space.free:
            nothing = np.empty((count, 0))
            return Optimum(
                nothing, np.zeros(count), np.empty((count, 0, 0)), np.ones(count, dtype=bool)
            )
        # Start from rough values, such as those of a line through the log rates.
        no_effect = {effect.name: 0 for effect in design.effects}
        with np.errstate(all="ignore"):
            attempts = [
                space.vectors(no_effect | start, count)
                for start in self._starts(observations, design)
            ]
        starts = np.stack(attempts, axis=1)
        observed, size = (
            design.packed(cells).reshape(count, -1)
            for cells in (observations.likelihood.observed, observations.likelihood.size)
        )
        covariates = design.packed(design.covariates(observations.data.ages.start))
        schedule = self._schedule(observations.data.ages, observations.measure)
        shape = (covariates.shape[1], len(observations.data.ages.start))

        def means(vectors: Any, groups: Ints) -> Any:
            """The rates m(x) that some parameters give, on the scale of the likelihood."""
            values = space.values(vectors[:, :, None])
            factor = (
                design.log_factor(values, covariates[groups][:, None]) if design.effects else None
            )
            cells = observations.mean(schedule(values, factor))
            if cells.shape[2:] != shape:
                cells = np.broadcast_to(cells, (*vectors.shape[:2], *shape))
            return cells.reshape(*vectors.shape[:2], -1)

        # A sum of squares has no natural unit, so its tolerance follows the size of the data.
        tolerance = (
            1e-7
            if observations.are_counts
            else 1e-13 * float(np.square(observed).sum(axis=1).min())
        )
        # Climb from each start, for many years or populations at once, and keep the best.
        likelihood = type(observations.likelihood)(observed, size)
        search = Search(
            means, likelihood, space.box, tolerance, method, self.max_iterations, self.seed
        )
        per_piece = 1 if method == "global" else max(1, _WORK_IN_A_PIECE // starts[0].size)
        pieces = [
            np.arange(first, min(first + per_piece, count)) for first in range(0, count, per_piece)
        ]
        optima = map_pieces(partial(search.run, starts), pieces, n_jobs)
        best = Optimum(
            *(np.concatenate([getattr(p, f.name) for p in optima]) for f in fields(Optimum))
        )
        _refuse_groups(
            design,
            ~np.isfinite(best.deviance),
            lambda table, _: (
                f"{self} gives no finite, positive rates for {table}. Check its formula, its "
                "bounds and the data's ages."
            ),
        )
        return best


@dataclass(eq=False)
class _Unfit(Exception):
    """Some groups cannot be fitted, and the search starts again without their rows."""

    rows: Bools
    reasons: list[str]
    groups: int


def _refuse_groups(design: CovariateDesign, bad: Bools, reason: Callable[[str, int], str]) -> None:
    if bad.any():
        reasons = [
            reason(f"the table{design.groups.describe_row(at)}", at)
            for at in np.flatnonzero(bad).tolist()
        ]
        raise _Unfit(bad[design.group], reasons, len(bad))


def require_within(name: str, value: object, bounds: tuple[float, float]) -> None:
    if not (isinstance(value, Real) and bounds[0] <= float(value) <= bounds[1]):
        raise DataError(
            f"The parameter {name} is {value!r}. Give a number from {bounds[0]:g} to {bounds[1]:g}."
        )


def _require_enough(
    model: AgeModel, observations: Observations, design: CovariateDesign, space: ParameterSpace
) -> None:
    used = design.packed(observations.used).any(axis=1)
    ages, needed = used.sum(axis=1), sum(name in model.bounds for name in space.free)
    any_deaths = (
        observations.likelihood.observed
        if observations.are_counts
        else observations.data.rates() != 0
    )
    _refuse_groups(
        design,
        (design.totals(any_deaths.sum(axis=1)) == 0) & (needed > 0) & (ages > 0),
        lambda table, _: (
            f"There are no deaths at all in {table}, so {model} has nothing to fit. "
            "Pool years or populations, or select others."
        ),
    )
    _refuse_groups(
        design,
        ages < max(needed, 1),
        lambda table, row: (
            f"{model} has {needed} parameters, but {table} has only {ages[row]} "
            f"age{'s' * int(ages[row] != 1)} with data. Select more ages or other years, or fit a "
            "simpler model."
        ),
    )
    if design.effects:
        require_separable(design, observations.data.ages.start, observations.used)
