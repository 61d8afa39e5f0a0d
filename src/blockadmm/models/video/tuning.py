"""What the separation of video is tuned by."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Each constant with its unit and its reason. None of them is an option.

    It is a named tuple, so that kernels can read its fields.
    """

    #: Frames in a sample. More barely change the background.
    most_sampled: int = 64
    #: The same for a short clip, or for frames that are large.
    least_sampled: int = 32
    #: Frames under which a clip is short.
    short_clip: int = 512

    #: Levels under which a ratio of brightness is mostly noise.
    dark: float = 12.0
    #: Pixels on which a frame's gain is measured.
    probes: int = 1024

    #: The least change that counts, as a share of the scene's white.
    floor_share: float = 0.05
    #: The noise, over the width of the densest quarter of a pixel's values.
    quarter_to_noise: float = 1.7

    #: Frames that the start is a mosaic of.
    candidates: int = 16
    #: Frames that vote on it.
    witnesses: int = 32
    #: Where two values stop agreeing, in units of the noise.
    agreement: float = 3.0

    #: Frames that vote on a ghost.
    ghost_witnesses: int = 32
    #: Rounds of that vote: one may paste in an object, which the next removes.
    ghost_rounds: int = 3
    #: Where a blob starts, in units of the noise.
    ghost_cut: float = 6.0
    #: The share of the frames that must show a ghost, so that chance makes none.
    ghost_share: float = 0.08
    #: The background's edge on a ghost's outline, over the frame's.
    ghost_edge: float = 3.0
    #: The same over the background's own just outside, which a rough one has too.
    ghost_distinct: float = 1.3

    #: Frames between the fits that follow a drift.
    knot_spacing: int = 256
    #: The scene drifts if this share of the probe moves by twice the floor of the cuts.
    drifting_share: float = 0.02

    #: Pixels that the components of light are fitted on, since light is smooth.
    low_rank_pixels: int = 80_000
    #: Components of light. More would take in the foreground.
    most_rank: int = 8

    #: A rough mask, at this multiple of the quiet level, keeps objects out of a pixel's noise.
    rough_cut: float = 3.0
    #: The typical pixel counts as this many frames, for pixels that are seldom in view.
    prior_frames: int = 2

    #: Levels added to the background, so that black has a direction.
    pedestal: int = 10
    #: The share of a neighbour's departure that counts as an edge.
    beside: float = 0.5

    #: The share of the frame up to which a hole in a mask is filled.
    largest_hole: float = 0.01

    #: The level from which a value says only that the true one is at least as bright.
    saturated: float = 250.0
    #: The penalty's cut in the fit, over the typical noise.
    fit_cut: float = 2.5
    #: A mask's cut, over the pixel's mean distance from the background.
    mask_cut: float = 4.5
    #: The share of the light that a shadow may take.
    shadow: float = 0.33
    #: The weight of an edge against a colour.
    edge: float = 0.6
    #: Undoing a blur amplifies noise at most 1/(2√this) times.
    damping: float = 0.01
    #: Frames that the sharp background is fitted to, since each costs several transforms.
    blurred_frames: int = 11


TUNING = Tuning()
