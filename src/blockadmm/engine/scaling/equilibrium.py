"""Scales for rows and columns that bring the entries of the constraint to one size.

Ruiz's passes, on the root mean square of the nonzeros in place of their maximum: that leaves a
matrix of ±1 alone whatever its pattern, and a slack's entry cannot hold a small row down. Scales
are powers of two, so that applying them rounds nothing.
"""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.functions.composite import Composite
from blockadmm.functions.quadratic import LeastSquares
from blockadmm.functions.restated import takes_scales
from blockadmm.functions.tilted import without_tilt
from blockadmm.operators.base import Operator
from blockadmm.operators.basic import Scaling
from blockadmm.operators.weighted import Squares, column_lengths, is_transform, squares_of
from blockadmm.problem import Block, LinearCoupling, Problem

_PASSES = 10
# Sizes within this factor of each other are in the same units.
_EVEN = 10.0
# A row or column under this share of the largest is rounding, and keeps its size.
_EMPTY = 1e-15


def equilibrium(problem: Problem) -> tuple[Array, dict[str, Array]]:
    """The factor on each row, and the scale of each entry of each block that has any."""
    rows, fixed = np.ones(problem.rhs.shape), {b.name: _fixed(problem, b) for b in problem.blocks}
    tied = [b for b in problem.blocks if b.constrained]
    squares = {}
    uneven = any(own is not None and own.ndim for own in fixed.values())
    if uneven or not all(isinstance(b.operator, Scaling) for b in tied):
        plain = (b for b in tied if not is_transform(b.operator))
        squares = {
            b.name: squares_of(b.operator, problem.shapes[b.name], rows.shape) for b in plain
        }
    if squares and len(squares) == len(tied):
        # A user's convex function may turn out to take a step for each entry.
        unsure = [b.name for b in tied if b.function._opaque and b.function.traits.convex]
        rows = _scales(_row_sizes(squares, fixed | dict.fromkeys(unsure), rows))
    columns = {name: own for name, own in fixed.items() if own is not None}
    for name, own in squares.items():
        if name not in columns:
            columns[name] = _scales(_mean_size(own.by_column(rows**2), own.column_counts))
    return rows, {name: own for name, own in columns.items() if (own != 1).any()}


def _fixed(problem: Problem, block: Block) -> Array | None:
    """The scales that a block's own terms call for; None where the constraint may decide."""
    function, tie, one = block.function, problem.coupling, np.ones(())
    coupled = tie is not None and tie.involves(block.name)
    if not takes_scales(function) or (coupled and not isinstance(tie, LinearCoupling)):
        return one
    operator: Operator
    own = without_tilt(function)[0]
    if isinstance(own, Composite) or (isinstance(own, LeastSquares) and own.weight):
        operator = own.operator
    elif 0 < function.traits.smoothness < np.inf:
        return one
    elif coupled and isinstance(tie, LinearCoupling):
        operator = tie.operators[block.name]
    else:
        return None
    if isinstance(operator, Scaling):
        return one
    scales = _scales(column_lengths(operator, problem.shapes[block.name]))
    return scales if (scales != 1).any() else one


def _row_sizes(squares: dict[str, Squares], fixed: dict[str, Array | None], rows: Array) -> Array:
    """A column with one entry follows its row if it is free to. If not, the row follows it."""
    lone = {name: 1.0 * (own.column_counts == 1) for name, own in squares.items()}
    shared = {name: own for name, own in squares.items() if not lone[name].all()}
    count = sum((own.count_by_row(1 - lone[name]) for name, own in shared.items()), 0 * rows)
    leads = [
        np.sqrt(own.by_row(lone[name] * scale**2))
        for name, own in squares.items()
        if (scale := fixed[name]) is not None and lone[name].any()
    ]
    alone = np.sqrt(sum(own.by_row(lone[name]) for name, own in squares.items()))
    for _ in range(_PASSES):
        mass = 0 * rows
        for name, own in shared.items():
            lengths = _mean_size(own.by_column(rows**2), own.column_counts)
            mass = mass + own.by_row((1 - lone[name]) * _inverse(lengths) ** 2)
        sizes = _mean_size(mass, count)
        for lead in leads:
            sizes = np.where(lead > 0, _levelled(lead, sizes), sizes)
        sizes = np.where(sizes > 0, sizes, _levelled(alone, sizes))
        before, rows = rows, np.where(sizes > 0, _inverse(sizes), 1.0)
        if np.abs(np.log(rows / before)).max() < 0.2:
            break
    return np.asarray(sizes)


def _levelled(own: Array, others: Array) -> Array:
    """Sizes that are known but for one factor, brought to the level of others."""
    both = (own > 0) & (others > 0)
    return own * np.median(others[both] / own[both]) if both.any() else own


def _mean_size(mass: Array, count: Array) -> Array:
    return np.asarray(np.sqrt(mass / np.maximum(count, 1)))


def _inverse(sizes: Array) -> Array:
    return np.asarray((sizes > 0) / np.where(sizes > 0, sizes, 1))


def _scales(sizes: Array) -> Array:
    """The powers of two that level these sizes around their middle; 1 if they are level."""
    real = sizes > _EMPTY * sizes.max()
    if not real.any() or sizes.max() <= _EVEN * sizes[real].min():
        return np.ones(sizes.shape)
    powers = np.log2(np.where(real, sizes, 1))
    return np.where(real, 2.0 ** np.round(powers[real].mean() - powers), 1.0)
