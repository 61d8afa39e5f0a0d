"""What `solve` runs when it is given no method: start fast, end safe.

A convex problem gets a covered method from the start, with an adaptive penalty and Anderson
acceleration. A nonconvex one gets Liu's order under a penalty that starts small and rises, which
is outside the theorems. If either stalls, a plain method that a theorem covers takes over.
"""

import dataclasses
import math
from typing import Any

from blockadmm._base.arrays import norm
from blockadmm.engine.driver import Stage
from blockadmm.engine.methods import ADMM, Method, ProjectedADMM, schedule_of, stepper_for
from blockadmm.engine.methods.schedules import AdaptivePenalty
from blockadmm.engine.methods.start import first_iterate
from blockadmm.engine.state import Iterate
from blockadmm.engine.status import Status
from blockadmm.engine.steps.block import InnerStep, UnsolvableStepError, block_step
from blockadmm.engine.steps.bregman import Distance, Euclidean, Linearized
from blockadmm.engine.verdict.residuals import own_scale, slopes
from blockadmm.engine.verdict.stalls import Patience
from blockadmm.problem import Block, Problem
from blockadmm.theory import certify

_PATIENCE = Patience(window=1000, gain=0.95)


def given_stage(problem: Problem, method: Method, start: Any) -> Stage:
    """A method, to run exactly as it is."""
    return Stage(method, stepper_for(problem, method, start), schedule_of(method))


def chosen_stage(problem: Problem, start: Any) -> Stage:
    """The fast method, with its fallback."""
    first = first_iterate(problem, start)
    earlier = getattr(start, "history", None)
    resumed = earlier is not None and len(earlier) and isinstance(start.method, ADMM)
    penalty = float(start.history.penalty[-1]) if resumed else _first_penalty(problem, first)
    stage = given_stage(problem, _fast_method(problem, penalty), first)

    def fallback(status: Status, reached: float) -> Stage | None:
        method = _safe_method(problem, penalty if status == Status.DIVERGED else reached)
        resume = first if status == Status.DIVERGED else stage.stepper.current()
        return None if method is None else given_stage(problem, method, resume)

    return dataclasses.replace(stage, patience=_PATIENCE, fallback=fallback)


def _first_penalty(problem: Problem, start: Iterate) -> float:
    """The slope of the flattest term over the size of the blocks: a penalty in the right units."""
    sizes = (block.size * norm(start[block.name]) for block in problem.blocks)
    scale = own_scale(problem) or start.scale or max(sizes)
    if not 0 < scale < math.inf:
        return 1.0
    return 2 * min(slopes(problem, scale), default=scale / 2) / scale


def _fast_method(problem: Problem, penalty: float) -> Method:
    others, last = _smooth_last(problem)
    if problem.convex:
        plain = ADMM(AdaptivePenalty(penalty), order=_names(*others, last), anderson=10)
        if all(_is_direct(problem, block) for block in problem.blocks) and certify(problem, plain):
            return plain
        return ProjectedADMM(penalty, anderson=20, rescale=True)
    schedule = AdaptivePenalty(penalty, rising=True)
    # With no constraint each step lowers the objective, and extrapolation would only spoil that.
    memory = 10 if any(block.constrained for block in problem.blocks) else 0
    return ADMM(
        schedule, order=_twice(others, last), bregman=_repairs(problem) or None, anderson=memory
    )


def _safe_method(problem: Problem, reached: float) -> Method | None:
    """The covered method with the lowest threshold; failing that, one covered if bounded."""
    if problem.convex:
        return ProjectedADMM(reached, rescale=True)
    others, last = _smooth_last(problem)
    repairs, plain = _repairs(problem), _names(*others, last)
    damped: dict[str, Distance] = {block.name: Euclidean(0, block.size**2) for block in others}
    smoothness = last.function.traits.smoothness
    if last.function.traits.strong_convexity < smoothness / 5 < math.inf:
        anchored = damped | repairs | {last.name: Euclidean(0.7 * smoothness)}
    else:
        anchored = damped | repairs
    candidates = [
        (ADMM(order=plain, bregman=repairs or None), "T5"),
        (ADMM(order=_twice(others, last), bregman=repairs or None), "T7"),
        (ADMM(order=_twice(others, last), bregman=damped | repairs), "T7"),
        (ADMM(order=plain, bregman=anchored), "T6"),
    ]
    ranked = []
    for method, theorem in candidates:
        guarantee = certify(problem, method, theorem=theorem)
        failed = {h.about for h in guarantee.hypotheses if not h.holds} - {"penalty"}
        if failed <= {"bounds"} and guarantee.penalties and guarantee.penalties[-1][1] == math.inf:
            ranked.append((len(failed), 1.01 * guarantee.penalties[-1][0] or reached, method))
    if not ranked:
        return None
    _, penalty, method = min(ranked, key=lambda entry: entry[:2])
    return dataclasses.replace(method, penalty=penalty)


def _smooth_last(problem: Problem) -> tuple[list[Block], Block]:
    """Convex blocks, then the nonconvex ones; and the block that best suits the last place."""

    def suitability(block: Block) -> tuple[bool, ...]:
        traits, onto = block.function.traits, block.operator.spectrum.row_lower > 0
        return traits.smooth and onto, traits.strong_convexity > 0, traits.quadratic

    last = max(reversed(problem.blocks), key=suitability)
    others = [block for block in problem.blocks if block is not last]
    return sorted(others, key=lambda block: not block.function.traits.convex), last


def _twice(others: list[Block], last: Block) -> tuple[str, ...]:
    """Liu's order, if the last block is smooth: it is updated after each of the others."""
    if not (last.function.traits.smooth and last.constrained and 1 <= len(others) <= 4):
        return _names(*others, last)
    order = [block for other in others for block in (other, last)]
    return _names(*([last] if len(others) == 1 else []), *order)


def _names(*blocks: Block) -> tuple[str, ...]:
    return tuple(block.name for block in blocks)


def _is_direct(problem: Problem, block: Block) -> bool:
    try:
        return not isinstance(block_step(problem, block), InnerStep)
    except UnsolvableStepError:
        return False


def _repairs(problem: Problem) -> dict[str, Distance]:
    """Distances for the blocks that have no direct step without one."""
    return {
        block.name: Linearized()
        if block.constrained or problem.tie_smoothness(block.name, block.name)
        else Euclidean(0, per_penalty=1)
        for block in problem.blocks
        if not _is_direct(problem, block)
    }
