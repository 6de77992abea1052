"""Units, as files spell them."""

from __future__ import annotations

import re
from collections.abc import Sequence

MILE = 1609.344  # metres
# Each unit's size: in metres, minutes, kWh, wholes or kW.
_SIZES = {
    "length": {
        "m meter meters metre metres": 1.0,
        "km kms kilometer kilometers kilometre kilometres": 1000.0,
        "mi mile miles": MILE,
        "ft foot feet": 0.3048,
    },
    "time": {
        "s sec secs second seconds": 1 / 60,
        "m min mins minute minutes": 1.0,
        "h hr hrs hour hours": 60.0,
        "d day days": 24 * 60.0,
        "week": 7 * 24 * 60.0,
        "yr year": 365 * 24 * 60.0,
    },
    "energy": {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0},
    "share": {"percent pct": 0.01, "fraction": 1.0},
    "power": {"w": 0.001, "kw": 1.0, "mw": 1000.0},
}
_SHORT_FORMS = {
    "kph kmh kmph": "km/h",
    "mph": "mi/h",
    "mps": "m/s",
    "fps": "ft/s",
    "vph pcph hourly": "veh/h",
    "vphpl vphpln pcphpl pcphpln": "veh/h/lane",
    "vpd daily aadt": "veh/day",
}
_SIZE = {
    (kind, name): size
    for kind, sizes in _SIZES.items()
    for names, size in sizes.items()
    for name in names.split()
}
_LONG_FORM = {name: unit for names, unit in _SHORT_FORMS.items() for name in names.split()}
_COUNTED = ("", "veh", "vehicles", "pcu", "pce", "trips")
_MEASURED = ("length", "speed", "time", "energy", "power", "charge", "share")
_LANE = {"lane", "ln"}
_MULTIPLE = re.compile(r"(\d{1,9}(?:\.\d{1,9})?)?(.*?)\.?")


def parts(unit: str) -> list[str]:
    """What stands between the strokes of a unit such as ``veh/h/lane``."""
    text = re.sub(r"(^|[\s_])per[\s_]", "/", re.sub("%.*", "percent", unit.casefold()))
    text = re.sub(r"[^\w/.]|_", "", text)
    first, *rest = text.split("/")
    return [*_LONG_FORM.get(first, first).split("/"), *rest]


def from_words(words: Sequence[str], kind: str) -> str | None:
    """The unit of this kind that the last words of a heading spell, as in ``km h`` or ``in miles``."""
    words = [word for word in words if word.casefold() != "in"]
    unit = re.sub("(^|/)per/", "/", "/".join(words), flags=re.IGNORECASE)
    above, *below = parts(unit)
    if kind == "flow":
        unit = f"veh{unit}" if not above else unit
        is_whole = above in _COUNTED and all(_size(part, "time") or part in _LANE for part in below)
    else:
        is_whole = len(below) <= (kind == "speed")
    return unit if is_whole and size(unit, kind) else None


def size(unit: str, kind: str) -> float | None:
    """How much one such unit is, or None if it is no unit of this kind.

    A ``length`` is in metres, a ``time`` in minutes, an ``energy`` in kWh and a ``power`` in kW. A ``speed``
    is in metres an hour. For a ``flow``, it is the minutes that the vehicles are counted over.
    A ``charge`` is an energy or a ``share`` of the battery.
    """
    if kind == "charge":
        return size(unit, "energy") or size(unit, "share")
    above, *below = parts(unit)
    if kind == "flow":
        return next(filter(None, (_size(part, "time") for part in below)), None)
    if kind == "speed":
        metres, minutes = _size(above, "length"), _size(below[0], "time") if below else 60.0
        return metres * (60 / minutes) if metres and minutes else None
    return None if below and kind == "length" else _size(above, kind)


def _size(part: str, kind: str) -> float | None:
    match = _MULTIPLE.fullmatch(part)
    if match is None or (kind, match[2]) not in _SIZE:
        return None
    return float(match[1] or 1) * _SIZE[kind, match[2]] or None


def is_unknown(unit: str, kind: str) -> bool:
    """Whether this kind of quantity is converted, and cannot be from this unit."""
    return bool(unit) and kind in _MEASURED and size(unit, kind) is None


def is_per_lane(unit: str) -> bool:
    return not _LANE.isdisjoint(parts(unit)[1:])


def is_in_thousands(unit: str) -> bool:
    return re.search(r"thousand|(?<!\d)1?\.?000(?!\d)|^k(veh|pcu|$)", parts(unit)[0]) is not None
