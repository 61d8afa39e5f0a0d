"""A checkpoint as a job sees it: the results of its finished runs, and the run under way."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from blockadmm._base import checks
from blockadmm._base.saved import Saved
from blockadmm.engine.checkpoint import archive
from blockadmm.engine.checkpoint.identity import described, difference

# Saves are at least this many seconds apart, and this many times as long as the last one took.
_LEAST_PAUSE, _PAUSE_OVER_COST = 1.0, 20.0


@dataclass(frozen=True)
class Checkpoint:
    """Where a run saves its state. If the file exists, the run resumes from it.

    Args:
        path: The file. A plain path serves as `checkpoint=` too.
        every: The iterations between saves. By default saving takes about a twentieth of the
            time, and happens at most once a second. Either way the end of a run is saved.
    """

    path: str | os.PathLike[str]
    every: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise TypeError(f"checkpoint must be a path or a Checkpoint, not {self.path!r}")
        if self.every is not None:
            checks.count("every", self.every)


Destination: TypeAlias = Checkpoint | str | os.PathLike[str] | None


class Saver:
    """Opens the checkpoint of the job that `identity` describes, and refuses any other."""

    def __init__(self, checkpoint: Checkpoint | None = None, identity: Any = None) -> None:
        self._checkpoint, self._identity = checkpoint, described(identity)
        self._results: list[Any] = []
        self.pending: Saved | None = None
        self._replayed = self._depth = self._steps = 0
        self._due, self._unsaved = -math.inf, False
        if checkpoint is not None and (path := Path(checkpoint.path)).exists():
            content = archive.read(path)
            if what := difference(content["identity"], self._identity):
                raise ValueError(
                    f"the checkpoint {path} belongs to another problem: it differs in {what}."
                    " Remove it, or name another file."
                )
            self._results, self.pending = content["results"], content["run"]

    def earlier(self, work: Callable[[], Any]) -> Any:
        """The result of a run that a later one follows. Once that is saved, `work` is skipped."""
        if self._replayed == len(self._results):
            self._depth += 1
            try:
                self._results.append(work())
            finally:
                self._depth -= 1
        self._replayed += 1
        return self._results[self._replayed - 1]

    def resumed(self) -> Saved | None:
        """The state of the run that was under way, once."""
        pending, self.pending = self.pending, None
        return pending

    def offer(self, state: Callable[[], Saved]) -> None:
        """Count a step, and save if that is due."""
        if self._checkpoint is None:
            return
        self._steps, self._unsaved, every = self._steps + 1, True, self._checkpoint.every
        if time.monotonic() >= self._due if every is None else self._steps % every == 0:
            self._save(state)

    def close(self, state: Callable[[], Saved], *, interrupted: bool) -> None:
        """Save the end of a run, unless another follows at once."""
        if self._unsaved and (interrupted or not self._depth):
            self._save(state)

    def _save(self, state: Callable[[], Saved]) -> None:
        assert self._checkpoint is not None
        started = time.monotonic()
        content = {"identity": self._identity, "results": self._results, "run": state()}
        archive.write(Path(self._checkpoint.path), content)
        ended, self._unsaved = time.monotonic(), False
        self._due = ended + max(_LEAST_PAUSE, _PAUSE_OVER_COST * (ended - started))


def saver_for(checkpoint: Destination, identity: Callable[[], Saved]) -> Saver:
    """The saver of a `checkpoint=` argument. With None it saves nothing."""
    if checkpoint is None:
        return Saver()
    given = checkpoint if isinstance(checkpoint, Checkpoint) else Checkpoint(checkpoint)
    return Saver(given, identity())
