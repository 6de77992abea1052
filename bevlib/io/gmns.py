"""What the General Modeling Network Specification (GMNS) means by its node and link tables."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from bevlib.case import Floats, NodeId
from bevlib.io.cells import to_id
from bevlib.io.columns import plain_name
from bevlib.io.messages import quoted, warn
from bevlib.io.table import Table

_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(
        ("km", "kilometer", "kilometers", "kilometre", "kilometres", "kph", "kmh", "kmph"), 1000.0
    ),
    **dict.fromkeys(("mi", "mile", "miles", "mph"), 1609.344),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
}
_NOT_CARS = {"walk", "pedestrian", "ped", "bike", "bicycle", "bus", "rail", "transit"}
_DIRECTED = {"": True, "true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


def is_gmns(links: Table) -> bool:
    """Whether the table uses GMNS's names, and also its file name or speeds in place of times."""
    by_speed = "free_speed" in links and "free_flow_time" not in links
    named = Path(links.name).stem.casefold() == "link"
    return plain_name(links.headings.get("from_node", "")) == "fromnodeid" and (by_speed or named)


def road_links(links: Table) -> Table:
    """The links that cars may use."""
    if "allowed_uses" not in links:
        return links
    uses = [set(re.findall(r"\w+", str(cell).casefold())) for cell in links.cells["allowed_uses"]]
    kept = [index for index, allowed in enumerate(uses) if not allowed or allowed - _NOT_CARS]
    if closed := len(links) - len(kept):
        warn(f"{links.name}: {closed:,} links are closed to cars. They are left out and take no link number.")
    return links.take(kept)


def both_ways(links: Table) -> Table:
    """The links and, after them all, the way back along each one that is not directed."""
    if "directed" not in links:
        if "two_way" in links:  # Sources differ on whether such a road is listed once or twice.
            warn(
                f"{links.name}: column {quoted(links.headings['two_way'])} is ignored, so each row runs one "
                "way. For a road listed once, write no in a column named directed."
            )
        return links
    words = [str(to_id(cell)).casefold() for cell in links.cells["directed"]]
    links.refuse(np.array([word not in _DIRECTED for word in words]), "directed", "{} is not true or false.")
    count = len(links)
    both = links.take([*range(count), *(index for index, word in enumerate(words) if not _DIRECTED[word])])
    tails, heads = both.cells["from_node"], both.cells["to_node"]
    ends = {"from_node": [*tails[:count], *heads[count:]], "to_node": [*heads[:count], *tails[count:]]}
    return replace(both, cells={**both.cells, **ends})


def free_flow_minutes(links: Table, config: Table | None, length_scale: float) -> Floats:
    """Length over speed. Unless `config` states both units, scaled lengths are in the speed's own."""
    speed = links.numbers("free_speed")
    links.refuse(speed == 0, "free_speed", "the speed is zero. Enter a speed above zero.")
    if config is not None and "long_length" in config and "speed" in config:
        length_scale = _metres(config, "long_length") / _metres(config, "speed")
    return 60 * links.numbers("length") * length_scale / speed


def _metres(config: Table, column: str) -> float:
    unit = config.cells[column][0]
    if plain_name(unit) not in _METRES:
        config.fail(0, column, f"unknown unit {quoted(unit)}. Use km, mile, meter or foot, and kph or mph.")
    return _METRES[plain_name(unit)]


def centroids(nodes: Table | None) -> list[NodeId]:
    if nodes is None or "node_type" not in nodes:
        return []
    kinds = zip(nodes.ids("node"), nodes.cells["node_type"], strict=True)
    return [node for node, kind in kinds if plain_name(kind) == "centroid"]


def zone_members(nodes: Table | None) -> dict[NodeId, list[NodeId]]:
    """The nodes that may stand for each zone: its centroid if it has one, else all of its nodes."""
    members: dict[NodeId, list[NodeId]] = {}
    if nodes is not None and "zone_id" in nodes:
        for node, zone in zip(nodes.ids("node"), nodes.cells["zone_id"], strict=True):
            if zone != "":
                members.setdefault(to_id(zone), []).append(node)
    central = set(centroids(nodes))
    return {zone: [node for node in inside if node in central] or inside for zone, inside in members.items()}


def at_nodes(demand: Table, members: Mapping[NodeId, list[NodeId]]) -> Table:
    """Demand between zones, as demand between their nodes."""
    ends = {}
    for column in ("origin", "destination"):
        zones = demand.ids(column)
        for index, zone in enumerate(zones):
            if (count := len(members.get(zone, ()))) != 1:
                fix = "Give one node this zone_id, or give one of them the node_type centroid."
                demand.fail(index, column, f"zone {quoted(zone)} has {count} nodes in the node table. {fix}")
        ends[column] = [members[zone][0] for zone in zones]
    return replace(demand, cells={**demand.cells, **ends})
