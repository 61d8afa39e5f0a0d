"""What cameras and weather do to a clip. Each edit takes and gives frames with their truth."""

import numpy as np
import scipy.ndimage


def _bytes(frames):
    return np.stack([np.clip(frame + 0.5, 0, 255).astype(np.uint8) for frame in frames])


def _course(frames):
    return np.linspace(0, 1, len(frames))


def _grid(truth):
    """Rows and columns, from -1 to 1."""
    return np.meshgrid(*(np.linspace(-1, 1, n) for n in truth.shape[1:]), indexing="ij")


def bent(frames, truth, where):
    """`where(t, y, x)` says where each pixel looks, with the picture from -1 to 1."""
    half, images, truths = (np.array(truth.shape[1:]) - 1) / 2, [], []
    for t, (frame, known) in enumerate(zip(frames, truth, strict=True)):
        places = (np.array(where(t, *_grid(truth))) + 1) * half[:, None, None]
        planes = [
            scipy.ndimage.map_coordinates(plane, places, "f4", order=1, mode="nearest")
            for plane in np.moveaxis(frame, -1, 0)
        ]
        images.append(np.stack(planes, -1))
        truths.append(scipy.ndimage.map_coordinates(known, places, order=0, mode="nearest"))
    return _bytes(images), np.stack(truths)


def filmed(frames, truth, right=0.0, down=0.0, turn=0.0, view=0.9):
    """By a camera that sees this share of the picture. Each argument may change in time."""
    poses = np.broadcast_arrays(right, down, turn, view, _course(frames))[:4]
    aspect = truth.shape[2] / truth.shape[1]

    def where(t, y, x):
        right, down, turn, view = (values[t] for values in poses)
        turned = view * (aspect * x + 1j * y) * np.exp(1j * turn)
        return turned.imag + down, turned.real / aspect + right

    return bent(frames, truth, where)


def lit(frames, truth, light):
    """`light(s, y, x)` is the gain, when the share s of the clip has passed."""
    gains = (np.atleast_3d(light(s, *_grid(truth))) for s in _course(frames))
    return _bytes(frame * gain for frame, gain in zip(frames, gains, strict=True)), truth


def shake(frames, truth):
    right, down, turn = np.random.default_rng(0).normal(0, 1, (3, len(frames)))
    return filmed(frames, truth, 0.018 * right, 0.018 * down, 0.008 * turn)


def bump(frames, truth):
    late = _course(frames) > 0.45
    return filmed(frames, truth, 0.05 * late, -0.06 * late, 0.01 * late)


def pan(frames, truth):
    return filmed(frames, truth, 0.6 * _course(frames) - 0.3, view=0.7)


def zoom(frames, truth):
    return filmed(frames, truth, view=1 - 0.3 * np.sin(np.pi * _course(frames)))


def cloud(frames, truth):
    return lit(
        frames, truth, lambda s, y, x: 0.75 + 0.25 * np.tanh(3 * (x - y / 2 + np.cos(8 * s)))
    )


def white_balance(frames, truth):
    return lit(frames, truth, lambda s, y, x: np.array([[[0.8, 1, 1.15]]]) ** (s > 0.55))


def night_mode(frames, truth):
    half = len(frames) // 2
    grey = 255 * (frames[half:] @ np.float32([0.6, 0.3, 0.1]) / 255) ** 0.65
    return np.concatenate([frames[:half], _bytes(grey)[..., None].repeat(3, 3)]), truth


def cut(frames, truth):
    half, other = len(frames) // 2, np.s_[:, ::-1]
    return (
        np.concatenate([frames[:half], 255 - frames[half:][other]]),
        np.concatenate([truth[:half], truth[half:][other]]),
    )


def fog(frames, truth):
    return _bytes(170 + frame / 6 for frame in frames), truth


def offset(frames, truth):
    return frames * np.uint16(3) + np.uint16(40_000), truth


def hot_pixel(frames, truth):
    frames = frames * np.uint16(8)
    frames[:, 7, 9] = 2**16 - 1
    return frames, truth


EDITS = shake, bump, pan, zoom, cloud, white_balance, night_mode, cut, fog, offset, hot_pixel
