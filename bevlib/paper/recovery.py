"""Work back from the published flows to the inputs that the paper leaves out."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from bevlib.case import Case, Demand
from bevlib.paper.published import read_table


def recovered_demand() -> pd.DataFrame:
    """The demand of the ``paper`` case: ``origin, destination, demand``. It is inferred, not published."""
    return read_table("demand_recovered")


def alternative_demand() -> pd.DataFrame:
    """Another demand with the same PRUE link flows, in the form of `recovered_demand`."""
    return read_table("demand_alternative")


def with_demand(case: Case, demand: pd.DataFrame) -> Case:
    """The case with the positive entries of an ``origin, destination, demand`` table as its demand."""
    demand = demand[demand["demand"] > 0]
    origin, destination = (
        np.array([case.network.position[node] for node in demand[end]], np.int32)
        for end in ("origin", "destination")
    )
    return replace(case, demand=Demand(origin, destination, demand["demand"].to_numpy(float)))
