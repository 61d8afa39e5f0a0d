"""No status may be wrong, in whatever units a program is stated."""

import warnings

import numpy as np
import pytest
import qp_oracle as oracle
from scipy import sparse

import blockadmm as ba
from benchmarks import programs
from blockadmm.models.qp.inputs import checked
from blockadmm.models.qp.program import Point
from blockadmm.models.qp.stages import Plan

DISGUISES = ("rows", "columns", "offset", "loose", "all")


def disguised(program, kind, seed):
    """The same program in z, where x = units·z + shift; and those units and that shift."""
    (P, q, A, lower, upper), random = program, np.random.default_rng(seed)
    m, n = A.shape
    rows = 10 ** (random.uniform(-3, 3, m) * (kind in ("rows", "all")))
    units = 10 ** (random.uniform(-3, 3, n) * (kind in ("columns", "all")))
    shift = 1e6 * random.uniform(0.5, 2, n) * (kind in ("offset", "all"))
    if kind == "loose":
        lower, upper = np.maximum(lower, -1e12), np.minimum(upper, 1e12)
    D, E = sparse.diags_array(units), sparse.diags_array(rows)
    bounds = rows * (lower - A @ shift), rows * (upper - A @ shift)
    return (D @ P @ D, units * (q + P @ shift), E @ A @ D, *bounds), units, shift


def small(seed):
    """Often degenerate, and about one in three has no solution."""
    random = np.random.default_rng(seed)
    n = random.integers(1, 12)

    def entries(*shape):
        return random.integers(-3, 4, shape) * (random.random(shape) < 0.7) * 1.0

    A = np.vstack([entries(random.integers(1, 2 * n + 2), n), np.eye(n)[: seed % 2 * n]])
    m, root = len(A), entries(random.choice([0, 1, n]), n)
    middle = A @ entries(n) + 5 * entries(m) * (seed % 3 == 0)
    lower = np.where(random.random(m) < 0.2, -np.inf, middle - abs(entries(m)))
    upper = np.where(random.random(m) < random.random() + 0.3, np.inf, middle + abs(entries(m)))
    return root.T @ root, entries(n), A, lower, upper


def assert_proof(program, result):
    P, q, A, lower, upper = program
    proof = result.solution.certificate
    if result.solution.status == "infeasible":
        used = proof != 0
        assert np.linalg.norm(proof) == pytest.approx(1)
        assert abs(proof @ A).max() < 1e-9
        assert proof[used] @ np.where(proof > 0, lower, upper)[used] > 1e-6
    else:
        d, image = proof["x"], A @ result.x
        assert proof["z"] == pytest.approx(A @ d)
        assert abs(P @ d).max() < 1e-10
        assert q @ d < -1e-6
        assert np.all(proof["z"][lower > -np.inf] > -1e-9)
        assert np.all(proof["z"][upper < np.inf] < 1e-9)
        assert np.all((lower - 1e-6 <= image) & (image <= upper + 1e-6))


@pytest.mark.parametrize("first", range(0, 120, 30))
@pytest.mark.slow
def test_small_programs_end_as_highs_says(first):
    seen = set()
    for seed in range(first, first + 30):
        program = small(seed)
        with warnings.catch_warnings(action="ignore", category=ba.ConvergenceWarning):
            result = ba.solve_qp(*program)
            other = ba.solve_qp(*disguised(program, "all", seed)[0])
        expected = oracle.status(*program)
        assert (seed, result.solution.status) == (seed, expected)
        # An offset's rounding can take the last feasible point away.
        assert other.solution.status in (expected, "stalled"), seed
        if expected == "converged":
            oracle.assert_optimal(program, result)
        else:
            assert_proof(program, result)
        seen.add(expected)
    assert len(seen) == 3


@pytest.mark.parametrize("kind", DISGUISES)
@pytest.mark.parametrize("family", programs.FAMILIES)
def test_the_answer_does_not_depend_on_the_units(family, kind):
    program = family(np.random.default_rng(1), 90)
    stated, units, shift = disguised(program, kind, 2)
    result = ba.solve_qp(*stated)
    assert programs.error(program, units * result.x + shift, oracle.optimum(*program)) < 1e-5


def test_maros_meszaros_in_other_units(data):
    for seed, (name, program, constant, best) in enumerate(programs.maros_meszaros()):
        stated, units, shift = disguised(program, "all", seed)
        x = units * ba.solve_qp(*stated).x + shift
        assert programs.error(program, x, best, constant) < 1e-4, name


@pytest.mark.parametrize("kind", DISGUISES)
@pytest.mark.parametrize("family", programs.FAMILIES)
@pytest.mark.slow
def test_a_point_that_is_slightly_off_fails_the_test(family, kind):
    program = family(np.random.default_rng(1), 90)
    stated, units, _ = disguised(program, kind, 2)
    result, plan = ba.solve_qp(*stated), Plan(checked(*stated), 1e-6)
    off = result.x + 1e-4 * np.cos(np.arange(len(units))) / units
    errors = [plan.gauge(plan.scaled.inward(Point(x, result.multiplier))) for x in (result.x, off)]
    assert errors[0].error <= 1e-6 < errors[1].error


@pytest.mark.parametrize("family", programs.FAMILIES)
def test_one_huge_variable_hides_nothing_of_the_rest(family):
    P, q, A, lower, upper = program = family(np.random.default_rng(3), 90)
    P, A = sparse.block_diag([P, [[0.0]]]), sparse.block_diag([A, [[1.0]]])
    result = ba.solve_qp(P, np.r_[q, 1e6], A, np.r_[lower, 1e9], np.r_[upper, np.inf])
    assert programs.error(program, result.x[:-1], oracle.optimum(*program)) < 1e-5


@pytest.mark.parametrize("offset", [0, 1e6])
def test_a_narrow_miss_is_infeasible_and_x_misses_least(offset):
    rows = [[1, 1], [1, 0], [0, 1]], [2 * offset + 2.003, offset, offset]
    with pytest.warns(ba.ConvergenceWarning, match="infeasible"):
        result = ba.solve_qp(np.eye(2), 0, *rows, [np.inf, offset + 1, offset + 1])
    assert result.solution.certificate == pytest.approx(np.array([1, -1, -1]) / 3**0.5)
    assert result.x - offset == pytest.approx([1.001, 1.001], abs=1e-6)
    assert not result.solution.guarantee.holds


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ((None, [1, 0]), "unbounded"),
        (([[1, 1], [1, 1]], [1, 0]), "unbounded"),
        ((np.eye(2), 0, [[0, 0]], 1, 2), "infeasible"),
        ((None, [0, -1], [[1, 0], [1, 0]], [1, -np.inf], [np.inf, 0]), "infeasible"),
    ],
)
def test_bare_programs_without_a_solution(arguments, status):
    with pytest.warns(ba.ConvergenceWarning, match=status):
        assert ba.solve_qp(*arguments).solution.certificate is not None


def test_a_solution_far_away_is_not_taken_for_none():
    flat = ba.solve_qp(np.diag([1, 1e-12]), [0, -1])
    wedge = ba.solve_qp(None, [1, 0], [[0, 1], [1e-7, -1]], [1, 0])
    assert flat.x == pytest.approx([0, 1e12])
    assert wedge.x == pytest.approx([1e7, 1])


def test_a_callback_also_stops_the_search_for_a_proof():
    seen = []

    def on_a_repeat(state):
        seen.append(state.iteration)
        return seen.count(state.iteration) > 1

    assert ba.solve_qp(None, [1, 0], callback=on_a_repeat).solution.status == "stopped"
