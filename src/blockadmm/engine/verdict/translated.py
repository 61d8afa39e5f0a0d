"""Judging a method that the caller gave, on a problem that is not in level units."""

from collections.abc import Mapping

import numpy as np

from blockadmm._base.arrays import Array, norm
from blockadmm.engine.state import Iterate, Measurement
from blockadmm.engine.verdict.residuals import Meter, Update
from blockadmm.problem import Block, Problem


class TranslatingMeter(Meter):
    """For a run in the user's units, which is judged in the conditioned ones all the same."""

    def measure(
        self,
        updates: Mapping[str, Update],
        images: Mapping[str, Array],
        residual: Array,
        multiplier: Array,
        penalty: float,
    ) -> Measurement:
        units, given = self._conditioned, self._conditioned.given
        found = super().measure(
            {name: self._inward(name, update) for name, update in updates.items()},
            {name: units.image(name, image) for name, image in images.items()},
            units.rows(residual),
            np.asarray(units.inward(Iterate({}, multiplier)).multiplier),
            penalty,
        )
        # A schedule weighs these two against the penalty, which is in the user's units.
        blocks = {name: update.x for name, update in updates.items()}
        gaps = (
            norm(_gap(given, b, updates[b.name], blocks, multiplier)) / b.size for b in given.blocks
        )
        return found._replace(violation=norm(residual), gap=max(gaps))

    def _inward(self, name: str, update: Update) -> Update:
        x, scale = self._conditioned.block(name, update.x), self._conditioned.units.scales.get(name)
        if scale is None:
            return update._replace(x=x)
        nearest, most = update.nearest, float(scale.max())
        return Update(
            x,
            update.subgradient * scale,
            update.value,
            update.rounding * most,
            update.error * most,
            nearest and (lambda wanted: np.asarray(scale * nearest(wanted / scale))),
        )


def _gap(
    problem: Problem, block: Block, update: Update, blocks: Mapping[str, Array], multiplier: Array
) -> Array:
    wanted = block.operator.adjoint(multiplier) if block.constrained else 0 * update.x
    if (tie := problem.coupling) is not None and tie.involves(block.name):
        wanted = wanted - tie.gradient(block.name, blocks)
    own = update.subgradient if update.nearest is None else update.nearest(wanted)
    return np.asarray(own - wanted)
