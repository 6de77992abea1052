"""The largest inputs that bevlib accepts. Each is far above real use."""

from __future__ import annotations

from bevlib.errors import InputError

MAX_FILE_BYTES = 500_000_000  # also bounds a workbook once unpacked
MAX_SETTINGS_BYTES = 1_000_000
MAX_LINKS = 2_000_000
MAX_PAIRS = 10_000_000
MAX_CELLS = 100_000_000
MAX_VEHICLES = 100
MAX_LANES = 100
MAX_PATHS = 50_000_000
# Squares and high powers of anything larger overflow.
MAX_VALUE = 1e30


def require_within(count: int, limit: int, what: str, fix: str) -> None:
    """Refuse a `count` of `what` that is past its `limit`, and say how to get under it."""
    if count > limit:
        raise InputError(f"Too many {what}: {count:,}, and the limit is {limit:,}. {fix}")
