"""Closing a life table with a fitted model."""

from dataclasses import replace
from typing import Protocol, runtime_checkable

import numpy as np

from mortkit._errors import DataError, require_count, warn
from mortkit.data._ages import AgeGroups
from mortkit.data._pairing import partner_rows
from mortkit.data._schedules import Schedules
from mortkit.lifetables._old_ages import FEW_DEATHS, FIRST_FITTED, OPEN_AGE
from mortkit.numerics._arrays import Bools, Floats


@runtime_checkable
class FittedModel(Protocol):
    @property
    def _cells(self) -> Schedules: ...

    def _old_age_rates(self, ages: AgeGroups) -> Floats: ...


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
