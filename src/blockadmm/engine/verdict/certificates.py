"""The checks behind `infeasible` and `unbounded`. They trust nothing of how a direction was found.

Rounding leaves no direction exact. So each check proves its claim up to a distance or a price
that is many orders beyond those of the data.
"""

from collections.abc import Mapping

import numpy as np

from blockadmm._base.arrays import Array, inner, norm
from blockadmm.functions.base import Function, into_domain, is_built_in
from blockadmm.functions.composite import Composite
from blockadmm.functions.cones import LogDet
from blockadmm.functions.restated import Restated
from blockadmm.functions.sets import Indicator
from blockadmm.functions.tilted import Tilted
from blockadmm.operators.weighted import column_lengths
from blockadmm.problem import Problem

# No point is feasible within this many times the size of the terms, nor of the violation.
_BEYOND_TERMS, _BEYOND_VIOLATION = 1e8, 1e10
# Along a ray the constraint holds to this share of its terms. No multiplier within this many
# times the objective's slope could pay for the rest.
_LEAK, _BEYOND_SLOPE = 1e-10, 1e6
# How far a ray is followed, in sizes of the terms.
_RAY = 1e12


def is_unrestricted(function: Function) -> bool:
    """Whether the function is known to be finite everywhere."""
    if function.traits.smooth or not is_built_in(function):
        return function.traits.smooth
    if isinstance(function, Restated | Tilted):
        return is_unrestricted(function.inner)
    if isinstance(function, Composite):
        return function.within is None and is_unrestricted(function.function)
    return not isinstance(function, Indicator | LogDet)


def nearest_in_hull(function: Function, v: Array) -> Array:
    """The nearest point of a closed convex set that holds the function's domain."""
    if is_unrestricted(function) or not function.traits.convex:
        return v
    if isinstance(function, Composite) and is_unrestricted(function.function):
        return into_domain(function.domain, v)
    return into_domain(function, v)


def separates(problem: Problem, blocks: Mapping[str, Array], direction: Array) -> bool:
    """Whether <direction, rhs − Σ A·x> is positive at the blocks, and stays so on their domains."""
    residual = problem.residual(blocks)
    if not (margin := -inner(direction, residual)) > 0:
        return False
    tied = [b for b in problem.blocks if b.constrained]
    lengths = _lengths(problem)
    scale = max(norm(problem.rhs), *(norm(lengths[b.name] * blocks[b.name]) for b in tied))
    radius = max(_BEYOND_TERMS * scale, _BEYOND_VIOLATION * norm(residual))
    allowed = margin / 2
    for block in tied:
        x, pull = blocks[block.name], block.operator.adjoint(direction)
        if not pull.any():
            continue
        radii = radius / lengths[block.name]
        steps = (reach * scale / (block.size * norm(pull)) for reach in (1.0, 1e6, 1e12))
        allowed -= min(_most_gain(block.function, x, pull, step, radii) for step in steps)
        if not allowed > 0:
            return False
    return True


def _lengths(problem: Problem) -> dict[str, Array]:
    """What a unit of each entry is in the constraint."""
    found = ((b, column_lengths(b.operator, problem.shapes[b.name])) for b in problem.blocks)
    return {b.name: np.where(own > 0, own, b.size) for b, own in found}


def _most_gain(function: Function, x: Array, pull: Array, step: float, radii: Array) -> float:
    """A bound on <pull, z − x> over the z of the domain within `radii` of x.

    What a projection cuts off is a normal of the domain, so no z gains more along that than the
    projected point does. The rest of the pull gains at most its length times the distance.
    """
    pushed = np.asarray(x + step * pull)
    move = (point := nearest_in_hull(function, pushed)) - x
    return (abs(inner(pushed - point, move)) + norm(radii * move)) / step


def descends(
    problem: Problem, blocks: Mapping[str, Array], ray: Mapping[str, Array], steepest: float
) -> bool:
    """Whether the objective falls in proportion along this ray, which keeps the constraint.

    `steepest` is the objective's slope for a unit of the constraint.
    """
    tied = [b for b in problem.blocks if b.constrained]
    leak = norm(sum((b.operator(ray[b.name]) for b in tied), np.zeros(())))
    lengths = _lengths(problem)
    length = max(norm(lengths[name] * d) for name, d in ray.items())
    if not (length > 0 and leak <= _LEAK * length):
        return False
    scale = max(norm(problem.rhs), length, *(norm(lengths[n] * x) for n, x in blocks.items()))

    def slope(reach: float) -> float:
        step = reach * scale / length
        ahead = {n: np.asarray(x + step * ray[n]) for n, x in blocks.items()}
        inside = {n: nearest_in_hull(problem[n].function, x) for n, x in ahead.items()}
        if any(norm(inside[n] - x) > _LEAK * norm(x) for n, x in ahead.items()):
            return np.inf
        return (problem.objective(inside) - problem.objective(blocks)) / step

    far = slope(_RAY)
    return -np.inf < far < min(slope(_RAY / 1000) / 2, -_BEYOND_SLOPE * steepest * leak)
