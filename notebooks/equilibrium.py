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
# # Equilibrium and the system optimum
#
# **If every driver takes the quickest route, where does the traffic go, and how much time does that waste?**
#
# [The last chapter](networks.py) turned route choices into times. But choices depend on times too, and this
# chapter closes the loop. We define the equilibrium, show that it solves a convex program, meet a road that
# makes everyone slower, and write the two classic algorithms. You need the optimality (KKT) conditions of
# a convex program.

# %% tags=["parameters"]
drivers = 40.0  # demand on Braess's network [1, 100]
iterations = 200  # the most that each algorithm may take [10, 5000]
case = "paper"  # for the last section: a bundled name, or the path of your own case
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import bevlib
from bevlib import book, plots
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## Wardrop's condition
#
# A driver who finds a quicker path will take it tomorrow. Traffic stops changing only when nobody can gain
# that way. {cite:t}`wardrop1952` put it like this: all the paths that a pair uses take the same time, and no
# unused path is quicker. With $\lambda^w$ for that common time,
#
# $$
# \bar c^w_p \ge \lambda^w \text{ for all } p, \qquad
# \bar c^w_p = \lambda^w \text{ if } f^w_p > 0.
# $$
#
# These are the paper's conditions (2) and (3) with no tolerance. A flow that meets them is a *user
# equilibrium*. The paper calls it the *perfectly rational* user equilibrium, or PRUE, because it assumes
# that drivers notice and act on a saving of any size. [A later chapter](brue.py) drops that assumption.
#
# ## An equilibrium is a minimum
#
# Nobody in this story optimises anything but their own trip. Yet {cite:t}`beckmann1956` found a single
# function that the crowd minimises:
#
# $$ Z(\mathbf v) = \sum_{a \in A} \int_0^{v_a} t_a(x)\,dx, $$
#
# subject to (4), (5) and $\mathbf f \ge 0$. To see why, add a little flow to path $p$. Each of its links
# gains that flow, so $\partial Z / \partial f^w_p = \sum_a \delta^w_{ap} t_a(v_a) = \bar c^w_p$. The gradient
# of $Z$ is the vector of path times. Now give the demand constraint (4) the multiplier $\lambda^w$. The KKT
# conditions say that $\bar c^w_p - \lambda^w \ge 0$, with equality wherever $f^w_p > 0$. That is Wardrop's
# condition, word for word.
#
# Three things follow. An equilibrium exists, since a continuous function has a minimum on a closed and
# bounded set. Because times rise with flow, $Z$ is convex, so any local minimum will do. And on every link
# whose time rises strictly, the equilibrium flow is unique.
#
# $Z$ is a device, not a cost that anyone pays. A planner who could dictate routes would minimise the total
# time $T = \sum_a t_a(v_a) v_a$ instead. That gives the *system optimum*. Its KKT conditions are Wardrop's
# again, with the marginal time $t_a + v_a t'_a$ in place of $t_a$. So one model, and later one algorithm,
# serves for both.


# %%
def assignment_model(network, paths, demand, goal):
    """One pair's equilibrium ("ue") or system optimum ("so"), over a list of its paths."""
    model = pyo.ConcreteModel()
    model.paths, model.links = pyo.Set(initialize=list(paths)), pyo.RangeSet(0, network.link_count - 1)
    model.path_flow = pyo.Var(model.paths, domain=pyo.NonNegativeReals)

    @model.Constraint()
    def demand_is_served(model):  # (4)
        return pyo.quicksum(model.path_flow.values()) == demand

    @model.Expression(model.links)
    def link_flow(model, link):  # (5)
        return pyo.quicksum(model.path_flow[name] for name in paths if link in paths[name])

    @model.Expression(model.links)
    def contribution(model, link):
        flow, power = model.link_flow[link], network.power[link]
        delay = network.b[link] * (flow / network.capacity[link]) ** power  # (1)
        # Integrating the BPR curve divides its delay term by power + 1. Nothing else differs.
        return network.free_flow_time[link] * flow * (1 + (delay / (power + 1) if goal == "ue" else delay))

    model.objective = pyo.Objective(expr=pyo.quicksum(model.contribution.values()))
    return model


# %% [markdown]
# We try it on the four-node network of the last chapter, with {{ drivers }} drivers, and check both answers
# against `bevlib`.


# %%
def with_drivers(case, count):
    return replace(case, demand=replace(case.demand, volume=np.array([float(count)])))


braess = with_drivers(bevlib.load_case("braess"), drivers)
paths = {"upper": [0, 3], "shortcut": [0, 2, 4], "lower": [1, 4]}  # positions of their links

solved, multiplier, columns = {}, {}, {}
for goal, title in [("ue", "Equilibrium"), ("so", "Optimum")]:
    model = assignment_model(braess.network, paths, drivers, goal)
    multiplier[goal] = solve_model(model, "local").multipliers[model.demand_is_served]
    flow = np.array([pyo.value(model.link_flow[link]) for link in model.links])

    solved[goal] = book.solve(braess, goal)
    assert np.allclose(flow, solved[goal].links["flow"], atol=1e-2)

    columns[f"{title} flow"] = [round(model.path_flow[name].value, 2) for name in paths]
    columns[f"{title} time (min)"] = [braess.network.times(flow)[links].sum() for links in paths.values()]

assert np.isclose(multiplier["ue"], solved["ue"].pairs["cheapest"][0], atol=1e-2)

# %% tags=["hide-input"]
book.table(pd.DataFrame(columns, pd.Index(paths, name="Path")), "Flow and time on each path.", "z.1f")
figure, panels = plt.subplots(1, 2, figsize=(6.8, 2.3))
for panel, goal, title in zip(panels, solved, ["Equilibrium", "System optimum"], strict=True):
    labels = [f"{flow:.3g}" for flow in solved[goal].links["flow"].round(6)]
    heading = f"{title}: {solved[goal].total_time:,.0f} min"
    plots.flow_map(
        braess, solved[goal], largest_flow=drivers, link_labels=labels, title=heading, legend=False, ax=panel
    )
book.figure(
    figure,
    f"How {drivers:g} drivers spread out when they choose for themselves, and when a planner chooses. "
    "The labels are link flows in vehicles.",
    "Two maps of the diamond network side by side, with the flow written on each link.",
)
waste = solved["ue"].total_time / solved["so"].total_time - 1
book.glue(
    multiplier=f"{multiplier['ue']:.1f}",
    waste=f"Free choice costs {waste:.1%} more time than the optimum. The optimum is not stable, though: the "
    "table shows that some of its drivers could gain by changing path, at the others' expense."
    if waste > 1e-9
    else "At this demand the two coincide, so free choice wastes nothing.",
)

# %% [markdown]
# The multiplier of the demand constraint is {{ multiplier }}, which is the time on every path used at
# equilibrium, as the KKT conditions promised. {{ waste }}
#
# ## Braess's paradox
#
# More road should mean less delay. {cite:t}`braess1968` showed that with free choice it need not. We close
# the shortcut, by making it absurdly slow, and compare the two equilibria over a range of demands.

# %%
is_shortcut = np.arange(braess.network.link_count) == 2
closed = braess.with_links(free_flow_time=np.where(is_shortcut, 1e4, braess.network.free_flow_time))


def minutes_each(case, count, goal="ue"):
    return book.solve(with_drivers(case, count), goal).total_time / count


counts = np.linspace(2, 100, 8 if quick else 50)
curves = {
    "shortcut open": [minutes_each(braess, count) for count in counts],
    "shortcut closed": [minutes_each(closed, count) for count in counts],
    "system optimum": [minutes_each(braess, count, "so") for count in counts],
}

# %% tags=["hide-input"]
figure, axes = plt.subplots()
for (label, curve), role, dashes in zip(curves.items(), ["ue", "worst", "so"], ["-", "--", ":"], strict=True):
    axes.plot(counts, curve, dashes, color=plots.COLORS[role], label=label, linewidth=2)
opened, shut = np.array(curves["shortcut open"]), np.array(curves["shortcut closed"])
axes.fill_between(counts, shut, np.maximum(opened, shut), color=plots.COLORS["band"], alpha=0.3, linewidth=0)
axes.set(xlabel="Demand (vehicles)", ylabel="Mean trip time (min)")
axes.legend()
book.figure(
    figure,
    "In the shaded range, every driver would be better off if the shortcut did not exist.",
    "Trip time against demand. The curve with the shortcut starts below the one without, crosses above it, "
    "and rejoins it at high demand.",
)
with_it, without = minutes_each(braess, drivers), minutes_each(closed, drivers)
effect = (
    "harms everyone" if with_it > without + 1e-6 else "helps" if with_it < without - 1e-6 else "is unused"
)
book.glue(with_it=with_it, without=without, effect=effect)

# %% [markdown]
# With {{ drivers }} drivers, a trip takes {{ with_it }} minutes with the shortcut and {{ without }} without
# it, so here the shortcut {{ effect }}. Harm comes from the unseen cost of the last chapter. The shortcut
# lets one driver use *both* congestible links. She gains a little, and the drivers on those links lose more.
#
# This is why network design is hard. A planner cannot treat capacity as a good of which more is better,
# and must predict the drivers' response to every plan.
#
# ## Two algorithms
#
# The Pyomo model needs a list of all paths, which no real network allows. The practical algorithms ask only
# for quickest paths, and find them as they go. We write two, and run them on Sioux Falls with a synthetic
# demand and, for now, no batteries.

# %%
town = replace(bevlib.load_case("sioux-falls"), vehicles=(bevlib.Vehicle(),))
network, trips = town.network, town.demand
link_between = {ends: link for link, ends in enumerate(zip(network.tail, network.head, strict=True))}


def quickest_paths(time):
    """Each pair's quickest path, as a tuple of link positions."""
    _, previous = dijkstra(csr_array((time, (network.tail, network.head))), return_predecessors=True)
    previous, found = previous.tolist(), []
    for origin, node in zip(trips.origin.tolist(), trips.destination.tolist(), strict=True):
        links = []
        while node != origin:
            links.append(link_between[previous[origin][node], node])
            node = previous[origin][node]
        found.append(tuple(links))
    return found


def all_or_nothing(routes):
    """The link flows when each pair's whole demand takes its one route."""
    volumes = np.repeat(trips.volume, [len(route) for route in routes])
    return np.bincount(np.concatenate(routes), volumes, network.link_count)


def relative_gap(flow, target):
    time = network.times(flow)
    return 1 - (time @ target) / (time @ flow)


# %% [markdown]
# Both need a way to tell when to stop. Freeze the link times, and let $\mathbf y$ be the *all-or-nothing*
# flow that sends everyone along a quickest path. The *relative gap* is
# $1 - \mathbf t \cdot \mathbf y \,/\, \mathbf t \cdot \mathbf v$: the share of all time that drivers believe
# they could save. It is zero only at equilibrium. It also certifies progress, because a convex function
# lies above its tangent, so $Z$ is within $\mathbf t \cdot (\mathbf v - \mathbf y)$ of its minimum.
#
# ### Frank–Wolfe
#
# The method of {cite:t}`frank1956` minimises that tangent over the feasible set and then steps toward the
# minimiser. Here the tangent's minimiser is exactly $\mathbf y$. The best step is where the slope of $Z$
# along $\mathbf y - \mathbf v$ reaches zero. The method stores nothing but link flows.


# %%
def best_step(flow, direction):
    def slope(step):
        return network.times(flow + step * direction) @ direction

    return 1.0 if slope(1) <= 0 else brentq(slope, 0, 1)


def frank_wolfe(iterations, step_rule=lambda number, flow, direction: best_step(flow, direction)):
    flow, gaps = all_or_nothing(quickest_paths(network.free_flow_time)), []
    for number in range(1, iterations + 1):
        target = all_or_nothing(quickest_paths(network.times(flow)))
        gaps.append(relative_gap(flow, target))
        flow = flow + step_rule(number, flow, target - flow) * (target - flow)
    return flow, gaps


# %% [markdown]
# ### Gradient projection
#
# Frank–Wolfe has a weakness. Each step shrinks all the old paths by the same factor, so a bad path from an
# early iteration fades but is never removed. Gradient projection {cite:p}`jayakrishnan1994` remembers the
# paths, and moves flow directly from each slower path $p$ to its pair's quickest path $s$. Only the links on
# one of the two but not both feel the move. Newton's method gives the amount that would level their times,
# and we cut it off at the flow that is there:
#
# $$
# \Delta = \min\Bigl( f_p, \; \frac{\bar c_p - \bar c_s}{\sum_{a \in p \triangle s} t'_a(v_a)} \Bigr).
# $$


# %%
def slopes(flow):
    rise = network.free_flow_time * network.b * network.power / network.capacity
    return rise * (flow / network.capacity) ** (network.power - 1)


def gradient_projection(iterations, gap=1e-10):
    routes = quickest_paths(network.free_flow_time)
    pools = [{route: volume} for route, volume in zip(routes, trips.volume, strict=True)]
    flow, gaps = all_or_nothing(routes), []
    for _ in range(iterations):
        routes = quickest_paths(network.times(flow))
        gaps.append(relative_gap(flow, all_or_nothing(routes)))
        if gaps[-1] < gap:
            break
        for pool, quickest in zip(pools, routes, strict=True):
            pool.setdefault(quickest, 0.0)
            for route in [route for route in pool if route != quickest]:
                losing, gaining = list({*route} - {*quickest}), list({*quickest} - {*route})
                time = network.times(flow)
                newton = (time[losing].sum() - time[gaining].sum()) / slopes(flow)[losing + gaining].sum()
                moved = np.clip(newton, 0, pool[route])
                flow[losing] -= moved
                flow[gaining] += moved
                pool[quickest] += moved
                pool[route] -= moved
                if pool[route] == 0:
                    del pool[route]
    return flow, gaps


# %%
limit = min(iterations, 40) if quick else iterations
runs = {"Frank–Wolfe": frank_wolfe(limit), "Gradient projection": gradient_projection(limit)}

reference = book.solve(town, "ue").links["flow"].to_numpy()
for flow, gaps in runs.values():
    # At a small gap the flows must be close to bevlib's. The error shrinks like the gap's square root.
    assert np.abs(flow - reference).max() <= 5 * np.sqrt(gaps[-1]) * reference.max()

# %% tags=["hide-input"]
figure, axes = plt.subplots()
for (name, (_, gaps)), dashes in zip(runs.items(), ["--", "-"], strict=True):
    axes.semilogy(range(1, len(gaps) + 1), gaps, dashes, label=name)
axes.set(xlabel="Iteration", ylabel="Relative gap")
axes.legend()
book.figure(
    figure,
    "Convergence on Sioux Falls. An iteration of either method takes one round of shortest paths.",
    "Two falling curves on a logarithmic scale. Frank–Wolfe flattens out, while gradient projection keeps "
    "falling.",
)
summary = pd.DataFrame(
    [(name, len(gaps), gaps[-1], np.abs(flow - reference).max()) for name, (flow, gaps) in runs.items()],
    columns=["Method", "Iterations", "Relative gap", "Largest flow error (veh/h)"],
)
formats = {"Relative gap": ".1e", "Largest flow error (veh/h)": ".3g"}
book.table(summary, "Where each method ended, against bevlib's verified equilibrium.", formats)

# %% [markdown]
# Frank–Wolfe does well at first and then zigzags: near the solution, every all-or-nothing target lies far
# away and almost at right angles to the way downhill. That is good enough for a picture of the traffic. It
# is not good enough for comparing two plans, whose totals may differ by less than the error in either. So
# `bevlib` uses gradient projection, compiled. It has a second reason: batteries and tolerance are both
# conditions on whole paths, and this method keeps the paths.
#
# ## The price of anarchy
#
# The ratio of the equilibrium's total time to the optimum's is called the *price of anarchy*. With linear
# link times it never exceeds 4/3 {cite:p}`roughgarden2002`, and with higher powers it can be larger. Those
# are worst cases over all networks. Here is the figure for “{{ name }}”.

# %%
city = bevlib.load_case(case)
equilibrium, optimum = book.solve(city, "ue"), book.solve(city, "so")
assert optimum.total_time <= equilibrium.total_time * (1 + 1e-9)

# %% tags=["hide-input"]
shift = (optimum.links["flow"] - equilibrium.links["flow"]).round(6)
unit = city.units.get("flow", "vehicles")
book.figure(
    plots.flow_map(city, equilibrium, values=shift, label=f"Optimum minus equilibrium flow ({unit})"),
    "Where a planner would move traffic. Widths show the equilibrium flow.",
    "A network map whose links are coloured by how much flow they gain or lose at the system optimum.",
)
price = equilibrium.total_time / optimum.total_time
book.glue(
    name=city.name,
    equilibrium_total=equilibrium.total_time,
    optimum_total=optimum.total_time,
    price=f"{price:.5f}",
    room="So even perfect control of routes would gain less than 1% here."
    if price < 1.01
    else f"So control of routes could save up to {1 - 1 / price:.1%} of all travel time here.",
)

# %% [markdown]
# The equilibrium takes {{ equilibrium_total }} minutes and the optimum {{ optimum_total }}, a ratio of
# {{ price }}. {{ room }} No behaviour of any kind can beat the system optimum, so it will come back as a
# bound on [the best case](brue.py).
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Two roads (by hand)
# Two parallel roads take $10 + v_1$ and $20 + v_2$ minutes, and 30 vehicles must use one or the other. Find
# the equilibrium, the system optimum and the price of anarchy.

# %% tags=["solution"]
by_choice, by_plan = book.solve("two-route", "ue"), book.solve("two-route", "so")
book.glue(
    choice_flows=list(by_choice.links["flow"]),
    choice_total=by_choice.total_time,
    plan_flows=list(by_plan.links["flow"]),
    plan_total=by_plan.total_time,
    two_road_price=by_choice.total_time / by_plan.total_time,
)

# %% [markdown] tags=["solution"]
# Equal times, $10 + v_1 = 20 + v_2$, give flows of {{ choice_flows }} and a total of {{ choice_total }}.
# Equal marginal times, $10 + 2v_1 = 20 + 2v_2$, give {{ plan_flows }} and a total of {{ plan_total }}. The
# ratio is {{ two_road_price }}. The planner moves drivers to the road that is slower for them, because they
# delay fewer others there.

# %% [markdown] tags=["exercise"]
# ### When does the paradox hold? (by hand)
# In Braess's network, links 1–2 and 3–4 take $10 + v$, links 1–3 and 2–4 take 50, and the shortcut takes
# $5 + v$. Find the equilibrium flow on the shortcut for every demand $q$, and the demands at which the
# shortcut does harm.

# %% [markdown] tags=["solution"]
# Let $z$ take the shortcut. By symmetry each outer path carries $(q - z)/2$ and takes $60 + (q + z)/2$,
# while the shortcut path takes $25 + q + 2z$. They are equal at $z = (70 - q)/3$, which must be cut to lie
# between 0 and $q$. Without the shortcut a trip takes $60 + q/2$. So whenever the outer paths are in use,
# any $z > 0$ does harm, which is up to $q = 70$. When everyone takes the shortcut, a trip takes $25 + 3q$,
# and that is worse from $q = 14$.

# %% tags=["solution"]
for count in (10, 14, 15, 40, 69, 70, 80):
    on_shortcut = book.solve(with_drivers(braess, count), "ue").links["flow"][2]
    assert np.isclose(on_shortcut, np.clip((70 - count) / 3, 0, count), atol=1e-5)
    assert (minutes_each(braess, count) > minutes_each(closed, count) + 1e-5) == (14 < count < 70)

# %% [markdown] tags=["exercise"]
# ### Make selfishness optimal (coding)
# Charge each link of `town` a toll equal to the delay that a driver imposes on others at the system optimum,
# $v_a t'_a(v_a)$. Show that the tolled equilibrium is the system optimum. `Case.with_links(toll=...)` sets
# tolls, and the case's `toll_weight` converts them to minutes.

# %% tags=["solution"]
ideal = book.solve(town, "so")
ideal_flow = ideal.links["flow"].to_numpy()
tolled = book.solve(replace(town.with_links(toll=ideal_flow * slopes(ideal_flow)), toll_weight=1.0), "ue")
assert np.allclose(tolled.links["flow"], ideal_flow, atol=0.1)
book.glue(untolled=reference @ network.times(reference), tolled=tolled.total_time)

# %% [markdown] tags=["solution"]
# At the optimal flow, time plus toll equals the marginal time, so the optimum's KKT conditions are Wardrop's
# conditions for the tolled network. The total falls from {{ untolled }} to {{ tolled }} minutes. Tolls are a
# transfer, so they do not count in it.

# %% [markdown] tags=["exercise"]
# ### No line search (coding)
# The method of successive averages is Frank–Wolfe with the fixed step $1/(n + 1)$ at iteration $n$. Run it.
# Why might anyone prefer it?

# %% tags=["solution"]
_, averaged = frank_wolfe(limit, lambda number, flow, direction: 1 / (number + 1))
book.glue(limit=limit, averaged=f"{averaged[-1]:.1e}", searched=f"{runs['Frank–Wolfe'][1][-1]:.1e}")

# %% [markdown] tags=["solution"]
# After {{ limit }} iterations its gap is {{ averaged }}, against {{ searched }} with the line search. Its
# merit is that it never evaluates $Z$ or its slope. It can still be run when the times come from a
# simulation and no such function exists, though then with no promise of convergence.

# %% [markdown] tags=["exercise"]
# ### Whose traffic is it? (open)
# Equilibrium link flows are unique when times rise strictly. Are path flows? Give an example, and name a
# question that an equilibrium model therefore cannot answer.

# %% [markdown] tags=["solution"]
# They are not. Let two pairs share a stretch where the road splits in two and joins again. Swap one driver
# of the first pair on the left branch for one of the second pair on the right. No link flow changes, so the
# result is another equilibrium. The model therefore cannot say which towns' residents use a given bridge.
# Any such figure reflects the algorithm, unless a further assumption, such as the same split for every
# pair, picks one answer.
