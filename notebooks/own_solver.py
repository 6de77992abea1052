# ---
# jupyter:
#   bevlib:
#     seconds: 6
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Term project: your own solver
#
# **Can you write a traffic assignment solver from nothing, and prove that it works?**
#
# You will build one in six stages: shortest paths, loading, the gap, Frank–Wolfe, gradient projection, and
# last a battery. It comes to about 150 lines of Python. This chapter gives the networks, says what each stage
# must return, and explains how an examiner can judge a solver without trusting it. The methods are in the
# chapters on [networks](networks.py) and [algorithms](algorithms.py). The stages themselves are the
# exercises.

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = "sioux-falls-congested"  # for the report; or your own case
seed = 0  # for the test towns
quick = False

# %%
import heapq
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import islice

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## The rules
#
# - Use Python, NumPy and, for the line search, SciPy's `brentq`. Do not call bevlib, a graph library or the
#   examiner from your solver.
# - Each stage may call your earlier ones. Keep the names and the arguments that the stubs give.
# - Nodes and links are numbered from 0. A *route* is a tuple of link numbers, in order. It cannot be a list
#   of nodes, since two links may join the same pair.
# - Your solver is handed a `Town`, and nothing else.


# %%
@dataclass(frozen=True, eq=False)
class Town:
    tail: np.ndarray  # for each link, the node that it leaves
    head: np.ndarray  # and the node that it enters
    free_flow_time: np.ndarray
    time_per_flow: np.ndarray
    power: np.ndarray
    through: np.ndarray  # for each node, whether a route may pass it
    trips: dict  # from (origin, destination) to the demand
    # Only the last stage needs the rest.
    energy: np.ndarray  # the whole units of charge that each link takes
    is_stop: np.ndarray  # whether the link fills the battery
    battery: int  # its size, in those units

    @property
    def node_count(self):
        return len(self.through)

    @cached_property
    def leaving(self):
        """For each node, a list of the links that leave it."""
        nodes = range(self.node_count)
        return [np.flatnonzero(self.tail == node).tolist() for node in nodes]

    def times(self, flow):
        flow = np.maximum(flow, 0)  # Rounding may go below zero.
        return self.free_flow_time + self.time_per_flow * flow**self.power

    def slopes(self, flow):
        flow = np.maximum(flow, 1e-12)
        return self.power * self.time_per_flow * flow ** (self.power - 1)


# %% [markdown]
# ## The test towns
#
# Most solvers work on a tidy grid, and fail on the first real file. So `seed` draws three towns, each with
# more of what real files hold.
#
# - `towns["plain"]` is a grid of two-way streets, with powers from 1 to 4.
# - `towns["awkward"]` adds parallel links, links that take no time or a constant time, and a node that
#   nothing leads to.
# - `towns["zoned"]` adds centroids, where trips start and end but which no route may pass through. Each would
#   be a tempting shortcut.
#
# A fourth, `towns["electric"]`, is for the last stage.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def town_from(links, trips, centroids=(), battery=0):
    """Each link is (tail, head, free-flow time, time per flow, power, energy)."""
    tail, head, free, per_flow, power, energy = map(
        np.array, zip(*links, strict=True)
    )
    through = ~np.isin(range(max(tail.max(), head.max()) + 1), centroids)
    energy = energy * (battery > 0)
    return Town(
        tail,
        head,
        1.0 * free,
        1.0 * per_flow,
        power,
        through,
        trips,
        energy,
        tail == head,
        battery,
    )


def draw_town(kind, seed):
    random, links = np.random.default_rng([seed, len(kind)]), []

    def street(i, j):
        free, power = random.uniform(2, 6), random.integers(1, 5)
        per_flow = 0.5 * free / random.uniform(15, 30) ** power
        links.append((i, j, free, per_flow, power, random.integers(1, 3)))

    for node in range(16):  # four rows of four
        for other in [node + 1] * (node % 4 < 3) + [node + 4] * (node < 12):
            street(node, other)
            street(other, node)
    ends, centroids = [0, 3, 6, 9, 12, 15], []
    if kind != "plain":
        for i, j in [(0, 1), (5, 6), (10, 9), (15, 11), (12, 8), (3, 7)]:
            street(i, j)
        links += [(5, 9, 0, 0, 1, 1), (9, 5, 0, 0, 1, 1)]
        links += [
            (0, 10, 14, 0, 1, 4),
            (15, 5, 14, 0, 1, 4),
            (16, 0, 1, 0, 1, 1),
        ]
    if kind in ("zoned", "electric"):
        ends = centroids = [17, 18, 19, 20, 21]
        gates = [(0, 5), (3, 6), (12, 9), (15, 10), (1, 7)]
        for zone, pair in zip(centroids, gates, strict=True):
            for gate, minutes in zip(pair, (0, 0.5), strict=True):
                links += [
                    (zone, gate, minutes, 0, 1, 1),
                    (gate, zone, minutes, 0, 1, 1),
                ]
        ends = [*centroids, 0, 15]
    if kind == "electric":
        street(10, 22)
        street(22, 10)
        links += [(node, node, 3, 0.1, 1, 0) for node in (2, 5, 7, 8, 10, 13)]
        links.append((22, 22, 0.5, 0.01, 1, 0))
    trips = {
        (o, d): random.uniform(2, 12) for o in ends for d in ends if o != d
    }
    links = [links[place] for place in random.permutation(len(links))]
    return town_from(links, trips, centroids, battery=5 * (kind == "electric"))


def picture(town, places):
    links = {
        "from": town.tail,
        "to": town.head,
        "free_flow_time": 1,
        "time_per_flow": 0,
    }
    links = {
        key: np.broadcast_to(value, len(town.tail))[~town.is_stop]
        for key, value in links.items()
    }
    x, y = np.transpose(places)
    nodes = {"node": range(len(places)), "x": x, "y": y}
    return bevlib.case_from_tables(links, town.trips, nodes=nodes)


towns = {
    kind: draw_town(kind, seed)
    for kind in ("plain", "awkward", "zoned", "electric")
}
places = [(node % 4, -(node // 4)) for node in range(16)]
places += [
    (-0.8, 0),
    (0.3, -0.7),
    (2.45, -0.3),
    (0.4, -2.4),
    (2.3, -2.7),
    (1.55, -0.55),
]
book.figure(
    plots.flow_map(picture(towns["zoned"], places)),
    "The zoned town. Nodes 17 to 21 are centroids, and nothing leads to node 16.",
    "A grid of four by four nodes, with a few extra links and six extra nodes.",
    name="town",
)

# %% [markdown]
# ## How a solver is judged
#
# The examiner never compares your flows with a stored answer, and never believes a gap that your code
# reports. It asks for a *certificate*: enough detail to check the answer by simple sums.
#
# Why are link flows not enough? Let one street join nodes A and B, with 10 trips each way, and let a lazy
# solver report no flow on either link. At each node the flow in less the flow out is zero, just as the demand
# requires. Nobody is on a slow path, and yet nobody has been served. Sending drivers to one another's
# destinations is a subtler form of the same mistake, and it makes the gap look *better*. So the examiner
# wants the flows $x^r_a$ from each origin $r$ apart.
#
# > **Theorem 11.1 (A certificate of equilibrium).** For each origin $r$, let the flows $x^r_a$ be at least
# > zero, and zero on links that leave another centroid. At each node $j \ne r$, let the flow in less the flow
# > out be the demand from $r$ to $j$. Let $\mathbf v = \sum_r \mathbf x^r$ have the times $\mathbf t$, and
# > the least path times $\lambda^w$. Then
# >
# > $$ G = \mathbf t \cdot \mathbf v - \sum_w q_w \lambda^w \ge 0, \tag{11.1} $$
# >
# > and $G = 0$ exactly if all flow from each origin is on quickest paths.
#
# *Proof.* Let $L^r_j$ be the least time from $r$ to $j$, with $L^r_r = 0$. Multiply each node's balance by
# its label, and add over the nodes. That turns origin $r$'s part of $\sum_w q_w \lambda^w$ into the sum of
# $x^r_a\,(L^r_j - L^r_i)$ over the links $a = (i, j)$. So
#
# $$ G = \sum_{r,\,a} x^r_a \, (L^r_i + t_a - L^r_j). \tag{11.2} $$
#
# Each bracket is the time that the link wastes. It is at least zero, and is zero just on the links of
# quickest paths. ∎
#
# A mark for the *relative gap*, $G/(\mathbf t \cdot \mathbf v)$, therefore cannot be earned by losing trips.
# Path flows are a certificate too, and a simpler one: each route must be a real one, and each pair's flows
# must add up to its demand.
#
# The examiner is folded below. It finds least times by a slow sweep over all links, which gives no paths, so
# there is no solver in it to copy. In homework, the marking restores it, and works on its own copy of each
# town.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
class Examiner:
    """Each test raises an AssertionError that says what is wrong, or passes."""

    ROUNDING = 1e-11  # of the total demand

    def __init__(self, towns):
        self.towns = deepcopy(towns)

    def require(self, holds, fault):
        if not holds:
            raise AssertionError(fault)

    def least_times(self, town, time):
        """From every node to every node, by routes that the battery allows."""
        size, levels = town.node_count, town.battery + 1
        link, charge = np.nonzero(town.energy[:, None] <= np.arange(levels))
        after = np.where(
            town.is_stop[link], town.battery, charge - town.energy[link]
        )
        tail, nodes = town.tail[link], np.arange(size)
        allowed = town.through[tail, None] | (tail[:, None] == nodes)
        cost = np.where(allowed, time[link, None], np.inf)
        least, earlier = np.full((size, levels, size), np.inf), None
        least[nodes, town.battery, nodes] = 0
        while not np.array_equal(least, earlier):
            earlier = least.copy()
            np.minimum.at(
                least, (town.head[link], after), earlier[tail, charge] + cost
            )
        return least.min(axis=1).T

    def least_total(self, town, time):
        least = self.least_times(town, time)
        return sum(demand * least[pair] for pair, demand in town.trips.items())

    def gap(self, town, flow):
        time = town.times(flow)
        return abs(1 - self.least_total(town, time) / (time @ flow))

    def beckmann(self, town, flow):
        """By Gauss's rule for integrals, which is exact for these powers."""
        points, weights = np.polynomial.legendre.leggauss(3)
        return (
            weights @ town.times(np.outer((points + 1) / 2, flow)) @ flow / 2
        )

    def check_route(self, town, origin, destination, route):
        name = f"The route from {origin} to {destination}"
        node, charge = origin, town.battery
        for place, link in enumerate(route):
            self.require(
                0 <= link < len(town.tail) and town.tail[link] == node,
                f"{name} is broken.",
            )
            self.require(
                place == 0 or town.through[node], f"{name} passes a centroid."
            )
            charge = (
                town.battery
                if town.is_stop[link]
                else charge - town.energy[link]
            )
            self.require(charge >= 0, f"{name} runs out of charge.")
            node = town.head[link]
        self.require(node == destination, f"{name} ends elsewhere.")

    def from_origins(self, town, flows):
        """The link flows, if the flows by origin serve the demand."""
        flows, nodes = np.array(flows, float), np.arange(town.node_count)
        self.require(
            flows.shape == (len(nodes), len(town.tail)),
            "Give a row for each node and a column for each link.",
        )
        slack, wanted = (
            self.ROUNDING * sum(town.trips.values()),
            np.zeros((len(nodes),) * 2),
        )
        for (origin, destination), demand in town.trips.items():
            wanted[origin, destination] += demand
            wanted[origin, origin] -= demand
        net = 1.0 * (town.head[:, None] == nodes) - (
            town.tail[:, None] == nodes
        )
        barred = ~town.through[town.tail] & (town.tail != nodes[:, None])
        self.require(
            (flows >= -slack).all(), "A flow is below zero, or is no number."
        )
        self.require(
            (abs(flows @ net - wanted) <= slack).all(),
            "An origin's trips do not all reach their destinations.",
        )
        self.require(
            (flows[barred] <= slack).all(), "Some flow passes a centroid."
        )
        return flows.sum(axis=0)

    def from_routes(self, town, routes):
        """The link flows, if the routes are usable and serve the demand."""
        slack, flow = (
            self.ROUNDING * sum(town.trips.values()),
            [0.0] * len(town.tail),
        )
        self.require(
            routes.keys() == town.trips.keys(),
            "Give routes for just the town's pairs.",
        )
        for pair, used in routes.items():
            self.require(
                abs(sum(used.values()) - town.trips[pair]) <= slack,
                f"The flows of pair {pair} miss its demand.",
            )
            for route, amount in used.items():
                self.require(
                    amount >= -slack, f"A flow of pair {pair} is below zero."
                )
                self.check_route(town, *pair, route)
                for link in route:
                    flow[link] += amount
        return np.array(flow)

    def trials(self, kind):
        """A town, with link flows and their times: empty, and at random."""
        town, random = self.towns[kind], np.random.default_rng(0)
        for most in (0, 40, 80):
            flow = random.uniform(0, most, len(town.tail))
            yield town, flow, town.times(flow)

    def tree(self, kind, function):
        for town, _, time in self.trials(kind):
            for origin, least in enumerate(self.least_times(town, time)):
                label, last = function(deepcopy(town), origin, time.copy())
                self.require(
                    np.shape(label) == least.shape
                    and np.allclose(label, least, 1e-9),
                    f"The labels from node {origin} are not the least times.",
                )
                for node, minutes in enumerate(least):
                    route, at = [], node
                    while last[at] != -1 and len(route) <= len(least):
                        route.insert(0, last[at])
                        at = town.tail[last[at]]
                    if np.isinf(minutes):
                        self.require(
                            not route,
                            f"Node {node} cannot be reached, yet has a last link.",
                        )
                    else:
                        self.check_quickest(
                            town, origin, node, route, time, minutes
                        )
        return True

    def check_quickest(self, town, origin, node, route, time, minutes):
        self.check_route(town, origin, node, route)
        self.require(
            np.isclose(sum(time[link] for link in route), minutes, 1e-9),
            f"The route from {origin} to {node} is not a quickest one.",
        )

    def routes(self, kind, function):
        for town, _, time in self.trials(kind):
            for origin, least in enumerate(self.least_times(town, time)):
                found = function(deepcopy(town), origin, time.copy())
                self.require(
                    set(found) == set(np.flatnonzero(least < np.inf)),
                    f"From node {origin}, the wrong nodes are reached.",
                )
                for node, route in found.items():
                    self.check_quickest(
                        town, origin, node, route, time, least[node]
                    )
        return True

    def loading(self, kind, function):
        for town, _, time in self.trials(kind):
            flow = self.from_origins(
                town, function(deepcopy(town), time.copy())
            )
            self.require(
                np.isclose(time @ flow, self.least_total(town, time), 1e-9),
                "Some trips are not on quickest routes.",
            )
        return True

    def measure(self, which, function):
        for kind in ("plain", "zoned"):
            for town, flow, time in islice(self.trials(kind), 1, None):
                gap = time @ flow - self.least_total(town, time)
                true = (
                    gap / (time @ flow),
                    gap / sum(town.trips.values()),
                    self.beckmann(town, flow),
                )
                given = function(deepcopy(town), flow.copy())[which]
                self.require(
                    np.isclose(given, true[which], 1e-9),
                    f"It is wrong in the {kind} town.",
                )
        return True

    def follow(self, solver, town, read, iterations, goal):
        """Link flows and gaps, up to the goal. Every iterate must be feasible."""
        flows, gaps = [], []
        for iterate in islice(solver(deepcopy(town)), iterations + 1):
            flows.append(read(town, iterate))
            gaps.append(self.gap(town, flows[-1]))
            if gaps[-1] <= goal:
                break
        self.require(flows, "The solver yields nothing.")
        return flows, gaps

    def on_each(self, test, *kinds):
        return {
            f"The {kind} town": partial(test, kind)
            for kind in kinds or ("plain", "awkward", "zoned")
        }

    def race(
        self,
        read,
        targets,
        kinds=("plain", "awkward", "zoned"),
        downhill=False,
    ):
        """Tests of a solver. Each target is a relative gap, and the iterations allowed for it."""
        chosen = [self.towns[kind] for kind in kinds]

        @cache
        def runs(solver):
            return [
                self.follow(
                    solver, town, read, max(targets.values()), min(targets)
                )
                for town in chosen
            ]

        def reaches(goal, iterations, solver):
            gap = max(min(gaps[: iterations + 1]) for _, gaps in runs(solver))
            return gap <= goal, f"The worst town ends at {gap:.1e}." * bool(
                gap > goal
            )

        def descends(solver):
            heights = [
                [self.beckmann(town, flow) for flow in flows]
                for town, (flows, _) in zip(chosen, runs(solver), strict=True)
            ]
            return all(
                each[-1] < each[0] and (np.diff(each) <= 1e-9 * each[0]).all()
                for each in heights
            )

        tests = {
            "Every iterate serves the demand": lambda solver: bool(
                runs(solver)
            )
        }
        if downhill:
            tests["Beckmann's function falls, and never rises"] = descends
        for goal, iterations in targets.items():
            tests[f"A gap of {goal:g} in {iterations} iterations"] = partial(
                reaches, goal, iterations
            )
        return tests


# %% [markdown]
# ## An example to debug on
#
# When a test fails, go back to a network that you can solve by hand. This is [Braess's](equilibrium.py), with
# its nodes and links numbered from 0, and 40 trips from node 0 to node 3.

# %%
braess = town_from(
    [  # tail, head, free-flow time, time per flow, power, energy
        (0, 1, 10, 1, 1, 0),
        (0, 2, 50, 0, 1, 0),
        (1, 2, 5, 1, 1, 0),
        (1, 3, 50, 0, 1, 0),
        (2, 3, 10, 1, 1, 0),
    ],
    trips={(0, 3): 40},
)

# %% [markdown]
# 1. **Shortest paths** from node 0, at free flow, have the labels (0, 10, 15, 25) and the last links (−1, 0,
#    2, 4).
# 2. **Loading** at those times gives (40, 0, 40, 0, 40) in row 0, and zeros in the other rows.
# 3. **The gap.** At that flow the shortcut path takes 145 minutes and the others 100. So the relative gap is
#    45/145, the average excess cost 45, and $Z$ is 3,400.
# 4. **Frank–Wolfe.** The slope toward either outer path is $-1800 + 3200\gamma$, so the first step is 0.5625.
#    Then $Z$ is 2,893.75.
# 5. **Gradient projection** first shifts 45/2 drivers, which gives the same flow. Its limit is (25, 15, 10,
#    15, 25).
#
# ## A battery
#
# In the last stage the cars are electric. Each sets out with `town.battery` units of charge, each link takes
# `town.energy` of them, and the charge may never fall below zero. A charger is a *stop link*, from a node to
# itself. It fills the battery, and its time grows with its flow, as a queue does. A route that keeps to these
# rules is *usable*, and at equilibrium every driver is on a quickest usable route.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
loop = town_from(
    [
        (0, 1, 2, 0, 1, 2),
        (1, 2, 1, 1, 1, 1),
        (2, 3, 2, 0, 1, 3),
        (2, 4, 1, 0, 1, 1),
        (4, 4, 5, 0, 1, 0),
        (4, 1, 1, 0, 1, 1),
        (0, 3, 25, 1, 1, 5),
    ],
    trips={(0, 3): 8},
    battery=5,
)
examiner = Examiner(towns | {"loop": loop})
assert examiner.gap(braess, np.array([25, 15, 10, 15, 25])) < 1e-12
assert np.isclose(examiner.gap(braess, np.array([40, 0, 40, 0, 40])), 45 / 145)
assert np.isclose(
    examiner.beckmann(braess, np.array([40, 0, 17.5, 22.5, 17.5])), 2893.75
)
by_hand = {(0, 3): {(0, 1, 3, 4, 5, 1, 2): 4, (6,): 4}}
assert examiner.gap(loop, examiner.from_routes(loop, by_hand)) < 1e-12
book.figure(
    plots.flow_map(
        picture(loop, [(0, 0), (1.6, 1), (4.4, 1), (6, 0), (3, 2.6)]),
        link_labels=[
            "2 [2]",
            "1 + v [1]",
            "2 [3]",
            "1 [1]",
            "1 [1]",
            "25 + v [5]",
        ],
    ),
    "The town named loop. Each link shows its time, and its energy in brackets. "
    "The battery holds 5 units, and a stop at node 4 takes 5 minutes.",
    "A road from node 0 to node 3 by way of 1 and 2, a one-way loop from 2 "
    "through 4 back to 1, and a direct road from 0 to 3.",
    name="loop",
)

# %% [markdown]
# Eight drivers go from node 0 to node 3. The route 0–1–2–3 needs 6 units, and is not usable. A driver must
# take the direct road, or go round by the charger, 0–1–2–4–1–2–3. That route uses link 1–2 *twice*. With $f$
# drivers on it, the link carries $2f$, and the route takes $13 + 4f$ minutes. The direct road takes $33 - f$.
# So $f = 4$, and both take 29 minutes.
#
# Two things have broken. Part of a quickest usable route need not be a quickest route, so one label for each
# node is not enough. And a route may repeat a link, so it is not a *set* of links. One idea mends the first.
#
# > **Theorem 11.2 (Routes as paths among states).** Make a new network whose nodes are the *states* $(i, e)$:
# > being at node $i$ with $e$ units. For each link $(i, j)$ and each $e$ that covers its energy, join
# > $(i, e)$ to the state in which the link leaves the car, with the link's time. Then the usable routes from
# > $r$ are exactly the paths from the state ($r$, full).
#
# *Proof.* The charge after a link depends only on the link and on the charge before it. So a route fixes a
# sequence of states. Each step of it is a link of the new network exactly if the charge covers the energy,
# which is what usable means. Conversely, a path among states spells out a route. Both take the same time. ∎
#
# So Dijkstra's algorithm works unchanged on the states, and the first state of a node to be settled gives its
# quickest usable route. As for the second, let $n_a$ be the number of times that the slow route uses link
# $a$, less the number of times that the quick one does. Moving one driver changes the link's flow by $n_a$,
# and the routes' difference feels that $n_a$ times. So the Newton shift is
#
# $$ \frac{\sum_a n_a t_a}{\sum_a n_a^2 \, t'_a}. \tag{11.3} $$
#
# On the loop, with everyone on the charging route, that is $(45 - 25)/(4 + 1) = 4$, which is exact. Nothing
# else changes: Beckmann's program still holds, over the usable routes. [A later chapter](charging.py) lets
# charge be any real number, and lets drivers choose how much to buy.
#
# ## Summary
#
# - A solver should return a certificate: flows by origin, or by route. Link flows alone cannot show that the
#   demand is served.
# - For a feasible flow, the gap is the sum of the time wasted on each link. It needs only least times, so
#   anyone can check it.
# - Test on parallel links, zero times and centroids, and debug on a network that you can solve by hand.
# - A battery changes the search for routes, and leaves the equilibrium algorithm almost as it was.
#
# ## Further reading
#
# - [Sheffi (1985)](../book/bibliography.md#sheffi1985), Chapter 5, goes through Frank–Wolfe and shortest
#   paths for traffic.
# - [Jayakrishnan et al. (1994)](../book/bibliography.md#jayakrishnan1994) give gradient projection, and
#   [Perederieieva et al. (2015)](../book/bibliography.md#perederieieva2015) compare the main algorithms in
#   one shared code.
# - [Ahuja, Magnanti and Orlin (1993)](../book/bibliography.md#ahuja1993), Chapters 4 and 5, cover shortest
#   paths and their data structures.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 11.1: Stage 1, shortest paths (coding)
# Return two lists with an entry for each node: its least time from the origin, and the last link of a
# quickest route to it. A node that cannot be reached has the time `np.inf`. Such a node, and the origin, have
# the last link −1. A route may start or end at a centroid, where `town.through` is false, but may not pass
# one.


# %% tags=["answer"]
def shortest_paths(town, origin, time):
    raise NotImplementedError  # return label, last_link


# %% tags=["check", "public"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    shortest_paths,
    examiner.on_each(examiner.tree),
    hint=[
        "A node's label is final only when it leaves the heap.",
        "Keep links, not pairs of nodes, and accept only a strictly better label.",
        "A centroid gets a label, but only the origin's links may be followed out of one.",
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def shortest_paths(town, origin, time):
    label, last_link = [np.inf] * town.node_count, [-1] * town.node_count
    label[origin], heap = 0.0, [(0.0, origin)]
    head, time = town.head.tolist(), time.tolist()
    while heap:
        so_far, node = heapq.heappop(heap)
        if so_far > label[node] or not (node == origin or town.through[node]):
            continue
        for link in town.leaving[node]:
            arrival = so_far + time[link]
            if arrival < label[head[link]]:
                label[head[link]], last_link[head[link]] = arrival, link
                heapq.heappush(heap, (arrival, head[link]))
    return label, last_link


# %% [markdown] tags=["solution"]
# The heap may hold old entries for a node whose label has since improved. Skipping them is simpler than
# removing them. The test for a better label must be strict, or two links of no time would hand the last link
# back and forth for ever.

# %% [markdown] tags=["exercise"]
# ### Exercise 11.2: Stage 2, loading (coding)
# Put each pair's whole demand on a quickest route at the given times. Return an array with a row for each
# *node* and a column for each link. Row $r$ holds the flows from origin $r$, and is zero if no trip starts
# there. Find only one tree for each origin.


# %% tags=["answer"]
def all_or_nothing(town, time):
    raise NotImplementedError  # return flows


# %% tags=["check", "public"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    all_or_nothing,
    examiner.on_each(examiner.loading),
    hint=[
        "Walk back from each destination, and add to what is on each link.",
        "Link 0 is a link too: only −1 ends the walk.",
        "Check stage 1 on this town first.",
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def route_to(town, last_link, node):
    route = []
    while last_link[node] != -1:
        route.append(last_link[node])
        node = town.tail[last_link[node]]
    return tuple(reversed(route))


def all_or_nothing(town, time):
    flows, trees = np.zeros((town.node_count, len(time))), {}
    for (origin, destination), demand in town.trips.items():
        if origin not in trees:
            trees[origin] = shortest_paths(town, origin, time)[1]
        for link in route_to(town, trees[origin], destination):
            flows[origin, link] += demand
    return flows


# %% [markdown] tags=["exercise"]
# ### Exercise 11.3: Stage 3, the gap (coding)
# For one vector of link flows, return three numbers. They are the relative gap
# $G/(\mathbf t \cdot \mathbf v)$, with $G$ as in (11.1); the average excess cost, which is $G$ for each trip;
# and Beckmann's function $Z$. Apply the formulas to whatever flows you are given, feasible or not.


# %% tags=["answer"]
def measures(town, flow):
    raise NotImplementedError  # return relative_gap, average_excess, beckmann


# %% tags=["check", "public"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    measures,
    {
        name: partial(examiner.measure, place)
        for place, name in enumerate(
            [
                "The relative gap",
                "The average excess cost",
                "Beckmann's function",
            ]
        )
    },
    hint=[
        "Both totals use the times of the given flow. Divide by t·v.",
        "Divide by the number of trips, not of pairs.",
        "Integrate each link's time from zero. The links' powers differ.",
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def measures(town, flow):
    time = town.times(flow)
    gap = time @ (flow - all_or_nothing(town, time).sum(axis=0))
    delay = time - town.free_flow_time
    beckmann = flow @ (town.free_flow_time + delay / (town.power + 1))
    return gap / (time @ flow), gap / sum(town.trips.values()), beckmann


# %% [markdown] tags=["exercise"]
# ### Exercise 11.4: Stage 4, Frank–Wolfe (coding)
# Write a generator. It yields the all-or-nothing flows at free flow, and then the flows after each iteration,
# for ever. Each is an array by origin, as in stage 2. An iteration has one loading and one line search. In
# all three towns, $Z$ must never rise, and the relative gap must reach 0.02 within 30 iterations and 0.002
# within 300.


# %% tags=["answer"]
def frank_wolfe(town):
    raise NotImplementedError  # yield flows, again and again


# %% tags=["check", "public"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    frank_wolfe,
    examiner.race(
        examiner.from_origins, {0.02: 30, 0.002: 300}, downhill=True
    ),
    hint=[
        "Move every origin by the same step, which lies between 0 and 1.",
        "Find the step at which the slope of Z is zero. The times come from the sum over origins.",
        "Load at the present times, and search on Z, not on the total time.",
        "The steps become very short, so the line search must be precise.",
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def line_search(town, flow, direction):
    def slope(step):
        return town.times(flow + step * direction) @ direction

    if slope(0) >= 0:
        return 0.0
    return 1.0 if slope(1) <= 0 else brentq(slope, 0, 1)


def frank_wolfe(town):
    flows = all_or_nothing(town, town.free_flow_time)
    while True:
        yield flows
        flow = flows.sum(axis=0)
        direction = all_or_nothing(town, town.times(flow)) - flows
        step = line_search(town, flow, direction.sum(axis=0))
        flows = flows + step * direction


# %% [markdown] tags=["exercise"]
# ### Exercise 11.5: Stage 5, gradient projection (coding)
# Write a generator of path flows. Each is a dictionary from a pair to a dictionary from its routes to their
# flows, such as `{(0, 3): {(0, 2, 4): 40}}`. An iteration finds one tree for each origin, and shifts flow
# within each pair. In all three towns, the relative gap must reach $10^{-3}$ within 60 iterations, $10^{-6}$
# within 300, and $10^{-9}$ within 500.


# %% tags=["answer"]
def gradient_projection(town):
    raise NotImplementedError  # yield routes, again and again


# %% tags=["check", "public"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    gradient_projection,
    examiner.race(examiner.from_routes, {1e-3: 60, 1e-6: 300, 1e-9: 500}),
    hint=[
        "Never shift more than the route carries, even where the slopes are zero.",
        "Update the link flows and times after every shift.",
        "Only the links on just one of the two routes count in the slope.",
        "Drop a route only when it is empty, and skip no shift for being small.",
    ],
    marks=[1, 1, 2, 2],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def quickest_routes(town, origin, time):
    label, last_link = shortest_paths(town, origin, time)
    reached = np.flatnonzero(np.isfinite(label)).tolist()
    return {node: route_to(town, last_link, node) for node in reached}


def gradient_projection(town, find_routes=quickest_routes):
    @cache
    def uses(route):
        return np.bincount(route, minlength=len(town.tail))

    flow, routes, by_origin = np.zeros(len(town.tail)), {}, {}
    for origin, destination in town.trips:
        by_origin.setdefault(origin, []).append(destination)
    while True:
        for origin, destinations in by_origin.items():
            quickest = find_routes(town, origin, town.times(flow))
            for node in destinations:
                best = quickest[node]
                used = routes.setdefault((origin, node), {})
                if not used:  # the first pass
                    used[best] = town.trips[origin, node]
                    flow += used[best] * uses(best)
                for route in [route for route in used if route != best]:
                    change = uses(route) - uses(best)
                    excess = town.times(flow) @ change
                    if excess > 0:
                        slope = town.slopes(flow) @ change**2
                        shift = used[route]
                        if excess < shift * slope:
                            shift = excess / slope
                        flow -= shift * change
                        used[best] = used.get(best, 0) + shift
                        used[route] -= shift
                    if used[route] == 0:
                        del used[route]
        yield routes


# %% [markdown] tags=["solution"]
# The vector `change` is $n_a$ of (11.3), so links on both routes drop out. Comparing `excess` with
# `shift * slope` avoids dividing by a slope of zero. The search for routes is an argument, ready for the last
# stage.

# %% [markdown] tags=["exercise"]
# ### Exercise 11.6: Stage 6, usable routes (coding)
# Return a dictionary from each node that the battery can reach to a quickest usable route there. A route
# lists its stop links among the others. The origin's own route is empty. Arriving with no charge left is
# allowed.


# %% tags=["answer"]
def usable_routes(town, origin, time):
    raise NotImplementedError  # return routes


# %% tags=["check", "public"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    usable_routes,
    examiner.on_each(examiner.routes, "loop", "electric"),
    hint=[
        "Settle states, not nodes: a slower way in may leave more charge.",
        "A stop link sets the charge to `town.battery`. Centroids still bar passage.",
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def usable_routes(town, origin, time):
    routes, most_charge, heap = {}, {}, [(0.0, -town.battery, origin, ())]
    head, time = town.head.tolist(), time.tolist()
    while heap:
        so_far, minus_charge, node, route = heapq.heappop(heap)
        charge = -minus_charge
        if charge <= most_charge.get(node, -1):
            continue
        most_charge[node] = charge
        routes.setdefault(node, route)
        if route and not town.through[node]:
            continue
        for link in town.leaving[node]:
            left = charge - town.energy[link]
            if town.is_stop[link]:
                left = town.battery
            if left >= 0:
                arrival, longer = so_far + time[link], (*route, link)
                heapq.heappush(heap, (arrival, -left, head[link], longer))
    return routes


# %% [markdown] tags=["solution"]
# This is Theorem 11.2 with one saving. A state is skipped if its node has already been settled with at least
# as much charge, since that arrival was both earlier and fuller.

# %% [markdown] tags=["exercise"]
# ### Exercise 11.7: Stage 6, the electric equilibrium (coding)
# Write a generator as in stage 5, over usable routes. In `loop` and in the electric town, it must reach the
# same three gaps in the same numbers of iterations.


# %% tags=["answer"]
def electric_equilibrium(town):
    raise NotImplementedError  # yield routes, again and again


# %% tags=["check", "public"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    electric_equilibrium,
    examiner.race(
        examiner.from_routes,
        {1e-3: 60, 1e-6: 300, 1e-9: 500},
        ("loop", "electric"),
    ),
    hint=[
        "Even the first routes must be usable.",
        "A route that uses a link twice loads it twice. `flow[links] += x` adds only once.",
        "A link that is used twice counts four times in the slope.",
        "As in stage 5, skip no shift for being small.",
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def electric_equilibrium(town):
    return gradient_projection(town, usable_routes)


# %% [markdown] tags=["exercise"]
# ### Exercise 11.8: The report (open)
# The cell below turns `case` into the town `benchmark`. Race your two solvers on it, and plot the relative
# gap against the iteration. Compare your link flows with those of `book.solve(city)`. Then profile the faster
# solver. Where does its time go, and what would you change for [a city](city.py) with a hundred times the
# pairs?

# %% tags=["exercise", "hide-input"] jupyter={"source_hidden": true}
# Supporting code
city = book.roads_only(case)
roads, trips = city.network, city.demand
pairs = zip(trips.origin.tolist(), trips.destination.tolist(), strict=True)
built = ~roads.unbuilt
benchmark = Town(
    roads.tail[built],
    roads.head[built],
    roads.free_flow_time[built],
    (roads.delay / roads.capacity**roads.power)[built],
    roads.power[built],
    roads.through,
    dict(zip(pairs, trips.volume, strict=True)),
    energy=np.zeros(built.sum(), int),
    is_stop=np.zeros(built.sum(), bool),
    battery=0,
)
book.text(
    f"`city` and `benchmark` hold the roads and trips of “{book.words(city.name)}”."
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution", "hide-input"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
figure, axes = plt.subplots(figsize=(6, 3.2))
exact, errors = book.solve(city).links["flow"].to_numpy()[built], []
rounds = 10 if quick else 40
for name, solver, read in [
    ("Frank–Wolfe", frank_wolfe, examiner.from_origins),
    ("Gradient projection", gradient_projection, examiner.from_routes),
]:
    flows, gaps = examiner.follow(solver, benchmark, read, rounds, 1e-12)
    axes.semilogy(np.maximum(gaps, 1e-12), ".-", label=name)
    errors.append(np.abs(flows[-1] - exact).max() / exact.max())
axes.set(xlabel="Iteration", ylabel="Relative gap")
axes.legend()
book.figure(
    figure,
    f"The two solvers above on “{city.name}”, as the examiner measures them.",
    "Two curves of the relative gap against the iteration, on a logarithmic scale.",
)
book.text(
    f"After at most {rounds} iterations, the largest difference from bevlib's flows is "
    f"{errors[0]:.2%} of the largest flow for Frank–Wolfe, and {errors[1]:.4%} for "
    "gradient projection. Our gradient projection works out every link's time "
    "for each shift, though only a few have changed. On a city, mend that first. "
    "Then sweep over the known routes several times for each round of trees, and "
    "compile the inner loops."
)

# %% [markdown] tags=["signpost"]
# #### End of the chapter
