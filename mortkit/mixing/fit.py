"""The result of mixing a population with its neighbours."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.ages import single_years
from mortkit.data.selection import is_band_of_cohorts, select
from mortkit.errors import require_count, require_level
from mortkit.fitting.table_fit import DRAWS, TableFit
from mortkit.laws import Kannisto
from mortkit.lifetables import annuity, life_expectancy
from mortkit.mixing.methods import Mixture
from mortkit.numerics.arrays import Floats
from mortkit.numerics.limits import normal_margin

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class MixFit(TableFit):
    """The mixed rates. It has all that a :class:`Fit` has, and these.

    Its ``data`` are the target's alone. After ``select(cohort=...)``, its schedules and life tables
    are by cohort.

    >>> import mortkit as mk
    >>> world = mk.datasets.load("world").select(sex="male", age=range(50, 100, 5))
    >>> model = mk.CredibilityMix("Iceland", method="holdout")
    >>> fit = model.fit(world.select(region=["Iceland", "Norway"]))
    >>> fit.weights.to_dict()
    {'Norway': 1.0}
    """

    _neighbours: list[Any]
    _mixture: Mixture
    _caveats: list[str]

    @property
    def weights(self) -> pd.Series:
        """By neighbour. They sum to 1."""
        names = pd.Index(self._neighbours, name=self.model.across)
        return pd.Series(self._mixture.weights, names, name="weight", copy=True)

    @property
    def levels(self) -> pd.Series:
        """The factor on each neighbour's rates, which is 1 in the published method."""
        return pd.Series(self._mixture.levels, self.weights.index, name="level", copy=True)

    @property
    def credibility(self) -> Any:
        """z, the share of the target's own rate, in the shape of ``data.rates``."""
        return self._cells.labelled(self._shaped(self._mixture.credibility), "credibility")

    @property
    def mixed(self) -> MortalityData:
        """The target's exposure, with the deaths that the mixed rates give.

        A model that is fitted to it takes those deaths as counted, so its errors are only a guide.
        """
        cells = self._cells
        kept = {
            k: v for k, v in cells.values.items() if k in ("exposure", "population", "survivors")
        }
        values = {"deaths": self._rates * cells.deaths_and_exposure("Mixing")[1], **kept}
        if (~self._observations.used & cells.present).any():
            values["mx"] = self._rates
        source = f"Mixed with {', '.join(map(str, self.weights.index[self.weights > 0]))}"
        return MortalityData._of(
            replace(cells, values=values), f"{source}; {self.data.source}".rstrip("; ")
        )

    def before_and_after(
        self, age: int | None = None, interest: float = 0.01, **options: Any
    ) -> Any:
        """Life expectancy and the value of an annuity-due, from the target's rates and the mixed.

        ``age`` is the first by default, and ``options`` go to :func:`mortkit.life_table`.
        """
        age = int(self._cells.ages.start[0]) if age is None else age
        if is_band_of_cohorts(self._cells):
            self._curves()  # refuses the cohorts that are not yet extinct
        both = {"before": self.data, "after": self.mixed}
        values = {f"ex_{when}": life_expectancy(one, age, **options) for when, one in both.items()}
        values |= {
            f"annuity_{when}": annuity(one, age, interest, **options) for when, one in both.items()
        }
        return pd.DataFrame(values) if np.ndim(values["ex_after"]) else pd.Series(values)

    def extrapolate(
        self, to_age: int = 105, *, ages: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """A logistic curve through each year's or cohort's mixed rates, at single ages.

        It is fitted to ``ages`` by Poisson likelihood: by default those from 70, and at least the
        last three. The columns are ``central``, ``lower`` and ``upper``. The band holds the errors
        of the mixed rates, and trusts the curve.
        """
        require_level(level)
        cells = self._chosen(None, None)
        if ages is None:
            starts = cells.ages.start
            ages = starts[starts >= min(70, starts[-3:][0])].tolist()
        cells = select(cells, {"age": ages})
        require_count("to_age", to_age, least=int(cells.ages.start[0]))
        places = np.nan_to_num(cells.values["place"]).astype(int)
        exposure = np.where(
            np.isnan(cells.values["mx"]), 0, self._observations.likelihood.size.take(places)
        )
        counts = {"deaths": np.nan_to_num(cells.values["mx"]) * exposure, "exposure": exposure}
        curve = Kannisto().fit(MortalityData._of(replace(cells, values=counts), ""))
        wanted = single_years(range(cells.ages.start[0], to_age + 1))
        fitted, central = (curve._rates_at(at).mx for at in (cells.ages, wanted))
        # To first order, the line in the logits follows the log rates by weighted least squares.
        design, later = (
            np.vander(at.start + at.closed_width / 2 - 80, 2) for at in (cells.ages, wanted)
        )
        pull = design.T * (exposure * fitted * (1 - fitted))[:, None]
        response = later @ np.linalg.solve(pull * (1 - fitted)[:, None] @ design, pull)
        own, shared = (
            np.nan_to_num(one[places]) for one in (self._mixture.variance, self._mixture.shared)
        )
        variance = (response**2 * own[:, None]).sum(axis=2) + np.square(response @ shared).sum(
            axis=2
        )
        factor, odds = np.exp(normal_margin(level) * variance**0.5), 1 / central - 1
        limits = {"lower": 1 / (1 + odds * factor), "upper": 1 / (1 + odds / factor)}
        table: pd.DataFrame = cells.summaries({"central": central} | limits, wanted.start)
        return table

    def plot(
        self, ax: "Axes | None" = None, *, level: float | None = 0.95, **choices: Any
    ) -> "Axes":
        """Plot the target's rates and the mixed ones by age, or with one ``age=`` over the years.

        A single curve, as with one ``year=`` or ``cohort=``, gets a band.
        """
        return self._plotted(ax, level, choices)

    @property
    def params(self) -> pd.Series:
        """The weights."""
        return self.weights.rename("estimate")

    @property
    def stderr(self) -> None:
        """None, since neighbours that are alike can trade weight almost freely."""

    @property
    def converged(self) -> bool:
        return self._mixture.converged

    @property
    def n_params(self) -> float:
        """The sum of the credibilities."""
        return float(np.nansum(self._mixture.credibility))

    def _estimates(self) -> pd.DataFrame:
        return pd.concat([self.weights, self.levels], axis=1)

    def _method(self) -> str:
        return f"the {self.model.method} method"

    def _remarks(self) -> list[str]:
        low, high = np.nanquantile(self._shaped(self._mixture.credibility), [0, 1])
        remarks = [f"The credibility runs from {low:.2f} to {high:.2f}.", *self._caveats]
        if self.model.method == "published":
            remarks.append("Its bands take the neighbours' true rates to be the target's.")
        return [*remarks, "The bands leave out the error of the weights."]

    def _shaped(self, values: Floats) -> Floats:
        return np.where(self._cells.present, values.reshape(self._cells.present.shape), np.nan)

    @property
    def _rates(self) -> Floats:
        return self._shaped(self._mixture.rates)

    def _drawn_rates(self, random: np.random.Generator) -> Floats:
        mixture = self._mixture
        errors = random.standard_normal((DRAWS, len(mixture.rates))) * mixture.variance**0.5
        errors += random.standard_normal((DRAWS, mixture.shared.shape[1])) @ mixture.shared.T
        return np.asarray(self._rates * np.exp(errors.reshape(DRAWS, *self._rates.shape)))
