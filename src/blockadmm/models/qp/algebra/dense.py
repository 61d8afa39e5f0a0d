"""The factors of K by LAPACK, for programs whose factors would be nearly full anyway.

Bounds on single variables are eliminated first. Then come the other rows, if they outnumber the
variables; or else the variables, which costs little if P is diagonal.
"""

import numpy as np
from scipy.linalg import blas, lapack

from blockadmm._base.arrays import Array
from blockadmm.models.qp.algebra.kernels import Factors
from blockadmm.models.qp.program import Program, Rows


def dense_work(program: Program) -> float:
    """The operations of one factorisation."""
    n, m = len(program.q), int(np.count_nonzero(program.A.lengths > 1))
    if m >= n:
        return n * n * (m + n / 3)
    return m * m * (n + m / 3) + (0 if _is_diagonal(program.P) else n * n * (m + n / 3))


def _is_diagonal(matrix: Rows) -> bool:
    return len(matrix.values) < len(matrix.starts) and bool(np.all(matrix.owners == matrix.columns))


class DenseFactoriser:
    """Gives the factors in the layout of the sparse ones, so the same kernels serve both."""

    def __init__(self, program: Program) -> None:
        n, A = len(program.q), program.A.matrix(len(program.q))
        long = program.A.lengths > 1
        self._n, self._long, self._short = n, np.flatnonzero(long), np.flatnonzero(~long)
        self._tall = len(self._long) >= n
        self._squares = (A[self._short] ** 2).T.tocsr()
        self._A = A[self._long].toarray()
        diagonal = not self._tall and _is_diagonal(program.P)
        self._P = None if diagonal else program.P.matrix(n).toarray()
        self._first = np.arange(len(long)) if self._tall else self._short
        self._head = A[self._first]
        last = self._long[:0] if self._tall else self._long
        self._order = np.concatenate([n + self._first, np.arange(n), n + last]).astype(np.uint32)
        # The entries of L in the columns of x and of the last rows, which are stored transposed.
        places = np.arange(n + len(last))
        self._upper = places[:, None] < places[n if diagonal else 0 :]
        rows = np.broadcast_to(places[n if diagonal else 0 :], self._upper.shape)[self._upper]
        ends = self._head.nnz + np.cumsum(self._upper.sum(axis=1))
        self._below = Rows.of(
            np.concatenate([self._head.indptr, ends]),
            len(self._first) + np.concatenate([self._head.indices, rows]),
            np.empty(0),
        )

    def __call__(self, diagonal: Array) -> Factors | None:
        n, give = self._n, -diagonal[self._n :]
        own = diagonal[:n] + self._squares @ (1 / give[self._short])
        if self._P is None:
            roots = np.sqrt(own)
            upper = self._A.T / roots[:, None]
        else:
            square = self._P.copy().T
            np.fill_diagonal(square, own)
            if self._tall:
                weighted = self._A.T / np.sqrt(give[self._long])
                square = blas.dsyrk(1.0, weighted, 1.0, square, lower=True, overwrite_c=True)
            lower, failed = lapack.dpotrf(square, lower=True, overwrite_a=True)
            if failed:
                return None
            roots, upper = lower.diagonal(), lower.T
        signs = np.ones(n)
        if not self._tall and (m := len(self._long)):
            side = upper if self._P is None else blas.dtrsm(1.0, lower, self._A.T, lower=True)
            square = blas.dsyrk(1.0, side, 1.0, np.diag(give[self._long]), trans=True, lower=True)
            lower, failed = lapack.dpotrf(square, lower=True, overwrite_a=True)
            if failed:
                return None
            whole = np.empty(self._upper.shape)
            whole[:n, : upper.shape[1]], whole[:n, -m:], whole[n:, -m:] = upper, side, lower.T
            upper, roots = whole, np.concatenate([roots, lower.diagonal()])
            signs = np.concatenate([signs, -np.ones(m)])
        head = self._head.data / np.repeat(-give[self._first], np.diff(self._head.indptr))
        tail = upper[self._upper] / np.repeat(roots, self._below.lengths[len(self._first) :])
        pivots = np.concatenate([-give[self._first], signs * roots**2])
        return Factors(
            self._below._replace(values=np.concatenate([head, tail])), pivots, self._order
        )
