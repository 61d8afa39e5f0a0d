"""A clip that the model does not fit gets a warning, with its frames and its cause."""

import re

import numpy as np
import pytest
import scipy.ndimage
from helpers import courtyard

import blockadmm as ba
from benchmarks import cameras
from blockadmm.models.video.detect.doubt import Doubt, Signs, doubts_of, warn_of

RANDOM = np.random.default_rng


def hot_air(frames, truth):
    def where(t, y, x):
        swirl = scipy.ndimage.gaussian_filter(RANDOM(t).standard_normal((2, *y.shape)), (0, 9, 9))
        return (y, x) + swirl * (0.04 / swirl.std()) * (40 < t < 70)

    return cameras.bent(frames, truth, where)[0]


def torch(frames, truth):
    def light(s, y, x):
        return 1 + 0.9 * (np.hypot(y - 0.6 * np.cos(37 * s), x - 0.7 * np.sin(23 * s)) < 0.4)

    return cameras.lit(frames, truth, light)[0]


def snow(frames, truth):
    flakes = scipy.ndimage.maximum_filter(RANDOM(0).random(truth.shape) < 1.5e-3, (1, 5, 5))
    return np.where(flakes[..., None], np.uint8(255), frames)


def faint(frames, truth):
    return frames[0] + 10.0 * truth[..., None] + RANDOM(0).normal(0, 1, frames.shape)


def noise(frames, _):
    return frames / 5 + RANDOM(0).normal(0, 20, frames.shape)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (hot_air, "background itself moves"),
        (torch, "the light"),
        (snow, "specks"),
        (faint, "higher sensitivity"),
        (noise, "so noisy"),
    ],
)
def test_the_cause_is_named(spoil, named):
    with pytest.warns(UserWarning, match="may be wrong") as caught:
        ba.separate_video(spoil(*courtyard()))
    assert any(named in str(warning.message) for warning in caught)


@pytest.mark.slow
@pytest.mark.parametrize(
    "job", [ba.separate_video, lambda f: list(ba.stream_masks(f, lookahead=150))]
)
def test_the_frames_are_named(job):
    frames, truth = (np.concatenate([part] * 3) for part in courtyard())
    frames[190:240] = snow(frames[190:240], truth[190:240])
    with pytest.warns(UserWarning, match="specks") as caught:
        job(frames)
    (warning,) = caught
    first, last = map(int, re.findall(r"\d+", str(warning.message)))
    assert (174 <= first <= 206, 224 <= last <= 256, warning.filename) == (True, True, __file__)


def test_a_brief_small_sign_raises_no_doubt_and_a_covered_frame_does():
    signs = [Signs(0.0)] * 100 + [Signs(0.001, light=0.001)] * 9 + [Signs(0.05)] * 100
    assert doubts_of(np.array(signs)) == []
    signs[150] = Signs(0.9)
    assert doubts_of(np.array(signs), 11) == [Doubt(161, 161, "covered")]


def test_a_warning_stays_short():
    with pytest.warns(UserWarning, match="frames 0-5, 100-105, 200-205, 300-305, and 36 more"):
        warn_of([Doubt(t, t + 5, "ghost") for t in range(0, 4000, 100)])
    with pytest.warns(UserWarning, match="of frame 7 may"):
        warn_of([Doubt(7, 7, "covered")])
