"""A prox with a step for each entry, also of a user's function, which takes one number."""

import numpy as np

from blockadmm._base.arrays import Array, epsilon
from blockadmm.functions.base import Function, is_separable

# A user's function takes one prox for each distinct step, so those are this factor apart.
_COARSE = 8.0


class InseparableError(Exception):
    """A function turned out not to be a sum over its entries."""


def coarsened(values: Array) -> Array:
    """The nearest of a few values."""
    return np.asarray(_COARSE ** np.round(np.log(values) / np.log(_COARSE)))


def prox_by_entry(function: Function, v: Array, steps: Array) -> Array:
    """The minimiser of f(x) + Σ(x − v)²/(2·steps), for a separable or a convex function.

    An unknown function gives each entry from a prox with that entry's step. The result is exact if
    its residual is a subgradient, and one more prox tells.
    """
    if is_separable(function):
        return function._prox_each(v, steps)
    x, levels = np.empty_like(v), np.unique(steps).tolist()
    if len(levels) == 1:
        return np.asarray(function.prox(v.copy(), levels[0]), v.dtype)
    for level in levels:
        np.copyto(x, function.prox(v.copy(), level), where=steps == level)
    gains = levels[-1] / steps
    again = function.prox(np.asarray(x + gains * (v - x), v.dtype), levels[-1])
    if not np.all(np.abs(again - x) <= 32 * epsilon(v.dtype) * gains * (np.abs(v) + np.abs(x))):
        raise InseparableError
    return x
