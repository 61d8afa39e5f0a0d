import json
import os
import pty
import re
import subprocess
import sys

import av
import numpy as np
import pytest
from helpers import encode, f_measure, moving_square, run
from PIL import Image

from blockadmm.models.video.background.static import StaticStepper

FRAMES, WALL, MASKS = moving_square(height=47, width=63)


@pytest.fixture
def clip(tmp_path):
    return encode(tmp_path / "<b>&clip.mkv", FRAMES)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_writes_every_result(clip, tmp_path):
    out = tmp_path / "new" / "out"
    done = run("video", clip, "--out", out)
    assert (done.exit_code, done.stderr) == (0, "")
    names = {"background.png", "foreground.mp4", "masks", "report.html", "summary.json"}
    assert {path.name for path in out.iterdir()} == names | {"events.csv"}
    masks = np.stack([Image.open(out / "masks" / f"{t:06d}.png") for t in range(1, 31)])
    assert set(np.unique(masks)) == {0, 255}
    assert f_measure(masks > 0, MASKS) > 0.95
    assert np.abs(np.asarray(Image.open(out / "background.png")) - WALL).mean() < 3
    with av.open(out / "foreground.mp4") as movie:
        shown = np.stack([frame.to_ndarray(format="rgb24") for frame in movie.decode(video=0)])
        assert movie.streams.video[0].average_rate == 20
    assert np.abs(shown[:, :47, :63] - 1.0 * FRAMES * MASKS[..., None]).mean() < 4
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["format_version"], summary["status"]) == (1, "converged")
    assert max(summary["residuals"].values()) <= summary["settings"]["tol"]
    assert set(summary["timings"]) == {"read", "solve", "write"}
    page = (out / "report.html").read_text()
    assert "&lt;b&gt;&amp;clip.mkv" in page
    assert "<b>" not in page
    assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="(.*?)"', page))


@pytest.mark.slow
def test_events_cuts_and_doubts_carry_the_numbers_of_the_masks(tmp_path):
    frames, wall, _ = moving_square(40)
    empty = np.tile(wall.round().astype(np.uint8), (20, 1, 1, 1))
    frames = np.concatenate([empty, frames, empty, 255 - frames[:, ::-1]])
    frames[69] = np.random.default_rng(0).integers(256, size=3) * (np.arange(64) % 9 < 5)[:, None]
    done = run("video", encode(tmp_path / "a.mkv", frames), "--out", tmp_path, "--frames", "11:")
    header, *rows = (tmp_path / "events.csv").read_text().splitlines()
    assert header == "event,first_frame,last_frame,start_seconds,end_seconds,left,top,width,height"
    np.testing.assert_allclose(np.loadtxt(rows[-1:], delimiter=",")[1:5], (81, 120, 4, 6))
    assert rows[0].startswith("1,21,")
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["cuts"], summary["events"]) == ([81], len(rows))
    assert (70, 70) in [(d["first_frame"], d["last_frame"]) for d in summary["doubts"]]
    for text in (done.stderr, str(summary["warnings"]), (tmp_path / "report.html").read_text()):
        assert "the masks of frame 70 may be wrong" in text
    assert done.exit_code == 0


def test_not_converging_exits_with_1_and_still_writes(clip, tmp_path):
    done = run("video", clip, "--out", tmp_path / "out", "--max-iter", 1, "--tol", 1e-7)
    assert done.exit_code == 1
    assert "iteration_limit" in done.stderr
    assert (
        json.loads((tmp_path / "out" / "summary.json").read_text())["status"] == "iteration_limit"
    )


@pytest.mark.slow
def test_an_earlier_result_needs_force_and_is_then_replaced_whole(clip, tmp_path):
    out = tmp_path / "out"
    run("video", clip, "--out", out)
    (out / "notes.txt").write_text("mine")
    before, short = contents(out), encode(tmp_path / "short.mkv", FRAMES[::3])
    refused = run("video", short, "--out", out)
    assert (refused.exit_code, contents(out)) == (2, before)
    assert "--force" in refused.stderr
    assert run("video", short, "--out", out, "--force").exit_code == 0
    assert len(list((out / "masks").iterdir())) == 10
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("fault", "code"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt(), 130)]
)
@pytest.mark.slow
def test_a_fault_while_writing_loses_nothing(clip, tmp_path, monkeypatch, fault, code):
    def fail(*_):
        raise fault

    run("video", clip, "--out", tmp_path / "old")
    before = contents(tmp_path)
    monkeypatch.setattr("blockadmm.cli.separate.write_summary", fail)
    for name in ("old", "new"):
        assert run("video", clip, "--out", tmp_path / name, "--force").exit_code == code
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    ("name", "make", "named"),
    [
        ("gone.mp4", lambda path: None, "does not exist"),
        ("empty.mp4", lambda path: path.touch(), "is empty"),
        ("text.mp4", lambda path: path.write_text("no video\n" * 99), "not a video"),
        ("notes.txt", lambda path: path.write_text("no video\n" * 9999), "not a video"),
        ("folder", lambda path: path.mkdir(), "no images"),
        ("one.png", lambda path: Image.fromarray(FRAMES[0]).save(path), "single frame"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, name, make, named):
    make(tmp_path / name)
    done = run("video", tmp_path / name, "--out", tmp_path / "out")
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 1)
    assert named in done.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_terminal_gets_a_progress_bar(clip, tmp_path):
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "blockadmm", "video", clip, "--out", tmp_path / "out"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as job:
        os.close(terminal)
        shown = b""
        with pytest.raises(OSError, match="Input/output"):  # noqa: PT012  (the terminal closes)
            while True:
                shown += os.read(reader, 4096)
        assert b"Separating" in shown
        assert b"Separating" not in job.stdout.read()
    os.close(reader)


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import blockadmm.cli", {"numpy", "numba"}),
        ("from blockadmm import *", {"av", "matplotlib", "pandas", "sklearn"}),
    ],
)
@pytest.mark.slow
def test_heavy_packages_load_only_where_they_are_used(code, absent):
    command = [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"]
    assert not absent & set(subprocess.check_output(command, text=True).split())


def test_only_our_own_log_lines_are_printed():
    code = (
        "import atexit, logging, blockadmm.cli\n"
        "for name in ('matplotlib', 'blockadmm'):\n"
        "    atexit.register(logging.getLogger(name).warning, name)\n"
        "blockadmm.cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "--version"], capture_output=True, text=True)
    assert done.stderr == "blockadmm\n"


def test_a_real_clip(data, tmp_path):
    assert run("video", data / "clips" / "shop.avi", "--out", tmp_path).exit_code == 0
    assert len(list((tmp_path / "masks").iterdir())) == 157
    assert 0.01 < json.loads((tmp_path / "summary.json").read_text())["foreground_share"] < 0.15


@pytest.mark.slow
def test_a_range_a_scale_and_a_region(clip, tmp_path):
    options = "--frames", "6:25", "--scale", 2, "--roi", "0,0,30,47"
    assert run("video", clip, "--out", tmp_path / "out", *options).exit_code == 0
    files = sorted((tmp_path / "out" / "masks").iterdir())
    assert (files[0].name, files[-1].name) == ("000006.png", "000025.png")
    masks = np.stack([Image.open(path) for path in files])[:, ::2, ::2] > 0
    assert f_measure(masks, MASKS[5:25] & (np.arange(63) < 30)) > 0.85


@pytest.mark.slow
def test_several_regions_make_their_union(clip, tmp_path):
    def found(*regions):
        options = [word for region in regions for word in ("--roi", region)]
        assert run("video", clip, "--out", out, "--force", *options).exit_code == 0
        masks = np.stack([Image.open(path) for path in sorted((out / "masks").iterdir())]) > 0
        return masks, json.loads((out / "summary.json").read_text())["settings"]["roi"]

    out, image, columns = tmp_path / "out", str(tmp_path / "right.png"), np.arange(63)
    Image.fromarray(np.tile(columns >= 40, (47, 1))).save(image)
    masks, named = found("0,0,20,47", image)
    assert f_measure(masks, MASKS & ((columns < 20) | (columns >= 40))) > 0.95
    assert (masks[..., 20:40].any(), named) == (False, ["0,0,20,47", image])
    assert found("0,0,20,47")[1] == "0,0,20,47"
    done = run("video", clip, "--out", tmp_path / "b", "--roi", "99,0,5,5", "--roi", image)
    assert (done.exit_code, "99,0,5,5 covers nothing" in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_second_range_replaces_the_first_with_a_warning(clip, tmp_path):
    done = run("video", clip, "--out", tmp_path, "--frames", "1:9", "--frames", "11:30")
    assert "only the last is used: 11:30" in done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["settings"]["frames"], summary["input"]["frames"]) == ("11:30", 20)


@pytest.mark.parametrize(
    ("option", "value", "named"),
    [
        ("--frames", "0:5", "counted from 1"),
        ("--frames", "30:", "holds 1 of 30"),
        ("--scale", "0", "scale"),
        ("--roi", "1,2,3", "LEFT,TOP"),
        ("--roi", "99,0,5,5", "covers nothing"),
        ("--sensitivity", "-1", "sensitivity"),
    ],
)
def test_bad_options_exit_with_2(clip, tmp_path, option, value, named):
    done = run("video", clip, "--out", tmp_path / "out", option, value)
    assert (done.exit_code, named in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("place", "named"),
    [
        ("", "must name a file"),
        ("out", "must name a file"),
        ("<b>&clip.mkv", "names the input"),
        ("<b>&clip.mkv/state", "is a file"),
    ],
)
def test_a_bad_place_for_the_checkpoint_is_refused_at_once(clip, tmp_path, place, named):
    done = run("video", clip, "--out", tmp_path / "out", "--checkpoint", tmp_path / place)
    assert (done.exit_code, named in done.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == [clip]


def test_a_failure_leaves_no_folders_behind(clip, tmp_path):
    places = "--out", tmp_path / "a" / "b", "--checkpoint", tmp_path / "state"
    assert run("video", clip, "--frames", "30:", *places).exit_code == 2
    assert list(tmp_path.iterdir()) == [clip]


@pytest.mark.slow
def test_an_input_folder_may_hold_the_checkpoint_but_not_the_results(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    for t, frame in enumerate(FRAMES[::5]):
        Image.fromarray(frame).save(tmp_path / f"{t}.png")
    assert "its own input" in run("video", tmp_path, "--out", tmp_path, "--force").stderr
    places = "--out", tmp_path / "out", "--checkpoint", tmp_path / "state"
    with monkeypatch.context() as patch:
        patch.setattr("blockadmm.cli.separate.write_summary", interrupt)
        assert "resume" in run("video", tmp_path, *places).stderr
    assert run("video", tmp_path, *places).exit_code == 0


def test_ctrl_c_in_a_plain_fit_gives_a_checkpoint_no_masks(clip, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "blockadmm.models.video.background.static.StaticStepper.advance",
        lambda self, *given, real=StaticStepper.advance: given[2].set() or real(self, *given),
    )
    done = run("video", clip, "--plain", "--out", tmp_path / "out", "--checkpoint", tmp_path / "c")
    assert (done.exit_code, done.stderr) == (130, "interrupted: nothing was written\n")
    assert list(tmp_path.iterdir()) == [clip]


@pytest.mark.slow
def test_the_files_of_another_command_are_named_and_kept(clip, tmp_path):
    for name in ("summary.json", "low_rank.csv"):
        (tmp_path / name).touch()
    done = run("video", clip, "--out", tmp_path, "--force")
    assert (done.exit_code, "low_rank.csv" in done.stderr) == (0, True)
    assert (tmp_path / "low_rank.csv").exists()


@pytest.mark.parametrize(("shape", "width"), [((1, 1), 2), ((2, 16400), 8200)])
@pytest.mark.slow
def test_frames_of_a_size_that_h264_cannot_take(tmp_path, shape, width):
    np.save(tmp_path / "clip.npy", np.full((3, *shape), 99, np.uint8))
    assert run("video", tmp_path / "clip.npy", "--out", tmp_path).exit_code == 0
    assert np.shape(Image.open(tmp_path / "masks" / "000003.png")) == shape
    with av.open(tmp_path / "foreground.mp4") as movie:
        assert [(f.width, f.colorspace) for f in movie.decode(video=0)] == [(width, 6)] * 3
