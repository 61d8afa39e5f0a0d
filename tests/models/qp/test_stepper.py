import threading

import numpy as np
import pytest
from scipy import sparse

import blockadmm as ba
from benchmarks import programs
from blockadmm.models.qp.algebra.dense import DenseFactoriser
from blockadmm.models.qp.algebra.kernels import substitute
from blockadmm.models.qp.algebra.kkt import SparseFactoriser
from blockadmm.models.qp.inputs import checked
from blockadmm.models.qp.model import METHOD, problem_of, row_weights
from blockadmm.models.qp.stages import Plan


@pytest.mark.parametrize("family", [programs.dense, programs.degenerate, programs.portfolio])
def test_the_tuned_stepper_follows_the_general_one(family):
    stated = family(np.random.default_rng(0), 40)
    plan = Plan(checked(*stated), 1e-12)
    program, tuned = plan.scaled.program, plan.first.stepper
    problem = problem_of(program)
    start = {"z": problem["z"].function.project(np.zeros(problem.rhs.shape))}
    method = ba.ADMM(0.7, METHOD.dual_step)
    general = ba.solve(problem, method, start=start, stop=lambda state: state.iteration == 6)
    tuned.advance(0.7, 6, threading.Event())
    assert tuned.point.x == pytest.approx(general["x"], rel=1e-5, abs=1e-7)
    roots = np.sqrt(row_weights(program))
    assert tuned._running == pytest.approx(roots * general.multiplier[: len(roots)], abs=1e-5)
    assert ba.certify(problem, METHOD).theorem == ba.solve_qp(*stated).solution.guarantee.theorem
    assert ba.certify(problem, METHOD).holds


@pytest.mark.parametrize("factoriser", [DenseFactoriser, SparseFactoriser])
@pytest.mark.parametrize("curvature", ["none", "diagonal", "full"])
@pytest.mark.parametrize(("long", "short"), [(0, 0), (0, 5), (6, 0), (6, 20), (30, 7)])
def test_the_factors_solve_the_system(factoriser, curvature, long, short):
    random, n = np.random.default_rng(0), 20
    root = random.standard_normal((n, n))
    P = {"none": 0 * root, "diagonal": np.diag(abs(root[0])), "full": root @ root.T}[curvature]
    A = np.vstack([random.standard_normal((long, n)), 2 * np.eye(n)[:short]])
    A = random.permutation(A * (random.random(A.shape) < 0.9))
    factorise = factoriser(checked(P, 0, A, None, None))
    for _ in range(2):
        diagonal = np.r_[np.diag(P) + 0.1, -random.uniform(0.1, 9, len(A))]
        K = sparse.block_array([[P, A.T], [A, np.zeros((len(A), len(A)))]]).toarray()
        np.fill_diagonal(K, diagonal)
        b = random.standard_normal(len(K))
        expected = np.linalg.solve(K, b)
        substitute(factorise(diagonal), b, np.empty(len(b)))
        assert b == pytest.approx(expected, abs=1e-9)
