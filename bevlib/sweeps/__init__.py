"""Run a grid of parameters, on local cores or on a Dask cluster."""

from bevlib.sweeps.grid import sweep

__all__ = ["sweep"]
