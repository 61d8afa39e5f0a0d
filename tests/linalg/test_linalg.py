import numpy as np
import pytest
from helpers import error

from blockadmm._base.threads import Workers
from blockadmm.linalg.shrinkage import Shrinker
from blockadmm.linalg.tiles import TiledMatrix


@pytest.mark.parametrize(
    ("shape", "sigma", "cut"),
    [
        pytest.param((900, 30), np.linspace(10, 1, 30), 4.0, id="gram"),
        pytest.param((900, 30), np.logspace(0, -12, 30), 1e-10, id="under what gram resolves"),
        pytest.param((500, 400), np.r_[np.linspace(50, 20, 6), np.ones(394)], 5.0, id="subspace"),
        pytest.param((500, 400), np.r_[np.full(45, 30.0), np.ones(355)], 5.0, id="subspace grows"),
        pytest.param((500, 400), np.linspace(10, 1, 400), 2.0, id="nearly full rank"),
    ],
)
def test_every_route_gives_the_exact_shrinkage(shape, sigma, cut):
    random = np.random.default_rng(0)
    u, v = (np.linalg.qr(random.standard_normal((n, shape[1])))[0] for n in shape)
    matrix = u * sigma @ v.T
    with Workers() as workers:
        tiled = TiledMatrix(matrix, workers)
        before, after, vectors, *_ = Shrinker(tiled)(lambda s: np.maximum(s - cut, 0), 1e-8)
    np.testing.assert_allclose(before, sigma[sigma > cut], rtol=1e-5)
    exact = u * np.maximum(sigma - cut, 0) @ v.T
    assert error(matrix @ (vectors * (after / before)) @ vectors.T, exact) < 1e-7
