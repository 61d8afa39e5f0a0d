"""One iteration, and the norms that judge it.

No loop both stores and sums. Whether such a loop runs vectorised depends on where its arrays lie in
memory, and so would the sum's last digit.
"""

import math

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import bare_kernel, part, whole
from blockadmm.engine.methods.packed.columns import add_product, pull_back, solve
from blockadmm.engine.methods.packed.layout import Kind, Layout, Work
from blockadmm.engine.methods.packed.systems import Setting
from blockadmm.engine.verdict.residuals import Gauges

_NOISE = float(np.finfo(np.float64).eps) / 4
_OUTSIDE, _RAMPS, _LINEAR = int(Kind.OUTSIDE), int(Kind.RAMPS), int(Kind.LINEAR)
#: Where a sweep begins: at a new point, or at the one that the last sweep ended on.
FRESH, SETTLED = -2, -1
#: What a block adds to the state of ADMM.
NOTHING, IMAGE, ITSELF = 0, 1, 2


@bare_kernel
def sweep(
    p: Layout,
    w: Work,
    s: Setting,
    gauges: Gauges,
    plan: Array,
    old: Array,
    new: Array,
    penalty: float,
    dual_step: float,
    at: int,
) -> int:
    """Go on until a prox needs Python, and give its place in the order; or give −1 at the end.

    The next call passes that place as `at`. The `plan` is what each block adds to the state, and
    then the order. A dual step of 0 stands for ProjectedADMM.
    """
    blocks, entries, rows = len(p.kinds), p.edges[-1], len(p.rhs)
    projected, multiplier = dual_step == 0, new[entries:]
    if at < 0:
        for j in range(len(old)):
            new[j] = old[j]
        if at == FRESH:
            _settle(p, w, s, plan, new, penalty, projected, 0.0)
        for j in range(len(w.state)):
            w.change[j] = -w.state[j]
        for i in range(rows):
            w.force[i] = penalty * w.residual[i] - multiplier[i]
    for place in range(max(at, 0), len(plan) - blocks):
        k = plan[blocks + place]
        low, high = p.edges[k], p.edges[k + 1]
        if place != at:
            if not projected:
                pull_back(p.constraint, low, high, w.force, w.sides[1])
                for j in range(low, high):
                    w.target[j] = new[j] - w.sides[1, j] / s.curvature[j]
            if p.kinds[k] == _OUTSIDE:
                return place
            if p.kinds[k] == _RAMPS:
                w.values[k] = p.constants[k] + _ramps(
                    p.ramps, low, high, w.target, s.curvature, new
                )
            else:
                _quadratic(p, w, s, k, new)
        linear, reach = p.kinds[k] == _LINEAR, 0.0
        for j in range(low, low if linear else high):
            w.sides[0, j] = s.curvature[j] * (w.target[j] - new[j])
        for j in range(low, high):
            reach += (s.curvature[j] * (new[j] if linear else w.target[j])) ** 2
        w.bounds[0, k] = _NOISE * math.sqrt(reach)
        if not projected:
            image, before = w.images[k], w.spare[0]
            for i in range(rows):
                before[i], image[i] = image[i], 0.0
            add_product(p.constraint, low, high, new, image)
            for i in range(rows):
                w.force[i] += penalty * (image[i] - before[i])
    _settle(p, w, s, plan, new, penalty, projected, 1.0 if projected else dual_step)
    for j in range(len(w.state)):
        w.change[j] += w.state[j]
    _measure(p, w, gauges, new)
    return -1


@part
def _ramps(ramps: Array, low: int, high: int, v: Array, curvature: Array, x: Array) -> float:
    """The prox, and the value there."""
    total = 0.0
    for j in range(low, high):
        bend, center, slope, knot = ramps[0, j], ramps[1, j], ramps[2, j], ramps[3, j]
        left, right, softness = ramps[4, j], ramps[5, j], ramps[6, j]
        step = 1 / (curvature[j] + bend)
        free = step * (curvature[j] * v[j] + bend * center - slope) if bend else v[j] - step * slope
        inside = knot + (free - knot) * softness / (step + softness) if softness else knot
        own = min(max(inside, free - step * right), free - step * left)
        x[j] = min(max(own, ramps[7, j]), ramps[8, j])
    for j in range(low, high):
        bend, center, slope, own = ramps[0, j], ramps[1, j], ramps[2, j], x[j]
        away, left, right, softness = own - ramps[3, j], ramps[4, j], ramps[5, j], ramps[6, j]
        pull = min(max(away / softness, left), right) if softness else right if away > 0 else left
        total += bend / 2 * (own - center) ** 2 + slope * own + pull * (away - softness * pull / 2)
    return total


@part
def _quadratic(p: Layout, w: Work, s: Setting, k: int, x: Array) -> None:
    """One Newton step, from the prox's argument or from the block's old value."""
    low, high, linear = p.edges[k], p.edges[k + 1], p.kinds[k] == _LINEAR
    misfit, targets = w.misfit[p.misfits[k] : p.misfits[k + 1]], p.targets[p.misfits[k] :]
    gradient = w.sides[0]
    for j in range(low, high):
        x[j] = x[j] if linear else w.target[j]
    for stepped in range(2):
        for i in range(len(misfit)):
            misfit[i] = -targets[i]
        add_product(p.squares, low, high, x, misfit)
        pull_back(p.squares, low, high, misfit, gradient)
        total = p.constants[k] + _squares(misfit) / 2
        for j in range(low, high):
            gradient[j] += p.ramps[0, j] * (x[j] - p.ramps[1, j]) + p.ramps[2, j]
        for j in range(low, high):
            total += p.ramps[0, j] / 2 * (x[j] - p.ramps[1, j]) ** 2 + p.ramps[2, j] * x[j]
        w.values[k] = total
        if not stepped:
            for j in range(low, high):
                gradient[j] += w.sides[1, j] if linear else 0.0
            solve(s.factor, low, gradient[low:high], w.spare[0])
            for j in range(low, high):
                x[j] -= gradient[j]


@part
def _settle(
    p: Layout,
    w: Work,
    s: Setting,
    plan: Array,
    z: Array,
    penalty: float,
    projected: bool,
    step: float,
) -> None:
    """The images, the residual, a dual step of this length, and the state that follows."""
    entries, rows = p.edges[-1], len(p.rhs)
    multiplier, residual, force = z[entries:], w.residual, w.force
    for i in range(rows):
        residual[i] = -p.rhs[i]
    for k in range(len(p.kinds)):
        image = w.images[k]
        if projected or not step:
            for i in range(rows):
                image[i] = 0.0
            add_product(p.constraint, p.edges[k], p.edges[k + 1], z, image)
        for i in range(rows):
            residual[i] += image[i]
    if projected:
        _project(p, w, s)
        for i in range(rows):
            multiplier[i] -= step * force[i]
            force[i] -= multiplier[i]
        pull_back(p.constraint, whole(0), entries, force, w.sides[1])
        for j in range(entries):
            # The targets of the sweep that just ended are done with.
            w.target[j] = z[j] - w.sides[1, j] / s.curvature[j]
            w.state[j] = math.sqrt(s.curvature[j] / penalty) * w.target[j]
        return
    used = 0
    for k in range(len(p.kinds)):
        if plan[k] != NOTHING:
            piece = w.images[k] if plan[k] == IMAGE else z[p.edges[k] : p.edges[k + 1]]
            for i in range(len(piece)):
                w.state[used + i] = piece[i] * (1.0 if plan[k] == IMAGE else p.sizes[k])
            used += len(piece)
    for i in range(rows):
        multiplier[i] -= step * penalty * residual[i]
        w.state[used + i] = multiplier[i] / penalty


@part
def _project(p: Layout, w: Work, s: Setting) -> None:
    """force = G⁻¹·residual."""
    entries, force, few = p.edges[-1], w.force, w.spare[1, : len(s.shared)]
    for i in range(len(force)):
        force[i] = w.residual[i] / s.diagonal[i] if len(few) else w.residual[i]
    if not len(few):
        solve(s.factor, entries, force, w.spare[0])
        return
    for n in range(len(few)):
        pull_back(p.constraint, s.shared[n], s.shared[n] + 1, force, w.sides[1])
        few[n] = w.sides[1, s.shared[n]]
    solve(s.factor, entries, few, w.spare[0])
    for j in range(entries):
        w.sides[1, j] = 0.0
    for n in range(len(few)):
        w.sides[1, s.shared[n]] = -few[n]
    for i in range(len(force)):
        force[i] = w.residual[i]
    add_product(p.constraint, whole(0), entries, w.sides[1], force)
    for i in range(len(force)):
        force[i] /= s.diagonal[i]


@part
def _squares(x: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * x[i]
    return total


@part
def _measure(p: Layout, w: Work, gauges: Gauges, z: Array) -> None:
    """The fields of `Sums`, as `Meter.measure` finds them."""
    entries, sums = p.edges[-1], w.sums
    pull_back(p.constraint, whole(0), entries, z[entries:], w.sides[1])
    terms = reach = loose = gap = size = rounding = objective = height = all_gaps = 0.0
    for k in range(len(p.kinds)):
        low, high, unit = p.edges[k], p.edges[k + 1], p.sizes[k]
        terms, length = max(terms, _squares(w.images[k])), math.sqrt(_squares(z[low:high]))
        reach = max(reach, gauges.hidden[k] * unit * length)
        loose = max(loose, gauges.loose[k] * length)
        apart = own = wanted = 0.0
        for j in range(low, high):
            a, b = w.sides[0, j] * gauges.gains[j], w.sides[1, j] * gauges.gains[j]
            apart, own, wanted = apart + (a - b) ** 2, own + a * a, wanted + b * b
        plain = max(_squares(w.sides[0, low:high]), _squares(w.sides[1, low:high]))
        size = max(size, math.sqrt(max(plain, min(own, wanted))) / unit)
        missed = (math.sqrt(apart) + w.bounds[0, k] + w.bounds[1, k]) / unit
        gap, all_gaps = max(gap, missed), all_gaps + missed
        rounding = max(rounding, w.bounds[0, k] / unit)
        objective, height = objective + w.values[k], height + abs(w.values[k] - gauges.bottoms[k])
    sums[0] = math.sqrt(terms)
    sums[1], sums[2] = max(reach, sums[0]), loose
    sums[3], sums[4] = math.sqrt(_squares(w.residual)), math.sqrt(_squares(z[entries:]))
    sums[5] = gap if math.isfinite(all_gaps) else math.nan
    sums[6], sums[7], sums[8], sums[9] = size, rounding, objective, height
