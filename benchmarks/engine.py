"""The general engine with no settings, against cvxpy."""

import itertools
import warnings
from functools import partial
from unittest import mock

import cvxpy as cp
import numpy as np

import blockadmm as ba
from benchmarks.data import planted
from benchmarks.measure import Row, timed
from benchmarks.random_convex import random_convex
from benchmarks.statuses import Price
from blockadmm import functions as fn
from blockadmm.engine.methods.packed import stepper


def stable_pcp():
    data = np.add(*planted(100, 100, 5)) + 0.01 * np.random.default_rng(1).standard_normal(
        (100, 100)
    )

    def objective(low, sparse):
        misfit = data - low - sparse
        return np.linalg.norm(low, "nuc") + 0.1 * np.abs(sparse).sum() + 5 * np.sum(misfit**2)

    def with_blockadmm():
        functions = {"L": fn.NuclearNorm(1.0), "S": fn.L1(0.1), "E": fn.SquaredNorm(10.0)}
        solution = ba.solve(ba.Problem([ba.Block(*pair) for pair in functions.items()], data))
        return solution["L"], solution["S"]

    def with_scs():
        low, sparse = cp.Variable(data.shape), cp.Variable(data.shape)
        cost = (
            cp.normNuc(low) + 0.1 * cp.sum(cp.abs(sparse)) + 5 * cp.sum_squares(data - low - sparse)
        )
        cp.Problem(cp.Minimize(cost)).solve("SCS")
        return low.value, sparse.value

    (ours, found), (peer, theirs) = timed(with_blockadmm, 7), timed(with_scs, 3)
    mine, other = objective(*found), objective(*theirs)
    yield Row(
        "Stable PCP 100 × 100 as a general `Problem`",
        f"{ours:.3f} s, objective {mine:.4f}",
        f"cvxpy with SCS {peer:.2f} s, objective {other:.4f}",
        f"{peer / ours:.0f}× faster",
        "10×, objective no higher",
        peer / ours >= 10 and mine <= other * (1 + 1e-7),
    )


def convex():
    counts, errors = [], []
    for problem, minimum in map(random_convex, range(100)):
        with warnings.catch_warnings(action="ignore"):
            solution = ba.solve(problem)
        if solution.status == "converged":
            counts.append(solution.iterations)
            errors.append(abs(solution.objective - minimum) / max(abs(minimum), 1e-2))
    yield Row(
        "100 random convex problems, 2 to 8 blocks",
        f"median {np.median(counts):.0f} iterations, at most {max(counts)}",
        "the objective of cvxpy with Clarabel",
        f"{len(counts)} converge, within {max(errors):.0e}",
        "all, within 1e-4",
        len(counts) == 100 and max(errors) <= 1e-4,
    )


def iteration():
    """A run of up to 400 iterations less a run of one, so that preparing it does not count."""
    random = np.random.default_rng(0)
    tall, wide = random.standard_normal((60, 20)), random.standard_normal((30, 60))
    data = random.standard_normal(60)
    problems = {
        "Least absolute deviations, 60 × 20": [("x", fn.Zero(), tall), ("r", fn.L1())],
        "Lasso, 30 × 60": [("x", fn.LeastSquares(wide, data[:30])), ("z", fn.L1(0.01), -1)],
        "A prox of the user's, 60 × 20": [("x", fn.Zero(), tall), ("r", Price(1 + data**2))],
    }
    methods = {"`ADMM(0.01)`": ba.ADMM(0.01), "the default": None}

    def cost(problem, method):
        def run(count):
            return ba.solve(problem, method, max_iter=count).iterations

        with warnings.catch_warnings(action="ignore"):
            (short, few), (long, many) = (timed(partial(run, n), 15) for n in (1, 400))
        return 1e6 * (long - short) / (many - few)

    for (name, blocks), (label, method) in itertools.product(problems.items(), methods.items()):
        problem = ba.Problem([ba.Block(*block) for block in blocks], abs(data))
        ours = cost(problem, method)
        with mock.patch.object(stepper, "layout_of", return_value=None):
            plain = cost(problem, method)
        yield Row(
            f"{name}: {label}",
            f"{ours:.0f} µs",
            f"the stepper in NumPy {plain:.0f} µs",
            f"{plain / ours:.1f}× faster",
            "5×",
            plain >= 5 * ours,
        )
