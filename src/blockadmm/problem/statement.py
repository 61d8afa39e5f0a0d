"""Block and Problem."""

import functools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, read_only
from blockadmm.functions.base import Function, as_function
from blockadmm.operators.base import Operator
from blockadmm.operators.basic import Scaling
from blockadmm.operators.matrix import as_operator, image_shape, require_sound
from blockadmm.problem.coupling import Coupling, LinearCoupling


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
            fields = name, as_function(function), as_operator(operator, shape), shape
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


class Problem:
    """Minimise Σ f_i(x_i) + H(x) subject to Σ A_i·x_i = rhs.

    Args:
        blocks: The blocks, in their default order.
        rhs: The right-hand side, or one number for all its entries. The problem is solved in
            float32 if this is float32. None drops the constraint.
        coupling: The smooth term H, if there is one.
    """

    def __init__(
        self,
        blocks: Iterable[Block],
        rhs: ArrayLike | None = 0.0,
        *,
        coupling: Coupling | None = None,
    ) -> None:
        self.blocks = _checked_blocks(blocks)
        if rhs is None:
            self.blocks = tuple(map(_without_constraint, self.blocks))
        if coupling is not None and not isinstance(coupling, Coupling):
            raise TypeError("coupling must be a LinearCoupling or a subclass of Coupling")
        self.coupling = coupling
        self.rhs: Array = read_only(checks.finite_floats("rhs", 0.0 if rhs is None else rhs))
        if self.rhs.ndim == 0:
            self.rhs = np.broadcast_to(self.rhs, _constraint_shape(self.blocks))
        if not any(block.constrained for block in self.blocks) and self.rhs.any():
            raise ValueError("every operator is 0, so no point gives this rhs; pass rhs=None")
        self.shapes = {block.name: _block_shape(block, self.rhs.shape) for block in self.blocks}
        if coupling is not None:
            try:
                coupling.check_shapes(self.shapes)
            except ValueError as error:
                raise ValueError(f"the coupling does not fit: {error}") from None
        self._by_name = {block.name: block for block in self.blocks}

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the blocks, in their default order."""
        return tuple(self.shapes)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The float type of every iterate."""
        return self.rhs.dtype

    @property
    def convex(self) -> bool:
        """Whether every function, and the coupling, is known to be convex."""
        tie = self.coupling is None or self.coupling.traits.convex
        return tie and all(block.function.traits.convex for block in self.blocks)

    def __getitem__(self, name: str) -> Block:
        return self._by_name[name]

    def refresh(self) -> None:
        """Take up changes to the operators' arrays, and drop what was cached of the old ones."""
        parts: list[Function | Operator] = []
        for block in self.blocks:
            parts += block.function, block.operator
            vars(block).pop("size", None)
        if isinstance(self.coupling, LinearCoupling):
            parts += self.coupling.function, *self.coupling.operators.values()
        for part in {id(part): part for part in parts}.values():
            part._refresh()

    def require_names(self, what: str, names: Iterable[str]) -> None:
        """Raise a ValueError if `what` names something that is no block."""
        if unknown := [name for name in names if name not in self.shapes]:
            raise ValueError(f"{what} names {unknown[0]!r}, but the blocks are {self.names}")

    def tie_smoothness(self, name: str, other: str) -> float:
        """The Lipschitz constant of H's gradient for `name`, as a function of `other`."""
        tie = self.coupling
        if tie is None or not (tie.involves(name) and tie.involves(other)):
            return 0.0
        return checks.nonnegative("the coupling's smoothness", tie.smoothness(name, other))

    def joint_smoothness(self, name: str) -> float:
        """A curvature for this block that bounds H when all blocks move at once."""
        if self.coupling is None:
            return 0.0
        return sum(self.tie_smoothness(name, other) for other in self.names)

    def objective(self, blocks: Mapping[str, Array]) -> float:
        """Σ f_i(x_i) + H(x)."""
        tie = 0.0 if self.coupling is None else self.coupling(blocks)
        return float(tie + sum(block.function(blocks[block.name]) for block in self.blocks))

    def residual(self, blocks: Mapping[str, Array]) -> Array:
        """Σ A_i·x_i − rhs."""
        return sum((b.operator(blocks[b.name]) for b in self.blocks if b.constrained), -self.rhs)

    def __repr__(self) -> str:
        terms = ", ".join(f"{block.name}: {block.function!r}" for block in self.blocks[:8])
        more = f", and {len(self.blocks) - 8} more" if len(self.blocks) > 8 else ""
        return f"<Problem {terms}{more}; rhs of shape {self.rhs.shape}>"


def require_problem(problem: object) -> Problem:
    """`problem`, if it is one."""
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    return problem


def _checked_blocks(given: Iterable[Block]) -> tuple[Block, ...]:
    blocks = (given,) if isinstance(given, Block) else tuple(given)
    if not blocks:
        raise ValueError("blocks is empty: a problem needs at least one block")
    if strangers := [block for block in blocks if not isinstance(block, Block)]:
        raise TypeError(f"blocks must be Block(name, function) objects, not {strangers[0]!r}")
    name, times = Counter(block.name for block in blocks).most_common(1)[0]
    if times > 1:
        raise ValueError(f"{times} blocks are named {name!r}")
    return blocks


def _without_constraint(block: Block) -> Block:
    if block.constrained and not (
        isinstance(block.operator, Scaling) and block.operator.factor == 1
    ):
        raise ValueError(f"block {block.name!r} has an operator, but rhs=None means no constraint")
    shape = block.function.shape if block.shape is None else block.shape
    if shape is None:
        raise ValueError(f"block {block.name!r} needs shape=, since there is no rhs to give it")
    return Block(block.name, block.function, 0, shape=shape)


def _constraint_shape(blocks: tuple[Block, ...]) -> Shape:
    """The shape that a scalar right-hand side stands for."""
    tied = [block for block in blocks if block.constrained]
    hints = [(b, b.shape) for b in tied] + [(b, b.function.shape) for b in tied]
    for block, shape in hints:
        if shape is not None:
            try:
                return image_shape(block.operator, shape)
            except ValueError as error:
                raise ValueError(f"block {block.name!r}: {error}") from None
    return next((shape for b in tied if (shape := b.operator.output_shape) is not None), ())


def _block_shape(block: Block, rhs_shape: Shape) -> Shape:
    try:
        if block.constrained:
            shape = block.operator.input_shape(rhs_shape)
            if block.shape not in (None, shape):
                raise ValueError(f"its shape {block.shape} should be {shape}")
        else:
            shape = (block.function.shape or rhs_shape) if block.shape is None else block.shape
    except ValueError as error:
        raise ValueError(
            f"block {block.name!r} does not fit the rhs of shape {rhs_shape}: {error}"
        ) from None
    try:
        require_sound(block.operator, shape)
    except ValueError as error:
        raise ValueError(f"block {block.name!r}: {error}") from None
    try:
        block.function.check_shape(shape)
    except ValueError as error:
        raise ValueError(
            f"block {block.name!r} has shape {shape}, which {block.function!r} cannot take: {error}"
        ) from None
    return shape
