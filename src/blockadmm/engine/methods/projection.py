"""The linear system of `ProjectedADMM`: G = Σ A_i·M_i⁻¹·A_iᵀ, for a metric M_i on each block."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse

from blockadmm._base.arrays import Array, squared
from blockadmm._base.saved import Stateful
from blockadmm.operators.base import Operator, Spectrum
from blockadmm.operators.basic import Identity, Scaling
from blockadmm.operators.bounds import transposed
from blockadmm.operators.composition import Adjoint
from blockadmm.operators.explicit import entry_weights, row_squares
from blockadmm.operators.normal import NormalEquations, is_affordable
from blockadmm.operators.stack import Rows, Stack
from blockadmm.problem import Block, Problem

#: A number for each block, or an array with one for each of its entries.
Metric = Mapping[str, Any]


def takes_entries(problem: Problem) -> bool:
    """Whether G can be factorised for a metric that differs from entry to entry."""
    operators = (b.operator for b in problem.blocks if b.constrained)
    matrices = [a.explicit() for a in operators if entry_weights(a) is None]
    if any(m is None for m in matrices) or (matrices and problem.rhs.ndim != 1):
        return False
    if all(isinstance(m, np.ndarray) for m in matrices):
        return True
    return is_affordable(scipy.sparse.hstack([scipy.sparse.csr_array(m) for m in matrices]).T)


class Projection(Stateful):
    """Solves with G, and factorises when the metric is another."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        # Blocks that share an operator share its term, whose factorisation then serves any metric.
        self._sharing: dict[int, list[Block]] = {}
        for block in problem.blocks:
            self._sharing.setdefault(id(block.operator), []).append(block)
        self._system = NormalEquations([Adjoint(own[0].operator) for own in self._sharing.values()])
        operators = [block.operator for block in problem.blocks]
        # A weighting beside a matrix has no common form but the explicit one.
        self._mixed = (
            any(a.explicit() is not None for a in operators)
            and any(a.explicit() is None and not isinstance(a, Scaling) for a in operators)
            and takes_entries(problem)
        )
        self._known: tuple[Metric, Callable[[Array], Array]] | None = None

    def saved(self) -> dict[str, Any]:
        return self._system.saved()

    def restore(self, saved: dict[str, Any]) -> None:
        self._system.restore(saved)

    def solve(self, metric: Metric, residual: Array) -> Array:
        """G⁻¹·residual."""
        if self._known is None or self._known[0] is not metric:
            if self._mixed or any(np.ndim(own) for own in metric.values()):
                self._known = metric, self._explicit(metric)
            elif through := self._through_transform(metric):
                self._known = metric, through
            else:
                sums = tuple(sum(1 / metric[b.name] for b in own) for own in self._sharing.values())
                self._known = metric, lambda b: self._system.solve(sums, b)
        return self._known[1](residual)

    def _through_transform(self, metric: Metric) -> Callable[[Array], Array] | None:
        """Where one block has fast transforms and the others only fill its rows, as in imaging.

        Woodbury's identity then moves the system to that block's side, where it is direct.
        """
        problem, diagonal, mixing = self._problem, np.zeros(self._problem.rhs.shape), []
        for block in (b for b in problem.blocks if b.constrained):
            if (own := row_squares(block.operator, diagonal.ndim)) is None:
                mixing.append(block)
            else:
                diagonal = diagonal + own / metric[block.name]
        if len(mixing) != 1 or not diagonal.all():
            return None
        operator = mixing[0].operator
        if operator.explicit() is not None or operator.row_diagonal() or not operator._diagonals():
            return None
        whole = Rows(slice(None), diagonal.shape)
        parts = operator.parts if isinstance(operator, Stack) else [(operator, whole)]
        gives = [rows.of(diagonal) for _, rows in parts]
        if any(np.ptp(give) for give in gives):
            return None
        system = NormalEquations([*(part for part, _ in parts), Identity()])
        weights = *(1 / float(give.flat[0]) for give in gives), metric[mixing[0].name]
        return lambda b: (
            (b - operator(system.solve(weights, operator.adjoint(b / diagonal)))) / diagonal
        )

    def _explicit(self, metric: Metric) -> Callable[[Array], Array]:
        """G is a diagonal plus B·Bᵀ. Its rows are levelled first, since the metric tilts them."""
        problem = self._problem
        diagonal, parts = np.zeros(problem.rhs.shape), []
        for block in (b for b in problem.blocks if b.constrained):
            roots = np.broadcast_to(metric[block.name] ** -0.5, problem.shapes[block.name])
            if (own := entry_weights(block.operator)) is not None:
                diagonal = diagonal + squared(own * roots)
            else:
                parts.append(block.operator.explicit() * roots.ravel().astype(np.float64))
        if not parts:
            return lambda b: np.asarray(b / np.where(diagonal > 0, diagonal, np.inf))
        whole = bool(diagonal.all())
        if not whole and diagonal.any():
            parts.append(scipy.sparse.diags_array(np.sqrt(diagonal), format="csc")[:, diagonal > 0])
        if any(isinstance(part, np.ndarray) for part in parts) and _fits_dense(parts):
            stack = np.hstack([p if isinstance(p, np.ndarray) else p.toarray() for p in parts])
        else:
            stack = scipy.sparse.hstack([scipy.sparse.csr_array(p) for p in parts], format="csr")
        squares = diagonal if whole else np.asarray(squared(stack).sum(axis=1))
        level = np.where(squares > 0, squares, 1) ** -0.5
        system = NormalEquations([_Factor(transposed(level[:, None] * stack)), Identity()])
        return lambda b: np.asarray(level * system.solve((1.0, float(whole)), level * b))


def _fits_dense(parts: list[Any]) -> bool:
    """Whether the sparse parts, filled in, are no larger than a few times the dense ones."""
    dense = sum(part.size for part in parts if isinstance(part, np.ndarray))
    return bool(sum(np.prod(part.shape) for part in parts) <= max(4 * dense, 10**6))


class _Factor(Operator):
    """A matrix whose spectrum is not worth an SVD of its own."""

    def __init__(self, matrix: Any) -> None:
        self._matrix = scipy.sparse.csr_array(matrix) if scipy.sparse.issparse(matrix) else matrix

    def __call__(self, x: Array) -> Array:
        return np.asarray(self._matrix @ x)

    def adjoint(self, y: Array) -> Array:
        return np.asarray(transposed(self._matrix) @ y)

    def explicit(self) -> Any:
        return self._matrix

    @property
    def spectrum(self) -> Spectrum:
        return Spectrum(0.0, float(squared(self._matrix).sum()), 0.0)
