"""What the sparse regressions return."""

from dataclasses import dataclass

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.solver.solution import Outcome


@dataclass(frozen=True, eq=False, repr=False)
class Regression:
    """Sparse coefficients, with exact zeros.

    Attributes:
        coef: One entry, or one row, for each column of A.
        intercept: 0 unless one was fitted.
        weight: The penalty's weight; None for a constraint on the rows.
        solution: The last run, with its status, objective and history.
    """

    coef: Array
    intercept: float | complex
    weight: float | None
    solution: Outcome

    def __repr__(self) -> str:
        used = np.count_nonzero(self.coef.reshape(len(self.coef), -1).any(axis=1))
        return (
            f"<Regression with {used} of {len(self.coef)} nonzero; {self.solution.status}"
            f" after {self.solution.iterations} iterations>"
        )
