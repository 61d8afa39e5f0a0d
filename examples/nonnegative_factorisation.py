"""Nonnegative factorisation, which is not convex: minimise ½‖WH − X‖² with W ≥ 0 and H ≥ 0."""

import numpy as np

import blockadmm as ba
from blockadmm import functions as fn

random = np.random.default_rng(0)
X = random.random((60, 4)) @ random.random((4, 40)) + 0.05 * random.random((60, 40))


class Misfit(ba.Coupling):
    def __call__(self, x):
        return np.sum((x["W"] @ x["H"] - X) ** 2) / 2

    def gradient(self, name, x):
        misfit = x["W"] @ x["H"] - X
        return misfit @ x["H"].T if name == "W" else x["W"].T @ misfit

    def smoothness(self, name, other):
        return 1e5  # A generous bound costs nothing: the default measures the curvature.


start = {"W": random.random((60, 4)), "H": random.random((4, 40))}
blocks = [ba.Block(name, fn.NonNegative(), shape=x.shape) for name, x in start.items()]
solution = ba.solve(ba.Problem(blocks, None, coupling=Misfit()), start=start)
print(f"{solution.status}: the misfit is {np.std(solution['W'] @ solution['H'] - X):.3f}")
