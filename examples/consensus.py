"""Consensus: a lasso whose rows lie on eight shards, each with its own copy of the model."""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
truth = random.standard_normal(40) * (random.random(40) < 0.2)
designs = random.standard_normal((8, 100, 40))
targets = designs @ truth + 0.5 * random.standard_normal((8, 100))

shards = [ba.Block(f"x{k}", fn.LeastSquares(designs[k], targets[k])) for k in range(8)]
agree = [ba.Constraint({shard.name: 1, "z": -1}) for shard in shards]
problem = ba.Problem([*shards, ba.Block("z", fn.L1(40))], constraints=agree)
solution = ba.solve(problem)
print(f"{solution.status}: {np.count_nonzero(solution['z'])} coefficients of 40 are in use")
