"""Linear and quadratic programs, each as (P, q, A, lower, upper), for benchmarks and tests."""

import csv

import numpy as np
from scipy import io, sparse

from benchmarks.data import real

eye = sparse.eye_array


def maros_meszaros():
    """Each program's name, its data, the constant of its objective, and its optimum."""
    with real("qp", "optima.csv").open() as listing:
        optima = {row["name"]: float(row["optimum"]) for row in csv.DictReader(listing)}
    for name, optimum in optima.items():
        stored = io.loadmat(real("qp", f"{name}.mat"))
        P, A = (sparse.csc_matrix(stored[key], dtype=float) for key in "PA")
        q, lower, upper = (stored[key].ravel().astype(float) for key in "qlu")
        lower, upper = (np.where(abs(b) < 1e19, b, np.copysign(np.inf, b)) for b in (lower, upper))
        yield name, (P, q, A, lower, upper), float(stored["r"].item()), optimum


def error(program, x, optimum, constant=0.0):
    """The larger of the relative violation and the relative distance from the optimum."""
    P, q, A, lower, upper = program
    image = A @ x
    violation = np.maximum(lower - image, image - upper).max() / max(1, abs(image).max())
    value = x @ (P @ x) / 2 + q @ x + constant
    return max(violation, abs(value - optimum) / max(1, abs(optimum)))


def _scattered(random, rows, columns, density):
    normal = random.standard_normal((rows, columns))
    return sparse.csr_array(normal * (random.random(normal.shape) < density))


def portfolio(random, n):
    """Long only, with a factor model of risk."""
    k = n // 20 + 1
    A = sparse.block_array(
        [[_scattered(random, k, n, 0.5), -eye(k)], [np.ones((1, n)), None], [eye(n), None]]
    )
    P = sparse.diags_array(np.r_[random.random(n) * k**0.5, np.ones(k)])
    q, fixed = np.r_[-random.standard_normal(n), np.zeros(k)], np.r_[np.zeros(k), 1]
    return P, q, A, np.r_[fixed, np.zeros(n)], np.r_[fixed, np.ones(n)]


def svm(random, m):
    """A linear classifier with the hinge loss."""
    n = m // 40 + 3
    X = _scattered(random, m, n, 0.3)
    labels = np.sign(X @ random.standard_normal(n) + random.standard_normal(m))
    A = sparse.block_array([[sparse.diags_array(labels) @ X, eye(m)], [None, eye(m)]])
    weights = np.r_[np.ones(n), np.zeros(m)]
    lower = np.r_[np.ones(m), np.zeros(m)]
    return sparse.diags_array(weights), 1 - weights, A, lower, np.full(2 * m, np.inf)


def lasso(random, m):
    """With variables for the magnitudes and for the misfit."""
    n = m // 10 + 3
    X = _scattered(random, m, n, 0.2)
    b = X @ random.standard_normal(n) + random.standard_normal(m)
    A = sparse.block_array([[X, None, -eye(m)], [eye(n), eye(n), None], [-eye(n), eye(n), None]])
    q = np.r_[np.zeros(n), np.full(n, 0.2 * abs(X.T @ b).max()), np.zeros(m)]
    P = sparse.diags_array(np.r_[np.zeros(2 * n), np.ones(m)])
    return P, q, A, np.r_[b, np.zeros(2 * n)], np.r_[b, np.full(2 * n, np.inf)]


def control(random, size):
    """Model predictive control with bounded inputs, over 20 steps."""
    states, steps = size // 30 + 3, 20
    dynamics = np.eye(states) + 0.1 * random.standard_normal((states, states))
    dynamics /= abs(np.linalg.eigvals(dynamics)).max()
    inputs = sparse.kron(eye(steps), random.standard_normal((states, states // 2)))
    n, k = inputs.shape
    A = sparse.block_array(
        [[eye(n) - sparse.kron(eye(steps, k=-1), dynamics), -inputs], [None, eye(k)]]
    )
    first = np.r_[3 * random.standard_normal(states), np.zeros(n - states)]
    P, limit = sparse.diags_array(np.r_[np.ones(n), np.full(k, 0.1)]), np.full(k, 0.2)
    return P, np.zeros(n + k), A, np.r_[first, -limit], np.r_[first, limit]


def degenerate(random, n):
    """A linear program with dependent rows, and with neither x nor the multiplier unique."""
    A = _scattered(random, n // 3, n, min(15 / n, 1))
    A = sparse.vstack([A, A[:3] + A[3:6]])
    x = random.random(n) * (random.random(n) < 0.15)
    prices = random.random(n) * (x == 0) * (random.random(n) < 0.5)
    q, b = A.T @ random.standard_normal(A.shape[0]) + prices, A @ x
    bounds = np.r_[b, np.zeros(n)], np.r_[b, np.full(n, np.inf)]
    return sparse.csr_array((n, n)), q, sparse.vstack([A, eye(n)]), *bounds


def dense(random, m):
    """Full matrices, with twice as many rows as variables."""
    n = m // 2
    root, A = random.standard_normal((n, n)), random.standard_normal((m, n))
    return root @ root.T / n, random.standard_normal(n), A, -random.random(m), random.random(m)


FAMILIES = (portfolio, svm, lasso, control, degenerate, dense)
