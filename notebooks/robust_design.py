# ---
# jupyter:
#   bevlib:
#     seconds: 25
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Robust design
#
# **Which lanes should we build, if drivers may answer with their worst equilibrium?**
#
# [The paper's cutting planes](cutting_planes.py) treat the design as one large program. This chapter takes
# the other view: there are finitely many plans, and each has a score that is costly to compute and can only
# be underestimated. It shows why the robust plan is not the obvious one, and builds the plan search that
# `bevlib` uses by default. You need [the search](search.py) and [the bounds](bounds.py).

# %% tags=["parameters"]
case = "paper"  # a bundled name, or the path of your own case
alpha = 0.10  # the band, as a share of the PRUE time
budget = 20.0
effort = 0.15  # the length of each search; bevlib's default is 1
seed = 0
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import bevlib
from bevlib import Plan, book, plots
from bevlib.planning import fixed_flow_plan
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## A game in two moves
#
# The planner moves first and picks a plan $u$, with 0 to 3 lanes for each link, whose cost is within the
# budget (16). The drivers move second, and the planner assumes that they settle on the worst flow in
# $\Omega(u)$, the BRUE set of the widened network:
#
# $$ \min_{u} \; W(u), \qquad W(u) = \max_{f \in \Omega(u)} T(f, u). \tag{15} $$
#
# The set $\Omega(u)$ moves with the plan. A lane does more than speed up its link: it changes which paths are
# inside the band, and so which bad habits are open to drivers. The band itself stays fixed, at $\alpha$ times
# the PRUE time with nothing built.
#
# ## The robust plan is not the obvious one
#
# Take two separate trips of ten vehicles each, and money for one lane. The valley has a single road, which
# takes $10 + 0.8v$ minutes. The bridge takes $6 + 1.2v$, and beside it runs a ferry that always takes 13. A
# lane halves the slope of its link.

# %%
links = pd.DataFrame(
    [("A", "B", 10, 12.5, 1), ("C", "D", 6, 5, 1), ("C", "D", 13, 1, 0)],
    columns=["from_node", "to_node", "free_flow_time", "capacity", "b"],
)
links = links.assign(power=1, lane_cost=1, lane_capacity=links["capacity"])
town = bevlib.case_from_tables(links, {("A", "B"): 10, ("C", "D"): 10})
choices = {"Widen the valley road": Plan({1: 1}), "Widen the bridge": Plan({2: 1})}
bands = np.linspace(0, 6, 4 if quick else 13)
scores = pd.DataFrame(
    {
        name: [
            book.solve(town, "worst", band=band, plan=plan, method="exact", solver=solver) for band in bands
        ]
        for name, plan in choices.items()
    },
    index=bands,
).map(lambda result: result.total_time)

for band in (0, 6):
    chosen = book.design(town, budget=1, band=band, solver=solver)
    assert chosen.plan == choices[scores.loc[band].idxmin()] and chosen.status == "optimal"

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(6.4, 3.3))
for name, style in zip(scores, ("o-", "s--"), strict=True):
    axes.plot(bands, scores[name], style, label=name)
axes.set(xlabel="Band (min)", ylabel="Worst total time (min)")
axes.legend()
book.figure(
    figure,
    "The better plan depends on how tolerant the drivers are.",
    "Two lines. Widening the valley road starts lower and rises with the band, crossing the flat line for "
    "widening the bridge.",
)
book.glue(exact_scores=list(scores.iloc[0]), loose_scores=list(scores.iloc[-1]))

# %% [markdown]
# With exact drivers the two plans score {{ exact_scores }}, and the valley wins. The ferry already caps the
# delay on the bridge, so a lane there buys little. With the widest band they score {{ loose_scores }}, and
# the bridge wins. Tolerant drivers may all queue for the narrow bridge while the ferry sails empty, and the
# lane removes that risk. A robust plan pays to close off bad equilibria, as well as to speed up the good one.
#
# ## A race between plans
#
# To find the best of many plans, we need not score them all. Any BRUE under a plan gives a *lower* bound on
# its $W(u)$, and the PRUE is a cheap one. So keep an estimate for each plan, and always look harder at the
# plan that looks best. Looking harder can only raise an estimate. When the leader has had the full treatment
# and still leads, no other plan can catch it.
#
# Here is the race on Braess's network, where a lane on the shortcut is cheap and harmful.

# %%
braess, purse = bevlib.load_case("braess"), 7
every_plan = (Plan(dict(enumerate(lanes, 1))) for lanes in product(range(4), repeat=5))
affordable = [plan for plan in every_plan if braess.plan_cost(plan) <= purse]

estimate = {plan: book.solve(braess, "ue", plan=plan).total_time for plan in affordable}
scored = set()
while (leader := min(estimate, key=estimate.get)) not in scored:
    worst = book.solve(braess, "worst", alpha=alpha, plan=leader, method="exact", solver=solver)
    estimate[leader] = worst.total_time
    scored.add(leader)

chosen = book.design(braess, purse, alpha, solver=solver, effort=0.2)
assert np.isclose(chosen.total_time, estimate[leader], rtol=1e-4)


# %% tags=["hide-input"]
rows = [
    (
        book.describe(braess, plan),
        braess.plan_cost(plan),
        total,
        "worst case" if plan in scored else "PRUE only",
    )
    for plan, total in sorted(estimate.items(), key=lambda entry: round(entry[1], 3))
]
book.table(
    pd.DataFrame(rows, columns=["Lanes", "Cost", "Estimate (min)", "From"]),
    f"The end of the race on Braess's network, with a budget of {purse} and α = {alpha:g}.",
)
book.glue(scored=len(scored), plans=len(affordable), spent=chosen.plan_cost, purse=purse)

# %% [markdown]
# The race needed the worst case of {{ scored }} of the {{ plans }} plans. The winner spends {{ spent }} of
# its {{ purse }}. A budget is a limit, not a target, and a method that must spend it all can make things
# worse.
#
# ## Where to look, when plans are too many
#
# A network of $n$ links has $4^n$ plans before the budget is counted. We need good guesses, and the first is
# to pretend that nobody changes route. Then each lane saves a fixed amount of time, and choosing lanes is a
# knapsack problem. A link's second lane saves less than its first, so the solver takes them in order unasked.


# %%
def knapsack(case, flow, budget):
    """The most time that affordable lanes can save at fixed link flows."""
    network, lanes = case.network, range(case.max_lanes + 1)
    widened = [case.with_links(capacity=network.capacity + count * network.lane_capacity) for count in lanes]
    saving = -np.diff([flow * wider.network.times(flow) for wider in widened], axis=0)

    model = pyo.ConcreteModel()
    model.lanes = pyo.Set(initialize=list(product(range(case.max_lanes), range(network.link_count))))
    model.build = pyo.Var(model.lanes, bounds=lambda _, *lane: (0, int(saving[lane] > 0)), domain=pyo.Binary)

    @model.Constraint()
    def within_budget(model):  # (16)
        return pyo.quicksum(network.lane_cost[lane[1]] * model.build[lane] for lane in model.lanes) <= budget

    @model.Objective(sense=pyo.maximize)
    def time_saved(model):
        return pyo.quicksum(saving[lane] * model.build[lane] for lane in model.lanes)

    return solve_model(model, "linear", solver).objective


city = bevlib.load_case(case)
guess = fixed_flow_plan(city, budget)
flow = book.solve(city, "ue").links["flow"].to_numpy()
promised = flow @ (city.network.times(flow) - city.with_plan(guess).network.times(flow))
assert np.isclose(knapsack(city, flow, budget), promised, rtol=1e-5)

# %% [markdown]
# `bevlib.design` starts from that guess and improves it in rounds.
#
# 1. **Measure.** Add or remove one lane at a time, and let drivers re-route under the leader's worst
#    discounts. Discounts give a BRUE under *any* plan, so one equilibrium solve prices each lane.
# 2. **Propose.** Solve the knapsack with those prices, and again with noise added, to get neighbouring plans.
# 3. **Race** the neighbours against the leader: first under known bad discounts, then after a climb, then
#    after a short search.
#
# There is a trap in this. We pick the plan with the lowest estimate, and every estimate is too low. So the
# search favours plans whose worst case it has *missed*. To guard against that, the finalists are searched
# afresh at full strength, and each then faces the others' worst discounts.

# %%
settings = {"alpha": alpha, "seed": seed, "effort": effort / 10 if quick else effort, "bound_effort": 0}
ours = book.design(city, budget, **settings)
compared = {
    "Build nothing": book.solve(city, "worst", **settings),
    "Fixed-flow knapsack": ours if ours.plan == guess else book.solve(city, "worst", plan=guess, **settings),
    "Robust design": ours,
}

# %% tags=["hide-input"]
rows = [
    (
        name,
        book.describe(city, run.plan),
        run.plan_cost,
        book.solve(city, plan=run.plan).total_time,
        run.total_time,
    )
    for name, run in compared.items()
]
book.table(
    pd.DataFrame(rows, columns=["Plan", "Lanes", "Cost", "PRUE (min)", "Worst found (min)"]),
    f"Three plans for {city.name}, with a budget of {budget:g} and α = {alpha:g}.",
)
book.figure(
    plots.flow_map(city, ours),
    "The robust plan, with its worst flow found.",
    "A network map in which the widened links are highlighted and labelled with their added lanes.",
)
gain = compared["Fixed-flow knapsack"].total_time - ours.total_time
book.glue(
    examined=ours.details["plans_examined"],
    outcome=f"It improves on the knapsack by {gain:,.0f} minutes."
    if gain >= 1
    else "It finds nothing better than the knapsack.",
    ours=ours.total_time,
    floor=ours.bound,
    gap=f"{ours.gap:.1%}",
)

# %% [markdown]
# The search looked at {{ examined }} plans. {{ outcome }}
#
# ## What is proved
#
# No equilibrium beats the system optimum, so $W(u)$ is at least the system optimum under plan $u$. Now allow
# fractions of a lane. Time spent on a BPR link is jointly convex in its flow and its capacity, so the best
# system optimum over all fractional plans is a convex problem, and its dual gives a number below every plan's
# worst case. Here no affordable plan can score under {{ floor }}, and ours scores {{ ours }} as far as the
# search can tell: a gap of {{ gap }}.
#
# That bound ignores the drivers' tolerance altogether, so the gap includes the whole price of bounded
# rationality, which no plan can remove. Where the plans are few enough to list, `bevlib` uses the race's own
# estimates instead, and can prove its plan optimal. A design also records a bound *above* its own worst case,
# in `details["worst_case_bound"]`. That is the figure which a city could promise.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Where the lines cross (by hand)
# In the town with the ferry, at what band does the robust plan switch from the valley to the bridge?

# %% tags=["solution"]
switch = max(np.roots([1, 7, -36]))
tie = [book.solve(town, "worst", band=switch, plan=plan, solver=solver) for plan in choices.values()]
assert np.isclose(tie[0].total_time, tie[1].total_time, rtol=1e-4)
book.glue(switch=switch)

# %% [markdown] tags=["solution"]
# With the bridge widened, the worst is that all ten use it, so the total is $180 + 120$ at every band. With
# the valley widened, the worst is to crowd the bridge until it takes $13 + b$ minutes, with $v = (7 + b)/1.2$
# vehicles. The total is then $140 + 130 + vb$. The two are equal when $b(7 + b) = 36$, at $b = {{ switch }}$.

# %% [markdown] tags=["exercise"]
# ### Can more money hurt? (by hand, then coding)
# Show that the robust optimum never rises with the budget. Then show on Braess's network that the knapsack's
# worst case can.

# %% tags=["solution"]
poor, rich = (
    book.solve(braess, "worst", alpha=0.02, plan=fixed_flow_plan(braess, money), solver=solver)
    for money in (0, 3)
)
assert rich.total_time > poor.total_time
book.glue(poor=poor.total_time, rich=rich.total_time)

# %% [markdown] tags=["solution"]
# A larger budget still affords the old plan, so the minimum is over a larger set. The knapsack sees traffic
# on the shortcut and a cheap way to speed it up. At $\alpha = 0.02$, giving it a budget of 3 raises the worst
# case from {{ poor }} to {{ rich }}. A *search* keeps the guarantee only if it is told of the old plan, which
# is what `design(..., start=earlier)` does.

# %% [markdown] tags=["exercise"]
# ### The winner's curse (coding)
# Design again with `effort=0`, so that each worst case gets a single climb. Then give the chosen plan a
# proper search. How much had the design flattered itself?

# %% tags=["solution"]
hasty = book.design(city, budget, **(settings | {"effort": 0}))
audited = book.solve(city, "worst", plan=hasty.plan, start=[hasty, ours], **settings)
book.glue(claimed=hasty.total_time, audited=audited.total_time)

# %% [markdown] tags=["solution"]
# It claimed {{ claimed }}, and the longer search finds {{ audited }}. A weaker search makes a design look
# *better*, so two designs can be compared only if their worst cases got the same effort.

# %% [markdown] tags=["exercise"]
# ### Other kinds of caution (open)
# Suggest two other ways to rank plans when each has a set of outcomes. Could the race still be used?

# %% [markdown] tags=["solution"]
# One is a weighted mean of the best and the worst case. Another is to minimise the PRUE total, subject to a
# cap on the worst case. The race needs cheap estimates that err on the low side. The cap fits well: take
# plans in order of their PRUE, and discard each as soon as a flow above the cap is found. The mean is harder,
# because a search for the best case errs on the high side, so the system optimum must stand in for it until
# the end.
