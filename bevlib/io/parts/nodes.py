"""The nodes: their ids, coordinates and centroids, and the zones that they lie in."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bevlib.case import Floats, NodeId
from bevlib.io.messages import quoted, warn
from bevlib.io.parts.places import points_of, says_degrees
from bevlib.io.tables.cells import MISSING, to_id
from bevlib.io.tables.table import Table


@dataclass(frozen=True)
class Nodes:
    """The nodes that links touch, and what the table called `name` says of them.

    Attributes
    ----------
    unlinked
        The nodes that the files name, but no open link touches. Their trips are kept, and cannot be served.
    members
        Each zone with each node that lies in it.
    """

    linked: Collection[NodeId]
    unlinked: Collection[NodeId] = ()
    name: str = ""
    points: dict[NodeId, Floats] = field(default_factory=dict)
    in_degrees: bool = False
    centroids: frozenset[NodeId] = frozenset()
    members: Sequence[tuple[NodeId, NodeId]] = ()

    @cached_property
    def gateways(self) -> dict[NodeId, list[NodeId]]:
        """The nodes at which each zone's trips may start and end: its centroid if it has one, or else all."""
        zones: dict[NodeId, list[NodeId]] = {}
        for zone, node in sorted(self.members, key=lambda member: member[1] not in self.linked):
            if node in self.linked or zone not in zones:
                zones.setdefault(zone, []).append(node)
        central = {
            zone: [node for node in inside if node in self.centroids] for zone, inside in zones.items()
        }
        return {zone: [zone] if zone in central[zone] else central[zone] or zones[zone] for zone in zones}

    @cached_property
    def of_zone(self) -> dict[NodeId, NodeId]:
        """The node that stands for each zone: its only gateway, or a new one to be joined to them all."""
        found = {}
        for zone, gateways in self.gateways.items():
            name = f"zone {zone}"
            while name in self.linked:
                name += "*"
            found[zone] = gateways[0] if len(gateways) == 1 else name
        return found

    def to_join(self, served: Collection[NodeId]) -> dict[NodeId, list[NodeId]]:
        """The gateways of each new node that is `served` by a trip, and so needs connectors."""
        return {
            node: self.gateways[zone]
            for zone, node in self.of_zone.items()
            if node in served and len(self.gateways[zone]) > 1
        }


def in_order(nodes: Iterable[NodeId]) -> tuple[NodeId, ...]:
    return tuple(sorted(nodes, key=lambda node: (isinstance(node, str), node)))


def linked_nodes(ends: Iterable[NodeId], source: str) -> Collection[NodeId]:
    """The links' ends in order, with a warning if two of them look like spellings of one."""
    linked = dict.fromkeys(in_order(set(ends)))
    seen: dict[str, NodeId] = {}
    for node in linked:
        spelling = unicodedata.normalize("NFKC", str(node)).casefold()
        twin = seen.setdefault("".join(spelling.split()).lstrip("0").rstrip(".,;"), node)
        if twin != node:
            warn(
                f"{source}: {quoted(twin)} and {quoted(node)} are two nodes. If they are one, spell them "
                "alike."
            )
            break
    return linked


def read_nodes(table: Table, nodes: Nodes, *, with_centroids: bool) -> Nodes:
    """The nodes with what their table says of them."""
    table.require_distinct("node", "Keep one row for each node.")
    ids, linked = table.ids("node"), nodes.linked
    centroids: frozenset[NodeId] = frozenset()
    if with_centroids:
        marks = zip(ids, table.switches("is_centroid"), table.words("node_type"), strict=True)
        centroids = frozenset(
            node for node, mark, kind in marks if node in linked and (mark or kind == "centroid")
        )
    zones = zip(table.cells.get("zone_id", ()), ids, strict=False)
    return replace(
        nodes,
        name=table.name,
        points=_points(table, ids, linked),
        in_degrees=says_degrees(table),
        centroids=centroids,
        unlinked={*nodes.unlinked, *ids}.difference(linked),
        members=[(to_id(zone), node) for zone, node in zones if str(zone).casefold() not in MISSING],
    )


def with_zones(table: Table, nodes: Nodes) -> Nodes:
    """The nodes, in the zones of a table that lists each zone's nodes as Path4GMNS does."""
    table = table.take(np.flatnonzero(table.filled("nodes")))
    table.note("nodes")
    members = []
    for row, (zone, cell) in enumerate(zip(table.ids("zone_id"), table.cells["nodes"], strict=True)):
        for node in map(to_id, filter(str.strip, re.split("[;,|]", str(cell).strip("[]")))):
            if node not in nodes.linked and node not in nodes.unlinked:
                table.report(row, "nodes", f"unknown node {quoted(node)}. Mend the id or add a link.")
            members.append((zone, node))
    return replace(nodes, members=members)


def _points(table: Table, ids: Sequence[NodeId], linked: Collection[NodeId]) -> dict[NodeId, Floats]:
    has_other_use = table.cells.keys() & {"zone_id", "node_type", "is_centroid"} or not table.others
    if has_other_use and not ("geometry" in table or table.cells.keys() & {"x", "y"}):
        return {}
    rows = points_of(table)
    known = ~np.isnan(rows.sum(axis=1))
    points = {node: row for node, row, is_known in zip(ids, rows, known, strict=True) if is_known}
    if lacking := [node for node in linked if node not in points]:
        warn(
            f"{table.name} lacks x or y for {len(lacking):,} of the nodes, such as {quoted(lacking[0])}. "
            "Maps need both."
        )
    return points
