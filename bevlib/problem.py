"""What the solvers work on: a case with its plan built, and its demand split by vehicle class."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bevlib.case import Bools, Case, Floats, Ints, Network, Plan
from bevlib.paths import Paths

__all__ = ["Problem"]


@dataclass(frozen=True, eq=False)
class Problem:
    """A *trip* is one vehicle class on one pair. Trips are sorted by class, origin and destination.

    Attributes
    ----------
    case
        The case with the plan already built.
    vehicle, origin, destination, volume
        One entry a trip. `vehicle` is a position in ``case.vehicles``.
    """

    case: Case
    vehicle: Ints
    origin: Ints
    destination: Ints
    volume: Floats

    @classmethod
    def of(cls, case: Case, plan: Plan | None = None) -> Problem:
        demand = case.demand
        order = np.lexsort((demand.destination, demand.origin))
        classes = [index for index, vehicle in enumerate(case.vehicles) if vehicle.share > 0]
        return cls(
            case if plan is None else case.with_plan(plan),
            np.repeat(classes, len(order)).astype(np.int32),
            np.tile(demand.origin[order], len(classes)).astype(np.int32),
            np.tile(demand.destination[order], len(classes)).astype(np.int32),
            np.concatenate([demand.volume[order] * case.vehicles[index].share for index in classes]),
        )

    @property
    def network(self) -> Network:
        return self.case.network

    @property
    def trip_count(self) -> int:
        return len(self.volume)

    @cached_property
    def fixed_cost(self) -> Floats:
        """Minutes that drivers add to each link for its toll and length."""
        cost = np.zeros(self.network.link_count)
        if self.network.toll is not None:
            cost += self.case.toll_weight * self.network.toll
        if self.network.length is not None:
            cost += self.case.distance_weight * self.network.length
        return cost

    def link_costs(self, link_flow: Floats) -> Floats:
        """What drivers weigh on each link: its time and its fixed cost."""
        return self.network.times(link_flow) + self.fixed_cost

    def link_flow(self, paths: Paths) -> Floats:
        """Equation (5)."""
        return paths.load(paths.flow, self.network.link_count)

    def total_time(self, paths: Paths) -> float:
        """Driving plus charging, equation (11)."""
        flow = self.link_flow(paths)
        return float(flow @ self.network.times(flow) + paths.flow @ paths.charging_time)

    def only(self, kept: Bools) -> Problem:
        """This problem with only the marked trips."""
        if kept.all():
            return self
        return replace(
            self,
            vehicle=self.vehicle[kept],
            origin=self.origin[kept],
            destination=self.destination[kept],
            volume=self.volume[kept],
        )
