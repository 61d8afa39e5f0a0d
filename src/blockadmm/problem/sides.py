"""Blocks that share no row of the constraint are updated independently, so they count as one."""

from collections.abc import Sequence

import numpy as np

from blockadmm.problem.statement import Problem


def leading_side(problem: Problem, order: Sequence[str]) -> tuple[str, ...]:
    """The longest start of `order` in which no two blocks share a row."""
    if len(order) <= 1 or problem.coupling is not None:
        return tuple(order[:1])
    taken = np.zeros(problem.rhs.shape, bool)
    for k, name in enumerate(order):
        if np.any(taken & problem.supports[name]) or name in order[:k]:
            return tuple(order[:k])
        taken = taken | problem.supports[name]
    return tuple(order)


def in_two_sides(problem: Problem, last: str) -> tuple[str, ...] | None:
    """An order of two such stretches, of which the second holds `last`; None if there is none."""
    names, (count, first, second) = problem.names, np.zeros((3, problem.rhs.size), int)
    for k, name in enumerate(names):
        rows = np.ravel(problem.supports[name])
        first[rows & (count == 0)], second[rows] = k, k
        count += rows
        if count.max() > 2 or problem.coupling is not None:
            return None
    neighbours: list[list[int]] = [[] for _ in names]
    for pair in np.unique((first * len(names) + second)[count == 2]).tolist():
        a, b = divmod(pair, len(names))
        neighbours[a].append(b)
        neighbours[b].append(a)
    late: dict[int, bool] = {}
    for root in (names.index(last), *range(len(names))):
        todo = [] if root in late else [(root, True)]
        while todo:
            k, side = todo.pop()
            if k not in late:
                late[k] = side
                todo += ((other, not side) for other in neighbours[k])
            elif late[k] != side:
                return None
    return tuple(names[k] for k in sorted(range(len(names)), key=late.__getitem__))
