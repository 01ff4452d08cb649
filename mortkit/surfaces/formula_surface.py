"""The surface that a formula and its coefficients make."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mortkit.numerics.arrays import Bools, Floats
from mortkit.surfaces.formula import Formula, variable
from mortkit.surfaces.surface import Surface


@dataclass(frozen=True, eq=False)
class FormulaTerms:
    """Some of a formula's columns, with a shape for each bump."""

    formula: Formula
    kept: Bools
    shapes: Floats  # by bump: its mean and its sd

    def holding(self, bump: int) -> Bools:
        """Flag the kept columns of which a bump is a factor."""
        name = self.formula.bumps[bump].name
        return np.array([name in factors for factors in self.formula.factors])[self.kept]

    @property
    def free(self) -> list[tuple[int, int]]:
        """The places in ``shapes`` that are estimated."""
        return [
            (position, which)
            for position, bump in enumerate(self.formula.bumps)
            for which, given in enumerate([bump.mean, bump.sd])
            if given is None and self.holding(position).any()
        ]

    @property
    def names(self) -> list[str]:
        columns = [name for name, kept in zip(self.formula.names, self.kept, strict=True) if kept]
        bumps = self.formula.bumps
        return columns + [f"{bumps[at].name} {('mean', 'sd')[which]}" for at, which in self.free]

    def design(self, plain: Floats, age: Floats, year: Floats) -> Floats:
        """``plain`` is the formula's matrix at these points."""
        design = plain[:, self.kept]
        for position, (_, sd) in enumerate(self.shapes):
            density = np.exp(-(self._standard(position, age, year) ** 2) / 2) / (2 * np.pi) ** 0.5
            design[:, self.holding(position)] *= density[:, None] / sd
        return design

    def jacobian(self, design: Floats, coefficients: Floats, age: Floats, year: Floats) -> Floats:
        """The design, and then the surface's derivative for each estimated shape."""
        columns = []
        for position, which in self.free:
            z, height = (
                self._standard(position, age, year),
                design @ (coefficients * self.holding(position)),
            )
            columns.append(height * (z, z**2 - 1)[which] / self.shapes[position, 1])
        return np.column_stack([design, *columns])

    def _standard(self, bump: int, age: Floats, year: Floats) -> Any:
        mean, sd = self.shapes[bump]
        return (variable(self.formula.bumps[bump].variable, age, year) - mean) / sd


@dataclass(frozen=True, eq=False)
class FormulaSurface(Surface):
    terms: FormulaTerms
    coefficients: Floats
    root: Floats  # of the covariance of the coefficients and the estimated shapes
    with_bumps: bool = True

    @property
    def trend(self) -> Surface:
        return replace(self, with_bumps=False)

    def values(self, age: Floats, year: Floats) -> Floats:
        return self._design(age, year) @ self.coefficients

    def errors(self, age: Floats, year: Floats) -> Floats:
        return (
            self.terms.jacobian(self._design(age, year), self.coefficients, age, year) @ self.root
        )

    def _design(self, age: Floats, year: Floats) -> Floats:
        terms = self.terms
        design = terms.design(terms.formula.matrix(age, year), age, year)
        for position, bump in enumerate(terms.formula.bumps):
            if not self.with_bumps and bump.variable != "age":
                design[:, terms.holding(position)] = 0
        return design
