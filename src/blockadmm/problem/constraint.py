"""One of several constraints, and the shapes that they give to the blocks."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from blockadmm._base import checks
from blockadmm._base.arrays import Shape, read_only
from blockadmm.operators.base import Operator
from blockadmm.operators.basic import Scaling
from blockadmm.operators.matrix import Matrix, as_operator, image_shape
from blockadmm.problem.block import Block, flat_shape

_SENSES = "==", "<=", ">="


class Constraint:
    """Σ operators[name]·x_name compared with `rhs`, entry by entry.

    Args:
        operators: For each block that takes part, a number, a matrix or an operator. A vector is a
            row, unless the constraint has as many rows as the vector has entries.
        rhs: The right-hand side, or one number for all its entries. Infinity lifts an inequality.
        sense: "==", "<=" or ">=".
    """

    def __init__(
        self, operators: Mapping[str, Any], rhs: ArrayLike = 0.0, sense: str = "=="
    ) -> None:
        if not isinstance(operators, Mapping):
            raise TypeError("operators must map the names of blocks to operators, as in {'x': A}")
        if not operators:
            raise ValueError("operators is empty: name the blocks that the constraint ties")
        if isinstance(rhs, str):
            raise TypeError(f"rhs must be numbers, not {rhs!r}: the sense comes after it")
        if not isinstance(sense, str) or sense not in _SENSES:
            raise ValueError(f'sense must be "==", "<=" or ">=", not {sense!r}')
        self.operators, self.sense = dict(operators), sense
        self.rhs = read_only(checks.numbers("rhs", rhs))
        unlimited = {"<=": math.inf, ">=": -math.inf}.get(sense, 0)
        checks.finite_numbers(
            "rhs", np.where(self.rhs == unlimited, 0, self.rhs) if unlimited else rhs
        )

    def __repr__(self) -> str:
        return f"<Constraint on {', '.join(map(str, self.operators))}: {self.sense}>"


class Resolved(NamedTuple):
    """A constraint's operators, and the shape that all their images have."""

    operators: dict[str, Operator]
    shape: Shape


def resolved(
    blocks: Sequence[Block], constraints: Sequence[Constraint]
) -> tuple[dict[str, Shape], list[Resolved]]:
    """The shape of each block, and each constraint in those. An error names what does not fit."""
    given = {block.name: (1,) if block.shape == () else block.shape for block in blocks}
    shapes = {name: shape for name, shape in given.items() if shape is not None}
    functions, names = {block.name: block.function for block in blocks}, tuple(given)
    terms: dict[tuple[int, str], Operator] = {}
    # What these stand for depends on the shape of their constraint.
    vectors, numbers = {}, {}
    for k, constraint in enumerate(constraints):
        for name, value in constraint.operators.items():
            if name not in given:
                raise ValueError(f"constraint {k} names {name!r}, but the blocks are {names}")
            with _about(k, name):
                if not isinstance(value, Operator) and _is_vector(value):
                    terms[k, name], vectors[k, name] = Matrix(value), np.asarray(value)
                    continue
                terms[k, name] = own = as_operator(
                    value, given[name] or flat_shape(functions[name], value)
                )
                if given[name] == (1,) and isinstance(own, Scaling):
                    numbers[k, name] = own
    images = {k: c.rhs.shape for k, c in enumerate(constraints) if c.rhs.ndim}
    ambiguous = vectors | numbers
    plain = {place: operator for place, operator in terms.items() if place not in ambiguous}

    # What the data say comes first, then what a function suggests, and last what an operator does.
    _spread(plain, shapes, images)
    for block in blocks:
        if (hint := block.function.shape) is not None and block.name not in shapes:
            shapes[block.name] = hint
            _spread(plain, shapes, images)
    for (k, _), operator in plain.items():
        if (hint := operator.output_shape) is not None and k not in images:
            images[k] = hint
            _spread(plain, shapes, images)
    for (k, name), vector in vectors.items():
        column = images[k][:1] == vector.shape if k in images else shapes.get(name) == (1,)
        shape = shapes.get(name, ())
        whole = len(shape) > 1 and math.prod(shape) == len(vector) != shape[0]
        plain[k, name] = (
            terms[k, name] if column else Matrix(vector[None], shape if whole else None)
        )
        images.setdefault(k, image_of(plain[k, name], shapes.get(name), k, name))
        _spread(plain, shapes, images)
    for (k, name), number in numbers.items():
        many = len(image := images.setdefault(k, (1,))) == 1 and image[0] > 1
        plain[k, name] = Matrix(np.full(image, number.factor)) if many else number
        _spread(plain, shapes, images)

    if unknown := [name for name in names if name not in shapes]:
        raise ValueError(f"nothing gives the shape of block {unknown[0]!r}: give it shape=")
    for (k, name), operator in plain.items():
        if (found := image_of(operator, shapes[name], k, name)) != images[k]:
            raise ValueError(
                f"constraint {k} has shape {images[k]}, but its term of block {name!r}, which has"
                f" shape {shapes[name]}, has shape {found}"
            )
    return {name: shapes[name] for name in names}, [
        Resolved({name: plain[k, name] for name in constraint.operators}, images[k])
        for k, constraint in enumerate(constraints)
    ]


def image_of(operator: Operator, shape: Shape | None, k: int, name: str) -> Shape:
    """The shape of a term of constraint `k`; the operator's own, if the block's is not known."""
    with _about(k, name):
        return (operator.output_shape or ()) if shape is None else image_shape(operator, shape)


def _spread(
    terms: Mapping[tuple[int, str], Operator], shapes: dict[str, Shape], images: dict[int, Shape]
) -> None:
    """Carry known shapes through the operators, both ways, until none is new."""
    known = -1
    while known < (known := len(shapes) + len(images)):
        for (k, name), operator in terms.items():
            if name in shapes and k not in images:
                images[k] = image_of(operator, shapes[name], k, name)
            elif k in images and name not in shapes:
                with _about(k, name):
                    shapes[name] = operator.input_shape(images[k])


def _is_vector(value: Any) -> bool:
    return len(value.shape if hasattr(value, "shape") else np.shape(value)) == 1


@contextmanager
def _about(k: int, name: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise type(error)(f"constraint {k}, block {name!r}: {error}") from None
