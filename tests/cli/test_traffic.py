import json

import numpy as np
import pandas as pd
import pytest
from braess import NET, TRIPS
from helpers import run

import blockadmm as ba
from benchmarks import roads

LINKS = """id;from_node_id;to_node_id;name;lanes;capacity;length;free_speed;VDF_alpha1;VDF_beta1
1;1;3;a;2;0,5;1e-8;60;1e9;1
2;1;4;b;1;1;50;60;0,02;1
3;3;2;c;1;1;25;30;0,02;1
4;3;4;d;1;1;10;60;0,1;1
5;4;2;e;1;1;1e-8;60;1e9;1
"""


def traffic(folder, net=NET, trips=TRIPS, *options, suffix="tntp", encoding="utf-8"):
    paths = folder / f"net.{suffix}", folder / f"trips.{suffix}"
    for path, text in zip(paths, (net, trips), strict=True):
        path.write_bytes(text.encode(encoding))
    return run("traffic", *paths, "--out", folder / "out", *options)


def flows(folder):
    return pd.read_csv(folder / "out" / "flows.csv")


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
@pytest.mark.slow
def test_writes_every_result(tmp_path, encoding, end):
    (nodes := tmp_path / "nodes.tntp").write_text(
        "Node X Y ;\n1 0 0 ;\n2 2 0 ;\n3 1 1 ;\n4 1 -1 ;\n"
    )
    done = traffic(tmp_path, NET.replace("\n", end), TRIPS, "--nodes", nodes, encoding=encoding)
    assert (done.exit_code, done.stderr) == (0, "")
    assert list(flows(tmp_path)) == ["from", "to", "flow", "time"]
    expected = [[1, 3, 4, 40], [1, 4, 2, 52], [3, 2, 2, 52], [3, 4, 2, 12], [4, 2, 4, 40]]
    np.testing.assert_allclose(flows(tmp_path), expected, atol=1e-4)
    assert set(pd.read_csv(tmp_path / "out/routes.csv").links) == {"1 3", "2 5", "1 4 5"}
    np.testing.assert_allclose(pd.read_csv(tmp_path / "out/pairs.csv"), [[1, 2, 6, 92]], atol=1e-4)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["gap"] <= 1e-8, summary["objective"]) == (True, pytest.approx(386))
    assert "A map of the links" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("net", "options"),
    [("<TOLL FACTOR> 1\n" + NET, ()), (NET, ("--toll-weight", 1)), (NET, ("--system-optimum",))],
)
@pytest.mark.slow
def test_a_toll_or_a_planner_closes_the_shortcut(tmp_path, net, options):
    traffic(tmp_path, net, TRIPS, *options)
    np.testing.assert_allclose(flows(tmp_path).flow, [3, 3, 3, 0, 3], atol=1e-4)


def test_gmns_tables_with_zones(tmp_path):
    (nodes := tmp_path / "node.csv").write_text("node_id,zone_id\n1,70\n2,80\n3,\n4,\n")
    done = traffic(
        tmp_path, LINKS, "o_zone_id,d_zone_id,volume\n70,80,6\n", "--nodes", nodes, suffix="csv"
    )
    assert (done.exit_code, done.stderr) == (0, "")
    np.testing.assert_allclose(flows(tmp_path).flow, [4, 2, 2, 2, 4], atol=1e-4)


def test_what_is_left_out_of_a_gmns_network_is_in_the_summary(tmp_path):
    links = "from,to,capacity,fftt,toll,allowed_uses\n1,2,,,,walk\n1,2,9,1,3,auto\n"
    done = traffic(tmp_path, links, "origin,destination,volume\n1,2,5\n", suffix="csv")
    assert flows(tmp_path).to_numpy()[:, :3].tolist() == [[1, 2, 5]]
    for said in (done.stderr, (tmp_path / "out/summary.json").read_text()):
        assert "line 2: links that cars may not use" in said
        assert "tolls are not used" in said


def test_an_undirected_link_goes_both_ways(tmp_path):
    links = (
        "from_node_id,to_node_id,directed,capacity,free_flow_time\n1,2,false,9,1\n2,3,true,9,1\n"
    )
    traffic(tmp_path, links, "origin,destination,volume\n2,1,5\n", suffix="csv")
    assert flows(tmp_path).to_numpy()[:, :3].tolist() == [[1, 2, 0], [2, 3, 0], [2, 1, 5]]


@pytest.mark.parametrize(
    ("net", "trips", "suffix", "named"),
    [
        (TRIPS, NET, "tntp", "net.tntp, line 4: this file holds trips"),
        (NET, NET, "tntp", "trips.tntp, line 2: this file holds a network"),
        (NET, TRIPS.replace("ZONES> 2", "ZONES> 3"), "tntp", "different networks"),
        (NET, TRIPS.replace("2\t:", "9\t:"), "tntp", "line 5: there is no route from 1 to 9"),
        (NET, TRIPS.replace("6.0", "-6"), "tntp", "trips.tntp, line 5: flow is negative"),
        (NET.replace("3 2 1", "3 2 -1"), TRIPS, "tntp", "net.tntp, line 9: capacity is negative"),
        (NET.replace("\t10\t", "\t\t"), TRIPS, "tntp", "line 10: free_flow_time is missing"),
        (NET[: NET.rindex("\t4\t2")], TRIPS, "tntp", "states 5 links but holds 4"),
        (
            LINKS.replace("c;1;1", "c;1;-1"),
            "origin,destination,volume\n1,2,6",
            "csv",
            "line 4: capacity",
        ),
        ("origin,destination,volume\n1,2,6", LINKS, "csv", "swapped"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_bad_files_are_named_with_their_line(tmp_path, net, trips, suffix, named):
    done = traffic(tmp_path, net, trips, suffix=suffix)
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 1)
    assert named in done.stderr


@pytest.mark.filterwarnings("ignore:.*is it whole")
def test_damaged_files_are_read_or_refused(tmp_path):
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        for name, text in (("net", NET), ("trips", TRIPS)):
            letters = list(text)
            for at in random.integers(len(letters), size=random.integers(3)):
                letters[at] = random.choice([*"\t\n;:<>~-.e0 é", "", "inf", "nan", "1e30"])
            (tmp_path / name).write_text("".join(letters))
        try:
            ba.read_traffic(tmp_path / "net", tmp_path / "trips")
        except ValueError as error:
            refused += "net" in str(error) or "trips" in str(error)
    assert 50 < refused < 300


def test_munich_is_refused_with_its_lines(data, tmp_path):
    done = run(
        "traffic", roads.file("Munich", "net"), roads.file("Munich", "trips"), "--out", tmp_path
    )
    assert done.exit_code == 2
    assert "line 1418: free_flow_time is missing" in done.stderr
    assert "lines 1345, 1346, 1347" in done.stderr


@pytest.mark.parametrize(
    ("net", "trips", "named"),
    [
        (NET, "Origin 1\n1 : 0;\n2 : 6", "cut short"),
        (NET.replace("0.1\t1", "0.1\t999"), TRIPS, "line 10: the cost would pass"),
        (NET.replace("3 2 1", "3 9007199254740993 1"), TRIPS, "head is no whole number"),
        (NET.replace("LINKS> 5", "LINKS> 1e18"), TRIPS, "states 1e+18 links"),
    ],
    ids=["cut", "overflow", "node", "count"],
)
def test_numbers_that_cannot_be_trusted(tmp_path, net, trips, named):
    done = traffic(tmp_path, net, trips)
    assert (done.exit_code, named in done.stderr) == (2, True)


@pytest.mark.slow
def test_nodes_must_be_those_of_the_network(tmp_path):
    assert (
        "holds a network" in traffic(tmp_path, NET, TRIPS, "--nodes", tmp_path / "net.tntp").stderr
    )
    (nodes := tmp_path / "nodes.tntp").write_text("9 0 0\n")
    assert "for no node" in traffic(tmp_path, NET, TRIPS, "--nodes", nodes).stderr
    nodes.write_text("1 \t0 \t \t5 \t \t;\n")
    assert "node 2 (3 in all)" in traffic(tmp_path, NET, TRIPS, "--nodes", nodes).stderr
