"""Choosing the two weights on entries that are held out, each run starting from the last."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, norm, squared
from blockadmm.engine.checkpoint import Saver
from blockadmm.engine.driver import Controls, Stage, Trace, drive
from blockadmm.engine.methods import ADMM, schedule_of
from blockadmm.engine.methods.schedules import AdaptivePenalty
from blockadmm.engine.status import Status
from blockadmm.linalg.lapack import singular_values
from blockadmm.models.completion.stepper import CompletionStepper
from blockadmm.models.completion.tuning import TUNING


class Choice(NamedTuple):
    """The weight of the nuclear norm, the smoothness, and the error on the held-out entries."""

    weight: float
    smoothness: float
    error: float


def run(stepper: CompletionStepper, controls: Controls) -> Trace:
    """Solve the stepper's present model."""
    model = stepper.model
    if model.rank is None:
        # Between the curvatures of the nuclear norm and of the fit.
        penalty = 0.7 * math.sqrt(model.weight / math.sqrt(max(stepper.low.shape))) or 1.0
        if model.lower is None:
            method = ADMM(AdaptivePenalty(penalty), order=model.order)
        else:
            # Liu's order is stable with a small penalty only while the tie equals it.
            stepper.model = dataclasses.replace(model, tie=penalty)
            method = ADMM(penalty, order=model.order)
    else:
        method = ADMM(AdaptivePenalty(0.125, rising=True), order=model.order)
    return drive(Stage(method, stepper, schedule_of(method)), controls)


def needs_one_more(stepper: CompletionStepper, saver: Saver) -> bool:
    """Whether a fit of the model's rank leaves a component that noise cannot explain."""

    def work() -> bool:
        controls = dataclasses.replace(
            Controls.rough(saver), tol=TUNING.least_left, aim=TUNING.least_left / 10
        )
        if run(stepper, controls).status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        misfit = stepper.misfit()
        chance = TUNING.over_chance * norm(misfit) * sum(side**-0.5 for side in misfit.shape)
        # In a narrow matrix noise alone gives one component much of the whole.
        plain = min(chance, TUNING.plain_share * norm(misfit))
        large = singular_values(misfit)[0] > max(plain, TUNING.least_left * stepper.scale)
        return bool(large) and (misfit.shape[1] > TUNING.most_compared or _is_shared(misfit))

    return bool(saver.earlier(work))


def _is_shared(misfit: Array) -> bool:
    """Whether columns have more in common than chance. A noisy column alone is no component."""
    rows, gram = len(misfit), misfit.conj().T @ misfit
    own = gram.diagonal().real.copy()
    np.fill_diagonal(gram, 0)
    chance = 2 * np.sqrt(np.max(own * (own.sum() - own)) / rows) + own.sum() / rows
    plain = min(TUNING.over_chance * chance, TUNING.plain_share**2 * own.sum())
    return bool(np.linalg.eigvalsh(gram)[-1] > plain)


def held_out(seen: Array) -> Array:
    """Entries to judge by. Most copy the pattern of the true gaps, since long gaps are harder."""
    random = np.random.default_rng(0)
    alike = np.roll(~seen, (len(seen) // 3 + 1, 1), axis=(0, 1)) & seen
    stretch = np.arange(len(seen)) * TUNING.stretches // len(seen)
    chance = TUNING.held_share * seen.sum() / max(alike.sum(), 1)
    alike &= (random.random((TUNING.stretches, seen.shape[1])) < chance)[stretch]
    held = alike | (
        seen & (random.random(seen.shape) < max(TUNING.held_share - alike.mean(), 0.03))
    )
    # A row with nothing left would say nothing about the weights.
    return np.asarray(held & (seen & ~held).any(axis=1, keepdims=True))


class Search:
    """Lowers the weight while that helps, tries smoothing, and then refines both."""

    def __init__(
        self, stepper: CompletionStepper, data: Array, smoothness: float | None, saver: Saver
    ) -> None:
        self._stepper, self._given, self._saver = stepper, smoothness, saver
        held = held_out(~np.isnan(data))
        self._where, self._truth = np.flatnonzero(held), data[held]
        stepper.observe(np.where(held, np.nan, data))
        self._top, self._side = stepper.data_norm() or 1.0, math.sqrt(max(data.shape))
        self.best = Choice(0.01 * self._top, smoothness or 0.0, math.inf)

    def choose(self) -> Choice:
        """The best pair."""
        if not self._where.size:
            return self.best
        self._descend(TUNING.first_weight * self._top, self._given or 0.0)
        if self._given is None and len(self._stepper.low) > 2:
            plain, weight = self.best, self.best.weight
            for step in range(7):
                # The first trial may be too weak to show anything.
                if (
                    not self._improves(
                        weight, TUNING.weight_step**step * 0.3 * weight / self._side, 1.0
                    )
                    and step
                ):
                    break
            if self.best.smoothness:
                self._refine()
            if self.best.error > TUNING.smoothing_gain * plain.error:
                self.best = plain
        return self.best

    def confirmed(self, data: Array, suspects: Array) -> Array:
        """The suspects that the model misses by far. Each one cleared helps the next fit."""
        for _ in range(4):
            if not suspects.any():
                break
            self._stepper.observe(np.where(suspects, np.nan, data))
            suspects = suspects & self._solve(
                *self.best[:2], lambda fit: np.abs(data - fit) > TUNING.outlier * self.best.error
            )
        return suspects

    def _descend(self, weight: float, smoothness: float) -> None:
        for step in range(TUNING.most_steps):
            # The largest weights may all give a flat answer.
            if (
                not self._improves(weight / TUNING.weight_step**step, smoothness, TUNING.step_gain)
                and step > 1
            ):
                return

    def _refine(self) -> None:
        """The two weights trade against each other, so move each and both while that helps."""
        for _ in range(3):
            before = self.best
            for on_weight, on_smoothness in TUNING.moves:
                self._improves(
                    self.best.weight * on_weight, self.best.smoothness * on_smoothness, 0.999
                )
            if self.best is before:
                return

    def _solve(self, weight: float, smoothness: float, read: Callable[[Array], Any]) -> Any:
        """What `read` finds in a rough fit."""
        stepper = self._stepper
        stepper.model = dataclasses.replace(stepper.model, weight=weight, smoothness=smoothness)

        def work() -> Any:
            if run(stepper, Controls.rough(self._saver)).status == Status.INTERRUPTED:
                raise KeyboardInterrupt
            return read(stepper.fit)

        return self._saver.earlier(work)

    def _improves(self, weight: float, smoothness: float, gain: float) -> bool:
        error: float = self._solve(
            weight,
            smoothness,
            lambda fit: math.sqrt(np.mean(squared(fit.flat[self._where] - self._truth))),
        )
        better = error < gain * self.best.error
        if better:
            self.best = Choice(weight, smoothness, error)
        return better
