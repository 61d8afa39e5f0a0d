"""The first iterate of a run."""

import dataclasses
from collections.abc import Collection, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape
from blockadmm.engine.state import Iterate
from blockadmm.problem import Problem

Start: TypeAlias = "Iterate | Mapping[str, ArrayLike] | None"


def first_iterate(problem: Problem, start: Any, positive: Collection[str] = ()) -> Iterate:
    """Copies of what `start` gives, in the problem's type and shapes.

    The rest starts at 0, or at 1 for the blocks that must stay `positive`.
    """
    if start is None or isinstance(start, Mapping):
        start = Iterate(start or {})
    if not (hasattr(start, "blocks") and hasattr(start, "multiplier")):
        raise TypeError("start must be a Solution, an Iterate or a dict of blocks by name")
    problem.require_names("start", start.blocks)

    def fitted(name: str, value: Any, shape: Shape) -> Array:
        checked = checks.finite_numbers if problem.dtype.kind == "c" else checks.finite_floats
        array = checked(f"the start of {name}", 0.0 if value is None else value)
        if array.shape != shape and array.size > 1:
            raise ValueError(f"the start of {name} has shape {array.shape}, not {shape}")
        array = array.reshape(()) if array.size == 1 else array
        return np.array(np.broadcast_to(array, shape), problem.dtype, order="C")

    blocks = {
        name: fitted(repr(name), start.blocks.get(name, float(name in positive)), shape)
        for name, shape in problem.shapes.items()
    }
    if bad := [name for name in positive if blocks[name].min() <= 0]:
        raise ValueError(f"the start of {bad[0]!r} must be positive, for its Bregman distance")
    multiplier = fitted("the multiplier", start.multiplier, problem.rhs.shape)
    return Iterate(blocks, multiplier, scale=getattr(start, "scale", 0.0))


def with_slacks(problem: Problem, start: Any) -> Any:
    """A start of the problem as one of its stacked form."""
    if start is None or not problem.stacked.slacks:
        return start
    blocks = problem.completed(first_iterate(problem.stacked, start).blocks)
    slacks = {name: blocks[name] for name in problem.stacked.slacks}
    if isinstance(start, Mapping):
        return {**start, **slacks}
    return dataclasses.replace(start, blocks={**start.blocks, **slacks})
