"""What a model is fitted to: the data as a likelihood, and the cells that had to be left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mortkit.data import MortalityData
from mortkit.data.schedules import Schedules
from mortkit.errors import DataError, listing, warn
from mortkit.numerics.arrays import Bools, Floats, Ints
from mortkit.numerics.likelihoods import Binomial, Likelihood, Poisson, Squares

# Each likelihood's name in a summary.
LIKELIHOODS = {
    "poisson": "Poisson likelihood",
    "binomial": "binomial likelihood",
    "least-squares": "least squares on the log rates",
    "least-squares-rates": "least squares on the rates",
    "least-squares-odds": "least squares on the log odds of dying",
    "least-squares-logits": "least squares on the logits of survival",
}


@dataclass(frozen=True, eq=False)
class Observations:
    data: Schedules
    kind: str  # one of LIKELIHOODS
    likelihood: Likelihood
    left_out: dict[str, Bools]  # by reason

    @property
    def used(self) -> Bools:
        return self.likelihood.size > 0

    @property
    def are_counts(self) -> bool:
        return not isinstance(self.likelihood, Squares)

    @property
    def measure(self) -> str:
        """What the model must supply: an age group's "rate", or its added-up "hazard"."""
        return "hazard" if _by_hazard(self.data, self.kind) else "rate"

    def mean(self, measured: Any) -> Any:
        """The model's values on the scale of the likelihood."""
        return _on_scale(self.kind, measured)

    def weighted(self, weights: Floats | Bools, reason: str) -> "Observations":
        """A weight multiplies a cell's counts, or its square. ``reason`` is for weights of 0."""
        observed = self.likelihood.observed * (weights if self.are_counts else weights > 0)
        likelihood = type(self.likelihood)(observed, self.likelihood.size * weights)
        left_out = self.left_out | {reason: self.used & (weights == 0)}
        return Observations(self.data, self.kind, likelihood, left_out)

    def require_deaths(self, model: object) -> None:
        if not self.likelihood.observed.any():
            raise DataError(
                f"There are no deaths at all in the data, so {model} has nothing to fit."
            )

    def notes(self) -> list[str]:
        return [
            f"Left out {np.count_nonzero(cells)} of the cells, {reason}: first "
            f"{self.data.name_cell(cells)}."
            for reason, cells in self.left_out.items()
            if cells.any()
        ]


def as_data(data: object) -> MortalityData:
    if isinstance(data, pd.DataFrame):
        return MortalityData(data)
    if not isinstance(data, MortalityData):
        raise DataError(
            f"A model is fitted to MortalityData or a tidy DataFrame, not a {type(data).__name__}. "
            "Pass the data, not their .rates; for Lexis triangles, pass their parallelograms()."
        )
    return data


def observe(data: Schedules, kind: str) -> Observations:
    left_out: dict[str, Bools] = {}
    if kind in ("poisson", "binomial"):
        observed, size = data.deaths_and_exposure(f"A {LIKELIHOODS[kind]}")
        left_out["which have no exposure"] = size == 0
        if kind == "binomial":
            size = np.maximum(data.survivors(), observed)
            is_open = data.present & np.isinf(data.ages.width)
            left_out["which are open groups, where everyone dies"] = is_open
    else:
        measured = _hazards(data, kind) if _by_hazard(data, kind) else data.rates()
        with np.errstate(divide="ignore", invalid="ignore"):
            observed, size = _on_scale(kind, measured), np.ones_like(measured)
        left_out["in which all or none die"] = np.isinf(observed) | np.isinf(measured)
        takes_logs = kind in ("least-squares", "least-squares-odds")
        if takes_logs and (zero := measured == 0).any() and not zero.all():
            warn(
                f"The rate at {data.name_cell(zero)} is 0 and has no logarithm, so the fit leaves "
                "out such cells and comes out too high. Give deaths and exposure, or wider groups."
            )
    unused = np.logical_or.reduce(list(left_out.values()))
    missing = np.isnan(observed + size) & ~unused
    left_out["which are missing"] = missing & data.present
    if not data.has_counts and _by_hazard(data, kind):  # q is known only where an interval ends
        left_out["which are missing"][:, -1] = False
    unused |= missing
    if data.has_rates and (rates := data.rates()[~unused]).size and (rates > 2).mean() > 0.5:
        warn(
            "Most of the death rates are above 2 a year. Divide rates that are per 1,000, and "
            "check that deaths and exposure are not swapped."
        )
    family = {"poisson": Poisson, "binomial": Binomial}.get(kind, Squares)
    likelihood = family(np.where(unused, 0.0, observed), np.where(unused, 0.0, size))
    return Observations(data, kind, likelihood, left_out)


def observe_log_odds(data: Schedules, way_out: str) -> Observations:
    """Least squares on the logit of q, for models that leave no such cell out."""
    with np.errstate(divide="ignore", invalid="ignore"):
        hazards = _hazards(data, "least-squares-odds")
    closed = np.arange(len(data.ages.start)) < len(data.ages.start) - (not data.has_rates)
    data.refuse(
        (hazards == 0) | np.isinf(hazards) & closed,
        lambda place, at: (
            f"At {place} {'everyone dies' if hazards[at] else 'there are no deaths'}, and least "
            f"squares needs a finite logit. {way_out}"
        ),
    )
    return observe(data, "least-squares-odds")


def _by_hazard(data: Schedules, kind: str) -> bool:
    """Probabilities are fitted as they are, without a rule that would turn them into rates."""
    return kind in ("binomial", "least-squares-odds", "least-squares-logits") or not data.has_rates


def _hazards(data: Schedules, kind: str) -> Floats:
    if "qx" in data.values:
        qx = data.values["qx"].copy()
    elif "survivors" in data.values:
        with np.errstate(invalid="ignore"):
            qx = data.values["deaths"] / np.maximum(data.survivors(), data.values["deaths"])
    else:
        qx, _ = data.intervals(own_ax=data.values.get("ax")).from_rates(data.rates())
    if data.ages.ends_open if kind == "least-squares-logits" else data.ages.is_open:
        qx[:, -1] = np.nan
    with np.errstate(divide="ignore"):
        return -np.log1p(-qx)


def _on_scale(kind: str, measured: Any) -> Any:
    if kind == "least-squares":
        return np.log(measured)
    if kind == "least-squares-odds":
        return np.log(np.expm1(measured))
    if kind == "least-squares-logits":
        so_far = np.cumsum(measured, axis=-1)
        return -so_far - np.log(-np.expm1(-so_far))
    return measured


def years_of(cells: Schedules) -> Ints:
    """The first year of each cell, by row and, along a cohort, by age. Without years, 0."""
    if "year" in cells.labels:
        return np.asarray(cells.labels["year"], dtype=np.int64)[:, None]
    if "cohort" in cells.labels:
        return np.asarray(cells.labels["cohort"], dtype=np.int64)[:, None] + cells.ages.start
    return np.zeros((len(cells.present), 1), dtype=np.int64)


def require_one_population(model: object, cells: Schedules, but: str = "") -> None:
    for name, labels in cells.labels.items():
        if name not in ("year", "cohort", but) and len(choices := labels.categories) > 1:
            for_all = "" if but else ". To fit each, use mk.fit_groups(model, data)"
            raise DataError(
                f"{model} takes one {name} at a time, and the data have "
                f"{listing(choices.tolist(), most=6)}. Use data.select({name}="
                f"{choices.tolist()[0]!r}), or data.sum_over({name!r}){for_all}."
            )
