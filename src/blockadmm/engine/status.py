"""How a run can end."""

import sys
import warnings
from enum import StrEnum


class Status(StrEnum):
    """Why a run ended. Each member equals its lower-case name as a string."""

    CONVERGED = "converged"
    STOPPED = "stopped"
    ITERATION_LIMIT = "iteration_limit"
    STALLED = "stalled"
    DIVERGED = "diverged"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INTERRUPTED = "interrupted"


class ConvergenceWarning(UserWarning):
    """A run ended without meeting its tolerance, and the caller did not ask it to stop."""


class InputWarning(UserWarning):
    """Something about the input that its owner should know."""


REMEDIES = {
    Status.ITERATION_LIMIT: "Raise max_iter or loosen tol.",
    Status.STALLED: (
        "The residuals no longer fall. The tolerance may be finer than rounding allows (loosen"
        " tol, or use float64), the penalty may be far off, or the objective has no minimum."
        " Nonconvex blocks on noisy data need a SquaredNorm block to take the noise."
    ),
    Status.DIVERGED: (
        "The iterates grow without bound. Leave the method to `solve`, or see what `certify`"
        " says about this one."
    ),
    Status.INFEASIBLE: (
        "No point satisfies the constraint, and `certificate` proves it. Check rhs, the operators"
        " and the sets."
    ),
    Status.UNBOUNDED: (
        "The objective falls without end along the direction in `certificate`. Look for a missing"
        " bound or a wrong sign."
    ),
    Status.INTERRUPTED: "The result is the last iterate.",
}


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Warn at the caller's line, however deep in this package the cause lies."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("blockadmm."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
