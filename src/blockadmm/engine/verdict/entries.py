"""Judging each entry by its own size, where the data give entries very different sizes.

A norm over a block lets large entries excuse small ones. Dividing each entry by its own terms
would not, but entries whose terms vanish at the solution could then never pass. So the floor
under an entry is the size that the problem's data give it.
"""

import math
from collections.abc import Sequence

import numpy as np

from blockadmm._base.arrays import Array, epsilon, flatten, is_double, norm
from blockadmm._base.jit import bare_kernel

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

    def may_hide(self, size: float) -> bool:
        """Whether an entry can be small beside this norm, which the whole is judged against."""
        return 1 < size * self._reach < math.inf

    def ratio(self, size: float, residual: Array, terms: Array) -> float:
        """The relative residual entry by entry. `terms` has a row for each of its terms.

        Both are flat along the entries, real, and in double precision.
        """
        excess = _excess(residual, terms, self._floors, self._noise * size / self._root)
        return excess / (self._root * self._slack)


def flat_sizes(residual: Array, terms: Sequence[Array]) -> tuple[Array, Array]:
    """Any residual and its terms, as `Entries.ratio` takes them."""
    sizes = np.abs([residual, *terms]).astype(np.float64, copy=False).reshape(len(terms) + 1, -1)
    return sizes[0], sizes[1:]


@bare_kernel
def _excess(residual: Array, terms: Array, floors: Array, noise: float) -> float:
    total = 0.0
    for i in range(len(residual)):
        own = floors[i]
        for k in range(len(terms)):
            own = max(own, abs(terms[k, i]))
        total += (max(abs(residual[i]) - noise, 0.0) / own) ** 2
    return math.sqrt(total)
