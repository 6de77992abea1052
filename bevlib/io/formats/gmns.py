"""The General Modeling Network Specification (GMNS), and osm2gmns's way of writing it."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from bevlib.io import units
from bevlib.io.formats import osm, road_types
from bevlib.io.parts.classes import OFF_ROAD, Groups, uses_in
from bevlib.io.parts.links import without_closed
from bevlib.io.parts.settings import Settings, crs_name
from bevlib.io.tables.table import Table

# The most that osm2gmns gives one lane, in vehicles an hour.
_FULLEST_LANE = 2300


def is_gmns(links: Table) -> bool:
    """Whether the table uses GMNS's names, and also its file name or speeds in place of times."""
    has_times = "free_flow_time" in links and not links.heading("free_flow_time").startswith("vdf")
    by_speed = links.heading("free_speed").startswith("freespeed") and "free_speed" in links and not has_times
    named = Path(links.name).stem.casefold() == "link"
    return links.heading("from_node") == "fromnodeid" and (by_speed or named)


def use_groups(table: Table | None) -> Groups:
    """The members of each group of uses. In GMNS, auto is a group even where a class has that name."""
    groups = {"auto": ["sov"]}
    if table is not None:
        for group, members in zip(table.words("use_group"), table.words("uses"), strict=True):
            groups[group] = uses_in(members, {})
    return groups


def read_links(links: Table, config: Table | None, groups: Groups, settings: Settings) -> Table:
    links = _road_links(links, groups, settings)
    if config is not None and len(config):
        links = links.with_units(**_units(config, links))
        if settings.crs is None and any(config.words("crs")):
            settings.crs = crs_name(config.cells["crs"][0])
    is_osm2gmns = links.headed("osmwayid")
    if is_osm2gmns or links.headed("vdflengthmi", "vdffreespeedmph"):  # the last two are TAPLite's
        links = road_types.in_metres(links, settings)
    if is_osm2gmns:
        links = road_types.without_toll_tags(osm.with_miles_converted(links))
    period = links.stated_units.get("capacity", "veh/h")
    said = links.schema.named_by(links.schema.said(links.headings.get("capacity", "")) or "")
    if said and said.unit:
        period = said.unit
    elif is_osm2gmns and _counts_all_lanes(links):
        links.take_as("capacity", "")
        links.note("capacity", "for all lanes together, as osm2gmns 1.0 writes it")
        links = links.with_cells(vdf_cap=links.cells["capacity"])
    elif not units.is_per_lane(period) and not links.heading("capacity").startswith("linkcapacity"):
        period = f"{'/'.join(units.parts(period))}/lane"
        links.take_as("capacity", period)
    links = replace(links, stated_units={**links.stated_units, "capacity": period})
    return road_types.fill_gaps(links, settings)


def _road_links(links: Table, groups: Groups, settings: Settings) -> Table:
    classes = [vehicle.name for vehicle in settings.vehicles]
    off_road = OFF_ROAD - {name.casefold() for name in classes}
    cells = links.words("allowed_uses")
    uses = {cell: set(uses_in(cell, groups, classes)) - groups.keys() for cell in set(cells)}
    closed = np.array([bool(uses[cell]) and uses[cell] <= off_road for cell in cells], bool)
    return without_closed(links, closed | road_types.are_no_roads(links), "closed to cars")


def _units(config: Table, links: Table) -> dict[str, str]:
    stated = {}
    for key, column, kind, examples in (
        ("long_length", "length", "length", "km, mile, meter or foot"),
        ("speed", "free_speed", "speed", "kph, mph or m/s"),
    ):
        if units.size(unit := config.words(key)[0], kind):
            stated[column] = unit
        elif unit and not links.filled("free_flow_time").all():
            config.refuse(np.arange(len(config)) == 0, key, f"unknown unit {{}}. Use {examples}.")
    return stated


def _counts_all_lanes(links: Table) -> bool:
    """Whether each capacity is its road type's for one lane, multiplied by the lanes."""
    if "vdf_cap" in links or not all(column in links for column in ("capacity", "lanes", "road_type")):
        return False
    roads = pd.DataFrame({column: links.unchecked_numbers(column) for column in ("capacity", "lanes")})
    roads["one_lane"] = roads["capacity"] / roads["lanes"]
    by_type = roads.groupby(np.array(links.cells["road_type"], str))
    is_multiplied = by_type["capacity"].nunique().max() > 1 or roads["capacity"].max() > _FULLEST_LANE
    return bool(is_multiplied and by_type["one_lane"].nunique().max() == 1)
