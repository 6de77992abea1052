"""From a grid to a table: find the header, name the columns, and set remarks aside."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from bevlib import limits
from bevlib.errors import InputError
from bevlib.io.cells import Cell, to_number
from bevlib.io.columns import Schema, plain_name
from bevlib.io.grids import HEADER_ROWS, Grid, Row, read_grid
from bevlib.io.messages import nearest, quoted, warn
from bevlib.io.table import Table

TOTALS = ("total", "totals", "sum", "grandtotal", "all")
_REMARK = re.compile(r"#|//|[^\W\d_]{2,}:? [^\W\d_]{2,}|(source|notes?)\b", re.IGNORECASE)


def read_table(
    source: Path | Grid | Table, schema: Schema, decimal: str | None = None, encoding: str | None = None
) -> Table:
    """The columns of `schema` that the source has. Other columns are ignored."""
    if isinstance(source, Table):
        return source
    grid = read_grid(source, schema.score, encoding, limits.MAX_LINKS)
    if not grid.rows:
        example = ", ".join(schema.needs(()) or schema.aliases)
        raise InputError(f"{grid.name} is empty. It needs a header such as {example}.")
    scores = [(schema.score(cells), not _is_comment(cells)) for _, cells in grid.rows[:HEADER_ROWS]]
    start = scores.index(max(scores))
    number, header = grid.rows[start]
    where = f"{grid.name}, row {number}" if number else grid.name
    found = locate(where, header, schema)
    _require_columns(where, header, schema, found)
    _warn_of_near_misses(where, header, schema, found)
    rows = body(grid, start)
    ends = [found[column] for column in schema.labels[:2] if column in found and column in schema.required]
    if rows and ends and _is_units(rows[0][1], ends):
        del rows[0]
    if len(ends) == 2:
        rows = [row for row in rows if not _is_total(row[1], ends)]
    return Table(
        grid.name,
        {column: [cells[index] for _, cells in rows] for column, index in found.items()},
        [number for number, _ in rows],
        {column: str(header[index]) for column, index in found.items()},
        schema.labels,
        decimal,
        grid.delimiter,
        grid.guessed_encoding,
    )


def locate(where: str, header: Sequence[Cell], schema: Schema) -> dict[str, int]:
    """Each column's position. Two headings with an equal claim to one are an error."""
    claims: dict[str, list[int]] = {}
    for index, column in enumerate(schema.columns(header)):
        if column is not None:
            claims.setdefault(column, []).append(index)
    for column, indices in claims.items():
        doubts = {index: schema.doubt(column, header[index]) for index in indices}
        least = min(doubts.values())
        indices[:] = [index for index in indices if doubts[index] == least]
        if len(indices) > 1:
            first, second = (quoted(header[index]) for index in indices[:2])
            raise InputError(
                f"{where}: columns {first} and {second} both mean {column}. Remove or rename one."
            )
    return {column: indices[0] for column, indices in claims.items()}


def _require_columns(where: str, header: Sequence[Cell], schema: Schema, found: dict[str, int]) -> None:
    if missing := [column for column in schema.needs(found) if column not in found]:
        near = nearest(missing[0], (cell for cell in header if str(cell) not in found), 0.7)
        fix = f"If {quoted(near)} is meant, rename it." if near else "Add it to the header row."
        listed = ", ".join(quoted(cell) for cell in header[:12] if cell != "")
        raise InputError(f"{where}: missing column {' and '.join(missing)}. {fix} The header has {listed}.")


def _warn_of_near_misses(where: str, header: Sequence[Cell], schema: Schema, found: dict[str, int]) -> None:
    absent = {plain_name(column): column for column in schema.aliases if column not in found}
    for heading, column in zip(header, schema.columns(header), strict=True):
        if column is None and (near := nearest(plain_name(heading), absent, 0.8)):
            warn(f"{where}: column {quoted(heading)} is ignored. If it means {absent[near]}, rename it.")


def body(grid: Grid, start: int) -> list[Row]:
    """The rows under the header at `start`, as wide as it is, without comments, footnotes or its repeats."""
    header = grid.rows[start][1]
    rows = [row for row in grid.rows[start + 1 :] if row[1] != header and not _is_comment(row[1])]
    while rows and len(header) > 1 and _is_footnote(rows[-1][1]):
        rows.pop()
    width = len(header)
    fix = "Delete unused rows and columns."
    limits.require_within(width * len(rows), limits.MAX_CELLS, f"cells in {grid.name}", fix)
    if grid.delimiter:
        _require_aligned(grid, header, rows)
    return [row if len(row[1]) >= width else (row[0], row[1] + [""] * (width - len(row[1]))) for row in rows]


def _require_aligned(grid: Grid, header: list[Cell], rows: list[Row]) -> None:
    """Refuse a row whose cells may have slid under the wrong headings."""
    width = len(header)
    shortest = min((len(cells) for _, cells in rows), default=0)
    # Where the last column may be empty, a row that is one cell too long can end in an empty cell.
    ends_empty = any(len(cells) == width and cells[-1] == "" for _, cells in rows)
    for number, cells in rows:
        too_long = len(cells) > width and (any(cells[width:]) or (ends_empty and len(cells) > shortest))
        if too_long or (grid.delimiter == " " and len(cells) - cells.count("") < width - header.count("")):
            fix = "Give every column one value."
            if too_long and grid.delimiter == ",":
                fix = "A comma in a number such as 1,234 or 2,5 splits it in two: write 1234 or 2.5."
            raise InputError(f"{grid.name}, row {number}: {len(cells)} cells under {width} headings. {fix}")
    # Remarks in a last column are often left off. Figures there seldom are.
    if short := [number for number, cells in rows if len(cells) < width - header[-1:].count("")]:
        endings = (str(cells[width - 1]) for _, cells in rows if len(cells) >= width)
        if any(to_number(ending) is not None for ending in endings):
            warn(f"{grid.name}, row {short[0]} has fewer cells than the header. Check that none was skipped.")


def _is_comment(cells: Sequence[Cell]) -> bool:
    first = cells[0]
    if not (isinstance(first, str) and first.startswith("#")):
        return False
    return first.startswith(("# ", "##")) or cells.count("") == len(cells) - 1


def _is_footnote(cells: Sequence[Cell]) -> bool:
    """One cell of words. A row of figures with the wrong delimiter is not one."""
    filled = [str(cell) for cell in cells if cell != ""]
    return len(filled) == 1 and bool(_REMARK.match(filled[0])) and not re.search(r"[,;\t]\d", filled[0])


def _is_units(cells: Sequence[Cell], ends: list[int]) -> bool:
    """A row of units under the header, which names no node and holds no figure."""
    return all(cells[end] in ("", "-") for end in ends) and not re.search(r"\d", "".join(map(str, cells)))


def _is_total(cells: Sequence[Cell], ends: list[int]) -> bool:
    if cells[ends[0]] != "" and cells[ends[1]] != "":
        return False
    return plain_name(next(cell for cell in cells if cell != "")) in TOTALS
