"""The two residuals that decide `converged`, relative to the size of their terms.

    primal = ‖r‖ / max(‖A_i·x_i‖, ‖rhs‖)
    dual   = max_i ‖g_i + ∇_i H − A_iᵀλ‖ / max_i max(‖g_i‖, ‖∇_i H‖, ‖A_iᵀλ‖)

They are taken on the conditioned problem, with each block's terms divided by ‖A_i‖ or by the
length of each column. Where all terms vanish at the solution, a floor takes over; it does not
depend on the penalty, or a large penalty could buy convergence.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array, epsilon, flatten, is_double, norm
from blockadmm._base.saved import Stateful
from blockadmm.engine.scaling.units import Conditioned
from blockadmm.engine.state import Measurement
from blockadmm.engine.verdict.entries import Entries, flat_sizes, slack
from blockadmm.engine.verdict.sizes import entry_slopes, own_scale, row_sizes, slopes
from blockadmm.operators.basic import Scaling
from blockadmm.operators.weighted import column_lengths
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


class Sums(NamedTuple):
    """The norms of one iterate that the residuals are made of.

    Attributes:
        terms: The largest term of the constraint.
        reach: The same, or a block's own size where its operator could hide it.
        loose: The largest block that is not in the constraint.
        violation, price: The norms of r and λ.
        gap, size, rounding: The largest of each block's distance from stationary, the size of the
            terms of that, and its rounding; all for a unit of the constraint.
        objective, height: The objective, and how far its terms are above their least values.
    """

    terms: float
    reach: float
    loose: float
    violation: float
    price: float
    gap: float
    size: float
    rounding: float
    objective: float
    height: float


class Gauges(NamedTuple):
    """For a kernel that makes `Sums`: which blocks count where, and each entry's gain."""

    hidden: Array
    loose: Array
    bottoms: Array
    gains: Array


#: Gives two arrays on demand, since few iterates need them.
Parts = Callable[[], tuple[Array, Array]]


def ratio(part: float, whole: float) -> float:
    """part/whole, where 0/0 is 0, and anything else over 0 is as large as its terms."""
    if whole == 0:
        return float(part != 0)
    return part / whole


def floor_share(dtype: np.dtype[np.floating]) -> float:
    """The floor of a residual's denominator, as a share of the typical size of its terms."""
    return 1e-3 if is_double(dtype) else 5e-2


class Meter(Stateful):
    """Measures the iterates of one run on the conditioned problem, from a start of size `scale`."""

    SAVED = {"scale": "scale", "most": "_most", "slope": "_slope", "probed": "_probed"}

    def __init__(self, conditioned: Conditioned, scale: float) -> None:
        self._conditioned, problem, least = conditioned, conditioned.problem, conditioned.least
        self._problem, self._grain = problem, conditioned.grain
        self._rhs_norm, self._slack = norm(problem.rhs), slack(problem.dtype)
        self._share, self._noise = floor_share(problem.dtype), 8 * epsilon(problem.dtype)
        # A start far from the solution must not raise the floors.
        self._most = max(10 * (own_scale(problem) if scale else 0.0) or math.inf, least)
        self.scale = min(max(scale, self._rhs_norm, least), self._most)
        self._slope, self._probed = math.inf, 0.0
        self._columns = {block.name: column_shares(problem, block) for block in problem.blocks}
        # These blocks can grow while their terms in the constraint do not.
        self._hidden = [block for block in problem.blocks if not block.operator.spectrum.lower]
        onto = [(b, b.operator.spectrum.row_lower) for b in problem.blocks]
        self._stiffness = min(
            (b.function.traits.smoothness / least for b, least in onto if least), default=math.inf
        )
        bounds = (block.function.traits.lower_bound for block in problem.blocks)
        self._bottoms = [bound if bound > -math.inf else 0.0 for bound in bounds]
        zeros = ((b.function, np.zeros(problem.shapes[b.name])) for b in problem.blocks)
        #: The places of the blocks that `Sums` alone cannot judge.
        self.barriers = [k for k, (f, x) in enumerate(zeros) if f._barrier(x) is not None]
        self._rows = Entries([row_sizes(problem)], problem.dtype)

    def measure(
        self,
        updates: Mapping[str, Update],
        images: Mapping[str, Array],
        residual: Array,
        multiplier: Array,
        penalty: float,
    ) -> Measurement:
        """The residuals of these updates, given each A_i·x_i, r and λ."""
        problem, coupling = self._problem, self._problem.coupling
        blocks = {name: update.x for name, update in updates.items()}
        terms = max(map(norm, images.values()), default=0.0)
        gaps, sizes, roundings, sides = zip(
            *(self._stationarity(b, updates[b.name], blocks, multiplier) for b in problem.blocks),
            strict=True,
        )
        values = [updates[name].value for name in problem.shapes]
        tie = 0.0 if coupling is None else float(coupling(blocks))
        sums = Sums(
            terms,
            max([terms, *(b.size * norm(blocks[b.name]) for b in self._hidden)]),
            max((norm(blocks[b.name]) for b in self._hidden if not b.constrained), default=0.0),
            norm(residual),
            norm(multiplier),
            max(gaps) if math.isfinite(sum(gaps)) else math.nan,
            max(sizes),
            max(roundings),
            sum(values) + tie,
            abs(tie) + sum(abs(v - b) for v, b in zip(values, self._bottoms, strict=True)),
        )

        def rows() -> tuple[Array, Array]:
            return flat_sizes(residual, list(images.values()))

        def entries() -> tuple[Array, Array]:
            pairs = list(zip(problem.blocks, sides, strict=True))
            own, wanted = (flatten(side[k] / b.size for b, side in pairs) for k in (0, 1))
            return flat_sizes(own - wanted, [own, wanted])

        found = self.judged(sums, penalty, rows, entries)
        for k in self.barriers:
            # Its slope fades as it grows, so the gap must be small in its own norm too.
            block, gap = problem.blocks[k], np.subtract(*sides[k])
            own = np.asarray(block.function._barrier(blocks[block.name]))
            turned, unsure = (
                own @ (gap + gap.conj().T) / 2,
                norm(own) * updates[block.name].rounding,
            )
            local = (math.sqrt(abs(np.sum(turned * turned.T))) + unsure) / self._slack
            found = found._replace(dual=max(found.dual, min(local, 1.0)))
        return found

    def gauges(self) -> Gauges:
        """What a kernel needs to make the same sums."""
        problem, hidden = self._problem, {block.name for block in self._hidden}
        shares = (
            np.full(problem.shapes[n], 1.0) if s is None else s for n, s in self._columns.items()
        )
        return Gauges(
            np.array([name in hidden for name in problem.shapes], float),
            np.array([not block.constrained for block in problem.blocks], float),
            np.array(self._bottoms, float),
            1 / flatten(shares),
        )

    def judged(self, sums: Sums, penalty: float, rows: Parts, sides: Parts) -> Measurement:
        """`rows` gives r and its terms, and `sides` the same for the gap of each entry."""
        terms, reach, loose, violation, price, gap, dual_size, rounding, objective, height = sums
        if not self._probed or reach > 10 * self._probed:
            self._calibrate(reach if self._probed else terms, loose)
        # With no objective at all, the penalty is the only unit that a multiplier has.
        slope = self._slope if self._slope < math.inf else penalty * self.scale
        dual_size = max(dual_size, self._share * max(price, slope))
        dual = ratio(gap, dual_size)
        if self._probed and self._slopes.may_hide(dual_size):
            dual = max(dual, min(self._slopes.ratio(dual_size, *sides()), 1.0))

        floor = 0.0 if self._conditioned.least else self._rhs_norm
        size = max(terms, floor or self._share * self.scale)
        primal = ratio(max(violation - 4 * self._grain, 0), size)
        if (unresolved := violation - self._noise * size - 4 * self._grain) > 0:
            by_row = self._rows.ratio(size, *rows()) if self._rows.may_hide(size) else 0.0
            # An offset that no block owns stays in the terms. So r must also be worth little of
            # the objective, and handed to a smooth block it must leave that block stationary.
            worth = push = 0.0
            if self._slope < math.inf and price > self._share * slope:
                worth = ratio(price * unresolved, height) / self._slack
            if self._stiffness < math.inf:
                push = self._share * ratio(self._stiffness * unresolved, dual_size)
            primal = max(primal, min(max(by_row, worth, push), 1))
        primal, dual = (
            primal if violation < math.inf else math.nan,
            dual if gap == gap else math.nan,
        )
        return Measurement(primal, dual, objective, violation, gap, ratio(rounding, dual_size))

    def _stationarity(
        self, block: Block, update: Update, blocks: Mapping[str, Array], multiplier: Array
    ) -> tuple[float, float, float, tuple[Array, Array]]:
        """A block's gap, the size of its terms, its rounding, and the two sides of the gap."""
        coupling = self._problem.coupling
        wanted = block.operator.adjoint(multiplier) if block.constrained else 0 * update.x
        size = norm(wanted)
        if coupling is not None and coupling.involves(block.name):
            tie = coupling.gradient(block.name, blocks)
            wanted, size = wanted - tie, max(size, norm(tie))
        subgradient = update.subgradient if update.nearest is None else update.nearest(wanted)
        size = max(size, norm(subgradient))
        if (shares := self._columns[block.name]) is not None:
            wanted, subgradient = wanted / shares, subgradient / shares
            size = max(size, min(norm(wanted), norm(subgradient)))
        total, unit = norm(subgradient - wanted) + update.error + update.rounding, block.size
        return total / unit, size / unit, update.rounding / unit, (subgradient, wanted)

    @functools.cached_property
    def _slopes(self) -> Entries:
        """The slope that the functions give to each entry, for a unit of the constraint."""
        pairs = zip(entry_slopes(self._problem, self.scale), self._columns.values(), strict=True)
        sizes = [own if shares is None else own / shares for own, shares in pairs]
        return Entries(sizes, self._problem.dtype)

    def _calibrate(self, term_size: float, loose: float) -> None:
        """Probe the slopes; again whenever the blocks have grown, since they may flatten out."""
        reach = term_size
        if not self._probed:
            if self._rhs_norm == 0:
                self.scale = min(max(self.scale, term_size, loose), self._most)
            reach = self.scale
        if 0 < reach < 1e100:
            self._slope, self._probed = min([self._slope, *slopes(self._problem, reach)]), reach


def column_shares(problem: Problem, block: Block) -> Array | None:
    """Each column's length over the longest, where they differ much: each has its own units."""
    if isinstance(block.operator, Scaling):
        return None
    lengths = column_lengths(block.operator, problem.shapes[block.name])
    shares = np.where(lengths > 0, lengths / (lengths.max() or 1), 1)
    return shares if shares.min() < 0.1 else None
