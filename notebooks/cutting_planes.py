# ---
# jupyter:
#   bevlib:
#     seconds: 45
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Robust design by cutting planes
#
# **Which lanes should we build, if drivers will then settle into the worst flow that their habits allow?**
#
# So far the network was given. Now a planner moves first, with a budget, and the drivers answer. This chapter
# follows the paper's way of solving that game: turn the drivers' constraints into a penalty, and collect
# their answers one at a time as *cuts*. We build it on four nodes, where we can check it against every plan,
# and draw the cuts to see why it needs so many of them on a larger network.
#
# You need the worst-case model of [bounded rationality](brue.py) and the
# [active set algorithm](active_set.py).

# %% tags=["parameters"]
small_band = 10.0  # the band on the small network, in minutes [0, 100]
small_budget = 8.0  # its budget [0, 20]
penalty = 100.0  # M, in minutes for each squared minute [5, 10000]
case = "paper"  # the larger network: a bundled name, or the path of your own case
alpha = 0.10  # its band, as a share of the PRUE time
budget = 20.0  # its budget
seed = 0
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
from functools import cache
from itertools import product
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import bevlib
from bevlib import Plan, book, paper, plots
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## The planner's problem
#
# Write $\mathbf u$ for a plan, and $\Theta$ for everything that describes the drivers: flows, path costs and
# slack variables. Let $\Gamma(\mathbf u)$ be the BRUE set once the plan is built, and $\psi$ the total time.
# The planner wants
#
# $$ \min_{\mathbf u} \; \max_{\Theta \in \Gamma(\mathbf u)} \; \psi(\Theta, \mathbf u), \tag{15} $$
#
# where a lane on link $a$ costs $\eta_a$, and the lanes, written in binary, must fit the budget:
#
# $$ \sum_{a \in A} \eta_a \bigl(u_{(a,1)} + 2 u_{(a,2)}\bigr) \le B. \tag{16} $$
#
# Our small example is Braess's network. It has so few plans that we can list them, and find each one's true
# worst case, to have something to check against.

# %%
small = bevlib.load_case("braess")
roads, demand = small.network, small.demand.volume[0]
link_names = [
    f"{roads.nodes[tail]}–{roads.nodes[head]}" for tail, head in zip(roads.tail, roads.head, strict=True)
]
incidence = np.array([[1, 0, 0, 1, 0], [0, 1, 0, 0, 1], [1, 0, 1, 0, 1]])  # upper, lower and shortcut paths
plans = [lanes for lanes in product(range(4), repeat=5) if roads.lane_cost @ lanes <= small_budget]  # (16)


@cache
def true_worst(lanes):
    plan = Plan(dict(enumerate(lanes, 1)))
    result = book.solve(small, "worst", band=small_band, plan=plan, method="exact", solver=solver)
    assert result.status == "optimal"
    return result.total_time


def describe(lanes, names=link_names):
    return (
        ", ".join(f"{name} (+{count})" for name, count in zip(names, lanes, strict=True) if count)
        or "nothing"
    )


worst_case = {lanes: true_worst(lanes) for lanes in plans}
best_plan, *ties = [lanes for lanes in plans if worst_case[lanes] <= min(worst_case.values()) * (1 + 1e-5)]

# %% tags=["hide-input"]
book.figure(
    plots.flow_map(
        small,
        plan=Plan(dict(enumerate(best_plan, 1))),
        link_labels=[f"costs {price:g}" for price in roads.lane_cost],
    ),
    f"The price of a lane on each link, and the best plan for a budget of {small_budget:g}.",
    "Four nodes in a diamond with a shortcut. The links that the best plan widens are marked.",
)
book.glue(
    plan_count=len(plans),
    best_plan=describe(best_plan),
    best_value=worst_case[best_plan],
    best_cost=roads.lane_cost @ best_plan,
    unbuilt=worst_case[plans[0]],
    ties=f"Building {'; or '.join(map(describe, ties))} is just as good."
    if ties
    else "No other plan is as good.",
)

# %% [markdown]
# A budget of {{ small_budget }} allows {{ plan_count }} plans. The best builds {{ best_plan }} and costs
# {{ best_cost }}. Its worst case is {{ best_value }} minutes, against {{ unbuilt }} with nothing built.
# {{ ties }}
#
# ## The drivers' options move with the plan
#
# Suppose for a moment that $\Gamma$ did not depend on $\mathbf u$. Then any bad flow that we had ever seen
# would be a threat to *every* plan. We could keep a list of threats, choose the plan that does best against
# the list, find the worst flow for that plan, add it to the list, and repeat. This is the cutting-plane
# method {cite:p}`lawphongpanich2004`.
#
# But a flow that is an equilibrium today need not be one after a road is widened. A min–max problem whose
# inner set moves is called *generalised semi-infinite* {cite:p}`polak2005`, and old threats do not carry
# over.
#
# The paper's remedy starts from an observation: the plan enters the drivers' constraints in one place only.
# That is (10), which ties each path's cost $\bar c^w_p$ to the link times. So let the drivers *claim* any
# path costs they like, require the band to hold for the claimed costs, and fine them for lying:
#
# \begin{gather*}
# \hat\psi = \psi - M \sum_{w, p} (e^w_p)^2, \tag{37} \\
# e^w_p = \bar c^w_p - \sum_{a \in A(p)} t_a(v_a, \mathbf u) - c^w_p.
# \end{gather*}
#
# The set $\Xi$ of flows and claims that remain allowed is the same for all plans. An honest BRUE belongs to
# it and pays no fine, so the penalised worst case is at least the true one, which is the paper's (38). As $M$
# grows, lying pays less and the two values meet.
#
# Here is the penalised inner problem. On three paths we can solve it globally, with a binary variable for
# "this path is used" in place of (12).


# %%
class Threat(NamedTuple):
    flow: np.ndarray  # on each path
    claimed: np.ndarray  # each path's cost, as claimed


def link_times(link_flow, lanes):  # (1), which has power 1 on this network
    capacity = roads.capacity + roads.lane_capacity * np.array(lanes)
    return roads.free_flow_time + roads.free_flow_time * roads.b / capacity * link_flow


def penalised(threat, lanes, weight):  # (37)
    link_flow = threat.flow @ incidence
    time = link_times(link_flow, lanes)
    lie = threat.claimed - incidence @ time
    return link_flow @ time - weight * (lie @ lie)


@cache
def worst_threat(lanes, weight):
    slowest = 2 * link_times(demand, plans[0]).sum()  # above any sensible claim
    model = pyo.ConcreteModel()
    model.paths = pyo.Set(initialize=range(len(incidence)))
    model.flow = pyo.Var(model.paths, bounds=(0, demand))
    model.lie = pyo.Var(model.paths, bounds=(-slowest, slowest))
    model.quickest = pyo.Var(bounds=(0, slowest))
    model.used = pyo.Var(model.paths, domain=pyo.Binary)
    link_flow = np.array(list(model.flow.values())) @ incidence  # (5)
    time = link_times(link_flow, lanes)
    claimed = incidence @ time + np.array(list(model.lie.values()))

    fine = weight * sum(lie**2 for lie in model.lie.values())
    model.total = pyo.Objective(expr=link_flow @ time - fine, sense="maximize")  # (37)
    model.demand_is_served = pyo.Constraint(expr=sum(model.flow.values()) == demand)  # (9)

    @model.Constraint(model.paths)
    def none_is_quicker(model, path):  # (7)
        return claimed[path] >= model.quickest

    @model.Constraint(model.paths)
    def flow_needs_use(model, path):  # (12)
        return model.flow[path] <= demand * model.used[path]

    @model.Constraint(model.paths)
    def use_needs_the_band(model, path):  # (13), (14)
        return claimed[path] - model.quickest <= small_band + slowest * (1 - model.used[path])

    assert solve_model(model, "global", solver, gap=1e-6).status == "optimal"
    return Threat(*(np.array([pyo.value(item) for item in row]) for row in (model.flow.values(), claimed)))


# %% [markdown]
# ## The loop
#
# With a fixed $\Xi$ the method applies. Given the threats $\Theta^1, \dots, \Theta^n$ found so far, the
# *master problem* is
#
# $$ \min_{\mathbf u, \sigma} \; \sigma \quad \text{with} \quad \sigma \ge \hat\psi(\Theta^i, \mathbf u)
# \text{ for each } i, $$
#
# within the budget. Each inequality is a cut. The master knows only some of the threats, so its $\sigma$ is
# a lower bound on the best penalised worst case. The inner problem, solved for the master's plan, gives an
# upper bound. When the two meet, the penalised problem is solved. Our master simply tries every plan.


# %%
def cutting_planes(weight):
    """Yield each plan with the master's sigma and its penalised worst case, until the two meet."""
    lanes, sigma, threats = plans[0], -np.inf, []  # step 1: build nothing
    while True:
        threats.append(worst_threat(lanes, weight))  # steps 3 and 5
        value = penalised(threats[-1], lanes, weight)
        yield lanes, sigma, value
        if value <= sigma + 1e-5 * value:  # step 4
            return
        against = {plan: max(penalised(threat, plan, weight) for threat in threats) for plan in plans}
        lanes = min(plans, key=against.get)  # step 2
        sigma = against[lanes]


rounds = list(cutting_planes(penalty))
chosen, _, chosen_value = rounds[-1]

settings = {"method": "cutting-plane", "seed": seed, "solver": solver, "bound_effort": 0}
library = book.design(small, small_budget, band=small_band, effort=0.1 if quick else 0.5, **settings)
library_plan = tuple(small.added_lanes(library.plan).tolist())
assert worst_case[chosen] <= chosen_value * (1 + 1e-5)  # (38)
if library.status != "iteration limit":
    assert np.isclose(worst_case[library_plan], worst_case[best_plan], rtol=0.01)

# %% tags=["hide-input"]
table = pd.DataFrame(
    [
        (number, describe(lanes), sigma if number > 1 else np.nan, value, worst_case[lanes])
        for number, (lanes, sigma, value) in enumerate(rounds, 1)
    ],
    columns=["Round", "Plan", "σ (min)", "Penalised worst (min)", "True worst (min)"],
)
book.table(
    table, f"The cutting-plane method with M = {penalty:g}. It stops when σ reaches the next column.", ",.1f"
)
regret = worst_case[chosen] - worst_case[best_plan]
book.glue(
    round_count=len(rounds),
    visited=len({lanes for lanes, _, _ in rounds}),
    chosen=describe(chosen),
    chosen_verdict="whose worst case is the optimum that enumeration found"
    if regret < 1e-4 * chosen_value
    else f"which is {regret:.3g} minutes worse than the optimum, because the penalty is finite",
    library_total=worst_case[library_plan],
    library_plan=describe(library_plan),
    library_end="stops at its limit" if library.status == "iteration limit" else "meets its stopping test",
)

# %% [markdown]
# In round {{ round_count }} the method settles on {{ chosen }}, {{ chosen_verdict }}. `bevlib`'s version
# {{ library_end }} and picks {{ library_plan }}, with a true worst case of {{ library_total }} minutes. Our
# loop must end, since there are finitely many plans and a plan that comes up twice passes the test at once.
# But notice the price: to be sure, it solved the inner problem for {{ visited }} of the {{ plan_count }}
# plans. Until then, $\sigma$ can be far too low to tell us anything, and even negative.
#
# ## What a cut looks like
#
# To see why, vary one link only, and pretend that lanes come in fractions. Each threat gives a curve, its
# value (37) as the link is widened. The master sees the highest of these curves and heads for its lowest
# point.

# %% tags=["hide-input"]
widths = np.linspace(0, 3, 601)
on_first = [(count, 0, 0, 0, 0) for count in range(4)]
truth = [true_worst(lanes) for lanes in on_first]
figure, axes = plt.subplots(1, 2, figsize=(6.8, 3.4), sharey=True)
for ax, weight in zip(axes, (5.0, 20 * max(penalty, 50)), strict=True):
    for count, lanes in enumerate(on_first):
        threat = worst_threat(lanes, weight)
        curve = [penalised(threat, (width, 0, 0, 0, 0), weight) for width in widths]
        ax.plot(widths, curve, color=plots.COLORS["bound"], lw=1.3, label=None if count else "Cuts")
    ax.plot(range(4), truth, "o", color=plots.COLORS["worst"], label="True worst case")
    ax.set(title=f"M = {weight:,.0f}", xlabel=f"Lanes added to link {link_names[0]}", xticks=range(4))
axes[0].set(ylabel="Total time (min)", ylim=(0.7 * min(truth), 1.1 * max(truth)))
figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
book.figure(
    figure,
    "Four cuts, one made at each whole number of lanes. A small M gives broad cuts that overstate the worst "
    "case. A large M gives accurate ones that say little about any other plan.",
    "Two panels of arches. On the left they are wide and pass above the dots. On the right they are narrow.",
)

# %% [markdown]
# The cuts are not planes but arches. Change the plan, and the threat's claimed costs become lies, so its
# value drops by $M$ times their square. This leaves a dilemma.
#
# - With a **small** $M$, one cut covers many plans. But the drivers lie freely, and the method solves a
#   different problem, in which the band is in effect wider than we asked.
# - With a **large** $M$, the values are right. But a cut is far below the truth at every plan that changes
#   the times much. The master is then drawn to whichever plan is least like those already tried, good or bad,
#   and the method comes close to enumeration.
#
# Whatever $M$ is, $\sigma$ is no lower bound on (15). It lies below the best *penalised* worst case, and
# that lies above the true one.
#
# ## On a larger network
#
# `bevlib` solves the inner problem by the active set algorithm, and the master as a mixed-integer linear
# program. It stops at an iteration limit, and returns the visited plan with the lowest penalised worst case.
# The paper gives no value for $M$. Ours makes a lie of a tenth of the average trip forfeit the whole total.
# Here it is on “{{ name }}”, with a budget of {{ budget }} and $\alpha$ = {{ alpha }}.

# %%
city = bevlib.load_case(case)
design = book.design(city, budget, alpha, effort=0.1 if quick else 0.75, **settings)


def second_opinion(plan, start=None):
    """The worst case that the search of an earlier chapter finds for a plan."""
    effort = 0.01 if quick else 0.1
    return book.solve(
        city, "worst", alpha=alpha, plan=plan, start=start, seed=seed, effort=effort, bound_effort=0
    )


unbuilt, rechecked = second_opinion(Plan()), second_opinion(design.plan, design)

# %% tags=["hide-input"]
network = city.network
names = [
    f"{tail}–{head}" for tail, head in zip(design.links["from_node"], design.links["to_node"], strict=True)
]
trace = pd.DataFrame(design.details["trace"])
book.table(
    pd.DataFrame(
        {
            "Round": trace.index + 1,
            "Plan": [describe(city.added_lanes(Plan(dict(lanes))), names) for lanes in trace["lanes"]],
            "σ (min)": trace["sigma"].astype(float),
            "Penalised worst found (min)": trace["worst"],
        }
    ),
    f"The plans that the method visits on “{city.name}”. Its status is “{design.status}”.",
    ",.0f",
)
book.figure(
    plots.flow_map(city, design),
    f"The plan that it returns, with the worst flow found for it: {design.total_time:,.0f} minutes.",
    "A map of the network with the widened links marked.",
)

# Count the plans by what they cost. Rounding each price up to a grid can only lose some.
ways = np.zeros(2001)
ways[0] = 1
for price in np.ceil(network.lane_cost * 2000 / max(budget, 1e-9) - 1e-9).clip(0, 2001).astype(int):
    ways = sum(np.pad(ways, (count * price, 0))[:2001] for count in range(city.max_lanes + 1))

published = paper.table4().set_index("budget")
comparison = "The paper has no plan to set beside this one."
if case == "paper" and alpha == paper.quoted("table4_alpha") and budget in published.index:
    rival = second_opinion(published["plan"][budget])
    comparison = (
        f"For the published plan, {describe(city.added_lanes(rival.plan), names)}, the paper gives "
        f"{published['worst_total_time'][budget]:,.0f} and the search finds {rival.total_time:,.0f}. "
        "How far apart the two plans are depends on the capacity of a lane, which we had to assume."
    )
book.glue(
    name=city.name,
    city_rounds=len(trace),
    city_plans=f"{ways.sum():,.0f}" if ways.sum() < 1e12 else f"{ways.sum():.1e}",
    city_total=design.total_time,
    city_verdict="The stopping test was met."
    if design.status != "iteration limit"
    else f"It stopped with σ at {trace['sigma'].iloc[-1]:,.0f}, short of the stopping test.",
    comparison=comparison,
    first_inner=trace["worst"][0],
    city_unbuilt=unbuilt.total_time,
    rechecked=rechecked.total_time,
    inner_verdict="So here the inner solve stopped at a local summit, below a flow that pays no fine."
    if trace["worst"][0] < unbuilt.total_time
    else "So here the search finds nothing that the inner solve missed.",
)

# %% [markdown]
# The method ran {{ city_rounds }} rounds, and there are at least {{ city_plans }} affordable plans.
# {{ city_verdict }}
#
# The inner problem is now solved only locally, so (38) no longer protects us. With nothing built, its
# penalised value is {{ first_inner }} minutes, while [the search](search.py) finds a true BRUE of
# {{ city_unbuilt }}. {{ inner_verdict }} Even a run that met the stopping test would therefore prove nothing.
# For the returned plan, the method's own worst case is {{ city_total }} minutes, and the search's is
# {{ rechecked }}. {{ comparison }}
#
# A run that stops early can still return a good plan. The master looks for plans that change the travel
# times most, and on a congested network those tend to widen the bottlenecks. That is a side effect, not a
# guarantee. The paper does not report its $M$ or its number of rounds, so we cannot say how its own runs
# went. [The next chapter](robust_design.py) searches the plans directly, and proves a bound by other means.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### The size of the lie (by hand)
# Suppose that stretching one path's cost by $r$ minutes lets the drivers add $g r$ minutes to the total. With
# the fine $M r^2$, how large a lie do they tell, and by how much does (37) overstate the worst case? Check
# how the overstatement changes when $M$ is doubled, with nothing built.

# %% tags=["solution"]
overstated = [penalised(worst_threat(plans[0], weight), plans[0], weight) for weight in (50, 100)]
book.glue(overstated=[f"{value - worst_case[plans[0]]:z.2f}" for value in overstated])

# %% [markdown] tags=["solution"]
# They maximise $g r - M r^2$, so $r = g / 2M$ and the gain is $g^2 / 4M$. Doubling $M$ about halves it, but
# no finite $M$ removes it unless $g = 0$: a quadratic penalty is not *exact*. Here the overstatements at
# $M = 50$ and $100$ are {{ overstated }} minutes.

# %% [markdown] tags=["exercise"]
# ### Speed against accuracy (coding)
# Run the loop for several values of $M$. Record the number of rounds, the value at the end, and the true
# worst case of the plan that it picks.

# %% tags=["solution"]
rows = []
for weight in (5, penalty) if quick else (5, 20, 100, 1000):
    run = list(cutting_planes(weight))
    rows.append((weight, len(run), describe(run[-1][0]), run[-1][2], worst_case[run[-1][0]]))
headings = ["M", "Rounds", "Plan", "Penalised worst (min)", "True worst (min)"]
formats = {"M": ",g"} | dict.fromkeys(headings[3:], ",.1f")
book.table(pd.DataFrame(rows, columns=headings), "The effect of the penalty.", formats)

# %% [markdown] tags=["solution"]
# The penalised value comes down to the true one as $M$ grows, while the cuts narrow, which tends to cost
# rounds. A small $M$ can still pick the right plan, if it overstates all the good plans about equally.

# %% [markdown] tags=["exercise"]
# ### Why not drop the fine? (coding)
# A simpler method would treat each old worst *flow* as a threat to every plan, with no claims and no fine.
# Set the weight to zero in the master only. Is its $\sigma$ a lower bound on the best worst case?

# %% tags=["solution"]
first_threat = worst_threat(plans[0], 1000)
naive_plan = min(plans, key=lambda lanes: penalised(first_threat, lanes, 0))
naive = penalised(first_threat, naive_plan, 0)
above = sum(penalised(first_threat, lanes, 0) > worst_case[lanes] * 1.001 for lanes in plans)
book.glue(naive=naive, naive_plan=describe(naive_plan), above=above)

# %% [markdown] tags=["solution"]
# Against the first flow alone, the master picks {{ naive_plan }} with $\sigma$ = {{ naive }}, and the true
# optimum is {{ best_value }}. There is no bound either way. The old flow need not be an equilibrium of the
# new network, so it can be worse than anything that drivers would really do there. It is so for {{ above }}
# of the {{ plan_count }} plans here. Such a cut can rule out the best plan.

# %% [markdown] tags=["exercise"]
# ### A deeper cut (open)
# A threat keeps its claimed costs when the plan changes, even on paths that nobody uses. How could you get a
# higher cut from the same flow, and what would it cost?

# %% [markdown] tags=["solution"]
# Any claims that respect the band give a member of $\Xi$, so for each plan we may choose the claims nearest
# to that plan's true costs. An unused path is then fined only if it has become the quickest, and a pair whose
# paths all speed up alike pays nothing. The cut is valid and never lower. But its value is now an
# optimisation over $\lambda$ for each plan, so the master has two levels again.
