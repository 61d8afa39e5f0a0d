"""`solve_qp` against SCS and OSQP, each at a tolerance of 1e-6 and for at most 5 s a program."""

import time
import warnings

import numpy as np
from scipy import sparse

import blockadmm as ba
from benchmarks import programs
from benchmarks.data import MissingError
from benchmarks.measure import Row, timed

LIMIT = 5.0


def _ours(*program):
    end = time.perf_counter() + LIMIT
    result = ba.solve_qp(*program, max_iter=10**7, callback=lambda _: time.perf_counter() > end)
    return result.x, result.solution.status == "converged"


def _solvers():
    """Ours, SCS and OSQP. Each gives x, and whether it claims that x is optimal."""
    try:
        import osqp
        import scs
    except ImportError:
        raise MissingError("SCS or OSQP is not installed") from None
    common = {"eps_abs": 1e-6, "eps_rel": 1e-6, "verbose": False}

    def by_scs(P, q, A, lower, upper):
        A, equal = sparse.csr_matrix(A), lower == upper
        top, bottom = (np.isfinite(bound) & ~equal for bound in (upper, lower))
        data = {
            "P": sparse.triu(P, format="csc"),
            "c": q,
            "A": sparse.vstack([A[equal], A[top], -A[bottom]], "csc"),
            "b": np.r_[upper[equal], upper[top], -lower[bottom]],
        }
        cone = {"z": int(equal.sum()), "l": int(top.sum() + bottom.sum())}
        result = scs.solve(data, cone, max_iters=10**7, time_limit_secs=LIMIT, **common)
        return result["x"], result["info"]["status"] == "solved"

    def by_osqp(P, q, A, lower, upper):
        solver, (P, A) = osqp.OSQP(), map(sparse.csc_matrix, (P, A))
        solver.setup(P, q, A, lower, upper, max_iter=10**7, time_limit=LIMIT, **common)
        result = solver.solve()
        return result.x, result.info.status == "solved"

    return _ours, by_scs, by_osqp


def _run(solve, program, repeats=1):
    with warnings.catch_warnings(action="ignore"):
        return timed(lambda: solve(*program), repeats, warm=False)


def maros_meszaros():
    """Solved means claimed and right to 1e-4. A failure counts as the whole time limit."""
    solvers, cases = _solvers(), list(programs.maros_meszaros())
    _ours(*cases[0][1])
    errors, seconds = np.full((2, len(cases), 3), np.nan)
    for i, (_, program, constant, optimum) in enumerate(cases):
        for j, solve in enumerate(solvers):
            seconds[i, j], (x, claimed) = _run(solve, program)
            if claimed:
                errors[i, j] = programs.error(program, x, optimum, constant)
    solved, wrong = (errors <= 1e-4).sum(axis=0), (errors > 1e-3).sum(axis=0)
    means = np.exp(np.log(np.where(errors <= 1e-4, seconds, LIMIT) + 0.01).mean(axis=0))
    ours, scs, osqp = (
        f"{n} solved, {bad} wrong, {mean:.3f} s"
        for n, bad, mean in zip(solved, wrong, means, strict=True)
    )
    yield Row(
        f"{len(cases)} Maros–Meszaros programs, geometric mean of the time plus 0.01 s",
        ours,
        f"SCS {scs}; OSQP {osqp}",
        f"{means[0] / means[1]:.2f} of SCS's time, {means[0] / means[2]:.2f} of OSQP's",
        "as many as SCS, none wrong, at most 1.5 of its time",
        solved[0] >= solved[1] and not wrong[0] and means[0] <= 1.5 * means[1],
    )


def generated():
    solvers = _solvers()
    for family in programs.FAMILIES:
        program = family(np.random.default_rng(0), 1000)
        best = ba.solve_qp(*program, tol=1e-9).objective
        runs = [_run(solve, program, 3) for solve in solvers]
        errors = [programs.error(program, x, best) for _, (x, _) in runs]
        ours, scs, osqp = (seconds for seconds, _ in runs)
        yield Row(
            "{}, {} rows × {} variables".format(family.__name__, *program[2].shape),
            f"{ours:.3f} s, error {errors[0]:.0e}",
            f"SCS {scs:.3f} s, {errors[1]:.0e}; OSQP {osqp:.3f} s, {errors[2]:.0e}",
            f"{ours / scs:.2f} of SCS's time, {ours / osqp:.2f} of OSQP's",
            "at most 1.5 of SCS's",
            errors[0] <= 1e-6 and ours <= 1.5 * scs,
        )
