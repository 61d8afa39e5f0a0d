"""The files of a separated video, written as its frames pass."""

import itertools
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.saved import Saved
from blockadmm.engine.checkpoint import Saver
from blockadmm.engine.status import warn
from blockadmm.io.video import movie
from blockadmm.io.video.background import write_background
from blockadmm.io.video.clip import Clip
from blockadmm.io.video.images import as_bytes
from blockadmm.io.video.masks import MASKS, mask_name, write_mask
from blockadmm.models.video.prepare.frames import masked
from blockadmm.models.video.stream import Marked

BACKGROUND, FOREGROUND = "background.png", "foreground.mp4"
FILES = (BACKGROUND, FOREGROUND, MASKS)
# A checkpoint can resume after each piece of the movie.
_PIECE = 256


def picture(image: Array, unit: float) -> Array:
    """A frame or a background in 8 bits, without an axis for a single channel."""
    return as_bytes(image[..., 0] if image.shape[2:] == (1,) else image, unit)


class Written(NamedTuple):
    """What is left to do with a frame whose mask is on disk."""

    picture: Any
    share: float
    slide: Saved | None


class SeparationWriter:
    """Gathers masks and pieces of the movie in `parts`, resuming those that `saver` vouches for.

    `shares` is the foreground's share of each frame so far. `slides` is what `slide` made of them.
    """

    def __init__(
        self, parts: Path, clip: Clip, saver: Saver, slide: Callable[[Marked], Saved | None]
    ) -> None:
        self._parts, self._clip, self._saver, self._slide = parts, clip, saver, slide
        self._converter, saved = movie.Converter(), saver.resumed()
        if saved is None or not all(path.exists() for path in self._files(len(saved["shares"]))):
            shutil.rmtree(parts, ignore_errors=True)
            saved = {"shares": np.zeros(0), "slides": [], "rate": None}
        self.shares: list[float] = saved["shares"].tolist()
        self.slides: list[Saved] = saved["slides"]
        self._rate: float | None = saved["rate"]
        (parts / MASKS).mkdir(parents=True, exist_ok=True)

    def write(self, marked: Marked) -> Written:
        """The work on a frame that any thread can do."""
        write_mask(self._mask(marked.time), marked.mask)
        foreground = picture(masked(marked.frame, marked.mask), marked.unit)
        return Written(self._converter.for_movie(foreground), marked.share, self._slide(marked))

    def consume(
        self, frames: Iterator[Written], progress: Callable[[int, int | None], Any]
    ) -> None:
        """Encode the frames, which follow those that are done."""

        def pictures(piece: Iterator[Written]) -> Iterator[Any]:
            for written in piece:
                self.shares.append(written.share)
                self.slides += [written.slide] if written.slide else []
                done, expected = len(self.shares), self._clip.expected
                progress(done, expected and max(expected, done))
                yield written.picture

        for first in frames:
            self._rate = self._rate or self._clip.rate()
            piece = itertools.chain([first], itertools.islice(frames, _PIECE - 1))
            path = self._piece(len(self.shares))
            movie.write_piece(path, pictures(piece), self._rate, self._clip.pixel_shape)
            self._saver.offer(
                lambda: {"shares": np.array(self.shares), "slides": self.slides, "rate": self._rate}
            )

    def finish(self, folder: Path, background: Array) -> None:
        """Put the results into `folder`. The parts stay whole, in case that is cut short.

        `background` has its channels last, and is in the units of the input.
        """
        clip = self._clip
        write_background(folder / BACKGROUND, background, clip.dtype)
        if (step := movie.reduction(background.shape)) > 1:
            warn(f"{FOREGROUND} is at 1/{step} of the frames' size, which H.264 cannot hold")
        pieces = [self._piece(t) for t in range(0, len(self.shares), _PIECE)]
        movie.join(pieces, folder / FOREGROUND, clip.moments(), clip.rate(), clip.pixel_shape)
        (folder / MASKS).mkdir()
        for mask in map(self._mask, range(len(self.shares))):
            try:
                os.link(mask, folder / MASKS / mask.name)
            except OSError:
                shutil.copyfile(mask, folder / MASKS / mask.name)

    def _files(self, done: int) -> Iterator[Path]:
        yield from map(self._mask, range(done))
        yield from map(self._piece, range(0, done, _PIECE))

    def _mask(self, t: int) -> Path:
        return self._parts / MASKS / mask_name(self._clip.first + t)

    def _piece(self, start: int) -> Path:
        return self._parts / f"{start}.mp4"
