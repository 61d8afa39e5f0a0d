"""The report of a separated video."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm._base.saved import Saved
from blockadmm.engine.state import History
from blockadmm.io.video.separation import picture
from blockadmm.models.video.prepare.windows import SPAN
from blockadmm.models.video.stream import Marked
from blockadmm.report import plots
from blockadmm.report.page import embedded, write_page

# These keep the page to a few megabytes.
_MOST_FRAMES, _LONGEST = 100, 480


def slide_of(marked: Marked) -> Saved | None:
    """The pictures of a frame, if the page may come to show it."""
    if marked.time * _MOST_FRAMES % marked.known >= _MOST_FRAMES:
        return None
    slide = {
        "time": marked.time,
        "frame": embedded(picture(marked.frame, marked.unit), _LONGEST),
        "mask": embedded(marked.mask, _LONGEST),
    }
    if marked.level is not None:
        step = math.ceil(max(marked.mask.shape) / (2 * _LONGEST))
        level = np.moveaxis(marked.level[:, ::step, ::step], 0, -1)
        slide["background"] = embedded(picture(level, 1 / 255), _LONGEST)
    return slide


def write_video_report(
    folder: Path,
    background: Array,
    shares: Array,
    slides: list[Saved],
    history: History,
    summary: dict[str, Any],
) -> None:
    """Write a page that steps through the frames beside the background and the masks."""
    first, times = summary["input"]["first_frame"], np.array([slide["time"] for slide in slides])
    if len(slides) > _MOST_FRAMES:
        kept = np.unique(np.searchsorted(times, np.linspace(0, times[-1], _MOST_FRAMES)))
        slides, times = [slides[k] for k in kept], times[kept]
    write_page(
        folder,
        "video.html",
        summary=summary,
        slides=[
            slide | {"number": int(t) + first, "share": f"{shares[t]:.1%}"}
            for t, slide in zip(times, slides, strict=True)
        ],
        opening=int(np.argmax(shares[times])),
        window=None if summary["settings"]["plain"] or len(shares) <= SPAN else SPAN,
        background=embedded(background, _LONGEST),
        shares=plots.foreground_share(shares, first),
        convergence=plots.convergence(history, summary["settings"]["tol"]),
    )
