"""What sparse recovery is tuned by."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each constant with its unit and its reason. None of them is an option."""

    #: The columns of the first working set: a smaller problem costs no less.
    first_size: int = 50
    #: Relative residual while the working set may still grow, when more would be wasted.
    rough_tol: float = 1e-2
    #: A column's length over its centred length, from which it is mostly an offset.
    offset: float = 3.0
    #: The same ratio, from which the lasso is solved by active sets.
    far_offset: float = 100.0
    #: The rounding of a unit column's slope, over the length of the residual.
    slope_rounding: float = 1e-14
    #: The least eigenvalue of a Gram matrix, over its largest, that rounding leaves six digits of.
    faintest: float = 1e-10
    #: The entries of a working set that may be filled in, to do without the Gram matrix.
    most_dense: int = 50_000_000


TUNING = Tuning()
