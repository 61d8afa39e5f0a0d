"""Outliers in tables that are skewed, clustered or of mixed types."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import blockadmm as ba
from blockadmm.models.outliers.local import _left_out
from blockadmm.models.tables.estimates.mixture import Mixture

RANDOM = np.random.default_rng(0)


def test_a_long_tail_is_not_listed_but_a_small_wrong_value_is():
    size = RANDOM.normal(size=(1000, 1))
    table = np.exp(size * [1, 2, 1.5, 0.5] + 0.1 * RANDOM.normal(size=(1000, 4)))
    row = int(np.argmin(np.abs(size + 1)))
    table[row, 1] *= 5
    result = ba.find_outliers(table)
    assert (result.cells[0], len(result.cells) <= 3) == ((row, 1), True)
    assert result.low_rank[row, 1] == pytest.approx(table[row, 1] / 5, rel=0.5)


@pytest.mark.slow
def test_heavy_tails_raise_few_alarms():
    signal = RANDOM.normal(size=(2000, 2)) @ RANDOM.normal(size=(2, 8))
    noise = RANDOM.normal(size=(2000, 8)) / np.sqrt(RANDOM.chisquare(3, (2000, 1)) / 3)
    assert len(ba.find_outliers(signal + 0.1 * noise).cells) < 0.003 * signal.size


def test_a_copy_in_other_units_does_not_vouch_for_an_error():
    table = 50 + 5 * np.random.default_rng(1).normal(size=(300, 3))
    table[7, 0] *= 10
    assert set(ba.find_outliers(np.c_[table, 2.2 * table[:, 0]]).cells) == {(7, 0), (7, 3)}


def test_rain_in_a_dry_place_is_judged_among_the_rainy_days():
    random = np.random.default_rng(1)
    rain = (random.random(400) < 0.15) * random.exponential(4, 400).round(1)
    rain[9] = 900
    assert ba.find_outliers(np.c_[random.normal(size=(400, 3)), rain]).cells == [(9, 3)]


def test_a_frame_keeps_its_labels_and_its_categories_inform():
    group, size = RANDOM.integers(0, 2, 600), RANDOM.normal(size=600)
    frame = pd.DataFrame(
        {
            "species": np.array(["wren", "crow"])[group],
            "wing": 10 + 8 * group + 0.2 * RANDOM.normal(size=600),
            "eggs": (20 + 3 * size * (2 * group - 1)).round().astype("int32"),
            "mass": 30 + 5 * size + 0.2 * RANDOM.normal(size=600),
            "phone": RANDOM.integers(2e9, 9e9, 600),
        },
        index=pd.RangeIndex(1000, 1600),
    )
    wren = frame.index[group == 0][0]
    frame.loc[wren, "wing"], frame.loc[1007, "phone"] = 18.0, 5
    result = ba.find_outliers(frame)
    assert (result.cells[0], len(result.cells) <= 3) == ((wren, "wing"), True)
    assert result.low_rank.dtypes.equals(frame.dtypes)
    assert result.low_rank[["species", "phone"]].equals(frame[["species", "phone"]])
    assert result.sparse.loc[wren, "wing"] == pytest.approx(8, abs=1)


def test_each_cell_is_judged_by_the_other_kept_cells_of_its_row():
    roots = RANDOM.normal(size=(2, 4, 4))
    own = Mixture(np.array([0.3, 0.7]), RANDOM.normal(size=(2, 4)), roots @ roots.mT + np.eye(4))
    row, kept = RANDOM.normal(size=4), np.array([True, False, True, True])
    weights, miss, variance, _ = (
        a[:, 0] if a.ndim > 2 else a for a in _left_out(row[None], kept[None], own, 1e9)
    )
    for j in range(4):
        rest, chances = kept & (np.arange(4) != j), []
        for k, (share, mean, spread) in enumerate(zip(*own, strict=True)):
            gain = np.linalg.solve(spread[np.ix_(rest, rest)], spread[rest, j])
            assert miss[k, j] == pytest.approx(row[j] - mean[j] - gain @ (row - mean)[rest])
            assert variance[k, j] == pytest.approx(spread[j, j] - gain @ spread[rest, j])
            chances.append(
                share * multivariate_normal(mean[rest], spread[np.ix_(rest, rest)]).pdf(row[rest])
            )
        np.testing.assert_allclose(np.exp(weights[:, j]), chances / np.sum(chances), rtol=1e-5)


@pytest.mark.slow
def test_the_known_error_of_abalone_comes_first(data):
    assert (2051, "height") in ba.find_outliers(pd.read_csv(data / "tables/abalone.csv")).cells[:2]
