"""Any number of blocks as two: all the functions, and a copy y of all blocks on the constraint.

With the metric ρ_i on block i and G = Σ A_i·A_iᵀ/ρ_i, two-block ADMM on x = y reads

    x_i ← prox of f_i/ρ_i at x_i − A_iᵀ(G⁻¹r − λ)/ρ_i,        λ ← λ − G⁻¹r,

so y is never stored. A coupling joins the first block, whose step is then an inner iteration.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Array, flatten, norm, unflatten
from blockadmm.engine.methods.general import GeneralStepper, Point
from blockadmm.engine.methods.projection import Metric, Projection
from blockadmm.engine.methods.rescale import Rescaler
from blockadmm.engine.methods.schedules import Schedule, as_schedule
from blockadmm.engine.state import Iterate, Measurement
from blockadmm.engine.steps.block import INNER_GAIN
from blockadmm.engine.steps.prox import plain_proxes
from blockadmm.engine.verdict.residuals import Update
from blockadmm.functions.by_entry import InseparableError
from blockadmm.linalg.momentum import accelerate
from blockadmm.problem import Coupling, Problem


@dataclass(frozen=True)
class ProjectedADMM:
    """Two-block ADMM on any number of blocks: all proxes, then a projection onto the constraint.

    It converges on every convex problem, and solves one linear system with Σ A·Aᵀ per iteration.

    Args:
        penalty: β. A block's prox has the step 1/(β‖A‖²).
        anderson: How many past iterates Anderson acceleration combines; 0 turns it off.
        rescale: Fit the steps to the functions, a limited number of times.
    """

    penalty: float | Schedule = 1.0
    _: KW_ONLY
    anderson: int = 0
    rescale: bool = False

    def __post_init__(self) -> None:
        as_schedule(self.penalty)
        checks.count("anderson", self.anderson, least=0)


class ProjectedStepper(GeneralStepper):
    """Runs `ProjectedADMM`, with ρ_i = β·metric_i."""

    SAVED = {
        **GeneralStepper.SAVED,
        "cores": "_proxes",
        "metric": "_metric",
        "system": "_system",
        "rescaler": "_rescaler",
    }

    def __init__(self, problem: Problem, method: ProjectedADMM, start: Iterate) -> None:
        self._proxes = plain_proxes(problem)
        self._metric: Metric = {block.name: block.size**2 for block in problem.blocks}
        self._system = Projection(problem)
        self._ties = {name: problem.joint_smoothness(name) for name in problem.names}
        self._rescaler = Rescaler(problem) if method.rescale else None
        self._latest = problem.names[0]
        self._updates: dict[str, Update] = {}
        self._solved: list[tuple[Array, Array]] = []
        self._targeted: list[tuple[Point, float, dict[str, Array]]] = []
        super().__init__(problem, start, method.anderson)

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        try:
            (last,) = super().advance(penalty, budget, interrupt)
        except InseparableError:
            if self._rescaler is None or not np.ndim(self._metric[self._latest]):
                raise
            self._take(self._rescaler.whole(self._metric, self._latest))
            return self.advance(penalty, budget, interrupt)
        if self._rescaler and self._rescaler.is_due():
            price = norm(np.asarray(self.current().multiplier))
            if metric := self._rescaler(self.latest_updates(), self._metric, penalty, price):
                self._take(metric)
        return [last]

    def latest_updates(self) -> dict[str, Update]:
        """Those of the last sweep."""
        return self._updates

    def _take(self, metric: Metric) -> None:
        self._metric, self._solved, self._targeted = metric, [], []
        self.restart()

    def sweep(self, point: Point, penalty: float) -> tuple[Point, dict[str, Update]]:
        targets = self._targets(point, penalty)
        if self.problem.coupling is None:
            self._updates = {n: self._prox(n, v, point, penalty) for n, v in targets.items()}
        else:
            self._updates = self._coupled(self.problem.coupling, point.blocks, targets, penalty)
        new = self.point_at({n: update.x for n, update in self._updates.items()}, point.multiplier)
        multiplier = np.asarray(point.multiplier - penalty * self._correction(new.residual))
        return new._replace(multiplier=multiplier), self._updates

    def _prox(self, name: str, target: Array, point: Point, penalty: float) -> Update:
        self._latest, curvature = name, penalty * self._metric[name]
        if np.ndim(curvature):
            return self._proxes[name].by_entry(target, curvature)
        return self._proxes[name](target, curvature, point.blocks[name])

    def state_vector(self, point: Point, penalty: float) -> Array:
        targets = self._targets(point, penalty)
        return flatten(self._metric[name] ** 0.5 * v for name, v in targets.items())

    def _correction(self, residual: Array) -> Array:
        """G⁻¹r/β."""
        for known, answer in self._solved:
            if known is residual:
                return answer
        answer = np.asarray(self._system.solve(self._metric, residual), self.dtype)
        self._solved = [(residual, answer)]
        return answer

    def _targets(self, point: Point, penalty: float) -> dict[str, Array]:
        """The arguments of the proxes."""
        for known, known_penalty, targets in self._targeted:
            if known is point and known_penalty == penalty:
                return targets
        force = self._correction(point.residual) - point.multiplier / penalty
        targets = dict(point.blocks)
        for name in point.images:
            pull = self.problem[name].operator.adjoint(force)
            targets[name] = targets[name] - pull / self._metric[name]
        self._targeted = [*self._targeted[-1:], (point, penalty, targets)]
        return targets

    def _coupled(
        self, tie: Coupling, old: dict[str, Array], targets: dict[str, Array], penalty: float
    ) -> dict[str, Update]:
        """The joint prox of all functions and the coupling, in variables scaled by curvature."""
        roots = {n: math.sqrt(penalty * self._metric[n] + self._ties[n]) for n in old}
        updates: dict[str, Update] = {}

        def descend(vector: Array) -> tuple[Array, float]:
            parts = zip(old, unflatten(vector, old.values()), strict=True)
            blocks = {name: part / roots[name] for name, part in parts}
            for name, x in blocks.items():
                slope = penalty * self._metric[name] * (x - targets[name])
                if tie.involves(name):
                    slope = slope + tie.gradient(name, blocks)
                updates[name] = self._proxes[name](
                    x - slope / roots[name] ** 2, roots[name] ** 2, x
                )
            noise = 8 * norm(np.array([updates[n].rounding / roots[n] for n in old]))
            return flatten(roots[name] * updates[name].x for name in old), noise

        accelerate(descend, flatten(roots[name] * x for name, x in old.items()), INNER_GAIN)
        return updates
