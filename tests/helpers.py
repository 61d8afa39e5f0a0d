import functools

import av
import numpy as np
import scipy.ndimage
from typer.testing import CliRunner

from blockadmm.cli import app
from blockadmm.models.video.evaluate.generated import street


def error(found, truth):
    return np.linalg.norm(found - truth) / np.linalg.norm(truth)


def complex_normal(random, *shape):
    """Circular normal entries with E|e|² = 1."""
    return (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / 2**0.5


def f_measure(masks, truth):
    return 2 * np.sum(masks & truth) / (masks.sum() + truth.sum())


def run(*arguments):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)


def moving_square(length=30, height=48, width=64, seed=0, noise=2.0):
    """Colour frames of a red square that crosses a textured wall, the wall, and the masks."""
    random = np.random.default_rng(seed)
    wall = 90 + 40 * np.linspace(0, 1, width)[:, None] + random.uniform(0, 25, (height, width, 1))
    wall = wall + np.array([0, 10, 20])
    frames, masks = np.tile(wall, (length, 1, 1, 1)), np.zeros((length, height, width), bool)
    for t in range(length):
        left = t * (width - 12) // (length - 1)
        masks[t, height // 3 : height // 3 + 14, left : left + 12] = True
    frames[masks] = (250, 215, 40)
    frames += noise * random.standard_normal(frames.shape)
    return np.clip(frames + 0.5, 0, 255).astype(np.uint8), wall, masks


@functools.cache
def street_corner():
    """100 frames of 200 × 140 from the generated street, and their masks. Do not change them."""
    scene = street(100)
    return scene.frames[:, 100:, :200], scene.masks[:, 100:, :200]


@functools.cache
def courtyard():
    """100 frames of two small squares on rough ground, and their masks. Do not change them."""
    random, masks = np.random.default_rng(0), np.zeros((100, 120, 160), bool)
    ground = scipy.ndimage.gaussian_filter(random.standard_normal((120, 160, 1)), (1.5, 1.5, 0))
    for t, mask in enumerate(masks):
        mask[20:36, 3 * t % 145 :][:, :14] = mask[t:, 100:114][:16] = True
    frames = np.where(masks[..., None], (230, 40, 40), ground * (25 / ground.std()) + (100, 95, 80))
    return np.clip(frames + random.normal(0.5, 2, frames.shape), 0, 255).astype(np.uint8), masks


def encode(path, frames, codec="ffv1", layout="bgr0", rate=20, **options):
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, rate)
        codec = stream.codec_context
        codec.height, codec.width, codec.pix_fmt = *frames[0].shape[:2], layout
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        container.mux(stream.encode(None))
    return path
