import dataclasses

import numpy as np
import pytest

import blockadmm as ba
from benchmarks import roads
from blockadmm import functions as fn

BRAESS = ba.Network(
    [1, 1, 3, 3, 4], [3, 4, 2, 4, 2], 1, [1e-8, 50, 50, 10, 1e-8], [1e9, 0.02, 0.02, 0.1, 1e9], 1
)
SIX = ba.Demand([1], [2], [6])


def grid(seed=0, side=4, power=4.0):
    """Two-way streets whose node numbers are large and have holes."""
    random, nodes = np.random.default_rng(seed), 10**12 + 7 * np.arange(side**2).reshape(side, side)
    tail, head = (
        np.r_[nodes[:-1].ravel(), nodes[:, :-1].ravel()],
        np.r_[nodes[1:].ravel(), nodes[:, 1:].ravel()],
    )
    capacity, time = random.uniform(1, 3, (2, 2 * len(tail)))
    network = ba.Network(np.r_[tail, head], np.r_[head, tail], 5 * capacity, time, 0.5, power)
    return network, ba.Demand(
        *random.choice(nodes.ravel(), (2, 3 * side**2)), random.uniform(1, 4, 3 * side**2)
    )


def test_the_paradox_of_braess():
    selfish, planned = (
        ba.assign_traffic(BRAESS, SIX, 1e-12, system_optimum=s) for s in (False, True)
    )
    np.testing.assert_allclose(selfish.flows, [4, 2, 2, 2, 4], atol=1e-6)
    np.testing.assert_allclose(planned.flows, [3, 3, 3, 0, 3], atol=1e-6)
    assert (selfish.objective, selfish.pair_times[0]) == pytest.approx((386, 92))
    assert (planned.objective, planned.pair_times[0]) == pytest.approx((6 * 83, 70))


def all_routes(network, node, destination, seen=()):
    if node == destination:
        yield []
        return
    for link in np.flatnonzero((network.tail == node) & ~np.isin(network.head, seen)):
        for rest in all_routes(network, network.head[link], destination, (*seen, node)):
            yield [link, *rest]


def test_agrees_with_the_general_engine_on_all_routes():
    network, demand = grid(side=3, power=1.0)
    result, blocks = ba.assign_traffic(network, demand, 1e-12), []
    for origin, destination, flow in zip(
        result.origins, result.destinations, result.demands, strict=True
    ):
        uses = [
            np.isin(np.arange(len(network.tail)), r)
            for r in all_routes(network, origin, destination)
        ]
        blocks.append(ba.Block(f"{origin} {destination}", fn.Simplex(flow), np.transpose(uses)))
    # A linear cost integrates to a square, up to a constant.
    roots = np.sqrt(network.free_flow_time * network.b / network.capacity)
    links = ba.Block("links", fn.LeastSquares(np.diag(roots), -network.free_flow_time / roots), -1)
    np.testing.assert_allclose(
        ba.solve(ba.Problem([*blocks, links]))["links"], result.flows, atol=1e-4
    )


@pytest.mark.parametrize("power", [0.5, 1.0, 2.7, 4.0, 8.0])
@pytest.mark.parametrize("scale", [0.01, 1, 10])
def test_routes_add_up_and_are_all_shortest(power, scale):
    network, demand = grid(power=power)
    result, total = ba.assign_traffic(network, demand, 1e-11, demand_scale=scale), np.zeros(48)
    assert result.solution.status == "converged"
    for i, pair in enumerate(zip(result.origins, result.destinations, strict=True)):
        routes = result.routes(*pair)
        asked = (
            scale * demand.flow[(demand.origin == pair[0]) & (demand.destination == pair[1])].sum()
        )
        assert sum(route.flow for route in routes) == pytest.approx(asked)
        for links, flow in routes:
            total[links] += flow
            assert [*network.tail[links], pair[1]] == [pair[0], *network.head[links]]
            assert (
                flow * (result.times[links].sum() - result.pair_times[i])
                < 2e-11 * result.times @ result.flows
            )
    np.testing.assert_allclose(total, result.flows)


def test_no_route_passes_through_a_zone_and_tolls_count():
    network = ba.Network(
        [1, 2, 1, 4, 1], [2, 3, 4, 3, 3], 1, [1, 1, 2, 2, 5], 0, toll=[0, 0, 9, 0, 0]
    )
    for options, flows in [
        ({}, [7, 7, 0, 0, 0]),
        ({"first_thru_node": 4}, [0, 0, 7, 7, 0]),
        ({"first_thru_node": 4, "toll_weight": 1}, [0, 0, 0, 0, 7]),
    ]:
        assert (
            list(
                ba.assign_traffic(dataclasses.replace(network, **options), ba.Demand(1, 3, 7)).flows
            )
            == flows
        )


def test_the_number_of_threads_does_not_matter(monkeypatch):
    found = []
    for count in (1, 3):
        monkeypatch.setattr("blockadmm._base.threads.thread_count", lambda count=count: count)
        found.append(ba.assign_traffic(*grid(side=7)).flows)
    np.testing.assert_array_equal(*found)


def test_a_warm_start_survives_a_change_of_demand():
    (network, demand), other = grid(side=6), grid(seed=1, side=6)[1]
    first = ba.assign_traffic(network, demand, 1e-10)
    assert ba.assign_traffic(network, demand, start=first).solution.iterations == 1
    warm, cold = (ba.assign_traffic(network, other, 1e-11, start=start) for start in (first, None))
    assert warm.objective == pytest.approx(cold.objective, rel=1e-10)
    with pytest.raises(ValueError, match="same links"):
        ba.assign_traffic(BRAESS, SIX, start=first)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: ba.assign_traffic(BRAESS, ba.Demand(2, 1, 5)), "from 2 to 1, but no route"),
        (lambda: ba.assign_traffic(BRAESS, ba.Demand(1, 9, 5)), "from 1 to 9, but no route"),
        (lambda: ba.assign_traffic(BRAESS, ba.Demand(1, 1, 5)), "no trip"),
        (lambda: ba.assign_traffic(BRAESS, SIX, -1), "gap"),
        (lambda: ba.Network([1, 2], [2, 1], [1, -1], 1), "index 1: capacity is negative"),
        (lambda: ba.Network([1, 2], [2, 1], 0, 1), "capacity is 0"),
        (lambda: ba.Demand([1.5], [2], [1]), "whole number"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()


@pytest.mark.parametrize("name", roads.OBJECTIVES)
def test_the_published_solutions(data, name):
    network, demand = roads.load(name)
    result = ba.assign_traffic(network, demand, 1e-12)
    objective, flows = roads.distances(name, network, result)
    assert (result.gap <= 1e-12, objective < 1e-10, flows < 0.5) == (True, True, True)


@pytest.mark.parametrize("vehicles", [1e-3, 1e3])
@pytest.mark.parametrize("minutes", [60, 1 / 60])
@pytest.mark.parametrize("planned", [False, True])
def test_the_units_of_flow_and_time_do_not_matter(vehicles, minutes, planned):
    network, demand = grid()
    plain = ba.assign_traffic(network, demand, 1e-10, system_optimum=planned)
    network = dataclasses.replace(
        network,
        capacity=vehicles * network.capacity,
        free_flow_time=minutes * network.free_flow_time,
    )
    result = ba.assign_traffic(
        network, demand, 1e-10, system_optimum=planned, demand_scale=vehicles
    )
    assert result.solution.status == "converged"
    np.testing.assert_allclose(result.flows / vehicles, plain.flows, atol=1e-6)
    np.testing.assert_allclose(result.pair_times / minutes, plain.pair_times, rtol=1e-7)
