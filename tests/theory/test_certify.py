import math

import numpy as np
import pytest
from problems import counterexample, video

import blockadmm as ba
from benchmarks.papers import liu_problems
from blockadmm import functions as fn
from blockadmm import operators as op

RANDOM = np.random.default_rng(0)
DATA = RANDOM.standard_normal((6, 4))


def three(last, operator=None, first=None, second=None, **options):
    blocks = [
        ba.Block("L", first or fn.NuclearNorm()),
        ba.Block("S", second or fn.L1(0.4)),
        ba.Block("E", last, operator),
    ]
    return ba.Problem(blocks, DATA, **options)


def covering(problem, method, **options):
    guarantee = ba.certify(problem, method, **options)
    return guarantee.theorem if guarantee.holds else None


@pytest.mark.parametrize(
    ("last", "operator"),
    [
        (fn.SquaredNorm(10), None),
        (fn.SquaredNorm(0.1, center=DATA), -1),
        (fn.SquaredNorm(3, center=2), -7.5),
        (fn.LeastSquares(2.0, DATA), op.DCT()),
        (fn.SquaredNorm(1), -2 * np.eye(6)),
        (fn.Composite(fn.SquaredNorm(1), op.DCT()), 3),
    ],
)
@pytest.mark.parametrize("penalty", [1e-6, 1e6, ba.AdaptivePenalty()])
def test_lins_form_is_recognised_however_it_is_written(last, operator, penalty):
    assert covering(three(last, operator), ba.ADMM(penalty)) == "T3"


@pytest.mark.parametrize(
    ("sigma", "smoothness", "etas", "expected"),
    [
        (2, 1, (4, 4), [(0, math.inf)]),
        (1, 0.5, (3, 5), [(0, math.inf)]),
        (3, 2, (4, 8), [(0, math.inf)]),
        (1, 1, (3, 4), [(0, 0.5), (0.7321, math.inf)]),
    ],
)
def test_table_1_of_lin(sigma, smoothness, etas, expected):
    np.testing.assert_allclose(ba.lin_penalties(sigma, smoothness, etas), expected, atol=1e-4)


@pytest.mark.parametrize("smoothness", [1.0, 1.5, 1.8, 1.95, 4.0])
def test_the_closed_form_is_the_union_over_all_etas(smoothness):
    def inside(intervals):
        return np.any([(low < betas) & (betas < high) for low, high in intervals], axis=0)

    betas, etas = np.linspace(0.0123, 7, 200), 2 + np.geomspace(1e-3, 1e3, 3000)
    searched = inside([i for eta in etas for i in ba.lin_penalties(1, smoothness, (eta, eta))])
    np.testing.assert_array_equal(inside(ba.lin_penalties(1, smoothness)), searched)


@pytest.mark.parametrize(
    ("problem", "method", "theorem", "interval"),
    [
        (counterexample(fn.SquaredNorm(0.1)), ba.ADMM(), "T2", (0, 0.0074074)),
        (video(fn.Bridge(0.1)), ba.ADMM(dual_step=0.8), "T5", (1.25, math.inf)),
        (video(fn.Bridge(0.1)), ba.ADMM(), "T5", (1, math.inf)),
        (video(fn.Bridge(0.1)), ba.ADMM(dual_step=1.6), "T5", (10.8248, math.inf)),
        (three(fn.SquaredNorm(8), 2, second=fn.Bridge()), ba.ADMM(), "T5", (2, math.inf)),
        (three(fn.SquaredNorm(2)), ba.ADMM(bregman=ba.Euclidean(3)), "T6", (4 * 34 / 3, math.inf)),
        (*liu_problems.completion(2, 0.5, 0, size=9)[:2], "T7", (10.1168, math.inf)),
    ],
)
def test_published_thresholds(problem, method, theorem, interval):
    (found,) = ba.certify(problem, method, theorem=theorem).penalties
    assert found == pytest.approx(interval, rel=1e-5)


def test_jias_bound_needs_only_the_images():
    wide = RANDOM.standard_normal((3, 7))

    def problem(operator):
        function = fn.Composite(fn.SquaredNorm(6), wide, fn.NonNegative())
        return ba.Problem([ba.Block(n, function, operator) for n in "abcd"], 1.0)

    (found,) = ba.certify(problem(2 * wide[:2]), ba.ADMM(0.1)).penalties
    assert found == pytest.approx((0, 2 * 6 / (5 * 4)))
    assert covering(problem(np.ones((2, 7))), ba.ADMM(1e-9)) is None


class Plain:
    """ℓ1, from a user who declares nothing."""

    def __call__(self, x):
        return np.abs(x).sum()

    def prox(self, v, step):
        return np.sign(v) * np.maximum(np.abs(v) - step, 0)


class Declared(Plain, fn.Function):
    traits = fn.Traits(convex=True, coercive=True)


def test_a_users_function_gets_the_guarantees_that_its_traits_earn():
    assert covering(three(fn.SquaredNorm(), second=Declared()), ba.ADMM()) == "T3"
    unknown = three(fn.SquaredNorm(), second=Plain())
    for method in (ba.ADMM(1e3), ba.JacobiADMM(), ba.ProjectedADMM()):
        assert covering(unknown, method) is None
        assert "declare it in its traits" in str(ba.certify(unknown, method))
    best = ba.solve(three(fn.SquaredNorm(), second=fn.L1())).objective
    assert ba.solve(unknown).objective == pytest.approx(best, rel=1e-5)


TIE = ba.LinearCoupling(fn.SquaredNorm(), {"L": 1, "S": 1})
WANG = {"L": ba.Euclidean(0, 1), "S": ba.Euclidean(0, 1), "E": ba.Euclidean(1, 1)}


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        (counterexample(), ba.ADMM()),
        (counterexample(fn.SquaredNorm(0.1)), ba.ADMM(0.0075)),
        (three(fn.SquaredNorm()), ba.ADMM(order=("E", "L", "S"))),
        (three(fn.SquaredNorm()), ba.ADMM(order="random")),
        (three(fn.SquaredNorm()), ba.ADMM(0.1, dual_step=0.9)),
        (three(fn.SquaredNorm()), ba.ADMM(1e3, dual_step=1.62)),
        (three(fn.SquaredNorm()), ba.ADMM(ba.GrowingPenalty(1.0))),
        (three(fn.SquaredNorm()), ba.ADMM(bregman=ba.Linearized())),
        (three(fn.SquaredNorm()), ba.PALM()),
        (three(fn.SquaredNorm(), coupling=TIE), ba.ADMM()),
        (three(fn.SquaredNorm(), coupling=TIE), ba.JacobiADMM()),
        (three(fn.SquaredNorm(), first=fn.NonNegative()), ba.ADMM(0.1)),
        (three(fn.SquaredNorm(), np.ones((6, 6))), ba.ADMM()),
        (three(fn.L1()), ba.ADMM(1e3)),
        (three(fn.SquaredNorm(), second=fn.Bridge()), ba.ADMM(1.0)),
        (three(fn.SquaredNorm(), second=fn.Bridge()), ba.ADMM(2.0, order=("S", "L", "E"))),
        (three(fn.SquaredNorm(), second=fn.Bridge()), ba.ADMM(ba.AdaptivePenalty(9.0))),
        (three(fn.SquaredNorm(), second=fn.Bridge()), ba.ProjectedADMM()),
        (three(fn.SquaredNorm(), second=fn.Bridge()), ba.ADMM(1e6, bregman=WANG)),
        (three(fn.SquaredNorm(), second=fn.L0()), ba.ADMM(1e3, bregman=ba.Euclidean())),
        (
            three(fn.SquaredNorm()),
            ba.ADMM(1e3, bregman={"L": ba.Euclidean(), "S": ba.KullbackLeibler()}),
        ),
    ],
)
def test_it_never_claims_too_much(problem, method):
    guarantee = ba.certify(problem, method)
    assert not guarantee.holds
    assert str(guarantee).startswith("No theorem holds. The nearest is T")
    assert "[no]" in str(guarantee)


def test_an_entropic_distance_is_covered_on_a_box_away_from_zero():
    method = ba.ADMM(5.0, bregman={"L": ba.Euclidean(), "S": ba.KullbackLeibler()})
    assert covering(three(fn.SquaredNorm(), second=fn.Box(0.1, 2)), method) == "T6"
    assert covering(three(fn.SquaredNorm(), second=fn.Box(0, 2)), method) is None


@pytest.mark.parametrize(
    "penalty",
    [fn.Fraction(1.5), fn.SCAD(1), fn.MCP(1), fn.HardThreshold(1.3), fn.L0(1.5)],
    ids=repr,
)
def test_a_bounded_penalty_fails_until_it_is_tested(penalty):
    problem, method = video(penalty), ba.ADMM(1.3, dual_step=0.8)
    start = ba.yang_start(problem)
    assert "not tested" in str(ba.certify(problem, method))
    assert covering(problem, method, start=start) == "T5"
    assert covering(video(penalty.with_weight(0.01)), method, start=start) is None


def test_the_text_says_why_and_what_to_change():
    problem = video(fn.Bridge(0.1))
    good, bad = (str(ba.certify(problem, ba.ADMM(b, dual_step=0.8))) for b in (2.0, 1.0))
    for part in ("T5 (Yang, Pong and Chen", "ℓ⁺ = 1", "Penalties: above 1.25", "stationary point"):
        assert part in good
    assert "[no]" not in good
    assert "Use a fixed penalty above 1.25." in bad
    assert "Promise" not in bad
    assert "ProjectedADMM" in str(ba.certify(counterexample(), ba.ADMM()))
