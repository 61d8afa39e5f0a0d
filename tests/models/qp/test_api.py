import numpy as np
import pytest
from qp_oracle import assert_optimal, optimum
from scipy import sparse
from scipy.optimize import nnls

import blockadmm as ba
from benchmarks import programs
from blockadmm.engine.status import InputWarning

INF = np.inf
SMALL = {
    "P": [[4, 1], [1, 2]],
    "q": [1, 1],
    "A": [[1, 1], [1, 0], [0, 1]],
    "lower": [1, 0, 0],
    "upper": [1, 0.7, 0.7],
}


def generated(family, size=120, seed=0):
    return family(np.random.default_rng(seed), size)


@pytest.mark.parametrize("size", [40, 300])
@pytest.mark.parametrize("family", programs.FAMILIES)
@pytest.mark.slow
def test_agrees_with_clarabel(family, size):
    program = generated(family, size)
    result = ba.solve_qp(*program)
    assert_optimal(program, result)
    assert result.objective == pytest.approx(optimum(*program), rel=1e-7, abs=1e-7)
    assert result.solution.guarantee.holds
    assert result.solution.certificate is None
    assert sum(count for _, count in result.solution.stages) == len(result.solution.history)


def test_maros_meszaros(data):
    for name, program, constant, best in programs.maros_meszaros():
        result = ba.solve_qp(*program)
        assert (name, result.solution.status) == (name, "converged")
        assert programs.error(program, result.x, best, constant) < 1e-5, name


def test_a_convex_fit_whose_multipliers_dwarf_its_gradient():
    n = 400
    t = np.arange(n) / n
    y = np.sqrt(t) + 0.1 * np.sin(np.arange(n))
    bends = sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    result = ba.solve_qp(sparse.eye_array(n), -y, bends, 0)
    basis = np.c_[np.maximum(t[:, None] - t[:-1], 0), -t, np.ones(n), -np.ones(n)]
    assert result.x == pytest.approx(basis @ nnls(basis, y)[0], abs=1e-6)


def test_the_multiplier_is_the_rate_of_the_optimum_in_the_bound():
    result = ba.solve_qp(**SMALL)
    assert result.x == pytest.approx([0.3, 0.7], abs=1e-12)
    assert result.multiplier == pytest.approx([2.9, 0, -0.2], abs=1e-12)
    moved = ba.solve_qp(**SMALL | {"upper": [1, 0.7, 0.7 + 1e-6]})
    assert (moved.objective - result.objective) / 1e-6 == pytest.approx(-0.2, rel=1e-4)
    assert "converged" in repr(result)


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        sparse.csc_matrix,
        sparse.csr_array,
        sparse.lil_array,
        sparse.dia_array,
        lambda M: np.array(M, np.float32, order="F"),
        lambda M: sparse.csr_array(M, dtype=np.int8),
    ],
)
def test_every_form_of_matrix(form):
    result = ba.solve_qp(**SMALL | {key: form(np.array(SMALL[key])) for key in "PA"})
    assert result.x == pytest.approx([0.3, 0.7], abs=1e-12)


def test_duplicates_add_up_and_the_input_stays_as_it_is():
    A = sparse.csr_array(([1, 0.5, 0.5, 1, 0, 1], [1, 0, 0, 0, 1, 1], [0, 3, 5, 6]), shape=(3, 2))
    assert ba.solve_qp(**SMALL | {"A": A}).x == pytest.approx([0.3, 0.7])
    assert A.indices.tolist() == [1, 0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("arguments", "x"),
    [
        (([[2, 0], [0, 4]], [-2, 4]), [1, -1]),
        (([[2, 0], [0, 4]], [-2, 4], np.zeros((0, 2)), [], []), [1, -1]),
        (([[2, 0], [0, 4]], [[-2], [4]], sparse.csr_array((0, 2)), 0, 1), [1, -1]),
        (([[2, 0], [0, 4]], [-2, 4], np.eye(2)), [1, -1]),
        ((np.eye(2), 0, [[1, 1], [0, 0], [2, 2]], [2, -1, 4], [2, 1, 4]), [1, 1]),
        ((None, [1, -1, 0], [[1, 0, 0], [0, 1, 0]], -2, 3), [-2, 3, 0]),
        ((None, [1, 2], np.eye(2), 0, 1e20), [0, 0]),
        ((None, [-1], [[1]], None, 5), [5]),
        ((None, 0, [[1, 1], [1, -1]], [3, 1], [3, 1]), [2, 1]),
        ((None, [0, 0]), [0, 0]),
    ],
)
def test_bare_programs(arguments, x):
    assert ba.solve_qp(*arguments).x == pytest.approx(x, abs=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"P": np.eye(3)}, r"P must be 2 × 2 .* \(3, 3\)"),
        ({"P": [1, 1]}, "P must be a matrix"),
        ({"A": np.eye(3)}, "A must have 2 columns"),
        ({"q": np.eye(2)}, "q must be a vector"),
        ({"lower": [0, 0]}, "lower has 2 entries, but A has 3 rows"),
        ({"A": None}, "lower has 3 entries, but A has 0 rows"),
        ({"q": [1, np.nan]}, "q holds NaN"),
        ({"A": [[1, 1], [1, 0], [0, INF]]}, r"A holds infinity at index \(2, 1\)"),
        ({"P": sparse.csr_array([[1, np.nan], [0, 1]])}, r"P holds NaN at index \(0, 1\)"),
        ({"upper": [1, np.nan, 1]}, "upper holds NaN.*use inf"),
        ({"lower": [1, 0.8, 0]}, r"in row 1, lower \(0.8\) is above upper \(0.7\)"),
        ({"lower": INF, "upper": INF}, "in row 0.*3 rows"),
        ({"P": sparse.triu(np.array(SMALL["P"]))}, r"not symmetric.*one triangle.*P \+ P.T -"),
        ({"P": [[4, 1], [2, 2]]}, r"not symmetric: P\[0, 1\] is 1, but P\[1, 0\] is 2"),
        ({"P": [[1, 2], [2, 1]]}, "not positive semidefinite"),
        ({"P": [[1e12, 2e6], [2e6, 1]]}, "not positive semidefinite"),
        ({"P": [[1, 0], [0, -1e-9]]}, r"not positive semidefinite: P\[1, 1\] is -1e-09"),
        ({"P": [[0, 1], [1, 1]]}, r"not positive semidefinite: P\[0, 0\] is 0"),
        ({"start": [1, 2, 3]}, "start must have 2 entries"),
        ({"tol": -1}, "tol must not be negative"),
        ({"max_iter": 0}, "max_iter must be at least 1"),
    ],
)
def test_errors_name_the_cause(change, message):
    with pytest.raises(ValueError, match=message):
        ba.solve_qp(**SMALL | change)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_complex_data_are_refused(form):
    with pytest.raises(TypeError, match="P must hold real numbers"):
        ba.solve_qp(form(np.eye(2) * 1j), [1, 1])


def test_a_large_sparse_indefinite_matrix_is_refused():
    P = sparse.diags_array([0.6, 1, 0.6], offsets=[-1, 0, 1], shape=(500, 500))
    with pytest.raises(ValueError, match="not positive semidefinite"):
        ba.solve_qp(P, 0)


def test_a_matrix_that_rounding_left_indefinite_is_taken_with_a_warning():
    random = np.random.default_rng(0)
    root, q = random.standard_normal((30, 4)), random.standard_normal(30)
    exact = root @ root.T, q, np.eye(30), -1, 1
    with pytest.warns(InputWarning, match="negative eigenvalue"):
        result = ba.solve_qp(exact[0].astype(np.float32), *exact[1:])
    assert result.objective == pytest.approx(ba.solve_qp(*exact).objective, rel=1e-5)


@pytest.mark.parametrize("family", [programs.portfolio, programs.svm, programs.dense])
def test_a_warm_start_saves_most_iterations(family):
    P, q, A, lower, upper = generated(family, 300)
    first = ba.solve_qp(P, q, A, lower, upper)
    near = P, q * (1 + 1e-4 * np.cos(np.arange(len(q)))), A, lower * 1.0001, upper * 1.0001
    cold, warm = ba.solve_qp(*near), ba.solve_qp(*near, start=first)
    assert_optimal(near, warm)
    assert warm.solution.iterations <= cold.solution.iterations / 2


@pytest.mark.parametrize("size", [0, 1, 1e8])
def test_any_guess_of_x_leads_to_the_answer(size):
    program = generated(programs.degenerate)
    result = ba.solve_qp(*program, start=np.full(len(program[1]), size))
    assert result.objective == pytest.approx(optimum(*program), rel=1e-6)


def test_a_callback_watches_without_changing_and_can_stop():
    program, seen = generated(programs.svm, 300), []
    plain = ba.solve_qp(*program)
    watched = ba.solve_qp(*program, callback=lambda s: seen.append((s.iteration, s["x"].copy())))
    assert np.array_equal(plain.x, watched.x)
    assert np.array_equal(seen[-1][1], plain.x)
    stopped = ba.solve_qp(*program, callback=lambda state: True).solution
    assert (stopped.status, stopped.iterations) == ("stopped", seen[0][0])


def test_an_unfinished_run_warns_and_returns_its_best():
    P, q, *rows = generated(programs.svm, 300)
    with pytest.warns(ba.ConvergenceWarning, match="iteration_limit after 53"):
        result = ba.solve_qp(P, q, *rows, max_iter=53)
    run = result.solution
    errors = np.maximum(run.history.primal_residual, run.history.dual_residual)
    assert max(run.primal_residual, run.dual_residual) == errors.min()
    assert result.objective == pytest.approx(result.x @ (P @ result.x) / 2 + q @ result.x)


def test_a_tolerance_under_rounding_stalls_on_the_answer():
    program = generated(programs.dense, 40)
    with pytest.warns(ba.ConvergenceWarning, match="stalled"):
        result = ba.solve_qp(*program, tol=0, max_iter=10**7)
    assert result.objective == pytest.approx(optimum(*program), rel=1e-8)


@pytest.mark.parametrize("tol", [1e-2, 1e-10])
def test_other_tolerances(tol):
    program = generated(programs.svm)
    result = ba.solve_qp(*program, tol=tol)
    assert max(result.solution.primal_residual, result.solution.dual_residual) <= tol
    assert programs.error(program, result.x, optimum(*program)) < max(tol, 1e-8)
