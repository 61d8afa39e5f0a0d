"""Operators that act on each entry alone."""

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, squared
from blockadmm.operators.base import Diagonal, Operator, Spectrum


class Scaling(Operator):
    """x ↦ factor·x. A factor of 0 leaves a block out of the constraint."""

    def __init__(self, factor: float) -> None:
        self.factor = checks.number("factor", factor)

    def __call__(self, x: Array) -> Array:
        return x if self.factor == 1 else self.factor * x

    def adjoint(self, y: Array) -> Array:
        return self(y)

    @property
    def spectrum(self) -> Spectrum:
        square = self.factor**2
        return Spectrum(square, square, square)

    def __repr__(self) -> str:
        return f"Scaling({self.factor:g})"


class Identity(Scaling):
    """x ↦ x."""

    def __init__(self) -> None:
        super().__init__(1.0)

    def __repr__(self) -> str:
        return "Identity()"


class Weighting(Operator):
    """x ↦ weights·x, entry by entry. The weights broadcast to the shape of x."""

    def __init__(self, weights: ArrayLike) -> None:
        self._source = checks.finite_numbers("weights", weights)
        self.weights = self._source.copy()
        self._squares = np.asarray(squared(self.weights))
        lower = float(self._squares.min())
        self._spectrum = Spectrum(lower, float(self._squares.max()), lower)

    def __call__(self, x: Array) -> Array:
        return np.asarray(self.weights * x)

    def adjoint(self, y: Array) -> Array:
        return np.asarray(self.weights.conj() * y)

    @property
    def spectrum(self) -> Spectrum:
        return self._spectrum

    def input_shape(self, output_shape: Shape) -> Shape:
        try:
            return np.broadcast_to(self.weights, output_shape).shape
        except ValueError:
            raise ValueError(f"{self!r} cannot give shape {output_shape}") from None

    @property
    def output_shape(self) -> Shape | None:
        return self.weights.shape or None

    def diagonal(self) -> Diagonal:
        return Diagonal("entries", (), self._squares)

    row_diagonal = diagonal

    def _refresh(self) -> None:
        if not np.array_equal(self._source, self.weights):
            Weighting.__init__(self, self._source)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<array {self.weights.shape}>)"


class Mask(Weighting):
    """Keeps the entries where `mask` is True, and sets the others to 0."""

    def __init__(self, mask: ArrayLike) -> None:
        super().__init__(checks.flags("mask", mask).astype(np.float32))
