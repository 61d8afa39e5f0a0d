"""A background of low rank, for light that changes in parts of the scene."""

import math
import warnings

import numpy as np
import scipy.ndimage

from blockadmm._base.arrays import Array
from blockadmm.engine.status import ConvergenceWarning, Status
from blockadmm.models.pca import robust_pca
from blockadmm.models.video.prepare.probe import Probe
from blockadmm.models.video.tuning import TUNING


class LowRank:
    """How the background varies: the leading components of a robust PCA of the sample."""

    def __init__(self, images: Array, background: Array, noise: float, probe: Probe) -> None:
        step = math.ceil(math.sqrt(background[0].size / TUNING.low_rank_pixels))
        coarse = images[..., ::step, ::step] - background[..., ::step, ::step]
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            parts = robust_pca(coarse.reshape(len(coarse), -1), noise=1.5 * noise, tol=1e-2)
        if parts.solution.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        rank = min(parts.rank, TUNING.most_rank)
        basis = parts.components[:rank].reshape(rank, *coarse.shape[1:])
        if step > 1 and rank:
            zoom = np.divide((rank, *background.shape), basis.shape)
            basis = scipy.ndimage.zoom(basis, zoom, order=1, mode="nearest", grid_mode=True)
        self._basis, self._noise = basis.reshape(rank, background.size), noise
        self._background, self._known = background, probe.of(background).ravel()
        probed = self._basis.reshape(rank, len(background), background[0].size)[..., probe.pixels]
        self._probed = probed.reshape(rank, self._known.size).astype(np.float64)

    def background(self, values: Array) -> Array:
        """The background that fits these values at the probe with least absolute deviations."""
        if not len(self._basis):
            return self._background
        change, weights = values.ravel() - self._known, np.ones(self._known.size)
        for _ in range(12):
            weighted = self._probed * weights
            amounts = np.linalg.lstsq(weighted @ self._probed.T, weighted @ change, rcond=1e-8)[0]
            weights = 1 / np.maximum(np.abs(change - amounts @ self._probed), self._noise)
        moved = (amounts.astype(np.float32) @ self._basis).reshape(self._background.shape)
        return np.asarray(np.clip(self._background + moved, 0, 255))
