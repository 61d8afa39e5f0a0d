"""The linear split of a table: robust PCA, and then a factor model that judges each cell."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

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
# The peak bytes for an entry of the covariance of a row or column.
_PER_COVARIANCE = 32


class _Split(NamedTuple):
    expected: Array
    scores: Array
    noise: Array
    rank: int


class Linear(NamedTuple):
    """In the table's own units. `solution` is the run of robust PCA."""

    expected: Array
    scores: Array
    noise: Array
    rank: int
    solution: Solution
    #: The noise of the middle column, over its spread.
    roughness: float


def linear_split(values: Array, checkpoint: Destination, options: dict[str, Any]) -> Linear:
    """`options` are those of `robust_pca`."""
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
    low_rank, noise = centre + spread * expected, split.noise * spread
    return Linear(
        low_rank, scores, noise, split.rank, first.solution, float(np.median(split.noise))
    )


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
