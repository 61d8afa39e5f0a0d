"""A portfolio of least variance with a return of 8%, no short sales and at most 5% in one asset."""

import numpy as np

import blockadmm as ba

random = np.random.default_rng(0)
exposures = 0.1 * random.standard_normal((100, 5)) + 0.05
covariance = exposures @ exposures.T + np.diag(random.uniform(0.01, 0.09, 100))
returns = random.normal(0.05, 0.03, 100)

rows = np.vstack([np.ones(100), returns, np.eye(100)])
lower, upper = np.r_[1, 0.08, np.zeros(100)], np.r_[1, np.inf, np.full(100, 0.05)]
result = ba.solve_qp(2 * covariance, np.zeros(100), rows, lower, upper)
solution = result.solution
print(f"{solution.status}: 1% more return adds {result.multiplier[1] / 100:.1e} of variance")
