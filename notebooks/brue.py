# ---
# jupyter:
#   bevlib:
#     seconds: 15
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Bounded rationality
#
# **If drivers settle for a route that is nearly the quickest, what can we still predict?**
#
# Few people would change their way to work to save ten seconds. Once we admit that, a network no longer has
# one equilibrium but a whole set of them. This chapter draws that set, shows that it need not be convex, and
# asks for its best and its worst member. It follows Sections 4.1 and 4.2 of {cite:t}`xin2022`, and needs
# [the chapter on equilibrium](equilibrium.py).

# %% tags=["parameters"]
band = 5.0  # minutes that drivers tolerate on the three-road network [0, 12]
alpha = 0.10  # on Braess's network, the band as a share of the PRUE time
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

import bevlib
from bevlib import book, plots
from bevlib.io import case_from_tables
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## Good enough
#
# Give each pair $w$ an *indifference band* of $\bar\varepsilon^w$ minutes. A driver keeps her path as long as
# it is within the band of the quickest one {cite:p}`mahmassani1987`. A flow in which everyone is content in
# this sense is a *boundedly rational user equilibrium*, or BRUE. It is a flow that meets (4) and (5) and for
# which each pair has a number $\lambda^w$ with
#
# \begin{align*}
# \bar c^w_p &\ge \lambda^w && \text{for every } p, \tag{2} \\
# \bar c^w_p &\le \lambda^w + \bar\varepsilon^w && \text{if } f^w_p > 0. \tag{3}
# \end{align*}
#
# The path time $\bar c^w_p$, equation (6), includes any charging, and "every $p$" means every
# [usable path](charging.py). Batteries change nothing else in this chapter, so its examples do without them.
#
# Two facts come straight from the definition. With a band of zero these are Wardrop's conditions, so the
# perfectly rational equilibrium, the PRUE, is a BRUE for every band. And a flow that fits one band fits any
# wider one, so the set only grows as drivers become more tolerant.
#
# Note what the definition leaves open. It does not say that drivers spread out over the acceptable paths,
# or that slower paths get less traffic. There are no probabilities in it. It only rules flows out, and
# habit or history decides among the rest.
#
# ## The set of equilibria
#
# Take three parallel roads. Two run through town and take $10 + v$ minutes each. The third is a bypass that
# always takes 20. There are 12 drivers. On parallel roads a path is a single link, so testing a flow takes
# two lines.

# %%
empty_time, slope, demand = np.array([10.0, 10.0, 20.0]), np.array([1.0, 1.0, 0.0]), 12.0


def is_brue(flow, band, tolerance=1e-9):
    time = empty_time + slope * flow
    return time[flow > tolerance].max() <= time.min() + band + tolerance  # (2) and (3)


# %% [markdown]
# The words "if $f^w_p > 0$" are what make the set awkward. Suppose that we decide beforehand which roads may
# be used. Then every condition is a linear inequality: each of those roads takes at most the band more than
# any other, and the remaining roads are empty. The flows that satisfy them form a polygon. The BRUE set is
# the union of these polygons, one for each choice of roads {cite:p}`di2013`.
#
# A corner of such a polygon is a flow that serves the demand and makes two of the inequalities tight, so we
# can find the corners by trying every two.


# %%
def corners(allowed, band):
    """The corners of the piece in which only the allowed roads may carry flow."""
    unit, roads = np.eye(3), range(3)
    rules = [(-unit[road], 0) for road in roads]  # each rule reads: row @ flow <= limit
    rules += [(unit[road], 0) for road in roads if road not in allowed]
    rules += [
        (slope * (unit[road] - unit[other]), band + empty_time[other] - empty_time[road])
        for road in allowed
        for other in roads
    ]
    found = set()
    for (first, first_limit), (second, second_limit) in combinations(rules, 2):
        matrix = np.array([np.ones(3), first, second])
        if abs(np.linalg.det(matrix)) > 1e-9:
            flow = np.linalg.solve(matrix, [demand, first_limit, second_limit])
            if all(row @ flow <= limit + 1e-9 for row, limit in rules):
                found.add(tuple(flow.round(10) + 0.0))
    return np.array(sorted(found)).reshape(-1, 3)


def pieces(band):
    choices = [allowed for size in (1, 2, 3) for allowed in combinations(range(3), size)]
    return [piece for allowed in choices if len(piece := corners(allowed, band))]


all_corners = np.unique(np.vstack(pieces(band)), axis=0)
assert all(is_brue(flow, band) for flow in all_corners)

# Two equilibria whose average is not one, if there are any.
witnesses = [pair for pair in combinations(all_corners, 2) if not is_brue(np.mean(pair, axis=0), band)]


# %% tags=["hide-input"]
def draw_set(axes, band):
    for number, piece in enumerate(pieces(band)):
        points = piece[:, [0, 2]]
        ring = points[np.argsort(np.arctan2(*(points - points.mean(axis=0)).T))]
        look = {"facecolor": plots.COLORS["band"], "edgecolor": plots.COLORS["flow"], "linewidth": 2.5}
        axes.fill(*ring.T, **look, label=None if number else "BRUE set")
    axes.plot(demand / 2, 0, "o", color=plots.COLORS["ue"], label="PRUE")
    axes.set_xlabel("Flow on road 1 (veh)")


figure, panels = plt.subplots(1, 4, figsize=(6.8, 2.3), sharex=True, sharey=True)
for panel, width in zip(panels, (2, 5, 7, 8), strict=True):
    draw_set(panel, width)
    panel.set(title=f"Band {width} min", xlabel="", xlim=(0, demand), xticks=[0, 6, 12])
panels[0].set_ylabel("Bypass flow (veh)")
figure.supxlabel("Flow on road 1 (veh); road 2 takes the rest", size=10)
book.figure(
    figure,
    "The BRUE set grows with the band. The dot is the PRUE.",
    "Four panels. The set is first a short segment, then a small triangle with a whisker on each side, then "
    "a larger one with shorter whiskers, and at last a plain triangle.",
)

# %% [markdown]
# With a narrow band nobody takes the bypass, and the set is a segment: the town roads may be out of balance
# by up to the band. With a wider band a triangle rises from it. The bypass is tolerable only while *both*
# town roads are slow, so the triangle's base is shorter than the segment, and the ends of the segment stick
# out like whiskers.
#
# ## The set need not be convex
#
# Look at the tip of a whisker. One town road is so empty, and so quick, that the bypass is outside the
# band. That is allowed, because nobody is on the bypass. But set off in a straight line toward the top of
# the triangle, and the very first drivers to take the bypass are outside their band.

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(6.4, 3.4))
draw_set(axes, band)
if witnesses:
    one, other = max(witnesses, key=lambda pair: np.linalg.norm(pair[0] - pair[1]).round(6))
    middle = (one + other) / 2
    axes.plot(
        [one[0], other[0]], [one[2], other[2]], "s--", color=plots.COLORS["ink"], label="two equilibria"
    )
    axes.plot(middle[0], middle[2], "X", color=plots.COLORS["worst"], markersize=11, label="their average")
    times = empty_time + slope * middle
    book.glue(
        convexity="the set is not convex. The flows ({:g}, {:g}, {:g}) and ({:g}, {:g}, {:g}) ".format(
            *one, *other
        )
        + f"are both equilibria. At their average, the drivers on the bypass take {times[2]:g} minutes "
        f"while a town road takes {times.min():g}, which is {times[2] - times.min():g} less and "
        "outside the band"
    )
else:
    book.glue(
        convexity="there are no whiskers, and the set happens to be convex. Try a band of 5 to see them"
    )
axes.set_ylabel("Bypass flow (veh)")
axes.legend(loc="upper right")
book.figure(
    figure,
    f"The BRUE set with a band of {band:g} minutes."
    + (" The straight line between two of its members leaves it." if witnesses else ""),
    "The set of equilibria in the plane of road 1 flow and bypass flow"
    + (", with a dashed line from a whisker's tip to the apex that passes outside it." if witnesses else "."),
)

# %% [markdown]
# With a band of {{ band }} minutes, {{ convexity }}.
#
# Every link time here is linear, so curvature is not to blame. The trouble is the either–or in (3). It costs
# us the gift that Beckmann's program gave, that a local answer is a global one, and the next three chapters
# are about living without it.
#
# ## The best and the worst case
#
# A planner cannot know which equilibrium the drivers will settle into, but can ask how good and how bad it
# might be. For a solver, the "if" in (3) has to become algebra. Let $\varepsilon^w_p \ge 0$ be how far path
# $p$ lies above $\lambda^w$:
#
# \begin{align*}
# \bar c^w_p - \varepsilon^w_p - \lambda^w &= 0, \tag{7} \\
# f^w_p \, (\bar\varepsilon^w - \varepsilon^w_p) &\ge 0. \tag{8}
# \end{align*}
#
# The paper then splits (8) with one more variable, $y^w_p$, which is at least the amount by which the path
# overshoots the band. A path may have flow or overshoot, never both:
#
# \begin{align*}
# f^w_p \, y^w_p &= 0, \tag{12} \\
# y^w_p &\ge \varepsilon^w_p - \bar\varepsilon^w, \tag{13} \\
# y^w_p &\ge 0. \tag{14}
# \end{align*}
#
# The best case minimises the total time (11) subject to these and to the demand constraint (9). The worst
# case maximises it. Because of (12), each is a *mathematical program with complementarity constraints*, or
# MPCC.


# %%
def extreme_model(empty_time, slope, demand, band, sense):
    """The best or worst BRUE on parallel roads with linear times."""
    model = pyo.ConcreteModel()
    model.roads = pyo.RangeSet(0, len(slope) - 1)
    longest = max(empty_time + slope * demand)  # a global solver needs bounds
    model.flow = pyo.Var(model.roads, bounds=(0, demand))
    model.least = pyo.Var(bounds=(0, longest))  # λ
    model.excess = pyo.Var(model.roads, bounds=(0, longest))  # ε
    model.overshoot = pyo.Var(model.roads, bounds=(0, longest))  # y, with (14)

    @model.Expression(model.roads)
    def time(model, road):  # (10)
        return empty_time[road] + slope[road] * model.flow[road]

    @model.Constraint(model.roads)
    def excess_is_measured(model, road):  # (7)
        return model.time[road] - model.excess[road] - model.least == 0

    @model.Constraint()
    def demand_is_served(model):  # (9)
        return pyo.quicksum(model.flow.values()) == demand

    @model.Constraint(model.roads)
    def flow_or_overshoot(model, road):  # (12)
        return model.flow[road] * model.overshoot[road] == 0

    @model.Constraint(model.roads)
    def overshoot_is_measured(model, road):  # (13)
        return model.overshoot[road] >= model.excess[road] - band

    @model.Objective(sense=sense)
    def total_time(model):  # (11)
        return pyo.quicksum(model.time[road] * model.flow[road] for road in model.roads)

    return model


# %% [markdown]
# On three roads a global solver settles it at once, and we have two checks. One is `bevlib`. The other is
# geometry: the total time is convex in the flow, so its maximum over a polygon lies at a corner.


# %%
def parallel_roads(empty_time, slope, demand):
    """The same roads as a case: BPR curves of power 1."""
    links = {"from_node": 1, "to_node": 2, "free_flow_time": empty_time, "capacity": empty_time}
    return case_from_tables(links | {"b": slope, "power": 1}, {(1, 2): demand})


three_roads = parallel_roads(empty_time, slope, demand)
results = {"PRUE": book.solve(three_roads, "ue"), "System optimum": book.solve(three_roads, "so")}
for goal, sense in [("best", pyo.minimize), ("worst", pyo.maximize)]:
    answer = solve_model(extreme_model(empty_time, slope, demand, band, sense), "global", solver, gap=1e-6)
    result = book.solve(three_roads, goal, band=band, method="exact", solver=solver)
    assert answer.status == "optimal" and np.isclose(answer.objective, result.total_time, rtol=1e-4)
    results[f"{goal.capitalize()} case"] = result

corner_totals = [flow @ (empty_time + slope * flow) for flow in all_corners]
assert np.isclose(max(corner_totals), results["Worst case"].total_time, rtol=1e-4)

# %% tags=["hide-input"]
rows = [(name, *result.links["flow"], result.total_time, result.status) for name, result in results.items()]
headings = ["Flow", "Road 1", "Road 2", "Bypass", "Total (min)", "Status"]
book.table(pd.DataFrame(rows, columns=headings), f"Four flows on the three roads, band {band:g} min.", "z.2f")
prue, best, worst = (results[name].total_time for name in ("PRUE", "Best case", "Worst case"))
book.glue(
    best_verdict=f"The best case beats the PRUE by {prue - best:.3g} minutes: tolerant drivers can "
    "be left on the bypass, where they are in nobody's way."
    if best < prue - 1e-4
    else "At this band the best case is no better than the PRUE, since nobody will accept the bypass.",
    worst_verdict=f"The worst case is {worst - prue:.3g} minutes above the PRUE."
    if worst > prue + 1e-4
    else "With no room to stray, the worst case is the PRUE too.",
)

# %% [markdown]
# {{ best_verdict }} {{ worst_verdict }} In general,
#
# $$ T_{\text{SO}} \le T_{\text{best}} \le T_{\text{PRUE}} \le T_{\text{worst}}. $$
#
# The worst case is the harder of the two. It *maximises* a convex function, so even within one piece any
# corner may be a local maximum. And a network with $n$ paths has up to $2^n$ pieces.
#
# ## New paths enter at critical bands
#
# Example 4.1 of {cite:t}`di2013` shows how the set grows. Four parallel links cost $1$, $x + 1.5$, $x + 3$
# and $x + 3$, and the demand is 2. The first link always costs 1, so $\lambda = 1$. The second can then carry
# flow only past a band of 0.5, and the last two only past a band of 2.

# %%
four_links = parallel_roads(np.array([1, 1.5, 3, 3]), np.array([0, 1, 1, 1]), 2)
bands = np.arange(0, 2.51, 0.5 if quick else 0.125)
worst_at = {
    width: book.solve(four_links, "worst", band=width, method="exact", solver=solver) for width in bands
}

for width, result in worst_at.items():
    flow = result.links["flow"].to_numpy()
    assert flow[1] <= max(width - 0.5, 0) + 1e-5 and flow[2:].max() <= max(width - 2, 0) + 1e-5
assert np.allclose([worst_at[1.5].total_time, worst_at[2.5].total_time], [3.5, 7], atol=1e-4)  # by hand

# %% tags=["hide-input"]
figure, axes = plt.subplots(figsize=(6.4, 3.4))
curve = [result.total_time for result in worst_at.values()]
axes.plot(bands, curve, "o-", color=plots.COLORS["worst"], markersize=4, label="worst case")
axes.plot(bands, 2 * (1 + bands), "--", color=plots.COLORS["bound"], label="everyone at the band's edge")
for critical, label in [(0.5, " link 2 enters"), (2, " links 3 and 4 enter")]:
    axes.axvline(critical, color=plots.COLORS["unused"])
    axes.text(critical, 1.2, label, size=9)
axes.set(xlabel="Band (min)", ylabel="Total time (min)", ylim=(1, None))
axes.legend(loc="upper left", bbox_to_anchor=(0.2, 1))
book.figure(
    figure,
    "The worst case of Di et al.'s example. It bends upward where new links become acceptable.",
    "A curve that is flat until a band of 0.5, rises, steepens at 2, and meets a dashed upper limit.",
)
book.glue(at_narrow=worst_at[1.5].total_time, at_wide=worst_at[2.5].total_time)

# %% [markdown]
# At a band of 1.5, the second link takes one unit at a cost of 2.5 and the first takes the other, for a total
# of {{ at_narrow }}. At 2.5, the second link can take both units at 3.5 each, for {{ at_wide }}.
#
# The example carries a warning. The worst case is built from links that the PRUE never uses and that no
# shortest-path search would ever propose. An algorithm that [generates paths](column_generation.py) by
# shortest paths alone would report a total of 2 at every band.
#
# ## The band as a share of the trip
#
# Five minutes is a lot on a short trip and little on a long one. So the paper sets each pair's band to a
# share $\alpha$ of that pair's PRUE time. `bevlib` takes that time from the network with nothing built, so
# that every plan is judged against the same drivers. Here is Braess's network as $\alpha$ grows.

# %%
braess = bevlib.load_case("braess")
alphas = sorted({*np.linspace(0, 0.2, 3 if quick else 11).round(2).tolist(), alpha})
sweep = {
    goal: [book.solve(braess, goal, alpha=share, method="exact", solver=solver) for share in alphas]
    for goal in ("best", "worst")
}

# %% tags=["hide-input"]
book.figure(
    plots.alpha_slider(braess, sweep["best"], sweep["worst"]),
    "Drag the slider. The map shows the worst case, coloured by how it differs from the best case. The chart "
    "shows the range of total times that drivers' tolerance allows.",
    "A map of Braess's network above a chart in which the best and worst totals fan out as alpha grows.",
)
low, high = (sweep[goal][alphas.index(alpha)] for goal in ("best", "worst"))
book.glue(
    minutes=high.pairs["band"][0],
    low=low.total_time,
    high=high.total_time,
    low_shortcut=round(low.links["flow"][2], 4),
    high_shortcut=round(high.links["flow"][2], 4),
)

# %% [markdown]
# At $\alpha = {{ alpha }}$ the band is {{ minutes }} minutes. The total can be as low as {{ low }} minutes,
# with {{ low_shortcut }} vehicles on the shortcut, or as high as {{ high }}, with {{ high_shortcut }}. A
# forecast has become an interval. A cautious planner works with its upper end, which is the idea behind
# [robust design](robust_design.py). First we need to find that end on networks too large for a global
# solver, starting with [the paper's own method](active_set.py).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### An interval of equilibria (by hand)
# Two parallel roads take $10 + v_1$ and $20 + v_2$ minutes, for 30 vehicles. With a band of 3 minutes, find
# every BRUE, the best case and the worst. How wide must the band be for the best case to reach the system
# optimum?

# %% tags=["solution"]
ends = [book.solve("two-route", goal, band=3, method="exact", solver=solver) for goal in ("best", "worst")]
ideal = book.solve("two-route", "so")
book.glue(
    interval=[end.links["flow"][0] for end in ends],
    end_totals=[end.total_time for end in ends],
    ideal_flow=ideal.links["flow"][0],
    needed=np.ptp(ideal.links["time"]),
)

# %% [markdown] tags=["solution"]
# The times differ by $2v_1 - 40$, which must be within 3 of zero. So $v_1$ lies between {{ interval }}. The
# total is a parabola with its minimum at $v_1 = {{ ideal_flow }}$, to the left of the interval, so the two
# ends are the best and the worst case, with totals of {{ end_totals }}. At the system optimum the times
# differ by {{ needed }} minutes, and any band that wide admits it.

# %% [markdown] tags=["exercise"]
# ### When are there whiskers? (by hand, then coding)
# For which bands is the three-road set not convex? Check your answer with `pieces` and `is_brue`.

# %% [markdown] tags=["solution"]
# Write $b$ for the band and $m$ for the smaller of the two town flows. With the bypass empty, the town roads
# differ by $12 - 2m$, so the segment is $m \ge 6 - b/2$. The bypass is acceptable when $20 \le 10 + m + b$,
# that is, $m \ge 10 - b$. It can carry flow only if that leaves room, $m < 6$, so $b > 4$. The segment sticks
# out if $6 - b/2 < 10 - b$, so $b < 8$.

# %% tags=["solution"]
for width in np.arange(0, 12.5, 1 if quick else 0.5):
    averages = (np.mean(pair, axis=0) for pair in combinations(np.vstack(pieces(width)), 2))
    assert any(not is_brue(flow, width) for flow in averages) == (4 < width < 8)

# %% [markdown] tags=["exercise"]
# ### Is λ the quickest time? (by hand)
# Condition (2) says only that $\lambda^w$ is *at most* the quickest time. Could a solver that seeks the worst
# case cheat by choosing it lower? What goes wrong if (2) is imposed on only some of the paths?

# %% [markdown] tags=["solution"]
# A lower $\lambda^w$ only tightens (3), so any flow that is feasible with it is also feasible with the true
# quickest time. The set of flows is the same, although the $\lambda^w$ that a solver returns need not be the
# quickest time. Leaving a path out of (2) is another matter. If that path is quicker than the others,
# $\lambda^w$ can rise above the true quickest time, and (3) then admits flows that are not equilibria. This
# is why `bevlib.verify` runs its own shortest-path search over the whole network.

# %% [markdown] tags=["exercise"]
# ### Trust, but verify (coding)
# Take the worst case of `two-route` with a band of 5. Relabel it as a result for a band of 3, using
# `dataclasses.replace`, and pass it to `bevlib.verify`. Then try the other way round. Explain both answers.

# %% tags=["solution"]
from dataclasses import replace


def passes(found_with, checked_with):
    result = book.solve("two-route", "worst", band=found_with, method="exact", solver=solver)
    relabelled = replace(result, band=checked_with, pairs=result.pairs.assign(band=checked_with))
    return bool(bevlib.verify("two-route", relabelled))


assert not passes(5.0, 3.0)
assert passes(3.0, 5.0)

# %% [markdown] tags=["solution"]
# The first fails, since its drivers are 5 minutes from the quickest road. The second passes, since a flow
# that fits a band fits every wider one. So `verify` proves that a flow is *an* equilibrium, not that it is
# the worst. That claim needs [a bound](bounds.py).

# %% [markdown] tags=["exercise"]
# ### Is the worst case too gloomy? (open)
# The worst case needs drivers to line up at the edge of their tolerance in just the most harmful way. Argue
# for and against using it to choose between plans.

# %% [markdown] tags=["solution"]
# Against: nothing steers drivers toward that flow, and in a large network it may be a remote corner of the
# set. A plan chosen for it may do worse on a typical day. For: nothing steers them away from it either, since
# every BRUE is at rest once reached, and road works or a closure can leave traffic in an odd pattern. Any
# average over the set would need probabilities that the model does not supply. A fair report gives the PRUE
# and both extremes for each plan, and says whether they rank the plans alike.
