"""Lee-Carter by singular value decomposition, and the second step that adjusts k."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mortkit._errors import DataError
from mortkit.data._checks import require_no_gaps
from mortkit.data._schedules import Schedules
from mortkit.models._modelled import risks_of
from mortkit.models.forecast._schedule import schedules
from mortkit.models.lee_carter._panel import Panel
from mortkit.numerics._arrays import Floats
from mortkit.numerics._bilinear import Bilinear, Parts, normalised


def require_logarithms(cells: Schedules) -> None:
    rates = cells.rates()
    way_out = (
        'Use method="poisson", which accepts such cells, or group the ages first with '
        "data.group_ages() or data.with_open_age()."
        if cells.exposure is not None
        else 'Select other ages or years, or supply deaths and exposure and use method="poisson".'
    )
    cells.refuse(
        rates == 0,
        lambda place, _: (
            f'The death rate at {place} is 0, and method="svd" takes its logarithm. {way_out}'
        ),
    )
    cells.refuse(
        np.isnan(rates) & ~np.isnan(rates).all(axis=1, keepdims=True),
        lambda place, _: (
            f'The death rate at {place} is missing, and method="svd" needs them all. {way_out}'
        ),
    )


def decomposed(model: Bilinear, log_rates: Floats, name: object) -> Parts:
    rest = log_rates - model.offset
    ax, terms = rest.mean(axis=0), model.free
    left, sizes, right = np.linalg.svd(rest - ax, full_matrices=False)
    if (found := np.count_nonzero(sizes > 1e-10)) < terms:
        raise DataError(
            f"{name} needs {terms} independent patterns of change over the years, and these rates "
            f"have {found}. Check the data, or ask for fewer terms."
        )
    return normalised(
        model, Parts(ax, right[:terms], left[:, :terms] * sizes[:terms], 0 * ax, np.zeros(0))
    )


def adjusted(parts: Parts, log_rates: Floats, panel: Panel, to: str) -> Parts:
    """Newton's method, in every year at once. Afterwards k is centred again."""
    measure = _log_deaths(panel) if to == "deaths" else _log_expectancy(panel)
    target, fitted, bx = measure(log_rates), parts.ax + parts.kt @ parts.bx, parts.bx[0]
    shift, nudge, most = np.zeros(len(fitted)), 1e-6 / np.abs(bx).max(), 0.5 / np.abs(bx).max()
    with np.errstate(all="ignore"):
        for _ in range(50):
            here, there = (measure(fitted + np.outer(shift + by, bx)) for by in (0, nudge))
            if (found := np.abs(target - here) < 1e-12).all():
                kt = parts.kt.copy()
                kt[:, 0] += shift - shift.mean()
                return parts._replace(ax=parts.ax + shift.mean() * bx, kt=kt)
            shift += np.clip((target - here) * nudge / (there - here), -most, most)
    raise DataError(
        f"No value of kt gives the {to} of {panel.calendar.years[panel.years][found.argmin()]}, "
        'because bx has both signs. Use adjust=None, or method="poisson".'
    )


def _log_deaths(panel: Panel) -> Callable[[Floats], Floats]:
    cells = panel.seen.data
    _, exposure = cells.deaths_and_exposure('adjust="deaths"')
    cells.refuse(
        np.isnan(exposure) & panel.seen.used,
        lambda place, _: f'The exposure at {place} is missing, and adjust="deaths" needs it.',
    )
    return lambda log_rates: np.log((exposure[panel.years] * np.exp(log_rates)).sum(axis=1))


def _log_expectancy(panel: Panel) -> Callable[[Floats], Floats]:
    groups = panel.calendar.groups
    require_no_gaps(replace(groups, present=groups.present | True), 'adjust="e0" needs every age.')
    ages, female = (
        replace(groups.ages, width=np.append(groups.ages.width[:-1], np.inf)),
        groups.intervals().female,
    )
    return lambda log_rates: np.log(
        risks_of(ages, schedules(log_rates, "log", ages, female, ages)).expectancy()[:, 0]
    )
