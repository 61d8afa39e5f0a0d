"""Judging each entry by its own size, where the data give entries very different sizes.

A norm over a block lets large entries excuse small ones. Dividing each entry by its own terms
would not, but entries whose terms vanish at the solution could then never pass. So the floor
under an entry is the size that the problem's data give it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from blockadmm._base.arrays import Array, epsilon, flatten, is_double, norm

# An entry with no data of its own counts as one of the small ones, at this quantile.
_SMALL = 0.1


def slack(dtype: np.dtype[np.floating]) -> float:
    """How many times `tol` a part may be off by its own measure, when the whole is within `tol`."""
    return 100.0 if is_double(dtype) else 10.0


class Entries:
    """`sizes` are those that the data give to the entries of a residual's terms; 0 for none."""

    def __init__(self, sizes: Sequence[Array], dtype: np.dtype[np.floating]) -> None:
        own = np.abs(flatten(sizes)).astype(np.float64)
        self._noise, self._root = 32 * epsilon(dtype), math.sqrt(own.size)
        # Among n random entries the least is n times smaller than the rest, by chance alone.
        self._slack = max(slack(dtype), 2 * self._root)
        known = (own > 4 * epsilon(dtype) * own.max()) & (own < math.inf)
        self._floors = np.where(
            known, own, np.quantile(own[known], _SMALL) if known.any() else math.inf
        )
        self._reach = norm(1 / self._floors) / (own.size * self._slack)

    def ratio(self, size: float, parts: Callable[[], tuple[Array, Array]]) -> float:
        """The relative residual entry by entry. `parts` gives the residual and its terms' sizes.

        `size` is the norm that the whole is judged against. If no entry can be small beside it,
        the answer is 0 at no cost.
        """
        if not 1 < size * self._reach < math.inf:
            return 0.0
        residual, terms = parts()
        excess = np.maximum(np.abs(residual).ravel() - self._noise * size / self._root, 0)
        return norm(excess / np.maximum(terms.ravel(), self._floors)) / (self._root * self._slack)
