"""`find_outliers`."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from blockadmm._base import checks
from blockadmm._base.arrays import Array
from blockadmm._base.memory import require_memory
from blockadmm._base.threads import serial_blas
from blockadmm.engine.checkpoint import Destination
from blockadmm.models.outliers import factors
from blockadmm.models.outliers.scales import column_noise, column_scales, spectrum
from blockadmm.models.outliers.tuning import TUNING
from blockadmm.models.pca.api import robust_pca
from blockadmm.models.pca.result import Decomposition
from blockadmm.models.units import scaled_already, warn_of_rows
from blockadmm.solver.solution import Solution

# Past this, a score or an expected value could overflow.
_LARGEST = 1e290
# The peak bytes for a cell, as measured, and for an entry of the covariance of a row or column.
_PER_CELL, _PER_COVARIANCE = 240, 32


@dataclass(frozen=True, eq=False, repr=False)
class Outliers:
    """table = low_rank + sparse + noise, in the table's own units.

    Attributes:
        low_rank: The value expected in each cell, missing ones too.
        sparse: table − low_rank at the outliers, and 0 elsewhere.
        scores: The distance of each cell from what is expected, in deviations; 0 if missing.
        threshold: The score above which a cell is an outlier.
        noise: For each column, the deviation of a sound cell from what its row predicts.
        rank: That of `low_rank`, less the mean of each column.
        solution: The run of robust PCA.
    """

    low_rank: Array
    sparse: Array
    scores: Array
    threshold: float
    noise: Array
    rank: int
    solution: Solution

    @property
    def cells(self) -> list[tuple[int, int]]:
        """The row and column of each outlier, the most surprising first."""
        found = self.scores > self.threshold
        order = np.argsort(-self.scores[found], kind="stable")
        return [(row, column) for row, column in np.argwhere(found)[order].tolist()]


class _Split(NamedTuple):
    expected: Array
    scores: Array
    noise: Array
    rank: int


def find_outliers(
    table: Any,
    *,
    threshold: float | None = None,
    sparse_penalty: str = "mcp",
    tol: float = 1e-2,
    max_iter: int = 2000,
    checkpoint: Destination = None,
) -> Outliers:
    """Split a table whose columns have their own units, offsets and noise. NaN is missing.

    Robust PCA on robustly scaled columns makes the first split. A factor model with a noise level
    for each column is then fitted to the cells that it leaves, and judges every cell.

    Args:
        table: A matrix with a record in each row.
        threshold: The score that makes an outlier. By default Gaussian noise alone exceeds it
            somewhere in one table out of twenty.
        sparse_penalty: As for `robust_pca`, like the other options.
    """
    values = _checked(table)
    threshold = None if threshold is None else checks.positive("threshold", threshold)
    with np.errstate(over="ignore", invalid="ignore"):
        centre, spread, floor = column_scales(values)
        scaled = np.clip((values - centre) / spread, -_LARGEST, _LARGEST)
    if not (np.maximum(np.abs(centre), spread) < _LARGEST).all():
        reach = np.nanmax(np.abs(values))
        raise ValueError(f"the table's numbers reach {reach:.1e}: rescale it nearer to 1")
    with np.errstate(over="ignore"):
        warn_of_rows(values, centre, spread)
    bounded = np.clip(scaled, -TUNING.far, TUNING.far)
    rows = ~np.isnan(values).all(axis=1)
    part = bounded[rows]
    options: dict[str, Any] = {"sparse_penalty": sparse_penalty, "tol": tol, "max_iter": max_iter}
    with scaled_already():
        first = robust_pca(part, checkpoint=checkpoint, **options)
    afforded = max(math.isqrt(int(TUNING.most_work / part.size)), TUNING.always_afforded)
    if first.rank <= afforded:
        with serial_blas():
            split = _by_factors(part, first, spread, floor, afforded + 5)
    else:
        split = _by_residuals(part, first, spread, floor)
    expected = np.tile(split.expected.mean(axis=0), (len(values), 1))
    expected[rows] = split.expected
    scores = np.zeros(values.shape)
    scores[rows] = np.nan_to_num(split.scores)
    far = np.abs(scaled) > TUNING.far
    scores[far] *= np.abs(scaled[far]) / TUNING.far
    threshold = threshold or default_threshold(
        int(np.sum(~np.isnan(part))), part.shape[1], split.rank
    )
    low_rank = centre + spread * expected
    sparse = np.where(scores > threshold, values - low_rank, 0.0)
    noise = split.noise * spread
    return Outliers(low_rank, sparse, scores, threshold, noise, split.rank, first.solution)


def _checked(table: Any) -> Array:
    values = checks.floats("table", table).astype(np.float64, copy=False)
    if values.ndim != 2 or min(values.shape) < 2 or len(values) < 3:
        shape = " x ".join(map(str, values.shape))
        raise ValueError(f"outliers need 3 rows and 2 columns of numbers; the table is {shape}")
    require_memory(_PER_CELL * values.size, f"a table of {len(values)} x {values.shape[1]}")
    if np.isinf(values).any():
        raise ValueError(f"the table holds infinity{checks.first_position(np.isinf(values))}")
    if (empty := np.flatnonzero(np.isnan(values).all(axis=0))).size:
        raise ValueError(f"column {empty[0]} of the table has no observed entry")
    return values


def default_threshold(cells: int, columns: int, rank: int) -> float:
    """Bonferroni's bound, by Student's t since the noise is estimated."""
    freedom = max(TUNING.efficiency * (cells / columns - rank - 1), 12)
    return -float(stdtrit(freedom, TUNING.false_alarm / (2 * cells)))


def _by_residuals(table: Array, first: Decomposition, spread: Array, floor: Array) -> _Split:
    rest = table - first.low_rank
    noise = np.maximum(column_noise(rest, spread), np.maximum(floor, first.noise / 2))
    # The medians are not the means, and the difference is no factor.
    rank = np.sum(spectrum(first.low_rank / noise) > factors.noise_reach(table))
    return _Split(first.low_rank, np.abs(rest) / noise, noise, int(rank))


def _by_factors(
    table: Array, first: Decomposition, spread: Array, floor: Array, most: int
) -> _Split:
    """Lower the noise from the whole spread, and take up each factor as it comes clear."""
    seen = ~np.isnan(table)
    most = min(most, table.shape[1] - 1, len(table) // 3)
    # A column that robust PCA took for a factor of its own may hide a gross outlier.
    trusted = kept = seen & (first.sparse == 0) & (np.abs(table) < 10)
    expected, noise, rank = np.clip(first.low_rank, -10, 10), np.ones(table.shape[1]), -1
    descending = True
    for turn in range(TUNING.most_rounds):
        filled = np.where(kept, table, expected)
        # In a small table even a strong factor may not clear noise as large as the spread.
        model = factors.principal_factors(filled, noise, int(turn == 0), most)
        size = model.loadings.shape[1]
        require_memory(_PER_COVARIANCE * sum(table.shape) * size**2, f"a model of {size} factors")
        for _ in range(2):
            fit = factors.fit_rows(model, table, kept)
            model, leverage = factors.fit_columns(model, fit, table, kept)
        # Outliers that came back while the noise is overstated would grow into factors.
        admitted = np.where(trusted, table, np.nan) if descending else table
        kept = factors.screen(model, admitted, kept, leverage, TUNING.fit_cut)
        fit = factors.fit_rows(model, table, kept)
        rest, expected = factors.residuals(fit, table, kept, leverage), fit.expected
        # A slow descent lets the gaps fill before their error can pass for a factor.
        shown = np.maximum(column_noise(rest, spread), np.maximum(floor, noise / 3))
        change = np.abs(shown / noise - 1) + (rank != model.loadings.shape[1])
        noise, rank = shown, model.loadings.shape[1]
        if not descending and change.max() < TUNING.settled:
            break
        descending = (
            descending and np.median(change) > TUNING.slowed and turn < TUNING.most_rounds - 10
        )
    # Where a column all but makes a factor, its own noise says little of how well it is predicted.
    slack = np.maximum(np.nanmedian(np.where(seen, 1 - fit.leverage, np.nan), axis=0), 1e-9)
    return _Split(expected, np.abs(rest) / noise, model.noise / np.sqrt(slack), rank)
