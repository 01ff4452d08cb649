"""Rough readings of the data, from which a law takes its starting values."""

import numpy as np

from mortkit.fitting.observations import Observations
from mortkit.laws.covariates import CovariateDesign
from mortkit.numerics.arrays import Floats


class Clues:
    """What :meth:`Law.start` can ask about the data. Each answer has a value for every group.

    >>> import mortkit as mk
    >>> class Flat(mk.laws.Law):
    ...     formula, bounds = "c + 0 * x", {"c": (1e-6, 1)}
    ...     def start(self, clues):
    ...         return {"c": clues.rate(25)}
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(20, 30))
    >>> round(1000 * Flat().fit(men).hazard(25), 1)
    0.5
    """

    def __init__(self, observations: Observations, design: CovariateDesign) -> None:
        ages = observations.data.ages
        self._age = ages.start + ages.closed_width / 2
        if observations.are_counts:
            deaths, size = observations.likelihood.observed, observations.likelihood.size
            if observations.kind == "binomial":
                size = (size - deaths / 2) * ages.closed_width
        else:  # as if every rate rested on the same number of deaths
            rates = observations.data.rates()
            deaths = np.where(observations.used & (rates > 0), 1000.0, 0.0)
            size = deaths / np.where(deaths > 0, rates, 1)
        deaths, size = (design.packed(cells).sum(axis=1) for cells in (deaths, size))
        self._weight = np.where(size > 0, deaths + 0.01, 0)
        self._log_rate = np.log((deaths + 0.2) / np.where(size > 0, size, 1))

    def gompertz(self, from_age: float = 0) -> tuple[Floats, Floats]:
        """The a and b of a rough Gompertz curve through the rates from an age on."""
        level, slope = self._line(
            self._age, self._log_rate, np.where(self._age >= from_age, 1, 1e-9)
        )
        return np.exp(level), slope

    def _power(self) -> tuple[Floats, Floats]:
        level, slope = self._line(np.log(self._age), self._log_rate, np.ones(1))
        return np.exp(level), slope

    def _logistic(self) -> tuple[Floats, Floats]:
        spared = 1 - np.minimum(np.exp(self._log_rate), 0.9)
        return self._line(self._age, self._log_rate - np.log(spared), spared**2)

    def _line(self, x: Floats, y: Floats, emphasis: Floats) -> tuple[Floats, Floats]:
        weight = self._weight * emphasis
        weight /= weight.sum(axis=1, keepdims=True)
        centre, weighted = weight @ x, weight * y
        offset = x - centre[:, None]
        slope = (weighted * offset).sum(axis=1) / ((weight * offset**2).sum(axis=1) + 1e-12)
        return weighted.sum(axis=1) - slope * centre, slope

    def rate(self, age: float) -> Floats:
        """The death rate near an age."""
        weight = self._weight / (np.abs(self._age - age - 0.5) / (1 + age / 10) + 0.3) ** 8
        return np.exp(np.average(self._log_rate, axis=1, weights=weight))
