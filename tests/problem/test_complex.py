"""Complex data, against cvxpy and against the same problem turned by a phase."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op

RANDOM = np.random.default_rng(0)


def normal(*shape):
    return RANDOM.standard_normal(shape) + 1j * RANDOM.standard_normal(shape)


WIDE, DATA, SQUARE = normal(6, 10), normal(6), normal(4, 4)
GRAM = SQUARE @ SQUARE.conj().T


@pytest.mark.parametrize(
    ("f", "model"),
    [
        (fn.L1(0.7), lambda x: (0.7 * cp.sum(cp.abs(x)), [])),
        (fn.L2(0.7), lambda x: (0.7 * cp.norm(cp.vec(x, "C")), [])),
        (fn.LInf(3), lambda x: (3 * cp.max(cp.abs(x)), [])),
        (fn.RowWise(fn.L1(0.7)), lambda x: (0.7 * sum(cp.norm(row) for row in x), [])),
        (fn.GroupWise(fn.L1(), np.arange(4)), lambda x: (sum(cp.norm(c) for c in x.T), [])),
        (fn.NuclearNorm(0.7), lambda x: (0.7 * cp.normNuc(x), [])),
        (fn.NuclearBall(2), lambda x: (0, [cp.normNuc(x) <= 2])),
        (fn.Huber(2, 0.5, 1j), lambda x: (cp.sum(cp.huber(cp.abs(x - 1j), 0.5)), [])),
        (fn.Ball(1, 1j), lambda x: (0, [cp.norm(cp.vec(x, "C") - 1j) <= 1])),
        (fn.PSD(), lambda x: (0, [x == x.H, x >> 0])),
        (fn.Box(0, 1), lambda x: (0, [cp.imag(x) == 0, cp.real(x) >= 0, cp.real(x) <= 1])),
        (fn.Simplex(), lambda x: (0, [cp.imag(x) == 0, cp.real(x) >= 0, cp.sum(x) == 1])),
        (fn.EqualColumns(), lambda x: (0, [x[:, 1:] == x[:, :-1]])),
        (fn.Linear(SQUARE), lambda x: (cp.real(cp.trace(SQUARE.conj().T @ x)), [])),
        (fn.Quadratic(GRAM), lambda x: (cp.sum_squares(cp.abs(SQUARE.conj().T @ x)) / 2, [])),
        (
            fn.LeastSquares(SQUARE[:2], 1j),
            lambda x: (cp.sum_squares(cp.abs(SQUARE[:2] @ x - 1j)) / 2, []),
        ),
        (fn.L1().shifted(SQUARE), lambda x: (cp.sum(cp.abs(x - SQUARE)), [])),
        (fn.Composite(fn.L1(), op.Differences(4)), lambda x: (cp.sum(cp.abs(x[1:] - x[:-1])), [])),
    ],
    ids=lambda f: type(f).__name__,
)
def test_a_prox_agrees_with_cvxpy(f, model):
    v, x = 2 * GRAM / 5 + SQUARE.T, cp.Variable((4, 4), complex=True)
    cost, limits = model(x)
    best = cp.Problem(cp.Minimize(cost + cp.sum_squares(cp.abs(x - v)) / 3), limits)
    found = f.prox(v, 1.5)
    reached = f(found) + np.linalg.norm(found - v) ** 2 / 3
    assert reached == pytest.approx(best.solve("SCS", eps=1e-9), rel=1e-6)
    assert f.prox(v.astype(np.complex64), 1.5).dtype == np.complex64


@pytest.mark.parametrize("shape", [(40, 30), (30, 40)])
def test_large_spectral_proxes_match_the_svd(shape):
    u, sigma, vt = np.linalg.svd(matrix := normal(*shape), full_matrices=False)
    np.testing.assert_allclose(fn.NuclearNorm(9).prox(matrix, 1), u * np.maximum(sigma - 9, 0) @ vt)
    np.testing.assert_allclose(fn.RankAtMost(3).prox(matrix, 1), u[:, :3] * sigma[:3] @ vt[:3])


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("units", [False, True])
def test_basis_pursuit(wrap, units):
    rows, columns = (10 ** (units * np.linspace(-3, 3, n)) for n in WIDE.shape)
    blocks = [ba.Block("x", fn.L1(columns), wrap(rows[:, None] * WIDE * columns))]
    solution = ba.solve(ba.Problem(blocks, rows * DATA))
    x = cp.Variable(10, complex=True)
    best = cp.Problem(cp.Minimize(cp.norm1(x)), [WIDE @ x == DATA]).solve("CLARABEL")
    assert (solution.status, solution.objective) == ("converged", pytest.approx(best, rel=1e-5))
    assert np.abs(WIDE.conj().T @ (rows * solution.multiplier)).max() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    "method", [None, ba.ADMM(), ba.ProjectedADMM(), ba.JacobiADMM(0.3), ba.PALM()], ids=repr
)
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_every_method_solves_the_lasso(method, dtype):
    blocks = [ba.Block("x", fn.L1(2), WIDE), ba.Block("r", fn.SquaredNorm())]
    solution = ba.solve(ba.Problem(blocks, DATA.astype(dtype)), method)
    x = cp.Variable(10, complex=True)
    cost = 2 * cp.norm1(x) + cp.sum_squares(cp.abs(WIDE @ x - DATA)) / 2
    assert (solution.status, solution["x"].dtype) == ("converged", dtype)
    assert solution.objective == pytest.approx(cp.Problem(cp.Minimize(cost)).solve("SCS"), rel=1e-3)


@pytest.mark.parametrize(
    "operator",
    [op.Fourier(), op.Convolution([1, 2, 4], 6), op.Weighting(DATA), 2j, op.DCT(), WIDE[:, :6]],
    ids=lambda operator: type(operator).__name__,
)
def test_an_offset_and_an_operator(operator):
    blocks = [ba.Block("x", fn.Zero(), operator), ba.Block("r", fn.SquaredNorm(1, 1e6j))]
    solution = ba.solve(problem := ba.Problem(blocks, DATA + 1e6j))
    assert solution.status == "converged"
    np.testing.assert_allclose(problem["x"].operator(solution["x"]), DATA, atol=1e-4)


def test_a_complex_function_makes_the_problem_complex(tmp_path):
    blocks = [ba.Block("x", fn.SquaredNorm(1, DATA)), ba.Block("z", fn.MCP(1.0), -1)]
    ba.solve(ba.Problem(blocks), checkpoint=tmp_path / "run", callback=lambda state: True)
    solution = ba.solve(ba.Problem(blocks), checkpoint=tmp_path / "run")
    expected = DATA / abs(DATA) * np.clip(1.5 * (abs(DATA) - 1), 0, abs(DATA))
    np.testing.assert_allclose(solution["z"], expected, atol=1e-4)


def test_infeasible_and_unbounded():
    with pytest.warns(ba.ConvergenceWarning):
        far = ba.solve(ba.Problem([ba.Block("x", fn.Ball(0.01), WIDE)], DATA))
    y = far.certificate
    assert np.vdot(y, DATA).real > 0.01 * np.linalg.norm(WIDE.conj().T @ y)
    with pytest.warns(ba.ConvergenceWarning):
        ray = ba.solve(ba.Problem([ba.Block("x", fn.Linear(1j), WIDE)], DATA)).certificate["x"]
    assert ray.imag.sum() < -1e6 * np.linalg.norm(WIDE @ ray)


def test_what_needs_real_numbers_says_so():
    with pytest.raises(TypeError, match=r"'x': the problem is complex, but Hinge.* real numbers"):
        ba.Problem([ba.Block("x", fn.Hinge(1), WIDE)], DATA)


def test_a_transpose_without_the_conjugate_is_refused():
    wrong = scipy.sparse.linalg.LinearOperator((6, 10), WIDE.__matmul__, WIDE.T.__matmul__)
    with pytest.raises(ValueError, match="does not match"):
        ba.Block("x", fn.L1(), wrong)
