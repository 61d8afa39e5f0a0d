"""Pairing masks with their ground truth, in the layout of the CDnet benchmark."""

import re
from pathlib import Path

from blockadmm.engine.status import warn
from blockadmm.io.video.images import image_files
from blockadmm.io.video.masks import MASKS, mask_number, written_masks


def scored_pairs(masks: Path, truth: Path) -> list[tuple[Path, Path]]:
    """Each mask with the truth of its frame, inside `temporalROI.txt` if there is one."""
    found, known = _numbered(_masks(masks)), _numbered(_images(truth, "groundtruth"))
    sequence = next(iter(known.values())).resolve().parents[1]
    # Our masks count frames from 1, whatever numbers the input's files have.
    if all(path.stem.isdigit() for path in found.values()) and 0 not in found:
        inputs = sequence / "input"
        numbers = list(_numbered(_images(inputs, "input")) if inputs.is_dir() else known)
        if inputs.is_dir() or numbers[0] == 0:
            whole = inputs.is_dir() or len(numbers) == numbers[-1] + 1
            order = dict(enumerate(numbers if whole else range(numbers[-1] + 1), 1))
            found = {order[n]: path for n, path in found.items() if n in order}
    if (limits := sequence / "temporalROI.txt").is_file():
        words = limits.read_text(encoding="utf-8-sig", errors="replace").split()
        if len(words) != 2 or not all(word.isdecimal() and len(word) < 19 for word in words):
            raise ValueError(f"{limits} must hold the first and the last frame to score")
        known = {n: path for n, path in known.items() if int(words[0]) <= n <= int(words[1])}
    pairs = [(found[n], path) for n, path in known.items() if n in found]
    if not pairs:
        raise ValueError(f"no mask in {masks} has the number of a scored frame in {truth}")
    if len(pairs) < len(known):
        warn(f"{len(known) - len(pairs)} of the {len(known)} frames with a truth have no mask")
    return pairs


def _masks(folder: Path) -> list[Path]:
    """Beside the masks of a run, images with other kinds of name are the user's own."""
    images = _images(folder, MASKS)
    others = [path.name for path in images if not mask_number(path.name)]
    if not others or not any(written_masks(images[0].parent)):
        return images
    more = f" and {len(others) - 1} more" if len(others) > 1 else ""
    warn(f"not named like the masks in {images[0].parent}, and not scored: {others[0]}{more}")
    return [path for path in images if mask_number(path.name)]


def _images(folder: Path, inner: str) -> list[Path]:
    """Those in `folder`, or in its folder `inner`."""
    if not folder.is_dir():
        raise NotADirectoryError(
            f"{folder} {'is not a folder' if folder.exists() else 'does not exist'}"
        )
    return image_files(folder / inner if (folder / inner).is_dir() else folder)


def _numbered(images: list[Path]) -> dict[int, Path]:
    """The images by the number that ends their names."""
    files: dict[int, Path] = {}
    for path in images:
        if not (digits := re.findall(r"\d+", path.stem)):
            raise ValueError(f"{path} has no frame number in its name")
        if files.setdefault(int(digits[-1]), path) != path:
            raise ValueError(f"{path} and {files[int(digits[-1])].name} have the same number")
    return files
