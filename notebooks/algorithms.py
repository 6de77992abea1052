# ---
# jupyter:
#   bevlib:
#     seconds: 12
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Algorithms for traffic assignment
#
# **How do we find the equilibrium of a network whose paths are too many to list?**
#
# A city has more paths than any computer can hold, and even the link–node form of [Beckmann's
# program](equilibrium.py) has millions of variables there. Practical algorithms find paths as they need
# them, with [Dijkstra's algorithm](networks.py). This chapter works through the main ones, each by hand and
# then in code, shows why they converge, and races six of them on one network. All repeat the same three
# steps.
#
# 1. Find the link times at the present flow.
# 2. Find quicker paths at those times.
# 3. Move *some* flow onto them.
#
# They differ in the third step, and in what they must remember to carry it out.

# %% [markdown] tags=["signpost"]
# *Choose Run All Cells from the Run menu, and again after you change a parameter. The figures, and
# the sentences with numbers in them, come from the run.*

# %% tags=["parameters"]
case = "sioux-falls-congested"  # a bundled name, or your own case
iterations = 150  # the most that each algorithm may take [10, 5000]
drivers = 50.0  # demand in the exercises [1, 100]
quick = False

# %%
import heapq
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import count, islice
from operator import gt, lt

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from scipy.optimize import brentq

import bevlib
from bevlib import book, plots

book.start()

# %% [markdown]
# ## Three roads
#
# Our example has 30 drivers and three parallel roads, which take $10 + v_1$, $20 + v_2$ and $21 + v_3$
# minutes. The equilibrium is $\mathbf v^* = (17, 7, 6)$, where each road takes 27 minutes and Beckmann's
# function has its least value, $Z^* = 623$.
#
# Any feasible flow will do as a start. The usual one is the all-or-nothing flow at free-flow times, but to
# give the algorithms more to do we start with everyone on road 2. The feasible flows form a triangle, and an
# algorithm must walk across it to the lowest point of $Z$.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
def parallel_roads(demand=30, empty=(10, 20, 21)):
    links = {"from": 1, "to": 2, "free_flow_time": list(empty)}
    return bevlib.case_from_tables(
        links | {"time_per_flow": 1}, {(1, 2): demand}
    )


def draw_triangle(axes):
    first, third = np.meshgrid(*[np.linspace(0, 30, 241)] * 2)
    flows = np.stack([first, 30 - first - third, third], axis=-1)
    height = flows @ [10, 20, 21] + (flows**2).sum(axis=-1) / 2
    height = np.ma.masked_where(first + third > 30, height)
    levels = height.min() + np.array([2, 5, 9, 13, 17]) ** 2
    axes.contour(
        first, third, height, levels, colors="#BBBBBB", linewidths=0.8
    )
    axes.fill([0, 30, 0], [0, 0, 30], fill=False, ec=plots.COLORS["ink"])
    axes.plot(17, 6, "*", color=plots.COLORS["so"], ms=13, zorder=1.5)
    axes.set(aspect="equal", xlim=(-2, 32), ylim=(-2, 32))
    axes.grid(False)


figure, axes = plt.subplots(figsize=(4.6, 4.0))
draw_triangle(axes)
axes.text(1.5, 29.5, "all on road 3")
axes.text(0, -2.7, "all on road 2")
axes.text(31, -2.7, "all on road 1", ha="right")
axes.set(xlabel="Flow on road 1", ylabel="Flow on road 3", ylim=(-4, 32))
book.figure(
    figure,
    "The feasible flows on three roads; road 2 takes whoever is left. The "
    "curves are contours of Z, and the star is the equilibrium. The corners "
    "are the all-or-nothing flows.",
    "A triangle filled with elliptical contours around a star.",
    name="triangle",
)

# %% [markdown]
# ## When to stop
#
# No algorithm here lands exactly on the equilibrium of a real network, so we need a measure of how close it
# is. A small change from one iteration to the next is no such measure: a slow method makes small changes
# anywhere. We use the *gap* $G = \mathbf t \cdot (\mathbf v - \hat{\mathbf v})$, where $\hat{\mathbf v}$ is
# the all-or-nothing flow at the present times $\mathbf t$. It is the time that drivers believe they could
# save. To compare networks, it is scaled in one of two ways:
#
# $$
# \begin{aligned}
# \text{relative gap} &= G \,/\, (\mathbf t \cdot \mathbf v), \\
# \text{AEC} &= G \,/\, \textstyle\sum_w q_w.
# \end{aligned}
# \tag{5.1}
# $$
#
# The *average excess cost*, or AEC, is the number of minutes by which the average driver's path is slower
# than her quickest. At our start, $\mathbf v = (0, 30, 0)$ and $\mathbf t = (10, 50, 21)$. The drivers spend
# 1,500 minutes and could spend 300. So the gap is 1,200, the relative gap 0.8, and the AEC 40 minutes. Some
# authors divide the gap by $\mathbf t \cdot \hat{\mathbf v}$ or by a bound on $Z$, so check before you
# compare.
#
# > **Theorem 5.1 (What the gap guarantees).** Every feasible flow has $Z(\mathbf v) - Z^* \le G$.
# > If every link's slope $t'_a$ is at least $\sigma > 0$ between $v_a$ and $v^*_a$, then also
# >
# > $$ \lVert \mathbf v - \mathbf v^* \rVert \le \sqrt{G / \sigma}. \tag{5.2} $$
#
# *Proof.* The all-or-nothing flow is the cheapest at the times $\mathbf t$, so
# $G \ge \mathbf t \cdot (\mathbf v - \mathbf v^*)$. The gradient of $Z$ is $\mathbf t$, and a convex
# function lies above its tangent, so this is at least $Z(\mathbf v) - Z^*$. By [the variational
# inequality](variational.py), it is also at least
# $(\mathbf t - \mathbf t(\mathbf v^*)) \cdot (\mathbf v - \mathbf v^*)$, which is at least
# $\sigma \lVert \mathbf v - \mathbf v^* \rVert^2$. ∎
#
# At our start the error in $Z$ is $1050 - 623 = 427$, within the 1,200 allowed. The distance is 29.2, within
# $\sqrt{1200} = 34.6$. Mind the square root: to be sure of one more digit in the flows takes two more in the
# gap. And a lightly used BPR link has almost no slope, so its flow is the last thing to settle.
#
# The folded cell below holds the tools that all the algorithms share, in a class `Roads`. Its trees and its
# loading are those of the first chapter.
#
# | Tool | What it gives |
# | --- | --- |
# | `times(flow)`, `slopes(flow)` | each link's $t_a$ and $t'_a$; with a list of links, only theirs |
# | `trips` | for each origin, the demand to each destination |
# | `tree(origin, time)` | the link that reaches each node in the shortest-path tree |
# | `route(tree, node)` | the links of the tree's path to a node |
# | `load(origin, tree)` | one origin's link flows, if all its trips follow the tree |
# | `all_or_nothing(time)` | the sum of those over all origins, on their shortest-path trees |
# | `guess` | the link times from which the first flow is found |
# | `gap(flow)`, `beckmann(flow)` | $G$ and $Z$ |
# | `tail`, `head`, `leaving` | each link's ends, and each node's links out |
# | `onward(origin, node)` | those of its links out that the origin may use |
#
# For our small examples, `parallel_roads` makes the case, and `walk` lists the flows that a method visits on
# it.


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
class Roads:
    """A case's roads and trips, with a count of the link times worked out."""

    def __init__(self, case, guess=None):
        network = self.network = case.network
        self.guess = network.free_flow_time if guess is None else guess
        self.tail, self.head = network.tail.tolist(), network.head.tolist()
        self.leaving, self.through = (
            defaultdict(list),
            network.through.tolist(),
        )
        for link in np.flatnonzero(~network.unbuilt).tolist():
            self.leaving[self.tail[link]].append(link)
        self.trips = defaultdict(lambda: defaultdict(float))
        pairs = case.demand.origin.tolist(), case.demand.destination.tolist()
        for origin, node, volume in zip(
            *pairs, case.demand.volume.tolist(), strict=True
        ):
            self.trips[origin][node] += volume
        self.evaluations, self.last = 0, (None, None)

    def times(self, flow, links=slice(None)):
        network = self.network
        load = np.maximum(flow[links], 0) / network.capacity[links]
        self.evaluations += load.size
        delay = network.delay[links] * load ** network.power[links]
        return network.free_flow_time[links] + delay

    def slopes(self, flow, links=slice(None)):
        power, capacity = (
            self.network.power[links],
            self.network.capacity[links],
        )
        load = np.maximum(
            flow[links] / capacity, 1e-12
        )  # power may be below 1
        self.evaluations += load.size
        return (
            self.network.delay[links] * power * load ** (power - 1) / capacity
        )

    def onward(self, origin, node):
        """The links by which the origin's traffic may leave a node."""
        may_pass = node == origin or self.through[node]
        return self.leaving[node] if may_pass else []

    def tree(self, origin, time):
        time = np.asarray(time).tolist()
        label, tree, heap = {origin: 0.0}, {}, [(0.0, origin, None)]
        while heap:
            so_far, node, reached_by = heapq.heappop(heap)
            if so_far == label[node]:
                tree[node] = reached_by  # so a node is listed after its parent
                for link in self.onward(origin, node):
                    head, arrival = self.head[link], so_far + time[link]
                    if arrival < label.get(head, np.inf):
                        label[head] = arrival
                        heapq.heappush(heap, (arrival, head, link))
        del tree[origin]
        return tree

    def route(self, tree, node):
        links = []
        while node in tree:
            links.append(tree[node])
            node = self.tail[tree[node]]
        return links[::-1]

    def load(self, origin, tree):
        flow, passing = [0.0] * len(self.tail), self.trips[origin].copy()
        for node, link in reversed(tree.items()):
            flow[link] = passing[node]
            passing[self.tail[link]] += passing[node]
        return np.array(flow)

    def all_or_nothing(self, time):
        # Measuring the gap and taking the next step ask the same question.
        if not np.array_equal(time, self.last[0]):
            flows = [self.load(o, self.tree(o, time)) for o in self.trips]
            self.last = time, sum(flows)
        return self.last[1].copy()

    def gap(self, flow):
        time = self.network.times(flow)
        return time @ (flow - self.all_or_nothing(time))

    def beckmann(self, flow):
        empty, power = self.network.free_flow_time, self.network.power
        delay = self.network.times(flow) - empty
        return flow @ (empty + delay / (power + 1))


def walk(method, steps, demand=30, empty=(10, 20, 21), start=2):
    """Each flow on parallel roads, from the one with all on road `start`."""
    guess = np.arange(len(empty)) != start - 1
    roads = Roads(parallel_roads(demand, empty), guess)
    return np.array([flow.copy() for flow in islice(method(roads), steps + 1)])


# %% [markdown]
# ## The method of successive averages
#
# Moving everyone to the quickest road only moves the jam. The simplest cure is to move a share of them, by a
# schedule fixed in advance: first a half, then a third, then a quarter.
#
# | Flow $\mathbf v$ | Times $\mathbf t$ | Target $\hat{\mathbf v}$ | Step $\gamma$ |
# | --- | --- | --- | --- |
# | (0, 30, 0) | (10, 50, 21) | (30, 0, 0) | 1/2 |
# | (15, 15, 0) | (25, 35, 21) | (0, 0, 30) | 1/3 |
# | (10, 10, 10) | (20, 30, 31) | (30, 0, 0) | 1/4 |
#
# Each new flow is $\mathbf v + \gamma\,(\hat{\mathbf v} - \mathbf v)$, so the next is $(15, 7.5, 7.5)$. It is
# the average of all the all-or-nothing flows so far, which gives the method its name, MSA for short.
#
# **Successive averages**
#
# 1. Start from an all-or-nothing flow $\mathbf v$, with $k = 1$.
# 2. Find the all-or-nothing flow $\hat{\mathbf v}$ at the times $\mathbf t(\mathbf v)$.
# 3. Move to $\mathbf v + \gamma\,(\hat{\mathbf v} - \mathbf v)$, with $\gamma = 1/(k + 1)$.
# 4. Add 1 to $k$, and return to step 2.
#
# The steps shrink to zero, so the flow can settle. Their sum is infinite, so it cannot stall short of the
# answer. We write each algorithm as a Python generator, which yields one flow after another and leaves it to
# the caller to stop.


# %%
def successive_averages(roads):
    flow = roads.all_or_nothing(roads.guess)
    for number in count(1):
        yield flow
        target = roads.all_or_nothing(roads.times(flow))
        flow = flow + (target - flow) / (number + 1)


# %% [markdown]
# ## The Frank–Wolfe algorithm
#
# MSA picks its step without looking at the result. The algorithm of [Frank and Wolfe
# (1956)](../book/bibliography.md#frank1956), which [LeBlanc, Morlok and Pierskalla
# (1975)](../book/bibliography.md#leblanc1975b) applied to traffic, keeps the direction
# $\mathbf d = \hat{\mathbf v} - \mathbf v$, but takes the step that makes $Z$ least. Finding that step is
# called a *line search*. The slope of $Z$ along the line is
#
# $$
# \frac{d}{d\gamma} Z(\mathbf v + \gamma \mathbf d) =
# \mathbf t(\mathbf v + \gamma \mathbf d) \cdot \mathbf d.
# \tag{5.3}
# $$
#
# At $\gamma = 0$ it is $-G$, so the direction leads downhill unless we are at the equilibrium. We look for
# the $\gamma$ between 0 and 1 at which it is zero.
#
# **Iteration 1.** The direction is $(30, -30, 0)$. The slope is zero when roads 1 and 2 take the same time,
# $10 + 30\gamma = 50 - 30\gamma$. So $\gamma = 2/3$, and the flow becomes $(20, 10, 0)$.
#
# **Iteration 2.** The times are $(30, 30, 21)$, so the target is $(0, 0, 30)$ and
# $\mathbf d = (-20, -10, 30)$. The slope starts at $-600 - 300 + 630 = -270$. Each time rises one for one
# with its flow, so the slope grows at the rate $20^2 + 10^2 + 30^2 = 1400$.
# So $\gamma = 27/140$, and the flow becomes $(16.14, 8.07, 5.79)$.
#
# **Frank–Wolfe**
#
# 1. Start from an all-or-nothing flow $\mathbf v$.
# 2. Find the all-or-nothing flow $\hat{\mathbf v}$ at the times $\mathbf t(\mathbf v)$, and set
#    $\mathbf d = \hat{\mathbf v} - \mathbf v$.
# 3. Find the $\gamma$ at which $\mathbf t(\mathbf v + \gamma \mathbf d) \cdot \mathbf d = 0$. If the slope is
#    still negative at $\gamma = 1$, take 1.
# 4. Move to $\mathbf v + \gamma \mathbf d$, and return to step 2.
#
# In the code, step 3 uses SciPy's `brentq`, which finds where a function is zero between two points at which
# its signs differ.


# %%
def line_search(roads, flow, direction):
    def slope(step):
        return roads.times(flow + step * direction) @ direction

    if slope(0) >= 0:
        return 0.0
    return 1.0 if slope(1) <= 0 else brentq(slope, 0, 1)


def frank_wolfe(roads):
    flow = roads.all_or_nothing(roads.guess)
    while True:
        yield flow
        direction = roads.all_or_nothing(roads.times(flow)) - flow
        flow = flow + line_search(roads, flow, direction) * direction


# %% [markdown]
# ## Why they converge
#
# That $Z$ falls at every step does not prove that it falls far enough. We need to know *how much* it falls.
# Along the direction $\mathbf d$ it starts down at the slope $-G$, and then curves up. Its curvature is
# $\mathbf d \cdot J \mathbf d$, where $J$ is the diagonal matrix of the link slopes $t'_a$. Let $K$ be the
# greatest such curvature, at any feasible flow and between any two. It is finite if the slopes are
# continuous, as for BPR curves of power 1 or more. Then $Z$ is caught between a line and a parabola.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
three = Roads(parallel_roads())
here, toward = np.array([20, 10, 0]), np.array([-20, -10, 30])
steps = np.linspace(0, 0.4, 50)
tangent = three.beckmann(here) - three.gap(here) * steps
heights = np.array([three.beckmann(here + step * toward) for step in steps])
assert (tangent <= heights).all()
assert (heights <= tangent + 900 * steps**2).all()
figure, axes = plt.subplots(figsize=(6.0, 3.2))
axes.plot(steps, tangent + 900 * steps**2, "--", label="with curvature $K$")
axes.plot(steps, heights, lw=2.5, label="$Z$")
axes.plot(steps, tangent, ":", lw=2, label="tangent, with slope $-G$")
axes.set(xlabel="Step γ", ylabel="Beckmann's function", ylim=(590, 690))
axes.legend(loc="upper left")
book.figure(
    figure,
    "The second line search on the three roads. The tangent limits what any "
    "flow can gain, and the parabola guarantees some gain.",
    "A curve that dips and rises, between a falling line below it and a "
    "parabola above it. All three start at the same point.",
    name="sandwich",
)

# %% [markdown]
# On the three roads the longest direction joins two corners, so $K = 30^2 + 30^2 = 1800$. In iteration 2 the
# parabola is $650 - 270\gamma + 900\gamma^2$. Its lowest point promises a fall of 20.25, and the line search
# achieves 26.04. In general, a large gap promises a large fall. And by Theorem 5.1, the gap is large
# as long as the error is.
#
# > **Theorem 5.2 (Convergence of the link-based methods).** Let $e_k$ be the error $Z - Z^*$ after
# > $k \ge 1$ iterations. For Frank–Wolfe,
# >
# > $$ e_k \le \frac{2K}{k + 2}, \tag{5.4} $$
# >
# > and for successive averages,
# >
# > $$ e_k \le \frac{e_0 + \frac12 K \ln (k + 1)}{k + 1}. \tag{5.5} $$
#
# *Proof.* A step $\gamma$ changes $Z$ by at most $-\gamma G + \gamma^2 K / 2$, and $G \ge e_{k-1}$. So
#
# $$ e_k \le (1 - \gamma)\,e_{k-1} + \tfrac12 \gamma^2 K. \tag{5.6} $$
#
# A line search does at least as well as the step $\gamma = 2/(k + 1)$. For $k = 1$ that gives $e_1 \le K/2$,
# which is within (5.4). If (5.4) holds for $k - 1$, then (5.6) gives $e_k \le 2Kk/(k + 1)^2$. That
# is within (5.4) too, because $k\,(k + 2) \le (k + 1)^2$.
#
# For successive averages, put $\gamma = 1/(k + 1)$ in (5.6) and multiply by $k + 1$. This shows that
# $(k + 1)\,e_k$ exceeds $k\,e_{k-1}$ by at most $K / (2k + 2)$. Add these up, and use
# $\frac12 + \dots + \frac1{k+1} \le \ln (k + 1)$. ∎
#
# So both converge, but the promise is poor: ten times the work for each further digit. Is Frank–Wolfe really
# so slow? On our three roads it is not, because the equilibrium lies inside the triangle. Now make road 3
# take $31 + v_3$, so that the equilibrium $(20, 10, 0)$ leaves it empty, and start with everyone on it.

# %%
edge = Roads(parallel_roads(30, (10, 20, 31)))
number = np.arange(1, 301)
zigzag = walk(frank_wolfe, 300, empty=(10, 20, 31), start=3)
averaged = walk(successive_averages, 300, empty=(10, 20, 31), start=3)
errors, msa_errors = (
    np.array([edge.beckmann(flow) - 650 for flow in flows])
    for flows in (zigzag, averaged)
)
promised = 2 * 1800 / (number + 2)  # (5.4)
assert (errors[1:] <= promised).all()
msa_promised = (msa_errors[0] + 900 * np.log(number + 1)) / (number + 1)
assert (msa_errors[1:] <= msa_promised).all()  # (5.5)

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
inside = [three.beckmann(flow) - 623 for flow in walk(frank_wolfe, 6)[1:]]
figure, (left, right) = plt.subplots(1, 2, figsize=(6.8, 3.3))
left.plot(zigzag[2:31, 0], zigzag[2:31, 2], ".-", lw=1, ms=4)
left.axhline(0, color=plots.COLORS["ink"], lw=1)
left.plot(20, 0, "*", color=plots.COLORS["so"], ms=13)
left.set(xlabel="Flow on road 1", ylabel="Flow on road 3")
right.loglog(number, errors[1:], label="road 3 ends empty")
right.loglog(number, promised, "--", label="the bound")
right.loglog(number[:6], inside, ":", lw=2, label="all roads used")
right.set(xlabel="Iterations", ylabel="Error in $Z$", ylim=(1e-3, 3e3))
right.legend(loc="lower right", fontsize="small")
book.figure(
    figure,
    "Left: iterations 2 to 30 of Frank–Wolfe, when the equilibrium is on the "
    "edge of the triangle. Right: its error then falls only about as 1/k, "
    "like the bound.",
    "A zigzag that narrows as it creeps down toward a star, beside a chart "
    "in which its error ends parallel to the bound.",
    name="zigzag",
)

# %% [markdown]
# The method needs to empty road 3, but it can aim only at corners. So it aims at road 1 and road 2 in turn,
# and each step takes away only a small share of what is left on road 3. This is *zigzagging*. On a real
# network nearly every path is empty at equilibrium, so the slow case is the usual one.
#
# ## Conjugate directions
#
# Go back to the original three roads, and look again at iteration 2. The first iteration had made roads 1
# and 2 equal. The second took 3.86 drivers from road 1 and only 1.93 from road 2, which spoiled that. The
# cure of [Mitradjieva and Lindberg (2013)](../book/bibliography.md#mitradjieva2013) is to aim between the
# last target $\mathbf s_1$ and the new corner:
#
# $$ \mathbf s = \hat{\mathbf v} + \beta \, (\mathbf s_1 - \hat{\mathbf v}). \tag{5.7} $$
#
# The last line search left $Z$ with zero slope along its direction $\mathbf d_1$. Moving along a new
# direction $\mathbf d$ changes that slope at the rate $\mathbf d_1 \cdot J \mathbf d$. If that rate is zero,
# the two directions are *conjugate*, and the earlier work is kept. Putting
# $\mathbf d = \mathbf s - \mathbf v$ and solving for $\beta$ gives *conjugate Frank–Wolfe*:
#
# $$
# \beta = \frac{\mathbf d_1 \cdot J\,(\hat{\mathbf v} - \mathbf v)}
# {\mathbf d_1 \cdot J\,(\hat{\mathbf v} - \mathbf s_1)}.
# \tag{5.8}
# $$
#
# **Iteration 2 again.** Here every slope is 1, $\mathbf d_1 = (30, -30, 0)$ and $\mathbf s_1 = (30, 0, 0)$.
# So $\beta = 300/900 = 1/3$, and the target is $(10, 0, 20)$. The direction $(-10, -10, 20)$ takes equally
# from roads 1 and 2. Along it the slope is $-180 + 600\gamma$, so $\gamma = 0.3$, and the flow becomes
# $(17, 7, 6)$. That is the equilibrium exactly.
#
# ### Bi-conjugate Frank–Wolfe
#
# Why keep the work of only one step? *Bi-conjugate Frank–Wolfe* mixes the new corner with the last two
# targets, $\mathbf s = \hat{\mathbf v} + \sum_j \beta_j\,(\mathbf s_j - \hat{\mathbf v})$. It chooses the
# two weights to make the direction conjugate to both of the last two. That is one linear equation for each
# $\mathbf d_i$:
#
# $$
# \begin{aligned}
# & \textstyle\sum_j \beta_j \; \mathbf d_i \cdot J\,(\hat{\mathbf v} - \mathbf s_j) \\
# & \qquad = \mathbf d_i \cdot J\,(\hat{\mathbf v} - \mathbf v).
# \end{aligned}
# \tag{5.9}
# $$
#
# To see it work we need four roads. Let them take 10, 12, 16 and 20 minutes plus their flows, and start with
# all 30 drivers on road 4.
#
# | Corner | Target $\mathbf s$ | Step | New flow | Its times |
# | --- | --- | --- | --- | --- |
# | road 1 | (30, 0, 0, 0) | 2/3 | (20, 0, 0, 10) | (30, 12, 16, 30) |
# | road 2 | (10, 20, 0, 0) | 3/5 | (14, 12, 0, 4) | (24, 24, 16, 24) |
# | road 3 | (10, 8, 12, 0) | 1/2 | (12, 10, 6, 2) | (22, 22, 22, 22) |
#
# The first two rows are conjugate Frank–Wolfe. In the third, the last direction was $(-10, 20, 0, -10)$ and
# the one before it $(30, 0, 0, -30)$. The equations (5.9) are $-300\beta_1 + 300\beta_2 = -60$ and
# $-300\beta_1 - 900\beta_2 = -300$. So $\beta_1 = 0.4$ and $\beta_2 = 0.2$. The direction $(-4, -4, 12, -4)$
# takes equally from the three roads that are already level, and ends at the equilibrium.
#
# > **Theorem 5.3 (Conjugate steps keep their work).** Let the link times be linear. Take steps
# > along directions that are all conjugate to each other, and let each line search end at zero slope. Then
# > the last flow has the least $Z$ of all that can be reached from the first by any combination of those
# > directions.
#
# *Proof.* With linear times $J$ is constant, and a step $\gamma \mathbf d$ changes the times by
# $\gamma J \mathbf d$. It therefore changes the slope $\mathbf t \cdot \mathbf d_i$ along an earlier
# direction by $\gamma\,\mathbf d_i \cdot J \mathbf d = 0$. So at the end the slope is zero along every
# direction used, and along every combination of them. A convex function has its minimum where that is so. ∎
#
# The feasible flows on three roads have two dimensions, and those on four have three. That is why two and
# three steps were enough. A real network has hundreds of dimensions and its $J$ changes, so conjugacy only
# helps. We need a safeguard, too: the weights may give a target that is not feasible, or not downhill.
#
# **Conjugate and bi-conjugate Frank–Wolfe**
#
# 1. Start from an all-or-nothing flow, with nothing remembered.
# 2. Find the all-or-nothing flow $\hat{\mathbf v}$ at the times $\mathbf t(\mathbf v)$, and solve
#    (5.9) for the remembered steps.
# 3. Accept the target if no weight is negative, their sum is at most 1, and the slope toward it is $-G/100$
#    or steeper. Otherwise forget the oldest step and solve again. With nothing remembered, the target is
#    $\hat{\mathbf v}$.
# 4. Make a line search toward the target, and move. Remember the last step, or the last two, and return to
#    step 2.
#
# With that test of the slope, (5.6) holds with $\gamma / 100$ in its first term, so these methods
# converge too. The published bi-conjugate method solves (5.9) by a formula, which takes the two old
# directions to be still conjugate to each other. We solve the equations as they stand.


# %%
def conjugate_target(roads, flow, remembered):
    """Steps 2 and 3. Each remembered step is its target and direction."""
    time, slope = roads.times(flow), roads.slopes(flow)
    corner = roads.all_or_nothing(time)
    while remembered:
        targets, directions = np.transpose(remembered, (1, 0, 2))
        rows, away = directions * slope, corner - targets
        beta = np.linalg.lstsq(rows @ away.T, rows @ (corner - flow))[0]
        target = corner - beta @ away
        downhill = time @ (flow - target) >= time @ (flow - corner) / 100
        if beta.min() >= 0 and beta.sum() <= 1 and downhill:
            return np.maximum(target, 0)  # against rounding
        remembered = remembered[1:]
    return corner


def conjugate_frank_wolfe(roads, memory=1):
    flow, remembered = roads.all_or_nothing(roads.guess), []
    while True:
        yield flow
        target = conjugate_target(roads, flow, remembered)
        direction = target - flow
        flow = flow + line_search(roads, flow, direction) * direction
        remembered = [*remembered, (target, direction)][-memory:]


def biconjugate_frank_wolfe(roads):
    return conjugate_frank_wolfe(roads, memory=2)


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
FOUR = (10, 12, 16, 20)
family = {
    "Frank–Wolfe": frank_wolfe,
    "Conjugate": conjugate_frank_wolfe,
    "Bi-conjugate": biconjugate_frank_wolfe,
}
figure, panels = plt.subplots(1, 3, figsize=(6.8, 2.9), sharey=True)
for panel, (name, method) in zip(panels, family.items(), strict=True):
    flows = walk(method, 5, empty=FOUR, start=4)
    for road, marker in enumerate("os^D"):
        minutes = flows[1:, road] + FOUR[road]
        panel.plot(range(1, 6), minutes, marker=marker, ms=4, lw=1)
    panel.set(title=name, xlabel="Iteration", xticks=range(1, 6))
assert np.allclose(
    flows[1:4], [(20, 0, 0, 10), (14, 12, 0, 4), (12, 10, 6, 2)]
)
panels[0].set(ylabel="Time (min)")
panels[2].legend([f"road {road}" for road in "1234"], fontsize="small")
book.figure(
    figure,
    "The times of the four roads. Frank–Wolfe parts roads that it had made "
    "level. The bi-conjugate method keeps them together.",
    "Three panels of four lines that draw together. In the last panel they "
    "merge one by one, and are a single line from the third iteration.",
    name="levels",
)

# %% [markdown]
# ## Gradient projection
#
# The methods so far are *link-based*: they remember only link flows. That saves memory, but one step
# size must serve every pair, and each step shrinks all the old paths by the same factor. A bad path from an
# early iteration fades, but is not removed.
#
# A *path-based* method remembers each pair's paths and their flows. It can then move flow directly from a
# slow path $p$ to the pair's quickest path $s$. Moving one vehicle closes the difference in their times by
# the sum of the slopes of the links that are on one path but not on both. Dividing the difference by that
# rate gives the amount that would make the times equal, if the slopes stayed as they are. This is one step of
# *Newton's method*, so we call it a *Newton shift*. We cut it off at the flow that is there to move:
#
# $$ \text{shift} = \min\Bigl( f_p, \; \frac{c_p - c_s}{\sum t'_a} \Bigr). \tag{5.10} $$
#
# The cut is the "projection": it keeps the flow from going below zero. Unlike a step toward a corner, it can
# empty a path outright.
#
# **Iteration 1.** Shift $(50 - 10)/2 = 20$ drivers from road 2 to road 1, which gives $(20, 10, 0)$.
#
# **Iteration 2.** The times are $(30, 30, 21)$, so road 3 joins the list of paths. From road 2, shift
# $(30 - 21)/2 = 4.5$ drivers. Road 3 now takes 25.5 minutes. From road 1, shift $(30 - 25.5)/2 = 2.25$. The
# flow becomes $(17.75, 5.5, 6.75)$.
#
# **Gradient projection** ([Jayakrishnan et al., 1994](../book/bibliography.md#jayakrishnan1994))
#
# 1. Give each pair one path, with all of its demand.
# 2. For each origin, find the shortest-path tree at the present times. For each of its pairs:
#    - add the quickest path to the pair's list, if it is new;
#    - shift flow to it from each other path in the list, updating the link flows after each shift;
#    - drop any path that is left empty.
# 3. Return to step 2.


# %%
def newton_shift(roads, flow, slow, fast, most):
    """Move up to `most` from one list of links to another. Return how much."""
    excess = roads.times(flow, slow).sum() - roads.times(flow, fast).sum()
    if excess <= 0:
        return 0.0
    slope = roads.slopes(flow, slow + fast).sum()
    shift = most if excess >= most * slope else excess / slope
    flow[slow] -= shift
    flow[fast] += shift
    np.maximum(flow, 0, out=flow)  # rounding must not leave a flow below zero
    return shift


def gradient_projection(roads):
    flow, used = roads.all_or_nothing(roads.guess), {}
    for origin, demands in roads.trips.items():
        tree = roads.tree(origin, roads.guess)
        for node, volume in demands.items():
            used[origin, node] = {frozenset(roads.route(tree, node)): volume}
    while True:
        yield flow
        for origin, demands in roads.trips.items():
            tree = roads.tree(origin, roads.times(flow))
            for node in demands:
                paths = used[origin, node]
                best = frozenset(roads.route(tree, node))
                paths.setdefault(best, 0.0)
                for path in [path for path in paths if path != best]:
                    slow, fast = list(path - best), list(best - path)
                    shift = newton_shift(roads, flow, slow, fast, paths[path])
                    paths[best] += shift
                    paths[path] -= shift
                    if paths[path] == 0:
                        del paths[path]


# %% [markdown]
# Why should this converge? The argument is that of the line and the parabola again, for one shift at a time.
# We give it for a cautious form of the method, which divides by a bound on the slopes and always treats the
# worst offender first.
#
# > **Theorem 5.4 (Convergence of path shifts).** Let $M > 0$ bound the sum of the slopes in (5.10)
# > at every feasible flow, and let path $p$ be slower than its pair's quickest by $\varepsilon$. A shift of
# > $\min(f_p, \varepsilon / M)$ lowers $Z$ by at least half of the shift times $\varepsilon$. If each shift
# > is from the path with the greatest $f_p\,\varepsilon$, the gap tends to zero.
#
# *Proof.* As flow moves, $Z$ starts down at the slope $-\varepsilon$, and its curvature is at most $M$. So a
# shift $x \le \varepsilon / M$ lowers it by at least $x \varepsilon - M x^2 / 2 \ge x \varepsilon / 2$.
# Since $Z$ is bounded below, these gains tend to zero. Each is half of $f_p\,\varepsilon$ or of
# $\varepsilon^2 / M$, and $f_p$ is bounded, so the greatest $f_p\,\varepsilon$ tends to zero. The gap is the
# sum of $f_p\,\varepsilon$ over finitely many paths. ∎
#
# Our first shift by hand moved 20 drivers with $\varepsilon = 40$, and $Z$ fell by exactly 400, from 1,050
# to 650. The practical method takes the pairs in turn, and uses the present slopes. It is much quicker, but
# it has no such guarantee: Exercise 5.6 shows a shift that overshoots. So we always measure the gap.
#
# ### Step by step
#
# The slider takes four of the methods across the triangle, one iteration at a time. The first steps are
# those that we worked by hand.

# %%
methods = {
    "Successive averages": successive_averages,
    "Frank–Wolfe": frank_wolfe,
    "Conjugate Frank–Wolfe": conjugate_frank_wolfe,
    "Gradient projection": gradient_projection,
}
walks = {name: walk(method, 8) for name, method in methods.items()}

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
by_hand = [
    [(15, 15, 0), (10, 10, 10), (15, 7.5, 7.5)],
    [(20, 10, 0), (16.14, 8.07, 5.79)],
    [(20, 10, 0), (17, 7, 6)],
    [(20, 10, 0), (17.75, 5.5, 6.75)],
]
for flows, worked in zip(walks.values(), by_hand, strict=True):
    assert np.allclose(flows[1 : len(worked) + 1], worked, atol=0.005)
assert np.isclose(three.beckmann(walks["Gradient projection"][1]), 1050 - 400)

best = np.array([17, 7, 6])
# Z - Z* is half the squared distance from the equilibrium, so each contour
# is a circle in the plane of the feasible flows.
angle = np.linspace(0, 2 * np.pi, 61)[:, None]
circle = (
    np.cos(angle) * [1, -1, 0] / 2**0.5 + np.sin(angle) * [1, 1, -2] / 6**0.5
)


def drawn(flows, panel, **look):
    across, _, up = np.round(flows, 5).T.tolist()
    axes = {"xaxis": f"x{panel}", "yaxis": f"y{panel}"}
    return {"type": "scatter", "x": across, "y": up, **axes, **look}


def at_iteration(number):
    """Each method's contour and walk so far, in a window on its last step."""
    data, layout = [], {"annotations": []}
    for panel, (name, flows) in enumerate(walks.items(), 1):
        now, recent = flows[number], flows[max(number - 1, 0) : number + 1]
        contour = best + np.linalg.norm(now - best) * circle
        grey = {"color": plots.COLORS["unused"], "width": 1}
        blue = {"color": plots.COLORS["flow"]}
        sizes = {"size": [4] * number + [9], "opacity": 1}
        data += [
            drawn(contour, panel, mode="lines", line=grey),
            drawn(flows[: number + 1], panel, line=blue, marker=sizes)
            | {"mode": "lines+markers"},
        ]
        reach = max(1.5 * np.abs(recent - best)[:, ::2].max(), 0.002)
        for axis, centre in (("xaxis", 17), ("yaxis", 6)):
            window = [centre - reach, centre + reach]
            tick = float(f"{0.6 * reach:.1g}")
            ticks = [round(centre + side * tick, 3) for side in (-1, 1)]
            layout[f"{axis}{panel}"] = {"range": window, "tickvals": ticks}
        gap = max(three.gap(now).round(9), 0)
        layout["annotations"].append(
            {"text": f"{name}<br>gap {gap:z,.4g}", "showarrow": False}
            | {"x": 0.5, "y": 1, "yanchor": "bottom", "font": {"size": 11}}
            | {"xref": f"x{panel if panel > 1 else ''} domain"}
            | {"yref": f"y{panel if panel > 1 else ''} domain"}
        )
    return {"name": str(number), "data": data, "layout": layout}


frames = [at_iteration(number) for number in range(9)]
slider = make_subplots(2, 2, horizontal_spacing=0.16, vertical_spacing=0.18)
slider.add_traces(frames[2]["data"])
for panel in range(1, 5):
    outline = {"color": plots.COLORS["ink"], "width": 1}
    star = {"symbol": "star", "size": 10, "color": plots.COLORS["so"]}
    corners = 30 * np.eye(3)[[0, 1, 2, 0]]
    slider.add_trace(drawn(corners, panel, mode="lines", line=outline))
    slider.add_trace(drawn([best], panel, mode="markers", marker=star))
slider.frames = [go.Frame(frame) for frame in frames]
jump = {"mode": "immediate", "frame": {"duration": 0}}
jump["transition"] = {"duration": 0}
stops = [
    {"label": frame.name, "method": "animate", "args": [[frame.name], jump]}
    for frame in slider.frames
]
plain = {"fixedrange": True, "zeroline": False, "showgrid": False}
plain |= {"showline": True, "mirror": True, "linecolor": "#BBBBBB"}
slider.update_xaxes(plain, tickangle=0).update_yaxes(plain)
slider.update_xaxes(title={"text": "Road 1", "standoff": 4}, row=2)
slider.update_yaxes(title={"text": "Road 3", "standoff": 4}, col=1)
slider.update_layout(
    frames[2]["layout"],
    template="none",
    height=600,
    font={"size": 10},
    margin={"l": 52, "r": 12, "t": 45, "b": 120},
    showlegend=False,
    hovermode=False,
    sliders=[
        {
            "active": 2,
            "steps": stops,
            "pad": {"t": 45},
            "currentvalue": {"prefix": "Iteration ", "font": {"size": 13}},
        }
    ],
)
book.figure(
    slider,
    "Move the slider to step through the iterations. Each panel zooms in on "
    "its method's last step, so watch the axes. The grey curve is the contour "
    "of Z through the present flow: a line search ends where it just touches "
    "one.",
    "Four panels, each with a broken line that approaches a star. That of "
    "conjugate Frank–Wolfe reaches it in two steps.",
    name="walks",
)

# %% [markdown]
# ## A bush-based method
#
# Gradient projection treats each pair apart, though many pairs from one origin face the same choice. In this
# network, 6 drivers go from node 1 to node 4 and 6 to node 5. All of them choose between the same two ways to
# node 3.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
fork = bevlib.case_from_tables(
    {
        "from": [1, 2, 1, 3, 3],
        "to": [2, 3, 3, 4, 5],
        "free_flow_time": [5, 5, 16, 2, 2],
        "time_per_flow": 1,
    },
    {(1, 4): 6, (1, 5): 6},
)


def sketch(axes, places, arrows, notes=()):
    """Draw nodes and notes at given places, and arrows with text and colour."""
    disc = {"boxstyle": "circle", "fc": "white", "ec": plots.COLORS["ink"]}
    card = {"fc": "white", "ec": "none", "pad": 1}
    centred = {"ha": "center", "va": "center", "size": "small"}
    for node, place in places.items():
        axes.text(*place, node, bbox=disc, **centred)
    for tail, head, text, role in arrows:
        look = {"arrowstyle": "-|>", "color": plots.COLORS[role], "lw": 1.6}
        look |= {"shrinkA": 9, "shrinkB": 9}
        axes.annotate("", places[head], places[tail], arrowprops=look)
        middle = np.mean([places[tail], places[head]], axis=0)
        axes.text(*middle, text, bbox=card, **centred)
    for place, text in notes:
        axes.text(*place, text, color=plots.COLORS["worst"], **centred)
    axes.set(xlim=(-0.7, 7.8), ylim=(-1.4, 1.8))
    axes.set_axis_off()


places = {1: (0, 0), 2: (2, 1.3), 3: (4, 0), 4: (6, 1), 5: (6, -1)}
stages = {"Link 1–3 has just joined the bush": 12, "After the shift": 6}
figure, panels = plt.subplots(2, 1, figsize=(6.0, 4.4))
for panel, (title, via) in zip(panels, stages.items(), strict=True):
    flows = np.array([via, via, 12 - via, 6, 6])
    time, empty = fork.network.times(flows), fork.network.free_flow_time
    arrows = [
        (
            tail + 1,
            head + 1,
            f"{free:g} + {flow}",
            "flow" if flow else "unused",
        )
        for tail, head, free, flow in zip(
            fork.network.tail, fork.network.head, empty, flows, strict=True
        )
    ]
    low, high = sorted([time[:2].sum(), time[2]])
    labels = {
        (0, -0.65): (0, 0),
        (2.75, 1.55): (time[0], time[0]),
        (3.9, -0.65): (low, high),
        (6.9, 1): (low + time[3], high + time[3]),
        (6.9, -1): (low + time[4], high + time[4]),
    }
    notes = [(at, f"L = {a:g}\nU = {b:g}") for at, (a, b) in labels.items()]
    sketch(panel, places, arrows, notes)
    panel.set_title(title, loc="left")
book.figure(
    figure,
    "Two pairs that share one choice. Each link takes its free-flow time plus "
    "its flow. L is the least time to a node, and U the greatest.",
    "Node 1 reaches node 3 directly or through node 2, and links lead on to "
    "nodes 4 and 5. After the shift, each node's two labels are equal.",
    name="fork",
)

# %% [markdown]
# A *bush-based* method keeps one set of link flows for each origin. They live on the origin's *bush*: a set
# of links that reaches every node and holds no cycle. Nothing is lost by that. At equilibrium, every link
# that an origin uses lies on a quickest path, and so, if it takes any time, leads farther from the origin.
#
# Having no cycle, a bush has a *topological order*, in which each node comes after all the nodes that lead to
# it. One pass in that order finds the least time $L_j$ to every node $j$, with no heap. Another finds the
# *greatest* time $U_j$. Where the slowest used way into a node takes longer than the quickest, there is flow
# to shift. By hand:
#
# 1. **Start** with the shortest-path tree at free flow, which is every link but 1–3. Links 1–2 and 2–3 carry
#    all 12 drivers and take 17 minutes each, so $U_2 = 17$ and $U_3 = 34$.
# 2. **Grow the bush.** Link 1–3 would reach node 3 in 16 minutes, which is less than 34. Add it.
# 3. **Shift.** The slowest way into node 3 takes 34 minutes and the quickest 16. They part at node 1, and
#    have three links of slope 1 between them. Shift $(34 - 16)/3 = 6$ drivers. Both ways now take 22 minutes.
#
# That one shift has brought both pairs to equilibrium. The method is *Algorithm B* of
# [Dial (2006)](../book/bibliography.md#dial2006), here with the rule for adding links of
# [Nie (2010)](../book/bibliography.md#nie2010).
#
# **Algorithm B**
#
# 1. Start each origin's bush as its shortest-path tree, and load its demand on it.
# 2. For each origin, improve its bush. Drop the links that it does not use, except those of the bush's own
#    shortest-path tree. Then find the labels $U$, and add each link $a = (i, j)$ with $U_i + t_a < U_j$.
# 3. For each origin, and each node from the last to the first, trace the quickest way and the slowest used
#    way back to where they part. Make a Newton shift between those two stretches. One origin's shifts
#    disturb the others, so make this pass a few times.
# 4. Return to step 2.
#
# > **Theorem 5.5 (Algorithm B is sound).** Step 2 never makes a cycle. If no link can be added and no
# > flow can be shifted, the flow is an equilibrium.
#
# *Proof.* The label $U$ never falls along a link of the bush, and it rises along each new link. So a cycle
# can hold no new link, and the old ones held no cycle.
#
# If nothing can be shifted, every used link has zero reduced time for the labels $L$. So do the links of the
# bush's shortest-path tree, and after the dropping there are no others. Hence $U = L$ at every node. That no
# link can be added now says $L_j \le L_i + t_a$ on the whole network. These are the conditions for
# [equilibrium by links](equilibrium.py). ∎
#
# In the code, `in_order` sorts a bush's links so that each comes after all those into its tail, and
# `bush_tree` is the pass along them. `own` holds one origin's link flows.


# %%
def in_order(roads, origin, bush):
    waiting = Counter(roads.head[link] for link in bush)
    nodes, links = [origin], []
    for node in nodes:  # a node joins once all links into it are listed
        for link in filter(bush.__contains__, roads.leaving[node]):
            links.append(link)
            waiting[roads.head[link]] -= 1
            if not waiting[roads.head[link]]:
                nodes.append(roads.head[link])
    return links


def bush_tree(roads, origin, links, time, better):
    """Labels and tree of the quickest (`lt`) or slowest (`gt`) ways."""
    label, tree = {origin: 0.0}, {}
    for link in links:
        tail, head = roads.tail[link], roads.head[link]
        if tail in label:
            arrival = label[tail] + time[link]
            if head not in label or better(arrival, label[head]):
                label[head], tree[head] = arrival, link
    return label, tree


def in_use(links, own):
    rounding = 1e-12 * own.max()  # left behind by earlier shifts
    return [link for link in links if own[link] > rounding]


def improved_bush(roads, origin, bush, own, time):  # step 2
    _, quickest = bush_tree(roads, origin, bush, time, lt)
    kept = {*in_use(bush, own), *quickest.values()}
    links = [link for link in bush if link in kept]
    slowest, _ = bush_tree(roads, origin, links, time, gt)
    added = {
        link
        for node in slowest
        for link in roads.onward(origin, node)
        if slowest[node] + time[link] < slowest[roads.head[link]]
    }
    return in_order(roads, origin, kept | added)


# %% [markdown]
# The shifts are those of gradient projection, on stretches in place of paths. The code makes an origin's
# first pass as soon as its bush is improved.


# %%
def last_stretches(roads, slow, fast):
    """Two paths to one node, each cut to the part since they last met."""
    slow_nodes = [roads.tail[link] for link in slow]
    fast_nodes = [roads.tail[link] for link in fast]
    fork = next(node for node in reversed(slow_nodes) if node in fast_nodes)
    return slow[slow_nodes.index(fork) :], fast[fast_nodes.index(fork) :]


def shift_on_bush(roads, origin, bush, own, flow):  # step 3
    time = roads.times(flow).tolist()
    _, quickest = bush_tree(roads, origin, bush, time, lt)
    _, slowest = bush_tree(roads, origin, in_use(bush, own), time, gt)
    for link in reversed(bush):
        node = roads.head[link]
        if slowest.get(node) == link != quickest[node]:
            ways = [roads.route(tree, node) for tree in (slowest, quickest)]
            slow, fast = last_stretches(roads, *ways)
            shift = newton_shift(roads, flow, slow, fast, own[slow].min())
            own[slow] -= shift
            own[fast] += shift


def algorithm_b(roads, passes=3):
    bushes, flows = {}, {}
    for origin in roads.trips:
        tree = roads.tree(origin, roads.guess)
        bushes[origin] = in_order(roads, origin, set(tree.values()))
        flows[origin] = roads.load(origin, tree)
    flow = sum(flows.values())
    while True:
        yield flow
        for origin, own in flows.items():
            time = roads.times(flow).tolist()
            bush = improved_bush(roads, origin, bushes[origin], own, time)
            bushes[origin] = bush
            shift_on_bush(roads, origin, bush, own, flow)
        for _ in range(passes - 1):
            for origin, own in flows.items():
                shift_on_bush(roads, origin, bushes[origin], own, flow)


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
after_one = next(islice(algorithm_b(Roads(fork)), 1, None))
assert np.allclose(after_one, 6)
assert np.allclose(after_one, book.solve(fork, "ue").links["flow"])

# %% [markdown]
# ## Paired alternative segments
#
# A bush shares one shift among the destinations of an origin. But *origins* face the same choices too, as
# when a whole town picks between a bridge and a tunnel. The method of [Bar-Gera
# (2010)](../book/bibliography.md#bargera2010), *traffic assignment by paired alternative segments* or TAPAS,
# stores those choices themselves. A *pair of alternative segments* is two stretches of road that share their
# first and last nodes, and no others.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
places = {"A": (0, 1.2), "B": (0, -1), "C": (2.2, 0.1), "D": (7, 0.1)}
places |= {"E": (4.6, 1.3), "F": (4.6, -1.1)}
arrows = [
    ("A", "C", "18 drivers", "ink"),
    ("B", "C", "12 drivers", "ink"),
    ("C", "E", "10 + v", "worst"),
    ("E", "D", "0", "worst"),
    ("C", "F", "20 + v", "flow"),
    ("F", "D", "0", "flow"),
]
figure, axes = plt.subplots(figsize=(6.0, 2.2))
sketch(axes, places, arrows)
book.figure(
    figure,
    "Two origins that share one pair of segments, from C to D. The segments' "
    "links show their times in minutes.",
    "Links from A and from B meet at C. An upper and a lower stretch, in two "
    "colours, lead from C to D.",
    name="segments",
)

# %% [markdown]
# By hand, let all 30 drivers start on the upper segment, which takes 40 minutes against the lower one's 20.
# One Newton shift moves $(40 - 20)/2 = 10$ of them. We share it between the origins in proportion to what
# each has on the slower segment: 6 from A and 4 from B. Both pairs are now at equilibrium. Moreover each
# sends two thirds of its drivers by the upper segment, which is the [proportionality](variational.py) that
# singles out sensible path flows.
#
# Is it enough to look at such pairs, and never at whole paths?
#
# > **Theorem 5.6 (Pairs of segments are enough).** Let no origin's flow hold a cycle. Then the flow is an
# > equilibrium if and only if there is no pair of alternative segments in which one is slower than the
# > other, and has flow from one origin on all of its links.
#
# *Proof.* At an equilibrium, each link that an origin uses has zero reduced time for that origin's least
# times $L$. A segment of such links from $k$ to $j$ takes $L_j - L_k$, and no other can be quicker.
#
# Away from equilibrium, some origin uses a link $(i, j)$ whose reduced time is positive. Mark the nodes of a
# quickest path to $j$. From $i$, walk backward along links that the origin uses, until you stand on a marked
# node $k$. The origin is marked, so this happens, and $k$ is not $j$, since there is no cycle. The walk,
# with the link $(i, j)$, is one segment, and the marked path from $k$ is the other. The first is slower by
# the sum of its reduced times. ∎
#
# The proof is also the method's way to find new pairs. TAPAS keeps a list of them, each with the origins
# that use it. In each iteration it removes any cycles of flow, adds a pair for each used link of positive
# reduced time that no listed pair serves, and shifts flow on every pair in the list. It also trades flow
# between origins, to restore proportionality. The pairs are short and are shared, so the many shifts are
# cheap. We write only the shift, which is the heart of it.


# %%
def shift_on_pair(roads, flows, slow, fast):
    """One Newton shift for all origins. `flows` has a row for each."""
    movable = flows[:, slow].min(axis=1, keepdims=True)
    shift = newton_shift(roads, flows.sum(axis=0), slow, fast, movable.sum())
    if shift:
        flows[:, slow] -= shift * movable / movable.sum()
        flows[:, fast] += shift * movable / movable.sum()


# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
suburbs = bevlib.case_from_tables(
    {
        "from": list("ABCECF"),
        "to": list("CCEDFD"),
        "free_flow_time": [5, 5, 10, 0, 20, 0],
        "time_per_flow": [0, 0, 1, 0, 1, 0],
    },
    {("A", "D"): 18, ("B", "D"): 12},
)
by_origin = np.array([[18.0, 0, 18, 18, 0, 0], [0, 12, 12, 12, 0, 0]])
shift_on_pair(Roads(suburbs), by_origin, [2, 3], [4, 5])
assert np.allclose(by_origin[:, 4], [6, 4])
assert np.allclose(
    by_origin.sum(axis=0), book.solve(suburbs, "ue").links["flow"]
)

# %% [markdown]
# ## The race
#
# Seconds would measure our Python more than the methods, so we count two things instead. One is iterations,
# each of which searches for quicker paths once from every origin. The other is how often a method works out
# one link's time or slope, which is the effort that goes into deciding how much flow to move. The folded
# cell loads the roads and trips of `case` as `city`, and `bevlib`'s `equilibrium` for comparison.

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
city = book.roads_only(case)
equilibrium = book.solve(city, "ue")  # refuses a trip that has no path
if not equilibrium.total_time:
    raise bevlib.InputError(
        f"No trip of {city.name!r} takes any time, so there is nothing to "
        "compare. Give its links free-flow times, or a time_per_flow."
    )
MOST_PAIRS = 10_000  # beyond this, plain Python takes many minutes
if len(city.demand.volume) > MOST_PAIRS:
    raise bevlib.InputError(
        f"The algorithms of this chapter are plain Python, for up to "
        f"{MOST_PAIRS:,} pairs, and {city.name!r} has "
        f"{len(city.demand.volume):,}. Choose a smaller case here, and use "
        "bevlib.solve for this one."
    )

# %%
GOAL = 1e-8  # the relative gap at which a method has finished
limit = min(iterations, 30) if quick else iterations
entrants = {
    "Successive averages": successive_averages,
    "Frank–Wolfe": frank_wolfe,
    "Conjugate FW": conjugate_frank_wolfe,
    "Bi-conjugate FW": biconjugate_frank_wolfe,
    "Gradient projection": gradient_projection,
    "Algorithm B": algorithm_b,
}


def race(method):
    """A method's progress, one row an iteration, and its last flow."""
    roads, rows = Roads(city), []
    for number, flow in enumerate(method(roads)):
        gap = roads.gap(flow) / (city.network.times(flow) @ flow)
        rows.append((roads.evaluations, gap))
        if gap < GOAL or number == limit:
            return pd.DataFrame(rows, columns=["evaluations", "gap"]), flow


runs = {name: race(method) for name, method in entrants.items()}

# %% tags=["hide-input"] jupyter={"source_hidden": true}
# Supporting code
judge, exact = Roads(city), equilibrium.links["flow"].to_numpy()
figure, panels = plt.subplots(1, 2, figsize=(6.8, 4.0), sharey=True)
rows, dashes = {}, [":", "--", "-.", (0, (5, 1, 1, 1, 1, 1)), "-", (0, (6, 1))]
for (name, (progress, flow)), dash in zip(runs.items(), dashes, strict=True):
    # The gap's guarantee, against bevlib's verified equilibrium.
    error, slack = (
        judge.beckmann(flow) - judge.beckmann(exact),
        judge.gap(flow),
    )
    rounding = 1e-9 * equilibrium.total_time
    assert -rounding <= error <= slack + rounding
    reached = progress.index[progress["gap"] < 1e-4]
    rows[name] = {
        "To 1e-4": str(min(reached, default=f"over {limit}")),
        "Run": len(progress) - 1,
        "Relative gap": abs(progress["gap"].iloc[-1]),
        "AEC (min)": abs(slack) / city.demand.volume.sum(),
        "Flow error": np.abs(flow - exact).max(),
    }
    gaps = progress["gap"].clip(GOAL / 10)
    panels[0].plot(gaps, ls=dash, label=name)
    panels[1].plot(progress["evaluations"] / 1000, gaps, ls=dash)
standings = pd.DataFrame.from_dict(rows, "index").rename_axis("Method")
panels[0].set(ylim=(GOAL / 20, 1))
panels[0].set(yscale="log", xlabel="Iterations", ylabel="Relative gap")
panels[1].set(xlabel="Link times and slopes (thousands)")
figure.legend(loc="outside upper center", ncols=3)
book.figure(
    figure,
    f"The six methods on “{city.name}”, by two measures of work.",
    "Two panels in which each method's relative gap falls, on a logarithmic "
    "scale, as its work grows.",
    name="race",
)
book.table(
    standings,
    "Iterations to a relative gap of 1e-4 and in all, and where each method "
    "ended. The flow error is the largest on any link, against bevlib's "
    "equilibrium.",
    {"Relative gap": ".1e", "AEC (min)": ".1e", "Flow error": ",.3f"},
    name="standings",
)

# %% tags=["prose"] jupyter={"source_hidden": true}
# Text from this run
finished = standings[standings["Relative gap"] < GOAL]["Run"]
winners = [f"{name} (in {steps})" for name, steps in finished.items()]
verdict = (
    f"These reach a relative gap of $10^{{-8}}$ within {limit:,} iterations: "
    f"{book.words(winners)}."
    if winners
    else f"No method reaches a relative gap of $10^{{-8}}$ within {limit:,} iterations."
)
plain = standings.loc["Frank–Wolfe"]
caveat = (
    ""
    if city.network.delay.all()
    else " This case has links of constant time. Their equilibrium flows need "
    "not be unique, so a difference there may be no error."
)
book.text(
    f"{book.ref('race')} and {book.ref('standings')} give the result. "
    f"{verdict} Frank–Wolfe ends at {plain['Relative gap']:.1e}, where the "
    f"average driver could save {60 * plain['AEC (min)']:.2g} seconds, with "
    f"one link's flow off by {plain['Flow error']:,.2f}.{caveat}"
)

# %% [markdown]
# On congested networks, link-based methods usually do well at first and then slow to a crawl. That is good
# enough for a picture of the traffic. It is not good enough for comparing two plans, whose totals may differ
# by less than the error in either, as [the lab on a city](city.py) shows. Path-based and bush-based methods
# keep gaining digits, and pay for it in memory. Which of those two is ahead depends on the network, and on
# details such as the number of passes.
#
# | Method | What it remembers | Why choose it |
# | --- | --- | --- |
# | Successive averages | link flows | it needs no objective and no slopes |
# | Frank–Wolfe | link flows | it is simple, and $Z$ falls at every step |
# | Conjugate and bi-conjugate | link flows, and one or two steps | they zigzag less, at little cost |
# | Gradient projection | each pair's paths | it is precise, and it knows whole paths |
# | Algorithm B | each origin's link flows | it is precise, with no list of paths |
# | TAPAS | the same, and pairs of segments | it is precise, and its path flows are proportional |
#
# `bevlib` uses gradient projection, compiled. Its later models put conditions on whole paths, which only
# this method remembers. In [the term project](own_solver.py) you build such a solver yourself.
#
# ## Summary
#
# - The gap bounds the error in $Z$, and, where no link's curve is flat, its square root bounds that in the
#   flows. The relative gap and the average excess cost put it on a scale.
# - Successive averages and Frank–Wolfe step toward the all-or-nothing flow, by a fixed rule or by a line
#   search. They converge, but their error may fall only about as $1/k$.
# - Conjugate directions keep the work of the last step or two, and so reduce the zigzag.
# - Gradient projection makes Newton shifts between the paths of one pair, and can empty a bad path.
# - Algorithm B makes them within an origin's bush, and TAPAS on pairs of segments that many origins share.
#
# ## Further reading
#
# - [Boyles, Lownes and Unnikrishnan (2025)](../book/bibliography.md#boyles2023), Chapter 6, treat
#   link-based, path-based and bush-based methods. [Sheffi (1985)](../book/bibliography.md#sheffi1985) has
#   line searches in Chapter 4, and Frank–Wolfe for traffic in Chapter 5.
# - [Jaggi (2013)](../book/bibliography.md#jaggi2013) proves the bound (5.4) for smooth convex programs in
#   general, and bounds the gap too. [Powell and Sheffi (1982)](../book/bibliography.md#powell1982) prove
#   convergence for steps that are fixed in advance.
# - [Bar-Gera (2002)](../book/bibliography.md#bargera2002) gives an earlier method that works by origin, and
#   [Nie (2010)](../book/bibliography.md#nie2010) sets the bush-based methods side by side.
# - [Perederieieva et al. (2015)](../book/bibliography.md#perederieieva2015) compare algorithms in one
#   framework.
# - [Boyce, Ralevic-Dekic and Bar-Gera (2004)](../book/bibliography.md#boyce2004) ask how small a gap is
#   small enough.
#
# ## Exercises

# %% [markdown] tags=["exercise"]
# ### Exercise 5.1: Three measures (by hand)
# Put $q/3$ drivers on each of the three roads. Find the gap, the relative gap and the average excess cost.
# Which of them would be smaller if every trip began with the same 30 minutes on another road?

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
even_gap, even_relative_gap, even_excess = None, None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
thirds, judged = np.full(3, drivers / 3), Roads(parallel_roads(drivers))
saving = judged.gap(thirds)
book.check(
    [even_gap, even_relative_gap, even_excess],
    [saving, saving / (judged.times(thirds) @ thirds), saving / drivers],
    hint=[
        "Add up what each driver would save on the quickest road.",
        "Divide by the total time.",
        "Divide by the number of drivers.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# Roads 2 and 3 are slower than road 1 by 10 and 11 minutes, so the gap is $7q$ and the average excess cost
# is 7 minutes. The mean trip takes $17 + q/3$, so the relative gap is $7 / (17 + q/3)$. Only the relative
# gap would be smaller, though nobody's choice is any better. Long connectors flatter it in the same way.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
even_gap, even_excess = 7 * drivers, 7
even_relative_gap = 7 / (17 + drivers / 3)

# %% [markdown] tags=["exercise"]
# ### Exercise 5.2: One step of Frank–Wolfe (by hand)
# Put all $q$ drivers on road 2 of the three roads. Find the step size of the first Frank–Wolfe iteration,
# and the flow on road 1 after it. What lower bound on $Z^*$ does Theorem 5.1 give at the start?

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
first_step, on_road_1, lower_bound = None, None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
before, after = walk(frank_wolfe, 1, drivers)
judged = Roads(parallel_roads(drivers))
book.check(
    [first_step, on_road_1, lower_bound],
    [
        after[0] / drivers,
        after[0],
        judged.beckmann(before) - judged.gap(before),
    ],
    hint=[
        "The step makes roads 1 and 2 equal, unless that needs more than 1.",
        "Road 1 gets that share of the drivers.",
        "Subtract the gap from Z. The result may be negative.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The times are $(10, 20 + q, 21)$, so the target is road 1. Equal times need
# $10 + \gamma q = 20 + (1 - \gamma)\,q$, so $\gamma = (10 + q)/(2q)$, but at most 1. Road 1 then carries
# $\gamma q$. At the start, $Z = 20q + q^2/2$ and $G = q\,(10 + q)$, so $Z^* \ge 10q - q^2/2$. Beyond
# $q = 20$ that is negative, and tells us nothing: early bounds are weak.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
first_step = min(1, (10 + drivers) / (2 * drivers))
on_road_1, lower_bound = first_step * drivers, 10 * drivers - drivers**2 / 2

# %% [markdown] tags=["exercise"]
# ### Exercise 5.3: One memory is not enough (by hand)
# On the four roads, carry out iteration 3 with *conjugate* Frank–Wolfe, from $(14, 12, 0, 4)$. The last
# target was $(10, 20, 0, 0)$, and the last direction $(-10, 20, 0, -10)$. Find the new flow. Which earlier
# work is undone?

# %% tags=["answer"]
conjugate_flow = [None, None, None, None]

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    conjugate_flow,
    walk(conjugate_frank_wolfe, 3, empty=FOUR, start=4)[-1],
    hint="Find beta, then the target, and then the step toward it.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The corner is $(0, 0, 30, 0)$, and (5.8) gives $\beta = 60/300 = 0.2$. So the target is $(2, 4, 24, 0)$,
# and the direction $(-12, -8, 24, -4)$. The slope along it is $-192 + 800\gamma$, so $\gamma = 0.24$. The
# flow becomes $(11.12, 10.08, 5.76, 3.04)$. Roads 1 and 4 now take 21.12 and 23.04 minutes, though the first
# iteration had made them level.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
conjugate_flow = [11.12, 10.08, 5.76, 3.04]

# %% [markdown] tags=["exercise"]
# ### Exercise 5.4: One more round of shifts (by hand)
# Carry out iteration 3 of gradient projection on the three roads, from $(17.75, 5.5, 6.75)$. Shift from road
# 1 first, and then from road 3.

# %% tags=["answer"]
third_flow = [None, None, None]

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    third_flow,
    walk(gradient_projection, 3)[-1],
    hint="Update road 2's time between the two shifts.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The times are $(27.75, 25.5, 27.75)$, so road 2 is the quickest. From road 1, shift $2.25/2 = 1.125$. Road 2
# now takes 26.625 minutes. From road 3, shift $1.125/2 = 0.5625$ drivers.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
third_flow = [17.75 - 1.125, 5.5 + 1.125 + 0.5625, 6.75 - 0.5625]

# %% [markdown] tags=["exercise"]
# ### Exercise 5.5: One pass over a bush (by hand)
# In the network of Algorithm B's example, let $q/2$ drivers go to node 4 and $q/2$ to node 5. Start
# from the shortest-path tree at free flow, and carry out one iteration. Give $U_3$ at the start, and the flow
# on link 1–3 at the end.

# %% tags=["exercise", "prose"] jupyter={"source_hidden": true}
# Text from this run
book.text(f"Give the numbers for $q = {drivers:g}$.")

# %% tags=["answer"]
slowest_label, direct_flow = None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
halves = replace(fork.demand, volume=np.full(2, drivers / 2))
passes = algorithm_b(Roads(replace(fork, demand=halves)))
through_node_2 = fork.network.times(next(passes))[:2].sum()
book.check(
    [slowest_label, direct_flow],
    [through_node_2, next(passes)[2]],
    hint=[
        "At the start, everyone goes through node 2.",
        "Does link 1–3 join the bush? If so, divide by three slopes.",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# All $q$ drivers start on links 1–2 and 2–3, so $U_3 = 10 + 2q$. Link 1–3 joins the bush if $16 < 10 + 2q$,
# that is, if $q > 3$. Otherwise nobody moves. The two ways to node 3 differ by $2q - 6$ minutes and have
# three links of slope 1, so the shift is $(2q - 6)/3$. At $q = 50$ the label is 110, and 31.33 drivers move.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
slowest_label, direct_flow = 10 + 2 * drivers, max(0, (2 * drivers - 6) / 3)

# %% [markdown] tags=["exercise"]
# ### Exercise 5.6: A shift too far (by hand)
# Two roads take $10 + v_1^2/10$ and $20 + v_2$ minutes, and all 30 drivers are on road 2. Make one Newton
# shift. How many drivers move, and by how much does $Z$ change? How many would move under Theorem 5.4,
# with the least $M$ that it allows?

# %% tags=["answer"]
newton_moves, change_in_z, cautious_moves = None, None, None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
curved = {
    "free_flow_time": [10, 20],
    "time_per_flow": [0.1, 1],
    "power": [2, 1],
}
curved = Roads(
    bevlib.case_from_tables(curved | {"from": 1, "to": 2}, {(1, 2): 30})
)
split = np.array([0.0, 30])
at_first, excess = curved.beckmann(split), np.diff(curved.times(split))[0]
shifted = newton_shift(curved, split, [1], [0], 30)
book.check(
    [newton_moves, change_in_z, cautious_moves],
    [
        shifted,
        curved.beckmann(split) - at_first,
        excess / curved.slopes(np.array([30, 0])).sum(),
    ],
    hint=[
        "An empty road 1 has no slope. Remember the cut.",
        "Road 1 adds 10 v + v^3 / 30 to Z. A rise is positive.",
        "Where is road 1 steepest?",
    ],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# The times differ by 40 minutes and the slopes add up to $0 + 1$, so the shift is 40, cut to 30. Everyone
# moves, and $Z$ *rises* by 150, from 1,050 to $300 + 900$. The slope of an empty road said nothing of what
# was to come. The sum of the slopes is greatest at $v_1 = 30$, where it is 7, so the cautious shift is
# $40/7 = 5.714$. The equilibrium needs 15.6. In practice, the next Newton shift starts from the steep side
# and repairs most of the damage.

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
newton_moves, change_in_z, cautious_moves = 30, 150, 40 / 7

# %% [markdown] tags=["exercise"]
# ### Exercise 5.7: Other steps (proof)
# Successive averages starts with everyone on road 2 of the three roads. Show that it does not converge to
# the equilibrium with a constant step of 1/2, nor with steps of $1/4, 1/8, 1/16, \dots$. Then use
# (5.6) to show that on any network a constant step $\gamma$ brings the error, in the limit, to
# $\gamma K / 2$ or less.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# With a step of 1/2, every iteration goes halfway to a corner, even from the equilibrium itself, so the flow
# cannot settle there. The second rule settles too soon. Its steps add up to 1/2, so road 2 keeps at least
# half of its 30 drivers, and never gets down to 7.
#
# Subtracting $\gamma K / 2$ from both sides of (5.6) gives
# $e_k - \gamma K / 2 \le (1 - \gamma)\,(e_{k-1} - \gamma K / 2)$. So any excess over $\gamma K / 2$ shrinks
# by the factor $1 - \gamma$ in each iteration. Long steps get near quickly, and short steps get nearer in
# the end. A falling schedule has the best of both.

# %% [markdown] tags=["exercise"]
# ### Exercise 5.8: A road that never empties (proof)
# On parallel roads, let one road be slower when empty than the equilibrium time, by $\varepsilon > 0$. Show
# that any feasible flow with $x$ drivers on it has $Z - Z^* \ge \varepsilon x$. Deduce that successive
# averages, started with all $q$ drivers on that road, has $e_k \ge \varepsilon q / (k + 1)$.

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% [markdown] tags=["solution"]
# By the tangent at the equilibrium,
# $Z(\mathbf v) - Z^* \ge \mathbf t(\mathbf v^*) \cdot (\mathbf v - \mathbf v^*)$. At the equilibrium's
# times, $\mathbf v^*$ costs $\lambda q$. The flow $\mathbf v$ costs at least $\lambda$ for each driver, and
# $\varepsilon$ more for each of the $x$. That gives the first claim. After $k$ iterations the flow is the
# average of $k + 1$ all-or-nothing flows, of which the first has everyone on the bad road. So
# $x \ge q/(k + 1)$. Apart from its logarithm and its constant, the bound (5.5) cannot be improved.

# %% [markdown] tags=["exercise"]
# ### Exercise 5.9: The best bound so far (coding)
# Each flow of Frank–Wolfe gives an upper bound $Z$ on $Z^*$, and a lower bound $Z - G$. Write a function for
# the best of each on `city`, over the start and the first `steps` iterations. A `Roads` has the methods
# `beckmann(flow)` and `gap(flow)`. Does each bound improve at every iteration?


# %% tags=["answer"]
def enclosure(steps):
    return None  # the lower bound and the upper bound


# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
def by_duality(steps):
    roads, lows = Roads(city), []
    for flow in islice(frank_wolfe(roads), steps + 1):
        time = city.network.times(flow)
        left_of_curves = time @ flow - roads.beckmann(flow)
        lows.append(time @ roads.all_or_nothing(time) - left_of_curves)
    return max(lows), roads.beckmann(flow)


book.check(
    enclosure,
    by_duality,
    hint="`islice(frank_wolfe(roads), steps + 1)` gives the flows. The best "
    "lower bound need not be the last.",
    inputs=[3, 12],
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution


# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
def all_bounds(steps):
    roads = Roads(city)
    flows = list(islice(frank_wolfe(roads), steps + 1))
    upper = np.array([roads.beckmann(flow) for flow in flows])
    return upper - [roads.gap(flow) for flow in flows], upper


def enclosure(steps):
    lower, upper = all_bounds(steps)
    return lower.max(), upper.min()


# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
lower, upper = all_bounds(20)
setbacks = (np.diff(lower) < -1e-9 * upper[0]).sum()
book.text(
    f"After 20 iterations, $Z^*$ lies between {book.words(lower.max())} and "
    f"{book.words(upper.min())}. It is {book.words(judge.beckmann(exact))}. A "
    "line search never lets the upper bound rise. Nothing protects the lower "
    f"bound, which here fell in {setbacks} of the 20 iterations. That is why we "
    "keep the best one."
)

# %% [markdown] tags=["exercise"]
# ### Exercise 5.10: The system optimum for free (coding)
# Find the least total travel time of `city` with `gradient_projection`, unchanged. Make a
# case whose link times are the marginal times of `city`, and run the method on `Roads` of that case for 50
# iterations. `city.with_links(b=...)` replaces a column; if your case has a `time_per_flow`, treat it alike.

# %% tags=["answer"]
least_total = None

# %% tags=["check"] jupyter={"source_hidden": true}
# Check your answer
book.check(
    least_total,
    book.solve(city, "so").total_time,
    hint="Marginal time multiplies a link's delay by power + 1. Price the "
    "flow that you find at the original times.",
)

# %% [markdown] tags=["signpost", "solution"] jp-MarkdownHeadingCollapsed=true
# #### Solution

# %% tags=["solution"]
# The book's solution. It leaves your own variables as they are.
factor = city.network.power + 1
marginal = city.with_links(b=factor * city.network.b)
if city.network.time_per_flow is not None:
    marginal = marginal.with_links(
        time_per_flow=factor * city.network.time_per_flow
    )
flow = next(islice(gradient_projection(Roads(marginal)), 50, None))
least_total = flow @ city.network.times(flow)

# %% tags=["solution", "prose"] jupyter={"source_hidden": true}
# The book's solution. It leaves your own variables as they are.
book.text(
    "The marginal time of a BPR link is another BPR curve, with `b` "
    "multiplied by `power + 1`. Its equilibrium is the system optimum, whose "
    f"total is {book.words(least_total)}."
)

# %% [markdown] tags=["signpost"]
# #### End of the chapter
