"""The predictor a(x) + sum of b_i(x) k_i(t) + b0(x) g(t - x), and its Newton equations.

Cells have one row per year and one column per age. The parameters form one vector: the k's year by
year, then the age patterns that are estimated (a, the free b's, b0), then g. Stacks of vectors work
too, except in the equations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mortkit.numerics.arrays import Floats, Ints


class Parameters(NamedTuple):
    """The five runs of parameters. A term that a model lacks is 0, or empty."""

    ax: Floats  # by age
    bx: Floats  # by term and age
    kt: Floats  # by year and term
    b0x: Floats  # by age
    gc: Floats  # by cohort

    def take(self, at: Any) -> "Parameters":
        """Index all five alike, along leading axes for samples or populations. None adds one."""
        return Parameters(*(values[at] for values in self))


@dataclass(frozen=True, eq=False)
class BilinearPredictor:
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

    def unpack(self, vector: Floats) -> Parameters:
        stack, (terms, ages), end = vector.shape[:-1], self.loadings.shape, self.size - self.cohorts
        by_age = vector[..., self.period_size : end].reshape(*stack, self.patterns, ages)
        bx = by_age[..., self.static : self.static + self.free, :]
        if self.free < terms:
            fixed = np.zeros((*stack, 1, 1)) + self.loadings[self.free :]
            bx = np.concatenate([bx, fixed], axis=-2)
        nothing = np.zeros((*stack, ages))
        b0x = by_age[..., -1, :] if self.free_cohort else nothing
        return Parameters(
            by_age[..., 0, :] if self.static else nothing,
            bx,
            vector[..., : self.period_size].reshape(*stack, self.years, terms),
            b0x if self.cohort_loading is None else b0x + self.cohort_loading,
            vector[..., end:],
        )

    def pack(self, params: Parameters) -> Floats:
        flat = (*params.ax.shape[:-1], -1)
        pieces = [params.kt.reshape(flat), *[params.ax] * self.static]
        pieces += [params.bx[..., term, :] for term in range(self.free)]
        return np.concatenate([*pieces, *[params.b0x] * self.free_cohort, params.gc], axis=-1)

    def predictor(self, params: Parameters) -> Floats:
        """a(x) + sum of b(x) k(t) + b0(x) g(t - x), with years down and ages across."""
        values = params.kt @ params.bx
        values += params.ax[..., None, :] + self.offset
        if self.cohorts:
            values += params.b0x[..., None, :] * self._by_cell(params.gc)
        return values

    def gradient(self, params: Parameters, score: Floats) -> Floats:
        """The derivatives of the log-likelihood. Each cell's ``score`` is its D - D_hat.

        For a(x) it is the sum of the scores over the years; for b(x), of k(t) times them; for k(t),
        of b(x) times them over the ages; and for g, of b0(x) times them along the cohort.
        """
        gc, b0x = params.gc, params.b0x
        if self.cohorts:
            cells = (score * b0x[..., None, :]).reshape(*score.shape[:-2], -1)
            gc = np.add.reduceat(cells.take(self._by_cohort[0], -1), self._by_cohort[1], axis=-1)
        if self.free_cohort:
            b0x = (score * self._by_cell(params.gc)).sum(axis=-2)
        bx = params.kt[..., : self.free].mT @ score
        return self.pack(Parameters(score.sum(axis=-2), bx, score @ params.bx.mT, b0x, gc))

    def information(
        self, params: Parameters, weight: Floats, score: Floats | None, spare: int
    ) -> tuple[Floats, Floats, Floats]:
        """The blocks for each year's k's, for the k's with the others, and for the others.

        It is Fisher's information, or with ``score`` the observed. The last two blocks get
        ``spare`` more columns of zeros.
        """
        (terms, ages), end = params.bx.shape, self.patterns * params.bx.shape[1]
        loaded = weight[:, None] * params.bx
        factors = np.ones((self.years, self.patterns, ages))  # what multiplies each age pattern
        factors[:, self.static : self.static + self.free] = params.kt[:, : self.free, None]
        if self.free_cohort:
            factors[:, -1] = self._by_cell(params.gc)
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
            column, cell, b0x = column + end, year * ages + age, params.b0x.take(age)
            own = weight.take(cell) * b0x
            for term in range(terms):
                across.put((year * terms + term) * size + column, own * params.bx[term].take(age))
            for pattern in range(self.patterns):
                shared, row = own * factors[:, pattern].take(cell), pattern * ages + age
                if self.free_cohort and score is not None and pattern == self.patterns - 1:
                    shared -= score.take(cell)
                others.put(row * size + column, shared)
                others.put(column * size + row, shared)
            others.flat[:: size + 1] += np.bincount(column, own * b0x, size)
        return loaded @ params.bx.T, across.reshape(self.period_size, size), others

    def gauges(self, params: Parameters) -> Floats:
        """Directions that change no rate: a free loading grows, or takes on part of another."""
        terms, ages = params.bx.shape
        rows = np.zeros((self.free * terms + self.free_cohort, self.size))
        for term in range(self.free):
            first = self.period_size + (self.static + term) * ages
            rows[term * terms : (term + 1) * terms, first : first + ages] = params.bx
        if self.free_cohort:
            rows[-1, -self.cohorts - ages : -self.cohorts] = params.b0x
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


def normalised(
    model: BilinearPredictor, params: Parameters, like: Parameters | None = None
) -> Parameters:
    """The same rates in one standard form.

    Free terms are made orthogonal and put in order of size. The first free loading and a free b0
    sum to 1. Later ones may sum to nearly 0, so their absolute values sum to 1; they take the sign
    of ``like``, or else a positive sum.
    """
    free, bx, kt, b0x, gc = model.free, params.bx.copy(), params.kt.copy(), params.b0x, params.gc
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
    return Parameters(params.ax, bx, kt, b0x, gc)


def _scale(loading: Floats, guide: Floats | float, by_sum: bool) -> Floats:
    total, size = loading.sum(axis=-1, keepdims=True), np.abs(loading).sum(axis=-1, keepdims=True)
    signed: Floats = np.copysign(size, (loading * guide).sum(axis=-1, keepdims=True))
    return np.asarray(np.where(by_sum & (np.abs(total) > 1e-8 * size), total, signed))
