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
# # Sensitivity, and demand from counts
#
# **How does an equilibrium move when its inputs do, and can we work back from traffic counts to the trips?**
#
# A planner rarely wants just one equilibrium. She wants to know which road to widen, or which O-D matrix fits
# the counts. Solving again for each of thousands of small changes is slow. This chapter finds all their
# effects at once, as derivatives, and then uses them to estimate demand. You need
# [equilibrium](equilibrium.py), matrix algebra and least squares.

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = "sioux-falls-congested"  # a bundled name, or your own case
counted_share = 0.5  # the share of links that have a counter [0.05, 0.95]
prior_error = 0.3  # the old matrix's relative error [0.01, 0.5]
count_error = 0.02  # a counter's error, as a share of its count [0.001, 0.2]
drivers = 30.0  # demand in the exercises [1, 100]
seed = 0  # for the errors, and the choice of links to count
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns

import bevlib
from bevlib import book, plots

book.start()


def with_demand(case, volume):
    volume = np.array(volume, dtype=float, ndmin=1)
    return replace(case, demand=replace(case.demand, volume=volume))


def link_flows(case):
    return book.solve(case, "ue").links["flow"].to_numpy()


# %% [markdown]
# ## Two roads
#
# Here is the equilibrium of the roads $10 + v_1$ and $20 + v_2$, as the demand $q$ grows.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
two_roads = bevlib.load_case("two-route")
demands = np.array([0.001, 5, 10, 20, 30])
curves = np.array([link_flows(with_demand(two_roads, q)) for q in demands])
figure, axes = plt.subplots(figsize=(6.4, 3.2))
axes.plot(demands, curves[:, 0], label="road 1")
axes.plot(demands, curves[:, 1], "--", label="road 2")
axes.set(xlabel="Demand", ylabel="Equilibrium flow")
axes.legend()
book.figure(
    figure,
    "The flows change smoothly, except where a new path comes into use.",
    "Two lines with a kink at a demand of 10, where road 2 leaves zero.",
    name="kink",
)

# %% [markdown]
# At $q = 30$ both roads are used, and after a small change they still will be. So their times must stay
# equal, and that is all we need. Write $dv_1$ and $dv_2$ for the small changes in flow.
#
# **More demand.** The flows must take it up, $dv_1 + dv_2 = dq$, and the times must rise alike,
# $dv_1 = dv_2$. So each road gets half: $dv_1/dq = 1/2$.
#
# **A small toll $d\tau$ on road 1.** Now $dv_1 + dv_2 = 0$, and equal costs need $dv_1 + d\tau = dv_2$. So
# $dv_1/d\tau = -1/2$.
#
# At $q = 10$ the argument fails. Road 2 is empty but ties for quickest, so $dv_1/dq$ is 1 to the left and 1/2
# to the right. Such a point is *degenerate*, and has only one-sided derivatives.
#
# ## Any network
#
# The idea carries over: **keep the set of used paths fixed, and keep their times equal.** Call an equilibrium
# *non-degenerate* if its link flows can be split into path flows that use *every* quickest path. No path is
# then on the point of coming into use, or of falling out of it.
#
# For each pair, call one used path its *main* path. Every change of flow is then made of two kinds of move.
# New demand goes onto the main paths. And flow is *swapped* from a main path to another used path of the same
# pair. Two matrices, each with a row for every link, record what these do to the link flows.
#
# - $P$ has a column for each pair, with 1 on the links of its main path.
# - $S$ has a column for each swap: the other path's incidence, less the main path's.
#
# With $\mathbf z$ for the unknown sizes of the swaps,
#
# $$ d\mathbf v = P\,d\mathbf q + S\,\mathbf z. \tag{9.1} $$
#
# The links' costs change by $J\,d\mathbf v + d\boldsymbol\tau$. Here $J$ is the diagonal matrix of slopes
# $t'_a$, and $d\boldsymbol\tau$ is any cost that we add, such as a toll. The two paths of each swap must stay
# equal in cost, which says
#
# $$ S^{\mathsf T} (J\,d\mathbf v + d\boldsymbol\tau) = 0. \tag{9.2} $$
#
# Put the first equation into the second. That gives linear equations for the swaps,
#
# $$ S^{\mathsf T}\! J S \mathbf z = -S^{\mathsf T}\! (J P\,d\mathbf q + d\boldsymbol\tau). \tag{9.3} $$
#
# Solve them, and substitute $\mathbf z$ back.
#
# > **Theorem 9.1 (Derivatives of an equilibrium).** Let link times be smooth and never falling. Take a
# > non-degenerate equilibrium, at which any swaps that change the link flows change that of some link with
# > $t'_a > 0$. Near it, the link flows are a smooth function of the tolls and the demands. They change by
# > $d\mathbf v = R\,d\boldsymbol\tau + G\,d\mathbf q$, where
# >
# > $$
# > \begin{aligned}
# > R &= -S\,(S^{\mathsf T} J S)^{+} S^{\mathsf T}, \\
# > G &= P + R J P.
# > \end{aligned}
# > \tag{9.4}
# > $$
#
# Read the second line as a story. New trips take the main paths ($P$), which makes those links slower ($J$),
# and drivers reroute as they would for a toll of that size ($R$).
#
# The raised $+$ marks the *pseudo-inverse*, which stands in for the inverse of a matrix that has none.
# Different pairs often offer the same swap, so $\mathbf z$ is not unique, just as
# [path flows are not](variational.py). The pseudo-inverse picks the shortest solution, and if the slopes are
# positive, all give the same $d\mathbf v$.
#
# *Proof.* Keep a largest independent set of the columns of $S$. The others are combinations of these, so
# their paths' costs stay equal too. Equal costs are now as many equations as there are unknown swaps, and
# their Jacobian is $S^{\mathsf T} J S$. That is positive definite, by our assumption on the slopes. By the
# implicit function theorem, the equations have a smooth solution $\mathbf z$ for all small changes.
#
# That solution is an equilibrium. Every quickest path had some flow, so after a small change none has less
# than zero. Every other path was strictly slower, and still is. Any other equilibrium has the same link
# times, so it differs only by swaps that change no rising link, and has the same link flows. Differentiating
# the equations gives (9.2), and hence (9.4). ∎
#
# On the two roads, $S = (-1, 1)^{\mathsf T}$ and $J$ is the identity. So $S^{\mathsf T} J S = 2$, and the
# first entry of $R$ is $-1/2$, as we found by hand.
#
# **Sensitivity analysis**
#
# 1. Solve for the equilibrium, precisely.
# 2. Build $P$ and $S$ from its used paths, and $J$ from its link flows.
# 3. Form $R$ and $G$.
#
# The code takes the paths that the solver happens to use. Their swaps usually span those of all the quickest
# paths. Where they do not, or where the equilibrium is degenerate, the formulas still give numbers, but wrong
# ones. So we shall test them. For a BPR curve of power $n$, the slope is $n$ times the delay, divided by the
# flow.


# %%
def derivatives(case):
    """The equilibrium link flows, with R and G."""
    network, result = case.network, book.solve(case, "ue")
    flow = result.links["flow"].to_numpy()

    main, swaps = {}, []
    for path in result.paths.itertuples():
        uses = np.zeros(network.link_count)
        uses[np.array(path.links) - 1] = 1  # results count links from 1
        origin = network.position[path.origin]
        ends = origin, network.position[path.destination]
        if ends in main:
            swaps.append(uses - main[ends])
        else:
            main[ends] = uses
    pairs = zip(case.demand.origin, case.demand.destination, strict=True)
    P = np.transpose([main[ends] for ends in pairs])
    S = np.reshape(swaps, (-1, network.link_count)).T

    delay = network.times(flow) - network.free_flow_time
    J = np.diag(network.power * delay / np.maximum(flow, 1e-12))
    R = -S @ np.linalg.pinv(S.T @ J @ S, rcond=1e-10) @ S.T
    return flow, R, P + R @ J @ P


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
# We test the derivatives with a finite difference. Nudge every pair's demand by a small random share, solve
# again, and compare the change in each link's flow with the prediction.

# %%
network, volume = city.network, city.demand.volume
if network.link_count * len(volume) > 2e7:
    raise bevlib.InputError("This case is too large for dense matrices.")
flow, R, G = derivatives(city)

random = np.random.default_rng(seed)
nudge = volume * random.uniform(-1e-4, 1e-4, len(volume))
actual = link_flows(with_demand(city, volume + nudge)) - flow
miss = np.abs(actual - G @ nudge).max() / np.abs(actual).max()

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
_, by_toll, by_demand = derivatives(two_roads)
assert np.allclose([by_toll[0, 0], by_demand[0, 0]], [-0.5, 0.5])
verdict = (
    f"So one solve has given all {G.size:,} derivatives of a link's flow by a pair's demand."
    if miss < 0.01
    else "That is too large for rounding. This equilibrium is degenerate or "
    "nearly so, or its flows are not unique. Treat the derivatives below as rough."
)
book.text(
    f"The largest error in the prediction is {miss:.3%} of the largest change. {verdict}"
)

# %% [markdown]
# ## What the derivatives must obey
#
# Column $a$ of $R$ shows how a toll on link $a$ spreads through the network.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
probed = np.argmin(np.diag(R))
street = [
    f"{network.nodes[i]}→{network.nodes[j]}"
    for i, j in zip(network.tail, network.head, strict=True)
]
book.figure(
    plots.flow_map(
        city,
        values=R[:, probed].round(9),
        label="Change in flow for each minute of toll",
        link_labels={probed + 1: "toll"},
    ),
    f"The effect of a small toll on link {street[probed]} of “{city.name}”.",
    "A map in which the links that lose flow and those that gain it have opposite colours.",
    name="ripple",
)

# %% [markdown]
# The picture is that of an electric circuit, with the slopes for resistances and the toll for a source of
# voltage. Circuits obey laws of reciprocity, and so does traffic. On the two roads, a toll on road 1 adds
# $\tfrac12$ to the flow of road 2, and a toll on road 2 adds $\tfrac12$ to that of road 1. The toll also
# raises the trip's cost by $\tfrac12$, which is the share of new trips that take road 1. None of this is
# chance.
#
# > **Theorem 9.2 (Reciprocity).** Under the conditions of Theorem 9.1:
# >
# > 1. $R$ is symmetric. A toll on $a$ moves the flow on $b$ just as a toll on $b$ moves the flow on $a$.
# > 2. $R$ is negative semidefinite. In particular, a toll never raises its own link's flow.
# > 3. A toll on $a$ raises a pair's least cost at the rate at which that pair's demand raises the flow on
# >    $a$:
# >
# > $$ \frac{\partial \lambda^w}{\partial \tau_a} = \frac{\partial v_a}{\partial q_w} = G_{aw}. \tag{9.5} $$
#
# *Proof.* The matrix $S^{\mathsf T} J S$ is symmetric and positive semidefinite, and so is its
# pseudo-inverse. That gives the first two parts. A pair's least cost is that of its main path, so
# $d\boldsymbol\lambda = P^{\mathsf T} (J R + I)\,d\boldsymbol\tau$. Since $J$ and $R$ are symmetric, this
# matrix is the transpose of $P + RJP$. ∎
#
# Entries of $G$ can be negative. More trips for one pair can push other traffic off a link, and then a toll
# on that link makes this pair's trip *cheaper*.

# %%
assert np.allclose(R, R.T, atol=1e-6 * np.abs(R).max())
assert np.linalg.eigvalsh(R).max() <= 1e-6 * np.abs(R).max()


def under_toll(link, minutes):
    tolls = minutes * (np.arange(network.link_count) == link)
    return book.solve(replace(city.with_links(toll=tolls), toll_weight=1.0))


dearer = under_toll(probed, 1e-3).pairs["cheapest"] - today.pairs["cheapest"]
mismatch = np.abs(dearer / 1e-3 - G[probed]).max()

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"For the toll of {book.ref('ripple')}, the left side of (9.5), found by solving "
    f"again, is within {max(mismatch, 1e-4):.4f} of the right side for every pair. The "
    f"rates run from {G[probed].min():z.2f} to {G[probed].max():z.2f}."
)

# %% [markdown]
# ## Which road should be widened?
#
# Suppose that link $a$ becomes a little slower, by $dt$, at every flow. That has two effects on the total
# time. The $v_a$ drivers on it lose $dt$ each. And drivers reroute, by column $a$ of $R$, with each link's
# change in flow costing its marginal time $m_b$:
#
# $$ \frac{dT}{dt} = v_a + \sum_b m_b \, R_{ba}. \tag{9.6} $$
#
# On Braess's network, let the shortcut slow down. Its 10 drivers lose time. But for each minute, 2/3 of a
# driver leaves the shortcut path, whose marginal time is 145, for the outer paths, where it is 110. So
# $dT/dt = 10 - \tfrac23 \times 35 = -13.3$. A slower shortcut *lowers* the total, and **a negative derivative
# detects Braess's paradox.**
#
# Reciprocity gives a second formula, and a test for the paradox that needs no change to any road.
#
# > **Theorem 9.3 (A test for Braess's paradox).** With no tolls, and under the conditions of Theorem 9.1,
# >
# > $$ \frac{dT}{dt} = \sum_w G_{aw} \, q_w. \tag{9.7} $$
# >
# > So slowing a link lowers the total exactly if its flow *falls* when all demands grow in proportion.
#
# *Proof.* At equilibrium $T = \sum_w q_w \lambda^w$. Drivers respond to the extra time as they would to a
# toll, so (9.5) gives the rate of each $\lambda^w$. And if every demand grows by a share $\epsilon$, the flow
# on $a$ changes by $\epsilon \sum_w G_{aw} q_w$. ∎
#
# By hand: with $q$ drivers near 40, Braess's shortcut carries $(70 - q)/3$. So (9.7) gives
# $-\tfrac13 \times 40 = -13.3$ again.
#
# More capacity makes a link quicker. For a BPR curve of power $n$, 1% more cuts its delay by about $n$ per
# cent. So we can rank every link for widening from a single solve.


# %%
def cost_of_slowing(case):
    """For each link, the total's rate of change with the link's time."""
    flow, R, _ = derivatives(case)
    return flow + case.network.marginal_times(flow) @ R


quicker = 0.01 * network.power * (network.times(flow) - network.free_flow_time)
saving = cost_of_slowing(city) * quicker  # from 1% more capacity
naive = flow * quicker  # if nobody changed route

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
braess = bevlib.load_case("braess")
assert np.isclose(cost_of_slowing(braess)[2], -40 / 3)
assert np.isclose(40 * derivatives(braess)[2][2, 0], -40 / 3)
assert np.allclose(cost_of_slowing(city), G @ volume, atol=1e-3 * flow.max())


def total_if_widened(link, factor):
    capacity = network.capacity.copy()
    capacity[link] *= factor
    wider = replace(city, network=network.with_capacity(capacity))
    return book.solve(wider, "ue").total_time


top = np.argsort(-saving)[:5]
ranking = pd.DataFrame(
    {
        "Link": [street[link] for link in top],
        "Routes frozen": naive[top],
        "Derivative": saving[top],
        "Finite difference": [
            (total_if_widened(link, 0.9999) - total_if_widened(link, 1.0001))
            / 0.02
            for link in top
        ],
    }
)
book.table(
    ranking,
    f"The best links of “{city.name}” to widen: minutes saved for each 1% of added capacity.",
    "z,.1f" if saving.max() > 100 else "z,.3f",
    name="ranking",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
agree = np.allclose(
    ranking["Derivative"], ranking["Finite difference"], 0.01, 1e-4
)
ratio = (ranking["Routes frozen"] / ranking["Derivative"])[saving[top] > 1e-9]
harmful = int((saving < -1e-6).sum())
book.text(
    f"The derivatives in {book.ref('ranking')} "
    + ("agree with" if agree else "differ by over 1% from some of the")
    + " finite differences. "
    + f"Ignoring rerouting gives from {ratio.min():.2f} to {ratio.max():.2f} "
    "times the derivative. "
    * (len(ratio) > 0)
    + "A little more capacity would raise the total on "
    f"{harmful or 'none'} of the {network.link_count} links. "
    "A derivative holds only for small changes, and a whole lane is not small. "
    "So it can suggest a project, but only a new solve can judge one."
)

# %% [markdown]
# ## Estimating demand from counts
#
# An O-D matrix comes from a costly survey, and soon goes out of date. Counting the vehicles on a link is
# cheap. *O-D estimation* runs assignment backward, and asks which demand would produce the counts.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
line = bevlib.case_from_tables(
    {"from": [1, 2], "to": [2, 3], "free_flow_time": 5, "time_per_flow": 0.1},
    {(1, 2): 40, (1, 3): 30, (2, 3): 20},
    nodes={"node": [1, 2, 3], "x": [0, 1, 2], "y": 0},
)
book.figure(
    plots.flow_map(line, link_labels=["count: 100", "count: 80"]),
    "Three pairs use this road, and there are only two counts.",
    "Three nodes in a row, joined by two links with counts of 100 and 80.",
    name="line",
)

# %% [markdown]
# On this road, the counts say that
#
# $$
# \begin{aligned}
# q_{12} + q_{13} &= 100, \\
# q_{13} + q_{23} &= 80.
# \end{aligned}
# \tag{9.8}
# $$
#
# Any $q_{13}$ from 0 to 80 fits them perfectly. The demand is not *identified*. This is the usual state of
# things, since pairs far outnumber links: a city of 1,000 zones has a million pairs, and perhaps 30,000
# links.
#
# So we need more information, and take it from an old matrix, the *prior*. Say that it has
# $(q_{12}, q_{13}, q_{23}) = (40, 30, 20)$. Among the demands that fit the counts, choose the nearest to it.
# With $q_{13} = x$, the squared distance is
#
# $$ 2\,(60 - x)^2 + (x - 30)^2, \tag{9.9} $$
#
# which is least at $x = 50$. The estimate is $(50, 50, 30)$. The pair that passes both counters gets twice
# the correction of the others.
#
# ### The model
#
# Counts have errors too, so in general we fit neither them nor the prior exactly. Let $\tilde v_a$ be a
# count, and $\tilde q_w$ the prior. Divide each error by its standard deviation $\sigma$, so that a figure
# that we trust less counts for less. This is *generalised least squares*, for independent errors:
#
# $$
# \begin{aligned}
# \min_{\mathbf q \ge 0} \; & \sum_w \Bigl(\frac{q_w - \tilde q_w}{\sigma_w}\Bigr)^2 \\
# & + \sum_{\text{counted}} \Bigl(\frac{v_a - \tilde v_a}{\sigma_a}\Bigr)^2,
# \end{aligned}
# \tag{9.10}
# $$
#
# where $\mathbf v$ is the equilibrium for $\mathbf q$. It is another [bilevel problem](pricing.py), because a
# different demand takes different routes. But near the present estimate $\mathbf q^0$, the flows are about
# $\mathbf v^0 + G\,(\mathbf q - \mathbf q^0)$. With that in place of the equilibrium, it is an ordinary
# linear least-squares problem. Repeating this is the *Gauss–Newton method*.
#
# 1. Start from the prior.
# 2. Solve for the equilibrium and its derivatives $G$.
# 3. Solve the linear least-squares problem, to get a target. Keep its demands positive.
# 4. Move to the target. If the true objective is no lower there, halve the step until it is.
# 5. Return to step 2, for a few rounds or until no step helps.
#
# The problem is not convex and has kinks, so the result is a best fit found, not a proven one.
#
# Step 3 has a formula. Let $\mathbf x$ be the change from the prior, in standard deviations. The objective
# takes the form $|\mathbf x|^2 + |A \mathbf x - \mathbf b|^2$. Here $A$ holds the counted rows of $G$, and
# $\mathbf b$ the counts less the flows predicted for the prior, both in those same units. Its gradient is
# zero at $\mathbf x = A^{\mathsf T} (A A^{\mathsf T} + I)^{-1} \mathbf b$, which takes one equation for each
# count.


# %%
def estimate(case, prior, prior_sd, counted, counts, count_sd, rounds=5):
    def objective(demand):
        flow = link_flows(with_demand(case, demand))[counted]
        errors = np.r_[(demand - prior) / prior_sd, (flow - counts) / count_sd]
        return errors @ errors

    demand = prior
    for _ in range(rounds):
        flow, _, G = derivatives(with_demand(case, demand))
        # Step 3. In units of standard deviations, the change x from the
        # prior minimises |x|² + |Ax - b|².
        A = G[counted] * prior_sd / count_sd[:, None]
        b = (counts - flow[counted] - G[counted] @ (prior - demand)) / count_sd
        change = A.T @ np.linalg.solve(A @ A.T + np.eye(len(b)), b)
        target = np.maximum(prior + prior_sd * change, 0.01 * prior)

        so_far = objective(demand)
        trials = (demand + (target - demand) / 2**n for n in range(4))
        better = next((q for q in trials if objective(q) < so_far), None)
        if better is None:
            break
        demand = better
    return demand


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
exactly = np.full(2, 1e-3)
by_hand = estimate(
    line, line.demand.volume, np.ones(3), [0, 1], [100, 80], exactly
)
assert np.allclose(by_hand, [50, 50, 30])

# %% [markdown]
# ### An experiment in which we know the truth
#
# Treat the demand of `city` as the truth. Spoil each entry at random to make a prior, and count some of the
# links, with small errors. Then see how much of the truth comes back. The links with no counter give an
# honest test, since the method never sees them.

# %%
truth = city.demand.volume
prior = truth * random.lognormal(0, prior_error, len(truth))

shuffled = random.permutation(network.link_count)
how_many = np.clip(round(counted_share * len(flow)), 1, len(flow) - 1)
counted, unseen = np.split(shuffled, [how_many])
counts = flow[counted] * random.lognormal(0, count_error, len(counted))
# Even a count of zero may be a little wrong.
count_sd = count_error * np.maximum(counts, 0.01 * flow.mean())

fitted = estimate(city, prior, prior_error * prior, counted, counts, count_sd)


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def error(values, true, chosen=...):
    return 100 * np.sqrt(np.mean((values - true)[chosen] ** 2)) / true.mean()


errors = {}
for name, demand in (("Prior", prior), ("Estimate", fitted)):
    assigned = link_flows(with_demand(city, demand))
    errors[name] = {
        "Links with a counter": error(assigned, flow, counted),
        "Links with none": error(assigned, flow, unseen),
        "O-D demands": error(demand, truth),
    }
errors = pd.DataFrame(errors).rename_axis("Error (%) in")
book.table(
    errors,
    "Root-mean-square errors against the truth, as a percentage of the mean link flow or demand.",
    ".1f",
    name="errors",
)

figure, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3.4))
kind = np.where(
    np.isin(np.arange(len(flow)), counted), "counted", "not counted"
)
sns.scatterplot(x=flow, y=assigned, hue=kind, style=kind, ax=left)
sns.scatterplot(x=truth, y=fitted, alpha=0.4, linewidth=0, s=15, ax=right)
left.set(title="Link flows", xlabel="True", ylabel="Estimated")
right.set(title="O-D demands", xlabel="True")
for panel in (left, right):
    panel.axline((0, 0), slope=1, color=plots.COLORS["ink"], lw=0.8, zorder=0)
book.figure(
    figure,
    "The same estimate, judged by its link flows and by its demands.",
    "Two scatter plots of estimated against true values, each about a diagonal line.",
    name="fit",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
seen, held_out, matrix = (
    f"from {before:.1f}% to {after:.1f}%"
    for before, after in errors.to_numpy()
)
book.text(
    f"By {book.ref('errors')}, the counts take the error on their own links "
    f"{seen}, and on the other links {held_out}. The error in the matrix itself "
    f"goes {matrix}."
)

# %% [markdown]
# ### What counts cannot tell
#
# Counts can correct the matrix only in the directions that they measure. There can be fewer of those than
# there are counters, for two reasons. At a junction where no trip starts or ends, the flow out equals the
# flow in, so one count there follows from the others. And *equilibrium itself* ties counts together. On our
# two roads, a count of 20 on road 1 means a time of 30 minutes. Road 2 must then take 30 minutes too, so it
# carries 10. A second counter would add nothing.
#
# > **Theorem 9.4 (What counts can measure).** Let $S$ have $s$ independent columns, on a network of $\ell$
# > links. Under the conditions of Theorem 9.1, the rank of $G$ is at most $\ell - s$.
# >
# > In the linear model of step 3, with independent errors of mean zero, let the counted rows of $G$ have rank
# > $k$. Measure each of the $N$ demands in its prior's standard deviations. Then the estimate's expected
# > squared error is at least $N - k$, where the prior's is $N$.
#
# *Proof.* With no tolls, (9.2) says that $S^{\mathsf T} J G = 0$. The matrix $S^{\mathsf T} J$ has rank $s$,
# so every column of $G$ lies in a space of $\ell - s$ dimensions.
#
# The estimate's change from the prior is $A^{\mathsf T}$ times a vector, so it lies in the span of the rows
# of $A$, which has $k$ dimensions. In the $N - k$ directions at right angles to those, the estimate repeats
# the prior. In each of them the prior's error has the variance 1. ∎

# %%
independent_swaps = np.linalg.matrix_rank(R, tol=1e-9 * np.abs(R).max())
measurable = np.linalg.matrix_rank(G, tol=1e-8)
measured = np.linalg.matrix_rank(G[counted], tol=1e-8)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
assert miss > 0.01 or measurable <= len(flow) - independent_swaps
book.text(
    f"Here $\\ell = {len(flow)}$ and $s = {independent_swaps}$, and $G$ has rank "
    f"{measurable}. Our counters give $k = {measured}$, against $N = {len(truth)}$. "
    "So however exact they were, we should expect at least "
    f"{np.sqrt(1 - measured / len(truth)):.0%} of the prior's root-mean-square "
    "error to remain, in those units."
)

# %% [markdown]
# **A good fit to the counts is weak evidence that a matrix is right.** To identify a matrix takes something
# more, such as data that follow vehicles, or knowing that only a few pairs travel at all.
#
# ## Summary
#
# - Away from degenerate points, an equilibrium changes smoothly. Keeping the used paths' times equal gives
#   its derivatives, from one linear system.
# - The response to tolls is symmetric, and a toll's effect on a pair's cost equals that pair's effect on the
#   link's flow.
# - A change to a link affects the total directly, and through rerouting. The second effect can outweigh the
#   first, which is Braess's paradox. It does so on the links whose flow falls as all demand grows.
# - Counts alone rarely identify an O-D matrix. Generalised least squares combines them with a prior.
# - Test an estimate on data that it has not seen.
#
# ## Further reading
#
# - [Tobin and Friesz (1988)](../book/bibliography.md#tobin1988) is an early source on these derivatives, and
#   [Patriksson (2004)](../book/bibliography.md#patriksson2004) says exactly when they exist, and how to find
#   one-sided ones when they do not.
# - [Boyles, Lownes and Unnikrishnan (2025)](../book/bibliography.md#boyles2023), in their chapter on
#   sensitivity analysis, find the derivatives on bushes, with no large matrix, and apply them to network
#   design.
# - [Cascetta (1984)](../book/bibliography.md#cascetta1984) gives the least-squares estimator, and
#   [Yang et al. (1992)](../book/bibliography.md#yang1992) estimate demand on congested networks.
# - [A later chapter](recovering.py) recovers a whole matrix from published link flows.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 9.1: Who takes the new traffic? (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    "Two parallel roads take $10 + v_1$ and $10 + v_2^2 / 20$ minutes, and the "
    f"demand is {drivers:g}. Find the equilibrium, and then $dv_1/dq$ from the "
    "two slopes there."
)

# %% tags=["answer"]
share_of_new = None  # dv1/dq

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
curved = bevlib.case_from_tables(
    {
        "from": 1,
        "to": 2,
        "free_flow_time": 10,
        "time_per_flow": [1, 0.05],
        "power": [1, 2],
    },
    {(1, 2): drivers},
)
fewer, more = (
    link_flows(with_demand(curved, drivers + h))[0] for h in (-0.05, 0.05)
)
book.check(
    share_of_new,
    (more - fewer) / 0.1,
    hint="The times must rise alike, so slope times dv is the same on both.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Equal times need $v_1 = v_2^2/20$, and with $v_1 + v_2 = q$ that gives $v_2 = \sqrt{100 + 20q} - 10$. The
# slopes are 1 and $v_2/10$. Equal rises need $dv_1 = (v_2/10)\,dv_2$, so $dv_1/dq = v_2/(v_2 + 10)$. At
# $q = 30$ that is 0.622. New traffic divides in inverse proportion to the slopes, whatever the present split.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
second = np.sqrt(100 + 20 * drivers) - 10
share_of_new = second / (second + 10)

# %% [markdown] tags=["exercise"]
# ### Exercise 9.2: A column of R (by hand)

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    "Three parallel roads are all in use, and their slopes are 1, 2 and "
    f"{drivers / 10:g}. A small toll is put on road 1. Find the rate at which "
    "each road's flow changes, and the rate at which the trip's cost does."
)

# %% tags=["answer"]
flow_rates, cost_rate = [None, None, None], None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
parallel = {"from": 1, "to": 2, "free_flow_time": 10}
parallel["time_per_flow"] = [1, 2, drivers / 10]
_, to_tolls, to_demand = derivatives(
    bevlib.case_from_tables(parallel, {(1, 2): 30})
)
book.check(
    [flow_rates, cost_rate],
    [to_tolls[:, 0], to_demand[0, 0]],
    hint=[
        "All three costs rise by one amount, and the changes in flow add up to zero.",
        "Road 2's cost rises by its slope times its change in flow.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Let the cost rise at the rate $x$. Roads 2 and 3 gain $x/t'_2$ and $x/t'_3$, and road 1 gains
# $(x - 1)/t'_1$. These add up to zero, so $x = (1/t'_1) / \sum_a (1/t'_a)$. With slopes of 1, 2 and 3, that
# is 6/11, and the flows change at −5/11, 3/11 and 2/11. As (9.5) says, $x$ is also road 1's share of new
# traffic.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
cost_rate = 1 / (1 + 1 / 2 + 10 / drivers)
flow_rates = [cost_rate - 1, cost_rate / 2, cost_rate * 10 / drivers]

# %% [markdown] tags=["exercise"]
# ### Exercise 9.3: A degenerate point (by hand)
# On Braess's network, the shortcut empties when the demand reaches 70. Find the derivative of the trip's time
# by the demand, just below 70 and just above. Which condition of Theorem 9.1 fails at 70?

# %% tags=["answer"]
from_below, from_above = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
near_70 = [
    book.solve(with_demand(braess, q)).total_time / q for q in (69, 70, 71)
]
book.check(
    [from_below, from_above],
    np.diff(near_70),
    hint=[
        "With z on the shortcut, an outer path takes 60 + (q + z)/2.",
        "Above 70, the shortcut stays empty.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# An outer path takes $60 + (q + z)/2$. Below 70, $z = (70 - q)/3$, so the derivative is
# $\tfrac12 - \tfrac16 = \tfrac13$. Above, $z = 0$ and it is $\tfrac12$. At 70 the shortcut path ties for
# quickest, and no equilibrium uses it, so the point is degenerate. Counting that path as used gives the left
# derivative, and leaving it out gives the right one.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
from_below, from_above = 1 / 3, 1 / 2

# %% [markdown] tags=["exercise"]
# ### Exercise 9.4: A better prior (by hand)
# On the road with two exact counts, a new survey makes the prior for $q_{13}$ more trustworthy. Its standard
# deviation is now half that of the other two pairs. Find the estimate.

# %% tags=["answer"]
new_estimate = [None, None, None]  # q12, q13 and q23

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    new_estimate,
    estimate(
        line,
        line.demand.volume,
        np.array([1, 0.5, 1]),
        [0, 1],
        [100, 80],
        exactly,
    ),
    hint="Half the standard deviation is four times the weight.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Minimise $2\,(60 - x)^2 + 4\,(x - 30)^2$. Its derivative is zero at $x = 40$, so the estimate is
# $(60, 40, 40)$. More of the correction now falls on the entries that we trust less.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
new_estimate = [60, 40, 40]

# %% [markdown] tags=["exercise"]
# ### Exercise 9.5: More trips, slower trips (proof)
# Prove that $\partial \boldsymbol\lambda / \partial \mathbf q = G^{\mathsf T} J G$. Deduce that more demand
# for a pair never shortens that pair's own trip. Does the formula rule out shortening another pair's?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The least times change by $P^{\mathsf T} J G\,d\mathbf q$. The columns of $G - P$ are combinations of swaps,
# and $S^{\mathsf T} J G = 0$. So $(G - P)^{\mathsf T} J G = 0$, and we may put $G$ for $P$. A diagonal entry
# is $\sum_a t'_a G_{aw}^2$, which is at least zero. An entry off the diagonal is $\sum_a t'_a G_{aw} G_{au}$,
# and can be negative: new trips may drive a third pair's traffic off the links that pair $u$ needs.

# %% [markdown] tags=["exercise"]
# ### Exercise 9.6: No paradox side by side (proof)
# One pair is served by parallel roads with positive slopes. Use Theorem 9.3 to prove that making a used road
# a little quicker always lowers the total. Can it save more than its own drivers would if nobody rerouted?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The used roads' times rise alike, so road $a$ takes the share $G_a = (1/t'_a) / \sum_b (1/t'_b)$ of new
# traffic. That is positive, so $dT/dt = q\,G_a$ is too. With routes frozen the rate would be $v_a$. So
# rerouting adds to the saving whenever the road's share of *new* traffic exceeds its share of the present
# traffic. Road 2 of our two roads is an example: 15 against 10.

# %% [markdown] tags=["exercise"]
# ### Exercise 9.7: Tolls make appraisal easy (proof)
# Suppose that every link bears its [marginal-cost toll](pricing.py), so that the equilibrium is the system
# optimum. Prove that (9.6) becomes $dT/dt = v_a$. What does that say about Braess's paradox?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The generalised costs are the marginal times $\mathbf m$. The two paths of each swap have equal costs, so
# $\mathbf m^{\mathsf T} S = 0$. Since $R$ begins with $S$, the term $\mathbf m^{\mathsf T} R$ vanishes. At an
# optimum, a little rerouting is worth nothing. So a small improvement is worth just the time that it saves
# the link's present users, and can never do harm. The paradox is a symptom of wrong prices.

# %% [markdown] tags=["exercise"]
# ### Exercise 9.8: Where to put one toll (coding)
# Write a function that uses $R$ to find the fastest rate $dT/d\tau$ at which a small toll on one link lowers
# the total time. Return it with its minus sign. A toll, unlike a delay, costs no time itself. Try it on
# `braess` and on `city`.


# %% tags=["answer"]
def steepest_rate(case):
    return None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# From the parabolas of total time against toll, worked by hand.
by_hand = {braess: -35 * 2 / 3, two_roads: -5}
book.check(
    steepest_rate,
    list(by_hand.values()),
    hint="Keep only the rerouting term of dT/dt, and take its least entry.",
    inputs=list(by_hand),
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def toll_rates(case):
    flow, R, _ = derivatives(case)
    return case.network.marginal_times(flow) @ R


def steepest_rate(case):
    return toll_rates(case).min()


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
steepest = toll_rates(city).argmin()
resolved = (under_toll(steepest, 1e-3).total_time - today.total_time) / 1e-3
book.text(
    f"On Braess's network it is {steepest_rate(braess):.2f}, on the shortcut. On "
    f"“{book.words(city.name)}” it is {book.words(steepest_rate(city))} minutes "
    f"for each minute of toll, on link {book.words(street[steepest])}. Solving "
    f"again with a small toll gives {book.words(resolved)}. The vector "
    "`toll_rates` is the gradient that a local search for "
    "[second-best tolls](pricing.py) would follow."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 9.9: Where to put one counter (coding)
# Suppose that the demands' errors are independent, with standard deviations $\sigma_w$. An exact count of
# link $a$ then lowers the sum of their variances by
#
# $$ \frac{\sum_w \sigma_w^4 \, G_{aw}^2}{\sum_w \sigma_w^2 \, G_{aw}^2}. $$
#
# Write a function that gives this for every link, with zero where the count says nothing. Try it on `line`,
# with deviations of 3, 1 and 2. On `city`, is the busiest link the best to count?


# %% tags=["answer"]
def worth_of_counting(G, sd):
    return None  # one number for each link


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def by_conditioning(G, sd):
    covariance = np.diag(sd**2)
    gains = [
        covariance @ row.T @ np.linalg.pinv(row @ covariance @ row.T) @ row
        for row in G[:, None]
    ]
    return [np.trace(gain @ covariance) for gain in gains]


book.check(
    worth_of_counting,
    by_conditioning,
    hint="Square G entry by entry, and take care not to divide by zero.",
    inputs=[
        (derivatives(line)[2], np.array([3.0, 1, 2])),
        (np.array([[0.5, -0.2], [0, 0]]), np.array([2.0, 5])),
    ],
)


# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def worth_of_counting(G, sd):
    return (G**2 @ sd**4) / np.maximum(G**2 @ sd**2, 1e-12)


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
first, second = worth_of_counting(derivatives(line)[2], np.array([3, 1, 2]))
worth = worth_of_counting(G, prior_error * prior)
place = int((flow > flow[worth.argmax()] + 1e-6).sum()) + 1
book.text(
    f"On the line, the two counts remove {first:.1f} and {second:.1f} of the 14 "
    f"units of variance. On “{book.words(city.name)}” the best link to count is "
    f"{book.words(street[worth.argmax()])}, which is number {place} by flow. A "
    "count is worth most where one large and uncertain demand makes up most of it."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 9.10: Would more counters help? (open)
# Run the chapter with `counted_share = 0.95`. Why do the counts measure fewer combinations of the demands
# than there are counters? Why is the matrix still poorly known, and what data would do better?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
most = shuffled[: min(round(0.95 * len(flow)), len(flow) - 1)]
book.text(f"""
    The counters then number {len(most)}, and their rows of $G$ have rank
    {np.linalg.matrix_rank(G[most], tol=1e-8)}. The reason is Theorem 9.4. Each
    independent swap is a pair of routes whose times must stay equal, and so is an
    equation that the link flows obey under any small change of demand. Here
    $s = {independent_swaps}$, so even a counter on all {len(flow)} links would measure
    at most {len(flow) - independent_swaps} combinations, and the unknowns number {len(truth)}. The
    spare counts only help to average out errors.

    Besides, a trip from A through B to C leaves the same counts as one trip from A
    to B and another from B to C. No number of counters can tell them apart. Data that
    follow a vehicle can: number plates matched between cameras, or traces from phones.
""")

# %% [markdown] tags=["signpost"]
# #### End of the chapter
