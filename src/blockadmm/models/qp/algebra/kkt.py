"""Factorisations of K = [P + σI, Aᵀ; A, −diag(give)], of which only the diagonal ever changes."""

import numpy as np
import qdldl
import scipy.sparse

from blockadmm._base.arrays import Array
from blockadmm.models.qp.algebra.dense import DenseFactoriser, dense_work
from blockadmm.models.qp.algebra.kernels import Factors, refined
from blockadmm.models.qp.program import Point, Program, Rows, residuals
from blockadmm.models.qp.tuning import TUNING


def beyond(residual: Array, blur: Array) -> Array:
    """The part of a residual that exceeds its rounding."""
    return np.asarray(residual - np.minimum(np.maximum(residual, -blur), blur))


class SparseFactoriser:
    """QDLDL, which orders the matrix once."""

    def __init__(self, program: Program) -> None:
        P, A, n = program.P, program.A, len(program.q)
        size, owners = n + len(program.lower), P.owners
        above = P.columns < owners
        # Column j of the upper triangle is row j of P or of A, and then the diagonal.
        homes = np.concatenate([owners[above], n + A.owners])
        places = np.arange(len(homes)) + homes
        starts = np.searchsorted(homes, np.arange(size + 1)) + np.arange(size + 1)
        self._diagonal = starts[1:] - 1
        rows, values = np.empty(starts[-1], np.int64), np.zeros(starts[-1])
        rows[places], rows[self._diagonal] = (
            np.concatenate([P.columns[above], A.columns]),
            np.arange(size),
        )
        values[places] = np.concatenate([P.values[above], A.values])
        self._matrix = scipy.sparse.csc_matrix((values, rows, starts), shape=(size, size))
        self._solver: qdldl.Solver | None = None
        self._pattern: tuple[Rows, Array] | None = None

    def __call__(self, diagonal: Array) -> Factors | None:
        self._matrix.data[self._diagonal] = diagonal
        if self._solver is not None:
            self._solver.update(self._matrix, upper=True)
        else:
            try:
                self._solver = qdldl.Solver(self._matrix, upper=True)
            except RuntimeError:
                return None
        below, pivots, order = self._solver.factors()
        if self._pattern is None:
            self._pattern = (
                Rows.of(below.indptr, below.indices, below.data),
                order.astype(np.uint32),
            )
        return Factors(self._pattern[0]._replace(values=below.data), pivots, self._pattern[1])


class System:
    """The linear algebra of one program.

    Attributes:
        bends: The diagonal of P.
        work: What a factorisation costs, in ADMM iterations.
    """

    def __init__(self, program: Program) -> None:
        self.program, self._n = program, len(program.q)
        P, A = program.P, program.A
        on_diagonal = P.owners == P.columns
        self.bends = np.zeros(self._n)
        self.bends[P.columns[on_diagonal]] = P.values[on_diagonal]
        self._dense = dense_work(program) / TUNING.dense_speed + TUNING.dense_overhead
        counts = A.lengths, np.bincount(A.columns, minlength=self._n), P.lengths
        by_rows, by_columns, own = (float(np.square(c, dtype=float).sum()) for c in counts)
        sparse = min(by_rows, by_columns) + own / 3 < self._dense
        self._factorise = SparseFactoriser(program) if sparse else DenseFactoriser(program)
        self.work = 0.0
        P, A = (Rows(M.starts, M.columns, np.abs(M.values)) for M in (P, A))
        self._magnitudes = program._replace(P=P, q=TUNING.blur * np.abs(program.q), A=A)

    def residuals(self, point: Point) -> tuple[Array, Array, Array]:
        """The dual residual less its rounding; Ax; and the rounding of Ax.

        Rounding may leave the data a little infeasible or unbounded. To chase that is to diverge.
        """
        slope, image = residuals(self.program, point)
        sizes = Point(TUNING.blur * np.abs(point.x), -TUNING.blur * np.abs(point.multiplier))
        pulls, terms = residuals(self._magnitudes, sizes)
        return beyond(slope, pulls), image, terms

    def factors(self, shift: float, give: Array) -> Factors | None:
        """Those of K; None if rounding has left a pivot with the wrong sign."""
        factors = self._factorise(np.concatenate([self.bends + shift, -give]))
        if factors is None:
            return None
        if not self.work:
            work = float(np.square(factors.below.lengths, dtype=float).sum())
            if work > self._dense and isinstance(self._factorise, SparseFactoriser):
                self._factorise = DenseFactoriser(self.program)
            iteration = (
                4 * len(factors.below.values) + 20 * len(factors.pivots) + TUNING.iteration_overhead
            )
            self.work = (min(work, self._dense) + TUNING.step_overhead) / iteration
        signed = np.where(factors.order < self._n, factors.pivots, -factors.pivots)
        return factors if 0 < signed.min() <= signed.max() < np.inf else None


class Newton:
    """Solves with [P, Aᵀ; A, −diag(give)], which may be singular, through a regularised K.

    `ratio` is the size of a step in x over that of a step in the multiplier.
    """

    def __init__(self, system: System) -> None:
        self._system, self._damping = system, TUNING.damping

    def prepare(self, give: Array, ratio: float) -> bool:
        """Factorise, with as little regularisation as rounding allows. False if none does."""
        system = self._system
        self._damping = max(self._damping / TUNING.damping_fall, TUNING.damping)
        while self._damping < TUNING.most_damping:
            factors = system.factors(self._damping / ratio, give + self._damping * ratio)
            if factors is not None:
                self._factors, trace = factors, TUNING.least_damping
                self._diagonal = np.concatenate(
                    [np.full(len(system.bends), trace / ratio), -give - trace * ratio]
                )
                self._weights = 1 / np.concatenate([system.bends + 1 / ratio, give + ratio])
                return True
            self._damping *= TUNING.damping_rise
        return False

    def solve(self, slope: Array, image: Array, accuracy: float) -> tuple[Array, Array]:
        """The steps of x and λ with P·dx − Aᵀ·dλ = slope and A·dx + give·dλ = image."""
        both = refined(
            self._system.program,
            self._factors,
            self._diagonal,
            self._weights,
            np.concatenate([slope, image]),
            accuracy,
            TUNING.refinements,
        )
        return both[: len(slope)], -both[len(slope) :]
