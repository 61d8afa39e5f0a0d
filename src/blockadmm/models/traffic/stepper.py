"""The tuned stepper of traffic assignment. One of its iterations is a round of ADMM and routing."""

import itertools
import math
import threading
from collections.abc import Sequence

import numpy as np

from blockadmm._base.arrays import Array, norm
from blockadmm._base.threads import Workers
from blockadmm.engine.state import Iterate, Measurement, Stepper
from blockadmm.models.traffic import sweeps
from blockadmm.models.traffic.graph import Costs, Graph, Pairs
from blockadmm.models.traffic.routes import Routes, link_flows, renewed
from blockadmm.models.traffic.tuning import TUNING


class TrafficStepper(Stepper):
    """The route flows always meet the demand, so the relative gap is the only residual."""

    SAVED = {
        "routes": "routes",
        "flows": "flows",
        "shortest": "shortest",
        "smooth": "_smooth",
        "prices": "_prices",
        "gap": "_gap",
    }

    def __init__(
        self, graph: Graph, costs: Costs, pairs: Pairs, start: Routes, workers: Workers
    ) -> None:
        self.dtype, self.routes = np.dtype(np.float64), start
        self._graph, self._costs, self._pairs, self._workers = graph, costs, pairs, workers
        origins = np.r_[np.flatnonzero(np.diff(pairs.origin, prepend=-1)), len(pairs.origin)]
        edges = origins[np.unique(np.linspace(0, len(origins) - 1, TUNING.tasks + 1).astype(int))]
        self._tasks = list(itertools.pairwise(edges.tolist()))
        self.flows = link_flows(start, len(graph.tail))
        self.routes, self.shortest = self.routed(costs.at(self.flows))
        self.flows = link_flows(self.routes, len(graph.tail))
        self._smooth, self._prices = self.flows.copy(), costs.at(self.flows)
        self.scale, self._gap = norm(self.flows), 0.0 if len(start.flows) else 1.0

    def routed(self, link_costs: Array) -> tuple[Routes, Array]:
        """The routes in use with any shorter ones, and the least cost of each pair."""
        shortest = np.empty(len(self._pairs.flow))

        def work(task: tuple[int, int]) -> tuple[Array, ...]:
            return renewed(self._graph, link_costs, self._pairs, self.routes, *task, shortest)

        return Routes.joined(list(self._workers.map(work, self._tasks))), shortest

    def advance(
        self, penalty: float, budget: int, interrupt: threading.Event
    ) -> Sequence[Measurement]:
        costs, demand = self._costs, self._pairs.flow
        floor = (
            TUNING.least_penalty
            * (np.average(self.shortest, weights=demand) or 1.0)
            / self.flows.max()
        )
        count = TUNING.early_sweeps if self._gap > TUNING.wide_gap else TUNING.sweeps
        sweeps.iterate(
            self.routes, costs, penalty, floor, count, self.flows, self._smooth, self._prices
        )
        self.flows = link_flows(self.routes, len(self.flows))
        link_costs = costs.at(self.flows)
        self.routes, self.shortest = self.routed(link_costs)
        spent = float(link_costs @ self.flows)
        excess = max(spent - math.fsum((demand * self.shortest).tolist()), 0.0)
        self._gap = excess / (spent or 1.0)
        return [Measurement(0.0, self._gap, costs.integral(self.flows), 0.0, excess)]

    def current(self) -> Iterate:
        return Iterate({"flows": self.flows}, -self._prices)
