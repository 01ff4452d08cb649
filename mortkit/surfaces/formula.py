"""From a formula in age, year and cohort to a design matrix."""

import ast
import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from mortkit.errors import DataError, listing, unknown_choice
from mortkit.numerics.arrays import Floats, Ints

_OLDEST, _YEARS_AHEAD, _LARGEST_GRID = 102, 41, 200_000
VARIABLES = ("age", "year", "cohort")

_DEPENDENT = 1e-11  # the share of a column that the earlier ones must leave unexplained


class Bump(NamedTuple):
    name: str  # as it stands in the formula
    variable: str
    mean: float | None  # None if it is to be estimated
    sd: float | None


@dataclass(frozen=True, eq=False)
class Formula:
    """Every bump is 1 in its matrices, so that it can be reshaped without formulaic."""

    text: str
    spec: Any
    factors: list[list[str]]  # by column
    bumps: list[Bump]
    cells: tuple[bytes, bytes]  # the ages and years that it was set up on
    plain: Floats  # its matrix there

    @classmethod
    def of(cls, text: str, age: Floats, year: Floats) -> Self:
        """Polynomials and knots are set by these cells."""
        terms, bumps = parsed(text)
        matrix, spec = _evaluated(terms, text, age, year)
        factors = [
            [factor.expr for factor in term.factors if factor.expr != "1"]
            for term, columns in spec.term_indices.items()
            for _ in columns
        ]
        return cls(text, spec, factors, bumps, _as_key(age, year), matrix)

    @property
    def names(self) -> list[str]:
        return list(self.spec.column_names)

    def matrix(self, age: Floats, year: Floats) -> Floats:
        if (cells := _as_key(age, year)) == self.cells:
            return self.plain
        ages, years, grid = self._grid
        row, column = (
            np.searchsorted(at[:-1], asked) for at, asked in ((ages, age), (years, year))
        )
        if grid is not None and (ages[row] == age).all() and (years[column] == year).all():
            return np.asarray(grid[row * len(years) + column])
        return _remembered(self, *cells)

    @cached_property
    def _grid(self) -> tuple[Floats, Floats, Floats | None]:
        """The matrix at the ages and years that a forecast asks for, from one call of formulaic."""
        age, year = (np.frombuffer(cells) for cells in self.cells)
        ages = np.union1d(age, np.arange(np.ceil(age.max()), _OLDEST))
        ahead = np.r_[0.5, 1.5, np.arange(_YEARS_AHEAD)]  # a blend takes its slope between the two
        years = np.union1d(year, year.max() + ahead)
        if len(ages) * len(years) * len(self.factors) < _LARGEST_GRID:
            with suppress(DataError):  # its own message comes if such a point is really asked for
                points = ages.repeat(len(years)), np.tile(years, len(ages))
                return ages, years, _evaluated(self.spec, self.text, *points)[0]
        return ages, years, None

    def require_independent(self, matrix: Floats) -> None:
        if len(matrix) <= matrix.shape[1]:
            raise DataError(
                f"The formula {self.text!r} has {matrix.shape[1]} coefficients, and only "
                f"{len(matrix)} cells can be used. Select more data, or simplify it."
            )
        *others, last = [self.names[at] for at in dependent_columns(matrix)] or [""]
        if others:
            raise DataError(
                f"In the formula, {last!r} follows from {listing(others, most=8)}, so their "
                "effects cannot be told apart. Remove one of them. Remember that cohort is year "
                "minus age, and write high powers with poly()."
            )
        if last:
            raise DataError(f"In the formula, {last!r} is 0 in every cell of the data. Remove it.")


def _as_key(age: Floats, year: Floats) -> tuple[bytes, bytes]:
    return age.astype(float).tobytes(), year.astype(float).tobytes()


@lru_cache(maxsize=8)
def _remembered(formula: Formula, age: bytes, year: bytes) -> Floats:
    """formulaic takes milliseconds, and values, errors and targets all ask for the same points."""
    return _evaluated(formula.spec, formula.text, np.frombuffer(age), np.frombuffer(year))[0]


def variable(name: str, age: Floats, year: Floats) -> Floats:
    return {"age": age, "year": year}[name] if name != "cohort" else year - age


def parsed(text: Any) -> tuple[Any, list[Bump]]:
    if not isinstance(text, str):
        raise DataError(f"The formula is {text!r}. Give text, such as 'poly(age, 2) * year'.")
    return _parsed(text)


@lru_cache(maxsize=32)
def _parsed(text: str) -> tuple[Any, list[Bump]]:
    import formulaic
    from formulaic.parser.algos import tokenize

    try:
        terms, tokens = formulaic.Formula(text), [token.token for token in tokenize(text)]
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise DataError(f"Cannot read the formula {text!r}: {_first_line(error)}") from None
    if not (isinstance(terms, formulaic.SimpleFormula) and len(terms)):
        raise DataError(f"The formula is {text!r}. Give just its terms, such as 'age + year'.")
    for name, operator in pairwise(tokens):
        if name in VARIABLES and operator in ("**", "^"):
            raise DataError(
                f"In a formula, {name}{operator}2 means only {name}. Write poly({name}, 2) or "
                f"I({name}**2)."
            )
    factors = dict.fromkeys(factor.expr for term in terms for factor in term.factors)
    for factor in factors:
        if re.search(r"\w\s*\^", factor):
            raise DataError(f"In {factor}, write a power with **, not with ^.")
    return terms, [_bump(factor) for factor in factors if re.search(r"\bbump\(", factor)]


def _bump(text: str) -> Bump:
    def read(x: str, mean: float | None = None, sd: float | None = None) -> Bump:
        if x not in VARIABLES or not np.isfinite(mean or 0) or not (sd is None or sd > 0):
            raise ValueError
        return Bump(text, x, mean, sd)

    try:
        call: Any = ast.parse(text, mode="eval").body
        if call.func.id != "bump":
            raise ValueError
        named = {given.arg: ast.literal_eval(given.value) for given in call.keywords}
        return read(call.args[0].id, *map(ast.literal_eval, call.args[1:]), **named)
    except (AttributeError, IndexError, SyntaxError, TypeError, ValueError):
        raise DataError(
            f"Cannot use {text}. Write bump(year, 1972, 9) with age, year or cohort and plain "
            "numbers, or bump(year) to estimate them. Join it to other terms with * or :."
        ) from None


@cache
def _functions() -> dict[str, Any]:
    """formulaic's splines, with defaults under which they extrapolate and go with an intercept."""
    from formulaic.transforms import TRANSFORMS, stateful_transform

    def with_defaults(name: str, **defaults: Any) -> Any:
        def transform(*values: Any, _state: Any = None, **named: Any) -> Any:
            return TRANSFORMS[name](*values, **defaults | named, _state=_state)

        return stateful_transform(transform)

    return {
        "bs": with_defaults("bs", extrapolation="extend"),
        "cr": with_defaults("cr", constraints="center"),
        "bump": lambda x, *_, **__: np.ones(len(x)),
    }


def _evaluated(source: Any, text: str, age: Floats, year: Floats) -> tuple[Floats, Any]:
    from formulaic.errors import DataMismatchWarning, FormulaicError

    cells = pd.DataFrame({name: variable(name, age, year) for name in VARIABLES}, dtype=float)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("error", DataMismatchWarning)
            evaluated = source.get_model_matrix(
                cells, context=_functions(), output="numpy", na_action="ignore"
            )
    except DataMismatchWarning:
        raise DataError(
            f"The formula {text!r} has an effect for each of some ages, years or cohorts, so it "
            "says nothing between or beyond them, as slopes, projections and life tables to age "
            "100 need. Use poly() or bs() in place of C()."
        ) from None
    except (FormulaicError, TypeError, ValueError) as error:
        if unknown := re.search(r"name '(\w+)' is not defined|`(\w+)` is not present", str(error)):
            known = [*VARIABLES, "poly", "bs", "cr", "bump", "I", "C", "log", "exp", "np"]
            raise unknown_choice(
                "name in a formula like", unknown[1] or unknown[2], known
            ) from None
        raise DataError(f"Cannot evaluate the formula {text!r}: {_first_line(error)}") from None
    matrix = np.asarray(evaluated, dtype=float)
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise DataError(
            f"In the formula, {evaluated.model_spec.column_names[column]!r} has no finite value at "
            f"age {age[row]:g} in {year[row]:g}. Change that term, or select other ages and years."
        )
    return matrix, evaluated.model_spec


def _first_line(error: Exception) -> str:
    return str(error).split("\n")[0]


def dependent_columns(matrix: Floats) -> Ints:
    """The earlier columns that make up one column, and last that one. Empty if there is none."""
    size = np.linalg.norm(matrix, axis=0)
    triangle = np.asarray(np.linalg.qr(matrix / np.where(size > 0, size, 1), mode="r"))
    if not (weak := np.flatnonzero(np.abs(triangle.diagonal()) < _DEPENDENT)).size:
        return weak
    last = weak[0]
    shares = np.abs(np.linalg.solve(triangle[:last, :last], triangle[:last, last]))
    return np.append(np.flatnonzero(shares > 1e-7 * shares.max(initial=0)), last)
