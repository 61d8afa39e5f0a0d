"""The outliers of a matrix on a Dask cluster, by robust PCA on its scaled columns."""

from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.outliers.api import Outliers, default_threshold
from blockadmm.models.outliers.scales import column_noise, column_scales, spectrum
from blockadmm.models.outliers.tuning import TUNING
from blockadmm.models.pca.api import robust_pca
from blockadmm.models.units import scaled_already
from blockadmm.solver.solution import Solution

#: The most cells that are listed.
MOST_LISTED = 100_000
# A singular value under this share of the largest is what rounding leaves of the columns' means.
_NEGLIGIBLE = 1e-5


class Parts(NamedTuple):
    """Two Dask arrays in the units of the matrix. `rank` may count the columns' means."""

    low_rank: Any
    sparse: Any
    rank: int
    solution: Solution


class Findings(NamedTuple):
    """Evenly spaced rows with their split, and what is known of the whole matrix.

    `worst` has the row, column, value, expected value and score of the cells that stand out most.
    """

    values: Array
    sample: Outliers
    outliers: int
    gaps: int
    worst: Array


def split_scaled(matrix: Any, **options: Any) -> Parts:
    """Run `robust_pca` on columns with the centre and spread that a sample gives."""
    sample = matrix[:: _stride(matrix)].compute().astype(np.float64)
    sample[np.isinf(sample)] = np.nan
    if (unseen := np.flatnonzero(np.isnan(sample).all(axis=0))).size:
        # A column with few values may have none in the sample: its range has to serve.
        rare = matrix[:, unseen]
        ends = dask.compute(
            da.where(da.isfinite(rare), rare, np.inf).min(axis=0),
            da.where(da.isfinite(rare), rare, -np.inf).max(axis=0),
        )
        sample[:2, unseen] = np.where(np.isfinite(ends), ends, 0)
    centre, spread = (scale.astype(matrix.dtype) for scale in column_scales(sample)[:2])
    with scaled_already():
        parts: Any = robust_pca((matrix - centre) / spread, **options)
    return Parts(
        parts.low_rank * spread + centre, parts.sparse * spread, parts.rank, parts.solution
    )


def _stride(matrix: Any) -> int:
    rows, cells = -(-len(matrix) // TUNING.sampled_rows), -(-matrix.size // TUNING.sampled_cells)
    return int(max(rows, cells))


def survey_outliers(matrix: Any, parts: Parts, threshold: float | None) -> Findings:
    """Score the sparse part against the noise of each column, which the sample gives."""
    low: Any = parts.low_rank
    arrays: list[Any] = [matrix.rechunk(low.chunks), low, parts.sparse]
    values, expected, sparse = dask.compute(*(array[:: _stride(low)] for array in arrays))
    values = np.where(np.isnan(values).all(axis=0), expected, values)
    _, spread, floor = column_scales(values)
    noise = np.maximum(column_noise((values - expected) / spread, spread), floor) * spread
    sizes = spectrum(expected / spread)
    least = sizes[0] * (_NEGLIGIBLE if low.dtype == np.float64 else _NEGLIGIBLE * 100)
    rank = int(np.clip(np.sum(sizes > least), parts.rank - 1, parts.rank))
    threshold = threshold or default_threshold(low.size, low.shape[1], rank)
    firsts = np.cumsum([0, *low.chunks[0][:-1]]).tolist()
    shards = zip(firsts, *(array.to_delayed().ravel() for array in arrays), strict=True)
    found = [dask.delayed(_found)(*shard, noise, threshold) for shard in shards]
    while len(found) > 1:
        found = [dask.delayed(_merged)(found[k : k + 8]) for k in range(0, len(found), 8)]
    count, gaps, worst = found[0].compute()
    scores = np.abs(sparse) / noise
    sparse = np.where(scores > threshold, sparse, 0)
    sample = Outliers(expected, sparse, scores, threshold, noise, rank, parts.solution)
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
