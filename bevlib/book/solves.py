"""The library's solvers, with every answer verified and entered in the build's record."""

from __future__ import annotations

import json
from typing import Any

from bevlib import api, io
from bevlib.api import CaseSource
from bevlib.book.display import results_folder
from bevlib.book.formats import SOLVES_FILE
from bevlib.results import Result

_RECORDED = (
    "case",
    "model",
    "alpha",
    "band",
    "budget",
    "method",
    "solver",
    "seed",
    "status",
    "total_time",
    "bound",
)


def verified(case: CaseSource, result: Result, *, tolerance: float = 1e-6) -> Result:
    """Return the result if it passes `bevlib.verify`, and raise otherwise."""
    api.verify(case, result, tolerance=tolerance).require()
    if folder := results_folder():
        with (folder / SOLVES_FILE).open("a", encoding="utf-8") as record:
            print(json.dumps({key: getattr(result, key) for key in _RECORDED}), file=record)
    return result


def solve(case: CaseSource, *arguments: Any, **settings: Any) -> Result:
    """`bevlib.solve`, verified."""
    return verified(case, api.solve(case, *arguments, **settings))


def design(case: CaseSource, *arguments: Any, **settings: Any) -> Result:
    """`bevlib.design`, verified."""
    return verified(case, api.design(case, *arguments, **settings))


def alpha_sweep(case: CaseSource, *arguments: Any, **settings: Any) -> list[Result]:
    """`bevlib.alpha_sweep`, verified."""
    return [verified(case, result) for result in api.alpha_sweep(case, *arguments, **settings)]


def save(result: Result, name: str) -> None:
    """In a build, write the result to the results folder as ``name.json``."""
    if folder := results_folder():
        io.save_result(result, folder / f"{name}.json")
