"""T2: each function is strongly convex in B·x, on a convex set, and the penalty is small.

The paper assumes ‖A‖‖x‖ ≤ n‖Bx‖, which forces B to be injective. Its proof needs only
‖Ax‖ ≤ n‖Bx‖.
"""

import math

from blockadmm._base import checks
from blockadmm._base.arrays import norm, widened
from blockadmm.functions.composite import Composite
from blockadmm.functions.quadratic import LeastSquares
from blockadmm.linalg.lapack import singular_values, svd
from blockadmm.operators.base import Operator
from blockadmm.problem import Block
from blockadmm.theory.case import Case, convex, listed
from blockadmm.theory.guarantee import MINIMUM, Guarantee, Hypothesis, union

_MOST_ENTRIES = 1_000_000


def strongly_convex(case: Case) -> Guarantee:
    """β < min 2μ/((2N − 3)n²)."""
    moduli = [_modulus(block) for block in case.blocks]
    lacking = [block for block, modulus in zip(case.blocks, moduli, strict=True) if not modulus]
    text = "each function is g(Bx) with g μ-strongly convex and ‖Ax‖ ≤ n‖Bx‖: "
    text += f"not known of {listed(lacking)}" if lacking else f"μ/n² ≥ {min(moduli):.6g}"
    penalties = union([(0.0, 2 * min(moduli) / max(2 * len(moduli) - 3, 1))])
    hypotheses = (
        convex(case.blocks),
        Hypothesis(text, not lacking),
        case.separable(),
        case.sweeps(case.blocks),
        case.exact(),
        case.unit_dual_step(),
        *([case.penalty_in(penalties)] if penalties else []),
    )
    promise = f"{MINIMUM} A·x and B·x converge; x itself does if B is injective."
    return Guarantee("T2", "Jia, Guo and Cai, Theorem 6", hypotheses, penalties, promise)


def _modulus(block: Block) -> float:
    """μ/n²: how strongly convex the function is in A·x."""
    function, a = block.function, block.operator
    if not block.constrained:
        return math.inf if function.traits.strong_convexity else 0.0
    direct = function.traits.strong_convexity / block.size**2
    if isinstance(function, LeastSquares):
        return max(direct, function.weight / _bound(a, function.operator))
    if isinstance(function, Composite):
        return max(direct, function.function.traits.strong_convexity / _bound(a, function.operator))
    return direct


def _bound(a: Operator, b: Operator) -> float:
    """An n² with ‖Ax‖² ≤ n²‖Bx‖², or infinity."""
    if a is b:
        return 1.0
    matrices = a.explicit(), b.explicit()
    if any(m is None or math.prod(m.shape) > _MOST_ENTRIES for m in matrices):
        return math.inf
    first, second = (widened(checks.numbers("the operator", m)) for m in matrices)
    if first.shape[1] != second.shape[1]:
        return math.inf
    _, sigma, vt = svd(second)
    keep = sigma > 1e-8 * sigma[0]
    inside = first @ vt[keep].conj().T
    if not inside.any() or norm(first - inside @ vt[keep]) > 1e-13 * norm(first):
        return math.inf
    return float(singular_values(inside / sigma[keep])[0]) ** 2 * (1 + 1e-7)
