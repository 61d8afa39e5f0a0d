from fractions import Fraction

import av
import numpy as np
import pytest
from helpers import encode, moving_square, run
from PIL import Image

from blockadmm.io.video.clip import open_clip
from blockadmm.io.video.timeline import repaired

FRAMES = moving_square(40)[0]
EVEN, UNEVEN = 40 * np.arange(40), np.cumsum([0] + [40] * 19 + [250] * 20)
MILLISECOND, NAN = Fraction(1, 1000), np.nan


def timed(path, milliseconds, codec="h264", frames=FRAMES, last=40, sound=0, **options):
    """A file with these timestamps, and with `sound` seconds of silence from its first."""
    with av.open(str(path), "w", options=options) as container:
        stream = container.add_stream(codec, 25, width=64, height=48, pix_fmt="yuv420p")
        stream.codec_context.time_base, packets = MILLISECOND, []
        audio = sound and container.add_stream("pcm_s16le", 8000, layout="mono")
        for pixels, moment in zip(frames, milliseconds, strict=True):
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
            frame.pts, frame.time_base = int(moment), MILLISECOND
            packets += stream.encode(frame)
        packets += stream.encode(None)
        max(packets, key=lambda packet: packet.pts).duration = last
        for k in range(25 * sound):
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 320), np.int16), "s16", "mono")
            silence.sample_rate, silence.pts = 8000, 8 * int(milliseconds[0]) + 320 * k
            packets += audio.encode(silence)
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))
    return path


def moments(path, **options):
    clip = open_clip(path, **options)
    count = len(clip.whole())
    assert clip.moments().shape == (count + 1,)
    return clip.moments()


def shown(path, *options):
    """The start of each frame of the foreground, then its end."""
    out = path.parent / "out"
    assert run("video", path, "--out", out, *options).exit_code == 0
    with av.open(out / "foreground.mp4") as movie:
        return [frame.time for frame in movie.decode(video=0)] + [movie.duration / av.time_base]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts"])
@pytest.mark.slow
def test_each_frame_keeps_its_time(tmp_path, name):
    path = timed(tmp_path / name, 7000 + UNEVEN)
    np.testing.assert_allclose(moments(path)[:-1], UNEVEN / 1000)
    np.testing.assert_allclose(shown(path), moments(path), atol=1e-4)


@pytest.mark.slow
def test_a_range_counts_from_the_whole_input_and_its_movie_from_zero(tmp_path):
    path = timed(tmp_path / "a.mkv", UNEVEN)
    np.testing.assert_allclose(moments(path, first=11, last=20), UNEVEN[10:21] / 1000)
    np.testing.assert_allclose(shown(path, "--frames", "11:20"), (UNEVEN[10:21] - 400) / 1000)


def test_frames_without_times_come_at_25_a_second(tmp_path):
    np.save(tmp_path / "a.npy", FRAMES)
    np.testing.assert_allclose(moments(tmp_path / "a.npy", first=39, last=99), [1.52, 1.56, 1.6])
    raw = encode(tmp_path / "a.h264", FRAMES, "h264", "yuv420p", rate=25)
    np.testing.assert_allclose(moments(raw), np.arange(41) / 25)


@pytest.mark.parametrize("name", ["a.gif", "a.webp", "a.png"])
@pytest.mark.slow
def test_an_animation_keeps_its_delays(tmp_path, name):
    first, *others = map(Image.fromarray, FRAMES[::8])
    delays = [40, 100, 20, 250, 700]
    first.save(tmp_path / name, save_all=True, append_images=others, duration=delays)
    np.testing.assert_allclose(shown(tmp_path / name), [0, 0.04, 0.14, 0.16, 0.41, 1.11])


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4", "a.avi", "a.flv"])
@pytest.mark.slow
def test_a_constant_rate_stays_exact(tmp_path, name):
    rate = Fraction(30000, 1001)
    path = encode(tmp_path / name, FRAMES, "h264", "yuv420p", rate=rate)
    np.testing.assert_allclose(shown(path), np.arange(41) / float(rate), atol=1e-6)
    with av.open(tmp_path / "out" / "foreground.mp4") as movie:
        assert movie.streams.video[0].average_rate == rate


@pytest.mark.parametrize(("name", "rate"), [("shop.avi", 15), ("escalator.avi", 15)])
def test_real_files_with_timestamps_out_of_order(data, name, rate):
    steps = np.diff(moments(data / "clips" / name)) * rate
    assert np.mean(np.isclose(steps, 1)) > 0.98
    assert steps.min() > 0.99


@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        ([NAN, NAN, NAN], [0, 5, 10]),
        ([7, 7, 7], [0, 5, 10]),
        ([9, 8, 7], [0, 5, 10]),
        ([NAN, 3, NAN, 7, NAN], [0, 2, 4, 6, 8]),
        ([0, 1, 1, 3, 9], [0, 1, 2, 3, 9]),
        ([0, 0, 0, 3, 3, 3, 6], [0, 1, 2, 3, 4, 5, 6]),
        ([0, 1, 3, 2, 4, 9], [0, 1, 2, 3, 4, 9]),
        ([5, 6, 0, 8, 9], [0, 1, 2, 3, 4]),
        ([5, 6, 999, 8, 9], [0, 1, 2, 3, 4]),
        ([5, 6, 7, 0, 1, 4], [0, 1, 2, 3, 4, 7]),
    ],
)
def test_faulty_timestamps_are_repaired(stamps, expected):
    np.testing.assert_allclose(repaired(np.array(stamps, float), 5), expected)


@pytest.mark.slow
def test_time_runs_on_where_two_recordings_were_joined(tmp_path):
    part = timed(tmp_path / "part.ts", 5000 + EVEN[:16], frames=FRAMES[:16]).read_bytes()
    (tmp_path / "a.ts").write_bytes(2 * part)
    np.testing.assert_allclose(shown(tmp_path / "a.ts"), np.arange(33) / 25)


@pytest.mark.slow
def test_a_pause_of_a_day_is_kept(tmp_path):
    times = EVEN + 86_400_000 * (np.arange(40) >= 20)
    found = shown(timed(tmp_path / "a.mkv", times, "mpeg4"))
    np.testing.assert_allclose(found[:-1], times / 1000, atol=1e-3)


@pytest.mark.slow
def test_a_resumed_run_keeps_the_times(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    times = np.cumsum(np.tile([20, 70, 40], 100)) - 20
    path = timed(tmp_path / "a.mkv", times, frames=moving_square(300)[0])
    options = "--checkpoint", tmp_path / "state", "--frames", "4:"
    with monkeypatch.context() as patch:
        patch.setattr("blockadmm.cli.separate.write_summary", interrupt)
        assert "resume" in run("video", path, "--out", tmp_path / "out", *options).stderr
    np.testing.assert_allclose(shown(path, *options)[:-1], (times[3:] - times[3]) / 1000)


@pytest.mark.parametrize("start", [0, 500, 100_000])
@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mkv", "h264"),
        ("a.webm", "vp8"),
        ("a.nut", "h264"),
        ("a.asf", "wmv2"),
        ("a.flv", "h264"),
        ("a.mp4", "h264"),
        ("a.ts", "h264"),
    ],
)
@pytest.mark.slow
def test_a_file_that_starts_late_is_whole(tmp_path, name, codec, start):
    path = timed(tmp_path / name, start + EVEN, codec)
    np.testing.assert_allclose(moments(path), np.arange(41) / 25)


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_a_file_that_holds_its_last_frame_is_whole(tmp_path, name):
    assert moments(timed(tmp_path / name, EVEN, "mpeg4", last=5000))[-1] == pytest.approx(6.56)


def test_a_file_whose_sound_goes_on_is_whole(tmp_path):
    assert moments(timed(tmp_path / "a.mkv", 9000 + EVEN, sound=5))[-1] == pytest.approx(1.6)


@pytest.mark.parametrize("start", [0, 500, 100_000])
@pytest.mark.parametrize(
    ("name", "options"),
    [("a.mkv", {}), ("a.mkv", {"sound": 1}), ("a.flv", {}), ("a.mp4", {"movflags": "+faststart"})],
)
def test_a_cut_is_noticed_wherever_the_file_starts(tmp_path, name, options, start):
    # Noise gives every frame a like share of the file.
    frames, codec = moving_square(40, noise=60)[0], "flv" if name == "a.flv" else "mpeg4"
    path = timed(tmp_path / name, start + EVEN, codec, frames, **options)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 5 // 8])
    with pytest.warns(UserWarning, match="truncated"):
        assert len(moments(path)) < 32
