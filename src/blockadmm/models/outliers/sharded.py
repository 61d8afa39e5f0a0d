"""The outliers of a matrix that robust PCA has split on a Dask cluster."""

from typing import Any, NamedTuple

import dask
import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.outliers.api import Outliers, default_threshold
from blockadmm.models.outliers.scales import column_noise, column_scales
from blockadmm.models.outliers.tuning import TUNING
from blockadmm.models.pca.result import Decomposition

#: The most cells that are listed.
MOST_LISTED = 100_000


class Findings(NamedTuple):
    """Evenly spaced rows with their split, and what is known of the whole matrix.

    `worst` has the row, column, value, expected value and score of the cells that stand out most.
    """

    values: Array
    sample: Outliers
    outliers: int
    gaps: int
    worst: Array


def survey_outliers(matrix: Any, parts: Decomposition, threshold: float | None) -> Findings:
    """Score the sparse part against the noise of each column, which the sample gives."""
    low: Any = parts.low_rank
    arrays: list[Any] = [matrix.rechunk(low.chunks), low, parts.sparse]
    stride = max(-(-len(low) // TUNING.sampled_rows), -(-low.size // TUNING.sampled_cells))
    values, expected, sparse = dask.compute(*(array[::stride] for array in arrays))
    values = np.where(np.isnan(values).all(axis=0), expected, values)
    _, spread, floor = column_scales(values)
    noise = np.maximum(column_noise((values - expected) / spread, spread), floor) * spread
    threshold = threshold or default_threshold(low.size, low.shape[1], parts.rank)
    firsts = np.cumsum([0, *low.chunks[0][:-1]]).tolist()
    shards = zip(firsts, *(array.to_delayed().ravel() for array in arrays), strict=True)
    found = [dask.delayed(_found)(*shard, noise, threshold) for shard in shards]
    while len(found) > 1:
        found = [dask.delayed(_merged)(found[k : k + 8]) for k in range(0, len(found), 8)]
    count, gaps, worst = found[0].compute()
    scores = np.abs(sparse) / noise
    sparse = np.where(scores > threshold, sparse, 0)
    sample = Outliers(expected, sparse, scores, threshold, noise, parts.rank, parts.solution)
    return Findings(values, sample, count, gaps, worst)


def _found(
    first: int, values: Array, low: Array, sparse: Array, noise: Array, threshold: float
) -> tuple[int, int, Array]:
    rows, columns = cells = np.nonzero(np.abs(sparse) > threshold * noise)
    scores = np.abs(sparse[cells]) / noise[columns]
    listed = np.column_stack([rows + first, columns, values[cells], low[cells], scores])
    return _merged([(len(listed), int(np.isnan(values).sum()), listed)])


def _merged(parts: list[tuple[int, int, Array]]) -> tuple[int, int, Array]:
    counts, gaps, lists = zip(*parts, strict=True)
    listed = np.concatenate(lists)
    return sum(counts), sum(gaps), listed[np.argsort(-listed[:, 4], kind="stable")[:MOST_LISTED]]
