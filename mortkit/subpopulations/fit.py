"""The result of reconstructing sub-populations."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.fitting.rates import death_rates
from mortkit.fitting.table_fit import DRAWS, TableFit
from mortkit.laws import LawFit
from mortkit.numerics.arrays import Floats
from mortkit.subpopulations import methods
from mortkit.subpopulations.known_ages import KnownAges

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PACE_SD = 0.5  # the doubt about how much of the groups' gap will have closed by ``converge_at``


@dataclass(frozen=True, eq=False, repr=False)
class ReconstructionFit(TableFit):
    """The groups at all the total's ages. It has all that a :class:`Fit` has, and these.

    Its limits hold chance, and an allowance for the pace at which the groups converge. They are
    for the underlying rates, also at the known ages.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("diabetes").select(sex="male", year=2015, age=range(40, 100))
    >>> men = men.group_ages(5)
    >>> model = mk.Reconstruction("diabetes", last_known_age=65)
    >>> fit = model.fit(men.select(age=slice(40, 65)), total=men.sum_over("diabetes"))
    >>> fit.shares.loc["with", [65, 80]].round(2).tolist()
    [0.14, 0.2]
    """

    _known: KnownAges
    _shares: Floats
    _law: LawFit | None
    _caveats: list[str]

    @cached_property
    def reconstructed(self) -> MortalityData:
        """Deaths and exposure by group. For single ages, call its ``ungroup_ages()``."""
        known, own = self._known, self._cells.values
        valid = ((self._shares >= 0) & (self._shares <= 1)).all(axis=2, keepdims=True)
        exposure = known.stack.as_data(
            np.where(valid, self._shares, np.nan) * known.total[1][..., None]
        )
        hidden = np.isnan(own["exposure"])
        values = {
            "deaths": np.where(hidden, np.nan_to_num(self._rates) * exposure, own["deaths"]),
            "exposure": np.where(hidden, exposure, own["exposure"]),
        }
        if not valid.all():
            values["mx"] = self._rates
        source = f"Old ages reconstructed; {self.data.source}".rstrip("; ")
        return MortalityData._of(replace(self._cells, values=values), source)

    @property
    def shares(self) -> Any:
        """Each group's share of the exposure, in the shape of ``fitted``."""
        known = self._known
        shares = np.where(known.is_known[..., None], known.shares, self._shares)
        return self._cells.labelled(known.stack.as_data(shares), "share")

    @property
    def ratios(self) -> Any:
        """Each group's rate over the total's, in the same shape."""
        total = _rates_of(self._known.total)[self._known.stack.row]
        return self._cells.labelled(self._rates / np.where(total > 0, total, np.nan), "ratio")

    def plot(
        self, ax: "Axes | None" = None, *, level: float | None = 0.95, **choices: Any
    ) -> "Axes":
        """Plot the known rates and the reconstructed ones by age, or one ``age=`` over the years.

        Choose among them as in ``plot(sex="male", year=2015)``.
        """
        return self._plotted(ax, level, choices)

    @property
    def params(self) -> Any:
        """A law's parameters, or else each group's ratio at the last known age."""
        if self._law is not None:
            return self._law.params
        return self._by_group(methods.last_ratios(self._known, self._known.counts))

    @property
    def stderr(self) -> Any:
        if self._law is not None:
            return self._law.stderr
        known = self._known
        deaths = known.counts[0, np.arange(len(known.last)), known.last].clip(min=1)
        spread = np.sqrt(1 / deaths - 1 / deaths.sum(axis=1, keepdims=True))
        return self._by_group(methods.last_ratios(known, known.counts) * spread)

    @property
    def converged(self) -> bool:
        return self._law is None or self._law.converged

    @property
    def n_params(self) -> float:
        """The known cells, which are kept as they are."""
        return self.n_cells

    def _by_group(self, values: Floats) -> pd.DataFrame:
        stack = self._known.stack
        table: pd.DataFrame = self._cells.summaries(
            {"ratio": values[stack.row, self._cells.labels[stack.across].codes]}
        )
        return table

    def _method(self) -> str:
        return f"the {self.model.method} method"

    def _remarks(self) -> list[str]:
        apart = ["The groups do not add up to the total."] * (self.model.method != "consistent")
        limits = (
            "Limits hold chance, and a judged allowance for the pace at which the groups converge. "
            "They leave out the error of the shares, and a path that is not straight."
            if self._law is None
            else "Limits hold chance and the errors of the laws' parameters. They leave out that "
            "the law may be wrong beyond the known ages."
        )
        return [*self._caveats, *apart, limits]

    @cached_property
    def _rates(self) -> Floats:
        return self._rates_from(self._known.counts, self._known.total, 1)

    def _rates_from(self, counts: Floats, total: Floats, pace: Floats | float) -> Floats:
        known = self._known
        if self._law is None:
            ratios = methods.last_ratios(known, counts)
            ratios = methods.converging(known, ratios, self.model.converge_at, pace)
            if self.model.method == "consistent":
                ratios = methods.adding_up(ratios, self._shares)
            later = known.stack.as_data(ratios * _rates_of(total)[..., None])
        else:
            later = self._law_rates
        return np.where(
            known.is_known[known.stack.row], known.stack.as_data(_rates_of(counts)), later
        )

    @cached_property
    def _law_rates(self) -> Floats:
        assert self._law is not None
        return self._law._rates_at(self._cells.ages).mx

    def _drawn_rates(self, random: np.random.Generator) -> Floats:
        def redrawn(counts: Floats) -> Floats:
            return np.stack([random.gamma(np.nan_to_num(counts[0])), counts[1]])

        known = self._known
        paces = random.normal(1, PACE_SD, (DRAWS, len(known.last), 1, 1))
        drawn = np.array(
            [self._rates_from(redrawn(known.counts), redrawn(known.total), pace) for pace in paces]
        )
        if self._law is None:
            return drawn
        # The errors of a law's later rates move together, so one draw shifts them all.
        upper = self._law._curves().values(self._cells.ages, death_rates, 0.6827)["upper"]
        spread = np.log(upper / self._law_rates) * ~known.is_known[known.stack.row]
        return np.asarray(drawn * np.exp(spread * random.standard_normal((DRAWS, len(spread), 1))))


def _rates_of(counts: Floats) -> Floats:
    return np.asarray(counts[0] / np.where(counts[1] > 0, counts[1], np.nan))
