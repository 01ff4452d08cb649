"""The predictor a(x) + sum of b_i(x) k_i(t) + b0(x) g(t - x), and its Newton equations.

Cells have one row per year and one column per age. The parameters form one vector: the k's year by
year, then the age patterns that are estimated (a, the free b's, b0), then g. Stacks of vectors work
too, except in the equations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mortkit.numerics._arrays import Floats, Ints


class Parts(NamedTuple):
    ax: Floats  # by age
    bx: Floats  # by term and age
    kt: Floats  # by year and term
    b0x: Floats  # by age
    gc: Floats  # by cohort


@dataclass(frozen=True, eq=False)
class Bilinear:
    years: int
    static: bool
    loadings: Floats  # by term and age
    free: int  # the first so many loadings are estimated
    cohort_of: Ints | None = None  # by cell; ``cohorts`` itself in a cell that is left out
    cohorts: int = 0
    cohort_loading: Floats | None = None  # estimated if None
    offset: Floats | float = 0

    @cached_property
    def free_cohort(self) -> bool:
        return self.cohorts > 0 and self.cohort_loading is None

    @cached_property
    def patterns(self) -> int:
        return self.static + self.free + self.free_cohort

    @cached_property
    def period_size(self) -> int:
        return self.years * len(self.loadings)

    @cached_property
    def size(self) -> int:
        return self.period_size + self.patterns * int(self.loadings.shape[1]) + self.cohorts

    def unpack(self, vector: Floats) -> Parts:
        stack, (terms, ages), end = vector.shape[:-1], self.loadings.shape, self.size - self.cohorts
        by_age = vector[..., self.period_size : end].reshape(*stack, self.patterns, ages)
        bx = by_age[..., self.static : self.static + self.free, :]
        if self.free < terms:
            fixed = np.zeros((*stack, 1, 1)) + self.loadings[self.free :]
            bx = np.concatenate([bx, fixed], axis=-2)
        nothing = np.zeros((*stack, ages))
        b0x = by_age[..., -1, :] if self.free_cohort else nothing
        return Parts(
            by_age[..., 0, :] if self.static else nothing,
            bx,
            vector[..., : self.period_size].reshape(*stack, self.years, terms),
            b0x if self.cohort_loading is None else b0x + self.cohort_loading,
            vector[..., end:],
        )

    def pack(self, parts: Parts) -> Floats:
        flat = (*parts.ax.shape[:-1], -1)
        pieces = [parts.kt.reshape(flat), *[parts.ax] * self.static]
        pieces += [parts.bx[..., term, :] for term in range(self.free)]
        return np.concatenate([*pieces, *[parts.b0x] * self.free_cohort, parts.gc], axis=-1)

    def predictor(self, parts: Parts) -> Floats:
        values = parts.kt @ parts.bx
        values += parts.ax[..., None, :] + self.offset
        if self.cohorts:
            values += parts.b0x[..., None, :] * self._by_cell(parts.gc)
        return values

    def gradient(self, parts: Parts, score: Floats) -> Floats:
        """The derivatives of the log-likelihood, from those for each cell's predictor."""
        gc, b0x = parts.gc, parts.b0x
        if self.cohorts:
            cells = (score * b0x[..., None, :]).reshape(*score.shape[:-2], -1)
            gc = np.add.reduceat(cells.take(self._by_cohort[0], -1), self._by_cohort[1], axis=-1)
        if self.free_cohort:
            b0x = (score * self._by_cell(parts.gc)).sum(axis=-2)
        bx = parts.kt[..., : self.free].mT @ score
        return self.pack(Parts(score.sum(axis=-2), bx, score @ parts.bx.mT, b0x, gc))

    def information(
        self, parts: Parts, weight: Floats, score: Floats | None, spare: int
    ) -> tuple[Floats, Floats, Floats]:
        """The blocks for each year's k's, for the k's with the others, and for the others.

        It is Fisher's information, or with ``score`` the observed. The last two blocks get
        ``spare`` more columns of zeros.
        """
        (terms, ages), end = parts.bx.shape, self.patterns * parts.bx.shape[1]
        loaded = weight[:, None] * parts.bx
        factors = np.ones((self.years, self.patterns, ages))  # what multiplies each age pattern
        factors[:, self.static : self.static + self.free] = parts.kt[:, : self.free, None]
        if self.free_cohort:
            factors[:, -1] = self._by_cell(parts.gc)
        size = end + self.cohorts + spare
        across, others = np.zeros((self.years, terms, size)), np.zeros((size, size))
        across[:, :, :end] = (loaded[:, :, None] * factors[:, None]).reshape(self.years, terms, -1)
        if score is not None:
            for term, first in enumerate(range(self.static * ages, end, ages)[: self.free]):
                across[:, term, first : first + ages] -= score
        weighted = factors * weight[:, None]
        place = np.arange(end).reshape(self.patterns, ages)
        others[place[:, None], place] = np.einsum("tix,tjx->ijx", weighted, factors)
        if self.cohorts:
            year, age, column = self._cohort_cells
            column, cell, b0x = column + end, year * ages + age, parts.b0x.take(age)
            own = weight.take(cell) * b0x
            for term in range(terms):
                across.put((year * terms + term) * size + column, own * parts.bx[term].take(age))
            for pattern in range(self.patterns):
                shared, row = own * factors[:, pattern].take(cell), pattern * ages + age
                if self.free_cohort and score is not None and pattern == self.patterns - 1:
                    shared -= score.take(cell)
                others.put(row * size + column, shared)
                others.put(column * size + row, shared)
            others.flat[:: size + 1] += np.bincount(column, own * b0x, size)
        return loaded @ parts.bx.T, across.reshape(self.period_size, size), others

    def gauges(self, parts: Parts) -> Floats:
        """Directions that change no rate: a free loading grows, or takes on part of another."""
        terms, ages = parts.bx.shape
        rows = np.zeros((self.free * terms + self.free_cohort, self.size))
        for term in range(self.free):
            first = self.period_size + (self.static + term) * ages
            rows[term * terms : (term + 1) * terms, first : first + ages] = parts.bx
        if self.free_cohort:
            rows[-1, -self.cohorts - ages : -self.cohorts] = parts.b0x
        return rows

    def _by_cell(self, gc: Floats) -> Floats:
        assert self.cohort_of is not None
        return np.concatenate([gc, np.zeros((*gc.shape[:-1], 1))], axis=-1).take(self.cohort_of, -1)

    @cached_property
    def _cohort_cells(self) -> tuple[Ints, Ints, Ints]:
        assert self.cohort_of is not None
        year, age = np.nonzero(self.cohort_of < self.cohorts)
        return year, age, self.cohort_of[year, age]

    @cached_property
    def _by_cohort(self) -> tuple[Ints, Ints]:
        """The cells in the order of their cohorts, and where each cohort starts among them."""
        year, age, cohort = self._cohort_cells
        order = np.argsort(cohort.astype(np.uint16), kind="stable")  # a radix sort
        cells = (year * self.loadings.shape[1] + age)[order]
        return cells, np.searchsorted(cohort[order], np.arange(self.cohorts))


def normalised(model: Bilinear, parts: Parts, like: Parts | None = None) -> Parts:
    """The same rates in one standard form.

    Free terms are made orthogonal and put in order of size. The first free loading and a free b0
    sum to 1. Later ones may sum to nearly 0, so their absolute values sum to 1; they take the sign
    of ``like``, or else a positive sum.
    """
    free, bx, kt, b0x, gc = model.free, parts.bx.copy(), parts.kt.copy(), parts.b0x, parts.gc
    if 0 < free < len(model.loadings):
        shared = np.linalg.pinv(kt[..., :free]) @ kt[..., free:]
        bx[..., :free, :] += shared @ bx[..., free:, :]
        kt[..., free:] -= kt[..., :free] @ shared
    if free > 1:
        basis, triangle = np.linalg.qr(kt[..., :free])
        left, size, bx[..., :free, :] = np.linalg.svd(triangle @ bx[..., :free, :], False)
        kt[..., :free] = basis @ left * size[..., None, :]
    for term in range(free):
        loading = bx[..., term, :]
        guide = 1 if like is None else like.bx[term]
        scale = _scale(loading, guide, by_sum=term == 0 and np.ndim(model.offset) == 0)
        loading /= scale
        kt[..., term] *= scale
    if model.free_cohort:
        scale = _scale(b0x, 1, by_sum=True)
        b0x, gc = b0x / scale, gc * scale
    return Parts(parts.ax, bx, kt, b0x, gc)


def _scale(loading: Floats, guide: Floats | float, by_sum: bool) -> Floats:
    total, size = loading.sum(axis=-1, keepdims=True), np.abs(loading).sum(axis=-1, keepdims=True)
    signed: Floats = np.copysign(size, (loading * guide).sum(axis=-1, keepdims=True))
    return np.asarray(np.where(by_sum & (np.abs(total) > 1e-8 * size), total, signed))
