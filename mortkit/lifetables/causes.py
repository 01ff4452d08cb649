"""Causes of death in the life table: who dies of what, and what each cause costs."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data.checks import require_non_negative
from mortkit.data.frames import arrange
from mortkit.data.pairing import partner_rows
from mortkit.data.schedules import MEASURES, Schedules
from mortkit.errors import DataError, require_choice
from mortkit.lifetables.construction import as_frame, ending_of, tables_of
from mortkit.lifetables.inputs import Source
from mortkit.lifetables.lifespans import survivors
from mortkit.lifetables.tables import Risks, Tables, risks_with, summed_back
from mortkit.numerics.age_intervals import moved_ax
from mortkit.numerics.arrays import Floats
from mortkit.numerics.composite_link import shared_out

ALL_CAUSES = "All causes"


def multiple_decrement(data: Source, **options: Any) -> pd.DataFrame:
    r"""Share a life table's deaths among the causes, with all of them at work.

    Parameters
    ----------
    data : MortalityData or tidy DataFrame
        With the dimension ``cause``. If one cause is a total, what the others leave of it becomes
        ``"All other causes"``.
    **options
        Passed to :func:`life_table`.

    Returns
    -------
    pandas.DataFrame
        Indexed by the other dimensions, ``cause`` and ``age``. ``mx``, ``qx`` and ``dx`` are the
        cause's part of those columns. ``lx`` counts the survivors who will die of it, and
        ``chance`` is their share of all survivors.

    Raises
    ------
    DataError
        If the causes add up to more than their total, or one is missing at some age.

    Notes
    -----
    Cause :math:`i` takes its share of the deaths at each age, and its survivors are those who will
    die of it:

    .. math::

       q^i_x = q_x \frac{D^i_x}{D_x}, \qquad d^i_x = l_x q^i_x, \qquad l^i_x = \sum_{y \ge x} d^i_y

    See :doc:`Chapter 4 </chapters/04-causes-and-inequality>`.

    References
    ----------
    - Preston, Heuveline and Guillot (2001). *Demography*. Blackwell.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark_causes").select(sex="male", year=1988)
    >>> mk.multiple_decrement(men)["chance"].xs(0, level="age").nlargest(2).round(2).to_dict()
    {'Heart': 0.37, 'Cancer': 0.25}
    """
    tables = tables_of(data, options)
    (names, shares), risks = tables.causes(), tables.risks
    mx, qx, lx = (cells[:, None] for cells in (risks.mx, risks.qx, survivors(risks.qx)))
    chance = summed_back(qx * shares, 1 - qx)
    columns = {
        "mx": mx * shares,
        "qx": qx * shares,
        "lx": tables.radix * lx * chance,
        "dx": tables.radix * lx * qx * shares,
        "chance": chance,
    }
    index = tables.data.index_with(cause=names, age=risks.age)
    frame = pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index)
    return frame[np.broadcast_to(risks.reached[:, None], shares.shape).ravel()]


def cause_deleted(data: Source, cause: Any, **options: Any) -> pd.DataFrame:
    r"""The life table if a cause were removed, and the others' death rates stayed as they are.

    Parameters
    ----------
    data : MortalityData or tidy DataFrame
        As for :func:`multiple_decrement`.
    cause : label, list or dict
        One cause or several, or the share of each to remove, as in ``{"Cancer": 0.5}``.
    **options
        Passed to :func:`life_table`.

    Notes
    -----
    Chiang's method takes the hazard of cause :math:`i` to be a fixed share of the whole within each
    interval. Without it, the chance of surviving the interval is

    .. math::

       p^{-i}_x = p_x^{\,1 - D^i_x / D_x}.

    ``_with_hazard_times`` does this, and moves :math:`a_x` to match. See
    :doc:`Chapter 4 </chapters/04-causes-and-inequality>`.

    References
    ----------
    - Chiang (1968). *Introduction to Stochastic Processes in Biostatistics*. Wiley.
    - Preston, Heuveline and Guillot (2001). *Demography*. Blackwell.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark_causes").select(sex="male", year=1988)
    >>> gain = mk.life_expectancy(mk.cause_deleted(men, "Cancer")) - mk.life_expectancy(men)
    >>> round(gain, 1)
    3.3
    """
    tables = tables_of(data, options, check_ending=False)
    names, shares = tables.causes()
    risks = without(tables, shares, shares_removed(cause, names))
    replace(ending_of(tables), risks=risks).check_expectancy()  # more people now reach the end
    return as_frame(risks, tables.data, tables.radix)


def shares_removed(cause: Any, names: list[Any]) -> Floats:
    if isinstance(cause, Mapping) or (isinstance(cause, pd.Series) and cause.dtype.kind == "f"):
        pairs = list(cause.items())
    else:
        several = np.iterable(cause) and not isinstance(cause, str)
        pairs = [(name, 1) for name in (cause if several else [cause])]
    removed = np.zeros(len(names))
    for name, share in pairs:
        require_choice("cause", name, names)
        if not (isinstance(share, Real) and 0 <= float(share) <= 1):
            raise DataError(f"The share of {name!r} to remove is {share!r}. Give one from 0 to 1.")
        removed[names.index(name)] = share
    return removed


def without(tables: Tables, shares: Floats, removed: Floats) -> Risks:
    risks, left = tables.risks, (1 - removed) @ shares
    final = risks.reached & (risks.qx == 1)
    tables.data.refuse_rows(
        (final & (left == 0)).any(axis=1),
        lambda table, row: (
            f"No cause of death is left from age {risks.age[final[row].argmax()]} on in {table}, "
            "so people would live for ever. Keep another cause, or lower the open age."
        ),
    )
    changed = risks.reached & (removed @ shares > 0) & (risks.qx > 0)
    return _with_hazard_times(risks, np.where(changed, left, 1))


def _with_hazard_times(risks: Risks, factor: Floats) -> Risks:
    closed = risks.qx < 1
    n = np.where(closed, risks.n, 1)
    hazard = -np.log1p(-np.where(closed, risks.qx, 0)) / n
    ax = moved_ax(risks.ax, n, hazard, hazard * factor)
    np.divide(risks.ax, factor, out=ax, where=~closed)
    qx = np.where(closed, -np.expm1(-hazard * factor * n), 1)  # 1 - p^factor
    same = factor == 1
    n = np.where(closed | same, risks.n, np.inf)
    new = risks_with(
        risks.age, n, np.where(same, risks.qx, qx), np.where(same, risks.ax, ax), risks.reached
    )
    return replace(new, mx=np.where(same, risks.mx, new.mx))


def years_of_life_lost(
    data: Source, *, standard: Any = None, before: int | None = None, **options: Any
) -> pd.DataFrame:
    r"""The years that the dead would still have had, by cause.

    Parameters
    ----------
    data : MortalityData or tidy DataFrame
        By cause, as for :func:`multiple_decrement`, or for all causes together. With ``standard``
        or ``before``, a DataFrame of deaths alone will do, and then gives no ``per_person``.
    standard : life table, MortalityData, or Series of life expectancy by age, optional
        Each death loses the life expectancy at its own age, interpolated in this. By default, that
        is the population's own.
    before : int, optional
        Instead, each death loses the years up to this age, such as 75.
    **options
        Passed to :func:`life_table`.

    Returns
    -------
    pandas.DataFrame
        Indexed by the other dimensions and ``cause``. ``deaths`` and ``years`` are for the real
        population, and are left out if the data have no counts. ``per_person`` is for one person in
        the life table, so it does not depend on the population's ages. By default it adds up to the
        life disparity; with ``before``, to the years that people fall short of that age.

    Notes
    -----
    A death at age :math:`x` loses :math:`w_x` years: the life expectancy at the moment of death, or
    the years up to ``before``. For cause :math:`i`, ``years`` is :math:`\sum_x D^i_x w_x`, and
    ``per_person`` is :math:`\sum_x d^i_x w_x / l_0`. See
    :doc:`Chapter 4 </chapters/04-causes-and-inequality>`.

    References
    ----------
    - Andersen, Canudas-Romo and Keiding (2013). *Demographic Research* 29, 1127-1152.

    Examples
    --------
    >>> import mortkit as mk
    >>> men = mk.datasets.load("denmark_causes").select(sex="male", year=1988)
    >>> mk.years_of_life_lost(men, before=65)["per_person"].nlargest(2).round(2).to_dict()
    {'Violent': 0.99, 'Cancer': 0.6}
    """
    if standard is not None and before is not None:
        raise DataError("standard= and before= each set the years that a death loses. Give one.")
    if isinstance(data, pd.DataFrame) and set(data.columns) & set(MEASURES) == {"deaths"}:
        return _lost_by_deaths_alone(data, standard, before)
    tables = tables_of(data, options, check_ending=before is None)
    risks = tables.risks
    names, shares = [ALL_CAUSES], np.ones((len(risks.qx), 1, len(risks.age)))
    if tables.by_cause is not None:
        names, shares = tables.causes()
    elif "cause" in tables.data.labels:
        names = tables.data.labels["cause"].categories.tolist()
    dx = survivors(risks.qx) * risks.qx
    if before is not None:
        tables.first_column(before, "limit for the years lost")
        lost = np.where(risks.age < before, before - risks.age - risks.ax, 0)
    elif standard is not None:
        lost = _expectancy_at(risks.age + risks.ax, tables.data, standard)
    else:
        lost = np.divide(risks.lifespans().years_lost, dx, out=risks.expectancy(), where=dx > 0)
    columns = {"per_person": (shares * (dx * lost)[:, None]).sum(axis=2)}
    if tables.data.exposure is not None:
        deaths = shares * _deaths_by_table_age(tables, dx)[:, None]
        years = (deaths * lost[:, None]).sum(axis=2)
        columns = {"deaths": deaths.sum(axis=2), "years": years, **columns}
    index = tables.data.index_with(cause=names)
    return pd.DataFrame({name: cells.ravel() for name, cells in columns.items()}, index)


def _deaths_by_table_age(tables: Tables, dx: Floats) -> Floats:
    """The real deaths. An open group's are spread over the ages that the old-age fit adds."""
    counted = np.nan_to_num(tables.data.counts()["deaths"])
    last = counted.shape[1] - 1
    deaths = np.pad(counted, ((0, 0), (0, dx.shape[1] - last - 1)))
    if tables.data.ages.ends_open:
        widths = np.array([dx.shape[1] - last])
        deaths[:, last:] = shared_out(counted[:, last:], widths, dx[:, last:])
    return deaths


def _lost_by_deaths_alone(frame: pd.DataFrame, standard: Any, before: int | None) -> pd.DataFrame:
    """With no rates to say otherwise, deaths fall in the middle of their groups."""
    if standard is None and before is None:
        raise DataError("Deaths alone give no life expectancy. Add exposure, standard= or before=.")
    data = arrange(frame, ["deaths"])
    ages, deaths = data.ages, data.values["deaths"]
    require_non_negative(data, "number of deaths", deaths)
    at = ages.start + data.intervals().from_rates(np.zeros(deaths.shape))[1]
    if before is not None:
        limits = ages.start.tolist() + ([] if ages.ends_open else [int(ages.end[-1])])
        require_choice("age group that starts at", before, limits)
        lost = np.where(ages.start < before, before - at, 0)
    else:
        if ages.ends_open:  # its people die when the standard expects them to
            at[:, -1] = ages.start[-1]
            at[:, -1] += _expectancy_at(at, data, standard)[:, -1]
        lost = _expectancy_at(at, data, standard)
    data.refuse(
        np.isnan(deaths) & (lost > 0),
        lambda place, _: f"The number of deaths at {place} is missing. Give 0 if there were none.",
    )
    totals = {"deaths": np.nansum(deaths, axis=1), "years": np.nansum(deaths * lost, axis=1)}
    if "cause" in data.labels:
        others = [name for name in data.dims if name != "cause"]
        return pd.DataFrame(totals, data.index([*others, "cause"], np.arange(len(deaths))))
    return pd.DataFrame(totals, data.index_with(cause=[ALL_CAUSES]))


def _expectancy_at(ages_at_death: Floats, data: Schedules, standard: Any) -> Floats:
    """The standard's life expectancy, by row of the data and age."""
    if isinstance(standard, Mapping | pd.Series):
        curves = [_checked_expectancies(standard)] * len(ages_at_death)
    else:
        tables = tables_of(standard, {})
        theirs = tables.risks.rows(partner_rows(data, tables.data, "standard", bool(tables.rules)))
        pairs = zip(theirs.expectancy(), theirs.reached, strict=True)
        curves = [(theirs.age[reached], ex[reached]) for ex, reached in pairs]
    if (first := curves[0][0][0]) > data.ages.start[0]:
        raise DataError(
            f"The standard starts at age {first:g}, but the deaths at {data.ages.start[0]}. "
            "Give a standard for all their ages, or select the older ones."
        )
    return np.array(
        [np.interp(at, *curve) for at, curve in zip(ages_at_death, curves, strict=True)]
    )


def _checked_expectancies(given: Any) -> tuple[Any, Floats]:
    ex = pd.to_numeric(pd.Series(given), errors="coerce").sort_index()
    if not (ex.size and ex.index.dtype.kind in "iuf" and ex.index.is_unique and (ex >= 0).all()):
        raise DataError("A standard of life expectancies needs one number from 0 up for each age.")
    return ex.index.to_numpy(), ex.to_numpy(dtype=float)
