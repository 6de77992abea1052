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
# # The active set algorithm
#
# **How do you optimise over a set that is defined by "either this path is empty, or it is quick enough"?**
#
# [The last chapter](brue.py) ended with a model for the best and the worst boundedly rational flow, and
# with a warning that its feasible set has corners and gaps. The paper solves it with the active set algorithm
# of {cite:t}`lou2010`. The idea is to guess which paths are in use, solve the smooth problem that remains,
# and let its Lagrange multipliers correct the guess. Here we write the algorithm out, watch each step on
# three roads, and see what it does and does not promise.
#
# You need to know what a Lagrange multiplier is, and to have met [column generation](column_generation.py).

# %% tags=["parameters"]
small_band = 12.0  # the band on the three roads, in minutes [0.1, 1000]
case = "paper"  # the larger network: a bundled name, or the path of your own case
alpha = 0.10  # its band, as a share of the PRUE time
seed = 0
solver = "auto"  # "gurobi", "open", or "auto" for Gurobi where it can run
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo

from bevlib import book, paper, plots
from bevlib.io import case_from_tables
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## Why not hand the model to a solver?
#
# Recall the model. Path $p$ of pair $w$ costs $\varepsilon^w_p \ge 0$ more than the pair's $\lambda^w$. The
# variable $y^w_p$ is at least the amount by which that excess overshoots the band $\bar\varepsilon^w$, and a
# path with any overshoot must be empty:
#
# $$ y^w_p \ge \varepsilon^w_p - \bar\varepsilon^w, \tag{13} $$
#
# $$ 0 \le f^w_p \;\perp\; y^w_p \ge 0. \tag{19} $$
#
# The sign $\perp$ says that at least one side is zero. In the plane of $f$ and $y$, (19) is the two
# half-axes, a letter L. It has no interior, and at its corner the gradient of $f y$ vanishes. The theory
# behind nonlinear solvers assumes that neither happens, so on such a *program with complementarity
# constraints* they may stall, or return multipliers that mean nothing.
#
# Each arm of the L is harmless on its own. So choose an arm for every path. The *closed* paths, $\Phi$,
# carry nothing and may be as slow as they like. The *open* paths, $\bar\Phi$, may carry flow and must stay
# within the band:
#
# \begin{gather*}
# \Phi: \; f^w_p = 0, \; y^w_p \ge 0, \tag{21, 22} \\
# \bar\Phi: \; f^w_p \ge 0, \; y^w_p = 0. \tag{23, 24}
# \end{gather*}
#
# With these in place of (19), optimising the total time (20) is an ordinary smooth problem, the *restricted
# problem*. Every flow that it allows is a BRUE. The catch is that $n$ paths give $2^n$ restricted problems.
#
# ## Three roads
#
# Three parallel roads join two towns. Each takes its free-flow time plus a slope times its flow.

# %%
free_flow = np.array([8.0, 9.0, 16.0])
slope = np.array([0.25, 1.0, 3.0])
demand = 12.0
links = {"from": 1, "to": 2, "free_flow_time": free_flow, "capacity": free_flow / slope, "b": 1, "power": 1}
small = case_from_tables(pd.DataFrame(links), {(1, 2): demand})
prue = book.solve(small, "ue").links["flow"].to_numpy()


def times(flow):
    return free_flow + slope * flow


def total(flow):
    return (flow * times(flow)).sum(axis=-1)


def in_band(flow):
    """For each road, whether its time is within the band of the quickest."""
    return times(flow) <= times(flow).min(axis=-1, keepdims=True) + small_band + 1e-6


# %% tags=["remove-input"]
book.glue(demand=demand, prue=prue, prue_total=total(prue))

# %% [markdown]
# Perfectly rational, the {{ demand }} drivers split {{ prue }}, and spend {{ prue_total }} minutes. We give
# them a band of {{ small_band }} minutes and ask for the worst case. Here is the restricted problem. Since
# $y$ is zero on an open path and unlimited on a closed one, we can leave it out, and apply (13) to the open
# paths only.


# %%
def restricted_problem(opened, start, sense):
    model = pyo.ConcreteModel()
    model.paths = pyo.Set(initialize=range(len(start)))
    model.opened = pyo.Set(initialize=sorted(opened))
    model.flow = pyo.Var(model.paths, initialize=dict(enumerate(start)))
    model.excess = pyo.Var(model.paths, bounds=(0, None))
    model.quickest = pyo.Var(initialize=times(start).min())
    time = {path: free_flow[path] + slope[path] * model.flow[path] for path in model.paths}  # (1), (10)

    model.total = pyo.Objective(expr=sum(model.flow[path] * time[path] for path in time), sense=sense)  # (20)
    model.demand_is_served = pyo.Constraint(expr=sum(model.flow.values()) == demand)  # (9)

    @model.Constraint(model.paths)
    def excess_over_quickest(model, path):  # (7)
        return time[path] - model.excess[path] - model.quickest == 0

    @model.Constraint(model.paths - model.opened)
    def closed_is_empty(model, path):  # (21)
        return model.flow[path] == 0

    @model.Constraint(model.opened)
    def open_may_carry(model, path):  # (23)
        return model.flow[path] >= 0

    @model.Constraint(model.opened)
    def open_keeps_the_band(model, path):  # (13), (24)
        return model.excess[path] <= small_band

    return model


# %% [markdown]
# ## Let the multipliers choose
#
# A solver returns more than the flow. With each constraint comes a multiplier: the rate at which the optimal
# value would change if that constraint's right side were raised. For (21), $f^w_p = 0$, the multiplier
# $\nu^w_p$ answers exactly the question that we have. *If one driver took this closed path, and everyone
# else adjusted, what would happen to the total?*
#
# We may act on the answer only at the corner of the L, where a path is both empty and within the band.
# There it can change arms while the present flow stays feasible, so the next restricted problem starts at
# least as well as this one ended. That gives the algorithm of the paper's Section 5.1:
#
# 1. Start from a BRUE, such as the PRUE. Open the paths that it uses.
# 2. Solve the restricted problem.
# 3. Collect the closed paths that are within the band and whose multiplier is favourable: positive for the
#    worst case, negative for the best. If there are none, stop.
# 4. Open them, close the paths that have emptied, and return to step 2.


# %%
def active_set(start, sense, close_empty=True):
    """Yield the open paths, the flow and the multipliers after each restricted problem."""
    flow, opened, tried = start, set(np.flatnonzero(start > 1e-6).tolist()), []
    favourable = 1 if sense == "maximize" else -1
    while opened not in tried:
        tried.append(opened)
        model = restricted_problem(opened, flow, sense)
        solution = solve_model(model, "local", solver)  # step 2
        assert solution.status == "optimal"
        flow = np.array([variable.value for variable in model.flow.values()]).clip(0)
        multiplier = {path: solution.multipliers[row] for path, row in model.closed_is_empty.items()}
        yield opened, flow, multiplier
        at_corner = [path for path in multiplier if in_band(flow)[path]]
        wanted = {path for path in at_corner if favourable * multiplier[path] > 1e-4}
        if not wanted:  # step 3
            return
        opened = wanted | {path for path in opened if flow[path] > 1e-6 or not close_empty}  # step 4


steps = list(active_set(prue, "maximize"))
local = steps[-1][1]
assert (np.diff([total(flow) for _, flow, _ in steps]) >= -1e-6).all()


# %% tags=["hide-input"]
exact = book.solve(small, "worst", band=small_band, method="exact", solver=solver)


def verify(flow):
    """Put one of our own flows into the tables of a result, and have bevlib check that it is a BRUE."""
    flow = np.where(flow > 1e-6, flow, 0)
    flow *= demand / flow.sum()
    paths = exact.paths.loc[[0, 0, 0]].assign(links=[(1,), (2,), (3,)], flow=flow).reset_index(drop=True)
    tables = {
        "paths": paths,
        "links": exact.links.assign(flow=flow, time=times(flow)),
        "pairs": exact.pairs[:0],
    }
    claims = {"total_time": total(flow), "status": "best found", "method": "active-set"}
    book.verified(small, replace(exact, **tables, **claims), tolerance=1e-5)


for _, flow, _ in steps:
    verify(flow)
rows = [
    {
        "Solve": number,
        "Open roads": ", ".join(str(path + 1) for path in sorted(opened)),
        **{f"Flow {path + 1}": flow[path] for path in range(3)},
        "Total (min)": total(flow),
        "Closed roads": "; ".join(
            f"{path + 1}: ν = {rate:+.2f}" + ("" if in_band(flow)[path] else ", outside the band")
            for path, rate in multiplier.items()
        )
        or "none",
    }
    for number, (opened, flow, multiplier) in enumerate(steps, 1)
]
book.table(pd.DataFrame(rows), "The worst case from the PRUE, one restricted problem to a row.", ".2f")
book.glue(solves=len(steps), local_total=total(local))

# %% [markdown]
# Read each row's last column to predict the next row's open roads. The total never falls, and the algorithm
# stops at {{ local_total }} minutes. There the flow is *stationary*: to first order, no move that the band
# allows raises the total, with or without opening a road.
#
# ## A summit, not the summit
#
# With three roads we can afford to see everything. Each point of the triangle below is a way to split the
# demand, and the coloured part is the BRUE set. Let us also start the algorithm from other BRUE flows, drawn
# at random, and ask `bevlib` for the true worst case. Its `exact` method gives each path a binary variable
# for the choice of arm, and searches all the choices by branch and bound.

# %%
first, second = (axis.ravel() for axis in np.meshgrid(np.arange(361), np.arange(361)))
grid = np.column_stack((first, second, 360 - first - second))[first + second <= 360] * demand / 360
equilibria = np.vstack([prue, grid[(in_band(grid) | (grid == 0)).all(axis=1)]])

starts = equilibria[np.random.default_rng(seed).integers(len(equilibria), size=3 if quick else 8)]
climbs = [np.array([start, *(flow for _, flow, _ in active_set(start, "maximize"))]) for start in starts]

for flow in np.vstack(climbs):
    verify(flow)

# At effort 0, bevlib's active set algorithm starts from the PRUE only.
library = book.solve(small, "worst", band=small_band, method="active-set", effort=0, solver=solver)
assert np.isclose(library.total_time, total(local), rtol=1e-4)
assert exact.status == "optimal"
assert max(total(equilibria).max(), *(total(climb[-1]) for climb in climbs)) <= exact.bound * (1 + 1e-6)

# %% tags=["hide-input"]
corners = np.array([[0, 0], [1, 0], [0.5, np.sqrt(0.75)]]) / demand
figure, ax = plt.subplots(figsize=(6.2, 5))
cloud = ax.scatter(*(equilibria @ corners).T, c=total(equilibria), s=3, cmap="YlOrBr", rasterized=True)
ax.fill(*(demand * corners).T, color="0.93", zorder=0)
for number, climb in enumerate(climbs):
    label = None if number else "From other starts"
    ax.plot(*(climb @ corners).T, ".:", color="0.35", lw=1, label=label)
route = np.array([prue, *(flow for _, flow, _ in steps)]) @ corners
ax.plot(*route.T, "o-", color=plots.COLORS["best"], ms=5, label="From the PRUE")
ax.plot(*route[0], "s", color=plots.COLORS["ink"], label="PRUE")
ax.plot(*exact.links["flow"].to_numpy() @ corners, "*", ms=15, color=plots.COLORS["ink"], label="True worst")
for number, (corner, drop) in enumerate(zip(demand * corners, (-0.07, -0.07, 0.03), strict=True), 1):
    ax.text(corner[0], corner[1] + drop, f"All on road {number}", ha="center")
ax.set(aspect="equal", xlim=(-0.15, 1.15), ylim=(-0.1, 0.95))
ax.axis("off")
ax.legend(loc="upper left", fontsize="small")
figure.colorbar(cloud, label="Total time (min)", orientation="horizontal", shrink=0.7, pad=0.02)
book.figure(
    figure,
    "Every split of the demand. The grey ones are not equilibria. Each line joins the solutions of one run's "
    "restricted problems.",
    "A triangle with a shaded region of equilibria, and lines that lead from starting points to its corners.",
)
shortfall = 1 - total(local) / exact.total_time
book.glue(
    exact_total=exact.total_time,
    local_verdict=f"The run from the PRUE falls short by {shortfall:.0%}"
    if shortfall > 1e-4
    else "At this band the run from the PRUE happens to find it",
    hits=sum(total(climb[-1]) > exact.total_time * (1 - 1e-4) for climb in climbs),
    start_count=len(climbs),
)

# %% [markdown]
# The true worst case is {{ exact_total }} minutes. {{ local_verdict }}. Of the {{ start_count }} other
# starts, it is reached from {{ hits }}.
#
# The total time is convex in the flows, a bowl, and the worst case asks for the highest point of a bowl. That
# lies somewhere on the rim, and each corner of the rim can be a local maximum. So even one restricted problem
# has several answers, and a local solver gives whichever it happens to climb to. The error is on the
# dangerous side. A local worst case can only be too *low*, so a planner who trusts it may feel safer than she
# is.
#
# ## When the paths cannot be listed
#
# On a real network the algorithm works with a small set of paths and adds to it, as in Section 5.2 of the
# paper. Two kinds of path can be missing.
#
# **A quicker path.** The restricted problem believes that $\lambda^w$ is the quickest time, but it knows
# only the paths in the set. After each solve we therefore find the true quickest usable path. If that puts
# a used path outside the band, the flow is not a BRUE. We add the path and solve again.
#
# **A slower path.** A worst case needs detours, which no shortest-path search will offer. So we also list
# paths within the band, and work out their multipliers without putting them in the model. Let $\mu_a$ be the
# multiplier of (5) on link $a$, and $\rho^w$ that of (9). Setting the Lagrangian's derivative in $f^w_p$ to
# zero gives
#
# $$ \nu^w_p = \sum_{a \in A(p)} \mu_a + c^w_p - \rho^w, $$
#
# with the signs chosen so that $\mu_a$ is what a unit of flow on link $a$ adds to the total. This is a
# reduced cost, as in the simplex method, and it tells the search for paths which links to favour.
#
# Here is `bevlib` doing all of this on the case “{{ name }}”, with $\alpha$ = {{ alpha }}.

# %%
settings = {"alpha": alpha, "method": "active-set", "seed": seed, "solver": solver, "bound_effort": 0}
worst = book.solve(case, "worst", effort=0.25 if quick else 0.75, **settings)
equilibrium = book.solve(case, "ue")
trace = pd.DataFrame(
    worst.details["trace"], columns=["start", "total", "paths", "open", "undercut", "opened"]
)
ends = [start["total"] for start in worst.details["starts"]] or [worst.total_time]

# %% tags=["hide-input"]
figure, ax = plt.subplots(figsize=(6.8, 3.8))
for start, rows in trace.groupby("start"):
    rows = rows.assign(solve=np.arange(1, len(rows) + 1))
    kept, rejected = rows[rows["undercut"] == 0], rows[rows["undercut"] > 0]
    colour, width = (plots.COLORS["best"], 2.5) if start == 1 else (plots.COLORS["worst"], 1)
    label = {1: "From the PRUE", 2: "From random starts"}.get(start)
    ax.plot(kept["solve"], kept["total"], ".-", color=colour, lw=width, label=label)
    label = "Rejected: a quicker path was missing" if start == 1 else None
    ax.plot(rejected["solve"], rejected["total"], "x", color="0.5", ms=4, label=label)
ax.axhline(equilibrium.total_time, color=plots.COLORS["ue"], ls=":", label="PRUE")
comparison = ""
if case == "paper" and alpha == paper.quoted("table4_alpha"):
    published = paper.table4()["worst_total_time"][0]
    ax.axhline(published, color=plots.COLORS["published"], ls="--", label="Published worst case")
    comparison = (
        f"The paper publishes {published:,.0f} for this case, and our highest differs from that by "
        f"{max(ends) / published - 1:+.1%}."
    )
ax.set(xlabel="Restricted problems solved", ylabel="Total time (min)")
ax.xaxis.get_major_locator().set_params(integer=True)
ax.yaxis.set_major_formatter("{x:,.0f}")
figure.legend(loc="outside lower center", ncols=2, fontsize="small")
book.figure(
    figure,
    f"Where each start leads on “{worst.case}”, at α = {alpha:g}.",
    "Several rising lines, one for each start, that level off at different totals.",
)
headings = ["Solve", "Total (min)", "Paths in the set", "Open", "Pairs with a quicker path", "Paths to open"]
book.table(
    trace[trace["start"] == 1].assign(start=lambda rows: rows.index + 1).set_axis(headings, axis=1),
    "The run from the PRUE. A row with a quicker path is rejected and solved again.",
    ",.0f",
)
book.glue(
    name=worst.case,
    city_starts=len(ends),
    from_prue=ends[0],
    lowest=min(ends),
    highest=max(ends),
    comparison=comparison or "The paper has no total to set beside these.",
)

# %% [markdown]
# From the PRUE the algorithm stops at {{ from_prue }} minutes. Over {{ city_starts }} starts it ends
# anywhere from {{ lowest }} to {{ highest }}. {{ comparison }} Even "the PRUE" is not
# one start: it fixes the link flows, but many path flows add up to them, and they can lead to different ends.
#
# The paper itself calls its method a heuristic for local optima, and suggests several starts. The picture
# shows how much rests on that advice. It leaves two jobs: [a search](search.py) that can leave a local
# summit, and [a bound](bounds.py) that says how much higher the true one could be.
#
# ```{note}
# Our step 4 differs from the printed one, which never closes a path and holds every path that is now within
# the band to stay there. Closing the empty ones only removes constraints. The printed stopping test of
# Section 5.2 also needs [another reading](column_generation.py).
# ```
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### A multiplier without a solver (by hand)
# Put all the drivers on road 1, and keep only that road open. Work out the multipliers of (21) for roads 2
# and 3 from the marginal times. Which of the two would the worst case open?

# %% tags=["solution"]
all_on_first = np.array([demand, 0, 0])
marginal = free_flow + 2 * slope * all_on_first
by_hand = marginal[1:] - marginal[0]
book.glue(marginal=marginal, by_hand=by_hand, excess_third=times(all_on_first)[2] - times(all_on_first).min())
if in_band(all_on_first)[0]:
    by_solver = next(active_set(all_on_first, "maximize"))[2]
    assert np.allclose(by_hand, list(by_solver.values()), atol=1e-3)

# %% [markdown] tags=["solution"]
# The marginal times are {{ marginal }}. A driver who moves adds the new road's marginal time and removes road
# 1's. As long as no band is tight, that is the whole effect, so the multipliers are {{ by_hand }}. Only road
# 3 would raise the total. It is {{ excess_third }} minutes slower than the quickest road, so it is opened if
# the band is at least that wide.

# %% [markdown] tags=["exercise"]
# ### The best case (coding)
# Run the algorithm for the best case. Compare the answer with the system optimum and with the exact method.
# Why are local optima less of a worry here?

# %% tags=["solution"]
best = list(active_set(prue, "minimize"))[-1][1]
verify(best)
proved = book.solve(small, "best", band=small_band, method="exact", solver=solver)
book.glue(
    best_local=f"{total(best):.2f}",
    best_exact=f"{proved.total_time:.2f}",
    optimum=f"{book.solve(small, 'so').total_time:.2f}",
)

# %% [markdown] tags=["solution"]
# The algorithm gives {{ best_local }}, the exact method {{ best_exact }} and the system optimum
# {{ optimum }}. With linear times a restricted problem has linear constraints, so minimising the convex total
# over it has no false minima. Only the choice of open paths can go wrong. The system optimum also gives a
# bound for free.

# %% [markdown] tags=["exercise"]
# ### Try every guess (coding)
# Three roads have only seven non-empty sets of open paths. Solve each restricted problem *globally*, with
# `solve_model(model, "global")`, and confirm the true worst case. What does an infeasible one mean?

# %% tags=["solution"]
outcomes = {}
for code in range(1, 8):
    opened = {path for path in range(3) if code >> path & 1}
    model = restricted_problem(opened, prue, "maximize")
    name = ", ".join(str(path + 1) for path in sorted(opened))
    outcomes[name] = solve_model(model, "global", solver).objective
pieces = pd.DataFrame(
    {"Open roads": list(outcomes), "Worst total (min)": np.array([*outcomes.values()], float)}
)
assert np.isclose(pieces["Worst total (min)"].max(), exact.total_time, rtol=1e-4)
book.table(pieces, "The worst flow in each piece of the BRUE set. An infeasible piece has no value.", ".2f")

# %% [markdown] tags=["solution"]
# The BRUE set is the union of these pieces, so the largest value is the true worst case. A piece is
# infeasible when the demand cannot be spread over those roads with all of them inside the band. With a
# hundred paths there would be about $10^{30}$ pieces.

# %% [markdown] tags=["exercise"]
# ### Never closing a path (coding, then open)
# Pass `close_empty=False`, so that a path stays open once opened, as in the printed step 4. Does the result
# from the PRUE change? Describe a situation in which an empty open path holds the algorithm back.

# %% tags=["solution"]
book.glue(never_closing=total(list(active_set(prue, "maximize", close_empty=False))[-1][1]))

# %% [markdown] tags=["solution"]
# The run ends at {{ never_closing }}, against {{ local_total }}. An open path must stay within the band even
# when nobody uses it. Suppose that it shares a link with another pair's route, and the worst case wants to
# crowd that link. The empty path then caps the link's time, although no driver would object. On parallel
# roads this is rare, since they share nothing, but in a city most paths overlap.
