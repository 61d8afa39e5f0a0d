"""Tensor robust PCA: the nuclear norms of the three unfoldings, plus ‖S‖₁, with L + S = X."""

import numpy as np
import scipy.sparse

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
truth = np.einsum("ir,jr,kr->ijk", *random.standard_normal((3, 10, 1)))
X = truth + 5 * (random.random(truth.shape) < 0.04)

blocks, constraints = [ba.Block("S", fn.L1(0.45), shape=1000)], []
for axis in range(3):
    # The matrix that puts the entries of an unfolding back in the tensor's order.
    order = np.arange(1000).reshape(X.shape).swapaxes(0, axis).ravel()
    folding = scipy.sparse.eye_array(1000, format="csc")[:, order]
    blocks.append(ba.Block(f"L{axis}", fn.NuclearNorm(), shape=(10, 100)))
    constraints.append(ba.Constraint({f"L{axis}": folding, "S": 1}, X.ravel()))
problem = ba.Problem(blocks, constraints=constraints)
solution = ba.solve(problem)
print(f"{solution.status}: off by {abs(solution['L0'].reshape(X.shape) - truth).max():.0e} at most")
