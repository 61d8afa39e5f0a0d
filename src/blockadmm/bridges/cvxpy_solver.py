"""`solve_qp` behind cvxpy's interface for solvers."""

import time
import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from cvxpy import settings
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver
from cvxpy.reductions.solvers.utilities import extract_dual_value, get_dual_values

from blockadmm._base.arrays import Array
from blockadmm.engine.state import State
from blockadmm.engine.status import ConvergenceWarning, Status
from blockadmm.models.qp import QuadraticSolution, solve_qp

_OPTIONS = ("tol", "max_iter", "callback")
_STATUSES = {
    Status.CONVERGED: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.ITERATION_LIMIT: settings.USER_LIMIT,
    Status.STOPPED: settings.USER_LIMIT,
    Status.INTERRUPTED: settings.USER_LIMIT,
}
# A stalled run with residuals under this is `optimal_inaccurate`; any other is an error.
_INACCURATE = 1e-4


class _Answer(NamedTuple):
    result: QuadraticSolution
    seconds: float


class CvxpySolver(QpSolver):  # type: ignore[misc]
    """For `problem.solve(solver=CvxpySolver())`, on linear and quadratic programs.

    `tol`, `max_iter` and `callback` go to `problem.solve`, and mean what they do in `solve_qp`.
    `problem.solver_stats.extra_stats` is the QuadraticSolution of cvxpy's standard form.
    """

    def __init__(self) -> None:
        super().__init__()

    # cvxpy drops its compiled problem and the warm start when it meets a different solver.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return "BLOCKADMM"

    def import_solver(self) -> None:
        """Nothing is left to import."""

    def cite(self, data: Any) -> str:
        return "@misc{blockadmm, title = {blockadmm: multi-block {ADMM} in {P}ython}}"

    def can_solve(self, problem_form: Any) -> bool:
        """True; or else an error with the cause, which cvxpy's own would not name."""
        if super().can_solve(problem_form):
            return True
        cones = set(problem_form.cones(quad_obj=True)) - set(self.SUPPORTED_CONSTRAINTS)
        needs = ", ".join(sorted(cone.__name__ for cone in cones)) or "integer variables"
        raise SolverError(
            f"CvxpySolver takes only linear and quadratic programs, but this problem needs {needs}."
            " Use a conic solver such as Clarabel, or state it as a blockadmm.Problem."
        )

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> _Answer:
        # This one is cvxpy's own, and it leaves it among the solver's.
        options = {name: value for name, value in solver_opts.items() if name != "use_quad_obj"}
        if unknown := sorted(set(options) - set(_OPTIONS)):
            raise TypeError(
                f"CvxpySolver has no option {unknown[0]!r}; it takes {', '.join(_OPTIONS)}"
            )
        if verbose:
            options.setdefault("callback", _print_progress)
        P, q, equal, most = (data[key] for key in (settings.P, settings.Q, settings.B, settings.G))
        A = scipy.sparse.vstack([data[settings.A], data[settings.F]])
        bounds = np.r_[equal, np.full(len(most), -np.inf)], np.r_[equal, most]
        cache = {} if solver_cache is None else solver_cache
        start = cache.get(self.name()) if warm_start else None
        if start is not None and (len(start.multiplier), len(start.x)) != A.shape:
            start = None
        began = time.perf_counter()
        # cvxpy reports the status in its own way.
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            result = solve_qp((P + P.T) / 2, q, A, *bounds, start=start, **options)
        if result.solution.certificate is None:
            cache[self.name()] = result
        return _Answer(result, time.perf_counter() - began)

    def invert(self, solution: _Answer, inverse_data: Any) -> Any:
        result, run = solution.result, solution.result.solution
        stats = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: run.iterations,
            settings.EXTRA_STATS: result,
        }
        close = max(run.primal_residual, run.dual_residual) <= _INACCURATE
        stalled = settings.OPTIMAL_INACCURATE if close else settings.SOLVER_ERROR
        status = _STATUSES.get(run.status, stalled)
        if isinstance(run.certificate, np.ndarray):
            return failure_solution(status, stats, self._duals(run.certificate, inverse_data))
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, stats)
        value = result.objective + inverse_data[settings.OFFSET]
        duals = self._duals(result.multiplier, inverse_data)
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, stats)

    def _duals(self, multiplier: Array, inverse_data: Any) -> dict[int, Any]:
        """cvxpy adds its duals' terms to the objective, where blockadmm subtracts them."""
        constraints = [*inverse_data[self.EQ_CONSTR], *inverse_data[self.NEQ_CONSTR]]
        return dict(get_dual_values(0.0 - multiplier, extract_dual_value, constraints))


def _print_progress(state: State) -> None:
    print(
        f"{state.iteration:6}  objective {state.objective:.8g}  residuals"
        f" {state.primal_residual:.1e} and {state.dual_residual:.1e}"
    )
