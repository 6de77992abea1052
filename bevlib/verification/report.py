"""What the checker found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bevlib.case import Bools
from bevlib.errors import BevlibError


class VerificationError(BevlibError):
    """A result that had to pass the checker did not."""


@dataclass(repr=False)
class Report:
    """The verdict on one result. It is true if every check holds.

    Attributes
    ----------
    failures
        One line for each check that failed, as ``"check: what is wrong"``.
    notes
        What was established, such as the test that an equilibrium met.
    excess
        The most minutes by which a used path exceeds its cheapest plus its band; zero or less in an exact
        equilibrium. None if the checks stopped before this one.
    """

    failures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    excess: float | None = None

    @property
    def ok(self) -> bool:
        return not self.failures

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        if self.ok:
            return " ".join(["Verified.", *self.notes])
        return "\n  ".join(["Not verified:", *self.failures])

    def require(self) -> Report:
        """Return this report, or raise `VerificationError` if a check failed."""
        if not self.ok:
            raise VerificationError(repr(self))
        return self

    def fail(self, check: str, message: str) -> None:
        self.failures.append(f"{check}: {message}")

    def fail_where(self, check: str, wrong: Bools, describe: Callable[[int], str]) -> None:
        """Record the first of the marked rows, and how many others there are."""
        rows = np.flatnonzero(wrong)
        if len(rows):
            self.fail(
                check, describe(int(rows[0])) + (f" (and {len(rows) - 1} more)" if rows[1:].size else "")
            )
