"""Proving that no point satisfies the constraint."""

from collections.abc import Mapping

import numpy as np

from blockadmm._base.arrays import Array, inner, norm
from blockadmm.functions.base import into_domain
from blockadmm.problem import Problem


def separates(problem: Problem, blocks: Mapping[str, Array], direction: Array) -> bool:
    """Whether <direction, r> is positive at the blocks, and least there over their domains.

    That proves the constraint inconsistent, where a flat stretch of the residual alone does not:
    a multiplier may need thousands of iterations to reach a threshold.
    """
    length = norm(direction)
    reach = inner(direction, problem.residual(blocks)) / length if length else 0.0
    if not reach > 0:
        return False
    direction = direction * (reach / length)
    limit = (1e-6 if problem.dtype == np.float64 else 1e-4) * reach
    for block in problem.blocks:
        if not block.operator.spectrum.upper:
            continue
        x, downhill = blocks[block.name], -block.operator.adjoint(direction) / block.size**2
        if block.operator.spectrum.row_lower > 0 and norm(downhill):
            # The operator reaches every direction, so only the domain can stop the block.
            downhill = downhill * (reach / block.size / norm(downhill))
        moved = np.asarray(x + downhill, x.dtype)
        # On a nonconvex domain a local minimum proves nothing, so the domain is ignored.
        if block.function.traits.convex:
            moved = into_domain(block.function, moved)
        if not norm(moved - x) * block.size <= limit:
            return False
    return True
