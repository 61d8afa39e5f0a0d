"""Complex data, against cvxpy, planted parts, and real data turned by a phase."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from helpers import complex_normal, error

import blockadmm as ba
from benchmarks.data import planted
from blockadmm import operators as op
from blockadmm.functions.penalties import NAMED
from blockadmm.models.units import UnitsWarning

pytestmark = pytest.mark.slow

PHASE = np.exp(0.7j)


def parts(rows, columns, rank, share=0.05):
    random = np.random.default_rng(0)
    low = complex_normal(random, rows, rank) @ complex_normal(random, rank, columns)
    return low, 20 * complex_normal(random, rows, columns) * (random.random(low.shape) < share)


LOW, SPARSE = parts(120, 80, 3)
X = LOW + SPARSE
NOISE = 0.1 * complex_normal(np.random.default_rng(1), *X.shape)
SEEN = np.random.default_rng(2).random(X.shape) > 0.1


@pytest.mark.parametrize("shape", [(120, 80), (50, 150), (60, 60), (320, 280), (260, 400)])
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_planted_parts_and_their_components(shape, dtype):
    low, sparse = parts(*shape, 3)
    result = ba.robust_pca((low + sparse).astype(dtype))
    assert (result.solution.status, result.rank) == ("converged", 3)
    assert result.low_rank.dtype == result.sparse.dtype == result.components.dtype == dtype
    assert error(result.low_rank, low) < 2e-5
    assert error(result.sparse, sparse) < 2e-5
    assert result.duality_gap < 1e-4
    _, sigma, vt = np.linalg.svd(low, full_matrices=False)
    peaks = vt[range(3), np.abs(vt[:3]).argmax(axis=1), None]
    assert result.singular_values.dtype == np.finfo(dtype).dtype
    assert error(result.singular_values, sigma[:3]) < 1e-5
    assert error(result.components, vt[:3] * np.abs(peaks) / peaks) < 1e-3


@pytest.mark.parametrize("noise", [None, 0.1])
@pytest.mark.parametrize("gaps", [False, True])
def test_the_minimum_and_its_bound_agree_with_cvxpy(noise, gaps):
    data, seen = (X + NOISE)[:10, :8], SEEN[:10, :8] | (not gaps)
    weight, give = 0.4, (noise or 0) * (10**0.5 + 8**0.5) * seen.mean() ** 0.5
    low, rest = (cp.Variable(data.shape, complex=True) for _ in range(2))
    sparse = cp.multiply(seen, data - low - (rest if noise else 0))
    cost = cp.normNuc(low) + weight * cp.sum(cp.abs(sparse))
    cost += cp.sum_squares(cp.abs(rest)) / (2 * (give or 1))
    best = cp.Problem(cp.Minimize(cost)).solve("SCS", eps=1e-9)
    fine, rough = (
        ba.robust_pca(data, weight=weight, noise=noise, mask=seen, tol=tol) for tol in (1e-7, 1e-2)
    )
    assert fine.solution.objective == pytest.approx(best, rel=1e-6)
    off = np.abs(data - rough.low_rank)[seen]
    small = np.minimum(off, weight * give)
    reached = np.linalg.norm(rough.low_rank, "nuc") + weight * np.sum(off - small)
    distance = 1 - best / (reached + np.sum(small**2) / (2 * (give or 1)))
    assert distance - 1e-8 <= rough.duality_gap <= 3 * distance


@pytest.mark.parametrize(
    "options",
    [{}, {"noise": 0.1}, {"mask": SEEN}, {"sparse_penalty": "mcp"}, {"operator": op.DCT()}],
    ids=lambda options: "".join(options),
)
def test_a_phase_turns_the_real_answer(options):
    data = np.add(*planted(120, 80, 3)) + NOISE.real
    data = options.get("operator", np.asarray)(data)
    real, turned = (ba.robust_pca(a, tol=1e-3, **options) for a in (data, PHASE * data))
    assert turned.solution.iterations == real.solution.iterations
    assert (turned.rank, turned.noise) == (real.rank, pytest.approx(real.noise))
    assert error(turned.low_rank, PHASE * real.low_rank) < 1e-8
    assert error(turned.sparse, PHASE * real.sparse) < 1e-8
    assert error(turned.components[:3], real.components[:3]) < 1e-8


def test_noise_of_the_given_level_just_fails_to_make_a_component():
    options = {"weight": 10, "tol": 1e-6}
    assert ba.robust_pca(NOISE, noise=0.102, **options).rank == 0
    assert ba.robust_pca(NOISE, noise=0.093, **options).rank > 0


@pytest.mark.parametrize("noise", [NOISE, PHASE * (1.3 * NOISE.real + 0.55j * NOISE.imag)])
def test_the_noise_is_estimated_whether_or_not_it_is_circular(noise):
    low, sparse = parts(120, 80, 3, share=0.01)
    result = ba.robust_pca(low + sparse + noise, sparse_penalty="mcp", mask=SEEN)
    assert (result.solution.status, result.rank) == ("converged", 3)
    assert result.noise == pytest.approx(0.1, rel=0.07)
    assert error(result.low_rank, low) < 0.02


@pytest.mark.parametrize("penalty", [name for name in NAMED if name != "l1"])
def test_nonconvex_penalties_recover_a_high_rank(penalty):
    low, sparse = parts(100, 80, 21, share=0.1)
    result = ba.robust_pca(low + sparse, sparse_penalty=penalty)
    assert (result.solution.status, result.rank) == ("converged", 21)
    assert error(result.low_rank, low) < 1e-5


def test_a_nonconvex_penalty_recovers_what_pcp_cannot():
    low, sparse = parts(100, 80, 23, share=0.1)
    assert error(ba.robust_pca(low + sparse).low_rank, low) > 1e-3
    assert error(ba.robust_pca(low + sparse, sparse_penalty="mcp").low_rank, low) < 1e-5


@pytest.mark.parametrize("penalty", ["l1", "mcp"])
def test_every_way_to_give_gaps(penalty):
    first = ba.robust_pca(X, mask=SEEN, sparse_penalty=penalty)
    assert error(first.low_rank, LOW) < 1e-5
    assert not first.sparse[~SEEN].any()
    gaps = (np.where(SEEN, X, gap) for gap in (complex(np.nan, 5), complex(5, np.nan)))
    frame = pd.DataFrame(np.where(SEEN, X, np.nan))
    for data in (*gaps, np.ma.array(X, mask=~SEEN), frame, frame.astype(object).where(SEEN, pd.NA)):
        result = ba.robust_pca(data, sparse_penalty=penalty)
        np.testing.assert_array_equal(result.low_rank, first.low_rank)


@pytest.mark.parametrize("penalty", ["l1", "mcp"])
@pytest.mark.parametrize("offset", [1e2, 1e6])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_an_offset_costs_only_the_digits_that_it_takes_from_the_data(penalty, offset, dtype):
    result = ba.robust_pca((X + PHASE * offset).astype(dtype), sparse_penalty=penalty)
    assert (result.solution.status, result.low_rank.dtype) == ("converged", dtype)
    found = result.low_rank - PHASE * offset
    assert error(found, LOW) < max(2e-5, offset * np.finfo(dtype).eps)


@pytest.mark.parametrize(("dtype", "unit"), [("F", 1e-25), ("F", 1e11), ("F", 1e25), ("D", 1e-100)])
def test_the_answer_scales_with_the_data(dtype, unit):
    result = ba.robust_pca((unit * X).astype(dtype))
    assert result.solution.status == "converged"
    assert error(result.low_rank.astype(complex) / unit, LOW) < 2e-5


def test_uneven_columns_are_judged_by_their_own_size_or_get_a_warning():
    units = np.r_[np.full(6, 1e-4), np.ones(74)]
    result = ba.robust_pca(X * units)
    misfits = np.linalg.norm((result.low_rank + result.sparse) / units - X, axis=0)
    assert result.solution.status == "converged"
    assert np.all(misfits < 2e-2 * np.linalg.norm(X, axis=0))
    with pytest.warns(UnitsWarning, match="the columns of X differ in size"):
        ba.robust_pca(X * np.geomspace(1e-3, 1e3, 80), callback=lambda state: True)


@pytest.mark.parametrize("penalty", ["l1", "mcp"])
@pytest.mark.parametrize("data", [np.zeros((5, 4), complex), np.full((6, 4), 1j)])
def test_degenerate_matrices(data, penalty):
    result = ba.robust_pca(data, sparse_penalty=penalty)
    np.testing.assert_allclose(result.low_rank + result.sparse, data, atol=1e-3)


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_both_parts_come_back_from_some_of_the_fourier_modes(dtype):
    low, sparse = parts(40, 30, 2, share=0.03)
    operator = op.Composition(op.Mask(SEEN[:40, :30] & SEEN[40:80, :30]), op.Fourier(axes=0))
    result = ba.robust_pca(operator(low + sparse).astype(dtype), operator=operator)
    assert (result.solution.status, result.rank, result.low_rank.dtype) == ("converged", 2, dtype)
    assert error(result.low_rank, low) < 1e-3
    assert error(low @ result.components.conj().T @ result.components, low) < 1e-3
    assert result.duality_gap < 1e-3


def test_real_measurements_by_a_complex_matrix_agree_with_cvxpy():
    matrix, data = 10 * NOISE[:20, :30], X[0, :20].real
    result = ba.robust_pca(data, operator=matrix, shape=(6, 5))
    low, sparse = (cp.Variable((6, 5), complex=True) for _ in range(2))
    cost = cp.normNuc(low) + cp.sum(cp.abs(sparse)) / 6**0.5
    seen = matrix @ cp.vec(low + sparse, order="C")
    best = cp.Problem(cp.Minimize(cost), [seen == data]).solve("SCS", eps=1e-8)
    assert result.solution.objective == pytest.approx(best, rel=1e-4)
    assert result.duality_gap < 1e-3


def test_noise_means_the_same_behind_a_unitary_operator():
    data, fourier = (X + NOISE)[:40, :30], op.Fourier(axes=0)
    plain = ba.robust_pca(data, noise=0.1, tol=1e-6)
    measured = ba.robust_pca(fourier(data), operator=fourier, noise=0.1)
    assert error(measured.low_rank, plain.low_rank) < 2e-3
