"""A smooth function of age and year, with its errors: what every fit and projection here is."""

from abc import ABC, abstractmethod

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.fitting.observations import years_of
from mortkit.numerics.arrays import Floats, Ints


class Surface(ABC):
    """It holds log m or logit q. Ages and years come as flat arrays of one length."""

    @abstractmethod
    def values(self, age: Floats, year: Floats) -> Floats: ...

    @abstractmethod
    def errors(self, age: Floats, year: Floats) -> Floats:
        """By point, its response to each of some independent standard normal errors.

        Later years may respond to more errors, and those come last.
        """

    @property
    def trend(self) -> "Surface":
        """The surface without its bumps."""
        return self

    def on(self, age: Floats, year: Floats) -> Floats:
        """The values at arrays that broadcast."""
        age, year = np.broadcast_arrays(age, year)
        return self.values(age.ravel(), year.ravel()).reshape(age.shape)

    def errors_on(self, age: Floats, year: Floats) -> Floats:
        age, year = np.broadcast_arrays(age, year)
        return self.errors(age.ravel(), year.ravel()).reshape(*age.shape, -1)


def widened(errors: Floats, width: int) -> Floats:
    return np.pad(errors, [(0, 0), (0, max(width - errors.shape[1], 0))])


def middles(start: Ints, width: Floats | Ints) -> Floats:
    """The place of a group on the surface: the mean of the single ages or years in it."""
    return np.asarray(start + (np.where(np.isinf(width), 1, width) - 1) / 2)


def places(cells: Schedules, ages: AgeGroups | None = None) -> tuple[Floats, Floats]:
    """The age and the year of each cell of some rows, at their own ages or at others."""
    ages = cells.ages if ages is None else ages
    age, year = middles(ages.start, ages.width), years_of(cells)[:, :1].astype(float)
    if "year" in cells.labels:
        year = year + (cells.year_width[:, None] - 1) / 2
    elif "cohort" in cells.labels:
        year = year - cells.ages.start[0] + age
    age, year = np.broadcast_arrays(age, year)
    return age, year
