"""Filling and screening public tables, against an iterated forest and interpolation."""

import time
import warnings

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

import blockadmm as ba
from benchmarks.data import real
from benchmarks.measure import Row

NAMES = "abalone", "cancer", "concrete", "diamonds", "ETTh1", "penguins", "planets", "wine_red"


def _table(name):
    """Up to 4,000 rows, shuffled unless they are a series; and the columns that measure."""
    frame = pd.read_csv(real("tables", f"{name}.csv"))
    frame = frame if "date" in frame else frame.sample(frac=1, random_state=0)
    frame = frame.head(4000).reset_index(drop=True)
    numbers = frame.drop(columns=["id", "year"], errors="ignore").select_dtypes("number")
    return frame, numbers.astype(float)


def _clocked(work):
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def _by_forest(holed):
    known = pd.get_dummies(holed.drop(columns=["id", "date"], errors="ignore"), dtype=float)
    trees = ExtraTreesRegressor(40, min_samples_leaf=2, max_features=0.7, random_state=0)
    imputer = IterativeImputer(trees, max_iter=4, skip_complete=True)
    return pd.DataFrame(imputer.fit_transform(known), columns=known.columns)


def _filled(name):
    frame, truth = _table(name)
    length = 24 if "date" in frame else 1
    draws = np.random.default_rng(1).random((len(frame), truth.shape[1]))
    gaps = truth.mask(draws[np.arange(len(frame)) // length] < 0.2)
    hidden, holed = gaps.isna() & truth.notna(), frame.assign(**gaps)
    done, ours = _clocked(lambda: ba.complete_table(holed, details=True))
    forest, peer = _clocked(lambda: _by_forest(holed))
    error, *others = (
        np.sqrt(np.mean(((found[truth.columns] - truth) / truth.std()).to_numpy()[hidden] ** 2))
        for found in (done.table, forest, gaps.interpolate(limit_direction="both"))
    )
    cells = done.filled[done.filled.column.isin(truth.columns)].itertuples()
    inside = [
        c.low <= truth.at[c.row, c.column] <= c.high for c in cells if hidden.at[c.row, c.column]
    ]
    return Row(
        f"Gaps in {name}",
        f"error {error:.2f}, {ours:.1f} s; the intervals hold {np.mean(inside):.0%}",
        f"{min(others):.2f}; the forest takes {peer:.1f} s",
        f"{error / min(others):.2f} of the error",
        "1.15, no slower, 85% to 95%",
        error <= 1.15 * min(others) and ours <= peer and 0.85 <= np.mean(inside) <= 0.95,
    )


def _screened(name):
    random, clean = np.random.default_rng(1), _table(name)[1].dropna().to_numpy()
    others = random.permutation(clean)
    far = np.abs(others - clean) > 2 * clean.std(axis=0)
    wrong = far & (random.random(far.shape) * far.mean() < 0.01)
    before, after = (
        ba.find_outliers(t).sparse != 0 for t in (clean, np.where(wrong, others, clean))
    )
    score = 2 * np.sum(after & wrong) / (after.sum() + wrong.sum())
    return Row(
        f"Swapped cells in {name}",
        f"F1 {score:.2f}",
        "",
        f"{before.mean():.1%} of the untouched table listed",
        "at most 2%",
        before.mean() <= 0.02,
    )


def real_tables():
    with warnings.catch_warnings(action="ignore"):
        ba.complete_table(pd.DataFrame([[1.0, 2], [None, 4], [3, 6]]))
        yield from map(_filled, NAMES)
        yield from map(_screened, NAMES)
