"""The sizes that a problem's data give to the terms of its optimality conditions."""

import math
from collections.abc import Iterator

import numpy as np

from blockadmm._base.arrays import Array, is_double, norm
from blockadmm.functions.base import Function, has_gradient, into_domain, is_built_in, is_least_at
from blockadmm.functions.composite import Composite
from blockadmm.functions.cones import is_open
from blockadmm.functions.sets import Box
from blockadmm.functions.tilted import without_tilt
from blockadmm.problem import Block, Problem


def own_scale(problem: Problem) -> float:
    """The size that the data give to the terms of the constraint; 0 if they give none."""
    scale = norm(problem.rhs) or max(b.size * norm(x) for b, x in _own_points(problem))
    return (scale or _bounds_scale(problem)) if scale < math.inf else 0.0


def _bounds_scale(problem: Problem) -> float:
    """That of the smaller bounds: the larger may never be met, and from 1e19 on they mean none."""
    found = [np.zeros(0)]
    for block in problem.blocks:
        if block.constrained and isinstance(box := without_tilt(block.function)[0], Box):
            sizes = np.abs(
                np.broadcast_arrays(box.lower, box.upper, np.zeros(problem.shapes[block.name]))[:2]
            )
            found.append(block.size * sizes[(sizes > 0) & (sizes < 1e19)])
    sizes = np.concatenate(found)
    return float(np.quantile(sizes, 0.25, method="lower")) if sizes.size else 0.0


def row_sizes(problem: Problem) -> Array:
    """The same for each row."""
    sizes = np.abs(problem.rhs)
    for block, x in () if sizes.any() else _own_points(problem):
        if block.constrained and x.any():
            sizes = np.maximum(sizes, np.abs(block.operator(x)))
    return np.asarray(sizes)


def _own_points(problem: Problem) -> Iterator[tuple[Block, Array]]:
    for block in problem.blocks:
        function, zero = block.function, np.zeros(problem.shapes[block.name], problem.dtype)
        if is_least_at(function, zero):
            yield block, zero
            continue
        # A long step goes most of the way to the function's own minimum.
        step = 1e3 / (function.traits.smoothness or 1) or 1.0
        with np.errstate(all="ignore"):
            own = np.asarray(function.prox(zero.copy(), step))
            if is_built_in(function) and not (function._opaque or function.traits.bounded_below):
                own, farther = (function.prox(zero, step * more) for more in (1e3, 1e6))
                # If there is none, how far a step goes says nothing of the block's size.
                if not norm(farther) <= 3 * norm(own):
                    own = zero if is_open(function) else into_domain(function, zero)
        yield block, own


def slopes(problem: Problem, scale: float) -> list[float]:
    """How steep each term of the objective is, per unit of the constraint; flat terms left out.

    Each is probed between two points of its domain that are about `scale` apart.
    """
    found, near, far, reach = [], {}, {}, 0.0
    for block, probe in _probes(problem, scale):
        slope, near[block.name], far[block.name] = _secant(block.function, probe)
        found.append(slope / block.size)
        reach = max(reach, block.size * norm(far[block.name] - near[block.name]))
    if problem.coupling is not None and reach:
        found.append(abs(problem.coupling(far) - problem.coupling(near)) / reach)
    least = settling_slope(problem, scale)
    return [max(slope, least) for slope in found if 0 < slope < math.inf]


def settling_slope(problem: Problem, scale: float) -> float:
    """A slope under which none moves the solution, because strong convexity holds every block."""
    loose = [b for b in problem.blocks if not b.function.traits.strong_convexity]
    if problem.coupling or len(loose) > 1 or any(not b.operator.spectrum.lower for b in loose):
        return 0.0
    moduli = (
        b.function.traits.strong_convexity / b.size**2 for b in problem.blocks if b not in loose
    )
    # With the floor and the tolerance, a gap of this slope moves a block by next to rounding.
    return min(moduli, default=0.0) * scale * (1e-3 if is_double(problem.dtype) else 1e-1)


def entry_slopes(problem: Problem, scale: float) -> Iterator[Array]:
    """For each block, the size of each entry of a subgradient there; 0 where it is flat."""
    least = 1e-4 * settling_slope(problem, scale)
    for block, probe in _probes(problem, scale):
        function = block.function
        slope = 0.0 if isinstance(function, Composite) else _secant(function, probe)[0]
        if not 0 < slope < math.inf:
            yield np.zeros(probe.shape)
            continue
        step = 1e-3 * norm(probe) / slope
        points = (into_domain(function, np.asarray(v)) for v in (probe, -probe))
        if has_gradient(function):
            moves = [step * np.abs(function.gradient(x)) for x in points]
        else:
            moves = [np.abs(x - function.prox(x.copy(), step)) for x in points]
        own = np.maximum(*moves) / (step * block.size)
        yield np.asarray(np.maximum(own, least / math.sqrt(own.size)) * (own > 0))


def _probes(problem: Problem, scale: float) -> Iterator[tuple[Block, Array]]:
    random = np.random.default_rng(0)
    for block in problem.blocks:
        direction = np.asarray(random.standard_normal(problem.shapes[block.name]))
        probe = np.asarray(direction * (scale / block.size / norm(direction)))
        yield block, probe.astype(complex) if problem.dtype.kind == "c" else probe


def _secant(function: Function, probe: Array) -> tuple[float, Array, Array]:
    """The slope between the points of the domain nearest to 0 and to ±probe, and those points."""
    a, b = (into_domain(function, v) for v in (np.zeros_like(probe), probe))
    if not norm(b - a):
        b = into_domain(function, np.asarray(-probe))
    distance = norm(b - a)
    return abs(function(b) - function(a)) / distance if distance else 0.0, a, b
