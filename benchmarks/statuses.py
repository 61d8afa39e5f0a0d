"""`python -m benchmarks.statuses [COUNT [FIRST_SEED]]`: is every status true, in any units?

Each problem is made in clean units, with a known ending: a minimum from Clarabel, or a planted
proof that there is none. It is solved in other units, and judged back in the clean ones.
"""

import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse

import blockadmm as ba
from blockadmm import functions as fn

DISGUISES = "clean", "rows", "columns", "offset", "all"
ENDINGS = "converged", "converged", "converged", "converged", "infeasible", "converged", "unbounded"
COSTS = "l1", "square", "huber", "fit", "length", "price"
SETS = "box", "nonnegative", "free"


class Price(fn.Function):
    """<c, x> over x ≥ 0, as a user would write it."""

    traits = fn.Traits(convex=True)

    def __init__(self, c):
        self.c = c

    def __call__(self, x):
        return float(self.c @ x) if x.min() >= 0 else np.inf

    def prox(self, v, step):
        return np.maximum(v - step * self.c, 0)


class Term(NamedTuple):
    """A block in clean units."""

    kind: str
    matrix: np.ndarray
    weight: float
    center: np.ndarray
    design: np.ndarray

    @property
    def bounds(self):
        signed = self.kind in ("nonnegative", "price")
        return (-0.3, 0.3) if self.kind == "box" else (0 if signed else -np.inf, np.inf)

    def cost(self, x):
        """In cvxpy's terms, of a variable or an array."""
        weight, center, design = self[2:]
        return {
            "l1": lambda: weight * cp.norm1(x),
            "square": lambda: weight / 2 * cp.sum_squares(x - center),
            "huber": lambda: weight / 2 * cp.sum(cp.huber(x - center)),
            "fit": lambda: weight / 2 * cp.sum_squares(design @ (x - center)),
            "length": lambda: weight * cp.norm2(x),
            "price": lambda: cp.sum(cp.multiply(center, x)),
        }.get(self.kind, lambda: cp.Constant(0))()

    def function(self, scale, shift):
        """Of z, where x = scale·z + shift."""
        weight, center, design = self[2:]
        own, unit = (center - shift) / scale, scale[0]
        return {
            "l1": lambda: fn.L1(weight * scale),
            "square": lambda: fn.SquaredNorm(weight * unit**2, own),
            "huber": lambda: fn.Huber(weight * unit**2, 1 / unit, own),
            "fit": lambda: fn.LeastSquares(design * scale, design @ (center - shift), weight),
            "length": lambda: fn.L2(weight * unit),
            "price": lambda: Price(center * scale),
            "box": lambda: fn.Box((-0.3 - shift) / scale, (0.3 - shift) / scale),
            "nonnegative": fn.NonNegative,
            "free": fn.Zero,
        }[self.kind]()


def clean_problem(random, ending):
    """The terms and the right-hand side of a problem with this ending."""
    rows, terms = random.integers(6, 20), []
    first = "price" if ending == "unbounded" else random.choice(COSTS)
    for k, kind in enumerate([first, *random.choice(COSTS + SETS, random.integers(1, 4))]):
        columns = random.integers(2, 6) if k else rows + random.integers(-3, 8)
        matrix = random.standard_normal((rows, columns))
        if k and kind not in ("free", "nonnegative") and random.random() < 0.2:
            matrix = np.eye(rows)
        elif random.random() < 0.2:
            matrix *= random.random(matrix.shape) < 0.4
        center = random.standard_normal(matrix.shape[1])
        design = random.standard_normal((len(center) + 2, len(center)))
        center = 0.1 + np.abs(center) if kind == "price" else center
        terms.append(Term(str(kind), matrix, random.uniform(0.5, 2), center, design))
    points = [np.clip(random.uniform(-0.2, 2, len(t.center)), *t.bounds) for t in terms]
    if ending == "unbounded":
        matrix, center = terms[0].matrix, terms[0].center
        matrix[:, -1] = -matrix[:, :-1].sum(axis=1)
        center[-1] = -center[:-1].sum() - random.uniform(0.1, 2)
    if ending != "infeasible":
        return terms, sum(t.matrix @ x for t, x in zip(terms, points, strict=True))
    proof, reach = random.standard_normal(rows), 0.0
    proof /= np.linalg.norm(proof)
    for term in terms:
        pull = proof @ term.matrix
        if term.kind == "box":
            reach += 0.3 * np.abs(pull).sum()
        else:
            blocked = np.maximum(pull, 0) if term.bounds[0] == 0 else pull
            term.matrix[:] -= np.outer(proof, blocked)
    rhs = sum(t.matrix @ x for t, x in zip(terms, points, strict=True))
    return terms, rhs + (reach + 10 ** random.uniform(-2, 1) - proof @ rhs) * proof


def disguised(random, terms, rhs, disguise, dtype=np.float64):
    """The Problem in other units, the factors of its rows, and each block's scale and shift."""
    rows = 10 ** (random.uniform(-3, 3, len(rhs)) * (disguise in ("rows", "all")))
    blocks, maps = [], []
    for k, term in enumerate(terms):
        size = len(term.center)
        count = 1 if term.kind in ("square", "huber", "length") else size
        scale = np.ones(size) * 10 ** (
            random.uniform(-3, 3, count) * (disguise in ("columns", "all"))
        )
        moves = disguise in ("offset", "all") and term.kind in (
            "square",
            "huber",
            "fit",
            "box",
            "free",
        )
        shift = (1e6 if dtype == np.float64 else 1e2) * random.uniform(0.5, 2, size) * moves
        matrix = rows[:, None] * term.matrix * scale
        matrix = scipy.sparse.csr_array(matrix) if random.random() < 0.2 else matrix
        blocks.append(ba.Block(f"x{k}", term.function(scale, shift), matrix))
        maps.append((scale, shift))
        rhs = rhs - term.matrix @ shift
    return ba.Problem(blocks, (rows * rhs).astype(dtype)), rows, maps


def minimum(terms, rhs):
    variables = [cp.Variable(len(term.center)) for term in terms]
    pairs = list(zip(terms, variables, strict=True))
    limits = [x >= t.bounds[0] for t, x in pairs if np.isfinite(t.bounds[0])]
    limits += [x <= t.bounds[1] for t, x in pairs if np.isfinite(t.bounds[1])]
    cost = cp.Minimize(sum(t.cost(x) for t, x in pairs))
    problem = cp.Problem(cost, [sum(t.matrix @ x for t, x in pairs) == rhs, *limits])
    try:
        return problem.solve("CLARABEL")
    except cp.SolverError:
        # It fails now and then on redundant rows.
        return problem.solve("SCS", eps=1e-9)


def proves_infeasible(terms, rhs, proof):
    proof, most = proof / np.linalg.norm(proof), 0.0
    for term in terms:
        pull = proof @ term.matrix
        pull[np.abs(pull) < 1e-7] = 0
        most += np.sum(pull[pull > 0] * term.bounds[1]) + np.sum(pull[pull < 0] * term.bounds[0])
    return proof @ rhs > most


def proves_unbounded(terms, ray):
    pairs = list(zip(terms, ray / np.linalg.norm(np.concatenate(ray)), strict=True))
    inside = all(np.allclose(np.clip(1e6 * d, *t.bounds), 1e6 * d, atol=0.1) for t, d in pairs)
    kept = np.abs(sum(t.matrix @ d for t, d in pairs)).max() < 1e-7
    return inside and kept and sum(t.cost(cp.Constant(1e7 * d)).value for t, d in pairs) < -1e3


def verdict(seed, dtype=np.float64, method=None, max_iter=10_000):
    """The right ending, the disguise, and "right", "unfinished" or the false status."""
    random = np.random.default_rng(seed)
    ending, disguise = ENDINGS[seed % len(ENDINGS)], DISGUISES[seed % len(DISGUISES)]
    terms, rhs = clean_problem(random, ending)
    problem, rows, maps = disguised(random, terms, rhs, disguise, dtype)
    with warnings.catch_warnings(action="ignore"):
        solution = ba.solve(problem, method, max_iter=max_iter)
        if solution.status in ("iteration_limit", "stalled"):
            return ending, disguise, "unfinished"
        parts = list(zip(problem.names, maps, strict=True))
        if solution.status != ending:
            right = False
        elif ending == "infeasible":
            right = proves_infeasible(terms, rhs, rows * solution.certificate)
        elif ending == "unbounded":
            ray = np.empty(len(parts), object)
            ray[:] = [scale * solution.certificate[name] for name, (scale, _) in parts]
            right = proves_unbounded(terms, ray)
        else:
            points = [scale * solution[name] + shift for name, (scale, shift) in parts]
            pairs, best = list(zip(terms, points, strict=True)), minimum(terms, rhs)
            missed = np.abs(sum(t.matrix @ x for t, x in pairs) - rhs).max() / np.abs(rhs).max()
            off = abs(sum(t.cost(cp.Constant(x)).value for t, x in pairs) - best) / max(best, 1)
            right = max(missed, off) <= (1e-3 if dtype == np.float64 else 1e-2)
    return ending, disguise, "right" if right else f"false {solution.status}"


def main(count=10_000, first=0):
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(verdict, seeds, chunksize=20))
    counts = Counter((ending, end.split()[0]) for ending, _, end in found)
    print("| Right ending | Problems | Right | Unfinished | False |\n|---|---|---|---|---|")
    for ending in dict.fromkeys(ENDINGS):
        cells = [counts[ending, end] for end in ("right", "unfinished", "false")]
        print(f"| `{ending}` | {sum(cells)} | {' | '.join(map(str, cells))} |")
    for seed, row in zip(seeds, found, strict=True):
        if row[2] != "right":
            print("seed", seed, *row)
    return any(end.startswith("false") for *_, end in found)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
