"""The general stepper, which runs any Problem."""

import threading
from abc import abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from blockadmm._base.arrays import Array, flatten, norm, real_type, unflatten
from blockadmm.engine.methods.anderson import Anderson
from blockadmm.engine.scaling.units import Conditioned
from blockadmm.engine.state import Iterate, Measurement, Stepper
from blockadmm.engine.verdict.residuals import Meter, Update
from blockadmm.engine.verdict.translated import TranslatingMeter
from blockadmm.problem import Problem


class Point(NamedTuple):
    """An iterate with the images A_i·x_i of its constrained blocks, and its residual."""

    blocks: dict[str, Array]
    images: dict[str, Array]
    residual: Array
    multiplier: Array


class GeneralStepper(Stepper):
    """What all methods share. A sweep makes new arrays, so Ctrl-C never leaves half an iterate."""

    SAVED = {
        "point": "point",
        "before": "_before",
        "ahead": "_ahead",
        "penalty": "_penalty",
        "scale": "scale",
        "meter": "_meter",
        "anderson": "_anderson",
    }

    problem: Problem
    _meter: Meter

    def __init__(self, problem: Problem, start: Iterate, anderson: int = 0) -> None:
        assert start.multiplier is not None
        self.problem, self.dtype = problem, problem.dtype
        self.point = self._before = self.point_at(dict(start.blocks), start.multiplier)
        self.scale = start.scale
        self._anderson = Anderson(anderson) if anderson else None
        self._ahead, self._penalty = self.point, 0.0

    def judged_in(self, conditioned: Conditioned) -> Self:
        """Set the units of the residuals. The stepper runs on either of the two problems."""
        images = self.point.images
        if self.problem is conditioned.problem:
            size = max([self.scale, *map(norm, images.values())])
            self._meter = Meter(conditioned, size)
        else:
            size = max([self.scale, *(norm(conditioned.image(*pair)) for pair in images.items())])
            self._meter = TranslatingMeter(conditioned, size)
        self.scale = self._meter.scale
        return self

    @abstractmethod
    def sweep(self, point: Point, penalty: float) -> tuple[Point, dict[str, Update]]:
        """One iteration from `point`, with the last update of each block."""

    def state_vector(self, point: Point, penalty: float) -> Array:
        """What the next sweep depends on, linear in the point and in the method's own metric."""
        raise NotImplementedError

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        if penalty != self._penalty:
            self.restart()
        point, updates = self.sweep(self._ahead, penalty)
        measurement = self._meter.measure(
            updates, point.images, point.residual, point.multiplier, penalty
        )
        ahead = point if self._anderson is None else self._extrapolated(point, penalty)
        self._before, self.point, self._ahead = self.point, point, ahead
        self._penalty, self.scale = penalty, self._meter.scale
        return [measurement]

    def restart(self) -> None:
        """Drop the extrapolation, because the iteration that it was fitted to has changed."""
        self._ahead = self.point
        if self._anderson is not None:
            self._anderson.forget()

    def _extrapolated(self, point: Point, penalty: float) -> Point:
        """Where the next sweep starts. What users see is always the result of a true sweep."""
        assert self._anderson is not None
        change = self.state_vector(point, penalty) - self.state_vector(self._ahead, penalty)
        parts = [*point.blocks.values(), point.multiplier]
        result = flatten(parts)
        # The weights are real, so complex numbers count as pairs of real ones.
        proposal = self._anderson.propose(*(v.view(real_type(v.dtype)) for v in (result, change)))
        if proposal is None:
            return point
        *blocks, multiplier = unflatten(proposal.view(result.dtype), parts)
        return self.point_at(dict(zip(point.blocks, blocks, strict=True)), multiplier)

    def current(self) -> Iterate:
        return Iterate(self.point.blocks, self.point.multiplier, scale=self.scale)

    def previous(self) -> Iterate:
        return Iterate(self._before.blocks, self._before.multiplier)

    def point_at(self, blocks: dict[str, Array], multiplier: Array) -> Point:
        """The point of these blocks and this multiplier."""
        tied = (block.name for block in self.problem.blocks if block.constrained)
        images = {name: self.image(name, blocks[name]) for name in tied}
        return Point(blocks, images, self.residual(images), multiplier)

    def image(self, name: str, x: Array) -> Array:
        """A_i·x in the problem's type."""
        return np.asarray(self.problem[name].operator(x), self.dtype)

    def residual(self, images: dict[str, Array]) -> Array:
        """Σ A_i·x_i − rhs, summed afresh so that rounding does not pile up."""
        total = np.array(-self.problem.rhs)
        for image in images.values():
            total += image
        return total
