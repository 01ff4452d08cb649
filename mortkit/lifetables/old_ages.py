"""Rates at old ages from a curve: the Human Mortality Database's, or a fitted model's.

The first follows version 6 of its methods protocol.
"""

from dataclasses import replace

import numpy as np

from mortkit.data.pairing import partner_rows
from mortkit.data.schedules import Schedules, group_rows
from mortkit.errors import DataError, require_count, warn
from mortkit.lifetables.tables import FittedModel
from mortkit.numerics.age_intervals import AGEING
from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.fisher_scoring import CurveProblem
from mortkit.numerics.likelihoods import Poisson

FIRST_FITTED, LATEST_SWITCH, OPEN_AGE = 80, 95, 110
FEW_DEATHS = 100  # the curve takes over at the first age with no more deaths than this
LEAST_DEATHS, LEAST_AGES = 10, 3  # our own limits: the protocol is meant for whole countries
_LOWER, _UPPER = np.array([-30.0, 0.0]), np.array([5.0, 2.0])


def with_hmd_old_ages(data: Schedules, observed: Bools, simulated: bool) -> Schedules:
    """Rates up to 110+, which follow a fitted logistic curve once deaths are few.

    Cells that are not ``observed`` lie beyond the end of a cohort's data. Simulated data are fitted
    however thin or erratic they are, so that one odd draw does not stop the others.
    """
    fitted_ages = _fitted_ages(data)
    kept, age = int(fitted_ages.argmax()), data.ages.start[fitted_ages]
    deaths, exposure = (
        np.where(observed[:, fitted_ages], cells[:, fitted_ages], 0)
        for cells in data.deaths_and_exposure('old_ages="hmd"')
    )
    missing = np.zeros_like(observed)
    missing[:, fitted_ages] = np.isnan(deaths + exposure)
    data.refuse(
        missing,
        lambda place, _: (
            f"The deaths or the exposure at {place} are missing, and the old-age fit needs them. "
            "Fill them in, or select the years and ages that are complete."
        ),
    )
    if not simulated:
        _require_enough_deaths(data, deaths * (exposure > 0), age)
    old = np.arange(age[0], max(OPEN_AGE, age[-1]) + 1)
    curve = _kannisto(_fit(data, deaths, exposure, age, simulated), old)

    few = (deaths <= FEW_DEATHS) | (age >= LATEST_SWITCH)
    switch = np.where(few.any(axis=1), few.argmax(axis=1), len(age))
    female, male, total = _rows_by_sex(data)
    switch[female] = switch[male] = np.minimum(switch[female], switch[male])
    female, male, total = female[total >= 0], male[total >= 0], total[total >= 0]
    share = _female_share(exposure[female], exposure[male], age, old)
    curve[total], switch[total] = share * curve[female] + (1 - share) * curve[male], switch[female]

    end = kept + len(age)
    mx = np.column_stack([data.rates()[:, :kept], curve])
    np.divide(deaths, exposure, out=mx[:, kept:end], where=_before(switch, data, exposure, kept))
    values = {"mx": mx}
    if "ax" in data.values:
        values["ax"] = np.full_like(mx, np.nan)
        values["ax"][:, :end] = data.values["ax"][:, :end]
        values["ax"][:, kept:][np.arange(len(old)) >= switch[:, None]] = np.nan
    ages = data.ages.continued(kept, old)
    # What is missing below the fitted ages keeps its place, so that the table can name it.
    return replace(data, ages=ages, values=values, present=np.ones(mx.shape, dtype=bool))


def _before(switch: Ints, data: Schedules, exposure: Floats, kept: int) -> Bools:
    """Flag the fitted ages at which the observed rate stays."""
    stays = np.arange(exposure.shape[1]) < switch[:, None]
    empty = np.zeros_like(data.present)
    empty[:, kept : kept + stays.shape[1]] = stays & (exposure == 0)
    data.refuse(empty, lambda place, _: f"At {place} there are deaths but zero exposure. Check it.")
    return stays


def _fitted_ages(data: Schedules) -> Bools:
    ages = data.ages
    fitted: Bools = ages.end > FIRST_FITTED
    if ages.ends_open and ages.start[-1] < OPEN_AGE:
        fitted[-1] = False
    if (wide := fitted & (ages.closed_width > 1)).any():
        raise DataError(
            f'old_ages="hmd" needs single ages from {FIRST_FITTED} on, but the data have the group '
            f"{ages.label(int(wide.argmax()))}. Split the groups with data.ungroup_ages()."
        )
    if fitted.sum() < LEAST_AGES:
        raise DataError(
            f'old_ages="hmd" fits a curve to at least {LEAST_AGES} single ages from {FIRST_FITTED} '
            f"on, but the data end with {ages.label(-1)}. Include older ages, or leave it out."
        )
    return fitted


def _require_enough_deaths(data: Schedules, deaths: Floats, age: Ints) -> None:
    in_all, at_ages = deaths.sum(axis=1), np.count_nonzero(deaths, axis=1)
    data.refuse_rows(
        (in_all < LEAST_DEATHS) | (at_ages < LEAST_AGES),
        lambda table, row: (
            f"There are too few deaths for the old-age fit in {table}: {in_all[row]:g} from age "
            f"{age[0]} on, at {at_ages[row]} of the ages. It needs {LEAST_DEATHS}, at {LEAST_AGES} "
            "ages or more. Pool years with data.group_years(), or use data.with_open_age() instead."
        ),
    )


def _kannisto(params: Floats, age: Ints) -> Floats:
    logit = params[:, :1] + params[:, 1:] * (age + 0.5 - FIRST_FITTED)
    return np.asarray(1 / (1 + np.exp(-logit)))


def _fit(data: Schedules, deaths: Floats, exposure: Floats, age: Ints, simulated: bool) -> Floats:
    years = age + 0.5 - FIRST_FITTED
    terms = np.array([np.ones_like(years), years])

    def curve(params: Floats, _: Ints) -> tuple[Floats, Floats]:
        rates = _kannisto(params, age)
        return rates, (rates * (1 - rates))[:, None] * terms

    level = np.log(deaths.sum(axis=1) / (exposure @ np.exp(AGEING * years)))
    start = np.column_stack([level, np.full_like(level, AGEING)])
    fit = CurveProblem(curve, Poisson(deaths, exposure), _LOWER, _UPPER).solve(start)
    if simulated:
        return fit.params
    data.refuse_rows(
        ~fit.converged | (fit.params >= _UPPER).any(axis=1) | (fit.params[:, 0] <= _LOWER[0]),
        lambda table, _: (
            f"The old-age fit finds no logistic curve for {table}: the rates from age {age[0]} on "
            "are too erratic, or above 1. Check their units, or pool years with data.group_years()."
        ),
    )
    if (flat := fit.params[:, 1] == 0).any():
        warn(
            f"The death rates from age {age[0]} on do not rise in {data.name_rows(flat)}, so the "
            "fitted curve is level. Pool years with data.group_years() for a better one."
        )
    return fit.params


def _rows_by_sex(data: Schedules) -> tuple[Ints, Ints, Ints]:
    """The rows of each population that has both sexes. Its total is -1 if it has none."""
    count = len(data.present)
    group, member = group_rows(data.labels_but("sex"), count)
    rows = np.full((3, len(member)), -1)
    if (labels := data.labels.get("sex")) is not None:
        for position, sex in enumerate(["female", "male", "total"]):
            chosen = np.flatnonzero(labels == sex)
            rows[position, group[chosen]] = chosen
    female, male, total = rows[:, (rows[:2] >= 0).all(axis=0)]
    return female, male, total


def _female_share(female: Floats, male: Floats, age: Ints, old: Ints) -> Floats:
    """Women's share of the exposure, as a weighted quadratic in age on the logit scale."""
    both = (female > 0) & (male > 0)
    logit = np.log(np.divide(female, male, out=np.ones_like(female), where=both))
    powers = np.vander((old - old[0]) / 10, 3)
    weighted = powers[: len(age)].T * (both * (female + male))[:, None]
    params = np.linalg.pinv(weighted @ powers[: len(age)]) @ (weighted @ logit[:, :, None])
    return np.asarray((1 + np.tanh(params[:, :, 0] @ powers.T / 2)) / 2)


def with_modelled_old_ages(
    data: Schedules, observed: Bools, fit: FittedModel, switch_age: int | None
) -> Schedules:
    """The data's rates, and from some age on the model's, up to 110+."""
    _warn_if_unsuited(data, fit._cells)
    own = data.ages
    closed = len(own.start) - own.ends_open
    end = int(own.start[-1] if own.ends_open else own.end[-1])
    added = np.arange(end, max(OPEN_AGE, end) + 1)
    ages = own.continued(closed, added)
    if switch_age is not None:
        require_count("switch_age", switch_age, least=0)
        if switch_age not in ages.start[: closed + 1]:
            raise DataError(
                f"switch_age is {switch_age}. Give the start of one of the data's age groups, from "
                f"{own.start[0]} to {end}."
            )
        leaves = ~observed | (own.start >= switch_age)
    else:
        leaves = ~observed | (own.start >= max(fit._cells.ages.end[-1], FIRST_FITTED))
        if data.exposure is not None:
            few = data.counts()["deaths"] <= FEW_DEATHS * own.closed_width
            leaves |= few & (own.start >= max(FIRST_FITTED, fit._cells.ages.start[0]))
    kept = np.pad(~np.logical_or.accumulate(leaves, axis=1)[:, :closed], ((0, 0), (0, len(added))))
    modelled = ~np.all(kept, axis=0)
    values = {name: np.full(kept.shape, np.nan) for name in ("mx", "ax")}
    rows = partner_rows(data, fit._cells, "fitted model")
    values["mx"][:, modelled] = fit._old_age_rates(ages.take(modelled))[rows]
    for name, cells in {"mx": data.rates(), "ax": data.values.get("ax")}.items():
        if cells is not None:
            np.copyto(values[name][:, :closed], cells[:, :closed], where=kept[:, :closed])
    return replace(data, ages=ages, values=values, present=np.ones(kept.shape, dtype=bool))


def _warn_if_unsuited(data: Schedules, fitted: Schedules) -> None:
    if fitted.ages.end[-1] < min(FIRST_FITTED, data.ages.start[-1]):
        warn(
            f"The model was fitted only up to age {fitted.ages.label(-1)}. Fit it to older ages "
            "too."
        )
    for name in sorted(fitted.dropped & data.labels.keys()):
        if (data.labels[name] != (label := fitted.labels[name][0])).any():
            warn(f"The model was fitted to {name} {label}, and it closes the tables of others too.")
