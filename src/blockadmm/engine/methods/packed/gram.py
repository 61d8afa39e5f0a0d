"""Factorising Rᵀ·weights·R + diagonal again and again, for one matrix R."""

from typing import Protocol

import numpy as np
import qdldl
import scipy.sparse
from scipy.linalg.lapack import dpotrf

from blockadmm._base.arrays import Array
from blockadmm.engine.methods.packed.columns import Columns, Entries, Factor
from blockadmm.operators.normal import is_affordable

# The side under which a dense factor is always the cheaper, and over which BLAS solves faster.
_FEW, MOST_DENSE = 60, 600
# The products of two entries that a sparse Gram matrix may be made of.
_MOST_PAIRS = 2_000_000


class Gram(Protocol):
    """Gives the factor, or None if a pivot is under `least` times its diagonal entry."""

    def __call__(self, weights: Array, diagonal: Array, least: float) -> Factor | None: ...


def gram_of(root: Entries, height: int, size: int) -> Gram | None:
    """That of a matrix with this many rows and columns; None if it costs too much."""
    lengths = np.bincount(root.rows, minlength=height)
    pairs = int(lengths @ (lengths + 1)) // 2
    if size <= _FEW or 30 * pairs > height * size**2 or 3 * lengths.max(initial=0) > size:
        return _Dense(root, height, size) if size <= MOST_DENSE else None
    matrix = scipy.sparse.csr_array((root.values, (root.rows, root.columns)), (height, size))
    return _Sparse(matrix) if pairs <= _MOST_PAIRS and is_affordable(matrix) else None


class _Dense:
    def __init__(self, root: Entries, height: int, size: int) -> None:
        self._root, self._places = np.zeros((height, size)), np.arange(size)
        self._root[root.rows, root.columns] = root.values
        self._under = self._places[:, None] < self._places
        self._pattern = (
            np.append(0, np.cumsum(self._places[::-1])),
            np.nonzero(self._under)[1].copy(),
        )

    def __call__(self, weights: Array, diagonal: Array, least: float) -> Factor | None:
        scaled = np.sqrt(weights)[:, None] * self._root
        whole = scaled.T @ scaled
        whole.flat[:: len(whole) + 1] = top = whole.diagonal() + diagonal
        lower, failed = dpotrf(whole.T, lower=True, overwrite_a=True, clean=False)
        roots = lower.diagonal()
        if failed or not (roots**2 > least * top).all():
            return None
        return Factor(
            Columns(*self._pattern, (lower / -roots).T[self._under]), roots**2, self._places
        )


class _Sparse:
    """The pattern is analysed once. Each entry is a fixed combination of the weights."""

    def __init__(self, root: scipy.sparse.csr_array) -> None:
        root.sum_duplicates()
        size, entries = root.shape[1], np.arange(root.nnz)
        rows = np.repeat(np.arange(root.shape[0]), np.diff(root.indptr))
        # Each entry pairs with itself and with those before it in its row.
        counts = entries - root.indptr[rows] + 1
        later = np.repeat(entries, counts)
        earlier = later - (np.arange(len(later)) - np.repeat(np.cumsum(counts) - counts, counts))
        keys = root.indices[later].astype(np.int64) * size + root.indices[earlier]
        keys, slots = np.unique(np.r_[keys, np.arange(size) * (size + 1)], return_inverse=True)
        self._rows, self._products = rows[later], root.data[later] * root.data[earlier]
        self._slots, self._diagonal = slots[:-size], slots[-size:]
        starts = np.searchsorted(keys, np.arange(size + 1) * size)
        self._upper = scipy.sparse.csc_matrix((np.zeros(len(keys)), keys % size, starts))
        self._upper.data[self._diagonal] = 1
        self._solver = qdldl.Solver(self._upper, upper=True)

    def __call__(self, weights: Array, diagonal: Array, least: float) -> Factor | None:
        data = self._upper.data
        data[:] = np.bincount(self._slots, self._products * weights[self._rows], len(data))
        data[self._diagonal] += diagonal
        self._solver.update(self._upper, upper=True)
        lower, pivots, places = self._solver.factors()
        if not (pivots > least * data[self._diagonal][places]).all():
            return None
        return Factor(Columns(lower.indptr, lower.indices, -lower.data), pivots, places)
