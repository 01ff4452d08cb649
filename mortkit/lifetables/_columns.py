"""The columns of many life tables at once: one row per table, one column per age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mortkit.data._schedules import Schedules
from mortkit.numerics._arrays import Bools, Floats, Ints

COLUMNS = ("n", "mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex")


@dataclass(frozen=True, eq=False)
class Risks:
    """The columns from which all the others follow."""

    age: Ints
    n: Floats
    mx: Floats
    qx: Floats
    ax: Floats
    reached: Bools  # False after the age at which a table ends

    def years_in_interval(self) -> Floats:
        """Years lived in each interval by one person who starts it: Lx / lx."""
        return np.where(np.isinf(self.n), 0, self.n) * (1 - self.qx) + self.ax * self.qx

    def expectancy(self) -> Floats:
        # Working back from the last age avoids Tx / lx, which is 0 / 0 once lx underflows.
        ex, px = self.years_in_interval().T.copy(), (1 - self.qx).T.copy()
        for age in range(len(ex) - 2, -1, -1):
            ex[age] += px[age] * ex[age + 1]
        return ex.T

    def to_frame(self, data: Schedules, radix: float) -> pd.DataFrame:
        block = np.empty((len(COLUMNS), *self.qx.shape))
        n, mx, qx, px, ax, lx, dx, years, total, ex = block
        n[:], mx[:], qx[:], ax[:], ex[:] = self.n, self.mx, self.qx, self.ax, self.expectancy()
        px[:] = 1 - qx
        lx[:, 0] = radix
        lx[:, 1:] = radix * np.cumprod(px[:, :-1], axis=1)
        dx[:] = lx * qx
        years[:] = lx * self.years_in_interval()
        total[:] = lx * ex
        cells = block.reshape(len(COLUMNS), -1) if self.reached.all() else block[:, self.reached]
        rows, columns = np.nonzero(self.reached)
        index = data.index(data.dims, rows, self.age[columns])
        return pd.DataFrame(cells.T, index, list(COLUMNS), copy=False)
