"""One block's operators in several constraints, as one operator."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockadmm._base.arrays import Array, Shape
from blockadmm.operators.base import Diagonal, Operator, Spectrum
from blockadmm.operators.basic import Scaling
from blockadmm.operators.explicit import as_matrix, entry_weights
from blockadmm.operators.matrix import Matrix

# A matrix that acts on many columns is spelled out for each only up to this many entries.
_MOST_ENTRIES = 1_000_000
# Up to this many, a dense matrix costs less than the checks that SciPy makes of a sparse one.
_FEW_ENTRIES = 20_000


class Rows(NamedTuple):
    """Where a constraint lies along the first axis of the stack, and its own shape."""

    span: slice
    shape: Shape

    def of(self, stack: Array) -> Array:
        """Its part of an array that is shaped like the stack."""
        return stack[self.span].reshape(self.shape)


def laid_out(shapes: Sequence[Shape]) -> tuple[Shape, list[Rows]]:
    """The shape of a stack of these, and the place of each.

    Shapes that differ only in their first axis keep the others, so a matrix stays small.
    """
    alike = all(shapes) and len({shape[1:] for shape in shapes}) == 1
    ends = np.cumsum([shape[0] if alike else math.prod(shape) for shape in shapes]).tolist()
    places = zip([0, *ends], ends, shapes, strict=False)
    return (ends[-1], *shapes[0][1:] * alike), [Rows(slice(a, b), s) for a, b, s in places]


def stacked(parts: Sequence[tuple[Operator, Rows]], shape: Shape, image: Shape) -> Operator:
    """The operator from `shape` to `image` that has these parts, and 0 in all other rows."""
    flat = len(image) == 1
    small = image[0] * (math.prod(shape) if flat else shape[0]) <= _FEW_ENTRIES
    matrices = [_matrix_of(operator, shape, flat=flat, dense=small) for operator, _ in parts]
    if any(matrix is None for matrix in matrices):
        return Stack(parts, shape, image)
    size = matrices[0].shape[1]
    if small or 4 * sum(m.size for m in matrices if isinstance(m, np.ndarray)) > image[0] * size:
        whole = np.zeros((image[0], size), np.result_type(*(m.dtype for m in matrices)))
        for matrix, (_, rows) in zip(matrices, parts, strict=True):
            whole[rows.span] = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    else:
        pieces = [scipy.sparse.coo_array(matrix) for matrix in matrices]
        lines = [p.row + rows.span.start for p, (_, rows) in zip(pieces, parts, strict=True)]
        places = np.concatenate(lines), np.concatenate([p.col for p in pieces])
        values = np.concatenate([p.data for p in pieces])
        whole = scipy.sparse.csr_array((values, places), (image[0], size))
    return Matrix(whole, shape if len(image) == 1 and len(shape) != 1 else None)


def _matrix_of(operator: Operator, shape: Shape, *, flat: bool, dense: bool) -> Any:
    if operator.explicit() is None and entry_weights(operator) is None:
        return None
    if isinstance(operator, Scaling):
        identity = np.eye if dense else scipy.sparse.eye_array
        return operator.factor * identity(math.prod(shape) if flat else shape[0])
    if flat:
        return as_matrix(operator, shape, _MOST_ENTRIES)
    return operator.explicit()


class Stack(Operator):
    """The same where a part has no matrix, or is faster without one."""

    def __init__(self, parts: Sequence[tuple[Operator, Rows]], shape: Shape, image: Shape) -> None:
        self.parts, self._shape, self._image = parts, shape, image

    def __call__(self, x: Array) -> Array:
        images = [operator(x) for operator, _ in self.parts]
        whole = np.zeros(self._image, np.result_type(*images))
        for image, (_, rows) in zip(images, self.parts, strict=True):
            whole[rows.span] = image.reshape(-1, *self._image[1:])
        return whole

    def adjoint(self, y: Array) -> Array:
        first, *others = (operator.adjoint(rows.of(y)) for operator, rows in self.parts)
        return sum(others, first)

    @property
    def spectrum(self) -> Spectrum:
        spectra = [operator.spectrum for operator, _ in self.parts]
        return Spectrum(sum(s.lower for s in spectra), sum(s.upper for s in spectra), 0.0)

    def input_shape(self, output_shape: Shape) -> Shape:
        if output_shape != self._image:
            raise ValueError(f"{self!r} cannot give shape {output_shape}")
        return self._shape

    @property
    def output_shape(self) -> Shape:
        return self._image

    def _diagonals(self) -> list[Diagonal]:
        operators = [operator for operator, _ in self.parts]
        found = [k._diagonals() for k in operators if not k.spectrum.uniform]
        if not (found and all(found)):
            return []
        shift = sum(k.spectrum.upper for k in operators if k.spectrum.uniform)
        first, *others = (term for own in found for term in own)
        return [first._replace(values=first.values + shift), *others]

    @property
    def _complex(self) -> bool:
        return any(operator._complex for operator, _ in self.parts)

    def __repr__(self) -> str:
        return f"Stack({', '.join(repr(operator) for operator, _ in self.parts)})"
