import numpy as np
import pytest
from helpers import run
from PIL import Image

# Two hits, a miss, false alarms on a shadow and on the ground, and two pixels that do not count.
TRUTH = np.array([[255, 255, 255, 50, 0, 85, 170, 0]], np.uint8)
MASK = np.array([[255, 255, 0, 255, 255, 255, 255, 0]], np.uint8)
EXPECTED = "precision  0.5000\nrecall     0.6667\nF-measure  0.5714\n"


def write(folder, pattern, images):
    folder.mkdir(parents=True)
    for number, image in images.items():
        Image.fromarray(image).save(folder / pattern.format(number))


def test_the_cdnet_rules_and_the_temporal_region(tmp_path):
    write(tmp_path / "out" / "masks", "{:06d}.png", {1: 0 * MASK, 2: MASK, 3: MASK})
    write(tmp_path / "scene" / "groundtruth", "gt{:06d}.png", dict.fromkeys((1, 2, 3), TRUTH))
    (tmp_path / "scene" / "temporalROI.txt").write_text("2 3")
    assert run("score", tmp_path / "out", tmp_path / "scene").stdout == EXPECTED
    assert run("score", tmp_path / "out/masks", tmp_path / "scene/groundtruth").stdout == EXPECTED


@pytest.mark.parametrize(("first", "inputs"), [(0, False), (0, True), (700, True)])
def test_our_masks_count_from_1_whatever_the_sequence_does(tmp_path, first, inputs):
    write(tmp_path / "masks", "{:06d}.png", {1: MASK, 2: 0 * MASK})
    write(tmp_path / "scene/groundtruth", "gt{}.png", {first: TRUTH, first + 1: 0 * TRUTH})
    if inputs:
        write(tmp_path / "scene/input", "in{}.png", dict.fromkeys((first, first + 1), MASK))
    assert run("score", tmp_path / "masks", tmp_path / "scene").stdout == EXPECTED


@pytest.mark.parametrize(
    ("masks", "code", "named"),
    [
        ({1: MASK}, 0, "1 of the 2 frames"),
        ({9: MASK}, 2, "no mask"),
        ({1: MASK.T}, 2, "differ in size"),
    ],
)
def test_masks_that_do_not_match(tmp_path, masks, code, named):
    write(tmp_path / "found", "bin{}.png", masks)
    write(tmp_path / "truth", "gt{}.png", dict.fromkeys((1, 2), TRUTH))
    done = run("score", tmp_path / "found", tmp_path / "truth")
    assert (done.exit_code, named in done.stderr) == (code, True)
