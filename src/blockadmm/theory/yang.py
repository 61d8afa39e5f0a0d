"""T5: a convex block, any block and a quadratic one, with a general dual step.

The paper also has the convex function continuous on its domain. It uses that only to show that
the values converge along with the iterates, which the exact step gives for any closed function.
"""

import functools
import math
import threading

import numpy as np

from blockadmm._base import checks
from blockadmm.engine.methods import ADMM, stepper_for
from blockadmm.engine.methods.schedules import FixedPenalty, Schedule, YangPenalty
from blockadmm.engine.state import Iterate, State
from blockadmm.functions.base import into_domain
from blockadmm.functions.quadratic import LeastSquares
from blockadmm.problem import Block, Problem
from blockadmm.theory.case import (
    GOLDEN,
    Case,
    convex,
    curvature_in_image,
    injective,
    invertible,
    is_invertible,
    lagrangian,
    tame_and_bounded_below,
)
from blockadmm.theory.guarantee import STATIONARY, Guarantee, Hypothesis


def general_dual_step(case: Case) -> Guarantee:
    """β above a threshold that depends on τ."""
    others, last = _roles(case)
    lower, upper = curvature_in_image(last)
    tau, fits = case.dual_step, _is_quadratic(last)
    penalties = ((_threshold(last, tau), math.inf),) if fits and tau < GOLDEN else ()
    text = f"the function of {last.name} is least squares: ℓ⁻ = {lower:.6g}, ℓ⁺ = {upper:.6g}"
    hypotheses = [
        case.count(3),
        case.separable(),
        convex(others[:1]),
        *tame_and_bounded_below(case.blocks),
        injective(others),
        invertible(last),
        Hypothesis(text, fits),
        case.sweeps([*others, last]),
        case.exact(),
        case.dual_step_under(GOLDEN),
        *([case.penalty_in(penalties)] if penalties else []),
    ]
    potential = None
    if tau < GOLDEN:
        theta = max(1 - tau, (tau - 1) * tau**2 / (1 + tau - tau**2))
        potential = functools.partial(lagrangian, extra=theta)
    # The paper's h₀: the least that the first two functions add up to at infinity.
    traits = [block.function.traits for block in others]
    limit = math.inf
    if not all(t.coercive for t in traits):
        floors = [t.lower_bound for t in traits]
        pairs = zip(traits, reversed(floors), strict=True)
        limit = min(t.limit_at_infinity + floor for t, floor in pairs if not t.coercive)
        limit += last.function.traits.lower_bound
    hypotheses.append(
        _bounded(case, limit, potential if all(h.holds for h in hypotheses) else None)
    )
    source = "Yang, Pong and Chen, Theorems 4.3 and 4.4"
    return Guarantee("T5", source, tuple(hypotheses), penalties, STATIONARY, potential)


def yang_penalty(problem: Problem, dual_step: float = 1.0) -> Schedule:
    """The penalty heuristic of Yang, Pong and Chen for this problem and dual step.

    It starts under their threshold, where ADMM is faster, and passes it if progress is poor.
    """
    if checks.positive("dual_step", dual_step) >= GOLDEN:
        raise ValueError(f"dual_step must be under {GOLDEN:.4f}, not {dual_step:g}")
    first, _, last = _required_roles(problem.stacked)
    return YangPenalty(_threshold(last, dual_step), (first.name, last.name))


def yang_start(problem: Problem, factor: float = 1.0) -> Iterate:
    """The start of Yang, Pong and Chen, from which the first iteration lowers their potential.

    The convex block is the point of its domain nearest to factor·(the data), the second block is
    0, and the quadratic block and the multiplier follow from them.
    """
    first, second, last = _required_roles(problem := problem.stacked)
    loss, zero = last.function, np.zeros(problem.shapes[second.name], problem.dtype)
    if not (isinstance(loss, LeastSquares) and last.operator.spectrum.uniform):
        raise ValueError(f"block {last.name!r} must be LeastSquares with a number as its operator")
    data = np.broadcast_to(loss.target, loss.operator(np.zeros(problem.shapes[last.name])).shape)
    if data.shape != problem.shapes[last.name]:
        data = loss.operator.adjoint(data)
    guess = first.operator.adjoint(problem.rhs - last.operator(data)) / first.size**2
    low = into_domain(first.function, np.asarray(checks.nonnegative("factor", factor) * guess))
    fit = last.operator.adjoint(problem.rhs - first.operator(low)) / last.size**2
    multiplier = last.operator(loss.gradient(fit)) / last.size**2
    return Iterate({first.name: low, second.name: zero, last.name: fit}, multiplier)


def _is_quadratic(block: Block) -> bool:
    traits = block.function.traits
    return traits.quadratic and traits.convex and traits.smooth and is_invertible(block)


def _roles(case: Case) -> tuple[list[Block], Block]:
    others, last = case.last(_is_quadratic)
    return sorted(others, key=lambda block: not block.function.traits.convex)[:2], last


def _required_roles(problem: Problem) -> tuple[Block, Block, Block]:
    others, last = _roles(Case(problem, ADMM()))
    if len(problem.blocks) != 3 or not (_is_quadratic(last) and last.function.traits.smoothness):
        raise ValueError("the problem needs three blocks, one of them least squares and invertible")
    return others[0], others[1], last


def _threshold(block: Block, tau: float) -> float:
    lower, upper = curvature_in_image(block)
    share = max(1 / tau, tau**2 / (1 + tau - tau**2))
    return max(max(1 / tau, tau) * upper, (math.sqrt(lower**2 + 8 * upper**2 * share) - lower) / 2)


def _bounded(case: Case, limit: float, potential: functools.partial[float] | None) -> Hypothesis:
    if limit == math.inf:
        return Hypothesis("the first two functions are coercive", True, about="bounds")
    text = f"after one iteration the potential is under h₀ = {limit:.6g}"
    plain = isinstance(case.schedule, FixedPenalty) and not getattr(case.method, "anderson", 0)
    if potential is None or case.start is None or not plain:
        remedy = "Pass start= to `certify` to test it, with a fixed penalty and anderson=0."
        return Hypothesis(f"{text}: not tested", False, remedy, "bounds")
    stepper, penalty = stepper_for(case.problem, case.method, case.start), case.ends_in[0]
    (last,) = stepper.advance(penalty, 1, threading.Event())
    value = potential(State(1, last.primal, last.dual, last.objective, penalty, stepper, last))
    remedy = "Use a coercive penalty (L1, Bridge, LogSum), or a start with a lower objective."
    return Hypothesis(f"{text}: it is {value:.6g}", value < limit, remedy, "bounds")
