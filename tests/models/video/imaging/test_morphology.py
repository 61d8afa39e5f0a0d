import numpy as np
import pytest
import scipy.ndimage

from blockadmm.models.video.imaging.morphology import at_least, flip, tally


@pytest.mark.parametrize("seed", range(20))
def test_against_scipy(seed):
    random = np.random.default_rng(seed)
    mask = (random.random(random.integers(1, 30, 2)) < random.random()).astype(np.uint8)
    radius, value = 1 + seed % 7, seed % 2
    sums = scipy.ndimage.convolve(mask, np.ones((2 * radius + 1,) * 2), mode="nearest")
    np.testing.assert_array_equal(at_least(mask, radius, 2 * radius**2), sums >= 2 * radius**2)
    labels, _ = scipy.ndimage.label(mask == value)
    expected = np.where((labels > 0) & (np.bincount(labels.ravel())[labels] < 5), 1 - value, mask)
    runs, areas, counts = tally(mask, value, np.full_like(mask, 6), 2, mask.size)
    np.testing.assert_array_equal(counts, areas)
    flip(mask, runs, (areas < 5).astype(int))
    np.testing.assert_array_equal(mask, expected)
