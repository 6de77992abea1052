"""What was read and what was not: the record in ``Case.reading``, and warnings where it matters."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import PurePath

from bevlib.case import Reading
from bevlib.io import units
from bevlib.io.messages import MISSPELT, listed, nearest, quoted
from bevlib.io.tables.cells import MISSING, Cell, to_id, to_number
from bevlib.io.tables.schema import plain_name
from bevlib.io.tables.table import Table

# The unit of a column that states none.
_OWN_UNITS = {"time": "min", "energy": "kWh", "charge": "kWh", "power": "kW"}
_UNIT_AFTER = re.compile(r"(%|[a-z/]{1,9})$")
_MOST_CHOICES = 10


def account_for(table: Table) -> list[Reading]:
    """One `Reading` for each column of a table that has been read, and for each that was assumed."""
    file = PurePath(table.name).name
    readings = [
        _read(table, file, column)
        if _was_read(table, column)
        else _unread(table, file, heading, table.cells.get(column, ()))
        for column, heading in table.headings.items()
    ]
    readings += [_unread(table, file, heading, cells) for heading, cells in table.others.items()]
    derived = (column for column, note in table.read.items() if note and column not in table.headings)
    return readings + [_read(table, file, column) for column in derived]


def _was_read(table: Table, column: str) -> bool:
    """A column for one direction counts only if the column that it was merged into does."""
    if column.endswith(("_ab", "_ba")) and table.schema.known[column].feeds not in table.read:
        return False
    return column in table.read


def _read(table: Table, file: str, column: str) -> Reading:
    entry, unit = table.schema.known[column], table.stated_units.get(column, "")
    own_unit = _OWN_UNITS.get(entry.kind, "")
    if units.is_unknown(unit, entry.kind):
        assumed = f"in {own_unit}" if own_unit else "as it stands"
        table.doubt(column, f"has the unknown unit {quoted(unit)}. It is read {assumed}.", own_unit)
        unit = ""
    heading = table.headings.get(column, "")
    return Reading(file, heading, entry.feeds or column, unit or own_unit, table.read[column])


def _unread(table: Table, file: str, heading: str, cells: Sequence[Cell]) -> Reading:
    if table.schema.said(heading) == "":
        return Reading(file, heading, note="said not to matter")
    values = {str(to_id(cell)).casefold() for cell in set(cells)} - MISSING
    rival = _read_in_place_of(table, heading)
    note = "empty" if cells and not values else rival and f"{rival} is read instead"
    if why := _reason_to_doubt(table, heading, values, rival):
        table.ignore(heading, why)
        note = f"ignored, {why.partition('. ')[0].rstrip('.')}"
    return Reading(file, heading, note=note)


def _reason_to_doubt(table: Table, heading: str, values: set[str], rival: str) -> str:
    """Why an unread column may count after all, or nothing."""
    schema, name = table.schema, plain_name(heading)
    if schema.said(heading):
        # The lines from `bevlib read` also name the columns that are there in reserve.
        read = (table.headings[column] for column in table.headings if _was_read(table, column))
        if not values or all(map(schema.said, read)):
            return ""
        fix = f"since {rival} is read instead. To use it, say that the other does not matter."
        return fix if rival else "as it is not needed."
    absent = [column for column in schema.known if column not in {*table.cells, *table.read, "geometry"}]
    ours = {plain_name(column): column for column in absent if not schema.known[column].feeds}
    if not schema.match(heading) and (near := nearest(name, ours, MISSPELT)):
        return f"though its name is nearly one of ours.{_choices([ours[near]])}"
    if schema.is_short and any(to_number(_UNIT_AFTER.sub("", value)) is not None for value in values):
        return f"though it holds numbers.{_choices(absent)}"
    for parts, idle in schema.telling.items():
        if not rival and (part := re.search(parts, name)) and not values <= {*idle}:
            alike = [column for column in absent if part[0] in column and not column.endswith(("_ab", "_ba"))]
            return f"though its name suggests that it counts.{_choices(alike or absent)}"
    return ""


def _choices(columns: Sequence[str]) -> str:
    if not 0 < len(columns) <= _MOST_CHOICES:
        return " If it does matter, work it into the columns that are read."
    return f" If it means {'one of ' * (len(columns) > 1)}{listed(columns)}, say so."


def _read_in_place_of(table: Table, heading: str) -> str:
    if not (match := table.schema.match(heading)):
        return ""
    column = re.sub("_(ab|ba)$", "", match.column)
    column = "free_flow_time" if column == "free_speed" else column
    sources = (one for one in table.read if column in (one, table.schema.known[one].feeds))
    return next((table.headings[one] for one in sources if table.headings.get(one, heading) != heading), "")
