"""Several constraints, against cvxpy."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op

RANDOM = np.random.default_rng(0)
A, B, C = (RANDOM.standard_normal((rows, 8)) for rows in (2, 5, 3))
INSIDE, PRICE = 0.1 * RANDOM.standard_normal(8), RANDOM.standard_normal(8)
X, Z = ba.Block("x", fn.Linear(PRICE)), ba.Block("z", fn.Ball(1.0))


def priced(wrap=np.asarray, unit=1.0):
    constraints = [
        ba.Constraint({"x": wrap(A)}, A @ INSIDE),
        ba.Constraint({"x": wrap(unit * B)}, unit * (B @ INSIDE + 0.3), "<="),
        ba.Constraint({"x": wrap(C)}, -0.5, ">="),
        ba.Constraint({"x": 1, "z": -1}),
    ]
    return ba.Problem([X, Z], constraints=constraints)


def reference():
    x = cp.Variable(8)
    limits = [A @ x == A @ INSIDE, B @ x <= B @ INSIDE + 0.3, C @ x >= -0.5]
    cp.Problem(cp.Minimize(PRICE @ x), [*limits, cp.norm(x) <= 1]).solve("SCS", eps=1e-11)
    return x.value, [sign * c.dual_value for sign, c in zip((-1, -1, 1), limits, strict=True)]


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.csc_matrix, op.Matrix])
@pytest.mark.parametrize("unit", [1.0, 1e5])
def test_the_point_and_each_multiplier(wrap, unit):
    problem, (best, prices) = priced(wrap, unit), reference()
    solution = ba.solve(problem, tol=1e-8)
    assert (solution.status, solution.guarantee.holds) == ("converged", True)
    assert tuple(solution.blocks) == problem.names == ("x", "z")
    np.testing.assert_allclose(solution["x"], best, atol=1e-5)
    for found, price, factor in zip(solution.multipliers, prices, (1, unit, 1), strict=False):
        np.testing.assert_allclose(found * factor, price, atol=1e-5)
    assert problem.objective(solution.blocks) == pytest.approx(PRICE @ best)
    assert np.abs(problem.residual(solution.blocks)).max() < 1e-6 * unit


def test_a_warm_start_and_a_checkpoint(tmp_path):
    whole = ba.solve(priced())
    assert ba.solve(priced(), start=whole).iterations < whole.iterations / 3
    ba.solve(priced(), checkpoint=tmp_path / "run", callback=lambda state: state.iteration == 7)
    np.testing.assert_array_equal(ba.solve(priced(), checkpoint=tmp_path / "run")["x"], whole["x"])


def test_blocks_that_share_no_row_count_as_one():
    covered, other = ba.ADMM(order=("x", "z")), ba.ADMM(order=("z", "x"))
    guarantee = ba.certify(priced(), covered)
    assert (guarantee.theorem, guarantee.holds) == ("T1", True)
    np.testing.assert_allclose(ba.solve(priced(), covered)["x"], reference()[0], atol=1e-3)
    # z, x, and then the slacks: three stretches, each of which meets the one before.
    assert not ba.certify(priced(), other)


def test_chen_he_ye_and_yuans_example_is_not_certified_row_by_row():
    rows = [(1, 1, 1), (1, 1, 2), (1, 2, 2)]
    problem = ba.Problem(
        [ba.Block(name, fn.Zero(), shape=1) for name in "xyz"],
        constraints=[ba.Constraint(dict(zip("xyz", row, strict=True))) for row in rows],
    )
    assert not ba.certify(problem, ba.ADMM())
    with pytest.warns(ba.ConvergenceWarning):
        assert ba.solve(problem, ba.ADMM(), start=dict.fromkeys("xyz", 1)).status == "diverged"


def test_one_equality_is_the_plain_form():
    plain = ba.solve(ba.Problem([ba.Block("x", fn.L1(), B)], B @ INSIDE))
    listed = ba.Problem([ba.Block("x", fn.L1())], constraints=[ba.Constraint({"x": B}, B @ INSIDE)])
    np.testing.assert_array_equal(ba.solve(listed)["x"], plain["x"])
    np.testing.assert_array_equal(plain.multipliers, [plain.multiplier])


@pytest.mark.parametrize("transform", [op.DCT(), op.Differences((4, 6)), op.Differences(4), -2])
def test_constraints_of_different_shapes(transform):
    data, mix = RANDOM.standard_normal((2, 4, 6))
    blocks = [ba.Block("X", fn.SquaredNorm(1, data)), ba.Block("T", fn.L1(0.2))]
    constraints = [
        ba.Constraint({"X": transform, "T": -1}),
        ba.Constraint({"X": mix.ravel()}, 1.0),
        ba.Constraint({"X": np.ones(4)}, 0.1, "<="),
    ]
    solution = ba.solve(ba.Problem(blocks, constraints=constraints), tol=1e-8)
    apply = transform if callable(transform) else lambda x: transform * x
    matrix = np.stack([apply(e).ravel() for e in np.eye(24).reshape(24, 4, 6)], axis=1)
    x = cp.Variable(24)
    cost = cp.sum_squares(x - data.ravel()) / 2 + 0.2 * cp.norm1(matrix @ x)
    limits = [mix.ravel() @ x == 1, np.tile(np.eye(6), 4) @ x <= 0.1]
    cp.Problem(cp.Minimize(cost), limits).solve("CLARABEL")
    np.testing.assert_allclose(solution["X"].ravel(), x.value, atol=1e-3)
    assert [m.shape for m in solution.multipliers] == [solution["T"].shape, (1,), (1, 6)]


def test_a_vector_beside_a_matrix_is_a_column():
    blocks = [ba.Block("w", fn.Zero()), ba.Block("b", fn.Zero()), ba.Block("r", fn.SquaredNorm())]
    fit = ba.Constraint({"w": B.T[:, :2], "b": np.ones(8), "r": 1}, PRICE)
    best = np.linalg.lstsq(np.c_[B.T[:, :2], np.ones(8)], PRICE)[0]
    assert ba.solve(ba.Problem(blocks, constraints=[fit]))["b"] == pytest.approx(best[2:], abs=1e-5)


@pytest.mark.parametrize("big", [1e6, 1e15, 1e30, np.inf])
def test_a_loose_bound_does_not_spoil_the_others(big):
    blocks = [ba.Block("x", fn.Linear([1, 2]))]
    bounds = [ba.Constraint({"x": 1}, 1, ">="), ba.Constraint({"x": 1}, big, "<=")]
    np.testing.assert_allclose(ba.solve(ba.Problem(blocks, constraints=bounds))["x"], 1, rtol=1e-6)
    crossed = ba.Problem(blocks, constraints=[*bounds, ba.Constraint({"x": [1, 1]}, 1.9, "<=")])
    with pytest.warns(ba.ConvergenceWarning):
        assert ba.solve(crossed).status == "infeasible"


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e3])
@pytest.mark.parametrize("offset", [0, 1e6])
def test_inequalities_alone_give_the_size_of_the_answer(unit, offset):
    rows, x = np.vstack([B, C, np.eye(8), -np.eye(8)]), cp.Variable(8)
    cp.Problem(cp.Minimize(cp.sum_squares(x - 3 * PRICE)), [rows @ x <= 1]).solve("CLARABEL")
    fit = ba.Block("x", fn.SquaredNorm(1, unit * (3 * PRICE + offset)))
    limit = ba.Constraint({"x": rows}, unit * (1 + offset * rows.sum(axis=1)), "<=")
    found = ba.solve(ba.Problem([fit], constraints=[limit]))["x"]
    np.testing.assert_allclose(found / unit - offset, x.value, atol=1e-4)
    best = cp.Problem(cp.Minimize(PRICE @ x), [rows @ x <= 1]).solve("CLARABEL")
    found = ba.solve(ba.Problem([X], constraints=[limit]))["x"]
    assert PRICE @ (found / unit - offset) == pytest.approx(best, abs=1e-3)


def test_a_block_of_one_entry_is_spread_over_the_rows():
    blocks = [ba.Block("x", fn.Zero()), ba.Block("t", fn.Linear(1), shape=1)]
    above, below = ({"x": C.T, "t": sign} for sign in (1, -1))
    bounds = [ba.Constraint(above, PRICE, ">="), ba.Constraint(below, PRICE, "<=")]
    best = cp.Problem(cp.Minimize(cp.norm_inf(C.T @ cp.Variable(3) - PRICE))).solve("CLARABEL")
    assert ba.solve(ba.Problem(blocks, constraints=bounds))["t"] == pytest.approx([best], rel=1e-5)


@pytest.mark.parametrize("trace", [np.eye(4).ravel(), np.eye(4).reshape(1, 16)])
@pytest.mark.parametrize("shape", [None, (4, 4)])
def test_a_row_acts_on_a_matrix_flattened(trace, shape):
    cost = np.cov(B[:4])
    blocks = [ba.Block("X", fn.PSD() + fn.Linear(cost), shape=shape)]
    solution = ba.solve(ba.Problem(blocks, constraints=[ba.Constraint({"X": trace}, 1)]))
    assert solution.objective == pytest.approx(np.linalg.eigvalsh(cost)[0], rel=1e-5)


def test_no_solution():
    def solved(*constraints):
        with pytest.warns(ba.ConvergenceWarning):
            return ba.solve(
                ba.Problem([ba.Block("x", fn.Linear([1, -2]))], constraints=constraints)
            )

    crossed = solved(ba.Constraint({"x": 1}, 1, ">="), ba.Constraint({"x": [1, 1]}, 1, "<="))
    assert crossed.status == "infeasible"
    np.testing.assert_allclose(crossed.certificate, np.array([1, 1, -1]) / 3**0.5, atol=1e-6)
    open_ended = solved(ba.Constraint({"x": 1}, 1, ">="), ba.Constraint({"x": [1, -1]}, 0))
    assert (open_ended.status, list(open_ended.certificate)) == ("unbounded", ["x"])
    assert open_ended.certificate["x"][0] == pytest.approx(open_ended.certificate["x"][1])


def test_a_matrix_changed_between_two_solves_is_taken_up():
    row = np.ones((1, 3))
    limits = [ba.Constraint({"x": row}, 1), ba.Constraint({"x": 1}, 0, ">=")]
    problem = ba.Problem([ba.Block("x", fn.SquaredNorm())], constraints=limits)
    ba.solve(problem)
    row[0, 0] = -1
    np.testing.assert_allclose(ba.solve(problem)["x"], [0, 0.5, 0.5], atol=1e-5)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: [ba.Constraint({"y": 1})], "constraint 0 names 'y', but the blocks are"),
        (lambda: [ba.Constraint({"x": A}, np.ones(3))], "constraint 0, block 'x': a 2 × 8 matrix"),
        (lambda: [ba.Constraint({"x": A, "z": 1}), ba.Constraint({"x": 1, "z": 1})], "shape"),
        (lambda: [ba.Constraint({"x": A})], "shape of block 'z'"),
        (lambda: [ba.Constraint({"x": 1}, 0, "<")], "sense must be"),
        (lambda: [ba.Constraint({"x": 1}, "<=")], "the sense comes after"),
        (lambda: [ba.Constraint({"x": 1}, np.nan)], "rhs holds NaN"),
        (lambda: [ba.Constraint({})], "empty"),
        (lambda: [{"x": 1}], "must be Constraint"),
        (lambda: [ba.Constraint({"x": 1, "z": 1}, 1j, "<=")], "no order"),
    ],
)
def test_mistakes_are_named(make, named):
    with pytest.raises((TypeError, ValueError), match=named):
        ba.Problem([X, Z], constraints=make())


def test_the_two_forms_do_not_mix():
    tie = [ba.Constraint({"x": 1, "z": -1})]
    with pytest.raises(ValueError, match="has no rhs"):
        ba.Problem([X, Z], np.ones(8), constraints=tie)
    with pytest.raises(ValueError, match="'z' has an operator"):
        ba.Problem([X, ba.Block("z", fn.L1(), -1)], constraints=tie)
