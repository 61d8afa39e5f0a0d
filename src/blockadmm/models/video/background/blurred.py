"""The blurred model of Yang, Pong and Chen, and its stepper.

    minimise Φ(S) + ½‖D − A·Z‖²   subject to   L + S = Z,   L = u·1ᵀ,   0 ≤ u ≤ 1

A is a Gaussian blur of each frame, so the Z step is two fast transforms. A `damping` adds
(damping/2)‖Z − D‖², which keeps the noise down at the frequencies that the blur has erased.
"""

import threading
from collections.abc import Sequence

import numpy as np

from blockadmm._base.arrays import Array, inner
from blockadmm._base.threads import Workers
from blockadmm.engine.state import Iterate, Measurement, Stepper
from blockadmm.functions.entrywise import Entrywise
from blockadmm.models.video.background.static import DUAL_STEP, measurement
from blockadmm.models.video.prepare.blur import Blur


class BlurredStepper(Stepper):
    """Runs the order L, S, Z on planar float32 frames in [0, 1], a frame at a time.

    It starts from the paper's point, or from a sharp `start` with S taking the rest.
    """

    def __init__(
        self, data: Array, blur: Blur, penalty: Entrywise, start: Array | None, workers: Workers
    ) -> None:
        self.dtype = np.dtype(np.float32)
        self._data, self._blur, self._penalty, self._workers = data, blur, penalty, workers
        self.background = np.clip(data.mean(axis=0) if start is None else start, 0, 1)
        self.sparse, self._fit, self._dual, self._pull = (np.zeros_like(data) for _ in range(4))

        def prepare(t: int) -> None:
            if start is not None:
                self.sparse[t] = self._prox(blur.undone(data[t]) - start, 1.0)[0]
            self._fit[t] = fit = self.background + self.sparse[t]
            self._pull[t] = blur(data[t]) + blur.damping * data[t]
            self._dual[t] = self._pull[t] - blur(blur(fit)) - blur.damping * fit

        list(workers.map(prepare, range(len(data))))

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        totals = [a.sum(axis=0, dtype=np.float64) for a in (self._fit, self.sparse, self._dual)]
        mean = (totals[0] - totals[1] + totals[2] / penalty) / len(self._data)
        self.background = np.clip(mean, 0, 1).astype(np.float32)
        sums = sum(self._workers.map(lambda t: self._update(t, penalty), range(len(self._data))))
        return [measurement(np.asarray(sums), self._data.size)]

    def current(self) -> Iterate:
        return Iterate({"L": self.background, "S": self.sparse, "Z": self._fit}, self._dual)

    def _prox(self, v: Array, step: float) -> tuple[Array, float]:
        lengths = np.sqrt(np.einsum("cij,cij->ij", v, v))
        kept, value = self._penalty.prox_and_value(lengths, step)
        return v * (kept / np.maximum(lengths, np.float32(1e-30))), value

    def _update(self, t: int, penalty: float) -> Array:
        blur, dual, rest = self._blur, self._dual[t], self._fit[t] - self.background
        sparse, charge = self._prox(rest + dual / penalty, 1 / penalty)
        both = self.background + sparse
        modes = blur.modes(self._pull[t] - dual + penalty * both) / (
            blur.response**2 + blur.damping + penalty
        )
        fit, misfit = blur.image(modes), blur.image(blur.response * modes) - self._data[t]
        residual = both - fit
        stride = (DUAL_STEP * penalty) * residual
        gaps = [penalty * (rest - s) + stride for s in (self.sparse[t], sparse)]
        self.sparse[t], self._fit[t] = sparse, fit
        dual -= stride
        parts = residual, *gaps, penalty * residual - stride, fit, dual
        charge += blur.damping * inner(apart := fit - self._data[t], apart) / 2
        return np.array([*(inner(a, a) for a in parts), charge + inner(misfit, misfit) / 2])
