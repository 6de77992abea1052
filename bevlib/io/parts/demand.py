"""The demand: from a list of trips between zones or nodes, to one entry for each pair and class."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bevlib import limits
from bevlib.case import Bools, Demand, NodeId
from bevlib.errors import InputError
from bevlib.io.messages import listed, quoted, warn
from bevlib.io.parts.nodes import Nodes
from bevlib.io.parts.settings import Settings
from bevlib.io.tables.table import NO_NUMBER, Table

_ENDS = ("origin", "destination")
_TRIP = [*_ENDS, "vehicle"]


def names_zones(trips: Table, nodes: Nodes, settings: Settings, is_gmns: bool) -> bool:
    """Whether the demand's ids are zones, and not nodes."""
    said = trips.stated_units.get("origin", "").casefold()  # as in origin (zones)
    if settings.demand_ids:
        return settings.demand_ids == "zones"
    if "node" in said or ("zone" in said and nodes.members):
        return "node" not in said
    heading = trips.heading("origin").replace("taz", "zone")
    if "node" in heading or (is_gmns and "zone" in heading and nodes.members):
        return "zone" in heading and bool(nodes.members)
    if not nodes.members and ("zone" not in heading or trips.cell_headings):
        return False
    used = trips.numbers("demand", 0.0) > 0
    ids = {node for end in _ENDS for node, is_used in zip(trips.ids(end), used, strict=True) if is_used}
    fits_zones, fits_nodes = ids <= nodes.of_zone.keys(), all(node in nodes.linked for node in ids)
    presumed = "zone" in heading or (is_gmns and bool(trips.cell_headings))
    if not nodes.members:
        # The ids are borne out if they are the centroids, or if every node is a zone.
        if fits_nodes and not (ids <= {*nodes.centroids, *(settings.zones or ())} or ids == {*nodes.linked}):
            remark = "names zones, but no node has a zone_id. Each is taken to be the node with the same id."
            trips.doubt("origin", remark, "nodes")
        return False
    if fits_zones != fits_nodes:
        return fits_zones or (presumed and is_gmns)
    if fits_zones and "zone" not in heading and any(nodes.of_zone[node] != node for node in ids):
        taken = "zones" if presumed else "nodes"
        if not trips.cell_headings:
            trips.take_as("origin", taken)
        warn(
            f"{trips.name}: its ids could be zones or nodes, which are different places. They are read as "
            f"{taken}. {settings.glossary.key_line('demand_ids', taken)}"
        )
    return presumed


def at_nodes(trips: Table, nodes: Nodes, drop_unknown: bool) -> Table:
    """The demand with each zone replaced by its node."""
    volume = trips.numbers("demand", 0.0)
    known = {zone for zone, inside in nodes.gateways.items() if not drop_unknown or inside[0] in nodes.linked}
    zones = {end: trips.ids(end) for end in _ENDS}
    unknown = {end: np.array([zone not in known for zone in zones[end]], bool) for end in _ENDS}
    lost = unknown["origin"] | unknown["destination"]
    if not drop_unknown:
        for end in _ENDS:
            problem = "no linked node has the zone_id {}. Mend the id, or give a node that zone_id."
            trips.refuse(unknown[end] & (volume > 0), end, problem)
    elif volume[lost].any():
        absent = {zones[end][index] for end in _ENDS for index in np.flatnonzero(unknown[end] & (volume > 0))}
        warn(
            f"{trips.name}: {volume[lost].sum():,.10g} trips are left out, as in Path4GMNS, since no node "
            f"has their zone_id: {listed(sorted(map(quoted, absent)))}."
        )
    for end in _ENDS:
        trips.note(end, "zones, each at its own node or nodes")
    placed = trips.with_cells(
        **{end: [nodes.of_zone.get(zone, zone) for zone in zones[end]] for end in _ENDS}
    )
    return placed.take(np.flatnonzero(~lost))


def checked(table: Table, nodes: Nodes) -> Table:
    """The rows that hold trips, once their volumes and nodes have been checked."""
    limits.require_within(len(table), limits.MAX_PAIRS, f"pairs in {table.name}", "Merge zones.")
    volume = table.numbers("demand", 0.0)
    # No node has its position yet.
    known = dict.fromkeys([*nodes.linked, *nodes.unlinked, *nodes.of_zone.values()], 0)
    for end in _ENDS:
        table.positions(end, known, needed=volume != 0)
    if "band" in table and np.isnan(table.unchecked_numbers("band")).all() and not table.is_said("band"):
        table = table.set_aside("band", "since it holds no minutes.")
    band = table.numbers("band", np.nan)
    if (blank := ~table.filled("demand")).any():
        table.note("demand", f"{blank.sum():,} empty cells are no trips")
        if _is_a_lost_value(table, blank):
            table.refuse(blank, "demand", f"{NO_NUMBER} For no trips, enter 0.")
    return table.with_cells(demand=volume.tolist(), band=band.tolist()).take(np.flatnonzero(volume > 0))


def _is_a_lost_value(table: Table, blank: Bools) -> bool:
    """Whether there is one empty volume, in the only row that names its origin: a row typed on purpose."""
    if blank.sum() != 1:
        return False
    origin = table.cells["origin"][int(blank.argmax())]
    return sum(table.cells[end].count(origin) for end in _ENDS) == 1


def build_demand(tables: Sequence[Table], position: Mapping[NodeId, int], settings: Settings) -> Demand:
    """One entry for each pair and class, sorted. Whatever is merged or left out is reported."""
    names = ["", *(vehicle.name for vehicle in settings.vehicles)]
    trips = pd.concat(
        [_between_nodes(table, position, names, settings.demand_scale or 1) for table in tables]
    )
    inside = trips["origin"] == trips["destination"]
    entries = trips[~inside].groupby(_TRIP, as_index=False).agg({"volume": "sum", "band": "first"})
    if entries.empty:
        raise InputError(
            f"{tables[0].name} has no demand between two different nodes. Add a pair above zero."
        )
    classes = tuple(names[number] for number in entries["vehicle"])
    if "" not in classes and (idle := [name for name in names[1:] if name not in classes]):
        warn(
            f"{tables[0].name}: the demand is by class, and {quoted(idle[0])} has none. Shares are not used."
        )
    demand = Demand(
        entries["origin"].to_numpy(np.int32, copy=True),
        entries["destination"].to_numpy(np.int32, copy=True),
        entries["volume"].to_numpy(float, copy=True),
        within_zones=float(trips["volume"][inside].sum()),
        vehicle=classes if any(classes) else None,
        band=entries["band"].to_numpy(float) if entries["band"].notna().any() else None,
    )
    limits.require_within(
        len(demand.volume) * (len(settings.vehicles) if demand.is_split_by_share else 1),
        limits.MAX_PATHS,
        f"paths, at one for each vehicle class and each pair in {tables[0].name}",
        "Merge zones or classes.",
    )
    return demand


def _between_nodes(
    table: Table, position: Mapping[NodeId, int], names: list[str], scale: float
) -> pd.DataFrame:
    number = {name: index for index, name in enumerate(names)}
    trips = pd.DataFrame(
        {
            "origin": table.positions("origin", position),
            "destination": table.positions("destination", position),
            "vehicle": np.array([number[str(name)] for name in table.cells["vehicle"]], int),
            "volume": np.array(table.cells["demand"], float) * scale,
            "band": np.array(table.cells["band"], float),
        }
    )
    if scale != 1:
        table.note("demand", f"multiplied by {scale:g}")
    inside = trips["origin"] == trips["destination"]
    if within := trips["volume"][inside].sum():
        warn(f"{table.name}: {within:,.10g} trips start and end at the same node. They are left out.")
    if (repeats := trips.duplicated(_TRIP) & ~inside).any():
        differs = repeats & ~trips.duplicated([*_TRIP, "band"])
        table.refuse(differs.to_numpy(), "band", "an earlier row gives this pair another band. Keep one.")
        repeat = int(repeats.argmax())
        first = int((trips[_TRIP] == trips[_TRIP].iloc[repeat]).all(axis="columns").argmax())
        warn(
            f"{table.name}, row {table.rows[repeat]}: this pair is in row {table.rows[first]} too. Repeated "
            f"pairs ({repeats.sum():,}) were added together; remove the repeats if that is not meant."
        )
    return trips
