"""Deblurring with total variation: minimise ½‖Kx − y‖² + 0.002·‖∇x‖₁."""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op

random = np.random.default_rng(0)
rows, columns = np.ogrid[:48, :48]
truth = 0.6 * (np.hypot(rows - 20, columns - 20) < 12) + 0.4 * ((rows > 26) & (columns > 24))
blur = op.Convolution(np.ones((5, 5)) / 25, truth.shape)
y = blur(truth) + 0.01 * random.standard_normal(truth.shape)

image = ba.Block("x", fn.LeastSquares(blur, y), op.Differences(truth.shape))
problem = ba.Problem([image, ba.Block("edges", fn.L1(0.002), -1)])
solution = ba.solve(problem)
print(f"{solution.status}: error {np.std(solution['x'] - truth):.3f}, from {np.std(y - truth):.3f}")
