"""The named relatives of Lee-Carter. Each is a choice of terms and constraints."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortkit.errors import require_choice
from mortkit.lee_carter.family import FamilyModel
from mortkit.lee_carter.newton import FamilyEstimate, maximised
from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.structure import FREE, Loading, ModelStructure, population
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Likelihood

_STEPS_ALONG_A_RIDGE = 50


def _slope(age: Floats) -> Any:
    return age - age.mean()


def _bend(age: Floats) -> Any:
    return _slope(age) ** 2 - age.var()


def _falling_slope(age: Floats) -> Any:
    return -_slope(age)


def _slope_of_the_young(age: Floats) -> Any:
    return np.maximum(-_slope(age), 0)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CBD(FamilyModel):
    r"""The Cairns-Blake-Dowd model: a straight line in age for each year, for ages from about 50.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \ln m_{x,t} = k^{(1)}_t + (x - \bar x) k^{(2)}_t

    The paper's own model is for the logit of :math:`q`, which ``link="logit"`` gives. The fit is by
    Newton's method, in ``lee_carter/newton.py``. See
    :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Cairns, Blake and Dowd (2006). *Journal of Risk and Insurance* 73, 687-718.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> mk.CBD().fit(men).kt.loc[2012].round(3).tolist()
    [-3.497, 0.101]
    """

    @property
    def _structure(self) -> ModelStructure:
        return ModelStructure([1, _slope])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class APC(FamilyModel):
    r"""An effect for each age, period and cohort.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \ln m_{x,t} = a_x + k_t + g_{t-x}

    Since cohort is year minus age, a linear trend could move between the three terms without
    changing a rate. So :math:`k` and :math:`g` sum to 0, and :math:`g` has no linear trend. The fit
    is by Newton's method, in ``lee_carter/newton.py``. See
    :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Cairns and others (2009). *North American Actuarial Journal* 13, 1-35.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> mk.APC().fit(men).gc.loc[[1900, 1925, 1945]].round(2).tolist()
    [-0.01, 0.08, -0.04]
    """

    clip: int = 3

    @property
    def _structure(self) -> ModelStructure:
        return ModelStructure([1], static=True, cohort=1, constraints={"kt": 0, "gc": 1})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class M6(FamilyModel):
    r""":class:`CBD` with a cohort effect.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \ln m_{x,t} = k^{(1)}_t + (x - \bar x) k^{(2)}_t + g_{t-x}

    The effects :math:`g` sum to 0 and have no linear trend. The published model has
    ``link="logit"``. The fit is by Newton's method, in ``lee_carter/newton.py``. See
    :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Cairns and others (2009). *North American Actuarial Journal* 13, 1-35.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> round(mk.M6().fit(men).deviance), round(mk.CBD().fit(men).deviance)
    (1235, 2004)
    """

    clip: int = 3

    @property
    def _structure(self) -> ModelStructure:
        return ModelStructure([1, _slope], cohort=1, constraints={"gc": 1})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class M7(FamilyModel):
    r""":class:`M6` with a bend in age.

    Parameters
    ----------
    {shared settings}

    Notes
    -----
    .. math::

       \ln m_{x,t} &= k^{(1)}_t + (x - \bar x) k^{(2)}_t \\
       &+ \left((x - \bar x)^2 - \sigma_x^2\right) k^{(3)}_t + g_{t-x}

    Here :math:`\sigma_x^2` is the mean of :math:`(x - \bar x)^2`. The effects :math:`g` sum to 0,
    and hold no line or parabola. The published model has ``link="logit"``. The fit is by Newton's
    method, in ``lee_carter/newton.py``. See
    :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Cairns and others (2009). *North American Actuarial Journal* 13, 1-35.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> mk.M7().fit(men).kt.shape  # years by period terms
    (39, 3)
    """

    clip: int = 3

    @property
    def _structure(self) -> ModelStructure:
        return ModelStructure([1, _slope, _bend], cohort=1, constraints={"gc": 2})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Plat(FamilyModel):
    r"""Plat's model: an age pattern, a level and a slope for each year, and a cohort effect.

    Parameters
    ----------
    terms : {2, 3}
        The third period term, :math:`\max(\bar x - x, 0) k^{(3)}_t`, is for fits with young ages.
    {shared settings}

    Notes
    -----
    .. math::

       \ln m_{x,t} &= a_x + k^{(1)}_t \\
       &+ (\bar x - x) k^{(2)}_t + g_{t-x}

    This is the paper's reduced form for old ages, and ``terms=3`` is its full one. Each :math:`k`
    sums to 0, and so does :math:`g`, which holds no line or parabola. The fit is by Newton's
    method, in ``lee_carter/newton.py``. See
    :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Plat (2009). *Insurance: Mathematics and Economics* 45, 393-404.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> mk.Plat().fit(men).forecast().drift.round(4).tolist()
    [-0.0141, -0.0003]
    """

    terms: int = 2
    clip: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("number of terms", self.terms, [2, 3])

    @property
    def _structure(self) -> ModelStructure:
        period: list[Loading] = [1, _falling_slope, _slope_of_the_young]
        return ModelStructure(
            period[: self.terms], static=True, cohort=1, constraints={"kt": 0, "gc": 2}
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RenshawHaberman(FamilyModel):
    r"""Lee-Carter with a cohort term.

    Parameters
    ----------
    cohort_loading : {1, "free"}
        Whether :math:`b^{(0)}_x` is 1 or is estimated. The second often fails to converge.
    hunt_villegas : bool, optional
        Whether to rule out a linear trend in g. Without that constraint, k and g can trade trends
        for ever along a nearly flat ridge. By default it is used only then, with a warning.
    {shared settings}

    Notes
    -----
    .. math::

       \ln m_{x,t} = a_x + b_x k_t + b^{(0)}_x g_{t-x}

    The default, :math:`b^{(0)}_x = 1`, is a reduced form. ``_estimate`` first fits it with no
    linear trend in :math:`g`, and then lets that constraint go. The fit is by Newton's method, in
    ``lee_carter/newton.py``. See :doc:`Chapter 9 </chapters/09-relatives-and-backtests>`.

    References
    ----------
    - Renshaw and Haberman (2006). *Insurance: Mathematics and Economics* 38, 556-570.
    - Hunt and Villegas (2015). *Insurance: Mathematics and Economics* 64, 186-202.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark").select(sex="male", age=range(55, 90))
    >>> fit = mk.RenshawHaberman(hunt_villegas=True).fit(men)
    >>> fit.converged, fit.n_params
    (True, 172)
    """

    cohort_loading: int | str = 1
    hunt_villegas: bool | None = None
    clip: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("cohort_loading", self.cohort_loading, [1, FREE])
        require_choice("value for hunt_villegas", self.hunt_villegas, [None, True, False])

    @property
    def _structure(self) -> ModelStructure:
        return ModelStructure(
            [FREE], static=True, cohort=self.cohort_loading, constraints={"kt": 0, "gc": 1}
        )

    def _estimate(self, panel: Panel, likelihood: Likelihood) -> FamilyEstimate:
        """The constrained fit is quick and safe, and is the best start for the free one."""
        held = super()._estimate(panel, likelihood)
        if self.hunt_villegas:
            return held
        structure, may_fall_back = (
            replace(self._structure, constraints={"kt": 0, "gc": 0}),
            self.hunt_villegas is None,
        )
        problem = structure.problem(panel, population(likelihood))
        steps = (
            min(self.max_iterations, _STEPS_ALONG_A_RIDGE) if may_fall_back else self.max_iterations
        )
        free = maximised(problem, panel, self, steps, problem.model.pack(held.params.take(0)))
        if not free.fault:
            return free
        if not may_fall_back:
            return replace(
                free, fault=f"{free.fault} If kt and gc drift apart, use hunt_villegas=True."
            )
        caveat = (
            f"{self} drifted along a ridge on which kt and gc trade trends, so it fell back to the "
            "Hunt-Villegas constraint: gc has no linear trend. Give hunt_villegas=True to ask for "
            "that."
        )
        return replace(held, caveat=caveat)
