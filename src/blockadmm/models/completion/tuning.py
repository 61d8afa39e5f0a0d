"""What matrix completion is tuned by."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """Each constant with its unit and its reason. None of them is an option."""

    #: The share of the observed entries that judge the weights and are not fitted.
    held_share: float = 0.1
    #: The stretches of rows in which held-out gaps are drawn, so that long ones stay whole.
    stretches: int = 40
    #: The first weight, over the data's spectral norm, at which the fit would be zero.
    first_weight: float = 0.3
    #: The factor between weights that are tried: the error is flat near its least.
    weight_step: float = 3.0
    #: Weights that are tried. The last is near the rounding of a rough fit.
    most_steps: int = 12
    #: A step must bring the held-out error under this share of the best, or it is chance.
    step_gain: float = 0.99
    #: The same for smoothing, which assumes more and so must show more.
    smoothing_gain: float = 0.98
    #: Factors on (weight, smoothness) that refine both, since they trade against each other.
    moves: tuple[tuple[float, float], ...] = (1 / 3, 1 / 3), (1 / 2, 1), (1, 1 / 2), (1, 2)
    #: An outlier misses the model by this many times the held-out error.
    outlier: float = 5.0

    #: A column's size over its spread, from which its mean counts as an offset.
    offset: float = 10.0
    #: A component is left out of a fit if it is this many times what noise of that size shows,
    over_chance: float = 1.5
    #: or this share of all that is left,
    plain_share: float = 0.5
    #: and this share of the data, which the fit's own error stays under.
    least_left: float = 1e-3
    #: The columns up to which it must also show between columns, which costs their cube.
    most_compared: int = 2000

    #: A suspect stands out by this many typical deviations of its column, even in exact data.
    least_suspect: float = 0.5
    #: And by this many times the median entry, so that noise is not suspected.
    suspect_over_median: float = 8.0


TUNING = Tuning()
