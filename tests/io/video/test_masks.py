"""`--force` on a folder of masks that holds the user's files too."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import moving_square, run
from PIL import Image


@pytest.fixture
def masks(tmp_path):
    """The masks of frames 1 to 8."""
    np.save(tmp_path / "a.npy", moving_square(12)[0])
    assert (
        run("video", tmp_path / "a.npy", "--out", tmp_path / "out", "--frames", ":8").exit_code == 0
    )
    return tmp_path / "out" / "masks"


def again(masks, frames="5:10"):
    source = masks.parents[1] / "a.npy"
    return run("video", source, "--out", masks.parent, "--force", "--frames", frames)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def names(first, last):
    return {f"{number:06d}.png" for number in range(first, last + 1)}


def unsign(masks):
    """As version 0.1.0 wrote them."""
    for path in masks.iterdir():
        with Image.open(path) as image:
            pixels = np.array(image)
        Image.fromarray(pixels).save(path)


@pytest.mark.parametrize("known_by", ["summary", "signature", "summary of a killed run"])
@pytest.mark.slow
def test_only_the_masks_of_an_earlier_run_leave(masks, known_by):
    summary = masks.parent / "summary.json"
    shutil.copy(masks / "000001.png", masks / "000099.png")
    if known_by == "signature":
        summary.write_text('{"command": "decompose", "input": {"rows": 3}}')
    else:
        unsign(masks)
    if "killed" in known_by:
        (old := masks.parent / ".partial-12345678" / "old").mkdir(parents=True)
        summary.rename(old / summary.name)
    (masks / "best").mkdir()
    for name in ("notes.txt", ".hidden", "7.png", "best/000001.png"):
        (masks / name).write_text("mine")
    (masks / "000002.png").unlink()
    (masks / "000002.png").symlink_to("notes.txt")
    (masks / "dangling").symlink_to("nowhere")
    ours = names(1, 8) - {"000002.png"}
    mine = {p: data for p, data in contents(masks).items() if p not in {masks / n for n in ours}}
    assert again(masks).exit_code == 0
    assert set(contents(masks)) == {*mine, *(masks / name for name in names(5, 10))}
    assert mine.items() <= contents(masks).items()
    assert (masks / "000002.png").is_symlink()


@pytest.mark.parametrize("make", [Path.touch, Path.mkdir, lambda path: path.symlink_to("nowhere")])
@pytest.mark.parametrize("foreseen", [True, False])
@pytest.mark.slow
def test_a_file_in_the_way_of_a_new_mask_is_refused(masks, make, foreseen):
    first, *others = map(Image.fromarray, moving_square(12)[0])
    # A TIFF does not say how many pages it has.
    first.save(pages := masks.parents[1] / "a.tif", save_all=True, append_images=others)
    make(masks / "000010.png")
    before = contents(masks.parent)
    done = again(masks) if foreseen else run("video", pages, "--out", masks.parent, "--force")
    assert (done.exit_code, "000010.png" in done.stderr) == (2, True)
    assert contents(masks.parent) == before


def test_a_link_in_place_of_the_folder_is_refused(masks):
    masks.symlink_to(masks.rename(masks.parents[1] / "elsewhere"))
    done = again(masks)
    assert (done.exit_code, "is a link" in done.stderr, masks.is_symlink()) == (2, True, True)
    assert {path.name for path in masks.iterdir()} == names(1, 8)


@pytest.mark.parametrize("failing", [1, 6, 13, 18, 22])
@pytest.mark.slow
def test_a_fault_in_any_move_puts_everything_back(masks, monkeypatch, failing):
    def rename(source, target, real=Path.rename):
        moves.append(source)
        if len(moves) == failing:
            raise OSError(28, "No space left on device")
        return real(source, target)

    (masks / "notes.txt").write_text("mine")
    before, moves = contents(masks.parent), []
    monkeypatch.setattr(Path, "rename", rename)
    assert again(masks).exit_code == 2
    assert (moves[0].name, contents(masks.parent)) == ("summary.json", before)


def test_other_images_among_the_masks_are_not_scored(masks, tmp_path):
    truth = shutil.copytree(masks, tmp_path / "truth")
    for name in ("region.png", "overlay 000003.png"):
        Image.new("L", (5, 5)).save(masks / name)
    (masks / "best").mkdir()
    for folder in (masks, masks.parent):
        done = run("score", folder, truth)
        assert "F-measure  1.0000" in done.stdout
        assert "not scored: overlay 000003.png and 1 more" in done.stderr
