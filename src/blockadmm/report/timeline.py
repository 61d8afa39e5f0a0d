"""A clip's activity and its events, laid out along time. Places are in percent."""

import heapq
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.video.detect.events import Event, Thing, events_of

_MOST_POINTS, _MOST_EVENTS, _MOST_LANES = 1000, 500, 10
# Narrower bars could not be clicked.
_LEAST_WIDTH = 0.6


def clock(seconds: float) -> str:
    """Such as 1:05.2 or 2:00:05.2."""
    minutes, tenths = divmod(round(10 * seconds), 600)
    lead = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else minutes
    return f"{lead}:{tenths / 10:04.1f}"


def timeline_of(
    shares: Array, things: list[Thing], times: Array, moments: Array, summary: dict[str, Any]
) -> dict[str, Any]:
    """For a page whose slides show the frames at these `times`."""
    first, count = summary["input"]["first_frame"], len(shares)

    def span(start: int, last: int) -> dict[str, float]:
        width = max(100 * (last + 1 - start) / count, _LEAST_WIDTH)
        return {
            "left": round(min(100 * (start - first) / count, 100 - width), 3),
            "width": round(width, 3),
        }

    pairs = zip(events_of(things, moments, first), things, strict=True)
    largest = sorted(heapq.nlargest(_MOST_EVENTS, pairs, lambda pair: pair[1].mass))
    events = [
        _row(*pair, times) | span(pair[0].first_frame, pair[0].last_frame) for pair in largest
    ]
    # The peak of each stretch, so that a brief event in a long clip still shows.
    peaks = np.maximum.reduceat(shares, np.unique(np.arange(_MOST_POINTS) * count // _MOST_POINTS))
    top = max(float(peaks.max()), 0.01)
    return {
        "curve": "M0 100" + "".join(f"V{100 - 96 * peak / top:.1f}h1" for peak in peaks) + "V100",
        "points": len(peaks),
        "top": f"{top:.1%}",
        "events": events,
        "lanes": _into_lanes(events),
        "cuts": [span(cut, cut)["left"] for cut in summary["cuts"]],
        "doubts": [span(d["first_frame"], d["last_frame"]) for d in summary["doubts"]],
        "ticks": [clock(moments[count * k // 4]) for k in range(5)],
    }


def _row(event: Event, thing: Thing, times: Array) -> dict[str, Any]:
    slide = int(np.abs(times - thing.shown).argmin())
    return {
        "number": event.event,
        "frames": f"{event.first_frame}–{event.last_frame}",
        "start": clock(event.start_seconds),
        "seconds": f"{event.end_seconds - event.start_seconds:.1f}",
        "slide": slide,
        "box": thing.portrait.box if times[slide] == thing.shown else thing.path,
    }


def _into_lanes(events: list[dict[str, Any]]) -> int:
    """Give each event a "lane" that is free, or else the least taken. Returns their number."""
    ends: list[float] = []
    for event in events:
        free = [lane for lane, end in enumerate(ends) if end <= event["left"]]
        if not free and len(ends) < _MOST_LANES:
            ends.append(0.0)
        event["lane"] = lane = free[0] if free else ends.index(min(ends))
        ends[lane] = max(ends[lane], event["left"] + event["width"])
    return len(ends)
