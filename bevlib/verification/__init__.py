"""Check a result from its path flows alone.

Nothing here calls a solver's code. Travel times, plans, charging and cheapest paths are all worked out
again from the case's raw columns, so that one mistake cannot both produce a flow and approve it.
"""

from bevlib.verification.checks import check
from bevlib.verification.report import Report, VerificationError

__all__ = ["Report", "VerificationError", "check"]
