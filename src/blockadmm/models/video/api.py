"""`separate_video` and `stream_masks`."""

import dataclasses
import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Array
from blockadmm.functions.entrywise import Entrywise
from blockadmm.models.video.detect.doubt import Signs, doubts_of, warn_of
from blockadmm.models.video.plain import separate_plainly
from blockadmm.models.video.prepare.frames import (
    Fetch,
    as_frames,
    checked_clip,
    held,
    require_several,
)
from blockadmm.models.video.prepare.windows import SPAN
from blockadmm.models.video.result import DEFAULT_RATE, Separation
from blockadmm.models.video.settings import Settings
from blockadmm.models.video.stream import Marked, Stream
from blockadmm.models.video.tuning import TUNING

_LOOKAHEAD_BYTES, _LEAST_LOOKAHEAD = 2**29, 32


def separate_video(
    frames: Any,
    *,
    sensitivity: float = 1.0,
    background: str = "auto",
    sparse_penalty: str | Entrywise | None = None,
    blur: float | None = None,
    roi: Any = None,
    plain: bool = False,
    weight: float | None = None,
    tol: float | None = None,
    max_iter: int = 2000,
    rate: float = DEFAULT_RATE,
) -> Separation:
    """Split a video into its background and masks of what moves.

    The background u solves Φ(S) + ½‖D − u·1ᵀ − S‖² on a sample of the frames, by the ADMM of
    Yang, Pong and Chen. A mask holds what departs from it by more than that pixel's noise.
    The camera may move, and the light may change. A warning names any frames that do not fit.

    Args:
        frames: Shape (time, height, width) or (time, height, width, 3). Integers or floats, in
            any units. It is never changed.
        sensitivity: 2 marks changes half as large; 0.5 only those twice as large.
        background: "static" for one picture, up to each frame's exposure; "low-rank" for several,
            which follow light that changes in places; or "auto" to choose from the clip.
        sparse_penalty: Φ: "mcp" (the default), "l1" (the default if `plain`), "l0", "bridge",
            "fraction", "log-sum", "scad", "hard-threshold", or an entrywise function.
        blur: The deviation, in pixels, of a Gaussian blur to undo. The background is then sharp.
        roi: True on the pixels to look at, with shape (height, width).
        plain: Solve the published model on all frames, and take S ≠ 0 as the masks.
        weight: For `plain`: the change of brightness, from 0 to 1, at which S starts. It is 0.1
            by default; a penalty given as a function is then used as it is.
        tol: The bound on both relative residuals: 1e-2; 1e-3 if `plain`; 5e-2 with `blur`.
        max_iter: The most iterations to run.
        rate: Frames a second, for the times of the events.
    """
    settings = Settings(sensitivity, background, sparse_penalty, blur, plain, weight, tol, max_iter)
    rate = checks.positive("rate", rate)
    return dataclasses.replace(separate(frames, settings, roi), _rate=rate)


def separate(frames: Any, settings: Settings, roi: Any = None) -> Separation:
    """`separate_video`, with its options in one value."""
    clip = checked_clip(frames)
    if settings.plain:
        result = separate_plainly(as_frames(clip), settings, roi)
    else:
        stream = Stream(map(held, clip), map(held, clip), settings, roi)
        masks = np.empty((len(clip), *np.shape(clip[0])[:2]), bool)

        def keep(marked: Marked) -> Signs:
            masks[marked.time] = marked.mask
            return marked.signs

        warn_of(doubts_of(np.array(list(stream.run(keep)))))
        background = np.ascontiguousarray(stream.background)
        result = Separation(background, masks, stream.outcome, frozenset(stream.cuts))
    if np.ndim(clip[0]) == 2:
        return dataclasses.replace(result, background=result.background[..., 0])
    return result


def stream_masks(
    frames: Iterable[Any],
    *,
    lookahead: int | None = None,
    sensitivity: float = 1.0,
    background: str = "auto",
    sparse_penalty: str | Entrywise | None = None,
    blur: float | None = None,
    roi: Any = None,
    tol: float | None = None,
    max_iter: int = 2000,
) -> Iterator[Array]:
    """Yield the mask of each frame, in memory that does not grow with their number.

    Args:
        frames: Any iterable of frames of shape (height, width) or (height, width, 3). Each is
            copied, so a reader may reuse its buffer.
        lookahead: The frames that are read before their masks are yielded. The background is
            fitted again for each such stretch, and any warning comes at its end. By default 2048,
            or as many as fit in 512 MB.
        sensitivity: As for `separate_video`, like the other options.
    """
    settings = Settings(sensitivity, background, sparse_penalty, blur, False, None, tol, max_iter)
    length = None if lookahead is None else checks.count("lookahead", lookahead, least=2)
    return _streamed(map(np.array, frames), settings, roi, length)


def _streamed(
    frames: Iterator[Array], settings: Settings, roi: Any, length: int | None
) -> Iterator[Array]:
    first, waiting = list(itertools.islice(frames, 2)), deque[Fetch]()
    require_several(len(first))
    fitting = max(_LOOKAHEAD_BYTES // max(first[0].nbytes, 1), _LEAST_LOOKAHEAD)

    def scout() -> Iterator[Fetch]:
        for frame in itertools.chain(first, frames):
            waiting.append(held(frame))
            yield waiting[-1]

    stream = Stream(
        scout(), iter(waiting.popleft, None), settings, roi, length or min(fitting, SPAN)
    )
    signs: list[Signs] = []
    for marked in stream.run(lambda marked: marked):
        signs.append(marked.signs)
        if marked.time + 1 == marked.known and len(signs) >= TUNING.least_judged:
            warn_of(doubts_of(np.array(signs), marked.known - len(signs)))
            signs.clear()
        yield marked.mask
    if signs:
        warn_of(doubts_of(np.array(signs), marked.known - len(signs)))
