"""Deaths by Lexis triangle, and the age-by-cohort cells that they make."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mortkit.data import frames, selection
from mortkit.data.checks import require_non_negative
from mortkit.data.mortality_data import MortalityData
from mortkit.data.schedules import Schedules, group_rows
from mortkit.display import as_html, as_lines
from mortkit.errors import DataError, listing, require_choice
from mortkit.numerics.arrays import Floats

_PARTS = {
    "lower": "number of deaths in the lower triangle",
    "upper": "number of deaths in the upper triangle",
    "start": "population at the start of the year",
    "end": "population at the end of the year",
}


def at_start_and_end(population: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """From counts on 1 January, each year's population at its ``start`` and its ``end``.

    After a change of territory, the old count ends one year and the new one starts the next.
    """
    territory = population.get("territory", pd.Series("", population.index))
    columns = population[[*keys, "population"]]
    start = columns[territory != "old"].rename(columns={"population": "start"})
    end = columns[territory != "new"].rename(columns={"population": "end"})
    return start.merge(end.assign(year=end["year"] - 1), on=keys)


class LexisData:
    """Deaths by age, year and year of birth, with the population on each 1 January.

    :func:`mortkit.hmd.load_lexis` makes one. It never changes.

    Parameters
    ----------
    deaths : pandas.DataFrame
        The columns ``year``, ``age``, ``cohort`` and ``deaths``, and any labels such as ``sex``,
        as :func:`mortkit.read_table` gives them. The cohort is year minus age in the lower
        triangle, and one less in the upper. Ages and years are single.
    population : pandas.DataFrame
        The same labels with ``year``, ``age`` and ``population``, for one year more.
    source : str, optional

    Examples
    --------
    >>> import mortkit as mk
    >>> import pandas as pd
    >>> deaths = pd.DataFrame(
    ...     {"year": [2000, 2000, 2001, 2001], "age": 70, "deaths": [6, 5, 7, 4]}
    ... ).assign(cohort=[1930, 1929, 1931, 1930])
    >>> people = pd.DataFrame({"year": [2000, 2001, 2002], "age": 70, "population": 200})
    >>> cells = mk.LexisData(deaths, people).parallelograms().select(cohort=1930, age=70)
    >>> cells.deaths, cells.exposure, cells.survivors
    (10.0, 200.0, 206.0)
    """

    __slots__ = ("_schedules", "_source")

    def __init__(self, deaths: pd.DataFrame, population: pd.DataFrame, *, source: str = "") -> None:
        keys = [name for name in deaths if name not in ("cohort", "deaths", *frames.RESERVED)]
        for name, frame, needed in (
            ("deaths", deaths, {"year", "age", "cohort", "deaths"}),
            ("population", population, {*keys, "population"}),
        ):
            if lacking := sorted(needed - set(frame.columns), key=str):
                raise DataError(f"The table of {name} has no column {listing(lacking)}. Add it.")
            if any(frame[column].dtype.kind not in "iu" for column in ("year", "age")):
                raise DataError(f"In the table of {name}, year and age must be whole numbers.")
        lag = deaths["year"] - deaths["age"] - deaths["cohort"]
        if not (in_triangle := lag.isin([0, 1])).all():
            raise DataError(
                f"The cell {deaths[~in_triangle].iloc[0].to_dict()} is in no Lexis triangle. "
                "Its cohort must be year minus age, or one less."
            )
        lower = deaths[lag == 0].drop(columns="cohort").rename(columns={"deaths": "lower"})
        upper = deaths.loc[lag == 1, [*keys, "deaths"]].rename(columns={"deaths": "upper"})
        cells = lower.merge(upper, on=keys, how="outer")
        cells = cells.merge(at_start_and_end(population, list(map(str, keys))), on=keys, how="left")
        if cells["start"].isna().all():
            raise DataError("The deaths and the population have no year and labels in common.")
        data = frames.arrange(cells, list(_PARTS))
        if (data.ages.closed_width != 1).any() or (data.year_width != 1).any():
            raise DataError("Lexis triangles need single ages and single years.")
        if data.ages.is_open:  # its deaths are not split, and all stand in the lower triangle
            data.values["upper"][:, -1] = np.nan_to_num(data.values["upper"][:, -1])
        for part, name in _PARTS.items():
            require_non_negative(data, name, data.values[part])
        self._schedules, self._source = data, source

    def select(self, **choices: Any) -> Self:
        """Keep some of the populations, as in :meth:`MortalityData.select`.

        A cohort's cells need other ages and years, so select those after :meth:`parallelograms`.
        """
        for name in choices:
            require_choice("dimension", name, [k for k in self._schedules.labels if k != "year"])
        chosen = object.__new__(type(self))
        chosen._schedules, chosen._source = (
            selection.select(self._schedules, choices),
            self._source,
        )
        return chosen

    def to_frame(self) -> pd.DataFrame:
        """One row for each age and year, with the deaths in its ``lower`` and ``upper`` triangles
        and its population at the ``start`` and ``end`` of the year.
        """
        return frames.to_frame(self._schedules)

    def parallelograms(self, extinct_from: int | None = None) -> MortalityData:
        """Follow each cohort through each age, across two calendar years.

        In the result, ``year`` is cohort plus age, and ``exposure`` is the population on the
        1 January inside the cell. ``survivors``, the number who reach the age, is the mean of two
        estimates: that population plus the deaths before it, and the population a year earlier
        less the deaths since. The last year and the open age group make no whole cell.

        Parameters
        ----------
        extinct_from : int, optional
            From this age up, the population is rebuilt by adding up the cohort's later deaths,
            which are better recorded than the very old are counted. A cohort that has not died
            out keeps its last population. None uses the populations as they are.
        """
        return self._cohort_cells(extinct_from, two_estimates=True)

    def _cohort_cells(
        self, extinct_from: int | None = None, two_estimates: bool = False
    ) -> MortalityData:
        """With one estimate of the survivors, this is the HMD's rule for cohort life tables."""
        data = self._schedules
        lower, upper, start, end = (data.values[part] for part in _PARTS)
        years = np.asarray(data.labels["year"])
        group, _ = group_rows(data.labels_but("year"), len(years))
        goes_on = np.append((np.diff(group) == 0) & (np.diff(years) == 1), False)
        if not goes_on.any():
            raise DataError("A parallelogram spans two years, and these data have only one.")

        def next_year(values: Floats) -> Floats:
            return np.where(goes_on[:, None], np.roll(values, -1, axis=0), np.nan)

        if extinct_from is not None:
            require_choice("age", extinct_from, data.ages.start.tolist())
            if not data.ages.ends_open:
                raise DataError("extinct_from needs the deaths at all ages, up to the open group.")
            start, end = start.copy(), end.copy()
            for age in np.flatnonzero(data.ages.start >= extinct_from)[::-1]:
                # Those aged x on 1 January die at x or at x + 1 that year, or see its end.
                later = lower[:, age + 1] + end[:, age + 1] if age + 1 < end.shape[1] else 0
                moved = next_year(data.values["start"])[:, age] - data.values["end"][:, age]
                start[:, age] = upper[:, age] + later
                rebuilt = np.maximum(next_year(start)[:, age] - moved, 0)
                end[:, age] = np.where(goes_on, rebuilt, end[:, age])

        exposure = (end + next_year(start)) / 2
        survivors = exposure + lower
        if two_estimates:
            forward = (start - upper)[:, :-1] + (exposure - end)[:, 1:]
            survivors[:, 1:] = (survivors[:, 1:] + np.maximum(forward, 0)) / 2
        values = {"deaths": lower + next_year(upper), "exposure": exposure, "survivors": survivors}
        cells: Schedules = replace(data, values=values).take(goes_on, np.isfinite(data.ages.width))
        return MortalityData._of(cells, self._source)

    def __repr__(self) -> str:
        return as_lines(*self._overview())

    def _repr_html_(self) -> str:
        return as_html(*self._overview())

    def _overview(self) -> tuple[str, dict[str, str]]:
        facts = self._schedules.extent() | ({"source": self._source} if self._source else {})
        return "LexisData: deaths by triangle, and 1 January population", facts
