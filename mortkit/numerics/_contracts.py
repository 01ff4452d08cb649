"""Present values of payments that depend on a life."""

from dataclasses import dataclass

import numpy as np

from mortkit.numerics._arrays import Floats
from mortkit.numerics._lifespans import Lifespans


@dataclass(frozen=True)
class Contract:
    interest: float
    term: int | None
    deferred: float
    growth: float
    frequency: int

    def value(self, lives: Lifespans, age: float, kind: str) -> Floats:
        """The value in each table, which is not finite if the sum has no limit.

        ``kind`` is "due" or "immediate" for an annuity, and "death" or "endowment" for insurance.
        """
        term, start = np.inf if self.term is None else self.term, age + self.deferred
        end = np.arange(len(lives.qx)), lives.last
        is_open = np.isinf(lives.n[end])
        last_age = (lives.age[lives.last] + np.where(is_open, 0, lives.n[end])).max()
        # From the last of these years on, each year is worth a fixed multiple of the one before.
        years = int(min(term, max(np.ceil(last_age - start), 0) + 1))
        times = np.arange(years * self.frequency + 1) / self.frequency
        alive = lives.alive(start + times) / lives.alive(np.array([age]))
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            discount = np.float64(1 + self.interest) ** -(self.deferred + times)
            sums = np.float64(1 + self.growth) ** np.arange(years)
            if kind in ("due", "immediate"):
                paid = (alive * discount / self.frequency)[:, int(kind == "immediate") :]
            else:
                paid = -np.diff(alive) * discount[1:]
            periods = paid[:, : len(times) - 1].reshape(len(paid), years, self.frequency)
            yearly = periods.sum(axis=2) * sums
            log_ratio = np.log1p(self.growth) - np.log1p(self.interest) - 1 / lives.ax[end]
            later = term - years
            series = np.where(
                log_ratio == 0, later, np.expm1(later * log_ratio) / -np.expm1(-log_ratio)
            )
            value = yearly.sum(axis=1) + np.where(is_open & (later > 0), yearly[:, -1] * series, 0)
            if kind == "endowment":
                at_end = alive[:, -1] * discount[-1] * sums[-1]
                value += np.where(at_end > 0, at_end * np.exp(later * log_ratio), 0)
        return np.asarray(value)
