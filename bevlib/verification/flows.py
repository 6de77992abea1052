"""Read a result's path table against its case, and check that it holds real paths."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from bevlib.case import CHARGE_TOLERANCE, Bools, Case, Floats, Ints
from bevlib.verification.report import Report
from bevlib.verification.roads import Roads


def numbers(column: pd.Series) -> Floats:
    """A column as floats, with NaN for whatever is not a number."""
    return pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=math.nan)


class Trips:
    """The trips that a case asks for: each class with a share, on each pair."""

    def __init__(self, case: Case) -> None:
        self.case, demand = case, case.demand
        classes = [index for index, vehicle in enumerate(case.vehicles) if vehicle.share > 0]
        self.vehicle = np.repeat(classes, len(demand.volume))
        self.origin = np.tile(demand.origin, len(classes))
        self.destination = np.tile(demand.destination, len(classes))
        self.volume = np.outer([case.vehicles[index].share for index in classes], demand.volume).ravel()
        nodes = case.network.nodes
        self.keys = [
            (nodes[origin], nodes[destination], case.vehicles[vehicle].name)
            for origin, destination, vehicle in zip(
                self.origin.tolist(), self.destination.tolist(), self.vehicle.tolist(), strict=True
            )
        ]
        self._number = {key: number for number, key in enumerate(self.keys)}

    def __len__(self) -> int:
        return len(self.keys)

    def name(self, trip: int) -> str:
        return "{} -> {} ({})".format(*self.keys[trip])

    def find(self, table: pd.DataFrame, check: str, report: Report) -> Ints:
        """The trip of each row. Rows that name none are reported, and get -1."""
        if not len(table):
            return np.zeros(0, np.int64)
        keys = list(
            zip(*(table[name].tolist() for name in ("origin", "destination", "vehicle")), strict=True)
        )
        found = np.array([self._number.get(key, -1) for key in keys])
        report.fail_where(
            check, found < 0, lambda row: "the case has no trip {} -> {} ({})".format(*keys[row])
        )
        return found

    def cheapest(self, roads: Roads, link_cost: Floats, known: Floats, chosen: Bools) -> Floats:
        """The true cheapest usable cost of each chosen trip, and `known` for the others."""
        cheapest = known.copy()
        for index, vehicle in enumerate(self.case.vehicles):
            rows = chosen & (self.vehicle == index)
            if rows.any():
                ends = self.origin[rows], self.destination[rows]
                cheapest[rows] = roads.cheapest(vehicle, link_cost, *ends, known[rows])
        return cheapest


@dataclass(frozen=True)
class Flows:
    """A path table as arrays. Entry ``k`` of `links` is a link position on the path in row ``row[k]``."""

    trip: Ints
    flow: Floats
    row: Ints
    links: Ints

    def along(self, link_values: Floats) -> Floats:
        return np.bincount(self.row, link_values[self.links], len(self.trip)).astype(float)

    def name(self, trips: Trips, row: int) -> str:
        return f"path {row + 1}, {trips.name(self.trip[row])},"

    def charging_times(self, trips: Trips, roads: Roads) -> Floats:
        """Each path's least charging time, infinite where it is unusable."""
        minutes, length = np.zeros(len(self.trip)), self.along(roads.length)
        start = np.searchsorted(self.row, np.arange(len(self.trip) + 1))
        for index, vehicle in enumerate(trips.case.vehicles):
            short = vehicle.consumption * length > vehicle.start - vehicle.reserve + CHARGE_TOLERANCE
            rows = np.flatnonzero(short & (trips.vehicle[self.trip] == index))
            if len(rows):
                routes = (self.links[start[row] : start[row + 1]] for row in rows)
                minutes[rows] = roads.charging_times(vehicle, routes)
        return minutes


def read_flows(table: pd.DataFrame, trips: Trips, report: Report) -> Flows | None:
    """The path table, or None if any row is not a simple path of its trip with a proper flow."""
    network, failures = trips.case.network, len(report.failures)
    if not len(table):
        report.fail("paths", "the result lists none")
        return None
    trip = trips.find(table, "paths", report)
    flow = numbers(table["flow"])
    improper = ~(np.isfinite(flow) & (flow >= 0))
    report.fail_where("flows", improper, lambda row: f"path {row + 1} has flow {flow[row]:g}")
    routes = [links if isinstance(links, tuple | list | np.ndarray) else () for links in table["links"]]
    sizes = np.array([len(links) for links in routes])
    report.fail_where("paths", sizes == 0, lambda row: f"path {row + 1} has no links")
    row_of = np.repeat(np.arange(len(routes)), sizes)
    stated = numbers(pd.Series(list(chain.from_iterable(routes))))
    report.fail_where(
        "paths",
        ~np.isin(stated, np.arange(1, network.link_count + 1)),
        lambda entry: f"path {row_of[entry] + 1} names link {stated[entry]:g}, which the case lacks",
    )
    if len(report.failures) > failures:
        return None

    flows = Flows(trip, flow, row_of, stated.astype(np.int64) - 1)
    tail, head = network.tail[flows.links], network.head[flows.links]
    last = np.cumsum(sizes) - 1
    first = last - sizes + 1
    previous = np.roll(head, 1)
    previous[first] = trips.origin[trip]
    inner = np.ones(len(head), bool)
    inner[last] = False
    visits = pd.Series(row_of * len(network.nodes) + head)
    faults = {
        "is not a connected route between its ends": (tail != previous)
        | (~inner & (head != trips.destination[trip][row_of])),
        "visits a node twice": visits.duplicated().to_numpy() | (head == trips.origin[trip][row_of]),
        "passes through a zone": inner & ~network.through[head],
    }
    for fault, entries in faults.items():
        rows = np.bincount(row_of, entries, len(trip)) > 0
        report.fail_where("paths", rows, lambda row, fault=fault: f"{flows.name(trips, row)} {fault}")  # type: ignore[misc]
    return None if len(report.failures) > failures else flows
