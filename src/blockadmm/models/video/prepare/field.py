"""Light that differs from place to place, as under a cloud or a lamp.

Its field is smooth: it grows over neighbouring cells, and stops at the outline of an object.
"""

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.jit import kernel, whole
from blockadmm.models.video.imaging.morphology import flip, tally
from blockadmm.models.video.tuning import TUNING

#: Levels added before a ratio is taken, which in the dark would be mostly noise.
PEDESTAL = 24.0


@kernel
def field_of(cells: Array, known: Array, gains: Array, offsets: Array) -> tuple[Array, float]:
    """The smooth part of what the overall light leaves, and the share of cells that both fit."""
    channels, height, width = cells.shape
    ratios = np.empty(cells.shape, np.float32)
    for c in range(channels):
        for y in range(height):
            for x in range(width):
                lit = gains[c] * known[c, y, x] + offsets[c]
                ratios[c, y, x] = (cells[c, y, x] + PEDESTAL) / (abs(lit) + PEDESTAL)
    smooth = _lit_regions(ratios, known[channels // 2])
    field, changed = np.ones(cells.shape, np.float32), 0
    for y in range(height):
        for x in range(width):
            changed += smooth[y, x] and abs(ratios[channels // 2, y, x] - 1) > TUNING.cell_share
    if changed < TUNING.field_gain * smooth.size:
        return field, 0.0
    for _ in range(TUNING.field_rounds):
        sums = np.zeros((channels + 1, height, width), np.float32)
        for y in range(height):
            for x in range(width):
                if smooth[y, x]:
                    sums[channels, y, x] = 1
                    for c in range(channels):
                        sums[c, y, x] = ratios[c, y, x]
        _spread(sums)
        fitted = usable = 0
        for y in range(height):
            for x in range(width):
                sound = fits = near = True
                for c in range(channels):
                    if sums[channels, y, x] > 0:
                        field[c, y, x] = sums[c, y, x] / sums[channels, y, x]
                    own, miss = cells[c, y, x], abs(1 - field[c, y, x] / ratios[c, y, x])
                    sound &= (own < TUNING.saturated) & (known[c, y, x] < TUNING.saturated)
                    fits &= miss * (own + PEDESTAL) < TUNING.cell_noise + TUNING.cell_share * own
                    near &= miss < TUNING.field_bend
                usable, fitted = usable + sound, fitted + (sound and fits)
                # Cells between objects fail the test of smoothness, and join in this way.
                smooth[y, x] |= near
    return field, fitted / max(usable, 1)


@kernel
def _lit_regions(ratios: Array, known: Array) -> Array:
    """The cells where the ratios are smooth, in regions that keep the known edges or fade out."""
    height, width = known.shape
    smooth = np.ones((height, width), np.uint8)
    edged, usual = smooth.copy(), smooth.copy()
    for y in range(height):
        up, down = max(y - 1, 0), min(y + 1, height - 1)
        for x in range(width):
            west, east = max(x - 1, 0), min(x + 1, width - 1)
            for c in range(len(ratios)):
                here, left, right = ratios[c, y, x], ratios[c, y, west], ratios[c, y, east]
                over, under = ratios[c, up, x], ratios[c, down, x]
                bend = max(abs(left + right - 2 * here), abs(over + under - 2 * here))
                slope = max(abs(left - right), abs(over - under))
                smooth[y, x] &= bend + slope / 4 < TUNING.field_bend * here
                usual[y, x] &= abs(here - 1) < TUNING.field_bend
            twice = 2 * known[y, x]
            bend = max(
                abs(known[y, west] + known[y, east] - twice),
                abs(known[up, x] + known[down, x] - twice),
            )
            edged[y, x] = bend > 2 * TUNING.field_bend * (known[y, x] + PEDESTAL)
    runs, areas, edges = tally(smooth, whole(1), edged, whole(1), smooth.size)
    fading = tally(smooth, whole(1), usual, whole(1), smooth.size)[2]
    for k in range(len(areas)):
        wide = areas[k] >= TUNING.field_region * smooth.size and fading[k] > 0
        areas[k] = not wide and edges[k] < TUNING.field_witnesses
    flip(smooth, runs, areas)
    return smooth


@kernel
def _spread(planes: Array) -> None:
    """Blur with weights that fall by a factor for each cell, and so reach into any gap."""
    fall = np.float32(TUNING.field_fall)
    count, height, width = planes.shape
    for c in range(count):
        for y in range(1, height):
            for x in range(width):
                planes[c, y, x] += fall * planes[c, y - 1, x]
        for y in range(height - 2, -1, -1):
            for x in range(width):
                planes[c, y, x] += fall * planes[c, y + 1, x]
        for x in range(1, width):
            for y in range(height):
                planes[c, y, x] += fall * planes[c, y, x - 1]
        for x in range(width - 2, -1, -1):
            for y in range(height):
                planes[c, y, x] += fall * planes[c, y, x + 1]
