"""The life table itself."""

from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from mortkit.lifetables._inputs import Source
from mortkit.lifetables._tables import build_tables


def life_table(
    data: Source | None = None,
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
    old_ages: Any = None,
    switch_age: int | None = None,
    cohort: Any = None,
) -> pd.DataFrame:
    r"""Build a life table, or one for every population and year at once.

    A closed interval has :math:`q = n m / (1 + (n - a) m)` and :math:`L = n l_{x+n} + a d`.
    The open interval has :math:`q = 1` and :math:`L = l / m`.

    Parameters
    ----------
    data : MortalityData, LexisData or tidy DataFrame, optional
        Every combination of its other dimensions gets a table, but causes of death are added up.
        LexisData give cohort tables: by default, of every cohort that they follow to its end.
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
    old_ages : None, "hmd" or a fitted model
        None uses the rates as they are. ``"hmd"`` follows the Human Mortality Database: a logistic
        curve, fitted to the counts from age 80, replaces the rates where deaths are few, and
        carries the table to 110+. A fitted law, or any other :class:`Fit`, does the same.
    switch_age : int, optional
        The age from which a fitted model's rates are used. By default, the first age from 80 on
        with at most 100 deaths a year of age, or else where the data or the fitted ages end, but
        not below 80 while there are data.
    cohort : int, list, range or slice, optional
        Build tables for these years of birth, from cohort data, Lexis triangles or the diagonals
        of period data. They start at the first age at which all of them are known.

    Returns
    -------
    pandas.DataFrame
        The columns ``n mx qx px ax lx dx Lx Tx ex``, indexed by the data's other dimensions and
        then ``age``. The open group has an infinite ``n``.

    Raises
    ------
    DataError
        For a missing rate, an age without exposure, an open group without deaths, or too few
        deaths for the old-age fit.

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
    >>> import mortkit as mk
    >>> women = mk.datasets.load("denmark").select(sex="female")
    >>> life_table(women, old_ages="hmd").loc[2012, "mx"].loc[[100, 110]].round(2).to_dict()
    {100: 0.37, 110: 0.67}
    >>> life_table(women, cohort=1913)["ex"].loc[[61, 65]].round(1).to_dict()
    {61: 21.3, 65: 18.2}
    """
    options = {"mx": mx, "qx": qx, "lx": lx, "deaths": deaths, "exposure": exposure, "age": age}
    rules = {"sex": sex, "ax": ax, "radix": radix, "open_rate": open_rate, "old_ages": old_ages}
    return build_tables(
        data, {**options, **rules, "switch_age": switch_age, "cohort": cohort}
    ).to_frame()
