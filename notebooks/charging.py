# ---
# jupyter:
#   bevlib:
#     seconds: 10
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Usable paths and charging
#
# **Which routes can an electric car take, and which of them is quickest once we count the time at chargers?**
#
# So far every path was open to every driver, and its time was a sum over its links. A battery ends both. This
# chapter decides whether a path can be driven, then where to charge along it, and then which path to take.
# The last question is answered twice, by the integer program of {cite:t}`xin2022` and by a search in the
# style of Dijkstra's. You need [links and paths](networks.py) and a little linear programming.

# %% tags=["parameters"]
setup_time = 6.0  # minutes that each stop costs on the long road, before any energy flows [0, 60]
town_charge = 7.0  # kWh with which cars set out in Sioux Falls [5, 40]
trials = 25  # random networks on which the methods are compared [5, 1000]
seed = 0
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
from dataclasses import replace
from heapq import heappop, heappush
from itertools import combinations, permutations
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import linprog

import bevlib
from bevlib import Vehicle, book, plots
from bevlib.problem import Problem
from bevlib.routing import charging_stops, cheapest_paths
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## Can the path be driven?
#
# A car sets out with $B_0$ kWh in a battery that holds $B_{\max}$. Link $a$ is $d_a$ km long, and each
# kilometre takes $\mathcal G$ kWh, whatever the traffic. Some nodes have a charger. Nobody plans to roll up
# to one with an empty battery, so the driver keeps a *reserve* of $RA$ kWh. That one number is the paper's
# model of *range anxiety*.
#
# ```{admonition} The paper's Definition 1, in our words
# A path is **usable** if there is a way to charge along it such that the battery never falls below the
# reserve {cite:p}`he2014`.
# ```
#
# "There is a way" sounds like a search, but more charge never hurts. If any way works, then so does filling
# up at every charger. In the code, a path is a list of link positions, counted from 0.


# %%
def battery_data(case):
    """The car, the kWh that each link takes, and the charger at each node that has one."""
    car, network = case.vehicles[0], case.network
    chargers = {network.position[station.node]: station for station in case.stations}
    return car, car.consumption * network.length, chargers


def is_usable(case, path):
    car, energy, chargers = battery_data(case)
    charge = car.start
    for link in path:
        charge -= energy[link]
        if charge < car.reserve - 1e-9:
            return False
        if case.network.head[link] in chargers:
            charge = car.battery
    return True


# %% [markdown]
# The paper's Figure 1 tries the definition on four nodes. Its text gives the starting charge, the consumption
# and the length of the direct road, and states what happens at three reserves. The other lengths and the size
# of the battery are ours, chosen to give those three outcomes.

# %%
figure1 = bevlib.load_case("figure1")
routes = {"1–2–4": [0, 1], "1–4": [2], "1–3–4": [3, 4]}
usable_at = {
    reserve: [
        name for name, path in routes.items() if is_usable(figure1.with_vehicles(reserve=reserve), path)
    ]
    for reserve in (0, 1, 3)
}
assert usable_at == {0: ["1–2–4", "1–3–4"], 1: ["1–3–4"], 3: []}  # as Section 4.1 states

# %% tags=["hide-input"]
small_car = figure1.vehicles[0]
book.figure(
    plots.flow_map(figure1, link_labels=[f"{length:g} km" for length in figure1.network.length]),
    f"Figure 1, redrawn with our lengths. The car goes from 1 to 4. It starts with a full battery of "
    f"{small_car.battery:g} kWh and uses {small_car.consumption:g} kWh a kilometre.",
    "Four nodes in a diamond, with a direct road from 1 to 4 and chargers at nodes 2 and 3.",
    save="figure1",
)
figure, panels = plt.subplots(3, 3, figsize=(6.8, 6.6), sharey=True, gridspec_kw={"hspace": 0.12})
for row, (reserve, usable) in zip(panels, usable_at.items(), strict=True):
    for panel, (name, path) in zip(row, routes.items(), strict=True):
        title = f"{name}: {'usable' if name in usable else 'unusable'}"
        plots.charge_plot(figure1.with_vehicles(reserve=reserve), np.add(path, 1), legend=False, ax=panel)
        panel.child_axes[0].set_xlabel("")
        panel.set(xlabel="", ylabel="")
        panel.set_title(title, size=10)
    row[0].set_ylabel(f"Reserve {reserve} kWh\nCharge (kWh)")
figure.supxlabel("Distance (km), with the nodes marked above each panel", size=10)
book.figure(
    figure,
    "The three outcomes, one to a row. A solid line is the quickest way to charge. A dashed line fills up at "
    "every charger that it reaches, and still crosses the dotted reserve.",
    "Nine plots of charge against distance. Two paths stay above the reserve in the first row, one in the "
    "second and none in the third.",
)
book.glue(
    with_none=usable_at[0],
    with_one=usable_at[1],
    with_three=usable_at[3],
    outcomes=list(usable_at),
)

# %% [markdown]
# With no reserve the usable paths are {{ with_none }}. The shortest road is not among them, since it passes
# no charger. A reserve of 1 kWh leaves {{ with_one }}, and a reserve of 3 leaves {{ with_three }}. So anxiety
# does not just make trips a little slower. It deletes routes, and at some point the trip itself.
#
# Usability depends on lengths and not on times. The set $P_w$ of a pair's usable paths is therefore fixed
# before any traffic is assigned, and new lanes do not change it.
#
# ## Where to charge, and how much
#
# A stop at node $i$ takes a set-up time $\omega_i$, and then $\pi_i$ minutes for each of the $F_i$ kWh
# bought. The path's *charging time* $c^w_p$ is the least total of $\omega_i + \pi_i F_i$ that keeps the car
# above its reserve. It is added to the driving time:
#
# $$ \bar c^w_p = \sum_{a \in A(p)} t_a(v_a) + c^w_p. \tag{6} $$
#
# Filling up everywhere is safe, but it is slow. Take a long road with four chargers of different speeds.


# %%
def long_road(setup_time):
    lengths = np.array([30, 30, 50, 40, 60])
    links = {
        "from_node": [*"ABCDE"],
        "to_node": [*"BCDEF"],
        "length": lengths,
        "free_flow_time": 0.6 * lengths,
    }
    return bevlib.case_from_tables(
        links | {"capacity": 1},
        {("A", "F"): 1},
        stations={"node": [*"BCDE"], "setup_time": setup_time, "time_per_kwh": [3, 1, 1.5, 2]},
        vehicles=[Vehicle("bev", battery=20, initial_charge=10, reserve=2, consumption=0.2)],
        units={"length": "km"},
    )


road, whole_road = long_road(setup_time), [0, 1, 2, 3, 4]

# %% [markdown]
# Once we have decided *where* to stop, the amounts are a linear program: buy enough before each node to reach
# it, and never more than fits. So the plainest exact method is to solve that program for every set of stops.


# %%
def least_charging(case, path):
    """The path's least charging time, by trying every set of stops. It is infinite if none will do."""
    car, energy, chargers = battery_data(case)
    nodes, unaided = case.network.head[path], car.start - np.cumsum(energy[path])
    if unaided[-1] >= car.reserve - 1e-9:
        return 0.0
    least, steps = np.inf, np.arange(len(path))[:, None]
    options = [step for step, node in enumerate(nodes[:-1]) if node in chargers]
    for stops in (chosen for size in range(len(options)) for chosen in combinations(options, size + 1)):
        stations = [chargers[nodes[step]] for step in stops]
        # Which purchases have been made on arriving at each node, and on leaving it.
        on_arrival, on_leaving = 1.0 * (stops < steps), 1.0 * (stops <= steps)
        program = linprog(
            [station.time_per_kwh for station in stations],
            A_ub=np.vstack([-on_arrival, on_leaving]),
            b_ub=np.concatenate([unaided - car.reserve, car.battery - unaided]),
        )
        if program.success:
            least = min(least, program.fun + sum(station.setup_time for station in stations))
    return least


schedule = charging_stops(road, np.add(whole_road, 1))  # bevlib numbers links from 1
assert np.isclose(least_charging(road, whole_road), schedule["minutes"].sum())

# %% tags=["hide-input"]
book.figure(
    plots.charge_plot(road, np.add(whole_road, 1)),
    f"The quickest way to charge along the long road, when each stop takes {setup_time:g} minutes to set up.",
    "A saw-tooth line of charge against distance. It touches the reserve several times, and rises to a full "
    "battery at the fastest charger.",
)
speed = {station.node: station.time_per_kwh for station in road.stations}
shown = schedule.assign(distance=schedule["node"].map(speed)).drop(columns="departure_charge")
headings = ["Node", "Charger (min/kWh)", "Arrives with (kWh)", "Buys (kWh)", "Stop (min)"]
book.table(shown.set_axis(headings, axis=1), "The same schedule in numbers.", "z.1f")

long_car, drain, _ = battery_data(road)
top_ups = drain[:-1] + np.eye(len(speed))[0] * (long_car.battery - long_car.start)
passed = schedule["node"][schedule["node"].isin(speed) & (schedule["energy"] < 1e-9)].tolist()
book.glue(
    least=schedule["minutes"].sum(),
    filling=top_ups @ list(speed.values()) + len(speed) * setup_time,
    passing=f"She drives past {' and '.join(passed)}, because what she could save there is no more than the "
    "set-up time."
    if passed
    else "Stops are so cheap to set up that she uses every charger.",
)

# %% [markdown]
# The least charging time is {{ least }} minutes, against {{ filling }} for filling up everywhere. At the slow
# first charger the driver buys just enough to reach the fast one, and there she fills up. {{ passing }}
#
# Behind this is a rule that we shall need again. Look at two stops in a row, and move a kWh from the slower
# to the faster. That saves time, so in the best schedule something must prevent it:
#
# - If the **next stop is faster**, buy just enough to arrive there at the reserve.
# - If the **next stop is slower**, fill the battery.
#
# At the last stop, buy just enough to finish. So the amounts are continuous, but they follow from the choice
# of stops.
#
# ## The quickest usable path as an integer program
#
# Now let the path be unknown too. The paper's Section 5.2 gives each link a binary $x_a$, for "drive it", and
# each charger a binary $r_i$, for "stop here". With the link times frozen at $\tilde t_a$, it minimises
#
# $$ \sum_{a \in A} \tilde t_a x_a + \sum_{i \in N_C} (\omega_i r_i + \pi_i F_i). \tag{25} $$
#
# Let $B_i$ be the charge on *leaving* node $i$. The constraints, with $a = (i, j)$ for any link, are
#
# \begin{gather*}
# \Delta \mathbf x = D, \tag{26} \\
# B_j - B_i + d_a \mathcal G - F_j = \varphi_a, \tag{27} \\
# B_i - d_a \mathcal G \ge RA - M (1 - x_a), \tag{28} \\
# |\varphi_a| \le K (1 - x_a). \tag{29}
# \end{gather*}
#
# Equation (26) says that the chosen links lead from the origin to the destination: $\Delta$ is the node–link
# incidence matrix, and $D$ is 1 at one end and $-1$ at the other. On a chosen link, (29) makes the slack
# $\varphi_a$ zero, so (27) carries the charge forward and (28) keeps the reserve. On any other link the large
# constants $K$ and $M$ switch both off. The rest are limits:
#
# \begin{align*}
# 0 \le F_i &\le C_i, \tag{30} \\
# 0 \le B_i &\le B_{\max}, \tag{31} \\
# B_{o} &= B_0, \tag{32} \\
# r_i &\ge F_i / C_{\max}. \tag{34}
# \end{align*}
#
# Here $C_i$ is zero at a node with no charger, and $C_{\max}$ is the largest $C_i$, by (35). The paper asks
# only that the constants be large enough. We make them as small as we safely can, because a solver accepts
# $x_a = 0.999999$ as 1, and with a huge $K$ that last millionth is free energy.


# %%
def path_model(case, time, origin, destination):
    car, energy, chargers = battery_data(case)
    tail, head = case.network.tail.tolist(), case.network.head.tolist()
    model = pyo.ConcreteModel()
    model.links = pyo.RangeSet(0, len(tail) - 1)
    model.nodes = pyo.RangeSet(0, len(case.network.nodes) - 1)
    model.drives = pyo.Var(model.links, domain=pyo.Binary)  # x, (33)
    model.stops = pyo.Var(list(chargers), domain=pyo.Binary)  # r, (36)
    on_sale = {node: (0, car.battery if node in chargers else 0) for node in model.nodes}
    model.buys = pyo.Var(model.nodes, bounds=on_sale)  # F, (30)
    model.level = pyo.Var(model.nodes, bounds=(0, car.battery))  # B, (31)
    model.slack = pyo.Var(model.links)  # φ
    model.starts_charged = pyo.Constraint(expr=model.level[origin] == car.start)  # (32)

    @model.Objective()
    def minutes(model):  # (25)
        return sum(time[link] * model.drives[link] for link in model.links) + sum(
            station.setup_time * model.stops[node] + station.time_per_kwh * model.buys[node]
            for node, station in chargers.items()
        )

    @model.Constraint(model.nodes)
    def forms_a_route(model, node):  # (26)
        leaving = sum(model.drives[link] for link in model.links if tail[link] == node)
        entering = sum(model.drives[link] for link in model.links if head[link] == node)
        return leaving - entering == int(node == origin) - int(node == destination)

    @model.Constraint(model.links)
    def charge_carries_over(model, link):  # (27)
        arrival = model.level[tail[link]] - energy[link]
        return model.level[head[link]] - arrival - model.buys[head[link]] == model.slack[link]

    @model.Constraint(model.links)
    def keeps_the_reserve(model, link):  # (28), with M = the link's energy plus the reserve
        return model.level[tail[link]] >= (energy[link] + car.reserve) * model.drives[link]

    @model.Constraint(model.links, [-1, 1])
    def no_slack_if_driven(model, link, side):  # (29), with K = the link's energy plus the battery
        return side * model.slack[link] <= (energy[link] + car.battery) * (1 - model.drives[link])

    @model.Constraint(list(chargers))
    def buying_needs_a_stop(model, node):  # (34), (35)
        return model.stops[node] >= model.buys[node] / car.battery

    return model


def by_milp(case, time, origin, destination):
    answer = solve_model(path_model(case, time, origin, destination), "linear", solver)
    assert answer.status == "optimal" or answer.status.startswith("infeasible")
    return answer.objective if answer.found else np.inf


def empty_trip(case):
    """The link times with no traffic, and the two ends of the case's first trip."""
    return case.network.free_flow_time, int(case.demand.origin[0]), int(case.demand.destination[0])


quickest = [by_milp(figure1.with_vehicles(reserve=reserve), *empty_trip(figure1)) for reserve in usable_at]
book.glue(quickest=quickest)

# %% [markdown]
# On the empty roads of Figure 1, at reserves of {{ outcomes }} kWh, the trip takes {{ quickest }} minutes.
# The last is our way of writing that the program is infeasible.
#
# The model has two rules that are easy to miss. By (32), nobody charges at the origin. And each node has one
# $B_i$, so a car that came back to a node would leave it with the same charge as before. A loop therefore
# gains nothing, and there is no driving out to a charger and back. `bevlib` keeps both rules: its paths are
# *simple*, visiting no node twice.
#
# ## The same by label setting
#
# An equilibrium needs a quickest path for every pair, over and over, and one integer program each time is
# slow. Dijkstra's algorithm is fast because it keeps one number at each node, the earliest arrival. That is
# no longer enough. A later arrival with more charge may win in the end. So we keep several *labels* at a
# node, one for each way of getting there that might still be the best.
#
# The difficulty is that at a charger we do not yet know how much to buy. The cure is to put off the decision.
# A label records an *offer*: "for this many minutes you are here with this charge, and you can have more, up
# to a top, by having stayed longer at your last stop". The offer is taken up only when a link demands it, or
# when the next stop settles it by the rule above. All charges are measured above the reserve.


# %%
class Label(NamedTuple):
    minutes: float
    charge: float
    top: float
    rate: float  # minutes for each kWh between charge and top

    def minutes_for(self, charge):
        return self.minutes + self.rate * max(charge - self.charge, 0)

    def drive(self, time, energy):
        """Buy what the link needs, and no more. A top below zero means that it cannot be driven."""
        charge = max(self.charge - energy, 0)
        return Label(self.minutes_for(energy) + time, charge, self.top - energy, self.rate)

    def stop(self, station, full):
        """Close the old offer, taking all of it if the new charger is slower."""
        charge = self.top if self.rate < station.time_per_kwh else self.charge
        return Label(self.minutes_for(charge) + station.setup_time, charge, full, station.time_per_kwh)

    def dominates(self, other):
        """Whether this offers every charge that the other does, no later. The two ends decide."""
        ends = other.charge, other.top
        return self.top >= other.top and all(self.minutes_for(end) <= other.minutes_for(end) for end in ends)


# %% [markdown]
# The search takes labels from a heap, earliest first. It drops a label if an earlier one at the same node
# dominates it, provided that the earlier one has visited no other nodes, and so is free to go wherever this
# one could. Minutes never fall along a path, so the first label to reach the destination is the answer.


# %%
def label_setting(case, time, origin, destination, simple=True):
    """The least minutes to the destination, and the labels that were kept at each node."""
    car, energy, chargers = battery_data(case)
    network, spare = case.network, car.start - car.reserve
    kept = {node: [] for node in range(len(network.nodes))}
    heap = [(Label(0, spare, spare, 0), origin, {origin})]
    while heap:
        label, node, visited = heappop(heap)
        if node == destination:
            return label.minutes, kept
        if any(old.dominates(label) and (seen <= visited or not simple) for old, seen in kept[node]):
            continue
        kept[node].append((label, visited))
        for link in np.flatnonzero(network.tail == node):
            ahead, arrived = int(network.head[link]), label.drive(time[link], energy[link])
            if arrived.top < -1e-9 or (simple and ahead in visited):
                continue
            heappush(heap, (arrived, ahead, visited | {ahead}))
            if ahead in chargers:
                stopped = arrived.stop(chargers[ahead], car.battery - car.reserve)
                heappush(heap, (stopped, ahead, visited | {ahead}))
    return np.inf, kept


trip_minutes, kept = label_setting(road, *empty_trip(road))
assert np.isclose(trip_minutes, road.network.free_flow_time.sum() + schedule["minutes"].sum())

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(6.4, 3.6))
last_stop = {rate: node for node, rate in speed.items()}
for (label, _), dashes in zip(kept[road.network.position["D"]], ["-", "--", ":", "-."], strict=False):
    ends = np.array([label.charge, label.top])
    name = f"last stop at {last_stop[label.rate]}, {label.rate:g} min/kWh"
    axes.plot(ends, [label.minutes_for(end) for end in ends], dashes, marker="o", label=name)
axes.set(xlabel="Charge above the reserve on leaving D (kWh)", ylabel="Time since setting out (min)")
axes.legend()
book.figure(
    figure,
    "The labels kept at node D of the long road. Driving past is earlier, but stopping offers more charge, "
    "so both are kept.",
    "Two rising line segments. The lower one ends at a middling charge, and the upper one goes on from there "
    "to a full battery.",
)

# %% [markdown]
# Each label is a line segment, and no charge level is ever rounded to a grid. The price of exactness is that
# the number of labels can grow exponentially. `bevlib` uses these same labels, compiled, with two savings. It
# first runs plain Dijkstra, and is done if that path needs no charge. And it remembers a visited node only
# after it has seen a loop through that node.
#
# ## Do the methods agree?
#
# Small hand-made examples flatter an algorithm. So we draw random networks with short ranges, and compare
# four answers: the integer program, our labels, `bevlib`, and brute force over every simple path and every
# set of stops.


# %%
def random_case(generator, size=7):
    """A chain of nodes with random further links, so that a road from first to last always exists."""
    ends = [(i, j) for i, j in permutations(range(size), 2) if j == i + 1 or generator.random() < 0.25]
    links = pd.DataFrame(ends, columns=["from_node", "to_node"]).assign(capacity=1)
    links["length"] = generator.uniform(2, 6, len(ends)) * np.abs(np.diff(ends)).ravel()
    links["free_flow_time"] = links["length"] * generator.uniform(0.5, 2, len(ends))
    sites = generator.choice(size, 4, replace=False)
    stations = {
        "node": sites,
        "setup_time": generator.uniform(0, 3, 4),
        "time_per_kwh": generator.uniform(0.2, 3, 4),
    }
    car = Vehicle("bev", battery=14, initial_charge=generator.uniform(8, 14), reserve=1, consumption=1)
    return bevlib.case_from_tables(links, {(0, size - 1): 1}, stations=stations, vehicles=[car])


def simple_paths(network, node, destination, visited=()):
    if node == destination:
        yield []
    elif node not in visited:
        for link in np.flatnonzero(network.tail == node):
            for rest in simple_paths(network, network.head[link], destination, (*visited, node)):
                yield [link, *rest]


def by_brute_force(case, time, origin, destination):
    paths = simple_paths(case.network, origin, destination)
    return min(time[path].sum() + least_charging(case, path) for path in paths)


generator, rows = np.random.default_rng(seed), []
for _ in range(min(trials, 6) if quick else trials):
    case = random_case(generator)
    trip = empty_trip(case)
    cost, found = cheapest_paths(Problem.of(case), trip[0])
    answers = [by_brute_force(case, *trip), by_milp(case, *trip), label_setting(case, *trip)[0], cost[0]]
    assert np.allclose(answers, answers[0], rtol=0, atol=1e-5)
    rows.append([*answers, found.charging_time.sum()])

# %% tags=["hide-input"]
compared = pd.DataFrame(
    rows, columns=["Brute force", "Integer program", "Labels", "bevlib", "Of which charging"]
)
possible = compared[np.isfinite(compared["bevlib"])]
book.table(
    possible.head(5).rename(lambda number: number + 1).rename_axis("Network"),
    "Minutes for the quickest usable path, on the first few random networks that have one.",
    ".4f",
)
book.glue(
    tried=len(compared),
    charged=int((possible["Of which charging"] > 0).sum()),
    impossible=len(compared) - len(possible),
)

# %% [markdown]
# All four agree on all {{ tried }} networks. The best path needs a charge on {{ charged }} of them, and on
# {{ impossible }} all four find that no path is usable.
#
# ## On Sioux Falls
#
# The case `sioux-falls` has the paper's car and its five chargers, with link lengths of our own. The town
# is small, so we send the cars out low, with {{ town_charge }} kWh. Here is what the battery does to each
# trip before there is any traffic.

# %%
town = bevlib.load_case("sioux-falls").with_vehicles(initial_charge=town_charge)
trips, empty = Problem.of(town), town.network.free_flow_time
electric, chosen = cheapest_paths(trips, empty)
unlimited, _ = cheapest_paths(Problem.of(replace(town, vehicles=(Vehicle(),))), empty)

hardest = int(np.argmax(electric - unlimited))
ends = int(trips.origin[hardest]), int(trips.destination[hardest])
assert np.allclose([by_milp(town, empty, *ends), label_setting(town, empty, *ends)[0]], electric[hardest])

# %% tags=["hide-input"]
first, last = (town.network.nodes[end] for end in ends)
book.figure(
    plots.charge_plot(town, chosen.routes(first_link=1)[hardest]),
    f"The trip that the battery delays most, from node {first} to node {last}.",
    "Charge against distance along a path of several links, with any stops to charge marked.",
)
book.glue(
    pair_count=trips.trip_count,
    charging_pairs=int((chosen.charging_time > 0).sum()),
    detouring_pairs=int((chosen.along(empty) > unlimited + 1e-9).sum()),
    hardest=electric[hardest],
    hardest_unlimited=unlimited[hardest],
)

# %% [markdown]
# Of the {{ pair_count }} pairs, {{ charging_pairs }} stop to charge, and {{ detouring_pairs }} take a slower
# road than they would with no battery. The trip in the picture takes {{ hardest }} minutes in place of
# {{ hardest_unlimited }}. Add traffic, and the link times change, and with them the quickest usable path.
# [The next chapter](column_generation.py) closes that loop.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### How anxious is too anxious? (by hand)
# In Figure 1, a stop takes 1 minute to set up and half a minute for each kWh. Find the charging time of both
# usable paths with no reserve. What is the largest reserve at which the trip can be made? Would a larger
# battery raise it, if the starting charge stayed the same?


# %% tags=["solution"]
def largest_reserve(case, path):
    return max(level for level in np.arange(0, 15, 0.5) if is_usable(case.with_vehicles(reserve=level), path))


both = [routes[name] for name in usable_at[0]]
book.glue(
    by_hand=[least_charging(figure1, path) for path in both],
    limits=[largest_reserve(figure1, path) for path in both],
    roomy_limits=[largest_reserve(figure1.with_vehicles(battery=40), path) for path in both],
)

# %% [markdown] tags=["solution"]
# Each path has one charger, where the driver buys the path's whole energy less her starting charge. That
# takes {{ by_hand }} minutes on {{ with_none }}. A path stays usable while the reserve fits beside its first
# link in the starting charge, and beside its second in the battery. The limits are {{ limits }} kWh, and the
# trip can be made up to the larger. With a 40 kWh battery they are {{ roomy_limits }}. The larger battery
# helps only the path whose hard link comes *after* the charger.

# %% [markdown] tags=["exercise"]
# ### Is the stop worth it? (by hand, then coding)
# On the long road, the charger at D is faster than the one at E. Use the rule for two stops in a row to find
# the set-up time below which the driver stops at D. Check it with `charging_stops`.

# %% tags=["solution"]
saving = drain[2] * (speed["E"] - speed["D"])
for setup in (saving - 0.1, saving + 0.1):
    bought = charging_stops(long_road(setup), np.add(whole_road, 1)).set_index("node")["energy"]
    assert (bought["D"] > 0) == (setup < saving) and bought["E"] > 0
book.glue(room=drain[2], saving=saving)

# %% [markdown] tags=["solution"]
# She leaves C full, so at D there is room for the {{ room }} kWh that the link took. Even a full battery at D
# does not reach F, so she must stop at E in any case. Stopping at D as well moves those kWh to the faster
# charger, which saves {{ saving }} minutes. It is worth it if the set-up takes less.

# %% [markdown] tags=["exercise"]
# ### Out to a charger and back (coding)
# Build a network in which a real driver could make the trip, but the integer program is infeasible. Confirm
# it with `label_setting(..., simple=False)`. How could you change the *network* so that the paper's model
# allows the trip?


# %% tags=["solution"]
def with_side_road(rejoin):
    ends = {"from_node": ["home", "turn", "charger", rejoin], "to_node": ["turn", "charger", rejoin, "work"]}
    return bevlib.case_from_tables(
        ends | {"length": [8, 1, 1, 8], "free_flow_time": [8, 1, 1, 8], "capacity": 1},
        {("home", "work"): 1},
        stations={"node": ["charger"], "setup_time": 1, "time_per_kwh": 1},
        vehicles=[Vehicle("bev", battery=10, consumption=1)],
    )


spur, split = with_side_road("turn"), with_side_road("turn again")
with_loop = label_setting(spur, *empty_trip(spur), simple=False)[0]
assert by_milp(spur, *empty_trip(spur)) == np.inf and np.isclose(
    by_milp(split, *empty_trip(split)), with_loop
)
book.glue(with_loop=with_loop)

# %% [markdown] tags=["solution"]
# Put the only charger up a dead end. A driver who may pass the turning twice arrives in {{ with_loop }}
# minutes, but no simple path is usable. Splitting the turning into two nodes, one before the side road and
# one after, makes the same drive a simple path. Add a link of no length between the two for those who drive
# straight on. Check for this whenever your own data put chargers off the through roads.

# %% [markdown] tags=["exercise"]
# ### What if there is a queue? (open)
# We worked out $c^w_p$ once, without knowing the traffic. Which assumptions allowed that? What would change
# if chargers had queues, or if a battery charged more slowly as it filled?

# %% [markdown] tags=["solution"]
# Two assumptions did: a link's energy does not depend on its traffic, and a charger serves any number of cars
# at once. With queues, $\omega_i$ rises with the number who stop at $i$. Drivers on one path may then stop at
# different places, so the thing that carries flow is a path *with* its stops, and a charger acts like one
# more congested link. Slower charging near the top is milder. The charging time is still a constant for each
# path, but the rule "fill up or buy just enough" fails, and a label becomes a curve in place of a segment.
