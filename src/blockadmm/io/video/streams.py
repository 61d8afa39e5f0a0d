"""Opening a video file through PyAV, and finding the stream that holds its video."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer
from av.stream import Disposition

# FFmpeg draws text files as if they were terminal animations.
_TEXT_CODECS = {"ansi", "bintext", "xbin", "idf"}
# Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
_ANY_METADATA: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)
# A stream with no second frame among this many of another is taken for a picture.
_PATIENCE = 1000


def opened(path: Path) -> InputContainer:
    """The file, or an error that says why it is no video."""
    try:
        # A playlist may name other files or URLs; only local files are followed.
        # As plain `options`, this crashes PyAV 15 on FLV.
        container: InputContainer = av.open(
            f"file:{path.resolve()}",
            container_options={"protocol_whitelist": "file"},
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
    return container


def moving_stream(path: Path, container: InputContainer) -> av.VideoStream:
    """The first video stream of several frames. Finding it may use up packets of `container`."""
    # A cover picture counts as a video stream, and not every writer flags it.
    streams = [
        s
        for s in container.streams.video
        if s.codec_context is not None and not s.disposition & Disposition.attached_pic
    ]
    if not streams or streams[0].codec_context.name in _TEXT_CODECS:
        raise ValueError(f"{path} is not a video: it has no video stream that can be decoded")
    counts: Counter[int] = Counter()
    if len(streams) > 1:
        # Damage is reported when the frames are read.
        with suppress(av.FFmpegError):
            for packet in container.demux(streams):
                counts[packet.stream.index] += packet.size > 0
                if counts[streams[0].index] > 1 or counts[packet.stream.index] > _PATIENCE:
                    break
    return max(streams, key=lambda stream: min(counts[stream.index], 2))
