from fractions import Fraction

import av
import numpy as np
import pytest
from helpers import encode, moving_square, run

from blockadmm.io.video.clip import open_clip

FRAMES = moving_square(12)[0]
JPEG, PNG, FFV1 = ("mjpeg", "yuvj420p"), ("png", "rgb24"), ("ffv1", "bgr0")


def with_matrix(path, a, b, c, d):
    """Set the display matrix in the track header of an MP4 file."""
    content = bytearray(path.read_bytes())
    at = content.index(b"tkhd") + 44
    content[at : at + 20] = (65536 * np.array([a, b, 0, c, d])).astype(">i4").tobytes()
    path.write_bytes(content)
    return path


def with_streams(path, *streams, pixel_shape=None):
    """A file with a stream for each codec, layout and frames."""
    with av.open(str(path), "w") as container:
        made = [
            container.add_stream(codec, 25, width=f.shape[2], height=f.shape[1], pix_fmt=layout)
            for codec, layout, f in streams
        ]
        if pixel_shape:
            made[-1].codec_context.sample_aspect_ratio = pixel_shape
        for stream, (_, _, frames) in zip(made, streams, strict=True):
            for frame in frames:
                container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
            container.mux(stream.encode(None))
    return path


@pytest.mark.parametrize("down", [1, -1])
@pytest.mark.parametrize("across", [1, -1])
@pytest.mark.parametrize("swapped", [False, True])
def test_all_eight_orientations(tmp_path, swapped, across, down):
    path = encode(tmp_path / "a.mp4", FRAMES, "h264", "yuv420p")
    stored = open_clip(path).whole()
    a, b, c, d = (0, down, across, 0) if swapped else (across, 0, 0, down)
    # The matrix by its definition, on each pixel.
    y, x = np.mgrid[:48, :64]
    column, row = a * x + c * y, b * x + d * y
    expected = np.zeros((12, np.ptp(row) + 1, np.ptp(column) + 1, 3), np.uint8)
    expected[:, row - row.min(), column - column.min()] = stored
    np.testing.assert_array_equal(open_clip(with_matrix(path, a, b, c, d)).whole(), expected)


@pytest.mark.parametrize(
    ("stored", "matrix", "expected"),
    [
        (None, (1, 0, 0, 1), 1),
        (Fraction(16, 11), (1, 0, 0, 1), Fraction(16, 11)),
        (Fraction(16, 11), (-1, 0, 0, -1), Fraction(16, 11)),
        (Fraction(16, 11), (0, 1, -1, 0), Fraction(11, 16)),
    ],
)
@pytest.mark.slow
def test_the_pixel_shape_is_kept(tmp_path, stored, matrix, expected):
    path = with_streams(tmp_path / "a.mp4", ("h264", "yuv420p", FRAMES), pixel_shape=stored)
    assert open_clip(with_matrix(path, *matrix)).pixel_shape == expected
    assert run("video", path, "--out", tmp_path / "out").exit_code == 0
    with av.open(tmp_path / "out" / "foreground.mp4") as movie:
        assert movie.streams.video[0].sample_aspect_ratio == expected


@pytest.mark.parametrize(
    ("name", "cover", "video"),
    [("a.mkv", JPEG, FFV1), ("a.mov", JPEG, PNG), ("a.mov", PNG, PNG), ("a.avi", PNG, FFV1)],
)
def test_a_cover_picture_is_passed_over(tmp_path, name, cover, video):
    streams = (*cover, FRAMES[:1, :32, :32]), (*video, FRAMES)
    np.testing.assert_array_equal(
        open_clip(with_streams(tmp_path / name, *streams)).whole(), FRAMES
    )


def test_of_two_videos_the_first_is_read(tmp_path):
    streams = (*FFV1, FRAMES[:3, :32]), (*FFV1, FRAMES)
    path = with_streams(tmp_path / "a.mkv", *streams)
    np.testing.assert_array_equal(open_clip(path).whole(), FRAMES[:3, :32])


def test_frames_after_a_change_of_size_are_resized(tmp_path):
    parts = FRAMES[:6], FRAMES[6:].repeat(2, axis=1).repeat(2, axis=2)
    content = [encode(tmp_path / "a.h264", part, "h264", "yuv420p").read_bytes() for part in parts]
    (path := tmp_path / "a.h264").write_bytes(b"".join(content))
    with pytest.warns(UserWarning, match="from 64 × 48 to 128 × 96 at frame 7"):
        frames = open_clip(path).whole()
    assert np.abs(frames - 1.0 * FRAMES).mean(axis=(1, 2, 3)).max() < 8
    assert len(open_clip(path, last=6).whole()) == 6
