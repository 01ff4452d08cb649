"""The result that every forecast returns."""

import textwrap
from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.ages import AgeGroups, single_years
from mortkit.display import Report, as_html, report
from mortkit.errors import DataError, require_memory
from mortkit.fitting.calendar import Rows
from mortkit.fitting.charts import Levels, chart_of_rates, expectancy_chart
from mortkit.fitting.fit import Fit
from mortkit.fitting.over_time import ResultOverTime
from mortkit.fitting.sense import Outlook, findings_on, objection_to, warn_if_absurd
from mortkit.numerics.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FAN = (0.5, 0.8, 0.95)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(ResultOverTime):
    """Future death rates, with simulated paths around them. It never changes.

    Its methods cover the years of the forecast. ``year=`` and ``cohort=`` also reach back into the
    fitted years, and on beyond the horizon as far as they need. ``central`` follows the central
    rates. ``lower`` and ``upper`` are for the underlying rates too, around which observed ones will
    scatter. A forecast warns as it is made if it starts far from the last observed life expectancy,
    or moves at a pace that no population has kept up.

    Attributes
    ----------
    fit : Fit
        The fit that it continues.
    horizon : int
        The number of steps ahead. A step is a year, or the spacing of the data if it is wider.
    paths : int

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male")
    >>> future = mk.LeeCarter().fit(men).forecast(horizon=20, seed=1)
    >>> future.life_expectancy(65, year=2030, level=0.9).round(1).to_dict()
    {'central': 18.9, 'lower': 17.9, 'upper': 19.9}
    """

    fit: Fit
    horizon: int
    paths: int

    @abstractmethod
    def _assumptions(self) -> list[str]: ...

    @abstractmethod
    def _rates_on_paths(self, rows: Rows, ages: AgeGroups) -> Floats:
        """By path, row and age."""

    @property
    def model(self) -> Any:
        """The model and its settings."""
        return self.fit.model

    @property
    def rates(self) -> Any:
        """The central death rates, with ages down and years across."""
        return self.predict()

    @property
    def notes(self) -> list[str]:
        """What the forecast and its intervals assume."""
        return self._assumptions()

    def summary(self) -> Report:
        """The years and the notes: as text, or as HTML."""
        years, notes = self._calendar.years[self._shown_years], self.notes
        title, span = f"Forecast of {self.model._title}", f"{years[0]} to {years[-1]}"
        lines = [f"{title} for {span}, with {self.paths:,} paths", *notes]
        facts = self._calendar.groups.extent() | {"year": span, "paths": f"{self.paths:,}"}
        text = "\n".join(textwrap.fill(line, 80) for line in lines)
        return report(text, as_html(title, facts, notes=notes))

    def to_data(self) -> MortalityData:
        """The central rates as data, for anything that takes data, such as ``mk.decompose``."""
        curves = self._curves()
        cells = replace(curves.cells, values={"mx": curves.rates(curves.cells.ages).mx})
        return MortalityData._of(cells, f"Forecast by {self.model}")

    def simulated_rates(
        self, age: Any = None, *, year: Any = None, cohort: Any = None
    ) -> pd.DataFrame:
        """The death rates on every path: a row for each path, and a column for each cell."""
        if not self.paths:
            raise DataError("This needs simulated paths. Make the forecast with paths=1000.")
        source = self._source(year, cohort)
        assert isinstance(source, Forecast)
        rows = source._rows(year, cohort, age)
        ages = rows.cells.ages if age is None else single_years(age)
        cells = len(rows.group) * len(ages.start)
        remedy = "Choose some ages or years, or ask a method for limits with level=."
        require_memory(2 * self.paths * cells, f"{self.paths:,} paths of {cells:,} cells", remedy)
        drawn = source._rates_on_paths(rows, ages)
        paths, columns = (
            pd.RangeIndex(self.paths, name="path"),
            rows.cells.index_with(age=ages.start),
        )
        return pd.DataFrame(drawn.reshape(self.paths, -1), paths, columns, copy=False)

    def plot(
        self, ax: "Axes | None" = None, *, age: Any = None, year: Any = None, level: Levels = FAN
    ) -> "Axes":
        """A fan chart of some ages over time, or of some years by age, with a band for each level.

        Given both, it draws one year by age, and several over time.
        """
        return chart_of_rates(self.fit, self, age, year, level if self.paths else (), ax)

    def plot_life_expectancy(
        self, ax: "Axes | None" = None, *, age: int | None = None, level: Levels = FAN
    ) -> "Axes":
        """A fan chart of period life expectancy, by default at the first age."""
        if self.paths and level is not None and np.size(level):
            self._warn_of_limits()  # the chart holds back its warnings
        return expectancy_chart(self.fit, self, age, level if self.paths else (), ax)

    @property
    def _shown_years(self) -> Bools:
        count = len(self._calendar.years)
        return np.arange(count) >= count - self.horizon

    def _horizon_for(self, year: int) -> int:
        return self.horizon + self._calendar.steps_to(year)

    def _source(self, year: Any, cohort: Any) -> ResultOverTime:
        """A forecast that was sound up to its horizon may not be so beyond it."""
        source = super()._source(year, cohort)
        if source is not self and not self._objection:
            assert isinstance(source, Forecast)
            warn_if_absurd(source)
        return source

    # What the check of sense asks. Every ``forecast()`` ends with ``warn_if_absurd``.

    @cached_property
    def _outlook(self) -> Outlook:
        return Outlook(self)

    @cached_property
    def _findings(self) -> tuple[str, str, str]:
        return findings_on(self)

    @cached_property
    def _objection(self) -> str:
        return objection_to(self)

    @property
    def _years_relied_on(self) -> Ints:
        """The years of the data that were not left out. The start is judged against the last."""
        years = np.asarray(self.fit._cells.labels["year"], dtype=np.int64)
        return np.unique(years[self.fit._observations.used.any(axis=1)])

    def _remedies(self, starts_off: bool) -> list[str]:
        """Clauses in the imperative, the most promising first."""
        return ["fit fewer or later years", "use mk.ConvergingTrend"]

    def _doubt_about_the_model(self) -> str:
        """A reason to warn, whatever life expectancy does."""
        return ""

    def _quick_limits(self, year: int) -> tuple[Floats, Floats] | None:
        """The 95% limits of life expectancy at the first age, if they need no simulation."""
        return None
