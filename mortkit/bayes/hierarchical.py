"""Brass's model for many small groups over time, which borrow strength from each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortkit.bayes.posterior import PosteriorFit
from mortkit.bayes.sampling import SampledModel, poisson_deaths
from mortkit.data import MortalityData
from mortkit.data.schedules import Schedules, group_rows
from mortkit.errors import DataError, require_choice
from mortkit.fitting.observations import as_data, observe
from mortkit.laws import Brass
from mortkit.lifetables import Source
from mortkit.numerics.arrays import Floats, Ints

_FEW_LABELS = 4  # with no more than these, a dimension's spread cannot be learnt from the data
_WELL_KNOWN = 100  # deaths from which the data, more than the prior, settle a group's effect


@dataclass(frozen=True, eq=False, repr=False)
class HierarchicalBrass(SampledModel):
    r"""Poisson deaths under :class:`mortkit.Brass`, with parameters that are tied together.

    Groups borrow from each other, so one without deaths still gets a life table.

    Parameters
    ----------
    standard : life table, data or fit, for one population
    effects : list of str, optional
        The dimensions that shift alpha. By default all but ``year``. Add that if mortality changes
        over the years, or every year is drawn towards their mean.
    {shared settings}

    Notes
    -----
    For group :math:`j` in year :math:`t`,

    .. math::

       \mathrm{logit}\,l_{j,t,x} = \alpha_{j,t} + \beta_{j,t} Y_x

       \alpha_{j,t} \sim N(\mu + \text{its labels' effects}, \sigma_\alpha^2)

       \beta_{j,t} \sim N(\beta_{j,t-1}, \sigma_\beta^2)

    ``fit`` writes the model down, and :doc:`/reference/models` lists its priors. See
    :doc:`Chapter 7 </chapters/07-relational-and-bayesian>`.

    References
    ----------
    - Brass (1971). On the scale of mortality. In *Biological Aspects of Demography*.
    - Alexander. *Demographic Methods*, week 2: Mortality.

    Examples
    --------
    >>> import mortkit as mk
    >>> denmark = mk.datasets.load("denmark").select(year=[2011, 2012]).group_ages(5)
    >>> town = denmark.to_frame()
    >>> town[["deaths", "exposure"]] /= 500  # a made-up town with the same rates
    >>> standard = denmark.select(sex="female", year=2012)
    >>> fit = mk.bayes.HierarchicalBrass(standard=standard, seed=1).fit(town)
    >>> fit.converged, len(fit.life_expectancy(0, level=0.95))
    (True, 4)
    """

    standard: Source
    effects: Sequence[str] | None = None

    def fit(self, data: MortalityData | pd.DataFrame) -> PosteriorFit:
        """Sample the posterior of all groups and years together. It needs deaths and exposure."""
        data = as_data(data)
        cells, brass = data._schedules, Brass(self.standard)
        effects = self._effects(cells)
        observations = observe(cells, "poisson")
        observations.require_deaths(self)
        brass._require_deaths_in_standard(observations)
        deaths, exposure = observations.likelihood.observed, observations.likelihood.size
        group, step, root_years = _steps_in_time(cells)

        def model(numpyro: Any, xp: Any) -> None:
            dist = numpyro.distributions

            def scale(name: str, prior: float) -> Any:
                return numpyro.sample(name, dist.HalfNormal(prior))

            def scattered(name: str, mean: Any, sd: Any, count: int, direct: bool = False) -> Any:
                # The sampler mixes best on a value that the data pin down, or else on its z-score.
                if direct:
                    return numpyro.sample(f"_{name}", dist.Normal(mean, sd).expand([count]))
                return mean + sd * numpyro.sample(f"_{name}", dist.Normal().expand([count]))

            mean = numpyro.sample("mean_alpha", dist.Normal(0, 2))
            for name in effects:
                labels = cells.labels[name]
                count = len(labels.categories)
                sd = scale(f"sd_{name}", 0.5) if count > _FEW_LABELS else 1
                shifts = scattered(name, 0, sd, count, deaths.sum() / count > _WELL_KNOWN)
                shifts = shifts - shifts.mean()
                for label, shift in zip(labels.categories, shifts, strict=True):
                    numpyro.deterministic(f"effect_{name}[{label}]", shift)
                mean = mean + shifts[labels.codes]
            direct = deaths.sum() / len(deaths) > 10 * _WELL_KNOWN
            alpha = scattered("alpha", mean, scale("sd_alpha", 0.2), len(deaths), direct)
            typical = 1 + 0.3 * numpyro.sample("_beta", dist.Normal())
            first = scattered(
                "first", typical, scale("sd_first_beta", 0.1), group.max() + 1, direct
            )
            beta = first[group]
            if root_years.size:
                moves = scattered("moves", 0, scale("sd_beta", 0.05), root_years.size)
                walked = xp.cumsum((moves.reshape(root_years.shape) * root_years), axis=1)
                beta = beta + xp.pad(walked, ((0, 0), (1, 0)))[group, step]
            values = {"alpha": alpha, "beta": xp.clip(beta, *brass.bounds["beta"])}
            values = {k: numpyro.deterministic(k, v)[:, None] for k, v in values.items()}
            rates = brass._schedule(cells.ages, "rate", xp)(values, None)
            poisson_deaths(numpyro, xp, rates, deaths, exposure)

        return PosteriorFit(
            self, data, observations, brass, self._sample(model, acceptance=0.9)
        )._checked()

    def _effects(self, cells: Schedules) -> list[str]:
        if len(cells.present) < 2:
            raise DataError("A hierarchy needs several groups or years. For one, use mk.Brass.")
        for name in cells.dims:
            if name == "cause" or cells.totals(name).any():
                raise DataError(
                    f"The groups overlap in {name!r}, so people would count twice. Select its "
                    f"separate parts, or use data.sum_over({name!r})."
                )
        if self.effects is None:
            return [name for name in cells.dims if name != "year"]
        names = (
            [self.effects] if isinstance(self.effects, str) else list(dict.fromkeys(self.effects))
        )
        for name in names:
            require_choice("dimension", name, cells.dims)
        return names


def _steps_in_time(cells: Schedules) -> tuple[Ints, Ints, Floats]:
    """Each row's group and its place in time; and by group, the root of each gap in years."""
    count = len(cells.present)
    group, member = group_rows(cells.labels_but("year"), count)
    years, step = np.unique(cells.labels.get("year", np.zeros(count)), return_inverse=True)
    return group, step, np.tile(np.sqrt(np.diff(years)), (len(member), 1))
