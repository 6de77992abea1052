"""Classes of vehicles: which may use each link, and which makes each trip."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from bevlib import limits
from bevlib.case import Vehicle
from bevlib.io.messages import quoted, suggestion, warn
from bevlib.io.parts.settings import Settings
from bevlib.io.tables.cells import Cell, tidy, to_id
from bevlib.io.tables.table import Table

Groups = Mapping[str, Sequence[str]]

# The letters are agent types in DTALite and Path4GMNS.
_CARS = {"auto", "car", "cars", "sov", "passenger", "drive", "motorcar", "motor_vehicle", "a", "c", "p"}
OFF_ROAD = {"walk", "pedestrian", "ped", "bike", "bicycle", "bus", "rail", "transit"}
TRUCKS = {"truck", "trucks", "trk", "lorry", "lorries", "hgv", "freight"}
_NOT_CARS = OFF_ROAD | TRUCKS | {"w", "b"}
# These are cars, but a link that names only them is not open to every car.
_RESTRICTED = {"hov", "hov2", "hov3", "hov3+", "taxi", "closed", "none"}


def _folded(name: Cell) -> str:
    return tidy(str(name)).casefold()


def uses_in(cell: Cell, groups: Groups, classes: Collection[str] = ()) -> list[str]:
    """The names in a cell, in lower case, with each group followed by its members."""
    spaced = {_folded(name) for name in classes} | set(groups)
    names: list[str] = []
    for entry in (entry.strip() for entry in re.split("[,;|/]", _folded(cell))):
        names += [entry] if entry in spaced else entry.split()
    for name in names:  # the list grows as it is read, since groups may hold groups
        names += [member for member in groups.get(name, ()) if member not in names]
    return [name for name in names if name not in ("nan", "null")]


def allowed_classes(links: Table, classes: Sequence[str], groups: Groups) -> list[tuple[str, ...]]:
    """For each link, the classes that it admits, or none if it admits all.

    A link that admits no class keeps the names that it gave, which match none.
    """
    if "allowed_uses" not in links:
        _warn_of_unread_classes(links, "allowed_uses", classes)
        return [()] * len(links)
    links.note("allowed_uses")
    named = {_folded(name): name for name in classes}
    cars = [name for name in classes if name.casefold() not in _NOT_CARS]
    trucks = [name for name in classes if name.casefold() in TRUCKS]
    known = {*named, *groups, *_CARS, *_NOT_CARS, *_RESTRICTED, "all"}
    known.update(*groups.values())
    allowed: dict[Cell, tuple[str, ...]] = {}
    for index, cell in enumerate(links.cells["allowed_uses"]):
        if cell in allowed:
            continue
        uses = [_folded(cell)] if cell in classes else uses_in(cell, groups, classes)
        admitted = {named[use] for use in uses if use in named}
        for synonyms, members in ((_CARS, cars), (TRUCKS, trucks)):
            if any(use in synonyms and use not in named for use in uses):
                admitted.update(members)
        if "all" in uses or len(admitted) == len(classes):
            allowed[cell] = ()
            continue
        allowed[cell] = tuple(name for name in classes if name in admitted) or tuple(uses)
        for use in (use for use in uses if use not in known):
            known.add(use)
            warn(
                f"{links.place(index, 'allowed_uses')}: {quoted(use)} is not a class of this case, "
                f"so it admits nobody.{suggestion(use, classes)}"
            )
    return [allowed[cell] for cell in links.cells["allowed_uses"]]


def with_classes(table: Table, vehicle: str, settings: Settings) -> Table:
    """The table with each row's class by its own name, or with none, to be split by share.

    `vehicle` is the class of the whole table, if it has one. Where the settings name no classes, a column
    named vehicle defines them.
    """
    if vehicle:
        table.note("demand", f"of the class {vehicle}")
        table = table.set_aside("vehicle") if "vehicle" in table.headings else table
    elif "vehicle" not in table:
        _warn_of_unread_classes(table, "vehicle", [one.name for one in settings.vehicles])
    if "vehicle" not in table:
        return table.with_cells(vehicle=[vehicle] * len(table))
    written = table.words("vehicle")
    spelled = dict(zip(written, table.cells["vehicle"], strict=True))
    is_own_name = table.heading("vehicle") in ("vehicle", "") or table.is_said("vehicle")
    if is_own_name and not settings.names_classes and "" not in spelled:
        limits.require_within(len(spelled), limits.MAX_VEHICLES, f"classes in {table.name}", "Merge some.")
        settings.vehicles = tuple(Vehicle(str(to_id(name))) for name in spelled.values())
    names = {"": ""} | {str(to_id(one.name)).casefold(): one.name for one in settings.vehicles}
    unknown = spelled.keys() - names.keys()
    is_everyone = len(spelled) == 1 and unknown <= {*_CARS, "all"}
    if unknown and (is_everyone or not is_own_name):
        name = quoted(spelled[min(unknown)])
        why = f"since {name} is not a class in {settings.source}. Every row is split by share."
        return table.set_aside("vehicle", "" if is_everyone else why).with_cells(vehicle=[""] * len(table))

    def no_class(cell: Cell) -> str:
        hint = suggestion(cell, names.values())
        return f"{quoted(cell)} is not a class.{hint} Give each class a section [vehicles.NAME] in case.toml."

    table.refuse(np.array([name in unknown for name in written]), "vehicle", no_class)
    return table.with_cells(vehicle=[names.get(name, "") for name in written])


def _warn_of_unread_classes(table: Table, column: str, classes: Sequence[str]) -> None:
    """In a table that lacks this `column`, point out any unread one that holds the classes' names."""
    if len(classes) < 2:
        return
    names = {_folded(name) for name in classes if not name.isdigit()}  # numbers fill many columns
    for heading, cells in table.others.items():
        uses = {use for cell in set(cells) for use in uses_in(cell, {}, classes)} - {"all"}
        if uses and uses <= names and table.schema.said(heading) is None:
            table.ignore(heading, f"though it names classes. If it means {column}, say so.")
