"""The frames that are kept to be shown: some all over the clip, and one of each event."""

import heapq
from collections.abc import Callable

from blockadmm._base.saved import Saved
from blockadmm.models.video.detect.events import Thing
from blockadmm.models.video.stream import Marked

#: Of each kind. They keep a page to a few megabytes.
MOST_STILLS = 100

#: Makes a frame's pictures, with its "time".
Slide = Callable[[Marked], Saved]


def is_spaced(marked: Marked) -> bool:
    """Whether this frame may come to be one of the evenly spaced."""
    return marked.time * MOST_STILLS % marked.known < MOST_STILLS


def of_largest(portraits: list[Saved], things: list[Thing]) -> list[Saved]:
    """The slides that show the largest of these things."""
    times = {thing.shown for thing in heapq.nlargest(MOST_STILLS, things, lambda x: x.mass)}
    return [slide for slide in portraits if slide["time"] in times]
