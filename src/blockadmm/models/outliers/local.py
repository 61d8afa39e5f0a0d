"""Judging each cell by the rows that are like its own, where one linear model fits a table poorly.

Mixtures of Gaussians are fitted to two thirds of the rows and judge the rest, in turn. A component
is read as Student's t, so a row that is unusual in many cells gets more room in each.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from blockadmm._base.arrays import Array
from blockadmm.models.outliers.tuning import TUNING
from blockadmm.models.tables.estimates import mixture
from blockadmm.models.tables.estimates.mixture import Holed, Mixture
from blockadmm.models.tables.tuning import TUNING as TABLES

_PARTS, _CHUNK = 3, 1000


class Judged(NamedTuple):
    """For each cell, given the other sound cells of its row: its log density, score and mean."""

    density: Array
    scores: Array
    expected: Array


def judged_locally(level: Array, sound: Array, floors: Array, numbers: int) -> Judged | None:
    """The verdict on the first `numbers` columns; None if one Gaussian describes those as well.

    Further columns are indicators, which only inform. `sound` cells start the fit.
    """
    random, seen = np.random.default_rng(0), ~np.isnan(level)
    known = np.clip(np.nan_to_num(level), -TUNING.far, TUNING.far)
    trusted = np.where(sound, level, np.nan)
    members = _members(trusted, floors, random)
    rows = np.sort(random.permutation(len(level))[: TABLES.most_rows])
    own = trusted[rows, :numbers]
    plain = [(np.ones(len(rows), bool), mixture.fitted_gaussian(Holed(own), floors[:numbers]))]
    local = _judged(known[rows], sound[rows], [(mine[rows], m) for mine, m in members])
    linear = _judged(known[rows, :numbers], sound[rows, :numbers], plain, freedom=1e6)
    gains = np.where(np.isnan(own), 0, local.density[:, :numbers] - linear.density).clip(-3, 3)
    if not np.median(gains.mean(axis=0)) > TUNING.local_gain:
        return None
    kept = screened(known, seen, members, numbers)[1]
    members = _members(np.where(kept, level, np.nan), floors, random)
    found = screened(known, seen, members, numbers)[0]
    return Judged(*(part[:, :numbers] for part in found))


def discovery_threshold(scores: Array, most: float) -> float:
    """Benjamini and Hochberg's: the least score at which few are listed by chance."""
    ranked = np.sort(scores[scores > TUNING.least_score])[::-1]
    allowed = TUNING.false_share * np.arange(1, len(ranked) + 1) / scores.size
    passed = np.flatnonzero(2 * ndtr(-ranked) <= allowed)
    if not passed.size:
        return most
    return min(max(-float(ndtri(allowed[passed[-1]] / 2)), TUNING.least_score), most)


Members = list[tuple[Array, Mixture]]


def _members(level: Array, floors: Array, random: np.random.Generator) -> Members:
    """Mixtures, each with the rows that it has not seen."""
    members, whole = [], None
    for k in range(2):
        parts = random.permutation(len(level)) % _PARTS
        for part in range(_PARTS):
            holed = Holed(
                level[random.permutation(np.flatnonzero(parts != part))[: TABLES.most_rows]]
            )
            whole = mixture.fitted_gaussian(holed, floors, whole)
            start, count = (
                mixture.conditional(whole, holed),
                mixture.component_counts(*holed.known.shape)[k],
            )
            members.append(
                (parts == part, mixture.fitted_mixture(whole, start, count, floors, random))
            )
    return members


def screened(known: Array, seen: Array, members: Members, numbers: int) -> tuple[Judged, Array]:
    """Take the likeliest culprit out of each odd row, and judge its other cells again."""
    kept, rows = seen.copy(), np.arange(len(known))
    found = _judged(known, kept, members)
    for _ in range(TUNING.most_culprits):
        odd = (kept[rows] & (found.scores[rows] > TUNING.suspect))[:, :numbers]
        rows, odd = rows[odd.any(axis=1)], odd[odd.any(axis=1)]
        if not rows.size:
            break
        # A wrong value comes from a broad distribution, so a common one is the likelier error.
        blame = -found.density[rows, :numbers] - 1.5 * np.log1p(known[rows, :numbers] ** 2 / 2)
        kept[rows, np.where(odd, blame, -np.inf).argmax(axis=1)] = False
        again = _judged(known[rows], kept[rows], [(mine[rows], m) for mine, m in members])
        for whole, part in zip(found, again, strict=True):
            whole[rows] = part
    return found._replace(scores=found.scores * seen), kept


def _judged(known: Array, kept: Array, members: Members, freedom: float = TUNING.freedom) -> Judged:
    density, tail = np.full((2, *known.shape), -np.inf)
    expected, count = np.zeros(known.shape), sum(1.0 * mine[:, None] for mine, _ in members)
    for mine, own in members:
        chosen = np.flatnonzero(mine)
        for rows in (chosen[k : k + _CHUNK] for k in range(0, len(chosen), _CHUNK)):
            weights, miss, variance, degrees = _left_out(known[rows], kept[rows], own, freedom)
            fall = np.log1p(miss**2 / variance / degrees) / 2
            here = weights - (degrees + 1) * fall - np.log(2 * np.pi * variance) / 2
            density[rows] = np.logaddexp(density[rows], logsumexp(here, axis=0))
            # This is exp(−z²/2) for the normal score z that is as rare as the t.
            tail[rows] = np.logaddexp(
                tail[rows], logsumexp(weights - (degrees - 0.5) * fall, axis=0)
            )
            expected[rows] += known[rows] - (np.exp(weights) * miss).sum(axis=0)
    scores = np.sqrt(np.maximum(2 * (np.log(count) - tail), 0))
    return Judged(density - np.log(count), scores, expected / count)


def _left_out(known: Array, kept: Array, own: Mixture, freedom: float) -> tuple[Array, ...]:
    """For each component and cell, given the row's other kept cells: the component's log weight,
    the cell's miss, its variance, and the degrees of freedom."""
    now = mixture.conditional(own, Holed(np.where(kept, known, np.nan)))
    precisions = np.linalg.inv(own.covariances)
    away = now.filled - own.means[:, None]
    pull = away @ precisions
    size = np.broadcast_to(np.linalg.slogdet(own.covariances)[1][:, None], now.weights.shape).copy()
    sharpness = np.broadcast_to(precisions.diagonal(0, 1, 2)[:, None], away.shape).copy()
    for (rows, _, patterns, chosen), spread in zip(now.holed.groups, now.spreads, strict=True):
        # Without the gaps, the precision of the rest is a Schur complement.
        edge = precisions[:, patterns]
        sharpness[:, rows] -= ((spread @ edge) * edge).sum(axis=2)[:, chosen]
        size[:, rows] -= np.linalg.slogdet(spread)[1][:, chosen]
    variance = np.where(kept, 1 / np.maximum(sharpness, 1e-12), now.variances() + 1e-300)
    miss = np.where(kept, pull * variance, known - now.filled)
    distance = (pull * away).sum(axis=2, keepdims=True) - kept * miss**2 / variance
    degrees, distance = freedom + kept.sum(axis=1, keepdims=True) - kept, np.maximum(distance, 0)
    weights = np.log(own.shares)[:, None, None] - (size[..., None] - kept * np.log(variance)) / 2
    weights -= degrees / 2 * np.log1p(distance / freedom)
    widened = variance * (freedom + distance) / degrees
    return weights - logsumexp(weights, axis=0), miss, widened, degrees
