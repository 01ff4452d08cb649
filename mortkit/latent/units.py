"""The data as cells, each of which holds the counts of the same units."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mortkit.data.schedules import Schedules, group_rows
from mortkit.data.selection import select
from mortkit.errors import DataError, listing
from mortkit.fitting.observations import Observations
from mortkit.fitting.stack import PopulationStack
from mortkit.latent.neighbours import Kernel
from mortkit.numerics.arrays import Bools, Ints
from mortkit.numerics.likelihoods import Likelihood

LEAST_UNITS = 3


@dataclass(frozen=True, eq=False)
class Units(PopulationStack):
    observations: Observations

    def __post_init__(self) -> None:
        super().__post_init__()
        data, across = self.data, self.across
        if len(names := self.names) < LEAST_UNITS:
            raise DataError(
                f"A latent distribution needs at least {LEAST_UNITS} units, and {across} has only "
                f"{listing(names)}. Include more."
            )
        if (totals := data.totals(across)).any():
            raise DataError(
                f"{data.labels[across][totals][0]!r} is the total of the other units, so its "
                f"people would count twice. Select the others with data.select({across}=[...])."
            )

    @cached_property
    def counts(self) -> Likelihood:
        whole = self.observations.likelihood
        return type(whole)(self.by_cell(whole.observed), self.by_cell(whole.size))

    def kernels(self, by_age: float, by_year: float) -> list[Kernel]:
        """For arrays by sample, row and age. Infants and an open group have no neighbours."""
        cells, kernels = self.cells, []
        if by_age:
            inner = (cells.ages.start > 0) & np.isfinite(cells.ages.width)
            middle = cells.ages.start + cells.ages.closed_width / 2
            kernels.append(Kernel.of(2, middle, by_age, np.outer(inner, inner)))
        if by_year:
            if "year" not in cells.labels:
                raise DataError("year_bandwidth= needs data by year, with units of another kind.")
            group, _ = group_rows(cells.labels_but("year"), len(cells.present))
            middle = np.asarray(cells.labels["year"]) + cells.year_width / 2
            kernels.append(Kernel.of(1, middle, by_year, group == group[:, None]))
        return kernels

    def chosen(self, choices: dict[str, Any], by_age: bool) -> tuple[Schedules, Ints]:
        """One row's cells, or one cell, and their flat positions."""
        places = np.arange(self.cells.present.size, dtype=float).reshape(self.cells.present.shape)
        cells = replace(self.cells, values={"place": places})
        cells = select(cells, choices) if choices else cells
        several = {name: v.categories for name, v in cells.labels.items() if len(v.categories) > 1}
        if not by_age and len(cells.ages.start) > 1:
            several["age"] = cells.ages.start  # type: ignore[assignment]
        if several:
            example = ", ".join(f"{name}={v.tolist()[-1]!r}" for name, v in several.items())
            raise DataError(f"This is for one {' and '.join(several)}. Choose, as with {example}.")
        return cells, cells.values["place"][0].astype(np.int64)

    def uneven_years(self) -> str:
        """A note on the units that have no data in some years."""
        covered = np.asarray((self.counts.size > 0).any(axis=1))
        if "year" not in self.cells.labels or covered.all():
            return ""
        years, lacking = np.asarray(self.cells.labels["year"]), np.flatnonzero(~covered.all(axis=0))
        first = listing(np.unique(years[~covered[:, lacking[0]]]).tolist(), most=4)
        return (
            f"Some years lack {listing((self.names[at] for at in lacking), most=6)}; the first has "
            f"no data for {first}. Each cell uses the units that it has, so a change over time may "
            "only be a change of units."
        )


def estimable(counts: Likelihood) -> Bools:
    """Flag the cells that have enough units, and deaths."""
    return np.asarray(
        ((counts.size > 0).sum(axis=-1) >= LEAST_UNITS) & counts.observed.any(axis=-1)
    )
