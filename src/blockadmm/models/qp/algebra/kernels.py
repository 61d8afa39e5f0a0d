"""The compiled iteration, and solves with the factors of K = [P + σI, Aᵀ; A, −diag(give)]."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.models.qp.program import Program, Rows, add_adjoint, add_product, add_products


class Factors(NamedTuple):
    """K[order][:, order] = (I + L)·diag(pivots)·(I + L)ᵀ. `below` holds the columns of L."""

    below: Rows
    pivots: Array
    order: Array


@kernel
def substitute(factors: Factors, b: Array, work: Array) -> None:
    """Overwrite b with K⁻¹b."""
    below, pivots, order = factors
    size = len(b)
    for j in range(size):
        work[j] = b[order[j]]
    add_adjoint(below, work, -1.0, work)
    for j in range(size):
        work[j] /= pivots[j]
    add_product(below, work, -1.0, work)
    for j in range(size):
        b[order[j]] = work[j]


@kernel
def iterate(
    program: Program,
    factors: Factors,
    shift: float,
    give: Array,
    dual_step: float,
    count: int,
    x: Array,
    z: Array,
    running: Array,
    multiplier: Array,
) -> None:
    """Run ADMM in place, where each row's penalty is 1/give.

    `running` is ADMM's own multiplier. `multiplier` is the one of a unit dual step, which is a
    normal of the box at z.
    """
    n, m = len(x), len(z)
    q, lower, upper = program.q, program.lower, program.upper
    b, work = np.empty(n + m), np.empty(n + m)
    for _ in range(count):
        for j in range(n):
            b[j] = shift * x[j] - q[j]
        for i in range(m):
            b[n + i] = z[i] + give[i] * running[i]
        substitute(factors, b, work)
        for j in range(n):
            x[j] = b[j]
        for i in range(m):
            aim = z[i] + give[i] * b[n + i]
            z[i] = min(max(aim, lower[i]), upper[i])
            multiplier[i] = (z[i] - aim) / give[i]
            running[i] += dual_step * (multiplier[i] - running[i])


@kernel
def refined(
    program: Program,
    factors: Factors,
    diagonal: Array,
    weights: Array,
    b: Array,
    accuracy: float,
    most: int,
) -> Array:
    """Solve ([P, Aᵀ; A, 0] + diag(diagonal))·u = b with the factors of a nearby matrix.

    Each step minimises the residual, in the norm of `weights`, over all directions so far. Plain
    refinement would crawl along the few directions that the regularisation damps.
    """
    size, n = len(b), len(program.q)
    moves, effects = np.empty((most, size)), np.empty((most, size))
    u, left, work = np.empty(size), np.empty(size), np.empty(size)
    first = 0.0
    for j in range(size):
        u[j], left[j] = 0.0, b[j]
        first += weights[j] * b[j] * b[j]
    now = first
    for step in range(most):
        if now <= accuracy * accuracy * first:
            break
        move, effect = moves[step], effects[step]
        for j in range(size):
            move[j] = left[j]
        substitute(factors, move, work)
        for j in range(size):
            effect[j] = diagonal[j] * move[j]
        add_products(program, move[:n], move[n:], effect[:n], effect[n:])
        whole = _inner(weights, effect, effect)
        for k in range(step):
            overlap = _inner(weights, effect, effects[k])
            for j in range(size):
                move[j] -= overlap * moves[k, j]
                effect[j] -= overlap * effects[k, j]
        square = _inner(weights, effect, effect)
        # What is left of a direction that the others nearly hold is rounding.
        if not 1e-16 * whole < square < np.inf:
            break
        unit = 1 / np.sqrt(square)
        length = unit * _inner(weights, effect, left)
        for j in range(size):
            move[j] *= unit
            effect[j] *= unit
            u[j] += length * move[j]
            left[j] -= length * effect[j]
        before, now = now, _inner(weights, left, left)
        if step >= 2 and now > 0.9 * before:
            break
    return u


@kernel
def _inner(weights: Array, a: Array, b: Array) -> float:
    total = 0.0
    for j in range(len(a)):
        total += weights[j] * a[j] * b[j]
    return total
