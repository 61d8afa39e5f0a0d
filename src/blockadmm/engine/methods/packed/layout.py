"""A problem as flat arrays, and the room that an iteration works in."""

import math
from collections.abc import Collection
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, Shape
from blockadmm.engine.methods.packed.columns import Columns, columns_of, no_columns, side_by_side
from blockadmm.engine.verdict.residuals import Sums
from blockadmm.functions.base import Function
from blockadmm.functions.ramps import Ramps, form_of
from blockadmm.problem import Problem

# Past these sizes NumPy and BLAS are as fast: entries of all images, and of one matrix.
_MOST_IMAGES, _MOST_ENTRIES = 100_000, 200_000
# A larger prox of least squares has better routes of its own, unless its columns are this short.
_MOST_DENSE_PROX, _STENCIL = 150, 10


class Kind(IntEnum):
    """How a block is updated."""

    OUTSIDE = 0
    RAMPS = 1
    #: The prox of a quadratic function, and a quadratic function's whole step in ADMM.
    QUADRATIC = 2
    LINEAR = 3


class Layout(NamedTuple):
    """Block k is entries edges[k] to edges[k + 1] of a vector that ends with the multiplier.

    Its function is its `ramps`, plus half the squared misfit of `squares` and `targets`, whose
    rows are misfits[k] to misfits[k + 1].
    """

    edges: Array
    kinds: Array
    sizes: Array
    constraint: Columns
    rhs: Array
    ramps: Array
    constants: Array
    squares: Columns
    targets: Array
    misfits: Array


class Work(NamedTuple):
    """The arrays that an iteration writes.

    `target` is the argument of each prox. `sides` holds the subgradients, and then what they should
    be. `state` is the stepper's `state_vector`, and `change` how far the iteration moved it.
    `bounds` holds each block's rounding, and then its error.
    """

    images: Array
    residual: Array
    force: Array
    target: Array
    sides: Array
    misfit: Array
    values: Array
    bounds: Array
    state: Array
    change: Array
    spare: Array
    sums: Array


def room_for(layout: Layout, state: int) -> Work:
    """New room, with a state vector of this size."""
    blocks, entries, rows = len(layout.kinds), layout.edges[-1], len(layout.rhs)
    shapes = (blocks, rows), rows, rows, entries, (2, entries), len(layout.targets)
    rest = blocks, (2, blocks), state, state, (2, entries + rows), len(Sums._fields)
    return Work(*(np.zeros(shape) for shape in (*shapes, *rest)))


class _Term(NamedTuple):
    kind: Kind
    ramps: Ramps
    squares: Columns
    targets: Array


def layout_of(problem: Problem, linear: Collection[str] = ()) -> Layout | None:
    """That of a problem which is small, real, and made of matrices; or None.

    The blocks that are named `linear` take their whole step as a linear solve.
    """
    edges = np.cumsum([0, *map(math.prod, problem.shapes.values())])
    small = max(len(problem.blocks) * problem.rhs.size, edges[-1]) <= _MOST_IMAGES
    if not (small and problem.dtype == np.float64 and problem.coupling is None):
        return None
    columns, terms, ramps = [], [], np.empty((len(Ramps._fields), edges[-1]))
    for block, low, high in zip(problem.blocks, edges, edges[1:], strict=False):
        shape, own = problem.shapes[block.name], no_columns(high - low)
        found = columns_of(block.operator, shape, _MOST_ENTRIES) if block.constrained else own
        term = found and _term(block.function, shape, linear=block.name in linear)
        if not (found and term):
            return None
        for row, field in zip(ramps[:, low:high], term.ramps, strict=True):
            row[:] = np.broadcast_to(field, shape).ravel() if np.ndim(field) else field
        columns.append(found)
        terms.append(term)
    return Layout(
        edges,
        np.array([term.kind for term in terms], np.int64),
        np.array([block.size for block in problem.blocks]),
        side_by_side(columns),
        problem.rhs.flatten(),
        ramps[:-1],
        np.add.reduceat(ramps[-1], edges[:-1]),
        side_by_side([term.squares for term in terms]),
        np.concatenate([term.targets for term in terms]),
        np.cumsum([0, *(len(term.targets) for term in terms)]),
    )


def _term(function: Function, shape: Shape, *, linear: bool) -> _Term | None:
    size = math.prod(shape)
    outside = _Term(Kind.OUTSIDE, Ramps(), no_columns(size), np.zeros(0))
    if form := form_of(function, shape):
        if (fit := form.squares) is None:
            return outside._replace(kind=Kind.LINEAR if linear else Kind.RAMPS, ramps=form.ramps)
        own = columns_of(fit.operator, shape, _MOST_ENTRIES)
        if own and (linear or size <= _MOST_DENSE_PROX or len(own.rows) <= _STENCIL * size):
            root, kind = math.sqrt(fit.weight), Kind.LINEAR if linear else Kind.QUADRATIC
            scaled = own._replace(values=root * own.values.astype(np.float64))
            return _Term(kind, form.ramps, scaled, -root * fit._misfit(np.zeros(shape)).ravel())
    return None if linear else outside
