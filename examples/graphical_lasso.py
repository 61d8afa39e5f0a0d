"""Graphical lasso with hidden variables (Chandrasekaran, Parrilo and Willsky).

The inverse covariance R of what is seen is a sparse graph S, less a low-rank L from what is hidden.
"""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
precision = np.eye(32) + 0.35 * (np.eye(32, k=1) + np.eye(32, k=-1))
precision[30:, :30] = 0.1 * random.standard_normal((2, 30))
precision[:30, 30:] = precision[30:, :30].T
C = np.cov(random.multivariate_normal(np.zeros(32), np.linalg.inv(precision), 3000)[:, :30].T)

blocks = [
    ba.Block("R", fn.LogDet() + fn.Linear(C)),
    ba.Block("S", fn.L1(0.05 * (1 - np.eye(30)))),
    ba.Block("L", fn.PSD() + fn.Linear(0.25 * np.eye(30))),
]
problem = ba.Problem(blocks, constraints=[ba.Constraint({"R": 1, "S": -1, "L": 1})])
solution = ba.solve(problem)
print(f"{solution.status}: {np.linalg.matrix_rank(solution['L'], 1e-6)} hidden variables")
