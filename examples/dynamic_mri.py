"""Dynamic MRI (Otazo, Candès and Sodickson): low rank plus sparse from two thirds of k-space.

A column is one frame of a line of 32 complex pixels.
"""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn
from blockadmm import operators as op

random = np.random.default_rng(0)
tissue = np.exp(1j * np.linspace(0, 3, 32)) * (1 + random.random(32))
truth = np.outer(tissue, 1 + 0.2 * np.sin(np.arange(20))) + 2j * (random.random((32, 20)) < 0.02)
mask = random.random((32, 20)) < 0.65
scan = op.Composition(op.Mask(mask), op.Fourier(axes=0))
y = scan(truth)

problem = ba.Problem(
    [ba.Block("L", fn.NuclearNorm(), scan), ba.Block("S", fn.L1(0.3), scan)], rhs=y
)
solution = ba.solve(problem)
print(f"{solution.status}: off by {abs(solution['L'] + solution['S'] - truth).max():.0e} at most")
