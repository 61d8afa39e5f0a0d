"""A program as a Problem, the method that runs on it, and the guarantee that follows."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse

from blockadmm import functions as fn
from blockadmm._base.arrays import Array
from blockadmm.engine.driver import Trace
from blockadmm.engine.methods import ADMM
from blockadmm.engine.methods.schedules import PenaltyState, Schedule
from blockadmm.engine.state import State
from blockadmm.models.qp.program import Program, Rows
from blockadmm.models.qp.tuning import TUNING
from blockadmm.problem import Block, Problem
from blockadmm.solver.solution import guarantee_of
from blockadmm.theory.guarantee import Guarantee, Hypothesis

_SCOPE = Hypothesis(
    "this covers the ADMM iterations: polishing and interior-point steps count only once their"
    " point has passed the test of the optimality conditions",
    True,
)


@dataclass(frozen=True)
class BalancedPenalty(Schedule):
    """Keep both residuals alike. A change costs a factorisation, so only large ones are made."""

    start: float = TUNING.penalty

    def first(self) -> PenaltyState:
        return PenaltyState(self.start, (0,))

    def next(self, current: PenaltyState, state: State) -> PenaltyState:
        last, (changes,) = state._measurement, current.memory
        if changes >= TUNING.penalty_changes or not 0 < last.violation + last.gap < math.inf:
            return current
        factor = math.sqrt(last.violation / last.gap) if last.gap else math.inf
        factor = min(max(factor, 1 / TUNING.largest_change), TUNING.largest_change)
        low, high = self.final_range(current.penalty)
        penalty = min(max(current.penalty * factor, low), high)
        if 1 / TUNING.least_change < penalty / current.penalty < TUNING.least_change:
            return current
        return PenaltyState(penalty, (changes + 1,))

    def final_range(self, now: float) -> tuple[float, float]:
        return 1 / TUNING.penalty_reach, TUNING.penalty_reach


SCHEDULE = BalancedPenalty()
METHOD = ADMM(SCHEDULE, TUNING.dual_step)


def row_weights(program: Program) -> Array:
    """Each row's share of the penalty."""
    free = (program.lower == -np.inf) & (program.upper == np.inf)
    return np.where(
        program.lower == program.upper,
        TUNING.equality_weight,
        np.where(free, TUNING.free_weight, 1.0),
    )


def problem_of(program: Program) -> Problem:
    """The Problem on which the tuned stepper runs exact ADMM.

    Each row is weighted by the root of its share of the penalty. One more row for each variable
    has no bounds and a tiny weight, and so gives the step of x a unique solution.
    """
    n = len(program.q)
    roots = np.sqrt(np.r_[row_weights(program), np.full(n, TUNING.proximal_weight)])
    rows = scipy.sparse.vstack([program.A.matrix(n), scipy.sparse.eye_array(n)])
    free, P = np.full(n, np.inf), program.P.matrix(n)
    cost = fn.Quadratic(P, program.q) if P.nnz else fn.Linear(program.q)
    box = fn.Box(roots * np.r_[program.lower, -free], roots * np.r_[program.upper, free])
    blocks = Block("x", cost, scipy.sparse.diags_array(roots) @ rows), Block("z", box, -1)
    return Problem(blocks, np.zeros(len(roots)))


@functools.cache
def _stand_in() -> Problem:
    """The theorem asks only for convexity, which every checked program shares with this one."""
    one = Rows.of(np.arange(2), np.zeros(1), np.ones(1))
    return problem_of(Program(one, np.ones(1), one, np.zeros(1), np.ones(1)))


def guarantee(trace: Trace) -> Guarantee:
    """That of the run's ADMM."""
    found = guarantee_of(_stand_in(), trace._replace(last=replace(trace.last, method=METHOD)), None)
    return replace(found, hypotheses=(*found.hypotheses, _SCOPE))
