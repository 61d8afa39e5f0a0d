"""What the linear split needs where columns are skewed, clustered or mostly one value."""

import warnings
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.status import Status
from blockadmm.models.outliers.local import discovery_threshold, judged_locally
from blockadmm.models.outliers.split import Linear, linear_split
from blockadmm.models.outliers.tuning import TUNING
from blockadmm.models.tables.columns import Column, Kind
from blockadmm.models.tables.encoding import Encoding, scale_for
from blockadmm.models.tables.scales import Scale, scale_of


def on_own_scales(
    plain: Linear, values: Array, scales: list[Scale], options: dict[str, Any]
) -> Linear:
    """The split with skewed columns on their own scales, if the table is likelier so."""
    if all(scale.power == 1 for scale in scales):
        return plain
    pairs = list(zip(scales, values.T, strict=True))
    with warnings.catch_warnings(action="ignore"):
        bent = linear_split(np.column_stack([s.forward(x) for s, x in pairs]), None, options)
    if bent.solution.status == Status.INTERRUPTED:
        raise KeyboardInterrupt
    slopes = np.column_stack([scale.slope(x) for scale, x in pairs])

    def surprise(split: Linear, gains: Array | float) -> float:
        """Under noise with heavy tails, so that no outlier decides."""
        misfit = 2.5 * np.log1p(np.minimum(split.scores, 1e100) ** 2 / 4)
        return float(np.sum((misfit + np.log(split.noise / gains))[~np.isnan(values)]))

    if not surprise(bent, slopes) < surprise(plain, 1.0):
        return plain
    expected = np.column_stack([s.back(z) for s, z in zip(scales, bent.expected.T, strict=True)])
    noise = bent.noise / np.nanmedian(np.where(np.isnan(values), np.nan, slopes), axis=0)
    return bent._replace(expected=expected, noise=noise, solution=plain.solution)


def refined(
    split: Linear, judged: list[Column], others: list[Column], usual: float
) -> tuple[Linear, float]:
    """With the scores and the threshold of mixtures, if the table is narrow and they fit it."""
    rows, numbers = split.scores.shape
    if (
        rows < max(TUNING.least_local, TUNING.rows_per_column * numbers)
        or numbers > TUNING.most_local
    ):
        return split, usual
    encoding = Encoding([*judged, *others])
    level = encoding.level[:, : min(TUNING.most_local, rows // TUNING.rows_per_column)]
    sound = np.abs(level) < 10
    sound[:, :numbers] &= split.scores <= usual
    if (found := judged_locally(level, sound, encoding.floors[: level.shape[1]], numbers)) is None:
        return split, usual
    # The rarer of two values is no error. Past the reach of the mixtures, size still ranks.
    flags = np.array([column.kind == Kind.YES_NO for column in judged])
    scores = np.where(np.abs(level[:, :numbers]) > TUNING.far, split.scores, found.scores * ~flags)
    threshold = discovery_threshold(scores[~np.isnan(level[:, :numbers])], usual)
    local = np.column_stack(
        [s.back(z) for s, z in zip(encoding.scales, found.expected.T, strict=False)]
    )
    expected = np.where(scores > TUNING.least_score, local, split.expected)
    return split._replace(expected=expected, scores=scores), threshold


def by_own_column(split: Linear, judged: list[Column]) -> Linear:
    """What a column says alone, where its row cannot be trusted to.

    A copy of a column, as in other units, vouches for any error in it. And no row predicts the rare
    rain of a dry place, which is odd only among the other rainy days.
    """
    scores, expected = split.scores.copy(), split.expected.copy()
    for j, column in enumerate(judged):
        middle = np.median(column.seen)
        rest = column.seen[column.seen != middle]
        with np.errstate(over="ignore"):
            if TUNING.least_apart <= len(rest) < len(column.seen) / 2:
                own = np.nan_to_num(np.abs(scale_of(rest).forward(column.values)))
                scores[:, j] = np.minimum(scores[:, j], own * (column.values != middle))
                continue
            own = np.nan_to_num(np.abs(scale_for(column).forward(column.values)))
        missed = (own > TUNING.wild) & (scores[:, j] < TUNING.wild / 2)
        scores[missed, j], expected[missed, j] = own[missed], middle
    return split._replace(scores=scores, expected=expected)
