import numpy as np
import pytest
from helpers import moving_square

import blockadmm as ba
from blockadmm.models.video.detect.events import events_of, things_in


def stage(*walks, length=80):
    """A walk is (first frame, last frame, top, left, pixels a frame), by a square of side 10."""
    masks = np.zeros((length, 60, 200), bool)
    for first, last, top, left, pace in walks:
        for t in range(first, last + 1):
            x = left + pace * (t - first)
            masks[t, top : top + 10, x : x + 10] = True
    return masks


def spans(masks, cuts=()):
    events = events_of(things_in(masks, cuts), np.arange(len(masks) + 1))
    return [(event.first_frame, event.last_frame) for event in events]


def test_an_event_has_the_times_and_the_box_of_its_whole_path():
    frames, wall, _ = moving_square()
    empty = np.tile(wall.round().astype(np.uint8), (10, 1, 1, 1))
    (event,) = ba.separate_video(np.concatenate([empty, frames, empty]), rate=10).events
    assert event[:5] == (1, 10, 39, 1.0, 4.0)
    np.testing.assert_allclose(event[5:], (0, 16, 64, 14), atol=2)
    assert ba.separate_video(empty).events == ()
    with pytest.raises(ValueError, match="rate"):
        ba.separate_video(empty, rate=0)


def test_things_that_are_there_at_once_are_told_apart():
    assert spans(stage((5, 50, 5, 0, 2), (20, 70, 40, 180, -3))) == [(5, 50), (20, 70)]


def test_two_that_cross_stay_two():
    assert spans(stage((0, 60, 20, 0, 2), (10, 75, 23, 150, -2))) == [(0, 60), (10, 75)]


def test_a_thing_survives_a_post_and_a_leap():
    masks = stage((0, 70, 20, 0, 2))
    masks[..., 60:80] = False
    assert spans(masks) == [(0, 70)]
    assert spans(stage((0, 9, 20, 0, 20), length=10).repeat(2, 1)) == [(0, 9)]


def test_a_cut_ends_an_event_and_a_speck_is_none():
    masks = stage((0, 70, 20, 0, 2))
    masks[50:52, 50:54, 190:194] = True
    assert spans(masks, {30}) == [(0, 29), (30, 70)]
