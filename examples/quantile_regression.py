"""Quantile regression: the plane under which 90% of the data lie."""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
A = np.c_[np.ones(500), random.random((500, 9))]
b = A @ random.standard_normal(10) + (1 + A[:, 1]) * random.standard_normal(500)

problem = ba.Problem([ba.Block("x", fn.Zero(), A), ba.Block("misfit", fn.Quantile(0.9))], rhs=b)
solution = ba.solve(problem)
print(f"{solution.status}: {np.mean(solution['misfit'] <= 0):.0%} lie on or under the fit")
