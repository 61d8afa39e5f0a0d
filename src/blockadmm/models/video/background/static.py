"""The static-background model of Yang, Pong and Chen, and its tuned stepper.

    minimise Φ(S) + ½‖D − Z‖²   subject to   L + S = Z,   L = u·1ᵀ,   0 ≤ u ≤ 1

Φ is a penalty on the length of each pixel's vector of channels. The stepper also takes L = U·B for
a given basis B in time, and a Φ of 0 where a pixel is out of view. Neither changes what the theorem
asks: L stays in a compact convex set, and Φ stays closed and nonnegative.
"""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.threads import Workers
from blockadmm.engine.driver import Controls, Stage, drive
from blockadmm.engine.methods import ADMM, schedule_of
from blockadmm.engine.state import Iterate, Measurement, Stepper
from blockadmm.functions.base import Function
from blockadmm.functions.entrywise import Entrywise
from blockadmm.functions.quadratic import LeastSquares
from blockadmm.functions.rules import in_precision
from blockadmm.functions.sets import EqualColumns
from blockadmm.models.video.background import kernels
from blockadmm.models.video.prepare.frames import Frames
from blockadmm.operators.basic import Mask
from blockadmm.problem import Block, Problem
from blockadmm.solver.solution import Outcome, outcome_of
from blockadmm.theory import certify
from blockadmm.theory.guarantee import bounded_because

Progress = Callable[[int, int], object]

DUAL_STEP = 0.8
# The theorem asks for a penalty above 1/τ.
METHOD = ADMM(penalty=1.01 / DUAL_STEP, dual_step=DUAL_STEP)
_TASK_ENTRIES = 2**18


def static_problem(data: Array, sparse: Function, blur: Any = None) -> Problem:
    """The model for the general engine, with a frame in each column of `data`."""
    blocks = [
        Block("L", EqualColumns(0, 1)),
        Block("S", sparse),
        Block("Z", LeastSquares(blur, data), -1),
    ]
    return Problem(blocks, np.zeros_like(data))


def run(
    stepper: Stepper, penalty: Entrywise, controls: Controls, *, blurred: bool = False
) -> Outcome:
    """Drive a stepper of this model."""
    trace = drive(Stage(METHOD, stepper, schedule_of(METHOD)), controls)
    # A mask has the spectrum of a blur: from 0 to 1.
    stand_in = static_problem(np.ones((1, 2)), penalty, Mask([True, False]) if blurred else None)
    guarantee = certify(stand_in, METHOD, theorem="T5")
    if not blurred:
        guarantee = bounded_because(guarantee, "L lies in a box, and the potential bounds ‖Z − D‖")
    return outcome_of(trace, guarantee)


class StaticStepper(Stepper):
    """Runs the whole iteration in one call: each pixel until its own residuals are under `tol`.

    That bounds the residuals of the whole video too. Only the background is kept, since S is
    its prox. The run starts from the paper's point, or from a `start` of the background.

    With a `basis` (rank, times), the start and the background have a last axis for the rank.
    `seen` (times, height, width) is 1 where a pixel is in view.
    """

    def __init__(
        self,
        frames: Frames,
        penalty: Entrywise,
        tol: float,
        workers: Workers,
        start: Array | None = None,
        progress: Progress | None = None,
        *,
        basis: Array | None = None,
        seen: Array | None = None,
    ) -> None:
        self.dtype = np.dtype(np.float32)
        self._frames, self._tol, self._workers, self._progress = frames, tol, workers, progress
        self._rule, self._warm = in_precision(penalty.rule, self.dtype), start is not None
        times, *shape = frames.values.shape
        self._basis = (
            np.ones((1, times), self.dtype)
            if basis is None
            else np.array(basis, self.dtype, order="C")
        )
        self._seen = (
            np.zeros((0, 1), np.uint8)
            if seen is None
            else np.ascontiguousarray(seen).reshape(times, -1)
        )
        self.background = np.zeros(shape if basis is None else (*shape, len(basis)), self.dtype)
        if start is not None:
            self.background[:] = start

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        times, *_, channels = self._frames.values.shape
        values, levels = (
            self._frames.values.reshape(times, -1, channels),
            self.background.reshape(-1, channels, len(self._basis)),
        )
        unit, tol = np.float32(self._frames.unit), np.float32(self._tol)
        settings = kernels.Numbers(
            np.float32(penalty), np.float32(DUAL_STEP), unit, tol, self._warm
        )
        length = 64 * max(1, _TASK_ENTRIES // (64 * times * channels))

        def solve(first: int) -> tuple[Array, Array]:
            # After Ctrl-C each pixel still gets one iteration, so that the background is whole.
            sums, retired = np.zeros((2, 1 if interrupt.is_set() else budget, kernels.SUMS))
            part = levels[first : first + length]
            taken = kernels.fit_pixels(
                self._rule, values, self._seen, self._basis, first, settings, part, sums, retired
            )
            return sums[:taken], retired[:taken]

        sums, retired = np.zeros((2, budget, kernels.SUMS))
        starts, most = range(0, len(levels), length), 0
        for done, (own, ended) in enumerate(self._workers.map(solve, starts), 1):
            sums[: len(own)] += own
            retired[: len(own)] += ended
            most = max(most, len(own))
            if self._progress is not None:
                self._progress(done, len(starts))
        # A pixel that has retired stays where it is, and still counts.
        sums[1:most] += np.cumsum(retired[: most - 1], axis=0)
        return [measurement(row, values.size) for row in sums[:most]]

    def current(self) -> Iterate:
        return Iterate({"L": self.background})


def measurement(sums: Array, entries: int) -> Measurement:
    """The residuals, from the sums that `kernels.SUMS` lists."""
    violation, *gaps, size, dual = map(math.sqrt, sums[:-1])
    floor = kernels.FLOOR * math.sqrt(entries)
    primal, gap = violation / max(size, floor), max(gaps)
    return Measurement(primal, gap / max(dual, floor), float(sums[-1]), violation, gap)
