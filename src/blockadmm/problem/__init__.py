"""What is to be solved: blocks, their constraints and their coupling."""

from blockadmm.problem.block import Block
from blockadmm.problem.constraint import Constraint
from blockadmm.problem.coupling import Coupling, LinearCoupling
from blockadmm.problem.statement import Problem, require_problem

__all__ = ["Block", "Constraint", "Coupling", "LinearCoupling", "Problem", "require_problem"]
