"""Kernel smoothing along the rows and the columns of a table."""

from dataclasses import dataclass

import numpy as np

from mortkit.numerics.arrays import Bools, Floats

_REACH = 3.5  # bandwidths
_OVERSHOOT = 0.1  # how far a local fit may leave the range of its neighbours


@dataclass(frozen=True, eq=False)
class Kernel:
    axis: int
    distance: Floats  # in bandwidths, from each position to each
    weight: Floats

    @classmethod
    def of(cls, axis: int, places: Floats, bandwidth: float, related: Bools) -> "Kernel":
        distance = (places - places[:, None]) / bandwidth
        near = (related | np.eye(len(places), dtype=bool)) & (np.abs(distance) < _REACH)
        return cls(axis, distance, np.exp(-(distance**2) / 2) * near)

    def total(self, values: Floats, power: int = 0) -> Floats:
        """At each position, the weighted sum over its neighbours."""
        summed = np.tensordot(self.weight * self.distance**power, values, (1, self.axis))
        return np.moveaxis(summed, 0, self.axis)

    def local_fit(self, values: Floats, weight: Floats, degree: int) -> Floats:
        """A weighted polynomial around each position. It is 0 where no neighbour has weight."""
        powers = np.arange(degree + 1)
        sums = np.stack([self.total(weight, power) for power in range(2 * degree + 1)], axis=-1)
        right = np.stack([self.total(weight * values, power) for power in powers.tolist()], axis=-1)
        # The ridge lowers the degree where there are too few neighbours to settle it.
        ridge = np.diag(1e-9 * 1e3**powers * (powers > 0)) * sums[..., :1, None]
        equations = sums[..., powers[:, None] + powers] + ridge + 1e-200 * np.eye(degree + 1)
        fitted = np.linalg.solve(equations, right[..., None])[..., 0, 0]
        low, high = (sign * self._highest(sign * values, weight) for sign in (-1, 1))
        return np.where(low <= high, np.clip(fitted, low - _OVERSHOOT, high + _OVERSHOOT), 0)

    def _highest(self, values: Floats, weight: Floats) -> Floats:
        counted = np.where(weight > 0, values, -np.inf)
        highest = [
            counted.compress(near > 0, self.axis).max(axis=self.axis) for near in self.weight
        ]
        return np.stack(highest, self.axis)
