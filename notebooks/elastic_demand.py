# ---
# jupyter:
#   bevlib:
#     seconds: 8
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Elastic demand, modes and destinations
#
# **Why does a widened road fill up again?**
#
# So far the O-D matrix has been fixed: people drive however long it takes. In reality, some stay at home,
# take the train or go somewhere nearer when the roads are slow, and come back when the roads improve. This
# chapter lets demand respond to time in each of those ways. Each adds one term to
# [Beckmann's program](equilibrium.py), and each changes how we should judge a road or [a toll](pricing.py).

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = "sioux-falls-congested"  # a bundled name, or your own case
elasticity = 0.5  # the % of trips lost when times rise by 1% [0.01, 3]
widened = 6  # how many links get twice the capacity [1, 76]
theta = 0.2  # how strongly mode choice follows time, per minute [0.01, 1]
deterrence = 0.1  # the same for the choice of destination [0.01, 0.5]
ceiling = 60.0  # trips if travel took no time, in the exercises [20, 200]
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import seaborn as sns
from scipy.integrate import quad
from scipy.optimize import brentq

import bevlib
from bevlib import book, plots
from bevlib.solvers import solve_model

book.start()

# %% [markdown]
# ## One road, two curves
#
# A road takes $10 + v$ minutes. Fifty people would use it if the trip took no time, and each minute puts one
# of them off. So when the trip takes $\lambda$ minutes, the demand is
#
# $$ q = D(\lambda) = 50 - \lambda. \tag{7.1} $$
#
# $D$ is a *demand function*, and demand that responds in this way is *elastic*. Read backward, it gives the
# *inverse demand* $D^{-1}(q) = 50 - q$. Line the people up from the keenest to the least keen: then
# $D^{-1}(q)$ is the longest trip that person number $q$ would accept, which is what the trip is worth to her.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, axes = plt.subplots()
span = np.array([0, 45])
axes.plot(span, 50 - span, color=plots.COLORS["ink"], label="inverse demand")
axes.plot(span, 10 + span, label="the road")
axes.plot(span, 10 + span / 3, "--", label="the road, widened")
axes.fill(
    [0, 20, 30, 0], [30, 30, 20, 20], color=plots.COLORS["so"], alpha=0.2, lw=0
)
axes.text(1, 25, "benefit", va="center")
for name, point in {"A": (20, 30), "B": (20, 50 / 3), "C": (30, 20)}.items():
    axes.plot(*point, "o", color=plots.COLORS["ink"])
    axes.text(
        point[0], point[1] + (2 if name == "A" else -4.5), name, ha="center"
    )
axes.set(xlim=(0, 45), ylim=(0, 62), xlabel="Trips", ylabel="Minutes")
axes.legend(loc="upper center")
book.figure(
    figure,
    "Widening moves the equilibrium from A to C. A model with fixed demand "
    "would predict B.",
    "A falling demand line crosses two rising lines for the road's time. The "
    "area between the two equilibrium times, left of the demand line, is shaded.",
    name="supply-and-demand",
)

# %% [markdown]
# This is the economist's picture of supply and demand, with time as the price. At equilibrium, the time that
# the trips cause is the time that calls forth those trips: $10 + q = 50 - q$. So 20 people travel, and each
# takes 30 minutes (point A).
#
# Now triple the road's capacity, so that it takes $10 + v/3$. With the same 20 trips, the time would fall to
# 16.7 minutes (point B). But a quicker road attracts more people. Solving $10 + q/3 = 50 - q$ gives 30 trips
# of 20 minutes (point C). The 10 new trips are *induced demand*, and they take back a quarter of the saving.
#
# ### Measuring the benefit
#
# The total time is 600 minutes both before and after. Was the widening useless, then? No: the 20 earlier
# drivers save 10 minutes each, and 10 more people make a trip that they value. With elastic demand, total
# time is the wrong measure. It would be least if the road were closed.
#
# The right one is *consumer surplus*: what the trips are worth to those who make them, less the time that
# they take. It is the area between the inverse demand and the level of $\lambda$, here a triangle of $q^2/2$.
# It grows from 200 to 450, so the benefit is 250 minutes.
#
# For a straight demand line, the shaded benefit is a trapezium. Earlier trips gain the whole saving, and new
# trips gain half of it on average. Planners call this the *rule of a half*:
#
# $$ \tfrac12 \, (q_0 + q_1) \, (\lambda_0 - \lambda_1), \tag{7.2} $$
#
# where 0 marks the state before and 1 the state after. For a curved demand, the exact benefit is the integral
# of $D$ from $\lambda_1$ to $\lambda_0$, and the rule approximates it. The rule needs only the two
# equilibria, and nothing about the curve far from them, which nobody has observed.
#
# ## The model on a network
#
# Give each pair a continuous demand function $D_w$, which falls strictly for as long as it is above zero. An
# *equilibrium with elastic demand* meets Wardrop's condition, and also $q_w = D_w(\lambda^w)$ for each pair.
# Add to Beckmann's function $Z$ the worth of the trips, with a minus sign, and let the demands be variables:
#
# $$
# \begin{aligned}
# \min_{\mathbf f \ge 0,\, \mathbf q} \; & Z(\mathbf v) - U(\mathbf q) \\
# \text{s.t.} \; & \textstyle\sum_{p \in P_w} f^w_p = q_w, \\
# & \mathbf v = \Delta \mathbf f.
# \end{aligned}
# \tag{7.3}
# $$
#
# The worth is the area under the inverse demands,
#
# $$ U(\mathbf q) = \sum_w \int_0^{q_w} D_w^{-1}(x)\,dx. \tag{7.4} $$
#
# > **Theorem 7.1 (Equilibrium with elastic demand).** Let each link's time be continuous, at least zero and
# > never falling, and let $U$ and each $D_w(0)$ be finite. Then the equilibria with elastic demand are the
# > solutions of (7.3). One exists, and its demands are unique. If the times rise strictly, so are its link
# > flows.
#
# *Proof.* Put $q_w = \sum_p f^w_p$ into the objective, so that only the limits $\mathbf f \ge 0$ remain. Add
# a little flow to path $p$. Then $Z$ grows at the rate $c^w_p$, and $U$ at the rate $D_w^{-1}(q_w)$. The KKT
# conditions therefore say that $c^w_p \ge D_w^{-1}(q_w)$, with equality on used paths. That is Wardrop's
# condition with $\lambda^w = D_w^{-1}(q_w)$. If a pair makes no trips, they say that no path is quick enough
# for even its keenest traveller.
#
# Since $D_w^{-1}$ falls strictly, $-U$ is strictly convex in $\mathbf q$. So the program is convex, the KKT
# conditions mark its minima, and all minima share one $\mathbf q$. Strictly rising times do the same for
# $\mathbf v$. No trip beyond $D_w(0)$ is worth anything, so we may keep to $q_w \le D_w(0)$. That set is
# closed and bounded, and a continuous function has a minimum on it. ∎
#
# ## Staying at home is a route
#
# On our one road, $e = 50 - q$ people do not travel. At equilibrium the road's time equals $D^{-1}(q)$, which
# is $50 - q = e$. So imagine a second road, which takes $e$ minutes when $e$ people use it, and send *all 50*
# from the origin to the destination. Equal times need $10 + q = e$, which gives $q = 20$ and $e = 30$. We
# have found point A by solving a problem with fixed demand.
#
# **The excess-demand network**
#
# 1. Fix each pair's demand at its ceiling, $\bar q_w = D_w(0)$.
# 2. Give each pair a link of its own from its origin to its destination. With a flow of $e$, it takes
#    $D_w^{-1}(\bar q_w - e)$. That rises with $e$, as a link's time should.
# 3. Solve for the ordinary equilibrium.
# 4. The true demand $q_w$ is the ceiling less the flow on the pair's own link.
#
# This is exact. The extra link adds the integral of $D_w^{-1}(\bar q_w - e)$ to Beckmann's function, and that
# integral is a constant less the worth of the $q_w$ trips. So the new network's Beckmann program is (7.3).
#
# No other pair may use such a link as a shortcut. So the code starts and ends all trips at new centroids,
# through which no path may pass, and ties each to its node by links that take no time. It takes straight
# demand lines, $D_w(\lambda) = \bar q_w - s_w \lambda$, for which the pair's own link takes $e / s_w$.


# %%
def per_flow(network):
    """Each link's delay, divided by its flow to the link's power."""
    at_capacity = network.times(network.capacity) - network.free_flow_time
    return at_capacity / network.capacity**network.power


def elastic_equilibrium(case, ceilings, slopes):
    """The roads' flows, and each pair's demand and time."""
    roads, trips = case.network, case.demand
    size, nodes = len(roads.nodes), np.flatnonzero(roads.through)
    centroid = np.arange(size)  # A node that bars passage is one already.
    centroid[nodes] = size + np.arange(len(nodes))
    origin, destination = centroid[trips.origin], centroid[trips.destination]

    # The links are the roads, then the ties, then one for each pair.
    # np.r_ joins arrays end to end.
    ties, new = np.zeros(2 * len(nodes)), np.ones(2 * len(nodes) + len(slopes))
    network = bevlib.Network(
        nodes=tuple(range(size + len(nodes))),
        through=np.r_[roads.through, np.zeros(len(nodes), bool)],
        tail=np.r_[roads.tail, centroid[nodes], nodes, origin],
        head=np.r_[roads.head, nodes, centroid[nodes], destination],
        free_flow_time=np.r_[roads.free_flow_time, 0 * new],
        time_per_flow=np.r_[per_flow(roads), ties, 1 / slopes],
        power=np.r_[roads.power, new],
        capacity=np.r_[roads.capacity, new],
        b=np.r_[roads.b, 0 * new],
        build_cost=np.where(np.r_[roads.unbuilt, 0 * new], 1, np.nan),
    )
    everyone = bevlib.Demand(origin, destination, ceilings)
    links = book.solve(bevlib.Case(network, everyone), "ue").links
    flow, time = links["flow"].to_numpy(), links["time"].to_numpy()
    own = slice(-len(slopes), None)
    demand = np.maximum(ceilings - flow[own], 0)  # Rounding may go below zero.
    return flow[: roads.link_count], demand, time[own]


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def one_road(time_per_flow=1.0, toll=0.0, ceiling=50.0):
    """The trips on the road of the example."""
    link = {"from": [1], "to": 2, "free_flow_time": 10 + toll}
    road = bevlib.case_from_tables(
        link | {"time_per_flow": time_per_flow}, {(1, 2): 1}
    )
    return elastic_equilibrium(road, np.array([ceiling]), np.ones(1))[1][0]


assert np.allclose([one_road(), one_road(1 / 3)], [20, 30])

# %% [markdown]
# ## Widening roads in a city

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
city = book.roads_only(case)
today = book.solve(city, "ue")
if not today.pairs["cheapest"].all():
    raise bevlib.InputError(
        f"Some trips of {city.name!r} take no time, and this chapter divides "
        "by their times. Give their links a free-flow time."
    )
book.text(
    f"Our larger network, `city`, is “{book.words(city.name)}”, and `today` "
    "is its user equilibrium."
)

# %% [markdown]
# We need a demand line for each pair. The *elasticity* of demand is the percentage of trips that are lost
# when the time rises by 1%. Pass the line through today's demand and time, with the slope
# $s_w = \text{elasticity} \times q_w / \lambda^w$. The parameter `elasticity` is our assumption, not a
# measurement. Then double the capacity of the links on which drivers lose most time.

# %%
network, flow_today = city.network, today.links["flow"].to_numpy()
demand_today = today.pairs["demand"].to_numpy()
time_today = today.pairs["cheapest"].to_numpy()

slopes = elasticity * demand_today / time_today
ceilings = demand_today + slopes * time_today

lost = flow_today * (network.times(flow_today) - network.free_flow_time)
chosen, capacity = np.argsort(lost)[-widened:], network.capacity.copy()
capacity[chosen] *= 2
wider = replace(city, network=network.with_capacity(capacity))

fixed = book.solve(wider, "ue")
flow, demand, time = elastic_equilibrium(wider, ceilings, slopes)

# %% [markdown]
# Two checks do not rely on the transformation. With no widening, the elastic model must give back today's
# demand. And if we fix the demand at its new value, the ordinary model must give the same link times, and
# those must call forth exactly that demand.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def with_demand(case, volume):
    """The case with these demands. A trace stands in for a demand of zero."""
    trips = replace(case.demand, volume=np.maximum(volume, 1e-9))
    return replace(case, demand=trips)


assert np.allclose(demand_today, city.demand.volume)  # the same order of pairs
assert np.allclose(
    elastic_equilibrium(city, ceilings, slopes)[1], demand_today, atol=0.01
)
ordinary = book.solve(with_demand(wider, demand), "ue")
assert np.allclose(
    ordinary.links["time"], wider.network.times(flow), atol=1e-4
)
assert np.allclose(
    (ceilings - slopes * ordinary.pairs["cheapest"]).clip(0), demand, atol=0.01
)

outcomes = {
    "Today": (today.links["flow"].to_numpy(), demand_today, time_today),
    "Widened, fixed demand": (
        fixed.links["flow"].to_numpy(),
        demand_today,
        fixed.pairs["cheapest"].to_numpy(),
    ),
    "Widened, elastic demand": (flow, demand, time),
}
summary = pd.DataFrame(
    [
        (
            trips.sum(),
            links[chosen].sum(),
            trips @ least,
            (demand_today + trips) @ (time_today - least) / 2,
        )
        for links, trips, least in outcomes.values()
    ],
    pd.Index(outcomes, name="Forecast"),
    ["Trips", "Flow on those links", "Total time (min)", "Benefit (min)"],
)
book.table(
    summary,
    f"Doubling the capacity of the most delayed links of “{city.name}”, {len(chosen)} in all.",
    "z,.0f" if today.total_time > 1e4 else "z,.2f",
    name="widening",
)

figure, axes = plt.subplots(figsize=(5.0, 4.2))
promised = time_today - fixed.pairs["cheapest"].to_numpy()
sns.scatterplot(
    x=promised, y=time_today - time, alpha=0.5, linewidth=0, ax=axes
)
axes.axline((0, 0), slope=1, color=plots.COLORS["ink"], lw=1, ls="--")
axes.set(
    xlabel="Saving with fixed demand (min)",
    ylabel="Saving with elastic demand (min)",
)
book.figure(
    figure,
    "Each dot is an O-D pair. Below the dashed line, its trip improves by "
    "less than the model with fixed demand promised.",
    "A scatter plot of the two forecasts of each pair's saving.",
    name="savings",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
_, promise, outcome = summary["Benefit (min)"]
if promise > 1e-6:
    verdict = (
        f"That is {outcome / promise:.0%} of the forecast with fixed demand."
    )
else:
    verdict = "Even with fixed demand, this widening gains nothing."
_, total_fixed, total_elastic = summary["Total time (min)"]
book.text(
    f"With an elasticity of {elasticity:g}, {book.ref('widening')} shows the "
    f"number of trips changing by {demand.sum() / demand_today.sum() - 1:+z.2%}. "
    "With fixed demand we would forecast a change of "
    f"{total_fixed / today.total_time - 1:+z.2%} in the total time, and with "
    f"elastic demand it is {total_elastic / today.total_time - 1:+z.2%}. The "
    f"benefit, by the rule of a half, is {book.words(round(outcome, 4))} minutes. "
    f"{verdict} Pairs that end up slower than today, by over 0.01 minutes, "
    f"make up {(time > time_today + 0.01).mean():.0%} of the dots in "
    f"{book.ref('savings')}."
)

# %% [markdown]
# ## The best number of trips
#
# With elastic demand, a planner's aim is *welfare*: the worth of all trips, less the time that they take,
# $U(\mathbf q) - T(\mathbf v)$. It equals consumer surplus plus any toll revenue.
#
# On our road, one more trip is worth $50 - q$ and adds the marginal time $10 + 2q$. These are equal at
# $q = 13\tfrac13$. The equilibrium has 20 trips, and each of the extra ones costs others more than it gains
# its maker.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, axes = plt.subplots(figsize=(5.6, 3.6))
span, ideal = np.array([0, 26]), 40 / 3
axes.plot(span, 50 - span, color=plots.COLORS["ink"], label="inverse demand")
axes.plot(span, 10 + span, label="time")
axes.plot(span, 10 + 2 * span, "--", label="marginal time")
axes.fill(
    [ideal, 20, 20],
    [50 - ideal, 30, 50],
    color=plots.COLORS["worst"],
    alpha=0.15,
)
axes.annotate(
    "",
    (ideal, 50 - ideal),
    (ideal, 10 + ideal),
    arrowprops={"arrowstyle": "<->", "color": "k"},
)
axes.text(ideal + 0.4, 28.5, "toll")
axes.text(17.6, 38, "lost", ha="center")
axes.set(xlim=(0, 26), ylim=(0, 62), xlabel="Trips", ylabel="Minutes")
axes.legend(loc="lower right")
book.figure(
    figure,
    "The shaded triangle is the welfare that an untolled road loses.",
    "A falling demand line crosses the lines of time and of marginal time. "
    "The triangle between the two crossings is shaded.",
    name="welfare",
)

# %% [markdown]
# The triangle has a base of 20 minutes and a width of $6\tfrac23$ trips, so the loss is $66\tfrac23$ minutes.
# A toll of $q\,t' = 13\tfrac13$ removes it, and lifts welfare from 200 to $266\tfrac23$. With fixed demand, a
# toll on a single road would do nothing at all.
#
# > **Theorem 7.2 (Tolls with elastic demand).** Let $(\mathbf v, \mathbf q)$ make welfare greatest. Under the
# > tolls $\tau_a = v_a t'_a(v_a)$, it is an equilibrium with elastic demand.
#
# *Proof.* Maximising $U - T$ is program (7.3) with $T$ in place of $Z$. So its KKT conditions are those of
# Theorem 7.1, with marginal times in place of times. At this flow, a link's marginal time is its time plus
# its toll. ∎
#
# A BPR curve's marginal time is another BPR curve, whose delay is $n + 1$ times as large. So the same code
# finds the optimum.


# %%
def welfare(flow, demand):
    worth = (ceilings - demand / 2) * demand / slopes
    return worth.sum() - flow @ network.times(flow)


steeper = (network.power + 1) * per_flow(network)
best_flow, best_demand, _ = elastic_equilibrium(
    city.with_links(time_per_flow=steeper), ceilings, slopes
)
gain = welfare(best_flow, best_demand) - welfare(flow_today, demand_today)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
charged = network.marginal_times(best_flow) - network.times(best_flow)
priced = city.with_links(
    free_flow_time=network.free_flow_time + charged,
    time_per_flow=per_flow(network),
)
assert np.allclose(
    elastic_equilibrium(priced, ceilings, slopes)[1], best_demand, atol=0.01
)
rerouting = today.total_time - book.solve(city, "so").total_time
assert gain >= rerouting - 1e-6 * today.total_time
book.text(
    f"On “{book.words(city.name)}”, these tolls change the number of trips by "
    f"{best_demand.sum() / demand_today.sum() - 1:+z.1%}, and raise welfare by "
    f"{book.words(round(gain, 4))} minutes. With fixed demand they could only "
    f"change routes, and would gain {book.words(round(rerouting, 4))}. We "
    "checked the theorem by charging the tolls and solving again."
)

# %% [markdown]
# ## Mode choice
#
# Those who do not drive may take a train. Let 40 people choose between our road, which takes $10 + v$
# minutes, and a train that takes 30 however many ride it.
#
# If time were all that mattered, the train would be one more route, and the road would fill until it too took
# 30 minutes. Widening would then save *nothing*, for as long as anyone still took the train. But people
# differ: one has luggage, and another likes to read. The *logit model*, which
# [the next chapter](stochastic.py) derives, gives the car a share that falls smoothly as it gets slower:
#
# $$ q = D(\lambda) = \frac{40}{1 + e^{\theta\,(\lambda - 30)}}. \tag{7.5} $$
#
# With equal times, half of the people drive. The parameter $\theta$ says how sharply they respond to a
# difference. This is just another demand function, and its inverse is
#
# $$ D^{-1}(q) = 30 + \frac1\theta \ln \frac{40 - q}{q}. \tag{7.6} $$
#
# By hand, $q = 20$ is the equilibrium for every $\theta$: the road takes 30 minutes, the same as the train,
# so half of the 40 drive. On the widened road there is no formula. But demand falls as the road fills, so the
# two curves cross once, and a root finder can find where.


# %%
def by_car(time_per_flow, theta):
    def unmet(cars):
        road_time = 10 + time_per_flow * cars
        return 40 / (1 + np.exp(theta * (road_time - 30))) - cars

    return brentq(unmet, 0, 40)


# %% [markdown]
# As a check, put this inverse demand into the convex program. The integral of $\ln x$ is $x \ln x - x$. So
# with $q$ drivers and $r = 40 - q$ riders, and leaving out a constant, the objective becomes
#
# $$ Z(q) + 30\,r + \frac{q \ln q + r \ln r}{\theta}. \tag{7.7} $$
#
# The first two terms are Beckmann's, for the road and the train. The last is least at an even split, so it
# keeps some people on the slower mode.


# %%
def mode_choice_model(time_per_flow, theta):
    model = pyo.ConcreteModel()
    model.car = pyo.Var(bounds=(1e-9, 40), initialize=20)
    model.train = pyo.Var(bounds=(1e-9, 40), initialize=20)
    car, train = model.car, model.train
    model.everyone_travels = pyo.Constraint(expr=car + train == 40)
    beckmann = 10 * car + time_per_flow * car**2 / 2 + 30 * train
    variety = car * pyo.log(car) + train * pyo.log(train)
    model.objective = pyo.Objective(expr=beckmann + variety / theta)
    return model


cars = by_car(1 / 3, theta)
model = mode_choice_model(1 / 3, theta)
assert solve_model(model, "local").status == "optimal"
assert np.isclose(model.car.value, cars, atol=1e-3)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.isclose(by_car(1, theta), 20)
figure, axes = plt.subplots()
times, span = np.linspace(0, 55, 300), np.array([0, 40])
driving = 40 / (1 + np.exp(theta * (times - 30)))
axes.plot(driving, times, color=plots.COLORS["ink"], label="inverse demand")
axes.plot(span, 10 + span, label="the road")
axes.plot(span, 10 + span / 3, "--", label="the road, widened")
axes.plot([20, cars], [30, 10 + cars / 3], "o", color=plots.COLORS["ink"])
axes.set(xlim=(0, 40), ylim=(0, 55), xlabel="Trips by car", ylabel="Minutes")
axes.legend(loc="lower center", ncols=3)
book.figure(
    figure,
    f"Logit choice between car and train, with θ = {theta:g}.",
    "An S-shaped falling curve crosses two rising lines for the road's time.",
    name="mode-choice",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"In {book.ref('mode-choice')}, widening raises the number who drive from "
    f"20 to {cars:.1f}. The road then takes {10 + cars / 3:.1f} minutes, where "
    "a fixed demand promised 16.7."
)

# %% [markdown]
# ### The logsum
#
# What is that widening worth? The benefit is again the area to the left of the demand curve, between the old
# time and the new. For logit the area has a formula. Let the modes $k$ take $c_k$ minutes, and define the
# *logsum*
#
# $$ S = -\frac1\theta \ln \sum_k e^{-\theta c_k}. \tag{7.8} $$
#
# It is one time that stands for the whole choice. By hand, with $\theta = 0.2$: two modes of 30 minutes give
# $S = 30 - 5 \ln 2 = 26.53$. Having a choice is worth 3.47 minutes, since each person takes the mode that
# suits her. If the road falls to 20 minutes, $S = 20 - 5 \ln(1 + e^{-2}) = 19.37$. The 40 people gain 7.17
# minutes each, or 287 in all.
#
# > **Theorem 7.3 (The logsum measures benefit).** Let $Q$ people choose among modes by logit. When the modes'
# > times change, in any way and in any order, consumer surplus grows by $Q\,(S_0 - S_1)$.
#
# *Proof.* Differentiate (7.8): $\partial S/\partial c_k$ is $e^{-\theta c_k} / \sum_j e^{-\theta c_j}$, the
# share of mode $k$. A small change of the times costs each mode's users that change, or $\sum_k q_k\,dc_k$ in
# all. That is $Q\,dS$. Add up the small changes. ∎
#
# So the logsum is the right time to pass up to an earlier choice, such as where to go or whether to travel.
# The mean time is not: a new, slow bus raises the mean, though nobody is worse off for it.


# %%
def logsum(times, theta):
    return -np.logaddexp.reduce(-theta * np.array(times)) / theta


road_time = 10 + cars / 3
by_logsum = 40 * (logsum([30, 30], theta) - logsum([road_time, 30], theta))
area, _ = quad(lambda t: 40 / (1 + np.exp(theta * (t - 30))), road_time, 30)
assert np.isclose(by_logsum, area)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
assert np.allclose(
    [logsum([c, 30], 0.2) for c in (30, 20)], [26.53, 19.37], atol=0.006
)
book.text(
    f"For the widening of {book.ref('mode-choice')}, the logsum and the area "
    f"both give {by_logsum:.1f} minutes. The rule of a half gives "
    f"{(20 + cars) * (30 - road_time) / 2:.1f}."
)

# %% [markdown]
# ## Choosing a destination
#
# In the longer run, people change where they work and shop. Suppose that we know the trips $O_i$ that start
# in each zone, and the trips $A_j$ that each zone attracts, but not who goes where. That is the step of *trip
# distribution*.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
square = bevlib.case_from_tables(
    {
        "from": [1, 1, 2, 2],
        "to": [3, 4, 3, 4],
        "free_flow_time": [10, 20, 20, 10],
        "time_per_flow": 0,
    },
    {(1, 3): 20, (1, 4): 20, (2, 3): 10, (2, 4): 40},
    nodes={"node": [1, 2, 3, 4], "x": [0, 0, 3, 3], "y": [1.3, 0, 1.3, 0]},
)
book.figure(
    plots.flow_map(square, link_labels={1: "10 min", 4: "10 min"}),
    "Zones 1 and 2 send 40 and 50 trips. Zones 3 and 4 attract 30 and 60. "
    "Each diagonal takes 20 minutes.",
    "Two origins on the left, each joined to two destinations on the right.",
    name="square",
)

# %% [markdown]
# The *gravity model* lets a pair's trips fall with its time, at a rate $\beta$ that we call the deterrence:
#
# $$ q_{ij} = a_i \, b_j \, e^{-\beta \lambda_{ij}}. \tag{7.9} $$
#
# The factors $a_i$ and $b_j$ are whatever makes the rows add up to $O_i$ and the columns to $A_j$.
# *Balancing*, also called the Furness method, finds them. Scale each row to its total, then each column to
# its total, and repeat.
#
# By hand, let ten more minutes halve the trips. Only ratios matter, so start from 2 for the near pairs and 1
# for the far ones.
#
# | Step | 1 to 3 | 1 to 4 | 2 to 3 | 2 to 4 |
# | --- | --- | --- | --- | --- |
# | Start | 2 | 1 | 1 | 2 |
# | Rows | 26.67 | 13.33 | 16.67 | 33.33 |
# | Columns | 18.46 | 17.14 | 11.54 | 42.86 |
# | Limit | 20 | 20 | 10 | 40 |
#
# No scaling changes the ratio $q_{13}\,q_{24} : q_{14}\,q_{23}$, which stays at 4. The limit is the one table
# that has this ratio and the right totals.


# %%
def gravity(trips, times, deterrence):
    """A matrix on the same pairs, with the same totals for each zone."""
    demand = np.exp(-deterrence * np.array(times))
    for _ in range(10_000):
        before = demand
        for zone in (trips.origin, trips.destination):
            wanted = np.bincount(zone, trips.volume)[zone]
            demand = demand * wanted / np.bincount(zone, demand)[zone]
        if np.allclose(demand, before, rtol=1e-9, atol=0):
            return demand
    raise RuntimeError("The matrix does not balance. Try a lower deterrence.")


by_hand = gravity(square.demand, [10, 20, 20, 10], np.log(2) / 10)
assert np.allclose(by_hand, [20, 20, 10, 40])

# %% [markdown]
# The formula is more than a likeness to Newton's law. [Wilson (1967)](../book/bibliography.md#wilson1967)
# showed that it gives the matrix of greatest [entropy](variational.py) among those with given totals and a
# given mean time. That is the matrix which can be made up from individual travellers in the most ways.
#
# But the times depend on the matrix, through congestion. [Evans (1976)](../book/bibliography.md#evans1976)
# settled both at once, by minimising
#
# $$ Z(\mathbf v) + \frac1\beta \sum_{ij} q_{ij}\,(\ln q_{ij} - 1) \tag{7.10} $$
#
# over path flows whose demands have the right totals for each zone.
#
# > **Theorem 7.4 (Distribution with assignment).** Suppose that some matrix with trips for every pair has the
# > right totals. At the minimum of (7.10), the flows are a user equilibrium for the matrix, and the matrix is
# > the gravity model (7.9) at that equilibrium's times. The matrix is unique.
#
# *Proof.* The slope of $q\,(\ln q - 1)$ is $\ln q$, which is $-\infty$ at zero, so every pair has trips. Give
# the totals of origin $i$ and destination $j$ the multipliers $\mu_i$ and $\nu_j$. For a path from $i$ to
# $j$, the KKT conditions are
#
# $$ c_p + \frac1\beta \ln q_{ij} \ge \mu_i + \nu_j, \tag{7.11} $$
#
# with equality if it is used. Only $c_p$ differs among the pair's paths, so the used ones are the quickest,
# and take $\lambda_{ij}$. Solving the equality for $q_{ij}$ gives (7.9), with $a_i = e^{\beta \mu_i}$ and
# $b_j = e^{\beta \nu_j}$. The objective is convex, and strictly so in the matrix. ∎
#
# The same proof suggests an algorithm. At the present times, the gravity matrix minimises (7.10) with $Z$
# replaced by its tangent. So the direction toward it leads downhill, as in [Frank–Wolfe](algorithms.py).
#
# 1. Assign the present matrix, and find the pairs' times.
# 2. Find the gravity matrix at those times. Stop if it is close to the present one.
# 3. Move part of the way toward it, and return to step 1.
#
# The whole way can be too far, and the loop may then swing for ever. We halve the step whenever the distance
# grows.


# %%
def combined_equilibrium(case, deterrence):
    demand, step, last = case.demand.volume, 0.5, np.inf
    for _ in range(500):
        result = bevlib.solve(with_demand(case, demand), "ue")
        target = gravity(case.demand, result.pairs["cheapest"], deterrence)
        distance = np.abs(target - demand).sum() / demand.sum()
        if distance < (1e-3 if quick else 1e-5):
            return book.verified(with_demand(case, demand), result)
        if distance >= last:
            step /= 2
        demand, last = demand + step * (target - demand), distance
    raise RuntimeError("The matrix has not settled. Try a lower deterrence.")


settled = combined_equilibrium(city, deterrence)
same_places = book.solve(
    with_demand(wider, settled.pairs["demand"].to_numpy())
)
new_places = combined_equilibrium(wider, deterrence)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
before, at_first, later = (
    result.total_time / demand_today.sum()
    for result in (settled, same_places, new_places)
)
moved = (new_places.pairs["demand"] - settled.pairs["demand"]).abs().sum() / 2
verdict = (
    f"So {(later - at_first) / (before - at_first):.0%} of the saving in time is "
    "spent on reaching other places, though no new trip is made. That is no "
    "waste: people go there because they prefer to."
    if before > at_first + 1e-4 and later > at_first + 1e-4
    else ""
)
book.text(
    f"With $\\beta = {deterrence:g}$, the combined model of "
    f"“{book.words(city.name)}” has a mean trip of {before:.2f} minutes. After "
    f"the same widening as before, that matrix takes {at_first:.2f}. Then "
    f"{moved / demand_today.sum():.1%} of the trips change their destination, "
    f"and the mean becomes {later:.2f}. {verdict}"
)

# %% [markdown]
# Such *combined models* give the feedback between the steps of the four-step model a definite answer, and a
# way to tell how far a forecast is from it.
#
# ## Summary
#
# - With elastic demand, each pair's trips are a falling function of its least time. The equilibrium minimises
#   Beckmann's function less the worth of the trips.
# - An extra link for each pair, for those who do not travel, turns it into a problem with fixed demand.
# - Induced demand takes back part of a road's saving. Judge the road by consumer surplus, not by total time.
# - Marginal-cost tolls now set the right number of trips, as well as the right routes.
# - Logit mode choice is elastic demand with an S-shaped curve. Its benefit is the fall in the logsum.
# - The gravity model and assignment together solve one convex program.
# - The rest of this book keeps demand fixed, so its savings from new roads leave out induced demand.
#
# ## Further reading
#
# - [Sheffi (1985)](../book/bibliography.md#sheffi1985) treats variable demand in Chapter 6, and trip
#   distribution with assignment in Chapter 7.
# - [Ortúzar and Willumsen (2011)](../book/bibliography.md#ortuzar2011), Chapter 5, shows how gravity models
#   are fitted to data.
# - [Gartner (1980)](../book/bibliography.md#gartner1980) reviews the ways to turn elastic demand into fixed
#   demand.
# - [Small and Rosen (1981)](../book/bibliography.md#small1981) justify the logsum as a measure of welfare.
# - [Duranton and Turner (2011)](../book/bibliography.md#duranton2011) measure induced demand in cities of the
#   United States.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 7.1: Twice the capacity (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"The demand for our one road is ${ceiling:g} - \\lambda$. The road's time "
    "changes from $10 + v$ to $10 + v/2$. Find the induced trips, and the benefit."
)

# %% tags=["answer"]
induced, benefit = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
before, after = one_road(1, 0, ceiling), one_road(1 / 2, 0, ceiling)
book.check(
    [induced, benefit],
    [after - before, (after**2 - before**2) / 2],
    hint=[
        "Set the road's time equal to the inverse demand, before and after.",
        "Use the rule of a half.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Write $\bar q$ for the demand's ceiling, and $R = \bar q - 10$. Before, $10 + q = \bar q - q$ gives
# $q = R/2$. After, $q = 2R/3$. So $R/6$ trips are induced, and since the demand line has slope 1, the time
# falls by $R/6$ too. The rule of a half gives $\tfrac12 \, (R/2 + 2R/3) \, R/6 = 7R^2/72$. With a ceiling of
# 60, that is 8.333 trips and 243.1 minutes.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
induced, benefit = (ceiling - 10) / 6, 7 * (ceiling - 10) ** 2 / 72

# %% [markdown] tags=["exercise"]
# ### Exercise 7.2: A toll on a road with no rival (by hand)
# Take the road $10 + v$ and the demand of the last exercise. Which toll makes welfare greatest? Which raises
# most revenue?

# %% tags=["answer"]
best_toll, richest_toll = None, None  # minutes

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# Both are parabolas in the toll, so three solves fix them.
tolls = np.array([0.0, 1.0, 2.0])
trips = np.array([one_road(1, toll, ceiling) for toll in tolls])
aims = np.c_[trips**2 / 2 + tolls * trips, tolls * trips]
curvature, slope, _ = np.polyfit(tolls, aims, 2)
book.check(
    [best_toll, richest_toll],
    -slope / (2 * curvature),
    hint=[
        "The last trip should be worth its marginal time.",
        "First find the trips as a function of the toll.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# With $R = \bar q - 10$, a toll $\tau$ leaves $q = (R - \tau)/2$ trips. Welfare is greatest where the last
# trip's worth, $\bar q - q$, equals the marginal time $10 + 2q$. So $q = R/3$, and the toll is $R/3$ too. The
# revenue $\tau q$ is greatest at $\tau = R/2$. An owner charges for the externality, and adds a monopolist's
# mark-up.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
best_toll, richest_toll = (ceiling - 10) / 3, (ceiling - 10) / 2

# %% [markdown] tags=["exercise"]
# ### Exercise 7.3: A slow bus (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    "A car and a train both take 30 minutes, with no congestion. A new bus "
    f"takes 40. With $\\theta = {theta:g}$, find the bus's share, the change in "
    "the mean time of a trip, and the benefit for each traveller."
)

# %% tags=["answer"]
bus_share, mean_change, bus_benefit = None, None, None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def riding(minutes):
    return np.exp(theta * (logsum([30, 30, minutes], theta) - minutes))


book.check(
    [bus_share, mean_change, bus_benefit],
    [riding(40), 10 * riding(40), quad(riding, 40, 40 + 40 / theta)[0]],
    hint=[
        "Only differences in time matter.",
        "The bus's riders take ten minutes more.",
        "Compare the logsums of two modes and of three.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Write $x = e^{-10\theta}$. The bus gets the share $x/(2 + x)$, and the mean time *rises* by ten times that.
# The logsum falls by $\ln(1 + x/2)/\theta$. At $\theta = 0.2$ these are 0.06338, 0.6338 minutes and 0.3274
# minutes. Those who take the bus prefer it, for reasons other than time.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
x = np.exp(-10 * theta)
bus_share, bus_benefit = x / (2 + x), np.log(1 + x / 2) / theta
mean_change = 10 * bus_share

# %% [markdown] tags=["exercise"]
# ### Exercise 7.4: A bridge between the zones (by hand)
# In the example with four zones, a bridge cuts the time from zone 1 to zone 4 to 10 minutes. The zones'
# totals stay the same. Find the new trips from 1 to 4, and from 2 to 3. Why does the second change, when its
# time does not?

# %% tags=["answer"]
from_1_to_4, from_2_to_3 = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
bridged = gravity(square.demand, [10, 10, 20, 10], np.log(2) / 10)
book.check(
    [from_1_to_4, from_2_to_3],
    bridged[1:3],
    hint=[
        "Write all four entries in terms of one, and find the new ratio.",
        "The zones' totals fix the other entries.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# With $q_{13} = x$, the totals give $q_{14} = 40 - x$, $q_{23} = 30 - x$ and $q_{24} = 20 + x$. The ratio is
# now 2, so $x\,(20 + x) = 2\,(40 - x)(30 - x)$, or $x^2 - 160x + 2400 = 0$. The root below 30 is 16.75. So
# 23.25 go from 1 to 4, and 13.25 from 2 to 3. Zone 4 has only so many jobs. When zone 1 takes more of them,
# people from zone 2 must go elsewhere.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
x = 80 - np.sqrt(4000)
from_1_to_4, from_2_to_3 = 40 - x, 30 - x

# %% [markdown] tags=["exercise"]
# ### Exercise 7.5: The Downs–Thomson paradox (by hand)
# Forty people take whichever is quicker, a road or a train. The road takes $10 + v$ minutes. More riders pay
# for more frequent trains, so with $r$ riders the train takes $45 - r/2$. Find the time at the equilibrium in
# which both are used. Find it again when the road is improved to $10 + 0.9v$.

# %% tags=["answer"]
time_before, time_after = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
riders = [
    brentq(lambda r, b: 10 + b * (40 - r) - (45 - r / 2), 0, 40, args=(slope,))
    for slope in (1, 0.9)
]
book.check(
    [time_before, time_after],
    [45 - count / 2 for count in riders],
    hint=[
        "With r = 40 - v, write the train's time in terms of v.",
        "Both modes take the same time again.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The train takes $25 + v/2$. Equal times give $v = 30$ and 40 minutes before, and $v = 37.5$ and 43.75
# minutes after. The better road makes everyone slower. It draws riders from the train, the train gets worse,
# and the road fills until it is as slow as the train has become.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
time_before, time_after = 40, 43.75

# %% [markdown] tags=["exercise"]
# ### Exercise 7.6: How much comes back? (proof)
# One road has the slope $t' > 0$, and its demand the slope $D' < 0$. An improvement would save each driver a
# small time $\epsilon$ at the present flow. Prove that the saving at the new equilibrium is
# $\epsilon / (1 + |D'|\,t')$. When does induced demand take back nearly all of it?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The changes obey $d\lambda = -\epsilon + t'\,dq$ and $dq = D'\,d\lambda$. Put the second into the first:
# $d\lambda\,(1 + |D'|\,t') = -\epsilon$. So some saving always remains. It nears zero when the road is very
# congested and the demand very elastic, as when an uncrowded train runs beside it. To lose more than all of
# it takes something else, such as the worsening train of the last exercise.

# %% [markdown] tags=["exercise"]
# ### Exercise 7.7: The error in the rule of a half (proof)
# Prove that if $D$ is convex and the time falls, (7.2) is at least the true benefit. Find its relative error
# when $D(\lambda) = k/\lambda$ and the time is halved.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The true benefit is the integral of $D$ from $\lambda_1$ to $\lambda_0$. The rule integrates the chord
# between the two ends instead, and a convex function lies below its chords. For $D = k/\lambda$ the integral
# is $k \ln 2 = 0.693\,k$. The rule gives $\tfrac12\,(k/\lambda_0 + 2k/\lambda_0)\,\lambda_0/2 = 0.75\,k$,
# which is 8% too much. It is a good rule for small changes, and a poor one for a wholly new mode.

# %% [markdown] tags=["exercise"]
# ### Exercise 7.8: A toll beside a free road (proof)
# Two parallel roads serve one elastic demand, and both are used. Only road 1 can be tolled. Write
# $s = 1/|D'|$. Prove that the toll which makes welfare greatest satisfies
#
# $$ \tau = v_1 t'_1 - v_2 t'_2 \, \frac{s}{s + t'_2}. $$
#
# What does it become with fixed demand, and with perfectly elastic demand?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Welfare changes by $D^{-1}\,dq - m_1\,dv_1 - m_2\,dv_2$. At equilibrium $D^{-1} = t_1 + \tau = t_2$, so this
# is $(\tau - v_1 t'_1)\,dv_1 - v_2 t'_2\,dv_2$. Road 2's time must stay equal to the inverse demand, so
# $t'_2\,dv_2 = -s\,(dv_1 + dv_2)$. That gives $dv_2 = -dv_1\,s/(s + t'_2)$. Substitute it, and set the change
# in welfare to zero.
#
# The fraction is the share of those who leave road 1 that turn up on road 2. With fixed demand it is 1, and
# the toll is the difference of the externalities. With $s = 0$ it is 0, and road 2 can be ignored. The
# formula is that of [Verhoef, Nijkamp and Rietveld (1996)](../book/bibliography.md#verhoef1996).

# %% [markdown] tags=["exercise"]
# ### Exercise 7.9: Feedback without a solver (coding)
# Planners often just repeat the steps: find the road's time from the cars, and then the cars from that time,
# by the logit formula. Write that loop for the road $10 + v$ and the 30-minute train, starting from 25 cars.
# Return the cars after 50 rounds. Try $\theta = 0.05$ and $\theta = 0.2$.


# %% tags=["answer"]
def after_feedback(theta):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# The loop ends at 20, or swings by the root of x = 20 tanh(theta x / 2).
swing = brentq(lambda x: 20 * np.tanh(0.1 * x) - x, 1, 20)
book.check(
    after_feedback,
    [by_car(1, 0.05), 20 + swing],
    hint="Each round replaces the cars by the demand at 10 + cars minutes.",
    inputs=[0.05, 0.2],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def after_feedback(theta):
    cars = 25
    for _ in range(50):
        cars = 40 / (1 + np.exp(theta * (10 + cars - 30)))
    return cars


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    f"The loop ends at {after_feedback(0.05):.2f} cars and at "
    f"{after_feedback(0.2):.2f}, though the equilibrium is 20 in both cases. "
    "Near it, each round multiplies the error by $-10\\theta$. So above "
    "$\\theta = 0.1$ the loop swings for ever between too few cars and too "
    "many. [Successive averages](algorithms.py) would cure that."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 7.10: Fitting the deterrence (coding)
# A gravity model is usually fitted so that its mean trip time equals the observed one. Write a function that
# finds this $\beta$, between −0.5 and 0.5, from a matrix and its pairs' times. Try it on the four zones, and
# on `city.demand` with `time_today`.


# %% tags=["answer"]
def fitted_deterrence(trips, times):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# A matrix that the model made must give back the deterrence that made it.
minutes = np.array([10.0, 20, 20, 10])
book.check(
    fitted_deterrence,
    [0.02, 0.15],
    hint="Use `brentq` on the model's total time less the matrix's own.",
    inputs=[
        (
            replace(square.demand, volume=gravity(square.demand, minutes, b)),
            minutes,
        )
        for b in (0.02, 0.15)
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def fitted_deterrence(trips, times):
    def too_long(beta):
        return (gravity(trips, times, beta) - trips.volume) @ times

    if too_long(-0.5) * too_long(0.5) > -1e-9:
        return np.nan  # No value in this range fits, or all of them do.
    return brentq(too_long, -0.5, 0.5)


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
four_zones = fitted_deterrence(square.demand, np.array([10, 20, 20, 10]))
fit = fitted_deterrence(city.demand, time_today)
book.text(
    f"The four zones give {four_zones:.4f}, which is $\\ln 2 / 10$. For "
    f"“{book.words(city.name)}” "
    + ("no single value fits. " if np.isnan(fit) else f"it is {fit:z.4f}. ")
    + "The model's mean time never rises with $\\beta$, so a root finder is enough."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 7.11: Which elasticity? (open)
# Run the chapter with `elasticity` at 0.1 and at 2, and compare the benefit of the widening and the gain from
# tolls. Which should a city use for the year after a road opens, and which for twenty years on?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# On a congested network, a higher elasticity usually shrinks the benefit of widening, since the road refills.
# It raises the gain from tolls, since more of the trips are barely worth making. So the choice of elasticity
# can decide which policy looks better. In the first year people can change only their route, hour and mode,
# and the elasticity is low. Over twenty years they move home and change jobs, and it is higher. An appraisal
# should show its result for a range.

# %% [markdown] tags=["signpost"]
# #### End of the chapter
