"""A support vector machine: minimise ½‖w‖² + Σ max(1 − label·(Xw + b), 0)."""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
labels = random.choice([-1, 1], 500)
X = random.standard_normal((500, 20)) + 0.3 * labels[:, None]

blocks = [
    ba.Block("w", fn.SquaredNorm()),
    ba.Block("b", fn.Zero()),
    ba.Block("score", fn.Hinge(labels)),
]
problem = ba.Problem(blocks, constraints=[ba.Constraint({"w": X, "b": np.ones(500), "score": -1})])
solution = ba.solve(problem)
print(f"{solution.status}: {np.mean(np.sign(solution['score']) == labels):.0%} are classed rightly")
