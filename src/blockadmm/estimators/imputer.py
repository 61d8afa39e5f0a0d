"""LowRankImputer."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from blockadmm._base.arrays import Array
from blockadmm.estimators.indicators import Indicators, has_labels
from blockadmm.models.completion import complete_matrix


class LowRankImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fills NaN from a low-rank model, each row on its own.

    The options are those of `complete_matrix`. Rows are samples in no order here, so there is no
    smoothing along them. A table of numbers alone is a plain matrix. In one with categories those
    get an indicator each, fills are values that their columns could hold, identifiers and free text
    pass through, and a DataFrame comes back with its dtypes.

    Attributes:
        rank_: The rank of the model.
    """

    def __init__(
        self,
        rank: int | None = None,
        *,
        nonnegative: bool = False,
        robust: bool = False,
        tol: float | None = None,
        max_iter: int = 3000,
    ) -> None:
        self.rank, self.nonnegative, self.robust = rank, nonnegative, robust
        self.tol, self.max_iter = tol, max_iter

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the model. X need have no gaps."""
        self._labels = Indicators(X) if has_labels(X) else None
        rows = self._rows(X, reset=True)
        result = complete_matrix(rows, smoothness=0.0, **self.get_params())
        self._model, self.rank_, self.n_iter_ = (
            result._rows,
            result.rank,
            result.solution.iterations,
        )
        return self

    def transform(self, X: Any) -> Any:
        """X with its gaps filled."""
        check_is_fitted(self)
        filled = self._model.fill(self._rows(X, reset=False))
        return filled if self._labels is None else self._labels.decoded(X, filled)

    def _rows(self, X: Any, *, reset: bool) -> Array:
        if self._labels is None:
            return np.asarray(
                validate_data(self, X, reset=reset, dtype=np.float64, ensure_all_finite="allow-nan")
            )
        validate_data(self, X, reset=reset, skip_check_array=True)
        return self._labels.encoded(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
