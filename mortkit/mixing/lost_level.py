"""Whether mixing has moved the target further than chance explains, and by how much."""

from typing import NamedTuple

import numpy as np

from mortkit.data.ages import AgeGroups
from mortkit.data.schedules import Schedules
from mortkit.data.selection import is_band_of_cohorts, years_of_birth
from mortkit.fitting.observations import years_of
from mortkit.mixing.methods import Counts, Mixture
from mortkit.numerics.age_intervals import AGEING
from mortkit.numerics.arrays import Floats
from mortkit.numerics.limits import normal_margin

_YEARS_OF_LIFE = 0.8  # the shift that counts: under a year, since it is measured roughly
_SHARE_OF_DEATHS = 0.05
_FALSE_ALARMS = 0.002  # for each length of run
_LATER_AGES = (20, 40, 60, 80)  # shifts at young and old ages can cancel at the first
_LAST_YEARS = 10  # of age, whose level is carried on where the ages stop short


class ExpectancyShift(NamedTuple):
    """What mixing adds to life expectancy at one age, over a run of years or cohorts."""

    years: float
    age: int
    first: int
    last: int
    observed: float
    expected: float


def lost_level(own: Schedules, counts: Counts, mixture: Mixture) -> list[str]:
    """A message, if mixing has moved the life expectancy of some years, or the sum of deaths."""
    by_cohort = is_band_of_cohorts(own)
    time = np.broadcast_to(years_of_birth(own) if by_cohort else years_of(own), own.present.shape)
    times, row = np.unique(time[own.present], return_inverse=True)
    expected = np.nan_to_num(mixture.rates) * counts.exposure
    # The gap between a cell's deaths and its mixed ones has 1 - z of the Poisson variance.
    borrowed = 1 - np.nan_to_num(mixture.credibility)
    cells = [counts.deaths, expected, counts.exposure, borrowed * expected]
    tables = np.zeros((len(cells), len(times), len(own.ages.start)))
    for table, values in zip(tables, cells, strict=True):
        np.add.at(table, (row, own.present.nonzero()[1]), values[own.present.ravel()])

    shift = _worst_shift(own.ages, tables)
    if shift is None:
        return []
    when = ""
    if shift.last - shift.first + 1 < len(times):
        run = "-".join(dict.fromkeys(f"{times[at]:.0f}" for at in (shift.first, shift.last)))
        when = f" for those born in {run}" if by_cohort else f" in {run}"
    return [
        f"The target's mortality differs from its neighbours'{when}, so its own level is lost. "
        f"The mixed rates give {shift.expected:,.0f} deaths from age {shift.age} where it had "
        f"{shift.observed:,.0f}, and a life expectancy at that age about {abs(shift.years):.2g} "
        f"years too {'high' if shift.years > 0 else 'low'}. The limits leave that error out. Use "
        'method="holdout", which keeps the level.'
    ]


def _worst_shift(ages: AgeGroups, tables: Floats) -> ExpectancyShift | None:
    """Look at all the rows together, and then at ever shorter runs of them.

    A target may lie above its neighbours in some decades and below in others, and its total hide
    both. ``tables`` has the deaths, the mixed deaths, the exposure and the variance of the gap.
    """
    count = tables.shape[1]
    later = np.searchsorted(ages.start, _LATER_AGES)
    starts = np.unique([0, *later[later < len(ages.start)]])
    _, expected, exposure, _ = tables.sum(axis=1)
    usual_rates = _ratio(expected, exposure)
    running = np.pad(tables.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    shifts, length = [], count
    while length:
        observed, expected, exposure, variance = running[:, length:] - running[:, :-length]
        rates = np.where(exposure > 0, _ratio(expected, exposure), usual_rates)
        margin = normal_margin(1 - _FALSE_ALARMS * length / count)
        for start in starts:
            years, score = _shifts(ages, start, rates, observed, expected, variance)
            deaths, mixed = observed[:, start:].sum(axis=1), expected[:, start:].sum(axis=1)
            matters = (np.abs(years) >= _YEARS_OF_LIFE) & (np.abs(score) > margin)
            if length == count and start == 0:
                gap = np.abs(mixed - deaths)
                matters |= gap > np.maximum(4 * deaths**0.5, _SHARE_OF_DEATHS * deaths)
            if matters.any():
                at = int(np.where(matters, np.abs(years), -1).argmax())
                age, last = int(ages.start[start]), at + length - 1
                shifts.append(ExpectancyShift(years[at], age, at, last, deaths[at], mixed[at]))
        length //= 2
    # A shorter run or a later age is named only if it shows a much larger error.
    largest = max((abs(shift.years) for shift in shifts), default=0)
    return next((shift for shift in shifts if abs(shift.years) >= largest / 1.5), None)


def _shifts(
    ages: AgeGroups, start: int, rates: Floats, observed: Floats, expected: Floats, variance: Floats
) -> tuple[Floats, Floats]:
    """By row, the years that mixing adds to life expectancy, and that gap in standard errors.

    Rates that are R times as high cost about H ln R years, where H is the life that the deaths cut
    short. So R is the mean of the observed deaths over the mixed, weighted by each age's part of H.
    """
    lost = _life_lost(ages, start, rates, expected)
    per_death = _ratio(lost, expected[:, start:])
    whole = (per_death * expected[:, start:]).sum(axis=1)
    ratio = _ratio((per_death * observed[:, start:]).sum(axis=1), whole)
    # One death where few are expected is no evidence, so an excess raises the variance with it.
    squares = per_death**2 * variance[:, start:]
    by_chance, as_observed = squares.sum(axis=1), squares * _ratio(observed, expected)[:, start:]
    spread = np.maximum(by_chance, (by_chance + as_observed.sum(axis=1)) / 2) ** 0.5
    return whole * np.log(np.maximum(ratio, 1e-3)), _ratio(whole * (ratio - 1), spread)


def _life_lost(ages: AgeGroups, start: int, rates: Floats, expected: Floats) -> Floats:
    """From one age on, the share who die at each age times the life that they had left."""
    rates, width = np.maximum(rates[:, start:], 1e-9), ages.closed_width[start:]
    last = ages.start[start:] > ages.start[-1] - _LAST_YEARS
    # Beyond the last age, rates rise as by Gompertz. In an open group they stay level.
    final = np.maximum(rates[:, last].max(axis=1), 1e-3)
    beyond = 1 / final if ages.is_open else np.log1p(0.8 * AGEING / final) / AGEING
    hazard = np.minimum(rates * width, 5)
    if ages.is_open:
        hazard[:, -1] = 0
    alive = np.exp(-np.pad(hazard.cumsum(axis=1), [(0, 0), (1, 0)]))
    dying = -np.diff(alive, axis=1)
    lived = np.column_stack([dying / rates, alive[:, -1] * beyond])
    left = lived[:, ::-1].cumsum(axis=1)[:, ::-1] / np.maximum(alive, 1e-300)
    lost = dying * (left[:, :-1] + left[:, 1:]) / 2
    # Those who outlive the data lose what is left of their lives at the level of its last ages.
    at_death = beyond if ages.is_open else (1 - final * beyond) / AGEING
    shares = expected[:, start:] * last
    shares = _ratio(shares, shares.sum(axis=1, keepdims=True))
    return np.asarray(lost + (alive[:, -1] * at_death)[:, None] * shares)


def _ratio(above: Floats, below: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=below > 1e-9))
