"""Compressive PCP: the parts are seen only through linear measurements A(L + S)."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Array, Shape, inner, is_double, norm
from blockadmm.engine.state import State
from blockadmm.engine.status import Status
from blockadmm.functions.penalties import L1
from blockadmm.functions.quadratic import SquaredNorm
from blockadmm.functions.spectral import NuclearNorm, rank_cutoff
from blockadmm.linalg.lapack import singular_values, svd
from blockadmm.models.pca.gap import Bracket, Gap, GapTerms
from blockadmm.models.pca.result import Decomposition, signed
from blockadmm.operators.base import Operator
from blockadmm.operators.composition import Adjoint
from blockadmm.operators.matrix import as_operator
from blockadmm.operators.normal import NormalEquations
from blockadmm.problem import Block, Problem
from blockadmm.solver.solution import Solution
from blockadmm.solver.solve import solve


def compressive_pcp(
    measurements: Any,
    given: Any,
    shape: Shape | None,
    weight: float | None,
    noise: float,
    tol: float | None,
    run: dict[str, Any],
) -> Decomposition:
    """Solve A·L + A·S + E = X on the general engine. `run` holds further arguments of `solve`."""
    data = checks.finite_numbers("X", measurements)
    if shape is not None:
        shape = tuple(checks.count("shape", n) for n in np.atleast_1d(shape))
    operator = as_operator(given, shape)
    try:
        found = operator.input_shape(data.shape)
    except ValueError as error:
        raise ValueError(f"operator does not fit X: {error}") from None
    if len(found) != 2 or shape not in (None, found):
        raise ValueError(
            f"operator acts on shape {found}. To measure a flattened matrix, pass its"
            " shape=(rows, columns), whose product is the operator's number of columns."
        )
    weight = weight or 1 / math.sqrt(max(found))
    # The spectral norm of Aᴴ·noise, from the size of its entries.
    probe = operator.adjoint(np.random.default_rng(0).standard_normal(data.shape))
    give = noise * sum(map(math.sqrt, found)) * norm(probe) / math.sqrt(probe.size)
    blocks = [Block("L", NuclearNorm(1.0), operator), Block("S", L1(weight), operator)]
    if give:
        blocks.append(Block("E", SquaredNorm(1 / give)))
    level = 1e-5 if tol is None and is_double(data.dtype) else tol
    solution = solve(problem := Problem(blocks, data.copy()), tol=level, **run)
    _, sigma, vt = svd(solution["L"])
    keep = sigma > rank_cutoff(sigma, found)
    terms = functools.partial(_terms, operator, problem.rhs, weight, give)
    gap = Gap(terms(solution), functools.partial(_continued, problem, solution, terms))
    return Decomposition(
        solution["L"], solution["S"], sigma[keep], signed(vt[keep]), noise, solution, _gap=gap
    )


def _terms(
    operator: Operator, data: Array, weight: float, give: float, point: Solution | State
) -> GapTerms:
    low, multiplier = point["L"], point.multiplier
    upper = float(singular_values(low).sum()) + _rest_cost(
        operator, data, low, point["S"], weight, give
    )
    dual, noise = operator.adjoint(multiplier), give * inner(multiplier, multiplier) / 2
    return GapTerms(upper, inner(multiplier, data), noise, float(np.abs(dual).max()) / weight, dual)


def _continued(
    problem: Problem,
    start: Solution,
    terms: Callable[[Solution | State], GapTerms],
    bracket: Bracket,
) -> Status | None:
    if not math.isclose(terms(start).upper, bracket.first.upper, rel_tol=1e-12):
        return None
    return solve(problem, start=start, stop=bracket.watching(terms)).status


def _rest_cost(
    operator: Operator, data: Array, low: Array, sparse: Array, weight: float, give: float
) -> float:
    """The cost of all but L at a feasible point: the misfit goes to E, or else to S."""
    misfit = data - operator(low + sparse)
    if give:
        return L1(weight)(sparse) + inner(misfit, misfit) / (2 * give)
    repair = operator.adjoint(NormalEquations([Adjoint(operator)]).solve((1.0,), misfit))
    return L1(weight)(sparse + repair)
