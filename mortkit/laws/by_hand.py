"""A curve whose parameters are chosen, not estimated."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.laws.formulas import GammaGompertz, GammaGompertzMakeham, Gompertz
from mortkit.laws.law import LawFit
from mortkit.numerics.arrays import Floats


def curve_by_hand(data: MortalityData, level: float, b: float, g: float, c: float) -> LawFit:
    """The level is an individual's hazard at 80, which the slope leaves in place, unlike a."""
    values = {"a": level * np.exp(-80 * b), "b": b, "g": g, "c": c}
    fit: LawFit = GammaGompertzMakeham(fixed=values).fit(data)
    return fit


@dataclass(frozen=True)
class FrailCohort:
    a: float
    b: float
    variance: float

    def by_age(self, ages: range) -> pd.DataFrame:
        """The hazard at frailty 1 and in the population, and the survivors' mean frailty."""
        individual, population = self._hazards(np.array(ages, dtype=float))
        columns = np.column_stack([individual, population, population / individual])
        names = ["individual", "population", "mean_frailty"]
        return pd.DataFrame(columns, pd.Index(list(ages), name="age"), names)

    def _hazards(self, ages: Floats) -> tuple[Floats, Floats]:
        values = {"a": self.a, "b": self.b}
        population = GammaGompertz()._hazard(ages, values | {"g": self.variance})
        return Gompertz()._hazard(ages, values), population

    def frailty_density(self, age: int, frailty: Floats) -> Floats:
        """Among the survivors it stays a gamma distribution of the same shape."""
        from scipy.special import gammaln

        shape = 1 / max(self.variance, 1e-4)
        individual, population = self._hazards(np.array([age], dtype=float))
        scale = population / individual / shape
        log_density = (shape - 1) * np.log(frailty / scale) - frailty / scale - gammaln(shape)
        return np.asarray(np.exp(log_density) / scale)
