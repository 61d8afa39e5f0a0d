"""Linear and quadratic programs."""

from blockadmm.models.qp.api import QuadraticSolution, solve_qp

__all__ = ["QuadraticSolution", "solve_qp"]
