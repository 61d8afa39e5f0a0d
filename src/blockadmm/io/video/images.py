"""Reading still images and animations."""

import ctypes
import functools
import itertools
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError, _imaging

from blockadmm._base.arrays import Array
from blockadmm._base.memory import require_memory
from blockadmm.engine.status import warn
from blockadmm.io.video.deep import has_deep_colour, select_low_bytes
from blockadmm.io.video.source import Source, require_frames
from blockadmm.models.video.prepare.frames import Fetch, held
from blockadmm.models.video.result import DEFAULT_RATE
from blockadmm.models.video.stream import BYTES_PER_PIXEL

# What Pillow raises on a broken file.
_DAMAGE = (
    OSError,
    SyntaxError,
    TypeError,
    ValueError,
    LookupError,
    ArithmeticError,
    RuntimeError,
    struct.error,
    Image.DecompressionBombError,
)
# For each pixel: Pillow's copies, and the arrays made of them.
_BYTES_TO_READ = 20
_GREY = ("1", "L", "LA", "F")
_SUFFIXES = {
    ".bmp",
    ".gif",
    ".jpeg",
    ".jpg",
    ".pgm",
    ".png",
    ".pnm",
    ".ppm",
    ".tif",
    ".tiff",
    ".webp",
}


def image_files(folder: Path) -> list[Path]:
    """The images in a folder in natural order, so that 2.png comes before 10.png."""

    def natural(path: Path) -> tuple[list[int | str], str]:
        parts = re.split(r"(\d+)", path.stem.casefold())
        return [int(part) if i % 2 else part for i, part in enumerate(parts)], path.name

    visible = (path for path in folder.iterdir() if not path.name.startswith("."))
    files = [path for path in visible if path.suffix.lower() in _SUFFIXES and path.is_file()]
    if not files:
        inner = sorted(path.name for path in folder.iterdir() if path.is_dir())
        hint = f"; name one of its folders: {', '.join(inner[:5])}" if inner else ""
        raise ValueError(f"the folder {folder} holds no images{hint}")
    return sorted(files, key=natural)


def open_folder(folder: Path, scale: float) -> Source:
    """One frame for each image."""
    files = image_files(folder)
    modes, deep = set(), False
    for path in files:
        with _opened(path) as image:
            require_frames(folder, *image.size, scale)
            modes.add(image.mode)
            deep = deep or image.mode.startswith("I") or has_deep_colour(image)
    grey = all(mode in _GREY or mode.startswith("I") for mode in modes)
    layout = 1 if grey else 3, np.float32 if "F" in modes else np.uint16 if deep else np.uint8

    def frames() -> Iterator[tuple[str, Fetch]]:
        return ((path.name, functools.partial(read_image, path)) for path in files)

    return Source(frames, len(files), layout=layout)


def require_header(path: Path, scale: float) -> None:
    """Refuse an enormous image that FFmpeg is to read, which would decode it to learn its size."""
    if path.suffix.lower() in _SUFFIXES:
        with suppress(ValueError), _opened(path) as image:
            require_frames(path, *image.size, scale)


def open_pages(path: Path, scale: float) -> Source:
    """The pages of a TIFF, or the frames of an animation."""
    delays: list[float] = []

    def frames() -> Iterator[tuple[str, Fetch]]:
        with _opened(path) as image, Image.open(path) as twin:
            for number in itertools.count():
                try:
                    with warnings.catch_warnings(action="ignore"):
                        image.seek(number)
                        require_frames(path, *image.size, scale)
                        deep, page = has_deep_colour(image), pixels(image)
                        if deep:
                            twin.seek(number)
                            select_low_bytes(twin)
                            page = page.astype(np.uint16) << 8 | pixels(twin)
                except EOFError:
                    return
                except _DAMAGE as error:
                    if not number:
                        raise
                    damage = error
                    break
                if number == len(delays):
                    delays.append(image.info.get("duration") or 1000 / DEFAULT_RATE)
                yield f"page {number + 1}", held(page)
        warn(f"{path} is truncated or damaged ({damage}); using the {number} frames that decode")

    def moments() -> Array:
        return np.asarray(np.cumsum([0, *delays]) / 1000)

    return Source(frames, None, lambda: 1000 * len(delays) / sum(delays), moments)


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    _silence_libtiff()
    try:
        with Image.open(path) as image:
            yield image
    except Image.DecompressionBombError as error:
        # Pillow refuses before it tells the size, except in its message.
        count = int(next(iter(re.findall(r"\d+", str(error))), 0))
        require_memory(BYTES_PER_PIXEL * count, f"the {count:,} pixels of {path}")
        raise ValueError(f"{path} has {count:,} pixels, too many for an image") from None
    except UnidentifiedImageError:
        raise ValueError(
            f"{path} cannot be read as an image: it is damaged or of another kind"
        ) from None
    except (*_DAMAGE, EOFError) as error:
        raise ValueError(f"{path} cannot be read as an image: {error}") from None


@functools.cache
def _silence_libtiff() -> None:
    """It prints its errors, which Pillow raises as well."""
    with suppress(AttributeError, OSError):
        ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler(None)


def read_image(path: Path) -> Array:
    """An upright grey or RGB array."""
    with _opened(path) as image:
        width, height = image.size
        require_memory(_BYTES_TO_READ * width * height, f"the {width} × {height} image {path}")
        if not has_deep_colour(image):
            return _upright(image)
        high = _upright(image)
    with _opened(path) as image:
        select_low_bytes(image)
        return np.asarray(high.astype(np.uint16) << 8 | _upright(image))


def _upright(image: Image.Image) -> Array:
    ImageOps.exif_transpose(image, in_place=True)
    return pixels(image)


def read_grey(path: Path) -> Array:
    """A mask or a ground truth, on a scale of 0 to 255."""
    image = read_image(path)
    image = image if image.ndim == 2 else image.max(axis=2)
    return np.asarray(image >> 8 if image.dtype == np.uint16 and image.max() > 255 else image)


def resized(frame: Array, scale: float) -> Array:
    """The frame with both sides times `scale`."""
    size = tuple(max(round(scale * n), 1) for n in frame.shape[1::-1])
    if frame.dtype == np.uint8 and frame.shape[2:] in ((), (3,)):
        return np.asarray(
            Image.fromarray(frame).resize((size[0], size[1]), Image.Resampling.BILINEAR)
        )
    if frame.ndim == 3:
        return np.stack([resized(frame[..., c], scale) for c in range(frame.shape[2])], axis=-1)
    plane = Image.fromarray(frame.astype(np.float32))
    values = np.asarray(plane.resize((size[0], size[1]), Image.Resampling.BILINEAR))
    return values if frame.dtype.kind == "f" else values.round().astype(frame.dtype)


def pixels(image: Image.Image) -> Array:
    """The image without palette or alpha, at its own depth."""
    if image.mode == "F":
        return np.asarray(image)
    if image.mode.startswith("I"):
        return np.asarray(np.clip(np.asarray(image), 0, 65535), np.uint16)
    if "transparency" in image.info:
        image = image.convert("RGBA" if image.mode in ("P", "RGB") else "LA")
    return np.asarray(image.convert("L" if image.mode in _GREY else "RGB"))
