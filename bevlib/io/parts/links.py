"""The links' values, from a table with one row for each direction."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from bevlib.case import Bools, Floats
from bevlib.errors import InputError
from bevlib.io import units
from bevlib.io.messages import listed, nearest, quoted, report, warn
from bevlib.io.parts.settings import Settings
from bevlib.io.tables.cells import Cell, to_id
from bevlib.io.tables.table import NO_COLUMN, NO_NUMBER, Table

# The Bureau of Public Roads' own values, for links that state none.
STANDARD_BPR = {"b": 0.15, "power": 4.0}
_OTHER_FUNCTIONS = re.compile("conic|akcelik|akçelik|inrets|davidson|spiess|qvdf|logit|bpr ?[2-9]|modified")
_DTALITE_FUNCTIONS = {"0": "bpr", "1": "conical", "2": "qvdf"}
# With no units stated, a median link longer than this suggests metres read as kilometres.
_LONG_LINK_MINUTES = 60
_NO_LANES = "For a link that cannot be widened, enter 0 under both lane_cost and lane_capacity."


def link_values(links: Table, settings: Settings) -> dict[str, Any]:
    """The ends' ids, and the fields of `Network` that hold one value a link, but for ``allowed_uses``."""
    links = replace(links, defaults=settings.defaults)
    _require_inputs_not_results(links)
    _require_bpr(links)
    values: dict[str, Any] = {end: links.ids(end) for end in ("from_node", "to_node")}
    for column, blank in (("time_per_flow", np.nan), ("build_cost", np.nan), ("toll", 0.0)):
        if column in links:
            values[column] = links.numbers(column, blank)
    if "extra_energy" in links:
        values["extra_energy"] = links.numbers("extra_energy", 0.0, signed=True)
    if "length" in links:
        values["length"] = links.numbers("length") * length_scale(links, settings)
    _require_length_where_used(links, settings)
    by_flow = links.filled("time_per_flow")
    values["free_flow_time"] = _free_flow_time(links, settings)
    values["capacity"], one_lane = _capacity(links, by_flow)
    values |= _curve(links, by_flow)
    values |= _lanes_on_offer(links, values, one_lane)
    if settings.capacity_scale:
        links.note("capacity", f"multiplied by {settings.capacity_scale:g}")
        for column in values.keys() & {"capacity", "lane_capacity"}:
            values[column] = values[column] * settings.capacity_scale
    if "link_id" in links:
        links.note("link_id")
        values["link_ids"] = [to_id(cell) for cell in links.cells["link_id"]]
    if "build_cost" in values:
        links.warn_of(
            values["build_cost"] == 0,
            "build_cost",
            "is 0, so the road is closed until a plan builds it. For a road that exists, leave the cell "
            "empty.",
        )
    warn_of_idle_columns(
        links, [key for key in ("toll", "extra_energy") if np.any(values.get(key))], settings
    )
    return values


def warn_of_idle_columns(table: Table, columns: Collection[str], settings: Settings) -> None:
    """Warn if any of these columns, which hold more than zeros, can have no effect in this case."""
    if "toll" in columns and settings.toll_weight is None:
        warn(
            f"{table.name} has tolls, but drivers ignore them, since there is no toll_weight: the minutes "
            f"that a unit of toll is worth. {settings.glossary.key_line('toll_weight', 0)}"
        )
    if "extra_energy" in columns and all(vehicle.battery is None for vehicle in settings.vehicles):
        warn(f"{table.name} has extra_energy, which has no effect, since no class of vehicles has a battery.")


def length_scale(links: Table, settings: Settings) -> float:
    """What the file's lengths are multiplied by: as set, or else from their unit to that under [units]."""
    if settings.length_scale is not None:
        return settings.length_scale
    stated, wanted = links.unit_size("length"), units.size(settings.units.get("length", ""), "length")
    return stated / wanted if stated and wanted else 1.0


def without_closed(links: Table, closed: Bools, why: str) -> Table:
    """The other links. `why` completes the sentence "Links that are ..."."""
    if not closed.any():
        return links
    if closed.all():
        raise InputError(f"{links.name}: all its links are {why}. Export a network of open roads.")
    rows = sorted({links.rows[index] for index in np.flatnonzero(closed).tolist()})
    warn(
        f"{links.name}: links that are {why} are left out, and take no link number: "
        f"row{'s' * (len(rows) > 1)} {listed(rows, 5)}."
    )
    ends = {
        to_id(links.cells[end][row])
        for end in ("from_node", "to_node")
        for row in np.flatnonzero(closed).tolist()
    }
    return replace(links.take(np.flatnonzero(~closed)), spare_ids={*links.spare_ids, *ends})


def _require_inputs_not_results(links: Table) -> None:
    if links.heading("free_flow_time") not in ("time", "traveltime") or links.is_said("free_flow_time"):
        return
    if links.headed("flowovercapacity", "voc"):
        heading = links.headings["free_flow_time"]
        raise InputError(
            f"{links.name} is a table of results: its column {quoted(heading)} is a loaded time. Use the "
            "links of the case that it came from, unless these are free-flow times. "
            + links.schema.line(heading, "free_flow_time")
        )
    if links.headed("flow", "volume"):
        links.doubt(
            "free_flow_time", "is read as the free-flow time, but beside a flow it may be a loaded time."
        )


def _require_bpr(links: Table) -> None:
    names = links.words("vdf")
    if links.heading("vdf") == "vdftype":
        names = [_DTALITE_FUNCTIONS.get(name, name) for name in names]
    name_in = dict(zip(links.cells.get("vdf", ()), names, strict=False))

    def not_bpr(cell: Cell) -> str:
        fix = f"Fit b and power to it. {links.schema.line(links.headings['vdf'], '')}"
        return f"the delay function is {quoted(name_in[cell])}, but only BPR is modelled. {fix}"

    others = {name for name in name_in.values() if _OTHER_FUNCTIONS.search(name)}
    links.refuse(np.array([name in others for name in names]), "vdf", not_bpr)
    if unknown := next((name for name in names if name and "bpr" not in name), None):
        links.doubt("vdf", f"names a function that we do not know: {quoted(unknown)} is taken to be BPR.")


def _require_length_where_used(links: Table, settings: Settings) -> None:
    if "length" in links:
        if (scale := length_scale(links, settings)) != 1:
            links.note("length", f"multiplied by {scale:.6g}")
        return
    users = {
        "the battery": any(
            vehicle.battery is not None and (vehicle.consumption or "extra_energy" not in links)
            for vehicle in settings.vehicles
        ),
        "distance_weight": settings.distance_weight,
        "lane_cost_per_length": "lane_cost_per_length" in settings.defaults,
    }
    if user := next((user for user, is_set in users.items() if is_set), None):
        line = links.schema.line(nearest("length", links.others) or "ITS HEADING", "length")
        report(
            f"{links.name}: missing column length, which {user} in {settings.source} needs. "
            f"Add the links' lengths, or remove {user}. {line}"
        )


def _free_flow_time(links: Table, settings: Settings) -> Floats:
    """As given, or else length over speed."""
    fix = "Give free_flow_time, or free_speed and length."
    has_speeds = "free_speed" in links or "free_speed" in settings.defaults
    if not has_speeds or ("free_flow_time" in links and "length" not in links):
        return links.numbers("free_flow_time", if_absent=fix)
    minutes = links.numbers("free_flow_time", np.nan)
    by_speed = ~links.filled("free_flow_time")
    if not (by_speed.any() and links.require("length", fix=fix)):
        return minutes
    speed = links.numbers(
        "free_speed", where=by_speed, if_zero="the speed is zero. Enter a speed above zero."
    )
    derived = 60 * links.numbers("length") * _length_in_speed_units(links, settings) / speed
    links.note("free_flow_time", f"length over speed, on {by_speed.sum():,} of {len(links):,} links")
    is_stated = links.unit_size("length") and links.unit_size("free_speed")
    if not is_stated and (median := np.median(derived[by_speed])) > _LONG_LINK_MINUTES:
        links.doubt(
            "length",
            f"is taken to be in the speeds' unit, so the median link takes {median:,.0f} minutes. "
            'If it does not, say the unit of each, as in "length (m)" and "free_speed (km/h)".',
        )
    return np.where(by_speed, derived, minutes)


def _length_in_speed_units(links: Table, settings: Settings) -> float:
    """What turns the file's lengths into the distance that its speeds cover in an hour."""
    metres, metres_an_hour = links.unit_size("length"), links.unit_size("free_speed")
    if metres and metres_an_hour:
        return metres / metres_an_hour
    scale = settings.length_scale or 1.0
    if metres_an_hour:
        own = units.parts(links.stated_units["free_speed"])[0]
        metres = units.size(settings.units.get("length", ""), "length") or units.size(own, "length")
        return scale * (metres or 0.0) / metres_an_hour
    # Nobody gives speeds in metres, or feet, an hour.
    if metres and metres < 1000 and settings.length_scale is None:
        unit = "km/h" if metres == 1 else "mph"
        for column in (speeds := [column for column in links.headings if column.startswith("free_speed")]):
            links.doubt(column, f"states no unit, and is taken as {unit}.", unit)
        if not speeds:
            warn(f"{settings.source}: free_speed is taken as {unit}. To say otherwise, set length_scale.")
        return metres / (units.size(unit, "speed") or 1.0)
    return scale


def _capacity(links: Table, by_flow: Bools) -> tuple[Floats, Floats | None]:
    """Each link's capacity, and that of one of its lanes where the source counts them."""
    fix, no_room = NO_COLUMN, "the capacity is zero. Raise it, or remove the link."
    if "lanes" in links and "lane_capacity" in links:
        fix = (
            f"{quoted(links.headings['lane_capacity'])} is read as the capacity of an added lane. If it "
            "is that of each lane today, say that it means 'capacity (veh/h/lane)'."
        )
    is_whole = links.filled("vdf_cap")
    needed = ~is_whole & (links.filled("capacity") | ~by_flow)
    stated = np.where(needed, links.numbers("capacity", where=needed, if_zero=no_room, if_absent=fix), 1.0)
    whole = links.numbers("vdf_cap", where=is_whole, if_zero=no_room)

    is_per_lane = units.is_per_lane(links.stated_units.get("capacity", ""))
    heading = links.headings.get("capacity", "")
    if "lanes" not in links and is_per_lane:
        links.take_as(
            "capacity", re.sub("/(lane|ln)", "", "/".join(units.parts(links.stated_units["capacity"])))
        )
        if (match := links.schema.match(heading)) and units.is_per_lane(match.unit):
            remark = "the capacities are for one lane, and with no column lanes every link has one."
            warn(f"{links.name}: {remark} {links.schema.line(heading)}")
    if "lanes" not in links or not (is_per_lane or is_whole.any()):
        return np.where(is_whole, whole, stated), None
    lanes = links.numbers(
        "lanes", 1.0, if_zero="the link has no lanes. Enter one or more, or remove the link."
    )
    all_lanes, one_lane = (stated * lanes, stated) if is_per_lane else (stated, stated / lanes)
    return np.where(is_whole, whole, all_lanes), np.where(is_whole, whole / lanes, one_lane)


def with_a_and_b(links: Table) -> Table:
    """The links with b as the power, if it stands beside an a as in ``t0 (1 + a (v / c) ^ b)``."""
    heading = links.headed("a", "alpha")
    is_open = links.heading("b") == "b" and not links.is_said("b") and "power" not in links.cells
    if not (is_open and heading and heading in links.others and links.schema.said(heading) is None):
        return links
    a, b = links.with_cells(b=links.others[heading]).unchecked_numbers("b"), links.unchecked_numbers("b")
    if ((a < b) & (a <= 1) & (b >= 1)).all():
        renamed = replace(
            links.with_cells(b=links.others[heading], power=links.cells["b"]),
            headings={**links.headings, "b": heading, "power": links.headings["b"]},
            others={other: cells for other, cells in links.others.items() if other != heading},
        )
        renamed.take_as("b", "")
        renamed.take_as("power", "")
        return renamed
    if np.isfinite(a).any():
        links.doubt("b", f"is read as the delay's factor. If {quoted(heading)} is that, say what each is.")
    return links


def _curve(links: Table, by_flow: Bools) -> dict[str, Floats]:
    """The BPR values. A column with a gap has lost a value, unless there is a default."""
    values = {}
    for column, linear in (("b", 0.0), ("power", links.defaults.get("power", 1.0))):
        needed = ~by_flow | links.filled(column)
        if column not in links and needed.any():
            links.note(column, f"{STANDARD_BPR[column]:g} on every link, by default")
        may_have_gaps = column not in links or links.heading(column).endswith("1")  # as DTALite's may
        stated = links.numbers(column, STANDARD_BPR[column] if may_have_gaps else None, where=needed)
        values[column] = np.where(needed, stated, linear)
    if ((values["power"] > 0) & (values["power"] < 1) & (values["b"] >= 1)).any():
        swap = "is read as the power, but is below 1 where b is not. If they are swapped, say what each is."
        links.doubt("power", swap)
    links.warn_of(by_flow & (values["b"] > 0), "b", "is ignored, since the link has a time_per_flow.")
    return values


def _lanes_on_offer(links: Table, values: dict[str, Any], one_lane: Floats | None) -> dict[str, Floats]:
    """What an added lane costs and carries, where the case says."""
    defaults: dict[str, Any] = {"lane_capacity": one_lane} | dict(links.defaults)
    for key, column in (("lane_cost_per_minute", "free_flow_time"), ("lane_cost_per_length", "length")):
        if key in defaults:
            defaults["lane_cost"] = defaults[key] * values.get(column, np.zeros(len(links)))
    # A new road, or a link with no capacity to add to, may leave both empty. It then cannot be widened.
    no_capacity = links.filled("time_per_flow") & ~links.filled("capacity")
    unpriced = ~links.filled("lane_cost") & ~links.filled("lane_capacity")
    gets_none = (links.filled("build_cost") | no_capacity) & unpriced
    blank = np.where(gets_none, 0.0, np.nan)
    offer = {}
    for column in ("lane_cost", "lane_capacity"):
        default = defaults.get(column)
        if column in links or default is not None:
            offer[column] = links.numbers(column, blank if default is None else default)
            if default is None:
                links.refuse(np.isnan(offer[column]), column, f"{NO_NUMBER} {_NO_LANES}")
    if "lane_cost" in offer and "lane_capacity" in offer and "lane_cost" not in defaults:
        offer["lane_capacity"][gets_none] = 0  # or a default capacity would put free lanes on offer
    links.warn_of(
        no_capacity & (offer.get("lane_capacity", 0) > 0),
        "capacity",
        "is empty, so added lanes are measured against a capacity of 1. Enter the link's capacity.",
    )
    return offer
