"""`complete_matrix`."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Array, squared, widened
from blockadmm._base.threads import Workers
from blockadmm.engine.checkpoint import Destination, saver_for
from blockadmm.engine.driver import Controls
from blockadmm.engine.status import ConvergenceWarning, warn
from blockadmm.models.completion.model import Model
from blockadmm.models.completion.result import Completion, RowModel
from blockadmm.models.completion.search import Search, needs_one_more, run
from blockadmm.models.completion.stepper import CompletionStepper
from blockadmm.models.completion.tuning import TUNING
from blockadmm.models.pca import robust_pca
from blockadmm.models.units import warn_of_rows
from blockadmm.solver.solution import guarantee_of, outcome_of


def complete_matrix(
    X: Any,
    rank: int | None = None,
    nonnegative: bool = False,
    *,
    robust: bool = False,
    smoothness: float | None = None,
    tol: float | None = None,
    max_iter: int = 3000,
    checkpoint: Destination = None,
) -> Completion:
    """Fill the gaps of a matrix from a model of low rank. Columns may have different units.

    Args:
        X: A real or complex matrix, nested lists or a DataFrame. NaN and masked entries are
            missing.
        rank: The most rank allowed. With None a nuclear norm takes its place, with a weight that
            is chosen on held-out entries. Offsets far beyond the columns' spread do not count.
        nonnegative: Keep the estimates at or above 0, by Liu's model. X must be real.
        robust: Leave observed entries that stand far out from the model out of the fit.
        smoothness: The weight of the squared differences of consecutive rows, for rows in time
            order. With no `rank` it is chosen too, and is 0 unless it helps.
        tol: The bound on both relative residuals: 1e-4 with a `rank`, else 1e-3 or less.
        max_iter: The most iterations of the last run.
        checkpoint: A file in which the job saves its state, and from which it resumes.
    """
    given = _checked(X)
    if nonnegative and given.dtype.kind == "c":
        raise ValueError("nonnegative=True needs a real X: complex numbers have no order")
    rank = None if rank is None else checks.count("rank", rank)
    smoothness = None if smoothness is None else checks.nonnegative("smoothness", smoothness)
    Controls(0.0 if tol is None else tol, 0.0, max_iter)
    used = np.asarray(~np.isnan(given).all(axis=0))
    values = widened(given[:, used])
    if nonnegative and (
        listed := checks.positions((given < 0).sum(axis=0) > (given >= 0).sum(axis=0))
    ):
        warn(f"nonnegative=True, but these columns of X are mostly negative: {listed}")
    suspects = _suspects(values) if robust else np.zeros(values.shape, bool)
    trusted = np.where(suspects, np.nan, values)
    centered = rank is None or _has_offset(trusted)
    center, scale = standardised(trusted, centered=centered)
    warn_of_rows(trusted, center, scale)
    data, lower = (values - center) / scale, -center / scale if nonnegative else None
    settings: dict[str, Any] = {
        "rank": rank,
        "nonnegative": bool(nonnegative),
        "robust": bool(robust),
    }
    identity = {"the job": "completion", "the data": given, "smoothness": smoothness, **settings}
    saver = saver_for(checkpoint, lambda: identity)
    model, level = Model(0.0, rank, smoothness or 0.0, lower, centered=centered), 1e-4
    with Workers() as workers:
        stepper = CompletionStepper(dataclasses.replace(model, rank=None), data, workers)
        if rank is None or suspects.any():
            search = Search(stepper, np.where(suspects, np.nan, data), smoothness, saver)
            choice = search.choose()
            suspects = search.confirmed(data, suspects)
        if rank is None:
            model = Model(choice.weight, None, choice.smoothness, lower)
            level = min(max(choice.error / 100, 1e-6), 1e-3)
            settings["held_out_error"] = choice.error if math.isfinite(choice.error) else None
        level = level if tol is None else tol
        stepper.model = model
        stepper.observe(np.where(suspects, np.nan, data))
        if rank is not None and centered:
            # The caller may have counted the offset as a component, and one too many fits noise.
            stepper.model = dataclasses.replace(model, rank=rank - 1)
            if needs_one_more(stepper, saver):
                stepper.model = model
        trace = run(stepper, Controls(level, level, max_iter, saver=saver))
    stand_in = stepper.model.stand_in(len(data))
    settings |= {"weight": model.weight, "smoothness": model.smoothness, "tol": level}

    def padded(part: Array, filler: Any) -> Array:
        whole = np.full((*part.shape[:-1], len(used)), filler, part.dtype)
        whole[..., used] = part
        return whole

    # A row with nothing observed lies at the columns' means, unless smoothing reaches it.
    fitted = center + scale * stepper.low
    if not model.smoothness:
        fitted[np.isnan(values).all(axis=1)] = np.nanmean(trusted, axis=0)
    low = padded(np.maximum(fitted, 0) if nonnegative else fitted, np.nan).astype(given.dtype)
    sigma, factors, ridge = _factors(stepper, np.where(suspects, np.nan, data))
    if rank is not None and centered:
        center = center + scale * stepper.low.mean(axis=0)
    rows = RowModel(
        padded(center, np.nan), padded(scale, 1), padded(factors, 0), ridge, nonnegative
    )
    outcome = outcome_of(trace, guarantee_of(stand_in, trace, None))
    matrix = np.where(np.isnan(given), low, given)
    return Completion(matrix, low, sigma, padded(suspects, False), settings, outcome, _rows=rows)


def standardised(values: Array, *, centered: bool) -> tuple[Array, Array]:
    """The center and the scale of each column."""
    center = np.nanmean(values, axis=0) * centered
    scale = np.sqrt(np.nanmean(squared(values - center), axis=0))
    return center, np.where(scale > 1e-12 * np.abs(center), scale, np.maximum(np.abs(center), 1))


def _checked(matrix: Any) -> Array:
    array = checks.matrix_with_gaps("X", matrix)
    missing = np.isnan(array)
    largest = float(np.fmax.reduce(np.abs(array), axis=None))
    checks.require_usable("X", array, largest, int(np.count_nonzero(~missing)))
    fates = (
        (1, "rows", "they follow their neighbours or the columns' means"),
        (0, "columns", "they stay NaN"),
    )
    for axis, line, fate in fates:
        if listed := checks.positions(missing.all(axis=axis)):
            warn(f"nothing is observed in these {line} of X, so {fate}: {listed}")
    return array


def _has_offset(values: Array) -> bool:
    """Whether a column's mean dwarfs its spread. If none does, centring would only add a rank."""
    means, spread = np.abs(np.nanmean(values, axis=0)), np.nanstd(values, axis=0)
    return bool(np.any((means > TUNING.offset * spread) & (spread > 1e-12 * means)))


def _suspects(values: Array) -> Array:
    """Entries that robust PCA puts far into the sparse part. Held-out errors then confirm them."""
    centered = values - _medians(values)
    spread = np.nanquantile(np.abs(centered), 0.75, axis=0)
    with warnings.catch_warnings():
        for category in (ConvergenceWarning, UserWarning):
            warnings.simplefilter("ignore", category)
        size = np.abs(robust_pca(centered / np.where(spread > 0, spread, np.inf), tol=1e-2).sparse)
    found = size > max(
        TUNING.least_suspect, TUNING.suspect_over_median * np.median(size[~np.isnan(values)])
    )
    return np.asarray(found & (~np.isnan(values) & ~found).any(axis=0))


def _medians(values: Array) -> Array:
    """Those of the columns; of complex ones, part by part."""
    if values.dtype.kind != "c":
        return np.asarray(np.nanmedian(values, axis=0))
    real, imaginary = (np.where(np.isnan(values), np.nan, a) for a in (values.real, values.imag))
    return _medians(real) + 1j * _medians(imaginary)


def _factors(stepper: CompletionStepper, data: Array) -> tuple[Array, Array, float]:
    """The singular values, and the factors and ridge that fit a row as the model does."""
    (sigma, vt), low, model = stepper.spectrum(), stepper.low, stepper.model
    if model.rank is None:
        return sigma, np.sqrt(sigma)[:, None] * vt, model.weight
    noise = max(float(np.nanmean(squared(data - low))), 1e-10)
    return sigma, sigma[:, None] / math.sqrt(len(low)) * vt, noise
