"""Low-rank representation (Liu, Lin and Yu): minimise ‖Z‖_* + 0.6·‖E‖₂,₁ with X = ZX + E.

Each row of X is a mix of the rows of its own subspace, and E takes the rows that belong to none.
"""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
X = np.vstack([random.standard_normal((10, 2)) @ random.standard_normal((2, 20)) for _ in range(3)])
X[[4, 17]] = random.standard_normal((2, 20))
X /= np.linalg.norm(X, axis=1, keepdims=True)

# A matrix acts from the left, so this is the transposed equation, with a label for each column.
columns = fn.GroupWise(fn.L1(0.6), np.arange(30))
problem = ba.Problem([ba.Block("Z", fn.NuclearNorm(), X.T), ba.Block("E", columns)], rhs=X.T)
solution = ba.solve(problem)
print(f"{solution.status}: rows {np.flatnonzero(abs(solution['E']).max(axis=0) > 0.1)} fit none")
