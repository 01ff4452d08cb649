"""Higgins's regression surface."""

import re
from dataclasses import KW_ONLY, dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, require_choice, require_level, warn
from mortkit.fitting.observations import (
    Observations,
    as_data,
    observe,
    observe_log_odds,
    require_one_population,
)
from mortkit.numerics.threads import one_thread
from mortkit.surfaces.elimination import Dropped, eliminated
from mortkit.surfaces.estimation import RegressionProblem
from mortkit.surfaces.formula import Formula, parsed
from mortkit.surfaces.formula_surface import FormulaTerms
from mortkit.surfaces.regression_fit import RegressionFit
from mortkit.surfaces.settings import SurfaceModel
from mortkit.surfaces.surface import places


@dataclass(frozen=True, eq=False, repr=False)
class RegressionSurface(SurfaceModel):
    r"""The logit of ``qx`` as a formula in ``age``, ``year`` and ``cohort``.

    A formula is Python code, and runs with your rights. Never take one from a file or a person
    that you do not trust. :doc:`/reference/surfaces` lists what it may hold.

    Parameters
    ----------
    formula : str
        Such as ``"poly(age, 4) * year + bump(year, 1972, 9)"``. A bump is the normal density with
        that mean and standard deviation. Leave them out, as in ``bump(year)``, to estimate them.
    variance : str, optional
        A formula for the log of an extra variance, on top of the binomial one. It is fitted
        together with the surface, by maximum likelihood.
    likelihood : {"least-squares", "binomial", "poisson"}
        The first weighs each logit by its binomial precision. The others accept zero deaths. With
        ``"poisson"`` the surface is the log of ``mx``, and the ages may be grouped.
    eliminate : float, optional
        Drop terms one by one until all have a p-value below this, such as 0.05.
    cluster : {None, "year"}
        With ``"year"``, all errors, limits and p-values allow for shocks that strike every age in a
        year. The fit's notes say when that is needed.
    {shared settings}

    Notes
    -----
    With the formula's columns :math:`X`, and those of ``variance`` :math:`Z`,

    .. math::

       \mathrm{logit}\,q_{x,t} = X \beta + \varepsilon

       \mathrm{Var}\,\varepsilon = \frac{1}{l \, q (1 - q)} + \tau^2, \qquad \ln \tau^2 = Z \gamma

    Here :math:`l` is the number who reach the age. Least squares weighs each cell by 1 over its
    variance. ``fit`` shows the steps, and ``surfaces/estimation.py`` solves for :math:`\beta`,
    :math:`\gamma` and the bumps. Estimating a bump's shape is our own addition. See
    :doc:`Chapter 10 </chapters/10-fitting-a-surface>`.

    Clustered by year, the covariance is :math:`\sum_t u_t u_t^\top`, where :math:`u_t` is how far
    the estimates move when year :math:`t` is left out. Where that gives a smaller error than the
    model does, the model's is kept. The steps are in ``surfaces/yearly_shocks.py``.

    References
    ----------
    - Higgins (2002). *Regression modelling of mortality*, sections 2.4 and 4.3.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(50, 91))
    >>> fit = mk.RegressionSurface("poly(age, 3) * (year + bump(year))", variance="age").fit(men)
    >>> round(fit.params["bump(year) mean"]), round(fit.life_expectancy(65, year=2012), 1)
    (1995, 17.3)
    """

    _stiffer: ClassVar[str] = "a simpler formula"

    formula: str
    variance: str | None = None
    _: KW_ONLY
    likelihood: str = "least-squares"
    eliminate: float | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("likelihood", self.likelihood, ["least-squares", "binomial", "poisson"])
        require_choice("cluster", self.cluster, [None, "year"])
        parsed(self.formula)
        if self.eliminate is not None:
            require_level(self.eliminate, "eliminate", 0.05)
        if self.variance is None:
            return
        if self.likelihood != "least-squares":
            raise DataError(
                'variance= goes with likelihood="least-squares". The other likelihoods widen their '
                "errors by one dispersion for the whole surface."
            )
        if any(None in (bump.mean, bump.sd) for bump in parsed(self.variance)[1]):
            raise DataError("A bump in variance= needs its mean and its standard deviation.")

    @property
    def link(self) -> str:
        """``"logit"`` or ``"log"``: the scale of the surface."""
        return "log" if self.likelihood == "poisson" else "logit"

    def fit(self, data: MortalityData | pd.DataFrame) -> RegressionFit:
        """Fit one population's period data or Lexis parallelograms. The years may have gaps.

        Without exposure, least squares weighs all cells alike. An open age group is left out.
        """
        data = as_data(data)
        # 1. Each cell's logit, with the weight l q (1 - q); or its counts.
        observations = self._closed_ages(self._observe(data._schedules))
        used, whole = observations.used, observations.likelihood
        age, year = (values[used] for values in places(observations.data))
        # 2. The formula's columns X, with a row for each cell.
        formula = Formula.of(self.formula, age, year)
        least_scale = (
            None if self.variance or not self.overdispersion else float(observations.are_counts)
        )
        likelihood = type(whole)(whole.observed[used], whole.size[used])
        problem = RegressionProblem(
            age, year, formula.plain, likelihood, None, least_scale, self.max_iterations
        )
        problem = replace(problem, clustered=self.cluster is not None)
        with one_thread():
            terms, variance_terms = _all_terms(problem, formula), None
            if self.variance is not None:
                formula = Formula.of(self.variance, age, year)
                variance_terms = _all_terms(problem, formula)
                problem = replace(problem, variance=variance_terms.design(formula.plain, age, year))
            # 3. The coefficients, together with any bumps and extra variance.
            estimate = problem.solve(terms)
            # 4. Backward elimination, if it is asked for.
            dropped: Dropped = []
            if self.eliminate is not None:
                estimate, dropped = eliminated(problem, estimate, self.eliminate)
        fault, caveats = (
            self._fault(estimate.converged),
            _bumps_at_limits(problem, estimate.surface.terms),
        )
        for caveat in caveats:
            warn(caveat)
        return RegressionFit(
            self,
            data,
            observations,
            estimate.surface,
            fault,
            estimate,
            variance_terms,
            dropped,
            caveats,
        )

    def _observe(self, cells: Schedules) -> Observations:
        require_one_population(self, cells)
        formulas = f"{self.formula} {self.variance}"
        if not {"year", "cohort"} & set(cells.labels) and re.search(r"\b(year|cohort)\b", formulas):
            raise DataError("The formula uses year or cohort, and the data have no column year.")
        counted = cells.exposure is not None
        if self.likelihood == "poisson":
            return observe(cells, "poisson")
        if (wide := np.isfinite(cells.ages.width) & (cells.ages.width > 1)).any():
            way_out = 'likelihood="poisson" or data.ungroup_ages()' if counted else "mk.unabridge"
            raise DataError(
                "The logit is for single years of age, and the data have the group "
                f"{cells.ages.label(int(wide.argmax()))}. Use {way_out}."
            )
        if self.likelihood == "binomial":
            return observe(cells, "binomial")
        accepted = 'Give likelihood="binomial" or "poisson", which accept it.'
        observations = observe_log_odds(
            cells, accepted if counted else "Select other ages or years."
        )
        if not counted:
            if self.variance is not None:
                cells.deaths_and_exposure("variance=")
            return observations
        odds = np.exp(observations.likelihood.observed)
        precision = np.nan_to_num(cells.survivors() * odds / (1 + odds) ** 2)
        return observations.weighted(precision, "which have no exposure")


def _all_terms(problem: RegressionProblem, formula: Formula) -> FormulaTerms:
    plain = formula.plain
    terms = problem.first_shapes(
        FormulaTerms(formula, np.ones(plain.shape[1], dtype=bool), np.zeros(0))
    )
    formula.require_independent(terms.design(plain, problem.age, problem.year))
    return terms


def _bumps_at_limits(problem: RegressionProblem, terms: FormulaTerms) -> list[str]:
    limits, names = problem.limits(terms), terms.names[np.count_nonzero(terms.kept) :]
    return [
        f"The estimate of {name} is at the limit of {terms.shapes[bump, which]:g}, so the data may "
        "hold no such bump. Fix its shape, or leave it out."
        for name, (bump, which) in zip(names, terms.free, strict=True)
        if np.abs(limits[bump, :, which] - terms.shapes[bump, which]).min() < 1e-3
    ]
