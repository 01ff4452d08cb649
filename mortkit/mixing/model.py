"""Credibility mixing of a population's rates with those of its neighbours."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.labels import is_unknown
from mortkit.data.schedules import Schedules
from mortkit.data.selection import is_band_of_cohorts, select, years_of_birth
from mortkit.errors import ConvergenceWarning, DataError, listing, require_choice, warn
from mortkit.fitting.model import Model
from mortkit.fitting.observations import as_data, observe, require_one_population, years_of
from mortkit.fitting.stack import PopulationStack
from mortkit.mixing.fit import MixFit
from mortkit.mixing.lost_level import lost_level
from mortkit.mixing.methods import Counts, Mixture, by_exposure, by_holdout
from mortkit.numerics.arrays import Floats
from mortkit.numerics.threads import one_thread


@dataclass(frozen=True, eq=False, repr=False)
class CredibilityMix(Model):
    r"""Mix a small population's rates with a weighted mean of its neighbours'.

    Parameters
    ----------
    target
        The label of the small population. All the others are its neighbours.
    across : str, default "region"
        The dimension that holds the populations.
    method : {"published", "holdout"}
        Karel and others choose the weights by least squares on the rates, and z by exposure. That
        drags the target to its neighbours' level, with a warning where it matters. ``"holdout"``
        first scales them to the target, chooses the weights on years or ages that the scaling has
        not seen, and sets z by how well they then agree.
    weights : dict, optional
        Your own, by neighbour. They are scaled to sum to 1, and those left out are 0.

    Notes
    -----
    In each cell the target has the rate :math:`m` and the exposure :math:`E`, and neighbour
    :math:`j` has :math:`m_j` and :math:`E_j`. The weights :math:`w_j` are from 0 up, and sum to 1.
    As published,

    .. math::

       \tilde m = z \, m + (1 - z) \sum_j w_j m_j, \qquad
       z = \frac{E}{E + \sum_j w_j E_j}.

    The hold-out method is our own. If the scaled neighbours lead us to expect :math:`\hat D`
    deaths, and true rates stray from theirs with the relative variance :math:`\tau^2`, it takes
    :math:`z = \hat D \tau^2 / (1 + \hat D \tau^2)`. The steps of both are in ``mixing/methods.py``.
    See :doc:`Chapter 13 </chapters/13-borrowing>`.

    References
    ----------
    - Karel and others. *Forecasting mortality in high ages using mixing mortality data
      methodology*.
    - Ahcan, Medved, Olivieri and Pitacco (2014). *Insurance: Mathematics and Economics* 54, 12-27.

    Examples
    --------
    >>> import mortkit as mk
    >>> world = mk.datasets.load("world").select(sex="male", age=range(50, 100, 5))
    >>> nordic = world.select(region=["Iceland", "Denmark", "Norway", "Sweden"])
    >>> mk.CredibilityMix("Iceland", method="holdout").fit(nordic).weights.round(2).to_dict()
    {'Denmark': 0.03, 'Norway': 0.45, 'Sweden': 0.52}
    """

    target: Any
    across: str = "region"
    _: KW_ONLY
    method: str = "published"
    weights: Any = None

    def __post_init__(self) -> None:
        require_choice("method", self.method, ["published", "holdout"])
        if self.weights is None:
            return
        given = dict(self.weights) if isinstance(self.weights, Mapping | pd.Series) else {}
        numbers = all(isinstance(one, Real) and 0 <= float(one) < np.inf for one in given.values())
        if not (numbers and sum(given.values()) > 0):
            raise DataError(
                f"weights is {self.weights!r}. Give a dict of numbers from 0 up, by neighbour."
            )
        object.__setattr__(self, "weights", given)

    def __str__(self) -> str:
        return f"CredibilityMix({self.target!r})"

    def fit(self, data: MortalityData | pd.DataFrame) -> MixFit:
        """Fit the deaths and exposure of one sex, by year or after ``select(cohort=...)``.

        One set of weights serves all ages and years.
        """
        data = as_data(data)
        stack, neighbours = self._stack(data._schedules)
        own = select(stack.data, {self.across: self.target})
        likelihood = observe(stack.data, "poisson").likelihood
        rows = stack.row[np.asarray(stack.data.labels[self.across] == self.target)]
        at = [stack.names.index(name) for name in (self.target, *neighbours)]
        deaths, exposure = (
            stack.by_cell(cells)[rows][..., at].reshape(-1, len(at))
            for cells in (likelihood.observed, likelihood.size)
        )
        counts = Counts(deaths[:, 0], exposure[:, 0], deaths[:, 1:], exposure[:, 1:])
        with one_thread():
            mixture = self._mixed(counts, own, neighbours)
        caveats = _caveats(own, counts, mixture, neighbours)
        if self.method == "published":
            caveats += lost_level(own, counts, mixture)
        for caveat in caveats:
            warn(caveat)
        if not mixture.converged:
            warn(f"{self} did not converge. Pool the ages with few deaths.", ConvergenceWarning)
        return MixFit(
            self, data._holding(own), observe(own, "poisson"), neighbours, mixture, caveats
        )

    def _stack(self, cells: Schedules) -> tuple[PopulationStack, list[Any]]:
        stack = PopulationStack(cells, self.across)
        require_choice("target", self.target, stack.names)
        require_one_population(self, cells, but=self.across)
        barred = {self.target, *cells.labels[self.across][cells.totals(self.across)]}
        neighbours = [name for name in stack.names if not (name in barred or is_unknown(name))]
        if not neighbours:
            raise DataError(f"{self.target!r} has no neighbours in the data. Include some.")
        for name in self.weights or ():
            require_choice("neighbour", name, neighbours)
        if self.weights:
            neighbours = [name for name in neighbours if name in self.weights]
        _, exposure = cells.deaths_and_exposure(str(self))
        lacks = np.asarray(np.isnan(stack.by_cell(exposure, np.nan)).all(axis=0))
        for name in (self.target, *neighbours):
            if (ages := cells.ages.start[lacks[:, stack.names.index(name)]]).size:
                raise DataError(
                    f"{name!r} has no data at age {listing(ages.tolist())}, and the populations "
                    "must be on the same ages. Select those that they share, or use "
                    "with_open_age()."
                )
        return stack, neighbours

    def _mixed(self, counts: Counts, own: Schedules, neighbours: list[Any]) -> Mixture:
        weights = None
        if self.weights:
            weights = np.array([self.weights[name] for name in neighbours]) / sum(
                self.weights.values()
            )
            if self.method == "published":
                return by_exposure(counts, weights)
        shared = np.column_stack([counts.deaths, counts.their_deaths])[counts.complete]
        if len(shared) < 3 or not shared.any(axis=0).all():
            raise DataError(
                f"The weights need at least 3 cells in which every population has data, and deaths "
                f"in each population; there are {len(shared)}. Leave out the neighbours that cover "
                "other years."
            )
        if self.method == "published":
            return by_exposure(counts, weights)
        age, year = (np.ravel(at) for at in np.broadcast_arrays(own.ages.start, years_of(own)))
        by_year = len(own.present) >= 3
        folds = np.unique(year if by_year else age, return_inverse=True)[1]
        return by_holdout(
            counts, weights, folds, _patterns(age, year if len(own.present) > 1 else 0 * year)
        )


def _patterns(age: Any, year: Any) -> Floats:
    """A level, and slopes and bends in age and year, each of which runs from about -1 to 1."""
    x, t = ((2 * at - at.min() - at.max()) / max(np.ptp(at), 1) for at in (age, year))
    bends = np.polynomial.legendre.legvander(x, 4) / [1, 1, 2, 3, 4]
    return np.column_stack([bends, t, x * t / 2, (3 * t**2 - 1) / 4 * t.any()])


def _caveats(own: Schedules, counts: Counts, mixture: Mixture, neighbours: list[Any]) -> list[str]:
    notes = []
    lacks = (counts.their_exposure == 0) & (counts.exposure[:, None] > 0)
    if names := [name for name, gap in zip(neighbours, lacks.any(axis=0), strict=True) if gap]:
        notes.append(
            f"The target has cells that {listing(names)} lack, first "
            f"{own.name_cell(lacks.any(axis=1).reshape(own.present.shape))}. Those cells have no "
            "say in the weights, and borrow from the neighbours that are left."
        )
    if (empty := np.isnan(mixture.rates).reshape(own.present.shape) & own.present).any():
        notes.append(
            f"At {own.name_cell(empty)} the target has nobody, and there are no deaths to borrow, "
            "so the rate stays NaN. Pool the oldest ages with with_open_age()."
        )
    if (zero := (mixture.rates == 0).reshape(own.present.shape) & own.present).any():
        notes.append(
            f"At {own.name_cell(zero)} there are no deaths to borrow either, so the mixed rate is "
            "0. Pool the ages with few deaths."
        )
    if is_band_of_cohorts(own):
        born = years_of_birth(own)
        if living := np.setdiff1d(born[own.present], born[own.present[:, -1], -1]).tolist():
            notes.append(
                f"The cohorts of {listing(living)} are not yet extinct: the data end before they "
                f"reach age {own.ages.start[-1]}. They have no life table, and their populations "
                "cannot be rebuilt from deaths."
            )
    return notes
