"""`solve_qp`, and what it returns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Array
from blockadmm.engine.driver import Callback, Controls, drive
from blockadmm.engine.state import State
from blockadmm.models.qp.certificates import Search
from blockadmm.models.qp.inputs import checked, start_vector
from blockadmm.models.qp.model import guarantee
from blockadmm.models.qp.program import Point, Program
from blockadmm.models.qp.stages import Plan
from blockadmm.solver.solution import Solution, solution_of


@dataclass(frozen=True, eq=False, repr=False)
class QuadraticSolution:
    """The answer to a linear or quadratic program.

    Attributes:
        x: The minimiser, if `solution.status` is `converged`.
        multiplier: One for each row, with Px + q = Aᵀ·multiplier. It is positive at a lower bound
            and negative at an upper one: the rate at which the optimum grows with that bound.
        solution: The run, with the blocks "x" and "z". z is Ax, held within the bounds.
    """

    x: Array
    multiplier: Array
    solution: Solution

    @property
    def objective(self) -> float:
        """½xᵀPx + qᵀx."""
        return self.solution.objective

    def __repr__(self) -> str:
        return (
            f"<QuadraticSolution of {len(self.x)} variables and {len(self.multiplier)} rows:"
            f" objective {self.objective:.8g}; {self.solution.status} after"
            f" {self.solution.iterations} iterations>"
        )


def solve_qp(
    P: Any,
    q: ArrayLike,
    A: Any = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    *,
    tol: float = 1e-6,
    max_iter: int = 10_000,
    start: QuadraticSolution | ArrayLike | None = None,
    callback: Callback | None = None,
) -> QuadraticSolution:
    """Minimise ½xᵀPx + qᵀx subject to lower ≤ Ax ≤ upper.

    ADMM runs on x and z = Ax, and its result is polished. Where ADMM is slow, interior-point
    steps go on from its iterate. One test of the optimality conditions judges them all.

    Args:
        P: A symmetric positive semidefinite matrix with both triangles, dense or sparse. None
            gives a linear program.
        q: The linear cost.
        A: The rows, dense or sparse; None if there are none.
        lower, upper: A bound for each row, or one for all. Equal bounds make an equality. None,
            infinity and anything beyond ±1e20 mean no bound.
        tol: The bound on the relative residuals and the relative duality gap.
        max_iter: The most iterations to run, interior-point steps included.
        start: An earlier result for a program of the same size, or a guess of x.
        callback: Called with the State after each batch of iterations. True ends the run.

    A run that does not finish warns, and returns its best iterate.
    """
    tol = checks.nonnegative("tol", tol)
    controls = Controls(tol, tol, max_iter, callback=callback, keep_best=True)
    program = checked(P, q, A, lower, upper)
    plan = Plan(program, tol, _first_point(start, program))
    states: list[State] = []

    def remember(state: State) -> None:
        states[:] = [state]

    def stopped() -> bool:
        answer = callback and callback(states[0])
        return isinstance(answer, bool | np.bool_) and bool(answer)

    search = Search(plan, stopped)
    trace = drive(plan.first, replace(controls, stop=remember, examine=search))
    point = plan.best if search.finding is None else search.finding.point
    last, measured = plan.scaled.outward(point), plan.gauge(point)
    solution = replace(
        solution_of(trace, guarantee(trace), last),
        certificate=search.finding and search.finding.certificate,
        _figures={
            "objective": measured.objective,
            "primal_residual": measured.primal,
            "dual_residual": measured.dual,
        },
    )
    return QuadraticSolution(solution["x"], solution.multiplier, solution)


def _first_point(start: QuadraticSolution | ArrayLike | None, program: Program) -> Point | None:
    n, m = len(program.q), len(program.lower)
    if start is None:
        return None
    if not isinstance(start, QuadraticSolution | Solution):
        return Point(start_vector("start", start, n), np.zeros(m))
    x = start.x if isinstance(start, QuadraticSolution) else start["x"]
    return Point(
        start_vector("the x of start", x, n),
        start_vector("the multiplier of start", start.multiplier, m),
    )
