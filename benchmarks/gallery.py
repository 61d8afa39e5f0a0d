"""The convex models of `examples/`, against the same in cvxpy with SCS."""

import contextlib
import functools
import io
from pathlib import Path
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import scipy.sparse

from benchmarks.measure import Row, timed

FOLDER = Path(__file__).parents[1] / "examples"


@functools.cache
def _compiled(name):
    return compile((FOLDER / f"{name}.py").read_text(encoding="utf-8"), name, "exec")


def example(name):
    """Run one, and return its variables."""
    variables = {}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(_compiled(name), variables)
    return SimpleNamespace(**variables)


# Each gives cvxpy's objective and constraints for the data of an example.


def least_absolute_deviations(e):
    return cp.norm1(e.b - e.A @ cp.Variable(30)), []


def quantile_regression(e):
    misfit = e.b - e.A @ cp.Variable(10)
    return cp.norm1(misfit) / 2 + 0.4 * cp.sum(misfit), []


def basis_pursuit(e):
    x = cp.Variable(300)
    return cp.norm1(x), [e.A @ x == e.b]


def trend_filtering(e):
    x = cp.Variable(1000)
    return cp.sum_squares(x - e.y) / 2 + 50 * cp.norm1(e.D2 @ x), []


def deblurring(e):
    size = len(e.y)
    ring = sum(np.roll(np.eye(size), k, axis=0) for k in range(-2, 3)) / 5
    blur, x = scipy.sparse.kron(ring, ring, "csr"), cp.Variable(e.y.shape)
    edges = cp.sum(cp.abs(cp.diff(x, axis=0))) + cp.sum(cp.abs(cp.diff(x, axis=1)))
    return cp.sum_squares(blur @ cp.vec(x, "C") - e.y.ravel()) / 2 + 0.002 * edges, []


def graphical_lasso(e):
    S, L = cp.Variable((30, 30), symmetric=True), cp.Variable((30, 30), PSD=True)
    links = cp.sum(cp.abs(cp.multiply(1 - np.eye(30), S)))
    return cp.trace(e.C @ (S - L)) - cp.log_det(S - L) + 0.05 * links + 0.25 * cp.trace(L), []


def support_vector_machine(e):
    w, b = cp.Variable(20), cp.Variable()
    return cp.sum_squares(w) / 2 + cp.sum(cp.pos(1 - cp.multiply(e.labels, e.X @ w + b))), []


def portfolio(e):
    x = cp.Variable(100)
    limits = [cp.sum(x) == 1, e.returns @ x >= 0.08, x >= 0, x <= 0.05]
    return cp.quad_form(x, e.covariance, assume_PSD=True), limits


def predictive_control(e):
    x, u = cp.Variable((8, 41)), cp.Variable((3, 40))
    limits = [x[:, 0] == e.first, x[:, 1:] == e.A @ x[:, :-1] + e.B @ u]
    limits += [x[:, 1:] <= 3, x[:, 1:] >= -3, u <= 0.5, u >= -0.5]
    return cp.sum_squares(x[:, 1:]) + 0.1 * cp.sum_squares(u), limits


def consensus(e):
    x = cp.Variable(40)
    return cp.sum_squares(np.vstack(e.designs) @ x - e.targets.ravel()) / 2 + 40 * cp.norm1(x), []


def low_rank_representation(e):
    Z = cp.Variable((30, 30))
    return cp.normNuc(Z) + 0.6 * cp.sum(cp.norm(e.X - Z @ e.X, axis=1)), []


def tensor_pca(e):
    L, index = cp.Variable(1000), np.arange(1000).reshape(e.X.shape)
    unfoldings = (cp.reshape(L[index.swapaxes(0, k).ravel()], (10, 100), "C") for k in range(3))
    return sum(map(cp.normNuc, unfoldings)) + 0.45 * cp.norm1(e.X.ravel() - L), []


def dynamic_mri(e):
    L, S = (cp.Variable(e.y.shape, complex=True) for _ in "LS")
    spectra = np.fft.fft(np.eye(32), norm="ortho") @ (L + S)
    return cp.normNuc(L) + 0.3 * cp.sum(cp.abs(S)), [spectra[e.mask] == e.y[e.mask]]


PEERS = {
    model.__name__: model
    for model in (
        *(least_absolute_deviations, quantile_regression, basis_pursuit, trend_filtering),
        *(deblurring, graphical_lasso, support_vector_machine, portfolio, predictive_control),
        *(consensus, low_rank_representation, tensor_pca, dynamic_mri),
    )
}


def minimum(name, data, eps):
    """What cvxpy with SCS finds at this tolerance."""
    cost, limits = PEERS[name](data)
    return cp.Problem(cp.Minimize(cost), limits).solve("SCS", eps=eps)


def gallery():
    """Our time is that of the whole script. SCS gets the loosest tolerance that is as exact."""
    for name in PEERS:
        ours, data = timed(functools.partial(example, name), 7)
        best = minimum(name, data, 1e-9)
        error = abs(data.solution.objective / best - 1)
        # Digits past our own tolerance are luck, and SCS is not asked for them.
        for eps in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8):
            if abs(minimum(name, data, eps) / best - 1) <= max(error, 1e-6):
                break
        peer, _ = timed(functools.partial(minimum, name, data, eps), 3, warm=False)
        yield Row(
            name.replace("_", " "),
            f"{1e3 * ours:.0f} ms, {data.solution.iterations} iterations, off by {error:.0e}",
            f"cvxpy with SCS at {eps:.0e}: {1e3 * peer:.0f} ms",
            f"{peer / ours:.1f}× faster",
            "1×",
            peer >= ours and data.solution.status == "converged",
        )
