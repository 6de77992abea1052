"""The functions that users call: solve, alpha_sweep, design and verify."""

from bevlib.api.designing import DESIGN_METHODS as DESIGN_METHODS
from bevlib.api.designing import design as design
from bevlib.api.solving import METHODS as METHODS
from bevlib.api.solving import CaseSource as CaseSource
from bevlib.api.solving import alpha_sweep as alpha_sweep
from bevlib.api.solving import solve as solve
from bevlib.api.verifying import verify as verify
