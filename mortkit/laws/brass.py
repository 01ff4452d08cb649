"""Brass's relational model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.ages import AgeGroups, single_years
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, listing
from mortkit.fitting.observations import Observations
from mortkit.laws.covariates import CovariateDesign
from mortkit.laws.fitter import AgeModel, Schedule, require_within
from mortkit.laws.search import Bounds
from mortkit.lifetables import (
    RADIX,
    Lifespans,
    Risks,
    Source,
    as_frame,
    risks_from_hazards,
    tables_of,
)
from mortkit.numerics.arrays import Floats, Ints
from mortkit.numerics.quadrature import unit_quadrature

_LAST_LOGIT = -80.0  # stands for a standard in which nobody is left


class Relational:
    """A standard, laid out for some age groups. Alpha and beta need a last axis of length 1."""

    def __init__(self, standard: Lifespans, start: Ints, width: Floats, points: int) -> None:
        last = standard.last[0]
        if np.isinf(standard.n[0, last]):  # follow the open group for 40 of its life expectancies
            tail = standard.age[last] + standard.ax[0, last] * np.array([1, 2, 4, 8, 14, 24, 40])
        else:
            tail = standard.age[[last]] + standard.n[0, last]
        breaks = np.append(standard.age[: last + 1], tail)
        end = np.where(np.isinf(width), np.maximum(breaks[-1], start + 1), start + width)
        nodes, first = [], float(standard.age[0])
        rules = [unit_quadrature(count) for count in (points, 2 * points)]
        for group, (low, high) in enumerate(zip(start.tolist(), end.tolist(), strict=True)):
            inside = breaks[(low < breaks) & (breaks < high)].tolist()
            for left, right in pairwise([low, *inside, high]):
                span = right - left
                nodes += [(group, left + at * span, w * span) for at, w in rules[left == first]]
        owner, ages, years = np.array(nodes).T
        self._years = np.eye(len(start))[owner.astype(int)] * years[:, None]  # node x group
        self._inside, self._first, self._last = (_logits(standard, at) for at in (ages, start, end))
        self._at_birth = start == standard.age[0]

    def rates(self, alpha: Any, beta: Any, xp: Any = np) -> Any:
        """m = d / L, where l = 1 / (1 + exp(-alpha - beta Y)) and L is its integral."""
        at_start = self._log_alive_at_start(alpha, beta, xp)
        deaths = -xp.exp(at_start) * xp.expm1(-self.hazards(alpha, beta, xp))
        return deaths / ((1 / (1 + xp.exp(-alpha - beta * self._inside))) @ self._years)

    def hazards(self, alpha: Any, beta: Any, xp: Any = np) -> Any:
        return self._log_alive_at_start(alpha, beta, xp) - _log_alive(alpha + beta * self._last, xp)

    def _log_alive_at_start(self, alpha: Any, beta: Any, xp: Any) -> Any:
        return _log_alive(alpha + beta * self._first, xp) * ~self._at_birth


@dataclass(frozen=True, eq=False, repr=False)
class Brass(AgeModel):
    r"""Survival as a shifted and tilted standard.

    Counts are fitted by Poisson likelihood, on any ages that the standard covers. Survivors,
    probabilities and rates are fitted by least squares on the logits, or on the log rates if they
    start later than the standard.

    Parameters
    ----------
    standard : life table, data or fit, for one population
    {shared settings}

    Notes
    -----
    With :math:`\mathrm{logit}\,l = \ln(l / (1 - l))`, and :math:`Y_x` the logit of the standard's
    survivors,

    .. math::

       \mathrm{logit}\,l_x = \alpha + \beta Y_x.

    A higher :math:`\alpha` means longer lives, and a higher :math:`\beta` moves deaths from young
    ages to old ones. Brass himself took half the logit of :math:`1 - l`, so his alpha is ours times
    -1/2. ``Relational`` turns the line into rates, and the steps of the fit are in
    ``laws/fitter.py``. See :doc:`Chapter 7 </chapters/07-relational-and-bayesian>`.

    References
    ----------
    - Brass (1971). On the scale of mortality. In *Biological Aspects of Demography*.
    - Alexander. *Demographic Methods*, week 2: Mortality.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male")
    >>> model = mk.Brass(standard=mk.life_table(men.select(year=1974)))
    >>> model.fit(men.select(year=2012)).params.round(2).to_dict()
    {'alpha': 0.85, 'beta': 0.92}
    >>> round(model.fit({5: 0.99, 65: 0.8}).life_expectancy(), 1)  # from two survival values
    73.8
    """

    bounds: ClassVar[Bounds] = {"alpha": (-10.0, 10.0), "beta": (0.1, 4.0)}

    standard: Source

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self._standard.qx) > 1:
            raise DataError(
                f"The standard holds {len(self._standard.qx)} life tables. Select one population."
            )

    def fit(self, data: Any, *, n_jobs: int | None = None) -> Any:
        """Fit to data, as a law does, or to a few survival values such as ``{5: 0.9, 60: 0.6}``.

        Those are shares of the people alive at the standard's first age. One value gives ``alpha``
        alone, with ``beta`` held at 1. The fit's ``life_table()`` completes the table.
        """
        model = self
        if isinstance(data, Mapping | pd.Series):
            data = self._from_survival(dict(data.items()))
            if len(data.labels("age")) == 1 and not self.fixed:
                model = replace(self, fixed={"beta": 1})
        return AgeModel.fit(model, data, n_jobs=n_jobs)

    def life_table(self, alpha: float = 0, beta: float = 1, radix: float = RADIX) -> pd.DataFrame:
        """The table for given parameters, on the standard's ages."""
        values = {"alpha": alpha, "beta": beta}
        for name, value in values.items():
            require_within(name, value, self.bounds[name])
        ages = self._own_ages
        mx, hazard = (self._schedule(ages, kind)(values, None)[None] for kind in ("rate", "hazard"))
        one = Schedules({}, ages, {}, np.ones(mx.shape, dtype=bool), np.ones(1, dtype=np.int64))
        return as_frame(risks_from_hazards(ages, mx, hazard), one, radix)

    @cached_property
    def _standard(self) -> Risks:
        return tables_of(self.standard, {}).risks

    @cached_property
    def _own_ages(self) -> AgeGroups:
        reached = self._standard.reached[0]
        return AgeGroups(self._standard.age[reached], self._standard.n[0, reached])

    def _table_ages(self, data: AgeGroups) -> AgeGroups:
        return self._own_ages

    def _is_asked_to_complete(self, data: Schedules) -> bool:
        return not data.has_rates and bool((data.ages.closed_width > 10).any())

    @cached_property
    def _laid_out(self) -> dict[tuple[bytes, bytes, int], Relational]:
        return {}

    def _schedule(self, ages: AgeGroups, measure: str, xp: Any = np) -> Schedule:
        own = self._own_ages
        if ages.start[0] < own.start[0] or ages.start[-1] >= own.end[-1]:
            raise DataError(
                f"The standard covers ages {own.label(0)} to {own.label(-1)}, not {ages.label(0)} "
                f"to {ages.label(-1)}. Select those ages, or choose another standard."
            )
        points = 6 if xp is np else 3  # a sampler needs speed more than the sixth digit
        if (key := (ages.start.tobytes(), ages.width.tobytes(), points)) not in self._laid_out:
            self._laid_out[key] = Relational(
                self._standard.lifespans(), ages.start, ages.width, points
            )
        values_of = self._laid_out[key].rates if measure == "rate" else self._laid_out[key].hazards
        return lambda values, _: values_of(values["alpha"], values["beta"], xp)

    def _default_likelihood(self, data: Schedules) -> str:
        from_birth = data.ages.start[0] == self._own_ages.start[0] and not data.gap_follows().any()
        if data.exposure is None and from_birth:
            return "least-squares-logits"
        return super()._default_likelihood(data)

    def _starts(self, observations: Observations, design: CovariateDesign) -> list[dict[str, Any]]:
        if observations.kind != "least-squares-logits":
            self._require_deaths_in_standard(observations)
        return [{"alpha": 0, "beta": 1}]

    def _require_deaths_in_standard(self, observations: Observations) -> None:
        hazards = self._schedule(observations.data.ages, "hazard")({"alpha": 0, "beta": 1}, None)
        observations.data.refuse(
            observations.used & (hazards <= 1e-14) & (observations.data.rates() > 0),
            lambda place, _: (
                f"People die at {place} where nobody does in the standard, and no alpha or beta "
                "can change that. Use a smoother standard, or wider age groups."
            ),
        )

    def _from_survival(self, alive: dict[Any, Any]) -> MortalityData:
        first = int(self._own_ages.start[0])
        if not alive:
            raise DataError("There are no survival values. Give some, as in {5: 0.9, 60: 0.6}.")
        ages = single_years(list(alive)).start
        lx = pd.to_numeric(pd.Series(alive), errors="coerce").sort_index()
        lx = lx[ages > first] / (lx.iloc[0] if ages[0] == first else 1)
        falling = np.diff([1, *lx, 0]) < 0
        if ages[0] < first or lx.empty or not falling.all():
            raise DataError(
                f"The survival values are {listing(alive.values(), 5)}. Give shares between 0 and "
                f"1 that fall with age, for ages above {first}."
            )
        edges, shares = np.append(first, lx.index), np.append(1, lx)
        cells = {"age": edges[:-1], "age_width": np.diff(edges), "qx": 1 - shares[1:] / shares[:-1]}
        return MortalityData(pd.DataFrame(cells))


def logit_of_survival(table: pd.DataFrame) -> Floats:
    """At each age of one table but the first. It is NaN where nobody has died yet."""
    lx = table["lx"].to_numpy() / table["lx"].iloc[0]
    alive = np.where(lx < 1, lx, np.nan)[1:]
    return np.asarray(np.log(alive / (1 - alive)))


def _logits(standard: Lifespans, ages: Any) -> Floats:
    alive = standard.alive(np.asarray(ages, dtype=float))[0]
    with np.errstate(divide="ignore"):
        return np.asarray(np.clip(np.log(alive) - np.log1p(-alive), _LAST_LOGIT, 36))


def _log_alive(logit: Any, xp: Any) -> Any:
    return -xp.log1p(xp.exp(-logit))
