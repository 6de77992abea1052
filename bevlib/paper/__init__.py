"""The tables of Xin et al. (2022), and the recovery of the inputs that they leave out."""

from bevlib.paper.published import flows, quoted, quoted_table, table1, table2, table3, table4
from bevlib.paper.recovery import alternative_demand, recovered_demand, with_demand

__all__ = [
    "alternative_demand",
    "flows",
    "quoted",
    "quoted_table",
    "recovered_demand",
    "table1",
    "table2",
    "table3",
    "table4",
    "with_demand",
]
