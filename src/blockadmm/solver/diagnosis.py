"""Finding out whether a problem that resists has no solution.

The least violation of the constraint over the domains gives the direction that proves a problem
infeasible. The steepest ray of the objective, far from the data, proves it unbounded.
"""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, epsilon, norm
from blockadmm.engine.scaling.units import Conditioned
from blockadmm.engine.state import Iterate
from blockadmm.engine.status import Status
from blockadmm.engine.verdict.certificates import (
    descends,
    is_unrestricted,
    separates,
)
from blockadmm.engine.verdict.residuals import ratio
from blockadmm.functions.composite import Composite
from blockadmm.problem import Block, Problem
from blockadmm.solver.searches import Search, least_violation, steepest_ray


class Finding(NamedTuple):
    """A status with its proof, and the blocks that go with it, all in the user's units.

    `residual` is the blocks' violation over the terms of the constraint.
    """

    status: Status
    certificate: Array | dict[str, Array]
    blocks: dict[str, Array] | None
    residual: float


class Diagnosis:
    """Called with a budget of iterations, it gives the status that it can prove within those.

    The searches start from no iterate of the run, so a resumed run finds the same.
    """

    def __init__(self, conditioned: Conditioned, tol: float) -> None:
        self._tol, self._residual = tol, 1.0
        self._conditioned, self._problem = conditioned, conditioned.problem
        self._searches: dict[str, Search] = {}
        self._feasible: dict[str, Array] | None = None
        self._ray: Mapping[str, Array] | None = None
        self.finding: Finding | None = None

    def __call__(self, budget: int) -> Status | None:
        with np.errstate(all="ignore"):
            self.finding = self.finding or self._infeasible(budget) or self._unbounded(budget)
        return self.finding and self.finding.status

    def _infeasible(self, budget: int) -> Finding | None:
        problem, conditioned = self._problem, self._conditioned
        if self._feasible is not None or self._solvable:
            return None
        if "least" not in self._searches:
            self._searches["least"] = least_violation(problem)
        while (blocks := self._searches["least"].more(budget)) is not None:
            violation, direction = (
                norm(problem.residual(blocks)),
                self._searches["least"].multiplier,
            )
            terms = max(
                norm(problem.rhs), *(norm(b.operator(blocks[b.name])) for b in problem.blocks)
            )
            rounding = 100 * epsilon(problem.dtype) * terms + 8 * conditioned.grain
            self._residual = ratio(violation, terms)
            if violation <= max(self._tol * terms, rounding):
                self._feasible = blocks
                return None
            if separates(problem, blocks, direction):
                proof = conditioned.rows(direction)
                shown = self._shown(blocks) if problem.convex else None
                return Finding(
                    Status.INFEASIBLE, np.asarray(proof / norm(proof)), shown, self._residual
                )
        return None

    def _unbounded(self, budget: int) -> Finding | None:
        problem = self._problem
        if self._feasible is None or not self._may_fall:
            return None
        if "ray" not in self._searches:
            self._searches["ray"] = steepest_ray(problem)
        steepest = self._searches["ray"].scale
        while (ray := self._searches["ray"].more(budget)) is not None:
            if max(b.size * norm(ray[b.name]) for b in problem.blocks) <= 1e-14 * steepest:
                self._searches["ray"].ended = True
            elif descends(problem, self._feasible, ray, steepest):
                proof = self._conditioned.directions(ray)
                length = norm(np.array([norm(d) for d in proof.values()]))
                unit = {name: np.asarray(d / length) for name, d in proof.items()}
                return Finding(Status.UNBOUNDED, unit, self._shown(self._feasible), self._residual)
        return None

    @functools.cached_property
    def _solvable(self) -> bool:
        # A block that is finite everywhere and reaches every direction makes up for the others.
        free = (b for b in self._problem.blocks if b.operator.spectrum.row_lower > 0)
        return not self._may_fall and any(is_unrestricted(b.function) for b in free)

    @functools.cached_property
    def _may_fall(self) -> bool:
        floored = all(b.function.traits.bounded_below for b in self._problem.blocks)
        return self._problem.convex and not floored

    def _shown(self, blocks: Mapping[str, Array]) -> dict[str, Array]:
        own = {name: np.asarray(x, self._problem.dtype) for name, x in blocks.items()}
        return dict(self._conditioned.outward(Iterate(own)).blocks)


def require_domains(problem: Problem) -> None:
    """Raise a ValueError for a Composite that is infinite everywhere."""
    for block in problem.blocks:
        if (
            isinstance(own := block.function, Composite)
            and not is_unrestricted(own.function)
            and (own.within or not own.operator.spectrum.row_lower)
        ):
            image = np.zeros(own.operator(np.zeros(problem.shapes[block.name])).shape)
            shape = problem.shapes[block.name] or None
            parts = Block("x", own.domain, own.operator, shape=shape), Block("y", own.function, -1)
            if Diagnosis(Conditioned(Problem(parts, image)), 1e-9)._infeasible(1000):
                raise ValueError(
                    f"block {block.name!r} can take no value: its operator maps no point of"
                    f" {own.domain!r} to where {own.function!r} is finite"
                )
