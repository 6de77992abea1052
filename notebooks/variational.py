# ---
# jupyter:
#   bevlib:
#     seconds: 7
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Existence, uniqueness and link interactions
#
# **Is there always an equilibrium, and is there only one?**
#
# A forecast is of little use if the model has no solution, or several. Beckmann's program answered both
# questions, but only when each link's time depends on its own flow alone. At a junction that is false. This
# chapter restates [equilibrium](equilibrium.py) in two more general forms, a *variational inequality* and a
# *fixed point*. The first tells us when the equilibrium is unique, and the second when it exists. We end with
# something that is not unique even in the best of cases: who uses which road.

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
interaction = 1.0  # minutes that a vehicle on road 2 adds to road 1 [0, 1.9]
oncoming = 0.3  # share of the oncoming delay that a link suffers [0, 0.5]
studied_link = 72  # the link whose users we ask about, counted from 1
case = "sioux-falls-congested"  # a bundled name, or your own case
quick = False

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.optimize import brentq, linprog
from scipy.sparse import csr_array, vstack

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## Equilibrium as a variational inequality
#
# Return to the two roads, which take $10 + v_1$ and $20 + v_2$ minutes, and their 30 drivers. Here is a test
# for any proposed flow. *Freeze* the times at that flow, and ask whether some other flow would be cheaper at
# those frozen times.
#
# - At $(30, 0)$ the times are 40 and 20. The flow itself costs 1,200 minutes at those times, but $(0, 30)$
#   would cost only 600. The test fails.
# - At $(20, 10)$ the times are 30 and 30. Every flow costs 900 at those times. The test is passed.
#
# Recall that $\mathcal V$ is the set of feasible link flows. It is closed, bounded and convex. A flow
# $\mathbf v^* \in \mathcal V$ passes the test if, for all $\mathbf v \in \mathcal V$,
#
# $$ \mathbf t(\mathbf v^*) \cdot (\mathbf v - \mathbf v^*) \ge 0. \tag{4.1} $$
#
# This is a *variational inequality*, or VI. In a picture, it says that the arrow $-\mathbf t(\mathbf v^*)$,
# which points the way in which the frozen cost falls, does not lean toward any other feasible flow.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, axes = plt.subplots(figsize=(5.0, 4.6))
axes.plot([0, 30], [30, 0], linewidth=3, label="feasible flows")
for first in (6, 13, 20, 27):
    point = np.array([first, 30 - first])
    colour = plots.COLORS["ue" if first == 20 else "worst"]
    arrow = {"arrowstyle": "->", "color": colour, "lw": 1.8}
    tip = point - 0.2 * (point + np.array([10, 20]))
    axes.annotate("", tip, point, arrowprops=arrow)
    axes.plot(*point, "o", color=colour)
axes.text(21, 11, "equilibrium")
axes.set(xlim=(-1, 32), ylim=(-4, 32), aspect="equal")
axes.set(xlabel="Flow on road 1", ylabel="Flow on road 2")
axes.legend()
book.figure(
    figure,
    "Each arrow is minus the vector of times at its point. It leans toward "
    "the equilibrium, and only there is it at right angles to the line.",
    "A diagonal line of feasible flows with four arrows leaving it. One is "
    "perpendicular to the line, and the others lean toward that one.",
    name="arrows",
)

# %% [markdown]
# > **Theorem 4.1 (Equilibrium as a VI).** Feasible path flows are a user equilibrium exactly when their
# > link flows solve (4.1).
#
# *Proof.* The VI says that $\mathbf v^*$ is among the cheapest feasible flows at its own times. We saw in
# [the first chapter](networks.py) that at fixed times a flow is cheapest if and only if it uses only
# quickest paths. At the flow's own times, that is Wardrop's condition. ∎
#
# The proof never asked where the times came from. Each $t_a$ may depend on every flow in the network. When
# the times happen to be the gradient of $Z$, the VI is the primer's minimum principle for Beckmann's
# program.
#
# The cheapest flow at frozen times is the all-or-nothing flow $\hat{\mathbf v}$, so the test is easy to run.
# The amount by which it fails is the *gap*,
#
# $$ G(\mathbf v) = \mathbf t(\mathbf v) \cdot (\mathbf v - \hat{\mathbf v}), \tag{4.2} $$
#
# which we met as a duality gap. It keeps its meaning where there is no program to have a dual: it is never
# negative, and is zero only at an equilibrium. Divided by $\mathbf t \cdot \mathbf v$, it is the *relative
# gap*.
#
# ## Equilibrium as a fixed point
#
# The picture suggests a procedure. Follow the arrow for a step of size $\gamma > 0$, and then go back to the
# nearest feasible point. Going to the nearest point is called *projection*, so the procedure is the map
#
# $$ H(\mathbf v) = \operatorname{proj}\bigl(\mathbf v - \gamma \, \mathbf t(\mathbf v)\bigr). \tag{4.3} $$
#
# By hand, take $\gamma = 1/2$ and start at $(30, 0)$, where the times are $(40, 20)$. The step leads to
# $(10, -10)$. The nearest point of the line $v_1 + v_2 = 30$ adds the same amount to both flows, which gives
# $(25, 5)$. Repeating gives $(22.5, 7.5)$, then $(21.25, 8.75)$, and so on. From $(20, 10)$ the step leads to
# $(5, -5)$, and the projection comes straight back.
#
# A point that a map leaves where it is, is a *fixed point*. To see why the equilibrium is one, we need two
# facts about projection. From the nearest point, the whole set lies at a right angle or more to the way
# back. And projecting never moves two points apart.
#
# > **Theorem 4.2 (Projection).** A point $\mathbf p \in \mathcal V$ is the nearest to $\mathbf z$ if and
# > only if, for all $\mathbf v \in \mathcal V$,
# >
# > $$ (\mathbf p - \mathbf z) \cdot (\mathbf v - \mathbf p) \ge 0. \tag{4.4} $$
# >
# > If $\mathbf p'$ is the nearest to $\mathbf z'$, then
# > $\lVert \mathbf p - \mathbf p' \rVert \le \lVert \mathbf z - \mathbf z' \rVert$.
#
# *Proof.* The nearest point minimises the strictly convex $\frac12 \lVert \mathbf v - \mathbf z \rVert^2$,
# whose gradient at $\mathbf p$ is $\mathbf p - \mathbf z$. So (4.4) is the minimum principle. Write it
# for $\mathbf p$ with $\mathbf v = \mathbf p'$, and for $\mathbf p'$ with $\mathbf v = \mathbf p$, and add.
# This gives
# $\lVert \mathbf p - \mathbf p' \rVert^2 \le (\mathbf z - \mathbf z') \cdot (\mathbf p - \mathbf p')$, and a
# dot product is at most the product of the two lengths. ∎
#
# > **Theorem 4.3 (Equilibrium as a fixed point).** For any $\gamma > 0$, the fixed points of $H$ are
# > the solutions of (4.1).
#
# *Proof.* Put $\mathbf p = \mathbf v^*$ and $\mathbf z = \mathbf v^* - \gamma\,\mathbf t(\mathbf v^*)$ in
# (4.4), and divide by $\gamma$. ∎
#
# Repeating $H$ is called the *projection method*. On parallel roads, projecting adds the same amount to
# every flow and cuts off at zero, as an exercise of the primer showed.


# %%
def project(point):
    """The nearest split of 30 drivers among parallel roads."""
    largest_first = np.sort(point)[::-1]
    # What to add if one road is used, if two are, and so on.
    lifts = (30 - largest_first.cumsum()) / np.arange(1, len(point) + 1)
    return np.maximum(point + lifts.min(), 0)


def projection_method(times, start, step=0.5, count=1000):
    flow = np.array(start, dtype=float)
    for _ in range(count):
        flow = project(flow - step * times(flow))  # (4.3)
    return flow


def separate(flow):
    return np.array([10 + flow[0], 20 + flow[1]])


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
assert np.allclose(projection_method(separate, [30, 0], count=2), [22.5, 7.5])
assert np.allclose(
    projection_method(separate, [30, 0]),
    book.solve("two-route", "ue").links["flow"],
)

# %% [markdown]
# ## Existence
#
# *Brouwer's theorem* says that a continuous map from a closed, bounded and convex set into itself has a fixed
# point. On a line segment you can see why: the map cannot move the left end further left, or the right end
# further right, so somewhere between them it moves nothing.
#
# > **Theorem 4.4 (Existence).** If every pair has a path, and the link times are continuous functions
# > of the flows, then an equilibrium exists.
#
# *Proof.* The set $\mathcal V$ is not empty, and $H$ maps it into itself. Projection is continuous by
# Theorem 4.2, so $H$ is. Brouwer's theorem gives a fixed point, which is an equilibrium by Theorems
# 4.3 and 4.1. ∎
#
# Continuity cannot be dropped. Keep the 30 drivers, and let road 2 always take 20 minutes. Let road 1 take 10
# minutes when $v_1 < 15$, and 30 otherwise. If $v_1 < 15$, the drivers on road 2 want to switch. If
# $v_1 \ge 15$, those on road 1 do. No flow is an equilibrium.
#
# ## Uniqueness
#
# For a single link, "more flow means more time" can be written $(t(v) - t(v'))\,(v - v') > 0$. The same
# formula serves for a network. The times are *monotone* if, for any two feasible flows,
#
# $$ \bigl(\mathbf t(\mathbf v) - \mathbf t(\mathbf v')\bigr) \cdot (\mathbf v - \mathbf v') \ge 0.
# \tag{4.5} $$
#
# They are *strictly monotone* if the product is positive whenever the flows differ. They are *strongly
# monotone* if it is at least $\sigma \lVert \mathbf v - \mathbf v' \rVert^2$, for some fixed $\sigma > 0$.
# Monotone times are to a VI what a convex objective is to a program.
#
# > **Theorem 4.5 (Uniqueness).** If the times are strictly monotone, the equilibrium link flows are
# > unique.
#
# *Proof.* Let $\mathbf v$ and $\mathbf v'$ be equilibria. Each passes its test against the other:
# $\mathbf t(\mathbf v) \cdot (\mathbf v' - \mathbf v) \ge 0$ and
# $\mathbf t(\mathbf v') \cdot (\mathbf v - \mathbf v') \ge 0$. Adding the two gives
# $(\mathbf t(\mathbf v) - \mathbf t(\mathbf v')) \cdot (\mathbf v - \mathbf v') \le 0$. Strict monotonicity
# allows that only if $\mathbf v = \mathbf v'$. ∎
#
# In place of the Hessian we have the *Jacobian* $J$, the matrix of slopes
# $J_{ab} = \partial t_a / \partial v_b$.
#
# > **Theorem 4.6 (The Jacobian test).** Let the slopes be continuous. The times are strictly
# > monotone if $\mathbf d \cdot J \mathbf d > 0$ at every feasible flow, for every nonzero difference
# > $\mathbf d$ of two feasible flows.
#
# *Proof.* Put $\mathbf d = \mathbf v - \mathbf v'$, and walk straight from $\mathbf v'$ to $\mathbf v$.
# Along the way, $\mathbf t \cdot \mathbf d$ changes at the rate $\mathbf d \cdot J \mathbf d$. So it ends
# higher than it began, and the rise is the left side of (4.5). ∎
#
# The product $\mathbf d \cdot J \mathbf d$ depends only on the symmetric matrix $(J + J^{\mathsf T})/2$, so
# it is enough for that to be positive definite. The eigenvalues of $J$ itself do not settle the matter.
# Roughly, each link's own flow must count for more than the others' flows do.
#
# ## Link interactions
#
# Let road 1 give way to road 2 where they merge. Each vehicle on road 2 now delays road 1 by $g$ minutes, but
# not the other way round:
#
# $$
# \begin{aligned}
# t_1 &= 10 + v_1 + g\,v_2, \\
# t_2 &= 20 + v_2.
# \end{aligned}
# \tag{4.6}
# $$
#
# With $g = 1$, road 1 takes $10 + 30 = 40$ minutes however the drivers split. Road 2 matches that at
# $v_2 = 20$, so the equilibrium is $(10, 20)$. It is unique, because
# $\mathbf d \cdot J \mathbf d = d_1^2 + g\,d_1 d_2 + d_2^2$ is positive whenever $0 \le g < 2$.
#
# But for $g > 0$ there is no Beckmann function. On separate roads, $Z$ is what we get by loading the
# vehicles one at a time and adding up the time that each meets as it enters. Try that here, with $g = 1$, up
# to the flow $(10, 20)$. Loading road 1 first gives $150 + 600 = 750$. Loading road 2 first gives
# $600 + 350 = 950$, because road 1's drivers now meet a delay of 20. The "area" depends on the order.
#
# > **Theorem 4.7 (When there is a Beckmann function).** Times with continuous slopes at all flows
# > $\mathbf v \ge 0$ are the gradient of some function $Z$ if and only if their Jacobian is symmetric there.
#
# *Proof.* If $\mathbf t = \nabla Z$, then $J$ is the Hessian of $Z$, which is symmetric. Conversely, load
# all links in proportion, and define
#
# $$ Z(\mathbf v) = \int_0^1 \mathbf t(s \mathbf v) \cdot \mathbf v \, ds. \tag{4.7} $$
#
# Its derivative with respect to $v_a$ is the integral of $t_a(s\mathbf v) + s \sum_b J_{ba} v_b$. If
# $J_{ba} = J_{ab}$, that is the derivative of $s\,t_a(s \mathbf v)$ with respect to $s$, so the integral is
# $t_a(\mathbf v)$. ∎
#
# Our merging roads are therefore called an *asymmetric* problem. Most junctions are, since one stream has
# priority.
#
# ### Diagonalisation
#
# We can still use a solver for Beckmann's program, by hiding the interactions from it.
#
# 1. Start from any feasible flow.
# 2. In each link's time, freeze the flows of all *other* links at their present values.
# 3. Each time now depends on its own flow alone. Solve that ordinary equilibrium.
# 4. If the flows have changed, return to step 2.
#
# The name comes from step 2, which leaves only the diagonal of the Jacobian. By hand, with $g = 1$ and a
# start at $(30, 0)$:
#
# | Frozen $v_2$ | Road 1 takes | Equilibrium |
# | --- | --- | --- |
# | 0 | $10 + v_1$ | (20, 10) |
# | 10 | $20 + v_1$ | (15, 15) |
# | 15 | $25 + v_1$ | (12.5, 17.5) |
#
# The distance from $(10, 20)$ halves each time. If the flows stop changing, the frozen values are the true
# ones, and we have an equilibrium. They need not stop when interactions are strong, so always check the gap.
#
# In the code, the frozen part of a link's time is a constant. We pass it to `bevlib` as a [toll](pricing.py),
# which drivers add to the link's time. With `toll_weight=1.0`, each unit of toll counts as one minute.


# %%
def diagonalise(case, extra_time, rounds):
    """The link flows after each round. The first ignores interactions."""
    case = replace(case, toll_weight=1.0)
    history, frozen = [], 0.0
    for _ in range(rounds):
        result = book.solve(case.with_links(toll=frozen), "ue")  # step 3
        history.append(result.links["flow"].to_numpy())
        frozen = extra_time(history[-1])  # step 2
    return history


def giving_way(flow):
    return np.array([interaction * flow[1], 0])


two_roads = bevlib.load_case("two-route")
merged = diagonalise(two_roads, giving_way, 20)[-1]
projected = projection_method(lambda v: separate(v) + giving_way(v), [30, 0])

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
by_hand = diagonalise(two_roads, lambda flow: [flow[1], 0], 3)
assert np.allclose(by_hand, [[20, 10], [15, 15], [12.5, 17.5]])
assert np.allclose(merged, projected, atol=0.01)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(
    f"With $g = {interaction:g}$, "
    f"diagonalisation puts {merged[0]:z.2f} drivers on road 1. The projection "
    f"method, which needs no solver at all, puts {projected[0]:z.2f} there."
)

# %% [markdown]
# ### When the interactions are strong
#
# Now let $t_1 = 10 + v_1 + 4v_2$ and $t_2 = 20 + 2v_1 + v_2$, so that each road suffers more from the other's
# traffic than from its own. With $v_2 = 30 - v_1$, the times are $130 - 3v_1$ and $50 + v_1$.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def tangled(flow):
    return separate(flow) + np.array([4 * flow[1], 2 * flow[0]])


for start, end in ((19, 0), (20, 20), (21, 30)):
    assert np.isclose(projection_method(tangled, [start, 30 - start])[0], end)

split = np.array([0, 20, 30])
first, second = tangled([split, 30 - split])
figure, axes = plt.subplots(figsize=(6.4, 3.4))
axes.plot(split, first, label="road 1")
axes.plot(split, second, "--", label="road 2")
axes.plot([0, 30], [second[0], first[2]], "o", color="k", label="stable")
axes.plot(20, first[1], "o", color="k", mfc="white", label="unstable")
axes.set(xlabel="Flow on road 1", ylabel="Time (min)", ylim=(0, 140))
axes.legend(ncols=2)
book.figure(
    figure,
    "With strong interactions, road 1 gets quicker as it gains drivers, and "
    "there are three equilibria.",
    "A falling line for road 1 crosses a rising line for road 2. Equilibria "
    "are marked at the crossing and at both ends.",
    name="three-equilibria",
)

# %% [markdown]
# The times are equal at $v_1 = 20$, where both are 70 minutes. But $v_1 = 0$ is an equilibrium too: everyone
# takes 50 minutes, and the empty road would take 130. So is $v_1 = 30$, with 40 minutes against 80. The one
# in the middle is *unstable*, since a driver who switches makes her new road the quicker one, and the rest
# follow. Which of the other two a town ends up in depends on its history, and the model cannot say.
#
# ### When does the projection method converge?
#
# A unique equilibrium need not be easy to reach. Take three roads that meet at a roundabout, where each
# gives way to the next. Road 1 takes $10 + v_1 + g\,v_2$, road 2 takes $10 + v_2 + g\,v_3$, and road 3 takes
# $10 + v_3 + g\,v_1$. With 30 drivers, $(10, 10, 10)$ is an equilibrium.


# %%
def roundabout(g):
    return lambda flow: 10 + flow + g * np.roll(flow, -1)


def walk(g, step, count):
    flows = [np.array([14.0, 8.0, 8.0])]
    for _ in range(count):
        flows.append(projection_method(roundabout(g), flows[-1], step, 1))
    return np.array(flows)


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
figure, panels = plt.subplots(1, 3, figsize=(6.8, 2.4))
corners = np.array([[1, 0], [0.5, 0.75**0.5], [0, 0]])
for g, panel in enumerate(panels):
    panel.fill(*(30 * corners).T, fill=False, ec=plots.COLORS["ink"])
    points = walk(g, 0.2, 30) @ corners
    panel.plot(*points.T, ".-", lw=1, ms=3)
    panel.plot(*points[0], "o", color=plots.COLORS["worst"], ms=5)
    panel.plot(*(10 * corners.sum(axis=0)), "+", color="k", ms=7)
    panel.set(title=f"g = {g}", aspect="equal")
    panel.set_axis_off()
book.figure(
    figure,
    "Thirty steps of size 0.2, from the large dot. The triangle holds the "
    "feasible flows, with everyone on one road at each corner. The cross is "
    "the equilibrium.",
    "Three triangles. The walk goes straight to the centre in the first, "
    "curves inward in the second, and spirals outward in the third.",
    name="spirals",
)
for g, step in ((0, 0.2), (1, 0.5), (2, 0.2)):
    before, after = ((walk(g, step, 1) - 10) ** 2).sum(axis=1)
    factor = 1 - 2 * step * (1 - g / 2) + step**2 * (1 - g + g**2)
    assert np.isclose(after / before, factor)
assert np.allclose(walk(1, 0.5, 1)[1], [13, 10, 7])

# %% [markdown]
# By hand, take $g = 1$ and $\gamma = 1/2$. At $(14, 8, 8)$ the times are $(32, 26, 32)$, and one step leads
# to $(13, 10, 7)$. The squared distance from the equilibrium falls from 24 to 18. Part of the step went
# inward and part went sideways, and a straight step sideways always ends a little further out. The method
# converges if the first part outweighs the second.
#
# > **Theorem 4.8 (Convergence of the projection method).** Let the times be strongly monotone, with
# > constant $\sigma$. Suppose too that
# > $\lVert \mathbf t(\mathbf v) - \mathbf t(\mathbf v') \rVert \le M \lVert \mathbf v - \mathbf v' \rVert$
# > for all feasible flows. Then each step multiplies the squared distance from the equilibrium by at most
# >
# > $$ 1 - 2\gamma\sigma + \gamma^2 M^2, \tag{4.8} $$
# >
# > which is below 1 when $0 < \gamma < 2\sigma / M^2$.
#
# *Proof.* Let $\mathbf e = \mathbf v - \mathbf v^*$ and
# $\mathbf u = \mathbf t(\mathbf v) - \mathbf t(\mathbf v^*)$. Since $H(\mathbf v^*) = \mathbf v^*$, and
# projection moves no points apart, the new distance is at most $\lVert \mathbf e - \gamma \mathbf u \rVert$.
# Its square is
# $\lVert \mathbf e \rVert^2 - 2\gamma\,\mathbf u \cdot \mathbf e + \gamma^2 \lVert \mathbf u \rVert^2$. Now
# use $\mathbf u \cdot \mathbf e \ge \sigma \lVert \mathbf e \rVert^2$ and
# $\lVert \mathbf u \rVert \le M \lVert \mathbf e \rVert$. ∎
#
# On the roundabout, a difference of feasible flows adds up to zero, and a little algebra gives
# $\sigma = 1 - g/2$ and $M^2 = 1 - g + g^2$. For our step by hand, (4.8) is $3/4$, which is exactly
# $18/24$. At $g = 2$ the times are monotone but no more, and the walk leaves the equilibrium at every step
# size. Exercise 4.9 mends that.
#
# ### Two-way streets
#
# Oncoming traffic makes it harder to overtake and to turn. Let each link of a real network suffer its own
# delay plus a share, `oncoming`, of the delay in the other direction. The two directions have different
# slopes, so the problem is asymmetric. We have not shown that these times are monotone, so we measure the
# gap.
#
# The folded cells load the roads and trips of `case` as `city`. They also list its `origins`, with each
# pair's place in that list in `origin_of`, and the links that each `may_use`. The function `least_times`
# gives each origin's label at each node.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
city = book.roads_only(case)
equilibrium = book.solve(city, "ue")  # refuses a trip that has no path
if not equilibrium.total_time:
    raise bevlib.InputError(
        f"No trip of {city.name!r} takes any time, so there is nothing to "
        "compare. Give its links free-flow times, or a time_per_flow."
    )

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
MOST_ENTRIES = 500_000  # origins times links
network, trips = city.network, city.demand
origins, origin_of = np.unique(trips.origin, return_inverse=True)
if len(origins) * network.link_count > MOST_ENTRIES:
    raise bevlib.InputError(
        "This chapter keeps a flow for each origin on each link, for up to "
        f"{MOST_ENTRIES:,} of them, and {city.name!r} has "
        f"{len(origins) * network.link_count:,}. Choose a smaller case here."
    )
may_use = network.through[network.tail] | (network.tail == origins[:, None])
may_use &= ~network.unbuilt


def least_times(time):
    """Lower the labels until they meet Bellman's conditions."""
    label = np.full((len(origins), len(network.nodes)), np.inf)
    label[range(len(origins)), origins] = 0
    while True:
        offer = np.where(may_use, label[:, network.tail] + time, np.inf)
        if (offer >= label[:, network.head]).all():
            return label
        np.minimum.at(label.T, network.head, offer.T)


# %%
ends = list(zip(network.tail.tolist(), network.head.tolist(), strict=True))
link_between = {pair: link for link, pair in enumerate(ends)}
opposite = np.array([link_between.get(pair[::-1], -1) for pair in ends])


def from_oncoming(flow):
    delay = network.times(flow) - network.free_flow_time
    return np.where(opposite >= 0, oncoming * delay[opposite], 0)


def relative_gap(flow):
    time = network.times(flow) + from_oncoming(flow)
    least = least_times(time)[origin_of, trips.destination]
    return 1 - (least @ trips.volume) / (time @ flow)


history = diagonalise(city, from_oncoming, 6 if quick else 12)
gaps = [abs(relative_gap(flow)) for flow in history]

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
unit = city.units.get("flow", "vehicles")
moved = np.abs(history[-1] - history[0]).max()
if gaps[0] < 1e-9:
    verdict = "So oncoming traffic changes nobody's route here."
else:
    verdict = (
        f"After {len(gaps)} rounds of diagonalisation it is {gaps[-1]:.1e}, "
        f"and link flows have moved by up to {book.words(moved)} "
        f"{book.words(unit)}. "
    ) + (
        "So the method is converging here, though no theorem promised it."
        if gaps[-1] < gaps[0] / 100
        else "That is too little progress to trust these flows."
    )
book.text(
    f"On “{book.words(city.name)}” the ordinary equilibrium, which ignores "
    f"oncoming traffic, has a relative gap of {gaps[0]:.1e} in this model. "
    + verdict
)

# %% [markdown]
# ## Path flows are not unique
#
# The uniqueness theorem speaks of link flows. It does not extend to path flows, even with no interactions.
# Feed our two roads from two suburbs, with 18 drivers from A and 12 from B.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
suburbs = bevlib.case_from_tables(
    {
        "from": ["A", "B", "C", "C"],
        "to": ["C", "C", "D", "D"],
        "free_flow_time": [5, 5, 10, 20],
        "time_per_flow": 1,
    },
    {("A", "D"): 18, ("B", "D"): 12},
    nodes={"node": list("ABCD"), "x": [0, 0, 2, 6], "y": [1, -1, 0, 0]},
)
result = book.solve(suburbs, "ue")
assert np.allclose(result.links["flow"], [18, 12, 20, 10])
labels = ["18", "12", "road 1: 20", "road 2: 10"]
book.figure(
    plots.flow_map(suburbs, result, link_labels=labels, legend=False),
    "The equilibrium link flows. They do not say whose drivers are on road 1.",
    "Links from A and from B meet at C, and two roads lead from C to D.",
    name="suburbs",
)

# %% [markdown]
# The roads carry 20 and 10, as before. Let $z$ of A's drivers take road 1. The other three path flows follow:
#
# | | Road 1 | Road 2 |
# | --- | --- | --- |
# | From A | $z$ | $18 - z$ |
# | From B | $20 - z$ | $z - 8$ |
#
# Every $z$ from 8 to 18 gives the same link flows, hence the same times, and so is an equilibrium. If the
# town wants to share the cost of road 1 between the suburbs by use, A's share is anywhere from 40% to 90%.
#
# Asking who uses a link is called *select-link analysis*. We can find its whole range of answers with a
# linear program, in the link–node form. Let each origin use only its links of zero reduced time, with
# conservation at every node. Make the origins' flows add up to the equilibrium link flows. Then make one
# origin's use of the link as small, or as large, as possible.

# %%
flow = equilibrium.links["flow"].to_numpy()
time = network.times(flow)
label = least_times(time)
on_time = label[:, network.tail] + time < label[:, network.head] + 1e-6
whose, which = np.nonzero(on_time & may_use)  # each variable's origin, link


def marks(rows, count):
    """A matrix with a 1 in the given row of each variable's column."""
    columns = np.arange(len(rows))
    return csr_array((np.ones(len(rows)), (rows, columns)), (count, len(rows)))


wanted = np.zeros(label.shape)
np.add.at(wanted, (origin_of, trips.destination), trips.volume)
wanted[range(len(origins)), origins] = -wanted.sum(axis=1)
first_row = whose * len(network.nodes)
entering = marks(first_row + network.head[which], wanted.size)
leaving = marks(first_row + network.tail[which], wanted.size)
equations = vstack([entering - leaving, marks(which, len(flow))])
right_side = np.concatenate([wanted.ravel(), flow])


def range_of_use(origin, link):
    counted = 1.0 * ((origins[whose] == origin) & (which == link))
    low = linprog(counted, A_eq=equations, b_eq=right_side).fun
    high = -linprog(-counted, A_eq=equations, b_eq=right_side).fun
    return low, high


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
MOST_SHOWN = 12  # origins; each takes two linear programs
studied = studied_link - 1
if not 0 <= studied < len(flow) or flow[studied] < 1e-6:
    studied = int(flow.argmax())
    book.text(
        f"This case has no traffic on a link {studied_link}, so we study its "
        f"busiest, link {studied + 1}."
    )
found = equilibrium.paths
on_link = found[[studied + 1 in links for links in found["links"]]]
reported = on_link.groupby("origin", sort=False)["flow"].sum()
possible = [network.nodes[at] for at in origins[whose[which == studied]]]
shown = reported.reindex(possible, fill_value=0).nlargest(MOST_SHOWN)
use = pd.DataFrame(
    [
        (str(node), amount, *range_of_use(network.position[node], studied))
        for node, amount in shown.items()
    ],
    columns=["origin", "solver", "low", "high"],
)
assert (use["solver"].between(use["low"] - 1e-3, use["high"] + 1e-3)).all()

figure, axes = plt.subplots(figsize=(6.4, 1.4 + 0.22 * len(use)))
colour = plots.COLORS["band"]
axes.hlines(use.index, use["low"], use["high"], colour, lw=7, label="range")
axes.plot(use["solver"], use.index, "ko", ms=5, label="bevlib's answer")
axes.set_yticks(use.index, use["origin"], parse_math=False)
axes.invert_yaxis()
figure.legend(loc="outside upper center", ncols=2)
street = "→".join(str(network.nodes[end]) for end in ends[studied])
partial = (len(use) < len(possible)) * (
    f" Only {len(use)} of the {len(possible)} possible origins are shown."
)
axes.set(xlabel=f"Flow on the link ({unit})", ylabel="Origin")
book.figure(
    figure,
    f"Who uses link {street} of “{city.name}”? Each bar is the range over "
    "all equilibria with these link flows. A dot with no bar is the same in "
    f"all of them.{partial}",
    "A dot for each origin's flow on the link, with a bar where it can vary.",
    name="select-link",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
widest = use.loc[(use["high"] - use["low"]).idxmax()]
verdict = (
    f"Yet by {book.ref('select-link')}, the number who come from node "
    f"{book.words(widest['origin'])} may be anything from "
    f"{book.words(round(widest['low'], 4))} to {book.words(widest['high'])}."
    if widest["high"] - widest["low"] > 1e-4 * flow[studied]
    else f"The origins in {book.ref('select-link')} have fixed shares of it. "
    "That need not be so on another `studied_link`."
)
book.text(
    f"Link {book.words(street)} carries {book.words(flow[studied])} "
    f"{book.words(unit)} at equilibrium. {verdict}"
)

# %% [markdown]
# ### The most likely path flows
#
# A solver's path flows are one choice among many, and reflect its algorithm. To get a single answer we need
# one more assumption. The usual one is *proportionality*: drivers who face the same choice between two
# stretches of road split in the same proportions, wherever they come from. For the suburbs, two thirds of
# each take road 1, so $z = 12$.
#
# There is a reason for it. Count the ways in which the 30 drivers could be given roads. There are
# $\binom{18}{z} \binom{12}{20 - z}$ with $z$ of A's on road 1, and that is greatest at $z = 12$. For large
# flows, the logarithm of such a count is, but for a constant, close to the *entropy* $-\sum f \ln f$. The
# equilibrium path flows with the greatest entropy are therefore called the *most likely* ones.
#
# > **Theorem 4.9 (The most likely flows are proportional).** Among the path flows that give the
# > equilibrium link flows, just one has the greatest entropy. In it, if two used paths of one pair differ
# > only between two nodes, the ratio of their flows depends only on the two stretches in which they differ.
#
# *Proof.* The function $\sum f \ln f$ is strictly convex and the constraints are linear, so there is one
# minimum. Leave out the paths that it leaves empty, so that the objective is smooth. Give the demands the
# multipliers $\rho_w$, and the link flows the multipliers $\eta_a$. Stationarity says
# $1 + \ln f^w_p = \rho_w + \sum_a \delta^w_{ap} \eta_a$. So
#
# $$ f^w_p = e^{\rho_w - 1} \prod_{a \text{ on } p} e^{\eta_a}. \tag{4.9} $$
#
# In the ratio of two such flows, the pair's factor cancels, and so do those of the shared links. ∎
#
# ## Summary
#
# - An equilibrium is a flow that is cheapest at its own frozen times. That is a variational inequality, and
#   the gap measures how far a flow is from solving it.
# - It is also a fixed point of the map that steps against the times and then projects. So one exists
#   whenever the times are continuous.
# - Strictly monotone times make the link flows unique. Strong interactions can give several equilibria.
# - There is a Beckmann function only if the Jacobian is symmetric. Without one, the projection method
#   converges for strongly monotone times and short steps. Diagonalisation solves a series of ordinary
#   problems, and must be checked by its gap.
# - Path flows are in general not unique, even when link flows are. The most likely ones are unique, and
#   proportional.
#
# ## Further reading
#
# - [Smith (1979)](../book/bibliography.md#smith1979) treats existence, uniqueness and stability, and
#   [Dafermos (1980)](../book/bibliography.md#dafermos1980) equilibrium as a variational inequality.
# - [Boyles, Lownes and Unnikrishnan (2025)](../book/bibliography.md#boyles2023) introduce fixed points and
#   variational inequalities in Chapter 3, and entropy in Chapter 5.
# - [Sheffi (1985)](../book/bibliography.md#sheffi1985), Chapter 8, is on link interactions and
#   diagonalisation. [Florian and Spiess (1982)](../book/bibliography.md#florian1982) study when it
#   converges.
# - [Patriksson (1994)](../book/bibliography.md#patriksson1994) gives the general models in Chapter 3, and
#   their algorithms in Chapter 5.
# - [Bar-Gera (2006)](../book/bibliography.md#bargera2006) finds the most likely path flows on large networks.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 4.1: The test at frozen times (by hand)
# Put 15 drivers on each of the merging roads (4.6). Find the gap and the relative gap.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Take $g = {interaction:g}$.")

# %% tags=["answer"]
even_gap, even_relative_gap = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
even = np.array([15, 15])
frozen = separate(even) + giving_way(even)
saving = max(frozen @ (even - corner) for corner in 30 * np.eye(2))
book.check(
    [even_gap, even_relative_gap],
    [saving, saving / (frozen @ even)],
    hint=[
        "Keep the times frozen while everyone moves to the quicker road.",
        "Divide by the total time of the even split.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The times are $25 + 15g$ and 35. The 15 drivers on the slower road could each save the difference, so the
# gap is $15\,\lvert 15g - 10 \rvert$. The total is $15\,(60 + 15g)$. At $g = 1$ the gap is 75, and the
# relative gap is $1/15$.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
even_gap = 15 * abs(15 * interaction - 10)
even_relative_gap = even_gap / (15 * (60 + 15 * interaction))

# %% [markdown] tags=["exercise"]
# ### Exercise 4.2: Giving way (by hand)
# Find the equilibrium flow on road 1 of the merging roads for every $g$ from 0 up to 2. What is the least
# $g$ at which road 1 is empty?

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the flow for $g = {interaction:g}$.")

# %% tags=["answer"]
on_road_1, empty_from = None, None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    [on_road_1, empty_from],
    [
        projected[0],
        brentq(lambda g: np.diff(separate([0, 30]))[0] - 30 * g, 0, 2),
    ],
    hint=[
        "Put v2 = 30 - v1 in both times. A flow cannot be negative.",
        "Compare the times with everyone on road 2.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Equal times need $10 + v_1 + g\,(30 - v_1) = 50 - v_1$, so $v_1 = (40 - 30g) / (2 - g)$. That reaches zero
# at $g = 4/3$. Beyond it, road 1 takes $10 + 30g > 50$ minutes even when empty, and stays empty.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
on_road_1 = max(0, (40 - 30 * interaction) / (2 - interaction))
empty_from = 4 / 3

# %% [markdown] tags=["exercise"]
# ### Exercise 4.3: Too long a step (by hand)
# Apply $H$ to the two roads with no interaction. Away from the ends of the line, by what factor does one step
# multiply the error $v_1 - 20$? Below what step size does the method converge?

# %% tags=["answer"]
step_limit = None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    step_limit,
    brentq(lambda s: projection_method(separate, [21, 9], s, 1)[0] - 19, 0, 9),
    hint="The factor must lie strictly between -1 and 1.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The step and the projection together change $v_1$ by $-\gamma\,(t_1 - t_2)/2$, and
# $t_1 - t_2 = 2\,(v_1 - 20)$. So the error is multiplied by $1 - \gamma$, and the method converges for
# $0 < \gamma < 2$. The equilibrium is a fixed point for every $\gamma$, but repeating a map need not lead to
# its fixed point. Here $\sigma = M = 1$, so Theorem 4.8 gives the same limit.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
step_limit = 2

# %% [markdown] tags=["exercise"]
# ### Exercise 4.4: How much interaction is safe? (by hand)
# Two parallel roads take $10 + 4v_1 + h\,v_2$ and $20 + v_1 + v_2$ minutes, with $h \ge 0$. Below what $h$
# is $\mathbf d \cdot J \mathbf d$ positive for every $\mathbf d \ne 0$? Below what $h$ are the times
# strictly monotone on the feasible flows of a fixed demand?

# %% tags=["answer"]
for_every_direction, for_feasible_flows = None, None


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def symmetric_part(h):
    jacobian = np.array([[4, h], [1, 1]])
    return (jacobian + jacobian.T) / 2


book.check(
    [for_every_direction, for_feasible_flows],
    [
        brentq(lambda h: np.linalg.eigvalsh(symmetric_part(h))[0], 0, 9),
        brentq(lambda h: [1, -1] @ symmetric_part(h) @ [1, -1], 0, 9),
    ],
    hint=[
        "Take the determinant of the symmetric part of J, not of J.",
        "In what direction can two feasible flows differ?",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The symmetric part of $J$ has 4 and 1 on its diagonal and $(h + 1)/2$ off it. Its determinant is positive
# for $h < 3$. But two feasible flows differ by a multiple of $\mathbf d = (1, -1)$, for which
# $\mathbf d \cdot J \mathbf d = 4 - h$. So the equilibrium is unique for all $h < 4$. Testing every
# direction is easier on a large network, but asks for more than is needed.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
for_every_direction, for_feasible_flows = 3, 4

# %% [markdown] tags=["exercise"]
# ### Exercise 4.5: Symmetric interactions (by hand)
# Two roads take $10 + 2v_1 + v_2$ and $20 + v_1 + 2v_2$ minutes, and there are 30 drivers. Find $Z$ from
# (4.7), and minimise it. Check that the result is an equilibrium.

# %% tags=["answer"]
best_first, least_z = None, None  # the flow on road 1, and Z there


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def mutual(flow):
    return separate(flow) + flow.sum()


balanced = projection_method(mutual, [30, 0])
book.check(
    [best_first, least_z],
    [balanced[0], mutual(balanced / 2) @ balanced],
    hint=[
        "Put v2 = 30 - v1 in Z, or make the two times equal.",
        "The term in v1 v2 appears once in Z, and not twice.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The Jacobian is symmetric, and (4.7) gives $Z = 10v_1 + 20v_2 + v_1^2 + v_1 v_2 + v_2^2$. With
# $v_2 = 30 - v_1$ its slope is $2v_1 - 40$, so the minimum is at $(20, 10)$, where $Z = 1{,}100$. Both roads
# take 60 minutes. Integrating each time over its own flow, with the other held fixed, would count $v_1 v_2$
# twice.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
best_first, least_z = 20, 1100

# %% [markdown] tags=["exercise"]
# ### Exercise 4.6: Cars and lorries (proof)
# Each link carries $x$ cars and $y$ lorries. A lorry takes the room of two cars, and both kinds need
# $t(x + 2y)$ minutes, where $t' > 0$. Treat a link's cars and its lorries as two links that interact. Show
# that the Jacobian is not symmetric, and that the test of Theorem 4.6 can fail. Then change the unit
# in which lorries are counted, so that there is a Beckmann function after all. What is unique?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Both rows of the Jacobian are $(t', 2t')$, so it is not symmetric. Also
# $\mathbf d \cdot J \mathbf d = t'\,(d_1 + d_2)(d_1 + 2d_2)$, which is negative for $\mathbf d = (3, -2)$:
# three cars join the link and two lorries leave it. Now count each lorry as two units, $y' = 2y$, and double
# their demands. Nobody's choice changes, and the time is $t(x + y')$. That is an ordinary problem with more
# O-D pairs, so each link's time and its total $x + 2y$ are unique. Their division into cars and lorries need
# not be.

# %% [markdown] tags=["exercise"]
# ### Exercise 4.7: The set of equilibria (proof)
# Let the times be continuous and monotone. Show that a feasible $\mathbf v^*$ solves (4.1) if and only if
# $\mathbf t(\mathbf v) \cdot (\mathbf v - \mathbf v^*) \ge 0$ for all feasible $\mathbf v$. Note where the
# times are taken. Deduce that the equilibria form a convex set, so that there cannot be exactly three.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Adding (4.5) for $\mathbf v$ and $\mathbf v^*$ to (4.1) gives the new inequality. Conversely, apply
# the new inequality at $\mathbf v^* + s\,(\mathbf v - \mathbf v^*)$, which is feasible for $0 < s \le 1$.
# Divide by $s$ and let it fall to zero. By continuity, (4.1) remains. This is *Minty's lemma*.
#
# For each fixed $\mathbf v$, the new inequality is linear in $\mathbf v^*$. So if two flows meet all of
# them, every mixture of the two does. With monotone times there is one equilibrium, or there are infinitely
# many.

# %% [markdown] tags=["exercise"]
# ### Exercise 4.8: The most likely split (coding)
# Let suburb A have `from_a` of the 30 drivers, where `from_a` is between 11 and 19, and let B have the rest.
# Write a function that finds $z$ by maximising the entropy of the four path flows numerically. Does its
# answer obey proportionality?


# %% tags=["answer"]
def most_likely(from_a):
    return None  # A's flow on road 1


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    most_likely,
    lambda from_a: from_a * 20 / 30,
    hint="Try `scipy.optimize.minimize_scalar`, with bounds that keep all "
    "four flows positive.",
    inputs=[12, 18],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
from scipy.optimize import minimize_scalar


def most_likely(from_a):
    def minus_entropy(z):
        flows = np.array([z, from_a - z, 20 - z, 10 - from_a + z])
        return flows @ np.log(flows)

    return minimize_scalar(minus_entropy, bounds=(from_a - 10, from_a)).x


# %% [markdown] tags=["solution"]
# It does. For 18 drivers from A, the derivative of the entropy is zero where
# $z / (18 - z) = (20 - z) / (z - 8)$, which says that the two suburbs split in the same ratio.

# %% [markdown] tags=["exercise"]
# ### Exercise 4.9: Look before you step (coding)
# The *extragradient method* takes a trial step to $H(\mathbf v)$ and reads the times there. It then goes
# back to $\mathbf v$, steps against *those* times, and projects. Write it for the roundabout with $g = 2$,
# with a step size of 0.2 and the start $(14, 8, 8)$. Return the flow after `count` iterations. Why does it
# converge where the projection method does not?


# %% tags=["answer"]
def extragradient(count):
    return None  # the three flows


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
# Away from the edges, one iteration is a linear map of the error.
turn = 0.2 * (np.eye(3) + 2 * np.roll(np.eye(3), 1, axis=1))
once = np.eye(3) - turn + turn @ turn
book.check(
    extragradient,
    lambda n: 10 + np.linalg.matrix_power(once, n) @ [4, -2, -2],
    hint="Both steps start from the same flow. Use `project` after each.",
    inputs=[1, 5, 20],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def extragradient(count):
    times, flow = roundabout(2), np.array([14.0, 8.0, 8.0])
    for _ in range(count):
        trial = project(flow - 0.2 * times(flow))
        flow = project(flow - 0.2 * times(trial))
    return flow


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    "After 200 iterations the flows are "
    f"{book.words(extragradient(200))}. At $g = 2$ each arrow is at right "
    "angles to the way to the equilibrium. The arrow at the trial point has "
    "turned a little further round, so from the old point it leads inward. "
    "The squared distance is multiplied by $1 - \\gamma^2 M^2 + \\gamma^4 M^4$, "
    "which is below 1 when $\\gamma M < 1$."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 4.10: What may a report claim? (open)
# A consultant's model has separable BPR times, and links of constant time that join each centroid to two
# streets. Its report gives (a) the total time, (b) the flow on a bridge, (c) the flow on one connector, (d)
# the share of the bridge's users who live in one suburb, and (e) that suburb's mean trip time. Which could
# change if the same model were solved exactly by another program? What would you ask for?

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The link times and the least times are unique, so (a) and (e) are safe. The bridge's time rises strictly,
# so (b) is too. A connector's time is constant, so no theorem covers (c). If two zones are joined to the
# same two streets, for instance, they may trade flow between their connectors. And (d) depends on path
# flows, so it may change a great deal. Ask for its range over all equilibria, or for the most likely flows.
# Ask also for the gap, since no program solves a city exactly.
#

# %% [markdown] tags=["signpost"]
# #### End of the chapter
