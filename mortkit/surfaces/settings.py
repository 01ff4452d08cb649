"""What the smooth models share: their settings, and the cells that they use."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mortkit.data.labels import OLDEST_AGE
from mortkit.errors import ConvergenceWarning, DataError, require_count, warn
from mortkit.fitting.model import Model
from mortkit.fitting.observations import Observations
from mortkit.lifetables import warn_if_last_age_looks_open

USUAL_OPEN_AGE = 100


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SurfaceModel(Model):
    _shared_settings: ClassVar[str] = """
    open_age : int, default 100
        Where life tables close, unless the data go further.
    overdispersion : bool, default True
        Scale the errors by the dispersion, unless an extra variance is fitted. Only least squares
        may scale them down.
    max_iterations : int, default 100
    """
    _forecasts: ClassVar[bool] = True
    _stiffer: ClassVar[str]  # how to get a surface that behaves better beyond the data

    open_age: int = USUAL_OPEN_AGE
    overdispersion: bool = True
    max_iterations: int = 100

    def __post_init__(self) -> None:
        require_count("open_age", self.open_age, least=USUAL_OPEN_AGE)
        if self.open_age > OLDEST_AGE:
            raise DataError(f"open_age is {self.open_age}. Give at most {OLDEST_AGE}.")
        require_count("max_iterations", self.max_iterations, least=1)

    def _closed_ages(self, observations: Observations) -> Observations:
        """An open group has no one place on the surface."""
        warn_if_last_age_looks_open(self, observations.data)
        closed = np.broadcast_to(np.isfinite(observations.data.ages.width), observations.used.shape)
        observations = observations.weighted(closed, "which are an open age group")
        if not observations.used.any():
            raise DataError(f"No cell has data at a closed age, so {self} has nothing to fit.")
        if observations.are_counts:
            observations.require_deaths(self)
        return observations

    def _fault(self, converged: bool) -> str:
        if converged:
            return ""
        fault = (
            f"it stopped short of the optimum within max_iterations={self.max_iterations}. If a "
            "part of the surface has no deaths, leave it out or use a stiffer model. Otherwise "
            "raise the limit."
        )
        warn(f"{self} did not converge: {fault}", ConvergenceWarning)
        return fault
