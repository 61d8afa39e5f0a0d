"""Least absolute deviations: minimise ‖b − Ax‖₁, a fit that outliers do not move."""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
A, truth = random.standard_normal((500, 30)), random.standard_normal(30)
b = A @ truth + 0.1 * random.standard_normal(500) + 20 * (random.random(500) < 0.1)

problem = ba.Problem([ba.Block("x", fn.Zero(), A), ba.Block("misfit", fn.L1())], rhs=b)
solution = ba.solve(problem)
print(f"{solution.status}: the largest error is {abs(solution['x'] - truth).max():.3f}")
