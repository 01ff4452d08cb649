"""Life tables and life expectancy."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortkit._errors import DataError, listing, require_choice
from mortkit.data import MortalityData
from mortkit.lifetables._inputs import require_positive, schedules_from
from mortkit.lifetables._risks import risks_from


def life_table(
    data: MortalityData | pd.DataFrame | None = None,
    *,
    mx: ArrayLike | None = None,
    qx: ArrayLike | None = None,
    lx: ArrayLike | None = None,
    deaths: ArrayLike | None = None,
    exposure: ArrayLike | None = None,
    age: ArrayLike | None = None,
    sex: str | None = None,
    ax: ArrayLike | str | None = None,
    radix: float = 100_000,
    open_rate: float | None = None,
    old_ages: None = None,
) -> pd.DataFrame:
    r"""Build a life table, or one for every population and year at once.

    A closed interval has :math:`q = n m / (1 + (n - a) m)` and :math:`L = n l_{x+n} + a d`.
    The open interval has :math:`q = 1` and :math:`L = l / m`.

    Parameters
    ----------
    data : MortalityData or tidy DataFrame, optional
        Every combination of its other dimensions gets a table.
    mx, qx, lx, deaths, exposure : array-like, optional
        In place of ``data``: death rates, probabilities of dying, survivors, or deaths together
        with exposure. A 2-D array, or a DataFrame with ages down, gives many tables.
    age : array-like, optional
        The start of each age group, or labels such as ``"1-4"``. The last plain number is taken as
        open. Not needed if the values have an index named ``age``.
    sex : {"female", "male", "total"}, optional
        Chooses the infant rule for ``ax`` when the data do not say. Without a sex, the mean of
        the two rules is used.
    ax : str or array-like, optional
        Years lived in an interval by those who die in it. The default is the data's own column
        ``ax``, or else ``"andreev-kingkade"``: half the interval, with that rule at age 0 and Coale
        and Demeny's at 1-4. The others are ``"keyfitz"``, ``"midpoint"`` and ``"constant"``
        (constant hazard). In your own values, NaN means the default, and the last may be left out.
    radix : float, default 100000
        The number alive at the first age.
    open_rate : float, optional
        The death rate in the open age group, which ``qx`` and ``lx`` do not reveal. It replaces
        any rate that the data have for that group.
    old_ages : None
        The rates at old ages are used as they are given.

    Returns
    -------
    pandas.DataFrame
        The columns ``n mx qx px ax lx dx Lx Tx ex``, indexed by the data's other dimensions and
        then ``age``. The open group has an infinite ``n``.

    Raises
    ------
    DataError
        For a missing rate, an age without exposure, or an open group without deaths.

    Warns
    -----
    DataWarning
        When the data do not say how the table ends. The message states the rule that was used.

    Examples
    --------
    >>> life_table(mx=[0.02, 0.04, 0.1], age=[65, 70, 75])[["n", "qx", "lx", "ex"]].round(3)
           n     qx          lx      ex
    age
    65   5.0  0.095  100000.000  16.277
    70   5.0  0.182   90476.190  12.727
    75   inf  1.000   74025.974  10.000
    """
    require_positive("radix", radix)
    require_choice("rule for old_ages", old_ages, [None])
    arrays = {"mx": mx, "qx": qx, "lx": lx, "deaths": deaths, "exposure": exposure}
    schedules = schedules_from(data, arrays, age, sex)
    return risks_from(schedules, ax, open_rate).to_frame(schedules, radix)


def life_expectancy(data: MortalityData | pd.DataFrame, age: int = 0, **options: Any) -> Any:
    """The average number of years left to those who reach an age.

    Parameters
    ----------
    data : MortalityData, tidy DataFrame or life table
    age : int, default 0
        The start of one of the age groups.
    **options
        Passed to :func:`life_table`, such as ``ax`` or ``open_rate``.

    Returns
    -------
    float or pandas.Series
        A Series over the data's other dimensions, or a float if there are none.

    Examples
    --------
    >>> import mortkit as mk
    >>> denmark = mk.datasets.load("denmark")
    >>> life_expectancy(denmark.select(year=2012), age=65).round(1).to_dict()
    {'female': 20.1, 'male': 17.4}
    """
    if (
        isinstance(data, pd.DataFrame)
        and "ex" in data
        and "age" in data.index.names
        and not options
    ):
        table = data
    else:
        table = life_table(data, **options)
    ages = table.index.get_level_values("age")
    starts = ages.unique().sort_values().tolist()
    if np.ndim(age) or age not in starts:
        raise DataError(
            f"There is no life expectancy at age {age!r}: the first age is {starts[0]}, and the "
            f"groups start at {listing(starts)}. Choose one of those as age=."
        )
    ex = table["ex"][ages == age].rename(f"e{int(age)}")
    if table.index.nlevels == 1:
        return float(ex.iloc[0])
    ex = ex.droplevel("age")
    if len(ex) < np.count_nonzero(ages == starts[0]):
        ended = table[ages == starts[0]].index.droplevel("age").difference(ex.index)[0]
        raise DataError(f"Nobody reaches age {age} in the table for {ended}. Choose a lower age.")
    return ex
