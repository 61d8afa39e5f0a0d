"""Reading video files through PyAV."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.stream import Disposition
from av.video.frame import VideoFrame

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn
from blockadmm.io.video.movie import CODEC_THREADS, Converter
from blockadmm.io.video.source import DEFAULT_RATE, Source, require_frames
from blockadmm.models.video.prepare.windows import Fetch

# FFmpeg draws text files as if they were terminal animations.
_TEXT_CODECS = {"ansi", "bintext", "xbin", "idf"}
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
_ANY_METADATA: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)


def open_container(path: Path, scale: float) -> Source:
    """The frames of the file's first video stream."""
    container, stream = _opened(path)
    with container:
        require_frames(path, stream.codec_context.width, stream.codec_context.height, scale)
        stated = float(stream.guessed_rate or stream.average_rate or DEFAULT_RATE)
        expected, spans, converter = stream.frames or None, [], Converter()

    def frames() -> Iterator[tuple[str, Fetch]]:
        spans.append(_Span())
        for count, frame in enumerate(_decoded(path, spans[-1]), 1):
            yield f"frame {count}", functools.partial(_pixels, frame, converter)

    return Source(frames, expected, lambda: max(spans, key=lambda s: s.count).rate(stated))


@dataclass
class _Span:
    """The timestamps of the frames that have been decoded."""

    count: int = 0
    earliest: float = math.inf
    latest: float = -math.inf

    def add(self, time: float) -> None:
        self.count += 1
        self.earliest, self.latest = min(self.earliest, time), max(self.latest, time)

    def rate(self, stated: float) -> float:
        """The mean rate, so that a copy lasts as long as the original."""
        span = self.latest - self.earliest
        measured = (self.count - 1) / span if span > 0 else stated
        # Timestamps are rounded, so the header's rate is the more exact one where they agree.
        return stated if abs(measured - stated) < 0.005 * stated else measured


def _opened(path: Path) -> tuple[InputContainer, av.VideoStream]:
    try:
        # A playlist may name other files or URLs; only local files are followed.
        container = av.open(
            f"file:{path.resolve()}",
            options={"protocol_whitelist": "file"},
            **_ANY_METADATA,
        )
    except av.FFmpegError as error:
        if isinstance(error, PermissionError):
            raise PermissionError(f"{path} cannot be read: permission denied") from None
        with path.open("rb") as file:
            if file.read(8)[4:] == b"ftyp":
                raise ValueError(f"{path} is truncated or damaged: it has lost its index") from None
        # Demuxers borrow system errors, such as "Device or resource busy", for a bad header.
        cause = "its header is damaged" if isinstance(error, OSError) else error.strerror
        raise ValueError(f"{path} is not a video that can be decoded: {cause}") from None
    # A cover picture counts as a video stream.
    streams = [
        s
        for s in container.streams.video
        if s.codec_context is not None and not s.disposition & Disposition.attached_pic
    ]
    if not streams or streams[0].codec_context.name in _TEXT_CODECS:
        container.close()
        raise ValueError(f"{path} is not a video: it has no video stream that can be decoded")
    codec = streams[0].codec_context
    codec.thread_type, codec.thread_count = "AUTO", CODEC_THREADS
    return container, streams[0]


def _decoded(path: Path, times: _Span) -> Iterator[VideoFrame]:
    (container, stream), count, damage = _opened(path), 0, ""
    with container:
        try:
            for packet in container.demux(stream):
                if packet.is_corrupt:
                    damage = "a packet is incomplete"
                try:
                    frames = packet.decode()
                except av.FFmpegError as error:
                    damage = str(error.strerror)
                    continue
                for frame in frames:
                    count += 1
                    if frame.time is not None:
                        times.add(frame.time)
                    yield frame
        except av.FFmpegError as error:
            damage = str(error.strerror)
        damage = damage or _ends_early(container, stream, times)
    if damage and count:
        warn(f"{path} is truncated or damaged ({damage}); using the {count} frames that decode")


def _ends_early(container: InputContainer, stream: av.VideoStream, times: _Span) -> str:
    """Some formats just stop at a cut. Headers are often a few frames out, so allow for that."""
    if stream.duration and stream.time_base:
        promised = float(stream.duration * stream.time_base)
    elif container.duration and len(container.streams) == 1:
        promised = container.duration / av.time_base
    else:
        return ""
    if times.count < 2:
        return ""
    span = times.latest - times.earliest
    if span * (1 + 4 / times.count) > 0.95 * promised:
        return ""
    return f"it ends after {span:.1f} of {promised:.1f} seconds"


def _pixels(frame: VideoFrame, converter: Converter) -> Array:
    grey = frame.format.name.startswith(("gray", "ya", "mono"))
    deep = frame.format.components[0].bits > 8
    layout = ("gray16le" if deep else "gray") if grey else ("rgb48le" if deep else "rgb24")
    pixels = converter.reformat(frame, format=layout).to_ndarray()
    # Phones store the sensor's picture, and the turn that makes it upright.
    return np.rot90(pixels, round(frame.rotation / 90))
