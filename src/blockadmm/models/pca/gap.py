"""The duality gap of a convex decomposition.

The run's own multiplier lags behind its parts, so its bound is loose. A copy of the run goes on
and closes in on the minimum from both sides, until the bound is provably near the true gap.
"""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, is_sharded, widened
from blockadmm._base.threads import Workers
from blockadmm.engine.driver import Controls, Stage, drive
from blockadmm.engine.methods import ADMM
from blockadmm.engine.methods.schedules import AdaptivePenalty
from blockadmm.engine.state import State
from blockadmm.engine.status import ConvergenceWarning, Status
from blockadmm.models.pca.model import Model
from blockadmm.models.pca.rows import Rows
from blockadmm.models.pca.stepper import PCAStepper
from blockadmm.models.pca.tuning import TUNING


class GapTerms(NamedTuple):
    """The numbers behind two bounds on the minimum, for the multiplier `dual` of L + S."""

    upper: float
    pairing: float
    noise: float
    entry_excess: float
    dual: Array

    @property
    def lower(self) -> float:
        """The dual objective of the multiplier, shrunk until it is feasible."""
        dual = widened(self.dual)
        gram = dual.conj().T @ dual if len(dual) >= dual.shape[1] else dual @ dual.conj().T
        spectral = math.sqrt(max(np.linalg.eigvalsh(np.asarray(gram))[-1], 0))
        excess = max(1, self.entry_excess, spectral)
        return max(self.pairing / excess - self.noise / excess**2, 0)


class Bracket:
    """The best bounds so far. Called after each iteration, it says when they are near enough."""

    def __init__(self, first: GapTerms) -> None:
        self.first, self._upper, self._lower = first, first.upper, first.lower

    @property
    def gap(self) -> float:
        """The relative distance from the first objective down to the lower bound."""
        reached = self.first.upper
        return max(reached - self._lower, 0) / reached if reached else 0.0

    def watching(self, terms: Callable[[State], GapTerms]) -> Callable[[State], bool]:
        """A stopping rule that takes in the `terms` of a run."""

        def narrow(state: State) -> bool:
            if state.iteration % TUNING.gap_stride:
                return False
            now, reached = terms(state), self.first.upper
            self._upper, self._lower = min(self._upper, now.upper), max(self._lower, now.lower)
            proven = TUNING.gap_factor * (1 - self._upper / reached)
            return (
                self.gap <= max(proven, TUNING.least_gap)
                or state.iteration >= TUNING.gap_iterations
            )

        return narrow


class Gap(NamedTuple):
    """The terms at the result, and how to go on from it."""

    terms: GapTerms
    refine: Callable[[Bracket], Status | None]

    def value(self) -> float:
        """The bound."""
        bracket = Bracket(self.terms)
        if bracket.gap > TUNING.least_gap:
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                if self.refine(bracket) == Status.INTERRUPTED:
                    raise KeyboardInterrupt
        return bracket.gap


def terms_of(stepper: PCAStepper, sigma: Array) -> GapTerms:
    """Those of the stepper's iterate, whose L has these singular values."""
    weight, give = stepper.model.sparse.rule.weight, stepper.model.give
    terms = stepper.rows.bounds(weight, give)
    charge, pairing, squares = terms[:, :3].sum(axis=0).tolist()
    excess, dual = float(terms[:, 3].max()) / weight, stepper.rows.arrays()[2]
    return GapTerms(float(sigma.sum()) + charge, pairing, give * squares / 2, excess, dual)


def continued(
    model: Model, values: Array, sparse: Array, size: float, penalty: float, bracket: Bracket
) -> Status | None:
    """Go on in double precision, unless the data are too large to fetch or have changed."""
    if is_sharded(values) and values.size > TUNING.gap_entries:
        return None
    with Workers() as workers:
        rows = Rows(widened(np.ascontiguousarray(values)), workers)
        rows.parts.sparse[:], rows.parts.dual[:] = sparse, bracket.first.dual
        stepper = PCAStepper(model, rows, size)
        if not math.isclose(
            terms_of(stepper, np.zeros(0)).pairing, bracket.first.pairing, rel_tol=1e-12
        ):
            return None
        schedule = AdaptivePenalty(penalty)
        stop = bracket.watching(lambda _: terms_of(stepper, stepper.shrunk.after))
        controls = Controls(0.0, 0.0, TUNING.gap_iterations, stop=stop)
        return drive(Stage(ADMM(schedule), stepper, schedule), controls).status
