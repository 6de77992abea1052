"""Run one peer on a network that engine.py has saved, and save its link flows and CPU seconds.

Usage: python engine_peers.py pytraf|aequilibrae GAP NETWORK.npz ANSWER.npz

This file does not import bevlib, so it can run in another environment. Only the assignment is timed.
"""

import sys
import time

import numpy as np


def prepare_pytraf(network, gap):
    import pytraf

    nodes = len(network["through"])
    columns = (network[name] for name in ("tail", "head", "base", "capacity", "b", "power"))
    roads = pytraf.Network(nodes, *columns, is_centroid=~network["through"])
    demand = pytraf.Demand(nodes, network["origin"], network["destination"], network["volume"])
    extra = network["fixed_cost"] if network["fixed_cost"].any() else None
    cars = pytraf.TrafficClass(demand, extra_link_cost=extra)
    return lambda: roads.assign(cars, gap=gap, max_iter=10_000, threads=1).links.flow


def prepare_aequilibrae(network, gap):
    import pandas as pd
    from aequilibrae.matrix import AequilibraeMatrix
    from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

    link_ids = np.arange(1, len(network["tail"]) + 1)
    zones = np.unique([*network["origin"], *network["destination"], *np.flatnonzero(~network["through"])])
    graph = Graph()
    graph.network = pd.DataFrame(
        {
            "link_id": link_ids,
            "a_node": network["tail"] + 1,
            "b_node": network["head"] + 1,
            "direction": 1,
            "base": np.maximum(network["base"], 1e-9),  # It refuses a free-flow time of zero.
            **{name: network[name] for name in ("capacity", "b", "power", "fixed_cost")},
        }
    )
    graph.prepare_graph(zones + 1)
    graph.set_graph("base")
    graph.set_blocked_centroid_flows(not network["through"].all())

    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=len(zones), matrix_names=["cars"], memory_only=True)
    matrix.index[:] = zones + 1
    rows, columns = (np.searchsorted(zones, network[end]) for end in ("origin", "destination"))
    matrix.matrices[:] = 0
    matrix.matrices[rows, columns, 0] = network["volume"]
    matrix.computational_view(["cars"])
    cars = TrafficClass("cars", graph, matrix)
    if network["fixed_cost"].any():
        cars.set_fixed_cost("fixed_cost")

    assignment = TrafficAssignment()
    assignment.set_classes([cars])
    assignment.set_vdf("BPR")
    assignment.set_vdf_parameters({"alpha": "b", "beta": "power"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("base")
    assignment.set_cores(1)
    assignment.set_algorithm("bfw")
    assignment.max_iter, assignment.rgap_target = 3000, gap

    def run():
        assignment.execute(log_specification=False)
        return assignment.results()["PCE_tot"].reindex(link_ids, fill_value=0).to_numpy()

    return run


if __name__ == "__main__":
    peer, gap, source, target = sys.argv[1:]
    prepare = {"pytraf": prepare_pytraf, "aequilibrae": prepare_aequilibrae}[peer]
    run = prepare(dict(np.load(source)), float(gap))
    began = time.process_time()
    flow = run()
    np.savez(target, seconds=time.process_time() - began, flow=flow)
