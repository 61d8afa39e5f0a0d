"""A generated street scene whose background and foreground are known."""

from typing import NamedTuple

import numpy as np
import scipy.ndimage

from blockadmm._base.arrays import Array

Colour = tuple[float, float, float]

_CAR_COLOURS = ((205, 55, 50), (240, 200, 60), (45, 110, 200), (235, 235, 235))
_COAT_COLOURS = ((150, 40, 110), (25, 110, 90), (225, 120, 35))
_HEIGHT, _WIDTH, _MARGIN = 240, 320, 8


class Scene(NamedTuple):
    """uint8 frames (time, height, width, 3), the true background and the true masks."""

    frames: Array
    background: Array
    masks: Array


def street(length: int = 150, seed: int = 0) -> Scene:
    """Cars and walkers in front of a row of houses, with sensor noise. No frame is empty."""
    random = np.random.default_rng(seed)
    background = _houses(random)
    frames = np.empty((length, _HEIGHT, _WIDTH, 3), np.uint8)
    masks = np.zeros(frames.shape[:3], bool)
    for t in range(length):
        canvas = _Canvas(background.copy(), masks[t])
        for i, coat in enumerate(_COAT_COLOURS):
            _walker(canvas, (110 * i + (-1) ** i * (1.3 + 0.3 * i) * t) % 350 - 15, 150, coat, t)
        for i, paint in enumerate(_CAR_COLOURS):
            speed, lane = ((-3.4, 186), (4.3, 226))[i // 2]
            _car(canvas, (60 + 230 * i + speed * t) % 460 - 70, lane, paint)
        noise = 3 * random.standard_normal(background.shape, np.float32)
        frames[t] = np.clip(canvas.image + noise + 0.5, 0, 255)
    return Scene(frames, np.clip(background + 0.5, 0, 255).astype(np.uint8), masks)


def outdoors(scene: Scene, seed: int = 0) -> Scene:
    """As a shaking camera sees the scene, while clouds pass. It loses a margin on each side."""
    random, (length, height, width, _) = np.random.default_rng(seed), scene.frames.shape
    inside = np.s_[_MARGIN : height - _MARGIN, _MARGIN : width - _MARGIN]
    shifts = scipy.ndimage.gaussian_filter1d(random.normal(0, 5, (length, 2)), 0.8, axis=0)
    slant = np.add.outer(np.arange(height) / 2, np.arange(width))[inside].astype(np.float32) / width
    frames, masks = [], []
    for t, (y, x) in enumerate(shifts.clip(-_MARGIN, _MARGIN).round().astype(int)):
        light = 0.8 + 0.2 * np.tanh(3 * np.sin(3 * slant - t / 16))
        frame = np.roll(scene.frames[t], (y, x), (0, 1))[inside]
        frames.append((frame * light[..., None] + 0.5).astype(np.uint8))
        masks.append(np.roll(scene.masks[t], (y, x), (0, 1))[inside])
    return Scene(np.stack(frames), scene.background[inside], np.stack(masks))


class _Canvas(NamedTuple):
    image: Array
    mask: Array

    def box(self, left: float, top: float, width: int, height: int, colour: Colour) -> None:
        x, y = round(left), round(top)
        where = slice(max(y, 0), max(y + height, 0)), slice(max(x, 0), max(x + width, 0))
        self.image[where], self.mask[where] = colour, True

    def disc(self, x: float, y: float, radius: float, colour: Colour) -> None:
        rows, columns = np.ogrid[:_HEIGHT, :_WIDTH]
        where = (rows - y) ** 2 <= radius**2 - (columns - x) ** 2
        self.image[where], self.mask[where] = colour, True


def _houses(random: np.random.Generator) -> Array:
    sky = np.linspace((120, 175, 230), (215, 230, 240), _HEIGHT, dtype=np.float32)
    canvas = _Canvas(np.repeat(sky[:, None], _WIDTH, axis=1), np.zeros((_HEIGHT, _WIDTH), bool))
    walls = ((205, 170, 140), (170, 180, 190), (220, 205, 165), (185, 150, 140), (175, 190, 170))
    for i, wall in enumerate(walls):
        left, top = 64 * i + 2, int(random.integers(22, 60))
        canvas.box(left, top, 60, 135 - top, wall)
        canvas.box(left - 2, top - 5, 64, 5, (110, 85, 80))
        for y in range(top + 8, 100, 22):
            for x in (7, 25, 43):
                canvas.box(left + x, y, 10, 13, (85, 115, 145))
    canvas.box(0, 132, _WIDTH, 24, (190, 185, 175))
    canvas.box(0, 156, _WIDTH, 84, (110, 112, 118))
    for x in range(8, _WIDTH, 48):
        canvas.box(x, 194, 26, 3, (200, 200, 190))
    return np.asarray(canvas.image + 2.5 * random.standard_normal((_HEIGHT, _WIDTH, 1), np.float32))


def _car(canvas: _Canvas, x: float, ground: int, paint: Colour) -> None:
    canvas.box(x, ground - 19, 62, 14, paint)
    canvas.box(x + 13, ground - 30, 34, 11, paint)
    for offset in (16, 31):
        canvas.box(x + offset, ground - 28, 13, 8, (25, 45, 80))
    for offset in (14, 48):
        canvas.disc(x + offset, ground - 5, 6, (20, 20, 22))


def _walker(canvas: _Canvas, x: float, ground: int, coat: Colour, time: int) -> None:
    stride = 3 * np.sin(time / 2.5)
    for sign in (-1, 1):
        canvas.box(x - 2 + sign * stride, ground - 15, 5, 15, (40, 45, 75))
    canvas.box(x - 6, ground - 33, 13, 19, coat)
    canvas.disc(x, ground - 37, 5, (95, 55, 30))
