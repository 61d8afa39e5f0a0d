"""The penalty schedule of robust PCA."""

import math
from dataclasses import dataclass

from blockadmm.engine.methods.schedules import PenaltyState, Schedule
from blockadmm.engine.state import State
from blockadmm.models.pca.tuning import TUNING


@dataclass(frozen=True)
class OutlierPenalty(Schedule):
    """Balance the residuals, but rush to a large penalty while the split looks exact.

    If S stays sparse, what is left to do is to find the outliers under the threshold weight/β.
    Raising β is the quick way, and the dual residual falls all the same. On noisy data S fills
    up or the dual residual levels off, and a further rise would only freeze the iterates. Each
    reversal doubles the pause between changes. `observed` is the share of known entries.
    """

    start: float
    observed: float

    def first(self) -> PenaltyState:
        return PenaltyState(self.start, (0, 0, 1, 0, TUNING.rush, *[math.inf] * TUNING.rush_span))

    def next(self, current: PenaltyState, state: State) -> PenaltyState:
        changes, heading, pause, due, lean, oldest, *recent = current.memory
        imbalance = state.dual_residual / max(state.primal_residual, 1e-300)
        if imbalance > TUNING.lean and state.dual_residual > TUNING.rush_gain * oldest:
            lean = TUNING.lean
        leaning = imbalance / lean if self._is_sparse(state) else imbalance
        direction = int(leaning < TUNING.balanced[0]) - int(leaning > TUNING.balanced[1])
        penalty = current.penalty
        if direction and state.iteration >= due and changes < TUNING.most_changes:
            pause *= 2 if direction == -heading else 1
            changes, heading, due = changes + 1, direction, state.iteration + pause
            penalty *= TUNING.penalty_factor ** (
                2 if direction > 0 and imbalance < TUNING.far_too_small else direction
            )
        least, most = self.final_range(penalty)
        return PenaltyState(
            min(max(penalty, least), most),
            (changes, heading, pause, due, lean, *recent, state.dual_residual),
        )

    def final_range(self, now: float) -> tuple[float, float]:
        return self.start / TUNING.penalty_reach, self.start * TUNING.penalty_reach

    def _is_sparse(self, state: State) -> bool:
        # Only the tuned stepper counts zeros. S is free, and so not zero, on every missing entry.
        zeros: float = getattr(state._stepper, "zero_share", 0.0)
        return zeros > (1 - TUNING.sparse_share) * self.observed
