"""RobustPCA."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from blockadmm._base import checks
from blockadmm._base.arrays import Array
from blockadmm.linalg.lapack import svd
from blockadmm.linalg.rows import robust_scores
from blockadmm.models.outliers.scales import column_scales
from blockadmm.models.pca import robust_pca
from blockadmm.models.pca.result import signed
from blockadmm.models.units import column_sizes, unevenness


class RobustPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Components that outliers do not bend, and scores that they do not move.

    `inverse_transform(transform(X))` gives the rows of X without their outliers and gaps. The data
    are not centred, and columns in different units are scaled for the fit. The options are those
    of `robust_pca`, but the default penalty is nonconvex, since that finds the rank of noisy data.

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
        table = validate_data(self, X, ensure_all_finite="allow-nan")
        # A given noise level or weight speaks of the table's own units.
        uneven = self.noise is None and self.weight is None and unevenness(column_sizes(table))
        self._scales = column_scales(table)[1] if uneven else np.ones(table.shape[1], table.dtype)
        parts = robust_pca(table / self._scales, **options)
        self.low_rank_, self.sparse_ = parts.low_rank * self._scales, parts.sparse * self._scales
        sigma, components = parts.singular_values, parts.components
        if uneven and parts.rank:
            _, sigma, vt = svd(sigma[:, None] * components * self._scales)
            components = signed(vt)
        self.components_, self.singular_values_ = components[:most], sigma[:most]
        self.n_iter_ = parts.solution.iterations
        if not parts.rank:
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
