"""A portfolio of least variance with a return of 8%, no short sales and at most 5% in one asset."""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
exposures = 0.1 * random.standard_normal((100, 5)) + 0.05
covariance = exposures @ exposures.T + np.diag(random.uniform(0.01, 0.09, 100))
returns = random.normal(0.05, 0.03, 100)

constraints = [
    ba.Constraint({"x": np.ones(100)}, 1),
    ba.Constraint({"x": returns}, 0.08, ">="),
    ba.Constraint({"x": 1, "held": -1}),
]
blocks = [ba.Block("x", fn.Quadratic(2 * covariance)), ba.Block("held", fn.Box(0, 0.05))]
problem = ba.Problem(blocks, constraints=constraints)
solution = ba.solve(problem)
print(f"{solution.status}: 1% more return adds {solution.multipliers[1][0] / 100:.1e} of variance")
