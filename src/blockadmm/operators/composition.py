"""Operators made from others."""

from typing import Any

from blockadmm._base.arrays import Array, Shape
from blockadmm.operators.base import Diagonal, Operator, Spectrum
from blockadmm.operators.basic import Scaling
from blockadmm.operators.bounds import transposed
from blockadmm.operators.matrix import as_operator


class Composition(Operator):
    """x ↦ outer(inner(x)). Each may also be a number or a matrix."""

    def __init__(self, outer: Any, inner: Any) -> None:
        self.outer, self.inner = as_operator(outer), as_operator(inner)

    def __call__(self, x: Array) -> Array:
        return self.outer(self.inner(x))

    def adjoint(self, y: Array) -> Array:
        return self.inner.adjoint(self.outer.adjoint(y))

    @property
    def spectrum(self) -> Spectrum:
        pairs = zip(self.outer.spectrum, self.inner.spectrum, strict=True)
        return Spectrum(*(a * b for a, b in pairs))

    def input_shape(self, output_shape: Shape) -> Shape:
        return self.inner.input_shape(self.outer.input_shape(output_shape))

    @property
    def output_shape(self) -> Shape | None:
        return self.outer.output_shape or self.inner.output_shape

    def diagonal(self) -> Diagonal | None:
        if self.outer.spectrum.uniform:
            even, other = self.outer, self.inner
        elif isinstance(self.inner, Scaling):
            even, other = self.inner, self.outer
        else:
            return None
        found = other.diagonal()
        return found and found._replace(values=even.spectrum.upper * found.values)

    def row_diagonal(self) -> Diagonal | None:
        own = self.inner.spectrum
        if own.upper - own.row_lower <= 1e-12 * own.upper:
            even, other = self.inner, self.outer
        elif isinstance(self.outer, Scaling):
            even, other = self.outer, self.inner
        else:
            return None
        found = other.row_diagonal()
        return found and found._replace(values=even.spectrum.upper * found.values)

    def explicit(self) -> Any:
        for scaling, other in ((self.outer, self.inner), (self.inner, self.outer)):
            if isinstance(scaling, Scaling) and other.explicit() is not None:
                return scaling.factor * other.explicit()
        return None

    @property
    def _foreign(self) -> bool:
        return self.outer._foreign or self.inner._foreign

    def _refresh(self) -> None:
        self.outer._refresh()
        self.inner._refresh()

    def __repr__(self) -> str:
        return f"Composition({self.outer!r}, {self.inner!r})"


class Adjoint(Operator):
    """Aᵀ."""

    def __init__(self, operator: Operator) -> None:
        self.operator = operator

    def __call__(self, x: Array) -> Array:
        return self.operator.adjoint(x)

    def adjoint(self, y: Array) -> Array:
        return self.operator(y)

    @property
    def spectrum(self) -> Spectrum:
        return Spectrum(*reversed(self.operator.spectrum))

    def diagonal(self) -> Diagonal | None:
        return self.operator.row_diagonal()

    def explicit(self) -> Any:
        matrix = self.operator.explicit()
        return None if matrix is None else transposed(matrix)
