"""The one data type that life tables, plots and models take."""

from typing import Any, Self

import numpy as np
import pandas as pd

from mortkit._errors import DataError, listing, require_choice
from mortkit.data import _frames, _reshaping, _selection
from mortkit.data._labels import interval_label
from mortkit.data._schedules import Schedules, group_rows
from mortkit.numerics._arrays import Floats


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
    >>> cells = {"age": ["80", "81+"], "deaths": [10, 50], "exposure": [100, 200]}
    >>> data = MortalityData(pd.DataFrame(cells))
    >>> data.rates.to_dict()
    {80: 0.1, 81: 0.25}
    >>> data
    MortalityData: deaths, exposure in 2 cells
      age     80 to 81+ (2 groups)
      deaths  60 in all
    """

    __slots__ = ("_schedules", "_source")

    def __init__(self, frame: pd.DataFrame, *, source: str = "") -> None:
        self._schedules = _frames.from_frame(frame)
        self._source = source

    def _holding(self, schedules: Schedules) -> Self:
        data = object.__new__(type(self))
        data._schedules, data._source = schedules, self._source
        return data

    @property
    def source(self) -> str:
        """Where the figures come from, and whether any are modelled."""
        return self._source

    @property
    def dims(self) -> tuple[str, ...]:
        """The dimensions that have not been reduced to one value, with age and year last."""
        cells = self._schedules
        names = [*(name for name in cells.labels if name != "year"), "age"]
        names += ["year"] * ("year" in cells.labels)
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
        return self._labelled(self._schedules.rates(), "mx")

    @property
    def exposure(self) -> Any:
        """Person-years lived, shaped like ``rates``. Population stands in if there are none."""
        return self._labelled(self._require_exposure("exposure"), "exposure")

    @property
    def deaths(self) -> Any:
        """Deaths, shaped like ``rates``. Rate times exposure stands in if none were counted."""
        cells = self._schedules
        if "deaths" in cells.values:
            return self._labelled(cells.values["deaths"], "deaths")
        return self._labelled(self._require_exposure("deaths") * cells.rates(), "deaths")

    def select(self, **choices: Any) -> Self:
        """Keep part of the data.

        Parameters
        ----------
        **choices
            For any dimension: one value, which drops the dimension but is remembered; a list or
            range, all of which must exist; or a slice, which includes both ends and may overrun
            the data. ``cohort`` selects on year minus age. Cutting off the oldest ages does not
            make the last one an open group.

        Examples
        --------
        >>> import mortkit as mk
        >>> denmark = mk.datasets.load("denmark")
        >>> denmark.select(sex="male", age=range(55, 90), year=slice(2000, 2050)).rates.shape
        (35, 13)
        """
        return self._holding(_selection.select(self._schedules, choices))

    def with_open_age(self, age: int) -> Self:
        """Pool the counts at ``age`` and above into one open group.

        >>> import mortkit as mk
        >>> mk.datasets.load("denmark").with_open_age(85).labels("age")[-2:]
        [84, 85]
        """
        return self._holding(_reshaping.with_open_age(self._schedules, age))

    def to_frame(self) -> pd.DataFrame:
        """One row for each cell. ``MortalityData(frame)`` rebuilds the data from it.

        The reserved columns ``age_width`` (infinite for the open group), ``year_width`` and, where
        needed, ``age_note`` carry what whole-number ages and years cannot.
        """
        return _frames.to_frame(self._schedules)

    def __repr__(self) -> str:
        cells = self._schedules
        lines = {name: self._describe(name) for name in [*cells.labels, "age"]}
        if "deaths" in cells.values:
            lines["deaths"] = f"{np.nansum(cells.values['deaths'][self._not_totals()]):,.0f} in all"
        if missing := np.count_nonzero(np.isnan(cells.rates()) & cells.present):
            lines["missing"] = f"no rate in {missing:,} of the cells"
        if self.source:
            lines["source"] = self.source
        width = max(map(len, lines))
        title = f"MortalityData: {', '.join(cells.values)} in {cells.present.sum():,} cells"
        return "\n".join([title, *(f"  {name:{width}}  {text}" for name, text in lines.items())])

    def _not_totals(self) -> Any:
        """Flag the rows that do not repeat others as their total."""
        keep = np.ones(len(self._schedules.present), dtype=bool)
        for labels in self._schedules.labels.values():
            if len(labels.categories) > 1:
                keep &= ~labels.isin(["total"])
        return keep

    def _describe(self, name: str) -> str:
        cells = self._schedules
        if name == "age":
            first, last, count = cells.ages.label(0), cells.ages.label(-1), len(cells.ages.start)
            return first if count == 1 else f"{first} to {last} ({count} groups)"
        if name == "year" and (cells.year_width > 1).any():
            periods = sorted(set(zip(cells.labels[name], cells.year_width, strict=True)))
            return listing([interval_label(*period) for period in periods], most=8)
        return listing(self.labels(name), most=8)

    def _require_exposure(self, wanted: str) -> Floats:
        if (exposure := self._schedules.exposure) is None:
            raise DataError(
                f"These data hold only {listing(self._schedules.values)}, so they have no "
                f"{wanted}. Use .rates, or supply a column 'exposure'."
            )
        return exposure

    def _labelled(self, values: Floats, name: str) -> Any:
        cells, dims = self._schedules, self.dims
        if not dims:
            return float(values[0, 0])
        if dims == ("year",):
            return pd.Series(
                values[:, 0], cells.index(["year"], np.arange(len(values))), name=name, copy=True
            )
        groups = [dim for dim in dims if dim not in ("age", "year")]
        group, member = group_rows({dim: cells.labels[dim] for dim in groups}, len(values))
        ages = np.tile(cells.ages.start, len(member)) if "age" in dims else None
        index = cells.index(groups, np.repeat(member, values.shape[1]), ages)
        if "year" not in dims:
            return pd.Series(values.flatten(), index, name=name)
        years = cells.labels["year"]
        grid = np.full((len(member), values.shape[1], len(years.categories)), np.nan)
        grid[group, :, years.codes] = values
        return pd.DataFrame(grid.reshape(len(index), -1), index, years.categories.rename("year"))
