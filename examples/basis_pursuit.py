"""Basis pursuit: minimise ‖x‖₁ with Ax = b, which recovers a sparse x from few measurements."""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
A = random.standard_normal((100, 300))
truth = random.standard_normal(300) * (random.random(300) < 0.06)
b = A @ truth

problem = ba.Problem([ba.Block("x", fn.L1(), A)], rhs=b)
solution = ba.solve(problem)
print(f"{solution.status}: the largest error is {abs(solution['x'] - truth).max():.0e}")
