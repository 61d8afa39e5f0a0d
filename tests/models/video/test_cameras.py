"""What real cameras and scenes do must cost the masks little, and raise no warning."""

import functools

import numpy as np
import pytest
import scipy.ndimage
from helpers import courtyard, f_measure, moving_square, street_corner

import blockadmm as ba
from benchmarks import cameras
from benchmarks.data import sequence
from blockadmm.models.video.evaluate.generated import outdoors, street
from blockadmm.models.video.evaluate.score import Counts

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("edit", cameras.EDITS)
def test_an_edit_costs_little(edit):
    frames, truth = edit(*street_corner())
    result = ba.separate_video(frames)
    assert (result.solution.status, result.background.shape) == ("converged", frames.shape[1:])
    assert f_measure(result.masks, truth) > 0.9


@pytest.mark.parametrize("edit", [cameras.shake, cameras.cut])
def test_a_stream_copes_too(edit):
    frames, truth = edit(*street_corner())
    assert f_measure(np.array(list(ba.stream_masks(iter(frames), lookahead=50))), truth) > 0.87


def test_a_night_mode_starts_a_new_background_even_where_gains_would_fit():
    frames, _, _ = moving_square(70)
    frames[40:] = frames[40:, ..., 1:2]
    assert [event[1:3] for event in ba.separate_video(frames).events] == [(0, 39), (40, 69)]


def test_the_demo_shakes_and_darkens_and_is_still_separated():
    scene = outdoors(street())
    assert np.ptp(scene.frames[:, :10, :40].mean(axis=(1, 2, 3))) > 50
    assert f_measure(ba.separate_video(scene.frames).masks, scene.masks) > 0.93


def test_a_steady_clip_is_not_resampled_and_a_shaken_one_stays_sharp():
    frames, wall, _ = moving_square(60, 90, 120)
    assert np.abs(ba.separate_video(frames).background - wall).mean() < 0.5
    moves = np.random.default_rng(0).integers(-3, 4, (60, 2)) * (np.arange(60) % 3 > 0)[:, None]
    shaken = [
        frame[5 + y : 85 + y, 5 + x : 115 + x] for frame, (y, x) in zip(frames, moves, strict=True)
    ]
    assert np.abs(ba.separate_video(shaken).background - wall[5:85, 5:115]).mean() < 1.5


def test_a_caption_stays_background_while_the_camera_pans():
    frames, truth = cameras.pan(*street_corner())
    frames[:, 4:14, 10:70] = 255 * (np.arange(60) % 5 < 2)[:, None]
    masks = ba.separate_video(frames).masks
    assert (masks[:, 4:14, 10:70].mean() < 0.02, f_measure(masks, truth) > 0.9) == (True, True)


def test_rippling_water_stays_background():
    frames, truth = street_corner()
    waves = np.random.default_rng(0).standard_normal(truth.shape)
    waves = scipy.ndimage.gaussian_filter(waves, (1, 0.7, 1.5))
    waves *= 22 / waves.std() * ~truth * (np.arange(truth.shape[1]) > 60)[:, None]
    assert f_measure(ba.separate_video(frames + waves[..., None]).masks, truth) > 0.85


@pytest.mark.filterwarnings("ignore:the masks of")
def test_a_background_that_shows_in_a_third_of_the_frames_is_found():
    random, (_, wall, _) = np.random.default_rng(0), moving_square(2, 96, 128)
    smooth = functools.partial(scipy.ndimage.gaussian_filter, sigma=(0, 9, 9), mode="wrap")
    cover = smooth(random.standard_normal((90, 96, 128)))
    leaves = cover > np.quantile(cover, 1 / 3)
    green = (30, 150, 20) + 700 * smooth(random.standard_normal(cover.shape))[..., None]
    frames = np.where(leaves[..., None], green, wall) + random.normal(0, 2, (90, 96, 128, 3))
    result = ba.separate_video(frames)
    assert np.abs(result.background - wall).mean() < 3
    assert f_measure(result.masks, leaves) > 0.95


def test_the_rank_is_chosen_when_the_sun_brings_out_shadows():
    frames, truth = courtyard()
    rows, columns = np.indices(truth.shape[1:])
    shaded = (rows + columns) // 17 % 2 == 0
    sun = 0.5 + 0.5 * np.sin(np.arange(len(frames)) / 5)
    frames = frames * (1 - 0.6 * np.multiply.outer(sun, shaded))[..., None]
    result = ba.separate_video(frames)
    assert (f_measure(result.masks, truth) > 0.9, result.background.shape) == (
        True,
        frames.shape[1:],
    )
    with pytest.warns(UserWarning, match="may be wrong"):
        assert f_measure(ba.separate_video(frames, background="static").masks, truth) < 0.85


def test_a_hard_shadow_is_dropped_and_a_thing_as_dark_is_kept():
    frames, truth = courtyard()
    shadow = scipy.ndimage.maximum_filter(truth, (1, 1, 15), origin=(0, 0, -7)) & ~truth
    lines = np.where(np.arange(120) % 24 < 3, 220.0, 100.0)[:, None, None] + (frames[0] - 90.0) / 8
    road = np.where(truth[0, ..., None], 100.0, lines) + np.random.default_rng(0).normal(
        0, 1, frames.shape
    )
    road[:, 100:, :8] = 0
    sunny = np.where(truth[..., None], frames, road * (1 - 0.55 * shadow[..., None]))
    assert f_measure(ba.separate_video(sunny).masks, truth) > 0.8
    grey = np.where(shadow[..., None], 45, road)
    assert f_measure(ba.separate_video(grey).masks, shadow) > 0.9


def test_a_frame_that_drops_out_has_no_foreground_and_is_named():
    frames = courtyard()[0].copy()
    frames[40] = 0
    with pytest.warns(UserWarning, match="frame 40 may be wrong"):
        assert not ba.separate_video(frames).masks[40].any()


@pytest.mark.parametrize(("scale", "zero"), [(1e-6, 0), (3e5, -1e9), (0.01, 273.15)])
def test_units_do_not_matter(scale, zero):
    frames, wall, truth = moving_square()
    result = ba.separate_video(frames * float(scale) + zero)
    assert f_measure(result.masks, truth) > 0.95
    assert np.abs((result.background - zero) / scale - wall).mean() < 1


@pytest.mark.filterwarnings("ignore:the masks of")
@pytest.mark.parametrize(("name", "part"), [("traffic", np.s_[200:400]), ("Foliage", np.s_[:])])
def test_real_hard_clips(data, name, part):
    frames, truth = (whole[part] for whole in sequence(name))
    assert Counts().plus(ba.separate_video(frames).masks, truth).f_measure > 0.75
