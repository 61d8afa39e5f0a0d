import numpy as np
import pytest
import scipy.ndimage
from helpers import f_measure, moving_square

import blockadmm as ba
from benchmarks.data import sequence
from blockadmm.functions.penalties import NAMED
from blockadmm.models.video.evaluate.generated import street
from blockadmm.models.video.evaluate.score import Counts

FRAMES, WALL, MASKS = moving_square()


def noisy(frames, level):
    noise = level * np.random.default_rng(1).standard_normal(frames.shape)
    return np.clip(frames + noise + 0.5, 0, 255).astype(np.uint8)


@pytest.mark.slow
def test_the_demo_scene_is_separated():
    scene = street(100)
    result = ba.separate_video(scene.frames)
    assert (result.solution.status, result.solution.guarantee.holds) == ("converged", True)
    assert f_measure(result.masks, scene.masks) > 0.95
    assert np.abs(result.background - scene.background).mean() < 3


@pytest.mark.parametrize(
    ("convert", "white"),
    [
        (lambda f: f / 255, 1),
        (lambda f: f.astype(np.float32), 255),
        (lambda f: f.astype(int), 255),
        (lambda f: f * np.uint16(257), 65535),
        (lambda f: np.concatenate([f, 0 * f[..., :1]], axis=3), 255),
        (np.asfortranarray, 255),
        (list, 255),
    ],
)
@pytest.mark.slow
def test_the_type_of_the_frames_does_not_matter(convert, white):
    result, plain = ba.separate_video(convert(FRAMES)), ba.separate_video(FRAMES)
    np.testing.assert_array_equal(result.masks, plain.masks)
    np.testing.assert_allclose(result.background * (255 / white), plain.background, atol=0.05)


def test_grey_frames_give_a_grey_background():
    result = ba.separate_video(FRAMES[..., 0])
    assert (result.background.shape, result.masks.dtype) == (WALL.shape[:2], bool)
    assert f_measure(result.masks, MASKS) > 0.95


@pytest.mark.parametrize(
    "frames",
    [
        np.zeros((5, 8, 8)),
        np.ones((2, 1, 1)),
        np.tile(FRAMES[0], (4, 1, 1, 1)),
        noisy(np.tile(WALL, (40, 1, 1, 1)), 12),
    ],
)
def test_no_motion_gives_empty_masks(frames):
    result = ba.separate_video(frames)
    assert result.solution.status == "converged"
    assert not result.masks.any()


@pytest.mark.parametrize(
    ("frames", "options", "named"),
    [
        (FRAMES[:1], {}, "only one frame"),
        (FRAMES[:0], {}, "empty"),
        (np.ones((4, 4)), {}, "shape"),
        ([FRAMES[0], FRAMES[1, :9]], {}, "one size"),
        (np.full((3, 4, 4), np.nan), {}, "NaN"),
        (FRAMES, {"weight": 0, "plain": True}, "weight"),
        (FRAMES, {"weight": 0.1}, "use sensitivity"),
        (FRAMES, {"sensitivity": np.nan}, "sensitivity"),
        (FRAMES, {"background": "moving"}, "static or low-rank"),
        (FRAMES, {"sparse_penalty": "l3"}, "sparse_penalty"),
        (FRAMES, {"blur": 40}, "blur"),
        (FRAMES, {"roi": np.ones((2, 2))}, "roi"),
        (FRAMES, {"roi": 0 * MASKS[0]}, "roi is empty"),
        (FRAMES, {"tol": -1}, "tol"),
    ],
)
def test_bad_input_is_named(frames, options, named):
    with pytest.raises(ValueError, match=named):
        ba.separate_video(frames, **options)


def test_grey_gives_the_same_masks_with_one_channel_or_three():
    grey = FRAMES[..., :1]
    np.testing.assert_array_equal(
        ba.separate_video(grey.repeat(3, 3)).masks, ba.separate_video(grey).masks
    )


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.slow
def test_every_penalty_separates(name):
    result = ba.separate_video(FRAMES, sparse_penalty=name)
    assert result.solution.status == "converged"
    assert f_measure(result.masks, MASKS) > 0.95


def test_what_stands_still_for_most_of_the_clip_is_still_foreground():
    times = np.r_[np.full(70, 5), np.arange(6, 30)]
    result = ba.separate_video(noisy(FRAMES[times], 2))
    assert f_measure(result.masks, MASKS[times]) > 0.95
    assert np.abs(result.background - WALL).max() < 10


def test_restless_pixels_stay_background():
    level = np.where(np.arange(48) > 36, 14, 0)[:, None, None]
    assert f_measure(ba.separate_video(noisy(FRAMES, level)).masks, MASKS) > 0.95


def test_a_soft_shadow_is_not_foreground():
    shade = 1 - 0.25 * scipy.ndimage.gaussian_filter(np.roll(MASKS, 16, 1) * 1.0, (0, 1.5, 1.5))
    assert f_measure(ba.separate_video(noisy(FRAMES * shade[..., None], 0)).masks, MASKS) > 0.95


def test_a_change_of_exposure_is_not_foreground():
    gains = 1 + 0.4 * np.sin(np.arange(30))[:, None, None, None]
    assert f_measure(ba.separate_video(noisy(FRAMES * gains, 0)).masks, MASKS) > 0.95


def test_a_low_rank_background_follows_a_lamp():
    lamp = 70 * np.outer(np.arange(30) % 3 == 0, np.arange(64) > 40)[:, None, :, None]
    frames = noisy(FRAMES + lamp, 0)
    assert f_measure(ba.separate_video(frames, background="low-rank").masks, MASKS) > 0.9


def test_a_low_rank_background_shows_an_inner_run_that_did_not_converge():
    lamp = 70 * np.outer(np.arange(30) % 3 == 0, np.arange(64) > 40)[:, None, :, None]
    frames = noisy(FRAMES + lamp, 0)
    # These iterations are enough for the split, but not for the robust PCA that finds the rank.
    assert (
        ba.separate_video(frames, background="static", max_iter=12).solution.status == "converged"
    )
    with pytest.warns(ba.ConvergenceWarning, match="iteration_limit after 12"):
        result = ba.separate_video(frames, background="low-rank", max_iter=12)
    assert (result.solution.status, result.solution.iterations) == ("iteration_limit", 12)


@pytest.mark.parametrize("mode", ["wrap", "reflect"])
@pytest.mark.slow
def test_undoing_a_blur_sharpens_the_background_and_the_masks(mode):
    scene = street(40)
    frames, truth = scene.frames[:, 100:, :160], scene.masks[:, 100:, :160]
    blurred = noisy(scipy.ndimage.gaussian_filter(1.0 * frames, (0, 2, 2, 0), mode=mode), 0)
    ignored, undone = (ba.separate_video(blurred, blur=blur) for blur in (None, 2))
    errors = [np.abs(r.background - scene.background[100:, :160]).mean() for r in (ignored, undone)]
    assert undone.solution.status == "converged"
    assert errors[1] < errors[0]
    assert f_measure(undone.masks, truth) > f_measure(ignored.masks, truth)


def test_sensitivity_and_the_region_of_interest():
    wall = np.where(np.arange(48)[:, None, None] < 4, 255 * (np.arange(64)[:, None] < 32), WALL)
    faint = noisy(wall + 9.0 * MASKS[..., None], 1)
    with pytest.warns(UserWarning, match="too faint"):
        assert not ba.separate_video(faint).masks.any()
    assert f_measure(ba.separate_video(faint, sensitivity=2.5).masks, MASKS) > 0.85
    left = np.broadcast_to(np.arange(64) < 30, (48, 64))
    assert f_measure(ba.separate_video(FRAMES, roi=left).masks, MASKS & left) > 0.95


@pytest.mark.parametrize("path", [2 * np.arange(30), np.arange(30) // 4, np.arange(30) * 7 % 5])
@pytest.mark.slow
def test_a_moving_camera_alone_is_no_foreground(path):
    image = street(2).background
    assert not ba.separate_video([image[20:140, x : x + 160] for x in path]).masks.any()


@pytest.mark.parametrize(
    ("name", "least"), [("CaVignal", 0.93), ("Board", 0.9), ("HighwayI", 0.85)]
)
def test_real_sequences(data, name, least):
    frames, truth = sequence(name)
    assert Counts().plus(ba.separate_video(frames).masks, truth).f_measure > least


@pytest.mark.parametrize(
    ("wall", "level"), [(0.8, 0.6), (0.0, 1.0), (np.random.default_rng(0).random((48, 64)), 1.0)]
)
def test_a_large_plain_object_on_a_blank_or_a_rough_wall(wall, level):
    masks = scipy.ndimage.maximum_filter(MASKS, (1, 7, 9))
    assert f_measure(ba.separate_video(np.where(masks, level, wall)).masks, masks) > 0.95
