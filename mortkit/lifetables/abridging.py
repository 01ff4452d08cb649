"""Life tables from single ages to groups, and back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import ungrouping
from mortkit.data.ages import AgeGroups
from mortkit.data.reshaping import group_starts
from mortkit.data.schedules import Schedules
from mortkit.errors import require_choice, warn
from mortkit.lifetables.construction import as_frame, tables_of
from mortkit.lifetables.inputs import Source
from mortkit.lifetables.lifespans import survivors
from mortkit.lifetables.tables import Risks, Tables, risks_with
from mortkit.numerics.age_intervals import constant_hazard_ax
from mortkit.numerics.arrays import Floats

_MOST_MOVE = 0.1  # years of life expectancy
_COHORT_SIZE = 1e6  # the smoothing treats dx as the deaths among this many people


def abridge(
    table: Source, groups: int | str | Sequence[int] = "abridged", **options: Any
) -> pd.DataFrame:
    r"""Merge a life table's ages into groups. ``lx``, ``Tx`` and ``ex`` stay as they were.

    Parameters
    ----------
    table : life table, or anything that :func:`life_table` takes
    groups : "abridged", int or list of int
        The groups 0, 1-4, 5-9 and so on; a width; or the first age of each group. The last group
        takes all the ages that are left.
    **options
        Passed to :func:`life_table`.

    Notes
    -----
    A group keeps the survivors at its two ends, and the mean age of its deaths:

    .. math::

       {}_nq_x = 1 - \frac{l_{x+n}}{l_x}, \qquad
       {}_na_x = \frac{\sum_y d_y (y - x + a_y)}{\sum_y d_y}

    The sums run over the ages :math:`y` in the group. See
    :doc:`Chapter 3 </chapters/03-life-tables>`.

    References
    ----------
    - Preston, Heuveline and Guillot (2001). *Demography*. Blackwell.

    Examples
    --------
    >>> import mortkit as mk
    >>> table = mk.life_table(qx=[0.1, 0.5, 1], age=[60, 61, 62])
    >>> mk.abridge(table, [60, 62])[["n", "qx", "lx"]]
           n    qx        lx
    age
    60   2.0  0.55  100000.0
    62   1.0  1.00   45000.0
    """
    tables = tables_of(table, options)
    risks = tables.risks
    starts = group_starts(groups, risks.age)
    first = np.searchsorted(risks.age, starts)
    reached = risks.reached[:, first]
    n = np.add.reduceat(np.where(risks.reached, risks.n, 0), first, axis=1)
    qx, ax = np.empty((2, *n.shape))
    for group, (low, high) in enumerate(zip(first, [*first[1:], None], strict=True)):
        lx = survivors(risks.qx[:, low:high])
        dx = lx * risks.qx[:, low:high]
        years = risks.age[low:high] - risks.age[low] + risks.ax[:, low:high]
        qx[:, group] = 1 - lx[:, -1] * (1 - risks.qx[:, low:high][:, -1])
        ax[:, group] = n[:, group] / 2
        np.divide((dx * years).sum(axis=1), dx.sum(axis=1), out=ax[:, group], where=dx.any(axis=1))
    merged = risks_with(starts, np.where(reached, n, 1), qx, ax, reached)
    return as_frame(merged, tables.data, tables.radix)


def unabridge(table: Source, method: str = "constant", **options: Any) -> pd.DataFrame:
    """Split a life table's groups into single ages. ``lx`` stays as it was at each group's start.

    An open group stays whole. To split counts, use :meth:`MortalityData.ungroup_ages`.

    Parameters
    ----------
    table : life table, or anything that :func:`life_table` takes
    method : {"constant", "smooth"}
        The same chance of surviving each year of a group, :math:`p = {}_np_x^{1/n}`; or a smooth
        curve through the deaths ``dx``, by the penalised composite link model.
    **options
        Passed to :func:`life_table`.

    Notes
    -----
    The constant method gives each year of a group :math:`p = {}_np_x^{1/n}`. The smooth one is as
    in :meth:`MortalityData.ungroup_ages`, with the deaths :math:`d_x` as the counts. See
    :doc:`Chapter 5 </chapters/05-life-tables-in-practice>`.

    References
    ----------
    - Preston, Heuveline and Guillot (2001). *Demography*. Blackwell.
    - Rizzi, Gampe and Eilers (2015). *American Journal of Epidemiology* 182, 138-147.

    Examples
    --------
    >>> import mortkit as mk
    >>> table = mk.life_table(qx=[0.0247, 1], age=["25-29", "30+"], open_rate=0.02)
    >>> round(float(mk.unabridge(table)["qx"][27]), 5)
    0.00499
    """
    require_choice("method", method, ungrouping.METHODS)
    tables = tables_of(table, options)
    risks = tables.risks
    last_width = np.where(risks.reached, risks.n, 1)[:, -1].max()
    groups = AgeGroups(risks.age, np.append(np.diff(risks.age), last_width))
    ages, widths = ungrouping.single_ages(groups, split_open=False)
    is_open = np.repeat(np.isinf(risks.n), widths, axis=1)
    if method == "constant":
        qx = ungrouping.constant_survival(risks.qx, widths)
    else:
        ungrouping.warn_if_infants_are_hidden(groups, risks.qx)
        qx = _smooth_probabilities(tables.data, risks, groups)[:, : len(ages.start)]
    # Where a table ends in a closed group, its last deaths are spread evenly over that group.
    years_left = np.repeat(risks.age + risks.n, widths, axis=1) - ages.start
    qx = np.where(np.repeat(risks.qx == 1, widths, axis=1), 1 / np.maximum(years_left, 1), qx)
    qx[is_open] = 1
    ax = np.full_like(qx, 0.5)
    if method == "constant":
        steady = np.repeat(risks.qx < 1, widths, axis=1)
        ax[steady] = constant_hazard_ax(-np.log1p(-qx[steady]), np.ones(1))
    whole = is_open | np.repeat(widths == 1, widths)
    ax = np.where(whole, np.repeat(risks.ax, widths, axis=1), ax)
    reached = np.repeat(risks.reached, widths, axis=1)
    reached[:, 1:] &= np.logical_and.accumulate(qx[:, :-1] < 1, axis=1)
    qx[~reached] = 1
    single = risks_with(ages.start, np.where(is_open, np.inf, 1), qx, ax, reached)
    if method == "constant":
        _warn_if_expectancy_moves(tables, single)
    return as_frame(single, tables.data, tables.radix)


def _warn_if_expectancy_moves(tables: Tables, single: Risks) -> None:
    """The hazard really rises within a group, so a constant one puts its deaths too early."""
    ages = tables.risks.age
    at = np.unique([0, max(np.searchsorted(ages, 65, "right") - 1, 0)])
    before = tables.risks.expectancy()[:, at]
    moves = single.expectancy()[:, np.searchsorted(single.age, ages[at])] - before
    if (flags := np.abs(moves).max(axis=1) > _MOST_MOVE).any():
        row = int(flags.argmax())
        column = int(np.abs(moves[row]).argmax())
        warn(
            f"A constant hazard within each group moves the life expectancy at {ages[at[column]]} "
            f"by {moves[row, column]:+.2f} years in {tables.data.name_rows(flags)}. Use "
            'method="smooth", which lets the hazard rise.'
        )


def _smooth_probabilities(data: Schedules, risks: Risks, groups: AgeGroups) -> Floats:
    _, widths = ungrouping.single_ages(groups, split_open=True)
    deaths = _COHORT_SIZE * survivors(risks.qx) * risks.qx
    dx = ungrouping.smoothly(replace(data, ages=groups), deaths, widths)
    lx = np.cumsum(dx[:, ::-1], axis=1)[:, ::-1]
    return np.divide(dx, lx, out=np.ones_like(dx), where=lx > 0)
