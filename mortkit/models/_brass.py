"""Brass's relational model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortkit._errors import DataError, listing
from mortkit.data import MortalityData
from mortkit.data._ages import AgeGroups, single_years
from mortkit.data._schedules import Schedules
from mortkit.lifetables._columns import RADIX, Risks, risks_from_hazards
from mortkit.lifetables._inputs import Source
from mortkit.lifetables._tables import tables_of
from mortkit.models._age_model import AgeModel, Schedule, require_within
from mortkit.models._design import Design
from mortkit.models._observations import Observations
from mortkit.models._space import Bounds
from mortkit.numerics._arrays import Floats
from mortkit.numerics._relational import Relational


@dataclass(frozen=True, eq=False, repr=False)
class Brass(AgeModel):
    r"""Survival as a shifted and tilted standard: :math:`\mathrm{logit}\,l_x = \alpha + \beta Y_x`.

    Here :math:`\mathrm{logit}\,l = \ln(l / (1 - l))`, and :math:`Y_x` is that of the standard. A
    higher ``alpha`` means longer lives. A higher ``beta`` moves deaths from young ages to old ones.
    Brass himself took half the logit of :math:`1 - l`, so his alpha is ours times -1/2.

    Counts are fitted by Poisson likelihood, on any ages that the standard covers. Survivors,
    probabilities and rates are fitted by least squares on the logits, or on the log rates if they
    start later than the standard. The other settings are as for :class:`mortkit.laws.Law`.

    Parameters
    ----------
    standard : life table, or data for one population

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male")
    >>> model = Brass(standard=mk.life_table(men.select(year=1974)))
    >>> model.fit(men.select(year=2012)).params.round(2).to_dict()
    {'alpha': 0.85, 'beta': 0.92}
    >>> round(model.fit({5: 0.99, 65: 0.8}).life_expectancy(), 1)  # from two survival values
    73.8
    """

    bounds: ClassVar[Bounds] = {"alpha": (-10.0, 10.0), "beta": (0.1, 4.0)}

    standard: Source

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self._standard.qx) > 1:
            raise DataError(
                f"The standard holds {len(self._standard.qx)} life tables. Select one population."
            )

    def fit(self, data: Any, *, n_jobs: int | None = None) -> Any:
        """Fit to data, as a law does, or to a few survival values such as ``{5: 0.9, 60: 0.6}``.

        Those are shares of the people alive at the standard's first age. One value gives ``alpha``
        alone, with ``beta`` held at 1. The fit's ``life_table()`` completes the table.
        """
        model = self
        if isinstance(data, Mapping | pd.Series):
            data = self._from_survival(dict(data.items()))
            if len(data.labels("age")) == 1 and not self.fixed:
                model = replace(self, fixed={"beta": 1})
        return AgeModel.fit(model, data, n_jobs=n_jobs)

    def life_table(self, alpha: float = 0, beta: float = 1, radix: float = RADIX) -> pd.DataFrame:
        """The table for given parameters, on the standard's ages."""
        values = {"alpha": alpha, "beta": beta}
        for name, value in values.items():
            require_within(name, value, self.bounds[name])
        ages = self._own_ages
        mx, hazard = (self._schedule(ages, kind)(values, None)[None] for kind in ("rate", "hazard"))
        one = Schedules({}, ages, {}, np.ones(mx.shape, dtype=bool), np.ones(1, dtype=np.int64))
        return risks_from_hazards(ages, mx, hazard).to_frame(one, radix)

    @cached_property
    def _standard(self) -> Risks:
        return tables_of(self.standard, {}).risks

    @cached_property
    def _own_ages(self) -> AgeGroups:
        reached = self._standard.reached[0]
        return AgeGroups(self._standard.age[reached], self._standard.n[0, reached])

    def _table_ages(self, data: AgeGroups) -> AgeGroups:
        return self._own_ages

    @cached_property
    def _laid_out(self) -> dict[tuple[bytes, bytes, int], Relational]:
        return {}

    def _schedule(self, ages: AgeGroups, measure: str, xp: Any = np) -> Schedule:
        own = self._own_ages
        if ages.start[0] < own.start[0] or ages.start[-1] >= own.end[-1]:
            raise DataError(
                f"The standard covers ages {own.label(0)} to {own.label(-1)}, not {ages.label(0)} "
                f"to {ages.label(-1)}. Select those ages, or choose another standard."
            )
        points = 6 if xp is np else 3  # a sampler needs speed more than the sixth digit
        if (key := (ages.start.tobytes(), ages.width.tobytes(), points)) not in self._laid_out:
            self._laid_out[key] = Relational(
                self._standard.lifespans(), ages.start, ages.width, points
            )
        values_of = self._laid_out[key].rates if measure == "rate" else self._laid_out[key].hazards
        return lambda values, _: values_of(values["alpha"], values["beta"], xp)

    def _default_likelihood(self, data: Schedules) -> str:
        from_birth = data.ages.start[0] == self._own_ages.start[0] and not data.gap_follows().any()
        if data.exposure is None and from_birth:
            return "least-squares-logits"
        return super()._default_likelihood(data)

    def _starts(self, seen: Observations, design: Design) -> list[dict[str, Any]]:
        if seen.kind != "least-squares-logits":
            self._require_deaths_in_standard(seen)
        return [{"alpha": 0, "beta": 1}]

    def _require_deaths_in_standard(self, seen: Observations) -> None:
        hazards = self._schedule(seen.data.ages, "hazard")({"alpha": 0, "beta": 1}, None)
        seen.data.refuse(
            seen.used & (hazards <= 1e-14) & (seen.data.rates() > 0),
            lambda place, _: (
                f"People die at {place} where nobody does in the standard, and no alpha or beta "
                "can change that. Use a smoother standard, or wider age groups."
            ),
        )

    def _from_survival(self, alive: dict[Any, Any]) -> MortalityData:
        first = int(self._own_ages.start[0])
        if not alive:
            raise DataError("There are no survival values. Give some, as in {5: 0.9, 60: 0.6}.")
        ages = single_years(list(alive)).start
        lx = pd.to_numeric(pd.Series(alive), errors="coerce").sort_index()
        lx = lx[ages > first] / (lx.iloc[0] if ages[0] == first else 1)
        falling = np.diff([1, *lx, 0]) < 0
        if ages[0] < first or lx.empty or not falling.all():
            raise DataError(
                f"The survival values are {listing(alive.values(), 5)}. Give shares between 0 and "
                f"1 that fall with age, for ages above {first}."
            )
        edges, shares = np.append(first, lx.index), np.append(1, lx)
        cells = {"age": edges[:-1], "age_width": np.diff(edges), "qx": 1 - shares[1:] / shares[:-1]}
        return MortalityData(pd.DataFrame(cells))


def logit_of_survival(table: pd.DataFrame) -> Floats:
    """At each age of one table but the first. It is NaN where nobody has died yet."""
    lx = table["lx"].to_numpy() / table["lx"].iloc[0]
    alive = np.where(lx < 1, lx, np.nan)[1:]
    return np.asarray(np.log(alive / (1 - alive)))
