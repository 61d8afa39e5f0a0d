"""On random problems inside each theorem's range, the run converges and the potential falls."""

import dataclasses

import numpy as np
import pytest

import blockadmm as ba
from blockadmm import functions as fn

pytestmark = pytest.mark.slow

ROWS = 6
NONCONVEX = [fn.Bridge(0.3), fn.LogSum(0.3, 4), fn.Bridge(0.2, p=0.2)]


class Draw:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def vector(self, size=ROWS):
        return self.random.standard_normal(size)

    def matrix(self, columns, rows=ROWS):
        """Of full rank, with singular values in [1, 1.5]."""
        u, sigma, vt = np.linalg.svd(self.vector((rows, columns)), full_matrices=False)
        return u * self.random.uniform(1, 1.5, len(sigma)) @ vt

    def convex(self):
        return self.pick(fn.L1(0.3), fn.L2(0.5), fn.Box(-1, 1), fn.Huber(1, 0.3), fn.LInf(0.5))

    def sign(self):
        return self.pick(-1, 1) * self.random.uniform(0.5, 2)

    def quadratic(self):
        return fn.SquaredNorm(self.random.uniform(0.5, 2), center=self.vector())

    def problem(self, *parts, **options):
        blocks = [ba.Block("xyzuvw"[i], *part) for i, part in enumerate(parts)]
        return ba.Problem(blocks, self.vector(), **options)


def t1(d):
    problem = d.problem((d.convex(), d.matrix(3)), (fn.L1(0.5), d.sign()))
    return problem, ba.ADMM(dual_step=d.random.uniform(0.5, 1.6))


def t2(d):
    parts = []
    for _ in range(d.pick(3, 4)):
        inner = d.matrix(5, rows=3)
        parts.append((fn.LeastSquares(inner, d.vector(3), 2), d.matrix(3) @ inner))
    return d.problem(*parts), ba.ADMM()


def t3(d):
    return d.problem(
        (d.convex(), d.matrix(3)), (d.convex(), d.sign()), (d.quadratic(), d.sign())
    ), ba.ADMM()


def t4(d):
    last = fn.LeastSquares(d.matrix(ROWS, rows=9), d.vector(9))
    return d.problem((d.convex(), d.matrix(2)), (d.convex(), d.sign()), (last, d.sign())), ba.ADMM()


def t5(d):
    last = fn.LeastSquares(d.matrix(ROWS, rows=d.pick(4, 8)), 1.0)
    problem = d.problem((d.convex(), d.matrix(3)), (d.pick(*NONCONVEX), d.sign()), (last, d.sign()))
    return problem, ba.ADMM(dual_step=d.pick(0.5, 0.8, 1.0, 1.3))


def t6(d):
    last = d.pick(fn.SquaredNorm(1.5, center=1), fn.Huber(1, 0.5))
    parts = (
        (d.pick(*NONCONVEX), d.matrix(8)),
        (d.pick(*NONCONVEX), d.sign()),
        (d.convex(), d.sign()),
    )
    bregman = dict.fromkeys("yzu", ba.Euclidean(0.7)) | {"x": ba.Linearized()}
    return d.problem(*parts, (last, d.matrix(d.pick(ROWS, 8)))), ba.ADMM(bregman=bregman)


def t7(d):
    parts = (
        (d.pick(*NONCONVEX), d.sign()),
        (d.convex(), d.sign()),
        (d.pick(d.quadratic(), fn.Huber()), 1),
    )
    tie = ba.LinearCoupling(fn.SquaredNorm(0.5), {"y": 1, "z": -1})
    return d.problem(*parts, coupling=tie), ba.ADMM(order=tuple(d.pick("xzyz", "yzxz")))


def t7_proximal(d):
    parts = (d.pick(*NONCONVEX), d.pick(0, 1)), (d.convex(), d.sign()), (d.quadratic(), 1)
    tie = ba.LinearCoupling(fn.SquaredNorm(0.5), {"x": 1, "z": -1})
    method = ba.ADMM(order=tuple(d.pick("xzyz", "yzxz")), bregman={"x": ba.Euclidean(0, 0.5)})
    return d.problem(*parts, coupling=tie), method


def t8(d):
    parts = [(d.convex(), d.matrix(3)) for _ in range(3)]
    return d.problem(*parts, (d.quadratic(), 1)), ba.JacobiADMM(
        dual_step=d.random.uniform(0.5, 1.5)
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("make", [t1, t2, t3, t4, t5, t6, t7, t7_proximal, t8])
def test_inside_the_range(make, seed):
    draw, theorem = Draw(seed), make.__name__[:2].upper()
    problem, method = make(draw)
    low, high = draw.pick(*ba.certify(problem, method, theorem=theorem).penalties)
    penalty = 1.02 * low or (0.98 * high if high < np.inf else draw.random.uniform(0.2, 3))
    method = dataclasses.replace(method, penalty=penalty)
    guarantee = ba.certify(problem, method, theorem=theorem)
    assert guarantee.holds
    record = {"potential": guarantee.potential} if guarantee.potential else None
    solution = ba.solve(problem, method, tol=1e-4, max_iter=30_000, record=record)
    assert solution.status == "converged"
    assert (record is not None) == (theorem in ("T5", "T6", "T7"))
    if record:
        assert np.diff(solution.history.potential).max() < 1e-9
