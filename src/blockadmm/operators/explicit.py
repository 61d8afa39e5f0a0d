"""What an operator is, spelled out: a factor for each entry, or a matrix on all entries."""

import math
from typing import Any

import numpy as np
import scipy.sparse

from blockadmm._base.arrays import Array, Shape, squared
from blockadmm.operators.base import Operator
from blockadmm.operators.basic import Scaling, Weighting
from blockadmm.operators.bounds import column_squares
from blockadmm.operators.composition import Composition
from blockadmm.operators.transforms import Differences


def entry_weights(operator: Operator) -> Array | None:
    """The factor on each entry, if that is all that the operator does."""
    if isinstance(operator, Scaling):
        return np.asarray(operator.factor)
    if isinstance(operator, Weighting):
        return operator.weights
    if isinstance(operator, Composition):
        outer, inner = entry_weights(operator.outer), entry_weights(operator.inner)
        return None if outer is None or inner is None else np.asarray(outer * inner)
    return None


def row_squares(operator: Operator, axes: int) -> Array | None:
    """The diagonal of A·Aᵀ, for an image with so many axes, if it has no other entries."""
    if (weights := entry_weights(operator)) is not None:
        return np.asarray(squared(weights))
    if (matrix := operator.explicit()) is None or (own := column_squares(matrix.T)) is None:
        return None
    return own.reshape(-1, *[1] * (axes - 1))


def as_matrix(operator: Operator, shape: Shape, most: int) -> Any:
    """The matrix from the flattened x to the flattened image; None if it has over `most` entries.

    It is None too for a fast transform, and for whatever a user wrote.
    """
    size = math.prod(shape)
    if operator._foreign:
        return None
    if (weights := entry_weights(operator)) is not None:
        values = np.broadcast_to(weights, shape).flatten()
        return scipy.sparse.csc_array((values, np.arange(size), np.arange(size + 1)))
    if isinstance(operator, Composition):
        inner = as_matrix(operator.inner, shape, most)
        outer = as_matrix(operator.outer, operator.inner(np.zeros(shape)).shape, most)
        if inner is None or outer is None:
            return None
        sparse = scipy.sparse.issparse(inner) and scipy.sparse.issparse(outer)
        return outer @ inner if sparse or outer.shape[0] * size <= most else None
    matrix = operator.explicit()
    if isinstance(operator, Differences) and len(operator.shape) == 1:
        matrix = scipy.sparse.diags_array([-1.0, 1], offsets=[0, 1], shape=(shape[0] - 1, shape[0]))
    if matrix is None or matrix.size * (copies := size // matrix.shape[1]) > most:
        return None
    return (
        matrix if copies == 1 else scipy.sparse.kron(matrix, scipy.sparse.eye_array(copies), "csc")
    )
