"""Model predictive control: steer x ← Ax + Bu to rest in 40 steps, with bounds on x and u."""

import numpy as np
import scipy.sparse

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
A = 0.98 * np.linalg.qr(random.standard_normal((8, 8)))[0]
B, first = 0.3 * random.standard_normal((8, 3)), random.uniform(-1.5, 1.5, 8)
steps = scipy.sparse.eye_array(320) - scipy.sparse.kron(np.eye(40, k=-1), A, "csr")
inputs = scipy.sparse.kron(np.eye(40), -B, "csr")

blocks = [
    ba.Block("x", fn.Box(-3, 3) + fn.SquaredNorm(2)),
    ba.Block("u", fn.Box(-0.5, 0.5) + fn.SquaredNorm(0.2)),
]
dynamics = ba.Constraint({"x": steps, "u": inputs}, np.r_[A @ first, np.zeros(312)])
problem = ba.Problem(blocks, constraints=[dynamics])
solution = ba.solve(problem)
print(f"{solution.status}: apply {solution['u'][:3].round(2)} now")
