# ---
# jupyter:
#   bevlib:
#     seconds: 35
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Recovering the paper's inputs
#
# **A paper prints its results but not all of its inputs. How much can the results tell us about them?**
#
# To rerun the experiments of {cite:t}`xin2022` we need the demand, the link lengths, the price of a lane and
# the capacity that it adds. The paper gives none of the four. It does print five columns of link flows to two
# decimals, and several totals to three. That is a lot of evidence, and this chapter is a worked *inverse
# problem*: from outputs back to inputs.
#
# The method is to go from what needs the fewest assumptions to what needs the most, and to test each step on
# numbers that it did not use. We keep three things apart throughout: what is **calculated**, what is
# **inferred** as the likeliest explanation, and what is simply **assumed**. We have only the printed text, so
# nothing here is a statement about the authors' code.
#
# You need the [user equilibrium](equilibrium.py), [the band](brue.py) and a little linear programming.

# %% tags=["parameters"]
seed = 0
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
from dataclasses import replace
from itertools import permutations, product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import bevlib
from bevlib import book, paper, plots
from bevlib.planning import fixed_flow_plan
from bevlib.problem import Problem
from bevlib.routing import paths_within
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## The evidence
#
# The paper's Figure 2 is the Sioux Falls network of {cite:t}`leblanc1975`, with five chargers. Its Table 1
# gives each link's free-flow time and capacity. Tables 2 and 3 give the flows: the PRUE, and the worst and
# best cases at two values of $\alpha$. Table 4 gives six lane plans with their worst-case totals.

# %%
links, flows, plans = paper.table1().set_index("link"), paper.flows(), paper.table4()
alpha_of = {column: 0.0 if column == "prue" else float(column.split()[1]) for column in flows}
findings = {}  # each claim of this chapter, and whether the calculation bears it out

# %% tags=["hide-input"]
book.figure(
    plots.flow_map("sioux-falls"),
    "Figure 2, redrawn: the Sioux Falls network, with the paper's five chargers.",
    "A street grid of 24 numbered nodes joined by two-way roads, with chargers at 5, 11, 12, 15 and 16.",
    save="figure2",
)
headings = ["Link", "From", "To", "To, as printed", "Free-flow time (min)", "Capacity (1,000 veh/h)"]
book.table(
    links.reset_index().set_axis(headings, axis=1),
    "Table 1, as published. “To” is the end in Sioux Falls, and “as printed” the end in Tables 2 and 3.",
    ".2f",
    save="table1",
)
moved = links[links["to_node"] != links["to_node_as_printed"]]
book.glue(
    moved_count=len(moved),
    moved_links=list(moved.index),
    true_ends=sorted(set(moved["to_node"])),
    printed_ends=sorted(set(moved["to_node_as_printed"])),
)

# %% [markdown]
# ## Which network?
#
# One oddity is there before any calculation. Tables 2 and 3 label each link by its ends, and
# {{ moved_count }} links that end at nodes {{ true_ends }} in Sioux Falls are printed as ending at nodes
# {{ printed_ends }}. Is that a misprint in the labels, or the network that was solved?
#
# Conservation of flow can tell, and it needs no model of route choice. At any node, outflow minus inflow
# equals the trips that start there minus those that end there. The demand is the same in all five columns, so
# on the right network each node's balance must be too.


# %%
def balances(ends):
    return flows.groupby(links["from_node"]).sum().sub(flows.groupby(links[ends]).sum(), fill_value=0)


as_printed, as_drawn = balances("to_node_as_printed"), balances("to_node")
assert np.allclose(as_printed, paper.node_balances())

net_outflow = 50 * (as_printed["prue"] / 50).round()
misfit = as_printed.sub(net_outflow, axis=0).abs().max(axis=None)
varying = as_drawn.index[as_drawn.max(axis=1) - as_drawn.min(axis=1) > 0.05]
findings["The flows balance on the printed link ends, and not on Sioux Falls"] = misfit < 0.05 < len(varying)

# %% tags=["hide-input"]
shown = net_outflow.index[net_outflow != 0].union(varying)
both = {"as printed": as_printed.loc[shown], "Sioux Falls": as_drawn.loc[varying]}
book.table(
    pd.concat(both, names=["Link ends", "Node"])
    .rename(columns=str.capitalize)
    .rename(columns={"Prue": "PRUE"}),
    "Outflow minus inflow in each published column. With the printed ends, the nodes not listed balance at "
    "zero. With the Sioux Falls ends, only the nodes that differ are listed.",
    "z.2f",
)
cut_off = sorted(set(links["from_node"]) - set(links["to_node_as_printed"]))
book.glue(misfit=f"{misfit:.2f}", varying=list(varying), cut_off=cut_off)

# %% [markdown]
# With the printed ends, every balance is within {{ misfit }} of the same multiple of 50 in all five columns.
# With the Sioux Falls ends, the balances at nodes {{ varying }} change from column to column, which no fixed
# demand can produce. So these flows belong to the network as printed. In it, nodes {{ cut_off }} have
# no way in, which accounts for many of the zeros in Table 2.
#
# A likely cause, and this is inference, is that a link label such as `18.20` was at some point read as the
# number 18.2. From here on we use the printed network, which `bevlib` bundles as the case `paper`.

# %%
case = bevlib.load_case("paper")
network = case.network
assert [network.nodes[node] for node in network.head] == links["to_node_as_printed"].tolist()
assert np.array_equal([network.free_flow_time, network.capacity], links[["free_flow_time", "capacity"]].T)

# %% tags=["hide-input"]
book.figure(
    plots.flow_map(case, flow=flows["prue"].to_numpy()),
    "The network as printed, with the published PRUE flows. The long links are the ones whose ends moved.",
    "The same grid, with several long links that cut across it to nodes 1 and 2.",
)

# %% [markdown]
# ## Which congestion curve?
#
# The text gives the BPR power as 3. It also says that at $\alpha = 0.20$ the worst total exceeds the best by
# {{ spread }} minutes. Table 3 has both flows, so we can compute that difference for any power, still knowing
# nothing about the demand.


# %%
def total_time(flow, power):  # (1) and (11), with no charging
    return (
        flow * links["free_flow_time"] * (1 + paper.quoted("b") * (flow / links["capacity"]) ** power)
    ).sum()


powers = pd.DataFrame({"Power": [1.0, 1.9, 2.0, 2.1, 3.0, 4.0]})
powers["PRUE total"] = [total_time(flows["prue"], power) for power in powers["Power"]]
powers["Worst − best"] = [
    total_time(flows["worst 0.20"], power) - total_time(flows["best 0.20"], power)
    for power in powers["Power"]
]
closest = powers.loc[(powers["Worst − best"] - paper.quoted("spread_at_0.20")).abs().idxmin()]
assert np.isclose(closest["PRUE total"], paper.total_time(case, flows["prue"]))

# %% tags=["hide-input"]
formats = {"Power": "g", "PRUE total": ",.0f", "Worst − best": ",.0f"}
book.table(powers, "Totals of the published flows, in minutes, under each power.", formats)
book.glue(
    spread=paper.quoted("spread_at_0.20"),
    power=closest["Power"],
    our_spread=closest["Worst − best"],
    stated_ratio=f"{total_time(flows['prue'], paper.quoted('power')) / closest['PRUE total']:.0f}",
)

# %% [markdown]
# Power {{ power }} gives {{ our_spread }}, as near as flows rounded to 0.01 allow. The stated power makes the
# totals {{ stated_ratio }} times too large. One matching number could be luck, so we will test the power
# again on something quite different, once we know where the trips go.
#
# ## Where do trips start and end?
#
# In a PRUE everyone is on a quickest route, and the published flows fix every link's time. So we can list the
# quickest routes between any candidate nodes, and ask a linear program for route flows that add up to the
# published link flows $\tilde v_a$:
#
# \begin{gather*}
# \min_{q, f, e \ge 0} \; \sum_a e_a \quad \text{with} \quad \sum_{p \in P_w} f^w_p = q_w, \\
# \Bigl| \sum_{w, p} \delta^w_{ap} f^w_p - \tilde v_a \Bigr| \le 0.005 + e_a .
# \end{gather*}
#
# The demand $q$ is now a variable, and the 0.005 allows for rounding. The model below can fit several columns
# with one demand, each column with its own routes. `paper.routes_in_band` lists the routes on loaded links
# that are within the band, plus a tenth of a minute for rounding.


# %%
def demand_model(routes, nodes):
    """`routes` maps each column of the published flows to the table of routes that it may use."""
    model = pyo.ConcreteModel()
    model.pairs = pyo.Set(initialize=list(permutations(nodes, 2)))
    model.demand = pyo.Var(model.pairs, bounds=(0, None))

    @model.Block(list(routes))
    def fits(block, column):
        table = list(routes[column].itertuples())
        block.flow = pyo.Var(range(len(table)), bounds=(0, None))
        block.error = pyo.Var(links.index, bounds=(0, None))

        @block.Constraint(model.pairs)
        def demand_is_served(block, *pair):  # (4)
            chosen = [route.Index for route in table if (route.origin, route.destination) == pair]
            return sum(block.flow[index] for index in chosen) == model.demand[pair]

        @block.Constraint(links.index, [-1, 1])
        def matches_the_table(block, link, side):  # (5)
            carried = sum(block.flow[route.Index] for route in table if link in route.links)
            return side * (carried - flows.at[link, column]) <= 0.005 + block.error[link]

    model.misfit = pyo.Objective(expr=sum(sum(model.fits[column].error.values()) for column in routes))
    return model


def least(model):
    return solve_model(model, "linear", solver, gap=1e-6).objective


def prue_misfit(nodes):
    return least(demand_model({"prue": paper.routes_in_band(case, flows["prue"], 0, nodes)}, nodes))


# %% [markdown]
# If every node may send trips the problem is trivial, since each link can be its own pair. We want the fewest
# nodes that explain the flows. Those with a non-zero balance must be among them. Let us try these alone, and
# then with each other node in turn.

# %%
certain = net_outflow.index[net_outflow != 0].tolist()
others = [node for node in net_outflow.index if node not in certain][: 4 if quick else None]
with_one_more = pd.Series({node: prue_misfit([*certain, node]) for node in others}).sort_values()
terminals = sorted([*certain, int(with_one_more.index[0])])

# %% tags=["remove-input"]
book.glue(
    certain=certain,
    certain_misfit=f"{prue_misfit(certain):.0f}",
    extra=with_one_more.index[0],
    extra_misfit=f"{with_one_more.iloc[0]:z.2f}",
    next_misfit=f"{with_one_more.iloc[1]:.0f}",
    others_tried=len(others) - 1,
    terminals=terminals,
)

# %% [markdown]
# Nodes {{ certain }} leave a misfit of {{ certain_misfit }} vehicles. Adding node {{ extra }} brings it to
# {{ extra_misfit }}, while the best of the other {{ others_tried }} that we tried leaves {{ next_misfit }}.
# That node hid from the balances because as many trips end there as start. We take nodes {{ terminals }} as
# the places where trips start and end.
#
# Now for the second test of the power. At the right power, every loaded link lies on a quickest route from
# one of these nodes. At a wrong one, some loaded link is a detour from all of them. (We chose one of the
# nodes with the power in hand, but one node is little freedom with which to explain dozens of links.)


# %%
def longest_detour(power):
    """The most minutes that any loaded link wastes, for the origin that suits it best."""
    time = case.with_links(power=power).network.times(flows["prue"].to_numpy())
    reach = np.full((len(terminals), len(network.nodes)), 1e12)
    reach[range(len(terminals)), [network.position[node] for node in terminals]] = 0
    for _ in network.nodes:  # Bellman-Ford
        np.minimum.at(reach.T, network.head, (reach[:, network.tail] + time).T)
    wasted = reach[:, network.tail] + time - reach[:, network.head]
    return wasted.min(axis=0)[flows["prue"] > 0].max()


scan = np.arange(100, 401, 2) / 100
detours = np.array([longest_detour(power) for power in scan])
quickest_routes = paper.routes_in_band(case, flows["prue"], 0, terminals)
findings["The BPR power was 2"] = scan[detours.argmin()] == closest["Power"] == 2

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(6, 3.2))
ax.semilogy(scan, detours, color=plots.COLORS["flow"])
ax.axvline(paper.quoted("power"), color=plots.COLORS["published"], ls="--", label="Power in the text")
ax.set(xlabel="BPR power", ylabel="Longest detour (min)")
ax.legend(loc="lower right")
book.figure(
    figure,
    "The published PRUE flows are an equilibrium at one power only.",
    "A curve on a logarithmic scale that plunges by several orders of magnitude at power 2.",
)
book.glue(
    tie_power=scan[detours.argmin()],
    stop_minutes=paper.quoted("setup_time"),
    tie_count=len(quickest_routes),
    tie=f"{quickest_routes['excess'].max():.3f}",
)

# %% [markdown]
# The two tests agree on {{ tie_power }}. At that power, {{ tie_count }} routes tie for their pairs' quickest
# time to within {{ tie }} minutes, on trips that take up to many hours. These ties and the totals above both
# use link times alone. A stop takes {{ stop_minutes }} minutes just to set up, so charging on some routes and
# not on others would have spoilt the ties. Charging on all of them alike would have left the ties alone, but
# would show in the total, which we test below.
#
# ## How far is the demand identified?
#
# A misfit of zero shows that *a* demand exists. To see how many do, require a perfect fit, and then push each
# pair's demand as low and as high as it will go.

# %%
model = demand_model({"prue": quickest_routes}, terminals)
model.fits["prue"].error.fix(0)
ranges = {}
for pair in list(model.pairs)[:: 3 if quick else 1]:
    model.misfit.expr = model.demand[pair]
    lowest = least(model)
    model.misfit.expr = -model.demand[pair]
    ranges[pair] = lowest, -least(model)
ranges = pd.DataFrame(ranges, index=["low", "high"]).T

demands = {"Recovered": paper.recovered_demand(), "Alternative": paper.alternative_demand()}
volumes = {name: table.set_index(["origin", "destination"])["demand"] for name, table in demands.items()}

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(6.2, 1.4 + 0.19 * len(ranges)))
labels = [f"{origin} → {destination}" for origin, destination in ranges.index]
ax.barh(labels, ranges["high"] - ranges["low"], left=ranges["low"], color=plots.COLORS["band"], label="Fits")
for (name, volume), marker, colour in zip(volumes.items(), "ox", ("flow", "worst"), strict=True):
    ax.plot(
        volume.reindex(ranges.index, fill_value=0), labels, marker, color=plots.COLORS[colour], label=name
    )
ax.set(xlabel="Demand (veh)", ylim=(len(ranges) - 0.4, -0.6), xlim=(-12, None))
ax.tick_params(axis="y", labelsize="small")
ax.legend(loc="center right")
book.figure(
    figure,
    "The range of each pair's demand among all the matrices that fit the published PRUE, and two that do.",
    "A horizontal bar for each pair. Most bars are wide and start at zero.",
)
book.glue(
    range_count=len(ranges),
    pinned=int((ranges["high"] - ranges["low"] < 0.1).sum()),
    needed=int((ranges["low"] > 0.1).sum()),
)

# %% [markdown]
# Given these nodes, and of the {{ range_count }} pairs shown, the flows pin down {{ pinned }}, and prove a
# positive demand for only {{ needed }}. This is the usual state of affairs. A link count cannot tell one trip
# from A to C from two trips that meet at B.
#
# The worst-case columns know more. A worst case pushes routes to the very edge of the band, and the band is
# $\alpha$ times *that pair's* PRUE time. A route whose excess is within 0.01 minutes of that product is a
# fingerprint of its pair.

# %%
edges = []
for column in ("worst 0.05", "worst 0.20"):
    routes = paper.routes_in_band(case, flows[column], alpha_of[column], terminals)
    routes = routes.assign(alpha=alpha_of[column], band=alpha_of[column] * routes["prue_time"])
    edges.append(routes[(routes["excess"] - routes["band"]).abs() < 0.01])
edges = pd.concat(edges).groupby(["origin", "destination", "alpha"])[["excess", "band"]].first()
marked = sorted({(origin, destination) for origin, destination, _ in edges.index})

# %% tags=["hide-input"]
edge_table = edges.reset_index().set_axis(["From", "To", "α", "Excess (min)", "α × PRUE time (min)"], axis=1)
book.table(edge_table, "Routes at the edge of their pair's band, in the published worst cases.", ".3f")
unexplained = [f"{origin} → {end}" for origin, end in marked if (origin, end) not in volumes["Recovered"]]
book.glue(
    marked=len(marked),
    marked_recovered=sum(pair in volumes["Recovered"] for pair in marked),
    marked_alternative=sum(pair in volumes["Alternative"] for pair in marked),
    unexplained=unexplained or "none",
    recovered_pairs=len(volumes["Recovered"]),
    alternative_pairs=len(volumes["Alternative"]),
)

# %% [markdown]
# That marks {{ marked }} pairs, and it also confirms how the band was defined. The balances suggest a demand
# in multiples of 50. The *recovered* demand, which the case `paper` uses, is one such matrix. It has
# {{ recovered_pairs }} pairs and includes {{ marked_recovered }} of the marked ones. It leaves out
# {{ unexplained }}; among so many routes, a match can be chance. The *alternative* has
# {{ alternative_pairs }} pairs and includes {{ marked_alternative }}.
#
# Can the other four columns choose between matrices? We fit all five at once, with each given demand, and
# with the best matrix in multiples of 50 that has the recovered demand's marked pairs. We do so twice: with
# the worst cases held to their bands, and with a band so wide that it hardly matters.


# %%
def column_misfits(routes, volume=None):
    model = demand_model(routes, terminals)
    model.fits["prue"].error.fix(0)
    if volume is None:
        needs = {pair: (int(pair in marked and pair in volumes["Recovered"]), None) for pair in model.pairs}
        model.fifties = pyo.Var(model.pairs, domain=pyo.Integers, bounds=needs)
        model.is_round = pyo.Constraint(
            model.pairs, rule=lambda model, *pair: model.demand[pair] == 50 * model.fifties[pair]
        )
    else:
        for pair in model.pairs:
            model.demand[pair].fix(volume.get(pair, 0))
    least(model)
    return {
        column: sum(error.value for error in model.fits[column].error.values()) for column in list(flows)[1:]
    }


in_band = {column: paper.routes_in_band(case, flows[column], alpha_of[column], terminals) for column in flows}
widened = in_band | {
    column: paper.routes_in_band(case, flows[column], 0.5, terminals)
    for column in ("worst 0.05", "worst 0.20")
}
fits = pd.DataFrame(
    {
        (rule, name): column_misfits(routes, volume)
        for rule, routes in (("as stated", in_band), ("α = 0.5", widened))
        for name, volume in (volumes | {"Best in fifties": None}).items()
    }
).T.rename_axis(["Worst cases' band", "Demand"])
findings["Both published best cases are BRUE flows of the recovered demand, to rounding"] = (
    fits.loc[("as stated", "Recovered"), ["best 0.05", "best 0.20"]].max() < 0.01
)

# %% tags=["hide-input"]
book.table(
    fits.rename(columns=str.capitalize), "Vehicles of link flow that each demand cannot explain.", "z,.1f"
)
summed = fits.sum(axis=1)
findings["The recovered demand fits all five columns if the worst cases may leave their bands"] = (
    summed["α = 0.5", "Recovered"] < 0.01
)
findings["Fitting the other four columns singles out the recovered demand"] = any(
    summed[rule, "Recovered"] < summed[rule].drop("Recovered").min() - 0.01
    for rule in ("as stated", "α = 0.5")
)

# %% [markdown]
# The best-case columns fit perfectly, inside their bands. With the band set aside the worst-case columns fit
# too, so they carry the same trips, but they fit every one of these matrices. With the band enforced they fit
# none, for a reason that we come to below, and the recovered demand is not the least bad. So the fingerprints
# are the only ground for preferring it. It is **a** demand that reproduces the tables, not **the** demand.
#
# ## The test: solve forwards
#
# Everything so far took the published flows as given. Now we forget them, and solve for the equilibrium from
# the recovered inputs.

# %%
cases = {name: paper.with_demand(case, table) for name, table in demands.items()}
prue = {name: book.solve(varied, "ue") for name, varied in cases.items()}


def largest_error(result):
    return np.abs(result.links["flow"].to_numpy() - flows["prue"].to_numpy()).max()


ours, last_published = prue["Recovered"], plans["worst_total_time"].iloc[-1]
findings["Two different demands reproduce the published PRUE"] = (
    max(map(largest_error, prue.values())) < 0.006
)
ties_leave_no_room = quickest_routes["excess"].max() < paper.quoted("setup_time")
findings["The published ties and totals hold with no charging time"] = (
    ties_leave_no_room and not ours.paths["charging_time"].any() and abs(ours.total_time - last_published) < 1
)
findings["Table 4's last worst case is the PRUE total with nothing built"] = (
    abs(ours.total_time - last_published) < 5e-4
)

# %% tags=["remove-input"]
book.glue(
    error=f"{largest_error(ours):.4f}",
    alternative_error=f"{largest_error(prue['Alternative']):.4f}",
    prue_total=f"{ours.total_time:,.3f}",
    last_published=f"{last_published:,.3f}",
    last_budget=plans["budget"].iloc[-1],
)

# %% [markdown]
# Every link matches to {{ error }}, which is the rounding of the table, and to {{ alternative_error }} with
# the alternative demand. The total is {{ prue_total }} minutes, with no charging in it.
#
# That number is in the paper, in an unexpected place. Table 4 gives {{ last_published }} as the *worst case*
# after spending a budget of {{ last_budget }}. We fitted nothing to it, so agreement in every printed digit
# is strong evidence for our inputs. It also suggests that this entry is not the worst case of that plan, but
# the equilibrium of the network with nothing built.
#
# ## The price of a lane
#
# A sensible plan nearly exhausts its budget. For each simple pricing rule, we scale the prices until one
# of the published plans hits its budget, and see how much of their budgets the others then use.

# %%
built = plans[plans["budget"] > 0]
lanes = np.array([case.added_lanes(plan) for plan in built["plan"]])
rules = {
    "Free-flow time": links["free_flow_time"],
    "Capacity": links["capacity"],
    "A flat price": np.ones(len(links)),
}
pricing = {}
for name, basis in rules.items():
    factor = (built["budget"] / (lanes @ basis)).min()
    pricing[name] = [factor, *(factor * lanes @ basis)]
pricing = pd.DataFrame(pricing, index=["Factor", *(f"Budget {budget}" for budget in built["budget"])]).T
least_used = (pricing.iloc[:, 1:] / built["budget"].to_numpy()).min(axis=1)
findings["A lane price of twice the free-flow time fits every published plan"] = (
    least_used.idxmax() == "Free-flow time" and np.isclose(pricing.at["Free-flow time", "Factor"], 2)
)

# %% tags=["hide-input"]
book.table(pricing.rename_axis("Price follows"), "What the published plans cost under three rules.", ".2f")
book.glue(
    factor=pricing.at["Free-flow time", "Factor"],
    least_used=f"{least_used['Free-flow time']:.0%}",
    flat_used=f"{least_used['A flat price']:.0%}",
)

# %% [markdown]
# With a price of {{ factor }} times the free-flow time, a round number, every plan uses at least
# {{ least_used }} of its budget, where a flat price leaves one plan at {{ flat_used }}. Five inequalities
# cannot fix the prices of all the links, so this is a rule that fits, and perhaps not the only one.
#
# The capacity of a lane leaves no trace that we can read, and we **assume**
# {{ lane_capacity }}, in the unit of Table 1. We also assume 1 km for each free-flow minute, so that nobody
# needs to charge.
#
# ## What the recovered case says about the results
#
# ### The published worst cases leave the band
#
# If a link carries flow, some route over it must be within its band, and be loaded along its whole length.
# This test needs no demand, only the
# nodes where trips start and end.

# %%
stray = {
    column: paper.links_outside_band(case, flows[column], alpha_of[column], terminals) for column in flows
}
findings["The published worst cases, and no other column, load links outside the band"] = all(
    table.empty != column.startswith("worst") for column, table in stray.items()
)

# %% tags=["hide-input"]
strays = pd.concat([table.assign(link=column.capitalize()) for column, table in stray.items() if len(table)])
book.table(
    strays.set_axis(["Column", "From", "To", "Published flow"], axis=1),
    "Loaded links that no route within the band can account for.",
    ".2f",
)
book.glue(lane_capacity=network.lane_capacity[0])

# %% [markdown]
# So under no demand between these nodes are the two worst-case columns BRUE flows.
#
# ### They are also not the worst
#
# The paper claims only local optima, and to show that one is not the maximum, one higher point is enough. We
# run a short [search](search.py) under both demands, at each $\alpha$ for which the paper gives a number.
# Each flow that it returns passes `verify`.

# %%
published = {
    (column.split()[0], alpha_of[column]): paper.total_time(case, flows[column]) for column in list(flows)[1:]
}
published["worst", paper.quoted("table4_alpha")] = plans["worst_total_time"][0]
alphas = sorted({0.01, *(alpha for _, alpha in published)})
efforts = {"best": 0, "worst": 0.005} if quick else {"best": 0.01, "worst": 0.1}
found = {}
for (model, effort), (name, varied) in product(efforts.items(), cases.items()):
    result = None
    for alpha in alphas:  # a flow that fits one band is a start for the next
        settings = {"alpha": alpha, "start": result, "effort": effort, "seed": seed, "bound_effort": 0}
        result = found[model, alpha, name] = book.solve(varied, model, **settings)

# %% [markdown]
# A claim against a published result deserves a second check. This network is small enough to list every
# simple path of every pair, so we also test each used path against that list.

# %%
trips = Problem.of(case)
every_path, complete = paths_within(trips, network.free_flow_time, np.inf, most=100_000)
assert complete.all()

for model, alpha in product(efforts, alphas):
    result = found[model, alpha, "Recovered"]
    time = network.times(result.links["flow"].to_numpy())
    quickest = pd.Series(every_path.costs(time)).groupby(every_path.trip).min()
    limits = result.pairs.assign(limit=quickest + alpha * ours.pairs["cheapest"])
    for path in result.paths.merge(limits, on=["origin", "destination"]).itertuples():
        assert time[np.subtract(path.links, 1)].sum() <= path.limit + 1e-5  # (2) and (3)

# %% tags=["hide-input"]
extremes = pd.Series({key: result.total_time for key, result in found.items()}).unstack()[list(cases)]
extremes.insert(0, "Published", pd.Series(published))
beyond = extremes.loc["worst", list(cases)].div(extremes.loc["worst", "Published"], axis=0).dropna() - 1
findings["Under both demands, BRUE flows exist that are worse than the published worst cases"] = (
    beyond.min(axis=None) > 0
)
book.table(
    extremes.rename(str.capitalize, level=0).rename_axis(["Case", "α"]),
    "Total minutes. The published value at α = 0.10 is from Table 4, and the others are the totals of the "
    "published flows. Ours are the most extreme that a short search found.",
    {"α": ".2f"} | dict.fromkeys(extremes, ",.0f"),
)
book.glue(
    path_count=len(every_path),
    charging_paths=int((every_path.charging_time > 0).sum()),
    beyond_low=f"{beyond.min(axis=None):+.1%}",
    beyond_high=f"{beyond.max(axis=None):+.1%}",
    narrow_spread=np.ptp(extremes["Recovered"].xs(0.01, level=1)),
    narrow_published=f"{paper.quoted('spread_at_0.01'):g}",
    optimum=f"{book.solve(case, 'so').total_time:,.1f}",
    demand_effect=f"{(extremes['Alternative'] / extremes['Recovered'] - 1).abs().max():.1%}",
)

# %% [markdown]
# The flows for the recovered demand hold against all {{ path_count }} paths, of which {{ charging_paths }}
# would need a charge. Our worst cases differ from the published ones by {{ beyond_low }} to
# {{ beyond_high }}. At $\alpha = 0.01$ we find {{ narrow_spread }} minutes between best and worst, where the
# text has {{ narrow_published }}. The best cases have little room to differ, since none can be below the
# system optimum, {{ optimum }}.
#
# The two demands share a PRUE but not a BRUE set, because each pair has its own band. Swapping them moves
# these totals by up to {{ demand_effect }}, part of which is the luck of a short search. Read our worst cases
# with that much doubt about their level.
#
# Both findings would follow from a local optimum over a path set that stopped growing too soon: too few
# detours to reach the worst case, and too few quick routes to enforce the band. That is inference, but the
# [active set chapter](active_set.py) shows both things happening.
#
# ### The published plans miss the bottleneck
#
# As a yardstick, freeze the PRUE flows, work out what each lane would save, and fill the budget as a
# knapsack.

# %%
link_minutes = ours.links["flow"] * ours.links["time"]
bottlenecks = ours.links.loc[link_minutes.nlargest(2).index]
knapsack = {budget: fixed_flow_plan(case, budget) for budget in built["budget"]}


def prue_total(plan, case=case):
    return book.solve(case, "ue", plan=plan).total_time


compared = pd.DataFrame(
    {
        "Published plan": [prue_total(plan) for plan in built["plan"]],
        "Knapsack plan": [prue_total(plan) for plan in knapsack.values()],
        "Knapsack plan, alternative demand": [
            prue_total(plan, cases["Alternative"]) for plan in knapsack.values()
        ],
    },
    index=pd.Index(knapsack, name="Budget"),
)
findings["No published plan widens the two costliest links"] = not lanes[:, bottlenecks.index].any()
findings["A knapsack has a lower PRUE total at every budget"] = (
    compared["Knapsack plan"] < compared["Published plan"]
).all()

# %% tags=["hide-input"]
book.table(
    compared, "The PRUE total in minutes once each plan is built, with our assumed lane capacity.", ",.0f"
)
link_name = links["from_node"].astype(str) + "–" + links["to_node_as_printed"].astype(str)


def describe(plan):
    return [f"{link_name[link]} (+{count})" for link, count in plan.lanes.items()]


book.glue(
    bottlenecks=link_name[bottlenecks["link"]].tolist(),
    bottleneck_share=f"{link_minutes.nlargest(2).sum() / link_minutes.sum():.0%}",
    bottleneck_lanes=lanes[:, bottlenecks.index].sum(),
)

# %% [markdown]
# Links {{ bottlenecks }} hold {{ bottleneck_share }} of all the time, and the published plans add
# {{ bottleneck_lanes }} lanes to them. The knapsack is only a yardstick, since it cannot see drivers moving
# to a widened road. For the smallest budget we therefore add a plan that puts all it can on the costliest
# link. And since the capacity of a lane is our assumption, we vary it.

# %%
smallest = built.iloc[0]
focused = bevlib.Plan({link_name.eq("1–3").idxmax(): 3, link_name.eq("6–5").idxmax(): 1})
assert case.plan_cost(focused) <= smallest["budget"]

by_capacity = {}
for capacity in (0.1, 0.5, network.lane_capacity[0], 4.0):
    varied = case.with_links(lane_capacity=capacity)
    by_capacity[capacity] = {
        "Published plan": prue_total(smallest["plan"], varied),
        "Knapsack plan": prue_total(fixed_flow_plan(varied, smallest["budget"]), varied),
        "Focused plan": prue_total(focused, varied),
    }
by_capacity = pd.DataFrame(by_capacity).T.rename_axis("Capacity of a lane")
findings["At the smallest budget, the knapsack does better at every lane capacity tried"] = (
    by_capacity["Knapsack plan"] < by_capacity["Published plan"]
).all()

# %% tags=["hide-input"]
book.table(
    by_capacity,
    f"The PRUE total in minutes with a budget of {smallest['budget']:g}.",
    {"Capacity of a lane": ".1f"} | dict.fromkeys(by_capacity, ",.0f"),
)
lead = 1 - by_capacity["Knapsack plan"] / by_capacity["Published plan"]
book.glue(
    first_knapsack=describe(knapsack[smallest["budget"]]),
    focused=describe(focused),
    least_lead=f"{lead.min():.0%}",
    most_lead=f"{lead.max():.0%}",
)

# %% [markdown]
# With our lane capacity the knapsack builds {{ first_knapsack }}, and the focused plan is {{ focused }}. The
# knapsack's total is from {{ least_lead }} to {{ most_lead }} below the published plan's. So the size of the
# difference rests on our assumption, but over this range its direction does not. [The results
# chapter](results.py) compares plans on their worst cases.
#
# ## The parameters as written
#
# What if we had taken the text at its word? We change one thing at a time, and then all together, keeping the
# recovered demand. The text gives two starting charges, and the case `paper` uses the larger.

# %%
true_head = np.array([network.position[node] for node in links["to_node"]], dtype=np.int32)
on_sioux_falls = replace(case, network=replace(network, head=true_head))
low_charge = paper.quoted("initial_charge_share") * paper.quoted("battery")
variants = {
    "As recovered": case,
    "Sioux Falls link ends": on_sioux_falls,
    "The stated power": case.with_links(power=paper.quoted("power")),
    f"A {low_charge:g} kWh start": case.with_vehicles(initial_charge=low_charge),
    "All three": on_sioux_falls.with_links(power=paper.quoted("power")).with_vehicles(
        initial_charge=low_charge
    ),
}
written = {name: book.solve(variant, "ue") for name, variant in variants.items()}

# %% tags=["hide-input"]
columns = {
    "PRUE total (min)": [result.total_time for result in written.values()],
    "Largest miss on a link (veh)": [largest_error(result) for result in written.values()],
    "Vehicles that charge": [result.by_vehicle["demand_charging"].sum() for result in written.values()],
}
book.table(
    pd.DataFrame(columns, index=pd.Index(written, name="Inputs")),
    "The equilibrium under each reading, and its largest difference from the published PRUE flows.",
    dict(zip(columns, (",.0f", ".2f", ".0f"), strict=True)),
)

# %% [markdown]
# The link ends and the power each matter far beyond rounding. What the starting charge does depends on the
# link lengths, which are our assumption. The case `sioux-falls` follows the text instead of the tables, and
# [there the batteries do bind](batteries.py).
#
# ## The ledger
#
# Each verdict below was computed by a cell above.

# %% tags=["hide-input"]
verdicts = {"Claim": list(findings), "Holds?": ["yes" if holds else "no" for holds in findings.values()]}
book.table(pd.DataFrame(verdicts), "The claims that we tested against the published numbers.")

# %% [markdown]
# **Inferred:** the particular demand matrix, the lane prices, and the causes of the moved links and of the
# published worst cases. **Assumed:** the lane capacity, the link lengths, and that the band stays at its
# unexpanded value when lanes are built. None of this touches the paper's model, which the rest of this book
# uses as it stands. It is only because the authors printed their flows in full that any of it could be
# checked.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Invisible trips (by hand)
# A road runs from A through B to C, and both links carry 100 vehicles. List all the demands that fit. What do
# the node balances tell you, and what single extra observation would settle the matter?

# %% tags=["solution"]
through = np.array([0, 40, 100])
fitting = np.column_stack([through, 100 - through, 100 - through])  # A to C, A to B, B to C
assert (fitting @ [[1, 1], [1, 0], [0, 1]] == 100).all()

# %% [markdown] tags=["solution"]
# Any $x$ from 0 to 100 can go from A to C, with $100 - x$ from A to B and as many from B to C. B balances at
# zero whatever $x$ is, just as node {{ extra }} did. A count of the trips that start at B would settle it. So
# would the number of plates seen on both links.

# %% [markdown] tags=["exercise"]
# ### How much can rounding move a total? (by hand, then coding)
# Each published flow may be off by 0.005. Bound the error in the PRUE total to first order, and compare it
# with the actual difference between the published flows' total and the exact one. Can the tables rank the two
# published best cases?

# %% tags=["solution"]
marginal = network.marginal_times(flows["prue"].to_numpy())
book.glue(
    rounding=f"{0.005 * marginal[flows['prue'] > 0].sum():.0f}",
    actual=f"{abs(paper.total_time(case, flows['prue']) - ours.total_time):.1f}",
    best_difference=f"{published['best', 0.2] - published['best', 0.05]:.1f}",
)

# %% [markdown] tags=["solution"]
# An error in a link's flow changes the total by the link's marginal time, so the bound is 0.005 times their
# sum: {{ rounding }} minutes. The actual error is {{ actual }}, since errors cancel. The best case at the
# wider band comes out {{ best_difference }} minutes *higher*, which cannot be true of exact optima, but is
# well inside the bound. Rounded flows cannot rank them.

# %% [markdown] tags=["exercise"]
# ### The sparsest demand (coding)
# Add a binary variable for each pair to `demand_model`, and find the fewest pairs that fit the PRUE column.
# Is sparsity a good reason to believe a matrix?

# %% tags=["solution"]
model = demand_model({"prue": quickest_routes}, terminals)
model.fits["prue"].error.fix(0)
model.present = pyo.Var(model.pairs, domain=pyo.Binary)
model.only_if_present = pyo.Constraint(
    model.pairs, rule=lambda model, *pair: model.demand[pair] <= 2 * flows["prue"].max() * model.present[pair]
)
model.misfit.expr = sum(model.present.values())
book.glue(fewest=round(least(model)))

# %% [markdown] tags=["solution"]
# It takes {{ fewest }} pairs, against {{ recovered_pairs }} in the recovered demand. Sparsity is a prior, not
# evidence. A sparse fit merges trips that meet end to end, and so it can drop pairs whose fingerprints we
# have seen.

# %% [markdown] tags=["exercise"]
# ### Can the flows reveal the BPR coefficient? (coding, then open)
# We took $\alpha_1 = 0.15$ from the text. Solve the PRUE with other values. Do the flows identify it as
# sharply as they did the power? What else does?

# %% tags=["solution"]
coefficients = [0.075, 0.15, 0.3]
varied = [book.solve(case.with_links(b=coefficient), "ue") for coefficient in coefficients]
book.glue(
    coefficients=coefficients,
    coefficient_errors=[f"{largest_error(result):.3f}" for result in varied],
    coefficient_totals=[result.total_time for result in varied],
)

# %% [markdown] tags=["solution"]
# At {{ coefficients }} the largest misses are {{ coefficient_errors }} vehicles, on flows in the hundreds.
# A table with two decimals exposes that, but counts from a real road would not. The network is so congested
# that free-flow times count for little, and scaling every delay alike changes few choices. The totals,
# {{ coefficient_totals }}, are far more telling. Different outputs identify different inputs, which is a
# reason to publish several.
