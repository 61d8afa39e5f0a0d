"""Several constraints as one equation, which is what the engine and the theorems see."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array, flatten
from blockadmm.functions.sets import Box
from blockadmm.operators.base import Operator
from blockadmm.operators.basic import Identity, Scaling
from blockadmm.operators.stack import Rows, laid_out, stacked
from blockadmm.problem.block import Block
from blockadmm.problem.constraint import Constraint, resolved


class Stacking:
    """Each inequality gets a slack block, which equals its left side and has its bound.

    As a term of the equation, a loose bound would dwarf the rows that matter.

    Attributes:
        blocks: The given blocks with their operators in the stack, and then the slacks.
        sides: All right-hand sides.
        rhs: The same with 0 for the inequalities.
        rows: The place of each constraint in it.
        slacks: The place of each slack block.
    """

    def __init__(self, blocks: Sequence[Block], constraints: Sequence[Constraint]) -> None:
        if strangers := [c for c in constraints if not isinstance(c, Constraint)]:
            raise TypeError(f"constraints must be Constraint objects, not {strangers[0]!r}")
        if busy := [b.name for b in blocks if not isinstance(b.operator, Identity)]:
            raise ValueError(
                f"block {busy[0]!r} has an operator, but the problem has constraints: put the"
                " operator in one of those"
            )
        shapes, found = resolved(blocks, constraints)
        image, self.rows = laid_out([constraint.shape for constraint in found])
        if len(found) == 1 and found[0].shape:
            image = found[0].shape
        self.rhs = np.zeros(image, _common_type([c.rhs for c in constraints]))
        self.sides = self.rhs.copy()
        parts: dict[str, list[tuple[Operator, Rows]]] = {name: [] for name in shapes}
        functions = {block.name: block.function for block in blocks}
        self.slacks: dict[str, Rows] = {}
        for k, (constraint, own, rows) in enumerate(
            zip(constraints, found, self.rows, strict=True)
        ):
            rows.of(self.sides)[...] = constraint.rhs
            for name, operator in own.operators.items():
                parts[name].append((operator, rows))
            if constraint.sense == "==":
                rows.of(self.rhs)[...] = constraint.rhs
                continue
            name, bound = f"slack {k}", constraint.rhs.real.copy()
            while name in shapes:
                name += "'"
            functions[name] = Box(upper=bound) if constraint.sense == "<=" else Box(lower=bound)
            shapes[name], parts[name], self.slacks[name] = rows.shape, [(Scaling(-1), rows)], rows
        self.blocks = []
        for name, shape in shapes.items():
            whole: Any = 0
            if parts[name]:
                alone = len(found) == 1 and image == found[0].shape
                whole = parts[name][0][0] if alone else stacked(parts[name], shape, image)
            self.blocks.append(Block(name, functions[name], whole, shape=shape))
        self._terms = [(a, shapes[name]) for own in found for name, a in own.operators.items()]
        self._sides = [constraint.rhs for constraint in constraints]
        self._print = self._fingerprint()

    def has_changed(self) -> bool:
        """Whether the caller has changed an array that the stack holds a copy of."""
        for operator, _ in self._terms:
            operator._refresh()
        return not np.array_equal(self._print, self._fingerprint())

    def _fingerprint(self) -> Array:
        random = np.random.default_rng(0)
        images = (operator(np.asarray(random.random(shape))) for operator, shape in self._terms)
        return flatten([*self._sides, *images])

    def completed(self, blocks: Mapping[str, Any]) -> dict[str, Array]:
        """These blocks, with the slacks that fit them best."""
        given = [b for b in self.blocks if b.name not in self.slacks and b.constrained]
        left = sum((b.operator(np.asarray(blocks[b.name])) for b in given), -self.rhs)
        slacks = (b for b in self.blocks if b.name in self.slacks)
        return {**blocks} | {
            b.name: b.function.prox(self.slacks[b.name].of(left), 1) for b in slacks
        }


def _common_type(sides: Sequence[Array]) -> np.dtype[Any]:
    """A plain number has no say in the precision, unless all are such."""
    arrays = [side for side in sides if side.ndim] or list(sides)
    return np.result_type(*arrays, *(np.complex64 for side in sides if side.dtype.kind == "c"))
