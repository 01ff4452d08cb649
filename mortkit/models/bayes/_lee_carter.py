"""Lee-Carter with priors."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from mortkit._errors import DataError
from mortkit.data import MortalityData
from mortkit.models._observations import as_data
from mortkit.models.bayes._diagnostics import Diagnosed
from mortkit.models.bayes._sampling import Chains, Sampled, poisson_deaths
from mortkit.models.lee_carter import _lee_carter
from mortkit.models.lee_carter._fit import FamilyFit
from mortkit.models.lee_carter._panel import Panel, each
from mortkit.models.lee_carter._recipe import Estimate, Recipe
from mortkit.models.lee_carter._resampling import directions
from mortkit.numerics._bilinear import Parts
from mortkit.numerics._likelihoods import Poisson

_CLASSICAL = _lee_carter.LeeCarter()
_MADE_UP_DEATHS = 0.1  # in each cell of the fit that sets the sampler's units, so that it exists


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LeeCarter(Sampled):
    """Poisson Lee-Carter, with the random walk of k as its prior.

    Its forecasts hold the error of every parameter. It takes the sampler's settings, as
    :class:`Gompertz` does.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(60, 100))
    >>> fit = LeeCarter(seed=1).fit(men.select(year=slice(1993, 2012)).group_ages(10))
    >>> round(fit.forecast(horizon=20, seed=1).life_expectancy(60, year=2030))
    25
    """

    link: ClassVar[str] = "log"
    _forecasts: ClassVar[bool] = True

    @property
    def _recipe(self) -> Recipe:
        return _CLASSICAL._recipe

    def fit(self, data: MortalityData | pd.DataFrame) -> "LeeCarterPosterior":
        """Sample the posterior for one population. It needs deaths and exposure."""
        data = as_data(data)
        panel = _CLASSICAL._panel(data._schedules, None)
        panel.seen.require_deaths(self)
        rough = _rough_estimate(panel)
        assert rough.problem is not None
        centre, units = rough.problem.model.pack(each(rough.parts, 0)), directions(rough)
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
        drawn = Parts(ax, bx[:, :, None], kt[..., None], 0 * ax, ax[..., :0])
        # Shuffled, since a forecast with fewer paths than draws takes the first ones.
        drawn = each(drawn, np.random.default_rng(0).permutation(len(ax)))
        means = Estimate(Parts(*(values.mean(axis=0) for values in drawn)), rough.n_params)
        source = f"{len(ax):,} posterior draws"
        fit = LeeCarterPosterior(
            self, data, panel.seen, panel, means, drawn, source, _chains=chains
        )
        fit._warn_of_missing_years()
        return fit._checked()


def _rough_estimate(panel: Panel) -> Estimate:
    real = panel.seen.likelihood
    padded = Poisson(real.observed + _MADE_UP_DEATHS * panel.seen.used, real.size)
    panel = replace(panel, seen=replace(panel.seen, likelihood=padded))
    _CLASSICAL._require_enough(panel)
    return _CLASSICAL._estimate(panel, panel.likelihood)


@dataclass(frozen=True, eq=False, repr=False)
class LeeCarterPosterior(Diagnosed, FamilyFit):
    """A :class:`mortkit.FamilyFit` whose estimates are posterior means.

    ``draws``, ``diagnostics``, ``converged`` and ``n_params`` are as in :class:`PosteriorFit`.

    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(60, 100))
    >>> fit = LeeCarter(seed=1).fit(men.select(year=slice(1993, 2012)).group_ages(10))
    >>> fit.converged, len(fit.draws)
    (True, 4000)
    """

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
        return [*Diagnosed._remarks(self), *FamilyFit._remarks(self)]
