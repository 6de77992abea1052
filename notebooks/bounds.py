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
# # Bounds
#
# **We have found a bad equilibrium. How can we be sure that there is no far worse one?**
#
# A [search](search.py) shows that the worst case is *at least* so bad. A planner also wants to hear *at
# most*, and no amount of searching can say that. It takes an argument that covers every equilibrium at once.
# This chapter builds such arguments, from a one-line inequality to a linear program that tightens itself.
# They are not in the paper. You need linear programming and [the BRUE model](brue.py).

# %% tags=["parameters"]
case = "paper"  # a bundled name, or the path of your own case
alpha = 0.10  # the band, as a share of the PRUE time
band = 5.0  # minutes that drivers tolerate on the three-road network [0.5, 12]
seed = 0
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import bevlib
from bevlib import book, plots
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## Relax, then solve
#
# Every bound here has the same shape. Find conditions that all equilibria satisfy, and that are easier than
# the true ones. The flows that meet them form a larger set, a *relaxation*. The extreme total over the larger
# set is beyond the true extreme, and the distance from it to our best flow is the *gap*.
#
# For the best case, drop the band altogether. What is left is the system optimum, which is a convex
# problem. For the worst case that would be useless, since drivers with no band could crowd onto the longest
# path in town. We need to keep something of the band.
#
# We use the three roads of the last chapter, on which a global solver can tell us the truth.

# %%
empty_time, slope, demand = np.array([10.0, 11.0, 16.0]), np.array([1.0, 0.9, 0.3]), 12.0
links = {"from_node": 1, "to_node": 2, "free_flow_time": empty_time, "capacity": empty_time}
three_roads = bevlib.case_from_tables(links | {"b": slope, "power": 1}, {(1, 2): demand})
centre = book.solve(three_roads, "ue").links["flow"].to_numpy()
truth = book.solve(three_roads, "worst", band=band, method="exact", solver=solver)

# %% [markdown]
# ## No equilibrium is far from the PRUE
#
# Let $v$ be a BRUE, $y$ the PRUE, and $q_w$ the demand. Freeze the link times at $t(v)$. The drivers in $v$
# pay at most their band above the cheapest, and no other way to route them, $y$ included, pays less than the
# cheapest. So
#
# $$ t(v) \cdot (v - y) \le S, \qquad S = \sum_w q_w \bar\varepsilon^w. $$
#
# $S$ is the *allowance*: all the minutes that drivers are willing to give up. At the PRUE's own times nothing
# beats the PRUE, so $t(y) \cdot (v - y) \ge 0$. Subtract:
#
# $$ \sum_a \bigl(t_a(v_a) - t_a(y_a)\bigr)(v_a - y_a) \le S. $$
#
# Charging times appear in both inequalities and cancel. Link times never fall with flow, so no term is
# negative, and each must be at most $S$ on its own. That confines every link's flow to an interval. With a
# linear time of slope $m_a$, the term is $m_a (v_a - y_a)^2$.

# %%
reach = np.sqrt(demand * band / slope)
low, high = np.maximum(centre - reach, 0), np.minimum(centre + reach, demand)
assert truth.links["flow"].between(low - 1e-6, high + 1e-6).all()

# %% [markdown]
# ## Envelopes
#
# A link's share of the total, $v_a t_a(v_a)$, is a convex curve. On an interval it lies *below* its chord and
# *above* each of its tangents. Those lines are an *envelope*: they hold at every flow in the interval, and
# not only at the points that we happened to try. That is the difference between a proof and a sample.

# %% tags=["hide-input"]
figure, panels = plt.subplots(1, 2, figsize=(6.6, 3.0), sharey=True)
flow = np.linspace(0, demand, 200)
for panel, ends in zip(panels, ([0, demand], [demand / 3, 2 * demand / 3]), strict=True):
    inside, touch = np.linspace(*ends, 100), np.linspace(*ends, 3)[:, None]
    chord = np.interp(inside, ends, [end * (empty_time[0] + slope[0] * end) for end in ends])
    floor = ((empty_time[0] + 2 * slope[0] * touch) * inside - slope[0] * touch**2).max(axis=0)
    panel.fill_between(inside, floor, chord, color=plots.COLORS["band"], alpha=0.6, label="envelope")
    panel.plot(flow, flow * (empty_time[0] + slope[0] * flow), color=plots.COLORS["ink"], label="true curve")
    panel.set(xlabel="Flow on road 1 (veh)", title="Flow between {:g} and {:g}".format(*ends))
panels[0].set_ylabel("Time spent on road 1 (min)")
panels[0].legend()
book.figure(
    figure,
    "The chord and three tangents enclose the curve. On an interval a third as wide, the chord's error is a "
    "ninth as large.",
    "Two plots of a convex curve. On the left a wide shaded lens surrounds it. On the right the lens is "
    "short and very thin.",
)

# %% [markdown]
# ## A linear program that every BRUE satisfies
#
# There are two ways to count the total time $T$. By link it is the sum of those curves. By path, it is what
# drivers would pay on their cheapest paths plus what they give up:
#
# $$ T = \sum_w q_w \lambda^w + \sum_{w,p} f^w_p \, \varepsilon^w_p. $$
#
# The products $f \varepsilon$ are the hard part. Call each one $g$, and keep two linear facts about it. By
# (8), $g \le \bar\varepsilon f$. And if we know a cap $U$ on the path's flow, $g \le U \varepsilon$. The
# first says that an empty path gives up nothing. The second says that the cheapest path gives up nothing
# either.


# %%
def relaxation(low, high, known):
    """Linear conditions met by every BRUE with flows in these intervals and a total of at least `known`."""
    model = pyo.ConcreteModel()
    model.roads = pyo.RangeSet(0, 2)
    model.flow = pyo.Var(model.roads, bounds=lambda _, road: (low[road], high[road]))
    model.spent = pyo.Var(model.roads)  # stands for flow × time
    model.given_up = pyo.Var(model.roads, bounds=(0, None))  # g
    model.least = pyo.Var(bounds=(0, None))  # λ
    model.total = pyo.Expression(expr=pyo.quicksum(model.spent.values()))

    @model.Constraint()
    def demand_is_served(model):  # (9)
        return pyo.quicksum(model.flow.values()) == demand

    @model.Constraint(model.roads)
    def below_the_chord(model, road):
        rise = empty_time[road] + slope[road] * (low[road] + high[road])
        return model.spent[road] <= rise * model.flow[road] - slope[road] * low[road] * high[road]

    @model.Constraint(model.roads, range(9))
    def above_the_tangents(model, road, step):
        touch = low[road] + (high[road] - low[road]) * step / 8
        rise = empty_time[road] + 2 * slope[road] * touch
        return model.spent[road] >= rise * model.flow[road] - slope[road] * touch**2

    @model.Constraint(model.roads)
    def within_the_band(model, road):  # from (8)
        return model.given_up[road] <= band * model.flow[road]

    @model.Constraint(model.roads)
    def within_the_excess(model, road):  # from (7); it also keeps λ below every road's time
        excess = empty_time[road] + slope[road] * model.flow[road] - model.least
        return model.given_up[road] <= max(high[road], 1e-3) * excess

    @model.Constraint()
    def both_counts_agree(model):
        return model.total == demand * model.least + pyo.quicksum(model.given_up.values())

    @model.Constraint()
    def no_better_than_known(model):
        return model.total >= known

    return model


def push(model, quantity, sense):
    """The least or greatest value that the relaxation allows."""
    model.del_component("goal")
    model.goal = pyo.Objective(expr=quantity, sense=sense)
    return solve_model(model, "linear", solver).objective


# %% [markdown]
# Maximising $T$ gives a bound. Its slack comes from the chords and the caps, and both depend on the
# intervals. So turn the program on itself: minimise and maximise each link's *flow*, to get narrower
# intervals, and build it again. This is *bound tightening*.
#
# The last constraint is what makes it bite. We care only about equilibria worse than the one that the search
# has found, so we may throw away the rest. A good search makes for a good proof.


# %%
def tighten(low, high, known, rounds):
    """The bound and the intervals, round by round."""
    trace = []
    for _ in range(rounds):
        model = relaxation(low, high, known)
        trace.append((push(model, model.total, pyo.maximize), low, high))
        low = np.array([push(model, flow, pyo.minimize) - 1e-6 for flow in model.flow.values()]).clip(0)
        high = np.array([push(model, flow, pyo.maximize) + 1e-6 for flow in model.flow.values()])
    return trace


searched = book.solve(three_roads, "worst", band=band, seed=seed, effort=0.3, bound_effort=0)
trace = tighten(low, high, searched.total_time - 1e-4, rounds=5)
bounds, lows, highs = (np.array(column) for column in zip(*trace, strict=True))
assert (bounds >= truth.total_time - 1e-3).all()

# %% tags=["hide-input"]
figure, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3.3))
rounds = np.arange(len(bounds))
left.plot(rounds, bounds, "o-", color=plots.COLORS["bound"], label="bound")
left.axhline(truth.total_time, color=plots.COLORS["worst"], label="true worst case")
left.set(xlabel="Round", ylabel="Total time (min)")
for road in range(3):
    place = rounds + 0.25 * (road - 1)
    bars = right.bar(place, highs[:, road] - lows[:, road], 0.2, lows[:, road], label=f"road {road + 1}")
    plt.setp(bars, edgecolor=bars[0].get_facecolor())
right.set(xlabel="Round", ylabel="Possible flow (veh)", ylim=(-0.3, demand + 0.3))
figure.legend(loc="outside upper center", ncols=3)
book.figure(
    figure,
    "Bound tightening on the three roads: the bound, and the interval for each road's flow.",
    "On the left, a bound that steps down toward the true worst case. On the right, three bars for each "
    "round that show the flow intervals.",
)
left_open = bounds[-1] / truth.total_time - 1
book.glue(
    first_bound=bounds[0],
    last_bound=bounds[-1],
    truth=truth.total_time,
    closed="The gap has closed, so the search's flow is proved to be the worst."
    if left_open < 1e-4
    else f"A gap of {left_open:.2%} remains. An exercise below narrows it by branching.",
)

# %% [markdown]
# The bound starts at {{ first_bound }} and ends at {{ last_bound }}. The truth is {{ truth }}. {{ closed }}
#
# ## On a real network
#
# `bevlib` attaches a bound to every best and worst case, at one of three strengths.
#
# - **The quick bound** prices the first inequality of this chapter with a Lagrange multiplier. What is left
#   splits into one curve for each link and one cheapest path for each pair, so it works at any size.
# - **The path program** is the one above, with piecewise envelopes for curved link times. It needs a list of
#   every path that could be inside the band, so it is skipped when those are too many. Each bound is worked
#   out from the program's multipliers by weak duality, so it does not rest on the solver's tolerances.
# - **A global solver** takes over when there are only a handful of paths.
#
# Here is the case `{{ case }}` at $\alpha = {{ alpha }}$, with more and more tightening.

# %%
city = bevlib.load_case(case)
found = book.solve(city, "worst", alpha=alpha, seed=seed, effort=0.01 if quick else 0.15, bound_effort=0)
efforts = {"Quick bound": 0, "Path program": 0.01, "Some tightening": 0.1, "More tightening": 0.4}
proofs = {
    name: book.solve(city, "worst", alpha=alpha, start=found, effort=0, bound_effort=effort, solver=solver)
    for name, effort in list(efforts.items())[: 2 if quick else None]
}
best = book.solve(city, "best", alpha=alpha, seed=seed, effort=0 if quick else 0.1, bound_effort=0)

# %% tags=["hide-input"]
rows = [(name, efforts[name], proof.total_time, proof.bound, proof.gap) for name, proof in proofs.items()]
book.table(
    pd.DataFrame(rows, columns=["Proof", "Bound effort", "Found (min)", "Bound (min)", "Gap"]),
    f"The worst case at α = {alpha:g} lies between the flow found and the bound.",
    {"Gap": ".2%"},
)
tightest, prue = min(proofs.values(), key=lambda proof: proof.bound), book.solve(city, "ue")
book.glue(
    least_loss=f"{tightest.total_time / prue.total_time - 1:.1%}",
    most_loss=f"{tightest.bound / prue.total_time - 1:.1%}",
    best=f"{best.total_time:,.1f}",
    best_bound=f"{best.bound:,.1f}",
    standing="Here the gap is closed, and the result's status says so."
    if tightest.status == "optimal"
    else "The gap is not closed, so the result's status is “best found”, never “optimal”.",
)

# %% [markdown]
# We can now say something firm. Bounded rationality *can* add {{ least_loss }} to the PRUE total, and
# *cannot* add more than {{ most_loss }}. {{ standing }} The best case found is {{ best }}, and none is below
# the system optimum's {{ best_bound }}.
#
# A gap does not tell us which end is nearer the truth. The relaxation lets a path carry a little flow while
# it is outside the band, and lets every path claim the benefit of its cap, so we expect most of the gap to be
# the bound's. That is a judgement, and the interval is all that is proved.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### The interval on two roads (by hand)
# Two roads take $10 + v_1$ and $20 + v_2$ minutes, for 30 vehicles, and the band is 3 minutes. Use the summed
# inequality, with $v_1 + v_2 = 30$, to confine $v_1$. Compare with the true range. Why is it so much wider?

# %% tags=["solution"]
ends = [book.solve("two-route", goal, band=3, solver=solver).links["flow"][0] for goal in ("best", "worst")]
book.glue(loose=list(20 + np.sqrt(30 * 3 / 2) * np.array([-1, 1])), exact_ends=ends)

# %% [markdown] tags=["solution"]
# The PRUE is $(20, 10)$, and both flows move by the same amount, so $2(v_1 - 20)^2 \le 90$. That puts $v_1$
# between {{ loose }}, while the true ends are {{ exact_ends }}. The inequality pools the allowance of all 30
# drivers and lets the few who have moved spend it. In truth no driver may spend another's.

# %% [markdown] tags=["exercise"]
# ### Which constraint does the work? (coding)
# In the first-round program, replace `within_the_excess` by the plain condition (2), that $\lambda$ is at
# most each road's time. How far does the bound move?

# %% tags=["solution"]
weaker = relaxation(low, high, known=0)
weaker.within_the_excess.deactivate()
weaker.none_is_cheaper = pyo.Constraint(
    weaker.roads, rule=lambda model, road: model.least <= empty_time[road] + slope[road] * model.flow[road]
)
book.glue(weaker_bound=push(weaker, weaker.total, pyo.maximize))

# %% [markdown] tags=["solution"]
# It gives {{ weaker_bound }}, against {{ first_bound }} with the constraint. Without it every driver may give
# up her whole band, even one who is on the cheapest road.

# %% [markdown] tags=["exercise"]
# ### Branch (coding)
# Split the first-round interval of the widest road in two, bound each half, and take the larger bound. Repeat
# on whichever box has the largest bound. How close do 30 splits come?


# %% tags=["solution"]
def bounded(low, high):
    model = relaxation(low, high, known=0)
    return push(model, model.total, pyo.maximize) or -np.inf, low, high  # an empty box has no bound


boxes = [bounded(low, high)]
for _ in range(30):
    boxes.sort(key=lambda box: box[0])
    _, start, end = boxes.pop()
    widest, middle = np.arange(3) == np.argmax(end - start), (start + end) / 2
    boxes += [bounded(start, np.where(widest, middle, end)), bounded(np.where(widest, middle, start), end)]
branched = max(box[0] for box in boxes)
assert branched >= truth.total_time - 1e-3
book.glue(branched=branched)

# %% [markdown] tags=["solution"]
# The bound falls to {{ branched }}, against the true {{ truth }}. This is *spatial branch and bound*, which
# is what a global solver does. Halving every interval of a network with $n$ links takes $2^n$ boxes, which is
# why `bevlib` tightens large cases and branches only on small ones.

# %% [markdown] tags=["exercise"]
# ### What is a gap worth? (open)
# Plan A's worst case is known to lie between 100 and 105, and plan B's between 103 and 108. What can you tell
# the city? What would you compute next?

# %% [markdown] tags=["solution"]
# Neither is proved better, although A has the better guarantee and the better flow found. To settle it, push
# on the two ends that overlap: tighten A's bound below 103, or find a flow for B above 105. Work on the other
# two ends can only reverse the ranking or leave it open. If both efforts stall, report the two intervals, and
# ask whether the demand is known well enough for the difference to matter.
