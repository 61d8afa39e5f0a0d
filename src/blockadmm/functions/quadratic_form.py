"""½xᵀPx + <q, x>, which the engine sees as least squares of a root of P, plus a linear term."""

import functools
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from numpy.typing import ArrayLike
from scipy.sparse.linalg import splu

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, epsilon, inner, squared
from blockadmm.functions.base import Function, Traits, require_broadcast
from blockadmm.functions.quadratic import LeastSquares, Zero
from blockadmm.functions.tilted import Tilted
from blockadmm.linalg.lapack import eigh
from blockadmm.operators.matrix import Matrix

# With its diagonal scaled to 1, P may have eigenvalues this far under 0: data are rounded.
_ROUNDED = {"float64": 1e-7, "float32": 1e-4}
# Up to this size a sparse P is handled as a dense one.
_SMALL = 150
# A pivot under this, of a diagonal of 1, may be the rounding of 0.
_NULL = 1e-13


class Quadratic(Tilted):
    """½xᵀPx + <q, x>, for a symmetric positive semidefinite P, dense or sparse.

    P acts on the first axis of x. If it is complex, it is Hermitian.
    """

    def __init__(self, P: Any, q: ArrayLike = 0.0) -> None:
        super().__init__(Zero(), slope=checks.finite_numbers("q", q))
        try:
            self._matrix = Matrix(P)
        except (TypeError, ValueError) as error:
            raise type(error)(str(error).replace("the operator", "P")) from None
        self._take()

    def _take(self) -> None:
        matrix = self._matrix.explicit()
        if matrix is None or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"P must be a square matrix, not {self._matrix!r}")
        if self.slope.ndim and len(self.slope) != matrix.shape[0]:
            raise ValueError(f"q has shape {self.slope.shape}, but P has shape {matrix.shape}")
        self._shifted = False
        self._known, slack = matrix, _ROUNDED[np.finfo(matrix.dtype).dtype.name]
        if scipy.sparse.issparse(matrix) and matrix.shape[0] <= _SMALL:
            matrix = matrix.toarray()
        diagonal = matrix.diagonal().real.astype(np.float64)
        if diagonal.min() < -slack * diagonal.max():
            at = int(diagonal.argmin())
            raise ValueError(f"P is not positive semidefinite: P[{at}, {at}] is {diagonal[at]:g}")
        self._lengths = np.sqrt(np.maximum(diagonal, 1e-30 * diagonal.max()))
        inverse = 1 / np.where(self._lengths > 0, self._lengths, 1e-100)
        level = inverse[:, None] * matrix * inverse
        if abs(level - level.conj().T).max() > 100 * slack:
            raise ValueError(
                "P is not symmetric. If it holds one triangle, pass P + P.T - diag(P); otherwise"
                " (P + P.T) / 2 gives the same objective."
            )
        self._level = (level + level.conj().T) / 2
        if _triangle(self._level, slack) is None:
            raise ValueError("P is not positive semidefinite: xᵀPx is negative for some x")

    @property
    def inner(self) -> Function:
        return self._squares

    @functools.cached_property
    def _squares(self) -> LeastSquares:
        level, lengths = self._level, self._lengths
        if abs(level).sum() == abs(level.diagonal()).sum():
            kept = lengths * (level.diagonal().real > 0)
            return LeastSquares(scipy.sparse.diags_array(kept, format="csr"))
        if isinstance(level, np.ndarray):
            if (root := _triangle(level, 0.0)) is not None and root.diagonal().real.min() > 1e-4:
                return LeastSquares(root * lengths)
            values, vectors = eigh(level)
            kept = values > len(values) * epsilon(np.float64) * values[0]
            return LeastSquares((vectors[:, kept] * np.sqrt(values[kept])).conj().T * lengths)
        if (root := _triangle(level, 0.0)) is not None and _row_squares(root).min() > _NULL:
            return LeastSquares(root * lengths)
        self._shifted = True
        tries = ((shift, _triangle(level, shift)) for shift in (1e-15, 1e-13, 1e-11, 1e-7, 1e-4))
        shift, root = next(found for found in tries if found[1] is not None)
        # What only the shift put there must not hold x where P does not.
        kept = _row_squares(root) > min(30 * len(lengths) * shift, 1e-9)
        return LeastSquares(root[np.flatnonzero(kept)] * lengths)

    @property
    def _exact(self) -> bool:
        return not (self.inner and self._shifted)

    def __call__(self, x: ArrayLike) -> float:
        x = checks.numbers("x", x)
        return inner(x, self._matrix(x)) / 2 + self._added(x)

    def gradient(self, x: Array) -> Array:
        return np.asarray(self._matrix(x) + self.slope, x.dtype)

    @property
    def _separable(self) -> bool:
        return False

    @property
    def _opaque(self) -> bool:
        return type(self) is not Quadratic

    @property
    def _complex(self) -> bool:
        return self._matrix._complex or self.slope.dtype.kind == "c"

    @property
    def traits(self) -> Traits:
        return self._traits

    @functools.cached_property
    def _traits(self) -> Traits:
        if len(self._lengths) <= _SMALL:
            values = np.linalg.eigvalsh(self._lengths[:, None] * self._level * self._lengths)
            lower, upper = values[0] - 1e-13 * values[-1], values[-1] * (1 + 1e-13)
        else:
            # Gershgorin's discs cost one pass, where the eigenvalues would cost more than a solve.
            reach = abs(self._known).sum(axis=1, dtype=np.float64) * (1 + 1e-12)
            lower, upper = max(np.min(2 * self._lengths**2 - reach), 0), reach.max()
        return Traits(
            convex=True,
            strong_convexity=float(lower) if lower > 1e-7 * upper else 0.0,
            smoothness=float(upper),
            quadratic=True,
            lower_bound=-np.inf if self.slope.any() else 0.0,
        )

    @property
    def shape(self) -> Shape:
        return self.slope.shape or self._matrix.output_shape

    def check_shape(self, shape: Shape) -> None:
        if shape[:1] != self._matrix.output_shape:
            raise ValueError(f"its P has shape {self._known.shape}")
        require_broadcast("q", self.slope, shape)

    def _refresh(self) -> None:
        self._matrix._refresh()
        if self._known is not self._matrix.explicit():
            for name in ("_squares", "_traits"):
                vars(self).pop(name, None)
            self._take()

    def __repr__(self) -> str:
        return "Quadratic({} × {})".format(*self._known.shape)


def _row_squares(root: Any) -> Array:
    return np.asarray(squared(root).sum(axis=1))


def _triangle(level: Any, shift: float) -> Any:
    """R with RᵀR = level + shift·I, or None if that is not positive definite."""
    size = level.shape[0]
    try:
        if isinstance(level, np.ndarray):
            return scipy.linalg.cholesky(level + shift * np.eye(size), check_finite=False)
        matrix = scipy.sparse.csc_array(level + shift * scipy.sparse.eye_array(size))
        factors = splu(
            matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
    except (np.linalg.LinAlgError, RuntimeError):
        return None
    upper = scipy.sparse.csr_array(factors.U)
    if (pivots := upper.diagonal().real).min() <= 0 or (factors.perm_r != factors.perm_c).any():
        return None
    return scipy.sparse.csr_array(upper / np.sqrt(pivots)[:, None])[:, factors.perm_c]
