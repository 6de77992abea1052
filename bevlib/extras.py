"""Optional dependencies, imported when first needed."""

from __future__ import annotations

import importlib
from types import ModuleType

from bevlib.errors import BevlibError


class MissingExtraError(BevlibError, ImportError):
    """An optional dependency is not installed."""


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say which extra provides it and how to install that."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs {error.name or module}, which comes with bevlib's '{extra}' extra. Install it with "
            f'pip install ".[{extra}]" in a copy of the source, or add [{extra}] to the wheel you installed.'
        ) from error
