from fractions import Fraction
from types import SimpleNamespace

import av
import numpy as np
import pytest
import scipy.io
from helpers import encode, moving_square
from PIL import Image

from blockadmm.io.video.clip import open_clip

FRAMES = moving_square(12)[0]


def read_clip(path, **options):
    clip = open_clip(path, **options)
    return SimpleNamespace(frames=clip.whole(), rate=clip.rate(), first=clip.first)


def test_a_lossless_file_comes_back_exactly(tmp_path):
    clip = read_clip(encode(tmp_path / "take:1 é.mkv", FRAMES, rate=12))
    np.testing.assert_array_equal(clip.frames, FRAMES)
    assert clip.rate == 12


def test_tags_need_not_be_utf8(tmp_path):
    path = encode(tmp_path / "a.avi", FRAMES)
    assert b"Lavf" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"Lavf", b"L\xe4\xfff"))
    np.testing.assert_array_equal(read_clip(path).frames, FRAMES)


def test_a_folder_is_read_in_natural_order(tmp_path):
    for t, frame in enumerate(FRAMES):
        Image.fromarray(frame).save(tmp_path / f"shot {t}.{'PNG' if t % 2 else 'bmp'}")
    (tmp_path / "._shot 1.png").write_bytes(b"resource fork")
    (tmp_path / "Thumbs.db").write_bytes(b"cache")
    np.testing.assert_array_equal(read_clip(tmp_path).frames, FRAMES)


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("demo.avi", 51),
        ("demo.mat", 51),
        ("escalator.avi", 198),
        ("shop.avi", 157),
        ("RobustPCA_video_demo.avi", 180),
    ],
)
def test_the_frame_count_in_a_header_is_not_believed(data, name, count):
    assert len(read_clip(data / "clips" / name).frames) == count


def test_real_matlab_layouts(data):
    columns = read_clip(data / "matrices" / "escalator_data.mat").frames
    movie = read_clip(data / "clips" / "escalator.avi").frames[..., 1]
    assert columns.shape == (200, 130, 160)
    assert np.corrcoef(columns.mean(axis=0).ravel(), movie.mean(axis=0).ravel())[0, 1] > 0.9
    assert read_clip(data / "i2r" / "Fountain_r.mat").frames.shape == (20, 128, 160)


def pages(frames, **options):
    def write(path):
        first, *others = map(Image.fromarray, frames)
        first.save(path, save_all=True, append_images=others, **options)

    return write


def matlab(**variables):
    return lambda path: scipy.io.savemat(path, variables)


GREY, DEEP = FRAMES[..., 0], FRAMES[..., 0] * np.uint16(257)
MOVIE = np.array([(frame, []) for frame in FRAMES], [("cdata", object), ("colormap", object)])


@pytest.mark.parametrize(
    ("name", "write", "expected"),
    [
        ("a.tif", pages(FRAMES), FRAMES),
        ("a.TIFF", pages(DEEP), DEEP),
        ("a.tif", pages(GREY / np.float32(255)), GREY / np.float32(255)),
        ("a.tif", pages(np.concatenate([FRAMES, GREY[..., None]], axis=3)), FRAMES),
        ("a.gif", pages(GREY), GREY[..., None]),
        ("a.webp", pages(FRAMES, lossless=True), FRAMES),
        ("a.png", pages(FRAMES), FRAMES),
        ("a.npy", lambda path: np.save(path, FRAMES), FRAMES),
        ("a.npz", lambda path: np.savez(path, video=GREY / 255, rate=3), GREY / 255),
        ("a.mat", matlab(v=np.moveaxis(GREY, 0, -1)), GREY),
        ("a.mat", matlab(v=np.moveaxis(FRAMES, 0, -1)), FRAMES),
        ("a.mat", matlab(X=GREY.T.reshape(-1, 12, order="C"), m=48, n=64), GREY),
        ("a.mat", matlab(movie=MOVIE), FRAMES),
        ("a.mat", matlab(video={"frames": MOVIE, "width": 64}), FRAMES),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_come_back_exactly(tmp_path, name, write, expected):
    write(tmp_path / name)
    frames = read_clip(tmp_path / name).frames
    assert not np.any(frames.reshape(12, 48, 64, -1) != expected.reshape(12, 48, 64, -1))


@pytest.mark.parametrize(
    ("name", "codec", "layout"),
    [
        ("a.mp4", "h264", "yuv420p"),
        ("a.mov", "mpeg4", "yuv420p"),
        ("a.webm", "vp8", "yuv420p"),
        ("a.avi", "mjpeg", "yuvj420p"),
        ("a.ts", "h264", "yuv420p"),
        ("a.mkv", "ffv1", "yuv444p10le"),
    ],
)
def test_common_codecs(tmp_path, name, codec, layout):
    clip = read_clip(encode(tmp_path / name, FRAMES, codec, layout))
    assert np.abs(clip.frames * (255 / np.iinfo(clip.frames.dtype).max) - FRAMES).mean() < 8
    assert clip.rate == 20


def test_a_phone_video_is_turned_upright(tmp_path):
    path = encode(tmp_path / "a.mp4", FRAMES, "h264", "yuv420p")
    upright, content = read_clip(path).frames, bytearray(path.read_bytes())
    # The track header's matrix for a quarter turn clockwise.
    at = content.index(b"tkhd") + 44
    content[at : at + 20] = np.array([0, 65536, 0, -65536, 0], ">i4").tobytes()
    path.write_bytes(content)
    np.testing.assert_array_equal(read_clip(path).frames, np.rot90(upright, -1, (1, 2)))


def test_a_variable_frame_rate_gives_each_frame_once_and_the_mean_rate(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("ffv1", 100, width=64, height=48, pix_fmt="bgr0")
        for t, frame in enumerate(FRAMES):
            picture = av.VideoFrame.from_ndarray(frame, "rgb24")
            picture.pts, picture.time_base = t * t, Fraction(1, 100)
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))
    clip = read_clip(tmp_path / "a.mkv")
    np.testing.assert_array_equal(clip.frames, FRAMES)
    assert clip.rate == pytest.approx(11 / 1.21)


LONG = moving_square(40)[0]


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.mkv", lambda path: encode(path, LONG)),
        ("a.avi", lambda path: encode(path, LONG, "mjpeg", "yuvj420p")),
        ("a.mp4", lambda path: encode(path, LONG, "mjpeg", "yuvj420p", movflags="+faststart")),
        ("a.gif", pages(LONG)),
        ("a.tif", pages(LONG)),
    ],
)
def test_a_truncated_file_gives_what_decodes_with_a_warning(tmp_path, name, write):
    write(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 5 // 8 + 99])
    with pytest.warns(UserWarning, match="truncated"):
        assert 15 < len(read_clip(path).frames) < 30


def test_a_range_and_a_scale(tmp_path):
    np.save(tmp_path / "a.npy", DEEP)
    clip = read_clip(tmp_path / "a.npy", first=3, last=7, scale=0.5)
    assert (clip.frames.shape, clip.frames.dtype, clip.first) == ((5, 24, 32), np.uint16, 3)
    assert clip.frames[0].mean() == pytest.approx(DEEP[2].mean(), rel=1e-2)


def unequal(path):
    path.mkdir()
    for t, frame in enumerate((FRAMES[0], FRAMES[1, :40])):
        Image.fromarray(frame).save(path / f"{t}.png")


@pytest.mark.parametrize(
    ("name", "write", "named"),
    [
        ("folder", unequal, "0.png is 64 × 48, 1.png is 64 × 40"),
        ("a.npy", lambda path: np.save(path, GREY[0]), r"no video: it has a \(48, 64\)"),
        ("a.npy", lambda path: np.save(path, np.array([{}])), "not a whole NumPy file"),
        ("a.npz", lambda path: np.savez(path, a=GREY, b=GREY), "several videos"),
        ("a.mat", lambda path: path.write_text("words " * 99), "not a whole MATLAB file"),
        ("a.tif", lambda path: path.write_text("words"), "cannot be read as an image"),
        ("a.mp4", lambda path: path.write_bytes(b"\0\0\0 ftypisom" + bytes(99)), "truncated"),
    ],
)
def test_bad_files_are_named(tmp_path, name, write, named):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=named):
        read_clip(tmp_path / name)


def test_a_long_folder_may_mix_grey_colour_and_depth(tmp_path):
    frames = [GREY[0]] * 70 + [GREY[1, ..., None].repeat(3, 2), DEEP[2]]
    for t, frame in enumerate(frames):
        Image.fromarray(frame).save(tmp_path / f"{t}.png")
    np.testing.assert_array_equal(read_clip(tmp_path).frames[69:, ..., 1], DEEP[:3])


@pytest.mark.parametrize("name", ["clip.mkv", "clip.tif", "clip.gif", "clip.npy", "folder"])
def test_frames_too_large_for_memory_are_refused_by_their_header(tmp_path, monkeypatch, name):
    encode(tmp_path / "clip.mkv", FRAMES)
    np.save(tmp_path / "clip.npy", FRAMES)
    (tmp_path / "folder").mkdir()
    for other in ("clip.tif", "clip.gif", "folder/1.png"):
        Image.fromarray(FRAMES[0]).save(tmp_path / other)
    monkeypatch.setattr("blockadmm._base.memory.machine_memory", lambda: 10**7)
    open_clip(tmp_path / name)
    with pytest.raises(MemoryError, match=r"64 × 48 frames .* --scale 4 would need 36.9 MB"):
        open_clip(tmp_path / name, scale=4)


def test_an_image_that_pillow_finds_too_large(tmp_path):
    (tmp_path / "huge.pgm").write_bytes(b"P5 900000 900000 255 ")
    with pytest.raises(MemoryError, match="608 TB"):
        open_clip(tmp_path / "huge.pgm")


def test_libtiff_prints_nothing(tmp_path, capfd):
    Image.fromarray(FRAMES[0]).save(path := tmp_path / "bad.tif", compression="tiff_lzw")
    content = path.read_bytes()
    path.write_bytes(content[:20] + b"\xff" * 200 + content[220:])
    with pytest.raises(ValueError, match="cannot be read as an image"):
        open_clip(path)
    assert capfd.readouterr().err == ""
