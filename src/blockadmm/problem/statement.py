"""Problem."""

import functools
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, read_only
from blockadmm.functions.base import Function, is_built_in
from blockadmm.operators.base import Operator
from blockadmm.operators.basic import Scaling
from blockadmm.operators.matrix import image_shape, makes_complex, require_sound
from blockadmm.problem.block import Block
from blockadmm.problem.constraint import Constraint
from blockadmm.problem.coupling import Coupling, LinearCoupling
from blockadmm.problem.stacking import Stacking


class Problem:
    """Minimise Σ f_i(x_i) + H(x) subject to Σ A_i·x_i = rhs, or to several constraints.

    Args:
        blocks: The blocks, in their default order.
        rhs: The right-hand side, or one number for all its entries. The problem is solved in
            single precision if this has it. None drops the constraint.
        coupling: The smooth term H, if there is one.
        constraints: In place of `rhs` and the blocks' operators.

    If any of the data are complex, so are all blocks.
    """

    def __init__(
        self,
        blocks: Iterable[Block],
        rhs: ArrayLike | None = 0.0,
        *,
        coupling: Coupling | None = None,
        constraints: Iterable[Constraint] | None = None,
    ) -> None:
        self.blocks = _checked_blocks(blocks)
        if coupling is not None and not isinstance(coupling, Coupling):
            raise TypeError("coupling must be a LinearCoupling or a subclass of Coupling")
        self.coupling = coupling
        listed = [constraints] if isinstance(constraints, Constraint) else constraints
        self.constraints = tuple(listed or ())
        self._stacking: Stacking | None = None
        #: The blocks that stand for inequalities, in a stacked problem.
        self.slacks: tuple[str, ...] = ()
        if constraints is not None and rhs is not None and (np.ndim(rhs) or rhs != 0):
            raise ValueError("a problem with constraints has no rhs: give it to a Constraint")
        if self.constraints:
            self._stack()
        else:
            self._state(rhs if constraints is None else None)
        self._by_name = {block.name: block for block in self.blocks}

    def _state(self, rhs: ArrayLike | None) -> None:
        if rhs is None:
            self.blocks = tuple(map(_without_constraint, self.blocks))
        self.rhs: Array = read_only(checks.finite_numbers("rhs", 0.0 if rhs is None else rhs))
        if self.rhs.ndim == 0:
            self.rhs = np.broadcast_to(self.rhs, _constraint_shape(self.blocks))
        if not any(block.constrained for block in self.blocks) and self.rhs.any():
            raise ValueError("every operator is 0, so no point gives this rhs; pass rhs=None")
        self.shapes = {block.name: _block_shape(block, self.rhs.shape) for block in self.blocks}
        if self.coupling is not None:
            try:
                self.coupling.check_shapes(self.shapes)
            except ValueError as error:
                raise ValueError(f"the coupling does not fit: {error}") from None
        if self.rhs.dtype.kind == "c" or self._has_complex_parts():
            self.rhs = read_only(
                self.rhs.astype(np.result_type(self.rhs, np.complex64), copy=False)
            )
            for block in self.blocks:
                _require_complex(block, np.ones(self.shapes[block.name], self.dtype))

    def _has_complex_parts(self) -> bool:
        parts = [(b.function, b.operator, b.name) for b in self.blocks]
        if isinstance(tie := self.coupling, LinearCoupling):
            parts += [(tie.function, operator, name) for name, operator in tie.operators.items()]
        return any(f._complex or makes_complex(a, self.shapes[name]) for f, a, name in parts)

    def _stack(self) -> None:
        self._stacking = stacking = Stacking(self.blocks, self.constraints)
        self._stacked = Problem(stacking.blocks, stacking.rhs, coupling=self.coupling)
        self.rhs = read_only(stacking.sides.astype(self._stacked.dtype))
        self._stacked.slacks = tuple(stacking.slacks)
        self.shapes = {block.name: self._stacked.shapes[block.name] for block in self.blocks}
        if stacking.slacks and self.dtype.kind == "c":
            raise ValueError("complex numbers have no order, so this problem takes no inequality")

    @property
    def stacked(self) -> "Problem":
        """The same with one equation, in which each inequality has a slack block."""
        return self if self._stacking is None else self._stacked

    def completed(self, blocks: Mapping[str, Array]) -> Mapping[str, Array]:
        """These blocks, as those of the stacked problem."""
        return blocks if self._stacking is None else self._stacking.completed(blocks)

    def by_constraint(self, values: Array) -> tuple[Array, ...]:
        """Each constraint's part of an array that is shaped like `rhs`."""
        if self._stacking is not None:
            return tuple(rows.of(values) for rows in self._stacking.rows)
        return (values,) if any(block.constrained for block in self.blocks) else ()

    @functools.cached_property
    def supports(self) -> dict[str, Array]:
        """The rows in which each block takes part."""
        random = np.random.default_rng(0)
        probes = {name: np.asarray(random.uniform(1, 2, s)) for name, s in self.shapes.items()}
        blank = np.zeros(self.rhs.shape, bool)
        return {
            b.name: b.operator(probes[b.name]) != 0 if b.constrained else blank for b in self.blocks
        }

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
        vars(self).pop("supports", None)
        for block in self.blocks:
            parts += block.function, block.operator
            vars(block).pop("size", None)
        if isinstance(self.coupling, LinearCoupling):
            parts += self.coupling.function, *self.coupling.operators.values()
        for part in {id(part): part for part in parts}.values():
            part._refresh()
        if self._stacking is not None and self._stacking.has_changed():
            self._stack()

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
        """Σ A_i·x_i − rhs, with 0 where an inequality holds."""
        if self._stacking is not None:
            return self._stacked.residual(self.completed(blocks))
        return sum((b.operator(blocks[b.name]) for b in self.blocks if b.constrained), -self.rhs)

    def __repr__(self) -> str:
        terms = ", ".join(f"{block.name}: {block.function!r}" for block in self.blocks[:8])
        more = f", and {len(self.blocks) - 8} more" if len(self.blocks) > 8 else ""
        count = len(self.constraints)
        tied = (
            f"{count} constraint{'s' * (count > 1)}" if count else f"rhs of shape {self.rhs.shape}"
        )
        return f"<Problem {terms}{more}; {tied}>"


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


def _require_complex(block: Block, probe: Array) -> None:
    try:
        if is_built_in(block.function) and not block.function._opaque:
            block.function(probe)
    except TypeError:
        raise TypeError(
            f"block {block.name!r}: the problem is complex, but {block.function!r} takes only"
            " real numbers"
        ) from None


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
            + ". If the operator acts on it flattened, give shape="
            * (len(shape) == 1 and "matrix" in str(error))
        ) from None
    return shape
