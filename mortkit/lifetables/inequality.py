"""How unequal lifespans are."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mortkit.errors import require_choice, warn
from mortkit.lifetables.closing import with_rule_unfolded
from mortkit.lifetables.construction import tables_of
from mortkit.lifetables.inputs import Source
from mortkit.lifetables.lifespans import Lifespans
from mortkit.numerics.arrays import Floats

MEASURES: dict[str, Callable[[Lifespans], Floats]] = {
    "ex": lambda lives: lives.mean,
    "median": lambda lives: lives.quantile(0.5),
    "mode": lambda lives: lives.mode()[0],
    "sd": lambda lives: np.sqrt(lives.variance()),
    "iqr": lambda lives: lives.quantile(0.75) - lives.quantile(0.25),
    "gini": Lifespans.gini,
    "disparity": lambda lives: lives.years_lost.sum(axis=1),
    "entropy": lambda lives: lives.years_lost.sum(axis=1) / lives.mean,
}


def lifespan_inequality(
    table: Source, measure: str | None = None, *, age: int | None = None, **options: Any
) -> Any:
    r"""Measure the centre and the spread of the ages at death in a life table.

    Deaths are spread within each interval as its ``ax`` implies, and the open group has a constant
    hazard.

    ============= =============================================================================
    ``ex``        Life expectancy, for comparison.
    ``median``    The age by which half have died.
    ``mode``      The age at which adult deaths peak.
    ``sd``        The standard deviation of the age at death.
    ``iqr``       The years between the ages by which a quarter and three quarters have died.
    ``gini``      The mean difference between two lives, over twice the life expectancy.
    ``disparity`` :math:`e^\dagger`, the mean life expectancy at the moment of death.
    ``entropy``   Keyfitz's :math:`H = e^\dagger / e`.
    ============= =============================================================================

    Parameters
    ----------
    table : life table, or anything that :func:`life_table` takes
    measure : str, optional
        One of those names. By default, all of them.
    age : int, optional
        Count only those who reach this age. ``gini`` and ``entropy`` then refer to the years left.
    **options
        Passed to :func:`life_table`.

    Returns
    -------
    float, pandas.Series or pandas.DataFrame
        A value for each measure and table.

    Warns
    -----
    DataWarning
        If the median, a quartile or the mode falls in the open group, which hides it.

    Notes
    -----
    With survival :math:`S(x)`, the density of deaths :math:`f(x)` and the years left :math:`e(x)`:

    .. math::

       e^\dagger = \int e(x) f(x) \, dx

       \text{Gini} = 1 - \frac{1}{e_0} \int S(x)^2 \, dx

    Each measure is a method of ``Lifespans``, in ``lifetables/lifespans.py``. See
    :doc:`Chapter 4 </chapters/04-causes-and-inequality>`.

    References
    ----------
    - Wilmoth and Horiuchi (1999). *Demography* 36, 475-495.
    - Vaupel and Canudas-Romo (2003). *Demography* 40, 201-216.

    Examples
    --------
    >>> import mortkit as mk
    >>> steady = mk.life_table(mx=[0.1, 0.1], age=[0, 1], ax="constant")
    >>> round(mk.lifespan_inequality(steady, "gini"), 6)
    0.5
    >>> women = mk.datasets.load("denmark").select(sex="female", year=[1974, 2012])
    >>> mk.lifespan_inequality(women).round(2)
             ex  median   mode     sd    iqr  gini  disparity  entropy
    year
    1974  76.84   80.12  82.47  15.53  15.75  0.10      10.87     0.14
    2012  82.03   84.45  90.44  13.31  14.54  0.08       9.73     0.12
    """
    require_choice("measure", measure, [None, *MEASURES])
    tables = tables_of(table, options)
    first = tables.first_column(age, "lifespan inequality")
    lives = with_rule_unfolded(tables.risks).from_column(first).lifespans()
    names = list(MEASURES) if measure is None else [measure]
    end = np.arange(len(lives.qx)), lives.last
    in_open_group = np.where(np.isinf(lives.n[end]), lives.lx[end], 0)
    # A table with one rate throughout says itself that the hazard is constant.
    varies = np.ptp(tables.risks.mx, axis=1) > 0
    hidden = {"median": in_open_group > 0.5, "iqr": in_open_group > 0.25, "mode": lives.mode()[1]}
    for name in names:
        if name in hidden and (flags := hidden[name] & varies).any():
            rule = "its start stands in" if name == "mode" else "its hazard is taken as constant"
            warn(
                f"The {name} depends on ages inside the open group in "
                f"{tables.data.name_rows(flags)}, so {rule}. Use a higher open age, "
                'old_ages="hmd", or another measure.'
            )
    if measure is not None:
        return tables.data.summary(MEASURES[measure](lives), measure)
    return tables.data.summaries({name: MEASURES[name](lives) for name in names})
