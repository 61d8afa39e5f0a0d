"""Proofs that a program has no solution. Each is the answer to another program, which has one."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse

from blockadmm._base.arrays import Array
from blockadmm.engine.driver import Controls, drive
from blockadmm.engine.state import Iterate, State
from blockadmm.engine.status import Status
from blockadmm.models.qp.optimality import Gauge
from blockadmm.models.qp.program import Point, Program, Rows
from blockadmm.models.qp.stages import Plan
from blockadmm.models.qp.tuning import TUNING

Sparse: TypeAlias = scipy.sparse.csr_array


class Finding(NamedTuple):
    """A proof in the caller's units, and the point that goes with it in level units."""

    status: Status
    certificate: Array | dict[str, Array]
    point: Point


class Search:
    """The driver's `examine`. It searches once, when interior-point steps have failed.

    `stopped` is asked at each step, so that a caller's time limit holds meanwhile.
    """

    def __init__(self, plan: Plan, stopped: Callable[[], bool]) -> None:
        self._plan, self._stopped = plan, stopped
        self._done = self._cut = False
        self.finding: Finding | None = None

    def __call__(self, budget: int) -> Status | None:
        if self._done or not self._plan.in_doubt:
            return None
        self._done = True
        with np.errstate(all="ignore"):
            self.finding = self._found()
        return self.finding.status if self.finding else Status.STOPPED if self._cut else None

    def _found(self) -> Finding | None:
        program, columns, rows, _, length = self._plan.scaled
        n, m = len(columns), len(rows)
        P, A = program.P.matrix(n), program.A.matrix(n)
        nearest = self._solved(_least_violation(program, A))
        point = Point(nearest["x"][:n].copy(), np.zeros(m))
        assert nearest.multiplier is not None
        for y in _cleaned(nearest.multiplier):
            if separates(program, A, point.x, y, length):
                return Finding(Status.INFEASIBLE, rows * y / np.linalg.norm(rows * y), point)
        if self._cut or not program.q.any():
            return None
        # Nothing kept that x from wandering, but one feasible point is nearest to 0.
        shortest = self._solved(program._replace(P=_identity(n), q=np.zeros(n)))
        gauge = Gauge(program, 1.0, TUNING.feasible)
        if gauge(other := Point(shortest["x"], np.zeros(m))).primal <= gauge.tol:
            point = other
        elif gauge(point).primal > gauge.tol:
            return None
        for d in _cleaned(self._solved(_steepest_ray(program, P, A))["x"]):
            if descends(program, P, A, point.x, d):
                ray = {"x": columns * d, "z": A @ d / rows}
                size = np.linalg.norm(np.concatenate(list(ray.values())))
                return Finding(Status.UNBOUNDED, {k: v / size for k, v in ray.items()}, point)
        return None

    def _solved(self, program: Program) -> Iterate:
        plan = Plan(program, TUNING.certificate_tol)

        def stop(state: State) -> bool:
            self._cut = self._cut or self._stopped()
            return self._cut or plan.exhausted

        tol = TUNING.certificate_tol
        drive(plan.first, Controls(tol, tol, 10**6, stop=stop))
        return plan.scaled.outward(plan.best)


def _least_violation(program: Program, A: Sparse) -> Program:
    """Minimise ½‖s‖² with lower ≤ Ax + s ≤ upper. Its multiplier is s."""
    m, n = A.shape
    P = Rows.of(np.r_[np.zeros(n), np.arange(m + 1)], n + np.arange(m), np.ones(m))
    rows = _rows(scipy.sparse.hstack([A, scipy.sparse.eye_array(m)], "csr"))
    return Program(P, np.zeros(n + m), rows, program.lower, program.upper)


def _steepest_ray(program: Program, P: Sparse, A: Sparse) -> Program:
    """Project −q on the directions with Pd = 0 that no bound stops."""
    n, curved = len(program.q), P[program.P.lengths > 0]
    lower, upper = (
        np.r_[np.where(np.isfinite(bound), 0.0, bound), np.zeros(curved.shape[0])]
        for bound in (program.lower, program.upper)
    )
    return Program(
        _identity(n), program.q, _rows(scipy.sparse.vstack([A, curved], "csr")), lower, upper
    )


def _identity(n: int) -> Rows:
    return Rows.of(np.arange(n + 1), np.arange(n), np.ones(n))


def _rows(matrix: Sparse) -> Rows:
    matrix.sort_indices()
    return Rows.of(matrix.indptr, matrix.indices, matrix.data)


def _cleaned(direction: Array) -> list[Array]:
    """The direction without the entries that may be rounding, at several levels."""
    size = np.abs(direction)
    return [direction * (size > level * size.max(initial=0)) for level in TUNING.noise_levels]


def separates(program: Program, A: Sparse, x: Array, y: Array, length: float) -> bool:
    """Whether Aᵀy = 0 while <y, z> is positive all over the box, so that no Ax lies in it.

    Rounding leaves a little of Aᵀy. That must be rounding in each column, and too little to
    make up the margin anywhere near x.
    """
    used = y != 0
    terms = y[used] * np.where(y > 0, program.lower, program.upper)[used]
    leak, gross = np.abs(A.T @ y), abs(A).T @ np.abs(y)
    allowed = TUNING.leak * np.maximum(gross, np.abs(y).max(initial=0) / 100)
    if not (used.any() and np.all(leak <= allowed)):
        return False
    noise = TUNING.rounding * (np.abs(terms).sum() + length * np.abs(y).sum())
    return bool(terms.sum() > noise + TUNING.beyond * (leak @ np.abs(x)))


def descends(program: Program, P: Sparse, A: Sparse, x: Array, d: Array) -> bool:
    """Whether the objective falls from x along d, with Pd = 0 and no bound in the way.

    Both hold up to rounding in each row, and the descent is far more than that could explain.
    """
    image, size = A @ d, np.abs(d)
    leak = np.abs(image) * (np.where(image > 0, program.upper, -program.lower) < np.inf)
    if np.any(leak > TUNING.leak * (abs(A) @ size)):
        return False
    if np.any(np.abs(P @ d) > TUNING.rounding * (abs(P) @ size)):
        return False
    gradient, terms = P @ x + program.q, abs(P) @ np.abs(x) + np.abs(program.q)
    doubt = 10 * TUNING.rounding * (terms @ size)
    doubt += TUNING.beyond * leak.sum() * np.abs(gradient).max()
    return bool(max(program.q @ d, gradient @ d) < -doubt)
