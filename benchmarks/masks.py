"""`python -m benchmarks.masks [NAME ...]`: the F-measure of the masks on real sequences."""

import dataclasses
import functools
import sys

import numpy as np
import scipy.io
import scipy.ndimage

import blockadmm as ba
from benchmarks.data import SEQUENCES, real, sequence
from blockadmm.functions.penalties import NAMED
from blockadmm.models.video.api import separate
from blockadmm.models.video.evaluate.score import Counts
from blockadmm.models.video.settings import Ingredients, Settings

load = functools.cache(sequence)


def with_options(**options):
    return lambda frames: ba.separate_video(frames, **options).masks


def without(name):
    settings = Settings(ingredients=Ingredients(**{name: False}))
    return lambda frames: separate(frames, settings).masks


def each_frame(change):
    def changed(frames):
        times = np.linspace(0, 1, len(frames))
        return np.stack(
            [
                np.clip(change(f, t) + 0.5, 0, 255).astype(np.uint8)
                for f, t in zip(frames, times, strict=True)
            ]
        )

    return changed


dimmed = each_frame(lambda frame, t: frame * np.float32(0.8 + 0.2 * np.cos(9 * t)))
blurred = each_frame(lambda frame, t: scipy.ndimage.gaussian_filter(frame, (2, 2, 0), output="f4"))
shifted = each_frame(
    lambda frame, t: (
        frame + np.float32(60 * (t - 0.5) * np.linspace(-1, 1, frame.shape[1]))[:, None]
    )
)
clouded = each_frame(
    lambda frame, t: (
        frame * np.float32(0.7 + 0.3 * np.cos(np.linspace(0, 5, frame.shape[1]) + 9 * t))[:, None]
    )
)


def row(label, masks_of, change=None):
    scores = []
    for name in SEQUENCES:
        frames, truth = load(name)
        scores.append(
            Counts().plus(masks_of(change(frames) if change else frames), truth).f_measure
        )
    print(
        f"| {label} |", " | ".join(f"{s:.3f}" for s in (*scores, np.mean(scores))), "|", flush=True
    )


def default():
    row("default", with_options())


def ingredients():
    for field in dataclasses.fields(Ingredients):
        row(f"without {field.name.replace('_', ' ')}", without(field.name))
    row("without colour", with_options(), lambda frames: frames[..., 1])
    row("`--sparse-penalty l1`", with_options(sparse_penalty="l1"))
    row("`--plain`", with_options(plain=True))


def penalties():
    for name in NAMED:
        row(name, with_options(sparse_penalty=name))


def light():
    row("dimmed: default", with_options(), dimmed)
    row("dimmed: without gain", without("gain"), dimmed)
    row("drifting: default", with_options(), shifted)
    row("drifting: without drift", without("drift"), shifted)
    row("clouded: default", with_options(), clouded)
    row("clouded: `--background low-rank`", with_options(background="low-rank"), clouded)


def blur():
    row("blurred: default", with_options(), blurred)
    row("blurred: `--blur 2`", with_options(blur=2), blurred)


def i2r():
    for name in ("airport", "b0", "Fountain", "ShoppingMall_ori"):
        frames, truth = (
            np.moveaxis(scipy.io.loadmat(real("i2r", f"{name}{part}_r.mat"))["tensor_data_r"], 2, 0)
            for part in ("", "_mask")
        )
        counts = Counts().plus(ba.separate_video(frames).masks, 255 * (truth > 0.5))
        print(f"I2R {name}: {counts.f_measure:.3f}")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (default, ingredients, penalties, light, blur, i2r)}
    print("| |", " | ".join(SEQUENCES), "| mean |\n|" + "---|" * (len(SEQUENCES) + 2))
    for wanted in sys.argv[1:] or cases:
        cases[wanted]()
