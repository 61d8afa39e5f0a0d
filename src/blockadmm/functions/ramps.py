"""One form for the convex functions that are made of lines and parabolas in each entry."""

from typing import Any, NamedTuple

import numpy as np

from blockadmm._base.arrays import Shape
from blockadmm.functions.base import Function, is_built_in
from blockadmm.functions.entrywise import Entrywise
from blockadmm.functions.losses import Huber, Kinked
from blockadmm.functions.quadratic import LeastSquares
from blockadmm.functions.restated import Restated
from blockadmm.functions.rules import Absolute
from blockadmm.functions.sets import Box
from blockadmm.functions.tilted import Tilted
from blockadmm.operators.explicit import entry_weights


class Ramps(NamedTuple):
    """Σ (curvature/2)(x − center)² + slope·x + kink(x − knot) + constant, for lower ≤ x ≤ upper.

    kink(r) is the largest s·r − softness·s²/2 for left ≤ s ≤ right. Each field broadcasts to x.
    """

    curvature: Any = 0.0
    center: Any = 0.0
    slope: Any = 0.0
    knot: Any = 0.0
    left: Any = 0.0
    right: Any = 0.0
    softness: Any = 0.0
    lower: Any = -np.inf
    upper: Any = np.inf
    constant: Any = 0.0


class Form(NamedTuple):
    """A function as its ramps, plus least squares if `squares` is not None."""

    ramps: Ramps
    squares: LeastSquares | None = None


def form_of(function: Function, shape: Shape) -> Form | None:
    """That of a real function of this shape, if it has one."""
    match function if is_built_in(function) else None:
        case Box() as f:
            return Form(Ramps(lower=f.lower, upper=f.upper))
        case Entrywise() as f if isinstance(f.rule, Absolute):
            return Form(Ramps(left=-f.weight, right=f.weight))
        case Kinked() as f:
            return Form(Ramps(**dict(zip(("knot", "left", "right"), f._kink, strict=True))))
        case Huber() as f:
            edge, softness = f.weight * f.delta, 1 / (f.weight or 1)
            return Form(Ramps(knot=f.center, left=-edge, right=edge, softness=softness))
        case LeastSquares() as f:
            if (own := entry_weights(f.operator)) is None:
                return Form(Ramps(), f)
            own, target = own.astype(np.float64), f.target.astype(np.float64)
            center, rest = target / np.where(own == 0, np.inf, own), (target * (own == 0)) ** 2
            return Form(Ramps(f.weight * own**2, center, constant=f.weight / 2 * rest))
        case Restated() as f if (inner := form_of(f.inner, shape)) and inner.squares is None:
            return Form(_moved(inner.ramps, f._scale, f._origin))
        case Tilted() as f if f._exact and (inner := form_of(f.inner, shape)):
            squares = inner.squares
            if squares is not None and f.shift.any():
                target = squares.target + squares.operator(np.broadcast_to(f.shift, shape))
                squares = LeastSquares(squares.operator, target, squares.weight)
            return Form(_tilted(_moved(inner.ramps, 1.0, -f.shift), f, shape), squares)
    return None


def _moved(r: Ramps, scale: Any, origin: Any) -> Ramps:
    """Those of z, where x = scale·z + origin."""
    center, knot, lower, upper = (
        (x - origin) / scale for x in (r.center, r.knot, r.lower, r.upper)
    )
    slope, left, right = (s * scale for s in (r.slope, r.left, r.right))
    bend, softness, constant = r.curvature * scale**2, r.softness / scale**2, r.slope * origin
    return Ramps(
        bend, center, slope, knot, left, right, softness, lower, upper, r.constant + constant
    )


def _tilted(r: Ramps, tilt: Tilted, shape: Shape) -> Ramps:
    r = r._replace(slope=r.slope + tilt.slope, constant=r.constant + tilt.constant / np.prod(shape))
    if not tilt.weight:
        return r
    share, apart = tilt.weight / (r.curvature + tilt.weight), r.center - tilt.center
    return r._replace(
        curvature=r.curvature + tilt.weight,
        center=tilt.center + (1 - share) * apart,
        constant=r.constant + r.curvature * share * apart**2 / 2,
    )
