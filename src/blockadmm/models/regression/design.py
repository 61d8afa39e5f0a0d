"""A dense or sparse matrix whose columns are centred and of unit length, without forming it."""

import functools
from typing import Any

import numpy as np
import scipy.sparse

from blockadmm._base import checks
from blockadmm._base.arrays import Array, squared, widened
from blockadmm.models.regression.tuning import TUNING


class Design:
    """`lengths` are those of the centred columns, with 1 for one that is then 0, and not `live`."""

    def __init__(self, matrix: Any, *, centered: bool) -> None:
        sparse = scipy.sparse.issparse(matrix)
        if sparse:
            matrix = scipy.sparse.csc_array(matrix)
            if not np.isfinite(checks.numbers("A", matrix.data)).all():
                raise ValueError("A holds NaN or infinity")
        else:
            matrix = checks.finite_numbers("A", matrix)
        if len(matrix.shape) != 2 or 0 in matrix.shape:
            raise ValueError(f"A must be a matrix with entries, but has shape {matrix.shape}")
        self.shape, self._matrix = matrix.shape, widened(matrix)
        self.dtype = self._matrix.dtype
        self.means = np.asarray(self._matrix.mean(axis=0)) if centered else np.zeros(self.shape[1])
        # Centring would fill a sparse matrix in, so there it is left to the products.
        self._shift = self.means * sparse
        if sparse and centered:
            # A column with no zero loses nothing by it, and an offset would cancel its digits.
            own = self._matrix.copy()
            own.sum_duplicates()
            counts = np.diff(own.indptr)
            own.data -= np.repeat(self.means * (full := counts == self.shape[0]), counts)
            self._matrix, self._shift = own, self.means * ~full
        if sparse:
            squares = squared(self._matrix).sum(axis=0) - self.shape[0] * squared(self._shift)
        else:
            self._matrix = self._matrix - self.means if centered else self._matrix
            squares = np.einsum("ij,ij->j", self._matrix.conj(), self._matrix).real
        rounding = 1e-13 * squared(self._shift) + 1e-26 * squared(self.means)
        self.live = squares > self.shape[0] * rounding
        self.lengths = np.sqrt(np.where(self.live, squares, 1))

    @functools.cached_property
    def has_far_offset(self) -> bool:
        """Whether two or more columns are so nearly constant that they are almost parallel."""
        constant = self.correlations(np.full(self.shape[0], self.shape[0] ** -0.5))
        return bool(np.count_nonzero(1 - squared(constant) < TUNING.far_offset**-2) > 1)

    def correlations(self, residual: Array) -> Array:
        """Aᴴ·residual."""
        # Conjugating the vectors spares a copy of the matrix.
        turned = residual.conj()
        products = (self._matrix.T @ turned - self._shift * turned.sum()).conj()
        return np.asarray(products * self.live / self.lengths)

    def times(self, coef: Array) -> Array:
        """A·coef, for coefficients that are mostly 0."""
        used = np.flatnonzero(coef)
        scaled = coef[used] / self.lengths[used]
        return np.asarray(self._matrix[:, used] @ scaled - self._shift[used] @ scaled)

    def dense(self, columns: Array) -> Array:
        """These columns of A."""
        part = checks.numbers("A", self._matrix[:, columns]) - self._shift[columns]
        return np.asarray(part * (self.live[columns] / self.lengths[columns]))

    def gram(self, columns: Array) -> Array:
        """AᴴA on these columns."""
        part, shift = self._matrix[:, columns], self._shift[columns]
        gram = checks.numbers("A", part.conj().T @ part)
        gram = gram - self.shape[0] * np.outer(shift.conj(), shift)
        scale = self.live[columns] / self.lengths[columns]
        return np.asarray(scale[:, None] * gram * scale)
