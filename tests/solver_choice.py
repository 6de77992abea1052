"""Run a test once with the open solvers and once with Gurobi, where it has a licence."""

import pytest

from bevlib.solvers import _gurobi_fault

_needs_gurobi = pytest.mark.skipif(_gurobi_fault() is not None, reason=str(_gurobi_fault()))
both_solvers = pytest.mark.parametrize("solver", ["open", pytest.param("gurobi", marks=_needs_gurobi)])
