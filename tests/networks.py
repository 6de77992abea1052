"""Small cases for tests, built without the readers, and brute force that shares no code with the solvers."""

from itertools import combinations

import numpy as np
from scipy.optimize import linprog

from bevlib.case import Case, Demand, Network, Station, Vehicle


def make_case(links, demand, *, b=0.15, power=4, zones=(), link_columns=None, **settings):
    """`links` holds (from, to, free_flow_time, capacity) rows, and `demand` maps pairs to volumes."""
    nodes = tuple(dict.fromkeys(node for link in links for node in link[:2]))
    tail, head = (np.array([nodes.index(link[end]) for link in links], np.int32) for end in (0, 1))
    columns = {"free_flow_time": [link[2] for link in links], "capacity": [link[3] for link in links]}
    columns |= {"b": b, "power": power, **(link_columns or {})}
    arrays = {name: np.broadcast_to(values, len(links)).astype(float) for name, values in columns.items()}
    network = Network(nodes, tail, head, through=np.array([node not in zones for node in nodes]), **arrays)
    origin, destination = (np.array([nodes.index(pair[end]) for pair in demand], np.int32) for end in (0, 1))
    return Case(network, Demand(origin, destination, np.array(list(demand.values()), float)), **settings)


def di_example():
    """Di et al. (2013), Example 4.1: parallel links that cost 1, x + 1.5, x + 3 and x + 3."""
    links = [(1, 2, 1, 1), (1, 2, 1.5, 1.5), (1, 2, 3, 3), (1, 2, 3, 3)]
    return make_case(links, {(1, 2): 2}, b=[0, 1, 1, 1], power=1)


def random_case(seed, *, nodes=6, links=13, pairs=3, battery=False, power=2):
    """A congested network in which every pair has a usable path. With a battery, some trip must charge."""
    rng = np.random.default_rng(seed)
    while True:
        ends = [(tail, head) for tail in range(1, nodes + 1) for head in range(1, nodes + 1) if tail != head]
        chosen = [ends[index] for index in rng.permutation(len(ends))[:links]]
        if len({node for link in chosen for node in link}) < nodes:
            continue
        rows = [(*link, rng.uniform(1, 5), rng.uniform(2, 6)) for link in chosen]
        demand = {ends[index]: rng.uniform(4, 12) for index in rng.permutation(len(ends))[:pairs]}
        columns = {"length": rng.uniform(2, 7, links), "lane_cost": rng.integers(1, 4, links)}
        columns["lane_capacity"] = 2
        settings = {}
        if battery:
            sites = rng.permutation(nodes)[: nodes // 2 + 1] + 1
            settings["vehicles"] = (Vehicle("bev", 10, 7, reserve=0.5, consumption=1),)
            settings["stations"] = tuple(
                Station(int(node), rng.uniform(0, 1), rng.uniform(0.05, 0.6)) for node in sites
            )
        case = make_case(rows, demand, b=0.5, power=power, link_columns=columns, **settings)
        options = [usable_paths(case, case.vehicles[0], *pair) for pair in demand]
        if all(options) and (not battery or any(min(paths.values()) > 0 for paths in options)):
            return case


def simple_paths(network, origin, destination):
    """Every simple path between two node ids, as link positions."""

    def extend(node, seen, links):
        if node == network.position[destination]:
            yield links
        elif not links or network.through[node]:
            for link in np.flatnonzero(network.tail == node).tolist():
                if network.head[link] not in seen:
                    yield from extend(network.head[link], seen | {network.head[link]}, (*links, link))

    return list(extend(network.position[origin], {network.position[origin]}, ()))


def brute_charging_time(case, vehicle, links):
    """The least charging time, from one linear program for each set of stops. Infinite if unusable."""
    if vehicle.battery is None:
        return 0.0
    spent = np.cumsum(case.network.length[list(links)]) * vehicle.consumption
    if vehicle.start - spent[-1] >= vehicle.reserve - 1e-9:
        return 0.0
    station_at = {case.network.position[station.node]: station for station in case.stations}
    heads = case.network.head[list(links)]
    sites = [step for step in range(len(links) - 1) if heads[step] in station_at]
    steps = np.arange(len(links))[:, None]
    least = np.inf
    for size in range(1, len(sites) + 1):
        for stops in combinations(sites, size):
            stations = [station_at[heads[step]] for step in stops]
            answer = linprog(
                [station.time_per_kwh for station in stations],
                np.vstack([-1.0 * (steps > stops), 1.0 * (steps >= stops)]),
                np.concatenate(
                    [vehicle.start - spent - vehicle.reserve, vehicle.battery - vehicle.start + spent]
                ),
            )
            if answer.success:
                least = min(least, answer.fun + sum(station.setup_time for station in stations))
    return least


def usable_paths(case, vehicle, origin, destination):
    """Each usable path's least charging time."""
    times = {
        links: brute_charging_time(case, vehicle, links)
        for links in simple_paths(case.network, origin, destination)
    }
    return {links: time for links, time in times.items() if time < np.inf}
