"""Several populations side by side: arrays by row, age and population."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.data.schedules import Schedules, group_rows
from mortkit.errors import DataError, require_choice
from mortkit.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class PopulationStack:
    """``data`` rearranged so that the dimension ``across`` runs along a last axis."""

    data: Schedules
    across: str

    def __post_init__(self) -> None:
        if not self.data.labels:
            raise DataError(f"The data are one population. They need a column {self.across!r}.")
        require_choice("dimension to fit across", self.across, list(self.data.labels))

    @property
    def names(self) -> list[Any]:
        return list(self.data.labels[self.across].categories.tolist())

    @cached_property
    def cells(self) -> Schedules:
        """The labels and ages without the dimension ``across``."""
        others = replace(self.data, labels=self.data.labels_but(self.across), values={})
        cells = others.rows(self._grouped[1])
        return replace(cells, present=np.ones_like(cells.present))

    @property
    def row(self) -> Ints:
        """For each row of the data, its row among the cells."""
        return self._grouped[0]

    def by_cell(self, values: Any, absent: float = 0) -> Floats:
        """From the rows of the data to row, age and population."""
        cells = np.full((*self.cells.present.shape, len(self.names)), absent, dtype=float)
        cells[self.row, :, self.data.labels[self.across].codes] = values
        return cells

    def as_data(self, values: Floats) -> Floats:
        """And back."""
        cells = values.reshape(*self.cells.present.shape, -1)
        return cells[self.row, :, self.data.labels[self.across].codes]

    @cached_property
    def _grouped(self) -> tuple[Ints, Ints]:
        return group_rows(self.data.labels_but(self.across), len(self.data.present))
