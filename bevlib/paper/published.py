"""What the paper prints. The files, with their credit, are in ``bevlib/paper/data``."""

from __future__ import annotations

from importlib.resources import files

import pandas as pd

from bevlib.case import Plan
from bevlib.errors import InputError


def read_table(name: str) -> pd.DataFrame:
    with files("bevlib.paper").joinpath("data", f"{name}.csv").open(encoding="utf-8") as stream:
        return pd.read_csv(stream)


def table1() -> pd.DataFrame:
    """Table 1: ``link, from_node, to_node, to_node_as_printed, free_flow_time, capacity``.

    `to_node` is the link's end in Sioux Falls, and `to_node_as_printed` its end in Tables 2 and 3.
    """
    return read_table("table1_links")


def table2() -> pd.DataFrame:
    """Table 2, the flows at alpha 0.05: ``link, from_node, to_node_as_printed, prue, worst, best``."""
    return read_table("table2_flows")


def table3() -> pd.DataFrame:
    """Table 3, the flows at alpha 0.20, with the columns of `table2`."""
    return read_table("table3_flows")


def flows() -> pd.DataFrame:
    """The five distinct flow columns of Tables 2 and 3, indexed by link.

    They are named ``prue``, ``worst 0.05``, ``best 0.05``, ``worst 0.20`` and ``best 0.20``.
    """
    columns = {"prue": table2()["prue"]}
    for number, table in ((2, table2()), (3, table3())):
        alpha = quoted(f"table{number}_alpha")
        columns |= {f"{model} {alpha:.2f}": table[model] for model in ("worst", "best")}
    return pd.DataFrame(columns).set_index(table1()["link"])


def table4() -> pd.DataFrame:
    """Table 4: ``scenario, budget, lanes, plan, worst_total_time``.

    `lanes` is text such as ``"15-19:1 23-22:3"``, and `plan` is the same as a `Plan`.
    """
    links = table1()
    number = {f"{row.from_node}-{row.to_node}": row.link for row in links.itertuples()}
    table = read_table("table4_plans").rename(columns={"plan": "lanes"}).fillna({"lanes": ""})
    entries = [[entry.split(":") for entry in lanes.split()] for lanes in table["lanes"]]
    table.insert(3, "plan", [Plan({number[ends]: int(count) for ends, count in plan}) for plan in entries])
    return table


def quoted(name: str) -> float:
    """A number stated in the paper's text, by its name in `quoted_table`."""
    values = quoted_table().set_index("name")["value"]
    if name not in values:
        raise InputError(
            f"The paper's text has no number named {name!r}. Choose from: {', '.join(values.index)}."
        )
    return float(values[name])


def quoted_table() -> pd.DataFrame:
    """The numbers stated in the paper's text: ``name, value, section, meaning``."""
    return read_table("quoted")
