"""Changing the singular values of a matrix that is in memory.

The Gram matrix is two to four times as fast as the SVD, but resolves only large singular values.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from blockadmm._base.arrays import Array, norm, widened
from blockadmm.linalg.lapack import eigh, svd

# Above this share of the norm, squaring costs a singular value fewer than three digits.
_RESOLVED = 2e-3
# Under this many columns the SVD takes microseconds.
_SMALL = 24


def shrink_spectrum(matrix: Array, shrink: Callable[[Array], Array]) -> tuple[Array, Array]:
    """The matrix with `shrink` applied to its singular values, and the new values."""
    if _gram_pays(matrix) and shrink(np.array([_RESOLVED * norm(matrix)]))[0] == 0:
        squares, vectors = eigh(_gram(matrix))
        sigma = np.sqrt(np.maximum(squares, 0))
        kept = shrink(sigma)
        rank = np.count_nonzero(kept)
        return _scaled(matrix, vectors[:, :rank], kept[:rank] / sigma[:rank]), kept
    u, sigma, vt = svd(matrix)
    kept = shrink(sigma)
    rank = np.count_nonzero(kept)
    return (u[:, :rank] * kept[:rank]) @ vt[:rank], kept


def best_of_rank(matrix: Array, rank: int) -> Array:
    """A nearest matrix of at most this rank."""
    short = min(matrix.shape)
    if rank >= short:
        return matrix.copy()
    if _gram_pays(matrix) and 4 * rank < short:
        top = short - rank, short - 1
        squares, vectors = scipy.linalg.eigh(_gram(matrix), subset_by_index=top, driver="evx")
        if len(squares) == rank and squares[0] > _RESOLVED**2 * squares[-1]:
            return _scaled(matrix, vectors, np.ones(rank))
    u, sigma, vt = svd(matrix)
    return np.asarray((u[:, :rank] * sigma[:rank]) @ vt[:rank])


def _gram_pays(matrix: Array) -> bool:
    return min(matrix.shape) >= _SMALL and 1e-100 < norm(matrix) < 1e100


def _gram(matrix: Array) -> Array:
    """The smaller Gram matrix, in double precision."""
    a = widened(matrix)
    return np.asarray(a.conj().T @ a if len(a) >= a.shape[1] else a @ a.conj().T)


def _scaled(matrix: Array, vectors: Array, factors: Array) -> Array:
    """Multiply the components along these eigenvectors of `_gram` by factors; drop the rest."""
    plain, weighted = (np.ascontiguousarray(a, matrix.dtype) for a in (vectors, vectors * factors))
    if len(matrix) >= matrix.shape[1]:
        return np.asarray((matrix @ weighted) @ plain.conj().T)
    return np.asarray(weighted @ (plain.conj().T @ matrix))
