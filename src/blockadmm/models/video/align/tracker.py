"""Following the camera from frame to frame, on small grey pictures.

A pose is the homography from a frame to the shot's first. Each frame is matched with a key, an
earlier frame of about the same view. So errors do not add up, and what moves matches nothing.
"""

import functools
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage

from blockadmm._base.arrays import Array
from blockadmm.models.video.align.motion import Motion, motion_of
from blockadmm.models.video.align.patches import Patches, find, patches_of
from blockadmm.models.video.imaging.warp import displacement, warp_floats
from blockadmm.models.video.tuning import TUNING


class _Key(NamedTuple):
    picture: Array
    pose: Array


class Tracker:
    """`pose` is that of the latest frame. It stays the same array while the camera rests."""

    def __init__(self, picture: Array) -> None:
        self.pose, self._shape = np.eye(3), picture.shape
        self._keys = [_Key(picture, self.pose)]
        self._patches: Patches | None = None
        self._usual, self._weak, self._moves = 0.0, 0, 0

    def follow(self, picture: Array) -> float:
        """Move on to a frame. Returns the share of its patches that were found: 0 if it is lost."""
        key, pose = self._keys[-1], self.pose
        self._patches = self._patches or self._patches_at(key, pose)
        motion = self._locate(key, pose, self._patches, picture)
        weak = motion is None or motion.votes < TUNING.key_renewal * self._usual
        if weak and len(self._keys) > 1:
            # The other keys take turns. A lost camera may also be back where one of them was.
            key = self._keys.pop(0)
            self._keys.insert(-1, key)
            guess = pose if motion else key.pose
            other = self._locate(key, guess, self._patches_at(key, guess), picture)
            if other and other.votes > (motion.votes if motion else 2 * TUNING.least_votes):
                motion, pose, weak = other, guess, False
                self._turn_to(key)
        if motion is None:
            return 0.0
        if motion.matrix is not None:
            self._moves += int(displacement(motion.matrix, self._shape) > 1)
            pose = pose @ np.linalg.inv(motion.matrix)
            pose /= np.cbrt(np.linalg.det(pose))
        if pose is not self.pose:
            self.pose, self._patches = pose, None
            self._keep_a_key_near(picture)
        self._usual += (motion.votes - self._usual) / (10 * TUNING.key_patience)
        self._usual, self._weak = max(self._usual, 0.7 * motion.votes), weak * (self._weak + 1)
        if self._weak > TUNING.key_patience:
            self._turn_to(_Key(picture, self.pose))
        return motion.share

    def _keep_a_key_near(self, picture: Array) -> None:
        poses = np.array([key.pose for key in self._keys])
        away = displacement(np.linalg.inv(poses) @ self.pose, self._shape) / max(self._shape)
        if not away[-1] < TUNING.key_distance:
            near = away.min() < TUNING.key_distance
            self._turn_to(self._keys[int(away.argmin())] if near else _Key(picture, self.pose))

    def _turn_to(self, key: _Key) -> None:
        others = [other for other in self._keys if other is not key]
        self._keys, self._patches, self._weak = [*others[-TUNING.most_keys :], key], None, 0

    def _patches_at(self, key: _Key, pose: Array) -> Patches:
        return patches_of(key.picture, np.linalg.solve(key.pose, pose), self._shape, TUNING.patches)

    def _locate(self, key: _Key, pose: Array, patches: Patches, picture: Array) -> Motion | None:
        bent = np.linalg.solve(key.pose, pose) if pose is not key.pose else np.eye(3)
        restless, enough = self._moves >= TUNING.restless, TUNING.sure * self._usual
        return locate(key.picture, bent, patches, picture, enough, restless=restless)


def locate(
    known: Array, bent: Array, patches: Patches, picture: Array, enough: float, *, restless: bool
) -> Motion | None:
    """How the picture has moved from `patches`, which were read from `known` through `bent`.

    A small motion with `enough` votes ends the search for a large one.
    """

    def motion(x: int, y: int) -> Motion | None:
        matches = find(patches, picture, x, y)
        return motion_of(matches, picture.shape, TUNING.least_shift, restless=restless, bent=bent)

    near = motion(0, 0)
    resting = near is not None and near.matrix is None and not restless
    if near and (near.votes > enough or (resting and near.share > TUNING.sure_at_rest)):
        return near
    x, y = likeliest_shift(warp_floats(known[None], bent, *picture.shape)[0], picture)
    far = motion(x, y) if x or y else None
    # A jump needs more evidence than a step: lanes and fences match themselves far away.
    needed = 2 * TUNING.least_votes if near is None else near.votes * 1.5
    needed = near.votes / TUNING.still_minority if near and resting else needed
    return far if far and far.votes > needed else near


def likeliest_shift(first: Array, second: Array) -> tuple[int, int]:
    """The whole pixels (x, y) from one picture to the other, by phase correlation."""
    spectra = []
    for picture in (first, second):
        known = picture == picture
        level = picture[known].mean() if known.any() else 0
        spectra.append(scipy.fft.rfft2(np.where(known, picture - level, 0) * _taper(*first.shape)))
    cross = spectra[1] * spectra[0].conj()
    # Weak frequencies stay weak: in a blurred frame they hold only noise.
    size = np.abs(cross)
    match = scipy.fft.irfft2(cross / (size + size.mean() / 10 + np.float32(1e-30)), first.shape)
    y, x = np.unravel_index(match.argmax(), match.shape)
    height, width = first.shape
    return int((x + width // 2) % width - width // 2), int((y + height // 2) % height - height // 2)


@functools.lru_cache(maxsize=4)
def _taper(height: int, width: int) -> Array:
    return np.sqrt(np.outer(np.hanning(height), np.hanning(width))).astype(np.float32)
