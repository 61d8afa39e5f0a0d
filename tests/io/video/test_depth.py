import av
import numpy as np
import pytest
from helpers import moving_square, run
from PIL import Image
from PIL.TiffImagePlugin import AppendingTiffWriter

from blockadmm.io.video.background import write_background
from blockadmm.io.video.clip import open_clip

DEEP = np.random.default_rng(0).integers(0, 65536, (3, 10, 14, 4), np.uint16)


def read_png(path):
    """Pillow would cut 16-bit colour to 8 bits."""
    with av.open(path) as file:
        return next(file.decode(video=0)).to_ndarray()


@pytest.mark.parametrize("plain", [(), ("--plain",)])
@pytest.mark.parametrize("channels", [0, slice(3)], ids=["grey", "colour"])
@pytest.mark.slow
def test_a_16_bit_background_holds_the_values_of_the_input(tmp_path, channels, plain):
    frames = moving_square(noise=0)[0][..., channels] * np.uint16(16) + np.uint16(5)
    np.save(tmp_path / "a.npy", frames)
    assert run("video", tmp_path / "a.npy", "--out", tmp_path, *plain).exit_code == 0
    background = read_png(tmp_path / "background.png")
    assert (background.dtype, background.shape) == (np.uint16, frames.shape[1:])
    # The fit is good to its tolerance, which is finer than half a step of 8 bits.
    assert np.abs(background[:10] - 1.0 * frames[0, :10]).max() < 8


@pytest.mark.parametrize(
    ("dtype", "values", "stored", "expected"),
    [
        ("u1", [-3, 1.6, 300], np.uint8, [0, 2, 255]),
        ("u2", [0, 1, 200], np.uint16, [0, 1, 200]),
        (">u2", [0, 258, 70000], np.uint16, [0, 258, 65535]),
        ("?", [0, 1], np.uint8, [0, 255]),
        ("i8", [0, 1, 255.2], np.uint8, [0, 1, 255]),
        ("i2", [-4, 256], np.uint16, [0, 256]),
        ("f4", [0, 0.2, 1.01], np.uint16, [0, 13107, 65535]),
        ("f8", [0, 99.7, 258], np.uint8, [0, 100, 255]),
        ("f8", [0, 4000.2], np.uint16, [0, 4000]),
    ],
)
def test_the_depth_for_each_type(tmp_path, dtype, values, stored, expected):
    write_background(tmp_path / "a.png", np.float32(values)[None, :, None], np.dtype(dtype))
    with Image.open(tmp_path / "a.png") as image:
        np.testing.assert_array_equal(np.asarray(image), stored([expected]), strict=True)


def test_values_beyond_16_bits_are_scaled_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="times 0.25"):
        write_background(tmp_path / "a.png", np.float32([[[400], [262140]]]), np.dtype("u4"))
    assert read_png(tmp_path / "a.png").tolist() == [[100, 65535]]


def still(codec, layout, pixels, **options):
    encoder = av.CodecContext.create(codec, "w")
    encoder.height, encoder.width = pixels.shape[:2]
    encoder.pix_fmt, encoder.options = layout, options
    frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(pixels), layout)
    return b"".join(map(bytes, [*encoder.encode(frame), *encoder.encode(None)]))


@pytest.mark.parametrize(
    ("codec", "layout", "options"),
    [
        ("png", "rgb48be", {"pred": "paeth"}),
        ("png", "rgba64be", {}),
        ("tiff", "rgb48le", {"compression_algo": "raw"}),
        ("tiff", "rgb48le", {"compression_algo": "lzw"}),
    ],
)
def test_a_folder_of_16_bit_colour_is_read_at_its_depth(tmp_path, codec, layout, options):
    for t, frame in enumerate(DEEP if "rgba" in layout else DEEP[..., :3]):
        (tmp_path / f"{t}.{codec}").write_bytes(still(codec, layout, frame, **options))
    np.testing.assert_array_equal(open_clip(tmp_path).whole(), DEEP[..., :3], strict=True)


@pytest.mark.parametrize("compression", ["raw", "lzw"])
def test_pages_of_16_bit_colour_are_read_at_their_depth(tmp_path, compression):
    with AppendingTiffWriter(tmp_path / "a.tif", new=True) as pages:
        for frame in DEEP[..., :3]:
            pages.write(still("tiff", "rgb48le", frame, compression_algo=compression))
            pages.newFrame()
    np.testing.assert_array_equal(open_clip(tmp_path / "a.tif").whole(), DEEP[..., :3], strict=True)
