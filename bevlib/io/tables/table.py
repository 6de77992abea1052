"""A table with named columns, whose errors say where the fault is."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from bevlib import limits
from bevlib.case import Bools, Floats, Ints, NodeId
from bevlib.errors import InputError
from bevlib.io import units
from bevlib.io.messages import also, listed, nearest, quoted, report, suggestion, warn
from bevlib.io.tables.cells import (
    MISSING,
    NO,
    SPREADSHEET_ERRORS,
    YES,
    Cell,
    has_lost_digits,
    reads_two_ways,
    shared_mark,
    tidy,
    to_id,
    to_number,
)
from bevlib.io.tables.schema import Schema, plain_name

NO_COLUMN = "Add it, or say which column holds it."
NO_NUMBER = "the value is missing. Enter a number."
# A fault is spelled out for this many different values, and then by row number alone.
_MOST_VALUES = 10
_MARK_FIX = 'decimal = "." or decimal = "," in case.toml'
_THOUSAND = re.compile(r"[1-9]\d{0,2}[.,]000")


@dataclass(frozen=True)
class Table:
    """Cells by column. A table remembers which columns have been read, so none can be dropped unnoticed.

    Attributes
    ----------
    rows
        Each row's number in its file, and `header_row` that of the header.
    headings
        The columns as the file names them.
    stated_units
        The units that the file, or its format, states.
    others
        The cells under each heading that names no column of the schema, or loses to a better name.
    decimal
        The decimal mark, if it was stated.
    cell_headings
        The heading over each cell, for columns drawn from several: those of a matrix, or of two directions.
    spare_ids
        Nodes that the source declares, or that only rows which were left out name.
    defaults
        What the user gives under ``[defaults]`` for empty cells and absent columns.
    read
        The columns read so far, each with a note on how. Tables made from this one share it.
    """

    name: str
    schema: Schema
    cells: Mapping[str, Sequence[Cell]]
    rows: Sequence[int]
    headings: Mapping[str, str] = field(default_factory=dict)
    stated_units: Mapping[str, str] = field(default_factory=dict)
    others: Mapping[str, Sequence[Cell]] = field(default_factory=dict)
    header_row: int = 0
    decimal: str | None = None
    delimiter: str = ""
    guessed_encoding: bool = False
    cell_headings: Mapping[str, Sequence[Cell]] = field(default_factory=dict)
    spare_ids: Collection[NodeId] = ()
    defaults: Mapping[str, float] = field(default_factory=dict)
    read: dict[str, str] = field(default_factory=dict)
    _refused: set[tuple[int, Cell]] = field(default_factory=set)

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, column: str) -> bool:
        """Whether the column is there and holds anything."""
        return any(cell != "" for cell in self.cells.get(column, ()))

    def heading(self, column: str) -> str:
        """The plain name that the file gives the column, or the alias that the user says it has."""
        heading = self.headings.get(column, "")
        alias = plain_name(self.schema.said(heading) or column)
        return plain_name(heading) if alias == plain_name(column) else alias

    def headed(self, *names: str) -> str | None:
        """A heading with one of these plain names, whatever it was taken to mean."""
        return next(
            (one for one in (*self.others, *self.headings.values()) if plain_name(one) in names), None
        )

    def filled(self, column: str) -> Bools:
        cells = self.cells.get(column, ())
        empty = {cell for cell in set(cells) if isinstance(cell, str) and cell.casefold() in MISSING}
        if not empty:
            return np.full(len(self), column in self.cells)
        return np.array([cell not in empty for cell in cells], bool)

    def take(self, chosen: Iterable[int]) -> Table:
        indices = list(chosen)

        def taken(cells: Sequence[Any]) -> list[Any]:
            return [cells[index] for index in indices]

        return replace(
            self,
            cells={column: taken(cells) for column, cells in self.cells.items()},
            rows=taken(self.rows),
            cell_headings={column: taken(headings) for column, headings in self.cell_headings.items()},
        )

    def with_cells(self, **columns: Sequence[Cell]) -> Table:
        return replace(self, cells={**self.cells, **columns})

    def with_rows(self, column: str, rows: Bools, values: Sequence[Cell] | Floats) -> Table:
        """This table with the column taken from `values` in the marked rows."""
        if not rows.any():
            return self
        cells = np.where(rows, np.array(values, object), np.array(self.cells.get(column, ""), object))
        return self.with_cells(**{column: cells.tolist()})

    def ignore(self, heading: str, why: str = "") -> None:
        """Take the heading to mean nothing. A `why` follows "is ignored" in a warning."""
        self.schema.glossary.take(self.schema.name, heading, "")
        if why:
            warn(f"{self.name}: column {quoted(heading)} is ignored, {why} {self.schema.line(heading)}")

    def set_aside(self, column: str, why: str = "") -> Table:
        """This table without the column, which is not read after all, and is not doubted again."""
        cells, headings = dict(self.cells), dict(self.headings)
        del cells[column]
        self.read.pop(column, None)
        if (heading := headings.pop(column, None)) is None:  # it was merged from other columns
            return replace(self, cells=cells)
        self.ignore(heading, why)
        return replace(self, cells=cells, headings=headings, others={**self.others, heading: ()})

    def is_said(self, column: str) -> bool:
        """Whether the user said which heading means this column."""
        return column in self.headings and bool(self.schema.said(self.headings[column]))

    def take_as(self, column: str, unit: str) -> None:
        """Record the unit that the user would have to say, for the column to be read as it is now."""
        if column in self.headings:
            is_known = unit and not units.is_unknown(unit, self.schema.known[column].kind)
            meaning = f"{column} ({unit})" if is_known else column
            self.schema.glossary.take(self.schema.name, self.headings[column], meaning)

    def doubt(self, column: str, remark: str, unit: str | None = None) -> None:
        """Warn of a guess about the column, such as its `unit`, unless the user has said what it is."""
        if column in self.headings and not self.is_said(column):
            if unit is not None:
                self.take_as(column, unit)
            heading = self.headings[column]
            warn(f"{self.name}: column {quoted(heading)} {remark} {self.schema.line(heading)}")

    def with_units(self, **conventions: str) -> Table:
        """This table with a unit for those of the columns whose headings state none."""
        return replace(self, stated_units={**conventions, **self.stated_units})

    def note(self, column: str, how: str = "") -> None:
        """Record that the column was read."""
        self.read[column] = how or self.read.get(column, "")

    def _label(self, index: int, column: str) -> Cell:
        if column in self.cell_headings:
            return self.cell_headings[column][index]
        return self.headings.get(column, column)

    def place(self, index: int, column: str) -> str:
        return f"{self.name}, row {self.rows[index]}, column {quoted(self._label(index, column))}"

    def fail(self, index: int, column: str, problem: str) -> NoReturn:
        raise InputError(f"{self.place(index, column)}: {problem}")

    def report(self, index: int, column: str, problem: str) -> None:
        self.refuse(np.arange(len(self)) == index, column, lambda _: problem)

    def warn_of(self, doubtful: Bools, column: str, remark: str) -> None:
        """Warn of the first marked row, if there is one."""
        if doubtful.any():
            warn(f"{self.place(int(doubtful.argmax()), column)} {remark}")

    def refuse(self, faulty: Bools, column: str, problem: str | Callable[[Cell], str]) -> None:
        """Report the marked rows, once for each value. ``{}`` in `problem` stands for the cell."""
        by_value: dict[Cell, list[int]] = {}
        for index in np.flatnonzero(faulty).tolist():
            if (key := (self.rows[index], self._label(index, column))) not in self._refused:
                self._refused.add(key)  # one message for a cell is enough
                cell = self.cells[column][index] if column in self.cells else ""
                by_value.setdefault(cell, []).append(index)
        groups = list(by_value.items())
        for count, (cell, (first, *others)) in enumerate(groups[:_MOST_VALUES], 1):
            if count == _MOST_VALUES:
                others += [index for _, indices in groups[count:] for index in indices]
            text = problem.format(quoted(cell)) if isinstance(problem, str) else problem(cell)
            report(f"{self.place(first, column)}: {text}{also(self.rows[index] for index in others)}")

    def require(self, *columns: str, fix: str = NO_COLUMN) -> bool:
        """Whether the table has these columns. Any that it lacks are reported."""
        if missing := [column for column in columns if column not in self.cells]:
            unclaimed = [heading for heading in self.others if self.schema.said(heading) is None]
            if near := nearest(missing[0], unclaimed, 0.7):
                fix = f"If {quoted(near)} is meant, say so."
            where = f"{self.name}, row {self.header_row}" if self.header_row else self.name
            header = listed(map(quoted, [*self.headings.values(), *self.others]), 12)
            line = self.schema.line(near or "ITS HEADING", missing[0])
            self._refused.update((row, column) for row in self.rows for column in missing)
            report(f"{where}: missing column {' and '.join(missing)}. {fix} The header has {header}. {line}")
        return not missing

    def words(self, column: str) -> list[str]:
        """The cells as text in lower case, empty where there is none."""
        if column in self:
            self.note(column)
        return self.unchecked_words(column)

    def unchecked_words(self, column: str) -> list[str]:
        """The same, without recording that the column was read."""
        if (cells := self.cells.get(column)) is None:
            return [""] * len(self)
        read = {cell: str(to_id(cell)).casefold() for cell in set(cells)}
        return ["" if read[cell] in MISSING else read[cell] for cell in cells]

    def switches(self, column: str) -> Bools:
        """The cells as true or false. Empty ones are false."""
        words = np.array(self.words(column), object)
        self.refuse(~np.isin(words, ("", *YES, *NO)), column, "{} is not true or false.")
        return np.isin(words, YES)

    def unit_size(self, column: str) -> float | None:
        """The `units.size` of the column's stated unit, if it has one that is known."""
        return units.size(self.stated_units.get(column, ""), self.schema.known[column].kind)

    def numbers(
        self,
        column: str,
        default: float | Floats | None = None,
        *,
        where: Bools | None = None,
        signed: bool = False,
        if_zero: str = "",
        if_absent: str = NO_COLUMN,
    ) -> Floats:
        """Finite numbers, zero or more unless `signed`, with times in minutes, kWh and kW.

        Rows outside `where` are not read, and are NaN. Empty cells take the table's `defaults`, or else this
        `default`, and with neither they are faults. So are zeros, given a message `if_zero`.
        """
        where = np.ones(len(self), bool) if where is None else where
        values = self._parse(column, where)
        empty = np.isnan(values) & where
        if not (empty | ~where).all():
            self.note(column)
        if column in self.defaults and empty.any():
            default = self.defaults[column]
            self.note(column, f"{default:g} in {empty.sum():,} of {len(self):,} rows, from [defaults]")
        if default is None and empty.any() and self.require(column, fix=if_absent):
            self.refuse(empty, column, NO_NUMBER)
        if if_zero:
            self.refuse(values == 0, column, if_zero)
            values[values == 0] = np.nan
        self.refuse(np.isinf(values), column, "{} is infinite. Enter a finite number.")
        self.refuse(np.abs(values) > limits.MAX_VALUE, column, "{} is too large. Enter at most 1e30.")
        if not signed:
            self.refuse(values < 0, column, "{} is negative. Enter zero or more.")
        values[np.abs(values) > limits.MAX_VALUE] = np.nan
        if (kind := self.schema.known[column].kind) in ("time", "energy", "power", "charge"):
            values *= units.size(self.stated_units.get(column, ""), kind.replace("charge", "energy")) or 1.0
        return values if default is None else np.where(empty, default, values)

    def whole_numbers(self, column: str, least: int, most: int, rule: str) -> list[int | None]:
        """Counts or places within a range, which `rule` explains. Empty and faulty cells are None."""
        values = self.numbers(column, np.nan)
        broken, outside = values % 1 > 0, (values < least) | (values > most)
        self.refuse(broken, column, "{} is not a whole number.")
        self.refuse(outside, column, f"{{}} is out of range: {rule}.")
        return [
            None if np.isnan(value) else int(value) for value in np.where(broken | outside, np.nan, values)
        ]

    def unchecked_numbers(self, column: str) -> Floats:
        """The cells as numbers, or NaN, to tell a format by. This converts, reports and records nothing."""
        cells = self.cells.get(column, [""] * len(self))
        read = {cell: to_number(cell, self._mark or ".") for cell in set(cells) if isinstance(cell, str)}
        return _floats(cells, read)

    @cached_property
    def _mark(self) -> str | None:
        if self.decimal:
            return self.decimal
        known = self.schema.known
        quantities = (cells for column, cells in self.cells.items() if known[column].kind != "label")
        texts = {cell for cells in quantities for cell in cells if isinstance(cell, str)}
        return shared_mark(texts, self.delimiter)

    def _parse(self, column: str, where: Bools) -> Floats:
        if column not in self.cells:
            return np.full(len(self), np.nan)
        cells = self.cells[column]
        if not where.all():
            cells = [cell if is_read else "" for cell, is_read in zip(cells, where, strict=True)]
        if self.decimal is None and self._mark == "." and self.schema.known[column].kind == "flow":
            self._warn_of_points_for_thousands(column, cells)
        if self._mark == ".":
            with suppress(ValueError, OverflowError):
                return np.array(cells, dtype=float)
        texts, mark = {cell for cell in cells if isinstance(cell, str)}, self._mark or "."
        doubtful = {text for text in texts if reads_two_ways(text) and not (self._mark and mark in text)}
        if doubtful and self.decimal is None:
            self._doubt_mark(next(index for index, cell in enumerate(cells) if cell in doubtful), column)
        read = {text: np.nan if tidy(text).casefold() in MISSING else to_number(text, mark) for text in texts}
        unreadable = {text for text, number in read.items() if number is None}
        self.refuse(np.array([cell in unreadable for cell in cells]), column, _not_a_number)
        return _floats(cells, read)

    def _warn_of_points_for_thousands(self, column: str, cells: Sequence[Cell]) -> None:
        """Among whole flows such as 900, with no other decimals, 1.200 is likelier to be 1200 than 1.2."""
        texts = {cell for cell in cells if isinstance(cell, str)}
        pointed = [text for text in texts if "." in text]
        if not (pointed and all(map(reads_two_ways, pointed))):
            return
        index = next(index for index, cell in enumerate(cells) if isinstance(cell, str) and "." in cell)
        whole = [len(text) for text in texts if text.isdigit()]
        if max(whole, default=0) == 3 and str(cells[index]).index(".") < 3:
            warn(
                f"{self.place(index, column)}: {quoted(cells[index])} was read with a decimal point, though "
                f"the column's other numbers are whole. To confirm or change that, put {_MARK_FIX}."
            )

    def _doubt_mark(self, index: int, column: str) -> None:
        """A cell such as 1,234 is a fault, unless the table's other numbers prove the decimal mark."""
        text = str(self.cells[column][index])
        start = f"{self.place(index, column)}: {quoted(text)} is ambiguous"
        if self._mark:
            warn(
                f"{start}. It was read as {to_number(text, self._mark):g}, since other numbers in the table "
                f"have {self._mark!r} as their decimal mark. To confirm or change that, put {_MARK_FIX}."
            )
        else:
            readings = " or ".join(sorted(f"{to_number(text, mark):g}" for mark in ".,"))
            fix = f"Write numbers without thousands separators, or put {_MARK_FIX}."
            report(f"{start}: it may mean {readings}. {fix}")

    def ids(self, column: str) -> list[NodeId]:
        self.note(column)
        cells = self.cells[column]
        read = {cell: to_id(cell) for cell in set(cells)}
        thousands = [cell for cell in read if isinstance(cell, str) and _THOUSAND.fullmatch(cell)]
        if thousands and any(str(cell).isdigit() for cell in read):
            # Among plain ids, 1.000 is not 1.
            read.update({cell: int(cell[:-4]) * 1000 for cell in thousands})
        texts = {cell: node for cell, node in read.items() if isinstance(node, str)}
        missing = (
            "the name is missing." if column in ("project", "name") else "the node is missing. Enter its id."
        )
        faults = {
            missing: lambda node: node.casefold() in MISSING | SPREADSHEET_ERRORS,
            "{} is a long id that a spreadsheet rounded. Format the column as text.": has_lost_digits,
        }
        for problem, is_faulty in faults.items():
            if faulty := {cell for cell, node in texts.items() if is_faulty(node)}:
                self.refuse(np.array([cell in faulty for cell in cells]), column, problem)
        accented = sorted(node for node in texts.values() if not node.isascii())
        if self.guessed_encoding and accented:
            warn(
                f"{self.name} is not UTF-8, so it was read as Windows-1252. If {quoted(accented[0])} looks "
                'wrong, name the code page in case.toml, as in encoding = "cp1250".'
            )
        return [read[cell] for cell in cells]

    def positions(self, column: str, position: Mapping[NodeId, int], needed: Bools | None = None) -> Ints:
        """Each id's place among the nodes. An unknown one is -1, and a fault where it is `needed`."""

        def unknown(cell: Cell) -> str:
            node = to_id(cell)
            hint = suggestion(node, (known for known in position if str in (type(node), type(known))))
            return f"unknown node {quoted(node)}: no link touches it.{hint} Mend the id or add a link."

        found = np.array([position.get(node, -1) for node in self.ids(column)], np.int32)
        self.refuse((found < 0) if needed is None else (found < 0) & needed, column, unknown)
        return found

    def require_distinct(self, column: str, fix: str) -> None:
        first: dict[NodeId, int] = {}
        repeated = [first.setdefault(node, index) != index for index, node in enumerate(self.ids(column))]

        def twice(cell: Cell) -> str:
            row = self.rows[first.get(to_id(cell), 0)]
            return f"{quoted(to_id(cell))} is in row {row} too. {fix}"

        self.refuse(np.array(repeated), column, twice)


def _floats(cells: Sequence[Cell], read: Mapping[str, float | None]) -> Floats:
    # Clipping keeps a huge whole number from overflowing before it can be refused.
    return np.array(
        [read[cell] if isinstance(cell, str) else max(-1e300, min(cell, 1e300)) for cell in cells], float
    )


def _not_a_number(cell: Cell) -> str:
    fix = "Enter digits alone, and put any unit in the heading."
    if str(cell).startswith("="):
        fix = "Open the file in a spreadsheet and save it, so that the formula has a value."
    return f"{quoted(cell)} is not a number. {fix}"
