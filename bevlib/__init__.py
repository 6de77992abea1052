"""Traffic assignment and robust lane expansion for electric vehicles with boundedly rational drivers."""

from typing import TYPE_CHECKING

from bevlib.api import alpha_sweep, design, solve, verify
from bevlib.case import Case, Demand, Network, Plan, Station, Vehicle
from bevlib.errors import BevlibError, InputError, InputWarning, SolverError
from bevlib.io import case_from_graph, case_from_tables, load_case, load_result, save_case, save_result
from bevlib.results import Result
from bevlib.run import Progress

if TYPE_CHECKING:
    from bevlib.sweeps import sweep

__all__ = [
    "BevlibError",
    "Case",
    "Demand",
    "InputError",
    "InputWarning",
    "Network",
    "Plan",
    "Progress",
    "Result",
    "SolverError",
    "Station",
    "Vehicle",
    "alpha_sweep",
    "case_from_graph",
    "case_from_tables",
    "design",
    "load_case",
    "load_result",
    "save_case",
    "save_result",
    "solve",
    "sweep",
    "verify",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # Loaded on first use, since a plain solve has no need of joblib or a progress bar.
        if name == "sweep":
            from bevlib.sweeps import sweep

            return sweep
        raise AttributeError(f"module 'bevlib' has no attribute {name!r}")
