"""The checker accepts flows worked by hand or by brute force, and rejects each kind of corruption."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from networks import di_example, make_case, random_case, simple_paths, usable_paths

import bevlib.verification
from bevlib.case import Plan, Station, Vehicle
from bevlib.results import Result
from bevlib.verification import VerificationError, check
from bevlib.verification.roads import Roads

PATH_COLUMNS = ["origin", "destination", "vehicle", "links", "flow", "charging_time"]


def result_of(case, model, rows, plan=None, **fields):
    """A result whose tables follow from these path rows, with no solver involved."""
    plan = plan or Plan()
    network = case.with_plan(plan).network
    paths = pd.DataFrame(rows, columns=PATH_COLUMNS)
    flow = np.zeros(network.link_count)
    for row in paths.itertuples():
        np.add.at(flow, np.array(row.links) - 1, row.flow)
    links = pd.DataFrame({"link": np.arange(len(flow)) + 1, "flow": flow, "time": network.times(flow)})
    links["from_node"] = [network.nodes[node] for node in network.tail]
    links["to_node"] = [network.nodes[node] for node in network.head]
    total = flow @ network.times(flow) + paths["flow"] @ paths["charging_time"]
    defaults = {"status": "best found", "bound": None, "pairs": pd.DataFrame(), "unserved": pd.DataFrame()}
    return Result(model, total_time=total, links=links, paths=paths, plan=plan, **(defaults | fields))


def failed(case, result, reference=None):
    return {failure.split(":")[0] for failure in check(case, result, reference).failures}


def di_result(model, flows, **fields):
    rows = [(1, 2, "car", (link,), flow, 0.0) for link, flow in enumerate(flows, 1)]
    return result_of(di_example(), model, rows, **fields)


@pytest.fixture
def case():
    """1-2-4 takes 4 minutes plus 1 + 0.5 * 3 to charge, 1-3-4 takes 8, and 1-4 is out of range."""
    links = [(1, 2, 2, 1), (2, 4, 2, 1), (1, 3, 4, 1), (3, 4, 4, 1), (1, 4, 1, 1), (2, 1, 1, 1), (4, 2, 1, 1)]
    columns = {"length": [4, 5, 3, 3, 7, 1, 1], "lane_cost": 2, "lane_capacity": 1}
    return make_case(
        links,
        {(1, 4): 10},
        b=0,
        link_columns=columns,
        vehicles=(Vehicle("bev", 10, 7, reserve=1, consumption=1),),
        stations=(Station(2, 1, 0.5),),
        candidates=(Station(3, 1, 1, cost=1), Station(3, 1, 2, cost=1)),
    )


GOOD_ROWS = [(1, 4, "bev", (1, 2), 6.0, 2.5), (1, 4, "bev", (3, 4), 4.0, 0.0)]


@pytest.fixture
def good(case):
    pairs = pd.DataFrame([{"origin": 1, "destination": 4, "vehicle": "bev", "cheapest": 6.5, "band": 1.5}])
    return result_of(
        case, "worst", GOOD_ROWS, Plan({1: 2}, (1,)), band=1.5, bound=80, plan_cost=5, pairs=pairs
    )


def test_a_flow_worked_by_hand_passes(case, good):
    report = check(case, good)
    assert good.total_time == 71
    assert report.require() and report.excess == pytest.approx(0, abs=1e-12)
    assert repr(report).startswith("Verified.")


def test_require_raises_with_the_failures(case, good):
    with pytest.raises(VerificationError, match=r"total: it is stated as 70, but the paths give 71"):
        check(case, replace(good, total_time=70.0)).require()


@pytest.mark.parametrize(
    ("table", "column", "value", "expected"),
    [
        ("paths", "links", (1, 4), "not a connected route"),
        ("paths", "links", (1,), "not a connected route"),
        ("paths", "links", (2,), "not a connected route"),
        ("paths", "links", (1, 6, 1, 2), "visits a node twice"),
        ("paths", "links", (1, 2, 7, 2), "visits a node twice"),
        ("paths", "links", (), "has no links"),
        ("paths", "links", None, "has no links"),
        ("paths", "links", (0, 2), "names link 0"),
        ("paths", "links", (1.5, 2), "names link 1.5"),
        ("paths", "links", (1, 99), "names link 99"),
        ("paths", "links", (5,), "falls below the reserve"),
        ("paths", "origin", 2, "no trip 2 -> 4"),
        ("paths", "vehicle", "bus", "no trip 1 -> 4 (bus)"),
        ("paths", "flow", -1.0, "flows: path 1"),
        ("paths", "flow", np.nan, "flows: path 1"),
        ("paths", "flow", np.inf, "flows: path 1"),
        ("paths", "flow", 6.00001, "demand:"),
        ("paths", "charging_time", 2.4, "charging time:"),
        ("paths", "charging_time", 2.6, "charging time:"),
        ("paths", "charging_time", np.nan, "charging time:"),
        ("links", "flow", 6.001, "link flows: link 1"),
        ("links", "flow", np.nan, "link flows: link 1"),
        ("links", "time", 2.001, "link times: link 1"),
        ("links", "to_node", 3, "links:"),
        ("pairs", "cheapest", 7.0, "states a cheapest cost"),
        ("pairs", "band", 2.0, "states a band"),
    ],
)
def test_a_corrupted_table_is_rejected(case, good, table, column, value, expected):
    changed = getattr(good, table).astype({column: object})
    changed.at[0, column] = value
    report = check(case, replace(good, **{table: changed}))
    assert not report and expected in repr(report)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"total_time": 71.001}, "total"),
        ({"total_time": np.nan}, "total"),
        ({"bound": 70.0}, "bound"),
        ({"bound": np.nan}, "bound"),
        ({"model": "best"}, "bound"),
        ({"budget": 5.0}, "bound"),
        ({"details": {"worst_case_bound": 70.0}}, "bound"),
        ({"status": "optimal"}, "status"),
        ({"model": "other"}, "model"),
        ({"band": 1.49999, "pairs": pd.DataFrame()}, "band"),
        ({"band": np.nan}, "band"),
        ({"band": None, "alpha": 0.5}, "reference"),
        ({"plan_cost": 4.0}, "cost"),
        ({"budget": 4.99, "bound": 60.0}, "budget"),
        ({"plan": Plan({1: 4})}, "plan"),
        ({"plan": Plan({8: 1})}, "plan"),
        ({"plan": Plan(chargers=(3,))}, "plan"),
        ({"plan": Plan(chargers=(1, 2))}, "plan"),
        ({"paths": pd.DataFrame()}, "paths"),
    ],
)
def test_a_corrupted_field_is_rejected(case, good, changes, expected):
    assert failed(case, replace(good, **changes)) == {expected}


def test_the_band_is_measured_from_a_path_that_nobody_uses(case):
    slow = result_of(case, "worst", [(1, 4, "bev", (3, 4), 10.0, 0.0)], band=1.0)
    assert failed(case, slow) == {"band"}
    assert check(case, slow).excess == pytest.approx(0.5)


def test_a_path_through_a_zone_is_neither_allowed_nor_a_rival():
    case = make_case([(1, 2, 1, 1), (2, 3, 1, 1), (1, 3, 5, 1)], {(1, 3): 1}, b=0, zones=(1, 2))
    assert check(case, result_of(case, "ue", [(1, 3, "car", (3,), 1.0, 0.0)]))
    assert "through a zone" in repr(check(case, result_of(case, "ue", [(1, 3, "car", (1, 2), 1.0, 0.0)])))


def test_a_walk_out_to_a_charger_and_back_is_no_rival():
    links = [(1, 2, 1, 1), (2, 3, 1, 1), (3, 2, 1, 1), (2, 4, 1, 1), (1, 4, 50, 1)]
    vehicles, stations = (Vehicle("bev", 10, 3, consumption=1),), (Station(3, 0, 0.1),)
    columns = {"length": [1, 1, 1, 6, 1]}
    case = make_case(links, {(1, 4): 1}, b=0, link_columns=columns, vehicles=vehicles, stations=stations)
    assert check(case, result_of(case, "ue", [(1, 4, "bev", (5,), 1.0, 0.0)]))


def test_tolls_steer_the_equilibrium_but_not_the_optimum():
    case = make_case(
        [(1, 2, 1, 1), (1, 2, 2, 1)], {(1, 2): 1}, b=0, link_columns={"toll": [4, 0]}, toll_weight=1
    )
    for model, right, wrong in (("ue", 2, 1), ("so", 1, 2)):
        assert check(case, result_of(case, model, [(1, 2, "car", (right,), 1.0, 0.0)]))
        assert failed(case, result_of(case, model, [(1, 2, "car", (wrong,), 1.0, 0.0)])) == {"equilibrium"}


def test_a_loose_equilibrium_passes_only_with_a_true_small_gap():
    case = di_example()
    # The second link is 0.5001 dearer and carries 0.0001 of a total cost of 2, a gap of 2.5e-5.
    near = di_result("ue", [1.9999, 0.0001], status="converged", relative_gap=3e-5)
    assert "relative gap is 2.5e-05" in repr(check(case, near).require())
    for claimed in (1e-5, 0.01, None):
        assert failed(case, replace(near, relative_gap=claimed)) == {"equilibrium"}
    assert failed(case, di_result("ue", [2.0], status="not converged")) == {"status"}


def test_the_optimum_is_checked_on_marginal_times():
    case = make_case([(1, 2, 1, 1), (1, 2, 2, 1)], {(1, 2): 1}, b=[1, 0], power=1)
    split = [(1, 2, "car", (link,), 0.5, 0.0) for link in (1, 2)]
    assert check(case, result_of(case, "so", split))
    assert failed(case, result_of(case, "ue", split)) == {"equilibrium"}


def test_alpha_rests_on_a_reference_that_is_checked_too():
    case, prue = di_example(), di_result("ue", [2.0])
    worst = di_result("worst", [1.0, 1.0], alpha=1.5)
    assert check(case, worst, prue)
    assert failed(case, replace(worst, alpha=1.4), prue) == {"band"}
    assert failed(case, replace(worst, alpha=None), prue) == {"band"}
    assert failed(case, worst, di_result("ue", [1.0, 1.0], relative_gap=0.0)) == {"reference"}
    assert failed(case, worst, replace(prue, model="so")) == {"reference"}
    assert failed(replace(case, vehicles=(Vehicle(alpha=1.4),)), worst, prue) == {"band"}


def test_a_trip_that_needs_a_new_charger_takes_its_band_with_the_first_candidate(case):
    # With 6 kWh and no station, only 1-3-4 is usable: 8 minutes plus 1 + 1 with the first candidate.
    case = replace(case.with_vehicles(initial_charge=6), stations=())
    pairs = pd.DataFrame([{"origin": 1, "destination": 4, "vehicle": "bev", "cheapest": 11.0, "band": 1.0}])
    result = result_of(
        case, "worst", [(1, 4, "bev", (3, 4), 10.0, 3.0)], Plan({}, (2,)), alpha=0.1, pairs=pairs
    )
    assert check(case, result)
    assert failed(case, replace(result, pairs=pairs.assign(band=1.1))) == {"band"}


def test_each_class_carries_its_own_share_and_only_stranded_trips_are_left_out(case):
    flat = Vehicle("flat", 10, 1, consumption=1, share=0.3)
    case = replace(case, vehicles=(Vehicle("petrol", share=0.7), flat))
    left = pd.DataFrame([{"origin": 1, "destination": 4, "vehicle": "flat", "demand": 3.0, "cause": "range"}])
    result = result_of(case, "ue", [(1, 4, "petrol", (5,), 7.0, 0.0)], unserved=left)
    assert check(case, result)
    assert failed(case, replace(result, unserved=left[:0])) == {"demand"}
    assert failed(case, replace(result, unserved=left.assign(cause="network"))) == {"unserved"}
    assert failed(case, replace(result, unserved=left.assign(demand=1.0))) == {"unserved"}
    assert failed(case.with_vehicles(initial_charge=6), result) == {"unserved"}


@pytest.mark.parametrize("seed", range(8))
def test_the_checkers_search_agrees_with_brute_force(seed):
    case = random_case(seed, battery=True, pairs=1)
    network, vehicle, roads = case.network, case.vehicles[0], Roads(case, Plan())
    origin, destination = np.nonzero(~np.eye(len(network.nodes), dtype=bool)[:3])
    found = roads.cheapest(vehicle, network.free_flow_time, origin, destination, np.full(len(origin), np.inf))
    for tail, head, cost in zip(origin, destination, found, strict=True):
        ends = network.nodes[tail], network.nodes[head]
        usable, routes = usable_paths(case, vehicle, *ends), simple_paths(network, *ends)
        costs = [network.free_flow_time[list(links)].sum() + time for links, time in usable.items()]
        assert cost == pytest.approx(min(costs, default=np.inf))
        times = roads.charging_times(vehicle, map(np.array, routes))
        assert times == pytest.approx([usable.get(links, np.inf) for links in routes])


def test_the_checker_imports_no_solver_code():
    allowed = ("bevlib.verification", "bevlib.case", "bevlib.errors", "bevlib.results")
    for source in Path(bevlib.verification.__file__).parent.glob("*.py"):
        tree = ast.parse(source.read_text(encoding="utf-8"))
        modules = [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        assert all(module.startswith(allowed) for module in modules if module.startswith("bevlib"))
        attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
        assert not attributes & {"with_plan", "marginal_times", "added_lanes"}
