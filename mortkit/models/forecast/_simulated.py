"""Limits as percentiles over draws of a model's rates."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import partial

import numpy as np

from mortkit._errors import DataError, require_memory, warn
from mortkit.data._ages import AgeGroups
from mortkit.models._modelled import Curves, Measured, Quantity
from mortkit.models.forecast._calendar import Rows
from mortkit.models.forecast._over_time import OverTime
from mortkit.models.forecast._schedule import schedules, table_ages
from mortkit.numerics._arrays import Floats, Ints

_SCHEDULES_AT_ONCE = 1000  # few enough to stay in the processor's cache
_VALUES_AT_ONCE = 2_000_000
_OLDEST_MEAN_AGE = 106


class Simulated(OverTime):
    @property
    @abstractmethod
    def _draw_count(self) -> int: ...

    @abstractmethod
    def _predictor(self, rows: Rows, draws: Ints | None) -> Floats:
        """On the scale of ``model.link``, by draw, row and age. None is the central estimate."""

    def _curves_of(self, rows: Rows) -> Curves:
        return Curves(
            self.model,
            rows.cells,
            partial(self._schedules, rows, None),
            partial(self._quantiles, rows),
            partial(self._table_ages, rows),
        )

    def _table_ages(self, rows: Rows) -> AgeGroups:
        """An open group's people live 1 / m years, so a trend in its rate can make them ancient."""
        ages = table_ages(rows.cells)
        if rows.cells.ages.is_open:
            start = int(ages.start[-1])
            with np.errstate(all="ignore"):
                left = 1 / self._schedules(rows, None, ages)("rate")[:, -1]
            if (ancient := left > max(_OLDEST_MEAN_AGE - start, 5)).any():
                warn(
                    f"{self.model} gives those who reach {start} another {left[ancient][0]:.0f} "
                    f"years in {rows.cells.name_rows(ancient)}, so its life expectancies and "
                    "annuities are too high. The rate of the open group is unreliable: select the "
                    "ages below it, and the table is closed by a curve."
                )
        return ages

    def _schedules(self, rows: Rows, draws: Ints | None, ages: AgeGroups) -> Measured:
        predictor = self._predictor(rows, draws)
        female = np.tile(self._calendar.groups.intervals().female[rows.group], len(predictor))
        stacked = predictor.reshape(-1, predictor.shape[2])
        return schedules(stacked, self.model.link, rows.cells.ages, female, ages)

    def _quantiles(
        self, rows: Rows, ages: AgeGroups, quantity: Quantity, level: float
    ) -> tuple[Floats, Floats]:
        tails = [(1 - level) / 2, (1 + level) / 2]
        blocks = [np.quantile(drawn, tails, axis=0) for drawn in self._drawn(rows, ages, quantity)]
        lower, upper = np.concatenate(blocks, axis=1)
        return lower, upper

    def _drawn(self, rows: Rows, ages: AgeGroups, quantity: Quantity) -> Iterator[Floats]:
        if not (count := self._draw_count):
            raise DataError("This needs simulated paths. Make the forecast with paths=1000.")
        width = quantity(self._schedules(rows, None, ages)).shape[1]
        require_memory(2 * count * width, f"{count:,} paths", "Ask for fewer paths or ages.")
        together = int(np.clip(_VALUES_AT_ONCE // (count * width), 1, _SCHEDULES_AT_ONCE // 10))
        for first in range(0, len(rows.group), together):
            block = slice(first, first + together)
            some = rows._replace(group=rows.group[block], year=rows.year[block])
            values = np.empty((count, len(some.group), width))
            at_once = _SCHEDULES_AT_ONCE // len(some.group)
            for start in range(0, count, at_once):
                draws = np.arange(start, min(start + at_once, count))
                found = quantity(self._schedules(some, draws, ages))
                values[draws] = found.reshape(len(draws), -1, width)
            yield values
