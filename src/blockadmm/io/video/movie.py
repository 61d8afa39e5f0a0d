"""Writing videos that browsers play, in pieces that are joined without being encoded again."""

import threading
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.video.frame import VideoFrame
from av.video.reformatter import VideoReformatter

from blockadmm._base.arrays import Array
from blockadmm._base.threads import thread_count

#: Each thread of a codec holds frames of its own.
CODEC_THREADS = min(thread_count() + 1, 6)
# x264 takes no longer side.
_LONGEST = 16384
# The matrix of the converter. Unless it is stated, players take BT.709 for large frames.
_BT601 = 6


class Converter(threading.local):
    """FFmpeg's converter, which is slow to set up and must not be shared between threads."""

    def __init__(self) -> None:
        self.reformat = VideoReformatter().reformat

    def for_movie(self, frame: Array) -> VideoFrame:
        """A grey or RGB uint8 frame as H.264 takes it. An odd height or width gains one line."""
        step = reduction(frame.shape)
        frame = frame if step == 1 else np.ascontiguousarray(frame[::step, ::step])
        padding = [(0, n % 2) for n in frame.shape[:2]] + [(0, 0)] * (frame.ndim - 2)
        frame = np.pad(frame, padding, "edge") if any(after for _, after in padding) else frame
        picture = av.VideoFrame.from_ndarray(frame, "rgb24" if frame.ndim == 3 else "gray")
        return self.reformat(
            picture, format="yuv420p", dst_color_range="MPEG", interpolation="FAST_BILINEAR"
        )


def reduction(shape: tuple[int, ...]) -> int:
    """The factor by which frames of this shape shrink in the movie."""
    return -(-max(shape[:2]) // _LONGEST)


def write_piece(path: Path, pictures: Iterable[VideoFrame], rate: float) -> None:
    """Encode at least one picture. Pieces that are to be joined must be given one rate."""
    with av.open(f"file:{path.resolve()}", "w", format="mp4") as container:
        # This preset has no B-frames, so packets are in the order of the frames.
        stream = container.add_stream("h264", _exact(rate), {"preset": "ultrafast", "crf": "22"})
        codec = stream.codec_context
        codec.pix_fmt, codec.colorspace, codec.thread_count = "yuv420p", _BT601, CODEC_THREADS
        for index, picture in enumerate(pictures):
            if index == 0:
                codec.height, codec.width = picture.height, picture.width
            picture.pts = index
            container.mux(stream.encode(picture))
        container.mux(stream.encode(None))


def join(pieces: Sequence[Path], path: Path, rate: float) -> None:
    """Write the pieces as one movie at this rate."""
    target, stream, index = f"file:{path.resolve()}", None, 0
    with av.open(target, "w", format="mp4", options={"movflags": "+faststart"}) as container:
        for piece in pieces:
            with av.open(f"file:{piece.resolve()}") as source:
                if stream is None:
                    stream = container.add_stream_from_template(source.streams.video[0])
                    stream.time_base = 1 / _exact(rate)
                for packet in source.demux(video=0):
                    if packet.size:
                        packet.stream, packet.time_base = stream, 1 / _exact(rate)
                        packet.pts, packet.dts, packet.duration = index, index, 1
                        container.mux(packet)
                        index += 1


def _exact(rate: float) -> Fraction:
    return Fraction(rate).limit_denominator(1001) or Fraction(1, 1001)
