"""Choosing what to build. `bevlib.design` is the way in, and this is the simple rule that it must beat."""

from bevlib.planning.knapsack import fixed_flow_plan

__all__ = ["fixed_flow_plan"]
