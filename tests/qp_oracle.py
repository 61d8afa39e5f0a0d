"""What other solvers say of a linear or quadratic program."""

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def _inequalities(A, lower, upper):
    A, top, bottom = sparse.csr_array(A), upper < np.inf, lower > -np.inf
    return sparse.vstack([A[top], -A[bottom]], "csc"), np.r_[upper[top], -lower[bottom]]


def optimum(P, q, A, lower, upper):
    A, equal = sparse.csr_array(A), lower == upper
    G, h = _inequalities(A[~equal], lower[~equal], upper[~equal])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(len(h))]
    rows = sparse.vstack([A[equal], G], "csc"), np.r_[upper[equal], h]
    solver = clarabel.DefaultSolver(sparse.triu(P, format="csc"), q, *rows, cones, settings)
    return solver.solve().obj_val


def status(P, q, A, lower, upper):
    """By HiGHS: is there a point, and is there a ray?"""
    G, h = _inequalities(A, lower, upper)
    if linprog(0 * q, G, h, bounds=(None, None)).status == 2:
        return "infeasible"
    falls = linprog(q, G, 0 * h, P, 0 * q, bounds=(-1, 1)).fun < -1e-7
    return "unbounded" if falls else "converged"


def assert_optimal(program, result, tol=1e-6):
    """The optimality conditions, on data whose sizes are near 1."""
    (P, q, A, lower, upper), x, y = program, result.x, result.multiplier
    image, priced = A @ x, y != 0
    assert result.solution.status == "converged"
    assert np.all((lower - tol <= image) & (image <= upper + tol))
    assert abs(P @ x + q - A.T @ y).max() <= tol
    assert np.all(abs(y[priced] * (image - np.where(y > 0, lower, upper))[priced]) <= tol)
