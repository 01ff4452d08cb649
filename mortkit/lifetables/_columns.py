"""The columns of many life tables at once: one row per table, one column per age."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mortkit.data._ages import AgeGroups
from mortkit.data._schedules import Schedules
from mortkit.numerics._arrays import Bools, Floats, Ints
from mortkit.numerics._lifespans import Lifespans, survivors

COLUMNS = ("n", "mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex")
RADIX = 100_000
_IN_CACHE = 512  # tables at a time


@dataclass(frozen=True, eq=False)
class Risks:
    """The columns from which all the others follow."""

    age: Ints
    n: Floats
    mx: Floats
    qx: Floats
    ax: Floats
    reached: Bools  # False after the age at which a table ends

    def from_column(self, first: int, end: int | None = None) -> "Risks":
        cells = (self.n, self.mx, self.qx, self.ax)
        n, mx, qx, ax = (values[:, first:end] for values in cells)
        return Risks(self.age[first:end], n, mx, qx, ax, self.reached[:, first:end])

    def rows(self, positions: Ints | slice) -> "Risks":
        n, mx, qx, ax = (values[positions] for values in (self.n, self.mx, self.qx, self.ax))
        return Risks(self.age, n, mx, qx, ax, self.reached[positions])

    def lifespans(self) -> Lifespans:
        return Lifespans(self.age, self.n, self.qx, self.ax)

    def years_in_interval(self) -> Floats:
        """Years lived in each interval by one person who starts it: Lx / lx."""
        years = 1 - self.qx
        np.multiply(years, self.n, out=years, where=years != 0)  # an open group has no survivors
        years += self.ax * self.qx
        return years

    def expectancy(self) -> Floats:
        return summed_back(self.years_in_interval(), 1 - self.qx)

    def columns(self, radix: float) -> Floats:
        """All of COLUMNS, by table and age."""
        block = np.empty((len(COLUMNS), *self.qx.shape))
        for first in range(0, len(self.qx), _IN_CACHE):
            rows = slice(first, first + _IN_CACHE)
            n, mx, qx, px, ax, lx, dx, years, total, ex = block[:, rows]
            part = self.rows(rows)
            n[:], mx[:], qx[:], ax[:] = part.n, part.mx, part.qx, part.ax
            px[:], lx[:], years[:] = 1 - qx, radix * survivors(qx), part.years_in_interval()
            ex[:] = summed_back(years, px)
            dx[:], total[:] = lx * qx, lx * ex
            years *= lx
        return block

    def to_frame(self, data: Schedules, radix: float) -> pd.DataFrame:
        block = self.columns(radix)
        cells = block.reshape(len(COLUMNS), -1) if self.reached.all() else block[:, self.reached]
        rows = np.repeat(np.arange(len(self.reached)), self.reached.sum(axis=1))
        ages = np.broadcast_to(self.age, self.reached.shape)[self.reached]
        index = data.index(data.dims, rows, ages)
        return pd.DataFrame(cells.T, index, list(COLUMNS), copy=False)


def risks_with(age: Ints, n: Floats, qx: Floats, ax: Floats, reached: Bools) -> Risks:
    """Complete the risks with the rates that qx and ax imply."""
    risks = Risks(age, n, qx, qx, ax, reached)
    return replace(risks, mx=qx / risks.years_in_interval())


def risks_from_hazards(ages: AgeGroups, mx: Floats, hazard: Floats) -> Risks:
    """A model's table, from each group's rate and its added-up hazard. All die in the last."""
    qx, n = -np.expm1(-hazard), np.broadcast_to(ages.width, mx.shape)
    qx = np.minimum(qx, 1 - 1e-16)
    qx[:, -1] = 1
    # Where hardly anyone dies, the exact form is lost in rounding, and halfway is as good.
    with np.errstate(divide="ignore", invalid="ignore"):
        ax = np.where(qx > 1e-7, 1 / mx - np.where(qx < 1, n, 0) * (1 - qx) / qx, n / 2)
    return Risks(ages.start, n, mx, qx, ax, np.ones(mx.shape, dtype=bool))


def summed_back(values: Floats, px: Floats) -> Floats:
    """For each age, its value plus px times the sum for the next. Ages run along the last axis.

    Working back from the last age avoids dividing by lx, which is 0 / 0 once lx underflows.
    """
    sums, px = values.T.copy(), px.T.copy()
    for age in range(len(sums) - 2, -1, -1):
        sums[age] += px[age] * sums[age + 1]
    return sums.T
