"""`solve`."""

import math
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

from blockadmm._base.saved import Saved
from blockadmm._base.threads import serial_blas
from blockadmm.engine.checkpoint import Destination, saver_for
from blockadmm.engine.checkpoint.identity import problem_identity, start_identity
from blockadmm.engine.driver import Callback, Controls, drive
from blockadmm.engine.methods import Method, ProjectedADMM
from blockadmm.engine.methods.start import Start
from blockadmm.engine.state import State
from blockadmm.problem import Problem, require_problem
from blockadmm.solver.choice import chosen_stage, given_stage
from blockadmm.solver.solution import Solution, guarantee_of, solution_of


def solve(
    problem: Problem,
    method: Method | None = None,
    *,
    tol: float | None = None,
    max_iter: int = 10_000,
    start: "Start | Solution" = None,
    stop: Callback | None = None,
    callback: Callback | None = None,
    record: Mapping[str, Callable[[State], float]] | None = None,
    checkpoint: Destination = None,
) -> Solution:
    """Solve a problem, and say `converged` only when its optimality conditions hold.

    Args:
        problem: What to solve.
        method: Settings, which run exactly as given. None lets the solver choose.
        tol: The bound on both relative residuals: 1e-6 by default, 1e-4 in float32.
        max_iter: The most iterations to run.
        start: An earlier Solution, an Iterate, or a dict of blocks. The rest starts at zero.
        stop: A rule of your own, called with the State after each iteration. True ends the run
            as `stopped`. It replaces the test of the residuals unless `tol` is given too.
        callback: Called with the State after each iteration. True ends the run as `stopped`.
        record: Further columns for the history, as functions of the State.
        checkpoint: A file in which the run saves its state, and from which it resumes.

    Ctrl-C returns the current iterate, with status `interrupted`.
    """
    require_problem(problem)
    level = (1e-6 if problem.dtype == np.float64 else 1e-4) if tol is None else tol
    aim = 0.0 if stop is not None and tol is None else level
    stage = chosen_stage(problem, start) if method is None else given_stage(problem, method, start)
    # With operators of unlike sizes the small blocks lag behind the residuals, and the last
    # digits of an accelerated run are cheap.
    thorough = method is None and tol is None and isinstance(stage.method, ProjectedADMM)
    polish = level / 100 if thorough else math.inf
    controls = Controls(level, aim, max_iter, polish, stop, callback, record or {})

    def identity() -> Saved:
        first = start_identity(stage.stepper.current())
        run = {"the method": method, "the start": first, "record": sorted(controls.record)}
        return {"the job": "solve", **problem_identity(problem), **run}

    with serial_blas() if _is_small(problem) else nullcontext():
        trace = drive(stage, replace(controls, saver=saver_for(checkpoint, identity)))
    last = trace.last.stepper.current()
    return solution_of(trace, guarantee_of(problem, trace, last), last)


def _is_small(problem: Problem) -> bool:
    """Whether no block, and no matrix that acts on one, can have many entries."""
    shapes = [problem.rhs.shape, *problem.shapes.values()]
    return all(max(math.prod(s), math.prod(s[:1]) ** 2) <= 500_000 for s in shapes)
