"""blockadmm as a solver of other modelling tools. They need the `cvxpy` extra."""

from blockadmm._base.extras import require_extra

require_extra("cvxpy", "blockadmm.bridges", "cvxpy")

from blockadmm.bridges.cvxpy_solver import CvxpySolver

__all__ = ["CvxpySolver"]
