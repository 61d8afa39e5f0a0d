import threading

import numpy as np
import pytest
import scipy.ndimage
from helpers import moving_square
from scipy.optimize import minimize_scalar
from scipy.special import huber

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op
from blockadmm._base.threads import Workers
from blockadmm.functions.penalties import NAMED
from blockadmm.models.video.background.blurred import BlurredStepper
from blockadmm.models.video.background.static import METHOD, StaticStepper, static_problem
from blockadmm.models.video.prepare.blur import Blur, gaussian
from blockadmm.models.video.prepare.frames import as_frames

GREY = moving_square(height=20, width=30)[0][..., 0]
COLUMNS = GREY.reshape(len(GREY), -1).T / 255


def advance(penalty, tol, budget, interrupt=None):
    with Workers() as workers:
        stepper = StaticStepper(as_frames(GREY), penalty, tol, workers)
        steps = stepper.advance(METHOD.penalty, budget, interrupt or threading.Event())
    return stepper.background.ravel(), steps


@pytest.mark.parametrize(
    "penalty", [penalty.stretched(0.05) for penalty in NAMED.values()], ids=repr
)
def test_the_tuned_stepper_follows_the_general_one(penalty):
    low = fn.EqualColumns(0, 1).prox(COLUMNS, 1)
    start = ba.Iterate({"L": low, "Z": low}, COLUMNS - low)
    problem = static_problem(COLUMNS, penalty)
    general = ba.solve(problem, METHOD, start=start, stop=lambda state: state.iteration == 8)
    background, steps = advance(penalty, 0, 8)
    np.testing.assert_allclose(background, general["L"][:, 0], atol=1e-5)
    np.testing.assert_allclose([s.objective for s in steps], general.history.objective, rtol=1e-3)
    assert steps[-1].primal == pytest.approx(general.primal_residual, rel=0.25)
    assert steps[-1].dual == pytest.approx(general.dual_residual, rel=0.25)


def test_with_l1_the_background_is_the_huber_location_of_each_pixel():
    background, steps = advance(fn.L1(0.05), 1e-4, 500)
    assert steps[-1].error <= 1e-4
    for pixel in range(0, len(COLUMNS), 37):
        best = minimize_scalar(lambda u, d=COLUMNS[pixel]: huber(0.05, d - u).sum(), (0, 1))
        assert huber(0.05, COLUMNS[pixel] - background[pixel]).sum() < best.fun + 1e-7


def test_an_interrupt_leaves_a_whole_background():
    interrupt = threading.Event()
    interrupt.set()
    background, steps = advance(fn.L1(0.05), 1e-4, 500, interrupt)
    assert len(steps) == 1
    np.testing.assert_allclose(background, COLUMNS.mean(axis=1), atol=1e-5)


def test_the_channels_of_a_pixel_are_one_group():
    frames = moving_square(height=20, width=30)[0][:, 10:11, ::3]
    data = np.moveaxis(frames[:, 0], 0, -1).reshape(30, -1) / 255
    groups = np.arange(30)[:, None] // 3 * 100 + np.arange(len(frames))
    general = ba.solve(static_problem(data, fn.GroupWise(fn.L1(0.05 * 3**0.5), groups)))
    tuned = ba.separate_video(frames, plain=True, weight=0.05, tol=1e-4)
    np.testing.assert_allclose(tuned.background.ravel() / 255, general["L"][:, 0], atol=1e-3)
    assert np.mean(tuned.masks[:, 0] != (general["S"][::3].T != 0)) < 0.01


def test_the_blurred_stepper_follows_the_general_one():
    kernel = np.outer(gaussian(1), gaussian(1))
    matrix = op.Convolution(kernel, (20, 30))(np.eye(600).reshape(20, 30, 600)).reshape(600, 600)
    problem = static_problem(COLUMNS, fn.Bridge(0.02), matrix)
    general = ba.solve(
        problem, METHOD, start=ba.yang_start(problem), stop=lambda s: s.iteration == 6
    )
    with Workers() as workers:
        data, blur = (GREY[:, None] / 255).astype("f4"), Blur(1, (20, 30), periodic=True)
        stepper = BlurredStepper(data, blur, fn.Bridge(0.02), None, workers)
        steps = [stepper.advance(METHOD.penalty, 1, threading.Event())[0] for _ in range(6)]
    np.testing.assert_allclose(stepper.background.ravel(), general["L"][:, 0], atol=1e-4)
    np.testing.assert_allclose([s.objective for s in steps], general.history.objective, rtol=1e-3)
    assert steps[-1].dual == pytest.approx(general.dual_residual, rel=0.25)


@pytest.mark.parametrize("mode", ["wrap", "reflect"])
def test_the_blur_is_that_of_scipy(mode):
    image = GREY[0, :, :29].astype("f4")
    expected = scipy.ndimage.gaussian_filter(image, 1.5, mode=mode)
    np.testing.assert_allclose(
        Blur(1.5, image.shape, periodic=mode == "wrap")(image), expected, atol=1e-2
    )
