"""Generated and real inputs, for the benchmarks and the tests."""

import os
from pathlib import Path

import numpy as np

from blockadmm.io.video.clip import open_clip
from blockadmm.io.video.images import image_files, read_grey
from blockadmm.io.video.truth import scored_pairs

SEQUENCES = ("highway", "pedestrians", "CAVIAR2", "CaVignal", "Board", "HighwayI")
HARD = ("traffic", "canoe", "illumination", "Foliage", "zoomInZoomOut")
DATA = Path(os.environ.get("BLOCKADMM_DATA", Path(__file__).parents[2] / "shared" / "data"))


class MissingError(Exception):
    """A benchmark cannot run here."""


def real(*parts):
    """The path of a real data set."""
    path = DATA.joinpath(*parts)
    if not path.exists():
        raise MissingError(f"{'/'.join(parts)} is absent; set BLOCKADMM_DATA")
    return path


def sequence(name):
    """The colour frames of a labelled sequence, and their truth: 85 where a frame is not scored."""
    folder = real("hard-video" if name in HARD else "video", name)
    frames, files = open_clip(folder / "input").whole(), image_files(folder / "input")
    truth, times = (
        np.full(frames.shape[:3], 85, np.uint8),
        {path: t for t, path in enumerate(files)},
    )
    for frame, known in scored_pairs(folder / "input", folder):
        truth[times[frame]] = read_grey(known)
    return frames, truth


def planted(rows, columns, rank, share=0.05, seed=0, size=50.0):
    """A low-rank matrix, and outliers that are uniform in [-size, size]."""
    random = np.random.default_rng(seed)
    low = random.standard_normal((rows, rank)) @ random.standard_normal((rank, columns))
    hit = random.random(low.shape) < share
    return low, np.where(hit, random.uniform(-size, size, low.shape), 0)
