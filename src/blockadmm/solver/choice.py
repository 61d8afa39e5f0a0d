"""What `solve` runs when it is given no method: start fast, end safe.

A convex problem gets a covered method from the start, with an adaptive penalty and Anderson
acceleration. A nonconvex one gets Liu's order under a penalty that starts small and rises, which
is outside the theorems. If it stalls, and also once it has converged, a plain method that a theorem
covers takes over. All of them run on the conditioned problem.
"""

import dataclasses
import functools
import math
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from blockadmm._base.arrays import norm
from blockadmm.engine.driver import Stage
from blockadmm.engine.methods import ADMM, Method, ProjectedADMM, schedule_of, stepper_for
from blockadmm.engine.methods.projection import takes_entries
from blockadmm.engine.methods.schedules import FittedPenalty
from blockadmm.engine.methods.start import first_iterate
from blockadmm.engine.scaling.units import Conditioned
from blockadmm.engine.scaling.view import InUserUnits
from blockadmm.engine.state import Iterate, Stepper
from blockadmm.engine.status import Status
from blockadmm.engine.steps.block import InnerStep, UnsolvableStepError, block_step
from blockadmm.engine.steps.bregman import Distance, Euclidean, Linearized
from blockadmm.engine.steps.descent import LocalCurvature
from blockadmm.engine.verdict.sizes import own_scale, slopes
from blockadmm.engine.verdict.stalls import Patience
from blockadmm.functions.base import is_separable
from blockadmm.problem import Block, Problem
from blockadmm.problem.sides import in_two_sides
from blockadmm.theory import certify
from blockadmm.theory.case import Case
from blockadmm.theory.judge import judge

_PATIENCE = Patience(window=1000, gain=0.95)
# The same for ADMM where a step for each entry is at hand, which gets through where it crawls.
_SHORT_PATIENCE = Patience(window=150, gain=0.3)
# The iterations in which a covered method must confirm the answer of the fast one.
_CONFIRMING = 3


def given_stage(conditioned: Conditioned, method: Method, start: Any) -> Stage:
    """A method, to run exactly as it is."""
    return Stage(
        method, stepper_for(conditioned.given, method, start, conditioned), schedule_of(method)
    )


def chosen_stage(conditioned: Conditioned, start: Any) -> Stage:
    """The fast method, with its sequels."""
    problem, first = conditioned.problem, _first(conditioned, start)
    penalty = _resumed_penalty(start) or _first_penalty(problem, first, conditioned.least)

    def staged(method: Method, point: Iterate) -> tuple[Stage, Stepper]:
        own = stepper_for(problem, method, point, conditioned)
        shown = own if conditioned.plain else InUserUnits(own, conditioned)
        return Stage(method, shown, schedule_of(method), bounded=problem.convex), own

    stage, fast = staged(_fast_method(problem, penalty), first)
    safe_methods = functools.cache(lambda: _covered_methods(problem))

    def fallback(status: Status, reached: float) -> Stage | None:
        level, point = (penalty, first) if status == Status.DIVERGED else (reached, fast.current())
        if problem.convex:
            memory = 20 if isinstance(stage.method, ADMM) else 0
            return staged(ProjectedADMM(level, anderson=memory, rescale=True), point)[0]
        covered = next(iter(safe_methods()), None)
        return (
            covered
            and staged(
                dataclasses.replace(covered.method, penalty=covered.threshold or level), point
            )[0]
        )

    def finish(reached: float, aim: float, left: int) -> Stage | bool:
        point, hope = fast.current(), False
        for covered in safe_methods():
            # A smaller penalty than the one reached could leave the point.
            method = dataclasses.replace(covered.method, penalty=max(covered.threshold, reached))
            if covered.bounded or (
                covered.theorem == "T5" and certify(problem, method, start=point)
            ):
                trial, hope = staged(method, point)[1], True
                for _ in range(min(left, _CONFIRMING)):
                    if (
                        trial.advance(max(covered.threshold, reached), 1, threading.Event())[
                            0
                        ].error
                        <= aim
                    ):
                        return staged(method, point)[0]
        return hope

    hasty = problem.convex and isinstance(stage.method, ADMM) and _gains_by_entry(problem)
    patience = min(_PATIENCE, _SHORT_PATIENCE) if hasty else _PATIENCE
    return dataclasses.replace(
        stage, patience=patience, fallback=fallback, finish=None if problem.convex else finish
    )


def _first(conditioned: Conditioned, start: Any) -> Iterate:
    """The start in conditioned units. A block that it leaves out begins at its offset."""
    first = conditioned.inward(first_iterate(conditioned.given, start))
    named = start if isinstance(start, Mapping) else getattr(start, "blocks", {})
    blocks = {n: x if n in named else np.zeros_like(x) for n, x in first.blocks.items()}
    return dataclasses.replace(first, blocks=blocks)


def _resumed_penalty(start: Any) -> float:
    """The penalty that the first method of an earlier run ended on, or 0."""
    method, count = getattr(start, "stages", [(None, 0)])[0]
    return float(start.history.penalty[count - 1]) if count and isinstance(method, ADMM) else 0.0


def _gains_by_entry(problem: Problem) -> bool:
    entrywise = all(b.function.traits.smooth or is_separable(b.function) for b in problem.blocks)
    return entrywise and takes_entries(problem)


def _is_piecewise(problem: Problem) -> bool:
    """Whether a matrix mixes kinks or bounds, as in a linear program. One penalty then crawls."""
    functions, operators = zip(*((b.function, b.operator) for b in problem.blocks), strict=True)
    kinked = all(map(is_separable, functions)) and not all(f.traits.smooth for f in functions)
    mixing = any(a.explicit() is not None and a.diagonal() is None for a in operators)
    return kinked and mixing and problem.coupling is None and takes_entries(problem)


def _first_penalty(problem: Problem, start: Iterate, least: float) -> float:
    """The slope of the flattest term over the size of the blocks: a penalty in the right units."""
    sizes = (block.size * norm(start[block.name]) for block in problem.blocks)
    scale = max(own_scale(problem), least) or start.scale or max(sizes)
    if not 0 < scale < math.inf:
        return 1.0
    return 2 * min(slopes(problem, scale), default=scale / 2) / scale


def _fast_method(problem: Problem, penalty: float) -> Method:
    others, last = _smooth_last(problem)
    if problem.convex:
        order = len(others) > 1 and in_two_sides(problem, last.name)
        plain = ADMM(FittedPenalty(penalty), order=order or _names(*others, last), anderson=10)
        direct = not _is_piecewise(problem) and all(_is_direct(problem, b) for b in problem.blocks)
        if direct and judge(Case(problem, plain)):
            return plain
        return ProjectedADMM(penalty, anderson=20, rescale=True)
    schedule = FittedPenalty(penalty, rising=True)
    repairs, tie = _repairs(problem), problem.coupling
    bent = [n for n in repairs if tie and not tie.traits.convex and problem.tie_smoothness(n, n)]
    repairs |= dict.fromkeys(bent, LocalCurvature())
    # With no constraint each step lowers the objective, and extrapolation would only spoil that,
    # unless the blocks zigzag along a bent valley.
    memory = 10 if bent or any(block.constrained for block in problem.blocks) else 0
    return ADMM(schedule, order=_twice(others, last), bregman=repairs or None, anderson=memory)


class _Covered(NamedTuple):
    """A method that a theorem covers above a threshold, if its iterates are `bounded`."""

    method: ADMM
    theorem: str
    threshold: float
    bounded: bool


def _covered_methods(problem: Problem) -> list[_Covered]:
    """Those known to stay bounded come first, and then those with a low threshold."""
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
            ranked.append(_Covered(method, theorem, 1.01 * guarantee.penalties[-1][0], not failed))
    return sorted(ranked, key=lambda covered: (not covered.bounded, covered.threshold))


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
