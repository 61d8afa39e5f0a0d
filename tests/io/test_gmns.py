"""GMNS fields, against flows that are worked out by hand."""

import dataclasses

import numpy as np
import pytest

import blockadmm as ba

HEAD = "from_node_id,to_node_id,capacity,free_flow_time"
ROAD = f"{HEAD}\n1,2,9,1\n"
# The short way from 1 to 2 is through 3, and the long way through 4.
DIAMOND = f"{HEAD}\n1,3,100,1\n3,2,100,1\n1,4,100,5\n4,2,100,5\n"
NODES = "node_id,zone_id,node_type\n"


@pytest.fixture
def read(tmp_path):
    def read(link, nodes=None, demand="o_zone_id,d_zone_id,volume\n1,2,10\n", **others):
        for name, text in {"link": link, "demand": demand, "given": nodes, **others}.items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text)
        given = nodes and tmp_path / "given.csv"
        return ba.read_traffic(tmp_path / "link.csv", tmp_path / "demand.csv", given)

    return read


def flows(network, demand):
    return ba.assign_traffic(network, demand, 1e-12).flows.round(4).tolist()


def shortcut(uses):
    return f'{HEAD},allowed_uses\n1,2,100,1,"{uses}"\n1,3,100,2,auto\n3,2,100,2,\n'


@pytest.mark.parametrize("uses", ["walk", "WALK, BIKE", "bus;hov2", "carpool", "none"])
def test_cars_keep_off_links_for_others(read, uses):
    with pytest.warns(UserWarning, match=r"line 2: links that cars may not use.*\(1 of 3\)"):
        network, demand = read(shortcut(uses))
    assert (network.head.tolist(), flows(network, demand)) == ([3, 2], [10, 10])


@pytest.mark.parametrize("uses", ["", "NaN", "ALL", "walk, Auto", "bike;sov", "['car', 'bus']"])
def test_cars_take_links_that_list_them(read, uses):
    assert flows(*read(shortcut(uses))) == [10, 0, 0]


def test_groups_of_uses_nest(read):
    groups = 'use_group,uses\nmotor,"light, bus"\nlight,"sov,motor"\nslow,"walk,bike"\n'
    assert flows(*read(shortcut("motor"), use_group=groups)) == [10, 0, 0]
    with pytest.warns(UserWarning, match="has only slow"):
        assert flows(*read(shortcut("slow"))) == [10, 10]


def test_closed_links_need_no_numbers_and_have_no_way_back(read):
    links = f"{HEAD},lanes,directed,allowed_uses\n1,2,,,,0,walk\n1,2,9,1,0,1,\n2,1,9,1,1,0,\n"
    with pytest.warns(UserWarning, match="lines 2, 3: .*walk.*lanes is 0"):
        assert flows(*read(links)) == [0, 10]


def test_a_connector_of_constant_cost_needs_no_lane(read):
    assert flows(*read(f"{HEAD},lanes\n1,3,9,0,0\n3,2,9,1,1\n")) == [10, 10]


def test_vdf_cap_is_for_the_whole_link_and_comes_first(read):
    # Equal times need flows in the ratio of the capacities, 30 to 2·10.
    links = f"{HEAD},lanes,VDF_cap1\n1,2,10,1,2,30\n1,2,10,1,2,\n"
    assert flows(*read(links)) == [6, 4]
    assert flows(*read("from,to,VDF_fftt1,VDF_cap1\n1,2,1,1\n1,2,1,4\n")) == [2, 8]


def test_an_empty_column_does_not_hide_its_other_name(read):
    assert read(f"{HEAD},b,VDF_alpha1\n1,2,9,1,,2\n")[0].b.tolist() == [2]


MEASURED = "from,to,capacity,length,free_speed\n1,2,9,{},{}\n"


@pytest.mark.parametrize(
    ("units", "length", "speed"),
    [
        ("mile,mph", 1, 30),
        ("foot,MPH", 5280, 30),
        ("meters,km/h", 1000, 30),
        ("km,m/s", 1.2, 10),
        ("kilometre,miles per hour", 1.609344, 30),
    ],
)
def test_units_give_minutes(read, units, length, speed):
    config = f"dataset_name,long_length,speed\nTown,{units}\n"
    network, _ = read(MEASURED.format(length, speed), config=config)
    np.testing.assert_allclose([network.free_flow_time, network.length], [[2], [length]])


def test_units_decide_whether_a_toll_is_worth_paying(read):
    # 1 minute and a toll of 5, against 2 minutes.
    links = "from,to,capacity,length,free_speed,toll\n1,2,99,1000,60,5\n1,2,99,2000,60,\n"
    network, demand = read(links, config="long_length,speed\nm,kph\n")
    assert flows(dataclasses.replace(network, toll_weight=1), demand) == [0, 10]
    with pytest.warns(UserWarning, match="tolls are not used"):
        assert flows(network, demand) == [10, 0]


def test_a_missing_time_comes_from_length_and_speed(read):
    with pytest.warns(UserWarning, match="line 3: free_flow_time is missing, so"):
        network, _ = read(f"{HEAD},length,free_speed\n1,2,9,7,1,30\n1,2,9,,1,30\n")
    assert network.free_flow_time.tolist() == [7, 2]


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [
        (NODES + "1,1,centroid\n2,2,centroid\n3,3,Centroid\n4,,\n", [0, 0, 10, 10]),
        ("node_id,is_centroid\n1,1\n2,1\n3,1\n4,0\n", [0, 0, 10, 10]),
        (NODES + "1,1,\n2,2,\n3,3,\n4,4,\n", [10, 10, 0, 0]),
        (NODES + "1,1,\n2,2,centroid\n3,2,\n4,1,centroid\n", [0, 0, 0, 10]),
        (NODES + "1,,centroid\n2,,centroid\n3,1,\n4,2,\n", [10, 10, 0, 0]),
    ],
    ids=["type", "flag", "unmarked", "road nodes in zones", "centroids without zones"],
)
def test_zones_and_centroids(read, nodes, expected):
    network, demand = read(DIAMOND, nodes)
    # The command replaces the weights, which must not lose the centroids.
    assert flows(dataclasses.replace(network, toll_weight=1), demand) == expected


def test_zones_that_only_locate_nodes_are_node_numbers(read):
    trips = "orig_taz,dest_taz,total\n1,2,10\n4,2,3\n"
    with pytest.warns(UserWarning, match="same number, even node 4"):
        assert flows(*read(DIAMOND, NODES + "1,1,\n2,2,\n3,1,\n4,0,\n", trips)) == [10, 10, 0, 3]


def test_a_route_that_needs_a_centroid_is_refused(read):
    with pytest.raises(ValueError, match="no route may pass through a centroid"):
        flows(*read(DIAMOND, NODES + "1,1,\n2,2,\n3,,centroid\n4,,centroid\n"))


@pytest.mark.parametrize(
    ("files", "named"),
    [
        ({"nodes": NODES + "3,1,\n4,1,\n2,2,\n1,,\n"}, "line 2: zone 1 has 2 nodes"),
        ({"nodes": NODES + "1,1,centroid\n3,1,centroid\n2,2,\n"}, "zone 1 has 2 centroids"),
        ({"nodes": NODES + "1,1,\n2,,\n"}, "zone 2 has 0 nodes"),
        ({"link": f"{HEAD},allowed_uses\n1,2,9,1,pkw\n"}, "no link that cars may use.*pkw"),
        ({"link": "from,to,fftt\n1,2,1\n"}, "capacity or VDF_cap1"),
        ({"config": "long_length,speed\nrod,mph\n"}, "config.csv: long_length is 'rod'"),
        ({"config": "long_length,speed\nkm,fast\n"}, "config.csv: speed is 'fast'"),
        ({"config": "long_length,speed\nkm,kph\nm,kph\n"}, "different units"),
    ],
)
def test_what_has_no_one_meaning_is_refused(read, files, named):
    with pytest.raises(ValueError, match=named):
        read(**{"link": MEASURED.format(1, 30)} | files)


@pytest.mark.parametrize(
    ("files", "named"),
    [
        ({"movement": "mvmt_id,penalty\n1,30\n"}, "movement.csv is not used: every turn"),
        ({"link_tod": "link_id,lanes\n1,0\n", "lane": "lane_id\n1\n"}, "link_tod.csv, lane.csv"),
        ({"nodes": NODES + "1,1,centroid?\n2,2,\n"}, "line 2: node_type .* is not taken as"),
        ({"signal_timing_plan": "timing_plan_id\n1\n"}, "signals delay no one"),
        ({"use_definition": "use,pce\nsov,1.2\n"}, "the pce in use_definition.csv"),
        ({"node": NODES + "1,2,\n2,1,\n"}, "node.csv is not used"),
        ({"node": NODES + "1,1,centroid\n"}, "node.csv is not used"),
        ({"link": f"{HEAD},VDF_cap2,VDF_PHF1\n1,2,9,1,5,0.9\n"}, "not used: vdf_cap2, vdf_phf1"),
        ({"link": f"{HEAD},dir_flag\n1,2,9,1,0\n"}, "line 2: dir_flag is not used"),
        ({"link": f"{HEAD},VDF_fftt1\n1,2,9,1,3\n"}, "vdf_fftt1 is not used"),
        ({"link": MEASURED.format(500, 50)}, "takes 600 minutes"),
        ({"link": MEASURED.format(1, 50), "config": "long_length,crs\nm,1\n"}, "not state both"),
        ({"demand": "origin,destination,volume,mode\n1,2,4,auto\n1,2,6,walk\n"}, "auto, walk"),
        ({"demand": "origin,destination,volume,period\n1,2,4,AM\n1,2,6,PM\n"}, "am, pm"),
    ],
)
def test_what_is_not_used_is_named(read, files, named):
    with pytest.warns(UserWarning, match=named):
        assert flows(*read(**{"link": ROAD} | files)) == [10]


def test_what_changes_nothing_gets_no_warning(read):
    found = read(
        f"{HEAD},VDF_PHF1,cost,toll,dir_flag,directed\n1,2,9,1,1.0,0,0,-1,true\n",
        demand="origin,destination,volume,mode,period\n1,2,10,auto,AM\n",
        movement="mvmt_id,penalty\n",
        use_definition="use,pce\nsov,1\ntruck,2\n",
        node=NODES + "1,1,\n2,2,\n",
        config="long_length,speed\nrod,fast\n",
    )
    assert flows(*found) == [10]
