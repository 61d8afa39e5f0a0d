"""Clips that are longer than a window."""

import json
import tracemalloc

import av
import numpy as np
import pytest
from helpers import encode, f_measure, moving_square, run
from PIL import Image

import blockadmm as ba
from benchmarks.footage import drifting

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def long():
    return tuple(map(np.stack, zip(*drifting(4500, 48, 64, drift=100), strict=True)))


def test_the_background_follows_a_drift_with_no_jump_between_windows(long):
    frames, truth = long
    result = ba.separate_video(frames)
    assert (result.solution.status, np.abs(frames[-1] - 1.0 * frames[0]).mean() > 30) == (
        "converged",
        True,
    )
    assert min(map(f_measure, result.masks, truth)) > 0.85
    assert not (result.masks[:, :2]).any()


def test_an_array_an_iterator_and_a_file_give_the_same_masks(long, tmp_path):
    frames = long[0][:2300]
    masks = ba.separate_video(frames).masks
    np.testing.assert_array_equal(list(ba.stream_masks(iter(frames))), masks)
    assert run("video", encode(tmp_path / "a.mkv", frames), "--out", tmp_path).exit_code == 0
    written = [np.asarray(Image.open(path)) > 0 for path in sorted(tmp_path.glob("masks/*"))]
    np.testing.assert_array_equal(written, masks)
    assert json.loads((tmp_path / "summary.json").read_text())["input"]["frames"] == 2300
    with av.open(tmp_path / "foreground.mp4") as movie:
        shown = [(f.time, f.to_ndarray(format="rgb24")) for f in movie.decode(video=0)]
    np.testing.assert_allclose([time for time, _ in shown], np.arange(2300) / 20)
    assert np.abs(shown[-1][1] - 1.0 * frames[-1] * masks[-1, ..., None]).mean() < 4


def test_an_object_that_comes_to_stay_fades_into_the_background():
    frames, wall, _ = moving_square(2)
    parked = np.where(np.arange(64)[:, None] < 32, frames[0], wall.astype(np.uint8))
    clip = (wall.astype(np.uint8) if t < 1000 else parked for t in range(4200))
    areas = np.array([mask.sum() for mask in ba.stream_masks(clip)])
    assert (areas[:1000].max(), areas[-1]) == (0, 0)
    assert areas[1000:2100].min() > 150


def test_memory_does_not_grow_and_little_is_read_ahead():
    read, peaks, buffer = [0], [], np.empty((48, 64, 3), np.uint8)

    def camera():
        for read[0], (buffer[:], _) in enumerate(drifting(10**6, 48, 64), 1):
            yield buffer

    tracemalloc.start()
    try:
        for t, mask in zip(range(6000), ba.stream_masks(camera(), lookahead=500), strict=False):
            assert t < read[0] <= t + 500
            assert 100 < mask.sum() < 250
            if t % 2000 == 1999:
                peaks.append(tracemalloc.get_traced_memory()[1])
                tracemalloc.reset_peak()
    finally:
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_a_stream_may_outgrow_its_first_range_of_brightness():
    frames, _, truth = moving_square(60)
    clip = [frame * np.uint16(4 if t < 90 else 16) for t, frame in enumerate([*frames] * 3)]
    masks = np.array(list(ba.stream_masks(clip, lookahead=60)))
    assert f_measure(masks[120:], truth) > 0.9


@pytest.mark.parametrize(
    ("frames", "named"),
    [
        ([], "no frames"),
        ([np.ones((4, 4))], "one frame"),
        ([np.ones(4)] * 3, "shape"),
        ([np.ones((4, 4))] * 200 + [np.ones((4, 5))], "one size"),
        ([np.ones((4, 4))] * 200 + [np.full((4, 4), np.nan)], "NaN"),
    ],
)
def test_bad_frames_are_named(frames, named):
    with pytest.raises(ValueError, match=named):
        list(ba.stream_masks(iter(frames)))
