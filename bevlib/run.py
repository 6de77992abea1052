"""The settings that every solver shares, and its way of reporting progress."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from bevlib.paths import Paths


class Progress(NamedTuple):
    """One report from a solver: `done` of `total` steps (None if unknown), and a short remark."""

    stage: str
    done: int
    total: int | None
    remark: str = ""


@dataclass(frozen=True)
class Run:
    """How to run.

    Attributes
    ----------
    solver
        ``"auto"``, ``"gurobi"`` or ``"open"``, for the models written in Pyomo.
    effort, bound_effort
        Scale the counts of a search's starts and moves, and of a bound's rounds. 1 is the default strength.
    deadline
        The reading of `time.time` at which to stop and return the best so far.
    """

    solver: str = "auto"
    seed: int = 0
    effort: float = 1.0
    bound_effort: float = 1.0
    jobs: int = 1
    deadline: float = math.inf
    progress: Callable[[Progress], None] | None = None

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.deadline - time.time())

    @property
    def out_of_time(self) -> bool:
        return time.time() >= self.deadline

    def with_share_of_time(self, share: float) -> Run:
        """This run with only a share of the time that is left."""
        return replace(self, deadline=time.time() + (share * self.seconds_left if share else 0))

    def count(self, at_full_effort: float, least: int = 1) -> int:
        return max(least, round(at_full_effort * self.effort))

    def report(self, stage: str, done: int, total: int | None = None, remark: str = "") -> None:
        if self.progress is not None:
            self.progress(Progress(stage, done, total, remark))


@dataclass(frozen=True)
class Outcome:
    """What a best-case or worst-case method found.

    Attributes
    ----------
    paths
        A BRUE flow.
    status
        As in `Result`.
    bound
        A bound that the method itself proved, if any.
    solver
        The solvers that ran.
    details
        Plain lists, dictionaries, numbers and text that go into the result, such as a trace.
    """

    paths: Paths
    status: str
    solver: str
    bound: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
