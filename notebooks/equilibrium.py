# ---
# jupyter:
#   bevlib:
#     seconds: 9
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Equilibrium and the system optimum
#
# **If every driver takes the quickest route, where does the traffic go, and how much time does that waste?**
#
# [The first chapter](networks.py) turned route choices into times. But choices depend on times too, and this
# chapter closes the loop. We define the equilibrium, show that it solves a convex program, compare it with
# what a planner would choose, and meet a road that makes everyone slower. Then we write the program twice
# more: without paths, and with times in place of flows. You need the KKT conditions and the duality of [the
# primer](optimisation.py).

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
drivers = 40.0  # demand on Braess's network [1, 100]
iterations = 200  # days for which drivers adjust their routes [10, 5000]
case = "sioux-falls-congested"  # a bundled name, or your own case
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pyomo.environ as pyo

import bevlib
from bevlib import book, plots
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## Two roads
#
# Thirty drivers travel between two towns. Road 1 takes $10 + v_1$ minutes and road 2 takes $20 + v_2$. In the
# primer, a dispatcher told them where to go. Now each chooses for herself.
#
# Since $v_2 = 30 - v_1$, one picture can hold both roads. Measure $v_1$ from the left edge and $v_2$ from the
# right, so that each point on the horizontal axis is one way to divide the drivers.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def draw_two_roads(axes):
    split = np.array([0, 30])
    axes.plot(split, 10 + split, label="road 1: 10 + $v_1$")
    axes.plot(split, 50 - split, "--", label="road 2: 20 + $v_2$")
    axes.set(xlim=(0, 30), ylim=(0, 55), xlabel="Flow on road 1, $v_1$")


figure, axes = plt.subplots()
draw_two_roads(axes)
top = axes.secondary_xaxis("top", functions=(lambda v: 30 - v,) * 2)
top.set_xlabel("Flow on road 2, $v_2$")
axes.plot([20, 20], [0, 30], ":", color=plots.COLORS["ue"])
axes.plot(20, 30, "o", color=plots.COLORS["ue"], ms=8)
axes.text(20, 33.5, "equilibrium", ha="center")
axes.text(10, 4, "road 1 is quicker  →", ha="center")
axes.text(25, 4, "←  road 2 is quicker", ha="center")
axes.set(ylabel="Time (min)")
axes.legend(loc="upper right")
book.figure(
    figure,
    "Drivers move toward the quicker road, until the two times are equal.",
    "A rising line and a falling line, which cross at a flow of 20 on road 1 "
    "and a time of 30 minutes.",
    name="crossing",
)

# %% [markdown]
# Suppose that all 30 take road 1, as they would if they looked only at free-flow times. It takes 40 minutes,
# while the empty road 2 takes 20, so tomorrow some will switch. Suppose instead that they split evenly. Road
# 1 takes 25 minutes and road 2 takes 35, so some will switch back. The switching stops only where the lines
# cross:
#
# $$ 10 + v_1 = 20 + (30 - v_1). \notag $$
#
# So $v_1 = 20$ and $v_2 = 10$. Both roads take 30 minutes, and the total is 900.
#
# The lines need not cross. With only 6 drivers, road 1 takes 16 minutes even when all of them use it. Road 2
# stays empty, and its 20 minutes tempt nobody. So the rule is not that all roads take the same time. It is
# that all *used* roads do.
#
# ## Wardrop's condition
#
# [Wardrop (1952)](../book/bibliography.md#wardrop1952) stated the rule for any network. It is known as his
# *first principle*.
#
# > **Definition 3.1 (User equilibrium).** For each O-D pair, all the paths in use take the same time, and no
# > unused path is quicker.
#
# Write $\lambda^w$ for the least time of pair $w$. Path flows that serve the demand are a user equilibrium
# if, for every path $p$ of every pair,
#
# $$ c^w_p \ge \lambda^w, \quad f^w_p \, (c^w_p - \lambda^w) = 0. \tag{3.1} $$
#
# The second equation is a complementarity: a path may carry flow, or be slower than the quickest, but not
# both. In the language of game theory this is a Nash equilibrium, with players so many that no one of them
# affects the times.
#
# The definition assumes that drivers care only about time, that they know the time of every path, and that
# they act on a saving of any size. Later chapters relax [the first assumption](pricing.py), [the
# second](stochastic.py) and [the third](brue.py). It says nothing of how the drivers get there, and nothing
# of fairness: different pairs may take very different times.
#
# ## An equilibrium is a minimum
#
# On two roads we could guess which were used and solve an equation. A city has too many paths for guessing.
# The way forward is to find a function that the equilibrium minimises, and the picture suggests one. Shade
# the area under each road's line, up to that road's flow.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, panels = plt.subplots(1, 2, figsize=(6.8, 3.0), sharey=True)
for panel, split in zip(panels, (10, 20), strict=True):
    draw_two_roads(panel)
    panel.fill_between([0, split], [10, 10 + split], alpha=0.25)
    panel.fill_between([split, 30], [50 - split, 20], alpha=0.25)
    area = np.trapezoid([10, 10 + split], [0, split])
    area += np.trapezoid([50 - split, 20], [split, 30])
    panel.set(title=f"$v_1$ = {split}: the area is {area:g}")
panels[0].fill([10, 10, 20], [20, 40, 30], fill=False, hatch="///", ec="gray")
panels[0].set(ylabel="Time (min)")
book.figure(
    figure,
    "Any split but the equilibrium adds a triangle, hatched on the left, to "
    "the area under the two lines.",
    "The two crossing lines drawn twice, with the area under them shaded. "
    "The area is smaller when the split is at the crossing.",
    name="areas",
)

# %% [markdown]
# The shaded area is least when the split is at the crossing. By hand, it is
#
# $$ Z = 10 v_1 + \tfrac12 v_1^2 + 20 v_2 + \tfrac12 v_2^2. \notag $$
#
# Moving a little flow from road 2 to road 1 changes $Z$ at the rate $(10 + v_1) - (20 + v_2)$, which is the
# difference between the two times. That is zero at the equilibrium, where $Z = 400 + 250 = 650$.
#
# [Beckmann, McGuire and Winsten (1956)](../book/bibliography.md#beckmann1956) showed that the same idea works
# on any network. *Beckmann's program* is
#
# $$
# \begin{aligned}
# \min \;\; & Z = \sum_{a \in A} \int_0^{v_a} t_a(x)\,dx \\
# \text{s.t.} \;\; & \sum_{p \in P_w} f^w_p = q_w \;\text{ for each } w, \\
# & \mathbf v = \Delta \mathbf f, \quad \mathbf f \ge 0.
# \end{aligned}
# \tag{3.2}
# $$
#
# > **Theorem 3.1 (Beckmann).** If each link's time is continuous and never falls as its own flow grows,
# > then the solutions of (3.2) are exactly the user equilibria.
#
# *Proof.*
#
# 1. The derivative of $Z$ with respect to $v_a$ is $t_a(v_a)$. It never falls, so $Z$ is convex. The
#    constraints are linear, so the KKT conditions hold exactly at the minima.
# 2. Adding a little flow to path $p$ adds it to each of the path's links. By the chain rule,
#    $\partial Z / \partial f^w_p = \sum_a \delta^w_{ap} \, t_a(v_a) = c^w_p$. The gradient of $Z$ is the
#    vector of path times.
# 3. Give each demand constraint the multiplier $\lambda^w$, and each $f^w_p \ge 0$ the multiplier $\mu^w_p$.
#    Stationarity says $c^w_p = \lambda^w + \mu^w_p$.
# 4. So $\mu^w_p \ge 0$ says $c^w_p \ge \lambda^w$, and complementary slackness says
#    $f^w_p \, (c^w_p - \lambda^w) = 0$. These are the conditions (3.1). Some path has flow,
#    so $\lambda^w$ is the least time. ∎
#
# ### What is unique
#
# The Hessian of $Z$ in the link flows is the diagonal matrix $J$ of the slopes $t'_a(v_a)$. In the path
# flows it is $\Delta^{\mathsf T} J \Delta$, whose curvature in a direction $\mathbf d$ is
# $\sum_a t'_a \, (\Delta \mathbf d)_a^2$. That is zero for any exchange between paths that leaves the link
# flows as they were. So we can hope for unique link flows, but not for unique path flows.
#
# > **Theorem 3.2 (Existence and uniqueness).** Under the assumptions of Theorem 3.1, and if every
# > pair has a path, an equilibrium exists. All equilibria have the same link times, the same least times
# > $\lambda^w$ and the same total time. They have the same flow on every link whose time rises strictly.
#
# *Proof.* The feasible path flows are a closed and bounded set, on which the continuous $Z$ has a minimum.
# Let $\mathbf v$ and $\mathbf v'$ both be minima. Since $Z$ is convex, it is constant on the segment between
# them. Each link's term is convex, so none can bend there, or the sum would. Hence each term's slope $t_a$
# is constant from $v_a$ to $v'_a$. The times therefore agree, and if $t_a$ rises strictly, then
# $v_a = v'_a$. Link times fix each $\lambda^w$, and the total is $\sum_w \lambda^w q_w$. ∎
#
# [The next chapter](variational.py) asks what survives with weaker assumptions, and how far path flows can
# vary.
#
# ## The system optimum
#
# $Z$ is a device, and not a cost that anyone pays. A planner who could dictate routes would minimise the
# total time $T = \sum_a t_a(v_a)\,v_a$ under the same constraints. The result is the *system optimum*,
# Wardrop's *second principle*.
#
# > **Theorem 3.3 (The optimum is an equilibrium of marginal times).** Let each $v_a\,t_a(v_a)$ be convex
# > and smooth, as it is for BPR curves. Then a flow is a system optimum if and only if it is a user
# > equilibrium for the link times $m_a = t_a + v_a t'_a$.
#
# *Proof.* The marginal time $m_a$ is the derivative of $v_a\,t_a(v_a)$, so it never falls, and its integral
# from 0 to $v_a$ is $v_a\,t_a(v_a)$. Beckmann's function for the times $m_a$ is therefore $T$, and Theorem
# 3.1 applies. ∎
#
# So one algorithm will serve for both problems. The primer solved this one for the two roads.
#
# | | Flows | Times | Marginal times | Total |
# | --- | --- | --- | --- | --- |
# | User equilibrium | 20 and 10 | **30 and 30** | 50 and 40 | 900 |
# | System optimum | 17.5 and 12.5 | 27.5 and 32.5 | **45 and 45** | 887.5 |
#
# The optimum saves 12.5 minutes in all, but it would not last. Its drivers on road 2 take 5 minutes longer
# than those on road 1, and each would gain by switching, at the others' expense.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
for goal, flows, total in (("ue", [20, 10], 900), ("so", [17.5, 12.5], 887.5)):
    result = book.solve("two-route", goal)
    assert np.allclose(result.links["flow"], flows)
    assert np.isclose(result.total_time, total)

# %% [markdown]
# ## Braess's paradox
#
# More road should mean less delay. [Braess (1968)](../book/bibliography.md#braess1968) showed that when
# drivers choose for themselves, it need not. Take the diamond of the first chapter, with its 40 drivers.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
book.figure(
    plots.flow_map(
        "braess", link_labels=["10 + v", 50, "5 + v", 50, "10 + v"]
    ),
    "Braess's network, with figures of our own. The shortcut is link 2–3.",
    "Four nodes in a diamond, with a shortcut from the upper to the lower.",
    name="braess",
)

# %% [markdown]
# **Without the shortcut,** the upper and lower paths are alike, so 20 drivers take each. A trip takes
# 30 + 50 = 80 minutes.
#
# **Now open it.** The first driver to try 1–2–3–4 needs only about 30 + 5 + 30 = 65 minutes, so others
# follow. Let $z$ drivers take the shortcut, and $(40 - z)/2$ each outer path. Links 1–2 and 3–4 then carry
# $20 + z/2$ each, and the paths take
#
# $$
# \begin{aligned}
# \text{outer:} \;\; & (30 + z/2) + 50, \\
# \text{shortcut:} \;\; & 2\,(30 + z/2) + (5 + z).
# \end{aligned} \notag
# $$
#
# These are $80 + z/2$ and $65 + 2z$. They are equal at $z = 10$, where every trip takes **85 minutes**.
# The new road has made everyone 5 minutes slower, and nobody can gain by going back alone.
#
# The cause is the cost that a driver does not see. The shortcut lets her use *both* of the links 1–2 and
# 3–4, and she counts none of the delay that she brings to the others there. There is no conflict with
# Theorem 3.1. A new link enlarges the feasible set, so the least $Z$ can only fall, here from 2,800 to
# 2,725. But $Z$ is not the total time.
#
# ### Both programs in Pyomo
#
# The two objectives differ in one place. A BPR link contributes $v\,(t^{\text{free}} + \text{delay})$ to $T$.
# Its delay is a constant times $v^n$, whose integral is $v^{n + 1} / (n + 1)$. So it
# contributes the same to $Z$, but with the delay divided by $n + 1$.


# %%
def assignment_model(network, paths, demand, goal):
    """One pair's equilibrium ("ue") or system optimum ("so")."""
    model = pyo.ConcreteModel()
    model.paths = pyo.Set(initialize=list(paths))
    model.links = pyo.RangeSet(0, network.link_count - 1)
    model.path_flow = pyo.Var(model.paths, domain=pyo.NonNegativeReals)

    @model.Constraint()
    def demand_is_served(model):
        return sum(model.path_flow.values()) == demand

    @model.Expression(model.links)
    def link_flow(model, link):
        users = [name for name in paths if link in paths[name]]
        return sum(model.path_flow[name] for name in users)

    @model.Expression(model.links)
    def contribution(model, link):
        flow, power = model.link_flow[link], network.power[link]
        empty = network.free_flow_time[link]
        load = flow / network.capacity[link]
        delay = empty * network.b[link] * load**power
        divisor = power + 1 if goal == "ue" else 1
        return flow * (empty + delay / divisor)

    model.objective = pyo.Objective(expr=sum(model.contribution.values()))
    return model


braess = bevlib.load_case("braess")
# Each path lists the positions of its links: 1–2, 1–3, 2–3, 2–4 and 3–4.
paths = {"upper": [0, 3], "shortcut": [0, 2, 4], "lower": [1, 4]}

models, multiplier = {}, {}
for goal in ("ue", "so"):
    model = assignment_model(braess.network, paths, drivers, goal)
    models[goal] = model
    solution = solve_model(model, "local")
    multiplier[goal] = solution.multipliers[model.demand_is_served]

# %% [markdown]
# `bevlib` solves the same two problems without a list of paths. In this book we call it through
# `book.solve`, which is `bevlib.solve` followed by an independent check of the answer.


# %%
def with_drivers(case, count):
    volume = np.array([float(count)])
    return replace(case, demand=replace(case.demand, volume=volume))


solved = {
    goal: book.solve(with_drivers(braess, drivers), goal) for goal in models
}

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.isclose(book.solve(braess, "ue").total_time, 40 * 85)
assert np.isclose(
    multiplier["ue"], solved["ue"].pairs["cheapest"][0], atol=0.01
)
columns = {}
for goal, title in (("ue", "Equilibrium"), ("so", "Optimum")):
    model = models[goal]
    flow = np.array([pyo.value(model.link_flow[link]) for link in model.links])
    assert np.allclose(flow, solved[goal].links["flow"], atol=0.01)
    time = braess.network.times(flow)
    columns[f"{title} flow"] = [model.path_flow[name].value for name in paths]
    columns[f"{title} time"] = [time[links].sum() for links in paths.values()]
book.table(
    pd.DataFrame(columns, pd.Index(paths, name="Path")),
    f"Flows and times in minutes, from Pyomo, for {drivers:g} drivers.",
    "z.1f",
    name="braess-paths",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
waste = solved["ue"].total_time / solved["so"].total_time - 1
verdict = (
    f"Free choice costs {waste:.1%} more time than the optimum."
    if waste > 1e-9
    else "At this demand the two coincide, so free choice wastes nothing."
)
book.text(
    f"`bevlib` finds the same flows as {book.ref('braess-paths')}. In "
    "Beckmann's program the multiplier of the demand constraint is "
    f"{multiplier['ue']:.1f}, which is the time on every used path, as the "
    f"proof promised. {verdict}"
)

# %% [markdown]
# ### When does the shortcut do harm?
#
# We close the shortcut, by making it absurdly slow, and compare the two equilibria over a range of demands.
# Before you move the slider, guess which paths are in use when the roads are nearly empty, and when they are
# very full.

# %%
closed = braess.with_links(free_flow_time=[10, 50, 10_000, 50, 10])


def at_demand(case, count, goal="ue"):
    return book.solve(with_drivers(case, count), goal)


counts = np.arange(4, 89, 12 if quick else 2)
opened = [at_demand(braess, count) for count in counts]
shut = [at_demand(closed, count) for count in counts]

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
with_it, without_it = (
    np.array([result.total_time for result in results]) / counts
    for results in (opened, shut)
)
spot = np.array([[0, 0], [2, 1], [2, -1], [4, 0]])
tails, heads = braess.network.tail, braess.network.head
beside = (spot[tails] + spot[heads]) / 2
beside += [[-0.4, 0.35], [-0.4, -0.35], [0.65, 0], [0.4, 0.35], [0.4, -0.35]]
ON_CHART = {"xaxis": "x2", "yaxis": "y2"}


def moving_parts(at):
    """The five links, their labels, and a mark on each curve."""
    links = opened[at].links
    parts = [
        go.Scatter(
            x=spot[[tail, head], 0].tolist(),
            y=spot[[tail, head], 1].tolist(),
            mode="lines",
            line={
                "width": 1.5 + round(flow / 3, 1),
                "color": plots.COLORS["flow" if flow > 1e-6 else "unused"],
            },
        )
        for tail, head, flow in zip(tails, heads, links["flow"], strict=True)
    ]
    texts = [
        f"<b>{flow:z.1f}</b> veh<br>{time:.1f} min"
        for flow, time in zip(links["flow"], links["time"], strict=True)
    ]
    across, up = beside.T.tolist()
    return [
        *parts,
        go.Scatter(x=across, y=up, text=texts, mode="text"),
        go.Scatter(
            x=[int(counts[at])] * 2,
            y=[with_it[at], without_it[at]],
            mode="markers",
            marker={"size": 9, "color": plots.COLORS["ink"]},
            **ON_CHART,
        ),
    ]


def headline(at):
    return (
        f"A trip takes {with_it[at]:.1f} min with the shortcut<br>"
        f"and {without_it[at]:.1f} min without it"
    )


def curve(minutes, name, role, **look):
    return go.Scatter(
        x=counts.tolist(),
        y=minutes.tolist(),
        name=name,
        mode="lines",
        line={"color": plots.COLORS[role], **look},
        **ON_CHART,
    )


first = int(np.abs(counts - drivers).argmin())
junctions = go.Scatter(
    x=spot[:, 0].tolist(),
    y=spot[:, 1].tolist(),
    text=list("1234"),
    mode="markers+text",
    marker={"size": 26, "color": "white", "line": {"width": 1}},
)
slider = go.Figure([*moving_parts(first), junctions])
slider.update_traces(showlegend=False, hoverinfo="skip")
slider.add_trace(curve(with_it, "shortcut open", "ue"))
slider.add_trace(curve(without_it, "closed", "worst", dash="dash"))
slider.frames = [
    go.Frame(
        name=str(count),
        data=moving_parts(at),
        layout={"title": {"text": headline(at)}},
    )
    for at, count in enumerate(counts)
]
jump = {"mode": "immediate", "frame": {"duration": 0}}
jump["transition"] = {"duration": 0}
steps = [
    {"label": frame.name, "method": "animate", "args": [[frame.name], jump]}
    for frame in slider.frames
]
bare = {"visible": False, "fixedrange": True}
chart = {"fixedrange": True, "gridcolor": "#E8E8E8", "zeroline": False}
slider.update_layout(
    template="none",
    height=620,
    margin={"l": 50, "r": 15, "t": 55, "b": 120},
    title={"text": headline(first), "font": {"size": 14}},
    xaxis=bare | {"range": [-0.3, 4.3]},
    yaxis=bare | {"range": [-1.3, 1.3], "domain": [0.52, 1]},
    xaxis2=chart | {"anchor": "y2", "title": "Demand", "range": [0, 92]},
    yaxis2=chart
    | {"anchor": "x2", "domain": [0, 0.48], "title": "Trip time (min)"}
    | {"range": [30, 110]},
    legend={"x": 1, "xanchor": "right", "y": 0.02},
    sliders=[
        {
            "active": first,
            "steps": steps,
            "pad": {"t": 45},
            "currentvalue": {"prefix": "Demand: "},
        }
    ],
)
book.figure(
    slider,
    "Move the slider to change the demand from node 1 to node 4. Where the "
    "solid curve is above the dashed one, every driver would be better off "
    "if the shortcut did not exist.",
    "Braess's network with its equilibrium flows, above a chart of trip time "
    "against demand. The curve with the shortcut starts below the one "
    "without, crosses above it, and rejoins it at high demand.",
    name="paradox",
)

# %% [markdown]
# In light traffic the shortcut helps, and in heavy traffic nobody uses it. The harm comes in between. This is
# why [network design](robust_design.py) is hard: a planner cannot assume that more capacity is better, and
# must predict the drivers' response to every plan.
#
# ### Would drivers find the equilibrium?
#
# Nobody on the road solves a convex program. Suppose only that each day a few drivers move from each path to
# each quicker one, in proportion to the time that they would save. Start on the day that the shortcut opens.

# %%
READINESS = 0.002  # the share who switch in a day, for each minute saved
incidence = np.array(
    [[link in path for path in paths.values()] for link in range(5)]
)

path_flow, days = drivers * np.array([0.5, 0, 0.5]), []
for _ in range(iterations):
    path_time = incidence.T @ braess.network.times(incidence @ path_flow)
    days.append([*path_time, path_time @ path_flow / drivers])
    # Row p and column r are for a move from path p to path r.
    saving = np.maximum(path_time[:, None] - path_time, 0)
    moves = READINESS * saving * path_flow[:, None]
    path_flow = path_flow - moves.sum(axis=1) + moves.sum(axis=0)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
outer, through, _, mean = np.transpose(days)
figure, axes = plt.subplots(figsize=(6.4, 3.2))
axes.plot(outer, label="outer paths")
axes.plot(through, "--", label="shortcut path")
axes.plot(mean, ":", color=plots.COLORS["ue"], label="mean of all drivers")
axes.set(xlabel="Days since the shortcut opened", ylabel="Time (min)")
axes.legend()
book.figure(
    figure,
    f"Day-to-day adjustment by {drivers:g} drivers. Each move is to a path "
    "that was quicker the day before.",
    "The times of the outer paths and of the shortcut path, day by day.",
    name="days",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"In {book.ref('days')} the mean trip starts at {mean[0]:.1f} minutes. "
    f"After {iterations:,} days it takes {mean[-1]:.1f}, and at the "
    f"equilibrium it takes {multiplier['ue']:.1f}."
)

# %% [markdown]
# The gradient of $Z$ is the vector of path times. So a little flow that moves from path $p$ to a quicker
# path $r$ changes $Z$ at the rate $c_r - c_p < 0$, whatever the others do. Drivers who adjust gently enough
# go downhill on Beckmann's function without knowing it, and come to rest only at its minimum. In the
# language of game theory, $Z$ is a *potential*.
#
# ## Equilibrium without paths
#
# Wardrop's condition speaks of every path, and a city has too many to check. The node labels of the first
# chapter reduce it to one check a link. Draw each node at its least time from the origin, and each link as
# an arrow that spans its own time.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, panels = plt.subplots(2, 1, figsize=(6.4, 4.0), sharex=True)
by_hand = {40: [0, 35, 50, 85], 80: [0, 50, 50, 100]}
for panel, (count, label) in zip(panels, by_hand.items(), strict=True):
    links = at_demand(braess, count).links
    arrival = np.array(label)[tails] + links["time"].to_numpy()
    late = arrival - np.array(label)[heads]
    assert np.allclose(late, [0, 0, 5 * (count == 80), 0, 0], atol=1e-4)
    for link, flow in enumerate(links["flow"]):
        used = flow > 1e-6
        panel.annotate(
            "",
            (arrival[link], spot[heads[link], 1]),
            (label[tails[link]], spot[tails[link], 1]),
            arrowprops={
                "arrowstyle": "-|>",
                "color": plots.COLORS["flow" if used else "worst"],
                "ls": "-" if used else "--",
                "shrinkA": 8,
                "shrinkB": 8 * used,
            },
        )
    disc = {"boxstyle": "circle", "fc": "white", "ec": plots.COLORS["ink"]}
    for node, place in enumerate(zip(label, spot[:, 1], strict=True)):
        panel.text(*place, node + 1, ha="center", va="center", bbox=disc)
    panel.set(xlim=(-5, 105), ylim=(-1.5, 1.5), yticks=[])
    panel.set_title(f"{count} drivers", loc="left")
panels[1].text(57, -1.25, "5 minutes late", color=plots.COLORS["worst"])
panels[1].set(xlabel="Time from the origin (min)")
book.figure(
    figure,
    "Braess's network at equilibrium, laid out by time. Every link in use "
    "arrives exactly at its head. With 80 drivers the shortcut arrives late, "
    "and is empty.",
    "Two drawings of the diamond on a time axis. In the second, a dashed "
    "arrow from node 2 ends to the right of node 3.",
    name="on-time",
)

# %% [markdown]
# By hand, let 80 drivers split evenly between the outer paths. Each outer link takes 50 minutes, so the
# labels are 0, 50, 50 and 100, and those four links have a reduced time of zero. The shortcut's is
# $50 + 5 - 50 = 5$, and it is empty. That is enough to show an equilibrium.
#
# In general, let $x^r_a$ be origin $r$'s flow on link $a$. The *link–node form* of Beckmann's program is
#
# $$
# \begin{aligned}
# \min \;\; & Z(\mathbf v), \quad \mathbf v = \textstyle\sum_r \mathbf x^r \\
# \text{s.t.} \;\; & E \mathbf x^r = \mathbf d^r, \quad \mathbf x^r \ge 0,
# \end{aligned}
# \tag{3.3}
# $$
#
# with conservation at the nodes, for each origin, in place of the paths.
#
# > **Theorem 3.4 (Equilibrium by links).** Let all link times be positive. Flows that are feasible in
# > (3.3) solve it if and only if there are labels $L^r_j$ such that, for each origin $r$ and each
# > link $a = (i, j)$,
# >
# > $$ 0 \le x^r_a \perp L^r_i + t_a - L^r_j \ge 0. \tag{3.4} $$
# >
# > They then hold no cycle, and every way to divide them into paths is a user equilibrium.
#
# *Proof.* The program is convex, with linear constraints, and $\partial Z / \partial x^r_a = t_a$. Give the
# conservation equations the multipliers $L^r_j$. Stationarity says that the multiplier of $x^r_a \ge 0$ is
# $L^r_i + t_a - L^r_j$, so (3.4) is the rest of the KKT conditions. Adding a constant to one origin's
# labels changes nothing, so take $L^r_r = 0$. The label rises along each link that the origin uses, so those
# links hold no cycle. By flow decomposition, its flow is a sum of paths, whose links all have zero reduced
# time. By Bellman's conditions, they are quickest paths. ∎
#
# The model below is for one origin, and is told nothing of the paths. Its multipliers are the labels that we
# found by hand.


# %%
def beckmann(network, flow):
    """Z, for flows that are numbers or Pyomo variables."""
    empty = network.free_flow_time
    delay = network.times(flow) - empty
    return flow @ (empty + delay / (network.power + 1))


def link_node_model(network, origin, demands):  # (3.3)
    model = pyo.ConcreteModel()
    model.links = pyo.RangeSet(0, network.link_count - 1)
    model.flow = pyo.Var(model.links, domain=pyo.NonNegativeReals)
    flow = np.array(list(model.flow.values()))
    others = [node for node in network.nodes if node != origin]

    @model.Constraint(others)
    def conserved(model, node):
        here = network.position[node]
        entering = sum(flow[network.head == here])
        leaving = sum(flow[network.tail == here])
        return entering - leaving == demands.get(node, 0)

    model.objective = pyo.Objective(expr=beckmann(network, flow))
    return model


by_nodes = link_node_model(braess.network, 1, {4: 80})
multipliers = solve_model(by_nodes, "local").multipliers
labels = [multipliers[row] for row in by_nodes.conserved.values()]
assert np.allclose(labels, [50, 50, 100], atol=1e-3)

# %% [markdown]
# ## The dual: times in place of flows
#
# Beckmann's program searches among flows. Its dual searches among *times*, and gives the lower bound by
# which every algorithm is judged. Return to the two roads. Pick a trial time $s_a$ for each, and let
# $S_a(s_a)$ be the area to the *left* of the road's curve, up to that height.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, axes = plt.subplots(figsize=(5.2, 3.2))
axes.plot([0, 25], [10, 35], color=plots.COLORS["ink"])
axes.fill([0, 20, 20, 0], [0, 0, 30, 10], alpha=0.25, lw=0)
axes.fill([0, 20, 0], [10, 30, 30], color=plots.COLORS["bound"], alpha=0.3)
axes.text(11, 9, "under the curve: 400\nits part of $Z$", ha="center")
axes.text(1, 23, "left of it: 200\n$S_1(30)$")
axes.set(xlim=(0, 25), ylim=(0, 36), xlabel="Flow on road 1")
axes.set(ylabel="Time (min)")
book.figure(
    figure,
    "At a flow of 20 and its time of 30, the two areas fill the rectangle "
    "of flow times time.",
    "A rectangle divided by a rising line into a lower and an upper part.",
    name="conjugate",
)

# %% [markdown]
# When $s_a = t_a(v_a)$, the two areas make up the rectangle $s_a v_a$. At any other height they cover the
# rectangle with something to spare. So
#
# $$ S_a(s_a) = \max_{v \ge 0} \Bigl( s_a v - \int_0^v t_a(x)\,dx \Bigr). \tag{3.5} $$
#
# This is infinite if the curve never gets as high as $s_a$. Now price the constraint
# $\mathbf v = \Delta \mathbf f$ in (3.2), with the multipliers $\mathbf s$. The Lagrangian
# $Z(\mathbf v) + \mathbf s \cdot (\Delta \mathbf f - \mathbf v)$ falls into two parts. The least of
# $\mathbf s \cdot \Delta \mathbf f$ comes from all-or-nothing assignment at the times $\mathbf s$, with
# least times $\lambda^w(\mathbf s)$. The least of the rest is found link by link, from (3.5). The dual
# function is
#
# $$ D(\mathbf s) = \sum_w q_w \lambda^w(\mathbf s) - \sum_a S_a(s_a). \tag{3.6} $$
#
# By hand, split the 30 drivers evenly, so that $Z = 675$ and the times are 25 and 35. At those times the
# quicker road takes 25 minutes, and each area $S_a$ is a triangle of $15 \times 15 / 2$. So
# $D = 30 \times 25 - 225 = 525$, and the least $Z$ lies between 525 and 675. The difference, 150, has a
# plain meaning: 15 drivers could each save 10 minutes. At times of 30 and 30, $D = 900 - 200 - 50 = 650$,
# which is the least $Z$.
#
# > **Theorem 3.5 (The duality gap is the time that drivers could save).** For any times $\mathbf s$
# > and any feasible flow, $D(\mathbf s) \le Z(\mathbf v)$. At the flow's own times
# > $\mathbf t = \mathbf t(\mathbf v)$,
# >
# > $$ Z(\mathbf v) - D(\mathbf t) = T - \sum_w q_w \lambda^w. \tag{3.7} $$
# >
# > So the equilibrium times maximise $D$, and there $D = Z$.
#
# *Proof.* The first claim is weak duality. At the flow's own times, each link's two areas add up to
# $t_a v_a$, so $Z + \sum_a S_a = T$, which with (3.6) gives (3.7). At an equilibrium everyone takes the
# least time, so the right side is zero. ∎
#
# We call the right side of (3.7) simply the *gap*. It takes only shortest paths to compute.
#
# ## A larger network
#
# The folded cell loads the roads and trips of `case` as `city`, and finds its `equilibrium`. We add the
# optimum, and test the bound of Theorem 3.5 on both. To find the least times at fixed link times, we
# solve the case with its congestion switched off.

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
optimum = book.solve(city, "so")


def bounds(flow):
    """Z at a flow of the city, and the dual function at its times."""
    time, height = city.network.times(flow), beckmann(city.network, flow)
    fixed = city.with_links(free_flow_time=time, b=0, time_per_flow=np.nan)
    left_of_curves = time @ flow - height
    return height, book.solve(fixed, "ue").total_time - left_of_curves  # (3.6)


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
flows = {
    "User equilibrium": equilibrium.links["flow"].to_numpy(),
    "System optimum": optimum.links["flow"].to_numpy(),
}
flows["Halfway between"] = sum(flows.values()) / 2
values = pd.DataFrame(
    [
        (flow @ city.network.times(flow), *bounds(flow))
        for flow in flows.values()
    ],
    pd.Index(flows, name="Flow"),
    ["Total time T", "Beckmann's Z", "Dual D"],
)
totals, uppers, lowers = values.to_numpy().T
assert totals[1] <= totals.min() * (1 + 1e-9)
assert np.allclose([uppers.min(), lowers.max(), lowers[0]], uppers[0], 1e-8)
book.table(
    values,
    f"Three flows on “{city.name}”. The optimum has the least T. The "
    "equilibrium has the least Z and the greatest D, and they meet.",
    ",.0f" if uppers[0] > 1e5 else ",.2f",
    name="bounds",
)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
links = equilibrium.links.set_index("link")
groups = equilibrium.paths.groupby(
    ["origin", "destination", "vehicle"], sort=False
)
# The pair that spreads most evenly over its paths.
(origin, destination, _), used = min(
    groups, key=lambda group: group[1]["flow"].max() / group[1]["flow"].sum()
)
rows = [
    {
        "Path": "–".join(map(str, [origin, *links["to_node"][list(route)]])),
        "Flow": flow,
        "Time (min)": links["time"][list(route)].sum(),
    }
    for route, flow in zip(used["links"], used["flow"], strict=True)
]
book.table(
    pd.DataFrame(rows),
    f"The paths in use from node {origin} to node {destination}, at the "
    f"equilibrium of “{city.name}”.",
    {"Flow": ",.1f", "Time (min)": ",.4f"},
    name="equal-times",
)
shift = (optimum.links["flow"] - equilibrium.links["flow"]).round(6)
unit = city.units.get("flow", "vehicles")
book.figure(
    plots.flow_map(
        city,
        equilibrium,
        values=shift,
        label=f"Optimum minus equilibrium flow ({unit})",
    ),
    "Where a planner would move traffic. Widths show the equilibrium flow.",
    "A network map whose links are coloured by how much flow they gain or "
    "lose at the system optimum.",
    name="shift",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
if len(used) > 1:
    wardrop = (
        f"{book.ref('equal-times')} shows Wardrop's condition at work: the "
        "paths differ, and their times do not."
    )
else:
    wardrop = f"Here each pair uses one path, as in {book.ref('equal-times')}."
saving = 1 - optimum.total_time / equilibrium.total_time
book.text(
    f"{wardrop} In all, the equilibrium of “{book.words(city.name)}” takes "
    f"{book.words(equilibrium.total_time)} minutes and the optimum "
    f"{book.words(optimum.total_time)}. So perfect control of routes, with "
    f"the changes in {book.ref('shift')}, would save {saving:z.2%}. "
    "[The chapter on pricing](pricing.py) asks how large that share can be, "
    "and how to gain it without giving orders."
)

# %% [markdown]
# ## Summary
#
# - At a user equilibrium, each pair's used paths take equal times, and no unused path is quicker.
# - These are the KKT conditions of Beckmann's program, which minimises the area under the links' curves. Its
#   link times are unique, and so are its link flows where times rise strictly.
# - The system optimum minimises the total time. It equalises marginal times, and drivers would not keep to it
#   by choice.
# - Because drivers ignore the delay that they cause, a new road can make every one of them slower.
# - In the link–node form the multipliers are node labels, and each origin uses only links of zero reduced
#   time.
# - The dual searches among link times. Its gap is the time that drivers could save by switching.
#
# ## Further reading
#
# - [Wardrop (1952)](../book/bibliography.md#wardrop1952) states the two principles. [Beckmann, McGuire and
#   Winsten (1956)](../book/bibliography.md#beckmann1956) give the program in Chapter 3, in link–node form
#   and with a demand that responds to time.
# - [Sheffi (1985)](../book/bibliography.md#sheffi1985), Chapter 3, and [Boyles, Lownes and Unnikrishnan
#   (2025)](../book/bibliography.md#boyles2023), Chapter 5, derive the program and the system optimum.
# - [Patriksson (1994)](../book/bibliography.md#patriksson1994), Chapter 2, gives the formulations side by
#   side, with their duals and their history.
# - [Smith (1984)](../book/bibliography.md#smith1984) studies the stability of the day-to-day process used
#   here, in continuous time.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 3.1: Two other roads (by hand)
# Two parallel roads take $10 + 2v_1$ and $25 + v_2$ minutes, and the demand is $q$. Find
# the flow on road 1 at the user equilibrium and at the system optimum.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
by_choice, by_plan = None, None  # the flow on road 1

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
parallel = bevlib.case_from_tables(
    {"from": 1, "to": 2, "free_flow_time": [10, 25], "time_per_flow": [2, 1]},
    {(1, 2): drivers},
)
book.check(
    [by_choice, by_plan],
    [book.solve(parallel, goal).links["flow"][0] for goal in ("ue", "so")],
    hint=[
        "Make the times equal. Is either flow negative?",
        "Make the marginal times equal. Is either flow negative?",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Equal times, $10 + 2v_1 = 25 + (q - v_1)$, give $v_1 = q/3 + 5$. Equal marginal times,
# $10 + 4v_1 = 25 + 2(q - v_1)$, give $v_1 = q/3 + 2.5$. If either exceeds $q$, road 2 is empty and $v_1 = q$.
# At $q = 40$ the answers are 18.33 and 15.83. The planner moves drivers to the road that is slower for them,
# because they delay the others less there.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
by_choice = min(drivers, drivers / 3 + 5)
by_plan = min(drivers, drivers / 3 + 2.5)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.2: Two pairs that meet (by hand)
# There are $q$ drivers from A to C. They may take a direct road, of $30 + v$ minutes, or go through B. Link
# A–B always takes 5 minutes, and link B–C takes $10 + v$. Another 10 drivers go from B to C, and have no
# choice. Find the equilibrium flow on link A–B, and the time of each pair.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
through_b, time_from_a, time_from_b = None, None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
meeting = bevlib.case_from_tables(
    {
        "from": ["A", "A", "B"],
        "to": ["C", "B", "C"],
        "free_flow_time": [30, 5, 10],
        "time_per_flow": [1, 0, 1],
    },
    {("A", "C"): drivers, ("B", "C"): 10},
)
met = book.solve(meeting, "ue")
least = met.pairs.set_index("origin")["cheapest"]
book.check(
    [through_b, time_from_a, time_from_b],
    [met.links["flow"][1], least["A"], least["B"]],
    hint=[
        "Link B–C carries both pairs. No more than q can go through B.",
        "It is the time of any path that A's drivers use.",
        "B's drivers are delayed by those from A.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Let $z$ go through B. That path takes $5 + 10 + (z + 10)$, and the direct road takes $30 + q - z$. They are
# equal at $z = (q + 5)/2$, so $z$ is that or $q$, whichever is less. The pairs take $25 + z$ and $20 + z$
# minutes. Wardrop's condition compares paths within a pair, never across pairs. Yet B's drivers bear the
# cost of a choice that is made at A.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
through_b = min(drivers, (drivers + 5) / 2)
time_from_a, time_from_b = 25 + through_b, 20 + through_b

# %% [markdown] tags=["exercise"]
# ### Exercise 3.3: When does the paradox hold? (by hand)
# Find the equilibrium flow on the shortcut of Braess's network for every demand $q$. Then find the two
# demands between which the shortcut does harm.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the flow for $q = {drivers:g}$.")

# %% tags=["answer"]
on_shortcut = None
harm_from, harm_to = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# With linear times, the ends of the range are whole numbers here.
harmful = [
    count
    for count in (13, 14, 15, 69, 70, 71)
    if at_demand(braess, count).total_time
    > at_demand(closed, count).total_time + 1e-3
]
book.check(
    [on_shortcut, harm_from, harm_to],
    [solved["ue"].links["flow"][2], min(harmful) - 1, max(harmful) + 1],
    hint=[
        "Make the paths' times equal, and keep the flow from 0 to q.",
        "At low demand, everyone takes the shortcut. Treat that case apart.",
        "The harm ends when the shortcut empties.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Let $z$ take the shortcut. By symmetry each outer path carries $(q - z)/2$ and takes $60 + (q + z)/2$,
# while the shortcut path takes $25 + q + 2z$. They are equal at $z = (70 - q)/3$, which must be cut to lie
# between 0 and $q$. Without the shortcut a trip takes $60 + q/2$. So whenever the outer paths are in use,
# any $z > 0$ does harm, which is up to $q = 70$. When everyone takes the shortcut, a trip takes $25 + 3q$,
# and that is worse from $q = 14$.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
on_shortcut = min(drivers, max(0, (70 - drivers) / 3))
harm_from, harm_to = 14, 70

# %% [markdown] tags=["exercise"]
# ### Exercise 3.4: What a planner does with the shortcut (by hand)
# Find the flow on Braess's shortcut at the system optimum, for every demand $q$. From what demand on is it
# zero? Can opening a link ever raise the total time of the system optimum?

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the flow for $q = {drivers:g}$.")

# %% tags=["answer"]
planned_shortcut, unused_from = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
unused = [
    count
    for count in (34, 35, 36)
    if at_demand(braess, count, "so").links["flow"][2] < 1e-4
]
book.check(
    [planned_shortcut, unused_from],
    [solved["so"].links["flow"][2], min(unused)],
    hint=[
        "The marginal time of 10 + v is 10 + 2v. Keep the flow from 0 to q.",
        "Compare the paths' marginal times with the shortcut empty.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# With $z$ on the shortcut, links 1–2 and 3–4 carry $(q + z)/2$, and have the marginal time $10 + q + z$. The
# outer paths have $60 + q + z$, and the shortcut path has $25 + 2q + 4z$. These are equal at
# $z = (35 - q)/3$, cut to lie between 0 and $q$. So the planner gives up the shortcut at $q = 35$, and the
# drivers only at 70. A new link cannot harm the optimum, since the planner may leave it empty.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
planned_shortcut, unused_from = min(drivers, max(0, (35 - drivers) / 3)), 35

# %% [markdown] tags=["exercise"]
# ### Exercise 3.5: A bound on opening day (by hand)
# On the day that the shortcut opens, $q/2$ drivers take each outer path of Braess's network. Find $Z$ and
# the gap. Between what two numbers does the least $Z$ lie?

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
at_least, at_most = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
opening = incidence @ [drivers / 2, 0, drivers / 2]
felt = braess.network.times(opening)
could_save = felt @ opening - drivers * (incidence.T @ felt).min()
height = beckmann(braess.network, opening)
book.check(
    [at_least, at_most],
    [height - could_save, height],
    hint=[
        "Subtract the time that all would save on the quickest path.",
        "Add up the areas under the curves of the four links in use.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Links 1–2 and 3–4 each add $10\,(q/2) + (q/2)^2/2$ to $Z$, and the two constant links add $50q$ in all. So
# $Z = 60q + q^2/4$. The outer paths take $60 + q/2$ and the shortcut path $25 + q$, so the gap is
# $q\,(35 - q/2)$, or zero from $q = 70$ on. At $q = 40$ the bounds are 2,200 and 2,800, and the truth is
# 2,725. The bound is loose because it supposes that all could switch without slowing the shortcut.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
at_most = 60 * drivers + drivers**2 / 4
at_least = at_most - drivers * max(0, 35 - drivers / 2)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.6: When is selfishness harmless? (proof)
# Suppose that every link takes $t_a = b_a v_a^{\,n}$, with no free-flow time and the same power $n$. Show
# that the user equilibrium is a system optimum.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Each link adds $b_a v_a^{\,n+1} / (n + 1)$ to $Z$ and $b_a v_a^{\,n+1}$ to $T$. So $T = (n + 1)\,Z$, and the
# same flows minimise both. Drivers still ignore the delay that they cause, but on every path it is the same
# multiple of their own time, so counting it would change nobody's choice.

# %% [markdown] tags=["exercise"]
# ### Exercise 3.7: No paradox on parallel roads (proof)
# One pair is served by parallel roads, whose times never fall with their flows. Show that adding another
# parallel road cannot raise the equilibrium time. Which step fails on Braess's network?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Suppose that the time rose from $\lambda$ to $\lambda' > \lambda$. Every road that was in use took
# $\lambda$, and now takes at least $\lambda'$, so its flow has grown. Those roads carried the whole demand
# before, so they now carry more than the whole demand, which is impossible. On Braess's network a path can
# get slower while its own flow falls, because it shares links with the new path.

# %% [markdown] tags=["exercise"]
# ### Exercise 3.8: More demand, more time (proof)
# Let the demands $\mathbf q$ and $\mathbf q'$ have the equilibrium least times $\boldsymbol\lambda$ and
# $\boldsymbol\lambda'$. Use the primer's theorem on shadow prices to show that
# $(\boldsymbol\lambda' - \boldsymbol\lambda) \cdot (\mathbf q' - \mathbf q) \ge 0$. What follows if only one
# pair's demand grows? Does anything follow for the other pairs?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Write $Z^*(\mathbf q)$ for the least value of (3.2). The least times are the multipliers of the
# demands, so $Z^*(\mathbf q') \ge Z^*(\mathbf q) + \boldsymbol\lambda \cdot (\mathbf q' - \mathbf q)$. The
# same holds with the two demands exchanged, and adding the two inequalities gives the result. If only one
# pair's demand grows, that pair's own time cannot fall. Nothing follows for the others. The new traffic may
# push a second pair off its route, and so clear the way for a third.

# %% [markdown] tags=["exercise"]
# ### Exercise 3.9: A hard limit (coding)
# A signal lets at most 40% of the `drivers` onto link 1–2 of Braess's network. Add that constraint to
# `link_node_model`, and solve it. The paths in use no longer take equal times. Find the wait at the signal
# that would make them equal, from the constraint's multiplier.

# %% tags=["answer"]
wait = None  # minutes

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
tolled = replace(braess.with_links(toll=0), toll_weight=1.0)


def surplus(minutes):
    waiting = tolled.with_links(toll=[minutes, 0, 0, 0, 0])
    return at_demand(waiting, drivers).links["flow"][0] - 0.4 * drivers


from scipy.optimize import brentq

book.check(
    wait,
    brentq(surplus, 0, 100, xtol=1e-4),
    hint="The multiplier of a constraint with <= is minus the wait.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
limited = link_node_model(braess.network, 1, {4: drivers})
limited.signal = pyo.Constraint(expr=limited.flow[0] <= 0.4 * drivers)
wait = -solve_model(limited, "local").multipliers[limited.signal]

# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"The wait is {wait:.2f} minutes. The new multiplier joins $t_a$ in the "
    "stationarity condition of link 1–2, so (3.4) holds with the wait "
    "added to that link's time. By complementary slackness, there is a wait "
    "only if the link is full. That is how a queue behaves."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 3.10: The price of growth (coding)
# Multiply all of the demand of `city` by a factor $k$, and let $Z^*(k)$ be Beckmann's function at the
# equilibrium. Estimate its slope at $k = 1$ from $k = 0.999$ and $k = 1.001$. Which number in this chapter
# have you found again, and why?

# %% tags=["answer"]
growth_slope = None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    growth_slope,
    equilibrium.total_time,
    hint="Scale `city.demand.volume` with `replace`, and use `beckmann`.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def least_z(factor):
    demand = replace(city.demand, volume=factor * city.demand.volume)
    result = book.solve(replace(city, demand=demand), "ue")
    return beckmann(city.network, result.links["flow"].to_numpy())


growth_slope = (least_z(1.001) - least_z(0.999)) / 0.002

# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"The slope is {book.words(growth_slope)}, and the equilibrium's total "
    f"time is {book.words(equilibrium.total_time)}. Each pair's demand grows "
    "at the rate $q_w$ and has the shadow price $\\lambda^w$, so the slope is "
    "$\\sum_w \\lambda^w q_w = T$. Any difference comes from the finite step."
)

# %% [markdown] tags=["signpost"]
# #### End of the chapter
