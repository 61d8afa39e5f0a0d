import numpy as np
import pytest
from helpers import error

from blockadmm.io.tables import Reading, read_table
from blockadmm.models.outliers import find_outliers


def planted(rows, columns, rank, noise, share, gaps=0.0, seed=0):
    """A table with its own unit, offset and noise in each column; its signal; its outliers."""
    random = np.random.default_rng(seed)
    signal = random.standard_normal((rows, rank)) @ random.standard_normal((rank, columns))
    missing = random.random(signal.shape) < gaps
    wrong = (random.random(signal.shape) < share) & ~missing
    spikes = wrong * random.choice([-1, 1], signal.shape) * random.uniform(4, 10, signal.shape)
    levels = noise * 10 ** random.uniform(-0.3, 0.3, columns)
    units = 10 ** random.uniform(-2, 3, columns)
    table = (20 + signal + spikes + levels * random.standard_normal(signal.shape)) * units
    return np.where(missing, np.nan, table), (20 + signal) * units, wrong


SHAPES = [(200, 30, 3), (3000, 5, 1), (2000, 8, 2), (1500, 15, 4), (40, 10, 2), (20, 150, 2)]


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.slow
def test_finds_the_planted_cells_and_little_else(shape):
    table, _, wrong = planted(*shape, noise=0.1, share=0.02, gaps=0.03)
    result = find_outliers(table)
    assert result.rank == shape[2]
    assert result.solution.status == "converged"
    assert np.sum((result.sparse != 0) != wrong) <= 1 + 0.02 * wrong.sum()


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.slow
def test_noise_alone_is_not_listed(shape):
    assert len(find_outliers(planted(*shape, noise=0.1, share=0)[0]).cells) <= 1


@pytest.mark.parametrize(("shape", "share"), [((100, 20, 3), 0.05), ((1000, 8, 2), 0.005)])
def test_exact_parts_are_recovered(shape, share):
    table, signal, wrong = planted(*shape, noise=0, share=share)
    result = find_outliers(table)
    assert error(result.low_rank, signal) < 1e-8
    assert error(result.sparse, table - signal) < 1e-6
    assert np.array_equal(result.sparse != 0, wrong)


@pytest.mark.slow
def test_a_table_of_high_rank():
    table, _, wrong = planted(500, 400, 50, noise=0.1, share=0.02)
    result = find_outliers(table)
    assert result.rank == 50
    assert np.sum((result.sparse != 0) != wrong) < 0.01 * wrong.sum()


def test_the_most_surprising_cell_comes_first_whatever_its_unit():
    table, _, _ = planted(100, 12, 2, noise=0.1, share=0)
    small, large = np.argsort(table.std(axis=0))[[0, -1]]
    table[5, small] += 40 * table[:, small].std()
    table[9, large] += 5 * table[:, large].std()
    assert find_outliers(table).cells == [(5, small), (9, large)]


def test_odd_columns_raise_no_false_alarm():
    table, _, _ = planted(300, 8, 2, noise=0.1, share=0)
    random = np.random.default_rng(1)
    flag, lone = random.random(300) < 0.1, np.r_[3.0, np.full(299, np.nan)]
    odd = [np.full(300, 7.0), flag, random.standard_normal(300), table[:, 0], lone]
    table = np.column_stack([table, *odd])
    table[4] = np.nan
    table[7, 2], table[11, 8] = 1e30, 8
    result = find_outliers(table)
    assert set(result.cells) == {(7, 2), (11, 8)}
    assert np.isfinite(result.low_rank).all()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (np.ones((9, 1)), "2 columns"),
        (np.full((4, 4), np.inf), "infinity"),
        (np.full((4, 4), np.nan), "no observed entry"),
    ],
)
def test_bad_input(table, cause):
    with pytest.raises(ValueError, match=cause):
        find_outliers(table)


def test_spikes_in_real_air_quality(data):
    table = read_table(data / "matrices/AirQualityUCI.csv", Reading(missing=["-200"])).values[:3000]
    wrong = (np.random.default_rng(0).random(table.shape) < 0.005) & ~np.isnan(table)
    found = find_outliers(table + 6 * np.nanstd(table, axis=0) * wrong).sparse != 0
    assert found[wrong].mean() > 0.95
    assert found[~wrong].mean() < 0.01
