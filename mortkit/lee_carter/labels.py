"""Naming the parameters of a fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortkit.lee_carter.panel import Panel
from mortkit.lee_carter.predictor import Parameters
from mortkit.lee_carter.structure import ModelStructure
from mortkit.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Block:
    """One run of estimated parameters, such as a kt."""

    symbol: str
    label: Any  # its term or population, or None if the symbol has no other
    index: pd.Index
    values: Floats  # by sample and position

    @property
    def name(self) -> str:
        if self.label is None:
            return self.symbol
        return (
            f"{self.symbol}{self.label}"
            if isinstance(self.label, int)
            else f"{self.symbol} {self.label}"
        )


@dataclass(frozen=True, eq=False)
class Labels:
    """With several populations, the first term is common and each has a second of its own."""

    panel: Panel
    structure: ModelStructure

    @cached_property
    def populations(self) -> list[Any]:
        """Empty if there is only one."""
        varying = [v for v in self.panel.calendar.groups.labels.values() if len(v.categories) > 1]
        return list(varying[0].tolist()) if varying else []

    @cached_property
    def terms(self) -> list[Any]:
        """The name of each distinct period term."""
        if self.populations:
            return ["common", *self.populations]
        return list(range(1, len(self.structure.period) + 1))

    @cached_property
    def term_of(self) -> Ints:
        """By population and term, its position among the distinct ones."""
        numbers = np.arange(len(self.terms))
        return (
            np.column_stack([0 * numbers[1:], numbers[1:]]) if self.populations else numbers[None]
        )

    @property
    def ages(self) -> pd.Index:
        return pd.Index(self.panel.calendar.ages.start, name="age")

    def distinct(self, values: Floats) -> Floats:
        """From (sample, population, position, term) to (sample, position, distinct term)."""
        if not self.populations:
            return values[:, 0]
        return np.concatenate([values[:, 0, :, :1], values[..., 1].mT], axis=2)

    def by_term(self, values: Floats, index: pd.Index, name: str) -> Any:
        """A Series if there is one term, and otherwise a column for each."""
        if len(self.terms) == 1:
            return pd.Series(values[:, 0], index, name=name, copy=True)
        return pd.DataFrame(values, index, pd.Index(self.terms, name="term"), copy=True)

    def blocks(self, params: Parameters) -> list[Block]:
        calendar, structure, ages = self.panel.calendar, self.structure, self.ages
        years = pd.Index(calendar.years[self.panel.years], name="year")
        terms = self.terms if len(self.terms) > 1 else [None]
        bx, kt = self.distinct(params.bx.mT), self.distinct(params.kt)
        free = [True] * len(terms) if self.populations else structure.estimated
        groups = (self.populations or [None]) if structure.static else []
        blocks = [Block("ax", name, ages, params.ax[:, at]) for at, name in enumerate(groups)]
        blocks += [
            Block("bx", name, ages, bx[..., at]) for at, name in enumerate(terms) if free[at]
        ]
        blocks += [Block("kt", name, years, kt[..., at]) for at, name in enumerate(terms)]
        if structure.free_cohort:
            blocks.append(Block("b0x", None, ages, params.b0x[:, 0]))
        if structure.cohort is not None:
            cohorts = pd.Index(calendar.cohorts[self.panel.cohorts], name="cohort")
            blocks.append(Block("gc", None, cohorts, params.gc[:, 0]))
        return blocks

    def flat(self, params: Parameters) -> pd.DataFrame:
        """A row for each sample, and a column for each parameter."""
        blocks = self.blocks(params)
        names = [(block.name, at) for block in blocks for at in block.index.tolist()]
        columns = pd.MultiIndex.from_tuples(names, names=["parameter", "at"])
        return pd.DataFrame(np.hstack([block.values for block in blocks]), columns=columns)
