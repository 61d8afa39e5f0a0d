"""A network and its demand in the form that the kernels read."""

from typing import NamedTuple

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.models.traffic.network import Demand, Network


class Graph(NamedTuple):
    """Nodes count from 0. Node n is left by the links `leaving[first[n]:first[n + 1]]`."""

    tail: Array
    head: Array
    first: Array
    leaving: Array
    thru: Array


class Costs(NamedTuple):
    """A link costs fixed + rise·(flow/capacity)^power."""

    fixed: Array
    rise: Array
    capacity: Array
    power: Array

    def at(self, flows: Array) -> Array:
        """The cost of each link."""
        return np.asarray(self.fixed + self.rise * (flows / self.capacity) ** self.power)

    def integral(self, flows: Array) -> float:
        """Beckmann's objective."""
        return float(flows @ self._replace(rise=self.rise / (self.power + 1)).at(flows))

    def marginal(self) -> "Costs":
        """What one more vehicle costs everyone: its equilibrium is the system optimum."""
        return self._replace(rise=self.rise * (self.power + 1))


class Pairs(NamedTuple):
    """The pairs with demand, sorted by origin and destination."""

    origin: Array
    destination: Array
    flow: Array


def costs_of(network: Network) -> Costs:
    """The link costs, with every constant part in `fixed`."""
    rise, flat = network.free_flow_time * network.b, network.power == 0
    extra = network.toll_weight * network.toll + network.distance_weight * network.length
    fixed, rise = network.free_flow_time + extra + rise * flat, rise * ~flat
    return Costs(
        fixed, rise, np.where(rise > 0, network.capacity, 1), np.where(rise > 0, network.power, 1)
    )


def congestion(network: Network, times: Array) -> Array:
    """Each link's cost over its cost when empty."""
    empty = costs_of(network).fixed
    return np.asarray(np.divide(times, empty, out=np.ones_like(times), where=empty > 0))


def graph_of(network: Network) -> tuple[Graph, Array]:
    """The graph, and the number that each of its nodes has in the network."""
    numbers, ends = np.unique([network.tail, network.head], return_inverse=True)
    tail, head = ends.reshape(2, -1).astype(np.int32)
    leaving = np.argsort(tail, kind="stable").astype(np.int32)
    first = np.searchsorted(tail[leaving], np.arange(len(numbers) + 1)).astype(np.int32)
    thru = (numbers >= network.first_thru_node) & ~np.isin(numbers, network._centroids)
    return Graph(tail, head, first, leaving, thru), numbers


def pairs_of(demand: Demand, numbers: Array, scale: float) -> Pairs:
    """Trips within a zone use no link, and are left out."""
    used = (demand.flow > 0) & (demand.origin != demand.destination)
    if not used.any():
        raise ValueError("the demand has no trip between two different nodes")
    ends = np.array([demand.origin[used], demand.destination[used]])
    indices = np.minimum(np.searchsorted(numbers, ends), len(numbers) - 1)
    if (unknown := numbers[indices] != ends).any():
        origin, destination = ends[:, unknown.any(axis=0).argmax()]
        raise ValueError(
            f"there is demand from {origin} to {destination}, but no route: a node has no link"
        )
    keys, which = np.unique(indices[0] * len(numbers) + indices[1], return_inverse=True)
    origins, destinations = (part.astype(np.int32) for part in np.divmod(keys, len(numbers)))
    return Pairs(origins, destinations, scale * np.bincount(which, demand.flow[used]))
