"""What `robust_pca` returns."""

import functools
from dataclasses import dataclass, field

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.pca.gap import Gap
from blockadmm.solver.solution import Solution


def signed(components: Array) -> Array:
    """A singular vector's sign or phase is free: make the largest entry of each row positive."""
    peaks = np.take_along_axis(components, np.abs(components).argmax(axis=1)[:, None], axis=1)
    return np.asarray(components * np.sign(peaks).conj())


@dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """X ≈ low_rank + sparse.

    Attributes:
        low_rank: The signal. It also fills the missing entries.
        sparse: The outliers; 0 where an entry is missing.
        singular_values: Those of `low_rank` that are not zero, largest first.
        components: Its right singular vectors, as rows: shape (rank, columns of X). The rows of
            `low_rank` are combinations of them, also if they are complex.
        noise: The noise level of the model: as given, or as a nonconvex model estimated it.
        solution: The run, with its status and history.
    """

    low_rank: Array
    sparse: Array
    singular_values: Array
    components: Array
    noise: float
    solution: Solution
    _gap: Gap | None = field(default=None, kw_only=True)

    @property
    def rank(self) -> int:
        """The rank of `low_rank`."""
        return len(self.singular_values)

    @functools.cached_property
    def duality_gap(self) -> float | None:
        """A proven bound on the relative distance of the objective from its minimum.

        It is within 3 times the true distance as a rule, and None for a nonconvex model. On first
        use it costs about as much as the run did.
        """
        return None if self._gap is None else self._gap.value()

    def __repr__(self) -> str:
        rows, columns = self.low_rank.shape
        share = int(np.count_nonzero(self.sparse)) / self.sparse.size
        return (
            f"<Decomposition of {rows} × {columns}: rank {self.rank}, {share:.1%} of the sparse"
            f" part nonzero; {self.solution.status} after {self.solution.iterations} iterations>"
        )
