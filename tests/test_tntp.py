"""TNTP files with each quirk of the real ones, and the real ones where they are at hand."""

import warnings

import numpy as np
import pytest
from case_files import SETTINGS, STATIONS, link_ends, trips, write_folder

from bevlib import InputError, InputWarning, load_case
from bevlib.problem import Problem

pytestmark = pytest.mark.filterwarnings("error::bevlib.InputWarning")

HEADER = "~ init_node term_node capacity length free_flow_time b power speed toll link_type ;\n"
NET = f"""\
<NUMBER OF ZONES> 4
<FIRST THRU NODE> 5
<NUMBER OF LINKS> 4
<END OF METADATA>

{HEADER} 1 9000000001 100 2 0 0 0 0 0 1 ;
 9000000001 2 200 3 4.5 0.15 4.25 0 25 1 ;
 9000000001 2 300 5 6 1.5E-01 4 0 0 1 ;
 2 1 400 7 8 0.15 4 0 0 1 ;
""".replace(" ", "\t")
TRIPS = """\
<TOTAL OD FLOW> 4.3e+001
<END OF METADATA>

Origin 1
  1 : 0.0;  2 : 30.25;  4 : 0.0;
Origin 4

Origin 2
  1 : 12.5;
"""
NETWORKS = ["Anaheim", "Barcelona", "Berlin-Center", "Braess-Example", "Chicago-Sketch"]
NETWORKS += ["Hessen-Asymmetric", "SiouxFalls", "Winnipeg"]
QUIRKS = {
    "as published": str,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "spaces": lambda text: text.replace("\t", "  "),
    "doubled tabs": lambda text: text.replace("\t", "\t\t"),
    "glued semicolons": lambda text: text.replace("\t;", ";").replace(" : ", ":").replace(";  ", ";"),
    "no semicolons": lambda text: text.replace(";", ""),
    "stray text": lambda text: text.replace(
        "METADATA>", "METADATA> v2\n50 iterations by J. in 1999\nDate: June 15"
    ),
    "comments": lambda text: (
        text.replace(";\n", "; ~ checked 1 2 3\n") + "~ 1 2 3 4 5 6 7 8 9 10\nEnd of file"
    ),
    "no header": lambda text: text.replace(HEADER.replace(" ", "\t"), ""),
    "worded header": lambda text: text.replace("init_node\tterm_node", "Tail node\tHead node").replace(
        "\tb\t", "\tB \t"
    ),
    "header behind a hash": lambda text: text.replace("~", "#"),
    "empty unused field": lambda text: text.replace("4.25\t0\t", "4.25\t\t"),
}


def load(folder, net=NET, demand=TRIPS, **more):
    files = {"Town_net.tntp": net, "Town_trips.tntp": demand, "case.toml": "toll_weight = 0"}
    return load_case(write_folder(folder, files | more))


@pytest.mark.parametrize("quirk", QUIRKS.values(), ids=QUIRKS)
def test_quirks(tmp_path, quirk):
    case = load(tmp_path, quirk(NET), quirk(TRIPS))
    network = case.network
    assert link_ends(case) == [(1, 9000000001), (9000000001, 2), (9000000001, 2), (2, 1)]
    assert network.through.tolist() == [False, False, True]
    columns = [
        network.capacity,
        network.length,
        network.free_flow_time,
        network.b,
        network.power,
        network.toll,
    ]
    assert np.transpose(columns)[:2].tolist() == [[100, 2, 0, 0, 0, 0], [200, 3, 4.5, 0.15, 4.25, 25]]
    assert trips(case) == {(1, 2): 30.25, (2, 1): 12.5}


@pytest.mark.parametrize(
    ("net", "demand", "message"),
    [
        (NET.replace("200\t3", "\t3"), TRIPS, "row 8, column 'capacity': the value is missing"),
        (NET.replace("\t2\t1\t400", "\t\t1\t400"), TRIPS, "row 10, column 'init_node'"),
        (NET.replace("200\t3", "3"), TRIPS, "row 8: 9 values where 10"),
        (NET.replace("200\t3", "\t3").replace("\t", " "), TRIPS, "row 8: 9 values where 10"),
        (NET.replace("\t0\t0\t1\t;", "\t0\t1\t;").replace("\t25", "").replace("\t", " "), TRIPS, "9 values"),
        (NET.replace("\t300", "\tlots"), TRIPS, "row 9, column 'capacity': 'lots' is not a number"),
        (NET.replace("~", "Columns:"), TRIPS, "row 7: 10 values where 11"),
        (NET, TRIPS.replace("30.25", ""), "row 5.*cannot be read"),
        (NET, TRIPS.replace("1 : 12.5", "1 12.5"), "row 9.*cannot be read"),
        (NET, TRIPS.replace("Origin 2", "Orgin 2"), "row 8.*cannot be read"),
        (NET, TRIPS.replace("Origin 1\n", ""), "row 4: trips come before any Origin"),
        (NET, TRIPS.replace("4 : 0.0", "44 : 0.1"), "row 5, column 'destination': unknown node 44"),
    ],
    ids=range(12),
)
def test_nothing_shifts_or_goes_missing_silently(tmp_path, net, demand, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, net, demand)


def test_the_users_zones_replace_a_tag_that_cannot_be_read(tmp_path):
    net = NET.replace("NODE>\t5", "NODE>\tnone")
    with pytest.raises(InputError, match="<FIRST THRU NODE> is 'none'"):
        load(tmp_path, net)
    assert load(tmp_path, net, **{"case.toml": "toll_weight = 0\nzones = []"}).network.through.all()


def test_a_file_cut_short_is_remarked_on(tmp_path):
    with pytest.warns(InputWarning, match="states 4 links but holds 3"):
        load(tmp_path, net=NET.rpartition("\t2\t1\t400")[0])
    with pytest.warns(InputWarning, match="states 43 trips but holds 30.25"):
        load(tmp_path, demand=TRIPS.partition("Origin 2")[0])


def test_files_beside_them_add_vehicles_chargers_and_weights(tmp_path):
    settings = "distance_weight = 2\n[defaults]\nlane_cost_per_minute = 2\nlane_capacity = 50\n" + SETTINGS
    case = load(tmp_path, "<TOLL FACTOR> 0.1\n" + NET, **{"case.toml": settings, "stations.csv": STATIONS})
    assert Problem.of(case).fixed_cost.tolist() == [4, 8.5, 10, 14]
    assert case.network.lane_cost.tolist() == [0, 9, 12, 16]
    assert (case.vehicles[0].battery, case.stations[0].node) == (30, 2)


@pytest.mark.parametrize("name", NETWORKS)
def test_real_networks_match_their_own_metadata_and_published_costs(tntp, name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*same node")
        if name == "Hessen-Asymmetric":
            warnings.filterwarnings("ignore", ".*times its capacity")
        case = load_case(tntp / name)
    stated = next((tntp / name).glob("*_trips.tntp")).read_text().partition("<TOTAL OD FLOW>")[2].split()[0]
    assert case.demand.volume.sum() + case.demand.within_zones == pytest.approx(float(stated))
    for file in (tntp / name).glob("*_flow.tntp"):
        tail, head, flow, cost = np.loadtxt(file, skiprows=1, unpack=True)
        assert link_ends(case) == list(zip(tail, head, strict=True))
        weighted = 0.02 * case.network.toll + 0.04 * case.network.length if name == "Chicago-Sketch" else 0
        assert case.network.times(flow) + weighted == pytest.approx(cost)
