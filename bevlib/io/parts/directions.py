"""From rows that may be two-way roads to one row for each direction."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from bevlib.case import Bools, Floats
from bevlib.io.columns import DIRECTIONAL
from bevlib.io.tables.cells import NO, YES
from bevlib.io.tables.table import Table

# AequilibraE's codes, which are also TransCAD's.
_FORWARD, _BOTH, _BACKWARD = 1, 0, -1
# The columns that can give directions, with each cell's code. The first that can be trusted is followed.
_CODES = {
    "directed": dict.fromkeys(("", *YES), _FORWARD) | dict.fromkeys(NO, _BOTH),
    "direction": {"1": _FORWARD, "": _FORWARD, "0": _BOTH, "-1": _BACKWARD, "−1": _BACKWARD},
    "two_way": dict.fromkeys(("", *NO), _FORWARD) | dict.fromkeys(YES, _BOTH),
    "oneway": dict.fromkeys(YES, _FORWARD) | dict.fromkeys(("", *NO), _BOTH) | {"-1": _BACKWARD},
}
# As pyrosm reads the tag. Any other value is a two-way road.
_ONEWAY_TAGS = _CODES["oneway"] | {"f": _FORWARD, "t": _BACKWARD}
# These say which way a road points, and not which ways it may be driven.
_BEARING = re.compile(
    r"([nsew]{1,3}b?|((north|south|east|west|in|out)[ -]?)+(bound)?|(anti|counter)?clockwise)?"
)
_ONE_WAY = "so each row runs one way."
_MAY_BE_LOADED = re.compile("(ab|ba)?(travel)?time")


def one_row_a_direction(links: Table, *, has_tags: bool) -> Table:
    """Each row in its place and, after them all, the way back along each two-way road.

    With `has_tags`, the columns are OpenStreetMap's.
    """
    followed = next((column for column in _CODES if _is_trusted(links, column, has_tags)), None)
    codes = _follow(links, followed, has_tags) if followed else np.full(len(links), float(_FORWARD))
    for column in [column for column in _CODES if column in links.cells and column != followed]:
        if not (followed and has_tags and column == "oneway"):  # that tag also says how to count the lanes
            links = links.set_aside(column, _conflict(links, column, followed, codes))
    two_way = np.flatnonzero(codes == _BOTH)
    is_back = np.append(codes == _BACKWARD, np.ones(len(two_way), bool))
    links = links.take([*range(len(links)), *two_way])
    tails, heads = (np.array(links.cells[end], object) for end in ("from_node", "to_node"))
    links = links.with_cells(
        from_node=np.where(is_back, heads, tails).tolist(), to_node=np.where(is_back, tails, heads).tolist()
    )
    for column in DIRECTIONAL:
        for way, rows in (("ab", ~is_back), ("ba", is_back)):
            links = _merged(links, column, f"{column}_{way}", rows)
    for column in [f"{column}_ba" for column in DIRECTIONAL if f"{column}_ba" in links and not followed]:
        links = links.set_aside(column, f"{_ONE_WAY} Add a column named direction, with 0 for both ways.")
    return links


def _stated(links: Table, column: str) -> Floats:
    """Each row's code, or NaN where its cell gives none."""
    return np.array([_CODES[column].get(word, np.nan) for word in links.unchecked_words(column)], float)


def _is_trusted(links: Table, column: str, has_tags: bool) -> bool:
    if links.is_said(column):
        return True
    if column == "oneway":
        return has_tags and bool(links.headed("oneway", "osmtype")) and links.schema.said("oneway") != ""
    if column == "two_way" or column not in links:
        return False
    if column == "directed":
        return True
    codes = _stated(links, column)
    if links.heading("from_node") == "anode":
        return bool(np.isfinite(codes).any())
    return bool(np.isfinite(codes).all()) and not _is_listed_both_ways(links, codes != _FORWARD)


def _follow(links: Table, column: str, has_tags: bool) -> Floats:
    if column == "oneway" and has_tags:
        codes = np.array([_ONEWAY_TAGS.get(word, _BOTH) for word in links.words(column)], float)
    else:
        codes = _stated(links, column)
    if column == "oneway":
        codes[(codes == _BOTH) & (np.array(links.words("junction"), object) == "roundabout")] = _FORWARD
    spellings = "1, -1, or 0 for both ways" if column == "direction" else "true or false"
    links.refuse(np.isnan(codes), column, f"{{}} is no direction. Write {spellings}.")
    if column == "directed" and _is_listed_both_ways(links, codes == _BOTH):
        links.doubt(column, "marks roads that have a row for each way, so each way gets two links.")
    if column in ("oneway", "two_way") and _is_listed_both_ways(links, codes == _BOTH, share=0.5):
        codes[:] = _FORWARD
    two_way = (codes == _BOTH).sum()
    links.note(column, f"{two_way:,} of the rows get a link back" if two_way else "")
    return codes


def _conflict(links: Table, column: str, followed: str | None, codes: Floats) -> str:
    """What is lost with a column that is not followed, or nothing if it agrees with the `codes`."""
    stated = _stated(links, column)
    differs = links.filled(column) & (stated != codes)
    if followed:  # beside it, oneway and two_way describe the road, and not the row
        is_rival = column == "direction" or links.is_said(column)
        return f"since {followed} says otherwise." if is_rival and np.isfinite(stated[differs]).any() else ""
    is_bearing = column == "direction" and all(map(_BEARING.fullmatch, links.unchecked_words(column)))
    if is_bearing or not differs.any():
        return ""
    return f"{_ONE_WAY} If roads are listed once, say that it means {column}."


def _is_listed_both_ways(links: Table, roads: Bools, share: float = 1.0) -> bool:
    """Whether at least this share of the ways back along these `roads` have rows of their own."""
    ends = list(zip(links.cells["from_node"], links.cells["to_node"], strict=True))
    ways_back = {ends[index][::-1] for index in np.flatnonzero(roads)}
    return bool(ways_back) and len(ways_back.intersection(ends)) >= share * len(ways_back)


def _merged(links: Table, column: str, one_way: str, rows: Bools) -> Table:
    """The table with `column` taken from the `one_way` column in those `rows` where that is filled."""
    if one_way not in links:
        return links
    is_overruled = links.filled(one_way)
    if _MAY_BE_LOADED.match(links.heading(one_way)) and not _MAY_BE_LOADED.match(links.heading(column)):
        is_overruled[:] = False  # beside a free-flow time, a travel time is a loaded one
    rows = rows & (is_overruled | ~links.filled(column))
    if not rows.any():
        return links
    links.note(one_way)
    minutes = 1.0 if column == "free_flow_time" else None
    sizes = {links.unit_size(name) or minutes for name in (column, one_way) if name in links}
    if len(sizes - {None}) > 1:
        links.fail(int(rows.argmax()), one_way, f"its unit differs from that of the other {column}. Use one.")
    if unit := links.stated_units.get(one_way):
        links = links.with_units(**{column: unit})
    earlier = links.cell_headings.get(column, links.headings.get(column, column))
    headings = np.where(rows, links.headings[one_way], np.array(earlier)).tolist()
    merged = links.with_rows(column, rows, links.cells[one_way])
    return replace(merged, cell_headings={**links.cell_headings, column: headings})
