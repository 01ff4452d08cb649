"""A model as terms and constraints, and its estimate."""

import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np

from mortkit.errors import DataError, require_choice
from mortkit.lee_carter.newton import BilinearProblem
from mortkit.lee_carter.panel import Panel, applied
from mortkit.lee_carter.predictor import BilinearPredictor
from mortkit.numerics.arrays import Floats
from mortkit.numerics.likelihoods import Likelihood

FREE = "free"
Loading = float | str | Callable[[Any], Any]
Constraint = int | Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class ModelStructure:
    """Which terms a model has, their loadings, and the constraints that pin them down."""

    period: Sequence[Loading]
    static: bool = False
    cohort: Loading | None = None
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    cohort_order: tuple[int, int, int] = (1, 1, 0)  # of the ARIMA model that continues gc

    @property
    def estimated(self) -> list[bool]:
        return list(map(_is_free, self.period))

    @property
    def free(self) -> int:
        return sum(self.estimated)

    @property
    def free_cohort(self) -> bool:
        return _is_free(self.cohort)

    @property
    def needs_closed_ages(self) -> bool:
        """Whether a term asks for each cell's exact age or cohort, which an open group lacks."""
        return self.cohort is not None or not self.static or any(map(callable, self.period))

    def __getstate__(self) -> dict[str, Any]:
        return with_functions_whole(self)

    def check(self) -> None:
        if not isinstance(self.period, list | tuple) or not self.period:
            raise DataError(
                f"period is {self.period!r}. Give a list of loadings, such as ['free']."
            )
        for loading in [*self.period, *([] if self.cohort is None else [self.cohort])]:
            if not (_is_free(loading) or callable(loading) or isinstance(loading, Real)):
                raise DataError(
                    f"A loading is {loading!r}. Give a number, a function of age or 'free'."
                )
        if not all(map(_is_free, self.period[: self.free])):
            raise DataError("In period=, put the 'free' loadings before the others.")
        if not isinstance(self.constraints, Mapping):
            raise DataError(
                f"constraints is {self.constraints!r}. Give a dict, such as {{'kt': 0}}."
            )
        # A free term is mixed with the others to reach one standard form, so all must be alike.
        apart = range(len(self.period)) if not self.free else ()
        names = ["kt", *(f"kt{term + 1}" for term in apart), *["gc"] * (self.cohort is not None)]
        for name, rule in self.constraints.items():
            require_choice("parameter to constrain", name, names)
            if not (callable(rule) or (isinstance(rule, Integral) and rule >= 0)):
                raise DataError(
                    f"The constraint on {name} is {rule!r}. Give a degree from 0 up, or a function."
                )

    def problem(
        self, panel: Panel, likelihood: Likelihood, offset: Floats | float = 0
    ) -> BilinearProblem:
        calendar, used = panel.calendar, likelihood.size > 0
        age = calendar.ages.start + (calendar.ages.closed_width - 1) / 2
        loadings = np.array([_values(loading, age, "A loading") for loading in self.period])
        by_cohort: dict[str, Any] = {}
        if self.cohort is not None:
            number = np.cumsum(panel.cohorts) - 1
            cells = number[calendar.cohort_at(np.flatnonzero(panel.years)[:, None])]
            by_cohort = {
                "cohorts": int(number[-1] + 1),
                "cohort_of": np.where(used, cells, number[-1] + 1),
            }
            if not self.free_cohort:
                by_cohort["cohort_loading"] = _values(self.cohort, age, "The cohort's loading")
        model = BilinearPredictor(
            len(used), self.static, loadings, self.free, offset=offset, **by_cohort
        )
        return BilinearProblem(model, likelihood, self._rows(panel, model))

    def _rows(self, panel: Panel, model: BilinearPredictor) -> Floats:
        terms, blocks = len(self.period), [np.empty((0, model.size))]
        for name, rule in self.constraints.items():
            if name == "gc":
                at, places = panel.calendar.cohorts[panel.cohorts], [slice(-model.cohorts, None)]
            else:
                at = panel.calendar.years[panel.years]
                chosen = range(terms) if name == "kt" else [int(name[2:]) - 1]
                places = [slice(term, model.period_size, terms) for term in chosen]
            if callable(rule):
                weights = _values(rule, at, f"The constraint on {name}")[None]
            elif rule == 0:
                weights = np.ones((1, len(at)))
            else:
                weights = np.vander((at - at.mean()) / np.ptp(at), rule + 1).T
            for place in places:
                blocks.append(np.zeros((len(weights), model.size)))
                blocks[-1][:, place] = weights
        return np.concatenate(blocks)


def population(likelihood: Likelihood, position: int = 0) -> Likelihood:
    return type(likelihood)(likelihood.observed[position], likelihood.size[position])


def _is_free(loading: object) -> bool:
    return isinstance(loading, str) and loading == FREE


def _values(given: Any, at: Any, what: str) -> Floats:
    if _is_free(given):
        return np.ones(len(at))
    values = np.asarray(applied(given, at) if callable(given) else given, dtype=float)
    if values.shape not in ((), at.shape) or not np.isfinite(values).all():
        raise DataError(f"{what} must give one finite number for each of {at[0]:g} to {at[-1]:g}.")
    return np.full(len(at), values)


@dataclass(frozen=True)
class _PickledByValue:
    value: Any

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        import cloudpickle

        return pickle.loads, (cloudpickle.dumps(self.value),)


def with_functions_whole(model: object) -> dict[str, Any]:
    """A state to pickle. Pickle stores a function by its name, and a lambda has none."""
    state = dict(vars(model))
    for name in ("period", "cohort", "constraints"):
        try:
            pickle.dumps(state[name])
        except (AttributeError, pickle.PicklingError):
            state[name] = _PickledByValue(state[name])
    return state
