"""The two residuals that decide `converged`, relative to the size of their terms.

    primal = ‖r‖ / max(‖A_i·x_i‖, ‖rhs‖)
    dual   = max_i ‖g_i + ∇_i H − A_iᵀλ‖ / max_i max(‖g_i‖, ‖∇_i H‖, ‖A_iᵀλ‖)

Each block's terms are divided by ‖A_i‖, or by the length of each column, so units do not matter.
Where all terms vanish at the solution, a floor takes over; it does not depend on the penalty, or a
large penalty could buy convergence.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, epsilon, norm
from blockadmm._base.saved import Stateful
from blockadmm.engine.state import Measurement
from blockadmm.functions.base import into_domain
from blockadmm.problem import Block, Problem


class Update(NamedTuple):
    """A block's new value, a subgradient of its function there, and the function's value.

    `rounding` and `error` bound how far the subgradient may be from a true one, by rounding and
    by an inner solve that was cut short. A step that yields no useful subgradient gives `nearest`,
    which finds one near a wanted value.
    """

    x: Array
    subgradient: Array
    value: float
    rounding: float
    error: float = 0.0
    nearest: Callable[[Array], Array] | None = None


def ratio(part: float, whole: float) -> float:
    """part/whole, where 0/0 is 0, and anything else over 0 is as large as its terms."""
    if whole == 0:
        return float(part != 0)
    return part / whole


def floor_share(dtype: np.dtype[np.floating]) -> float:
    """The floor of a residual's denominator, as a share of the typical size of its terms."""
    return 1e-3 if dtype == np.float64 else 5e-2


class Meter(Stateful):
    """Measures the iterates of one run on one problem. `scale` is the size of the start."""

    SAVED = {"scale": "scale", "most": "_most", "slope": "_slope", "probed": "_probed"}

    def __init__(self, problem: Problem, scale: float) -> None:
        self._problem = problem
        self._rhs_norm = norm(problem.rhs)
        # A start far from the solution must not raise the floors.
        self._most = 10 * (own_scale(problem) if scale else 0.0) or math.inf
        self.scale = min(max(scale, self._rhs_norm), self._most)
        self._share, self._noise = floor_share(problem.dtype), 8 * epsilon(problem.dtype)
        self._slope, self._probed = math.inf, 0.0
        self._columns = {block.name: _column_shares(problem, block) for block in problem.blocks}
        # These blocks can grow while their terms in the constraint do not.
        self._hidden = [block for block in problem.blocks if not block.operator.spectrum.lower]
        onto = [(b, b.operator.spectrum.row_lower) for b in problem.blocks]
        self._stiffness = min(
            (b.function.traits.smoothness / least for b, least in onto if least), default=math.inf
        )

    def measure(
        self,
        updates: Mapping[str, Update],
        term_size: float,
        residual: Array,
        multiplier: Array,
        penalty: float,
    ) -> Measurement:
        """The residuals of these updates, given r, λ and the largest ‖A_i·x_i‖."""
        problem, coupling = self._problem, self._problem.coupling
        blocks = {name: update.x for name, update in updates.items()}
        reach = max([term_size, *(b.size * norm(blocks[b.name]) for b in self._hidden)])
        if not self._probed or reach > 10 * self._probed:
            self._calibrate(blocks, reach if self._probed else term_size)
        gaps, sizes, roundings = zip(
            *(self._stationarity(b, updates[b.name], blocks, multiplier) for b in problem.blocks),
            strict=True,
        )
        # With no objective at all, the penalty is the only unit that a multiplier has.
        slope = self._slope if self._slope < math.inf else penalty * self.scale
        dual_size = max(*sizes, self._share * max(norm(multiplier), slope))
        violation = norm(residual)
        primal_size = max(term_size, self._rhs_norm or self._share * self.scale)
        primal = ratio(violation, primal_size)
        if self._stiffness < math.inf:
            # An offset in the data hides r. Handed to a smooth block, r must leave it stationary.
            push = self._stiffness * max(violation - self._noise * primal_size, 0)
            primal = max(primal, min(self._share * ratio(push, dual_size), 1))
        objective = sum(update.value for update in updates.values())
        return Measurement(
            primal=primal,
            dual=ratio(max(gaps), dual_size) if math.isfinite(sum(gaps)) else math.nan,
            objective=objective + (0.0 if coupling is None else float(coupling(blocks))),
            violation=violation,
            gap=max(gaps),
            rounding=ratio(max(roundings), dual_size),
        )

    def _stationarity(
        self, block: Block, update: Update, blocks: Mapping[str, Array], multiplier: Array
    ) -> tuple[float, float, float]:
        """A block's gap, the size of its terms, and its rounding."""
        coupling = self._problem.coupling
        wanted = block.operator.adjoint(multiplier) if block.constrained else 0 * update.x
        size = norm(wanted)
        if coupling is not None and coupling.involves(block.name):
            tie = coupling.gradient(block.name, blocks)
            wanted, size = wanted - tie, max(size, norm(tie))
        subgradient = update.subgradient if update.nearest is None else update.nearest(wanted)
        gap, size = subgradient - wanted, max(size, norm(subgradient))
        if (shares := self._columns[block.name]) is not None:
            gap, size = (
                gap / shares,
                max(size, min(norm(wanted / shares), norm(subgradient / shares))),
            )
        total = norm(gap) + update.error + update.rounding
        return total / block.size, size / block.size, update.rounding / block.size

    def _calibrate(self, blocks: Mapping[str, Array], term_size: float) -> None:
        """Probe the slopes; again whenever the blocks have grown, since they may flatten out."""
        reach = term_size
        if not self._probed:
            if self._rhs_norm == 0:
                free = (norm(blocks[b.name]) for b in self._problem.blocks if not b.constrained)
                self.scale = min(max(self.scale, term_size, *free), self._most)
            reach = self.scale
        if 0 < reach < 1e100:
            self._slope, self._probed = min([self._slope, *slopes(self._problem, reach)]), reach


def _column_shares(problem: Problem, block: Block) -> Array | None:
    """Each column's length over the longest, where they differ much: each has its own units."""
    matrix, diagonal = block.operator.explicit(), block.operator.diagonal()
    if matrix is not None:
        lengths = np.sqrt(np.asarray((matrix * matrix).sum(axis=0), float))
        spread = np.repeat(lengths, math.prod(problem.shapes[block.name]) // len(lengths))
        lengths = spread.reshape(problem.shapes[block.name])
    elif diagonal is not None and diagonal.basis == "entries":
        lengths = np.sqrt(diagonal.values)
    else:
        return None
    shares = np.where(lengths > 0, lengths / (lengths.max() or 1), 1)
    return shares if shares.min() < 0.1 else None


def own_scale(problem: Problem) -> float:
    """The size that the data give to the terms of the constraint; 0 if they give none."""
    scale = norm(problem.rhs)
    for block in () if scale else problem.blocks:
        # A long step goes most of the way to the function's own minimum.
        step = 1e3 / (block.function.traits.smoothness or 1) or 1.0
        with np.errstate(all="ignore"):
            own = block.function.prox(np.zeros(problem.shapes[block.name], problem.dtype), step)
        scale = max(scale, block.size * norm(np.asarray(own)))
    return scale if scale < math.inf else 0.0


def slopes(problem: Problem, scale: float) -> list[float]:
    """How steep each term of the objective is, per unit of the constraint; flat terms left out.

    Each is probed between two points of its domain that are about `scale` apart.
    """
    random = np.random.default_rng(0)
    found, near, far, reach = [], {}, {}, 0.0
    for block in problem.blocks:
        unit = block.size
        direction = np.asarray(random.standard_normal(problem.shapes[block.name]))
        step = np.asarray(direction * (scale / unit / norm(direction)))
        a, b = (into_domain(block.function, v) for v in (np.zeros_like(step), step))
        if not norm(b - a):
            b = into_domain(block.function, np.asarray(-step))
        near[block.name], far[block.name], distance = a, b, unit * norm(b - a)
        found.append(ratio(abs(block.function(b) - block.function(a)), distance) * (distance > 0))
        reach = max(reach, distance)
    if problem.coupling is not None and reach:
        found.append(abs(problem.coupling(far) - problem.coupling(near)) / reach)
    return [slope for slope in found if 0 < slope < math.inf]
