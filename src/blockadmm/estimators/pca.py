"""RobustPCA."""

import math
import warnings
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from blockadmm._base import checks
from blockadmm._base.arrays import Array, norm
from blockadmm.engine.status import ConvergenceWarning, Status
from blockadmm.linalg.lapack import svd
from blockadmm.linalg.rows import robust_scores
from blockadmm.models.outliers import find_outliers
from blockadmm.models.outliers.guard import Guard
from blockadmm.models.outliers.scales import column_scales
from blockadmm.models.pca import robust_pca
from blockadmm.models.pca.result import Decomposition, signed
from blockadmm.models.units import column_sizes, scaled_already, unevenness

_FLOATS = np.float64, np.float32
# The offset that a column keeps, in spreads. With none, what the median misses of the mean would
# be a component too faint to find.
_KEPT_OFFSET = 2.0
# The factor by which a column's share of noise may count as above or under the usual one.
_NOISE_REACH = 10.0
# In a table of few columns and many rows, the largest column soon decides every fit.
_NARROW, _ROWS_PER_COLUMN, _NARROW_UNEVEN = 30, 10, 10.0


def _is_narrow(table: Array) -> bool:
    return bool(2 < table.shape[1] <= min(_NARROW, len(table) / _ROWS_PER_COLUMN))


def _units(table: Array) -> tuple[Array, Array] | None:
    """A center and a scale for each column, if the columns differ too much to go without."""
    filled = np.where(np.isnan(table).all(axis=0), 0, table)
    median, spread, _ = column_scales(filled)
    uneven = any(unevenness(column_sizes(t)) for t in (filled, filled - median))
    if not (uneven or (_is_narrow(table) and spread.max() > _NARROW_UNEVEN * spread.min())):
        return None
    scales = spread
    if len(table) >= 3:
        # The model has one level of noise. A column with more would become a component.
        with (
            scaled_already(),
            warnings.catch_warnings(action="ignore", category=ConvergenceWarning),
        ):
            rough = find_outliers(filled)
        if rough.solution.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        shares = rough.noise / spread
        scales = spread * np.clip(shares / np.median(shares), 1 / _NOISE_REACH, _NOISE_REACH)
    offsets = bool(unevenness(column_sizes(filled / scales)))
    center = offsets * (median - _KEPT_OFFSET * spread * (median != 0))
    return center.astype(table.dtype), scales.astype(table.dtype)


def _about_the_mean(parts: Decomposition) -> tuple[Array, Array, Array]:
    """The mean row of the low-rank part, and the singular values and components of the rest."""
    low = parts.low_rank.astype(np.float64)
    mean = low.mean(axis=0)
    _, sigma, vt = svd(low - mean)
    # The component that held the mean is now down to the noise.
    noise = parts.noise * sum(map(math.sqrt, low.shape))
    rank = min(parts.rank, np.count_nonzero(sigma > max(noise, 1e-5 * norm(low))))
    return mean, sigma[:rank], vt[:rank]


class RobustPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Components that outliers do not bend, and scores that they do not move.

    `inverse_transform(transform(X))` gives the rows of X without their outliers and gaps. A mean
    costs one component. Columns in different units are brought to one size for the fit. The options
    are those of `robust_pca`, but the default penalty is nonconvex, which finds the rank in noise.

    Attributes:
        components_, singular_values_, n_components_: The leading ones, at most `n_components`.
        low_rank_, sparse_: The parts of the training data.
    """

    def __init__(
        self,
        n_components: int | None = None,
        *,
        sparse_penalty: Any = "mcp",
        weight: float | None = None,
        noise: float | None = None,
        tol: float | None = None,
        max_iter: int = 2000,
    ) -> None:
        self.n_components, self.sparse_penalty, self.weight = n_components, sparse_penalty, weight
        self.noise, self.tol, self.max_iter = noise, tol, max_iter

    def fit(self, X: Any, y: Any = None) -> Self:
        """Split X, which may hold NaN."""
        options = self.get_params(deep=False)
        most = options.pop("n_components")
        most = None if most is None else checks.count("n_components", most)
        table = validate_data(self, X, dtype=_FLOATS, ensure_all_finite="allow-nan")
        # A given noise level or weight speaks of the table's own units.
        units = _units(table) if self.noise is None and self.weight is None else None
        plain = np.zeros(table.shape[1], table.dtype), np.ones(table.shape[1], table.dtype)
        center, scales = units or plain
        self._scales: Array = scales
        parts = robust_pca((table - center) / self._scales, **options)
        self._guard = Guard(table, parts.sparse == 0) if _is_narrow(table) else None
        self.low_rank_ = parts.low_rank * self._scales + center
        self.sparse_ = parts.sparse * self._scales
        sigma, components = parts.singular_values, parts.components
        self._affine: tuple[Array, Array] | None = None
        spanning = sigma[:, None] * components * self._scales
        if center.any():
            mean, sigma, components = _about_the_mean(parts)
            self._affine = mean * self._scales + center, components
            spanning = np.vstack(
                [
                    math.sqrt(len(table)) * self._affine[0],
                    sigma[:, None] * components * self._scales,
                ]
            )
        if units and len(spanning):
            _, sigma, vt = svd(spanning)
            components = signed(vt)
        self.components_, self.singular_values_ = components[:most], sigma[:most]
        self.n_iter_ = parts.solution.iterations
        if not len(sigma):
            # Later steps of a pipeline need a column; its scores are 0.
            self.components_, self.singular_values_ = (
                np.zeros((1, self.n_features_in_)),
                np.zeros(1),
            )
        self.n_components_ = self._n_features_out = len(self.components_)
        return self

    def transform(self, X: Any) -> Array:
        """The scores of each row, by a fit that ignores its outliers."""
        check_is_fitted(self)
        rows = validate_data(self, X, reset=False, dtype=np.float64, ensure_all_finite="allow-nan")
        if not self.components_.any():
            return np.zeros((len(rows), 1))
        if self._guard is not None:
            rows = self._guard.cleaned(rows)
        if self._affine is not None:
            # With a free score, the mean would take up any outlier in the column that it rests on.
            mean, factors = self._affine
            own = robust_scores((rows - mean) / self._scales, factors)
            return np.asarray((mean + own @ factors * self._scales) @ self.components_.T)
        basis, triangle = np.linalg.qr((self.components_ / self._scales).T.astype(np.float64))
        return np.asarray(
            np.linalg.solve(triangle, robust_scores(rows / self._scales, basis.T).T).T
        )

    def inverse_transform(self, X: Any) -> Array:
        """The rows with these scores."""
        check_is_fitted(self)
        return np.asarray(check_array(X) @ self.components_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
