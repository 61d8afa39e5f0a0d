"""The masks of a clip of any length, in memory that does not grow with it."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import Any, NamedTuple, TypeVar

import numpy as np

from blockadmm._base.arrays import Array, read_only
from blockadmm._base.memory import require_memory
from blockadmm._base.threads import Workers, serial_blas
from blockadmm.engine.status import Status
from blockadmm.models.video.detect.doubt import warn_if_moving
from blockadmm.models.video.detect.mask import mask_of
from blockadmm.models.video.detect.reference import Reference
from blockadmm.models.video.pipeline import Scene, fit_scene
from blockadmm.models.video.prepare.frames import as_frame, region_of, require_several, white_of
from blockadmm.models.video.prepare.windows import SPAN, Fetch, Window, windows
from blockadmm.models.video.settings import Settings
from blockadmm.models.video.tuning import TUNING
from blockadmm.solver.solution import Outcome

R = TypeVar("R")

# The frames that share a reference, and the pixels that make a task worth a thread's while.
_BATCH, _TASK_PIXELS = 8, 600_000
_LARGE_FRAME = 1_000_000
#: What a fit and the frames in flight take.
BYTES_PER_PIXEL = 600


class Marked(NamedTuple):
    """Frame `time` with its mask. `known` frames have been scouted so far.

    `level` is the planar background at that time, where it is not that of the clip's start.
    """

    time: int
    frame: Array
    unit: float
    mask: Array
    share: float
    level: Array | None
    known: int


class Stream:
    """Two readers go through the clip: a scout, which is a window ahead, and one for the masks.

    Attributes:
        background: That of the first window, with channels last and in the units of the input.
        outcome: Its run, or else the first run that did not converge.
    """

    background: Array
    unit: float
    outcome: Outcome

    def __init__(
        self,
        scout: Iterator[Fetch],
        frames: Iterator[Fetch],
        settings: Settings,
        roi: Any,
        length: int = SPAN,
    ) -> None:
        self._windows, self._frames, self._fade = (
            windows(scout, length),
            frames,
            min(length, TUNING.knot_spacing),
        )
        self._settings, self._roi = settings, roi
        self._shape: tuple[int, ...] | None = None
        self._white, self._warned = 0.0, False

    def run(self, use: Callable[[Marked], R], earlier: Sequence[float] = ()) -> Iterator[R]:
        """What `use` makes of each frame; several threads call it.

        A run that resumes skips the frames whose shares of foreground are `earlier`.
        """
        ending, window, skip = None, None, len(earlier)
        with closing(Workers()) as workers:
            for window in self._windows:
                require_several(window.stop)
                scene = self._scene(window, workers)
                tasks = self._tasks(window, scene, ending, skip)
                covered = list(earlier[window.start : window.stop])
                for done in workers.ahead(functools.partial(self._mark, window, scene, use), tasks):
                    covered += [share for share, _ in done]
                    yield from (result for _, result in done)
                if not self._warned:
                    self._warned = warn_if_moving(scene.shifts, float(np.mean(covered or [0])))
                ending = scene.reference(window.stop)
                del scene, tasks
        require_several(0 if window is None else window.stop)

    def _scene(self, window: Window, workers: Workers) -> Scene:
        if self._shape is None:
            self._shape = as_frame(window.frames[0](), None).shape
            self._roi = region_of(self._roi, self._shape[:2])
        height, width = self._shape[:2]
        require_memory(BYTES_PER_PIXEL * height * width, f"frames of {width} × {height}")
        window = window.thinned() if height * width > _LARGE_FRAME else window
        sample = self._sampled(window, workers)
        self._white = max(self._white, white_of(sample))
        with serial_blas():
            scene = fit_scene(
                sample, window.times, 1 / self._white, self._roi, self._settings, workers
            )
        if window.start == 0:
            self.unit, self.outcome = 1 / self._white, scene.outcome
            self.background = np.moveaxis(scene.background, 0, -1) / 255 / np.float32(self.unit)
        elif self.outcome.status == Status.CONVERGED != scene.outcome.status:
            self.outcome = scene.outcome
        return scene

    def _sampled(self, window: Window, workers: Workers) -> list[Array]:
        frames = workers.ahead(lambda fetch: as_frame(fetch(), self._shape), window.frames)
        first = next(frames)
        # One block goes back to the system when it is freed; separate frames stay in the heap.
        block = np.empty((len(window.frames), *first.shape), first.dtype)
        for row, frame in zip(block, itertools.chain([first], frames), strict=True):
            row[:] = frame
        return list(read_only(block))

    def _tasks(
        self,
        window: Window,
        scene: Scene,
        ending: Reference | None,
        skip: int,
    ) -> Iterator[tuple[Reference, list[tuple[int, Fetch]]]]:
        size = max(_TASK_PIXELS // scene.background[0].size, 1)
        for start in range(window.start, window.stop, _BATCH):
            times = range(start, min(start + _BATCH, window.stop))
            batch = ((t, fetch) for t, fetch in zip(times, self._frames, strict=False) if t >= skip)
            reference = None
            while part := list(itertools.islice(batch, size)):
                if reference is None:
                    middle = start + len(times) / 2
                    reference, share = scene.reference(middle), (middle - window.start) / self._fade
                    reference = (
                        reference.after(ending, share) if ending and share < 1 else reference
                    )
                yield reference, part

    def _mark(
        self,
        window: Window,
        scene: Scene,
        use: Callable[[Marked], R],
        task: tuple[Reference, list[tuple[int, Fetch]]],
    ) -> list[tuple[float, R]]:
        (reference, part), done = task, []
        level = reference.level if window.start or scene.drift.levels else None
        for t, fetch in part:
            frame = as_frame(fetch(), self._shape)
            mask = mask_of(frame, reference, scene.view, scene.using)
            share = int(np.count_nonzero(mask)) / mask.size
            done.append(
                (share, use(Marked(t, frame, reference.unit, mask, share, level, window.stop)))
            )
        return done
