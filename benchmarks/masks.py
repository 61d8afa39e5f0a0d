"""`python -m benchmarks.masks [NAME ...]`: the F-measure of the masks on real sequences."""

import dataclasses
import functools
import sys
import warnings

import numpy as np
import scipy.io
import scipy.ndimage

import blockadmm as ba
from benchmarks import cameras
from benchmarks.data import HARD, SEQUENCES, real, sequence
from blockadmm.functions.penalties import NAMED
from blockadmm.models.video.api import separate
from blockadmm.models.video.evaluate.score import Counts
from blockadmm.models.video.settings import Settings, Stages

load = functools.cache(sequence)


def with_options(**options):
    return lambda frames: ba.separate_video(frames, **options).masks


def without(name):
    settings = Settings(stages=Stages(**{name: False}))
    return lambda frames: separate(frames, settings).masks


def blurred(frames, truth):
    soft = scipy.ndimage.gaussian_filter(frames, (0, 2, 2, 0), output="f4")
    return (soft + 0.5).astype(np.uint8), truth


def drifting(frames, truth):
    tilt = np.float32(np.linspace(-30, 30, frames.shape[2]))[:, None]
    times = np.linspace(-1, 1, len(frames), dtype="f4")
    drifted = [np.clip(f + t * tilt + 0.5, 0, 255) for f, t in zip(frames, times, strict=True)]
    return np.array(drifted, np.uint8), truth


def captioned(frames, truth):
    frames, truth = cameras.pan(frames, truth)
    frames[:, 8:24, 10:150], truth[:, 8:24, 10:150] = 255 * (np.arange(140) % 7 < 3)[:, None], 0
    return frames, truth


@functools.cache
def edited(edit):
    """Frames 700 to 999 of highway; all its frames for a drift, which takes a long clip."""
    frames, truth = load("highway")
    return edit(frames, truth) if edit is drifting else edit(frames[699:999], truth[699:999])


def score(masks_of, clip):
    """The F-measure, and whether there was a warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return Counts().plus(masks_of(clip[0]), clip[1]).f_measure, bool(caught)


def show(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def head(*cells):
    print()
    show(*cells)
    print("|---" * len(cells) + "|")


def row(label, masks_of, clips, least=0.0):
    """A star marks a warning."""
    scores = [score(masks_of, clip) for clip in clips]
    mean = np.mean([f for f, _ in scores])
    cells = [f"{f:.3f}{'*' * warned}" for f, warned in scores]
    show(label, *cells, f"{mean:.3f}" + " (missed)" * bool(mean < least))


def steady():
    clips = list(map(load, SEQUENCES))
    head("", *SEQUENCES, "mean")
    row("default", with_options(), clips, 0.915)
    row("in grey", with_options(), ((frames[..., 1], truth) for frames, truth in clips))
    row("`--sparse-penalty l1`", with_options(sparse_penalty="l1"), clips)
    row("`--plain`", with_options(plain=True), clips)


def hard():
    head("", *HARD, "mean")
    row("default", with_options(), map(load, HARD), 0.75)
    for kind in ("static", "low-rank"):
        row(f"`--background {kind}`", with_options(background=kind), map(load, HARD))


def edits():
    head("clean", *(edit.__name__.replace("_", " ") for edit in cameras.EDITS))
    clips = map(edited, (lambda *clip: clip, *cameras.EDITS))
    show(*(f"{f:.3f}{'*' * warned}" for f, warned in (score(with_options(), c) for c in clips)))


def stages():
    """The means of three groups without each stage, and the clip that misses it most."""
    some = cameras.shake, cameras.cloud, cameras.cut, captioned, drifting
    clips = {name: load(name) for name in SEQUENCES + HARD}
    clips |= {f"highway, {edit.__name__}": edited(edit) for edit in some}

    def scores(masks_of):
        return np.array([score(masks_of, clip)[0] for clip in clips.values()])

    def means(found):
        return (
            f"{part.mean():.3f}" for part in np.split(found, np.cumsum([len(SEQUENCES), len(HARD)]))
        )

    head("Without", "steady", "hard", "edited", "largest loss")
    usual = scores(with_options())
    show("nothing", *means(usual), "")
    for field in dataclasses.fields(Stages):
        found = scores(without(field.name))
        worst = np.argmax(usual - found)
        loss = f"{usual[worst] - found[worst]:.2f} on {list(clips)[worst]}"
        show(field.name.replace("_", " "), *means(found), loss)


def penalties():
    head("", *SEQUENCES, "mean")
    for name in NAMED:
        row(name, with_options(sparse_penalty=name), map(load, SEQUENCES))


def blur():
    clips = [blurred(*load(name)) for name in SEQUENCES]
    head("", *SEQUENCES, "mean")
    row("blurred", with_options(), clips)
    row("blurred, with `--blur 2`", with_options(blur=2), clips)


def i2r():
    for name in ("airport", "b0", "Fountain", "ShoppingMall_ori"):
        frames, truth = (
            np.moveaxis(scipy.io.loadmat(real("i2r", f"{name}{part}_r.mat"))["tensor_data_r"], 2, 0)
            for part in ("", "_mask")
        )
        f, warned = score(with_options(), (frames, 255 * (truth > 0.5)))
        print(f"I2R {name}: {f:.3f}{'*' * warned}")


if __name__ == "__main__":
    cases = {case.__name__: case for case in (steady, hard, edits, stages, penalties, blur, i2r)}
    for wanted in sys.argv[1:] or cases:
        cases[wanted]()
