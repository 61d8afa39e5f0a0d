"""A variable, with its function and its operator."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Shape
from blockadmm.functions.base import Function, as_function
from blockadmm.operators.base import Operator
from blockadmm.operators.basic import Scaling
from blockadmm.operators.matrix import as_operator


@dataclass(frozen=True, init=False, eq=False)
class Block:
    """One variable x, with its term f(x) in the objective and A·x in the constraint.

    Args:
        name: The key of this block in orders, starts and solutions.
        function: f, from `blockadmm.functions` or your own.
        operator: A. None is the identity; otherwise a number, a dense or sparse matrix, a SciPy
            LinearOperator or one of `blockadmm.operators`.
        shape: The shape of x, where it does not follow from the operator and the right-hand side.
    """

    name: str
    function: Function
    operator: Operator
    shape: Shape | None

    def __init__(
        self, name: str, function: Any, operator: Any = None, *, shape: int | Shape | None = None
    ) -> None:
        if not isinstance(name, str):
            raise TypeError(f"the name of a block must be a string, not {name!r}")
        try:
            if shape is not None:
                shape = tuple(checks.count("shape", n) for n in np.atleast_1d(shape))
            own = as_function(function)
            fields = name, own, as_operator(operator, shape or flat_shape(own, operator)), shape
        except (TypeError, ValueError) as error:
            raise type(error)(f"block {name!r}: {error}") from None
        vars(self).update(zip(("name", "function", "operator", "shape"), fields, strict=True))

    @functools.cached_property
    def size(self) -> float:
        """‖A‖, the unit of this block in the constraint; 1 if it is not in it."""
        return math.sqrt(self.operator.spectrum.upper) or 1.0

    @functools.cached_property
    def constrained(self) -> bool:
        """Whether the block appears in the constraint."""
        return not (isinstance(self.operator, Scaling) and self.operator.factor == 0)


def flat_shape(function: Function, matrix: Any) -> Shape | None:
    """The function's own shape, if the matrix has a column for each entry of that."""
    sides: Shape = getattr(matrix, "shape", ())
    if isinstance(matrix, Operator) or len(sides) != 2:
        return None
    return shape if (shape := function.shape) and math.prod(shape) == sides[1] else None
