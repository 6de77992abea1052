"""Which column a heading names, and in what unit."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from bevlib.io import units
from bevlib.io.tables.cells import Cell, tidy
from bevlib.io.tables.glossary import Glossary

_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]")
_BETWEEN_WORDS = re.compile(r"[\s_/,]+|(?<=[a-z])(?=[A-Z][a-z]|[A-Z]$|%)")
_MOST_UNIT_WORDS = 5  # as in capacity_veh_per_hour_per_lane
# Names that are also everyday names for other columns.
_VAGUE = re.compile("source|target|start|end|(travel_)?time|id|value|count|vehicles|name")
# The kinds of name, from that which leaves the least doubt to that which leaves the most.
_SAID, _OWN, _OWN_ID, _ALIAS, _FALLBACK, _WITH_UNIT, _VAGUE_ALIAS = range(7)
# This much of a cell, and of a row, tells whether it is a header. Looking further only slows a refusal.
_LONGEST_HEADING = 200
WIDEST_HEADER = 500


def plain_name(heading: Cell) -> str:
    """A heading without its case, spacing, punctuation or bracketed unit."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", tidy(str(heading)[:_LONGEST_HEADING])).casefold())


class Column(NamedTuple):
    """A column that is read.

    Attributes
    ----------
    kind
        ``label``, ``number``, or a kind of quantity that `units.size` knows.
    aliases
        Other names, separated by spaces. A table that has two of them is ambiguous.
    fallbacks
        Names that count only where the table has no better one, best first.
    feeds
        For a column that only another tool has: the column of ours that it goes into.
    """

    kind: str
    aliases: str = ""
    fallbacks: str = ""
    feeds: str = ""


class Match(NamedTuple):
    """A heading's claim to a column. Of two claims, the one with less doubt wins.

    `doubt` is the kind of name, followed by whatever ranks the names of that kind.
    """

    column: str
    doubt: tuple[int, ...]
    unit: str = ""

    @property
    def is_fallback(self) -> bool:
        return self.doubt[0] in (_FALLBACK, _WITH_UNIT)


@dataclass(frozen=True)
class Schema:
    """A kind of table: its columns, and those without which no row can be read.

    Attributes
    ----------
    name
        The TABLE of ``[columns.TABLE]``.
    is_short
        Whether people write the table on purpose, so that any column of numbers is meant to count.
    telling
        For other tables, parts of a name which suggest that its column counts, with the values that do not.
    last_resorts
        Names that count only together, and only where nothing else names the last of their columns.
    """

    name: str
    known: Mapping[str, Column]
    required: tuple[str, ...] = ()
    telling: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    is_short: bool = False
    last_resorts: Sequence[Mapping[str, str]] = ()
    glossary: Glossary = field(default_factory=Glossary)

    def using(self, glossary: Glossary) -> Schema:
        return replace(self, glossary=glossary)

    def said(self, heading: Cell) -> str | None:
        return self.glossary.meaning(self.name, heading)

    def line(self, heading: Cell, meaning: str | None = None) -> str:
        return self.glossary.line(self.name, heading, meaning)

    @cached_property
    def _matches(self) -> dict[str, Match]:
        matches = {}
        for column, entry in self.known.items():
            for place, name in enumerate(entry.fallbacks.split()):
                matches[plain_name(name)] = Match(column, (_FALLBACK, place))
            for name in entry.aliases.split():
                doubt = (
                    _OWN_ID if name == f"{column}_id" else _VAGUE_ALIAS if _VAGUE.fullmatch(name) else _ALIAS
                )
                matches[plain_name(name)] = Match(column, (doubt,))
            matches[plain_name(column)] = Match(column, (_OWN,))
        return matches

    def match(self, heading: Cell) -> Match | None:
        """The column that the user says a heading means, or else the one that it names."""
        if (said := self.said(heading)) is None:
            return self.named_by(heading)
        if not (found := self.named_by(said)):
            return None
        own = self.named_by(heading)
        written = [own.unit if own and own.column == found.column else "", *_BRACKETS.findall(str(heading))]
        kind = self.known[found.column].kind
        known = (unit for unit in written if unit and not units.is_unknown(unit, kind))
        return Match(found.column, (_SAID,), found.unit or next(known, ""))

    def named_by(self, heading: Cell) -> Match | None:
        """The column that a heading names, with its unit as in ``length (km)`` or ``length_km``."""
        if not isinstance(heading, str):
            return None
        heading = heading[:_LONGEST_HEADING]
        found = self._matches.get(plain_name(heading))
        if found and (bracketed := [text.strip() for text in _BRACKETS.findall(heading)]):
            known = (text for text in bracketed if units.size(text, self.known[found.column].kind))
            return found._replace(unit=next(known, bracketed[0]))
        words = _BETWEEN_WORDS.split(heading)
        for count in range(1, min(len(words), _MOST_UNIT_WORDS + 1)):
            stem = self._matches.get(plain_name(" ".join(words[:-count])))
            if stem and (unit := units.from_words(words[-count:], self.known[stem.column].kind)):
                return (found or stem._replace(doubt=(_WITH_UNIT, *stem.doubt)))._replace(unit=unit)
        return found

    def matches(self, row: Sequence[Cell]) -> list[Match | None]:
        """What each cell would head, if this row were the header."""
        matches = [self.match(cell) for cell in row]
        for group in self.last_resorts:
            if not any(match and match.column == [*group.values()][-1] for match in matches):
                names = [plain_name(cell) if self.said(cell) is None else "" for cell in row]
                if group.keys() <= set(names) and not any(map(str.isdigit, names)):
                    for name, column in group.items():
                        matches[names.index(name)] = Match(column, (_VAGUE_ALIAS, 1))
        return matches

    def columns(self, row: Sequence[Cell]) -> list[str | None]:
        return [match.column if match else None for match in self.matches(row)]

    def score(self, row: Sequence[Cell]) -> int:
        """How many of the columns the row names."""
        return len(set(self.columns(row[:WIDEST_HEADER])) - {None})
