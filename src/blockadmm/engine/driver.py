"""The one loop. It owns stopping, schedules, history, callbacks, interruption and checkpoints."""

import math
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from blockadmm._base import checks
from blockadmm._base.saved import Saved
from blockadmm.engine.checkpoint import Saver
from blockadmm.engine.methods.schedules import PenaltyState, Schedule
from blockadmm.engine.state import History, Measurement, State, Stepper
from blockadmm.engine.status import REMEDIES, ConvergenceWarning, Status, warn
from blockadmm.engine.verdict.stalls import Patience, StallDetector

Callback = Callable[[State], object]

_COLUMNS = ("primal_residual", "dual_residual", "objective", "penalty")
# Polishing goes on while this many iterations bring the error down by this factor.
_POLISH_SPAN, _POLISH_GAIN = 5, 0.5


@dataclass(frozen=True)
class Controls:
    """When to stop, and who is told.

    Attributes:
        tol: Both residuals at or under this mean `converged`.
        aim: The run goes on until both are under this. It is `tol`, or 0 to leave the end to
            `stop`.
        polish: Once past `aim`, go on down to this level for as long as that is quick.
        stop, callback: Called after each iteration; a true result ends the run.
        record: Further columns of the history, as functions of the state.
        saver: Where the run is saved, and what it resumes.
    """

    tol: float
    aim: float
    max_iter: int
    polish: float = math.inf
    stop: Callback | None = None
    callback: Callback | None = None
    record: Mapping[str, Callable[[State], float]] = field(default_factory=dict)
    saver: Saver = field(default_factory=Saver)

    def __post_init__(self) -> None:
        checks.nonnegative("tol", self.tol)
        object.__setattr__(self, "max_iter", checks.count("max_iter", self.max_iter))
        if not isinstance(self.record, Mapping):
            raise TypeError("record must map the names of columns to functions of the state")
        if taken := set(_COLUMNS) & set(self.record):
            raise ValueError(f"record cannot use the name {taken.pop()!r}: it is always recorded")
        hooks = {"stop": self.stop, "callback": self.callback}
        given = {name: hook for name, hook in hooks.items() if hook is not None}
        for name, hook in {**given, **self.record}.items():
            if not callable(hook):
                raise TypeError(f"{name} must be a function of the state, not {hook!r}")

    @classmethod
    def rough(cls, saver: Saver) -> "Controls":
        """For a run that only prepares another: loose, short, and with no warning at its end."""
        return cls(1e-2, 1e-2, 99, stop=lambda state: state.iteration >= 60, saver=saver)


@dataclass(frozen=True)
class Stage:
    """A stepper under a schedule.

    If it stalls or diverges, `fallback` gets that status and the penalty, and may give a sequel.
    """

    method: Any
    stepper: Stepper
    schedule: Schedule
    patience: Patience = Patience()  # noqa: RUF009  (a tuple)
    fallback: Callable[[Status, float], "Stage | None"] | None = None


class Trace(NamedTuple):
    """How a run went. `stages` pairs each method that ran with its number of iterations."""

    status: Status
    history: History
    last: Stage
    stages: tuple[tuple[Any, int], ...]


def drive(stage: Stage, controls: Controls) -> Trace:
    """Advance until there is a reason to stop, and warn unless it is a good one.

    A checkpoint holds an iteration that is done but not yet judged. So a resumed run goes on
    exactly as this one would have, also under a tighter `tol` or a larger `max_iter`.
    """
    run, saver = _Run(stage, controls), controls.saver
    if (saved := saver.resumed()) is not None:
        run.restore(saved)
    with _deferred_interrupt() as interrupt:
        try:
            status = None if saved is None else run.judge(interrupt)
            while status is None:
                run.advance(interrupt)
                saver.offer(run.saved)
                status = run.judge(interrupt)
        except KeyboardInterrupt:
            if interrupt.is_set():
                raise
            status = Status.INTERRUPTED
    if run.last is not None:
        saver.close(run.saved, interrupted=status == Status.INTERRUPTED)
    if status in REMEDIES:
        warn(run.explain(status), ConvergenceWarning)
    return Trace(status, History(run.columns), run.stage, tuple(run.stages))


class _Run:
    def __init__(self, stage: Stage, controls: Controls) -> None:
        self._controls = controls
        self.columns: dict[str, list[float]] = {name: [] for name in (*_COLUMNS, *controls.record)}
        self.stages: list[tuple[Any, int]] = []
        #: The latest iteration; None while the next one is under way.
        self.last: Measurement | None = None
        self._errors: list[float] = []
        self._fallbacks: list[tuple[Status, float]] = []
        self._verdict: Status | None = None
        self._enter(stage)

    def _enter(self, stage: Stage) -> None:
        self.stage, self._schedule_state = stage, stage.schedule.first()
        patience = stage.patience
        if stage.fallback is None:
            # A caller who allows many iterations is also ready to wait through a long plateau.
            patience = patience._replace(window=max(patience.window, self._controls.max_iter // 5))
        self._stalls = StallDetector(stage.stepper, self._controls.aim, patience)
        self.stages.append((stage.method, 0))

    def advance(self, interrupt: threading.Event) -> None:
        """Run the stepper once, and record what it reports."""
        controls, stage = self._controls, self.stage
        # Overflow in a diverging run is reported as a status, not as NumPy's warnings.
        with np.errstate(all="ignore"):
            batch = stage.stepper.advance(
                self._schedule_state.penalty, controls.max_iter - len(self._errors), interrupt
            )
        for last in batch:
            row = last.primal, last.dual, last.objective, self._schedule_state.penalty
            for values, value in zip(self.columns.values(), row, strict=False):
                values.append(value)
            self._errors.append(last.error)
        self.stages[-1] = stage.method, self.stages[-1][1] + len(batch)
        for name, monitor in controls.record.items():
            self.columns[name].append(monitor(self._state(last)))
        self._verdict, self.last = self._stalls.verdict(last), last

    def judge(self, interrupt: threading.Event) -> Status | None:
        """The reason to stop after the latest iteration; or else prepare the next."""
        controls, stage, last = self._controls, self.stage, self.last
        assert last is not None
        state = self._state(last)
        asked = [hook(state) for hook in (controls.callback, controls.stop) if hook is not None]
        if last.error <= controls.aim and self._polished():
            return Status.CONVERGED
        if any(_is_true(answer) for answer in asked):
            return Status.STOPPED
        status = Status.INTERRUPTED if interrupt.is_set() else self._verdict
        if status is None and self._spent():
            status = Status.DIVERGED if self._stalls.growing(last) else Status.ITERATION_LIMIT
        if status is None:
            self.last, self._schedule_state = None, stage.schedule.next(self._schedule_state, state)
        elif last.error <= controls.tol:
            return Status.CONVERGED
        elif status in (Status.STALLED, Status.DIVERGED) and not self._spent():
            return None if self._fall_back(status, self._schedule_state.penalty) else status
        return status

    def _state(self, last: Measurement) -> State:
        row = last.primal, last.dual, last.objective, self._schedule_state.penalty
        return State(len(self._errors), *row, self.stage.stepper, last)

    def _fall_back(self, status: Status, penalty: float) -> bool:
        following = self.stage.fallback and self.stage.fallback(status, penalty)
        if following:
            self.last = None
            self._fallbacks.append((status, penalty))
            self._enter(following)
        return bool(following)

    def saved(self) -> Saved:
        """The state of the whole run."""
        return {
            "history": {name: np.array(values, float) for name, values in self.columns.items()},
            "fallbacks": self._fallbacks,
            "iterations": [count for _, count in self.stages],
            "last": self.last and self.last._asdict(),
            "verdict": self._verdict,
            "pace": self._schedule_state._asdict(),
            "watch": self._stalls.saved(),
            "stepper": self.stage.stepper.saved(),
        }

    def restore(self, saved: Saved) -> None:
        """Take up a saved run."""
        for status, penalty in saved["fallbacks"]:
            self._fall_back(Status(status), penalty)
        self.stages = [(m, n) for (m, _), n in zip(self.stages, saved["iterations"], strict=True)]
        self.columns = {name: saved["history"][name].tolist() for name in self.columns}
        self._errors = np.max([self.columns[name] for name in _COLUMNS[:2]], axis=0).tolist()
        self.last = Measurement(**saved["last"])
        self._verdict = saved["verdict"] and Status(saved["verdict"])
        self._schedule_state = PenaltyState(
            saved["pace"]["penalty"], tuple(saved["pace"]["memory"])
        )
        self._stalls.restore(saved["watch"])
        self.stage.stepper.restore(saved["stepper"])

    def _spent(self) -> bool:
        return len(self._errors) >= self._controls.max_iter

    def _polished(self) -> bool:
        errors = self._errors
        if errors[-1] <= self._controls.polish:
            return True
        return len(errors) > _POLISH_SPAN and errors[-1] > _POLISH_GAIN * errors[-1 - _POLISH_SPAN]

    def explain(self, status: Status) -> str:
        message = f"{status} after {len(self._errors)} iterations"
        if self._errors:
            primal, dual = (self.columns[name][-1] for name in _COLUMNS[:2])
            message += f" (residuals {primal:.1e} and {dual:.1e}, tol {self._controls.tol:g})"
        return f"{message}. {REMEDIES[status]}"


def _is_true(answer: object) -> bool:
    # A callback such as `lambda s: log.write(...)` returns something, and means no stop by it.
    return isinstance(answer, bool | np.bool_) and bool(answer)


@contextmanager
def _deferred_interrupt() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into a flag, so that the iteration under way ends whole."""
    flag = threading.Event()
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield flag
        return

    def defer(*_: object) -> None:
        flag.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, defer)
    try:
        yield flag
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
