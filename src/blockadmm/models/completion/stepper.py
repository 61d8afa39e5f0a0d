"""The tuned stepper of completion. It keeps its iterate when the model or the data change."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from blockadmm._base.arrays import Array, norm
from blockadmm._base.threads import Workers
from blockadmm.engine.state import Iterate, Measurement, Stepper
from blockadmm.engine.verdict.residuals import floor_share, ratio
from blockadmm.functions.penalties import L1
from blockadmm.linalg.shrinkage import Shrinker
from blockadmm.linalg.tiles import TiledMatrix
from blockadmm.models.completion import kernels
from blockadmm.models.completion.model import Model


class CompletionStepper(Stepper):
    """Runs `model.order` from zero, in double precision. Complex data take no lower bound."""

    SAVED = {
        "low": "low",
        "fit": "fit",
        "dual": "dual",
        "bounded": "_bounded",
        "shrinker": "_shrinker",
        "shrunk": "_shrunk",
        "error": "_error",
    }

    def __init__(self, model: Model, data: Array, workers: Workers) -> None:
        self.dtype, self.model = np.result_type(data, np.float64), model
        arrays = (np.zeros(data.shape, self.dtype) for _ in range(7))
        self.low, self.fit, self.dual, self._earlier, self._input, *rest = arrays
        self._bounded, self._before = map(_parts, rest)
        self._pivots = np.zeros(self._bounded.shape)
        self._wide = len(data) < data.shape[1]
        tiled = TiledMatrix(self._input.T if self._wide else self._input, workers)
        self._shrinker, self._error = Shrinker(tiled), 1.0
        self._shrunk = np.zeros(0), np.zeros((min(data.shape), 0))
        self.observe(data)

    def observe(self, data: Array) -> None:
        """Use this data, which is NaN where it is missing."""
        gaps = np.isnan(data)
        self._data = np.ascontiguousarray(np.where(gaps, 0, data))
        self._seen = np.repeat(~gaps, 2 if self.dtype.kind == "c" else 1, axis=1).astype(np.float32)
        self.scale, self._factorised = norm(self._data), (0.0, 0.0)

    def misfit(self) -> Array:
        """The data less X where they are observed, and 0 elsewhere."""
        return np.asarray(self._seen * _parts(self._data - self.low)).view(self.dtype)

    def data_norm(self) -> float:
        """The spectral norm of the data, with 0 in the gaps."""
        self._input[:] = self._data
        return self._shrinker.largest()

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        model, bounded = self.model, self._bounded
        data, low, fit, dual, new, point = map(
            _parts, (self._data, self.low, self.fit, self.dual, self._earlier, self._input)
        )
        tie, smoothness = 0.0 if model.lower is None else model.tie, float(model.smoothness)
        if self._factorised != (penalty + tie, smoothness):
            kernels.factorise(self._seen, penalty + tie, smoothness, self._pivots)
            self._factorised = penalty + tie, smoothness
        if model.lower is None:
            kernels.combine(point, 1.0, fit, 1 / penalty, dual, 0.0, dual)
            charge = self._low_rank_step(1 / penalty)
            kernels.combine(new, 1.0, data, penalty, low, -1.0, dual)
        else:
            kernels.bounded_step(
                data, low, dual, model.lower, penalty, tie, fit, bounded, self._before
            )
            kernels.solve_columns(self._pivots, smoothness, fit)
            kernels.combine(point, 0.5, bounded, 0.5, fit, 0.5 / penalty, dual)
            charge = self._low_rank_step(0.25 / penalty)
            kernels.combine(new, 1.0, data, 2 * penalty, low, -1.0, dual)
            if tie != penalty:
                new += (tie - penalty) * bounded
        kernels.solve_columns(self._pivots, smoothness, new)
        self.fit, self._earlier = self._earlier, self.fit
        sums = kernels.finish(
            data, self._seen, low, new, fit, bounded, self._before, penalty, tie, dual
        )
        violation, move, bounded_gap, size, fit_size = map(math.sqrt, sums[:5])
        rough = smoothness and smoothness * kernels.roughness(new)
        gap = max(penalty * move, bounded_gap) + self._inexact * penalty
        # At an exact fit of the right rank the multiplier vanishes.
        size = max(size, floor_share(self.dtype) * self.scale * (model.rank is not None))
        last = Measurement(
            ratio(violation, max(fit_size, self.scale)),
            ratio(gap, size),
            charge + (sums[5] + rough + tie * sums[6]) / 2,
            violation,
            gap,
        )
        self._error = last.error
        return [last]

    def current(self) -> Iterate:
        bounded = {} if self.model.lower is None else {"Y": self._bounded}
        return Iterate({"X": self.low, **bounded, "Z": self.fit}, self.dual)

    def spectrum(self) -> tuple[Array, Array]:
        """The singular values of X that are not 0, and its right vectors as rows."""
        sigma, vectors = self._shrunk
        return sigma, vectors.T @ self.low / sigma[:, None] if self._wide else vectors.conj().T

    def _low_rank_step(self, step: float) -> float:
        weight, rank, tiny = L1(self.model.weight), self.model.rank, 1e-9 * self.scale

        def shrink(sigma: Array) -> Array:
            if rank is None:
                return weight.prox(sigma, step)
            return np.asarray(sigma * (np.arange(len(sigma)) < rank) * (sigma > tiny))

        means = self._input.mean(axis=0) if rank is not None and self.model.centered else None
        if means is not None:
            self._input -= means
        accuracy = min(max(self._error, 1e-9), 0.1)
        before, after, vectors, error, *_ = self._shrinker(shrink, accuracy)
        self._shrunk = after, vectors
        self._inexact = error * float(np.max(before - after, initial=0))
        weighted = vectors * (after / before)
        if self._wide:
            np.matmul(weighted.conj(), vectors.T @ self._input, out=self.low)
        else:
            np.matmul(self._input @ weighted, vectors.conj().T, out=self.low)
        if means is not None:
            self.low += means
        return weight(after)


def _parts(matrix: Array) -> Array:
    """A real view. To all but the low-rank step, a complex column is two real ones."""
    return matrix.view(np.float64)
