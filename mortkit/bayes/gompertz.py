"""Gompertz's law with priors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortkit import laws
from mortkit.bayes.posterior import PosteriorFit
from mortkit.bayes.sampling import SampledModel, poisson_deaths
from mortkit.data import MortalityData
from mortkit.errors import DataError, require_number
from mortkit.fitting.observations import as_data, observe

_REFERENCE_AGE = 80


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Gompertz(SampledModel):
    r"""Poisson deaths at the hazard :math:`a e^{b x}`, with normal priors. Groups are not pooled.

    Parameters
    ----------
    level_prior : (mean, sd), default (-2.7, 1.5)
        For the log of the hazard at age 80. The default spans about 0.003 to 1.3.
    slope_prior : (mean, sd), default (0.1, 0.05)
        For b.
    {shared settings}

    Notes
    -----
    .. math::

       D_x \sim \mathrm{Poisson}(E_x \, a e^{b (x + 1/2)})

    The posterior is this likelihood times normal priors on :math:`\ln a + 80 b` and on :math:`b`.
    ``fit`` writes it down, and NUTS draws from it. See
    :doc:`Chapter 7 </chapters/07-relational-and-bayesian>`.

    References
    ----------
    - Gompertz (1825). *Philosophical Transactions of the Royal Society of London* 115, 513-583.
    - McElreath (2020). *Statistical Rethinking*, second edition. CRC Press.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", year=2012, age=range(60, 99))
    >>> fit = mk.bayes.Gompertz(seed=1).fit(men)
    >>> fit.life_expectancy(65, level=0.95).round().tolist()
    [17.0, 17.0, 17.0]
    """

    level_prior: tuple[float, float] = (-2.7, 1.5)
    slope_prior: tuple[float, float] = (0.1, 0.05)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, prior in {
            "level_prior": self.level_prior,
            "slope_prior": self.slope_prior,
        }.items():
            if np.shape(prior) != (2,):
                raise DataError(f"{name} is {prior!r}. Give a mean and a standard deviation.")
            require_number(f"The mean of {name}", prior[0], above=-np.inf)
            require_number(f"The standard deviation of {name}", prior[1], above=0)

    def fit(self, data: MortalityData | pd.DataFrame) -> PosteriorFit:
        """Sample the posterior for each population and year. It needs deaths and exposure."""
        data = as_data(data)
        observations, law = observe(data._schedules, "poisson"), laws.Gompertz()
        observations.require_deaths(self)
        deaths, exposure, ages = (
            observations.likelihood.observed,
            observations.likelihood.size,
            observations.data.ages,
        )
        # The sampler moves in units of the rough standard errors, around the mean age at death.
        age, weight = ages.start + ages.closed_width / 2, deaths + 1e-3
        centre = weight @ age / weight.sum(axis=1)
        spread = (weight * (age - centre[:, None]) ** 2).sum(axis=1)
        slope_unit = (spread + self.slope_prior[1] ** -2) ** -0.5
        level_unit = (weight.sum(axis=1) + self.level_prior[1] ** -2) ** -0.5
        rough_slope = self.slope_prior[0]
        expected = (exposure * np.exp(rough_slope * (age - centre[:, None]))).sum(axis=1)
        rough_level = np.log((deaths.sum(axis=1) + 0.5) / (expected + 5))

        def model(numpyro: Any, xp: Any) -> None:
            normal = numpyro.distributions.Normal
            moves = numpyro.sample("_moves", normal(0, 1).expand([2, len(deaths)]).mask(False))
            b = numpyro.deterministic("b", rough_slope + slope_unit * moves[1])
            log_a = rough_level + level_unit * moves[0] - b * centre
            a = numpyro.deterministic("a", xp.exp(log_a))
            level = normal(*self.level_prior).log_prob(log_a + b * _REFERENCE_AGE)
            numpyro.factor("priors", (level + normal(*self.slope_prior).log_prob(b)).sum())
            rates = law._schedule(ages, "rate", xp)({"a": a[:, None], "b": b[:, None]}, None)
            poisson_deaths(numpyro, xp, rates, deaths, exposure)

        return PosteriorFit(self, data, observations, law, self._sample(model))._checked()
