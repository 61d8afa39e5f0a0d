"""The background, one pixel at a time.

Pixels are independent, so a pixel's whole time series stays in the first-level cache for all its
iterations. The constraint is L + S − Z = 0 and the order is L, S, Z. L = U·B for a
basis B in time, whose rows are orthogonal with a mean square of 1; the first is constant. S is free
where a pixel is out of view.
"""

import math
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel
from blockadmm.functions.rules import Rule, cost, shrink

#: The squared norms of r, of the gaps of L, S and Z, of Z and of λ; then the objective.
SUMS = 7
#: Noise of this size on every entry is the floor of both residuals.
FLOOR = 1e-3
_TILE = 64


class Numbers(NamedTuple):
    """β, τ, the brightness of one step of the input, and the tolerance at which a pixel retires.

    If `warm`, the background holds the start.
    """

    penalty: np.float32
    dual_step: np.float32
    unit: np.float32
    tol: np.float32
    warm: bool


@kernel
def fit_pixels(
    rule: Rule,
    frames: Array,
    seen: Array,
    basis: Array,
    first: int,
    settings: Numbers,
    background: Array,
    sums: Array,
    retired: Array,
) -> int:
    """Solve for the pixels of `background`, which start at pixel `first` of `frames`.

    It holds U as (pixels, channels, rank). `seen` is (times, pixels), or empty if all are.
    Row k of `sums` gains iteration k of each pixel that runs it, and row k of `retired` the last
    sums of each pixel that ends there. Returns the most iterations that a pixel took.
    """
    times, _, channels = frames.shape
    tile = np.empty((_TILE * channels, times), np.float32)
    state, weights = np.empty((4, channels, times), np.float32), np.ones(times, np.float32)
    share, row = np.empty(times, np.float32), np.empty(SUMS, np.float32)
    floor = np.float32(FLOOR**2 * times * channels)
    bound, most = np.float32(settings.tol * settings.tol / 2), 0
    for start in range(0, len(background), _TILE):
        count = min(_TILE, len(background) - start)
        for t in range(times):
            for c in range(channels):
                line = frames[t, first + start :, c]
                for p in range(count):
                    tile[p * channels + c, t] = settings.unit * np.float32(line[p])
        for p in range(count):
            data, level = tile[p * channels : (p + 1) * channels], background[start + p]
            for t in range(len(seen)):
                weights[t] = seen[t, first + start + p]
            _start(rule, data, weights, basis, settings.warm, level, state, share)
            for k in range(len(sums)):
                _iterate(rule, data, weights, basis, settings, level, state, share, row)
                for j in range(SUMS):
                    sums[k, j] += row[j]
                gap = max(row[1], row[2], row[3])
                if row[0] < bound * (row[4] + floor) and gap < bound * (row[5] + floor):
                    break
            for j in range(SUMS):
                retired[k, j] += row[j]
            most = max(most, k + 1)
    return most


@kernel
def _start(
    rule: Rule,
    data: Array,
    weights: Array,
    basis: Array,
    warm: bool,
    level: Array,
    state: Array,
    share: Array,
) -> None:
    """The paper's start L = P(D) and S = 0, or the given L and its best S; Z = L + S, λ = D − Z."""
    channels, times = data.shape
    for t in range(times):
        share[t] = 0
    for c in range(channels):
        if not warm:
            total = np.float32(0)
            for t in range(times):
                total += data[c, t]
            level[c, 0] = total / np.float32(times)
        _spanned(level, c, basis, state)
        for t in range(times):
            share[t] += (data[c, t] - state[3, c, t]) ** 2
    _shrink_lengths(rule, share, weights, np.float32(1))
    for c in range(channels):
        for t in range(times):
            s = share[t] * (data[c, t] - state[3, c, t]) if warm else np.float32(0)
            z = state[3, c, t] + s
            state[0, c, t], state[1, c, t], state[2, c, t] = s, z, data[c, t] - z


@kernel
def _spanned(level: Array, c: int, basis: Array, state: Array) -> None:
    """Bring a channel's U into its box, and set its L."""
    level[c, 0] = u = min(max(level[c, 0], np.float32(0)), np.float32(1))
    for t in range(basis.shape[1]):
        state[3, c, t] = u
    for k in range(1, len(basis)):
        level[c, k] = u = min(max(level[c, k], np.float32(-1)), np.float32(1))
        for t in range(basis.shape[1]):
            state[3, c, t] += u * basis[k, t]


@kernel
def _shrink_lengths(rule: Rule, squares: Array, weights: Array, step: np.float32) -> np.float32:
    """Turn squared lengths into the share of each that the prox keeps. Returns their penalty."""
    charge = zero = np.float32(0)
    for t in range(len(squares)):
        size = math.sqrt(squares[t])
        kept = np.float32(shrink(rule, size, step))
        charge += weights[t] * np.float32(cost(rule, kept))
        squares[t] = max(kept / size if kept > 0 else zero, np.float32(1) - weights[t])
    return charge


@kernel
def _iterate(
    rule: Rule,
    data: Array,
    weights: Array,
    basis: Array,
    settings: Numbers,
    level: Array,
    state: Array,
    share: Array,
    row: Array,
) -> None:
    zero, one, penalty = np.float32(0), np.float32(1), settings.penalty
    step, pull, stride = one / penalty, one / (one + penalty), settings.dual_step * penalty
    channels, times = data.shape
    for t in range(times):
        share[t] = 0
    s, z, y, low = state[0], state[1], state[2], state[3]
    for c in range(channels):
        for k in range(len(basis)):
            # Summing the change keeps float32 accurate over long clips.
            total = zero
            for t in range(times):
                total += basis[k, t] * ((z[c, t] - low[c, t]) - s[c, t] + step * y[c, t])
            level[c, k] += total / np.float32(times)
        _spanned(level, c, basis, state)
        for t in range(times):
            v = z[c, t] - low[c, t] + step * y[c, t]
            share[t] += v * v
    charge = _shrink_lengths(rule, share, weights, step)
    r2 = low2 = sparse2 = fit2 = z2 = y2 = misfit2 = zero
    for c in range(channels):
        for t in range(times):
            u, rest = low[c, t], z[c, t] - low[c, t]
            s_new = share[t] * (rest + step * y[c, t])
            z_new = pull * (data[c, t] - y[c, t] + penalty * (u + s_new))
            r = u + s_new - z_new
            y_new = y[c, t] - stride * r
            low_gap = penalty * (rest - s[c, t]) + stride * r
            sparse_gap = penalty * (rest - s_new) + stride * r
            misfit = z_new - data[c, t]
            s[c, t], z[c, t], y[c, t] = s_new, z_new, y_new
            r2 += r * r
            low2 += low_gap * low_gap
            sparse2 += sparse_gap * sparse_gap
            fit2 += (misfit + y_new) * (misfit + y_new)
            z2 += z_new * z_new
            y2 += y_new * y_new
            misfit2 += misfit * misfit
    row[0], row[1], row[2], row[3], row[4], row[5] = r2, low2, sparse2, fit2, z2, y2
    row[6] = charge + misfit2 / 2


@kernel
def mark_sparse(rule: Rule, frame: Array, unit: float, background: Array, out: Array) -> None:
    """Flag the pixels of one frame at which the best S for this background is not 0."""
    channels, flags = frame.shape[2], out.reshape(-1)
    values, levels = frame.reshape(-1), background.reshape(-1)
    squares = np.empty(len(values), np.float32)
    for i in range(len(values)):
        squares[i] = (np.float32(unit) * np.float32(values[i]) - levels[i]) ** 2
    if channels == 3:
        for p in range(len(flags)):
            squares[p] = squares[3 * p] + squares[3 * p + 1] + squares[3 * p + 2]
    for p in range(len(flags)):
        flags[p] = shrink(rule, math.sqrt(squares[p]), np.float32(1)) > 0
