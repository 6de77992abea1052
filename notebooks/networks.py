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
# # Networks and congestion
#
# **How long does a trip take, when the answer depends on what everyone else does?**
#
# A road that is quick at dawn is slow at eight o'clock, and the only thing that has changed is the other
# drivers. This chapter builds the vocabulary for that: links, paths, flows, and a curve that turns flow
# into time. By its end you can take any assignment of drivers to routes and work out what each of them
# experiences. Which assignment actually happens is the subject of [the next chapter](equilibrium.py).
#
# You need some Python and a little linear algebra. Equation numbers such as (1) are those of
# {cite:t}`xin2022`, "the paper" throughout this book.

# %% tags=["parameters"]
case = "paper"  # the larger network: a bundled name, or the path of your own case
shortcut_share = 0.5  # share of the small network's drivers who try the shortcut [0, 1]
quick = False

# %%
import heapq

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## Links, pairs and paths
#
# A network is a directed graph $G = (N, A)$. Its *nodes* $N$ are junctions and its *links* $A$ are one-way
# stretches of road, so an ordinary street is two links. People want to travel between *origin–destination
# pairs* $w \in W$, and $q_w$ of them do so in the period under study. The model is static: it describes a
# steady rush hour, with no departure times and no queues that grow and clear.
#
# In `bevlib`, a `Case` holds a network with its demand. Here is one small enough to work by hand.

# %%
small = bevlib.load_case("braess")
roads = small.network
ends = [(roads.nodes[tail], roads.nodes[head]) for tail, head in zip(roads.tail, roads.head, strict=True)]
origin, destination = roads.nodes[small.demand.origin[0]], roads.nodes[small.demand.destination[0]]
demand = small.demand.volume[0]

# %% tags=["hide-input"]
slope = roads.free_flow_time * roads.b / roads.capacity
formulas = [
    f"{empty:g} + {rise:g}v".replace(" 1v", " v") if rise else f"{empty:g}"
    for empty, rise in zip(roads.free_flow_time, slope, strict=True)
]
book.figure(
    plots.flow_map(small, link_labels=formulas),
    f"A small network. Each link shows its time in minutes when v vehicles use it. {demand:g} vehicles go "
    f"from node {origin} to node {destination}.",
    "Four nodes in a diamond, joined by an upper route, a lower route and a shortcut from upper to lower.",
)
book.glue(demand=demand, origin=origin, destination=destination)

# %% [markdown]
# Drivers do not choose links. They choose *paths*: chains of links from their origin to their destination
# that visit no node twice. Write $P_w$ for the paths of pair $w$. A depth-first search lists them.


# %%
def simple_paths(node, destination, visited=()):
    """Yield each path as a list of positions in `ends`."""
    if node == destination:
        yield []
        return
    for link, (tail, head) in enumerate(ends):
        if tail == node and head not in visited:
            for rest in simple_paths(head, destination, (*visited, node)):
                yield [link, *rest]


paths = list(simple_paths(origin, destination))
names = ["–".join(map(str, [origin, *(ends[link][1] for link in path)])) for path in paths]
incidence = np.array([[link in path for path in paths] for link in range(len(ends))], dtype=int)

link_names = pd.Index([f"{tail}–{head}" for tail, head in ends], name="Link")
book.table(pd.DataFrame(incidence, link_names, names), "The incidence matrix: 1 where a path uses a link.")

# %% [markdown]
# The matrix, with entries $\delta^w_{ap}$, connects the two ways of looking at traffic. Let $f^w_p \ge 0$
# be the flow on path $p$. Everyone must travel,
#
# $$ \sum_{p \in P_w} f^w_p = q_w, \tag{4} $$
#
# and a link carries the flow of every path that crosses it:
#
# $$ v_a = \sum_{w \in W} \sum_{p \in P_w} \delta^w_{ap} f^w_p. \tag{5} $$
#
# Flows are real numbers, not counts. With thousands of vehicles an hour the fractions do no harm, and they
# let us use calculus. Notice that (5) runs one way only. Path flows fix the link flows, but a counter at
# the roadside cannot tell where each vehicle came from. That will matter when we try to
# [recover the paper's demand](recovering.py) from its link flows.
#
# ## The congestion curve
#
# The time on a link rises with its flow. Planners usually describe this with the curve of the United States
# Bureau of Public Roads, or BPR {cite:p}`sheffi1985`:
#
# $$
# t_a(v_a) = t^{\text{free}}_a \left[ 1 + \alpha_1
# \left( \frac{v_a}{CA_a + CA^{\text{unit}}_a \, k_a} \right)^{\alpha_2} \right]. \tag{1}
# $$
#
# Here $t^{\text{free}}_a$ is the time on an empty road and $CA_a$ is the link's *capacity*. The planner may
# add $k_a$ lanes, each worth $CA^{\text{unit}}_a$ of capacity. The paper writes $k_a$ in binary, as
# $u_{(a,1)} + 2u_{(a,2)}$, which allows 0 to 3 lanes. The code calls $\alpha_1$ and $\alpha_2$ `b` and
# `power`, which keeps the name `alpha` free for a more important parameter.


# %%
def bpr(flow, free_flow_time, capacity, b, power):  # (1)
    return free_flow_time * (1 + b * (flow / capacity) ** power)


def link_times(network, flow):
    return bpr(flow, network.free_flow_time, network.capacity, network.b, network.power)


# %% tags=["hide-input"]
load = np.linspace(0, 2.5, 200)
figure, (by_power, by_lanes) = plt.subplots(1, 2, figsize=(6.8, 3.2), sharey=True)
for power, dashes in zip((2, 3, 4), (":", "--", "-"), strict=True):
    by_power.plot(load, bpr(load, 1, 1, 0.15, power), dashes, label=f"power {power}")
for lanes, dashes in enumerate(("-", "--", "-.", ":")):
    by_lanes.plot(load, bpr(load, 1, 1 + lanes / 3, 0.15, 4), dashes, label=f"{lanes} added")
by_power.set(xlabel="Flow ÷ capacity", ylabel="Time ÷ free-flow time")
by_lanes.set(xlabel="Flow ÷ original capacity")
by_power.legend()
by_lanes.legend(title="Lanes")
book.figure(
    figure,
    "The BPR curve with b = 0.15. Left: the power decides how sharply delay sets in. Right: lanes added to "
    "a three-lane road, at power 4. Each saves less than the one before.",
    "Two panels of curves that stay flat until flow reaches capacity and then rise ever more steeply.",
)

# %% [markdown]
# Despite its name, capacity is no hard limit. It is the flow at which the time has grown by the fraction
# $\alpha_1$. The curve accepts any flow and answers with a long enough time. That keeps the mathematics
# smooth, but it also means that a mistake in units gives an absurd answer instead of an error.
#
# ## From flows to times
#
# A path takes the sum of its links' times, plus any time $c^w_p$ spent charging a battery on the way:
#
# $$ \bar c^w_p = \sum_{a \in A} \delta^w_{ap} \, t_a(v_a) + c^w_p. \tag{10} $$
#
# Charging stays at zero until [its own chapter](charging.py). What the planner cares about is everyone's
# time added up,
#
# $$ T = \sum_{a \in A} t_a(v_a) \, v_a + \sum_{w \in W} \sum_{p \in P_w} c^w_p f^w_p. \tag{11} $$
#
# So the incidence matrix takes path flows down to links, the BPR curve turns them into times, and the
# transposed matrix takes the times back up to paths. Let us send {{ tried }} of the {{ demand }} drivers
# over the shortcut, and split the rest evenly.

# %%
is_shortcut = np.array([len(path) == 3 for path in paths])
path_flow = demand * np.where(is_shortcut, shortcut_share, (1 - shortcut_share) / 2)  # (4)
link_flow = incidence @ path_flow  # (5)
link_time = link_times(roads, link_flow)  # (1)
path_time = incidence.T @ link_time  # (10)
total = link_time @ link_flow  # (11)

assert np.allclose(link_time, roads.times(link_flow))  # bevlib agrees
assert np.isclose(total, path_time @ path_flow)  # adding up by path or by link gives the same

trial = pd.DataFrame({"Path": names, "Flow (veh)": path_flow, "Time (min)": path_time})
book.table(trial, f"A trial assignment, with a total of {total:,.0f} minutes.")

# %% tags=["remove-input"]
regret = path_time[path_flow > 0].max() - path_time.min()
book.glue(
    tried=demand * shortcut_share,
    verdict=f"Some drivers could save {regret:.3g} minutes by switching, so this assignment would not last."
    if regret > 1e-9
    else "Nobody can save time by switching, so this assignment could last.",
)

# %% [markdown]
# {{ verdict }}
#
# ## The cost that a driver does not see
#
# One more driver on link $a$ spends $t_a$ there. She also slows each of the $v_a$ others by $t'_a$. The
# total grows by the *marginal time*
#
# $$ \frac{d}{dv_a}\bigl(t_a(v_a)\, v_a\bigr) = t_a(v_a) + v_a \, t'_a(v_a). $$
#
# She weighs the first term and ignores the second. For the BPR curve the second is $\alpha_2$ times her own
# delay, $t_a - t^{\text{free}}_a$. At power 4, a driver who loses one minute to congestion costs the others
# four. Nearly everything in this book follows from that gap between the private and the social cost.
#
# ## Finding the quickest path
#
# Listing paths stops being possible very soon: their number grows exponentially with the network. Luckily
# most algorithms need only the quickest one. Dijkstra's method settles nodes in order of their time from the
# origin. Because no link takes negative time, the nearest unsettled node cannot be reached any sooner by a
# detour, so its time is final.


# %%
def quickest_times(network, link_cost, source):
    """The least time from one node to every node that it can reach, by position."""
    settled, frontier = {}, [(0.0, source)]
    while frontier:
        time, node = heapq.heappop(frontier)
        if node in settled:
            continue
        settled[node] = time
        if node == source or network.through[node]:  # a zone may only start or end a path
            for link in np.flatnonzero(network.tail == node):
                heapq.heappush(frontier, (time + link_cost[link], network.head[link]))
    return settled


quickest = quickest_times(roads, link_time, roads.position[origin])[roads.position[destination]]
assert np.isclose(quickest, path_time.min())

# %% [markdown]
# ## A larger network
#
# The case `paper` is the network behind the paper's tables, a variant of the Sioux Falls test network of
# {cite:t}`leblanc1975`. The parameter `case` chooses what this section shows. It is now “{{ name }}”, with
# {{ node_count }} nodes, {{ link_count }} links and {{ pair_count }} pairs. We borrow its equilibrium flow
# from the next chapter. `book.solve` is `bevlib.solve` followed by an independent check of the answer.

# %%
city = bevlib.load_case(case)
network = city.network
equilibrium = book.solve(city, "ue")
flow = equilibrium.links["flow"].to_numpy()
time = link_times(network, flow)
assert np.allclose(time, equilibrium.links["time"])

share_of_time = 100 * flow * time / (flow @ time)

# %% tags=["hide-input"]
book.figure(
    plots.flow_map(city, equilibrium, values=share_of_time, label="Share of all driving time (%)"),
    f"Where the time goes in “{city.name}”. Traffic keeps to the right, and a link's width is its flow.",
    "A map of the network, in which a few dark links hold the largest shares of the driving time.",
)
links = equilibrium.links.assign(load=flow / network.capacity, share=share_of_time)
costliest = links.sort_values("share", ascending=False)
headings = ["Link", "From", "To", "Flow", "Time (min)", "Flow ÷ capacity", "Share of time (%)"]
book.table(costliest.head(100).set_axis(headings, axis=1), "The links that hold the most driving time.")
book.glue(
    name=city.name,
    node_count=len(network.nodes),
    link_count=network.link_count,
    pair_count=len(city.demand.volume),
    top_links=[f"{link.from_node}–{link.to_node}" for link in costliest.head(2).itertuples()],
    top_share=f"{costliest['share'].head(2).sum():.0f}%",
    top_load=f"{links['load'].max():.1f}",
    realism="No real road does that, so read the times as those of a test problem, not of a town."
    if links["load"].max() > 5
    else "Above 1, read the BPR time as a stand-in for a queue.",
)

# %% [markdown]
# Links {{ top_links }} hold {{ top_share }} of all driving time, which makes them the first place to look
# when there is money for lanes. The most loaded link carries {{ top_load }} times its capacity.
# {{ realism }}
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### What a lane buys (by hand)
# A link has a free-flow time of 4 minutes, a capacity of 2,000 vehicles an hour, $\alpha_1 = 0.15$ and
# $\alpha_2 = 4$. It carries 4,000 vehicles an hour. Find its time. Then find it again with one added lane,
# and with two, each worth 1,000 vehicles an hour. Why might the real saving be smaller?

# %% tags=["solution"]
with_lanes = bpr(4000, 4, 2000 + 1000 * np.arange(3), 0.15, 4)
book.glue(lane_times=with_lanes, lane_savings=-np.diff(with_lanes))

# %% [markdown] tags=["solution"]
# The ratios of flow to capacity are 2, 4/3 and 1, so the times are {{ lane_times }} minutes. The two lanes
# save {{ lane_savings }} minutes. We held the flow fixed, but a quicker road attracts drivers from other
# routes, and they take back part of the saving. Judging a lane properly needs a model of route choice.

# %% [markdown] tags=["exercise"]
# ### The marginal time (by hand, then coding)
# Show that for the BPR curve $v\,t'(v) = \alpha_2 \, (t(v) - t^{\text{free}})$. Check the marginal time on
# the larger network against a finite difference, and against `network.marginal_times`.

# %% [markdown] tags=["solution"]
# The delay $t - t^{\text{free}}$ is a constant times $v^{\alpha_2}$. Differentiating such a power and
# multiplying by $v$ multiplies it by $\alpha_2$.

# %% tags=["solution"]
marginal = time + network.power * (time - network.free_flow_time)
step = 1e-7 * network.capacity
difference = ((flow + step) * link_times(network, flow + step) - flow * time) / step
assert np.allclose(marginal, difference, rtol=1e-3)
assert np.allclose(marginal, network.marginal_times(flow))
book.glue(own=time[marginal.argmax()], imposed=(marginal - time)[marginal.argmax()])

# %% [markdown] tags=["solution"]
# On the link with the highest marginal time, one more unit of flow spends {{ own }} minutes and costs the
# others {{ imposed }}.

# %% [markdown] tags=["exercise"]
# ### Is anyone on a slow path? (coding)
# Use `quickest_times` to find what the drivers of the larger network would spend in all if each took the
# quickest path, with link times frozen as they are. Compare it with what they do spend driving. What does
# the difference measure?

# %% tags=["solution"]
pairs = city.demand
trees = {source: quickest_times(network, time, source) for source in np.unique(pairs.origin)}
least = pairs.volume @ [
    trees[source][sink] for source, sink in zip(pairs.origin, pairs.destination, strict=True)
]
book.glue(least=least, spent=flow @ time, excess=f"{1 - least / (flow @ time):z.4%}")

# %% [markdown] tags=["solution"]
# They would spend {{ least }} minutes and they do spend {{ spent }}, a difference of {{ excess }}. This is
# the *relative gap*. It is zero exactly when every driver is on a quickest path, so it measures the
# distance from equilibrium. In a case with tolls, or where drivers must detour to a charger, it stays above
# zero here, since `quickest_times` knows about neither.

# %% [markdown] tags=["exercise"]
# ### What the curve leaves out (open)
# Equation (1) makes a link's time depend on its own flow alone. Name two situations in which that fails,
# and say what each would change in the model.

# %% [markdown] tags=["solution"]
# At a junction, turning traffic waits for gaps in the opposing stream, so one link's time depends on
# another's flow, and not symmetrically. An equilibrium can still be defined, but it is no longer the
# minimum of a function, which the next chapter relies on. And a queue that outgrows its link blocks drivers
# upstream who never meant to use the bottleneck. Capturing that takes a dynamic model, with time steps and a
# limit on how many vehicles a link can store.
