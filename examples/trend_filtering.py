"""Trend filtering: minimise ½‖x − y‖² + 50·‖D²x‖₁, a fit by a few straight pieces."""

import numpy as np
import scipy.sparse

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
truth = np.interp(np.arange(1000), [0, 200, 450, 700, 999], [0, 8, 3, 4, -5])
y = truth + random.standard_normal(1000)
D2 = scipy.sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(998, 1000))

problem = ba.Problem([ba.Block("x", fn.SquaredNorm(1, y), D2), ba.Block("bends", fn.L1(50), -1)])
solution = ba.solve(problem)
print(f"{solution.status}: {np.count_nonzero(solution['bends'])} bends")
