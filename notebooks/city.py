# ---
# jupyter:
#   bevlib:
#     seconds: 13
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A lab on a city
#
# **What changes when the network has thousands of links, and how precise must a forecast be?**
#
# Nobody can check a city's equilibrium by eye. This lab goes through a study as a modeller would: inspect the
# data, solve, test the solution, appraise a project, and find out whose trips it serves. On the way it shows
# that a solver which looks converged can get a project's benefit badly wrong. You need
# [the algorithms](algorithms.py).
#
# By default the city is generated. To use a real one, download a folder such as Anaheim or Chicago-Sketch
# from [Transportation Networks for Research](https://github.com/bstabler/TransportationNetworks), and set
# `case` to its path. The collection's data are for academic research, so the book does not carry them.

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = ""  # a TNTP folder or another case; empty for a generated city
toll_weight = 0.0  # minutes for each unit of toll; 0 keeps the case's own
distance_weight = 0.0  # the same for each unit of length
added = 0.05  # the share of capacity that the project adds [0.01, 3]
project_link = 0  # its link, counted from 1; 0 lets the chapter choose
iterations = 100  # of Frank–Wolfe [10, 5000]
seed = 0  # for the generated city
quick = False

# %%
from dataclasses import replace
from itertools import islice, product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## Know your data
#
# The generated city is a grid of side streets, with an arterial road on every third line and a motorway ring.
# A river with few bridges cuts it in two. Each zone's centroid is tied to its block by *connectors*, which
# stand for all the driveways and have no congestion. Trips follow [a gravity model](elastic_demand.py), from
# homes everywhere to jobs that crowd toward the centre. It is synthetic, and describes no real place.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def generated_city(seed, blocks):
    random, side, links = np.random.default_rng(seed), 3 * blocks + 1, []
    grid = 0.6 * np.array(list(product(range(side), repeat=2)))
    middles = 0.6 * (
        1.5 + 3 * np.array(list(product(range(blocks), repeat=2)))
    )
    places = np.r_[grid + random.normal(0, 0.05, grid.shape), middles]
    ring, river = (6, side - 7), 2 * side // 3 - 2

    def road(i, j, speed, capacity, b=0.15):
        length = np.linalg.norm(places[i] - places[j])
        links.extend(
            [
                (i, j, length, speed, capacity, b),
                (j, i, length, speed, capacity, b),
            ]
        )

    for line, step, eastward in product(
        range(side), range(side - 1), (True, False)
    ):
        if eastward and step == river and line % 6:
            continue
        i = step * side + line if eastward else line * side + step
        on_ring = line in ring and ring[0] <= step < ring[1]
        speed, capacity = (
            (90, 4000) if on_ring else (30, 500) if line % 3 else (50, 1500)
        )
        road(
            i,
            i + (side if eastward else 1),
            speed,
            capacity * random.uniform(0.8, 1.2),
        )
    for zone, middle in enumerate(middles, len(grid)):
        for gate in np.argsort(np.linalg.norm(grid - middle, axis=1))[:4]:
            if (grid[gate, 0] > 0.6 * (river + 0.5)) == (
                middle[0] > 0.6 * (river + 0.4)
            ):
                road(zone, gate, 20, 10_000, b=0)

    tail, head, length, speed, capacity, b = map(
        np.array, zip(*links, strict=True)
    )
    network = bevlib.Network(
        nodes=tuple(range(1, len(places) + 1)),
        tail=tail,
        head=head,
        free_flow_time=60 * length / speed,
        capacity=capacity,
        b=b,
        power=np.full(len(b), 4.0),
        through=np.arange(len(places)) < len(grid),
        length=length,
        coordinates=places,
    )
    homes = 1100 * random.lognormal(0, 0.3, len(middles))
    from_centre = np.linalg.norm(middles - middles.mean(axis=0), axis=1)
    jobs = np.exp(-from_centre / 4) * random.lognormal(0, 0.5, len(middles))
    distance = np.linalg.norm(middles[:, None] - middles, axis=2)
    pull = jobs * np.exp(-distance / 8) * (distance > 0)
    trips = homes[:, None] * pull / pull.sum(axis=1, keepdims=True)
    origin, destination = np.nonzero(trips)
    demand = bevlib.Demand(
        origin + len(grid), destination + len(grid), trips[origin, destination]
    )
    return bevlib.Case(
        network,
        demand,
        name="generated city",
        units={"flow": "veh/h", "length": "km"},
    )


given = (
    bevlib.load_case(case) if case else generated_city(seed, 6 if quick else 9)
)
city = replace(
    book.roads_only(replace(given, toll_weight=0, distance_weight=0)),
    toll_weight=toll_weight or given.toll_weight,
    distance_weight=distance_weight or given.distance_weight,
)
network, trips = city.network, city.demand

facts = {
    "Nodes": len(network.nodes),
    "Links": network.link_count,
    "Zones with trips": len(np.union1d(trips.origin, trips.destination)),
    "O-D pairs": len(trips.volume),
    "Trips": trips.volume.sum(),
    "Nodes that bar passage": (~network.through).sum(),
    "Links of constant time": (network.delay * network.power == 0).sum(),
    "Links of no free-flow time": (network.free_flow_time == 0).sum(),
    "Links with a toll": (network.column("toll") > 0).sum(),
}
book.table(
    pd.DataFrame({"Number": facts}, dtype=float).rename_axis("What"),
    f"An inventory of “{city.name}”.",
    ",.0f",
    name="inventory",
)

# %% [markdown]
# Take such an inventory before you solve anything. Each of its last four rows marks a common mistake.
#
# - If centroids do not bar passage, their connectors become shortcuts that no real driver has.
# - Where links have constant times, the equilibrium link flows [need not be unique](variational.py). Two
#   correct solvers may then disagree.
# - Links that take no time can send a careless shortest-path code round in circles.
# - A toll counts only if it has a weight, and TNTP files often leave the weight to their notes.
#   Chicago-Sketch's published flows use `toll_weight = 0.02` and `distance_weight = 0.04`.
#
# Check the units too. TNTP has no fixed ones, and this chapter calls the file's unit of time a minute.
#
# ## Solve, and test the solution
#
# `book.verified` checks a result from its path flows, with code that the solver does not share.


# %%
def solved(case, model="ue"):
    return book.verified(case, bevlib.solve(case, model))


today = solved(city)
flow = today.links["flow"].to_numpy()
lost = flow * (network.times(flow) - network.free_flow_time)  # on each link

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
if not lost.any():
    raise bevlib.InputError(
        f"No link of {city.name!r} is congested, so there is nothing to study."
    )
# The delay as a share of the link's time is comparable between any two files.
slowed = np.divide(
    lost, flow * network.times(flow), out=0 * lost, where=lost > 0
)
book.figure(
    plots.flow_map(
        city,
        today,
        values=100 * slowed,
        label="Share of the link's time that is delay (%)",
    ),
    f"The user equilibrium of “{city.name}”. Widths show the flow.",
    "A map of the whole network, in which the most congested links are darkest.",
    name="map",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
by_loss = np.cumsum(np.sort(lost)[::-1]) / lost.sum()
path_counts = today.paths.groupby(["origin", "destination"]).size()
book.text(
    f"The mean trip takes {today.total_time / trips.volume.sum():.2f} minutes, of which "
    f"{lost.sum() / today.total_time:.0%} is delay. Half of all the delay arises on "
    f"{(np.searchsorted(by_loss, 0.5) + 1) / len(lost):.1%} of the links. The solver "
    f"keeps {path_counts.mean():.2f} paths for each pair on average, and "
    f"{(path_counts == 1).mean():.0%} of the pairs have just one. That average, and not "
    "the number of possible paths, sets the memory of a path-based method."
)

files = sorted(Path(case).glob("*_flow.tntp")) if case else []
published = pd.read_csv(files[0], sep=r"\s+") if files else pd.DataFrame()
our_ends = today.links[["from_node", "to_node"]].to_numpy()
if "Volume" in published and np.array_equal(published.iloc[:, :2], our_ends):
    apart = np.abs(published["Volume"] - flow)[
        network.delay * network.power > 0
    ].max()
    verdict = (
        "So the two agree."
        if apart < 1e-3 * flow.max()
        else "That is a real difference. Check the weights of tolls and distance first."
    )
    book.text(
        "The folder also holds published flows. On the links whose time rises with "
        f"flow, ours differ from them by at most {apart:,.3f} vehicles. {verdict}"
    )
elif files:
    book.text(
        "The folder's published flows are not listed link by link as the "
        "network is, so we do not compare them."
    )

# %% [markdown]
# Verifying tests the arithmetic, and not the model. A real study would now compare the flows with counts, and
# with timed journeys.
#
# ## How small a gap is small enough?
#
# A relative gap of 1% sounds like an error of 1%. It is not. Take [Pigou's two roads](pricing.py), where 20
# drivers choose between a road of $v$ minutes and one of 20. At equilibrium all take the first, for a total
# of 400. Suppose that a solver has left $e$ of them on the second. Each could save $e$ minutes, so the gap is
# $G = e^2$. But the total is $(20 - e)^2 + 20e$, which is short by $20e - e^2$.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
e = np.geomspace(0.002, 4, 50)
relative = e**2 / (400 - 20 * e + e**2)
figure, axes = plt.subplots(figsize=(5.6, 3.2))
axes.loglog(relative, (20 * e - e**2) / 400, label="error in the total time")
axes.loglog(
    relative, e**2 / 2 / 200, "--", label="error in Beckmann's function"
)
axes.set(xlabel="Relative gap", ylabel="Relative error")
axes.legend()
book.figure(
    figure,
    "On Pigou's roads, each further digit of the total time costs two digits of the gap.",
    "Two straight lines on logarithmic axes. That of the total time lies higher, and is half as steep.",
    name="root",
)

# %% [markdown]
# With $e = 1$, the relative gap is 0.26%, yet the flow and the total are both about 5% wrong. A square root
# is the worst that can happen to the flows. [The earlier bound](algorithms.py) of this kind needs every link
# to have a slope, and a city has links with none. So here is one for each link apart. Write $\mathbf t$ for
# the links' costs, including any tolls.
#
# > **Theorem 10.1 (The error in the flows).** Let $\mathbf v$ be a feasible flow with the gap $G$, and
# > $\mathbf v^*$ an equilibrium. If no link's cost falls as its flow grows, then
# >
# > $$ \sum_a (t_a - t^*_a)\,(v_a - v^*_a) \le G. \tag{10.1} $$
# >
# > So if link $a$ has a slope of at least $s > 0$ between its two flows, its flow is wrong by at most
# > $\sqrt{G/s}$.
#
# *Proof.* The sum is
# $\mathbf t \cdot (\mathbf v - \mathbf v^*) - \mathbf t^* \cdot (\mathbf v - \mathbf v^*)$. At the costs
# $\mathbf t$, no feasible flow is cheaper than the all-or-nothing one, so the first term is at most $G$. By
# [the variational inequality](variational.py), what we subtract is at least zero. Last, no term of the sum is
# negative, and that of link $a$ is at least $s\,(v_a - v^*_a)^2$. ∎
#
# Pigou's first road has $s = 1$, and meets the bound exactly. The theorem says least about flat links, whose
# flows can be far out while hardly anyone loses time.
#
# This matters because a project is judged by the *difference* of two totals, which may be a thousandth of
# either. Let us try it. The project adds a little capacity to one link, as retiming its signals might. Unless
# you name a link, we take the one with the most delay among those that some drivers could as well avoid.
# Widening a zone's only exit would reroute nobody, and teach us nothing.


# %%
def widened(case, link, share):
    capacity = case.network.capacity.copy()
    capacity[link] *= 1 + share
    return replace(case, network=case.network.with_capacity(capacity))


avoidable = np.zeros(network.link_count, bool)
shared = today.paths[today.paths.duplicated(["origin", "destination"], False)]
for _, ways in shared.groupby(["origin", "destination"])["links"]:
    ways = [set(way) for way in ways]
    on_only_some = set.union(*ways) - set.intersection(*ways)
    avoidable[[number - 1 for number in on_only_some]] = True

if project_link > network.link_count:
    raise bevlib.InputError(f"project_link is above {network.link_count}.")
worst = project_link - 1 if project_link else np.lexsort((lost, avoidable))[-1]
project = widened(city, worst, added)
after = solved(project)
benefit = today.total_time - after.total_time

# %% [markdown]
# Now appraise it again with Frank–Wolfe, as planners did for decades. At this size, loops in Python are too
# slow. The folded cell finds all the trees with SciPy, and walks all pairs back along them together.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def loader(case):
    """A function from link costs to the all-or-nothing flow."""
    network, trips, size = case.network, case.demand, len(case.network.nodes)
    # A node that bars passage is left from a copy, which no link enters.
    source = np.arange(size) + size * ~network.through
    tail, head, size = source[network.tail], network.head, 2 * size
    origins, row = np.unique(source[trips.origin], return_inverse=True)
    built, ends = np.flatnonzero(~network.unbuilt), tail * size + head

    def all_or_nothing(cost):
        by_cost = built[np.argsort(cost[built])]
        keys, first = np.unique(ends[by_cost], return_index=True)
        links = by_cost[first]  # of parallel links, the cheapest
        graph = csr_array(
            (cost[links] + 1e-12, (tail[links], head[links])), (size, size)
        )
        _, before = dijkstra(graph, indices=origins, return_predecessors=True)
        flow, (tree, node) = np.zeros(len(cost)), np.nonzero(before >= 0)
        last_link = np.full(before.shape, -1)
        last_link[tree, node] = links[
            np.searchsorted(keys, before[tree, node].astype(int) * size + node)
        ]
        tree, node, volume = row, trips.destination, trips.volume
        while len(node):
            link = last_link[tree, node]
            going = link >= 0
            tree, link, volume = tree[going], link[going], volume[going]
            flow += np.bincount(link, volume, len(flow))
            node = tail[link]
        return flow

    return all_or_nothing


# %%
charges = city.toll_weight * network.column("toll")
charges += city.distance_weight * network.column("length")


def frank_wolfe(case):
    """Link flows with their gaps, one iteration after another."""

    def cost(flow):
        return case.network.times(flow) + charges

    def slope(step):
        return cost((1 - step) * flow + step * target) @ (target - flow)

    all_or_nothing = loader(case)
    flow = all_or_nothing(cost(0 * charges))
    while True:
        target = all_or_nothing(cost(flow))
        yield flow, -slope(0)
        if slope(0) < 0:
            step = 1 if slope(1) <= 0 else brentq(slope, 0, 1)
            flow = (1 - step) * flow + step * target


count = min(iterations, 20) if quick else iterations
without, built = (
    list(islice(frank_wolfe(each), count + 1)) for each in (city, project)
)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
rows = []
for (rough, gap), (rough_after, gap_after) in zip(without, built, strict=True):
    times, times_after = (
        network.times(rough),
        project.network.times(rough_after),
    )
    spent = (times + charges) @ rough
    assert (times - network.times(flow)) @ (rough - flow) <= gap + 1e-7 * spent
    rows.append(
        (
            max(
                gap / spent,
                gap_after / ((times_after + charges) @ rough_after),
                0,
            ),
            100 * (times @ rough / today.total_time - 1),
            times @ rough - times_after @ rough_after,
        )
    )
history = pd.DataFrame(
    rows, columns=["Relative gap", "Error in the total (%)", "Benefit (min)"]
)
gaps, estimates = history["Relative gap"], history["Benefit (min)"]
marks = [n for n in (2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000) if n < count]
book.table(
    history.loc[[*marks, count]].rename_axis("Iteration"),
    "Frank–Wolfe's appraisal of the project. The gap is the larger of its two runs'.",
    {
        "Relative gap": ".1e",
        "Error in the total (%)": "+z.3f",
        "Benefit (min)": book.words,
    },
    name="appraisal",
)

figure, (upper, lower) = plt.subplots(
    2, sharex=True, figsize=(6.4, 4.4), height_ratios=[3, 2]
)
upper.plot(estimates, ".-", lw=0.8, ms=4, label="Frank–Wolfe")
upper.axhline(benefit, color=plots.COLORS["ink"], ls="--", label="precise")
reach = max(
    1.3 * (estimates[count // 10 :] - benefit).abs().max(),
    0.1 * abs(benefit),
    1e-6,
)
upper.set(ylabel="Benefit (min)", ylim=(benefit - reach, benefit + reach))
upper.legend(ncols=2)
lower.semilogy(gaps.clip(1e-12))
lower.set(xlabel="Iteration", ylabel="Relative gap")
book.figure(
    figure,
    "The benefit that Frank–Wolfe would report if it were stopped at each "
    "iteration. The first few may lie off the scale.",
    "A jagged line of estimates about a level line, above a curve of the relative gap.",
    name="noise",
)


# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
def street(link):
    return f"{network.nodes[network.tail[link]]}→{network.nodes[network.head[link]]}"


sentences = [
    f"Adding {added:.0%} to the capacity of link {book.words(street(worst))} "
    f"{'saves' if benefit >= 0 else 'costs'} {book.words(abs(benefit))} minutes, "
    f"which is {abs(benefit) / today.total_time:.3%} of the total."
]
for level in (1e-2, 1e-3, 1e-4):
    reached = estimates[gaps <= level]
    if reached.empty:
        sentences.append(
            f"Frank–Wolfe does not reach a gap of {level:g} in {count} iterations."
        )
        break
    sentences.append(
        f"Stopped at a relative gap of {level:g} or less, Frank–Wolfe can be wrong about that by "
        f"{book.words(round((reached - benefit).abs().max(), 3))} minutes."
    )
book.text(" ".join(sentences))

# %% [markdown]
# So choose the gap for the question. Tighten it until the *answer* stops moving, and make the difference that
# you report far larger than its wobble.
# [Boyce, Ralevic-Dekic and Bar-Gera (2004)](../book/bibliography.md#boyce2004) did this for a pair of
# motorway ramps near Philadelphia, and advised a relative gap of 0.0001 or less. A smaller project needs a
# smaller gap. Path-based and bush-based methods make the question moot, since they reach the limit of the
# arithmetic at little extra cost.
#
# ## Who gains, and who loses?
#
# A map of the change in flow is the usual picture of a project. It is also a good test of convergence: a
# change far from the project, with no chain of changes leading to it, is probably noise.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
change = after.links["flow"].to_numpy() - flow
rough_change = built[-1][0] - without[-1][0]
scale = max(
    np.abs(change).max(), 1e-4 * flow.max()
)  # above the solver's rounding
figure, panels = plt.subplots(1, 2, figsize=(6.8, 3.6))
for panel, values, title in zip(
    panels,
    (change, rough_change),
    ("Precise", f"Frank–Wolfe, {count} iterations"),
    strict=True,
):
    plots.flow_map(
        city,
        flow=np.abs(values).clip(0, scale / 4),
        largest_flow=scale / 4,
        values=values.clip(-scale / 4, scale / 4).round(6),
        label="Change in flow",
        title=title,
        legend=False,
        ax=panel,
    )
book.figure(
    figure,
    "The project's effect on link flows. Both scales are cut off at a "
    "quarter of the largest change, to show the small ones.",
    "Two maps on which the links that gain and lose flow have opposite colours.",
    name="change",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
gain = (today.pairs["cheapest"] - after.pairs["cheapest"]).to_numpy()
shares = [
    trips.volume[group].sum() / trips.volume.sum()
    for group in (gain > 0.01, gain < -0.01)
]
book.text(
    f"In {book.ref('change')}, the flow moves by over {book.words(0.02 * scale)} vehicles on "
    f"{(np.abs(change) > 0.02 * scale).mean():.1%} of the links. Frank–Wolfe would report "
    f"{(np.abs(rough_change) > 0.02 * scale).mean():.1%}. At the precise equilibrium, "
    f"{shares[0]:.1%} of the trips gain over 0.01 minutes, and {shares[1]:.1%} lose as much. "
    f"The changes in a trip's cost run from {-gain.max():+z.2f} to {-gain.min():+z.2f} minutes."
)

# %% [markdown]
# A widened road can make losers, because the traffic that it attracts must also use the roads before and
# after it.
#
# ### Select-link analysis
#
# Whose trips use the link? *Select-link analysis* keeps only the paths through it, and loads those alone. It
# shows where the link's traffic comes from and goes, and so who might be asked to pay.


# %%
def select_link(result, link):
    """The paths that use a link, and the link flows that they make."""
    number = link + 1  # Results count links from 1.
    paths = result.paths[[number in each for each in result.paths["links"]]]
    flow = np.zeros(len(result.links))
    for links, amount in zip(paths["links"], paths["flow"], strict=True):
        flow[np.array(links) - 1] += amount
    return paths, flow


users, their_flow = select_link(today, worst)
assert np.isclose(their_flow[worst], flow[worst])

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
book.figure(
    plots.flow_map(
        city,
        flow=their_flow.clip(0, 0.25 * their_flow.max()),
        largest_flow=0.25 * their_flow.max(),
    ),
    f"The trips that use link {street(worst)}, from their origins to their "
    "destinations. Widths are cut off at a quarter of its flow.",
    "A map on which flow gathers from many branches into one link, and spreads out again.",
    name="select",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
using = pd.MultiIndex.from_frame(today.pairs[["origin", "destination"]]).isin(
    list(zip(users["origin"], users["destination"], strict=True))
)
theirs, others = (
    trips.volume[group] @ gain[group] for group in (using, ~using)
)
book.text(
    f"The link serves {using.mean():.1%} of the pairs. The project changes those pairs' "
    f"costs by {-theirs:+z,.1f} minutes in all, and everyone else's by {-others:+z,.1f}. "
    "An appraisal that looked only at the link's own users would miss the second figure."
)

# %% [markdown]
# > **Caution.** Select-link analysis rests on path flows, and those [are not unique](variational.py). Another
# > solver could give the same link flows and another picture. The pairs' costs are unique, so a statement
# > about who gains is safer than one about who uses a link.
#
# ## Summary
#
# - Take an inventory of a network before solving it: centroids, constant links, tolls and units.
# - The gap bounds the error in Beckmann's function. Errors in flows and in the total time can be as large as
#   its square root.
# - A project's benefit is a small difference of large totals. Tighten the gap until that difference settles.
# - A project changes the times of people who never use it, and some may lose.
# - Select-link analysis depends on the path flows that the solver happened to find.
#
# ## Further reading
#
# - [Boyce, Ralevic-Dekic and Bar-Gera (2004)](../book/bibliography.md#boyce2004) study convergence on a real
#   project.
# - [Bar-Gera (2010)](../book/bibliography.md#bargera2010) finds precise link flows together with consistent
#   path flows, for select-link analysis.
# - [Sheffi (1985)](../book/bibliography.md#sheffi1985), Chapter 13, is about where the input data come from.
# - [Ortúzar and Willumsen (2011)](../book/bibliography.md#ortuzar2011), Chapters 10 and 11, treat assignment
#   as it is practised.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 10.1: Will it fit? (by hand)
# A region has 2,000 zones and 40,000 links, and every ordered pair of different zones has trips. A flow takes
# 8 bytes, and a link's number 4. How many megabytes, of a million bytes, does it take to store one flow for
# each link? One for each origin and link? And 1.5 paths for each pair, each with a flow and 50 links?

# %% tags=["answer"]
by_link, by_origin, by_path = None, None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
sizes = [8 * 40_000, 8 * 40_000 * 2000, 1.5 * 2000 * 1999 * (8 + 4 * 50)]
book.check(
    [by_link, by_origin, by_path],
    np.array(sizes) / 1e6,
    hint=[
        "One number a link.",
        "Every zone is an origin.",
        "A path takes 208 bytes.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# They take 0.32, 640 and 1,247 megabytes. Frank–Wolfe ruled while memory was scarce. Paths grow with the
# square of the number of zones, and bushes only in proportion to it.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
by_link, by_origin, by_path = 0.32, 640, 1247.4

# %% [markdown] tags=["exercise"]
# ### Exercise 10.2: From a gap to a guarantee (by hand)
# A city's million trips take 20 minutes on average, and a solver stops at a relative gap of $10^{-4}$. Find
# the average excess cost, in seconds. A bridge has a slope of at least 0.002 minutes for each vehicle. By how
# many vehicles can its flow be wrong? Which relative gap would guarantee 10? Give that as an exponent: −4 for
# $10^{-4}$.

# %% tags=["answer"]
excess_seconds, flow_error, exponent = None, None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
whole_gap = 1e-4 * 20e6
book.check(
    [excess_seconds, flow_error, exponent],
    [
        60 * whole_gap / 1e6,
        np.sqrt(whole_gap / 0.002),
        np.log10(0.002 * 10**2 / 20e6),
    ],
    hint=[
        "Share the gap among the trips.",
        "Use the gap in minutes, not the relative gap.",
        "The error goes as the gap's square root.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The gap is 2,000 minutes, or 0.12 seconds a trip, which no driver would notice. Yet Theorem 10.1 allows the
# bridge's flow to be wrong by 1,000 vehicles. A hundredth of that error needs a ten-thousandth of the gap,
# $10^{-8}$. The bound is cautious, since it lets the whole gap arise on one link.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
excess_seconds, flow_error, exponent = 0.12, 1000, -8

# %% [markdown] tags=["exercise"]
# ### Exercise 10.3: The wrong sign (by hand)
# On Pigou's roads, a project makes the second road take 19.5 minutes instead of 20. What is its true benefit?
# A solver leaves one driver too many on the second road in the run without the project, and is exact in the
# run with it. What benefit does it report?

# %% tags=["answer"]
true_benefit, reported_benefit = None, None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def pigou_total(first, second_time):
    return first**2 + (20 - first) * second_time


book.check(
    [true_benefit, reported_benefit],
    np.array([pigou_total(20, 20), pigou_total(19, 20)])
    - pigou_total(19.5, 19.5),
    hint=[
        "With the project, both roads take 19.5 minutes.",
        "Take e = 1 in the text's example.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# With the project every trip takes 19.5 minutes, so the total falls from 400 to 390, and the benefit is 10.
# The unconverged run has a total of 381, so the solver reports −9. At a relative gap of 0.26%, a good project
# looks like a case of Braess's paradox.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
true_benefit, reported_benefit = 10, -9

# %% [markdown] tags=["exercise"]
# ### Exercise 10.4: A difference that can be trusted (proof)
# Two runs, without and with a project, end with Beckmann's function at $Z_0$ and $Z_1$, and with the gaps
# $G_0$ and $G_1$. Prove that the true fall in $Z$ lies between $Z_0 - Z_1 - G_0$ and $Z_0 - Z_1 + G_1$. Why
# does that not settle the appraisal?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# $Z$ is convex, so each true minimum lies between $Z_k - G_k$ and $Z_k$. The difference is least when the
# first is at its lowest and the second at its highest, and greatest the other way round. But $Z$ is nobody's
# time. In [Braess's paradox](equilibrium.py) the new road lowers $Z$ and raises the total.

# %% [markdown] tags=["exercise"]
# ### Exercise 10.5: Times settle before flows do (proof)
# Let link $a$ have a slope of at most $M$. Prove from (10.1) that its cost is wrong by at most $\sqrt{MG}$.
# Which links have reliable times, and which have reliable flows?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The cost changes by at most $M$ for each vehicle, so $|v_a - v^*_a| \ge |t_a - t^*_a|/M$. The link's term in
# (10.1) is therefore at least $(t_a - t^*_a)^2/M$, and it is at most $G$. Flat links have reliable times and
# unreliable flows. Steep ones, the bottlenecks, have reliable flows and unreliable times.

# %% [markdown] tags=["exercise"]
# ### Exercise 10.6: Growth (coding)
# Write a function for the percentage by which the total time grows when all demands grow by 10%. Try it on
# `city`. What would it be with no congestion, and on a single road whose time is all delay, of power 4?


# %% tags=["answer"]
def growth(case):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# By hand: with 33 and 44 drivers, the trips take 31.5 and 86⅓ minutes.
book.check(
    growth,
    [100 * (33 * 31.5 / 900 - 1), 100 * (44 * (86 + 1 / 3) / 3400 - 1)],
    hint="Use `replace` on the case and on its demand, whose `volume` is an array.",
    inputs=[bevlib.load_case("two-route"), bevlib.load_case("braess")],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def growth(case):
    more = replace(case.demand, volume=1.1 * case.demand.volume)
    later = solved(replace(case, demand=more))
    return 100 * (later.total_time / solved(case).total_time - 1)


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"On “{book.words(city.name)}” it is {growth(city):.1f}%. With no congestion it "
    "would be 10%, and on that single road $1.1^5 - 1$, or 61%. An error in the "
    "forecast of demand can come out of the model magnified, and no gap will cure that."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 10.7: The project, with routes frozen (coding)
# A quick appraisal keeps every link's flow as it is, and changes only the widened link's time. Write a
# function for that benefit, given the flows. Compare it with the true one on `city`. Is it always too high,
# or always too low?


# %% tags=["answer"]
def frozen_benefit(case, flow, link, share):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# Link 0 of both takes 10 + v, so doubling its capacity halves a delay of v.
book.check(
    frozen_benefit,
    [20**2 / 2, 25**2 * (1 - 1 / 1.25)],
    hint="Use `widened`, and each network's `times` at the same flow.",
    inputs=[
        (bevlib.load_case("two-route"), np.array([20.0, 10]), 0, 1),
        (
            bevlib.load_case("braess"),
            np.array([25.0, 15, 10, 15, 25]),
            0,
            0.25,
        ),
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def frozen_benefit(case, flow, link, share):
    wider = widened(case, link, share)
    return flow @ (case.network.times(flow) - wider.network.times(flow))


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"It gives {book.words(frozen_benefit(city, flow, worst, added))} minutes, against "
    f"the true {book.words(benefit)}. It is no bound either way. Rerouting relieves "
    "parallel roads, which adds to the benefit. It also loads the roads at each end, "
    "which takes from it, and [can even reverse it](sensitivity.py)."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 10.8: Against the counts (coding)
# Modellers compare an hourly flow $v$ with a count $c$ by the *GEH statistic*, $\sqrt{2\,(v - c)^2/(v + c)}$,
# and call a link well matched if it is below 5. Write a function for the share of links that are well
# matched, among those where $v + c > 0$. Take the precise flows of `city` as the counts. How soon does
# Frank–Wolfe match 85% of them?


# %% tags=["answer"]
def well_matched(flows, counts):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# The statistics are 0, 3.1, 9.8 and 6.3, and one link is left out.
book.check(
    well_matched,
    [0.5],
    hint="Leave out the links where both are zero, before you divide.",
    inputs=[
        (
            np.array([50.0, 1100, 11_000, 20, 0]),
            np.array([50.0, 1000, 10_000, 0, 0]),
        )
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def well_matched(flows, counts):
    v, c = flows[flows + counts > 0], counts[flows + counts > 0]
    return np.mean(2 * (v - c) ** 2 / (v + c) < 5**2)


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
passing = [
    n
    for n, (rough, _) in enumerate(without)
    if well_matched(rough, flow) >= 0.85
]
found = (
    f"It first does at iteration {passing[0]}, where it puts the project's benefit at "
    f"{book.words(estimates[passing[0]])} minutes, against the true {book.words(benefit)}."
    if passing
    else f"It does not within {count} iterations."
)
book.text(
    f"{found} Matching counts and being converged are separate tests, and a study needs both."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 10.9: A real city (open)
# Run the lab on Anaheim and on Chicago-Sketch, the second with and without its two weights. Write a page for
# a city engineer: whether you reproduce the published flows, which link you would widen, what that saves, and
# how sure you are.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# A good report states the units and the weights, and the largest difference from the published flows. It
# gives the benefit with the gap at which it was found, and shows that a tighter gap leaves it unchanged. It
# names the losers as well as the winners. And it ranks its doubts: once the solver is precise, the demand
# matrix and [induced trips](elastic_demand.py) matter far more than the gap.

# %% [markdown] tags=["signpost"]
# #### End of the chapter
