"""The latent distribution of death rates across units."""

from dataclasses import KW_ONLY, dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.errors import ConvergenceWarning, DataError, require_choice, require_count, warn
from mortkit.fitting.model import Model
from mortkit.fitting.observations import as_data, observe
from mortkit.latent import checks
from mortkit.latent.estimation import POINTS, LatentEstimator, part
from mortkit.latent.fit import LatentFit
from mortkit.latent.units import Units
from mortkit.numerics.threads import one_thread


@dataclass(frozen=True, eq=False, repr=False)
class LatentDistribution(Model):
    r"""How the true death rates vary across units, such as countries, once chance is taken out.

    Each age and year gets a distribution, by the smoothed EM algorithm of Eilers (2007).

    Parameters
    ----------
    across : str, default "region"
        The dimension that holds the units.
    smoothing : float, optional
        Eilers's lambda, which blurs by about 2 sqrt(lambda) steps of the grid and so widens the
        distribution. 0 gives the spiky maximum likelihood estimate of Laird (1978). By default a
        smoother that does not widen is used, and cross-validation sets its strength. With a
        number, each age is also shrunk alone, as published, so the units' life tables warn.
    grid : array or int, optional
        The rates that carry the masses, usually evenly spaced in log. It needs ``smoothing``. By
        default each cell has its own, with 161 points in 12 standard deviations; or this many,
        from 81 up.
    shape : {"smooth", "lognormal"}
        Let the data choose the shape, or fit only a mean and a spread of the log rates.
    likelihood : {"poisson", "binomial"}
        With the second, the distribution is of ``qx``, and logits take the place of logs.
    age_bandwidth, year_bandwidth : float, default 0
        Borrow from neighbouring ages or years, with normal weights that have this standard
        deviation in years. Try 3 and 2.
    max_iterations : int, default 20000

    Notes
    -----
    A unit's true rate is one of the grid's rates :math:`m_k`, with the probability :math:`\pi_k`.
    Its deaths then have the Poisson likelihood :math:`\mathcal{L}_{j,k}`. The E step finds each
    unit's posterior, and the M step averages them over the :math:`J` units:

    .. math::

       w_{j,k} = \frac{\pi_k \mathcal{L}_{j,k}}{\sum_i \pi_i \mathcal{L}_{j,i}}, \qquad
       \tilde\pi_k = \frac{1}{J} \sum_j w_{j,k}

    The new masses are then smoothed. With ``smoothing``, they solve

    .. math::

       (I + \lambda^2 \Delta_2^\top \Delta_2 + 2 \lambda \Delta_1^\top \Delta_1) \, \pi = \tilde\pi.

    The default smoother is our own. All three steps are in ``latent/em.py``. By default, a
    unit's posterior then also draws on its other ages, as ``latent/shared.py`` explains. See
    :doc:`Chapter 12 </chapters/12-best-practice>`.

    References
    ----------
    - Eilers (2007). *Statistics in Medicine* 26, 3358-3368.
    - Laird (1978). *Journal of the American Statistical Association* 73, 805-811.

    Examples
    --------
    >>> import mortkit as mk
    >>> fit = mk.LatentDistribution().fit(mk.datasets.load("sids").select(year=1974, age=0))
    >>> [round(1000 * fit.quantile(share), 2) for share in (0.05, 0.5, 0.95)]
    [0.99, 1.96, 3.85]
    """

    across: str = "region"
    _: KW_ONLY
    smoothing: float | None = None
    grid: Any = None
    shape: str = "smooth"
    likelihood: str = "poisson"
    age_bandwidth: float = 0
    year_bandwidth: float = 0
    max_iterations: int = 20_000

    def __post_init__(self) -> None:
        require_choice("shape", self.shape, ["smooth", "lognormal"])
        require_choice("likelihood", self.likelihood, ["poisson", "binomial"])
        require_count("max_iterations", self.max_iterations, least=1)
        for name in ("smoothing", "age_bandwidth", "year_bandwidth"):
            value = getattr(self, name)
            is_number = isinstance(value, Real) and not isinstance(value, bool)
            if not (is_number and 0 <= value < 1e7) and (name, value) != ("smoothing", None):
                raise DataError(f"{name} is {value!r}. Give a number from 0 up.")
        if self.shape == "lognormal" and self.smoothing is not None:
            raise DataError('shape="lognormal" needs no smoothing=. Leave one of them out.')
        if isinstance(self.grid, Integral):
            require_count("grid", self.grid, least=81)
        elif self.grid is not None:
            object.__setattr__(self, "grid", checks.checked_grid(self.grid, self.likelihood))
            if self.smoothing is None or self.age_bandwidth or self.year_bandwidth:
                raise DataError(
                    "A grid of your own is for the published algorithm: it needs smoothing=, and "
                    "takes no bandwidths. Leave it out to have one chosen."
                )

    def fit(self, data: MortalityData | pd.DataFrame) -> LatentFit:
        """Fit deaths and exposure of at least three units, in one cell or in many.

        A cell with fewer units, or with no deaths, is left out with a warning, unless a bandwidth
        lets it borrow from others.
        """
        data = as_data(data)
        cells = data._schedules
        if self.likelihood == "binomial" and cells.ages.is_open:
            raise DataError(
                f"Everyone dies in the open group {cells.ages.label(-1)}. Select the ages below "
                'it, or use likelihood="poisson".'
            )
        units = Units(cells, self.across, observe(cells, self.likelihood))
        checks.require_something(units)
        grid = POINTS if self.grid is None else self.grid
        if isinstance(grid, np.ndarray):
            checks.require_cover(units, grid)
            grid = np.log(grid if self.likelihood == "poisson" else grid / (1 - grid))
        else:
            grid = int(grid)
        kernels = units.kernels(self.age_bandwidth, self.year_bandwidth)
        normal = self.shape == "lognormal"
        estimator = LatentEstimator(grid, self.smoothing, normal, kernels, self.max_iterations)
        with one_thread():
            estimate = estimator.run(part(units.counts, None))
        caveats = checks.caveats(units, estimate)
        for caveat in caveats:
            warn(caveat)
        if (stuck := estimate.known & (estimate.steps == 0)).any():
            caveats.append(
                f"{self} did not converge within max_iterations={self.max_iterations} "
                f"{checks.where(units, stuck)}. Raise the limit, or smooth more."
            )
            warn(caveats[-1], ConvergenceWarning)
        known = estimate.known.reshape(units.cells.present.shape)[units.row]
        observations = units.observations.weighted(known, "which have no distribution")
        shares_ages = self.smoothing is None and len(cells.ages.start) > 1
        return LatentFit(self, data, observations, units, estimator, estimate, caveats, shares_ages)
