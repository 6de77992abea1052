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
# # Column generation
#
# **The model has a variable for every usable path. How can we solve it without listing them?**
#
# Batteries force us to think in whole paths, and paths are many. But few of them carry traffic. *Column
# generation* solves the model on a handful, asks whether any other path would help, and repeats. It is how
# Section 5.2 of {cite:t}`xin2022` avoids listing paths, following {cite:t}`cheng2020`. We build it for the
# equilibrium and the system optimum, where it is exact, and then see what more it needs once drivers tolerate
# slower routes. You need [Beckmann's program](equilibrium.py) and [the quickest usable path](charging.py).

# %% tags=["parameters"]
volume = 15000.0  # vehicles an hour on each of the four trips [1000, 20000]
town_charge = 8.0  # kWh with which the cars set out [5, 40]
alpha = 0.10  # for the last sections: the band, as a share of the PRUE time [0, 1]
seed = 0
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
from dataclasses import replace
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import bevlib
from bevlib import book, paper, plots
from bevlib.problem import Problem
from bevlib.routing import cheapest_paths, paths_within
from bevlib.routing.milp import milp_paths
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## Too many paths
#
# We take the case `sioux-falls`, with its cars and chargers, and keep only four long trips across town. The
# cars set out with {{ town_charge }} kWh. With so few trips we can still count every usable path, to see what
# we are avoiding.

# %%
pairs = [(1, 20), (7, 12), (13, 8), (22, 2)]
demand = pd.DataFrame(pairs, columns=["origin", "destination"]).assign(demand=volume)
town = paper.with_demand(bevlib.load_case("sioux-falls"), demand).with_vehicles(initial_charge=town_charge)
network, trips = town.network, Problem.of(town)

every_path, complete = paths_within(trips, network.free_flow_time, np.inf, most=100_000)
assert complete.all()
book.glue(path_count=len(every_path), trips=[f"{origin} → {end}" for origin, end in pairs])

# %% [markdown]
# The trips {{ trips }} have {{ path_count }} usable paths between them, on a network of two dozen nodes. The
# count grows exponentially with the size of the network. In the matrix of the constraints each path is one
# *column*, which gives the method its name.
#
# ## The restricted master
#
# Charging adds one term to Beckmann's function. A path's charging time $c^w_p$ does not depend on the
# traffic, so the term is linear:
#
# $$ Z = \sum_{a \in A} \int_0^{v_a} t_a(x)\,dx + \sum_{w, p} c^w_p f^w_p. $$
#
# Its derivative in $f^w_p$ is the path's time with charging, $\bar c^w_p$ of (6). So the PRUE still minimises
# $Z$, subject to $\mathbf f \ge 0$ and
#
# \begin{align*}
# \sum_{p \in P_w} f^w_p &= q_w, \tag{4} \\
# \sum_{w, p} \delta^w_{ap} f^w_p &= v_a. \tag{5}
# \end{align*}
#
# The system optimum minimises the total time (11) in its place. The *restricted master* is either program
# with $P_w$ cut down to the paths found so far.


# %%
class Column(NamedTuple):
    trip: int
    links: tuple  # their positions, from 0
    charging_time: float


def restricted_master(columns, goal):
    """The equilibrium ("ue") or the system optimum ("so") over these columns alone."""
    model = pyo.ConcreteModel()
    model.trips, model.paths = pyo.RangeSet(0, len(pairs) - 1), pyo.RangeSet(0, len(columns) - 1)
    model.links = pyo.Set(initialize=sorted({link for column in columns for link in column.links}))
    model.path_flow = pyo.Var(model.paths, domain=pyo.NonNegativeReals, initialize=volume / 2)

    @model.Constraint(model.trips)
    def demand_is_served(model, trip):  # (4)
        return sum(model.path_flow[path] for path in model.paths if columns[path].trip == trip) == volume

    @model.Expression(model.links)
    def link_flow(model, link):  # (5)
        return sum(model.path_flow[path] for path in model.paths if link in columns[path].links)

    @model.Expression(model.links)
    def driving(model, link):
        flow, power = model.link_flow[link], network.power[link]
        delay = network.b[link] * (flow / network.capacity[link]) ** power  # (1)
        return network.free_flow_time[link] * flow * (1 + (delay / (power + 1) if goal == "ue" else delay))

    charging = sum(columns[path].charging_time * model.path_flow[path] for path in model.paths)
    model.objective = pyo.Objective(expr=sum(model.driving.values()) + charging)
    return model


# %% [markdown]
# ## Pricing
#
# Solve the master, and let $\lambda^w$ be the multiplier of (4). Every path that it uses takes $\lambda^w$
# minutes, and none that it knows takes less. Now give every *other* path a flow of zero. That point meets the
# optimality conditions of the full program too, unless some path has a negative *reduced cost*:
#
# $$ \bar c^w_p - \lambda^w < 0. $$
#
# We need not try the paths one by one. The lowest reduced cost belongs to the quickest usable path at the
# master's link times, and finding that is problem (25)–(36) of the last chapter. This step is called
# *pricing*. For the system optimum, a link is priced at its marginal time $t_a + v_a t'_a$. Charging keeps
# its face value, since with no queues one driver's stop delays nobody else.


# %%
def price(link_flow, goal, search=cheapest_paths):
    """Each trip's least cost at these flows, and the column that has it."""
    link_cost = network.times(link_flow) if goal == "ue" else network.marginal_times(link_flow)
    least, found = search(trips, link_cost)  # (25)-(36)
    return least, [Column(*row) for row in zip(found.trip, found.routes(), found.charging_time, strict=True)]


# %% [markdown]
# ## The loop
#
# 1. Start with each pair's quickest usable path on empty roads.
# 2. Solve the restricted master.
# 3. Price. If no pair has a path quicker than its $\lambda^w$, stop. Otherwise add those paths and return to
#    step 2.
#
# It must end, because each round adds a path and there are finitely many. It also says how far it has to go.
# The objective is convex, so it lies above its tangent, and the tangent is lowest when everyone moves to the
# path that pricing found. If that path costs $\kappa^w$, then the true minimum is at least
#
# $$ Z - \sum_w q_w \, (\lambda^w - \kappa^w). $$


# %%
class Round(NamedTuple):
    columns: list
    path_flow: np.ndarray
    link_flow: np.ndarray
    multiplier: np.ndarray  # λ
    least: np.ndarray  # κ
    objective: float

    @property
    def bound(self):
        return self.objective - volume * (self.multiplier - self.least).sum()


def load(columns, path_flow):  # (5)
    return sum(
        flow * np.bincount(column.links, minlength=network.link_count)
        for column, flow in zip(columns, path_flow, strict=True)
    )


def column_generation(goal, price=price):
    _, columns = price(np.zeros(network.link_count), goal)  # step 1
    while True:
        model = restricted_master(columns, goal)
        answer = solve_model(model, "local", solver)  # step 2; the model is convex, so local is global
        assert answer.status == "optimal"
        path_flow = np.array([flow.value for flow in model.path_flow.values()]).clip(0)
        multiplier = np.array([answer.multipliers[row] for row in model.demand_is_served.values()])
        link_flow = load(columns, path_flow)

        least, offered = price(link_flow, goal)  # step 3
        yield Round(columns, path_flow, link_flow, multiplier, least, answer.objective)
        known = {column.links for column in columns}
        quicker = [column for column in offered if least[column.trip] < multiplier[column.trip] - 1e-6]
        if not (new := [column for column in quicker if column.links not in known]):
            return
        columns = columns + new


runs = {goal: list(column_generation(goal)) for goal in ("ue", "so")}

# %% [markdown]
# We check the answers in three ways. `bevlib`, which uses another algorithm, must find the same link flows.
# `bevlib.verify` must accept our own path flows. And the paper's integer program must give the same last
# prices as label setting did.


# %% tags=["hide-input"]
def as_result(last, like):
    """Our last round in the tables of a bevlib result, which is the form that verify reads."""
    trip, links, charging = (list(values) for values in zip(*last.columns, strict=True))
    flow = last.path_flow * volume / np.bincount(trip, last.path_flow)[trip]
    link_flow = load(last.columns, flow)
    time = network.times(link_flow)
    paths = like.pairs.loc[trip, ["origin", "destination", "vehicle"]].reset_index(drop=True)
    return replace(
        like,
        paths=paths.assign(links=[np.add(path, 1) for path in links], flow=flow, charging_time=charging),
        links=like.links.assign(flow=link_flow, time=time),
        pairs=like.pairs.head(0),
        total_time=float(link_flow @ time + flow @ charging),
        bound=None,
        relative_gap=1e-7,  # a claim, which verify tests
        method="column generation",
    )


# %%
library, ours = {}, {}
for goal, rounds in runs.items():
    library[goal] = book.solve(town, goal)
    assert np.allclose(rounds[-1].link_flow, library[goal].links["flow"], atol=1e-4 * volume)
    ours[goal] = book.verified(town, as_result(rounds[-1], library[goal]))

final = runs["ue"][-1]
by_milp, _ = price(final.link_flow, "ue", lambda *given: milp_paths(*given, solver=solver))
assert np.allclose(by_milp, final.least)

# %% tags=["hide-input"]
figure, panels = plt.subplots(1, 2, figsize=(6.8, 3.3), sharey=True)
for panel, (goal, rounds), title in zip(panels, runs.items(), ["Equilibrium", "System optimum"], strict=True):
    numbers, minimum = np.arange(1, len(rounds) + 1), rounds[-1].objective
    above = [100 * step.objective / minimum for step in rounds]
    below = np.maximum.accumulate([100 * max(step.bound, 0) / minimum for step in rounds])
    panel.plot(numbers, above, "o-", color=plots.COLORS[goal], label="restricted master")
    panel.plot(numbers, below, "s--", color=plots.COLORS["bound"], label="best bound so far")
    panel.set(title=title, xlabel="Round", xticks=numbers)
    panel.legend(loc="lower right")
panels[0].set_ylabel("Objective (% of its minimum)")
book.figure(
    figure,
    "The master comes down as it gains paths, and the bound from pricing comes up to meet it.",
    "Two panels. In each, a falling curve and a rising curve meet at 100 per cent.",
)
names = [f"{origin} → {end}" for origin, end in pairs]
trace = pd.DataFrame([step.least - step.multiplier for step in runs["ue"]], columns=names)
trace.insert(0, "Paths", [len(step.columns) for step in runs["ue"]])
book.table(
    trace.rename(lambda number: number + 1).rename_axis("Round"),
    "The equilibrium run: each trip's lowest reduced cost, in minutes. A negative entry adds a path.",
    dict.fromkeys(names, "z.2f"),
)
book.figure(
    plots.flow_map(town, ours["ue"]),
    "The equilibrium that column generation found for the four trips.",
    "A map of Sioux Falls with the loaded links drawn wide and the five chargers marked.",
)
charging_share = ours["ue"].by_vehicle["charging_time"].sum() / ours["ue"].total_time
book.glue(
    round_count=len(runs["ue"]),
    generated=len(final.columns),
    carrying=int((final.path_flow > 1e-6 * volume).sum()),
    ue_total=ours["ue"].total_time,
    so_total=ours["so"].total_time,
    so_generated=len(runs["so"][-1].columns),
    charging_share=f"{charging_share:.0%}",
)

# %% [markdown]
# The equilibrium ends in round {{ round_count }}, having generated {{ generated }} of the {{ path_count }}
# paths. Flow runs on {{ carrying }} of them. The last row of the table is the proof that none of the others
# is needed. The total is {{ ue_total }} minutes, and {{ charging_share }} of that is spent at chargers. The
# system optimum generates {{ so_generated }} paths and takes {{ so_total }} minutes.
#
# Notice the division of labour. The master knows nothing about batteries, beyond one constant for each
# column. Pricing knows nothing about congestion, beyond one number for each link. `bevlib` divides the work
# in the same way, but does not solve each master to the end. It makes a few sweeps of
# [gradient projection](equilibrium.py) and prices again.
#
# ## With a band: the paper's step 3
#
# The paper uses this loop for drivers who accept any path within a *band* of $\bar\varepsilon^w$ minutes of
# the quickest. [The next chapter](brue.py) is about them. For now we need only the two conditions:
#
# \begin{align*}
# \bar c^w_p &\ge \lambda^w && \text{for every } p, \tag{2} \\
# \bar c^w_p &\le \lambda^w + \bar\varepsilon^w && \text{if } f^w_p > 0. \tag{3}
# \end{align*}
#
# As printed, the paper's step 3 stops when the optimum of (25) satisfies, for every pair,
#
# $$ \kappa^w \ge \lambda^w + \bar\varepsilon^w. $$
#
# With no band, that is our test. With a band we cannot follow it as printed. Problem (25) searches *all*
# usable paths, those in the master included, so $\kappa^w$ is at most the master's quickest time. If
# $\lambda^w$ is that time, as the paper's Section 4.1 has it, the test fails at every round, and once the
# master has the quickest path pricing has nothing new to offer. Try it on our equilibrium, which satisfies
# (2) and (3) for any band.

# %%
band = alpha * final.least
printed_test = final.least >= final.multiplier + band - 1e-6

time = network.times(final.link_flow)
excess = every_path.costs(time) - final.least[every_path.trip]
known = {column.links for column in final.columns}
is_known = np.array([route in known for route in every_path.routes()])
in_band = excess <= band[every_path.trip] + 1e-6

listed, complete = paths_within(trips, time, final.least + band + 1e-6, most=len(every_path))
assert complete.all() and len(listed) == in_band.sum()  # bevlib finds these without listing the rest

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(6.6, 3.2))
percent, widest = 100 * excess / final.least[every_path.trip], max(200 * alpha, 20)
height = every_path.trip + np.random.default_rng(0).uniform(-0.28, 0.28, len(every_path))
for chosen, marker, role, label in [
    (is_known, "o", "ue", "generated"),
    (~is_known & in_band, "^", "worst", "in the band, never generated"),
    (~is_known & ~in_band, "s", "unused", "outside the band"),
]:
    chosen = chosen & (percent <= widest)
    axes.plot(percent[chosen], height[chosen], marker, color=plots.COLORS[role], markersize=5, label=label)
axes.axvspan(0, 100 * alpha, color=plots.COLORS["band"], alpha=0.3, linewidth=0)
axes.set(xlabel="Time above the quickest path (%)", yticks=range(len(pairs)), yticklabels=names)
axes.invert_yaxis()
figure.legend(loc="outside lower center", ncols=3, fontsize="small")
book.figure(
    figure,
    f"The usable paths that are nearly the quickest at equilibrium. The band at α = {alpha:g} is shaded.",
    "A row of marks for each trip. Generated paths cluster at zero, and the others lie to the right.",
)
book.glue(
    passing=int(printed_test.sum()), in_band=int(in_band.sum()), unseen=int((in_band & ~is_known).sum())
)

# %% [markdown]
# At $\alpha = {{ alpha }}$, each band is that share of the trip's equilibrium time, and the printed test
# passes for {{ passing }} of the four trips. We read it as a test on the quickest path *that is not yet in
# the master*. Then it makes good sense: stop when every missing path is outside the band. That reading gives
# step 3 two jobs.
#
# - **Add any path quicker than $\lambda^w$.** Otherwise (2) fails, and the flow may not be an equilibrium.
# - **Add the paths within the band.** Otherwise the flow is an equilibrium, but perhaps not the best or the
#   worst one.
#
# Here {{ in_band }} paths are within the band, and pricing never offered {{ unseen }} of them. Finding those
# takes a different search: walk out from the origin, and turn back as soon as the time so far plus the least
# time still to go passes the limit. That is `paths_within`.
#
# ## Why a worst case needs slow paths
#
# Could we skip the second job, and hope that the useful paths turn up as the flow changes? Return to the
# paper's Figure 1, with only five cars. Even with all five on it, the path 1–2–4 is quicker than the empty
# path 1–3–4. So at *no* flow does pricing offer 1–3–4. The master keeps its one column, and reports the
# equilibrium as the worst case.

# %%
few_cars = paper.with_demand(
    bevlib.load_case("figure1"), pd.DataFrame({"origin": [1], "destination": [4], "demand": [5]})
)
one_column = book.solve(few_cars, "ue")
assert one_column.paths["links"].tolist() == [(1, 2)]  # everyone on 1-2-4, which is still the quickest

alphas = sorted({*np.linspace(0, 0.2, 6 if quick else 21).round(2).tolist(), alpha})
worst = {share: book.solve(few_cars, "worst", alpha=share, method="exact", solver=solver) for share in alphas}
assert all(result.status == "optimal" for result in worst.values())

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(6.4, 3.3))
totals = [result.total_time for result in worst.values()]
axes.plot(alphas, totals, "o-", color=plots.COLORS["worst"], markersize=4, label="true worst case")
axes.axhline(one_column.total_time, color=plots.COLORS["ue"], ls="--", label="with quickest paths only")
axes.set(xlabel="α, the band as a share of the PRUE time", ylabel="Total time (min)")
axes.legend(loc="upper left")
book.figure(
    figure,
    "Five cars on the network of Figure 1. Once the band admits the slower path, pricing by quickest paths "
    "misses the worst case.",
    "A flat dashed line, and a curve that follows it at first, then rises and levels off.",
)
book.glue(
    one_column=one_column.total_time,
    small_worst=worst[alpha].total_time,
    on_slow_path=round(worst[alpha].links["flow"][3], 3),
)

# %% [markdown]
# At $\alpha = {{ alpha }}$ the true worst case puts a flow of {{ on_slow_path }} on the slower path and takes
# {{ small_worst }} minutes, where the one-column master says {{ one_column }}. To see how much this matters
# on Sioux Falls, we borrow [a search](search.py) from a later chapter, and ask which paths its worst flow
# uses.

# %%
bad = book.solve(town, "worst", alpha=alpha, seed=seed, effort=0.02 if quick else 0.1, bound_effort=0)
is_new = [tuple(np.subtract(links, 1)) not in known for links in bad.paths["links"]]
book.glue(
    bad_rise=f"{bad.total_time / library['ue'].total_time - 1:z.1%}",
    new_share=f"{bad.paths['flow'][is_new].sum() / bad.paths['flow'].sum():.0%}",
)

# %% [markdown]
# The worst flow that it finds takes {{ bad_rise }} longer than the equilibrium, and {{ new_share }} of its
# drivers are on paths that our equilibrium run never generated. A wide band can hold too many paths to add
# them all. [The active set algorithm](active_set.py) uses multipliers to pick the promising ones.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Two rounds (by hand)
# In Figure 1 with no reserve, a flow of $f$ takes $25 + f/5$ minutes on the path 1–2–4, and $28 + f/5$ on
# 1–3–4, charging included. Run column generation for 35 cars. In the first round, give $\lambda$, the reduced
# cost of the new path and the lower bound on $Z$.

# %% tags=["solution"]
cars, start, rise = 35, np.array([25, 28]), 1 / 5
first_multiplier = start[0] + rise * cars
first_objective = start[0] * cars + rise * cars**2 / 2
settled = book.solve("figure1", "ue")
split = settled.links["flow"].to_numpy()[[0, 3]]
book.glue(
    first_multiplier=first_multiplier,
    first_reduced=start[1] - first_multiplier,
    first_objective=f"{first_objective:g}",
    first_bound=first_objective + cars * (start[1] - first_multiplier),
    split=split,
    settled_time=settled.pairs["cheapest"][0],
    settled_objective=f"{start @ split + rise * split @ split / 2:g}",
)

# %% [markdown] tags=["solution"]
# The first column is 1–2–4. With everyone on it, $\lambda = {{ first_multiplier }}$ and
# $Z = {{ first_objective }}$. Pricing offers the empty 1–3–4 at a reduced cost of ${{ first_reduced }}$, so
# the bound is {{ first_bound }}. The second master levels the two times at {{ settled_time }} minutes, with
# flows of {{ split }}. Pricing then finds nothing quicker. The minimum, {{ settled_objective }}, lies between
# the first round's two values, as it must.

# %% [markdown] tags=["exercise"]
# ### The wrong prices (coding)
# Solve the system optimum's master, but price with the drivers' own times in place of the marginal times.
# Where does the run end? Is its stopping test still a proof?

# %% tags=["solution"]
mispriced = list(column_generation("so", lambda link_flow, goal: price(link_flow, "ue")))[-1]
loss = mispriced.objective / runs["so"][-1].objective - 1
book.glue(
    mispriced_paths=len(mispriced.columns),
    mispriced=f"{loss:.2%} above the optimum" if loss > 1e-6 else "at the optimum, by luck",
)

# %% [markdown] tags=["solution"]
# The run ends with {{ mispriced_paths }} paths, {{ mispriced }}. It stops when the path that is quickest for
# a *driver* is already in the master, which proves nothing. A planner wants the path that adds least to
# everyone's time, and that may be a long way round on empty roads. Pricing must use the gradient of the
# master's own objective.

# %% [markdown] tags=["exercise"]
# ### Good enough, early (coding)
# Suppose that you need $Z$ only to within 1%. At which round does the bound let you stop? At which round were
# you in fact that close? How wrong can a link flow still be at that point?

# %% tags=["solution"]
rounds = runs["ue"]
proved = next(number for number, step in enumerate(rounds, 1) if step.objective <= 1.01 * step.bound)
reached = next(number for number, step in enumerate(rounds, 1) if step.objective <= 1.01 * final.objective)
error = np.abs(rounds[reached - 1].link_flow - final.link_flow).max()
book.glue(proved=proved, reached=reached, flow_error=f"{error:,.0f}")

# %% [markdown] tags=["solution"]
# The bound allows a stop at round {{ proved }}, and the master was within 1% from round {{ reached }}. The
# proof can lag, because the tangent assumes that everyone could take the new path without slowing it. At
# round {{ reached }} the largest error in a link flow is {{ flow_error }} vehicles an hour. $Z$ is flat near
# its minimum, so a good objective is weak evidence of good flows.

# %% [markdown] tags=["exercise"]
# ### Is the repaired test a proof? (open)
# Suppose that the master is solved globally for the worst case, and that every missing path is outside the
# band at its flow. Is that flow the worst case of the whole network?

# %% [markdown] tags=["solution"]
# Not necessarily. The test looks at one flow. A missing path that is too slow here may be acceptable at quite
# another flow, in which its rivals are more crowded, and that flow may be worse. For the equilibrium,
# convexity turned a test at one point into a statement about all points. The worst case has no convexity to
# call on, so the test shows only that no new path helps *nearby*. A proof needs every path that could be in
# the band at any flow, or [a bound](bounds.py) that does not depend on a list of paths.
