"""A problem in units in which no row, column or offset dwarfs the others."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, epsilon, norm, real_type, widened
from blockadmm.engine.scaling.equilibrium import equilibrium
from blockadmm.engine.scaling.offsets import offsets
from blockadmm.engine.state import Iterate
from blockadmm.functions.base import Traits
from blockadmm.functions.composite import Composite
from blockadmm.functions.restated import restated
from blockadmm.functions.sets import Box
from blockadmm.functions.tilted import Tilted
from blockadmm.operators.weighted import weighted
from blockadmm.problem import Block, Coupling, LinearCoupling, Problem

# What the offsets leave under this share of themselves is the error of finding them.
_EXPLAINED = 1e-11
# The residuals' floors and tolerances reach down to about the reciprocal of this.
_ABOVE_ROUNDING = 1e13


class Units(NamedTuple):
    """The constraint is multiplied by `rows`, and a block is scales·z + origin."""

    rows: Array | None
    scales: dict[str, Array]
    origins: dict[str, Array]

    @classmethod
    def unchanged(cls) -> "Units":
        """The user's own."""
        return cls(None, {}, {})


class Conditioned:
    """The `given` problem and the same `problem` in `units`, by default the best ones.

    Attributes:
        plain: Whether the two are the same.
        grain: The rounding that the offsets leave in the constraint.
        least: The size that stands in for the terms, if the offsets leave nothing of them.
    """

    def __init__(self, given: Problem, units: Units | None = None) -> None:
        self.given, self.problem, self.grain, self.least = given, given, 0.0, 0.0
        if units is None:
            rows, scales = equilibrium(given)
            rows = rows.astype(real := real_type(given.dtype))
            scales = {name: scale.astype(real) for name, scale in scales.items()}
            units = Units(rows if (rows != 1).any() else None, scales, {})
            level = _restated(given, units)
            found = offsets(level, given.slacks).items()
            origins = {n: np.asarray(x * scales.get(n, 1), given.dtype) for n, x in found}
            self.problem = level
            units = units._replace(origins=origins)
        else:
            self.problem = _restated(given, units._replace(origins={}))
        self.units, self.plain = units, units.rows is None and not (units.scales or units.origins)
        self._images: dict[str, Array] = {}
        if units.origins:
            self._remove_offsets()

    def _remove_offsets(self) -> None:
        level, units = self.problem, self.units
        points = {
            n: widened(np.asarray(x / units.scales.get(n, 1))) for n, x in units.origins.items()
        }
        self._images = {name: level[name].operator(x) for name, x in points.items()}
        size, unit = sum(map(norm, [level.rhs, *self._images.values()])), epsilon(level.dtype)
        rhs, self.grain = np.asarray(level.rhs - sum(self._images.values())), unit * size
        if norm(rhs) <= max(4 * unit, _EXPLAINED) * size:
            self.least = min(_ABOVE_ROUNDING * unit, 1) * size
        rhs = rhs * (norm(rhs) > 4 * self.grain)
        self.problem = _restated(level, Units(None, {}, points), np.asarray(rhs, level.dtype))

    def inward(self, iterate: Iterate) -> Iterate:
        """An iterate of the given problem as one of the conditioned."""
        blocks = {name: self.block(name, x) for name, x in iterate.blocks.items()}
        multiplier = iterate.multiplier
        if self.units.rows is not None and multiplier is not None:
            multiplier = np.asarray(multiplier / self.units.rows)
        return Iterate(blocks, multiplier, scale=iterate.scale)

    def outward(self, iterate: Iterate) -> Iterate:
        """The reverse."""
        blocks = self.directions(iterate.blocks)
        for name, origin in self.units.origins.items():
            blocks[name], function = np.asarray(blocks[name] + origin), self.given[name].function
            while type(function) is Tilted and not function.shift.any():
                function = function.inner
            domain = function.domain if isinstance(function, Composite) else function
            if isinstance(domain, Box):
                # The sum may round to just outside.
                blocks[name] = np.asarray(domain.project(blocks[name]), blocks[name].dtype)
        multiplier = None if iterate.multiplier is None else self.rows(iterate.multiplier)
        return Iterate(blocks, multiplier, scale=iterate.scale)

    def block(self, name: str, x: Array) -> Array:
        """One block of the given problem as that of the conditioned."""
        return np.asarray((x - self.units.origins.get(name, 0)) / self.units.scales.get(name, 1))

    def image(self, name: str, image: Array) -> Array:
        """The same for its term in the constraint."""
        return np.asarray(self.rows(image) - self._images.get(name, 0))

    def rows(self, values: Array) -> Array:
        """Values times the factors of the rows: a residual inward, or a multiplier outward."""
        return values if self.units.rows is None else np.asarray(values * self.units.rows)

    def directions(self, blocks: Mapping[str, Array]) -> dict[str, Array]:
        """Values times the scales of the blocks: a move outward, or a gradient inward."""
        scales = self.units.scales
        return {n: np.asarray(x * scales[n]) if n in scales else x for n, x in blocks.items()}


def _restated(problem: Problem, units: Units, rhs: Array | None = None) -> Problem:
    if units.rows is None and not (units.scales or units.origins):
        return problem
    real = real_type(problem.dtype)
    rows = np.ones(problem.rhs.shape, real) if units.rows is None else units.rows
    scales = {n: units.scales.get(n, np.ones(s, real)) for n, s in problem.shapes.items()}
    blocks = []
    for block in problem.blocks:
        scale, operator = scales[block.name], block.operator
        origin = units.origins.get(block.name, np.zeros(scale.shape))
        if block.constrained:
            operator = weighted(operator, scale.shape, rows, scale)
        function = restated(block.function, scale, origin)
        blocks.append(Block(block.name, function, operator, shape=scale.shape or None))
    rhs = np.asarray(problem.rhs * rows) if rhs is None else rhs
    return Problem(
        blocks, rhs, coupling=problem.coupling and _coupling(problem.coupling, units, scales)
    )


def _coupling(tie: Coupling, units: Units, scales: dict[str, Array]) -> Coupling:
    if not isinstance(tie, LinearCoupling):
        return _Moved(tie, units.origins) if units.origins else tie
    terms = (c(units.origins.get(n, np.zeros(scales[n].shape))) for n, c in tie.operators.items())
    image = np.asarray(sum(terms))
    rows = np.ones_like(image, next(iter(scales.values())).dtype)
    operators = {n: weighted(c, scales[n].shape, rows, scales[n]) for n, c in tie.operators.items()}
    return LinearCoupling(restated(tie.function, rows, image), operators)


class _Moved(Coupling):
    def __init__(self, tie: Coupling, origins: dict[str, Array]) -> None:
        self._tie, self._origins = tie, origins

    def __call__(self, blocks: Mapping[str, Array]) -> float:
        return self._tie(self._outward(blocks))

    def gradient(self, name: str, blocks: Mapping[str, Array]) -> Array:
        return self._tie.gradient(name, self._outward(blocks))

    def smoothness(self, name: str, other: str) -> float:
        return self._tie.smoothness(name, other)

    def involves(self, name: str) -> bool:
        return self._tie.involves(name)

    @property
    def traits(self) -> Traits:
        return self._tie.traits

    def _outward(self, blocks: Mapping[str, Array]) -> dict[str, Any]:
        return {name: x + self._origins.get(name, 0) for name, x in blocks.items()}
