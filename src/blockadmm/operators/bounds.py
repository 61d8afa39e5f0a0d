"""Safe bounds on the eigenvalues of a matrix's Gram matrix, by the cheapest route."""

import math
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from blockadmm._base.arrays import Array, epsilon, squared, widened
from blockadmm.linalg.lapack import singular_values

# A matrix with at most this many entries, or a Gram matrix of this size, is factorised in full.
_EXACT_ENTRIES = 4_000_000
# Past this many columns a sparse matrix goes by its Gram matrix, as a band if that is this narrow.
_FEW_COLUMNS, _NARROW = 100, 20


def transposed(matrix: Any) -> Any:
    """The conjugate transpose."""
    if np.dtype(matrix.dtype).kind != "c":
        return matrix.T
    return matrix.H if isinstance(matrix, LinearOperator) else matrix.conj().T


def column_squares(matrix: Any) -> Array | None:
    """The diagonal of the Gram matrix, if no two columns share a row."""
    if isinstance(matrix, LinearOperator):
        return None
    sparse = scipy.sparse.issparse(matrix)
    if (matrix.nnz if sparse else np.count_nonzero(matrix)) > matrix.shape[0]:
        return None
    if (matrix != 0).sum(axis=1).max() > 1:
        return None
    return np.asarray(squared(matrix).sum(axis=0))


def extreme_eigenvalues(tall: Any) -> tuple[float, float]:
    """Bounds on the eigenvalues of tallᵀ·tall, widened by the error of computing them."""
    rows, columns = tall.shape
    slack = 4 * epsilon(np.float64) * math.sqrt(rows)
    if (squares := column_squares(tall)) is not None:
        return float(squares.min() * (1 - 1e-15)), float(squares.max() * (1 + 1e-15))
    sparse = scipy.sparse.issparse(tall)
    if sparse and columns > _FEW_COLUMNS and (found := _of_sparse(widened(tall), slack)):
        return found
    if rows * columns <= _EXACT_ENTRIES:
        dense = tall if isinstance(tall, np.ndarray) else tall @ np.eye(columns)
        sigma = singular_values(widened(np.asarray(dense)))
        largest, smallest = float(sigma[0]), float(sigma[-1])
        return max(smallest - slack * largest, 0) ** 2, (largest * (1 + slack)) ** 2
    if isinstance(tall, LinearOperator):
        return 0.0, _lanczos_bound(tall)
    tall = widened(tall)
    if columns**2 <= _EXACT_ENTRIES:
        return _of_gram(transposed(tall) @ tall, slack)
    lower, upper = _discs(tall, slack)
    return lower, (upper if upper <= 1.01 * lower else min(upper, _lanczos_bound(tall)))


def _of_sparse(tall: Any, slack: float) -> tuple[float, float] | None:
    lengths = np.diff(scipy.sparse.csr_array(tall).indptr)
    if lengths.max() > _NARROW and tall.shape[1] ** 2 > _EXACT_ENTRIES:
        return None
    gram = scipy.sparse.coo_array(transposed(tall) @ tall)
    below, size = gram.row - gram.col, gram.shape[0]
    if (width := below.max(initial=0)) > _NARROW:
        if size**2 > _EXACT_ENTRIES:
            return None
        found = _of_gram(gram, slack)
        # Only an SVD can tell a tiny singular value from none.
        return found if found[0] or size > 5 * _FEW_COLUMNS else None
    band = np.zeros((width + 1, size), gram.dtype)
    band[below[below >= 0], gram.col[below >= 0]] = gram.data[below >= 0]
    reach = _discs(tall, slack)[1]
    # The largest eigenvalue is `top` less the least one of top·I − gram.
    flipped, top = -band, reach * (1 + 1e-6)
    flipped[0] += top
    upper = min(top - _last_definite(flipped, top, 24) + slack * top, reach)
    return max(_last_definite(band, top, 12) - slack * top, 0), upper


def _last_definite(band: Array, high: float, halvings: int) -> float:
    """By bisection, a large shift under which the banded matrix stays positive definite; or 0."""
    factorise = scipy.linalg.get_lapack_funcs("pbtrf", (band,))

    def definite(shift: float) -> bool:
        shifted = band.copy("F")
        shifted[0] -= shift
        return not factorise(shifted, lower=True, overwrite_ab=True)[1]

    if not definite(low := 1e-14 * high):
        return 0.0
    for _ in range(halvings):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if definite(middle) else (low, middle)
    return low


def _of_gram(gram: Any, slack: float) -> tuple[float, float]:
    values = np.linalg.eigvalsh(gram.toarray() if scipy.sparse.issparse(gram) else gram)
    return max(float(values[0] - slack * values[-1]), 0), float(values[-1] * (1 + slack))


def _discs(tall: Any, slack: float) -> tuple[float, float]:
    """Gershgorin's discs of the Gram matrix, without forming it."""
    size = abs(tall)
    reach = size.T @ (size @ np.ones(tall.shape[1]))
    lower = max(float(np.min(2 * (size * size).sum(axis=0) - reach * (1 + slack))), 0)
    return lower, float(reach.max() * (1 + slack))


def _lanczos_bound(tall: Any) -> float:
    columns, back, kind = tall.shape[1], transposed(tall), np.result_type(tall.dtype, np.float64)
    gram = LinearOperator((columns, columns), lambda x: back @ (tall @ x), dtype=kind)
    start = np.random.default_rng(0).standard_normal(columns).astype(kind)
    image = gram @ start
    if columns == 1 or not image.any():
        return float(abs(image[0] / start[0])) * (1 + 1e-12)
    try:
        (value,) = eigsh(gram, k=1, v0=start, tol=1e-3, return_eigenvectors=False)
    except ArpackError as error:
        raise ValueError(f"the norm of the operator could not be estimated: {error}") from None
    # Lanczos approaches from below.
    return 1.02 * float(value)
