"""What a linear operator offers to the engine and to the theorems."""

from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple

from blockadmm._base.arrays import Array, Shape, holds_complex


class Spectrum(NamedTuple):
    """Safe bounds: lower·I ⪯ AᵀA ⪯ upper·I, and AAᵀ ⪰ row_lower·I.

    `lower` > 0 says that A is injective, `row_lower` > 0 that it is surjective.
    """

    lower: float
    upper: float
    row_lower: float

    @property
    def uniform(self) -> bool:
        """Whether AᵀA is a multiple of the identity, up to rounding."""
        return self.upper - self.lower <= 1e-12 * self.upper


class Diagonal(NamedTuple):
    """AᵀA as eigenvalues, in a basis that a fast transform along `axes` reaches.

    "entries" and "rows" need none: the values broadcast from the last axis, or from the first.
    """

    basis: Literal["entries", "rows", "fourier", "cosine", "sine"]
    axes: tuple[int, ...]
    values: Array


class Operator(ABC):
    """A linear map A. Subclass it to add your own."""

    @abstractmethod
    def __call__(self, x: Array) -> Array:
        """A·x, as a new array or as `x` itself."""

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """Aᵀ·y; for a complex A, the conjugate transpose."""

    @property
    @abstractmethod
    def spectrum(self) -> Spectrum:
        """Bounds on the eigenvalues of AᵀA and AAᵀ."""

    def input_shape(self, output_shape: Shape) -> Shape:
        """The shape of x for which A·x has this shape; a ValueError if there is none."""
        return output_shape

    @property
    def output_shape(self) -> Shape | None:
        """The shape of A·x when nothing else says, or None if any shape will do."""
        return None

    def diagonal(self) -> Diagonal | None:
        """AᵀA in a basis where it is diagonal, if a fast one is known."""
        return None

    def _diagonals(self) -> list[Diagonal]:
        """AᵀA as a sum of such terms; none if it is not known as one."""
        return [found] if (found := self.diagonal()) else []

    def explicit(self) -> Any:
        """The dense or sparse matrix that acts on the first axis of x, if there is one."""
        return None

    def row_diagonal(self) -> Diagonal | None:
        """The same for AAᵀ."""
        return None

    @property
    def _foreign(self) -> bool:
        """Whether a user wrote it, or a part of it."""
        return not type(self).__module__.startswith("blockadmm.")

    @property
    def _complex(self) -> bool:
        """Whether it makes complex arrays of real ones."""
        return not self._foreign and holds_complex(self)

    def _refresh(self) -> None:  # noqa: B027  (most operators hold no array of the caller's)
        """Take up any change to the arrays that it was made from."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}(…)"
