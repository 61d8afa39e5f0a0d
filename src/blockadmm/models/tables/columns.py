"""A column with its type, and the values that it could hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.tables.tuning import TUNING


class Kind(StrEnum):
    """The types of columns."""

    AMOUNT = "amount"
    SKEWED = "skewed"
    BOUNDED = "bounded"
    COUNT = "count"
    YES_NO = "yes-no"
    ORDERED = "ordered"
    CATEGORY = "category"
    TIME = "time"
    IDENTIFIER = "identifier"
    TEXT = "text"


MEASURED = Kind.AMOUNT, Kind.SKEWED, Kind.BOUNDED, Kind.COUNT
_UNFILLED = {
    Kind.TIME: "a time cannot be estimated",
    Kind.IDENTIFIER: "an identifier cannot be estimated",
    Kind.TEXT: "free text cannot be estimated",
}


@dataclass(frozen=True, eq=False)
class Column:
    """A column, with NaN for its gaps. If it has `levels`, its values are places in those."""

    name: Any
    kind: Kind
    values: Array
    levels: Sequence[Any] | None = None

    @property
    def seen(self) -> Array:
        """The values that are there."""
        return np.asarray(self.values[~np.isnan(self.values)])

    @property
    def unordered(self) -> bool:
        """Whether its values have no order, so that each needs an indicator."""
        return self.kind == Kind.CATEGORY

    @property
    def labelled(self) -> bool:
        """Whether an estimate is right or wrong, and never near."""
        return self.levels is not None or self.kind in (Kind.YES_NO, Kind.CATEGORY)

    @property
    def scarce(self) -> bool:
        """Whether it has too few values, for so many gaps, to say how sure a fill is."""
        return self.seen.size < min(TUNING.least_known, len(self.values) / 4)

    @property
    def informs(self) -> bool:
        """Whether the models may read it."""
        told = self.kind not in _UNFILLED or (self.kind == Kind.TIME and self.levels is None)
        return told and bool(self.seen.size)

    @property
    def left_because(self) -> str:
        """Why its gaps are left; empty if they are filled."""
        return _UNFILLED.get(self.kind, "") if self.seen.size else "the column has no value"

    @property
    def bounds(self) -> tuple[float, float]:
        """What no value of the column can pass."""
        low, high = float(self.seen.min()), float(self.seen.max())
        if self.kind == Kind.BOUNDED:
            return min(low, 0.0), next((top for top in (1.0, 100.0) if high <= top), high)
        if self.kind not in MEASURED:
            return low, high
        return 0.0 if low >= 0 else -math.inf, 0.0 if high <= 0 else math.inf

    def nearest(self, values: Array, side: int = 0) -> Array:
        """The nearest values that the column could hold; from above or below for a `side` of ±1."""
        seen, values = self.seen, np.clip(values, *self.bounds)
        if self.kind not in MEASURED:
            known = np.unique(seen)
            borders = {0: (known[1:] + known[:-1]) / 2, 1: known[:-1], -1: known[1:]}[side]
            return np.asarray(
                known[np.searchsorted(borders, values, "right" if side < 0 else "left")]
            )
        if (places := 0 if self.kind == Kind.COUNT else decimals(seen)) is not None:
            values = (values + side * 0.499 * 10.0**-places).round(places)
        if seen.min() == 0 < seen.max():
            # Between "none" and the least amount, such as a year of renovation, there is nothing.
            least = seen[seen > 0].min()
            values = np.where(values >= least, values, least * (values > least * (0.5 - side / 2)))
        # Among positives, 0 is no value either.
        return np.where((values <= 0) & (seen.min() > 0), seen.min(), values) + 0.0


def decimals(seen: Array) -> int | None:
    """Those that the values were rounded to, if any. Single precision is allowed for."""
    if len(np.unique(seen)) >= 20 and np.abs(seen).max() < 1e15:
        for places in range(6, 0, -1):
            if not np.any(seen % 10**places):
                return -places
    single = np.abs(seen).max() < 1e30 and np.array_equal(seen.astype(np.float32), seen)
    for places in range(9 if np.abs(seen).max() < 1e15 else 0):
        rounded = seen.round(places)
        if np.array_equal(rounded.astype(np.float32) if single else rounded, seen):
            return places
    return None
