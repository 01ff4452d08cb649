"""The one data type that life tables, plots and models take."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from mortkit.data import export, frames, reshaping, selection, ungrouping
from mortkit.data.checks import check_cells
from mortkit.data.schedules import Schedules
from mortkit.display import as_html, as_lines
from mortkit.errors import DataError, listing, require_choice
from mortkit.numerics.arrays import Floats


class MortalityData:
    """Deaths and exposures, or rates, by age and any other dimensions. It never changes.

    Parameters
    ----------
    frame : pandas.DataFrame
        One row for each cell. It needs ``age`` and one of: ``deaths`` with ``exposure`` or
        ``population``; ``mx``; ``qx``; ``lx``. It may have ``year`` and ``ax``. Any other column
        holds the labels of a dimension, such as ``sex`` or ``region``. Ages are whole numbers or
        labels such as ``"1-4"`` and ``"85+"``. A missing value is NaN.
    source : str, optional
        Where the figures come from. It is printed with the summary.

    Raises
    ------
    DataError
        For negative or infinite values, duplicate cells, and gaps or overlaps in the ages.

    Examples
    --------
    >>> import pandas as pd
    >>> import mortkit as mk
    >>> cells = {"age": ["80", "81+"], "deaths": [10, 50], "exposure": [100, 200]}
    >>> data = mk.MortalityData(pd.DataFrame(cells))
    >>> data.rates.to_dict()
    {80: 0.1, 81: 0.25}
    >>> data
    MortalityData: deaths, exposure in 2 cells
      age     80 to 81+ (2 groups)
      deaths  60 in all
    """

    __slots__ = ("_schedules", "_source")

    def __init__(self, frame: pd.DataFrame, *, source: str = "") -> None:
        self._schedules = frames.from_frame(frame)
        self._source = source

    @classmethod
    def _of(cls, schedules: Schedules, source: str) -> Self:
        data = object.__new__(cls)
        data._schedules, data._source = schedules, source
        return data

    def _holding(self, schedules: Schedules) -> Self:
        return self._of(schedules, self._source)

    @property
    def source(self) -> str:
        """Where the figures come from, and whether any are modelled."""
        return self._source

    @property
    def dims(self) -> tuple[str, ...]:
        """The dimensions that have not been reduced to one value, with age and year last."""
        cells = self._schedules
        names = sorted([*cells.labels, "age"], key=lambda name: name in ("year", "cohort"))
        return tuple(name for name in names if name not in cells.dropped)

    def labels(self, dimension: str) -> list[Any]:
        """The sorted values of a dimension, also of one that ``select`` has dropped.

        >>> import mortkit as mk
        >>> mk.datasets.load("denmark").labels("sex")
        ['female', 'male']
        """
        cells = self._schedules
        require_choice("dimension", dimension, [*cells.labels, "age"])
        values = cells.ages.start if dimension == "age" else cells.labels[dimension].categories
        return list(values.tolist())

    @property
    def open_age(self) -> int | None:
        """The start of the open age group, or None if no group is marked as open."""
        ages = self._schedules.ages
        return int(ages.start[-1]) if ages.is_open else None

    @property
    def rates(self) -> Any:
        """Deaths per person-year: NaN where a value is missing or nobody was exposed.

        A DataFrame with years across and ages down, under any other dimensions. It is a Series
        without one of year and age, and a float for a single cell.
        """
        return self._schedules.labelled(self._schedules.rates(), "mx")

    @property
    def exposure(self) -> Any:
        """Person-years lived, shaped like ``rates``. Population stands in if there are none."""
        return self._schedules.labelled(self._require_exposure("exposure"), "exposure")

    @property
    def deaths(self) -> Any:
        """Deaths, shaped like ``rates``. Rate times exposure stands in if none were counted."""
        return self._schedules.labelled(self._deaths(), "deaths")

    @property
    def survivors(self) -> Any:
        """The number who begin each cell, shaped like ``rates``.

        It is counted in data from Lexis triangles. Elsewhere it is the exposure divided by the
        width of the age group, plus half the deaths.
        """
        if "survivors" not in self._schedules.values:
            self._require_exposure("survivors")
        return self._schedules.labelled(self._schedules.survivors(), "survivors")

    def select(self, **choices: Any) -> Self:
        """Keep part of the data.

        Parameters
        ----------
        **choices
            For any dimension: one value, which drops the dimension but is remembered; a list or
            range, all of which must exist; or a slice, which includes both ends and may overrun
            the data. ``cohort`` selects on year minus age. Cutting off the oldest ages does not
            make the last one an open group. A sex may also be written ``"M"`` or ``"women"``.

        Examples
        --------
        >>> import mortkit as mk
        >>> denmark = mk.datasets.load("denmark")
        >>> denmark.select(sex="male", age=range(55, 90), year=slice(2000, 2050)).rates.shape
        (35, 13)
        """
        return self._holding(selection.select(self._schedules, choices))

    def with_open_age(self, age: int) -> Self:
        """Pool the counts at ``age`` and above into one open group.

        >>> import mortkit as mk
        >>> mk.datasets.load("denmark").with_open_age(85).labels("age")[-2:]
        [84, 85]
        """
        return self._holding(reshaping.with_open_age(self._schedules, age))

    def group_ages(self, groups: int | str | Sequence[int]) -> Self:
        """Pool the counts into wider age groups. The last takes all the ages that are left.

        Parameters
        ----------
        groups : int, "abridged" or list of int
            A width; the groups 0, 1-4, 5-9 and so on; or the first age of each group.

        Examples
        --------
        >>> import mortkit as mk
        >>> mk.datasets.load("denmark").group_ages("abridged").labels("age")[:4]
        [0, 1, 5, 10]
        """
        return self._holding(reshaping.group_ages(self._schedules, groups))

    def ungroup_ages(self, method: str = "smooth", *, open_age: int | None = None) -> Self:
        r"""Split the age groups into single ages. Each group keeps its deaths and its exposure.

        The single ages are estimates, and the result's ``source`` says so.

        Parameters
        ----------
        method : {"smooth", "constant"}
            The penalised composite link model, first for the exposure and then for the rates; or
            the same rate at every age of a group, which also works without counts.
        open_age : int, optional
            Split the open group too, up to this age. By default it stays whole.

        Notes
        -----
        A group's count is Poisson, with a mean that is the sum of :math:`e^{\eta_x}` over its ages,
        each times its exposure. The smooth method minimises the deviance plus
        :math:`\lambda \sum_x (\eta_{x+1} - 2 \eta_x + \eta_{x-1})^2`, and the BIC chooses
        :math:`\lambda`. The steps are in ``numerics/composite_link.py``. See
        :doc:`Chapter 5 </chapters/05-life-tables-in-practice>`.

        References
        ----------
        - Rizzi, Gampe and Eilers (2015). *American Journal of Epidemiology* 182, 138-147.

        Examples
        --------
        >>> import mortkit as mk
        >>> men = mk.datasets.load("denmark").select(sex="male", year=2012)
        >>> estimated = men.group_ages("abridged").ungroup_ages().deaths.loc[80:84]
        >>> estimated.round().tolist(), round(float(estimated.sum()))
        ([808.0, 815.0, 817.0, 816.0, 808.0], 4064)
        """
        single = ungrouping.ungroup_ages(self._schedules, method, open_age)
        note = "single ages are estimated from groups"
        return self._of(single, f"{self._source}; {note}" if self._source else note)

    def group_years(self, groups: int | Sequence[int]) -> Self:
        """Pool the counts into longer periods.

        Parameters
        ----------
        groups : int or list of int
            A length, or the first year of each period. Periods of a given length start on its
            multiples, so the first and last may be shorter. For one period, use
            ``sum_over("year")``.

        Examples
        --------
        >>> import mortkit as mk
        >>> mk.datasets.load("denmark").group_years(10).labels("year")
        [1974, 1980, 1990, 2000, 2010]
        """
        return self._holding(reshaping.group_years(self._schedules, groups))

    def sum_over(self, dimension: str) -> Self:
        """Add up the counts over a dimension, counting nothing twice.

        Where the dimension has a total of its own, that is the sum. Causes share one exposure, so
        over ``"cause"`` only the deaths add up. A sum with a missing part is missing. Over
        ``"year"``, it gives one period.

        >>> import mortkit as mk
        >>> mk.datasets.load("denmark").sum_over("sex").select(year=2012, age=0).deaths
        197.0
        """
        return self._holding(reshaping.sum_over(self._schedules, dimension))

    def check(self) -> pd.DataFrame:
        """Report zero, missing and implausible cells: how many of each kind, and the first.

        >>> import mortkit as mk
        >>> mk.datasets.load("denmark").check()["cells"].to_dict()
        {'no deaths': 15}
        """
        return check_cells(self._schedules)

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Save ``to_frame()`` as UTF-8 text, gzipped if the name ends in .gz.

        :func:`mortkit.read` gives the same data back.
        """
        export.to_csv(self.to_frame(), Path(path))

    def to_excel(self, path: str | PathLike[str]) -> None:
        """Save ``to_frame()`` as an .xlsx workbook, which :func:`mortkit.read` reads back."""
        export.to_excel(self.to_frame(), Path(path))

    def to_frame(self) -> pd.DataFrame:
        """One row for each cell. ``MortalityData(frame)`` rebuilds the data from it.

        The reserved columns ``age_width`` (infinite for the open group), ``year_width`` and, where
        needed, ``age_note`` carry what whole-number ages and years cannot.
        """
        return frames.to_frame(self._schedules)

    def __repr__(self) -> str:
        return as_lines(*self._overview())

    def _repr_html_(self) -> str:
        return as_html(*self._overview())

    def _overview(self) -> tuple[str, dict[str, str]]:
        cells, facts = self._schedules, self._schedules.extent()
        if "deaths" in cells.values:
            facts["deaths"] = f"{np.nansum(cells.values['deaths'][self._not_totals()]):,.0f} in all"
        if missing := np.count_nonzero(np.isnan(cells.rates()) & cells.present):
            facts["missing"] = f"no rate in {missing:,} of the cells"
        if self.source:
            facts["source"] = self.source
        return f"MortalityData: {', '.join(cells.values)} in {cells.present.sum():,} cells", facts

    def _not_totals(self) -> Any:
        """Flag the rows that do not repeat others as their total."""
        cells = self._schedules
        totals = [cells.totals(name) for name in cells.labels]
        return ~np.any([np.zeros(len(cells.present), dtype=bool), *totals], axis=0)

    def _deaths(self) -> Floats:
        if "deaths" not in self._schedules.values:
            self._require_exposure("deaths")
        return self._schedules.counts()["deaths"]

    def _require_exposure(self, wanted: str) -> Floats:
        if (exposure := self._schedules.exposure) is None:
            raise DataError(
                f"These data hold only {listing(self._schedules.values)}, so they have no "
                f"{wanted}. Use .rates, or supply a column 'exposure'."
            )
        return exposure


def combine(
    populations: Mapping[Any, MortalityData] | Sequence[MortalityData], dimension: str = "region"
) -> MortalityData:
    """Put several data sets with the same age groups side by side.

    Parameters
    ----------
    populations : dict or list of MortalityData
        A dict's keys become the labels of a new dimension. The data in a list must already differ
        in a label, such as their sex or years.
    dimension : str, default "region"
        The name of the new dimension. Follow with ``sum_over(dimension)`` to pool the populations.

    Examples
    --------
    >>> import mortkit as mk
    >>> denmark = mk.datasets.load("denmark").select(sex="male")
    >>> mk.combine({"early": denmark.select(year=1974), "late": denmark.select(year=2012)}).dims
    ('region', 'age', 'year')
    """
    named = isinstance(populations, Mapping)
    parts = dict(populations) if isinstance(populations, Mapping) else dict(enumerate(populations))
    if not parts or not all(isinstance(part, MortalityData) for part in parts.values()):
        raise DataError("combine needs a dict or a list of MortalityData, with at least one.")
    schedules = {key: part._schedules for key, part in parts.items()}
    sources = dict.fromkeys(part.source for part in parts.values() if part.source)
    frame = reshaping.side_by_side(schedules, dimension if named else None)
    data = MortalityData(frame, source="; ".join(sources))
    return data.select(**{dimension: list(parts)}) if named else data
