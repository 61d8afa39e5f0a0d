"""Offsets: large terms of the constraint that cancel, and that say nothing of the answer."""

import math
from collections.abc import Collection

import numpy as np

from blockadmm._base.arrays import Array, flatten, norm, real_type, widened
from blockadmm.functions.base import Function, into_domain, is_built_in, is_least_at
from blockadmm.functions.composite import Composite
from blockadmm.functions.cones import is_open
from blockadmm.functions.losses import Huber
from blockadmm.functions.quadratic import LeastSquares, SquaredNorm
from blockadmm.functions.quadratic_form import Quadratic
from blockadmm.functions.restated import Restated
from blockadmm.functions.sets import Ball, Box
from blockadmm.functions.tilted import Tilted
from blockadmm.operators.composition import Adjoint
from blockadmm.operators.normal import NormalEquations
from blockadmm.problem import Problem

# Terms are offsets if they cancel to this share of their size. float32 has fewer digits to spare.
_CANCELLED = {"float64": 0.01, "float32": 0.1}
# A bound is loose from this size on, or from this many times the usual one.
_LOOSE, _ALIKE = 1e10, 100.0


def offsets(problem: Problem, slacks: Collection[str] = ()) -> dict[str, Array]:
    """A point for each block that has an offset; none unless the constraint shrinks around them.

    Each function names its own point. The blocks that cost nothing take what is left, and then
    the `slacks` of inequalities.
    """
    tied = [b for b in problem.blocks if b.constrained]
    free = [b for b in tied if _is_free(b.function)]
    fitted = [b for b in tied if b not in free and type(b.function) in (LeastSquares, Quadratic)]
    zeros = {b.name: widened(np.zeros(problem.shapes[b.name], problem.dtype)) for b in tied}
    points = {b.name: _own_point(b.function, zeros[b.name]) for b in tied if b not in fitted}
    # A fit costs a factorisation, and needs something that could cancel it.
    if free or len(fitted) > 1 or problem.rhs.any() or any(x.any() for x in points.values()):
        points |= {b.name: _own_point(b.function, zeros[b.name]) for b in fitted}
    points = {name: x for name, x in points.items() if x.any() and math.isfinite(norm(x))}
    terms = problem.rhs, *(problem[name].operator(x) for name, x in points.items())
    met = _met_bounds(problem, slacks, max(float(np.abs(term).max()) for term in terms))
    for name, bound in met.items():
        points[name] = np.where(np.isnan(bound), points.get(name, 0.0), bound)
    images = [problem[name].operator(x) for name, x in points.items()]
    rest = widened(np.asarray(problem.rhs - sum(images, np.zeros(()))))
    if free and rest.any():
        system = NormalEquations([Adjoint(b.operator) for b in free])
        # The second round mends the rounding of the first.
        for _ in range(2):
            pull = system.solve(tuple(b.size**-2 for b in free), rest)
            for b in free:
                move = b.operator.adjoint(pull) / b.size**2
                points[b.name], rest = points.get(b.name, 0) + move, rest - b.operator(move)
    for name, bound in met.items():
        own, before = problem[name], points[name]
        wanted = own.function.prox(before + own.operator.adjoint(rest) / own.size**2, 1.0)
        points[name] = np.where(np.isnan(bound), wanted, before)
        rest = rest - own.operator(points[name] - before)
    largest = max(map(norm, [problem.rhs, *images]))
    return points if norm(rest) < _CANCELLED[real_type(problem.dtype).name] * largest else {}


def _met_bounds(problem: Problem, slacks: Collection[str], others: float) -> dict[str, Array]:
    """The bounds that may share an offset with terms of this size; NaN for the loose ones."""
    bounds, sizes = {}, {}
    for name in slacks:
        box, zero = problem[name].function, np.zeros(problem.shapes[name])
        assert isinstance(box, Box)
        bounds[name] = zero + np.where(np.isfinite(box.lower), box.lower, box.upper)
        sizes[name] = np.abs(bounds[name]) * problem[name].size
    every = flatten([np.zeros(0), *sizes.values()])
    every = every[(every > 0) & (every < _LOOSE)]
    typical = max(others, np.quantile(every, 0.25) if every.size else 0.0)
    return {n: np.where(sizes[n] <= _ALIKE * typical, bound, np.nan) for n, bound in bounds.items()}


def _is_free(function: Function) -> bool:
    if isinstance(function, Box):
        return function.free
    return function.traits.smoothness == 0 and (
        function.traits.bounded_below or is_built_in(function)
    )


def _own_point(function: Function, zero: Array) -> Array:
    """The minimiser nearest to 0, or failing that the nearest point of the domain."""
    traits, own = function.traits, function.inner if isinstance(function, Restated) else function
    if _is_free(function) or is_open(function) or is_least_at(function, zero):
        return zero
    if isinstance(function, SquaredNorm | Huber):
        return np.asarray(zero + function.center)
    if isinstance(function, Composite):
        return into_domain(function.domain, zero)
    with np.errstate(all="ignore"):
        if isinstance(function, Tilted):
            if traits.strong_convexity:
                return np.asarray(function.prox(zero, 1e12 / traits.strong_convexity))
            if function.slope.any():
                return into_domain(function, zero + function.shift)
            return np.asarray(_own_point(function.inner, zero) + function.shift)
        if isinstance(function, Ball):
            return np.asarray(zero + function.center)
        if isinstance(function, LeastSquares):
            return np.asarray(function.prox(zero, 1e12 / traits.smoothness))
        if not is_built_in(own) and traits.convex and traits.bounded_below:
            return widened(np.asarray(function.prox(zero.copy(), 1e15)))
        return into_domain(function, zero)
