"""Linear systems Σ w_j·K_jᵀK_j·x = b, solved again and again while the weights rarely change."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, cg, lsmr, splu

from blockadmm._base.arrays import Array, Shape, epsilon, norm, widened
from blockadmm._base.saved import Stateful
from blockadmm.linalg.lapack import svd, triangle
from blockadmm.operators.base import Diagonal, Operator
from blockadmm.operators.bounds import transposed
from blockadmm.operators.modes import Solver, reciprocal, solver_in_modes

Weights = tuple[float, ...]

# Past this size a sparse factor may fill in, unless its rows are as short as a stencil's.
_DIRECT_SIZE = 3000
_STENCIL_ENTRIES = 12


class NormalEquations(Stateful):
    """Picks the cheapest route for these operators, and factorises once for each set of weights.

    A singular system gets a solution all the same, provided that it has one.
    """

    SAVED = {"singular": "_singular_to_cg"}

    def __init__(self, operators: Sequence[Operator]) -> None:
        self._operators = operators
        self._general = [i for i, k in enumerate(operators) if not k.spectrum.uniform]
        self._singular_to_cg = False
        self._cached: tuple[Weights, Solver] | None = None

    @property
    def uniform(self) -> bool:
        """Whether the matrix is a multiple of the identity."""
        return not self._general

    def bounds(self, weights: Weights) -> tuple[float, float]:
        """Bounds on the smallest and the largest eigenvalue."""
        pairs = list(zip(weights, self._operators, strict=True))
        return (
            sum(w * k.spectrum.lower for w, k in pairs),
            sum(w * k.spectrum.upper for w, k in pairs),
        )

    def by_entry(self, weights: Weights, shape: Shape) -> Array | None:
        """The matrix's diagonal, shaped like x, if it has no other entries."""
        total = np.full(shape, self._shift(weights), float)
        for i, terms in zip(self._general, self._diagonals, strict=True):
            if not terms or any(term.basis not in ("entries", "rows") for term in terms):
                return None
            for basis, _, values in terms:
                lifted = (1,) * (len(shape) - 1) * (basis == "rows")
                total += weights[i] * values.reshape(values.shape + lifted)
        return total

    @functools.cached_property
    def _diagonals(self) -> list[list[Diagonal]]:
        return [self._operators[i]._diagonals() for i in self._general]

    def apply(self, weights: Weights, x: Array) -> Array:
        """The matrix times `x`."""
        total = self._shift(weights) * x
        for i in self._general:
            total = total + weights[i] * self._operators[i].adjoint(self._operators[i](x))
        return total

    def solve(self, weights: Weights, b: Array) -> Array:
        """A solution for this right-hand side."""
        if self._cached is None or self._cached[0] != weights:
            self._cached = weights, self._factorise(weights)
        return self._cached[1](b)

    def _shift(self, weights: Weights) -> float:
        terms = enumerate(zip(weights, self._operators, strict=True))
        return sum(w * k.spectrum.upper for i, (w, k) in terms if i not in self._general)

    def _factorise(self, weights: Weights) -> Solver:
        shift, own = self._shift(weights), [weights[i] for i in self._general]
        if self.uniform:
            return lambda b: b / shift if shift else 0 * b
        pairs = zip(own, self._diagonals, strict=True)
        terms = [d._replace(values=w * d.values) for w, found in pairs for d in found or ()]
        if all(self._diagonals) and (direct := solver_in_modes(terms, shift)):
            return direct
        if self._matrices and (direct := self._direct(shift, own)):
            size = self._matrices[0].shape[1]
            return lambda b: direct(b.reshape(size, -1)).reshape(b.shape)
        return functools.partial(self._conjugate_gradients, weights)

    @functools.cached_property
    def _matrices(self) -> list[Any]:
        matrices = [self._operators[i].explicit() for i in self._general]
        if any(m is None for m in matrices) or len({m.shape[1] for m in matrices}) > 1:
            return []
        return [widened(m) for m in matrices]

    @functools.cached_property
    def _singular(self) -> tuple[Array, Array]:
        _, sigma, vt = svd(self._matrices[0])
        return sigma[:, None] ** 2, vt

    @functools.cached_property
    def _grams(self) -> list[Any]:
        return [transposed(m) @ m for m in self._matrices]

    def _direct(self, shift: float, weights: list[float]) -> Solver | None:
        first, alone = self._matrices[0], len(weights) == 1
        rows, columns = first.shape
        if alone and isinstance(first, np.ndarray):
            return _spectral_solver(*self._singular, weights[0], shift)
        if all(isinstance(m, np.ndarray) for m in self._matrices):
            # Unlike a sum of Gram matrices, the stack tells a null space from small eigenvalues.
            stack = np.vstack([w**0.5 * m for w, m in zip(weights, self._matrices, strict=True)])
            _, sigma, vt = svd(triangle([stack]) if len(stack) > columns else stack)
            return _spectral_solver(sigma[:, None] ** 2, vt, 1.0, shift)
        if alone and rows < columns and shift > 0:
            # Woodbury's identity moves the factorisation to the short side.
            if not is_affordable(first.T):
                return None
            back = transposed(first)
            small = _factor(weights[0] * (first @ back), shift)
            return lambda b: (b - weights[0] * (back @ small(first @ b))) / shift
        if all(map(is_affordable, self._matrices)):
            return _factor(sum(w * g for w, g in zip(weights, self._grams, strict=True)), shift)
        return None

    def _conjugate_gradients(self, weights: Weights, b: Array) -> Array:
        def multiply(x: Array) -> Array:
            return self.apply(weights, x.reshape(b.shape)).ravel()

        tolerance, flat = epsilon(b.dtype) ** 0.7, widened(b.ravel())
        matrix = LinearOperator((b.size, b.size), multiply, multiply, dtype=flat.dtype)
        lower, upper = self.bounds(weights)
        if not self._singular_to_cg:
            x, unfinished = cg(matrix, flat, rtol=tolerance, maxiter=2000)
            # On a singular system, whatever of b lies outside the range makes CG blow up.
            self._singular_to_cg = lower == 0 and (
                unfinished or not upper * norm(x) <= 1e8 * norm(flat)
            )
        if self._singular_to_cg:
            x = lsmr(matrix, flat, atol=tolerance, btol=tolerance, maxiter=2000)[0]
        return np.asarray(x).reshape(b.shape)


def is_affordable(matrix: Any) -> bool:
    """Whether matrixᵀ·matrix is cheap to factorise."""
    if matrix.shape[1] <= _DIRECT_SIZE:
        return True
    if not scipy.sparse.issparse(matrix):
        return False
    # A stencil has few entries in a row, and few distinct distances between them.
    rows = scipy.sparse.csr_array(matrix).sorted_indices()
    same_row = np.diff(np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))) == 0
    return len(np.unique(np.diff(rows.indices)[same_row])) <= _STENCIL_ENTRIES


def _spectral_solver(squares: Array, vt: Array, weight: float, shift: float) -> Solver:
    """One thin SVD serves every weight; for a wide matrix this is Woodbury's identity."""
    inverse, v = reciprocal(weight * squares + shift), transposed(vt)
    if shift == 0 or vt.shape[0] == vt.shape[1]:
        return lambda b: v @ (inverse * (vt @ b))
    return lambda b: b / shift + v @ ((inverse - 1 / shift) * (vt @ b))


def _factor(gram: Any, shift: float) -> Solver:
    largest = max(float(gram.diagonal().real.max()), 1e-250)
    ridge = 1e-14 * largest
    solve = _factor_shifted(gram, max(shift, ridge))
    probe = np.random.default_rng(0).standard_normal((gram.shape[0], 1))
    if shift > ridge or ridge * norm(solve(probe)) < 1e-3:
        return solve
    # The matrix is singular. Solving twice around a product drops the null space of b, which one
    # solve would multiply by the reciprocal of the ridge.
    damped = _factor_shifted(gram, 1e-7 * largest)

    def filtered(b: Array) -> Array:
        x = damped(gram @ damped(b))
        return x + damped(gram @ damped(b - gram @ x))

    return filtered


def _factor_shifted(gram: Any, shift: float) -> Solver:
    size = gram.shape[0]
    if scipy.sparse.issparse(gram) and gram.nnz < 0.05 * size**2:
        matrix = scipy.sparse.csc_array(gram + shift * scipy.sparse.eye_array(size))
        solve = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0).solve

        def solved(b: Array) -> Array:
            if b.dtype.kind == "c" and matrix.dtype.kind != "c":
                return solved(b.real) + 1j * solved(b.imag)
            return np.asarray(solve(b.astype(matrix.dtype, copy=False)))

        return solved
    dense = gram.toarray() if scipy.sparse.issparse(gram) else np.asarray(gram)
    factors = scipy.linalg.lu_factor(dense + shift * np.eye(size))
    return lambda b: np.asarray(scipy.linalg.lu_solve(factors, b, check_finite=False))
