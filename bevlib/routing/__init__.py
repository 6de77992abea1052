"""Usable paths: the cheapest, those within a limit, and where to charge along one."""

from bevlib.routing.charging import charging_stops, charging_times
from bevlib.routing.cheapest import cheapest_paths
from bevlib.routing.within import paths_within

__all__ = ["charging_stops", "charging_times", "cheapest_paths", "paths_within"]
