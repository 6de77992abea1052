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
# # Networks and congestion
#
# **How long does a trip take, when the answer depends on what everyone else does?**
#
# A road that is quick at dawn is slow at eight o'clock, and the only thing that has changed is the other
# drivers. A city that wants to widen a road or charge a toll must therefore predict where all of them will
# go. Making that prediction is called *traffic assignment*: given a road network and a table of trips, find
# the flow and the travel time on every road.
#
# This chapter builds the vocabulary: links, paths, flows, and a curve that turns flow into time. By its end
# you can take any assignment of drivers to routes, work out what each of them experiences, find the quickest
# route through the result, and prove that it is the quickest. Which assignment actually happens is the
# subject of [the chapter on equilibrium](equilibrium.py). You need some Python, derivatives, and the product
# of a matrix with a vector.
#
# Every chapter opens with its parameters. Change one and run the notebook again, and the tables, the figures
# and the sentences that quote them all follow. The folded cells draw the figures, and check the examples
# that we work by hand against the code.

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = "sioux-falls-congested"  # a bundled name, or your own case
shortcut_share = 0.5  # share of drivers who try the shortcut [0, 1]
busy_flow = 4000.0  # vehicles an hour, for the exercises [1000, 10000]
quick = False

# %%
import heapq
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## Where assignment sits in planning
#
# A planner divides the city into *zones*, each of a few streets or a neighbourhood, and forecasts a future
# rush hour by asking four questions in turn. This is the *four-step model*.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
stages = {
    "Trip\ngeneration": "How many\ntrips?",
    "Trip\ndistribution": "To\nwhere?",
    "Mode\nchoice": "By car\nor not?",
    "Traffic\nassignment": "By which\nroute?",
}
figure, axes = plt.subplots(figsize=(6.6, 2.0))
arrow = {"arrowstyle": "->", "color": plots.COLORS["ink"]}
for at, (stage, question) in enumerate(stages.items()):
    colour = plots.COLORS["band"] if at == 3 else "#EEEEEE"
    box = {"boxstyle": "round,pad=0.6", "fc": colour, "ec": "none"}
    axes.text(at, 0, stage, ha="center", va="center", bbox=box)
    axes.text(at, 0.55, question, ha="center", va="bottom", style="italic")
    if at < 3:
        axes.annotate("", (at + 0.65, 0), (at + 0.35, 0), arrowprops=arrow)
        axes.annotate("", (at, -0.42), (at, -0.92), arrowprops=arrow)
axes.plot([0, 3, 3], [-0.9, -0.9, -0.45], color=arrow["color"], lw=1)
axes.text(1.5, -1, "travel times feed back", ha="center", va="top")
axes.set(xlim=(-0.45, 3.45), ylim=(-1.3, 1.2))
axes.set_axis_off()
book.figure(
    figure,
    "The four-step model. This book is about the last step.",
    "Four boxes in a row, from trip generation to traffic assignment, with "
    "arrows that carry travel times back from the last to the other three.",
    name="four-steps",
)

# %% [markdown]
# Follow one small suburb through the steps.
#
# 1. **Trip generation** turns land use into trips. With 200 households, each making 0.5 trips in the rush
#    hour, the suburb produces 100 trips.
# 2. **Trip distribution** gives each trip a destination. If the town centre attracts half of them, 50 trips
#    go from the suburb to the centre.
# 3. **Mode choice** divides them among car, bus, bicycle and so on. If 80% drive alone, there are 40 cars.
# 4. **Traffic assignment** puts those 40 cars on roads, together with everyone else's, and finds the times.
#
# The first three steps yield a table of car trips between every two zones, the *origin–destination matrix*,
# or O-D matrix. We mostly take it as given. But people choose destinations and modes with travel times in
# mind, and only the last step knows the times. [A later chapter](elastic_demand.py) closes that loop.
#
# ## Links, pairs and paths
#
# A network is a directed graph. Its *nodes* $N$ are junctions, and its *links* $A$ are one-way stretches of
# road, so an ordinary street is two links. A link $a = (i, j)$ runs from its *tail* $i$ to its *head* $j$.
# Each zone's trips start and end at one node, its *centroid*. In a detailed model the centroid is an
# artificial node, joined to the streets by *connectors*, and no route may pass through it. An origin and a
# destination make an *O-D pair* $w \in W$, and the pair's *demand* $q_w$ is the number of vehicles that make
# that trip in an hour.
#
# The model is *static*. It describes a steady rush hour, with no departure times and no queues that grow and
# clear. Flows are real numbers, not counts: with thousands of vehicles an hour the fractions do no harm, and
# they let us use calculus.
#
# In `bevlib`, a `Case` holds a network with its demand. Here are the roads from our suburb, node 1, to the
# centre, node 4. We call this network the diamond.

# %%
small = bevlib.load_case("braess")
roads = small.network
ends = [
    (roads.nodes[tail], roads.nodes[head])
    for tail, head in zip(roads.tail, roads.head, strict=True)
]
demand = small.demand.volume[0]

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
book.figure(
    plots.flow_map(small, link_labels=["10 + v", 50, "5 + v", 50, "10 + v"]),
    "A small network. Each link shows its time in minutes when its flow is "
    f"v. The demand from node 1 to node 4 is {demand:g}.",
    "Four nodes in a diamond, joined by an upper route, a lower route and a "
    "shortcut from upper to lower.",
    name="diamond",
)

# %% [markdown]
# Drivers do not choose links. They choose *paths*, also called routes: chains of links from their origin to
# their destination that visit no node twice. Write $P_w$ for the set of paths of pair $w$. Here there are
# three: the upper path 1–2–4, the lower path 1–3–4, and 1–2–3–4, which takes the shortcut.
#
# ### From paths to times, by hand
#
# Suppose that 10 drivers take the upper path, 10 the lower, and 20 the shortcut.
#
# **First, add up the flow on each link.** Link 1–2 lies on the upper path and on the shortcut path, so it
# carries 10 + 20 = 30 vehicles. **Second, read off each link's time** at that flow.
#
# | Link | 1–2 | 1–3 | 2–3 | 2–4 | 3–4 |
# | --- | --- | --- | --- | --- | --- |
# | Flow | 30 | 10 | 20 | 10 | 30 |
# | Time | 40 | 50 | 25 | 50 | 40 |
#
# **Third, add up the times along each path.** The upper path takes 40 + 50 = 90 minutes, the lower
# 50 + 40 = 90, and the shortcut path 40 + 25 + 40 = 105. Together the drivers spend
# 10 × 90 + 10 × 90 + 20 × 105 = 3,900 minutes.
#
# Every model in this book repeats these three steps: from path flows to link flows, to link times, to path
# times. We now write each in symbols.
#
# ### From path flows to link flows
#
# Let $f^w_p \ge 0$ be the flow on path $p$ of pair $w$. Everyone must travel, so
#
# $$ \sum_{p \in P_w} f^w_p = q_w. \tag{1.1} $$
#
# Let $\delta^w_{ap}$ be 1 if the path uses link $a$, and 0 if not. A link carries the flow of every path
# that uses it:
#
# $$ v_a = \sum_{w \in W} \sum_{p \in P_w} \delta^w_{ap} f^w_p. \tag{1.2} $$
#
# The numbers $\delta^w_{ap}$ form the *link–path incidence matrix* $\Delta$, with a row for each link and a
# column for each path, so (1.2) says $\mathbf v = \Delta \mathbf f$. Path flows that are not negative and
# meet (1.1) are *feasible*, and so are the link flows that they give. We write $\mathcal V$ for the set
# of feasible link flows. To build $\Delta$ we list the paths, by trying every way onward from each node.


# %%
def simple_paths(ends, node, destination, visited=()):
    """Yield each path as a list of positions in `ends`."""
    if node == destination:
        yield []
        return
    for link, (tail, head) in enumerate(ends):
        if tail == node and head not in visited:
            for rest in simple_paths(
                ends, head, destination, (*visited, node)
            ):
                yield [link, *rest]


paths = list(simple_paths(ends, 1, 4))
incidence = np.zeros((len(ends), len(paths)), dtype=int)
for column, path in enumerate(paths):
    incidence[path, column] = 1

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
names = ["1" + "".join(f"–{ends[link][1]}" for link in path) for path in paths]
link_names = pd.Index([f"{tail}–{head}" for tail, head in ends], name="Link")
book.table(
    pd.DataFrame(incidence, link_names, names),
    "The incidence matrix: 1 where a path uses a link.",
    name="incidence",
)

# %% [markdown]
# Notice that (1.2) runs one way only. Path flows fix the link flows, but a counter at the roadside cannot
# tell where each vehicle came from. That will matter when we [estimate demand from counts](sensitivity.py).
#
# ### From link times to path times
#
# Write $t_a(v_a)$ for the time of link $a$ at its flow. A path takes the sum of its links' times:
#
# $$ c^w_p = \sum_{a \in A} \delta^w_{ap} \, t_a(v_a), \tag{1.3} $$
#
# or $\mathbf c = \Delta^{\mathsf T} \mathbf t$. The same matrix carries flows from paths to links, and times
# from links back to paths. The letter is $c$ because the field often says *cost* for time. Tolls and fuel
# can be converted to minutes and added in, which gives a *generalised cost*.
#
# What the planner cares about is everyone's time added up, the *total travel time* $T$. We may add by path
# or by link, since
# $\mathbf c \cdot \mathbf f = \mathbf t \cdot \Delta \mathbf f = \mathbf t \cdot \mathbf v$:
#
# $$ T = \sum_{w, p} c^w_p f^w_p = \sum_{a} t_a(v_a) \, v_a. \tag{1.4} $$
#
# Its unit is minutes times the unit of flow, and we say "minutes" for short. In code, each step is one
# statement.


# %%
def evaluate(path_flow):
    """Each path's time, and the total travel time."""
    flow = incidence @ path_flow  # (1.2)
    time = roads.times(flow)
    return incidence.T @ time, time @ flow  # (1.3), (1.4)


is_shortcut = np.array([len(path) == 3 for path in paths])
shares = np.where(is_shortcut, shortcut_share, (1 - shortcut_share) / 2)
path_flow = demand * shares  # (1.1)
path_time, total = evaluate(path_flow)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
by_hand = evaluate(np.where(is_shortcut, 20, 10))
assert np.allclose(by_hand[0], np.where(is_shortcut, 105, 90))
assert np.isclose(by_hand[1], 3900)
assert np.isclose(total, path_time @ path_flow)  # by link or by path

book.table(
    pd.DataFrame({"Path": names, "Flow": path_flow, "Time (min)": path_time}),
    f"A trial assignment, with a total of {total:,.0f} minutes.",
    name="trial",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
regret = path_time[path_flow > 0].max() - path_time.min()
verdict = (
    f"A driver on the slowest used path could save {regret:.3g} minutes by "
    "switching, so this assignment would not last."
    if regret > 1e-9
    else "Nobody can save time by switching, so this assignment could last."
)
book.text(
    f"{book.ref('trial')} sends {shortcut_share:.0%} of the drivers over the "
    f"shortcut. {verdict} Try other values of `shortcut_share`, and look for "
    "one at which nobody wants to switch."
)

# %% [markdown]
# ## Link performance functions
#
# The function $t_a(v_a)$ is the link's *performance function*, or volume–delay function. Unless we say
# otherwise, we assume three things of it. It is continuous and never negative. It never falls as the flow
# grows. And it is *separable*: it depends on the link's own flow alone.
#
# Straight lines, as in our small network, are good for working by hand. For real roads, planners mostly use
# the curve of the United States Bureau of Public Roads, or *BPR curve*:
#
# $$ t_a(v_a) = t^{\text{free}}_a \Bigl[ 1 + b \Bigl( \frac{v_a}{C_a} \Bigr)^{n} \Bigr]. \tag{1.5} $$
#
# Here $t^{\text{free}}_a$ is the *free-flow time*, on an empty road, and $C_a$ is the link's *capacity*. The
# rest of the time, $t_a - t^{\text{free}}_a$, is the link's *delay*. The usual values are $b = 0.15$ and a
# *power* of $n = 4$. A road with $v_a = C_a$ then takes 15% longer than an empty one, and at twice that flow
# it takes $0.15 \times 2^4 = 240\%$ longer. A straight line is the special case of power 1.
#
# > **Warning: which capacity?** The values 0.15 and 4 go with *practical capacity*, the flow at which
# > drivers begin to be noticeably delayed. That is roughly four fifths of the most that the road can carry.
# > Putting the greater figure into (1.5) understates every delay, by a factor of about
# > $0.8^4 \approx 0.4$.


# %%
def bpr(flow, free_flow_time, capacity, b, power):  # (1.5)
    return free_flow_time * (1 + b * (flow / capacity) ** power)


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.allclose(
    roads.times(30),
    bpr(30, roads.free_flow_time, roads.capacity, roads.b, roads.power),
)
load = np.linspace(0, 2, 200)
figure, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3.2), sharey=True)
for power, dashes in zip((1, 2, 4), (":", "--", "-"), strict=True):
    left.plot(load, bpr(load, 1, 1, 0.15, power), dashes, label=power)
right.plot(load, bpr(load, 1, 1, 0.75, 4), "--", label="added to the total")
right.plot(load, bpr(load, 1, 1, 0.15, 4), "-", label="felt by the driver")
left.set(xlabel="Flow ÷ capacity", ylabel="Time ÷ free-flow time")
right.set(xlabel="Flow ÷ capacity", ylim=(0, 5))
left.legend(title="Power")
right.legend(title="Time", loc="upper left")
book.figure(
    figure,
    "The BPR curve with b = 0.15. Left: the power decides how sharply delay "
    "sets in. Right: at power 4, one more driver adds much more to the total "
    "than her own time.",
    "Two panels of curves that stay flat until flow nears capacity and "
    "then rise ever more steeply.",
    name="bpr",
)

# %% [markdown]
# Despite its name, capacity is no hard limit. The curve accepts any flow and answers with a long enough
# time, which stands in for the queue that would form. So $v_a$ is best read as the number who *want* to use
# the link in the hour. That keeps the mathematics smooth, but it also means that a mistake in units gives an
# absurd answer instead of an error.
#
# ### The cost that a driver does not see
#
# Link 1–2 takes $10 + v$ minutes. With 30 vehicles on it, they spend 30 × 40 = 1,200 minutes there. With 31
# they spend 31 × 41 = 1,271. The newcomer has added 71 minutes to the total, but feels only 41 of them. The
# other 30 fall on the drivers who were there already, at one minute each.
#
# In general, one more unit of flow raises the total by the link's *marginal time*, or marginal cost:
#
# $$
# \begin{aligned}
# m_a(v_a) &= \frac{d}{dv_a}\bigl(t_a(v_a)\, v_a\bigr) \\
# &= t_a(v_a) + v_a \, t'_a(v_a).
# \end{aligned}
# \tag{1.6}
# $$
#
# The driver weighs the first term and ignores the second, which economists call an *externality*. For the
# BPR curve it is $n$ times her own delay. At power 4, a driver who loses one minute to congestion costs the
# others four. Much of this book follows from that difference between the private and the social cost.
#
# ## Flows without paths
#
# Listing paths soon stops being possible. On a grid of 20 blocks by 20 there are over $10^{11}$ paths
# between opposite corners, even if nobody ever heads away from the destination. Yet that grid has only 1,680
# links. Can we tell that link flows are feasible without naming any path?
#
# The natural test is *conservation*: what enters a node must leave it, unless it starts or ends its trip
# there. But it must be applied with care.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
crossing = bevlib.case_from_tables(
    {
        "from": ["A", "B", "A", "B"],
        "to": ["C", "D", "D", "C"],
        "free_flow_time": [9, 9, 1, 1],
        "time_per_flow": 0,
    },
    {("A", "C"): 10, ("B", "D"): 10},
    nodes={"node": list("ACBD"), "x": [0, 3, 3, 0], "y": [2, 2, 0, 0]},
)
figure, panels = plt.subplots(1, 2, figsize=(6.4, 2.5))
trials = {"Feasible": [10, 10, 0, 0], "Not feasible": [0, 0, 10, 10]}
for panel, (title, trial) in zip(panels, trials.items(), strict=True):
    plots.flow_map(
        crossing,
        flow=trial,
        link_labels=trial,
        title=title,
        legend=False,
        ax=panel,
    )
book.figure(
    figure,
    "Ten drivers go from A to C, and ten from B to D. In both panels, ten "
    "vehicles leave each origin and ten reach each destination. On the "
    "right they are the wrong ten.",
    "A rectangle of four nodes, drawn twice. The flow is on its horizontal "
    "sides on the left, and on its vertical sides on the right.",
    name="conservation",
)

# %% [markdown]
# Total flows forget who is going where. The cure is to keep a separate account for each origin. Let
# $x^r_a \ge 0$ be the flow on link $a$ that started at origin $r$, so that $v_a = \sum_r x^r_a$. Let $d^r_j$
# be the demand from $r$ to node $j$, and let $d^r_r$ be minus the sum of those demands. Conservation at each
# node $j$ is
#
# $$ \sum_{a \text{ into } j} x^r_a - \sum_{a \text{ out of } j} x^r_a = d^r_j. \tag{1.7} $$
#
# This is the *link–node formulation*. As a matrix equation it is $E \mathbf x^r = \mathbf d^r$. The
# *node–link incidence matrix* $E$ has a column for each link, with $-1$ in the row of its tail and $+1$ in
# that of its head. The size of this system is the number of origins times the size of the network, however
# many paths there are. To keep traffic from passing through a centroid, we allow only its own origin on the
# links that leave it.
#
# ### Recovering the paths, by hand
#
# In the diamond, take the link flows of our first example: 30 on links 1–2 and 3–4, 20 on the shortcut, and
# 10 on the other two. At node 2, 30 enter and 20 + 10 leave, and the other nodes balance too. To find paths,
# walk backward from the destination along links that have flow, and take away as much as that path can
# carry.
#
# | Path found | Take away | Left on 1–2, 1–3, 2–3, 2–4, 3–4 |
# | --- | --- | --- |
# | 1–2–4 | 10 | 20, 10, 20, 0, 30 |
# | 1–3–4 | 10 | 20, 0, 20, 0, 20 |
# | 1–2–3–4 | 20 | nothing |
#
# This always works, with one proviso. Flow that goes round a *cycle*, a chain of links that ends where it
# began, also meets (1.7), though it takes nobody anywhere.
#
# > **Theorem 1.1 (Flow decomposition).** Feasible path flows from origin $r$ give link flows that
# > meet (1.7). Conversely, any $\mathbf x^r \ge 0$ that meets (1.7) is the sum of feasible
# > path flows and of flows round cycles. It needs no more paths and cycles than there are links and
# > destinations together.
#
# *Proof.* A path enters and leaves each of its inner nodes once, so it adds to the left side of (1.7)
# only at its two ends. That gives the first claim.
#
# For the converse, start at a destination with demand still to serve. Some link with flow enters it, so step
# back to that link's tail. Flow leaves that node. Unless it is $r$, (1.7) says that flow also enters
# it, and we can step back again. The nodes are finite in number, so we either reach $r$, and have a path, or
# meet a node for the second time, and have a cycle. Subtract from it the least flow on its links, or, for a
# path, the destination's remaining demand if that is less. What remains meets (1.7) for the remaining
# demand, and one more link or destination is at zero. When all demand is served, the same walk from any link
# with flow can only find cycles. ∎
#
# Removing a cycle raises no link's flow, so it lengthens nobody's trip. A model that seeks low times
# therefore gains nothing from cycles, and may use whichever formulation is handier. The code follows the
# proof, for a flow with no cycles.


# %%
def decompose(ends, flow, origin, demands):
    """Yield paths and their flows, given one origin's link flows."""
    left = np.array(flow, dtype=float)
    heads = np.array([head for _, head in ends])
    for destination, unserved in demands.items():
        while unserved > 1e-9:
            path, node = [], destination
            while node != origin:  # step back along the fullest link
                path.insert(0, int(np.argmax(left * (heads == node))))
                node = ends[path[0]][0]
            amount = min(unserved, left[path].min())
            left[path] -= amount
            unserved -= amount
            yield path, amount


node_link = np.array(
    [[(j == head) - (j == tail) for tail, head in ends] for j in roads.nodes]
)
link_flow = incidence @ path_flow
assert np.allclose(node_link @ link_flow, [-demand, 0, 0, demand])  # (1.7)
for path, amount in decompose(ends, link_flow, 1, {4: demand}):
    assert np.isclose(amount, path_flow[paths.index(path)])

# %% [markdown]
# In the diamond we get back the path flows that we began with. In general a flow can be taken apart in many
# ways, as Exercise 1.5 shows.
#
# ## Finding the quickest path
#
# Most algorithms need only one path at a time: the quickest at the present link times, usually called the
# *shortest path*. In this section the times are fixed numbers. What is the quickest way from node 1 to node
# 5 here?

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
village = bevlib.case_from_tables(
    {
        "from": [1, 1, 3, 2, 3, 3, 4],
        "to": [2, 3, 2, 4, 4, 5, 5],
        "free_flow_time": [4, 2, 1, 5, 8, 9, 2],
        "time_per_flow": 0,
    },
    {(1, 5): 1},
    nodes={
        "node": [1, 2, 3, 4, 5],
        "x": [0, 2, 2, 5, 5],
        "y": [1, 2, 0, 2, 0],
    },
)
minutes = village.network.free_flow_time
book.figure(
    plots.flow_map(village, link_labels=[f"{time:g}" for time in minutes]),
    "A network for Dijkstra's algorithm. The labels are times in minutes.",
    "Five nodes joined by seven one-way links, each labelled with its time.",
    name="village",
)

# %% [markdown]
# The algorithm of [Dijkstra (1959)](../book/bibliography.md#dijkstra1959) spreads outward from the origin.
# Each node has a *label*: the least time in which we know how to reach it so far. At each step we *settle*
# the node with the least label, which declares that label final, and look along the links that leave it.
#
# | Settle | Node 2 | Node 3 | Node 4 | Node 5 |
# | --- | --- | --- | --- | --- |
# | 1, at time 0 | 4, from 1 | **2, from 1** | ∞ | ∞ |
# | 3, at time 2 | **3, from 3** | | 10, from 3 | 11, from 3 |
# | 2, at time 3 | | | **8, from 2** | 11, from 3 |
# | 4, at time 8 | | | | **10, from 4** |
#
# Each row shows the labels after that step, with the next to be settled in bold. In the second row, for
# example, going through node 3 reaches node 2 in 2 + 1 = 3 minutes, which beats its label of 4. Node 5 ends
# at 10 minutes. To find the path, follow "from" backward: 5 from 4, 4 from 2, 2 from 3, and 3 from 1.
#
# **Dijkstra's algorithm**
#
# 1. Give the origin the label $L = 0$, and every other node $L = \infty$.
# 2. Among the unsettled nodes, settle the node $i$ with the least label.
# 3. For each link $a = (i, j)$ that leaves it: if $L_i + t_a < L_j$, set $L_j = L_i + t_a$, and note that $j$
#    is reached by link $a$.
# 4. Return to step 2, until every node that can be reached is settled.
#
# The noted links form a *shortest-path tree*, which holds a quickest path to every node at once.
#
# ### Why it is right
#
# A sceptic need not repeat the search. She can test the final labels, 0, 3, 2, 8 and 10, one link at a time.
# Define a link's *reduced time* as $L_i + t_a - L_j$: how much later than $L_j$ it brings you to its head.
# Link 3–4 has $2 + 8 - 8 = 2$, links 1–2 and 3–5 have 1, and the four links of the tree have 0. None is
# negative, and that is a proof.
#
# > **Theorem 1.2 (Bellman's conditions).** Let the origin have the label 0, and suppose that every
# > link $a = (i, j)$ has
# >
# > $$ L_j \le L_i + t_a. \tag{1.8} $$
# >
# > Then no path reaches a node $j$ in less time than $L_j$. A path takes exactly $L_j$ if and only if
# > (1.8) holds with equality on all of its links.
#
# *Proof.* Add up the reduced times along a path from the origin to $j$. The label of each inner node appears
# once with each sign, so the sum is the path's time minus $L_j$. No term is negative, so the sum is not. It
# is zero only if every term is. ∎
#
# The true least times always meet (1.8), since going by way of link $a$ is one way to reach its head.
#
# > **Theorem 1.3 (Dijkstra's algorithm).** If no link's time is negative, the algorithm ends with
# > each label equal to the least time from the origin.
#
# *Proof.* Nodes are settled in order of their labels, because step 2 takes the least and step 3 offers only
# labels that are at least as great. So a settled label never changes. When node $i$ is settled, step 3 makes
# (1.8) true for the links that leave it. It stays true, since $L_i$ is final and $L_j$ can only fall.
# Each noted link meets (1.8) with equality, and comes from a node that was settled earlier. So the noted
# links lead back to the origin, and by Theorem 1.2 they form quickest paths. ∎
#
# In the code, a *heap* keeps the labelled nodes so that the least is always at hand. Each link is looked at
# once and adds at most one entry to the heap. With a list of the links that leave each node, the work is
# therefore of order $|A| \log |A|$: little more than that of reading the network.


# %%
def dijkstra(network, time, origin):
    """Each node's least time from the origin, and the link that reaches it.

    Nodes and links are named by their positions, counted from 0.
    """
    label, reached_by = {origin: 0.0}, {}  # step 1
    heap, exists = [(0.0, origin)], ~network.unbuilt
    while heap:
        so_far, node = heapq.heappop(heap)  # step 2
        if so_far > label[node]:
            continue  # settled already, with a better label
        if node != origin and not network.through[node]:
            continue  # some centroids may only start or end a path
        for link in np.flatnonzero((network.tail == node) & exists):
            head, arrival = network.head[link], so_far + time[link]
            if arrival < label.get(head, np.inf):  # step 3
                label[head], reached_by[head] = arrival, link
                heapq.heappush(heap, (arrival, head))
    return label, reached_by


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
place = village.network.position
label, _ = dijkstra(village.network, minutes, place[1])
assert [label[place[node]] for node in (2, 3, 4, 5)] == [3, 2, 8, 10]
labels = np.array([label[node] for node in range(5)])
reduced = labels[village.network.tail] + minutes - labels[village.network.head]
assert reduced.tolist() == [1, 0, 0, 0, 2, 1, 0]

# %% [markdown]
# ## A first assignment, and why it fails
#
# The simplest forecast sends each pair's whole demand along its quickest path. It is called *all-or-nothing*
# assignment, and it needs one tree for each origin. We write $\hat{\mathbf v}$ for its link flows, and
# $\lambda^w$ for the least time of pair $w$.
#
# > **Theorem 1.4 (All-or-nothing is cheapest at fixed times).** Fix the link times $\mathbf t$. For every
# > feasible flow $\mathbf v$,
# >
# > $$ \mathbf t \cdot \mathbf v \ge \sum_{w} \lambda^w q_w = \mathbf t \cdot \hat{\mathbf v}, \tag{1.9} $$
# >
# > with equality if and only if every path in use is a quickest path.
#
# *Proof.* By (1.4) and (1.1), the left side exceeds the middle by
# $\sum_{w,p} (c^w_p - \lambda^w) f^w_p$. No term is negative, and all are zero just when no slower path has
# flow. That is so for $\hat{\mathbf v}$. ∎
#
# So a few shortest-path trees minimise a linear function over all of $\mathcal V$. The tests of equilibrium
# and the algorithms of the coming chapters rest on this.


# %%
def all_or_nothing(case, time):
    """The link flows when everyone takes a quickest path at these times."""
    network, trips = case.network, case.demand
    flow = np.zeros(network.link_count)
    for origin in np.unique(trips.origin):
        _, reached_by = dijkstra(network, time, origin)
        for pair in np.flatnonzero(trips.origin == origin):
            node = trips.destination[pair]
            while node != origin:  # walk back along the tree
                flow[reached_by[node]] += trips.volume[pair]
                node = network.tail[reached_by[node]]
    return flow


# %% [markdown]
# The field's favourite test network is a sketch of Sioux Falls, South Dakota, from [LeBlanc, Morlok and
# Pierskalla (1975)](../book/bibliography.md#leblanc1975b). It has 24 nodes and 76 links, and every node is
# also a zone.
#
# > **Which Sioux Falls?** Several versions are in use. The course's default, `sioux-falls-congested`, is
# > synthetic. It has the standard nodes and links, the free-flow times and capacities of [Xin et al.
# > (2022)](../book/bibliography.md#xin2022), and the usual BPR curve. We made its demand with a *gravity
# > model*, in which trips between two nodes grow with the road capacity at each and fall with the time
# > between them. It is about as congested as the widely shared benchmark, but its totals cannot be compared
# > with published ones. To use the benchmark itself, set `case` to a folder of its files. They are in the
# > TNTP format, which [the chapter on your own network](own_network.py) describes.
#
# The folded cell loads the roads and trips of `case` as `city`.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
city = book.roads_only(case)
equilibrium = book.solve(city, "ue")  # refuses a trip that has no path
if not equilibrium.total_time:
    raise bevlib.InputError(
        f"No trip of {city.name!r} takes any time, so there is nothing to "
        "compare. Give its links free-flow times, or a time_per_flow."
    )

# %%
network = city.network
flow = all_or_nothing(city, network.free_flow_time)
time = network.times(flow)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
# With congestion switched off, bevlib's equilibrium is all-or-nothing.
uncongested = book.solve(city.with_links(b=0, time_per_flow=np.nan), "ue")
assert np.isclose(flow @ network.free_flow_time, uncongested.total_time)

book.figure(
    plots.flow_map(
        city,
        flow=flow,
        values=time - network.free_flow_time,
        label="Delay on the link (min)",
    ),
    f"All-or-nothing assignment on “{city.name}”. Traffic keeps to the "
    "right, and a link's width is its flow.",
    "A map of the network, in which the links with most delay are darkest.",
    name="all-or-nothing",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
trip_count = city.demand.volume.sum()
planned = flow @ network.free_flow_time / trip_count
actual = flow @ time / trip_count
second_flow = all_or_nothing(city, time)
tempting = second_flow @ time / trip_count
if tempting < actual * (1 - 1e-9):
    verdict = (
        "A driver who alone switched to the path that is now quickest would "
        f"need {book.words(tempting)} minutes on average, so this forecast "
        "would not last. If all of them switched at once, the mean trip "
        "would take "
        f"{book.words(second_flow @ network.times(second_flow) / trip_count)}"
        " minutes, because their own move would change the times."
    )
else:
    verdict = "Here those paths are still the quickest."
book.text(
    f"{book.ref('all-or-nothing')} shows the result on “{book.words(city.name)}”, "
    f"which has {len(network.nodes):,} nodes and {network.link_count:,} "
    "links. Drivers chose their paths for "
    f"empty roads, expecting a mean trip of {book.words(planned)} minutes. "
    f"With everyone on the road, it takes {book.words(actual)}. {verdict}"
)

# %% [markdown]
# Routes depend on times, and times depend on routes. What we need is a flow that agrees with the times that
# it causes: an *equilibrium*. Here is a preview, from `bevlib`'s solver.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
delays = pd.DataFrame(
    {
        "all-or-nothing": time - network.free_flow_time,
        "equilibrium": equilibrium.links["time"] - network.free_flow_time,
    }
).melt(var_name="Assignment", value_name="Delay on the link (min)")
figure, axes = plt.subplots(figsize=(6.4, 2.2))
sns.stripplot(
    delays,
    x="Delay on the link (min)",
    y="Assignment",
    hue="Assignment",
    jitter=False,
    alpha=0.4,
    size=8,
    ax=axes,
)
axes.set(ylabel="")
book.figure(
    figure,
    "Each dot is a link. At equilibrium, drivers avoid a delay wherever a "
    "quicker way round it exists.",
    "Two rows of dots that show each link's delay under the two assignments.",
    name="delays",
)

# %% [markdown]
# ## Summary
#
# - Traffic assignment is the last of the four planning steps. It takes a network and an O-D matrix, and
#   predicts link flows and times.
# - Path flows add up to link flows, link flows set link times, and link times add up to path times.
# - A driver feels the link's time $t_a$, but adds its marginal time $t_a + v_a t'_a$ to the total.
# - Flows can be described by paths, or by conservation at the nodes for each origin. The two agree, but for
#   cycles.
# - Dijkstra's algorithm finds the quickest paths from one origin without listing the others. Its labels
#   prove that they are quickest.
# - All-or-nothing assignment is the cheapest flow at fixed times. It ignores the congestion that it causes,
#   so it is a poor forecast, but it will be a step of nearly every algorithm.
#
# ## Further reading
#
# - [Ortúzar and Willumsen (2011)](../book/bibliography.md#ortuzar2011) give the first three steps in
#   Chapters 4 to 6, and begin assignment in Chapter 10.
# - [Sheffi (1985)](../book/bibliography.md#sheffi1985) shows how to represent a city as a network in Chapter
#   1, and where performance functions come from in Chapter 13.
# - [Ahuja, Magnanti and Orlin (1993)](../book/bibliography.md#ahuja1993) treat flow decomposition in
#   Chapter 3. Chapters 4 and 5 are on shortest paths, with and without negative times.
# - [Boyles, Lownes and Unnikrishnan (2025)](../book/bibliography.md#boyles2023), which is free, has data
#   structures for networks in Chapter 2, and the assumptions of static assignment in Chapter 4.
# - [Spiess (1990)](../book/bibliography.md#spiess1990) lists the faults of the BPR curve, and offers
#   another.
#
# ## Exercises
#
# Replace each `None` with your answer, and run the cell below it to have the answer checked. Give numbers to
# four significant digits, or type the arithmetic and let Python do it. In every chapter the drills come
# first, then the proofs, and then the computations.

# %% [markdown] tags=["exercise"]
# ### Exercise 1.1: The three steps (by hand)
# In the diamond, $z$ of the 40 drivers take the shortcut path and all the others take the upper path. Find
# the time of each of the three paths. Then find the total travel time, once by path and once by link.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Take $z = {40 * shortcut_share:g}$.")

# %% tags=["answer"]
three_times = [None, None, None]  # upper, shortcut and lower path
three_total = None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
order = [names.index(name) for name in ("1–2–4", "1–2–3–4", "1–3–4")]
lopsided = np.zeros(3)
lopsided[order] = demand * np.array([1 - shortcut_share, shortcut_share, 0])
each, in_all = evaluate(lopsided)
book.check(
    [three_times, three_total],
    [each[order], in_all],
    hint=[
        "The lower path is empty, but it shares link 3–4 with the shortcut.",
        "Weigh each path's time by its flow.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Link 1–2 carries all 40 and takes 50 minutes. Links 2–3 and 3–4 carry $z$, and take $5 + z$ and $10 + z$.
# So the upper path takes 100 minutes, the shortcut path $65 + 2z$, and the lower path $60 + z$. By path, the
# total is $100\,(40 - z) + (65 + 2z)\,z$. By link, it is $50 \times 40 + 50\,(40 - z) + (15 + 2z)\,z$. Both
# are $4000 - 35z + 2z^2$.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
z = 40 * shortcut_share
three_times, three_total = [100, 65 + 2 * z, 60 + z], 4000 - 35 * z + 2 * z**2

# %% [markdown] tags=["exercise"]
# ### Exercise 1.2: What a lane buys (by hand)
# A BPR link has a free-flow time of 4 minutes, a capacity of 2,000 vehicles an hour, $b = 0.15$ and $n = 4$.
# Each added lane raises its capacity by 1,000. Find its time with no added lane, with one and with two. Why
# might the real saving be smaller?

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"The link carries {busy_flow:,g} vehicles an hour.")

# %% tags=["answer"]
lane_times = [None, None, None]  # minutes, with 0, 1 and 2 added lanes

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    lane_times,
    bpr(busy_flow, 4, np.array([2000, 3000, 4000]), 0.15, 4),
    hint="A lane adds to the capacity, inside the fourth power.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The capacities are 2,000, 3,000 and 4,000, and the time is $4 + 0.6\,(v / \text{capacity})^4$. At
# $v = 4{,}000$ the ratios are 2, 4/3 and 1, which give 13.6, 5.896 and 4.6 minutes. The second lane saves far
# less than the first. We also held the flow fixed. A quicker road attracts drivers from other routes, and
# they take back part of the saving, so judging a lane needs a model of route choice.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
lane_times = [4 + 0.6 * (busy_flow / size) ** 4 for size in (2000, 3000, 4000)]

# %% [markdown] tags=["exercise"]
# ### Exercise 1.3: The marginal time (by hand)
# Show that for the BPR curve $v\,t'(v) = n \, (t(v) - t^{\text{free}})$. How many minutes does one more
# driver cost the others on the link of the last exercise, with no added lane? Use the derivative.

# %% tags=["answer"]
externality = None  # minutes

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
below, above = bpr(busy_flow + np.array([-0.5, 0.5]), 4, 2000, 0.15, 4)
book.check(
    externality,
    busy_flow * (above - below),
    hint="Leave out the driver's own time.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The delay $t - t^{\text{free}}$ is a constant times $v^n$. Differentiating such a power and then
# multiplying by $v$ multiplies it by $n$. At $v = 4{,}000$ the delay is 9.6 minutes, so the others
# lose 4 × 9.6 = 38.4 minutes.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
externality = 4 * 0.6 * (busy_flow / 2000) ** 4

# %% [markdown] tags=["exercise"]
# ### Exercise 1.4: Roadworks (by hand)
# In the five-node network, roadworks raise the time of link 2–4 from 5 minutes to 8. Run Dijkstra's
# algorithm from node 1 again. Give the final labels of nodes 2 to 5, and the quickest path to node 5.

# %% tags=["answer"]
final_labels = [None, None, None, None]  # of nodes 2, 3, 4 and 5
quickest_path = None  # a list of nodes, from 1 to 5

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
slowed = np.where(minutes == 5, 8, minutes)
label, reached_by = dijkstra(village.network, slowed, place[1])
walk = [place[5]]
while walk[0] in reached_by:
    walk.insert(0, village.network.tail[reached_by[walk[0]]])
book.check(
    [final_labels, quickest_path],
    [
        [label[place[node]] for node in (2, 3, 4, 5)],
        [village.network.nodes[node] for node in walk],
    ],
    hint=[
        "A label changes only if the new way is quicker.",
        "Follow the noted links back from node 5.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The first two rows of the table stand. Settling node 2 at time 3 now offers node 4 a time of 11, which does
# not beat its label of 10. Settling node 4 at time 10 offers node 5 a time of 12, which does not beat 11. So
# node 5 keeps the label that it had from node 3.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
final_labels, quickest_path = [3, 2, 10, 11], [1, 3, 5]

# %% [markdown] tags=["exercise"]
# ### Exercise 1.5: Taking a flow apart (by hand)
# All traffic in the five-node network starts at node 1. Counters give these flows.
#
# | Link | 1–2 | 1–3 | 3–2 | 2–4 | 3–4 | 3–5 | 4–5 |
# | --- | --- | --- | --- | --- | --- | --- | --- |
# | Flow | 4 | 8 | 1 | 5 | 4 | 3 | 6 |
#
# Find the demand to nodes 4 and 5. Then find the least and the greatest flow on path 1–2–4–5 that agree with
# the counts.

# %% tags=["answer"]
to_4, to_5 = None, None
least_flow, greatest_flow = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
from scipy.optimize import linprog

streets = [(1, 2), (1, 3), (3, 2), (2, 4), (3, 4), (3, 5), (4, 5)]
ways = [way for end in (4, 5) for way in simple_paths(streets, 1, end)]
uses = [[link in way for way in ways] for link in range(7)]
asked = np.array([way == [0, 3, 6] for way in ways], dtype=float)
low, high = (
    linprog(sign * asked, A_eq=uses, b_eq=[4, 8, 1, 5, 4, 3, 6]).x
    for sign in (1, -1)
)
last = np.array([streets[way[-1]][1] for way in ways])
book.check(
    [to_4, to_5, least_flow, greatest_flow],
    [low[last == 4].sum(), low[last == 5].sum(), asked @ low, asked @ high],
    hint=[
        "Subtract what leaves node 4 from what enters it.",
        "Nothing leaves node 5.",
        "How many of the six on link 4–5 can the other paths supply?",
        "A path carries no more than its emptiest link.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# By (1.7), node 4 keeps $5 + 4 - 6 = 3$ vehicles and node 5 keeps $3 + 6 = 9$. Nine vehicles reach
# node 4: four by 1–2–4, one by 1–3–2–4 and four by 1–3–4. Any six of them may be the ones that go on. At
# most all four of the first group do. At least one of them must, since the other two groups have only five.
# Perfect counts on every link leave the path's flow anywhere from 1 to 4.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
to_4, to_5, least_flow, greatest_flow = 3, 9, 1, 4

# %% [markdown] tags=["exercise"]
# ### Exercise 1.6: The feasible flows are convex (proof)
# Show that if $\mathbf v$ and $\mathbf v'$ are feasible link flows, then so is
# $(1 - \gamma)\,\mathbf v + \gamma\,\mathbf v'$ for every $\gamma$ from 0 to 1. Show also that no feasible
# link flow exceeds the total demand. Does that bound hold for every solution of (1.7)?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Let $\mathbf f$ and $\mathbf f'$ be feasible path flows that give the two. Their mixture
# $(1 - \gamma)\,\mathbf f + \gamma\,\mathbf f'$ is not negative, and each pair's flows add up to
# $(1 - \gamma)\,q_w + \gamma\,q_w = q_w$. So it is feasible, and since (1.2) is linear it gives the
# mixture of the link flows. Every $\delta^w_{ap}$ is at most 1, so $v_a \le \sum_w q_w$. The bound fails for
# (1.7) on any network with a cycle, such as a two-way street: any amount may go round it.

# %% [markdown] tags=["exercise"]
# ### Exercise 1.7: Changing the times (proof)
# (a) Show by an example that adding the same constant to every link's time can change the quickest path. (b)
# Give each node any number $h_i$, and change the time of each link $(i, j)$ to $t_a - h_i + h_j$. Show that
# no quickest path changes. (c) Let $h_i$ be the straight-line distance from $i$ to one destination, divided
# by the highest speed on any road. Show that the new times are not negative. Why might Dijkstra's algorithm
# now settle that destination sooner?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# (a) Add 1 to each time in the five-node network. Path 1–3–2–4–5 goes from 10 to 14 minutes, and 1–3–5 from
# 11 to 13. A constant penalises paths with many links.
#
# (b) Along a path from $r$ to $s$, the inner nodes' numbers cancel. Every such path changes by the same
# $h_s - h_r$, so their order stays.
#
# (c) By the triangle inequality, $h_i - h_j$ is at most the straight-line distance from $i$ to $j$ at the
# highest speed, and the link cannot be quicker than that. So Theorem 1.3 applies. Nodes are now
# settled in order of $L_i + h_i$, which puts off those that lie in the wrong direction. This is the *A\*
# algorithm*.

# %% [markdown] tags=["exercise"]
# ### Exercise 1.8: How many paths? (coding)
# Write a function that counts the paths between opposite corners of a square grid of two-way streets, with
# `side` nodes along each edge. Use `simple_paths`, and try sides of 2, 3 and 4. How many of the paths never
# head away from the destination?


# %% tags=["answer"]
def path_count(side):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    path_count,
    [2, 12, 184],
    hint="Name each node by (row, column), and list each street both ways.",
    inputs=[2, 3, 4],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def path_count(side):
    nodes = [(row, column) for row in range(side) for column in range(side)]
    grid = [
        (tail, head)
        for tail in nodes
        for head in nodes
        if abs(tail[0] - head[0]) + abs(tail[1] - head[1]) == 1
    ]
    return sum(1 for _ in simple_paths(grid, nodes[0], nodes[-1]))


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"The counts are {book.words([path_count(side) for side in (2, 3, 4)])}. "
    "On a grid of $k$ blocks by $k$, a path that never heads away makes $k$ "
    "moves down and $k$ across, in any order. There are $\\binom{2k}{k}$ of "
    "those: 2, 6 and 20 here."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 1.9: Is anyone on a slow path? (coding)
# Write a function for the share of all travel time in `city` that would be saved if each driver took a
# quickest path, while the link times stayed as they are at the given flow. Try it on `flow`, and on
# `equilibrium.links["flow"].to_numpy()`. What does it measure?


# %% tags=["answer"]
def share_saved(flow):
    return None  # a number from 0 to 1


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def by_bevlib(flow):
    frozen = network.times(flow)
    fixed = city.with_links(free_flow_time=frozen, b=0, time_per_flow=np.nan)
    return 1 - book.solve(fixed, "ue").total_time / (frozen @ flow)


book.check(
    share_saved,
    by_bevlib,
    hint="Call `all_or_nothing` at `network.times(flow)`, and price both "
    "flows at those times.",
    inputs=[flow, equilibrium.links["flow"].to_numpy()],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def share_saved(flow):
    time = network.times(flow)
    return 1 - (time @ all_or_nothing(city, time)) / (time @ flow)


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"The share is {share_saved(flow):z.2%} for the all-or-nothing flow, and "
    f"{share_saved(equilibrium.links['flow'].to_numpy()):z.2%} for the "
    "equilibrium. It is zero exactly when every driver is on a quickest "
    "path, so it measures the distance from equilibrium. It is called the "
    "*relative gap*, and [the algorithms](algorithms.py) use it to stop."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 1.10: Loading in slices (coding)
# *Incremental assignment* divides the demand into equal slices. It loads each slice all-or-nothing, at the
# times caused by the slices before it, and never moves it again. Write it for `city`, with `all_or_nothing`.
# Measure the result as in Exercise 1.9, for 1, 4 and 16 slices. Would enough slices give the equilibrium?
# Think of the diamond.


# %% tags=["answer"]
def incremental(slices):
    return None  # the link flows


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def in_slices(slices):
    part = replace(city.demand, volume=city.demand.volume / slices)
    loaded = np.zeros(network.link_count)
    for _ in range(slices):
        loaded += all_or_nothing(
            replace(city, demand=part), network.times(loaded)
        )
    return loaded


book.check(
    incremental,
    in_slices,
    hint="Start from zero flow, and add `all_or_nothing(...) / slices`.",
    inputs=[1, 4],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def incremental(slices):
    flow = np.zeros(network.link_count)
    for _ in range(slices):
        flow += all_or_nothing(city, network.times(flow)) / slices
    return flow


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
savings = [f"{share_saved(incremental(n)):z.1%}" for n in (1, 4, 16)]
book.text(
    f"With 1, 4 and 16 slices, drivers could still save {book.words(savings)} "
    "of their time. No number of slices is enough in general. In the "
    "diamond, thin slices take the shortcut path until $25 + 3z = 60 + z$, "
    "which puts 17.5 drivers on it. The later ones take the outer paths and "
    "slow it further, but the early ones cannot leave. It ends at 100 "
    "minutes, against 88.75 for the others. A sound method must be able to "
    "take flow *off* a path."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 1.11: What the curve leaves out (open)
# The curve (1.5) makes a link's time depend on its own flow alone. Name two situations in which that fails,
# and say what each would change in the model.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# At a junction, turning traffic waits for gaps in the opposing stream, so one link's time depends on
# another's flow. Each $t_a$ must then be a function of the whole vector of flows, as in
# [the chapter on link interactions](variational.py). And a queue that outgrows its link blocks drivers
# upstream who never meant to use the bottleneck. Capturing that takes a dynamic model, with time steps and a
# limit on how many vehicles a link can store.

# %% [markdown] tags=["signpost"]
# #### End of the chapter
