"""The rows of robust PCA as shards on a Dask cluster.

Each pass is the local one on every shard. A task never changes its inputs, so the scheduler can
replay the shards of a worker that it has lost. Results are combined on each worker before they
travel.
"""

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
from distributed import Client, Future, futures_of

from blockadmm._base.arrays import Array
from blockadmm._base.saved import Saved, Stateful
from blockadmm._base.threads import Workers
from blockadmm.functions.entrywise import Entrywise
from blockadmm.linalg.lapack import triangle
from blockadmm.models.pca.rows import Parts, Rows, Step

Combine = Callable[[list[Any]], Any]

_ARRAYS = "low", "sparse", "dual"


class _Call(NamedTuple):
    method: Callable[..., Any]
    gain: float
    arguments: tuple[Any, ...]


class ShardedRows(Stateful):
    """Offers what `Rows` does. `values` is persisted, and each of its chunks holds whole rows."""

    def __init__(self, values: Any, client: Client, workers: Workers) -> None:
        self.shape, self.dtype, self.workers, self.gain = values.shape, values.dtype, workers, 0.0
        self._client, self._heights = client, values.chunks[0]
        self._data = sorted(futures_of(values), key=lambda future: future.key[1:])
        self._firsts = [0, *itertools.accumulate(self._heights[:-1])]
        self._states = client.map(_zeros, self._data, pure=False)

    def gram(self, leading: Array | None = None) -> Array:
        return self._total(sum, Rows.gram, leading)

    def gram_times(self, basis: Array) -> Array:
        return self._total(sum, Rows.gram_times, basis)

    def triangle(self) -> Array:
        return self._total(triangle, Rows.triangle)

    def misfits(self, picks: Array) -> Array:
        return self._total(np.concatenate, Rows.misfits, picks)

    def line_sums(self, give: float, small: float) -> Array:
        return self._total(sum, Rows.line_sums, give, small)

    def score_gram(self, vectors: Array) -> Array:
        return self._total(sum, Rows.score_gram, vectors)

    def bounds(self, weight: float, give: float) -> Array:
        return self._total(np.concatenate, Rows.bounds, weight, give)

    def update(self, step: Step) -> Array:
        self._states = self._each(_updated, Rows.update, step)
        # Read at once, before a shard can be spilled to disk.
        return self._combined(sum, self._client.map(_sums, self._states, priority=1))

    def restart(self, penalty: Entrywise) -> None:
        self._states = self._each(_restarted, Rows.restart, penalty)

    def arrays(self) -> tuple[Any, Any, Any]:
        """L, S and Y as Dask arrays."""

        def whole(which: int) -> Any:
            chunks = (dask.delayed(_array)(state, which) for state in self._states)
            pairs = zip(chunks, self._heights, strict=True)
            return da.concatenate(
                [da.from_delayed(chunk, (n, self.shape[1]), self.dtype) for chunk, n in pairs]
            )

        return whole(0), whole(1), whole(2)

    def saved(self) -> Saved:
        """The arrays pass through this process one at a time, as the file is written."""

        def fetch(state: Future, name: str) -> Any:
            return self._client.submit(_part, state, name).result()

        shards = [
            {name: functools.partial(fetch, state, name) for name in _ARRAYS}
            for state in self._states
        ]
        return {"right": fetch(self._states[0], "right"), "shards": shards}

    def restore(self, saved: Saved) -> None:
        self._states = []
        lines = (_recut(saved["shards"], name, self._heights) for name in _ARRAYS)
        for low, sparse, dual, home in zip(*lines, self._homes(), strict=True):
            parts = Parts(
                low, saved["right"], *(a.astype(self.dtype, copy=False) for a in (sparse, dual))
            )
            self._states += self._client.scatter([(parts, None)], home and [home], hash=False)

    def _each(self, task: Callable[..., Any], method: Any, *arguments: Any) -> list[Future]:
        # One copy of the arguments goes to each worker, however many shards it has.
        call = self._client.submit(_Call, method, self.gain, arguments, pure=False)
        shards = self._data, self._states, self._firsts
        return list(self._client.map(task, *shards, call=call, pure=False))

    def _total(self, combine: Combine, method: Any, *arguments: Any) -> Array:
        return self._combined(combine, self._each(_result, method, *arguments))

    def _combined(self, combine: Combine, results: Sequence[Future]) -> Array:
        groups = defaultdict(list)
        for home, result in zip(self._homes(), results, strict=True):
            groups[home].append(result)
        partial = [self._client.submit(combine, group, pure=False) for group in groups.values()]
        return np.asarray(combine(self._client.gather(partial)))

    def _homes(self) -> list[str | None]:
        holders = self._client.who_has(self._data)
        return [min(holders.get(future.key, ()), default=None) for future in self._data]


def _recut(shards: list[Saved], name: str, heights: Sequence[int]) -> Iterator[Array]:
    """One array of the saved shards in pieces of these heights, read as they are needed."""
    unread = (shard[name]() for shard in shards)
    rest = next(unread)
    for height in heights:
        while len(rest) < height:
            rest = np.concatenate([rest, next(unread)])
        yield rest[:height].copy()
        rest = rest[height:]


State = tuple[Parts, Any]


def _zeros(data: Array) -> State:
    sparse, dual = (np.zeros(data.shape, data.dtype) for _ in range(2))
    return Parts(sparse[:, :0].copy(), sparse[:0].copy(), sparse, dual), None


def _called(data: Array, parts: Parts, first: int, call: _Call) -> State:
    with Workers(1) as workers:
        rows = Rows(np.ascontiguousarray(data), workers, parts, first)
        rows.gain = call.gain
        result = call.method(rows, *call.arguments)
    return rows.parts, result


def _result(data: Array, state: State, first: int, call: _Call) -> Any:
    return _called(data, state[0], first, call)[1]


def _restarted(data: Array, state: State, first: int, call: _Call) -> State:
    low, right, sparse, dual = state[0]
    return _called(data, Parts(low, right, np.empty_like(sparse), np.empty_like(dual)), first, call)


def _updated(data: Array, state: State, first: int, call: _Call) -> State:
    (step,), old = call.arguments, state[0]
    low = np.empty((len(data), step.left.shape[1] if step.thin else data.shape[1]), data.dtype)
    return _called(data, Parts(low, None, old.sparse.copy(), old.dual.copy()), first, call)


def _sums(state: State) -> Any:
    return state[1]


def _part(state: State, name: str) -> Any:
    return getattr(state[0], name)


def _array(state: State, which: int) -> Array:
    low, right, sparse, dual = state[0]
    if which:
        return sparse if which == 1 else dual
    return low if right is None else np.asarray(low @ right)
