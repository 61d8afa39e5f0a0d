"""What the caller passes, checked and brought into one form."""

from typing import Any

import numpy as np
import qdldl
import scipy.sparse
from scipy.linalg import lapack

from blockadmm._base import checks
from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn
from blockadmm.models.qp.program import Program, Rows
from blockadmm.models.qp.tuning import TUNING


def checked(P: Any, q: Any, A: Any, lower: Any, upper: Any) -> Program:
    """The program, in float64 arrays of its own."""
    q = _vector("q", checks.finite_floats("q", q))
    square, shape = (None, None) if P is None else _rows("P", P)
    rows, size = (None, None) if A is None else _rows("A", A)
    n = len(q) if q.ndim else (shape or size or (1, 1))[1]
    if shape not in (None, (n, n)):
        raise ValueError(f"P must be {n} × {n} for {n} variables, but has shape {shape}")
    if size and size[1] != n:
        raise ValueError(f"A must have {n} columns for {n} variables, but has shape {size}")
    if n == 0:
        raise ValueError("the program has no variables")
    m = size[0] if size else 0
    lower, upper = _bound("lower", lower, m, -np.inf), _bound("upper", upper, m, np.inf)
    if (empty := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        row = int(np.argmax(empty))
        cause = "is above" if lower[row] > upper[row] else "leaves no number up to"
        raise ValueError(
            f"in row {row}, lower ({lower[row]}) {cause} upper ({upper[row]})"
            + (f"; {empty.sum()} rows are so" if empty.sum() > 1 else "")
        )
    square = _no_rows(n) if square is None else _symmetric(square, n)
    _require_semidefinite(square, n)
    return Program(square, np.full(n, q), _no_rows(0) if rows is None else rows, lower, upper)


def start_vector(name: str, value: Any, length: int) -> Array:
    """A part of the start."""
    if length == 0 and np.size(value) == 0:
        return np.zeros(0)
    vector = _vector(name, checks.finite_floats(name, value))
    if vector.shape != (length,):
        raise ValueError(f"{name} must have {length} entries, but has shape {vector.shape}")
    return vector


def _vector(name: str, array: Array) -> Array:
    if array.ndim > 2 or (array.ndim == 2 and 1 not in array.shape):
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    return np.array(array.ravel() if array.ndim else array, np.float64)


def _bound(name: str, value: Any, rows: int, absent: float) -> Array:
    bound = _vector(name, checks.floats(name, absent if value is None else value))
    if bound.shape not in ((), (rows,)):
        raise ValueError(f"{name} has {len(bound)} entries, but A has {rows} rows")
    if np.isnan(bound).any():
        where = checks.first_position(np.isnan(bound))
        raise ValueError(f"{name} holds NaN{where}; use {absent} for no bound")
    return np.full(rows, np.where(np.sign(absent) * bound >= TUNING.no_bound, absent, bound))


def _no_rows(count: int) -> Rows:
    return Rows.of(np.zeros(count + 1), np.zeros(0), np.zeros(0))


def _rows(name: str, value: Any) -> tuple[Rows, tuple[int, ...]]:
    """The entries that are not zero, and the shape."""
    sparse = scipy.sparse.issparse(value)
    matrix: Any = value if sparse else checks.floats(name, value)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a matrix, with two axes, but has shape {matrix.shape}")
    if sparse:
        if matrix.dtype != np.float64:
            checks.floats(name, np.zeros(0, matrix.dtype))
            matrix = matrix.astype(np.float64)
        matrix = matrix.tocsr(copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        rows = Rows.of(matrix.indptr, matrix.indices, matrix.data)
    else:
        kept = matrix != 0
        starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
        columns = np.broadcast_to(np.arange(matrix.shape[1], dtype=np.uint32), kept.shape)[kept]
        rows = Rows.of(starts, columns, matrix[kept].astype(np.float64, copy=False))
    if not np.isfinite(rows.values).all():
        k = np.argmin(np.isfinite(rows.values))
        what = "NaN" if np.isnan(rows.values[k]) else "infinity"
        raise ValueError(f"{name} holds {what} at index ({rows.owners[k]}, {rows.columns[k]})")
    return rows, matrix.shape


def _symmetric(P: Rows, n: int) -> Rows:
    """P, with the asymmetry that rounding leaves taken out."""
    if n <= TUNING.small_matrix or n * n <= TUNING.full_matrix * len(P.values):
        matrix = _dense(P, n)
        if np.array_equal(matrix, matrix.T):
            return P
    matrix = P.matrix(n)
    difference = (matrix - matrix.T).tocoo()
    if not difference.nnz:
        return P
    roots = np.sqrt(np.abs(matrix.diagonal()))
    (i, j), size = difference.coords, np.abs(difference.data)
    if (wrong := size > TUNING.data_rounding * roots[i] * roots[j]).any():
        i, j = i[np.argmax(wrong)], j[np.argmax(wrong)]
        triangle = np.all(P.owners <= P.columns) or np.all(P.owners >= P.columns)
        raise ValueError(
            f"P is not symmetric: P[{i}, {j}] is {matrix[i, j]:g}, but P[{j}, {i}] is"
            f" {matrix[j, i]:g}. "
            + (
                "It holds one triangle; for the whole, pass"
                " P + P.T - scipy.sparse.diags_array(P.diagonal())"
                if triangle
                else "(P + P.T) / 2 has the same objective"
            )
        )
    return _rows("P", (matrix + matrix.T) / 2)[0]


def _dense(P: Rows, n: int) -> Array:
    matrix = np.zeros((n, n))
    matrix[P.owners, P.columns] = P.values
    return matrix


def _require_semidefinite(P: Rows, n: int) -> None:
    """The test is on P with a unit diagonal, so that it does not depend on the units of x."""
    owners = P.owners
    on_diagonal, diagonal = owners == P.columns, np.zeros(n)
    diagonal[owners[on_diagonal]] = P.values[on_diagonal]
    if (bad := diagonal[owners] <= 0).any():
        j = owners[np.argmax(bad)]
        cause = f"{diagonal[j]:g}" if diagonal[j] else "0, while its row is not"
        raise ValueError(f"P is not positive semidefinite: P[{j}, {j}] is {cause}")
    roots = np.sqrt(diagonal)
    unit = Rows(*P[:2], P.values / roots[owners] / roots[P.columns])
    sums = np.maximum(np.bincount(owners, np.abs(unit.values), n), 1)
    if sums.max() <= 2 or _is_definite(unit, TUNING.rounding * sums):
        return
    if not _is_definite(unit, TUNING.data_rounding * sums):
        raise ValueError(
            "P is not positive semidefinite: it has a negative eigenvalue, so the program is not"
            " convex"
        )
    warn(
        "P has a negative eigenvalue, as small as rounding its entries to six digits leaves. It"
        " is taken as positive semidefinite."
    )


def _is_definite(matrix: Rows, shifts: Array) -> bool:
    n = len(shifts)
    if n <= TUNING.small_matrix or n * n <= TUNING.full_matrix * len(matrix.values):
        square = _dense(matrix, n)
        square.flat[:: n + 1] += shifts
        return not lapack.dpotrf(square.T, overwrite_a=True, clean=False)[1]
    shifted = scipy.sparse.csc_matrix(matrix.matrix(n) + scipy.sparse.diags_array(shifts))
    try:
        return bool(qdldl.Solver(shifted).factors()[1].min() > 0)
    except RuntimeError:
        return False
