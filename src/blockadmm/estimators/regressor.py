"""SparseRegressor."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from blockadmm._base import checks
from blockadmm._base.arrays import Array
from blockadmm.models.regression import lasso

_SPARSE = ("csr", "csc")


class SparseRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """`lasso` as an estimator: weight·penalty(coef) + ½‖X·coef + intercept − y‖².

    The loss is a sum, not a mean, so `Lasso(alpha)` is `SparseRegressor(alpha·n_samples)`.

    Attributes:
        coef_, intercept_: The fitted model.
    """

    def __init__(
        self,
        weight: float = 1.0,
        *,
        sparse_penalty: Any = "l1",
        fit_intercept: bool = True,
        tol: float = 1e-6,
        max_iter: int = 10_000,
    ) -> None:
        self.weight, self.sparse_penalty, self.fit_intercept = weight, sparse_penalty, fit_intercept
        self.tol, self.max_iter = tol, max_iter

    def fit(self, X: Any, y: Any) -> Self:
        """Fit to dense or sparse X."""
        X, y = validate_data(self, X, y, accept_sparse=_SPARSE)
        # scikit-learn would cast complex objects in y to real numbers.
        result = lasso(X, checks.floats("y", y), **self.get_params(deep=False))
        self.coef_, self.intercept_ = result.coef, result.intercept
        self.n_iter_ = result.solution.iterations
        return self

    def predict(self, X: Any) -> Array:
        """X·coef + intercept."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, accept_sparse=_SPARSE)
        return np.asarray(X @ self.coef_ + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
