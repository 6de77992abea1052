"""Projects: rows that change a link each, and are bought together under one name."""

from __future__ import annotations

import numpy as np

from bevlib.case import Floats, LinkChange, Network, Project
from bevlib.case.plans import CHANGEABLE
from bevlib.io import units
from bevlib.io.messages import all_faults, quoted
from bevlib.io.parts.link_numbers import link_numbers
from bevlib.io.parts.links import warn_of_idle_columns
from bevlib.io.parts.settings import Settings
from bevlib.io.tables.table import Table


def read_projects(table: Table, network: Network, settings: Settings) -> tuple[Project, ...]:
    """The projects, in the order of their first rows."""
    with all_faults():
        names = np.array([str(name) for name in table.ids("project")], object)
        links = link_numbers(table, network, np.ones(len(table), bool))
        costs, is_new = table.numbers("cost", np.nan), table.switches("new")
        values = _values(table)
        unpriced = ~np.isin(names, names[table.filled("cost")])
        table.refuse(unpriced, "cost", "the project has no cost. Enter it in one of its rows, or 0.")
        first_rows: dict[tuple[str, int], int] = {}
        for row, (name, link) in enumerate(zip(names, links.tolist(), strict=True)):
            if link and (first := first_rows.setdefault((name, link), row)) != row:
                problem = f"project {quoted(name)} changes link {link} in row {table.rows[first]} too."
                table.report(row, "link", f"{problem} Keep one row for each link.")
        table.refuse(
            ~is_new & (links > 0) & np.isin(links, links[is_new]),
            "new",
            "another row marks this link as new, and projects on one link exclude each other. Write yes.",
        )
    values["capacity"] *= settings.capacity_scale or 1
    ids = network.link_ids or ()
    if "to_node" not in table and any(
        ids[link - 1] != link and link in ids for link in links.tolist() if ids
    ):
        table.doubt("link", "is read as the link's place in its file, from 1. If it is its id, say link_id.")
    given = {column: ~np.isnan(numbers) for column, numbers in values.items()}
    idle = ~is_new & ~np.any([*given.values()], axis=0)
    table.warn_of(idle, "link", f"changes nothing. Give one of {', '.join(CHANGEABLE)}, or yes under new.")
    changed = (column for column in given if (given[column] & (values[column] != 0)).any())
    warn_of_idle_columns(table, [*changed], settings)

    changes: dict[str, list[LinkChange]] = {name: [] for name in names}
    for row, name in enumerate(names):
        stated = {column: float(values[column][row]) for column in values if given[column][row]}
        changes[name].append(LinkChange(int(links[row]), **stated, new=bool(is_new[row])))
    return tuple(Project(name, float(np.nansum(costs[names == name])), (*changes[name],)) for name in changes)


def _values(table: Table) -> dict[str, Floats]:
    """What each row sets, and NaN where it changes nothing."""
    values = {column: table.numbers(column, np.nan, signed=column == "extra_energy") for column in CHANGEABLE}
    table.refuse(values["capacity"] == 0, "capacity", "it is zero. For no change, leave the cell empty.")
    if units.is_per_lane(table.stated_units.get("capacity", "")):
        table.refuse(table.filled("capacity"), "capacity", "it is for one lane. Give that of the whole link.")
    return values
