"""Lee-Carter with priors."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortkit import lee_carter
from mortkit.bayes.posterior import ChainDiagnostics
from mortkit.bayes.sampling import Chains, SampledModel, poisson_deaths
from mortkit.data import MortalityData
from mortkit.errors import DataError
from mortkit.fitting.observations import as_data
from mortkit.lee_carter import (
    FamilyEstimate,
    FamilyFit,
    ModelStructure,
    Panel,
    Parameters,
    directions,
)
from mortkit.numerics.likelihoods import Poisson

_CLASSICAL = lee_carter.LeeCarter()
_MADE_UP_DEATHS = 0.1  # in each cell of the fit that sets the sampler's units, so that it exists


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LeeCarter(SampledModel):
    r"""Poisson Lee-Carter, with the random walk of k as its prior.

    Its forecasts hold the error of every parameter.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       D_{x,t} \sim \mathrm{Poisson}(E_{x,t} \, e^{a_x + b_x k_t})

       k_t \sim N(k_{t-1} + \delta, \sigma^2)

    ``fit`` writes the model down, and :doc:`/reference/models` lists its priors. See
    :doc:`Chapter 8 </chapters/08-lee-carter>`.

    References
    ----------
    - Lee and Carter (1992). *Journal of the American Statistical Association* 87, 659-671.
    - Brouhns, Denuit and Vermunt (2002). *Insurance: Mathematics and Economics* 31, 373-393.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(60, 100))
    >>> fit = mk.bayes.LeeCarter(seed=1).fit(men.select(year=slice(1993, 2012)).group_ages(10))
    >>> round(fit.forecast(horizon=20, seed=1).life_expectancy(60, year=2030))
    25
    """

    link: ClassVar[str] = "log"
    _forecasts: ClassVar[bool] = True

    @property
    def _structure(self) -> ModelStructure:
        return _CLASSICAL._structure

    def fit(self, data: MortalityData | pd.DataFrame) -> "LeeCarterPosterior":
        """Sample the posterior for one population. It needs deaths and exposure."""
        data = as_data(data)
        panel = _CLASSICAL._panel(data._schedules, None)
        panel.observations.require_deaths(self)
        rough = _rough_estimate(panel)
        assert rough.problem is not None
        centre, units = rough.problem.model.pack(rough.params.take(0)), directions(rough)
        deaths, exposure = panel.likelihood.observed[0], panel.likelihood.size[0]
        (years, ages), steps = deaths.shape, np.diff(panel.calendar.times[panel.years])

        def model(numpyro: Any, xp: Any) -> None:
            normal, log_normal = numpyro.distributions.Normal, numpyro.distributions.LogNormal
            # These moves keep sum(b) and sum(k), and make the posterior nearly round.
            moves = numpyro.sample("_moves", normal(0, 1).expand([len(units)]).mask(False))
            kt, ax, bx = xp.split(centre + moves @ units, [years, years + ages])
            for name, values in {"ax": ax, "bx": bx, "kt": kt}.items():
                numpyro.deterministic(name, values)
            # Since b sums to 1, k over the number of ages is the mean change of the log rates.
            drift = numpyro.sample("drift", normal(0, 0.1 * ages))
            step_sd = numpyro.sample("step_sd", log_normal(np.log(0.02 * ages), 0.75))
            walk = normal(drift * steps, step_sd * steps**0.5).log_prob(xp.diff(kt))
            patterns = normal(-5, 4).log_prob(ax) + normal(1 / ages, 2 / ages).log_prob(bx)
            numpyro.factor("priors", walk.sum() + patterns.sum())
            poisson_deaths(numpyro, xp, xp.exp(ax + xp.outer(kt, bx)), deaths, exposure)

        chains = self._sample(model)
        ax, bx, kt = (
            np.concatenate(list(chains.draws[name]))[:, None] for name in ("ax", "bx", "kt")
        )
        drawn = Parameters(ax, bx[:, :, None], kt[..., None], 0 * ax, ax[..., :0])
        # Shuffled, since a forecast with fewer paths than draws takes the first ones.
        drawn = drawn.take(np.random.default_rng(0).permutation(len(ax)))
        means = FamilyEstimate(
            Parameters(*(values.mean(axis=0) for values in drawn)), rough.n_params
        )
        source = f"{len(ax):,} posterior draws"
        fit = LeeCarterPosterior(
            self, data, panel.as_given, panel, means, drawn, source, _chains=chains
        )
        fit._warn_of_missing_years()
        return fit._checked()


def _rough_estimate(panel: Panel) -> FamilyEstimate:
    real = panel.observations.likelihood
    padded = Poisson(real.observed + _MADE_UP_DEATHS * panel.observations.used, real.size)
    panel = replace(panel, observations=replace(panel.observations, likelihood=padded))
    _CLASSICAL._require_enough(panel)
    return _CLASSICAL._estimate(panel, panel.likelihood)


@dataclass(frozen=True, eq=False, repr=False)
class LeeCarterPosterior(ChainDiagnostics, FamilyFit):
    """A :class:`mortkit.FamilyFit` whose estimates are posterior means.

    ``draws``, ``diagnostics``, ``converged`` and ``n_params`` are as in :class:`PosteriorFit`.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(60, 100))
    >>> fit = mk.bayes.LeeCarter(seed=1).fit(men.select(year=slice(1993, 2012)).group_ages(10))
    >>> fit.converged, len(fit.draws)
    (True, 4000)
    """

    _has_noisy_kt: ClassVar[bool] = False

    _chains: Chains = field(kw_only=True)

    @cached_property
    def n_params(self) -> float:
        likelihood, draws = self._panel.likelihood, self._spread
        rates = (np.exp(a + k @ b) for a, b, k in zip(draws.ax, draws.bx, draws.kt, strict=True))
        return float(np.mean([likelihood.terms(one)[0].sum() for one in rates]) - self.deviance)

    def bootstrap(self, *_: Any, **__: Any) -> FamilyFit:
        """Not available: the posterior already holds the error of the parameters."""
        raise DataError("A Bayesian fit needs no bootstrap. Call its forecast() directly.")

    @cached_property
    def _names(self) -> list[str]:
        at = {block.symbol: block.index for block in self._labels.blocks(self._central)}
        return [
            name + suffix
            for name in self._chains.draws
            for suffix in ([f"[{label}]" for label in at[name]] if name in at else [""])
        ]

    def _remarks(self) -> list[str]:
        return [*ChainDiagnostics._remarks(self), *FamilyFit._remarks(self)]
