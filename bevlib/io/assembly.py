"""From tables, wherever they came from, to a checked case: links, nodes, demand and then chargers."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeGuard

from bevlib import limits
from bevlib.case import Case, Network, Project, Reading, Station
from bevlib.case.plans import CHANGEABLE
from bevlib.case.projects import awaiting
from bevlib.errors import InputError
from bevlib.io import columns
from bevlib.io.formats import aequilibrae, gmns, omx, osm, road_types, tntp
from bevlib.io.messages import all_faults, listed, warn
from bevlib.io.parts import demand
from bevlib.io.parts.classes import Groups, allowed_classes, with_classes
from bevlib.io.parts.demand_layouts import demand_table
from bevlib.io.parts.directions import one_row_a_direction
from bevlib.io.parts.links import length_scale, link_values, with_a_and_b
from bevlib.io.parts.network import build_network, opened_if_all_are_zones
from bevlib.io.parts.nodes import Nodes, linked_nodes, read_nodes, with_zones
from bevlib.io.parts.projects import read_projects
from bevlib.io.parts.settings import Settings
from bevlib.io.parts.stations import read_stations
from bevlib.io.plausibility import warn_of_flow_units
from bevlib.io.tables.grids import Source
from bevlib.io.tables.record import account_for
from bevlib.io.tables.schema import Schema
from bevlib.io.tables.table import Table


@dataclass
class Sources:
    """Where a case's tables are, and the record of what has been read from them.

    Attributes
    ----------
    tables
        The links, and any others by the names of their schemas.
    demand
        A table for each class by its name, or one for all under the empty name.
    for_path4gmns
        Whether they come with the settings of DTALite or Path4GMNS, and so mean by a zone what those do.
    """

    tables: Mapping[str, Source]
    demand: Mapping[str, Source]
    for_path4gmns: bool = False
    reading: list[Reading] = field(default_factory=list)

    def table(self, schema: Schema, settings: Settings) -> Table | None:
        return settings.table(self.tables[schema.name], schema) if schema.name in self.tables else None

    def record(self, *tables: Table | None) -> None:
        self.reading += [entry for table in tables if table is not None for entry in account_for(table)]


def assemble(sources: Sources, settings: Settings, name: str) -> Case:
    """Build the case. Each table is checked whole before the next, which depends on it, is read."""
    with all_faults():
        links, groups = _read_links(sources, settings)
        values = link_values(links, settings)
    linked = linked_nodes([*values["from_node"], *values["to_node"]], links.name)
    nodes, node_table = _read_nodes(sources, settings, Nodes(linked, {*links.spare_ids}.difference(linked)))
    trips = _read_demand(sources, settings, nodes, gmns.is_gmns(links))

    # Only now are all the classes known, and the zones that need connectors.
    classes = [vehicle.name for vehicle in settings.vehicles]
    by_modes = "modes" in links.read and "allowed_uses" not in links
    allowed = (
        aequilibrae.allowed_classes(links, classes) if by_modes else allowed_classes(links, classes, groups)
    )
    if any(allowed):
        values["allowed_uses"] = allowed
    served = {node for table in trips for end in ("origin", "destination") for node in table.ids(end)}
    joined = nodes.to_join(served)
    network = build_network(values, nodes, served, settings)
    volumes = demand.build_demand(trips, network.position, settings)
    if settings.zones is None:
        network = opened_if_all_are_zones(network, volumes, nodes.name, settings)

    if node_table is not None and (network.zone_ids or any(table.read["origin"] for table in trips)):
        connectors = (
            f"{len(joined):,} zones of several nodes got a node of their own, joined by the last links"
        )
        node_table.note("zone_id", connectors if joined else "")
    sources.record(links, node_table, *trips)
    projects = _read_projects(sources, network, settings)
    network = awaiting(network, projects)
    built, offered = (
        _read_stations(sources, schema, network, nodes, settings)
        for schema in (columns.STATIONS, columns.CANDIDATES)
    )
    settings.glossary.warn_of_absent()
    if not (settings.demand_scale or settings.capacity_scale):
        warn_of_flow_units(sources.reading, settings.glossary)
    try:
        return Case(
            network,
            volumes,
            settings.vehicles,
            built,
            offered,
            max_lanes=settings.max_lanes,
            toll_weight=settings.toll_weight or 0.0,
            distance_weight=settings.distance_weight or 0.0,
            name=settings.name or name,
            units=_unit_labels(links, settings),
            revisits=settings.revisits,
            reading=tuple(sources.reading),
            projects=projects,
        )
    except InputError as error:
        raise InputError(f"{settings.source}: {error}") from None


def _is_tntp(source: Source) -> TypeGuard[Path]:
    return isinstance(source, Path) and tntp.kind_of(source) is not None


def _read_links(sources: Sources, settings: Settings) -> tuple[Table, Groups]:
    """The links in our terms, and their groups of uses. The settings gain any that the format implies."""
    source = sources.tables["links"]
    if _is_tntp(source):
        links = tntp.read_links(source, settings)
    else:
        links = with_a_and_b(settings.table(source, columns.LINKS))
        links = one_row_a_direction(links, has_tags=osm.has_tags(links))
        limits.require_within(
            len(links), limits.MAX_LINKS, f"links in {links.name}", "Cut out a smaller area."
        )
    if not len(links):
        raise InputError(f"{links.name} has no links under its header. Add a row for each link.")
    groups: Groups = {}
    if gmns.is_gmns(links) or ("use_group" in sources.tables and "allowed_uses" in links):
        group_table = sources.table(columns.GMNS_USE_GROUPS, settings)
        groups = gmns.use_groups(group_table)
        sources.record(group_table)
    if gmns.is_gmns(links):
        config = sources.table(columns.GMNS_CONFIG, settings)
        links = gmns.read_links(links, config, groups, settings)
        sources.record(config)
    elif aequilibrae.is_aequilibrae(links):
        links = aequilibrae.read_links(links, settings)
    elif osm.is_osm(links):
        links = osm.read_links(links, settings)
    elif road_types.are_no_roads(links).any():
        links.doubt("road_type", "names railways or footways, but cars may drive on them. Remove their rows.")
    for file in filter(_is_tntp, (*sources.demand.values(), source)):  # as in tap-b, the trips file rules
        tntp.presume_factors(file, links, settings)
    return links, groups


def _read_nodes(sources: Sources, settings: Settings, nodes: Nodes) -> tuple[Nodes, Table | None]:
    table = None
    with all_faults():
        if source := sources.tables.get("nodes"):
            table = (
                tntp.read_nodes(source, settings)
                if _is_tntp(source)
                else settings.table(source, columns.NODES)
            )
            with_centroids = not sources.for_path4gmns if settings.centroids is None else settings.centroids
            nodes = read_nodes(table, nodes, with_centroids=with_centroids)
    if not nodes.members:
        zones = None
        with suppress(InputError):  # a table of zones may hold anything
            zones = sources.table(columns.ZONES, settings)
        if zones and "zone_id" in zones and "nodes" in zones:
            nodes = with_zones(zones, nodes)
            sources.record(zones)
    return nodes, table


def _read_demand(sources: Sources, settings: Settings, nodes: Nodes, is_gmns: bool) -> list[Table]:
    """Lists of trips between nodes. The settings gain any classes that only the demand names."""
    tables = []
    for vehicle, source in sources.demand.items():
        with all_faults():
            if _is_tntp(source):
                table = tntp.read_trips(source, settings.decimal)
            elif isinstance(source, Path) and source.suffix.lower() == ".omx":
                table, unread = omx.read_demand(source, vehicle, settings)
                sources.reading += unread
            else:
                table = demand_table(source, {*nodes.linked, *nodes.of_zone}, settings)
            if demand.names_zones(table, nodes, settings, is_gmns):
                table = demand.at_nodes(table, nodes, drop_unknown=sources.for_path4gmns)
            tables.append(demand.checked(with_classes(table, vehicle, settings), nodes))
    return tables


def _read_projects(sources: Sources, network: Network, settings: Settings) -> tuple[Project, ...]:
    """None from a table that only shares the name, as a list of a council's works might."""
    if (table := sources.table(replace(columns.PROJECTS, required=()), settings)) is None:
        return ()
    if not table.cells.keys() & (changes := (*CHANGEABLE, "new")):
        line = table.schema.line("ITS HEADING", "capacity")
        warn(f"{table.name} is ignored, since it changes no link: it has none of {listed(changes)}. {line}")
        return ()
    # Only as a required column does its name tell a project called Total from a row of totals.
    table = settings.table(sources.tables["projects"], columns.PROJECTS)
    projects = read_projects(table, network, settings) if table else ()
    sources.record(table)
    return projects


def _read_stations(
    sources: Sources, schema: Schema, network: Network, nodes: Nodes, settings: Settings
) -> tuple[Station, ...]:
    with all_faults():
        if (table := sources.table(schema, settings)) is None:
            return ()
        stations, reading = read_stations(table, network, settings, nodes_in_degrees=nodes.in_degrees)
    sources.reading += reading
    return stations


def _unit_labels(links: Table, settings: Settings) -> Mapping[str, str]:
    """Those under [units], and the links' own unit of length if it was kept."""
    if "length" in links and links.unit_size("length") and length_scale(links, settings) == 1:
        return {"length": links.stated_units["length"], **settings.units}
    return settings.units
