"""Proximal Jacobi ADMM, after Deng, Lai, Peng and Yin."""

from dataclasses import dataclass

import numpy as np

from blockadmm._base import checks
from blockadmm.engine.methods.general import GeneralStepper, Point
from blockadmm.engine.methods.schedules import Schedule, as_schedule
from blockadmm.engine.state import Iterate
from blockadmm.engine.steps.prox import plain_proxes
from blockadmm.engine.steps.smooth import Smooth
from blockadmm.engine.verdict.residuals import Update
from blockadmm.problem import Problem

_MARGIN = 1.01


@dataclass(frozen=True)
class JacobiADMM:
    """Update all blocks from the old values, each linearised with η > βN‖A‖²/(2 − τ).

    It converges on every convex problem, slowly, and needs only products with the operators.
    """

    penalty: float | Schedule = 1.0
    dual_step: float = 1.0

    def __post_init__(self) -> None:
        as_schedule(self.penalty)
        if checks.positive("dual_step", self.dual_step) >= 2:
            raise ValueError(f"dual_step must be under 2, not {self.dual_step:g}")


class JacobiStepper(GeneralStepper):
    """Runs `JacobiADMM`. A coupling is linearised too."""

    SAVED = {**GeneralStepper.SAVED, "cores": "_proxes"}

    def __init__(self, problem: Problem, method: JacobiADMM, start: Iterate) -> None:
        self._dual_step = float(method.dual_step)
        crowd = _MARGIN * len(problem.blocks) / (2 - self._dual_step)
        self._proxes = plain_proxes(problem)
        self._parts = [
            (
                Smooth(problem, block, None),
                crowd * block.size**2,
                problem.joint_smoothness(block.name),
            )
            for block in problem.blocks
        ]
        super().__init__(problem, start)

    def sweep(self, point: Point, penalty: float) -> tuple[Point, dict[str, Update]]:
        force, updates = penalty * point.residual - point.multiplier, {}
        for smooth, share, tie in self._parts:
            old, curvature = point.blocks[smooth.name], share * penalty + tie
            moved = old - smooth.slope(point.blocks, force) / curvature
            updates[smooth.name] = self._proxes[smooth.name](moved, curvature, old)
        new = self.point_at({name: update.x for name, update in updates.items()}, point.multiplier)
        multiplier = np.asarray(point.multiplier - (self._dual_step * penalty) * new.residual)
        return new._replace(multiplier=multiplier), updates
