"""What sparse recovery is tuned by."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each constant with its unit and its reason. None of them is an option."""

    #: The columns of the first working set: a smaller problem costs no less.
    first_size: int = 50
    #: Relative residual while the working set may still grow, when more would be wasted.
    rough_tol: float = 1e-2


TUNING = Tuning()
