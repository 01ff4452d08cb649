"""A cohort of Gompertz individuals who differ in frailty, which has mean 1 at birth."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortkit.models.laws._catalog import GammaGompertz, Gompertz
from mortkit.numerics._arrays import Floats


@dataclass(frozen=True)
class FrailCohort:
    a: float
    b: float
    variance: float

    def by_age(self, ages: range) -> pd.DataFrame:
        """The hazard at frailty 1 and in the population, and the survivors' mean frailty."""
        individual = Gompertz().hazard(ages, a=self.a, b=self.b)
        population = GammaGompertz().hazard(ages, a=self.a, b=self.b, g=self.variance)
        columns = {"individual": individual, "population": population}
        return pd.DataFrame({**columns, "mean_frailty": population / individual})

    def frailty_density(self, age: int, frailty: Floats) -> Floats:
        """Among the survivors it stays a gamma distribution of the same shape."""
        from scipy.special import gammaln

        shape = 1 / max(self.variance, 1e-4)
        scale = self.by_age(range(age, age + 1))["mean_frailty"].iloc[0] / shape
        log_density = (shape - 1) * np.log(frailty / scale) - frailty / scale - gammaln(shape)
        return np.asarray(np.exp(log_density) / scale)
