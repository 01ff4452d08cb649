"""The life table itself, from death counts to life expectancy.

The steps are those of Chapter 3, taken for many tables at once: arrays have one row per table and
one column per age.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mortkit.data.checks import require_no_gaps
from mortkit.data.lexis import LexisData
from mortkit.data.reshaping import sum_over
from mortkit.data.schedules import Schedules
from mortkit.data.selection import is_band_of_cohorts, select
from mortkit.errors import DataError, require_number, unknown_choice
from mortkit.lifetables import cohorts
from mortkit.lifetables.cause_shares import (
    causes_are_missing,
    check_causes,
    warn_if_causes_are_missing,
)
from mortkit.lifetables.closing import add_open_group, close_open_group
from mortkit.lifetables.endings import End, Ending
from mortkit.lifetables.inputs import (
    Source,
    is_fit_or_forecast,
    is_life_table,
    own_ax,
    parse_table,
    schedules_from,
    table_of_model,
    why_no_rate,
)
from mortkit.lifetables.lifespans import survivors
from mortkit.lifetables.old_ages import with_hmd_old_ages, with_modelled_old_ages
from mortkit.lifetables.tables import RADIX, FittedModel, Risks, TableRules, Tables, summed_back
from mortkit.numerics.age_intervals import AX_RULES, Intervals, open_rate_from_probabilities
from mortkit.numerics.arrays import Bools, Floats

COLUMNS = ("n", "mx", "qx", "px", "ax", "lx", "dx", "Lx", "Tx", "ex")
_ARRAYS = ("mx", "qx", "lx", "deaths", "exposure")
_RULES = ("sex", "ax", "radix", "open_rate", "old_ages", "switch_age")
_OPTIONS = ("age", *_RULES, "year", "cohort", *_ARRAYS)
_IN_CACHE = 512  # tables at a time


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
    year: Any = None,
) -> pd.DataFrame:
    r"""Build a life table, or one for every population and year at once.

    Parameters
    ----------
    data : MortalityData, LexisData, tidy DataFrame, fit or forecast, optional
        Every combination of its other dimensions gets a table, but causes of death are added up.
        LexisData give cohort tables: by default, of every cohort that they follow to its end.
        A fit or a forecast gives its own ``life_table()``.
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
    year : int, list, range or slice, optional
        Build tables for only these calendar years.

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
        When the data stop short, a plain last age does not look open, or life expectancy rests
        on an early open group or a wide one. The message gives the likely size of the error.

    Notes
    -----
    For an age interval of width :math:`n`, with deaths :math:`D_x` and exposure :math:`E_x`, the
    steps are:

    .. math::

       m_x = D_x / E_x

       q_x = \frac{n \, m_x}{1 + (n - a_x) m_x}

       l_{x+n} = l_x (1 - q_x), \qquad d_x = l_x q_x

       L_x = n \, l_{x+n} + a_x d_x

       T_x = \sum_{y \ge x} L_y, \qquad e_x = T_x / l_x

    In the open interval :math:`q_x = 1` and :math:`L_x = l_x / m_x`. In this file, ``risks_from``
    finds :math:`m`, :math:`a` and :math:`q` and closes the table, and ``all_columns`` does the
    rest. See :doc:`Chapter 3 </chapters/03-life-tables>` and
    :doc:`Chapter 5 </chapters/05-life-tables-in-practice>`.

    References
    ----------
    - Preston, Heuveline and Guillot (2001). *Demography*. Blackwell.
    - Andreev and Kingkade (2015). *Demographic Research* 33, 363-390.
    - Wilmoth and others. *Methods Protocol for the Human Mortality Database*, version 6.

    Examples
    --------
    >>> import mortkit as mk
    >>> mk.life_table(mx=[0.02, 0.04, 0.1], age=[65, 70, 75])[["n", "qx", "lx", "ex"]].round(3)
           n     qx          lx      ex
    age
    65   5.0  0.095  100000.000  16.277
    70   5.0  0.182   90476.190  12.727
    75   inf  1.000   74025.974  10.000
    >>> import mortkit as mk
    >>> women = mk.datasets.load("denmark").select(sex="female")
    >>> mk.life_table(women, old_ages="hmd").loc[2012, "mx"].loc[[100, 110]].round(2).to_dict()
    {100: 0.37, 110: 0.67}
    >>> mk.life_table(women, cohort=1913)["ex"].loc[[61, 65]].round(1).to_dict()
    {61: 21.3, 65: 18.2}
    """
    options = {"mx": mx, "qx": qx, "lx": lx, "deaths": deaths, "exposure": exposure, "age": age}
    rules = {"sex": sex, "ax": ax, "radix": radix, "open_rate": open_rate, "old_ages": old_ages}
    chosen = {"switch_age": switch_age, "cohort": cohort, "year": year}
    tables = build_tables(data, options | rules | chosen)
    ending_of(tables).check_expectancy()
    return as_frame(tables.risks, tables.data, tables.radix)


def tables_of(data: object, options: dict[str, Any], check_ending: bool = True) -> Tables:
    """Take life tables as they stand, or build them from anything that ``life_table`` takes.

    A caller that will check the ending for its own quantity turns ``check_ending`` off.
    """
    if data is None:
        raise DataError(
            "This needs data or a life table. Build one from arrays with mk.life_table."
        )
    if isinstance(data, Tables):
        return data
    if isinstance(data, pd.DataFrame) and is_life_table(data) and not options:
        return Tables(*parse_table(data))
    tables = build_tables(data, options)
    if check_ending:
        ending_of(tables).check_expectancy()
    return tables


def ending_of(tables: Tables) -> Ending:
    data, risks, rules = tables.data, tables.risks, tables.rules
    is_given = rules is None or rules.open_rate is not None or rules.old_ages is not None
    if is_given or causes_are_missing(data):  # missing causes have a warning of their own
        kind = End.GIVEN
    elif not cohorts.ends_of(data).is_open.all() and np.isinf(risks.n).any():
        kind = End.CLOSING_RULE
    elif "ax" in data.values and np.allclose(data.values["ax"][:, -1], risks.ax[:, -1], rtol=0.02):
        kind = End.GIVEN  # as in a published table, whose open rate is 1 / e
    else:
        kind = End.OPEN_GROUP
    return Ending(data, risks, kind)


def build_tables(given: object, options: dict[str, Any]) -> Tables:
    """Arrange the data with a row for each table, and work out their risks."""
    if unknown := [name for name in options if name not in _OPTIONS]:
        raise DataError(
            f"{unknown_choice('option', unknown[0], _OPTIONS)} Those are for the life table; "
            "help() lists the function's own keywords."
        )
    if is_fit_or_forecast(given):
        return tables_of(*table_of_model(given, options), check_ending=False)
    ax, cohort, radix = options.get("ax"), options.get("cohort"), options.get("radix", RADIX)
    require_number("radix", radix, above=0)
    rule = ax if isinstance(ax, str) else AX_RULES[0]
    rules = TableRules(
        rule, options.get("open_rate"), options.get("old_ages"), options.get("switch_age")
    )
    if (year := options.get("year")) is not None and (
        cohort is not None or isinstance(given, LexisData)
    ):
        raise DataError("year= is for period tables, so it goes with no cohort= and no LexisData.")
    if isinstance(given, LexisData):
        given = given._cohort_cells()
        cohort = cohorts.complete_cohorts(given._schedules) if cohort is None else cohort
    arrays = {name: options.get(name) for name in _ARRAYS}
    data = schedules_from(given, arrays, options.get("age"), options.get("sex"))
    if year is not None:
        data = select(data, {"year": year})
    elif cohort is not None or is_band_of_cohorts(data):
        data = cohorts.follow(data, slice(None) if cohort is None else cohort)
    require_no_gaps(data, "A life table needs every age from its first to its last.")
    by_cause = data if "cause" in data.dims else None
    warn_if_causes_are_missing(data)
    if by_cause is not None:
        check_causes(data)
        data = sum_over(data, "cause")
    own = own_ax(data, ax)
    values = {name: cells for name, cells in data.values.items() if name != "ax"}
    data = replace(data, values=values if own is None else {**values, "ax": own})
    if "survivors" in data.values and "cohort" in data.labels:
        data = cohorts.with_person_years(data, data.intervals(rule, own))
    return Tables(data, risks_from(data, rules), radix, rules, by_cause)


def risks_from(data: Schedules, rules: TableRules, simulated: bool = False) -> Risks:
    """Steps 1 to 3: the rate m, then a and q in each interval, and last the table's end."""
    ends = cohorts.ends_of(data)
    if rules.old_ages is not None:  # a curve replaces the rates where deaths are few
        observed = np.arange(len(data.ages.start)) <= ends.last[:, None]
        cohorts.warn_of_the_living(data, ends)
        if isinstance(rules.old_ages, FittedModel):
            data = with_modelled_old_ages(data, observed, rules.old_ages, rules.switch_age)
        else:
            data = with_hmd_old_ages(data, observed, simulated)
        ends = cohorts.ends_of(data)

    intervals = data.intervals(rules.ax, data.values.get("ax"))
    column = np.arange(len(data.ages.start))
    inside = column <= ends.last[:, None]
    closed = column < (ends.last + ~ends.is_open)[:, None]
    if data.has_rates:
        risks = _from_rates(data, intervals, closed, inside, rules.open_rate is None)
        last_rate = risks.mx[np.arange(len(inside)), ends.last]
    else:
        risks = _from_probabilities(data, intervals, closed, inside)
        last_rate = open_rate_from_probabilities(risks.qx, risks.mx, intervals.own_ax)

    # Step 3. Everyone dies in the open group, so q = 1 and a = 1 / m.
    if rules.open_rate is not None:
        last_rate = np.full(len(last_rate), rules.open_rate)
    risks = close_open_group(data, risks, risks.reached & ~closed, last_rate)
    return add_open_group(data, risks, rules.open_rate)


def all_columns(risks: Risks, radix: float) -> Floats:
    """Steps 4 to 6: all of COLUMNS, by table and age.

    They are filled in place, a few hundred tables at a time, since a batch can hold millions of
    cells.
    """
    block = np.empty((len(COLUMNS), *risks.qx.shape))
    for first in range(0, len(risks.qx), _IN_CACHE):
        rows = slice(first, first + _IN_CACHE)
        n, mx, qx, px, ax, lx, dx, person_years, years_left, ex = block[:, rows]
        part = risks.rows(rows)
        n[:], mx[:], qx[:], ax[:] = part.n, part.mx, part.qx, part.ax
        # Step 4. Survivors and deaths: l(x + n) = l(x) p, and d = l q.
        px[:] = 1 - qx
        lx[:] = radix * survivors(qx)
        dx[:] = lx * qx
        # Step 5. Person-years: L = n l(x + n) + a d, which is l times (n p + a q).
        years_each = part.years_in_interval()
        person_years[:] = lx * years_each
        # Step 6. T is the sum of L from x on, and e = T / l. Since l can underflow to 0, we work
        # back from the last age with e(x) = L / l + p e(x + n).
        ex[:] = summed_back(years_each, px)
        years_left[:] = lx * ex
    return block


def as_frame(risks: Risks, labels: Schedules, radix: float) -> pd.DataFrame:
    block, reached = all_columns(risks, radix), risks.reached
    cells = block.reshape(len(COLUMNS), -1) if reached.all() else block[:, reached]
    rows = np.repeat(np.arange(len(reached)), reached.sum(axis=1))
    index = labels.index(labels.dims, rows, np.broadcast_to(risks.age, reached.shape)[reached])
    return pd.DataFrame(cells.T, index, list(COLUMNS), copy=False)


def _from_rates(
    data: Schedules, intervals: Intervals, closed: Bools, inside: Bools, needs_last: bool
) -> Risks:
    mx = np.where(inside, data.rates(), 1)  # Step 1. m = D / E
    data.refuse(np.isnan(mx) & (closed | needs_last), lambda *cell: why_no_rate(data, *cell))
    # Step 2. A rule gives a, and then q = n m / (1 + (n - a) m).
    with np.errstate(divide="ignore"):  # the open group's ax may be anything; its q is replaced
        qx, ax = intervals.from_rates(mx)
    data.refuse(
        (ax * mx > 1 + 1e-12) & closed,
        lambda place, at: (
            f"At {place} the rate {mx[at]:g} and ax = {ax[at]:g} give a probability "
            f"above 1. Give an ax below {1 / mx[at]:.3g}, or NaN to use the rule there."
        ),
    )
    qx[~inside] = 1
    return Risks(data.ages.start, np.broadcast_to(intervals.n, mx.shape), mx, qx, ax, inside)


def _from_probabilities(
    data: Schedules, intervals: Intervals, closed: Bools, inside: Bools
) -> Risks:
    given = data.values["qx"]
    reached = inside.copy()
    reached[:, 1:] &= np.logical_and.accumulate(given[:, :-1] != 1, axis=1)
    data.refuse(
        ~reached & (given < 1),
        lambda place, at: (
            f"The probability of dying at {place} is {given[at]:g}, but nobody gets "
            "there, because an earlier qx is 1. Correct that one, or end the table at it."
        ),
    )
    data.refuse(
        reached & np.isnan(given) & closed,
        lambda place, _: (
            f"The probability of dying at {place} is missing"
            + (", because lx is missing at one end of the interval" if "lx" in data.values else "")
            + ". Fill it in, or select the years and ages that are complete."
        ),
    )
    qx = np.where(reached, given, 1)
    with np.errstate(invalid="ignore"):  # Step 2 the other way round: m = q / (n - (n - a) q)
        mx, ax = intervals.from_probabilities(qx)
    data.refuse(
        reached & (ax == 0) & ~(qx < 1),
        lambda place, _: (
            f"Everyone dies at {place} with ax = 0, which is an infinite rate. Give an ax above 0."
        ),
    )
    return Risks(data.ages.start, np.broadcast_to(intervals.n, qx.shape), mx, qx, ax, reached)
