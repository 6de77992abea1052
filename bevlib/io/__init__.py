"""Reading and writing cases and results."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from bevlib.case import Case, Demand, Network, Station, Vehicle


def load_case(source):
    if isinstance(source, Case):
        return source
    folder = Path(__file__).parents[1] / "cases" / str(source)
    folder = folder if folder.is_dir() else Path(source)
    toml = folder / "case.toml"
    settings = tomllib.loads(toml.read_text()) if toml.exists() else {}
    first = 0
    if (folder / "links.csv").exists():
        links, demand = pd.read_csv(folder / "links.csv"), pd.read_csv(folder / "demand.csv")
    else:
        head, body = next(folder.glob("*_net.tntp")).read_text().split("<END OF METADATA>")
        first = int(re.search(r"THRU NODE>\s*(\d+)", head)[1])
        rows = [line.replace(";", " ").split()[:9] for line in body.splitlines() if "~" not in line]
        names = ["from_node", "to_node", "capacity", "length", "free_flow_time", "b", "power", "speed", "toll"]
        links = pd.DataFrame([row for row in rows if row], columns=names).apply(pd.to_numeric)
        blocks = next(folder.glob("*_trips.tntp")).read_text().split("Origin")[1:]
        rows = [(int(block.split()[0]), int(to), float(volume)) for block in blocks for to, volume in re.findall(r"(\d+)\s*:\s*([^;\s]+)", block)]
        demand = pd.DataFrame(rows, columns=["origin", "destination", "demand"])
    nodes = pd.Index(sorted({*links.from_node.tolist(), *links.to_node.tolist()}))
    columns = {"b": np.full(len(links), 0.15), "power": np.full(len(links), 4.0)}
    names = ["free_flow_time", "capacity", "b", "power", "length", "toll", "lane_cost", "lane_capacity"]
    columns |= {name: np.array(links[name], float) for name in names if name in links}
    if (folder / "nodes.csv").exists():
        columns["coordinates"] = np.array(pd.read_csv(folder / "nodes.csv", index_col=0).reindex(nodes), float)
    def at(column):
        return nodes.get_indexer(column).astype(np.int32)
    network = Network(tuple(nodes.tolist()), at(links.from_node), at(links.to_node), through=np.array(nodes >= first), **columns)
    within = float(demand.demand[demand.origin == demand.destination].sum())
    demand = demand[(demand.origin != demand.destination) & (demand.demand > 0)]
    for name in ("stations", "candidates"):
        if (folder / f"{name}.csv").exists():
            settings[name] = [Station(**row) for row in pd.read_csv(folder / f"{name}.csv").to_dict("records")]
    if "vehicles" in settings:
        settings["vehicles"] = [Vehicle(name, **values) for name, values in settings["vehicles"].items()]
    trips = Demand(at(demand.origin), at(demand.destination), np.array(demand.demand, float), within)
    return Case(network, trips, name=folder.name, **settings)
