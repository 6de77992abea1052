"""Stations and candidates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from bevlib.case import Floats, Network, Reading, Station
from bevlib.io.messages import all_faults, listed, warn
from bevlib.io.parts.charger_nodes import placed
from bevlib.io.parts.settings import Settings
from bevlib.io.tables.headers import is_total
from bevlib.io.tables.record import account_for
from bevlib.io.tables.table import Table

# Minutes times kW that two columns may differ from an hour by, through rounding.
_ROUNDING = 1.0


def read_stations(
    table: Table, network: Network, settings: Settings, *, nodes_in_degrees: bool
) -> tuple[tuple[Station, ...], list[Reading]]:
    """The chargers, and the record of reading them, which says how far each was moved."""
    is_offer, table = table.schema.name == "candidates", replace(table, defaults=settings.defaults)
    if "node" in table:
        totals = [is_total(node, network.position) for node in table.cells["node"]]
        table = table.take(np.flatnonzero(np.logical_not(totals)))
    with all_faults():
        table, places, moves = placed(table, network, settings, nodes_in_degrees)
        values = {"time_per_kwh": _time_per_kwh(table)}
        values["setup_time"] = table.numbers("setup_time", if_absent="Add it, or give it under [defaults].")
        values |= _queues(table, values["setup_time"]) | ({"cost": table.numbers("cost")} if is_offer else {})
    values["stop_capacity"] *= settings.capacity_scale or 1
    stations = []
    for row, place in enumerate(places):
        given = {key: float(column[row]) for key, column in values.items() if not np.isnan(column[row])}
        stations.append(Station(network.nodes[place], **given))
    reading = account_for(table) + [
        Reading(PurePath(table.name).name, "", "node", note=move) for move in moves
    ]
    return tuple(stations if is_offer else _one_at_a_node(table, stations)), reading


def _one_at_a_node(table: Table, stations: list[Station]) -> Iterator[Station]:
    """Of several chargers that were moved to one node, the fastest, with the room of all that are as fast."""
    rows_at = defaultdict(list)
    for row, station in enumerate(stations):
        rows_at[station.node].append(row)
    merged = []
    for node, rows in rows_at.items():
        speeds = {row: (stations[row].time_per_kwh, stations[row].setup_time) for row in rows}
        best = min(rows, key=speeds.__getitem__)
        rooms = [stations[row].stop_capacity for row in rows if speeds[row] == speeds[best]]
        yield replace(stations[best], stop_capacity=sum(filter(None, rooms)) if all(rooms) else None)
        if len(rows) > 1:
            merged.append(f"node {node} (rows {listed(table.rows[row] for row in rows)})")
    if merged:
        warn(
            f"{table.name}: several chargers stand at {listed(merged, 5)}. A node has one station, so the "
            "fastest is kept, with the stop_capacity of all that are as fast. To choose, keep one row a node."
        )


def _time_per_kwh(table: Table) -> Floats:
    """As given, or else from the power."""
    if "time_per_kwh" in table.cells and "kw" not in {*table.cells, *table.defaults}:
        return table.numbers("time_per_kwh")
    stated, by_power = table.numbers("time_per_kwh", np.nan), ~table.filled("time_per_kwh")
    power = table.numbers(
        "kw",
        where=by_power,
        if_zero="the power is zero. Raise it, or remove the charger.",
        if_absent="Give the power, here or under [defaults], or give time_per_kwh.",
    )
    beside = table.numbers("kw", where=~by_power & table.filled("kw"))
    table.warn_of(
        np.abs(stated * beside - 60) > _ROUNDING, "kw", "is ignored, since time_per_kwh says otherwise."
    )
    return np.where(by_power, 60 / power, stated)


def _queues(table: Table, setup_time: Floats) -> dict[str, Floats]:
    room = table.numbers(
        "stop_capacity", np.nan, if_zero="it is zero. Raise it, or leave it empty for no queue."
    )
    values = {"stop_capacity": room} | {key: table.numbers(key, np.nan) for key in ("queue_b", "queue_power")}
    queued = ~np.isnan(room)
    table.refuse(
        queued & (setup_time == 0),
        "setup_time",
        "it is zero, but the wait is a multiple of it. Enter a time above zero, or empty stop_capacity.",
    )
    table.refuse(queued & (values["queue_power"] < 1), "queue_power", "{} is below 1. Enter 1 or more.")
    for key in ("queue_b", "queue_power"):
        table.warn_of(~queued & ~np.isnan(values[key]), key, "does nothing without a stop_capacity.")
    return values
