"""Reading and writing cases, plans and results."""

from bevlib.io.exports import export_paths, export_result
from bevlib.io.folders import load_case
from bevlib.io.frames import case_from_graph, case_from_tables
from bevlib.io.plans import read_plan
from bevlib.io.result_files import load_result, save_result
from bevlib.io.saving import case_tables, save_case

__all__ = [
    "case_from_graph",
    "case_from_tables",
    "case_tables",
    "export_paths",
    "export_result",
    "load_case",
    "load_result",
    "read_plan",
    "save_case",
    "save_result",
]
