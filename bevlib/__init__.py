"""Traffic assignment and robust lane expansion for electric vehicles with boundedly rational drivers."""

from bevlib.api import alpha_sweep, design, solve, verify
from bevlib.case import Case, Demand, Network, Plan, Station, Vehicle
from bevlib.errors import BevlibError, InputError, InputWarning, SolverError
from bevlib.io import load_case
from bevlib.results import Result

__all__ = [
    "BevlibError",
    "Case",
    "Demand",
    "InputError",
    "InputWarning",
    "Network",
    "Plan",
    "Result",
    "SolverError",
    "Station",
    "Vehicle",
    "alpha_sweep",
    "design",
    "load_case",
    "solve",
    "verify",
]
