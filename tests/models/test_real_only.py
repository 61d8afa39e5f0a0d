"""What needs real numbers refuses complex ones, and never drops their imaginary parts."""

import numpy as np
import pandas as pd
import pytest
from helpers import complex_normal

import blockadmm as ba
from blockadmm.estimators import LowRankImputer, RobustPCA, SparseRegressor

TABLE = 5 + complex_normal(np.random.default_rng(0), 12, 4)
CLIP = np.tile(TABLE, (3, 1, 4))
JOBS = {
    "find_outliers": ba.find_outliers,
    "RobustPCA": RobustPCA().fit,
    "RobustPCA.transform": lambda table: RobustPCA().fit(TABLE.real).transform(table),
    "RobustPCA.inverse": lambda table: RobustPCA().fit(TABLE.real).inverse_transform(table),
    "LowRankImputer": LowRankImputer().fit,
    "LowRankImputer.transform": lambda table: LowRankImputer(1).fit(TABLE.real).transform(table),
    "SparseRegressor": lambda table: SparseRegressor().fit(table, TABLE[:, 0].real),
    "SparseRegressor y": lambda table: SparseRegressor().fit(TABLE.real, np.asarray(table)[:, 0]),
    "predict": lambda table: SparseRegressor().fit(TABLE.real, TABLE[:, 0].real).predict(table),
}
FORMS = {
    "array": TABLE,
    "lists": TABLE.tolist(),
    "frame": pd.DataFrame(TABLE),
    "objects": np.array([list(row) for row in TABLE], object),
}


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("form", FORMS)
def test_tables(job, form):
    with pytest.raises((TypeError, ValueError), match=r"[Cc]omplex"):
        JOBS[job](FORMS[form])


@pytest.mark.parametrize(
    "job",
    [
        lambda: ba.separate_video(CLIP),
        lambda: ba.separate_video(CLIP, plain=True),
        lambda: list(ba.stream_masks(CLIP)),
        lambda: ba.Network([1], [2], [1j], [1]),
        lambda: ba.Demand([1], [2], [1j]),
    ],
)
def test_video_and_traffic(job):
    with pytest.raises(TypeError, match="must hold real numbers, not complex"):
        job()
