"""Named parameters with bounds, and the vector that a search moves."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.numerics._arrays import Floats

Bounds = Mapping[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Space:
    """The vector holds the free parameters, as logarithms where the lower bound is above 0."""

    bounds: Bounds
    fixed: Mapping[str, float]

    @cached_property
    def free(self) -> list[str]:
        return [name for name in self.bounds if name not in self.fixed]

    @cached_property
    def box(self) -> Floats:
        """The vector's lower and upper bounds."""
        ends = [np.log(b) if b[0] > 0 else b for b in map(self.bounds.__getitem__, self.free)]
        return np.array(ends, dtype=float).reshape(-1, 2).T

    def is_logged(self, name: str) -> bool:
        return self.bounds[name][0] > 0

    def values(self, vectors: Any) -> dict[str, Any]:
        """Each parameter by name, with a last axis of length 1 for ages to run along."""
        values: dict[str, Any] = dict(self.fixed)
        for position, name in enumerate(self.free):
            column = vectors[..., position, None]
            values[name] = np.exp(column) if self.is_logged(name) else column
        return values

    def vectors(self, values: Mapping[str, Any], count: int) -> Floats:
        """The reverse, held within the bounds. A parameter that is not given is NaN."""
        vectors = np.empty((count, len(self.free)))
        for position, name in enumerate(self.free):
            low, high = self.bounds[name]
            value = np.minimum(np.maximum(values.get(name, np.nan), low), high)
            vectors[:, position] = np.log(value) if low > 0 else value
        return vectors
