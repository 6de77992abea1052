"""Pieces that the readers' errors and warnings share."""

from __future__ import annotations

import difflib
import inspect
import warnings
from collections.abc import Iterable

from bevlib.errors import InputWarning


def warn(message: str, category: type[InputWarning] = InputWarning) -> None:
    """Warn at the line that called into bevlib."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("bevlib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def quoted(value: object) -> str:
    """A value as a message shows it: short, on one line, with control characters spelled out."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def nearest(word: object, choices: Iterable[object], cutoff: float = 0.6) -> str | None:
    spellings = {str(choice).casefold(): str(choice) for choice in choices}
    matches = difflib.get_close_matches(str(word)[:100].casefold(), spellings, 1, cutoff)
    return spellings[matches[0]] if matches else None


def suggestion(word: object, choices: Iterable[object]) -> str:
    """`` Did you mean ...?``, or nothing if no choice is near."""
    match = nearest(word, choices)
    return "" if match is None else f" Did you mean {quoted(match)}?"
