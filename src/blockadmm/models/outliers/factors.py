"""A factor model, which says how far each cell is from what the rest of its row predicts.

A row is mean + loadings·f + noise, with f standard normal and a noise level for each column. In a
narrow table a cell pulls the fit of its own row towards itself, so a plain residual hides one
outlier and blames its neighbours. The scores here allow for that leverage.
"""

import math
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.outliers.tuning import TUNING


class Factors(NamedTuple):
    """The model; `loadings` has a row for each column of the table."""

    mean: Array
    loadings: Array
    noise: Array


class Fit(NamedTuple):
    """The factors of each row and their covariance, given the cells that are kept."""

    factors: Array
    covariance: Array
    expected: Array
    leverage: Array


def noise_reach(table: Array) -> float:
    """The singular value that a factor must exceed, in a table whose noise has deviation 1."""
    return TUNING.factor_margin * sum(map(math.sqrt, table.shape))


def principal_factors(filled: Array, noise: Array, least: int, most: int) -> Factors:
    """The directions of a table without gaps that rise above this noise."""
    mean = filled.mean(axis=0)
    _, sigma, directions = np.linalg.svd((filled - mean) / noise, full_matrices=False)
    rank = min(max(int(np.sum(sigma > noise_reach(filled))), least), most)
    strength = np.sqrt(np.maximum(sigma[:rank] ** 2 / len(filled) - 1, 0.1))
    return Factors(mean, noise[:, None] * directions[:rank].T * strength, noise)


def fit_rows(model: Factors, table: Array, kept: Array) -> Fit:
    """The posterior of each row."""
    rows, rank = len(table), model.loadings.shape[1]
    white = model.loadings / model.noise[:, None]
    pairs = _pairs(white)
    # Rows that keep every cell share one covariance.
    covariance = np.tile(_inverse((white.T @ white)[None], 1.0), (rows, 1, 1))
    own = np.flatnonzero(~kept.all(axis=1))
    covariance[own] = _inverse((kept[own] @ pairs).reshape(len(own), rank, rank), 1.0)
    pull = np.where(kept, (table - model.mean) / model.noise, 0) @ white
    factors = np.einsum("ijk,ik->ij", covariance, pull)
    leverage = covariance.reshape(rows, -1) @ pairs.T
    return Fit(factors, covariance, model.mean + factors @ model.loadings.T, leverage)


def fit_columns(model: Factors, fit: Fit, table: Array, kept: Array) -> tuple[Factors, Array]:
    """One EM step for the mean and the loadings, and each cell's leverage on its column."""
    rows, rank = fit.factors.shape
    design = np.column_stack([fit.factors, np.ones(rows)])
    pairs = _pairs(design)
    moments = pairs.reshape(rows, rank + 1, rank + 1).copy()
    moments[:, :rank, :rank] += fit.covariance
    normal = (kept.T @ moments.reshape(rows, -1)).reshape(-1, rank + 1, rank + 1)
    inverse = _inverse(normal, 1e-9)
    solved = np.einsum("ijk,ik->ij", inverse, np.where(kept, table, 0).T @ design)
    leverage = pairs @ inverse.reshape(len(inverse), -1).T
    return Factors(solved[:, rank], solved[:, :rank], model.noise), leverage


def residuals(fit: Fit, table: Array, kept: Array, column_leverage: Array) -> Array:
    """Residuals that have the deviation of the noise, whether or not their cell was fitted."""
    inside = np.maximum(1 - fit.leverage, 1e-9) * np.maximum(1 - column_leverage, 0.05)
    outside = (1 + np.abs(fit.leverage)) * (1 + np.abs(column_leverage))
    return np.asarray((table - fit.expected) / np.sqrt(np.where(kept, inside, outside)))


def screen(model: Factors, table: Array, kept: Array, leverage: Array, cut: float) -> Array:
    """The cells to keep: those within `cut` deviations of what the other kept cells predict."""
    kept, seen = _settle(model, table, kept, leverage, cut), ~np.isnan(table)
    if table.shape[1] > TUNING.narrow:
        return kept
    # Two sound cells may have been dropped in place of one outlier: try those rows afresh.
    rows = np.flatnonzero((kept != seen).any(axis=1))
    if rows.size:
        part = table[rows]
        afresh = _settle(model, part, seen[rows], leverage[rows], cut)
        better = _cost(model, part, afresh, cut) < _cost(model, part, kept[rows], cut)
        kept[rows[better]] = afresh[better]
    return kept


def _settle(model: Factors, table: Array, kept: Array, leverage: Array, cut: float) -> Array:
    kept, rows = kept.copy(), np.arange(len(table))
    share = 1.0 if table.shape[1] <= TUNING.narrow else 0.5
    for _ in range(TUNING.most_sweeps):
        part, before = table[rows], kept[rows]
        fit = fit_rows(model, part, before)
        score = np.abs(residuals(fit, part, before, leverage[rows])) / model.noise
        worst = np.where(before, score, 0).max(axis=1, keepdims=True)
        # Cells come back only to a row whose fit no outlier distorts.
        after = np.where(
            worst > cut, before & (score < np.maximum(share * worst, cut)), score <= cut
        )
        kept[rows] = after
        rows = rows[(after != before).any(axis=1)]
        if not rows.size:
            break
    return kept


def _cost(model: Factors, table: Array, kept: Array, cut: float) -> Array:
    fit = fit_rows(model, table, kept)
    misfit = np.where(kept, (table - fit.expected) / model.noise, cut)
    return np.asarray((misfit**2).sum(axis=1) + (fit.factors**2).sum(axis=1))


def _pairs(vectors: Array) -> Array:
    return (vectors[:, :, None] * vectors[:, None, :]).reshape(len(vectors), -1)


def _inverse(matrices: Array, ridge: float) -> Array:
    return np.linalg.inv(matrices + ridge * np.eye(matrices.shape[1]))
